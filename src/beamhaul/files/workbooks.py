"""The sheets that an .xlsx or .ods workbook shows. A formula gives the value stored with it, and is never run."""

import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from python_calamine import CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

from beamhaul.errors import InputError
from beamhaul.files.arrays import reading
from beamhaul.files.cells import Row, Table, cell_text
from beamhaul.files.limits import MAX_PLACES, MAX_SHEET_CELLS
from beamhaul.files.markup import DECLARES_ENTITIES, elements, unpacked

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)(\d+)["'][^<>]*(?<!/)>""")
_FORMULA = re.compile(
    rb"<(\w+:|)c\b([^<>]*)>\s*<\1f\b[^<>]*?(?:/>|>([^<]*)</\1f>)\s*(?:<\1v\s*/>|<\1v>(0?)</\1v>)?\s*</\1c>"
)
# Programs that cannot calculate set this, and some store 0 for every formula.
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def xlsx_tables(file: Path) -> list[Table]:
    members, tables, cells = unpacked(file), [], 0
    uncalculated = bool(_UNCALCULATED.search(members["xl/workbook.xml"]))
    with reading(file), zipfile.ZipFile(image := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            if b"<!ENTITY" in content:
                raise InputError(f"{file} {DECLARES_ENTITIES}")
            _check_size(file, cells := cells + _extent(content))
            archive.writestr(name, _with_formulas_as_text(content, uncalculated))
        archive.close()
        book = CalamineWorkbook.from_filelike(io.BytesIO(image.getvalue()))
        for each in book.sheets_metadata:
            if each.visible == SheetVisibleEnum.Visible and each.typ == SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(each.name, load_merged_cells=True)
                values: Sequence[Sequence[object]] = sheet.to_python(skip_empty_area=False, preserve_errors=True)
                rows = (Row(line, list(map(_xlsx_text, row))) for line, row in enumerate(values, 1))
                merged = [(left, top + 1, bottom + 1) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()]
                tables.append(_table(file, each.name, rows, merged))
    return tables


def _xlsx_text(cell: object) -> str:
    return cell_text(cell.value if isinstance(cell, CellError) else cell)


def _extent(sheet: bytes) -> int:
    """The cells up to the furthest that is filled. calamine takes memory for them all."""
    letters, height = b"", 0
    for cell in _FILLED_CELL.finditer(sheet):
        letters, height = max(letters, cell[1].rjust(8)), max(height, int(cell[2]))
    return height * sum((letter - ord("@")) * 26**place for place, letter in enumerate(letters.strip()[::-1]))


def _with_formulas_as_text(sheet: bytes, uncalculated: bool) -> bytes:
    """calamine takes a formula with no value for an empty cell, which would get a default in silence."""

    def as_text(cell: re.Match[bytes]) -> bytes:
        if b'"str"' in cell[2] or (cell[4] and not uncalculated):
            return cell[0]
        return b'<c%s t="str"><v>=%s</v></c>' % (re.sub(rb"\st=\S+", b"", cell[2]), cell[3] or b"")

    return _FORMULA.sub(as_text, sheet)


def ods_tables(file: Path) -> list[Table]:
    """Not by calamine, which knows no merged cells here, and spells out repeats before anything can count them."""
    tables, hidden, rows, merged = [], set(), list[Row](), list[tuple[int, int, int]]()
    line, size = 1, 0
    with reading(file):
        for element in elements(file, unpacked(file)["content.xml"], ("style", "table", "table-row")):
            if element.tag == "style" and element.find("table-properties[@display='false']") is not None:
                hidden.add(element.get("name"))
            elif element.tag == "table":
                if element.get("style-name") not in hidden:
                    tables.append(_table(file, element.get("name", ""), rows, merged))
                line, rows, merged = 1, [], []
            elif element.tag == "table-row":
                cells, column, repeats = list[str](), 0, _count(element, "rows-repeated")
                for cell in element:
                    column += (copies := _count(cell, "columns-repeated"))
                    if text := _ods_text(cell):
                        _check_size(file, size := size + repeats * (column - len(cells)), len(rows) + repeats)
                        cells += [""] * (column - copies - len(cells)) + [text] * copies
                        if below := _count(cell, "rows-spanned") - 1:
                            merged += [(each, line, line + below) for each in range(column - copies, column)]
                rows += [Row(line + copy, cells) for copy in range(repeats if cells else 0)]
                line += repeats
    return tables


def _ods_text(cell: Element) -> str:
    if cell.get("value-type") in ("float", "percentage", "currency") and (value := cell.get("value")):
        return cell_text(float(value))
    if (formula := cell.get("formula")) and not cell.get("value-type") and cell.find("p") is None:
        return "=" + formula.partition("=")[2]
    for blank in cell.iter("s"):
        blank.text = " "
    return cell_text(" ".join("".join(paragraph.itertext()) for paragraph in cell.findall("p")))


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"number-{what}", 1)), 1)


def _check_size(file: Path, cells: int, rows: int = 0) -> None:
    """A small file can claim billions of cells."""
    for count, limit, noun in ((cells, MAX_SHEET_CELLS, "cells"), (rows, MAX_PLACES, "rows")):
        if count > limit:
            raise InputError(f"{file} has over {limit:,} {noun}. Save the part that you need.")


def _table(file: Path, title: str, lines: Iterable[Row], merged: list[tuple[int, int, int]]) -> Table:
    """merged: the column, and the first and last line, of each cell that spans rows. It holds for all of them."""
    rows = {row.line: row for row in lines if any(row.cells)}
    first = min((next(at for at, cell in enumerate(row.cells) if cell) for row in rows.values()), default=0)
    last = max((row.width for row in rows.values()), default=0)
    _check_size(file, max(len(rows) * (last - first), sum(bottom - top for _, top, bottom in merged)))
    for row in rows.values():
        row.cells = (row.cells + [""] * (last - len(row.cells)))[first:last]
    for column, top, bottom in merged:
        if first <= column < last and top in rows:
            for line in rows.keys() & range(top + 1, bottom + 1):
                rows[line].cells[column - first] = rows[top].cells[column - first]
    return Table(f"{file}, sheet {title!r}", rows.values, row_word="row", sheet=title)
