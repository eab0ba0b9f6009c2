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
from beamhaul.files.sectors import first_rows, merged, sharing_a_place, site_of_row
from beamhaul.files.sites import MOST_SITES, TAKE_A_PART, PlaceList, Places, in_metres
from beamhaul.files.trees import Tree, read_tree
from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.model.randomness import placement_rng
from beamhaul.network.drop import Drop, Stations
from beamhaul.network.geometry import distances, uniform_around
from beamhaul.network.links import Link
from beamhaul.network.outside import MOST_NEARBY, Outside
from beamhaul.network.radio import RadioNetwork
from beamhaul.network.tiers import PAPER_TIERS
from beamhaul.studies.description.settings import SiteSettings
from beamhaul.wording import counted

# As on the paper's network, which has 30 users to 4 stations.
_USERS_PER_SITE = 7.5
# Half the paper's cell distance, for sites that all stand at one place.
_LONE_RADIUS_M = 400.0
# Users are drawn again until they belong to the network. This many rounds fail only if almost nobody would.
_PLACEMENT_ROUNDS = 1000
# Enough to surround a neighbourhood on a map.
_MOST_MAPPED = 200


class _Heard(NamedTuple):
    """Users' positions, and what they hear. `Drop` says what each is."""

    users_m: FloatArray
    gain: FloatArray
    outside_w: FloatArray
    belongs: BoolArray


def _filled(values: FloatArray, defaults: Sequence[float]) -> FloatArray:
    return np.where(np.isnan(values), defaults, values)


