"""KML 2.2, and KMZ, which is KML in a zip archive. Links to other files are never followed."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from beamhaul.errors import BeamhaulWarning, InputError
from beamhaul.files.archives import unpacked
from beamhaul.files.cells import Table
from beamhaul.files.features import Feature, feature_table, matters
from beamhaul.files.geodesy import WGS_84
from beamhaul.files.markup import elements
from beamhaul.files.sheets import cell_text
from beamhaul.files.text import decoded, text_bytes

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w.:-]+)""")
_DECLARATION = re.compile(r"^\s*(<\?xml[^>]*>)?")


def kml_tables(file: Path, encoding: str | None) -> list[Table]:
    return [feature_table(file, _placemarks(file, text_bytes(file), encoding), "placemark", WGS_84)]


def kmz_tables(file: Path, encoding: str | None) -> list[Table]:
    """All its documents count, since GDAL writes one for each layer, and a first that only links to them."""
    documents = [content for name, content in unpacked(file).items() if is_document(name)]
    inside = len(documents) > 1
    placemarks = (each for content in documents for each in _placemarks(file, content, encoding, links_inside=inside))
    return [feature_table(file, placemarks, "placemark", WGS_84)]


def is_document(member: str) -> bool:
    return member.lower().endswith(".kml") and not member.startswith("__MACOSX/")


def _placemarks(file: Path, content: bytes, encoding: str | None, *, links_inside: bool = False) -> Iterator[Feature]:
    declared = _DECLARED_ENCODING.match(content)
    named = declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
    document = _DECLARATION.sub("", decoded(file, content, encoding or named), 1).encode()  # Expat knows few encodings.
    is_kml = False
    for element in elements(str(file), document, ("Placemark", "NetworkLink", "kml", "Document", "Folder")):
        is_kml = True
        if element.tag == "Placemark":
            yield Feature([_point(each) for each in element.iter("Point")], _properties(element))
        elif element.tag == "NetworkLink":
            target = element.findtext(".//href") or ""
            if not links_inside or "://" in target:
                message = f"{file} links to {target!r:.60}, which is not opened. Save its places into the file."
                warnings.warn(message, BeamhaulWarning, stacklevel=2)
    if not is_kml:
        raise InputError(f"{file} is XML or a web page, but not KML. Export the list as KML, GeoJSON or CSV.")


def _point(point: Element) -> tuple[str, str]:
    """Anything but two or three numbers is passed on whole, to be refused with its placemark's number."""
    text = (point.findtext("coordinates") or "").strip()
    numbers = text.split(",")
    return (numbers[0], numbers[1]) if len(numbers) in (2, 3) else (text, "?")


def _properties(placemark: Element) -> dict[str, str]:
    found = {data.get("name", ""): data.findtext("value") for data in placemark.iter("Data")}
    found |= {data.get("name", ""): data.text for data in placemark.iter("SimpleData")}
    properties = {title: cell_text(value) for title, value in found.items() if matters(title)}
    if name := cell_text(placemark.findtext("name")):
        return {"name": name} | {title: text for title, text in properties.items() if title.lower() != "name"}
    return properties
