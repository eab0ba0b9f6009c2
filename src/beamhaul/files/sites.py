"""Lists of sites and of users, in metres or in latitude and longitude."""

import hashlib
import math
import re
from array import array
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from beamhaul.errors import InputError
from beamhaul.files import positions
from beamhaul.files.cells import Table, decimal_mark, is_missing, narrow, refuse_formula, respelt
from beamhaul.files.columns import (
    FIELDS,
    POSITION_FIELDS,
    TREE_FIELDS,
    Header,
    ask_for_columns,
    find_header,
    question_unused,
)
from beamhaul.files.containers import format_of
from beamhaul.files.limits import check_places
from beamhaul.files.maps import WGS_84
from beamhaul.files.positions import Neighbourhood, as_points, may_be_degrees, parse_degrees, parse_pair
from beamhaul.files.settings import Columns
from beamhaul.files.tables import tables_in
from beamhaul.files.writing import StrPath
from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.network.radios import MOUNTING
from beamhaul.wording import listed

# A list up to about the size of the paper's network is studied whole. That takes minutes.
MOST_SITES = 32
TAKE_A_PART = "Take one neighbourhood with --near and --radius; beamhaul inspect suggests one."

HUB = "hub"

_NONE = re.compile(r"0([.,]0*)?")
# A place this far from the others is a slip, such as 0, 0 for unknown. Within it, the projection errs by under 0.4 %.
_MOST_DISTANCE_M = 500e3
# The earth's curve hides even a high mast from this far, and the path loss does not hold there.
_HORIZON_M = 100e3
# How the sheets of a workbook that holds both lists are told apart.
_SHEETS = {"sites": r"site|station|cell|sector|tower|\b(bs|ap|ru)s?\b", "users": r"user|\bues?\b|subscriber|terminal"}
_FLAGS = {"sites": "--columns", "users": "--user-columns"}


@dataclass(frozen=True, eq=False)
class Places:
    """coordinates: [place, 2]; x and y in metres, or longitude and latitude if `in_degrees`.

    `places[field]` is [place], for each field of a site or user: in SI units, and NaN or "" where the list gives none.
    Names are distinct. The site is what the list calls the site that a row is on, or else the name as it is written.
    """

    file: str
    coordinates: FloatArray
    in_degrees: bool
    fields: dict[str, NDArray[Any]]

    def __len__(self) -> int:
        return len(self.coordinates)

    def __getitem__(self, field: str) -> NDArray[Any]:
        return self.fields[field]

    @property
    def points(self) -> FloatArray:
        """Between which the straight distance is in metres."""
        return as_points(self.coordinates, self.in_degrees)

    def take(self, rows: IntArray) -> Self:
        fields = {field: values[rows] for field, values in self.fields.items()}
        return replace(self, coordinates=self.coordinates[rows], fields=fields)

    def fingerprint(self) -> str:
        """A hash of the content, however the file spells it."""
        content = self.in_degrees, [values.tolist() for values in (self.coordinates, *self.fields.values())]
        return hashlib.sha256(repr(content).encode()).hexdigest()


