"""Lists of sites and of users, in metres or in latitude and longitude."""

import hashlib
import math
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from beamhaul import units
from beamhaul.errors import InputError
from beamhaul.files.cells import narrow, parse_complex
from beamhaul.files.geodesy import as_points, east_and_north
from beamhaul.files.limits import MAX_ANTENNAS
from beamhaul.files.listing import Listing
from beamhaul.files.positions import Neighbourhood, positions
from beamhaul.files.writing import StrPath
from beamhaul.model.arrays import FloatArray, IntArray, frozen

# A list up to about the size of the paper's network is studied whole. That takes minutes.
MOST_SITES = 32
TAKE_A_PART = "Take one neighbourhood with --near and --radius; beamhaul inspect suggests one."

# A place this far from the others is a slip, such as 0, 0 for unknown. Within it, the projection errs by under 0.4 %.
_MOST_DISTANCE_M = 500e3
# The earth's curve hides even a high mast from this far, and the path loss does not hold there.
_HORIZON_M = 100e3


@dataclass(frozen=True, eq=False)
class Places:
    """Each field is [place]. Where the list gives no value, a text is "", antennas are 0, and the rest are NaN.

    coordinates: [place, 2]; x and y in metres, or longitude and latitude if `in_degrees`.
    sites: what the list calls the site that a row is on, or else the row's own name as it is written.
    """

    file: str
    names: tuple[str, ...]
    sites: tuple[str, ...]
    coordinates: FloatArray
    in_degrees: bool
    tiers: tuple[str, ...]
    antennas: IntArray
    power_w: FloatArray
    fronthaul_bps: FloatArray
    weights: FloatArray

    def __len__(self) -> int:
        return len(self.names)

    @property
    def points(self) -> FloatArray:
        """Between which the straight distance is in metres."""
        return as_points(self.coordinates, self.in_degrees)

    def take(self, rows: IntArray) -> Self:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays = {name: frozen(value[rows]) for name, value in values.items() if isinstance(value, np.ndarray)}
        texts = {name: tuple(value[row] for row in rows) for name, value in values.items() if isinstance(value, tuple)}
        return replace(self, **arrays, **texts)  # type: ignore[arg-type]

    def fingerprint(self) -> str:
        """A hash of the content, however the file spells it."""
        numbers = np.column_stack([self.coordinates, self.antennas, self.power_w, self.fronthaul_bps, self.weights])
        texts = (self.names, self.sites, self.tiers)
        return hashlib.sha256(repr((texts, self.in_degrees, numbers.tolist())).encode()).hexdigest()


def read_sites(
    path: StrPath, *, bandwidth_hz: float = 1.0, encoding: str | None = None, within: Neighbourhood | None = None
) -> Places:
    """Positions, and any of name, tier, antennas, power and fronthaul. The bandwidth serves rates in bit/s/Hz."""
    return SiteList(path, encoding, within).inside(bandwidth_hz)


def read_users(path: StrPath, *, encoding: str | None = None, within: Neighbourhood | None = None) -> Places:
    """Positions, and any of name and weight."""
    whole = _Located(path, "users", encoding)
    listing, places = whole.part(whole.rows_within(within))
    return replace(places, weights=listing.numbers("weight", _weight))


class _Located:
    """A list whose positions are read. Its other cells are read only in the rows that are asked for."""

    def __init__(self, path: StrPath, role: str, encoding: str | None) -> None:
        self.listing = Listing(path, role, encoding)
        self.coordinates, self.in_degrees = positions(self.listing, of_sites=role == "sites")

    def rows_within(self, within: Neighbourhood | None) -> IntArray:
        if within is None:
            return np.arange(len(self.listing))
        return within.rows(self.listing.table.name, self.coordinates, self.in_degrees)

    def part(self, rows: IntArray) -> tuple[Listing, Places]:
        """A place without a name gets its number in the whole list."""
        listing = self.listing.part(rows.tolist())
        names, unknown = listing.texts("name"), frozen(np.full(len(rows), np.nan))
        return listing, Places(
            file=listing.table.name,
            names=distinct([name or str(row + 1) for name, row in zip(names, rows.tolist(), strict=True)]),
            sites=tuple(listing.texts("site") if "site" in listing.header.columns else names),
            coordinates=frozen(self.coordinates[rows]),
            in_degrees=self.in_degrees,
            tiers=("",) * len(rows),
            antennas=frozen(np.zeros(len(rows), np.int64)),
            power_w=unknown,
            fronthaul_bps=unknown,
            weights=unknown,
        )


