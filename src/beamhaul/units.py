"""Quantities as people write them, such as "43 dBm" or "80Mbps", to and from SI units.

A bare number is refused unless it is 0 or inf: 43 could be watts or dBm, and 80 could be bit/s or Mbit/s. Each parser
takes the `name` by which the user knows the value, for its messages.
"""

import math
import re
from collections.abc import Mapping

from beamhaul.errors import InputError, warn

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER}|\+?(?i:infinity|inf|unlimited)|∞)\s*(.*)", re.ASCII | re.DOTALL)
# A slash separates values only before a number, because units have slashes too.
_SEPARATOR = re.compile(r"[,;]|/(?=\s*(?:[-+−.\d∞]|inf|unlimited))", re.IGNORECASE)
_REPEAT = re.compile(r"(\d{1,6})\s*[x×*]\s*(.+)")
# Digits with one comma, or grouped by thousands.
_ONE_NUMBER_OR_SEVERAL = re.compile(r"(?<![\d.])(?<!\d,)(?:\d+,\d+|\d{1,3}(?:,\d{3})+(?:\.\d+)?)(?![\d.]|,\d|\s*[x×*])")
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "µ": "u", "μ": "u", "\u00a0": " ", "\u202f": " ", "\u2009": " "})

_WATTS = {"kw": 1e3, "w": 1.0, "watt": 1.0, "watts": 1.0, "mw": 1e-3, "uw": 1e-6, "nw": 1e-9, "pw": 1e-12, "fw": 1e-15}
_DECIBEL_WATTS = {"dbw": 0.0, "dbm": -30.0}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_HERTZ = {f"{prefix}hz": size for prefix, size in _PREFIXES.items()}
_BITS_PER_SECOND = {
    prefix + unit: size for prefix, size in _PREFIXES.items() for unit in ("bps", "b/s", "bit/s", "bits/s")
}
_BITS_PER_SAMPLE = ("bps/hz", "b/s/hz", "bit/s/hz", "bits/s/hz", "bit/sample", "bits/sample", "bpcu")
_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}
_DEGREES = dict.fromkeys(("", "°", "º", "deg", "degree", "degrees"), 1.0) | {"rad": 180 / math.pi}
_METRES = {"m": 1.0, "km": 1e3, "ft": 0.3048, "mi": 1609.344}


def parse_power(text: object, name: str = "power") -> float:
    """Watts, from "43 dBm", "13 dBW", "0.1W" or "200 mW"."""
    advice = "Give a power in dBm, dBW, W or mW, such as 43dBm or 0.1W."
    number, unit = _split(text, name, advice)
    if unit.startswith("MW"):
        raise InputError(f"{name} is {text!r}, which is megawatts. Write milliwatts as mW.")
    if unit.lower() in _DECIBEL_WATTS:
        decibels = number + _DECIBEL_WATTS[unit.lower()]
        return _checked(10 ** (decibels / 10) if decibels < 3000 else math.inf, text, name, advice)
    if number == 0 and not unit:
        return 0.0
    return _checked(number * _size(unit, _WATTS, text, name, advice), text, name, advice)


def parse_noise(text: object, bandwidth_hz: float | None, name: str = "noise") -> float:
    """Watts, from a power or from a density such as "-150 dBm/Hz", which needs the bandwidth."""
    density = re.fullmatch(r"(.*?)\s*/\s*([kmg]?hz)\s*", str(text), re.IGNORECASE)
    if density is None:
        return parse_power(text, name)
    if bandwidth_hz is None:
        raise InputError(f"{name} is a density, {text!r}, so it needs a bandwidth. Give one, such as 10MHz.")
    return parse_power(density[1], name) * bandwidth_hz / _HERTZ[density[2].lower()]


