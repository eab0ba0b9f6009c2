"""The names of a channel array's axes, and the matching of names to a shape."""

import itertools
import re
import warnings
from collections.abc import Sequence

from beamhaul.errors import BeamhaulWarning, InputError, unknown_name
from beamhaul.files.arrays import Shape, StoredArray
from beamhaul.model.arrays import describe_shape

# In the order of a slot's channel. A station's antennas are neighbours once the two axes are merged.
AXES = ("slot", "subband", "user", "user_antenna", "station", "antenna", "path", "complex")

_SYNONYMS = {
    "slot": "sample batch time snapshot symbol ofdm_symbol subcarrier frequency realization realisation",
    "subband": "sub_band",
    "user": "receiver rx ue",
    "user_antenna": "receive_antenna receiver_antenna rx_antenna rx_ant ue_antenna",
    "station": "transmitter tx bs base_station ap site",
    "antenna": "transmit_antenna transmitter_antenna tx_antenna tx_ant bs_antenna station_antenna ant",
    "path": "",
    "complex": "re_im reim real_imag ri iq",
}
_AXIS_OF_WORD = {word: axis for axis, words in _SYNONYMS.items() for word in (axis, *words.split())}
# These are slots, unless subbands are asked for.
_FREQUENCY_WORDS = ("subcarrier", "frequency")
# An axis at least this long is taken for slots in an example.
_MANY_SLOTS = 100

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


def matched(names: Sequence[str], array: StoredArray) -> Names | None:
    """The name of each of the array's axes, or None if the names do not fit.

    Axes of length one need no name, where that leaves no doubt. Names past the end are those that MATLAB dropped.
    """
    shape = array.shape
    if len(names) >= len(shape):
        return tuple(names[: len(shape)]) if array.matlab or len(names) == len(shape) else None
    readings: dict[Shape, Names] = {}
    for unnamed in itertools.combinations(
        [i for i, length in enumerate(shape) if length == 1], len(shape) - len(names)
    ):
        rest = iter(names)
        lengths = tuple(length for i, length in enumerate(shape) if i not in unnamed)
        readings[lengths] = tuple(None if i in unnamed else next(rest) for i in range(len(shape)))
    return next(iter(readings.values())) if len(readings) == 1 else None


def name_axes(array: StoredArray, what: str, axes: Sequence[str] | None) -> Names:
    """The name of each axis, from `axes` or the file itself. Nothing is guessed."""
    has_shape = f"{what} has shape {describe_shape(array.shape)}"
    if (axes := axes or own_axes(array)) is None:
        raise InputError(f"{has_shape}, and its axes are not named. {ask_for_axes(array)}")
    if (names := matched(axes, array)) is None:
        raise InputError(f"{has_shape}, but {len(axes)} axes are named. {ask_for_axes(array)}")
    if "complex" in axes and (array.is_complex or "complex" not in names or array.shape[names.index("complex")] != 2):
        raise InputError(f"{has_shape}. Name an axis complex only if it has length 2 and the array is real.")
    _question_dropped(axes[len(names) :], names, has_shape)
    if "user" in (told := own_axes(array) or array.likely_axes) and names[told.index("user")] != "user":
        message = f"{what} is read as {','.join(axes)}, but its own titles say {','.join(told)}. Check --axes."
        warnings.warn(message, BeamhaulWarning, stacklevel=2)
    return names


def _question_dropped(dropped: Sequence[str], names: Names, has_shape: str) -> None:
    for axis in dropped:
        if axis == "user" or (axis == "antenna" and "station" not in names):
            warnings.warn(
                f"{has_shape}, so its {axis} axis was taken to have length 1, as MATLAB drops such axes at the end. "
                "If that is wrong, name fewer axes.",
                BeamhaulWarning,
                stacklevel=2,
            )


def example_axes(array: StoredArray) -> list[str]:
    """Values for --axes that fit the lengths: one, or several where the lengths leave it open."""
    shape = array.shape
    known = {0: "station", array.ragged[0]: "antenna"} if array.ragged else {}
    if len(shape) > 2 and shape[-1] == 2 and not array.is_complex:
        known.setdefault(len(shape) - 1, "complex")
    elif len(shape) > 2 and shape[0] == 2 and not array.is_complex:
        known.setdefault(0, "complex")
    names = [name for name in _by_rising_length(shape, known) if name not in known.values()]
    unknown = [axis for axis in range(len(shape)) if axis not in known]
    examples = []
    for order in (unknown, unknown[::-1]):
        named = known | dict(zip(sorted(order, key=shape.__getitem__), names, strict=False))
        examples.append(",".join(named.get(axis, "slot") for axis in range(len(shape))))
    lengths = [shape[axis] for axis in unknown]
    is_one_slot = len(lengths) == 3 and lengths[1] < min(lengths[::2]) and max(lengths) < _MANY_SLOTS
    if is_one_slot and not array.ragged:
        rest = iter(("user", "user_antenna", "antenna"))
        examples.insert(0, ",".join(known.get(axis) or next(rest) for axis in range(len(shape))))
    if len(shape) == 2 and not array.ragged:  # A network may well have more users than antennas.
        examples.append("user,antenna")
    return list(dict.fromkeys(examples))


def _by_rising_length(shape: Shape, known: dict[int, str]) -> tuple[str, ...]:
    """The usual axes of an array of this rank, from the shortest. Any further ones are slots."""
    rank = len(shape) - ("complex" in known.values())
    if "station" in known.values():
        return ("user_antenna", "user") if rank > 4 else ("user",)
    if rank < 4:
        return ("user", "antenna") if rank > 1 else ("antenna",)
    if rank == 4 and max(shape) >= _MANY_SLOTS:
        return ("user_antenna", "user", "antenna")
    return ("user_antenna", "station", "user", "antenna")


def ask_for_axes(array: StoredArray) -> str:
    examples = [f"--axes {example}" for example in example_axes(array)]
    are_equal = len(examples) > 1 and len(set(array.shape)) < len(array.shape)
    cause = "Axes of equal length cannot be told apart. " * are_equal
    return f"{cause}Say what they are, for example: {' or '.join(examples)}"