class SiteList:
    """A list of sites, parted by a neighbourhood."""

    def __init__(self, path: StrPath, encoding: str | None, within: Neighbourhood | None) -> None:
        self._whole, self._within = _Located(path, "sites", encoding), within
        self._inside = self._whole.rows_within(within)

    def inside(self, bandwidth_hz: float) -> Places:
        listing, sites = self._transmitters(self._inside)
        rates = listing.numbers("fronthaul", lambda text: units.parse_rate(text, bandwidth_hz, "the value"))
        return replace(sites, fronthaul_bps=rates)

    def outside(self) -> Places | None:
        """The others on this side of the horizon, the nearest first. Their fronthaul is not read."""
        if self._within is None:
            return None
        beyond_m = self._within.distances_m(self._whole.coordinates, self._whole.in_degrees) - self._within.radius_m
        rows = np.flatnonzero((beyond_m > 0) & (beyond_m <= _HORIZON_M))
        return self._transmitters(rows[np.argsort(beyond_m[rows], kind="stable")])[1] if len(rows) else None

    def _transmitters(self, rows: IntArray) -> tuple[Listing, Places]:
        listing, places = self._whole.part(rows)
        return listing, replace(
            places,
            tiers=tuple(narrow(cell).lower().rstrip(".") for cell in listing.texts("tier")),
            antennas=frozen(np.nan_to_num(listing.numbers("antennas", _antenna_count)).astype(np.int64)),
            power_w=listing.numbers("power", lambda text: units.parse_power(text, "the value")),
        )


def in_metres(sites: Places, users: Places | None = None) -> tuple[FloatArray, FloatArray | None]:
    """[place, 2], east and north. Degrees are projected on the plane that touches the earth amid the sites."""
    if users is not None and users.in_degrees != sites.in_degrees:
        degrees, metres = (sites, users) if sites.in_degrees else (users, sites)
        raise InputError(f"{degrees.file} is in degrees, but {metres.file} is in metres. Give both in the same way.")
    return _around(sites, sites), None if users is None else _around(users, sites)


def middle_of(points: FloatArray) -> int:
    """The one that is nearest to their median, which a few slips do not move."""
    return int(np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin())


def distinct(names: list[str]) -> tuple[str, ...]:
    """A repeated name gets "(2)", "(3)"."""
    taken: dict[str, Any] = {}
    copies: dict[str, int] = {}
    for base in names:
        name = base
        while name in taken:
            copies[base] = copies.get(base, 1) + 1
            name = f"{base} ({copies[base]})"
        taken[name] = None
    return tuple(taken)


def _around(places: Places, sites: Places) -> FloatArray:
    points, site_points = places.points, sites.points
    middle = middle_of(site_points)
    distance = np.linalg.norm(points - site_points[middle], axis=1)
    if distance.max() > _MOST_DISTANCE_M:
        raise InputError(
            f"{places.file}: {places.names[distance.argmax()]!r} lies {distance.max() / 1e3:,.0f} km from the middle "
            f"of the sites. Check its coordinates, their order and their signs. If they are right: {TAKE_A_PART}"
        )
    if not places.in_degrees:
        return points
    projected: FloatArray = (points - site_points.mean(axis=0)) @ east_and_north(sites.coordinates[middle])
    return projected


def _number_or_nan(text: str) -> float:
    number = parse_complex(text.partition(" ")[0])
    return math.nan if number is None or number.imag else number.real


def _antenna_count(text: str) -> float:
    if not (1 <= (count := _number_or_nan(text)) <= MAX_ANTENNAS and count % 1 == 0):
        raise InputError(f"the value is {text!r:.40}. Give a whole number from 1 to {MAX_ANTENNAS}.")
    return count


def _weight(text: str) -> float:
    if not 0 <= (weight := _number_or_nan(text)) < math.inf:
        raise InputError(f"the value is {text!r:.40}. Give a number of 0 or more.")
    return weight
