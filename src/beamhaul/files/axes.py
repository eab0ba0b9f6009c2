"""The names of a channel array's axes, and the matching of names to a shape."""

import re
from collections.abc import Sequence

from beamhaul.errors import InputError, unknown_name, warn
from beamhaul.files.arrays import StoredArray
from beamhaul.model.arrays import describe_shape

# Each axis with its other names, in the order of a slot's channel. A station's antennas are neighbours once the two
# axes are merged.
AXES = {
    "slot": "sample batch time snapshot symbol ofdm_symbol subcarrier frequency realization realisation",
    "subband": "sub_band",
    "user": "receiver rx ue",
    "user_antenna": "receive_antenna receiver_antenna rx_antenna rx_ant ue_antenna",
    "station": "transmitter tx bs base_station ap site",
    "antenna": "transmit_antenna transmitter_antenna tx_antenna tx_ant bs_antenna station_antenna ant",
    "path": "",
    "complex": "re_im reim real_imag ri iq",
}
_AXIS_OF_WORD = {word: axis for axis, words in AXES.items() for word in (axis, *words.split())}
# These are slots, unless subbands are asked for.
_FREQUENCY_WORDS = ("subcarrier", "frequency")

# One name for each axis of an array; None for an axis of length one that has none.
Names = tuple[str | None, ...]


def axis_of(word: str, keep_band: bool = False) -> str | None:
    """The axis that a word stands for, if any. It may be written as a count, such as num_tx_ant."""
    key = re.sub(r"^n(um)?_", "", re.sub(r"[\s-]+", "_", word.strip().lower()))
    if keep_band and key.removesuffix("s") in _FREQUENCY_WORDS:
        return "subband"
    return _AXIS_OF_WORD.get(key) or _AXIS_OF_WORD.get(key.removesuffix("s"))


def parse_axes(axes: str | Sequence[str], keep_band: bool = False) -> tuple[str, ...]:
    """Axes of one name are merged, the last fastest. With `keep_band`, those of frequency are subbands."""
    names = []
    for word in axes.split(",") if isinstance(axes, str) else axes:
        if (axis := axis_of(str(word), keep_band)) is None:
            raise unknown_name("axis", word, (*AXES, "sample", "time", "subcarrier"))
        if axis == "complex" and axis in names:
            raise InputError("The axes name complex twice. Give that name to the one axis that holds the two parts.")
        names.append(axis)
    return tuple(names)


def own_axes(array: StoredArray, keep_band: bool = False) -> tuple[str, ...] | None:
    """The axes as the file names them, if all of its names are known, and none but that of slots comes twice."""
    axes = [axis_of(name) for name in array.axis_names]
    is_clear = axes and all(axis == "slot" or (axis and axes.count(axis) == 1) for axis in axes)
    return parse_axes(array.axis_names, keep_band) if is_clear else None


def matched(axes: Sequence[str], array: StoredArray) -> Names | None:
    """The name of each of the array's axes, or None if the names do not fit.

    Names past the end are those of axes that MATLAB dropped. Axes of length one need no name where that leaves one
    reading: if none of them has one, or if they are neighbours.
    """
    if (unnamed := len(array.shape) - len(axes)) <= 0:
        return tuple(axes) if array.matlab or not unnamed else None
    ones = [axis for axis, length in enumerate(array.shape) if length == 1]
    if unnamed > len(ones) or (unnamed < len(ones) and ones[-1] - ones[0] >= len(ones)):
        return None
    rest = iter(axes)
    return tuple(None if axis in ones[:unnamed] else next(rest) for axis in range(len(array.shape)))


def name_axes(array: StoredArray, what: str, axes: Sequence[str] | None) -> Names:
    """The name of each axis, once the names that the user gave are known to fit."""
    has_shape = f"{what} has shape {describe_shape(array.shape)}"
    if axes is None or (names := matched(axes, array)) is None:
        cause = "and its axes are not named" if axes is None else f"but {len(axes)} axes are named"
        raise InputError(f"{has_shape}, {cause}. Give --axes with a name for each in turn, from: {', '.join(AXES)}.")
    if "complex" in names and (array.is_complex or array.shape[names.index("complex") :][:1] != (2,)):
        raise InputError(f"{has_shape}. Name an axis complex only if it has length 2 and the array is real.")
    kept, cautions = names[: len(array.shape)], []
    for axis in names[len(kept) :]:
        if axis == "user" or (axis == "antenna" and "station" not in kept):
            cautions.append(
                f"{has_shape}, so its {axis} axis was taken to have length 1, as MATLAB drops such axes at the end. "
                "If that is wrong, name fewer axes."
            )
    if "user" in (told := own_axes(array) or array.likely_axes) and names[told.index("user")] != "user":
        cautions.append(f"{what} is read as {','.join(axes)}, but its own titles say {','.join(told)}. Check --axes.")
    for caution in cautions:
        warn(caution)
    return names
