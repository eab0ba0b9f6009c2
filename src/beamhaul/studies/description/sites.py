"""A network on the user's own sites, with channels drawn from their positions."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from beamhaul.errors import InputError, warn
from beamhaul.files.limits import MAX_ANTENNAS, check_network
from beamhaul.files.positions import Neighbourhood
from beamhaul.files.sectors import first_rows, merged, question_mounts, site_of_row
from beamhaul.files.sites import MOST_SITES, TAKE_A_PART, PlaceList, Places, in_metres
from beamhaul.files.trees import Tree, read_tree
from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.model.randomness import placement_rng
from beamhaul.network.assumptions import assumptions, out_of_range
from beamhaul.network.coverage import Coverage
from beamhaul.network.drop import Drop, Sites
from beamhaul.network.geometry import distances, uniform_around
from beamhaul.network.links import Link, own_links, with_sectors
from beamhaul.network.outside import Outside, representatives, strongest_site_w
from beamhaul.network.propagation import Heard, Propagation
from beamhaul.network.radio import RadioNetwork
from beamhaul.network.radios import MOUNTING, Radios
from beamhaul.network.tiers import MACRO, PAPER, PAPER_TIERS, PICO
from beamhaul.network.tr38901.large_scale import Terrain
from beamhaul.studies.description.settings import SiteSettings
from beamhaul.wording import counted

# As on the paper's network, which has 30 users to 4 stations; and as on the preset uma.
_USERS_PER_SITE, _USERS_PER_SECTOR = 7.5, 5
# Half the paper's cell distance, for sites that all stand at one place.
_LONE_RADIUS_M = 400.0
# Users are drawn again until they belong to the network. This many rounds fail only if almost nobody would.
_PLACEMENT_ROUNDS = 1000
# Enough to surround a neighbourhood on a map.
_MOST_MAPPED = 200


class _Placed(NamedTuple):
    """Users' positions, and what they hear. `Drop` says what each is."""

    users_m: FloatArray
    heard: Heard
    outside_w: FloatArray
    belongs: BoolArray


