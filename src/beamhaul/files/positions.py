"""Positions as people write them, the distances between them, and the neighbourhood of a point."""

import math
import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pymap3d

from beamhaul import units
from beamhaul.errors import InputError
from beamhaul.files.cells import LONGEST_CELL
from beamhaul.model.arrays import FloatArray

# Its metres are too long by 1 / cos(latitude), so they are turned back into degrees.
WEB_MERCATOR = (3857, 3785, 900913, 102100, 102113)
_HEMISPHERE = "n(?:orth)?|s(?:outh)?|e(?:ast)?|w(?:est)?"
# No site on earth is this far from another.
_FARTHEST_M = 1e8

_ANGLE = re.compile(
    rf"(?P<before>{_HEMISPHERE})?\s*(?P<sign>[-+])?\s*(?P<degrees>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*"
    r"(?:(?:[°º:d ]|deg)\s*(?:(?P<minutes>\d+\.?\d*)\s*(?:['′’: ]\s*(?:(?P<seconds>\d+\.?\d*)\s*(?:[\"″”]|'')?)?)?)?)?"
    rf"\s*(?P<after>{_HEMISPHERE})?",
    re.IGNORECASE | re.ASCII,
)
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_WKT = r"(?ia)(?:SRID=(\d{1,9});\s*)?(?:MULTI)?POINT[\sZM]*"
_WKT_POINT = re.compile(rf"{_WKT}\([(\s]*({_NUMBER})\s+({_NUMBER})(?:\s+{_NUMBER}){{0,2}}[\s)]*\)")
_KEYED = [
    re.compile(rf"(?ia)\b(?:{key})\W*?[:=][\s'\"]*({_NUMBER})['\"]?\s*[,}}]")
    for key in ("longitude|long?|lng", "latitude|lat")
]


def is_point(cell: str) -> bool:
    """Whether a cell says by itself that it is one: in Well-Known Text, or as {"lon": 9.5, "lat": 47.1}."""
    return bool(re.match(rf"{_WKT}(?:\(|EMPTY)", cell)) or all(key.search(cell[:LONGEST_CELL]) for key in _KEYED)


def parse_point(cell: str) -> tuple[float, float, int]:
    """x, y and the EPSG code or 0, from such a cell as "POINT (9.5 47.1)" or "SRID=4326;POINT Z (9.5 47.1 450)"."""
    if match := _WKT_POINT.fullmatch(cell[:LONGEST_CELL]):
        x, y, system = float(match[2]), float(match[3]), int(match[1] or 0)
    elif len(keyed := [float(found[1]) for key in _KEYED if (found := key.search(cell[:LONGEST_CELL]))]) == 2:
        (x, y), system = keyed, 0
    elif cell.upper().endswith("EMPTY"):
        raise InputError(f"{cell!r:.40} has no position. Fill it in, or remove the row.")
    else:
        raise InputError(f"{cell!r:.40} is not one point. Write it like POINT (9.502 47.105), longitude first.")
    if max(abs(x), abs(y)) > _FARTHEST_M:
        raise InputError(f"{cell!r:.60} is not on earth. Check its coordinates.")
    return x, y, system


def parse_degrees(cell: str, hemispheres: str) -> float:
    """From "-37.815", "37,815 S", "37 48 54 S" or 37°48'54"S. `hemispheres` is "NS" or "EW"."""
    match = _ANGLE.fullmatch(cell.lstrip("'").replace(",", ".")) if len(cell) <= LONGEST_CELL else None
    letter = (match["before"] or match["after"] or "")[:1].upper() if match else ""
    if match is None or letter not in hemispheres or (letter, match["sign"]) == (hemispheres[0], "-"):
        raise InputError(f"{cell!r:.40} is not an angle. Write it like -37.815 or 37.815 {hemispheres[1]}.")
    parts = [float(part) for part in match.group("degrees", "minutes", "seconds") if part]
    if max(parts[1:], default=0) >= 60 or any(part % 1 for part in parts[:-1]):
        raise InputError(f"{cell!r:.40} is not in degrees, minutes and seconds. Write it in decimal degrees.")
    angle = sum(part / 60**place for place, part in enumerate(parts))
    return -angle if match["sign"] == "-" or letter == hemispheres[1] else angle


