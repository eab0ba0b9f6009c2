"""Points in Well-Known Text, as GIS programs and spatial databases write them into a column."""

import re

from beamhaul.errors import InputError

_GEOMETRY = re.compile(
    r"(?:SRID=(\d{1,9});\s*)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*(?:Z|M|ZM)?\s*"
    r"(\(.*\)|EMPTY)",
    re.IGNORECASE | re.DOTALL,
)
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?", re.IGNORECASE | re.ASCII)


def is_geometry(cell: str) -> bool:
    return _GEOMETRY.fullmatch(cell) is not None


def parse_point(cell: str) -> tuple[float, float, int | None]:
    """x, y and the EPSG code, if there is one, from "POINT (9.5 47.1)" or "SRID=4326;POINT Z (9.5 47.1 450)"."""
    match = _GEOMETRY.fullmatch(cell)
    numbers = match[3].strip("() \t\n").split() if match and match[2].upper().endswith("POINT") else []
    if match is None or not 2 <= len(numbers) <= 4 or not all(map(_NUMBER.fullmatch, numbers)):
        raise InputError(f"{cell!r:.40} is not one point. Write it like POINT (9.502 47.105), longitude first.")
    return float(numbers[0]), float(numbers[1]), int(match[1]) if match[1] else None
