"""GeoJSON, KML and KMZ as a table: a row for each point, and a column for each property. No link is followed."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from beamhaul.errors import InputError, warn
from beamhaul.files.cells import Row, Table, cell_text
from beamhaul.files.limits import check_places
from beamhaul.files.markup import elements, unpacked
from beamhaul.files.text import decoded, read_text, text_bytes
from beamhaul.wording import counted

WGS_84 = 4326
# Where each feature has properties of its own, as in OpenStreetMap, only the commonest become columns.
_MOST_PROPERTIES = 2000
_BLANKS = re.compile(r"\s*")
_SHAPES = ("LineString", "MultiLineString", "Polygon", "MultiPolygon")
_EPSG_CODE = re.compile(r"(?:epsg|esri)\D*(?:[\d.]+[:/])?(\d{4,6})", re.IGNORECASE)
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["'](?!utf)([\w.:-]+)""", re.IGNORECASE)


class _Feature(NamedTuple):
    points: list[tuple[str, str]]
    properties: dict[str, str]


def geojson_table(file: Path, encoding: str | None) -> Table:
    """RFC 7946, with the `crs` member of its forerunner, and files with one feature on each line."""
    text = read_text(file, encoding)
    try:
        documents = list(_documents(text))
        features = _features(documents)
    except RecursionError:
        raise InputError(f"{file} is nested too deeply to be GeoJSON. Export it again.") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{file} is not valid JSON: {error.msg}, on line {error.lineno}. Export it again.") from None
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f"{file} is JSON, but not GeoJSON. Export a FeatureCollection of points, or CSV.") from None
    crs = str((documents[0].get("crs") if isinstance(documents[0], dict) else None) or "CRS84")
    if not (codes := _EPSG_CODE.findall(crs)) and not re.search(r"(?i)CRS:?(84|83|27)|^WGS ?84$", crs):
        raise InputError(f"{file} has the crs {crs:.80}, which names no EPSG code. Export it in EPSG:4326.")
    return _table(file, features, "feature", int(codes[-1]) if codes else WGS_84)


def _documents(text: str) -> Iterator[Any]:
    decoder, place = json.JSONDecoder(object_hook=_reduced), 0
    while (blanks := _BLANKS.match(text, place)) and blanks.end() < len(text):
        document, place = decoder.raw_decode(text, blanks.end())
        yield document


def _reduced(item: dict[str, Any]) -> Any:
    """A feature shrinks to what is needed of it as soon as it is parsed, which saves most of the memory."""
    if item.get("type") != "Feature" or not item.keys() & {"geometry", "properties"}:
        return item
    properties = {title: cell_text(value) for title, value in (item.get("properties") or {}).items()}
    if item.get("id") is not None and not any(title.lower() == "id" for title in properties):
        properties["id"] = cell_text(item["id"])
    return _Feature(_points(item.get("geometry")), properties)


def _features(item: Any) -> list[_Feature]:
    if isinstance(item, _Feature):
        return [item]
    if isinstance(item, list) or item["type"] == "FeatureCollection":
        return [each for part in (item if isinstance(item, list) else item["features"]) for each in _features(part)]
    return [_Feature(_points(item), {})]


def _points(geometry: Any) -> list[tuple[str, str]]:
    if geometry is None or geometry["type"] in _SHAPES:
        return []
    if geometry["type"] == "GeometryCollection":
        return [point for part in geometry["geometries"] for point in _points(part)]
    positions = {"Point": [geometry["coordinates"]], "MultiPoint": geometry["coordinates"]}[geometry["type"]]
    return [(str(x), str(y)) for x, y, *_ in (each for each in positions if each != [])]


def kml_table(file: Path, encoding: str | None, *, zipped: bool) -> Table:
    """All documents of a KMZ count, since GDAL writes one for each layer, and a first that only links to them."""
    members = unpacked(file) if zipped else {"doc.kml": text_bytes(file)}
    documents = [data for name, data in members.items() if re.fullmatch(r"(?i)(?!__MACOSX/).*\.kml", name)]
    placemarks, is_kml = [], False
    for data in documents:
        declared = _DECLARED_ENCODING.match(data)  # Expat knows few encodings.
        text = re.sub(r"^\s*(<\?xml[^>]*>)?", "", decoded(file, data, encoding or (declared and declared[1].decode())))
        for element in elements(file, text.encode(), ("Placemark", "NetworkLink", "kml", "Document", "Folder")):
            is_kml, target = True, element.findtext("*/href") or ""
            if element.tag == "Placemark":
                placemarks.append(_placemark(element))
            elif element.tag == "NetworkLink" and (len(documents) == 1 or "://" in target):
                warn(f"{file} links to {target!r:.60}, which is not opened. Save its places into the file.")
    if not is_kml:
        raise InputError(f"{file} is XML or a web page, but not KML. Export the list as KML, GeoJSON or CSV.")
    return _table(file, placemarks, "placemark", WGS_84)


def _placemark(placemark: Element) -> _Feature:
    """Coordinates that are not two or three numbers are passed on whole, to be refused with the placemark's number."""
    data = (each for each in placemark.iterfind("ExtendedData//*") if each.tag == "Data" or not len(each))
    found = {each.get("name", each.tag): each.findtext("value", each.text) for each in data}
    properties = {title: cell_text(text) for title, text in found.items() if title not in ("value", "displayName")}
    if name := cell_text(placemark.findtext("name")):
        properties = {"name": name} | {title: text for title, text in properties.items() if title.lower() != "name"}
    points = [point.findtext("coordinates", "").strip().split(",") for point in placemark.iter("Point")]
    return _Feature([(xy[0], xy[1]) if len(xy) in (2, 3) else (",".join(xy), "?") for xy in points], properties)


def _table(file: Path, features: Iterable[_Feature], word: str, system: int) -> Table:
    """system: the EPSG code of the coordinates. Where no feature is a point, the properties must give the positions."""
    numbered = list(enumerate(features, 1))
    check_places(sum(len(feature.points) for _, feature in numbered), str(file))
    located = [(number, feature) for number, feature in numbered if feature.points]
    counts = Counter(title for _, feature in located or numbered for title in feature.properties)
    column = {title: place for place, (title, _) in enumerate(counts.most_common(_MOST_PROPERTIES))}
    if not located and not column:
        raise InputError(f"{file} holds no points, only {counted(len(numbered), 'other ' + word)}. Export points.")

    def rows() -> Iterator[Row]:
        yield Row(0, ["geometry"] * bool(located) + list(column))
        for number, feature in located or numbered:
            cells = [""] * len(column)
            for title in feature.properties.keys() & column.keys():
                cells[column[title]] = feature.properties[title]
            for x, y in feature.points:
                # A coordinate of two words would pass for two coordinates, so it gets a comma, which no point has.
                between = " " if len(x.split()) == len(y.split()) == 1 else ", "
                yield Row(number, [f"SRID={system};POINT ({x}{between}{y})", *cells])
            if not located:
                yield Row(number, cells)

    name = str(file) if located else f"{file} (which holds no points)"
    table = Table(name, rows, row_word=word, has_geometry=bool(located))
    if located and (others := [number for number, feature in numbered if not feature.points]):
        table.warn(f"{counted(len(others), word)} with no point left out, the first being number {others[0]}.")
    return table
