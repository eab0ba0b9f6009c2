"""Channels or gains in a table: a matrix with any titles and labels around it, or a list with one entry a row."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.arrays import Array, Arrays, StoredArray, complex_from, in_memory, under
from beamhaul.files.axes import axis_of
from beamhaul.files.cells import UNIT, Row, Table, is_missing, parse_complex, plain_reals, refuse_formula, words_of
from beamhaul.files.columns import field_of
from beamhaul.files.limits import check_bytes
from beamhaul.files.tables import tables_in

_NUMBERING = "ids?|idx|index|identifier|identity|name|label|no|nr|num|number|code|key|row|unnamed"
_WHICH = "physical|global|local|serving|best"
_WORDS_OF_AXIS = {
    "station": "cell|sector|site|(?:base)?station|tower|[eg]n(?:ode)?b|node|bt?s|ap|rr?u|rrh|trp|tx|[pen]?ci|[en]?cgi",
    "user": "user|ue|rx|terminal|subscriber|device|imsi|rnti",
}
_LABEL = f"{_WHICH}|{'|'.join(_WORDS_OF_AXIS.values())}|{_NUMBERING}|cid|tac|lac|mcc|mnc|plmn"
# Facts about a station or a user, and sums over a row, which stand beside gains in a planner's table.
_FACT = (
    "azimuth|bearing|height|altitude|elevation|(?:down)?tilt|band|(?:e|nr)?arfcn|freq|frequency|distance|timestamp|"
    "mean|average|avg|total|sum|max|min|median|server"
)
_ABOUT_A_FACT = f"{_FACT}|{_LABEL}|{UNIT}|antenna|carrier|gain|path|loss|d|b|db|[kmg]|[kmg]?hz|in|of"
_PARTS = (("real|re", "imaginary|imag|img|im"), ("i", "q"))
# Smaller whole numbers are as likely to be amplitudes that were typed by hand, and larger ones are no gains.
_LEAST_ID, _SURE_ID = 10, 1000


def table_arrays(file: Path, format: str, encoding: str | None) -> Arrays:
    """format: as `format_of` names it. A matrix has the name of its file, or among several, that of its sheet."""
    tables = tables_in(file, format, encoding)
    filled = [table for table in tables if any(_has_number(row.cells) for row in table.head)]
    if len(filled) < 2:
        return _arrays((filled or tables)[0], file.stem)
    arrays: Arrays = {}
    for table in filled:
        found = _arrays(table, table.sheet)
        arrays |= found if table.sheet in found else under(f"{table.sheet}/", found)
    return arrays


def says_channels(table: Table) -> bool:
    """Whether complex numbers, or titles that name parts or both axes, say that it holds channels or gains."""
    header, sample = _header_and_sample(table)
    if any((parse_complex(cell) or 0).imag for row in sample for cell in row.cells if cell[-1:] in "ijm)"):
        return True
    titles = header.cells if header else []
    series = _stem([title for title in titles if not _is_label(title) and not _is_fact(title)])
    return bool(_entry_axes(titles, sample) or _parts(titles)[0] or (series and _labelled_axis(series)))


def is_plain_matrix(table: Table) -> bool:
    """Whether its rows hold nothing but numbers, after any name of their own. Other rows are records, as of sites."""
    sample = _header_and_sample(table)[1]
    names = [row[0] for row in sample if not _has_number([row[0]])]
    others = (cell for row in sample for cell in row.cells[1:])
    return len({*names}) == len(names) and all(is_missing(cell) or _has_number([cell]) for cell in others)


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
    header, sample = _header_and_sample(table)
    if header is None and len(sample) > 1 and _numbers_the_columns(table, sample):
        header, sample = sample[0], sample[1:]
    if not sample:
        raise InputError(f"{table.name} holds no rows of numbers. Give channels as numbers such as 0.3-1.2i.")
    usual = Counter(len(row.cells) for row in sample).most_common(1)[0][0]
    width = max(row.width for row in ([header] if header else []) + sample)
    titles = [header[column] if header else "" for column in range(width)]
    if polar := next((title for title in titles if {"phase", "angle", "arg"} & {*words_of(title)}), None):
        raise InputError(f"{table.name}: the column {polar!r} holds phases. Give real and imaginary parts.")

    def body(least: int, most: int) -> Iterator[Row]:
        for row in table.rows():
            if row.line >= sample[0].line and not row.is_comment:
                if len(row.cells) < least or any(row.cells[most:]):
                    raise table.fault(
                        row.line, f"it has {len(row.cells)} cells, and others have {most}. Make them equal."
                    )
                yield row

    filled = [column for column in range(width) if not _is_text(_cells(sample, [column]))]
    if header and (readings := _entry_axes(titles, sample)):
        return _entries(table, titles, readings, [at for at in filled if titles[at]], body(0, header.width))
    if header and header.width > usual:
        raise table.fault(header.line, f"it has {header.width} titles, and the rows {usual} cells. Make them equal.")
    labels = _label_columns(table, titles, sample, titled=header is not None)
    if not (columns := [column for column in filled if column not in labels and column < usual]):
        raise InputError(f"{table.name} holds only labels. Give channels as numbers such as 0.3-1.2i.")
    values = _numbers(table, body(min(width, usual), min(width, usual)), columns)
    own = [titles[column] for column in columns]
    real, imaginary = _parts(own)
    if real and values.dtype.kind != "c":
        if len(real) != len(imaginary) or {*real} ^ {*imaginary} != {*range(len(own))}:
            raise InputError(f"{table.name}: only some columns are pairs of real and imaginary parts. Remove the rest.")
        values = complex_from(values[:, real], values[:, imaginary])
    return {name: replace(in_memory(values), likely_axes=_likely_axes(titles[: columns[0]], own))}


def _numbers(table: Table, rows: Iterable[Row], columns: list[int]) -> Array:
    """[row, column]; real if no cell has an imaginary part. An empty cell is NaN."""

    def number(row: Row, cell: str) -> complex:
        if (value := math.nan if is_missing(cell) else parse_complex(cell)) is not None:
            return value
        try:
            refuse_formula(cell)
            raise InputError(f"{cell!r:.40} is not a number. Write it like 0.25, -1.5e-7 or 0.3-1.2i.")
        except InputError as error:
            raise table.fault(row.line, str(error)) from None

    def numbers(row: Row) -> Sequence[complex]:
        cells = [row[column] for column in columns]
        return plain_reals(cells) or [number(row, cell) for cell in cells]

    values = np.fromiter(chain.from_iterable(map(numbers, rows)), complex)
    return (values if values.imag.any() else values.real.copy()).reshape(-1, len(columns))


# A list of entries.


def _entry_axes(titles: list[str], sample: list[Row]) -> list[dict[int, str]]:
    """The ways in which columns may give a row's place along axes, the plainest first; none for a matrix.

    A column such as "cell" may be an axis, or only say more about the row. One with gains in it is a station's,
    whatever that station is called.
    """
    named, labelled = dict[int, str](), dict[int, str]()
    for column, title in enumerate(titles):
        axis = _axis_in(title) or (_is_label(title) and _labelled_axis(title))
        numbers = (parse_complex(row[column]) or 0 for row in sample)
        if axis and (axis in ("slot", "subband") or all(n == abs(n) and n.real % 1 == 0 for n in numbers)):
            (named if _axis_in(title) else labelled)[column] = axis
    axes, both = list(named.values()), dict(sorted((named | labelled).items()))
    series = _stem(
        [title for at, title in enumerate(titles) if not (at in named or _is_label(title) or _is_fact(title))]
    )
    if series and _labelled_axis(series) not in (None, *axes) and "slot" not in axes:  # A matrix, with ue1, ue2.
        return []
    if len(set(axes)) > 1 or axes.count("slot") > 1:
        return [named] * (len(set(axes)) > 1) + [both]
    repeats = len(titles) == len(both) + 1 or any(len({*_cells(sample, [at])}) < len(sample) for at in [*both][:1])
    return [both] * ({*both.values()} >= {"user", "station"} and repeats and not series)


def _entries(
    table: Table, titles: list[str], readings: list[dict[int, str]], filled: list[int], rows: Iterable[Row]
) -> Arrays:
    """An array for each column of values. Entries that no row gives are NaN."""
    if not (columns := [column for column in filled if column not in readings[-1]]):
        raise InputError(f"{table.name} names only axes. Add a column of gains, or of real and imaginary parts.")
    lines, keys = array("q"), {column: (dict[str, int](), array("i")) for column in readings[-1]}

    def noting_keys() -> Iterator[Row]:
        for row in rows:
            lines.append(row.line)
            for column, (labels, codes) in keys.items():
                if not row[column] and column in readings[0]:
                    raise table.fault(row.line, f"column {column + 1} is empty. Give every row its place on each axis.")
                codes.append(labels.setdefault(row[column], len(labels)))
            yield row

    values = _numbers(table, noting_keys(), columns)
    places = {column: _order(list(labels))[np.asarray(codes)] for column, (labels, codes) in keys.items()}
    for reading in readings:
        axes, index = _index(reading, places)
        shape = tuple(int(along.max()) + 1 for along in index)
        size = math.prod(shape) * len(columns) * np.dtype(complex).itemsize
        check_bytes(f"{table.name} as an array", size, remedy="Check its columns of indices.")
        firsts = np.unique(flat := np.ravel_multi_index(index, shape), return_index=True)[1]
        if len(firsts) == len(lines):
            entries = np.full((len(columns), *shape), np.nan, values.dtype)
            entries.reshape(len(columns), -1)[:, flat] = values.T
            return _named_entries([titles[column] for column in columns], entries, axes)
    again = lines[int(np.setdiff1d(np.arange(len(lines)), firsts)[0])]
    raise table.fault(again, "an earlier row gives the same entry. Remove one, or add a column named slot.")


def _order(labels: list[str]) -> Array:
    """The place of each label along its axis: numbers in rising order, names in order of appearance."""
    numbers = [number.real for number in map(parse_complex, labels) if number is not None]
    return np.unique(numbers, return_inverse=True)[1] if len(numbers) == len(labels) else np.arange(len(labels))


def _index(reading: dict[int, str], places: dict[int, Array]) -> tuple[tuple[str, ...], list[Array]]:
    """The axes, and each row's place along each. Columns of one axis, such as site and sector, give it together."""
    axes, index = list[str](), list[Array]()
    for column, axis in reading.items():
        if axis in axes and axis != "slot":
            joint = index[axes.index(axis)] * (places[column].max() + 1) + places[column]
            index[axes.index(axis)] = np.unique(joint, return_inverse=True)[1]
        else:
            axes, index = [*axes, axis], [*index, places[column]]
    return tuple(axes), index