def parse_rate(text: object, bandwidth_hz: float = 1.0, name: str = "fronthaul") -> float:
    """Bit/s, from "80Mbps", "1.2 Gbit/s", "inf", or "2 bit/s/Hz" at the given bandwidth."""
    advice = "Give a rate such as 80Mbps, 1.2Gbit/s, 4bit/s/Hz or inf."
    number, unit = _split(text, name, advice)
    if re.fullmatch(r"[kKMGT]?B(ps|/s)", unit):
        raise InputError(f"{name} is {text!r}, and a capital B means bytes. Give bits, such as 80Mbps.")
    if number in (0, math.inf) and not unit:
        return abs(number)
    size = bandwidth_hz if unit.lower() in _BITS_PER_SAMPLE else _size(unit, _BITS_PER_SECOND, text, name, advice)
    return _checked(number * size, text, name, advice, infinite=True)


def parse_percentage(text: object) -> float | None:
    """The fraction, from "90%"; None if the text is no percentage."""
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", str(text))
    return float(found[1]) / 100 if found else None


def parse_frequency(text: object, name: str = "bandwidth") -> float:
    """Hertz, from "10MHz" or "180 kHz"."""
    advice = "Give a frequency above zero, such as 10MHz."
    number, unit = _split(text, name, advice)
    if number == 0:
        raise InputError(f"{name} is {text!r}. {advice}")
    return _checked(number * _size(unit, _HERTZ, text, name, advice), text, name, advice)


def parse_distance(text: object, name: str = "distance") -> float:
    """Metres, from "35 m" or "0.8km"."""
    return _extent(text, _METRES, name, "Give a distance such as 35m or 0.8km.")


def parse_angle(text: object, name: str = "angle") -> float:
    """Degrees, from "120", "120°" or "120 deg"; or from "2.1 rad"."""
    advice = "Give it in degrees, such as 10."
    number, unit = _split(text, name, advice)
    _checked(abs(number), text, name, advice)
    return number * _size(unit, _DEGREES, text, name, advice)


def parse_delay(text: object, name: str = "delay_spread") -> float:
    """Seconds, from "300 ns" or "1µs"."""
    return _extent(text, _SECONDS, name, "Give a time such as 300ns.")


def _extent(text: object, sizes: dict[str, float], name: str, advice: str) -> float:
    """A finite value, of which 0 needs no unit."""
    number, unit = _split(text, name, advice)
    if number == 0 and not unit:
        return 0.0
    return _checked(number * _size(unit, sizes, text, name, advice), text, name, advice)


def parse_efficiency(text: object, name: str = "max_spectral_efficiency") -> float:
    """Bit/s/Hz, from "7.4 bit/s/Hz", "7.4" or "inf". No other unit is in use, so it may be left out."""
    advice = "Give it in bit/s/Hz, such as 7.4, or inf."
    number, unit = _split(text, name, advice)
    _size(unit, dict.fromkeys(("", *_BITS_PER_SAMPLE), 1.0), text, name, advice)
    return _checked(number, text, name, advice, infinite=True)


def parse_decibels(text: object, name: str = "gap") -> float:
    """Decibels, from "9 dB" or "15dBi". A bare number other than 0 is refused, since it could be a linear ratio."""
    advice = "Give it in decibels, such as 9dB."
    number, unit = _split(text, name, advice)
    if number != 0 or unit:
        _size(unit, {"db": 1.0, "dbi": 1.0}, text, name, advice)
    _checked(abs(number), text, name, advice)
    return number


def split_values(text: str) -> list[str]:
    """The items of a list such as "43dBm,30dBm", "80/40 Mbps" or "43dBm,3x30dBm".

    A unit on the last item alone serves all of them, and "3x" repeats an item.
    """
    items = []
    for item in _SEPARATOR.split(text):
        repeat = _REPEAT.fullmatch(item.strip())
        items += [repeat[2]] * int(repeat[1]) if repeat else [item.strip()]
    matches = [_QUANTITY.fullmatch(item.translate(_LOOKALIKES)) for item in items]
    units = {match[2] for match in matches if match and match[2]}
    if len(units) != 1 or matches[-1] is None or not matches[-1][2]:
        return items
    unit = units.pop()
    return [f"{item} {unit}" if match and not match[2] else item for item, match in zip(items, matches, strict=True)]