class SiteNetwork(RadioNetwork, SiteSettings):
    """Stations at the sites of a list, with the paper's propagation unless `tiers` says otherwise."""

    kind: ClassVar[str] = "sites"

    def _check(self) -> None:
        super()._check()
        listed = self._heard_tiers
        for name in self.tiers.keys() - listed - PAPER_TIERS.keys():
            raise InputError(f"No site of {self.sites} is in tier {name!r}. Its tiers: {', '.join(sorted(listed))}.")
        if undefined := sorted(listed - self.tiers.keys()):
            warn(
                f"{self.sites} has tiers that are neither macro nor pico ({', '.join(undefined):.80}), so they get "
                "a pico's settings. Set their own in a study, under [network.tiers.NAME]."
            )
            self.tiers.update(dict.fromkeys(undefined, self.tiers["pico"]))
        too_many_users = isinstance(self.users, int) and self.shape[-1] <= MAX_ANTENNAS
        remedy = "Place fewer users, with --users." if too_many_users else self.how_to_shrink
        check_network(self.shape, what=f"The network of {self.sites}", remedy=remedy)
        if not self.merge_sites and (sharing := sharing_a_place(self._sites, self._site_of_row)):
            warn(
                f"{self.sites}: {sharing}, and each gets a fronthaul link of its own. If they are the sectors of a "
                "site with one link, add --merge-sites."
            )

    def _question_tiers(self, keys: set[str]) -> None:
        if kept := sorted(key for key in keys if not np.isnan(self._sites[key]).all()):
            warn(f"Sites keep the {' and '.join(kept)} that {self.sites} gives them. Edit that file.")

    @cached_property
    def stations(self) -> Stations:
        rows = self._rows
        stations = merged(rows, self._sites, self._site_of_row, self._air.power_limit) if self.merge_sites else rows
        return replace(stations, positions_m=self._positions_m[0])

    def _given_links(self) -> list[Link]:
        return self._tree.links if self._tree else super()._given_links()

    @property
    def has_tree(self) -> bool:
        return bool(self._tree) or super().has_tree

    @cached_property
    def _tree(self) -> Tree | None:
        if "parent" not in self._list.header.columns:
            return None
        station_of = self._site_of_row if self.merge_sites else np.arange(len(self._sites))
        return read_tree(self._list, self.stations, self._own_places, station_of, self.bandwidth_hz)

    @cached_property
    def _rows(self) -> Stations:
        return self._row_stations(self._sites)

    @cached_property
    def _outside_rows(self) -> Stations | None:
        return None if self._outside_sites is None else self._row_stations(self._outside_sites)

    def _row_stations(self, sites: Places) -> Stations:
        """A station for each row of the list."""
        names = tuple(tier or "macro" for tier in sites["tier"])
        tiers = [self.tiers.get(name, self.tiers["pico"]) for name in names]
        return Stations(
            names=tuple(sites["name"]),
            tiers=names,
            antennas=_filled(sites["antennas"], [tier.antennas for tier in tiers]).astype(np.int64),
            power_w=_filled(sites["power"], [tier.power for tier in tiers]),
            fronthaul_bps=sites["fronthaul"],
        )

    @property
    def n_users(self) -> int:
        if self._users is not None:
            return len(self._users)
        return self.users if isinstance(self.users, int) else math.ceil(_USERS_PER_SITE * len(self.stations))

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
        return self._users is None or any(self.tiers[tier].shadowing for tier in self._heard_tiers)

    @property
    def outside_positions_m(self) -> FloatArray | None:
        outside = self._outside
        return None if outside is None else outside.positions_m[first_rows(outside.site)][:_MOST_MAPPED]

    def drop(self, seed: int = 0, index: int = 0) -> Drop:
        rng = placement_rng(seed, index)
        users_m, gain, outside_w, belongs = self._placed(rng) if self._users is None else self._listed(rng)
        if self._outside is None:
            return self._drop_at(users_m, gain, (seed, index), self.user_weights)
        return self._drop_at(users_m, gain, (seed, index), self.user_weights, self.outside_load * outside_w, belongs)

    def identity(self) -> dict[str, Any]:
        users = self.n_users if self._users is None else self._users.fingerprint()
        spelling = dict.fromkeys(("encoding", "columns", "user_columns"))
        return super().identity() | {"sites": self._fingerprints, "users": users} | spelling

    def _placed(self, rng: np.random.Generator) -> _Heard:
        """So many users of the network's own: one who belongs to an outside site is placed again."""
        sites_m, radius_m = self._positions_m[0], self.user_radius or self._site_spacing_m
        heard = self._heard(uniform_around(rng, self.n_users, sites_m, radius_m), rng)
        for _ in range(_PLACEMENT_ROUNDS):
            if len(waiting := np.flatnonzero(~heard.belongs)) == 0:
                return heard
            again = self._heard(uniform_around(rng, len(waiting), sites_m, radius_m), rng)
            heard.users_m[waiting], heard.gain[:, waiting], heard.outside_w[waiting], heard.belongs[waiting] = again
        raise self._outshone("Almost everywhere around the sites, a user hears")

    def _listed(self, rng: np.random.Generator) -> _Heard:
        """A drop in which the network has no user at all is drawn again."""
        users_m = self._positions_m[1]
        assert users_m is not None
        for _ in range(_PLACEMENT_ROUNDS):
            if (heard := self._heard(users_m, rng)).belongs.any():
                return heard
        raise self._outshone(f"Every user of {self.users} hears")

    def _outshone(self, who: str) -> InputError:
        return InputError(f"{who} a site outside the radius best, and so belongs to that. Raise --radius.")

    def _heard(self, users_m: FloatArray, rng: np.random.Generator) -> _Heard:
        gain = self._shadowed_gain(distances(self._positions_m[0], users_m), rng)
        outside_w, strongest_w = self._outside.heard_w(users_m, rng) if self._outside else np.zeros((2, len(users_m)))
        own_w = (self._full_power_w(self.stations)[:, None] * gain).max(axis=0)
        return _Heard(users_m, gain, outside_w, own_w >= strongest_w)

    def _full_power_w(self, stations: Stations) -> FloatArray:
        return np.asarray(stations.power_w * (stations.antennas if self.power_limit == "antenna" else 1))

    @cached_property
    def _outside(self) -> Outside | None:
        if (sites := self._outside_sites) is None or (rows := self._outside_rows) is None:
            return None
        nearby = np.arange(min(len(sites), MOST_NEARBY))
        site = site_of_row(sites.take(nearby)) if self.merge_sites else nearby
        positions_m = in_metres(self._own_places, sites)
        tiers, middle_m = [self.tiers[tier] for tier in rows.tiers], self._positions_m[0].mean(axis=0)
        return Outside.of(positions_m, self._full_power_w(rows), tiers, site, self.frequency, middle_m)

    @cached_property
    def _list(self) -> PlaceList:
        return PlaceList(self.sites, "sites", self.columns, self.encoding, self._within)

    @cached_property
    def _sites(self) -> Places:
        return self._list.inside(self.bandwidth_hz)

    @cached_property
    def _outside_sites(self) -> Places | None:
        return self._list.outside() if self.outside_load else None

    @cached_property
    def _heard_tiers(self) -> set[str]:
        return {*self._rows.tiers, *(self._outside_rows.tiers if self._outside_rows else ())}

    @cached_property
    def _fingerprints(self) -> list[str]:
        return [sites.fingerprint() for sites in (self._sites, self._outside_sites) if sites]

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

    @cached_property
    def _site_of_row(self) -> IntArray:
        return site_of_row(self._sites)

    @cached_property
    def _own_places(self) -> Places:
        """One for each station."""
        return self._sites.take(first_rows(self._site_of_row)) if self.merge_sites else self._sites

    @cached_property
    def _positions_m(self) -> tuple[FloatArray, FloatArray | None]:
        return in_metres(self._own_places), in_metres(self._own_places, self._users) if self._users else None

    @cached_property
    def _site_spacing_m(self) -> float:
        """The median distance from a place with a site to the nearest other."""
        places = np.unique(self._positions_m[0], axis=0)
        if len(places) == 1:
            return _LONE_RADIUS_M
        return float(np.median(np.partition(distances(places, places), 1, axis=1)[:, 1]))
