"""Which column of a list of sites or users holds what: by its title, or as `--columns` says."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from beamhaul import units
from beamhaul.errors import InputError, unknown_name
from beamhaul.files.cells import LONGEST_CELL, UNIT, Row, Table, narrow, parse_complex, words_of
from beamhaul.files.limits import MAX_ANTENNAS
from beamhaul.files.positions import is_point
from beamhaul.files.settings import Columns
from beamhaul.network.radios import ALL_ROUND
from beamhaul.settings.kinds import AZIMUTH, TILT
from beamhaul.wording import listed


def _plain(least: float, most: float, advice: str, *, whole: bool = False) -> Callable[[str, float], float]:
    def parse(text: str, _: float) -> float:
        number = parse_complex(text.partition(" ")[0])
        if number is None or number.imag or not least <= number.real < most or (whole and number.real % 1):
            raise InputError(f"the value is {text!r:.40}. Give {advice}.")
        return number.real

    return parse


def _azimuth(text: str, _: float) -> float:
    return ALL_ROUND if text.lower() in ("omni", "all round", "nd") else float(AZIMUTH.read(text, "the value"))


def _tilt(text: str, _: float) -> float:
    return float(TILT.read(text, "the value"))


class Field(NamedTuple):
    """titles: patterns for a title's letters and digits, the most telling first. An owner such as "site" may precede.

    lists: those that may have it. parse: its number, from a cell with its unit and the bandwidth; None for text.
    """

    titles: str
    lists: tuple[str, ...] = ("sites", "users")
    parse: Callable[[str, float], float] | None = None


_OWNER = "site|station|user|ue|bs|cell|sector|tower|mast|node|rr?u|oru|rrh|ap|[eg]nb|[eg]nodeb"
_ADORNMENT = (
    "(?:gps|geo|dec(?:imal)?|dd|dms|deg(?:rees?)?|wgs|84|etrs89|nad83|utm|pos(?:ition)?|point|coord(?:s|inate)?|loc)*"
)
_PLACED = f"(?:antenna|ant|tx)?{_ADORNMENT}(?:%s){_ADORNMENT}"
_LAT = "lat|latitude?|latitudine|breite|breitengrad"
_LON = "long?|lng|longitude?|longitudine|l(?:ä|ae)nge(?:ngrad)?"
_ANTENNA = "(?:tx)?ant(?:enna)?"
_ANTENNA_S, _DEGREES = f"(?:{_ANTENNA})?", "(?:angle)?(?:deg(?:rees)?)?"
_TILT = f"(?:down)?tilt{_DEGREES}"
_SITES, _USERS = ("sites",), ("users",)

FIELDS = {
    "lat": Field(f"latitude lat {_PLACED % _LAT} (?:{_LAT})d"),
    "lon": Field(f"longitude lon lng long {_PLACED % _LON} (?:{_LON})d"),
    "x": Field(f"x easting {_PLACED % 'x|eastings?'}"),
    "y": Field(f"y northing {_PLACED % 'y|northings?'}"),
    "lat_lon": Field(f"(?:{_LAT})(?:{_LON})"),
    "lon_lat": Field(f"(?:{_LON})(?:{_LAT})"),
    "point": Field(""),
    "name": Field("name site station user label id code"),
    "site": Field("(?:site|station|tower|mast|[eg]nb|[eg]nodeb)(?:id|name|code|no|number)?", _SITES),
    "tier": Field("tier layer", _SITES),
    "antennas": Field(
        f"antennas (?:n|nr|no|nb|num|number|count)(?:of)?(?:{_ANTENNA}s?|tx) {_ANTENNA}(?:s|s?count)",
        _SITES,
        _plain(1, MAX_ANTENNAS + 1, f"a whole number from 1 to {MAX_ANTENNAS}", whole=True),
    ),
    "power": Field(
        "power txpower transmitpower maxpower (?:max)?(?:tx|transmit)?(?:power|pwr)|ptx",
        _SITES,
        lambda text, _: units.parse_power(text, "the value"),
    ),
    "fronthaul": Field(
        "fronthaul fronthaul(?:capacity|cap|rate) backhaul(?:capacity|cap|rate)? capacity fh(?:capacity|cap|rate)?",
        _SITES,
        lambda text, bandwidth_hz: units.parse_rate(text, bandwidth_hz, "the value"),
    ),
    "azimuth": Field(
        f"{_ANTENNA_S}azimuth{_DEGREES} {_ANTENNA_S}(?:azimut|azim|azi|az|bearing){_DEGREES}", _SITES, _azimuth
    ),
    "height": Field(
        f"{_ANTENNA}(?:height|hgt|ht)(?:agl)? height(?:agl|aboveground)?|hgt|agl",
        _SITES,
        lambda text, _: units.parse_distance(text if text[-1].isalpha() else f"{text} m", "the value"),
    ),
    "tilt": Field(f"{_ANTENNA_S}(?:m|mech|mechanical){_TILT}|mdt {_ANTENNA_S}{_TILT}", _SITES, _tilt),
    "electrical_tilt": Field(f"{_ANTENNA_S}(?:e|el|elec|electric|electrical){_TILT}|edt", _SITES, _tilt),
    "parent": Field("parent (?:parent|upstream)(?:site|node|hub)?(?:name|id)?", _SITES),
    "multicast": Field("multicast", _SITES),
    "length": Field("length (?:link|fibre|fiber|route|cable)length", _SITES),
    "weight": Field("weights?", _USERS, _plain(0, math.inf, "a number of 0 or more")),
}
# These describe the link to a parent, and mean something else in a list that has none.
TREE_FIELDS = ("parent", "multicast", "length")
# The ways to give a position, of which the first that a list has is used.
POSITIONS = (("lon", "lat"), ("lat_lon",), ("lon_lat",), ("x", "y"), ("point",))
POSITION_FIELDS = frozenset(field for fields in POSITIONS for field in fields)
# What follows the degrees of an angle that is split over columns: minutes, seconds and hemisphere.
_PARTS = ("m|min|mins|minutes?", "s|sec|secs|seconds?", "dir|direction|h|hem|hemi|hemisphere|ref|ns|ew")
_TITLE_WITH_UNIT = re.compile(rf"(?i)(.+?)(?:\s*[(\[](.*)[)\]]|(?:\s+in\s+|[\s_/-]+)({UNIT})|(dbm|dbw|[kmg]bps))")
_LIKE_A_POSITION = re.compile(r"^\W*[NSEW]?\s*\d+[.,°]\d|\(-?[\d.]+ -?\d")
# Titles, notes and blank lines come before the header, but not this many.
_HEADER_WITHIN_ROWS = 50
_MOST_LISTED = 30
# How like a field's name a title with one slip is.
_NEARLY = 0.82


class Column(NamedTuple):
    """places: several for degrees, minutes, seconds and hemisphere."""

    places: tuple[int, ...]
    unit: str = ""


@dataclass(frozen=True)
class Header:
    """row: the titles, which are empty if there are none. last_line: its own, or that of a row of units below it."""

    row: Row
    last_line: int
    columns: dict[str, Column]
    position: tuple[str, ...]
    ignored: tuple[int, ...]

    def heads(self, row: Row) -> bool:
        """Whether a row is a place. A comment is none, nor is the header where it comes again in joined lists."""
        if row.is_comment and not all(re.search(r"\d", row[self.columns[each].places[0]]) for each in self.position):
            return False
        return row.line > self.last_line and row.cells != self.row.cells

    def title(self, *places: int) -> str:
        return " + ".join(f"{self.row[place]!r:.40}" if self.row[place] else f"column {place + 1}" for place in places)

    @property
    def unused(self) -> list[int]:
        used = {place for column in self.columns.values() for place in column.places}
        return [place for place in range(self.row.width or len(self.row.cells)) if place not in used]

    def __str__(self) -> str:
        used = ", ".join(f"{field} from {self.title(*column.places)}" for field, column in self.columns.items())
        unused = _some([self.title(place) for place in self.unused])
        return f"Columns used: {used}." + f" Not used: {unused}." * bool(unused)


def find_header(table: Table, role: str = "sites", columns: Columns = None) -> Header | None:
    """The first row whose titles give a position. For columns by number, and for points, the row above the data."""
    named, rows = _parse_columns(columns, role), table.head[: _HEADER_WITHIN_ROWS + 1]
    if table.has_geometry and POSITION_FIELDS.isdisjoint(named):
        named["point"] = "1"
    placed = [named[field] for field in FIELDS if field in POSITION_FIELDS & named.keys()]
    numbers = [int(match[1]) for text in placed if (match := re.fullmatch(r"(\d{1,8})(?:[\d+ ]*|\s*\(.*\))", text))]
    if not placed or len(numbers) < len(placed):
        for row, below in zip(rows, [*rows[1:], None], strict=True):
            if header := _header(table, row, below if below and below.holds_units else None, role, named):
                return header
        numbers = [place + 1 for row in rows for place, cell in enumerate(row.cells) if is_point(cell)]
        if placed or not numbers:
            return None
        named["point"] = str(numbers[0])
    return _header(table, *_above_the_data(rows, max(numbers[0] - 1, 0)), role, named)


def _above_the_data(rows: list[Row], place: int) -> tuple[Row, Row | None]:
    """The titles, which are empty if there are none, and any units. place: a column of positions.

    A first row whose position is spoilt or missing is data too, lest it pass for the titles.
    """
    above, unit_row = Row(rows[0].line - 1, []), None
    for row in rows:
        if row.holds_units:
            unit_row = row
        elif row.line and not row.is_comment and (any(map(_is_data, row.cells)) if row[place] else above[place]):
            break
        else:
            above, unit_row = row, None
    is_header = above.width >= row.width / 2 and len(above.cells) > place
    return above if is_header else Row(above.line, [""] * len(row.cells)), unit_row


def _is_data(cell: str) -> bool:
    return parse_complex(cell) is not None or is_point(cell) or bool(_LIKE_A_POSITION.search(cell[:LONGEST_CELL]))


def ask_for_columns(table: Table, flag: str = "--columns") -> str:
    """A table's columns, and how to name them."""
    first = max(table.head[:_HEADER_WITHIN_ROWS], key=lambda row: (not row.is_comment, row.width))
    columns = _some([f"{place + 1} {first[place]!r:.30}" for place in range(first.width)])
    return (
        f"Its columns, by number and first cell: {columns}. If it lists places, name theirs by title or number: "
        f"{flag} lat=COLUMN,lon=COLUMN, or x and y for metres, or lat_lon or lon_lat for both in one column. "
        "Join degrees, minutes, seconds and hemisphere, as in lat=2+3+4+5."
    )


