"""The tables of a file."""

from importlib import import_module
from pathlib import Path

from beamhaul.errors import InputError
from beamhaul.files.cells import Table

_READERS = {
    "text": ("separated", "text_tables"),
    "Excel workbook": ("xlsx", "xlsx_tables"),
    "OpenDocument spreadsheet": ("ods", "ods_tables"),
    "GeoJSON": ("geojson", "geojson_tables"),
    "KML": ("kml", "kml_tables"),
    "KMZ": ("kml", "kmz_tables"),
}


def tables_in(file: Path, format: str, encoding: str | None) -> list[Table]:
    """The tables of a file that hold something: one, or each sheet that a workbook shows."""
    if format not in _READERS:
        raise InputError(f"{file} holds arrays. Give a list of places as CSV, GeoJSON, KML, KMZ, .xlsx or .ods.")
    module, function = _READERS[format]
    reader = getattr(import_module(f"beamhaul.files.{module}"), function)
    if tables := [table for table in reader(file, encoding) if table.head]:
        return tables
    raise InputError(f"{file} holds no rows. Save it again.")
