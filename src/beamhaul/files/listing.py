"""The rows of a list of sites or users, with each cell under its field."""

import copy
import math
import re
from array import array
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Self

import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.cells import Row, Table, Typed, is_comment, is_missing, narrow, parse_complex, refuse_formula
from beamhaul.files.columns import Header, find_header, question_other_titles
from beamhaul.files.containers import format_of
from beamhaul.files.limits import check_places
from beamhaul.files.spelling import decimal_mark, respelt
from beamhaul.files.tables import tables_in
from beamhaul.files.untitled import ask_for_titles
from beamhaul.files.writing import StrPath
from beamhaul.model.arrays import FloatArray, frozen
from beamhaul.wording import listed

_NUMERIC_FIELDS = ("x", "y", "latitude", "longitude", "antennas", "power", "fronthaul", "weight")
# How the sheets of a workbook that holds both lists are told apart.
_SHEET_NAMES = {
    "sites": r"site|station|cell|sector|tower|\b(bs|ap|ru)s?\b",
    "users": r"user|\bues?\b|subscriber|terminal",
}


class Listing:
    """role: "sites" or "users". Only the columns that mean something are kept."""

    def __init__(self, path: StrPath, role: str, encoding: str | None) -> None:
        self.table, self.header = table, header = _chosen(path, tables_in(Path(path), format_of(path), encoding), role)
        question_other_titles(table, header)
        self._lines: Sequence[int] = (lines := array("q"))
        self._cells: dict[str, list[str]] = {field: [] for field in header.columns}
        for row in table.rows():
            if row.line > header.last_line and _is_a_place(row, header):
                _check_width(table, header, row)
                lines.append(row.line)
                check_places(len(lines), table.name)
                for field, column in header.columns.items():
                    self._cells[field].append(row[column.place])
        if not lines:
            raise InputError(f"{table.name} has a header and no places. Add a row for each.")
        numeric = (cell for field in _NUMERIC_FIELDS for cell in self._cells.get(field, ()))
        self._mark = decimal_mark((narrow(cell) for cell in numeric if not isinstance(cell, Typed)), table.separator)

    def __len__(self) -> int:
        return len(self._lines)

    def part(self, rows: Sequence[int]) -> Self:
        """Without the other rows, whose faults then stop nothing."""
        part = copy.copy(self)
        part._lines = [self._lines[row] for row in rows]
        part._cells = {field: [cells[row] for row in rows] for field, cells in self._cells.items()}
        return part

    def texts(self, field: str) -> list[str]:
        return [" ".join(cell.split()) for cell in self._cells[field]] if field in self._cells else [""] * len(self)

    def numbers(self, field: str, parse: Callable[[str], float], unit: str = "") -> FloatArray:
        """A cell without a unit takes that of the column's title, or else `unit`."""

        @lru_cache(typed=True)  # A long list has few different powers and counts.
        def parse_with_unit(cell: str) -> float:
            text = cell if isinstance(cell, Typed) else respelt(cell, self._mark)
            bare = parse_complex(text) is not None and text[-1].isdigit()
            return parse(f"{text} {self.header.columns[field].unit or unit}".strip() if bare else text)

        return self.parsed(field, parse_with_unit)

    def parsed(self, field: str, parse: Callable[[str], object], shape: tuple[int, ...] = ()) -> FloatArray:
        """[row, *shape]; NaN where a cell is empty, which that of a position must not be."""
        values = np.full((len(self), *shape), math.nan)
        for place, cell in enumerate(self._cells.get(field, ())):
            try:
                refuse_formula(cell)
                if not is_missing(cell):
                    values[place] = parse(cell if isinstance(cell, Typed) else narrow(" ".join(cell.split())))
                elif field in self.header.position:
                    raise InputError("the value is missing. Fill it in, or remove the row.")
            except InputError as error:
                hint = " A title such as 'power (dBm)' gives a whole column its unit." * ("no unit" in str(error))
                raise self.fault(place, f"under {self.header.columns[field].title!r}, {error}{hint}") from None
        return frozen(values)

    def fault(self, place: int, cause_and_remedy: str) -> InputError:
        return self.table.fault(Row(self._lines[place], []), cause_and_remedy)


def _chosen(path: StrPath, tables: list[Table], role: str) -> tuple[Table, Header]:
    found = [(table, header) for table in tables if (header := find_header(table))]
    if not found:
        raise ask_for_titles(tables[0])
    if len(found) == 1:
        return found[0]
    named = [each for each in found if re.search(_SHEET_NAMES[role], each[0].sheet.replace("_", " "), re.IGNORECASE)]
    named = [each for each in named if each[0].sheet.lower() == role] or named
    if len(named) != 1:
        sheets = listed([repr(table.sheet) for table, _ in found[:8]])
        raise InputError(f"{path} has positions in the sheets {sheets}. Name the one with the {role} {role!r}.")
    if any(table.sheet.lower() not in _SHEET_NAMES for table, _ in found):
        named[0][0].warn(f"the {role} are taken from this sheet, though others have positions too.")
    return named[0]


def _is_a_place(row: Row, header: Header) -> bool:
    """Comments, and a header that comes again where lists were joined, are not."""
    if is_comment(row):
        return all(re.search(r"\d", row[header.columns[field].place]) for field in header.position)
    return row.cells != header.row.cells


def _check_width(table: Table, header: Header, row: Row) -> None:
    if any(row.cells[len(header.row.cells) :]):
        raise table.fault(
            row,
            f"it has {len(row.cells)} cells, and the header has {len(header.row.cells)}. "
            "Put names and numbers that contain the separator in quotation marks.",
        )
