"""Rows of cells, whether from text, a sheet or a map's features, and the ways in which a cell spells a number."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from beamhaul.errors import InputError, warn

# No number or title is longer, and patterns would take long over a longer cell.
LONGEST_CELL = 200
UNIT = r"k?m|met(?:er|re)s|ft|mi|deg(?:rees)?|dbm|dbw|[km]?w|watts|[kmg]?(?:bps|bits?[/_]s|b/s)(?:/hz)?"

_REAL = r"(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(rf"[-+]?{_REAL}(?:[-+]{_REAL}?[ij])?|[-+]?{_REAL}[ij]", re.IGNORECASE)
_DECIMAL = r"\d++(?:\.\d*+)?(?:e[-+]?\d+)?"
# As NumPy and MATLAB write numbers, which is nearly every cell of a large file.
_PLAIN_NUMBER = re.compile(rf"-?{_DECIMAL}(?:[-+]{_DECIMAL}[ij])?|\(-?{_DECIMAL}[-+]{_DECIMAL}j\)", re.ASCII)
_LETTERS_OF_REALS = re.compile(r"[-+.0-9eE]*")
_SPACED_SIGN = re.compile(r"\s*([-+])\s+|\s+([-+])(?=\S*[ij]\)?$)")
_QUANTITY = re.compile(r"'?([-+]?)\s*([\d.,][\d.,' ’]*(?<![ '’]))((?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII | re.DOTALL)
_TWO_READINGS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
# What word processors and East Asian keyboards set in place of signs, blanks, letters and digits.
_PLAIN = str.maketrans("−–\u00a0\u202f\u2009", "--   ", "\u200b")
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_TOTALS = frozenset(("total", "totals", "grand total", "sum", "average", "mean"))
_MISSING = frozenset(("", "na", "n/a", "#n/a", "null", "none", "nan", "-"))
# The start of a table, from which its header and labels are told.
_HEAD_ROWS, _HEAD_CELLS, _HEAD_LEAST_ROWS = 1000, 100_000, 8


class Typed(str):
    """A cell that its file holds as a number, so that no locale has a say in it."""

    __slots__ = ()


@dataclass(slots=True)
class Row:
    line: int
    cells: list[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """Without the empty cells at its end."""
        return next((width for width in range(len(self.cells), 0, -1) if self.cells[width - 1]), 0)

    @property
    def is_comment(self) -> bool:
        """A spreadsheet's error, such as #DIV/0!, is none."""
        if not (first := self.cells[0]).startswith(("#", "%", "```")):
            return False
        return not (is_missing(first) or (len(self.cells) > 1 and re.fullmatch(r"#[A-Z/0]+[!?]|#+", first)))

    @property
    def holds_units(self) -> bool:
        cells = (cell.strip("()[]") for cell in self.cells)
        return all(is_missing(cell) or re.fullmatch(f"(?i){UNIT}|°|dbi?|lin(?:ear)?", cell) for cell in cells)


@dataclass(frozen=True)
class Table:
    """The rows that are not empty, with trimmed cells. They are made one by one, since a list takes 30 times the text.

    name, row_word: what messages call it and a row. has_geometry: its first column holds the points of a map.
    """

    name: str
    source: Callable[[], Iterable[Row]]
    separator: str = ","
    row_word: str = "line"
    sheet: str = ""
    has_geometry: bool = False

    @cached_property
    def head(self) -> list[Row]:
        rows, cells = list[Row](), 0
        for row in self.rows(warn=False):
            rows.append(row)
            cells += len(row.cells)
            if len(rows) >= _HEAD_ROWS or (cells > _HEAD_CELLS and len(rows) >= _HEAD_LEAST_ROWS):
                break
        return rows

    def rows(self, *, warn: bool = True) -> Iterator[Row]:
        """All but the totals at the end."""
        held: list[Row] = []
        for count, row in enumerate(self.source()):
            held.append(row)
            if count < 2 or next(filter(None, row.cells), "").rstrip(":").lower() not in _TOTALS:
                yield from held
                held.clear()
        for row in held if warn else ():
            self.warn(f"{self.row_word} {row.line}, {next(filter(None, row.cells))!r}, was left out.")

    def fault(self, line: int, cause_and_remedy: str) -> InputError:
        return InputError(f"{self.name}, {self.row_word} {line}: {cause_and_remedy}")

    def warn(self, message: str) -> None:
        warn(f"{self.name}: {message}")


