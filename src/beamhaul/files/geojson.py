"""GeoJSON by RFC 7946, with the `crs` member of its forerunner, and files with one feature on each line."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from beamhaul.errors import InputError
from beamhaul.files.cells import Table
from beamhaul.files.features import Feature, feature_table, matters
from beamhaul.files.geodesy import WGS_84
from beamhaul.files.sheets import cell_text
from beamhaul.files.text import read_text

# RFC 8142 sets a record separator before each text.
_BETWEEN_TEXTS = re.compile(r"[\s\x1e]*")
_WITHOUT_POINTS = ("LineString", "MultiLineString", "Polygon", "MultiPolygon")


def geojson_tables(file: Path, encoding: str | None) -> list[Table]:
    try:
        texts = list(_texts(read_text(file, encoding, allowed="\x1e")))
        features = [feature for text in texts for feature in _features(text)]
        system = _system(texts[0])
    except RecursionError:
        raise InputError(f"{file} is nested too deeply to be GeoJSON. Export it again.") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{file} is not valid JSON: {error.msg}, on line {error.lineno}. Export it again.") from None
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(
            f"{file} is JSON, but not GeoJSON. Export a FeatureCollection of points, or save the list as CSV."
        ) from None
    return [feature_table(file, features, "feature", system)]


def _texts(text: str) -> Iterator[Any]:
    decoder, place = json.JSONDecoder(object_hook=_reduced), 0
    while (between := _BETWEEN_TEXTS.match(text, place)) and between.end() < len(text):
        value, place = decoder.raw_decode(text, between.end())
        yield value


def _reduced(item: dict[str, Any]) -> Any:
    """A feature shrinks to what is needed of it as soon as it is parsed, which saves most of the memory."""
    if item.get("type") != "Feature" or not item.keys() & {"geometry", "properties"}:
        return item
    given = item.get("properties") or {}
    properties = {title: cell_text(value) for title, value in given.items() if matters(title)}
    if item.get("id") is not None and not any(title.lower() == "id" for title in properties):
        properties["id"] = cell_text(item["id"])
    return Feature(_points(item.get("geometry")), properties)


def _features(item: Any) -> list[Feature]:
    if isinstance(item, Feature):
        return [item]
    if isinstance(item, list) or item["type"] == "FeatureCollection":
        return [each for part in (item if isinstance(item, list) else item["features"]) for each in _features(part)]
    return [Feature(_points(item), {})]


def _points(geometry: Any) -> list[tuple[str, str]]:
    if geometry is None or geometry["type"] in _WITHOUT_POINTS:
        return []
    if geometry["type"] == "GeometryCollection":
        return [point for part in geometry["geometries"] for point in _points(part)]
    positions = {"Point": [geometry["coordinates"]], "MultiPoint": geometry["coordinates"]}[geometry["type"]]
    return [(str(x), str(y)) for x, y, *_ in (each for each in positions if each != [])]


def _system(top: Any) -> int:
    """The EPSG code. Longitude comes first even where that code says otherwise."""
    crs = top.get("crs") if isinstance(top, dict) else None
    name = str(crs["properties"].get("name") or crs["properties"]["code"]) if crs else "CRS84"
    return WGS_84 if re.search(r"CRS:?(84|83|27)", name) else int(re.findall(r"\d{4,6}", name)[-1])
