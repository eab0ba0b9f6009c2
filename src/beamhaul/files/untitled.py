"""A list of places whose header is missing or not understood, told from a table of gains by its numbers."""

import re

import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.cells import Row, Table, is_comment, parse_complex
from beamhaul.files.geodesy import may_be_degrees

# A list of places has few columns, and its degrees have the decimals that a position to 10 m needs.
_MOST_COLUMNS = 40
_FINE_ANGLE = re.compile(r"[-+]?\d{1,3}[.,]\d{4,}")
# Two columns of gains in dB hardly stay this close together, and the places of one network do.
_MOST_SPAN_DEGREES = 1.0
# Smaller numbers may well be amplitudes.
_MOST_AMPLITUDE = 5.0


def lists_places(table: Table) -> bool:
    """Whether two neighbouring columns hold the degrees of places in one region."""
    rows = [row for row in table.head if not is_comment(row) and any(map(_FINE_ANGLE.fullmatch, row.cells))]
    if len(rows) < 2 or len(rows[0].cells) > _MOST_COLUMNS:
        return False
    steady = {column: values for column in range(len(rows[0].cells)) if (values := _steady_angles(rows, column))}
    if len(steady) != 2 or max(steady) - min(steady) != 1:
        return False
    pair = np.column_stack(list(steady.values()))
    return may_be_degrees(pair) and bool(np.abs(pair).max() > _MOST_AMPLITUDE)


def _steady_angles(rows: list[Row], column: int) -> list[float]:
    """The numbers of a column, if they may be the angles of one region."""
    cells = [row[column] for row in rows]
    values = [number.real for number in map(parse_complex, cells) if number is not None and not number.imag]
    are_fine = len(values) == len(cells) < 2 * sum(bool(_FINE_ANGLE.fullmatch(cell)) for cell in cells)
    return values if are_fine and max(values) - min(values) < _MOST_SPAN_DEGREES else []


def ask_for_titles(table: Table) -> InputError:
    first = ", ".join(table.head[0].cells[:_MOST_COLUMNS])
    gains = " If it holds gains or channels, name its axes with --axes." * lists_places(table)
    return InputError(
        f"{table.name} has no columns of positions; its first row is {first!r:.80}. Give it a header that names each "
        f"column, such as name,latitude,longitude for degrees, or name,x,y for metres.{gains}"
    )
