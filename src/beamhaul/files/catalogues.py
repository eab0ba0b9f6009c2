"""Catalogues: the sizes in which fronthaul links are sold, and their prices."""

import math
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from beamhaul import units
from beamhaul.errors import InputError
from beamhaul.files.cells import Row, Table, Typed, cell_text, decimal_mark, is_missing, narrow, refuse_formula, respelt
from beamhaul.files.columns import name_and_unit
from beamhaul.files.containers import format_of
from beamhaul.files.tables import tables_in
from beamhaul.files.writing import StrPath
from beamhaul.wording import listed

CatalogueSource = StrPath | Iterable[Mapping[str, Any]] | Mapping[str, Any]

# Each is a choice for every link.
MAX_SIZES = 64

_MONEY = "(?:cost|price|capex)"
_TITLES = {
    "capacity": "(?:link)?(?:capacity|size|rate|speed|fronthaul)",
    "cost": f"(?:fixed|link|unit)?{_MONEY}(?:(?:per)?link|each)?",
    "cost_per_km": f"{_MONEY}?(?:per)?(?:km|kilomet(?:re|er))(?:{_MONEY})?",
    "name": "name|product|type|description|label",
}
_CODE = "[A-Z]{3}"
# The signs that stand for one currency.
_SIGNS = {"€": "EUR", "£": "GBP"}
_EXAMPLE = "A catalogue has the columns capacity and cost, and perhaps cost_per_km and name; a row is 10 Gbps,4500."
_HEADER_WITHIN_ROWS = 50


class Size(NamedTuple):
    name: str
    capacity_bps: float
    cost: float
    cost_per_km: float


@dataclass(frozen=True)
class Catalogue:
    """currency: its sign or code, if it gives one."""

    sizes: tuple[Size, ...]
    currency: str = ""


def read_catalogue(source: CatalogueSource, bandwidth_hz: float, encoding: str | None = None) -> Catalogue:
    """From a file, a list of mappings, a mapping of columns or a data frame. In Python, a plain rate is in bit/s."""
    if not isinstance(source, str | os.PathLike):
        table = _table_of(source)
        return _Reader(table, table.head[0], bandwidth_hz, plain_unit="bit/s").catalogue()
    file = Path(source)
    if (format := format_of(file)) not in ("text", "Excel workbook", "OpenDocument spreadsheet"):
        raise InputError(f"{file} is no table. Give a catalogue as CSV, .xlsx or .ods. {_EXAMPLE}")
    headers = [(table, row) for table in tables_in(file, format, encoding) if (row := _header(table))]
    if len(headers) > 1:
        sheets = listed([repr(table.sheet) for table, _ in headers[:8]])
        raise InputError(f"{file} has prices in the sheets {sheets}. Keep one of them.")
    if not headers:
        raise InputError(f"{file} has no row of titles that names a capacity and a cost. {_EXAMPLE}")
    return _Reader(*headers[0], bandwidth_hz).catalogue()


def _table_of(source: Any) -> Table:
    try:
        if hasattr(source, "keys"):
            source = [dict(zip(source, row, strict=True)) for row in zip(*(source[key] for key in source), strict=True)]
        records = [dict(record) for record in islice(source, MAX_SIZES + 1)]
    except (TypeError, ValueError):
        records = []
    if not records:
        raise InputError("catalogue has no sizes. Give a file, or a list such as [{'capacity': 10e9, 'cost': 4500}].")
    titles = list(dict.fromkeys(key for record in records for key in record))
    rows = [Row(0, list(map(str, titles)))]
    for number, record in enumerate(records, start=1):
        values = (record.get(title) for title in titles)
        rows.append(Row(number, [cell_text(value.item() if hasattr(value, "item") else value) for value in values]))  # type: ignore[union-attr]
    return Table("catalogue", lambda: rows, row_word="entry")


def _field_of(title: str) -> str | None:
    """A currency, and a capacity's unit, may follow a title or stand in brackets."""
    for text in re.sub(rf"[\s_(\[]{_CODE}(?![A-Za-z])(?<!PER)", "", narrow(title[:200])), name_and_unit(title)[0]:
        letters = re.sub("[^a-z]", "", text.lower())
        if field := next((field for field, pattern in _TITLES.items() if re.fullmatch(pattern, letters)), None):
            return field
    return None


def _header(table: Table) -> Row | None:
    for row in table.head[:_HEADER_WITHIN_ROWS]:
        if "capacity" in (fields := set(map(_field_of, row.cells))) and fields & {"cost", "cost_per_km"}:
            return row
    return None