def question_unused(table: Table, header: Header, role: str, flag: str) -> None:
    """A column that is passed over for its title must not change the answer in silence."""
    absent = [name for name, field in FIELDS.items() if role in field.lists and name not in header.columns]
    for place in sorted(set(header.unused) - set(header.ignored)):
        if "lat" in header.columns and (part := _missing_part(table, header, place)):
            raise InputError(
                f"{table.name}: {header.title(place)} may hold the {part} of a position. If it does not, give "
                f"{flag} ignore={place + 1}. {ask_for_columns(table, flag)}"
            )
        words = words_of(name_and_unit(header.row[place])[0])
        for field in (name for name in absent if FIELDS[name].parse or name in ("tier", "parent")):
            joined = "".join(words)  # A height is no slip for a weight, so the first letter must agree.
            if field in words or (joined[:1] == field[0] and get_close_matches(joined, [field], 1, _NEARLY)):
                table.warn(f"the column {header.title(place)} is ignored. If it is meant, name it {field!r}.")


def _missing_part(table: Table, header: Header, place: int) -> str:
    """What a column may add to the angles, by its cells: minutes to whole degrees, or south or west to no sign."""

    def all_match(pattern: str, places: tuple[int, ...], rows: Iterable[Row] = table.head) -> bool:
        texts = (" ".join(row[at] for at in places) for row in rows if header.heads(row))
        return all(re.fullmatch(pattern, text, re.IGNORECASE) for text in texts)

    latitude, longitude = (header.columns[field].places for field in ("lat", "lon"))
    whole = r"-?\d+([.,]0*)?( \d+)?( [a-z]+)?"
    if all_match(r"[0-5]?\d([.,]\d*)?", (place,)) and all_match(whole, latitude) and all_match(whole, longitude):
        return "minutes or seconds"
    for angle, plus, minus in ((latitude, "n(or(th|d))?", "s(outh|ud)?"), (longitude, "e(a?st)?", "w(est)?|o(uest)?")):
        is_side = all_match(f"{plus}|{minus}|", (place,)) and all_match("[^-NSEW]*", angle)
        if is_side and not all_match(f"{plus}|", (place,), table.rows(warn=False)):
            return "hemisphere"
    return ""