class SiteNetwork(RadioNetwork, SiteSettings):
    """Stations at the sites of a list, with the channels of 3GPP TR 38.901 unless `channel_model` says otherwise."""

    kind: ClassVar[str] = "sites"

    def _usual_model(self, given: dict[str, Any]) -> str:
        return "UMa"

    def _check(self) -> None:
        super()._check()
        listed = {tier for rows in (self._rows, self._outside_rows) if rows for tier in rows["tier"]}
        for name in self.tiers.keys() - listed - PAPER_TIERS.keys():
            raise InputError(f"No site of {self.sites} is in tier {name!r}. Its tiers: {', '.join(sorted(listed))}.")
        if undefined := sorted(listed - self.tiers.keys()):
            warn(
                f"{self.sites} has tiers that are neither macro nor pico ({', '.join(undefined):.80}), so they get "
                "a pico's settings. Set their own in a study, under [network.tiers.NAME]."
            )
            self.tiers.update(dict.fromkeys(undefined, self.tiers[PICO]))
        too_many_users = isinstance(self.users, int) and self.shape[-1] <= MAX_ANTENNAS
        remedy = "Place fewer users, with --users." if too_many_users else self.how_to_shrink
        check_network(self.shape, what=f"The network of {self.sites}", remedy=remedy)
        question_mounts(self._rows, self._place_of_row)
        for caution in self._cautions:
            warn(f"{self.sites}: {caution}")

    @cached_property
    def _cautions(self) -> list[str]:
        users_m, sites_m = self._users_m, self._positions_m
        farthest_m = self._user_radius_m if users_m is None else distances(sites_m, users_m).min(axis=0).max()
        return out_of_range(self._radios, float(farthest_m))

    def _question_tiers(self, keys: set[str]) -> None:
        if kept := sorted(key for key in keys if not np.isnan(self._rows[key]).all()):
            warn(f"Sites keep the {' and '.join(kept)} that {self.sites} gives them. Edit that file.")

    @property
    def assumptions(self) -> tuple[str, ...]:
        notes = [*assumptions(self._propagation, self.noise_figure, from_list=True), *self._cautions]
        if unread := [field for field in self._unread if field in self._list.header.columns]:
            notes.append(f"The paper's model has no use for the list's {', '.join(unread)}.")
        if self.noise_figure is not None and self._outside is None:
            notes.append("No site outside the network interferes, which flatters every strategy where there are any.")
        return tuple(notes)

    @cached_property
    def _radios(self) -> Radios:
        names = self._merged[1] if self.merge_sites else self._rows["name"]
        rows = replace(self._rows, fields=self._rows.fields | {"name": np.array(names, object)})
        return self._radios_of(rows, self._place_of_row, self._positions_m)

    def _radios_of(self, rows: Places, place: IntArray, positions_m: FloatArray) -> Radios:
        return Radios.of(rows.fields, positions_m[place], place, self.tiers, self._air.power_limit)

    @cached_property
    def _merged(self) -> tuple[Sites, tuple[str, ...]]:
        tiers = self._radios_of(self._rows, self._place_of_row, self._positions_m).stations.tier_names
        return merged(self._rows, self._place_of_row, tiers, self._positions_m)

    @cached_property
    def _sites(self) -> Sites:
        """Without `merge_sites`, each row is one."""
        rows = self._rows
        if self.merge_sites:
            return self._merged[0]
        return Sites(tuple(rows["name"]), tuple(rows["tier"]), rows["fronthaul"], self._positions_m[self._place_of_row])

    @property
    def _site_of_row(self) -> IntArray:
        return self._place_of_row if self.merge_sites else np.arange(len(self._rows))

    @property
    def site_names(self) -> tuple[str, ...]:
        return tuple(self._sites.names[site] for site in self._site_of_row[self._radios.row])

    def _given_links(self) -> list[Link]:
        links = self._tree.links if self._tree else own_links(self._sites)
        return with_sectors(links, self.stations, self._site_of_row[self._radios.row])

    @property
    def has_tree(self) -> bool:
        return bool(self._tree) or super().has_tree

    @cached_property
    def _tree(self) -> Tree | None:
        if "parent" not in self._list.header.columns:
            return None
        return read_tree(self._list, self._sites, self._places, self._site_of_row, self.bandwidth_hz)

    @property
    def n_users(self) -> int:
        if self._users is not None:
            return len(self._users)
        return self.users if isinstance(self.users, int) else self._usual_users

    @cached_property
    def _usual_users(self) -> int:
        sectors = np.bincount(self._radios.site, self._radios.standard)
        return math.ceil(float(np.maximum(_USERS_PER_SECTOR * sectors, _USERS_PER_SITE).sum()))

    @property
    def user_names(self) -> Sequence[str]:
        return super().user_names if self._users is None else tuple(self._users["name"])

    @property
    def user_weights(self) -> FloatArray:
        return np.ones(self.n_users) if self._users is None else np.nan_to_num(self._users["weight"], nan=1.0)

    @property
    def how_to_shrink(self) -> str:
        stations, antennas = len(self.stations), int(self.stations.antennas.sum())
        if stations > MOST_SITES:
            return f"It has {stations:,} stations. {TAKE_A_PART}"
        if antennas == stations:
            return ""
        return (
            f"The cause is its {antennas:,} antennas, on only {counted(stations, 'station')}. "
            "Give the stations fewer antennas, or keep fewer of them."
        )

    @property
    def columns_read(self) -> tuple[str, ...]:
        lists = {"Sites": self._list, "Users": self._user_list}
        columns = tuple(f"{role}. {each.header}" for role, each in lists.items() if each)
        return columns + ((self._tree.summary,) if self._tree else ())

    @property
    def draws_drops(self) -> bool:
        return (
            self._users is None or bool(self._surroundings) or any(self.tiers[t].shadowing for t in self._heard_tiers)
        )

    @property
    def outside_positions_m(self) -> FloatArray | None:
        if self._outside is None:
            return None
        radios = self._outside.propagation.radios
        return radios.positions_m[first_rows(radios.site)][:_MOST_MAPPED]

    @cached_property
    def coverage(self) -> Coverage:
        """Outside, only the nearest rows can be the strongest on its map."""
        rows = self._outside_rows
        outside = None if rows is None else self._propagation_from(rows.take(np.arange(len(rows))[:_MOST_MAPPED]))
        return Coverage.of(self._propagation, outside, self.site_names, self._user_radius_m)

    def _new_drop(self, seed: int, index: int) -> Drop:
        rng = placement_rng(seed, index)
        users_m, heard, outside_w, belongs = (
            self._placed(rng) if self._users_m is None else self._listed(self._users_m, rng)
        )
        if self._outside is None:
            return self._drop_at(users_m, heard, (seed, index), self.user_weights)
        return self._drop_at(users_m, heard, (seed, index), self.user_weights, self.outside_load * outside_w, belongs)

    def identity(self) -> dict[str, Any]:
        users = self.n_users if self._users is None else self._users.fingerprint()
        spelling = dict.fromkeys(("encoding", "columns", "user_columns"))
        return super().identity() | {"sites": self._fingerprints, "users": users} | spelling

    def _placed(self, rng: np.random.Generator) -> _Placed:
        """So many users of the network's own: one who belongs to an outside site is placed again."""
        around, terrains = (self._positions_m, self._user_radius_m), self._terrains(rng)
        placed = self._at(uniform_around(rng, self.n_users, *around), terrains, rng)
        for _ in range(_PLACEMENT_ROUNDS):
            if len(waiting := np.flatnonzero(~placed.belongs)) == 0:
                return placed
            users_m, heard, outside_w, belongs = self._at(uniform_around(rng, len(waiting), *around), terrains, rng)
            placed.users_m[waiting], placed.outside_w[waiting], placed.belongs[waiting] = users_m, outside_w, belongs
            placed.heard.gain[:, waiting] = heard.gain
            placed.heard.rays.put(waiting, heard.rays)
        raise self._outshone("Almost everywhere around the sites, a user hears")

    def _listed(self, users_m: FloatArray, rng: np.random.Generator) -> _Placed:
        """A drop in which the network has no user at all is drawn again."""
        for _ in range(_PLACEMENT_ROUNDS):
            if (placed := self._at(users_m, self._terrains(rng), rng)).belongs.any():
                return placed
        raise self._outshone(f"Every user of {self.users} hears")

    def _outshone(self, who: str) -> InputError:
        return InputError(f"{who} a site outside the radius best, and so belongs to that. Raise --radius.")

    def _terrains(self, rng: np.random.Generator) -> list[Terrain]:
        """Of its own sites, and of any outside."""
        return [self._propagation.terrain(rng), *([self._outside.propagation.terrain(rng)] if self._outside else [])]

    def _at(self, users_m: FloatArray, terrains: list[Terrain], rng: np.random.Generator) -> _Placed:
        users, outside = self._propagation.users(len(users_m), rng), self._outside
        heard = self._propagation.draw(users_m, users, terrains[0], rng)
        outside_w, other_w = (
            outside.heard_w(users_m, users, terrains[1], rng) if outside else np.zeros((2, len(users_m)))
        )
        return _Placed(users_m, heard, outside_w, strongest_site_w(self._radios, heard.gain) >= other_w)

    @cached_property
    def _outside(self) -> Outside | None:
        if (rows := self._outside_rows) is None:
            return None
        drawn, copies = representatives(len(rows))
        propagation = self._propagation_from(rows.take(drawn))
        return Outside(propagation, copies[propagation.radios.row])

    def _propagation_from(self, outside: Places) -> Propagation:
        place = self._place_of(outside)
        positions_m = in_metres(self._places, outside.take(first_rows(place)))
        return replace(self._propagation, radios=self._radios_of(outside, place, positions_m))

    @cached_property
    def _list(self) -> PlaceList:
        return PlaceList(self.sites, "sites", self.columns, self.encoding, self._within)

    @property
    def _unread(self) -> tuple[str, ...]:
        return MOUNTING * all(tier.channel_model == PAPER for tier in self.tiers.values())

    @cached_property
    def _rows(self) -> Places:
        return _with_tiers(self._list.inside(self.bandwidth_hz, self._unread))

    @cached_property
    def _outside_rows(self) -> Places | None:
        rows = self._list.outside(self._unread) if self.outside_load else None
        return rows and _with_tiers(rows)

    @cached_property
    def _heard_tiers(self) -> Sequence[str]:
        outside = () if self._outside_rows is None else self._outside_rows["tier"]
        return list(dict.fromkeys((*self.stations.tier_names, *outside)))

    @cached_property
    def _fingerprints(self) -> list[str]:
        return [rows.fingerprint() for rows in (self._rows, self._outside_rows) if rows]

    @cached_property
    def _user_list(self) -> PlaceList | None:
        if isinstance(self.users, Path):
            return PlaceList(self.users, "users", self.user_columns, self.encoding, self._within)
        if self.user_columns:
            raise InputError("--user-columns names the columns of a list of users. Give that list with --users.")
        return None

    @cached_property
    def _users(self) -> Places | None:
        return self._user_list.inside() if self._user_list else None

    @property
    def _within(self) -> Neighbourhood | None:
        return Neighbourhood.of(self.near, self.radius)

    def _place_of(self, rows: Places) -> IntArray:
        """[row]. Those of a place share their position and shadowing, but for unmerged ones in the paper's model."""
        return np.arange(len(rows)) if self._unread and not self.merge_sites else site_of_row(rows)

    @cached_property
    def _place_of_row(self) -> IntArray:
        return self._place_of(self._rows)

    @cached_property
    def _places(self) -> Places:
        return self._rows.take(first_rows(self._place_of_row))

    @cached_property
    def _positions_m(self) -> FloatArray:
        """[place, 2]"""
        return in_metres(self._places)

    @cached_property
    def _users_m(self) -> FloatArray | None:
        return None if self._users is None else in_metres(self._places, self._users)

    @cached_property
    def _user_radius_m(self) -> float:
        """By default, the median distance from a place with a site to the nearest other."""
        places = np.unique(self._positions_m, axis=0)
        if self.user_radius or len(places) == 1:
            return self.user_radius or _LONE_RADIUS_M
        return float(np.median(np.partition(distances(places, places), 1, axis=1)[:, 1]))


def _with_tiers(rows: Places) -> Places:
    """A row without a tier is a macro."""
    return replace(rows, fields=rows.fields | {"tier": np.where(rows["tier"] == "", MACRO, rows["tier"])})
