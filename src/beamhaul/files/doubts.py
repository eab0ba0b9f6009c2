"""Signs in the values of channels that they were misread, or were made in a way that spoils the answer."""

import warnings

import numpy as np

from beamhaul.errors import BeamhaulWarning
from beamhaul.files.gains import advice_on, likely_gains
from beamhaul.files.slots import WINDOW_ENTRIES, SlotArray
from beamhaul.files.sources import StoredChannels

# Sionna normalises in single precision.
_NORMALISED_WITHIN = 1e-3


def question_values(channels: StoredChannels, layout: str | None) -> None:
    """Read the first window, so that bad values are refused now, and look at it."""
    array, first = channels.array, channels.at(0)
    doubt = None
    if not array.stored.is_complex and "complex" not in array.names:
        doubt = _doubt_of_real(array, first.real[first != 0], layout) if first.size > 1 else None
    elif layout in ("sionna", "sionna-rt") and _is_normalised(array):
        doubt = (
            "has a mean gain of 1 on every link, as Sionna's normalize option leaves it. "
            "That has erased the path loss: generate the channels without it."
        )
    if doubt:
        warnings.warn(f"{channels.name} {doubt}", BeamhaulWarning, stacklevel=3)


def _doubt_of_real(array: SlotArray, values: np.ndarray, layout: str | None) -> str | None:
    if layout is not None:
        return (
            f"is real, but the channels of the {layout} layout are complex. If it is only their real part, save both "
            "parts; for two arrays in a file, give --variable REAL,IMAG."
        )
    if kinds := likely_gains(values):
        sign = "negative" if values.max() < 0 else "positive"
        return f"holds only {sign} real numbers, which were read as amplitudes. {advice_on(kinds)}"
    if "station" in array.names and "antenna" not in array.names:
        return f"holds a real number for each station and user, which was read as an amplitude. {advice_on(['db'])}"
    if array.stored.shape[0] == 2 and array.names[0] == "slot" and len(array.names) > 2:
        return (
            "is real, and its first axis of length 2 was read as slots. If that holds the real and the imaginary "
            "part, name it complex in --axes."
        )
    return None


def _is_normalised(array: SlotArray) -> bool:
    """Whether each link of the first example has unit mean power over its antennas, times and subcarriers."""
    batched = array.names[0] == "slot"
    if array.stored.size // (array.stored.shape[0] if batched else 1) > 8 * WINDOW_ENTRIES:
        return False
    example = array.stored.read((slice(1 if batched else None), *[slice(None)] * (len(array.names) - 1)))
    within_link = tuple(axis for axis, name in enumerate(array.names) if name not in ("user", "station"))
    power = (np.abs(example) ** 2).mean(axis=within_link) * array.length("complex")
    return bool(power.any() and np.all(np.abs(power[power > 0] - 1) < _NORMALISED_WITHIN))