def question_commas(text: str) -> None:
    """Say how a list of quantities is read, where a comma in it may be a decimal mark or a separator of thousands."""
    for match in _ONE_NUMBER_OR_SEVERAL.finditer(text):
        number = match[0]
        first, *rest = number.split(",")
        as_one = [number.replace(",", "")] * (len(rest[0]) == 3 and first != "0")
        remedy = f"For one number, write {' or '.join(as_one + [f'{first}.{rest[0]}'] * (len(rest) == 1))}"
        if any(re.match(r"0\d", part) for part in rest):
            raise InputError(f"{text!r:.60} has a comma within a number, but commas separate values. {remedy}.")
        # Between two slashes, as in 40/20,80/40, a comma parts two lists.
        if not (text.endswith("/", 0, match.start()) and text.startswith("/", match.end())):
            warn(
                f"In {text!r:.60}, {number} was read as {len(rest) + 1} values: {' and '.join([first, *rest])}. "
                f"{remedy}; for several, give each its unit."
            )


def format_rate(rate_bps: float, bandwidth_hz: float | None = None) -> str:
    """Such as "80 Mbit/s"; in bit/s/Hz where the bandwidth is 1. `parse_rate` reads it back."""
    if math.isinf(rate_bps):
        return "unlimited"
    return f"{rate_bps:.4g} bit/s/Hz" if bandwidth_hz == 1 else _prefixed(rate_bps, "bit/s")


def format_frequency(frequency_hz: float) -> str:
    return _prefixed(frequency_hz, "Hz")


def format_power(power_w: float) -> str:
    return f"{round(10 * math.log10(power_w) + 30, 2):g} dBm" if power_w > 0 else "0 W"


def format_distance(distance_m: float) -> str:
    return f"{distance_m / 1e3:.4g} km" if distance_m >= 1e3 else f"{distance_m:.4g} m"


def format_duration(seconds: float) -> str:
    """To two digits, in the largest unit of which it has two or more."""
    sizes = {"years": 365.25 * 86400, "days": 86400, "hours": 3600, "minutes": 60}
    unit, size = next(((unit, size) for unit, size in sizes.items() if seconds >= 2 * size), ("seconds", 1))
    return f"{float(f'{seconds / size:.2g}'):,g} {unit}"


def format_bytes(count: float) -> str:
    return _prefixed(count, "B")


def _prefixed(value: float, unit: str) -> str:
    for prefix, size in (("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(value) >= size:
            return f"{value / size:.4g} {prefix}{unit}"
    return f"{value:.4g} {unit}"


def _split(text: object, name: str, advice: str) -> tuple[float, str]:
    match = _QUANTITY.fullmatch(str(text).translate(_LOOKALIKES).strip())
    if match is None:
        raise InputError(f"{name} is {text!r:.60}, which does not start with a number. {advice}")
    if re.match(r",\d", match[2]):
        raise InputError(f"{name} is {text!r:.60}. Give one value, with a decimal point and no comma.")
    number = float(match[1]) if match[1][-1] in "0123456789." else math.inf
    return number, "".join(match[2].split())


def _size(unit: str, sizes: Mapping[str, float], text: object, name: str, advice: str) -> float:
    if unit.lower() not in sizes:
        cause = f"{unit!r:.30} is not one of its units" if unit else "it has no unit"
        raise InputError(f"{name} is {text!r:.60}, and {cause}. {advice}")
    return sizes[unit.lower()]


def _checked(value: float, text: object, name: str, advice: str, *, infinite: bool = False) -> float:
    if value < 0 or (math.isinf(value) and not infinite):
        raise InputError(f"{name} is {text!r:.60}, which is {'negative' if value < 0 else 'not finite'}. {advice}")
    return value