def cell_text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Typed(repr(value).removesuffix(".0"))
    text = "" if value is None else str(value)
    return (text if text.isascii() else unicodedata.normalize("NFC", text.translate(_PLAIN))).strip()


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def narrow(text: str) -> str:
    return text if text.isascii() else text.translate(_NARROW)


def words_of(title: str) -> list[str]:
    """ "txPower_2" has tx, power and 2."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", narrow(title[:LONGEST_CELL])).lower())


def refuse_formula(cell: str) -> None:
    if cell.startswith("="):
        raise InputError(
            f"{cell!r:.40} is a formula with no stored value, and beamhaul runs none. "
            "Open the file in a spreadsheet program, recalculate it, and save it."
        )


def parse_complex(cell: str) -> complex | None:
    """A number such as "1.5", "1,5", "1e-3 - 2i" or "(1+2j)", or None. A comma is a decimal mark."""
    if _PLAIN_NUMBER.fullmatch(cell):
        return complex(cell.replace("i", "j"))
    if len(cell) > LONGEST_CELL:
        return None
    text = _SPACED_SIGN.sub(r"\1\2", narrow(cell).lstrip("'").strip("() "))
    text = re.sub(r"(?i)\*?(?:im|[ij])$", "j", text.replace("+-", "-"))
    if cell.startswith("(") and not text.endswith("j"):
        return None  # Brackets around a real number may be an accountant's minus sign.
    return complex(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def plain_reals(cells: list[str]) -> list[float] | None:
    """What `parse_complex` gives, several times as fast, if every cell is a real number in ASCII with a point."""
    try:
        return list(map(float, cells)) if _LETTERS_OF_REALS.fullmatch("".join(cells)) else None
    except ValueError:
        return None


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The mark that a file's numbers show. None if they leave it open or show both; "?" if a point would be it."""
    spelt = (_QUANTITY.fullmatch(narrow(cell)) for cell in cells if not isinstance(cell, Typed))
    marks = {_own_mark(match[2]) for match in spelt if match} - {None}
    if not marks and separator != ";":  # Spreadsheets write semicolons where the comma is the decimal mark.
        return "?"
    return marks.pop() if len(marks) == 1 else None


def respelt(cell: str, mark: str | None, unit: str) -> str:
    """A cell such as "1.200,5 m" in plain spelling, "1200.5 m". A bare number gets `unit`."""
    if (match := _QUANTITY.fullmatch(narrow(cell))) is None:
        return narrow(cell)
    sign, digits, exponent, own_unit = match.groups()
    if isinstance(cell, Typed) or exponent or not _TWO_READINGS.fullmatch(digits):
        mark = _own_mark(digits) or ("," if "," in digits else ".")
    elif mark is None or (mark == "?" and "," in digits):
        whole, rest = re.split("[.,]", digits)
        raise InputError(
            f"{cell!r} can be {whole}{rest} or {whole} and {rest} thousandths. "
            f"Write it without a thousands separator, or with one more decimal ({digits}0)."
        )
    whole, _, fraction = digits.partition("," if mark == "," else ".")
    if not re.fullmatch(r"\d*|\d{1,3}(\D\d{2,3})*\D\d{3}", whole) or not re.fullmatch(r"\d*", fraction):
        raise InputError(f"{cell!r:.40} is not a number. Write it like 1200.5.")
    return f"{sign}{re.sub('[^0-9]', '', whole)}.{fraction or 0}{exponent} {own_unit or unit}".strip()


def _own_mark(digits: str) -> str | None:
    """The decimal mark that one number shows by itself."""
    marks = re.findall("[.,]", digits)
    if not marks or _TWO_READINGS.fullmatch(digits):
        return None
    return str(marks[-1]) if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]
