"""The kinds of value that settings hold: read from text with a unit, kept in SI units, written back without loss.

Text is read alike from a flag, a study file and Python. A plain number, which only Python can give, is in SI units.
"""

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beamhaul import units
from beamhaul.errors import InputError, unknown_name
from beamhaul.settings.declaring import Kind, Settings
from beamhaul.settings.signatures import Accepts

# The annotations of settings. Without them, one is given and kept as the same type.
Quantity = Accepts[str | float, float]
OptionalQuantity = Accepts[str | float | None, float | None]
OneOrSeveral = ArrayLike | Sequence[str | float]
Quantities = Accepts[OneOrSeveral | None, tuple[Any, ...] | None]

# No gain or loss of a radio channel comes near this; past it, linear values overflow.
_MOST_DECIBELS = 300


def refusal(name: str, value: object, remedy: str) -> InputError:
    return InputError(f"{name} is {value!r:.60}. {remedy}")


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def where(kind: Kind, holds: Callable[[Any], bool], remedy: str) -> Kind:
    """That kind, without the values of which `holds` is false."""

    def read(value: object, name: str) -> object:
        if not holds(kept := kind.read(value, name)):
            raise refusal(name, value, remedy)
        return kept

    return replace(kind, read=read)


def whole(least: int, most: int | None = None) -> Kind:
    """A whole number, which may be written as 1e4."""
    remedy = f"Give a whole number {f'of {least} or more' if most is None else f'from {least} to {most:,}'}."

    def read(value: object, name: str) -> int:
        digits = str(value).strip().replace("_", "")
        number = Fraction(digits) if re.fullmatch(r"\+?\d{1,40}(\.\d{1,20})?([eE]\+?\d\d?)?", digits) else None
        if number is None or number.denominator != 1 or not least <= number <= (most or math.inf):
            raise refusal(name, value, remedy)
        return int(number)

    return Kind("N", read)


def one_of(names: Sequence[str], *, besides: Kind | None = None) -> Kind:
    """One of these names in any letter case, or else a value of the kind `besides`."""
    spellings = {each.lower(): each for each in names}

    def read(value: object, name: str) -> object:
        if isinstance(value, str) and value.lower() in spellings:
            return spellings[value.lower()]
        if besides is None:
            raise unknown_name(name, value, names)
        try:
            return besides.read(value, name)
        except InputError as error:
            raise InputError(f"{error} Or give {' or '.join(map(repr, names))}.") from None

    if besides is None:
        return Kind("NAME", read, choices=names)
    metavar = f"{besides.metavar}|{names[0] if len(names) == 1 else 'NAME'}"
    return Kind(metavar, read, lambda kept: kept if isinstance(kept, str) else besides.write(kept))


def quantity(metavar: str, parse: Callable[[object, str], float], unit: str) -> Kind:
    def write(value: float) -> str:
        return f"{float(value)!r}".removesuffix(".0") + f" {unit}"

    return Kind(metavar, lambda value, name: parse(write(value) if is_number(value) else value, name), write, unit)


def several(kind: Kind) -> Kind:
    """One value for all or one for each, as a list or as text such as "43dBm,3x30dBm". A tuple is kept."""

    def read(value: Any, name: str) -> tuple[Any, ...]:
        if isinstance(value, str):
            if kind.unit and value.strip()[-1:].isalpha():
                units.question_commas(value)
            value = units.split_values(value)
        items = np.array(value, dtype=object)
        if items.size == 0 or items.squeeze().ndim > 1:
            raise refusal(name, value, "Give one value, or a plain list of them.")
        return tuple(kind.read(item, name) for item in items.ravel())

    def write(kept: tuple[Any, ...]) -> object:
        return [kind.write(item) for item in kept] if len(kept) > 1 else kind.write(kept[0])

    return Kind(f"{kind.metavar},...", read, write, kind.unit)


def table_of(group: type[Settings]) -> Kind:
    """A group of settings within another, given as itself or as a mapping."""

    def read(value: Any, name: str) -> Settings:
        if not isinstance(value, group | Mapping):
            raise refusal(name, value, f"Give a table of: {', '.join(group.declared)}.")
        return group(**value) if isinstance(value, Mapping) else value

    return Kind("TABLE", read, Settings.written)


def text(metavar: str) -> Kind:
    return where(Kind(metavar), lambda value: isinstance(value, str), "Give text.")


def path(metavar: str) -> Kind:
    def read(value: object, name: str) -> Path:
        if not isinstance(value, str | os.PathLike):
            raise refusal(name, value, "Give a path.")
        return Path(value)

    return Kind(metavar, read, os.fspath)


def _switch(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise refusal(name, value, "Give true or false, without quotes.")
    return bool(value)


def _number(value: Any, name: str) -> float:
    with suppress(ValueError):
        if math.isfinite(number := float(str(value))):
            return number
    raise refusal(name, value, "Give a number, without a unit.")


def _share(value: object, name: str) -> float:
    """From 0.5 or "50%". It has no unit, so a bare number is clear in a file too."""
    with suppress(ValueError):
        percentage = units.parse_percentage(value)
        if 0 <= (share := float(str(value)) if percentage is None else percentage) <= 1:
            return share
    raise refusal(name, value, 'Give a share from 0 to 1, such as 0.5 or "50%".')


def _percentage(value: Any, name: str) -> float:
    """From "2%", or in Python from 0.02."""
    fraction = float(value) if is_number(value) else units.parse_percentage(value)
    if fraction is None or not 0 < fraction < 1:
        raise refusal(name, value, 'Give a percentage between 0 and 100, such as "2%".')
    return float(f"{fraction:.12g}")  # It is then the same after it has been written as a percentage.


def _power_text(watts: float) -> str:
    short = units.format_power(watts)
    return short if units.parse_power(short) == watts else f"{watts!r} W"


SWITCH = Kind("", _switch)
COUNT = whole(1)
NUMBER = Kind("X", _number)
POSITIVE = where(NUMBER, lambda number: number > 0, "Give a number above zero.")
SHARE = Kind("SHARE", _share)
PERCENTAGE = Kind("PERCENT", _percentage, lambda fraction: f"{100 * fraction:.12g}%")
POWER = replace(quantity("POWER", units.parse_power, "W"), write=_power_text)
FREQUENCY = quantity("HZ", units.parse_frequency, "Hz")
DELAY = quantity("TIME", units.parse_delay, "s")
DISTANCE = where(quantity("DISTANCE", units.parse_distance, "m"), lambda metres: metres > 0, "Give more than zero.")
GAIN = where(
    quantity("DB", units.parse_decibels, "dB"),
    lambda decibels: abs(decibels) <= _MOST_DECIBELS,
    f"Give at most {_MOST_DECIBELS} dB either way.",
)
ANGLE = quantity("DEGREES", units.parse_angle, "deg")
AZIMUTH = where(ANGLE, lambda degrees: abs(degrees) <= 360, "Give degrees clockwise from north, up to 360.")
TILT = where(ANGLE, lambda degrees: abs(degrees) <= 90, "Give degrees below the horizon, up to 90.")
LOSS = where(GAIN, lambda decibels: decibels >= 0, "Give 0 dB or more.")