def _named_entries(titles: list[str], entries: Array, axes: tuple[str, ...]) -> Arrays:
    """Real and imaginary parts are paired. Columns such as h1, h2, h3 are one more axis: theirs, or the antennas."""
    found = {title.lower(): each if each.imag.any() else each.real for title, each in zip(titles, entries, strict=True)}
    (real, imaginary), offered = _parts(titles), found
    if real and len(real) == len(imaginary):
        pairs = zip(real, imaginary, strict=True)
        offered = {f"{titles[r]},{titles[i]}".lower(): complex_from(entries[r].real, entries[i].real) for r, i in pairs}
    arrays = {name: replace(in_memory(each, axes), offered=name in offered) for name, each in (found | offered).items()}
    if series := _stem(list(offered)):
        stem, stack = _without(series.partition(",")[0], "real|re|i"), np.stack(list(offered.values()))
        axis = _axis_in(stem) or _labelled_axis(stem) or ("antenna" if stack.dtype.kind == "c" else None)
        if axis and axis not in axes:
            parts = {name: replace(each, offered=False) for name, each in arrays.items()}
            return parts | {f"{stem or 'columns'}*": in_memory(stack, (axis, *axes))}
    return arrays


# The titles and labels around a matrix. Where numbers may be either labels or values, the user is asked.


