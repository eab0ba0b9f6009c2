"""The axes and conventions of other programs' channel arrays. docs/files.md names the versions that they hold for."""

import warnings
from dataclasses import dataclass

import numpy as np

from beamhaul.errors import BeamhaulWarning, InputError, unknown_name
from beamhaul.files.arrays import StoredArray
from beamhaul.files.axes import Names, matched, parse_axes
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
_QUADRIGA_LINK = "user_antenna,antenna,subcarrier,snapshot"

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
        {0: (_QUADRIGA_LINK,), 1: (f"user,{_QUADRIGA_LINK}",), 2: (f"user,station,{_QUADRIGA_LINK}",)}, one_station=True
    ),
    # Its channels are divided by the root of the noise in mW.
    "cell-free-book": Layout({0: ("antenna,realization,user",)}, conjugate=True, noise_w=1e-3),
}

# The length of each axis in the sample that tells paths from subcarriers.
_SAMPLE_USERS, _SAMPLE_ANTENNAS, _SAMPLE_PATHS = 200, 4, 64


def layout_named(name: str) -> Layout:
    if (key := str(name).lower()) not in LAYOUTS:
        raise unknown_name("layout", name, LAYOUTS)
    return LAYOUTS[key]


def readings(layout: str, array: StoredArray) -> list[str]:
    """The values of --axes that fit, of which the first is taken.

    A real array has one more axis for the two parts of complex numbers: the last, or the first, as in a pair.
    """
    forms, rank = layout_named(layout).forms, len(array.shape)
    own = forms.get(array.cell_axes, ())
    if not array.is_complex:
        parts = (*forms.get(max(array.cell_axes - 1, 0), ()), *[_SIONNA_RT] * (layout == "sionna"))
        with_parts = [f"{form},complex" for form in own if array.shape[-1:] == (2,)]
        with_parts += [f"complex,{form}" for form in parts if array.shape[:1] == (2,)]
        if exact := [form for form in with_parts if _rank(form) == rank]:
            return exact
    fitting = [form for form in own if _rank(form) == rank or (array.matlab and _rank(form) > rank)]
    others = [form for form in fitting[1:] if _rank(form) == rank]
    if others and parse_axes(others[0]) == parse_axes(fitting[0])[:rank]:
        del others[0]
    return fitting[:1] + others


def layout_axes(layout: str, array: StoredArray, what: str, keep_band: bool) -> Names:
    """The name of each axis. Where there was a choice, a warning says which was made."""
    has_shape = f"{what} has shape {describe_shape(array.shape)}"
    if layout == "quadriga" and len(array.grid) == 2 and array.grid[0] == 1 < array.grid[1]:
        raise InputError(
            f"{what} is one row of {array.grid[1]} links, which may be users or stations. "
            f"Say which: --axes user,{_QUADRIGA_LINK} or --axes station,{_QUADRIGA_LINK}"
        )
    if not (forms := readings(layout, array)):
        expected = next(iter(LAYOUTS[layout].forms.values()))[0]
        raise InputError(f"{has_shape}, but the {layout} layout is {expected}. Name the axes with --axes.")
    taken, doubt = forms[0], "can be read in several ways" * (len(forms) > 1)
    if by_path := time_domain_reading(layout, array, forms):
        taken, doubt = by_path, "looks like DeepMIMO's time domain, whose paths are added up and not scaled"
    if doubt:
        others = " or ".join(f"--axes {form}" for form in forms if form != taken)
        message = f"{has_shape}, and {doubt}. It was read as --axes {taken}. For another reading, add {others}"
        warnings.warn(message, BeamhaulWarning, stacklevel=5)
    return matched(parse_axes(taken, keep_band), array) or ()


def time_domain_reading(layout: str, array: StoredArray, forms: list[str]) -> str | None:
    """The first of these readings under which DeepMIMO's array holds paths, with that axis so named."""
    if layout != "deepmimo":
        return None
    return next((form.replace("subcarrier", "path") for form in forms if _holds_paths(array, form)), None)


def _holds_paths(array: StoredArray, form: str) -> bool:
    """Whether what the form calls subcarriers are the paths of a ray tracer.

    A path is equally strong on all antennas, unlike a sum of paths, and a user with fewer paths has zeros at the end.
    """
    axes = form.split(",")[: len(array.shape)]
    if "subcarrier" not in axes or not array.is_complex or array.shape[axes.index("subcarrier")] < 2:
        return False
    most = {"user": _SAMPLE_USERS, "user_antenna": _SAMPLE_ANTENNAS, "antenna": _SAMPLE_ANTENNAS}
    lengths = [(most | {"subcarrier": _SAMPLE_PATHS}).get(axis, 1) for axis in axes]
    if array.ragged:
        lengths[array.ragged[0]] = min(lengths[array.ragged[0]], int(array.ragged[1].min()))
    sample = np.moveaxis(
        np.abs(array.read(tuple(map(slice, lengths)))), (axes.index("user"), axes.index("subcarrier")), (0, 1)
    )
    sample = np.nan_to_num(sample.reshape(*sample.shape[:2], -1))  # [user, path, pair of antennas]
    if not len(sample := sample[sample[:, 0].any(axis=1)]):
        return False
    strength = sample.max(axis=2)
    is_even = sample.shape[2] > 1 and (np.ptp(sample, axis=2) <= 1e-3 * strength).all()
    is_padded = (np.diff((strength > 0).astype(int)) <= 0).all() and np.ptp((strength > 0).sum(axis=1)) > 0
    return bool(is_padded or (is_even and (strength.min(axis=1) < strength.max(axis=1) / 2).any()))


def _rank(form: str) -> int:
    return form.count(",") + 1