class _Reader:
    def __init__(self, table: Table, header: Row, bandwidth_hz: float, plain_unit: str = "") -> None:
        self._table, self._header, self._bandwidth_hz, self._places = table, header, bandwidth_hz, dict[str, int]()
        self._plain_unit, self._currencies = plain_unit, dict[str, None]()
        for place, title in enumerate(header.cells):
            if (field := _field_of(title)) is None:
                if re.search(
                    f"(?i){_MONEY}|opex|/|per\\b", title
                ):  # A price that is passed over would change the plan.
                    raise table.fault(header.line, f"{title!r:.40} is no known column. Remove or rename it. {_EXAMPLE}")
            elif self._places.setdefault(field, place) != place and field != "name":
                raise table.fault(header.line, f"{title!r:.40} is a second column of {field}. Remove one.")
        if "capacity" not in self._places or self._places.keys().isdisjoint({"cost", "cost_per_km"}):
            raise InputError(f"{table.name} names no capacity, or no cost. {_EXAMPLE}")
        rows = (row for row in table.rows() if row.line > header.line and not row.is_comment)
        self._rows = list(islice((row for row in rows if row.cells != header.cells), MAX_SIZES + 2))
        self._units = self._rows.pop(0) if self._rows and not re.search(r"\d", "".join(self._rows[0].cells)) else None
        numbers = (row[place] for row in self._rows for field, place in self._places.items() if field != "name")
        self._mark = decimal_mark((_parted(cell)[0] for cell in numbers), table.separator)

    def catalogue(self) -> Catalogue:
        if not 1 <= len(self._rows) <= MAX_SIZES:
            count = f"over {MAX_SIZES} sizes" if self._rows else "no sizes"
            raise InputError(f"{self._table.name} has {count}. Give from 1 to {MAX_SIZES}, one in each row.")
        sizes = tuple(map(self._size, self._rows))
        if len(self._currencies) > 1:
            raise InputError(f"{self._table.name} has prices in {listed(list(self._currencies))}. Give all in one.")
        return Catalogue(sizes, "".join(self._currencies))

    def _size(self, row: Row) -> Size:
        if any(row.cells[len(self._header.cells) :]):
            cause = f"it has {row.width} cells, and the header has {len(self._header.cells)}"
            raise self._table.fault(row.line, f"{cause}. Put names and numbers with the separator in quotation marks.")
        cells = dict.fromkeys(_TITLES, "") | {field: row[place] for field, place in self._places.items()}
        if is_missing(cells["capacity"]) or is_missing(cells["cost" if "cost" in self._places else "cost_per_km"]):
            raise self._table.fault(row.line, "the capacity or the cost is missing. Fill it in, or remove the row.")
        values = {}
        for field in "capacity", "cost", "cost_per_km":
            try:
                refuse_formula(cells[field])
                values[field] = (self._capacity if field == "capacity" else self._price)(field, cells[field])
            except InputError as error:
                raise self._table.fault(row.line, f"under {self._header[self._places[field]]!r:.40}, {error}") from None
        return Size(" ".join(cells["name"].split()), values["capacity"], values["cost"], values["cost_per_km"])

    def _unit(self, field: str) -> str:
        place = self._places[field]
        return name_and_unit(self._header[place])[1] or (self._units[place].strip("()[]") if self._units else "")

    def _capacity(self, field: str, cell: str) -> float:
        """Ethernet's sizes are sold as 10G or 25GbE."""
        text = respelt(cell, self._mark, self._unit(field) or self._plain_unit * isinstance(cell, Typed))
        rate = units.parse_rate(re.sub(r" ([GM])(bE|E)?$", r" \1bps", text), self._bandwidth_hz, "the value")
        if not 0 < rate < math.inf:
            raise InputError(f"the value is {cell!r:.40}. Give a rate above zero, such as 10 Gbps.")
        return rate

    def _price(self, field: str, cell: str) -> float:
        if is_missing(cell):
            return 0.0
        digits, currency = _parted(cell)
        title = f"{self._header[self._places[field]]} {self._unit(field)}"
        if currency := currency or next(filter(_is_sign, title), "") or "".join(_codes(title)[:1]):
            self._currencies[_SIGNS.get(currency, currency)] = None
        number, _, rest = respelt(digits, self._mark, "").partition(" ")
        if rest or not re.fullmatch(r"\+?\d*\.\d+([eE][-+]?\d{1,2})?", number):
            raise InputError(f"the value is {cell!r:.40}. Give a price of 0 or more, such as 4500.")
        return float(number)


def _is_sign(letter: str) -> bool:
    return unicodedata.category(letter) == "Sc"


def _codes(title: str) -> list[str]:
    return [code for code in re.findall(rf"(?<=[\s_(\[]){_CODE}(?![A-Za-z])", title) if code != "PER"]


def _parted(cell: str) -> tuple[str, str]:
    """A price's number, and the sign or code of a currency before or after it."""
    if isinstance(cell, Typed):
        return cell, ""
    before, digits, after = re.fullmatch(r"(?s)([^\d.,+-]*)(.*?)([^\d.,]*)", narrow(cell[:200])).groups()  # type: ignore[union-attr]
    currency = (before + after).strip()
    is_currency = re.fullmatch(_CODE, currency) or (0 < len(currency) <= 3 and _is_sign(currency[-1]))
    return (digits, currency) if is_currency else (cell, "")