def _header_and_sample(table: Table) -> tuple[Row | None, list[Row]]:
    """The row of titles, if there is one, and the first rows of numbers. Others before those are a title or units."""
    rows = table.head
    first = next((place for place, row in enumerate(rows) if _holds_numbers(row)), len(rows))
    sample = [row for row in rows[first:] if not row.is_comment]
    above = next((row for row in rows[:first][::-1] if not row.holds_units), None)
    if above is None or above.width < max([2, *(row.width - 1 for row in sample)]):
        return None, sample
    return Row(above.line, [above[0].lstrip("#% "), *above.cells[1:]]), sample


def _holds_numbers(row: Row) -> bool:
    """Whether a row is data. One bad cell must not make a title of it, and so drop it in silence."""
    if row.is_comment or not (cells := [cell for cell in row.cells if not is_missing(cell)]):
        return not row.is_comment and not {*row.cells} <= {"", "-"}
    numbers = sum(bool(re.match(r"[-+(\['. ]*\d++(?!_)", cell)) or _has_number([cell]) for cell in cells)
    # A few values may follow several names, but the year that ends a title is none.
    return numbers > 0 and (2 * numbers >= len(cells) - 1 or (_has_number(cells[-1:]) and not cells[-1].isdecimal()))


def _numbers_the_columns(table: Table, sample: list[Row]) -> bool:
    """Whether the first row holds the numbers of the columns: 0, 1, 2, as pandas writes them, or ids."""
    cells = sample[0].cells[: sample[0].width]
    first = next((place for place, cell in enumerate(cells) if _has_number([cell])), len(cells))
    own, rest = cells[first:], _cells(sample[1:], range(first, len(cells)))
    if not own or not all(map(str.isdecimal, own)):
        return False
    if first and (_counts(own) or (_is_corner(cells[0]) and (cells[0] or _stands_out(own, rest)))):
        return True
    return _are_labels(table, f"{table.row_word} {sample[0].line}", own, rest, may_count=not first)