class PlaceList:
    """A list, parted by a neighbourhood. All positions are read, and other cells only in the rows that are asked for.

    role: "sites" or "users". A list with a column of parents may have hubs, which are in neither part.
    """

    def __init__(
        self,
        path: StrPath,
        role: str = "sites",
        columns: Columns = None,
        encoding: str | None = None,
        within: Neighbourhood | None = None,
    ) -> None:
        self._role = role
        self._table, self.header = table, header = _chosen(Path(path), role, columns, encoding)
        question_unused(table, header, role, _FLAGS[role])
        self._lines, self._cells = _read_cells(table, header)
        self.is_hub, self._unplaced = self._hubs()
        numeric = [each for each in header.columns if FIELDS[each].parse or each in ("x", "y", "lat", "lon", "length")]
        self._mark = decimal_mark({cell for field in numeric for cell in self._cells[field]}, table.separator)
        self._coordinates, self._in_degrees = self._positions()
        everywhere = np.zeros(len(self._lines))
        self._beyond_m = within.beyond_m(table.name, self._coordinates, self._in_degrees) if within else everywhere

    @property
    def is_inside(self) -> BoolArray:
        """[row], hubs too."""
        return np.asarray(self._beyond_m <= 0)

    def inside(self, bandwidth_hz: float = 1.0, unread: Collection[str] = ()) -> Places:
        """The bandwidth serves rates in bit/s/Hz."""
        if not len(rows := np.flatnonzero(self.is_inside & ~self.is_hub)):
            raise InputError(f"{self._table.name} has only hubs here. Add the sites with radios, or raise the radius.")
        return self._places(rows, bandwidth_hz, unread)

    def nodes(self, rows: IntArray, bandwidth_hz: float) -> tuple[Places, BoolArray]:
        """Any rows without their radios, and whether the list gives their positions."""
        return self._places(rows, bandwidth_hz, unread=["antennas", "power", *MOUNTING]), ~self._unplaced[rows]

    def texts(self, field: str) -> list[str]:
        """[row], which are empty without that column."""
        return [" ".join(cell.split()) for cell in self._cells.get(field, [""] * len(self._lines))]

    def numbers(self, field: str, rows: IntArray, parse: Callable[[str], float]) -> FloatArray:
        """NaN where the list gives none."""
        return self._numbers(field, rows, parse) if field in self._cells else np.full(len(rows), np.nan)

    def fault(self, row: int, cause_and_remedy: str) -> InputError:
        return self._table.fault(self._lines[row], cause_and_remedy)

    def place_of(self, row: int) -> str:
        """Such as "line 7"."""
        return f"{self._table.row_word} {self._lines[row]}"

    def outside(self, unread: Collection[str] = ()) -> Places | None:
        """The others on this side of the horizon, the nearest first. Their fronthaul is not read."""
        rows = np.flatnonzero((self._beyond_m > 0) & (self._beyond_m <= _HORIZON_M) & ~self.is_hub)
        nearest_first = rows[np.argsort(self._beyond_m[rows], kind="stable")]
        return self._places(nearest_first, 1.0, unread=["fronthaul", *unread]) if len(rows) else None

    def _hubs(self) -> tuple[BoolArray, BoolArray]:
        """[row], the hubs, and those of them without a position. These borrow a radio's, so that all can be parsed."""
        hubs, unplaced = np.zeros((2, len(self._lines)), bool)
        if "parent" in self._cells:
            described = zip(self.texts("tier"), self.texts("antennas"), strict=True)
            hubs[:] = [narrow(tier).lower() == HUB or bool(_NONE.fullmatch(count)) for tier, count in described]
        for row in np.flatnonzero(hubs).tolist():
            unplaced[row] = all(is_missing(self._cells[field][row].strip("? ")) for field in self.header.position)
            for field in self.header.position * bool(unplaced[row]):
                self._cells[field][row] = self._cells[field][int(hubs.argmin())]
        return hubs, unplaced

    def _places(self, rows: IntArray, bandwidth_hz: float, unread: Collection[str] = ()) -> Places:
        """A place without a name gets its number in the whole list."""
        fields: dict[str, Any] = {}
        for field in (field for field in FIELDS if field not in (*POSITION_FIELDS, *TREE_FIELDS)):
            cells = None if field in unread else self._cells.get(field)
            if (parse := FIELDS[field].parse) is None:
                fields[field] = [" ".join(cells[row].split()) for row in rows] if cells else [""] * len(rows)
            else:
                fields[field] = self._numbers(field, rows, parse, bandwidth_hz) if cells else np.full(len(rows), np.nan)
        fields["site"] = fields["site" if "site" in self._cells else "name"]
        fields["name"] = distinct([name or str(row + 1) for name, row in zip(fields["name"], rows, strict=True)])
        fields["tier"] = [narrow(tier).lower().rstrip(".") for tier in fields["tier"]]
        arrays = {field: np.array(each, float if FIELDS[field].parse else object) for field, each in fields.items()}
        return Places(self._table.name, self._coordinates[rows], self._in_degrees, arrays)

    def _numbers(self, field: str, rows: Any, parse: Callable[..., float], *more: float, unit: str = "") -> FloatArray:
        """A cell without a unit takes that of the column, or else `unit`."""
        unit = self.header.columns[field].unit or unit
        # A long list has few different powers and counts.
        cached = lru_cache(typed=True)(lambda cell: parse(respelt(cell, self._mark, unit), *more))
        return self._parsed(field, cached, rows)

    def _parsed(self, field: str, parse: Callable[[str], object], rows: Any = None) -> FloatArray:
        """NaN where a cell is empty, which that of a position must not be."""
        values, cells = [], self._cells[field]
        for row in range(len(cells)) if rows is None else rows:
            try:
                refuse_formula(cells[row])
                if (missing := is_missing(cells[row])) and field in POSITION_FIELDS:
                    raise InputError("the value is missing. Fill it in, or remove the row.")
                values.append(math.nan if missing else parse(narrow(cells[row])))
            except InputError as error:
                hint = " A title such as 'power (dBm)' gives a whole column its unit." * ("no unit" in str(error))
                title = self.header.title(*self.header.columns[field].places)
                raise self._table.fault(self._lines[row], f"under {title}, {error}{hint}") from None
        return np.array(values, float)

    def _positions(self) -> tuple[FloatArray, bool]:
        """[place, 2], and whether these are longitude and latitude, and not x and y in metres."""
        match self.header.position:
            case ("x", "y"):
                return self._metres(), False
            case ("point",):
                points, in_degrees = self._points()
                if not in_degrees:
                    return points, False
            case ("lat_lon",):
                points = self._parsed("lat_lon", parse_pair)[:, ::-1]
            case ("lon_lat",):
                points = self._parsed("lon_lat", lambda cell: parse_pair(cell, ("EW", "NS")))
            case _:
                longitude = self._parsed("lon", lambda cell: parse_degrees(cell, "EW"))
                points = np.column_stack([longitude, self._parsed("lat", lambda cell: parse_degrees(cell, "NS"))])
        if (beyond := (np.abs(points) > (360, 90)).any(axis=1)).any():
            x, y = points[row := int(beyond.argmax())]
            cause = f"longitude {x:g}, latitude {y:g} is not on the globe"
            raise self._table.fault(self._lines[row], f"{cause}. Check that they are degrees, and not swapped.")
        return points, True

    def _points(self) -> tuple[FloatArray, bool]:
        """Without an EPSG code, numbers that can be degrees are degrees."""
        parsed = self._parsed("point", positions.parse_point)
        points, system = parsed[:, :2], int(parsed[0, 2])
        if np.ptp(parsed[:, 2]):
            raise InputError(f"{self._table.name} mixes coordinate systems. Export all its points in EPSG:4326.")
        if system in positions.WEB_MERCATOR:
            return positions.from_web_mercator(points), True
        if system == WGS_84 or may_be_degrees(np.median(points, axis=0, keepdims=True)):
            return points, True
        named = f"are in EPSG:{system}" if system else "have no coordinate system"
        self._table.warn(f"its points {named}, and are read as true metres. If they are not, export them in EPSG:4326.")
        return points, False

    def _metres(self) -> FloatArray:
        """Degrees under x and y would make a network of a few centimetres."""
        points = np.column_stack([self._numbers(field, None, positions.parse_metres, unit="m") for field in "xy"])
        if self.header.columns["x"].unit or any(cell[-1].isalpha() for cell in self._cells["x"]):
            return points
        x, y = (self.header.columns[field].places[0] + 1 for field in "xy")
        remedy = f"If they are degrees, give {_FLAGS[self._role]} lon={x},lat={y}; if not, their unit, as in 'x (m)'."
        if 0 < (span := np.ptp(points, axis=0).max()) < 1:
            raise InputError(f"{self._table.name}: x and y span under a metre. {remedy}")
        if self._role == "sites" and may_be_degrees(points):
            # A plan in metres begins near its origin, and hardly gives millimetres. Users may stand anywhere on it.
            has_decimals, is_fine = ((np.abs(points - points.round(count)) > 1e-9).mean() > 0.5 for count in (0, 2))
            off_origin = np.linalg.norm(np.clip(0, points.min(axis=0), points.max(axis=0))) > span / 2
            cause = "x and y lie within the range of longitude and latitude"
            if is_fine and off_origin and span > 0:
                raise InputError(f"{self._table.name}: {cause}, and look like degrees. {remedy}")
            if is_fine or (has_decimals and off_origin):
                self._table.warn(f"{cause}, and are read as metres. {remedy}")
        return points


