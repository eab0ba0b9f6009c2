"""Array types, and the checks that turn a caller's value into a read-only array or one clear message."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beamhaul.errors import InputError

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.setflags(write=False)
    return array


def first_antennas(antennas: IntArray) -> IntArray:
    """[station], the place of each one's first antenna, from how many each has."""
    return np.asarray(antennas.cumsum() - antennas)


def members_of(group: IntArray) -> list[IntArray]:
    """[group], the places of its members in order, from each member's group."""
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])


def describe_shape(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape)) if shape else "a single number"


def _refuse(name: str, bad: BoolArray, what: str, remedy: str) -> InputError:
    if bad.ndim == 0:
        return InputError(f"{name} is {what}. {remedy}")
    place = ", ".join(map(str, np.argwhere(bad)[0]))
    count = int(bad.sum())
    values = "1 value that is" if count == 1 else f"{count} values that are"
    return InputError(f"{name} has {values} {what}, first at [{place}]. {remedy}")


def numbers_in(name: str, value: object, kinds: str) -> NDArray[Any]:
    """The value as an array, whose dtype is of one of these kinds."""
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        raise InputError(f"{name} is not a regular array. Give rows of equal length.") from None
    if array.dtype.kind == "c" and "c" not in kinds:
        raise InputError(f"{name} is complex. Give real numbers.")
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} must hold numbers, but is {value!r:.40}. Give plain numbers in SI units.")
    return array


def _spread(name: str, array: NDArray[Any], axes: dict[str, int], dtype: type) -> NDArray[Any]:
    """A fresh array over `axes`, from one number or from an array of that very shape."""
    shape = tuple(axes.values())
    if array.shape != shape and array.size != 1:
        wanted = f"one number, or one for each {' and '.join(axes)} ({describe_shape(shape)})" if axes else "one number"
        raise InputError(f"{name} has shape {describe_shape(array.shape)}. Give {wanted}.")
    spread: NDArray[Any] = np.empty(shape, dtype)
    spread[...] = array if array.shape == shape else array.item()
    return frozen(spread)


def complex_field(name: str, value: object) -> ComplexArray:
    """A fresh, finite complex array of any shape."""
    array = np.array(numbers_in(name, value, "iufc"), dtype=np.complex128, order="C")
    if not np.isfinite(array).all():
        raise _refuse(name, ~np.isfinite(array), "NaN or infinite", "Set missing channels to 0.")
    return frozen(array)


def real_field(
    name: str, value: object, axes: dict[str, int], *, zero: bool = True, infinite: bool = False, hint: str = ""
) -> FloatArray:
    """A non-negative array over `axes`; `zero` and `infinite` say whether those values are valid."""
    if isinstance(value, float) and (0 < value < np.inf or (zero and value == 0) or (infinite and value == np.inf)):
        spread: FloatArray = np.empty(tuple(axes.values()))  # The usual case, and worth a short way for small problems.
        spread.fill(value)
        return frozen(spread)
    array = numbers_in(name, value, "iuf")
    spread = _spread(name, array, axes, np.float64)
    least = spread.min()
    if (least >= 0 if zero else least > 0) and (infinite or spread.max() < np.inf):
        return spread
    remedy = f"Give a {'non-negative' if zero else 'positive'} number{hint}."
    for what, bad in (("NaN", np.isnan(array)), ("negative", array < 0), ("zero", (array == 0) & (not zero))):
        if bad.any():
            raise _refuse(name, np.asarray(bad), what, remedy)
    raise _refuse(name, np.asarray(np.isinf(array)), "infinite", remedy)


def checked_count(field: str, value: object, most: int, least: int = 1) -> int:
    """From a number, an array of one, or digits."""
    digits = re.fullmatch(r"\[*\s*(\d{1,9})(\.0*)?\s*\]*", str(value), re.ASCII)
    if digits is None or not least <= int(digits[1]) <= most:
        raise InputError(f"{field} is {value!s:.20}. Give a whole number from {least} to {most:,}.")
    return int(digits[1])


def flag_field(name: str, value: object, axes: dict[str, int]) -> BoolArray:
    """A boolean array over `axes`, from booleans or from zeros and ones."""
    if value is True:
        return frozen(np.ones(tuple(axes.values()), np.bool_))
    array = numbers_in(name, value, "biuf")
    if array.dtype.kind != "b" and (bad := (array != 0) & (array != 1)).any():
        raise _refuse(name, np.asarray(bad), "neither true nor false", "Give booleans, or 0 and 1.")
    return _spread(name, array, axes, np.bool_)
