"""OpenDocument spreadsheets, as LibreOffice saves them. A formula gives the value that was stored with it."""

from pathlib import Path
from xml.etree.ElementTree import Element

from beamhaul.files.archives import unpacked
from beamhaul.files.arrays import reading
from beamhaul.files.cells import Table
from beamhaul.files.markup import elements, local
from beamhaul.files.sheets import Workbook, cell_text

_NUMBERS = ("float", "percentage", "currency")


def ods_tables(file: Path, _: str | None) -> list[Table]:
    workbook, line = Workbook(file), 1
    merged: list[tuple[int, int, int]] = []
    hidden: set[str | None] = set()
    with reading(file):
        for element in elements(str(file), unpacked(file)["content.xml"], ("style", "table", "table-row")):
            said = _attributes(element)
            if element.tag == "style":
                if any(_attributes(each).get("display") == "false" for each in element.findall("table-properties")):
                    hidden.add(said.get("name"))
            elif element.tag == "table":
                workbook.end_sheet(said.get("name", ""), merged, shown=said.get("style-name") not in hidden)
                line, merged = 1, []
            else:
                cells, repeats = _cells(workbook, element, line, merged), _count(said, "number-rows-repeated")
                for copy in range(repeats if cells else 0):
                    workbook.add_row(line + copy, cells)
                line += repeats
    return workbook.tables


def _cells(workbook: Workbook, row: Element, line: int, merged: list[tuple[int, int, int]]) -> list[str]:
    """Up to the last that holds something. Those that span rows are added to `merged`."""
    cells, column = list[str](), 0
    for cell in row:
        said = _attributes(cell)
        repeats, spans = _count(said, "number-columns-repeated"), _count(said, "number-rows-spanned")
        if text := _text(cell, said):
            workbook.count(column - len(cells) + repeats - 1)
            cells += [""] * (column - len(cells)) + [text] * repeats
            merged += [(column + copy, line, line + spans - 1) for copy in range(repeats * (spans > 1))]
        column += repeats
    return cells


def _text(cell: Element, said: dict[str, str]) -> str:
    if said.get("value-type") in _NUMBERS and "value" in said:
        return cell_text(float(said["value"]))
    for blank in cell.iter("s"):
        blank.text = " "
    text = cell_text(" ".join("".join(paragraph.itertext()) for paragraph in cell.findall("p")))
    uncalculated = "formula" in said and "value-type" not in said and cell.find("p") is None
    return "=" + said["formula"].partition("=")[2] if uncalculated else text


def _attributes(element: Element) -> dict[str, str]:
    return {local(name): value for name, value in element.items()}


def _count(said: dict[str, str], attribute: str) -> int:
    return max(int(said.get(attribute, 1)), 1)