def _label_columns(table: Table, titles: list[str], sample: list[Row], *, titled: bool) -> set[int]:
    """The columns of numbers that are no values."""
    numeric = [column for column in range(len(titles)) if _has_number(_cells(sample, [column]))]
    ids = {at for at in numeric if _is_label(titles[at]) and all(map(_is_id, _cells(sample, [at])))}
    facts = {column for column in numeric if _is_fact(titles[column])} - ids
    if ids | facts >= set(numeric):
        ids, facts = set(), set()
    for column in sorted(facts):
        table.warn(f"the column {titles[column]!r} is left out. If it holds gains or channels, give it a number.")
    labels = ids | facts | {at for at, title in enumerate(titles) if at not in numeric and _is_label(title)}
    labels |= {0} if titled and _is_corner(titles[0]) else set()
    values = [column for column in numeric if column not in labels]
    # Among stations with names and whole losses, "Tower" may be one more.
    if _labelled_axis(titles[0]) == "user" and not _stem([titles[at] for at in values]):
        for at in ids if all(map(_is_id, _cells(sample, values))) else ():
            if re.fullmatch(_WORDS_OF_AXIS["station"], titles[at].lower()):
                raise _ask(table, f"the column {titles[at]!r}", sample[0][at])
    for at in dict.fromkeys(values[:2] + values[-1:]):
        others = [other for other in values if other != at and other not in labels]
        own, where = _cells(sample, [at]), f"the column {titles[at]!r}" if titles[at] else f"column {at + 1}"
        if _are_labels(table, where, own, _cells(sample, others), may_count=at == 0):
            labels.add(at)
        elif _stem([titles[other] for other in others]) and not re.search(r"\d", titles[at]) and all(map(_is_id, own)):
            raise _ask(table, where, own[0])
    for at in (at for at in values if any(re.fullmatch(_FACT, word) for word in words_of(titles[at]))):
        if not re.search(r"\d", titles[at]):
            table.warn(f"the column {titles[at]!r} is read as gains or channels. If it holds none, remove it.")
    return labels


def _are_labels(table: Table, where: str, own: list[str], others: list[str], *, may_count: bool) -> bool:
    stands_out = _stands_out(own, others)
    if may_count and len(own) > 1 and _counts(own) and (stands_out or not _are_whole(others)):
        table.warn(f"{where} only counts up, so it was taken for labels. If it is data, write 1 as 1.0.")
        return True
    if stands_out:
        raise _ask(table, where, own[0])
    return False


def _ask(table: Table, where: str, cell: str) -> InputError:
    return InputError(
        f"{table.name}: {where} holds whole numbers such as {cell:.20}, which may be labels. If they are, remove them, "
        f"or put 'id' at their head. If they are values, write {cell:.20} as {cell:.20}.0."
    )


def _stands_out(cells: list[str], others: list[str]) -> bool:
    """Whether whole numbers look like ids beside the other cells, by two signs or more."""
    if not all(map(str.isdecimal, cells)):
        return False
    own = np.array([float(cell) for cell in cells])
    numbers = np.array([number for number in map(parse_complex, others) if number is not None], complex)
    if not (rest := numbers[np.isfinite(numbers)].real).size or not np.isfinite(own).all() or not own.any():
        return False
    low, high = rest.min(), rest.max()
    if high <= -_LEAST_ID and not numbers.imag.any():  # Beside gains in dB.
        return True
    margin = min(high - low, _SURE_ID)
    signs = (
        own.min() > high or own.max() < low or own.max() > high + margin or own.min() < low - margin,
        not _are_whole(others),
        len(own) > 2 and (np.diff(own) == 1).all(),
        own.min() >= _SURE_ID > high,
    )
    return bool(len(own) > 1 and own.max() >= _LEAST_ID and sum(map(bool, signs)) > 1)


