"""The features of a map as a table: a row for each point, and a column for each property that means something."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from beamhaul.errors import InputError
from beamhaul.files.cells import Row, Table
from beamhaul.files.columns import POSITION_FIELDS, field_of, nearest_field
from beamhaul.files.limits import check_places
from beamhaul.wording import counted

# Real lists have a few titles that resemble a field's. Past this many, the rest are not questioned.
_MOST_TITLES = 50


@dataclass(slots=True)
class Feature:
    """points: each as its two coordinates; none for a line or an area."""

    points: list[tuple[str, str]]
    properties: Mapping[str, str]


@cache
def matters(title: str) -> bool:
    return field_of(title) is not None or nearest_field(title) is not None


def feature_table(file: Path, features: Iterable[Feature], word: str, system: int | None) -> Table:
    """system: the EPSG code of the coordinates. Where no feature is a point, the properties must give the positions."""
    numbered = list(enumerate(features, 1))
    check_places(sum(len(feature.points) for _, feature in numbered), str(file))
    located = [(number, feature) for number, feature in numbered if feature.points]
    titles = list(dict.fromkeys(title for _, feature in located or numbered for title in feature.properties))
    titles = [title for place, title in enumerate(titles) if field_of(title) or place < _MOST_TITLES]
    if located:
        titles = [title for title in titles if field_of(title) not in POSITION_FIELDS]
    elif not any(field_of(title) in POSITION_FIELDS for title in titles):
        raise InputError(
            f"{file} holds no points, only {counted(len(numbered), 'other ' + word)}. "
            "Export the sites as points, or give each a latitude and a longitude among its properties."
        )

    def rows() -> Iterator[Row]:
        yield Row(0, ["geometry"] * bool(located) + titles)
        for number, feature in located or numbered:
            cells = [feature.properties.get(title, "") for title in titles]
            for point in [[_as_wkt(x, y, system)] for x, y in feature.points] or [[]]:
                yield Row(number, point + cells)

    table = Table(str(file), rows, row_word=word)
    if located and (others := [number for number, feature in numbered if not feature.points]):
        table.warn(f"{counted(len(others), word)} with no point left out, the first being number {others[0]}.")
    return table


def _as_wkt(x: str, y: str, system: int | None) -> str:
    """A coordinate of two words would pass for two coordinates, so it gets a comma, which no point may have."""
    between = " " if len(x.split()) == len(y.split()) == 1 else ", "
    return ("" if system is None else f"SRID={system};") + f"POINT ({x}{between}{y})"