def parse_pair(text: str, hemispheres: tuple[str, str] = ("NS", "EW")) -> tuple[float, float]:
    """From "48.14,11.57", "(48.14 N, 11.57 E)", "48,14; 11,57" or "48.14 11.57"."""
    for separator in (";", ", ", ",", None):
        if len(parts := text.replace("−", "-").strip("()[] ").split(separator)) == 2:
            return parse_degrees(parts[0].strip(), hemispheres[0]), parse_degrees(parts[1].strip(), hemispheres[1])
    raise InputError(f"{text!r:.60} is not two angles. Write them like 48.14, 11.57.")


def parse_metres(text: str) -> float:
    if (distance := units.parse_distance(text.removeprefix("-"), "the value")) > _FARTHEST_M:
        raise InputError(f"{text!r:.40} is not on earth. Check the number and its unit.")
    return -distance if text.startswith("-") else distance


def parse_near(near: object) -> tuple[float, float]:
    """From text or two numbers."""
    try:
        pair = parse_pair(near if isinstance(near, str) else ";".join(map(str, np.ravel(np.array(near, object)))))
    except InputError:
        pair = math.nan, math.nan
    if not all(map(math.isfinite, pair)):
        raise InputError(f"near is {near!r:.60}. Give latitude,longitude with decimal points, such as 48.14,11.57.")
    return pair


def may_be_degrees(points: FloatArray) -> bool:
    """Whether [place, 2] lies within the ranges of longitude and latitude, in either order."""
    reach = np.abs(points).max(axis=0)
    return bool(reach.min() <= 90 and reach.max() <= 360)


def from_web_mercator(points: FloatArray) -> FloatArray:
    east, north = points.T / pymap3d.Ellipsoid.from_name("wgs84").semimajor_axis
    return np.column_stack([np.degrees(east), np.degrees(2 * np.arctan(np.tanh(north / 2)))])


def as_points(coordinates: FloatArray, in_degrees: bool) -> FloatArray:
    """Points between which the straight distance is in metres: from longitude and latitude, those in space."""
    if not in_degrees:
        return coordinates
    return np.column_stack(pymap3d.geodetic2ecef(coordinates[:, 1], coordinates[:, 0], 0))


def east_and_north(offsets: FloatArray, longitude: float, latitude: float) -> FloatArray:
    """[place, 2], offsets in space on the plane that touches the earth at one place."""
    return np.column_stack(pymap3d.ecef2enuv(offsets[:, 0], offsets[:, 1], offsets[:, 2], latitude, longitude)[:2])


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

    def beyond_m(self, name: str, coordinates: FloatArray, in_degrees: bool) -> FloatArray:
        """How far each place lies outside the radius. Some must lie within it."""
        order = "latitude,longitude" if in_degrees else "x,y in metres, as in the file"
        if in_degrees and (abs(self.near[0]) > 90 or abs(self.near[1]) > 360):
            raise InputError(f"--near is {self.near[0]:g},{self.near[1]:g}, which is not on the globe. Give {order}.")
        centre = as_points(np.array([self.near[::-1] if in_degrees else self.near]), in_degrees)
        distance_m: FloatArray = np.linalg.norm(as_points(coordinates, in_degrees) - centre, axis=1)
        if distance_m.min() > self.radius_m:
            raise InputError(
                f"{name} has no place within {units.format_distance(self.radius_m)} of {self.near[0]:.9g},"
                f"{self.near[1]:.9g}; the nearest is {units.format_distance(distance_m.min())} away. "
                f"Check that --near is {order}, or raise --radius."
            )
        return distance_m - self.radius_m
