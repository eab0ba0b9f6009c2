"""A network on the user's own sites, with channels drawn from their positions."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, Unpack

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, StrictBool, model_validator

from beamhaul.errors import BeamhaulWarning, InputError
from beamhaul.files.limits import check_network
from beamhaul.files.places import TAKE_A_PART, Places, in_metres, read_sites, read_users
from beamhaul.files.positions import Neighbourhood, parse_near
from beamhaul.files.sectors import first_rows, merged, sharing_a_place, site_of_row
from beamhaul.files.writing import StrPath
from beamhaul.keywords import SiteKeywords
from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.model.randomness import placement_rng
from beamhaul.network.drop import Drop, Stations
from beamhaul.network.geometry import distances, uniform_around
from beamhaul.network.quantities import Distance
from beamhaul.network.radio import PAPER_TIERS, RadioNetwork, completed_tiers

# As on the paper's network, which has 30 users to 4 stations.
_USERS_PER_SITE = 7.5
# Half the paper's cell distance, for sites that all stand at one place.
_LONE_RADIUS_M = 400.0


def _file_or_count(value: object) -> object:
    if isinstance(value, Path) or (isinstance(value, str) and not value.isdecimal()):
        return Path(value)
    if isinstance(value, bool) or not isinstance(value, str | int | np.integer) or int(value) < 1:
        raise InputError(f"{value!r:.60} is not valid. Give a file of positions, or a number of users.")
    return int(value)


_Near = Annotated[
    tuple[float, float],
    BeforeValidator(parse_near),
    PlainSerializer(lambda pair: "{!r},{!r}".format(*pair), when_used="json"),
]


class SiteNetwork(RadioNetwork):
    """Stations at the sites of a list, with the paper's propagation unless `tiers` says otherwise.

    It also takes the keywords of `HexagonalNetwork` from `tiers` on.

    Keyword Args:
        sites: A CSV, GeoJSON, KML, KMZ, .xlsx or .ods file of positions, and optionally each site's name, tier,
            antennas, power and fronthaul. A site without a tier is a macro; what else it lacks comes from its tier.
        near: "latitude,longitude", or "x,y" for a list in metres.
        radius: Take only the sites and listed users within this distance of `near`.
        merge_sites: Make one station of rows at one place, such as sectors, with their antennas added up.
        users: Such a file of positions, or how many users to place anew in each drop; 7.5 for each site by default.
        user_radius: Placed users lie evenly within this distance of a site; by default, the usual one between sites.
        encoding: Of both files, if it is not Unicode.
    """

    kind: ClassVar[str] = "sites"
    how_to_shrink: ClassVar[str] = TAKE_A_PART

    sites: Path
    near: _Near | None = None
    radius: Distance | None = None
    merge_sites: StrictBool = False
    users: Annotated[Path | int, BeforeValidator(_file_or_count)] | None = None
    user_radius: Distance | None = None
    encoding: str | None = None

    if TYPE_CHECKING:  # What may be given is wider than what the fields keep.

        def __init__(self, /, *, sites: StrPath, **given: Unpack[SiteKeywords]) -> None: ...

        def replace(self, **changes: Unpack[SiteKeywords]) -> Self: ...  # type: ignore[override]

    @model_validator(mode="before")
    @classmethod
    def _complete_tiers(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given | {"tiers": completed_tiers(given.get("tiers", {}), PAPER_TIERS)}

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        listed = set(self._rows.tiers)
        for name in self.tiers.keys() - listed - PAPER_TIERS.keys():
            raise InputError(f"No site of {self.sites} is in tier {name!r}. Its tiers: {', '.join(sorted(listed))}.")
        if undefined := sorted(listed - self.tiers.keys()):
            warnings.warn(
                f"{self.sites} has tiers that are neither macro nor pico ({', '.join(undefined):.80}), so they get "
                "a pico's settings. Set their own in a study, under [network.tiers.NAME].",
                BeamhaulWarning,
                stacklevel=2,
            )
            self.tiers.update(dict.fromkeys(undefined, self.tiers["pico"]))
        check_network(self.shape, what=f"The network of {self.sites}", remedy=TAKE_A_PART)
        if not self.merge_sites and (sharing := sharing_a_place(self._sites, self._site_of_row)):
            warnings.warn(
                f"{self.sites}: {sharing}, and each gets a fronthaul link of its own. If they are the sectors of a "
                "site with one link, add --merge-sites.",
                BeamhaulWarning,
                stacklevel=2,
            )
        return self

    @cached_property
    def stations(self) -> Stations:
        rows = self._rows
        stations = merged(rows, self._sites, self._site_of_row, self.power_limit) if self.merge_sites else rows
        return replace(stations, positions_m=self._positions_m[0])

    @cached_property
    def _rows(self) -> Stations:
        """A station for each row of the list."""
        sites = self._sites
        names = tuple(tier or "macro" for tier in sites.tiers)
        tiers = [self.tiers.get(name, self.tiers["pico"]) for name in names]
        return Stations(
            names=sites.names,
            tiers=names,
            antennas=np.where(sites.antennas > 0, sites.antennas, [tier.antennas for tier in tiers]),
            power_w=np.where(np.isnan(sites.power_w), [tier.power for tier in tiers], sites.power_w),
            fronthaul_bps=sites.fronthaul_bps,
        )

    @property
    def listed_settings(self) -> set[str]:
        """The settings of a tier that the file gives for some of its sites."""
        given = {"antennas": self._sites.antennas > 0, "power": ~np.isnan(self._sites.power_w)}
        return {setting for setting, sites in given.items() if sites.any()}

    @property
    def n_users(self) -> int:
        if self._users is not None:
            return len(self._users)
        return self.users if isinstance(self.users, int) else math.ceil(_USERS_PER_SITE * len(self.stations))

    @property
    def user_names(self) -> Sequence[str]:
        return super().user_names if self._users is None else self._users.names

    def drop(self, seed: int = 0, index: int = 0) -> Drop:
        rng = placement_rng(seed, index)
        sites_m, users_m = self._positions_m
        if users_m is None:
            users_m = uniform_around(rng, self.n_users, sites_m, self.user_radius or self._site_spacing_m)
        weights = 1.0 if self._users is None else np.nan_to_num(self._users.weights, nan=1.0)
        return self._drop_at(users_m, distances(sites_m, users_m), rng, (seed, index), weights)

    def identity(self) -> dict[str, Any]:
        users = self.n_users if self._users is None else self._users.fingerprint()
        return super().identity() | {"sites": self._sites.fingerprint(), "users": users, "encoding": None}

    @cached_property
    def _sites(self) -> Places:
        return read_sites(self.sites, bandwidth_hz=self.bandwidth, encoding=self.encoding, within=self._within)

    @cached_property
    def _users(self) -> Places | None:
        if not isinstance(self.users, Path):
            return None
        return read_users(self.users, encoding=self.encoding, within=self._within)

    @property
    def _within(self) -> Neighbourhood | None:
        return Neighbourhood.of(self.near, self.radius)

    @cached_property
    def _site_of_row(self) -> IntArray:
        return site_of_row(self._sites)

    @cached_property
    def _positions_m(self) -> tuple[FloatArray, FloatArray | None]:
        sites = self._sites.take(first_rows(self._site_of_row)) if self.merge_sites else self._sites
        return in_metres(sites, self._users)

    @cached_property
    def _site_spacing_m(self) -> float:
        """The median distance from a place with a site to the nearest other."""
        places = np.unique(self._positions_m[0], axis=0)
        if len(places) == 1:
            return _LONE_RADIUS_M
        return float(np.median(np.partition(distances(places, places), 1, axis=1)[:, 1]))
