"""Numbers in a list of places, as a locale spells them: decimal commas, grouped thousands, and degrees."""

import re
from collections.abc import Iterable

from beamhaul.errors import InputError
from beamhaul.files.cells import LONGEST_NUMBER

_LEADING_NUMBER = re.compile(
    r"'?([-+]?)\s*([\d.,][\d.,' ’]*(?<![ '’]))((?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII | re.DOTALL
)
_TWO_READINGS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_PLAIN_ANGLE = re.compile(r"-?\d+\.\d+", re.ASCII)
_ANGLE = re.compile(
    r"(?P<before>[NSEW])?\s*(?P<sign>[-+])?\s*(?P<degrees>\d+\.?\d*|\.\d+)(?P<exponent>e[-+]?\d+)?\s*"
    r"(?:(?:[°º:d ]|deg)\s*(?:(?P<minutes>\d+\.?\d*)\s*(?:['′’: ]\s*(?:(?P<seconds>\d+\.?\d*)\s*(?:[\"″”]|'')?)?)?)?)?"
    r"\s*(?P<after>[NSEW])?",
    re.IGNORECASE | re.ASCII,
)


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The mark that a file's numbers show; None if they leave it open, or show both."""
    marks = {_own_mark(match[2]) for match in map(_LEADING_NUMBER.fullmatch, cells) if match} - {None}
    if not marks and separator != ";":  # Spreadsheets write semicolons where the comma is the decimal mark.
        return "?"
    return marks.pop() if len(marks) == 1 else None


def respelt(cell: str, mark: str | None) -> str:
    """A cell such as "1.200,5 m" with its number in plain spelling, "1200.5 m"."""
    if (match := _LEADING_NUMBER.fullmatch(cell)) is None:
        return cell
    sign, digits, exponent, unit = match.groups()
    if _TWO_READINGS.fullmatch(digits) and not exponent:
        if mark is None or (mark == "?" and "," in digits):
            whole, rest = re.split("[.,]", digits)
            raise InputError(
                f"{cell!r} can be {whole}{rest} or {whole} and {rest} thousandths. "
                f"Write it without a thousands separator, or with one more decimal ({digits}0)."
            )
        own = "." if mark == "?" else mark
    else:
        own = _own_mark(digits) or ("," if "," in digits else ".")
    whole, _, fraction = digits.partition(own)
    if not re.fullmatch(r"\d*|\d{1,3}(\D\d{2,3})*\D\d{3}", whole) or not re.fullmatch(r"\d*", fraction):
        raise InputError(f"{cell!r:.40} is not a number. Write it like 1200.5.")
    return f"{sign}{re.sub('[^0-9]', '', whole)}.{fraction or 0}{exponent} {unit}".strip()


def parse_degrees(cell: str, hemispheres: str) -> float:
    """From "-37.815", "37,815 S" or 37°48'54"S. `hemispheres` is "NS" or "EW"."""
    if _PLAIN_ANGLE.fullmatch(cell):
        return float(cell)
    match = _ANGLE.fullmatch(cell.lstrip("'").replace(",", ".")) if len(cell) <= LONGEST_NUMBER else None
    letter = (match["before"] or match["after"] or "").upper() if match else ""
    if match is None or letter not in hemispheres or (letter and match["sign"] == "-"):
        raise InputError(f"{cell!r:.40} is not an angle. Write it like -37.815 or 37.815 {hemispheres[1]}.")
    minutes, seconds = float(match["minutes"] or 0), float(match["seconds"] or 0)
    if max(minutes, seconds) >= 60:
        raise InputError(f"{cell!r:.40} has 60 or more minutes or seconds. Write it in decimal degrees.")
    angle = float(match["degrees"] + (match["exponent"] or "")) + minutes / 60 + seconds / 3600
    return -angle if match["sign"] == "-" or letter == hemispheres[1] else angle


def _own_mark(digits: str) -> str | None:
    """The decimal mark that one number shows by itself."""
    marks = re.findall("[.,]", digits)
    if not marks or _TWO_READINGS.fullmatch(digits):
        return None
    return str(marks[-1]) if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]