def _chosen(file: Path, role: str, columns: Columns, encoding: str | None) -> tuple[Table, Header]:
    """The table that has positions; among several sheets, the one that is named for the role."""
    tables = tables_in(file, format_of(file), encoding)
    found = [(table, header) for table in tables if (header := find_header(table, role, columns))]
    if not found:
        table = max(tables, key=lambda table: len(table.head))
        cause = f"no position, or not every column, of {columns!r:.200}" if columns else "no columns of positions"
        raise InputError(f"{table.name} has {cause}. {ask_for_columns(table, _FLAGS[role])}")
    if len(found) == 1:
        return found[0]
    named = [each for each in found if re.search(_SHEETS[role], each[0].sheet.replace("_", " "), re.IGNORECASE)]
    named = [each for each in named if each[0].sheet.lower() == role] or named
    if len(named) != 1:
        sheets = listed([repr(table.sheet) for table, _ in found[:8]])
        raise InputError(f"{file} has positions in the sheets {sheets}. Name the one with the {role} {role!r}.")
    if any(table.sheet.lower() not in _SHEETS for table, _ in found):
        named[0][0].warn(f"the {role} are taken from this sheet, though others have positions too.")
    return named[0]


def _read_cells(table: Table, header: Header) -> tuple["array[int]", dict[str, list[str]]]:
    """The line of each place, and its cell for each field."""
    lines, cells = array("q"), {field: list[str]() for field in header.columns}
    for row in filter(header.heads, table.rows()):
        if any(row.cells[len(header.row.cells) :]):
            cause = f"it has {len(row.cells)} cells, and the header has {len(header.row.cells)}"
            raise table.fault(row.line, f"{cause}. Put names and numbers with the separator in quotation marks.")
        lines.append(row.line)
        check_places(len(lines), table.name)
        for field, (places, _) in header.columns.items():
            if len(places) == 1:
                cells[field].append(row[places[0]])
            else:  # Were an empty part passed over, the seconds would become minutes.
                cells[field].append(" ".join(row[place] or "?" for place in places))
    if not lines:
        raise InputError(f"{table.name} has a header and no places. Add a row for each.")
    return lines, cells


