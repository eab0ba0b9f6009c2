"""Settings for each station or user: text with units, such as "20W,1W,1W", or numbers in SI units."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from beamhaul.errors import InputError
from beamhaul.model.arrays import FloatArray, real_field
from beamhaul.units import parse_rate, question_commas, split_values


def quantities(given: Any, parse: Callable[[object], float], *, has_unit: bool = True) -> Any:
    """Text and lists of text become numbers; anything else is left for `Problem` to check."""
    if isinstance(given, str):
        if has_unit:
            question_commas(given)
        given = split_values(given)
    if isinstance(given, list | tuple):
        return [parse(item) if isinstance(item, str) else item for item in given]
    return given


def quantity(given: Any, parse: Callable[[object], float]) -> Any:
    return parse(given) if isinstance(given, str) else given


def plain_numbers(given: Any, name: str) -> Any:
    """The same for values that have no unit."""

    def parse(text: object) -> float:
        try:
            return float(str(text))
        except ValueError:
            raise InputError(f"{name} holds {text!r:.40}, which is not a number. Give numbers such as 4,2,2.") from None

    return quantities(given, parse, has_unit=False)


def required_rates(given: Any, bandwidth_hz: float, users: int) -> FloatArray:
    """[user], from `required_bps` as it is typed. Its name says what a bare number is."""

    def parse(text: object) -> float:
        with suppress(ValueError):
            return float(str(text))
        return parse_rate(text, bandwidth_hz, "required_bps")

    rates = quantities(given, parse, has_unit=isinstance(given, str) and given.strip()[-1:].isalpha())
    rates = rates[0] if isinstance(given, str) and len(rates) == 1 else rates
    return real_field("required_bps", rates, {"user": users}, hint=" in bit/s")


def whole_numbers(given: Any, name: str) -> list[int]:
    values = np.ravel(plain_numbers(given, name))
    if values.dtype.kind not in "iuf" or not values.size or not all(1 <= v < np.inf and v % 1 == 0 for v in values):
        raise InputError(f"{name} is {given!r:.60}. Give whole numbers of 1 or more.")
    return [int(value) for value in values]
