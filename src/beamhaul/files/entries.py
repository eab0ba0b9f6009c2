"""Channels or gains as a list with one entry a row, and a column for each axis."""

import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from beamhaul.files.arrays import Array, Arrays, StoredArray, are_parts, in_memory, paired, stacked
from beamhaul.files.cell_numbers import Numbers, in_batches
from beamhaul.files.cells import Row, Table, parse_complex
from beamhaul.files.limits import check_bytes
from beamhaul.files.titles import axis_in, is_fact, is_label, labelled_axis, parts_in, stem_of, without_part

# For each axis of the array: its name, and the columns that together give a row's place along it.
_Keys = list[tuple[str, list[int]]]


def lists_entries(header: Row) -> bool:
    """Whether its titles name two axes. A site beside its sector, above a matrix of users, names only one."""
    named = [axis for axis in map(axis_in, header.cells) if axis]
    stem = stem_of([title for title in header.cells if not (axis_in(title) or is_label(title) or is_fact(title))])
    if stem and labelled_axis(stem) not in (None, *named) and "slot" not in named:  # A matrix, with ue1, ue2.
        return False
    with_labels = {*named, *_label_axes(header).values()}
    return len(set(named)) > 1 or named.count("slot") > 1 or (with_labels >= {"user", "station"} and not stem)


def entry_arrays(table: Table, header: Row, body: Iterable[Row]) -> Arrays:
    """An array for each column of values. Entries that no row gives are NaN."""
    named = {column: axis for column, title in enumerate(header.cells) if (axis := axis_in(title))}
    labels = _label_axes(header)
    codes = {column: _Codes() for column in (*named, *labels)}
    numbers = Numbers(table, [column for column, title in enumerate(header.cells) if title and column not in codes])
    if not numbers.columns:
        raise table.fault(header, "it names only axes. Add a column of gains, or of real and imaginary parts.")
    for batch in in_batches(body):
        if long := next((row for row in batch if row.width > len(header.cells)), None):
            raise table.fault(long, "it has more cells than the header. Put decimal commas in quotation marks.")
        numbers.add(batch)
        for column, code in codes.items():
            code.add(row[column] for row in batch)
    # A column such as "cell" or "sector" may be an axis, or only say more about the row: it counts if it is needed.
    for axes in [named] * (len(set(named.values())) > 1 or not labels) + [dict(sorted((named | labels).items()))]:
        keys = _keys(axes)
        shape, flat = _places(table, numbers, keys, codes)
        if (again := _first_repeat(flat, math.prod(shape))) is None:
            return _arrays(header, numbers, tuple(axis for axis, _ in keys), shape, flat)
    row = Row(numbers.lines[again or 0], [])
    raise table.fault(row, "an earlier row gives the same entry. Remove one, or add a column named slot.")


class _Codes:
    """A column of labels, each as the number of its first appearance."""

    def __init__(self) -> None:
        self.labels, self.rows = dict[str, int](), array("i")

    def add(self, cells: Iterable[str]) -> None:
        self.rows.extend(self.labels.setdefault(cell, len(self.labels)) for cell in cells)

    def positions(self) -> Array:
        """The place of each row along the axis: numbers in rising order, names in order of appearance."""
        numbers = [number.real for number in map(parse_complex, self.labels) if number is not None]
        rows = np.frombuffer(self.rows, np.intc)
        return (
            np.unique(numbers, return_inverse=True)[1].astype(np.intc)[rows]
            if len(numbers) == len(self.labels)
            else rows
        )


def _label_axes(header: Row) -> dict[int, str]:
    unnamed = {column: title for column, title in enumerate(header.cells) if is_label(title) and not axis_in(title)}
    return {column: axis for column, title in unnamed.items() if (axis := labelled_axis(title))}


def _keys(axes: dict[int, str]) -> _Keys:
    keys: _Keys = []
    for column, axis in axes.items():
        if joint := next((columns for name, columns in keys if name == axis != "slot"), None):
            joint.append(column)
        else:
            keys.append((axis, [column]))
    return keys


def _places(table: Table, numbers: Numbers, keys: _Keys, codes: dict[int, _Codes]) -> tuple[tuple[int, ...], Array]:
    """The array's shape, and each row's place in it, flattened."""
    shape: tuple[int, ...] = ()
    flat = np.zeros(len(numbers.lines), np.int64)
    for _, columns in keys:
        for column in columns:
            if "" in codes[column].labels:
                row = Row(numbers.lines[codes[column].rows.index(codes[column].labels[""])], [])
                raise table.fault(row, f"column {column + 1} is empty. Give every row its place on each axis.")
        along = codes[columns[0]].positions()
        for further in (codes[column].positions() for column in columns[1:]):
            along = np.unique(along.astype(np.int64) * (further.max() + 1) + further, return_inverse=True)[1]
        shape += (int(along.max()) + 1,)
        size = math.prod(shape) * len(numbers.columns) * np.dtype(complex).itemsize
        check_bytes(f"{table.name} as an array", size, remedy="Check its columns of indices.")
        flat *= shape[-1]
        flat += along
    return shape, flat


def _first_repeat(flat: Array, size: int) -> int | None:
    given = np.zeros(size, bool)
    given[flat] = True
    if np.count_nonzero(given) == len(flat):
        return None
    is_first = np.zeros(len(flat), bool)
    is_first[np.unique(flat, return_index=True)[1]] = True
    return int(is_first.argmin())


def _arrays(header: Row, numbers: Numbers, axes: tuple[str, ...], shape: tuple[int, ...], flat: Array) -> Arrays:
    titles = [header[column] for column in numbers.columns]
    real, imaginary = parts_in(titles)
    found: dict[int, StoredArray] = {}
    for place in range(len(titles)):
        if numbers.has_number[place] or place in (*real, *imaginary):
            values = numbers.values([place])[:, 0]
            entries = np.full(shape, np.nan, values.dtype)
            entries.flat[flat] = values
            found[place] = in_memory(entries, axes)
    arrays = {titles[place].lower(): each for place, each in found.items()}
    series = dict(zip(map(titles.__getitem__, found), found.values(), strict=True))
    if (
        real
        and len(real) == len(imaginary)
        and all(are_parts(found[r], found[i]) for r, i in zip(real, imaginary, strict=True))
    ):
        series = {}
        for one, other in zip(real, imaginary, strict=True):
            names = titles[one].lower(), titles[other].lower()
            arrays |= {name: replace(arrays[name], offered=False) for name in names}
            arrays[",".join(names)] = series[without_part(titles[one])] = paired(found[one], found[other])
    return _with_series(arrays, series, axes)


def _with_series(arrays: Arrays, series: Arrays, axes: Sequence[str]) -> Arrays:
    """Columns such as h1, h2, h3 are one more axis: the one that their titles name, or the antennas."""
    if (stem := stem_of(list(series))) is None or (stack := stacked(list(series.values()), (len(series),))) is None:
        return arrays
    axis = axis_in(stem.strip(" _-")) or labelled_axis(stem) or ("antenna" if stack.is_complex else None)
    if axis is None or axis in axes:
        return arrays
    parts = {name: replace(each, offered=False) for name, each in arrays.items()}
    return parts | {f"{stem.strip(' _-').lower() or 'columns'}*": replace(stack, axis_names=(axis, *axes))}
