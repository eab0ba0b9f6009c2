"""Where the places of a list lie, and which of them are near a point."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from beamhaul import units
from beamhaul.errors import InputError
from beamhaul.files.geodesy import WEB_MERCATOR, WGS_84, as_points, from_web_mercator, may_be_degrees
from beamhaul.files.listing import Listing
from beamhaul.files.spelling import parse_degrees
from beamhaul.files.wkt import parse_point
from beamhaul.model.arrays import FloatArray, IntArray

# Positions in metres that all lie within a square this wide are degrees or kilometres.
_LEAST_SPAN_M = 1.0
# No site on earth is this far from another.
_FARTHEST_M = 1e8
_RENAME = "If they are degrees, name the columns longitude and latitude; otherwise give their unit, as in 'x (m)'."


def positions(listing: Listing, *, of_sites: bool) -> tuple[FloatArray, bool]:
    """[place, 2], and whether these are longitude and latitude, and not x and y in metres."""
    if listing.header.position == ("point",):
        return _from_points(listing)
    if listing.header.position == ("x", "y"):
        return _metres(listing, of_sites), False
    longitude = listing.parsed("longitude", lambda cell: _angle(cell, "EW", 360))
    return np.column_stack([longitude, listing.parsed("latitude", lambda cell: _angle(cell, "NS", 90))]), True


@dataclass(frozen=True)
class Neighbourhood:
    """near: latitude and longitude; for a list in metres, x and y."""

    near: tuple[float, float]
    radius_m: float

    @classmethod
    def of(cls, near: object, radius: object) -> Self | None:
        if near is None and radius is None:
            return None
        if near is None or radius is None:
            raise InputError("--near and --radius go together. Give both, such as: --near 48.14,11.57 --radius 500m")
        radius_m = radius if isinstance(radius, int | float) else units.parse_distance(radius, "radius")
        return cls(parse_near(near), float(radius_m))

    def rows(self, name: str, coordinates: FloatArray, in_degrees: bool) -> IntArray:
        """Those within the radius, of which there must be some."""
        order = "latitude,longitude" if in_degrees else "x,y in metres, as in the file"
        if in_degrees and (abs(self.near[0]) > 90 or abs(self.near[1]) > 360):
            raise InputError(f"--near is {self.near[0]:g},{self.near[1]:g}, which is not on the globe. Give {order}.")
        distance_m = self.distances_m(coordinates, in_degrees)
        if not (inside := distance_m <= self.radius_m).any():
            raise InputError(
                f"{name} has no place within {units.format_distance(self.radius_m)} of {self.near[0]:.9g},"
                f"{self.near[1]:.9g}; the nearest is {units.format_distance(distance_m.min())} away. "
                f"Check that --near is {order}, or raise --radius."
            )
        return np.flatnonzero(inside)

    def distances_m(self, coordinates: FloatArray, in_degrees: bool) -> FloatArray:
        centre = np.array([self.near[::-1] if in_degrees else self.near])
        return np.asarray(np.linalg.norm(as_points(coordinates, in_degrees) - as_points(centre, in_degrees), axis=1))


def parse_near(near: object) -> tuple[float, float]:
    """From "48.14,11.57", "48.14 N, 11.57 E" or two numbers."""
    parts = near.split(";" if ";" in near else ",") if isinstance(near, str) else np.ravel(np.array(near, object))
    try:
        if len(parts) == 2:
            first, second = (
                parse_degrees(str(part).strip().replace("−", "-"), side)
                for part, side in zip(parts, ("NS", "EW"), strict=True)
            )
            if math.isfinite(first) and math.isfinite(second):
                return first, second
    except InputError:
        pass
    raise InputError(f"near is {near!r:.60}. Give latitude,longitude with decimal points, such as 48.14,11.57.")


def _from_points(listing: Listing) -> tuple[FloatArray, bool]:
    """Without an EPSG code, numbers that can be degrees are degrees."""
    systems: set[int | None] = set()

    def parse(cell: str) -> tuple[float, float]:
        x, y, system = parse_point(cell)
        if max(abs(x), abs(y)) > _FARTHEST_M:
            raise InputError(f"{cell!r:.60} is not on earth. Check its coordinates.")
        systems.add(system or None)
        return x, y

    points, table = listing.parsed("point", parse, (2,)), listing.table
    if len(systems) > 1:
        raise InputError(f"{table.name} mixes coordinate systems. Export all its points in WGS 84 (EPSG:4326).")
    if (system := systems.pop()) in WEB_MERCATOR:
        return from_web_mercator(points), True
    if system != WGS_84 and not may_be_degrees(np.median(points, axis=0, keepdims=True)):
        named = "have no coordinate system" if system is None else f"are in EPSG:{system}"
        table.warn(f"its points {named}, and are read as true metres. If they are not, export them in EPSG:4326.")
        return points, False
    if (beyond := (np.abs(points) > (360, 90)).any(axis=1)).any():
        x, y = points[place := int(beyond.argmax())]
        raise listing.fault(
            place, f"{x:g}, {y:g} is no longitude and latitude. Check their order, or export them in EPSG:4326."
        )
    return points, True


def _metres(listing: Listing, of_sites: bool) -> FloatArray:
    points = np.column_stack([listing.numbers(field, _signed_distance, "m") for field in ("x", "y")])
    if listing.header.columns["x"].unit or any(cell[-1].isalpha() for cell in listing.texts("x")):
        return points
    span = np.ptp(points, axis=0).max()
    if 0 < span < _LEAST_SPAN_M:
        raise InputError(f"{listing.table.name}: x and y span under a metre. {_RENAME}")
    if of_sites and may_be_degrees(points):
        # A plan in metres begins near its origin, and hardly gives millimetres. Users may stand anywhere on it.
        has_decimals = [bool((np.abs(points - points.round(count)) > 1e-9).mean() > 0.5) for count in (0, 2)]
        off_origin = bool(np.linalg.norm(np.clip(0, points.min(axis=0), points.max(axis=0))) > span / 2)
        cause = "x and y lie within the range of longitude and latitude"
        if has_decimals[1] and off_origin and span > 0:
            raise InputError(f"{listing.table.name}: {cause}, and look like degrees. {_RENAME}")
        if has_decimals[1] or (has_decimals[0] and off_origin):
            listing.table.warn(f"{cause}, and are read as metres. {_RENAME}")
    return points


def _angle(cell: str, hemispheres: str, most: float) -> float:
    if abs(angle := parse_degrees(cell, hemispheres)) > most:
        raise InputError(f"{cell!r} is beyond ±{most}°. Check whether latitude and longitude are swapped.")
    return angle


def _signed_distance(text: str) -> float:
    if (distance := units.parse_distance(text.removeprefix("-"), "the value")) > _FARTHEST_M:
        raise InputError(f"{text!r:.40} is not on earth. Check the number and its unit.")
    return -distance if text.startswith("-") else distance
