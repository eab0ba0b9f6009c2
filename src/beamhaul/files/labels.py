"""Which rows and columns of a matrix are its titles and labels. Where numbers may be either, the user is asked."""

import re
from collections.abc import Sequence

import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.cells import Row, Table, is_comment, is_missing, parse_complex
from beamhaul.files.columns import holds_units
from beamhaul.files.titles import axis_in, is_fact, is_label, stem_of

_LIKE_A_NUMBER = re.compile(r"[-+(\['. ]*\d++(?!_)")
_WHOLE = re.compile(r"[-+]?\d*")
# Smaller whole numbers are as likely to be amplitudes that were typed by hand, and larger ones are no gains.
_LEAST_ID, _SURE_ID = 10, 1000


def header_and_sample(table: Table) -> tuple[Row | None, list[Row]]:
    """The row of titles, if there is one, and the first rows of numbers. Others before those are a title or units."""
    rows = table.head
    if (first := next((place for place, row in enumerate(rows) if _holds_numbers(row)), None)) is None:
        raise InputError(f"{table.name} holds no rows of numbers. Give channels as numbers such as 0.3-1.2i.")
    body = [row for row in rows[first:] if not is_comment(row)]
    above = rows[first - 1 - (first > 1 and holds_units(rows[first - 1]))] if first else None
    if above is not None and above.width < max(max(row.width for row in body) - 1, 2):
        above = None
    if len(body) > 1 and _numbers_the_columns(table, body, titled=above is not None):
        return body[0], body[1:]
    return (above and Row(above.line, [above[0].lstrip("#% "), *above.cells[1:]])), body


def label_columns(table: Table, header: Row | None, sample: list[Row]) -> set[int]:
    """The columns of numbers that are no values."""
    width = max(row.width for row in sample)
    titles = [header[column] if header else "" for column in range(width)]
    numeric = [column for column in range(width) if any(parse_complex(row[column]) is not None for row in sample)]
    labels = {column for column in numeric if is_label(titles[column]) and _are_whole(_cells(sample, [column]))}
    facts = {column for column in numeric if is_fact(titles[column])}
    if labels | facts >= set(numeric):
        labels, facts = set(), set()
    for column in sorted(facts - labels):
        table.warn(f"the column {titles[column]!r} is left out. If it holds gains or channels, give it a number.")
    labels |= facts | {column for column in range(width) if column not in numeric and is_label(titles[column])}
    if header is not None and _is_corner(header[0]):
        labels.add(0)
    values = [column for column in numeric if column not in labels]
    for column in dict.fromkeys(values[:2] + values[-1:]):
        others = [other for other in values if other != column and other not in labels]
        own, rest = _cells(sample, [column]), _cells(sample, others)
        if column == 0 and _only_counts(own, rest):
            _say_labels(table, "the first column")
            labels.add(0)
        elif others and (_stands_out(own, rest) or _titled_apart(titles, column, others, own)):
            named = f"the column {titles[column]!r}" if titles[column] else f"column {column + 1}"
            raise InputError(
                f"{table.name}: {named} holds whole numbers such as {own[0]:.20}, unlike the others. If they are "
                f"labels, title it 'id', or remove it. If they are values, write {own[0]:.20} as {own[0]:.20}.0."
            )
    return labels


def _is_corner(title: str) -> bool:
    return not title or is_label(title) or axis_in(re.split(r"[/\\]", title)[0]) is not None


def _holds_numbers(row: Row) -> bool:
    """Whether a row is data. One bad cell must not make a title of it, and so drop it in silence."""
    filled = [cell for cell in row.cells if not is_missing(cell)]
    numbers = sum(bool(_LIKE_A_NUMBER.match(cell)) or parse_complex(cell) is not None for cell in filled)
    is_titles = numbers == 0 and bool(filled)
    return not is_comment(row) and not is_titles and (2 * numbers >= len(filled) - 1 or _ends_in_numbers(filled))


def _ends_in_numbers(cells: list[str]) -> bool:
    """As a row does whose few values follow several names. The year that ends a title does not count."""
    return parse_complex(cells[-1]) is not None and not cells[-1].isdecimal()


def _numbers_the_columns(table: Table, body: list[Row], *, titled: bool) -> bool:
    """Whether the first row holds the numbers of the columns: 0, 1, 2, as pandas writes them, or ids."""
    cells = body[0].cells[: body[0].width]
    first = next((place for place, cell in enumerate(cells) if parse_complex(cell) is not None), len(cells))
    own, rest = cells[first:], _cells(body[1:], range(first, len(cells)))
    if not own or not all(map(str.isdecimal, own)):
        return False
    if first and (_counts(own) or (not titled and cells[0] and _is_corner(cells[0]))):
        return True
    if not first and _only_counts(own, rest):
        _say_labels(table, f"{table.row_word} {body[0].line}")
        return True
    if titled or not _stands_out(own, rest):
        return False
    if first and not cells[0]:
        return True
    raise table.fault(
        body[0],
        f"it holds whole numbers such as {own[0]:.20}, unlike the other rows. If they are titles, put a letter before "
        f"each, or remove them. If they are values, write {own[0]:.20} as {own[0]:.20}.0.",
    )


def _cells(rows: Sequence[Row], columns: Sequence[int]) -> list[str]:
    return [row[column] for row in rows for column in columns]


def _counts(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(start + n) for n in range(len(cells))] for start in (0, 1))


def _only_counts(cells: list[str], others: list[str]) -> bool:
    return len(cells) > 1 and _counts(cells) and (not _are_whole(others) or _stands_out(cells, others))


def _are_whole(cells: Sequence[str]) -> bool:
    return all(_WHOLE.fullmatch(cell) or is_missing(cell) or cell[0].isalpha() for cell in cells)


def _titled_apart(titles: list[str], column: int, others: list[int], cells: list[str]) -> bool:
    """Whether whole numbers stand under a title without a number, beside a series such as ue1, ue2."""
    numbered = stem_of([titles[other] for other in others]) is not None
    return numbered and not re.search(r"\d", titles[column]) and all(map(str.isdecimal, cells))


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


def _say_labels(table: Table, where: str) -> None:
    table.warn(f"{where} only counts up, so it was taken for labels. If it is data, write 1 as 1.0.")
