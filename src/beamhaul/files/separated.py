"""Delimited text as spreadsheets and scripts write it: the separator, the quotation marks and the rows."""

import csv
import itertools
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from beamhaul.errors import InputError
from beamhaul.files.cells import Row, Table, is_comment, parse_complex, without_lookalikes
from beamhaul.files.text import read_text
from beamhaul.files.wkt import is_geometry

# A comma comes last, because in a file with another separator it may be the decimal mark.
_SEPARATORS = ("\t", ";", "|", ",")
_SAMPLE_LINES, _SAMPLE_LETTERS = 60, 5000
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^"\n])"?[ \t;,]*\n', re.IGNORECASE)
# MATLAB shows 1 + 2i.
_SPACED_SIGN = re.compile(r"(?<=\S)[ \t]+([-+])[ \t]+")
# A geometry that is not in quotation marks has separators of its own.
_SRID = re.compile(r"SRID=\d+;", re.IGNORECASE)


def text_tables(file: Path, encoding: str | None) -> list[Table]:
    text = without_lookalikes(read_text(file, encoding))
    if declared := _DECLARED_SEPARATOR.match(text):
        separator, text = declared[1], "\n" + text[declared.end() :]
    else:
        separator = _likeliest_separator(text)
    return [Table(str(file), partial(_checked_rows, file, text, separator), separator)]


def _checked_rows(file: Path, text: str, separator: str) -> Iterator[Row]:
    try:
        yield from _rows(text, separator)
    except csv.Error as error:
        raise InputError(f"{file} is not valid CSV ({error}). Check its quotation marks, or save it again.") from None


def _lines(text: str) -> Iterator[str]:
    """StringIO would copy the text at four bytes a letter."""
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def _rows(text: str, separator: str) -> Iterator[Row]:
    lines = _lines(text)
    if separator == " ":
        lines = (_SPACED_SIGN.sub(r"\1", line).replace("\t", " ").strip(" \n") + "\n" for line in lines)
    reader, before = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    for cells in reader:
        spans_lines, before = reader.line_num - before > 1, reader.line_num
        if spans_lines and any(_swallows_rows(cell, separator, len(cells)) for cell in cells):
            raise csv.Error(f"a quotation that ends on line {reader.line_num} swallows whole rows")
        if any(cells := list(map(str.strip, cells))):
            yield Row(reader.line_num, cells)


def _swallows_rows(cell: str, separator: str, cells: int) -> bool:
    return cell.count("\n") > 1 and cell.count(separator) > cells


def _likeliest_separator(text: str) -> str:
    """The one that sets the most numbers and points apart. Blanks separate only where nothing else does."""
    lines = [line.rstrip("\n")[:_SAMPLE_LETTERS] for line in itertools.islice(_lines(text), _SAMPLE_LINES)]
    sample = _SRID.sub("", "\n".join(lines))

    def values_set_apart(separator: str) -> int:
        try:
            rows = [row for row in _rows(sample, separator) if len(row.cells) > 1 and not is_comment(row)]
        except csv.Error:
            return 0
        return sum(parse_complex(cell) is not None or is_geometry(cell) for row in rows for cell in row.cells)

    counts = {separator: values_set_apart(separator) for separator in _SEPARATORS}
    if any(counts.values()):
        return max(_SEPARATORS, key=counts.__getitem__)
    last = sample.strip().rpartition("\n")[2]
    present = [separator for separator in _SEPARATORS if separator in last]
    return present[0] if present else "," if is_geometry(last.strip('"')) else " "