def field_of(title: str) -> str | None:
    return next(iter(_ranks(title)), None)


def _parse_columns(columns: Columns, role: str) -> dict[str, str]:
    if isinstance(columns, str):
        pairs = [item.partition("=")[::2] for item in re.split(r",(?=\s*\w+\s*=)", columns)]
    elif isinstance(columns, Mapping | None):
        pairs = [(str(key), str(value)) for key, value in (columns or {}).items()]
    else:
        raise InputError(f"columns is {columns!r:.60}. Give text such as lat=RRH_Y,lon=RRH_X, or a mapping.")
    known, named = [*(name for name, field in FIELDS.items() if role in field.lists), "ignore"], dict[str, str]()
    for key, text in pairs:
        if text.strip() in ("", "COLUMN"):
            raise InputError(f"columns gives no column for {key!r:.40}. Give a title or number, as in lat=3.")
        if (field := key.strip().lower() if key.strip().lower() in known else field_of(key)) not in known:
            raise unknown_name(f"column of {role}", key.strip(), known)
        if field in named:
            raise InputError(f"columns names {field} twice. Join several columns with +.")
        named[str(field)] = text.strip()
    return named


def _header(table: Table, row: Row, unit_row: Row | None, role: str, named: dict[str, str]) -> Header | None:
    """None if the row lacks a title that is named, or gives no position."""
    given = {field: column for field, text in named.items() if (column := _named_column(row, text))}
    if len(given) < len(named):
        return None
    taken = {place for field, column in given.items() if field not in ("name", "site") for place in column.places}
    ignored, rivals = given.pop("ignore", Column(())).places, dict[str, list[tuple[tuple[int, str], int]]]()
    free = {
        place: title for place, title in enumerate(row.cells) if place not in taken and re.match(r"\W*[^\W\d]", title)
    }
    parts = {field: _parts(free, pattern) for field, pattern in (("lat", _LAT), ("lon", _LON))}
    for place, title in free.items():
        for field, rank in _ranks(title).items():
            if role in FIELDS[field].lists and field not in given and place not in parts.get(field, ()):
                rivals.setdefault(field, []).append((rank, place))
    for field in () if "parent" in given or "parent" in rivals else TREE_FIELDS:
        rivals.pop(field, None)
    placed = POSITION_FIELDS & given.keys()
    if not (position := next((each for each in POSITIONS if placed <= set(each) <= {*given, *rivals}), None)):
        return None
    for field in rivals.keys() - (POSITION_FIELDS - set(position)):
        (rank, place), *others = sorted(rivals[field])
        # Neither of two owners' positions, such as site_lat and ue_latitude, is the better.
        ties = [at for other, at in others if other == rank or (field in position and rank[1] and other[1] != rank[1])]
        if ties and field not in ("name", "site"):
            both = f"the columns {row[place]!r} and {row[ties[0]]!r}"
            raise table.fault(row.line, f"{both} may mean the same. Pick one, as in --columns {field}={place + 1}.")
        given[field] = Column((place, *parts.get(field, ())))
    if len({given[field].places[0] for field in position}) < len(position):
        raise InputError(f"columns gives one column for both {listed(position)}. If it holds both, name it lat_lon.")
    columns = {}
    for field, (places, unit) in sorted(given.items(), key=lambda item: list(FIELDS).index(item[0])):
        if len(places) > 1 and field not in parts:
            raise InputError(f"columns gives {len(places)} columns for {field}. Only lat and lon may have several.")
        below = unit_row[places[0]].strip("()[]-") if unit_row else ""
        columns[field] = Column(places, unit := unit or name_and_unit(row[places[0]])[1] or below)
        if field in parts and unit.lower().startswith("rad"):
            raise table.fault(row.line, f"{row[places[0]]!r} is in radians. Give latitude and longitude in degrees.")
    return Header(row, (unit_row or row).line, columns, position, ignored)


