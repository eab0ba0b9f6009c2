"""CSV and other separated text, as spreadsheets and scripts write it, and the tables of a file of any format."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from beamhaul.errors import InputError
from beamhaul.files import maps, workbooks
from beamhaul.files.cells import Row, Table, cell_text, parse_complex
from beamhaul.files.text import read_text

# A comma comes last, because in a file with another separator it may be the decimal mark.
_SEPARATORS = "\t;|,"
_SAMPLE_LINES, _SAMPLE_LETTERS = 60, 5000
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^"\n])"?[ \t;,]*$', re.IGNORECASE | re.MULTILINE)
# MATLAB shows 1 + 2i.
_SPACED_SIGN = re.compile(r"(?<=\S)[ \t]+([-+])[ \t]+")
# Outside quotation marks, a geometry has separators of its own.
_GEOMETRY = re.compile(r"SRID=\d+;|POINT[ ZM]*\([^)\n]*\)", re.IGNORECASE)


def tables_in(file: Path, format: str, encoding: str | None) -> list[Table]:
    """Those that hold something: one, or each sheet that a workbook shows. format: as `format_of` names it."""
    readers = {
        "text": lambda: [_text_table(file, encoding)],
        "Excel workbook": lambda: workbooks.xlsx_tables(file),
        "OpenDocument spreadsheet": lambda: workbooks.ods_tables(file),
        "GeoJSON": lambda: [maps.geojson_table(file, encoding)],
        "KML": lambda: [maps.kml_table(file, encoding, zipped=False)],
        "KMZ": lambda: [maps.kml_table(file, encoding, zipped=True)],
    }
    if format not in readers:
        raise InputError(f"{file} holds arrays. Give a list of places as CSV, GeoJSON, KML, KMZ, .xlsx or .ods.")
    if tables := [table for table in readers[format]() if table.head]:
        return tables
    raise InputError(f"{file} holds no rows. Save it again.")


def _text_table(file: Path, encoding: str | None) -> Table:
    text = read_text(file, encoding)
    if declared := _DECLARED_SEPARATOR.match(text):
        text = text[declared.end() :]
    separator = declared[1] if declared else _separator(file, text)
    return Table(str(file), partial(_rows, file, text, separator), separator)


def _lines(text: str) -> Iterator[str]:
    """StringIO would copy the text at four bytes a letter."""
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def _rows(file: Path, text: str, separator: str) -> Iterator[Row]:
    """separator: " " for any run of blanks."""
    lines, trimmed = _lines(text), str.strip if text.isascii() else cell_text
    if separator == " ":
        lines = (" ".join(_SPACED_SIGN.sub(r"\1", cell_text(line)).split()) + "\n" for line in lines)
    reader, before = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    try:
        for cells in reader:
            spans_lines, before = reader.line_num - before > 1, reader.line_num
            if spans_lines and any(cell.count("\n") > 1 and cell.count(separator) > len(cells) for cell in cells):
                raise csv.Error(f"a quotation that ends on line {reader.line_num} swallows whole rows")
            if any(cells := list(map(trimmed, cells))):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"{file} is not valid CSV ({error}). Check its quotation marks, or save it again.") from None


def _separator(file: Path, text: str) -> str:
    """The one that cuts most rows alike, and then sets most numbers apart. Blanks separate only if nothing else does.

    `csv.Sniffer` takes decimal commas for separators, and gives up at a title above the header.
    """
    lines = [line.rstrip("\n")[:_SAMPLE_LETTERS] for line in itertools.islice(_lines(text), _SAMPLE_LINES)]
    sample, geometries = _GEOMETRY.subn("", "\n".join(lines))
    scores = dict.fromkeys(_SEPARATORS, (0, 0))
    for separator in _SEPARATORS:
        rows: list[Row] = []
        with suppress(InputError):
            rows.extend(row for row in _rows(file, sample, separator) if row.width > 1 and not row.is_comment)
        numbers = sum(
            parse_complex(part) is not None for row in rows for cell in row.cells for part in cell.split(", ")
        )
        if numbers or len(rows) > 1 or separator in sample.strip().rpartition("\n")[2]:
            scores[separator] = max(Counter(len(row.cells) for row in rows).values(), default=0), numbers
    best = max(_SEPARATORS, key=scores.__getitem__)
    return best if any(scores[best]) else "," if geometries else " "
