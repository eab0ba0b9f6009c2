"""Which of a file's arrays holds the channels."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from beamhaul.errors import InputError, unknown_name
from beamhaul.files.arrays import Arrays, StoredArray, are_parts, paired, stacked
from beamhaul.model.arrays import describe_shape

_PART_NAMES = (("real", "imag"), ("real", "imaginary"), ("real", "img"), ("re", "im"), ("re", "img"))
_PART_SUFFIXES = (("_r", "_i"), (".r", ".i"), ("/r", "/i"))
_ELEMENT = re.compile(r"[{(](\d+)[})]")
_MOST_LISTED = 8


def numeric_arrays(arrays: Arrays) -> Arrays:
    """The arrays of numbers. Two whose names say that they are real and imaginary parts count as one, "re,im"."""
    found = {name: array for name, array in arrays.items() if array.offered and array.is_numeric and array.size}
    by_lower_name = {name.lower(): name for name in found}
    for name in list(found):
        for other in (by_lower_name.get(partner, "") for partner in _partner_names(name.lower())):
            if name in found and other in found and are_parts(found[name], found[other]):
                found[f"{name},{other}"] = paired(found.pop(name), found.pop(other))
    return found


def best_fitting(arrays: Arrays, source: str, fits: Callable[[StoredArray], bool]) -> Arrays:
    """The arrays that can be the channels. Numbers, vectors and real arrays count only if nothing else does."""
    found = numeric_arrays(arrays)
    if not found:
        raise InputError(
            f"{source} holds no array of numbers. Save the channels as a plain array; "
            "MATLAB objects such as tables and QuaDRiGa's qd_channel cannot be read."
        )
    for preferred in (fits, lambda array: array.size > 1, lambda array: array.is_complex, _is_more_than_a_vector):
        found = {name: array for name, array in found.items() if preferred(array)} or found
    return found


def only_fitting(arrays: Arrays, source: str, fits: Callable[[StoredArray], bool]) -> tuple[str, StoredArray]:
    if len(found := best_fitting(arrays, source, fits)) > 1:
        raise InputError(f"{source} holds {choice_among(found)} Pick one with --variable.")
    return next(iter(found.items()))


def choice_among(arrays: Arrays) -> str:
    listed = [f"{name} ({describe_shape(array.shape)})" for name, array in arrays.items()]
    more = f" and {len(listed) - _MOST_LISTED} more" if len(listed) > _MOST_LISTED else ""
    choice = f"several arrays that could be the channels: {', '.join(listed[:_MOST_LISTED])}{more}."
    if len(arrays) == 2 and are_parts(*arrays.values()):
        choice += f" If they are the real and the imaginary part, the variable is {','.join(arrays)}."
    return choice


def named(arrays: Arrays, source: str, variable: str) -> StoredArray:
    """The array of this name. Two real arrays, "re,im", are the parts of a complex one.

    Any other list of names, or a pattern such as "bs*", is stacked along a new first axis.
    """
    if variable in arrays or not re.search("[,*]", variable):
        return _one(arrays, source, variable)
    if "*" in variable:
        names = sorted((name for name in arrays if fnmatchcase(name, variable)), key=_natural_order)
    else:
        names = [name.strip() for name in variable.split(",")]
    parts = [_one(arrays, source, name) for name in names or [variable]]
    if "*" not in variable and len(parts) == 2 and are_parts(*parts):
        return paired(*parts)
    return stack_of(parts, f"{source}: the arrays {variable}")


def stack_of(parts: Sequence[StoredArray], what: str) -> StoredArray:
    if (stack := stacked(parts, (len(parts),))) is None:
        shapes = ", ".join(dict.fromkeys(describe_shape(part.shape) for part in parts))
        raise InputError(f"{what} have the shapes {shapes}. Give arrays of numbers that differ only in their antennas.")
    return stack


def _one(arrays: Arrays, source: str, variable: str) -> StoredArray:
    """By its whole name or the end of it; H{2} is the second element of a cell."""
    name = variable.lstrip("/") if variable.lstrip("/") in arrays else _ELEMENT.sub("", variable)
    endings = [known for known in arrays if known.endswith((f".{name}", f"/{name}"))]
    offered = [known for known, array in arrays.items() if array.offered][: 4 * _MOST_LISTED]
    if name not in arrays and len(endings) != 1:
        raise InputError(f"{source}: {unknown_name('variable', variable, endings or offered)}")
    array = arrays[name if name in arrays else endings[0]]
    for number in map(int, _ELEMENT.findall(variable) if name != variable.lstrip("/") else ()):
        if not 1 <= number <= len(array.parts):
            raise InputError(f"{source}: {variable} asks for element {number} of {len(array.parts)}. Count from 1.")
        part = array.parts[np.arange(len(array.parts)).reshape(array.grid).ravel(order="F")[number - 1]]
        array = replace(part, axis_names=array.axis_names[array.cell_axes - part.cell_axes :], layout=array.layout)
    if not array.is_numeric or not array.size:
        raise InputError(f"{source}: {variable} holds no numbers. Pick another array; beamhaul inspect lists them.")
    return array


def is_named_as_a_part(name: str) -> bool:
    """Whether a name such as H_re or imag says that its array is half of a complex one."""
    words = re.split(r"[_./]", name.lower())
    return any(part in (words[0], words[-1]) for pair in _PART_NAMES for part in pair)


def _partner_names(name: str) -> list[str]:
    partners = [name.removesuffix(real) + imag for real, imag in _PART_NAMES + _PART_SUFFIXES if name.endswith(real)]
    return partners + [imag + name.removeprefix(real) for real, imag in _PART_NAMES if name.startswith(real)]


def _is_more_than_a_vector(array: StoredArray) -> bool:
    return sum(length > 1 for length in array.shape) > 1


def _natural_order(name: str) -> list[str | int]:
    """bs2 before bs10."""
    return [int(piece) if place % 2 else piece for place, piece in enumerate(re.split(r"([0-9]+)", name))]