def _named_column(row: Row, text: str) -> Column | None:
    """From a title, a number, several joined by +, or one with a unit in brackets after it."""
    titles = [narrow(title).lstrip("#% ").casefold() for title in row.cells]

    def place_of(name: str) -> int | None:
        if name.isdecimal() and len(name) < 9:
            return int(name) - 1 if 1 <= int(name) <= len(titles) else None
        if name in row.cells and row.cells.count(name) == 1:
            return row.cells.index(name)
        return titles.index(name.casefold()) if titles.count(name.casefold()) == 1 else None

    name, _, unit = text.removesuffix(")").rpartition("(")
    for names, own_unit in (([text], ""), (text.split("+"), ""), ([name], unit)):
        places = [place_of(each.strip()) if each.strip() else None for each in names]
        if None not in places:
            return Column(tuple(place for place in places if place is not None), own_unit)
    return None


def _parts(titles: dict[int, str], angle: str) -> list[int]:
    """The columns that complete an angle, such as LatMin, lat_sec and "Lat (dir)". Seconds need minutes."""
    joined = {place: "".join(words_of(title)) for place, title in titles.items()}
    minutes, seconds, side = (
        [place for place, title in joined.items() if re.fullmatch(f"(?:{_OWNER}|gps)?(?:{angle})(?:{part})", title)]
        for part in _PARTS
    )
    return [*minutes[:1], *(seconds[:1] if minutes else ()), *side[:1]]


