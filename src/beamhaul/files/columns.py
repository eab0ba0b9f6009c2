"""The header of a list of sites or users: which column is which, and the unit that its title gives."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

from beamhaul.files.cells import Row, Table, is_missing, narrow
from beamhaul.files.wkt import is_geometry

POSITION_FIELDS = ("latitude", "longitude", "x", "y", "point")

# For each field, the titles that mean it, the most telling first.
_TITLES = {
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
    "x": ("x", "easting", "east", "pos x", "x pos", "position x", "x position", "x coord", "x coordinate"),
    "y": ("y", "northing", "north", "pos y", "y pos", "position y", "y position", "y coord", "y coordinate"),
    "name": ("name", "site", "station", "user", "label", "id"),
    "tier": ("tier", "layer"),
    "antennas": ("antennas", "antenna count", "number of antennas", "num antennas", "n antennas", "tx antennas"),
    "power": ("power", "tx power", "transmit power", "max power"),
    "fronthaul": ("fronthaul", "fronthaul capacity", "fronthaul rate", "backhaul", "backhaul capacity", "capacity"),
    "weight": ("weight", "weights"),
}
_FIELD_OF_TITLE = {title: (field, rank) for field, titles in _TITLES.items() for rank, title in enumerate(titles)}
_OWNERS = re.compile(r"^(site|station|user|ue|bs|cell) (?=.)")
# Titles that are run together, shortened or adorned, as Sitelat, n_ant or LAT_WGS84. They are matched without blanks,
# and count only where no column has one of the titles above.
_OWNER = "(?:site|station|user|ue|bs|cell|sector|tower|mast|node|ru|ap|enb|gnb|enodeb|gnodeb)?"
_ADORNMENT = "(?:gps|geo|dec|decimal|dd|dms|deg|degrees|wgs|wgs84|84|etrs89|nad83|utm|pos|position|point|coords?|loc)*"
_PLACED = f"{_OWNER}(?:antenna|ant|tx)?{_ADORNMENT}(?:%s){_ADORNMENT}"
_ANTENNA = "(?:tx)?ant(?:enna)?"
_COUNT = "(?:n|nr|no|nb|num|number|count)(?:of)?"
_LOOSE_TITLES = {
    "latitude": _PLACED % "lat|latitude|latitud|latitudine|breite|breitengrad",
    "longitude": _PLACED % "lon|lng|long|longitude|longitud|longitudine|länge|längengrad|laenge|laengengrad",
    "x": _PLACED % "x|easting|eastings",
    "y": _PLACED % "y|northing|northings",
    "name": f"{_OWNER}(?:name|id|code)",
    "tier": f"{_OWNER}tier",
    "antennas": f"{_OWNER}(?:{_COUNT}(?:{_ANTENNA}s?|tx)|{_ANTENNA}(?:s|s?count))",
    "power": f"{_OWNER}(?:max)?(?:tx|transmit)?(?:power|pwr)|ptx",
    "fronthaul": f"{_OWNER}(?:fronthaul|backhaul|fh)(?:capacity|cap|rate)?",
}
_LOOSE_RANK = 100
# What the sectors of one site have in common.
_SITE_TITLE = re.compile(r"(?:site|station|tower|mast|enb|gnb|enodeb|gnodeb)(?:id|name|code|no|number)?")
_UNIT = r"k?m|met(?:er|re)s|ft|mi|deg(?:rees)?|dbm|dbw|[km]?w|watts|[kmg]?(?:bps|bits?[/_]s|b/s)(?:/hz)?"
_TITLE_WITH_UNIT = re.compile(rf"(.+?)(?:\s*[(\[](.*)[)\]]|(?:\s+in\s+|[\s_/-]+)({_UNIT}))", re.IGNORECASE)
_JOINED_UNIT = re.compile(r"(.+?)(dbm|dbw|[kmg]bps)", re.IGNORECASE)
_PAIRS = (("longitude", "latitude"), ("x", "y"))
_SETTINGS = ("tier", "antennas", "power", "fronthaul", "weight")
# Titles, notes and blank lines come before the header, but not this many.
_HEADER_WITHIN_ROWS = 50
LONGEST_TITLE = 100


@dataclass(frozen=True)
class Column:
    place: int
    title: str
    unit: str


@dataclass(frozen=True)
class Header:
    """last_line: that of the titles, or of a row of units below them. position: the fields that give it."""

    row: Row
    last_line: int
    columns: dict[str, Column]
    position: tuple[str, ...]


def find_header(table: Table) -> Header | None:
    """The first row that names two coordinates, or else the one above the first point in Well-Known Text."""
    rows = table.head[: _HEADER_WITHIN_ROWS + 1]
    for worst_rank in (_LOOSE_RANK - 1, _LOOSE_RANK):
        for row, below in zip(rows[:_HEADER_WITHIN_ROWS], [*rows[1:], None], strict=False):
            named = {found[0] for found in map(_field_and_rank, row.cells) if found and found[1] <= worst_rank}
            if pair := next((pair for pair in _PAIRS if named >= set(pair)), None):
                return _header(table, row, below if below and holds_units(below) else None, pair)
    for above, row in zip([Row(rows[0].line - 1, []), *rows], rows, strict=False):
        if places := [place for place, cell in enumerate(row.cells) if is_geometry(cell)]:
            place = next((place for place in places if "point" in row[place].lower()), places[0])
            titles = above if len(above.cells) > place else Row(above.line, [""] * len(row.cells))
            header = _header(table, titles, None, ("point",))
            header.columns["point"] = Column(place, titles[place] or f"column {place + 1}", "")
            return header
    return None


def field_of(title: str) -> str | None:
    """The field that a title names; "site" for a title such as eNB that only tells which site a sector is on."""
    found = _field_and_rank(title)
    return found[0] if found else "site" if _names_the_site(title) else None


def nearest_field(title: str) -> str | None:
    """The setting that a title which names no field may be meant for."""
    words, _ = _words_and_unit(title)
    begin_alike = [field for field in _SETTINGS if field[0] == words[:1]]  # A height is no slip for a weight.
    near = [field for field in _SETTINGS if field in words.split()] or get_close_matches(words, begin_alike, 1, 0.82)
    return near[0] if near else None


def holds_units(row: Row) -> bool:
    cells = [cell.strip("()[]") for cell in row.cells]
    return all(is_missing(cell) or re.fullmatch(f"{_UNIT}|°|dbi?|lin(?:ear)?", cell, re.IGNORECASE) for cell in cells)


def question_other_titles(table: Table, header: Header) -> None:
    """A column that is ignored for a slip in its title would change the answer in silence."""
    for title in header.row.cells:
        if (meant := field_of(title) or nearest_field(title)) in _SETTINGS and meant not in header.columns:
            table.warn(f"the column {title!r} is ignored. If it is meant, name it {meant!r}.")


def _header(table: Table, row: Row, units: Row | None, position: tuple[str, ...]) -> Header:
    candidates: dict[str, list[tuple[int, Column]]] = {}
    for place, title in enumerate(row.cells):
        column = Column(place, title, _words_and_unit(title)[1] or (units[place].strip("()[]-") if units else ""))
        if found := _field_and_rank(title):
            candidates.setdefault(found[0], []).append((found[1], column))
        if _names_the_site(title):
            candidates.setdefault("site", []).append((0, column))
    columns = {}
    for field, rivals in candidates.items():
        (rank, column), *others = sorted(rivals, key=lambda candidate: candidate[0])
        if field in POSITION_FIELDS and field not in position:
            continue
        if not others or others[0][0] > rank or field in ("name", "site"):
            columns[field] = column
        elif rank < _LOOSE_RANK or field in position:
            raise table.fault(
                row, f"the columns {column.title!r} and {others[0][1].title!r} mean the same. Remove one."
            )
    return Header(row, (units or row).line, columns, position)


@lru_cache(maxsize=4096)
def _field_and_rank(title: str) -> tuple[str, int] | None:
    if len(title) > LONGEST_TITLE or not any(map(str.isalpha, title)):
        return None
    words, _ = _words_and_unit(title)
    if (plain := _FIELD_OF_TITLE.get(_OWNERS.sub("", words))) is not None:
        return plain
    joined = words.replace(" ", "")
    return next(((field, _LOOSE_RANK) for field, form in _LOOSE_TITLES.items() if re.fullmatch(form, joined)), None)


def _names_the_site(title: str) -> bool:
    return _SITE_TITLE.fullmatch(_words_and_unit(title)[0].replace(" ", "")) is not None


def _words_and_unit(title: str) -> tuple[str, str]:
    title = narrow(title[:LONGEST_TITLE]).lstrip("#% ").rstrip(": ")
    match = _TITLE_WITH_UNIT.fullmatch(title) or _JOINED_UNIT.fullmatch(title)
    name, unit = (match[1], match[match.lastindex or 0]) if match else (title, "")
    words = re.sub(r"[\s_.-]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).strip().lower()
    # A title in capitals says nothing by its case, and no radio sends megawatts.
    return words, (unit.lower() if title.isupper() else unit).strip().replace("_", "/")
