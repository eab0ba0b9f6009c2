"""The cells of a table as an array, a batch at a time, so that only the numbers take memory."""

import math
from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.arrays import Array
from beamhaul.files.cells import Row, Table, is_missing, parse_complex, refuse_formula

_BATCH_CELLS = 50_000


def in_batches(rows: Iterable[Row]) -> Iterator[list[Row]]:
    batch, cells = list[Row](), 0
    for row in rows:
        batch.append(row)
        if (cells := cells + len(row.cells)) >= _BATCH_CELLS:
            yield batch
            batch, cells = [], 0
    if batch:
        yield batch


class Numbers:
    """Gathers some columns of a table. An empty cell is NaN, and so is one that is no number, which is noted."""

    def __init__(self, table: Table, columns: list[int]) -> None:
        self.columns, self.lines = columns, array("I")
        self.has_number, self.has_stray = np.zeros((2, len(columns)), bool)
        """[column]. A stray is a cell that is neither a number nor a word, such as 1.2.3 or #DIV/0!."""
        self._table, self._first_bad = table, dict[int, tuple[int, str]]()
        self._bytes, self._dtype = bytearray(), np.dtype(np.float64)

    def add(self, rows: list[Row]) -> None:
        if not self.columns:
            return
        padding = [""] * (self.columns[-1] + 1)
        padded = (row.cells if len(row.cells) >= len(padding) else row.cells + padding for row in rows)
        cells = [own[column] for own in padded for column in self.columns]
        values = self._converted(cells, rows)
        if values.dtype.kind == "c" and self._dtype.kind != "c":
            self._bytes, self._dtype = bytearray(np.frombuffer(self._bytes).astype(complex).data), values.dtype
        self._bytes += values.astype(self._dtype).tobytes()
        self.has_number |= ~np.isnan(values).reshape(len(rows), -1).all(axis=0)
        self.lines.extend(row.line for row in rows)

    def is_text(self, place: int) -> bool:
        """Whether the column at this place holds names or remarks, and no number."""
        return place in self._first_bad and not (self.has_number[place] or self.has_stray[place])

    def values(self, places: list[int]) -> Array:
        """[row, place]; real if no cell has an imaginary part. A cell that is no number is refused."""
        if bad := [self._first_bad[place] for place in places if place in self._first_bad]:
            line, cell = min(bad, key=lambda each: each[0])
            try:
                refuse_formula(cell)
                raise InputError(f"{cell!r:.40} is not a number. Write it like 0.25, -1.5e-7 or 0.3-1.2i.")
            except InputError as error:
                raise self._table.fault(Row(line, []), str(error)) from None
        values = np.frombuffer(self._bytes, self._dtype).reshape(len(self.lines), len(self.columns))
        in_a_row = places == list(range(places[0], places[-1] + 1))
        values = values[:, places[0] : places[-1] + 1] if in_a_row else values[:, places]
        return values if values.dtype.kind != "c" or values.imag.any() else values.real

    def _converted(self, cells: list[str], rows: list[Row]) -> Array:
        if "_" not in "".join(cells):  # Python reads 1_2 as 12.
            try:
                return np.fromiter(map(float, cells), float, len(cells))
            except ValueError:
                pass
        meaning = {cell: math.nan if is_missing(cell) else parse_complex(cell) for cell in set(cells)}
        if bad := {cell for cell, number in meaning.items() if number is None}:
            meaning |= dict.fromkeys(bad, math.nan)
            for at in (at for at, cell in enumerate(cells) if cell in bad):
                row, place = divmod(at, len(self.columns))
                self._first_bad.setdefault(place, (rows[row].line, cells[at]))
                self.has_stray[place] |= not cells[at][0].isalpha()
        values = np.fromiter(map(meaning.__getitem__, cells), complex, len(cells))
        return values if values.imag.any() else values.real