@lru_cache(maxsize=4096)
def _ranks(title: str) -> dict[str, tuple[int, str]]:
    """The fields that a title may name, and each with how telling it is (the lower, the more) and its owner."""
    name, unit = name_and_unit(title)
    joined, ranks = "".join(words_of(name)), dict[str, tuple[int, str]]()
    if joined in ("east", "north") and unit in ("m", "km"):  # Without a unit, these may be the names of stations.
        joined += "ing"
    for field, row in FIELDS.items() if joined[:1].isalpha() else ():
        for rank, pattern in enumerate(row.titles.split()):
            if match := re.fullmatch(f"({_OWNER})??(?:{pattern})", joined):
                ranks.setdefault(field, (rank, match[1] or ""))
    return ranks


def name_and_unit(title: str) -> tuple[str, str]:
    title = narrow(title[:LONGEST_CELL]).lstrip("#% ").rstrip(": ")
    match = _TITLE_WITH_UNIT.fullmatch(title)
    name, unit = (match[1], match[match.lastindex or 0]) if match else (title, "")
    # A title in capitals says nothing by its case, and no radio sends megawatts.
    return name, (unit.lower() if title.isupper() else unit).strip().replace("_", "/")


def _some(items: list[str]) -> str:
    return listed(items[:_MOST_LISTED] + [f"{len(items) - _MOST_LISTED:,} more"] * (len(items) > _MOST_LISTED))
