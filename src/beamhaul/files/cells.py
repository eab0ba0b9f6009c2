"""Rows of cells, whether from text, a sheet or a map's features, and the ways in which a cell spells a number."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from beamhaul.errors import BeamhaulWarning, InputError

_REAL = r"(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(rf"[-+]?{_REAL}(?:[-+]{_REAL}?[ij])?|[-+]?{_REAL}[ij]", re.IGNORECASE)
_DECIMAL = r"\d++(?:\.\d*+)?(?:e[-+]?\d+)?"
# As NumPy and MATLAB write numbers, which is nearly every cell of a large file.
_PLAIN_NUMBER = re.compile(rf"-?{_DECIMAL}(?:[-+]{_DECIMAL}[ij])?|\(-?{_DECIMAL}[-+]{_DECIMAL}j\)", re.ASCII)
_IMAGINARY_UNIT = re.compile(r"\*?(?:im|[ij])$", re.IGNORECASE)
_SPACED_SIGN = re.compile(r"\s*([-+])\s+|\s+([-+])(?=\S*[ij]\)?$)")
_LOOKALIKES = {"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u200b": ""}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#+")
_SUMMARY_WORDS = frozenset(("total", "totals", "grand total", "sum", "average", "mean"))
_MISSING = frozenset(("", "na", "n/a", "#n/a", "null", "none", "nan", "-"))
# The start of a table, from which its header and labels are told.
_HEAD_ROWS, _HEAD_CELLS, _HEAD_LEAST_ROWS = 1000, 100_000, 8
# No number is spelt longer, and patterns would take long over a longer cell.
LONGEST_NUMBER = 200


class Typed(str):
    """A cell that its file holds as a number, so that no locale has a say in it."""

    __slots__ = ()

    @classmethod
    def of(cls, number: float) -> "Typed":
        return cls(repr(number).removesuffix(".0"))


@dataclass(slots=True)
class Row:
    line: int
    cells: list[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """Without the empty cells at its end."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width


@dataclass(frozen=True)
class Table:
    """The rows that are not empty, with trimmed cells. They are made one by one, since a list takes 30 times the text.

    name: what messages call it. separator: " " for any run of blanks. row_word: what messages call a row.
    """

    name: str
    source: Callable[[], Iterable[Row]]
    separator: str = ","
    row_word: str = "line"
    sheet: str = ""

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
            if count > 1 and _first_word(row).lower() in _SUMMARY_WORDS:
                held.append(row)
                continue
            if held:
                yield from held
                held.clear()
            yield row
        for row in held if warn else ():
            self.warn(f"{self.row_word} {row.line}, {_first_word(row)!r}, was left out.")

    def fault(self, row: Row, cause_and_remedy: str) -> InputError:
        return InputError(f"{self.name}, {self.row_word} {row.line}: {cause_and_remedy}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.name}: {message}", BeamhaulWarning, stacklevel=3)


def _first_word(row: Row) -> str:
    return next(filter(None, row.cells), "").rstrip(":")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_comment(row: Row) -> bool:
    if not (first := row.cells[0]).startswith(("#", "%", "```")):
        return False
    return not (is_missing(first) or (len(row.cells) > 1 and _SPREADSHEET_ERROR.fullmatch(first)))


def without_lookalikes(text: str) -> str:
    """With plain minus signs and blanks, in place of those that word processors set."""
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    return text


def narrow(text: str) -> str:
    """Full-width letters, digits and brackets, as East Asian keyboards type them, in their plain form."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def parse_complex(cell: str) -> complex | None:
    """A number such as "1.5", "1,5", "1e-3 - 2i" or "(1+2j)", or None. A comma is a decimal mark."""
    if _PLAIN_NUMBER.fullmatch(cell):
        return complex(cell.replace("i", "j"))
    if len(cell) > LONGEST_NUMBER:
        return None
    text = _SPACED_SIGN.sub(r"\1\2", narrow(cell).lstrip("'").strip("() "))
    text = _IMAGINARY_UNIT.sub("j", text.replace("+-", "-"))
    if cell.startswith("(") and not text.endswith("j"):
        return None  # Brackets around a real number may be an accountant's minus sign.
    return complex(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def refuse_formula(cell: str) -> None:
    if cell.startswith("="):
        raise InputError(
            f"{cell!r:.40} is a formula with no stored value, and beamhaul runs none. "
            "Open the file in a spreadsheet program, recalculate it, and save it."
        )
