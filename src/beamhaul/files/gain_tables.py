"""Channels or gains in a table: a matrix, or a list of entries."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from beamhaul.errors import InputError
from beamhaul.files.arrays import Array, Arrays, StoredArray, complex_from, in_memory, under
from beamhaul.files.cell_numbers import Numbers, in_batches
from beamhaul.files.cells import Row, Table, is_comment, parse_complex
from beamhaul.files.entries import entry_arrays, lists_entries
from beamhaul.files.labels import header_and_sample, label_columns
from beamhaul.files.tables import tables_in
from beamhaul.files.titles import is_phase, labelled_axis, parts_in, stem_of


def table_arrays(file: Path, format: str, encoding: str | None) -> Arrays:
    """format: as `format_of` names it. A matrix has the name of its file, or among several, that of its sheet."""
    tables = tables_in(file, format, encoding)
    with_numbers = [t for t in tables if any(parse_complex(cell) is not None for row in t.head for cell in row.cells)]
    if len(with_numbers) < 2:
        return _arrays((with_numbers or tables)[0], file.stem)
    arrays: Arrays = {}
    for table in with_numbers:
        found = _arrays(table, table.sheet)
        arrays |= found if table.sheet in found else under(f"{table.sheet}/", found)
    return arrays


def with_complex_axis(array: StoredArray, axes: Sequence[str], file: str) -> tuple[StoredArray, Sequence[str]]:
    """A matrix with its columns split in two: alternating for user,antenna,complex, else in halves.

    Where its titles have paired the parts already, the axis falls away.
    """
    if len(axes) != 3 or "complex" not in axes[1:] or len(array.shape) != 2:
        return array, axes
    if array.is_complex:
        return array, [axis for axis in axes if axis != "complex"]
    if array.shape[1] % 2:
        return array, axes
    rows = array.shape[0]
    return in_memory(array.whole(file).reshape((rows, -1, 2) if axes[2] == "complex" else (rows, 2, -1))), axes


def _arrays(table: Table, name: str) -> Arrays:
    header, sample = header_and_sample(table)
    if header and (polar := next(filter(is_phase, header.cells), None)):
        raise table.fault(header, f"the column {polar!r} holds phases. Give real and imaginary parts.")
    body = (row for row in table.rows() if row.line >= sample[0].line and not is_comment(row))
    if header and lists_entries(header):
        return entry_arrays(table, header, body)
    return {name: _matrix(table, header, sample, body)}


def _matrix(table: Table, header: Row | None, sample: list[Row], body: Iterable[Row]) -> StoredArray:
    usual = Counter(len(row.cells) for row in sample).most_common(1)[0][0]

    def uneven(row: Row) -> InputError:
        return table.fault(row, f"it has {len(row.cells)} cells, and other rows have {usual}. Make them equal.")

    labels = label_columns(table, header, sample)
    numbers = Numbers(table, [column for column in range(usual) if column not in labels])
    width, shortest = header.width if header else 0, sample[0]
    for batch in in_batches(body):
        if (widest := max(row.width for row in batch)) > usual:
            raise uneven(next(row for row in batch if row.width > usual))
        width, shortest = max(width, widest), min(shortest, *batch, key=lambda row: len(row.cells))
        numbers.add(batch)
    if len(shortest.cells) < min(width, usual):
        raise uneven(shortest)
    if header is not None and width > usual:
        raise table.fault(header, f"it has {width} titles, and the rows have {usual} cells. Make them equal.")
    places = [place for place, column in enumerate(numbers.columns) if column < width and not numbers.is_text(place)]
    if not places:
        raise InputError(f"{table.name} holds only labels. Give channels as numbers such as 0.3-1.2i.")
    values = numbers.values(places)
    if header is None:
        return in_memory(values)
    titles = [header[numbers.columns[place]] for place in places]
    return replace(in_memory(_paired(table, header, titles, values)), likely_axes=_likely_axes(header, titles))


def _paired(table: Table, header: Row, titles: list[str], values: Array) -> Array:
    real, imaginary = parts_in(titles)
    if not real or values.dtype.kind == "c":
        return values
    if odd := set(range(len(titles))) - (set(real) ^ set(imaginary)):
        raise table.fault(
            header, f"the column {titles[min(odd)]!r} is no real or imaginary part, as others are. Remove it."
        )
    if len(real) != len(imaginary):
        raise table.fault(header, f"it has {len(real)} real parts and {len(imaginary)} imaginary ones. Give pairs.")
    return complex_from(values[:, real], values[:, imaginary])


def _likely_axes(header: Row, titles: list[str]) -> tuple[str, ...]:
    """Whether users are the rows or the columns, where titles such as ue1 or "cell id" tell."""
    stem = stem_of(titles)
    of_columns = labelled_axis(stem) if stem else None
    labels = header.cells[: header.cells.index(titles[0])] if titles[0] else []
    of_rows = next(filter(None, (labelled_axis(re.split(r"[/\\]", title)[0]) for title in labels)), None)
    if of_columns == "user" or (of_columns is None and of_rows == "station"):
        return "station", "user"
    return ("user", "station") if of_columns or of_rows else ()
