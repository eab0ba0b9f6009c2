"""The axes and conventions of other programs' channel arrays. docs/files.md names the versions that they hold for."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from beamhaul.errors import InputError, warn
from beamhaul.files.arrays import WINDOW_ENTRIES, Arrays, StoredArray
from beamhaul.model.arrays import describe_shape


@dataclass(frozen=True)
class Layout:
    """forms: the axes with which the program's arrays come, by how many of them are those of cells or lists.

    one_station: an array without a station axis holds the antennas of one station.
    """

    forms: dict[int, tuple[str, ...]]
    conjugate: bool = False
    noise_w: float | None = None
    one_station: bool = False


_SIONNA_RT = "user,user_antenna,station,antenna,time,subcarrier"
_DEEPMIMO = "user,user_antenna,antenna,subcarrier"
_DEEPMIMO_STATIONS = (f"station,{_DEEPMIMO}", f"station,{_DEEPMIMO},time")
_QUADRIGA = "user_antenna,antenna,subcarrier,snapshot"

LAYOUTS = {
    "sionna": Layout({0: (f"batch,{_SIONNA_RT}",)}),
    "sionna-rt": Layout({0: (_SIONNA_RT,)}),
    "deepmimo": Layout(
        {
            0: (_DEEPMIMO, *_DEEPMIMO_STATIONS, f"{_DEEPMIMO},time"),
            1: (*_DEEPMIMO_STATIONS, _DEEPMIMO),
            2: _DEEPMIMO_STATIONS,
        },
        one_station=True,
    ),
    "quadriga": Layout(
        {0: (_QUADRIGA,), 1: (f"user,{_QUADRIGA}",), 2: (f"user,station,{_QUADRIGA}",)}, one_station=True
    ),
    # Its channels are divided by the root of the noise in mW.
    "cell-free-book": Layout({0: ("antenna,realization,user",)}, conjugate=True, noise_w=1e-3),
}

# Sionna and DeepMIMO may compute in single precision.
_EQUAL_WITHIN = 1e-3
# Over all users, antennas and subcarriers, no time step of a channel is this much stronger than another.
_UNLIKE_TIME_STEPS = 10


def with_stated_layouts(arrays: Arrays) -> Arrays:
    """The arrays, with the layout and the axes that a file states by the names under which a program saves them.

    Sionna's impulse response is `a` beside `tau`. DeepMIMO's generator in MATLAB gives `{station}.user{user}.channel`,
    and `ToA` beside that in the time domain.
    """
    stated = {}
    for name, array in arrays.items():
        if re.search(r"(^|[./])a$", name) and (delays := arrays.get(f"{name[:-1]}tau")):
            for layout in ("sionna", "sionna-rt"):
                for axes in (_by_path(form).split(",") for form in readings(layout, array)):
                    if _are_delays(delays, dict(zip(axes, array.with_rank(len(axes)).shape, strict=True))):
                        stated[name] = replace(array, axis_names=tuple(axes), layout=layout)
        elif re.search(r"(^|\.)user\.channel$", name) and array.cell_axes in (1, 2):
            form = _DEEPMIMO_STATIONS[0] if array.cell_axes == 2 else _DEEPMIMO
            if _unnumbered(name).removesuffix("channel") + "ToA" in map(_unnumbered, arrays):
                form = _by_path(form)
            axes = form.split(",") + ["time"] * (len(array.shape) - _rank(form))
            stated[name] = replace(array, axis_names=tuple(axes), layout="deepmimo")
    return arrays | stated


def readings(layout: str, array: StoredArray) -> list[str]:
    """The values of --axes that fit the number of the array's axes.

    A real array has one more axis for the two parts of complex numbers: the last, or the first, as in a pair.
    """
    forms, rank = LAYOUTS[layout].forms, len(array.shape)
    own = forms.get(array.cell_axes, ())
    if not array.is_complex:
        of_each = forms.get(max(array.cell_axes - 1, 0), ())
        with_parts = [f"{form},complex" for form in own if array.shape[-1:] == (2,)]
        with_parts += [f"complex,{form}" for form in of_each if array.shape[:1] == (2,)]
        if exact := [form for form in with_parts if _rank(form) == rank]:
            return exact
    may_be_cut = (*own[:1], _DEEPMIMO) if array.matlab else ()  # MATLAB drops last axes of length one.
    return [form for form in own if _rank(form) == rank or (_rank(form) > rank and form in may_be_cut)]


def layout_axes(layout: str, array: StoredArray, what: str) -> str:
    """The axes that the layout gives to an array. Where it leaves a choice, the user is asked."""
    has_shape = f"{what} has shape {describe_shape(array.shape)}"
    if not (forms := readings(layout, array)):
        expected = LAYOUTS[layout].forms[0][0]
        raise InputError(f"{has_shape}, but the {layout} layout is {expected}. Name the axes with --axes.")
    full = array.with_rank(_rank(forms[0]))
    lengths, caution = dict(zip(forms[0].split(","), full.shape, strict=True)), "can be read in several ways"
    if layout == "quadriga" and len(array.grid) == 2 and array.grid[0] == 1 < array.grid[1]:
        forms, caution = [*forms, f"station,{_QUADRIGA}"], "is one row of cells, which may be users or stations"
    elif layout == "sionna" and lengths["batch"] == 2 and not array.is_complex and "complex" not in lengths:
        forms, caution = [*forms, f"complex,{_SIONNA_RT}"], "is real, as Sionna RT's pair of parts is"
    elif layout.startswith("sionna") and lengths["time"] > 1 == lengths["subcarrier"]:
        forms, caution = [*forms, *map(_by_path, forms)], "may be a frequency response or an impulse response"
    elif layout == "deepmimo" and (by_path := [_by_path(form) for form in forms if _is_like_paths(array, form)]):
        forms, caution = [*by_path, *forms], "has values like those of the paths in DeepMIMO's time domain"
    if len(forms) > 1:
        raise InputError(
            f"{has_shape}, and {caution}. Say which: add {' or '.join(f'--axes {form}' for form in forms)}"
        )
    if layout.startswith("sionna") and (oddity := _caution_on_sionna(full, forms[0])):
        warn(f"{what} {oddity}")
    return forms[0]


def amplitude_scale(layout: str | None, what: str, subcarriers: int | None, *, by_path: bool) -> float:
    """The factor that undoes DeepMIMO's 1/√N."""
    if layout != "deepmimo" and subcarriers is not None:
        raise InputError("--subcarriers goes with --layout deepmimo. Add that, or leave it out.")
    if by_path and (subcarriers or 1) > 1:
        warn(f"{what} holds paths, which DeepMIMO does not scale, so --subcarriers is not used.")
    if layout != "deepmimo" or by_path:
        return 1.0
    if subcarriers is None:
        raise InputError(
            f"{what} does not record DeepMIMO's number of OFDM subcarriers, by whose root its amplitudes are divided. "
            "Give --subcarriers with the number in its settings, even if fewer were kept. An array in the time domain "
            f"needs none: add --axes {_by_path(_DEEPMIMO)}"
        )
    return math.sqrt(subcarriers)


