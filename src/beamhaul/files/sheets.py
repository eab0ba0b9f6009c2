"""What the readers of workbooks share: cells as text, merged cells, and the limit on their number."""

import unicodedata
from collections.abc import Iterable
from pathlib import Path

from beamhaul.errors import InputError
from beamhaul.files.cells import Row, Table, Typed, without_lookalikes
from beamhaul.files.limits import MAX_SHEET_CELLS


def cell_text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Typed.of(value)
    return "" if value is None else unicodedata.normalize("NFC", without_lookalikes(str(value))).strip()


class Workbook:
    """Gathers the rows of one sheet after another. A small file can claim billions of cells, so they are counted."""

    def __init__(self, file: Path) -> None:
        self.tables: list[Table] = []
        self._file, self._cells = file, 0
        self._rows: dict[int, Row] = {}

    def count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > MAX_SHEET_CELLS:
            raise InputError(f"{self._file} has over {MAX_SHEET_CELLS:,} cells. Save the part that you need.")

    def add_row(self, line: int, cells: list[str]) -> None:
        self.count(len(cells) + 1)
        if any(cells):
            self._rows[line] = Row(line, cells)

    def end_sheet(self, title: str, merged: Iterable[tuple[int, int, int]], *, shown: bool) -> None:
        """merged: the column, and the first and last line, of each cell that spans rows. It holds for all of them."""
        by_line, self._rows = self._rows, {}
        rows = list(by_line.values())
        if not (rows and shown):
            return
        first, last = min(_indent(row) for row in rows), max(row.width for row in rows)
        self.count(len(rows) * (last - first))
        for row in rows:
            row.cells = (row.cells + [""] * (last - len(row.cells)))[first:last]
        for column, top, bottom in merged:
            self.count(bottom - top)
            if first <= column < last and top in by_line:
                for line in by_line.keys() & range(top + 1, bottom + 1):
                    by_line[line].cells[column - first] = by_line[top].cells[column - first]
        self.tables.append(Table(f"{self._file}, sheet {title!r}", rows.__iter__, row_word="row", sheet=title))


def _indent(row: Row) -> int:
    return next(place for place, cell in enumerate(row.cells) if cell)
