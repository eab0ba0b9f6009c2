"""What the title of a column says, in a table of channels or gains."""

import re
from collections.abc import Sequence

from beamhaul.files.axes import axis_of
from beamhaul.files.columns import LONGEST_TITLE, field_of

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")
_NUMBERING = "ids?|idx|index|identifier|identity|name|label|no|nr|num|number|code|key|row|unnamed"
_STATIONS = "cell|sector|site|(?:base)?station|tower|[eg]nb|[eg]nodeb|node|bts|bs|ap|rr?u|rrh|trp|tx|[pen]?ci|[en]?cgi"
_USERS = "user|ue|rx|terminal|subscriber|device|imsi|rnti"
_LABEL = re.compile(
    rf"(?:physical|global|local|serving|best|{_STATIONS}|{_USERS}|{_NUMBERING}|cid|tac|lac|mcc|mnc|plmn)+"
)
_AXIS_OF_LABEL = {
    "user": re.compile(f"(?:{_USERS})s?"),
    "station": re.compile(f"(?:physical|global|local)?(?:{_STATIONS})s?"),
}
# Facts about a station or a user, and sums over a row, which stand beside gains in a planner's table.
_FACTS = frozenset(
    [
        "azimuth",
        "bearing",
        "height",
        "altitude",
        "elevation",
        "tilt",
        "downtilt",
        "band",
        "earfcn",
        "arfcn",
        "nrarfcn",
        "freq",
        "frequency",
        "distance",
        "timestamp",
        "mean",
        "average",
        "avg",
        "total",
        "sum",
        "max",
        "min",
        "median",
        "server",
    ]
)
_PARTS = ({"real", "re"}, {"imaginary", "imag", "img", "im"})
_PHASES = {"phase", "angle", "arg"}


def words_of(title: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(title[:LONGEST_TITLE])]


def axis_in(title: str) -> str | None:
    """The axis that a title such as "user" or "antenna_id" names."""
    axis = axis_of(re.sub(r"[\s_-]*(id|idx|index)$", "", title[:LONGEST_TITLE], flags=re.IGNORECASE))
    return None if axis == "path" else axis  # That is more often the path of a file.


def is_label(title: str) -> bool:
    """Whether it stands above the rows' names or numbers, as "cell id", "PCI" or "#" do, and "cell 7" does not."""
    joined = "".join(words_of(re.sub(r"^Unnamed: \d+.*|[/\\].*", "", title)))
    return bool(_LABEL.fullmatch(joined)) or (not joined and title.startswith(("#", "Unnamed")))


def labelled_axis(title: str) -> str | None:
    """ "station" or "user", where a title such as "PCI", "cell id" or "ue3" begins with a word for one."""
    joined = "".join(words_of(title))
    ending = rf"(?:{_NUMBERING}|\d)*"
    return next((axis for axis, word in _AXIS_OF_LABEL.items() if re.fullmatch(word.pattern + ending, joined)), None)


def is_fact(title: str) -> bool:
    words = words_of(title)
    numbered = any(word.isdecimal() for word in words) and not title.endswith((")", "]"))
    return not numbered and (field_of(title) not in (None, "name", "site") or not _FACTS.isdisjoint(words))


def is_phase(title: str) -> bool:
    return not _PHASES.isdisjoint(words_of(title))


def stem_of(titles: Sequence[str]) -> str | None:
    """What two or more titles that differ only in their numbers have in common: "ue" of ue1 and ue2."""
    stems = {re.sub(r"\d+", "", title) if re.search(r"\d", title) else None for title in titles}
    return stems.pop() if len(stems) == 1 and len(titles) > 1 else None


def parts_in(titles: Sequence[str]) -> tuple[list[int], list[int]]:
    """The places of the real parts, and of the imaginary ones in the order that matches them."""
    for names in (_PARTS, ({"i"}, {"q"})):
        real, imaginary = (_rests(titles, part) for part in names)
        if real and imaginary:
            place_of = {rest: place for place, rest in imaginary.items()}
            by_name = len(place_of) == len(imaginary) and sorted(place_of) == sorted(real.values())
            return list(real), [place_of[rest] for rest in real.values()] if by_name else list(imaginary)
    return [], []


def without_part(title: str) -> str:
    return " ".join(word for word in words_of(title) if word not in (*_PARTS[0], "i"))


def _rests(titles: Sequence[str], part: set[str]) -> dict[int, str]:
    """For each title that names this part, its other words. Joined ones, as in hre1 or realh, count too."""
    rests = {}
    joined = re.compile(rf"[hgw]({'|'.join(part)})|({'|'.join(part)})(?:h|part)")
    for place, title in enumerate(titles):
        words = words_of(title)
        rest = [word for word in words if word not in part and not joined.fullmatch(word)]
        if len(rest) < len(words):
            rests[place] = " ".join(rest)
    return rests