def _rank(form: str) -> int:
    return form.count(",") + 1


def _by_path(form: str) -> str:
    """The axes of the same program's impulse response."""
    return form.replace("time,subcarrier", "path,time").replace("subcarrier", "path")


def _unnumbered(name: str) -> str:
    """A field that some elements of a cell lack is listed one by one, as in user{3}.ToA."""
    return re.sub(r"\{\d+\}", "", name)


def _are_delays(array: StoredArray, lengths: dict[str, int]) -> bool:
    """Whether it has a value for each path of each channel, or of each pair of antennas."""
    by_antenna = {axis: length for axis, length in lengths.items() if axis not in ("time", "complex")}
    by_channel = {axis: length for axis, length in by_antenna.items() if "antenna" not in axis}
    return array.shape in (tuple(by_channel.values()), tuple(by_antenna.values()))


def _is_like_paths(array: StoredArray, form: str) -> bool:
    """Whether what the form calls subcarriers may be the paths of a ray tracer.

    A path is equally strong on all antennas, unlike a sum of paths, and a user with fewer paths has zeros.
    """
    axes = form.split(",")
    values = np.nan_to_num(np.abs(array.with_rank(len(axes)).sample()))
    values = np.hypot.reduce(values, axes.index("complex"), keepdims=True) if "complex" in axes else values
    strength = values.max(axis=(axes.index("user_antenna"), axes.index("antenna")), keepdims=True)
    is_even = values.size > strength.size and np.all((values == 0) | (values >= (1 - _EQUAL_WITHIN) * strength))
    weakest, strongest = strength.min(axis=axes.index("subcarrier")), strength.max(axis=axes.index("subcarrier"))
    return bool(np.any((weakest < strongest / 2) & (is_even | (weakest == 0))))


def _caution_on_sionna(array: StoredArray, form: str) -> str | None:
    """What is odd in the first example of a batch."""
    axes = form.split(",")
    if array.size // (array.shape[axes.index("batch")] if "batch" in axes else 1) > 8 * WINDOW_ENTRIES:
        return None
    power = np.abs(array.read(tuple(slice(1 if axis == "batch" else None) for axis in axes))) ** 2

    def mean_by(*kept: str) -> np.ndarray:
        mean = power.mean(axis=tuple(place for place, axis in enumerate(axes) if axis not in kept))
        return np.asarray(mean * (2 if "complex" in axes else 1))

    if (gain := mean_by("user", "station")).any() and np.all(np.abs(gain[gain != 0] - 1) < _EQUAL_WITHIN):
        return (
            "has a mean gain of 1 on every channel, as Sionna's normalize option leaves it. "
            "That has erased the path loss: generate the channels without it."
        )
    if (by_time := mean_by("time")).max() > _UNLIKE_TIME_STEPS * by_time.min():
        return f"has time steps as unlike in power as paths. If it is an impulse response, add --axes {_by_path(form)}"
    return None