def _cells(rows: Sequence[Row], columns: Sequence[int]) -> list[str]:
    return [row[column] for row in rows for column in columns]


def _has_number(cells: Iterable[str]) -> bool:
    return any(parse_complex(cell) is not None for cell in cells)


def _is_text(cells: list[str]) -> bool:
    """Names or remarks. A stray such as 1.2.3 or #DIV/0! is neither."""
    words = [cell for cell in cells if not is_missing(cell)]
    return bool(words) and all(word[0].isalpha() for word in words) and not _has_number(words)


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(start + n) for n in range(len(cells))] for start in (0, 1))


def _is_id(cell: str) -> bool:
    return cell.isdecimal() or is_missing(cell) or cell[0].isalpha()


def _are_whole(cells: list[str]) -> bool:
    return all(_is_id(cell.lstrip("+-")) for cell in cells)


# What a title says.


def _axis_in(title: str) -> str | None:
    """The axis that a title such as "user" or "antenna_id" names. A path is more often that of a file."""
    axis = axis_of(re.sub("_?(id|idx|index)$", "", "_".join(words_of(title))))
    return None if axis == "path" else axis


def _is_label(title: str) -> bool:
    """Whether it stands above the rows' names or numbers, as "cell id", "PCI" or "#" do, and "cell 7" does not."""
    joined = "".join(words_of(re.sub(r"^Unnamed: \d+.*|[/\\].*", "", title)))
    return bool(re.fullmatch(f"(?:{_LABEL}){{1,5}}", joined)) or (not joined and title.startswith(("#", "Unnamed")))


def _is_corner(title: str) -> bool:
    return not title or _is_label(title) or _axis_in(re.split(r"[/\\]", title)[0]) is not None


def _labelled_axis(title: str) -> str | None:
    """Station or user, where a title such as "PCI", "cell id" or "ue3" begins with a word for one."""
    joined = "".join(words_of(re.split(r"[/\\]", title)[0]))
    patterns = {axis: rf"(?:{_WHICH})?(?:{words})s?(?:{_NUMBERING}|\d)*" for axis, words in _WORDS_OF_AXIS.items()}
    return next((axis for axis, pattern in patterns.items() if re.fullmatch(pattern, joined)), None)


def _is_fact(title: str) -> bool:
    """Whether all of it names a fact, as "antenna height (m)" does, and a station called "Max Planck" does not."""
    words = words_of(re.sub(r"[(\[].*[)\]]$", "", title))
    is_other = any(re.fullmatch(_FACT, word) for word in words) and not _without(" ".join(words), _ABOUT_A_FACT)
    return is_other or field_of(title) not in (None, "name", "site")


def _likely_axes(labels: list[str], titles: list[str]) -> tuple[str, ...]:
    """Whether users are the rows or the columns, where titles such as ue1 or "cell id" tell."""
    of_columns, of_rows = _labelled_axis(_stem(titles) or ""), next(filter(None, map(_labelled_axis, labels)), None)
    if of_columns == "user" or (of_columns is None and of_rows == "station"):
        return "station", "user"
    return ("user", "station") if of_columns or of_rows else ()


def _stem(titles: Sequence[str]) -> str | None:
    """What two or more titles that differ only in their numbers have in common: "ue" of ue1 and ue2."""
    stems = {re.sub(r"\d+", "", title) if re.search(r"\d", title) else None for title in titles}
    return stems.pop() if len(stems) == 1 and len(titles) > 1 else None


def _without(title: str, pattern: str) -> str:
    return " ".join(word for word in words_of(title) if not re.fullmatch(pattern, word))


def _parts(titles: Sequence[str]) -> tuple[list[int], list[int]]:
    """The places of the real parts, and of the imaginary ones in the order that matches them. hre1 and realh count."""
    for names in _PARTS:
        rests = [[_without(title, f"[hgw]?(?:{part})|(?:{part})(?:h|part)") for title in titles] for part in names]
        real, imaginary = (
            {at: rest for at, rest in enumerate(each) if rest != " ".join(words_of(titles[at]))} for each in rests
        )
        if real and imaginary:
            place_of = {rest: place for place, rest in imaginary.items()}
            by_name = len(place_of) == len(imaginary) and sorted(place_of) == sorted(real.values())
            return list(real), [place_of[rest] for rest in real.values()] if by_name else list(imaginary)
    return [], []