def in_metres(sites: Places, others: Places | None = None) -> FloatArray:
    """[place, 2], east and north, of the sites or of `others`. Degrees are projected on a plane amid the sites."""
    places = sites if others is None else others
    if places.in_degrees != sites.in_degrees:
        degrees, metres = (sites, places) if sites.in_degrees else (places, sites)
        raise InputError(f"{degrees.file} is in degrees, but {metres.file} is in metres. Give both in the same way.")
    points, site_points = places.points, sites.points
    middle = middle_of(site_points)
    distance = np.linalg.norm(points - site_points[middle], axis=1)
    if distance.max() > _MOST_DISTANCE_M:
        raise InputError(
            f"{places.file}: {places['name'][distance.argmax()]!r} lies {distance.max() / 1e3:,.0f} km from the middle "
            f"of the sites. Check its coordinates, their order and their signs. If they are right: {TAKE_A_PART}"
        )
    if not places.in_degrees:
        return points
    return positions.east_and_north(points - site_points.mean(axis=0), *sites.coordinates[middle])


def middle_of(points: FloatArray) -> int:
    """The one that is nearest to their median, which a few slips do not move."""
    return int(np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin())


def distinct(names: list[str]) -> tuple[str, ...]:
    """A repeated name gets "(2)", "(3)"."""
    copies: dict[str, int] = {}
    for base in names:
        name = base
        while name in copies:
            copies[base] += 1
            name = f"{base} ({copies[base]})"
        copies[name] = 1
    return tuple(copies)
