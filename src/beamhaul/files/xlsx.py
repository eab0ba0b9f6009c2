"""Excel workbooks, by openpyxl. A formula gives the value that was stored with it, and is never run."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import column_index_from_string

from beamhaul.files.archives import unpacked
from beamhaul.files.arrays import reading
from beamhaul.files.cells import Table
from beamhaul.files.markup import refuse_entities
from beamhaul.files.sheets import Workbook, cell_text

# Read row by row, openpyxl shows neither of these.
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
# Programs that cannot calculate set this, and some store 0 for every formula.
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def xlsx_tables(file: Path, _: str | None) -> list[Table]:
    members, workbook = unpacked(file), Workbook(file)
    with reading(file), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of styles and extensions that are passed over anyway.
        image = _checked_image(file, members)
        uncalculated = bool(_UNCALCULATED.search(members.get("xl/workbook.xml", b"")))
        load = partial(load_workbook, image, read_only=True, keep_links=False)
        with_formulas = cache(load)
        for sheet in load(data_only=True).worksheets:
            source = members[sheet._worksheet_path]
            as_written = _rows(with_formulas()[sheet.title]) if _FORMULA.search(source) else itertools.repeat(())
            for line, (row, twin) in enumerate(zip(_rows(sheet), as_written, strict=False), 1):
                cells = [_text(cell, other, uncalculated) for cell, other in zip(row, twin or row, strict=True)]
                workbook.add_row(line, cells)
            merged = [
                (column_index_from_string(column.decode()) - 1, int(top), int(bottom))
                for column, top, bottom in _MERGED.findall(source)
            ]
            workbook.end_sheet(sheet.title, merged, shown=sheet.sheet_state == "visible")
    return workbook.tables


def _checked_image(file: Path, members: dict[str, bytes]) -> io.BytesIO:
    """An archive of just the bytes that were counted and checked."""
    with zipfile.ZipFile(image := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            refuse_entities(str(file), content)
            archive.writestr(name, content)
    return image


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Many writers state a wrong size, at which the rows would be cut off.
    yield from sheet.iter_rows()


def _text(stored: Any, written: Any, uncalculated: bool) -> str:
    """A formula without a value stays text, and is refused where a number is needed."""
    lacks_value = (stored.value is None and stored.data_type == "n") or (uncalculated and stored.value == 0)
    if written.data_type == "f" and lacks_value:
        return cell_text(getattr(written.value, "text", written.value))
    return cell_text(stored.value)
