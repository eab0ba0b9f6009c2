"""What an array in a file holds, from as much of it as can be read quickly."""

import math
from dataclasses import dataclass

import numpy as np

from beamhaul.files.arrays import StoredArray

_MOST_LETTERS = 40


@dataclass(frozen=True)
class ArraySurvey:
    """One array of a file, as `inspect` lists it.

    Attributes:
        name: What `variable` takes to choose it.
        shape: As the program that wrote the file shows it.
        kind: "complex", "real", "bool", "text" or "other".
        axes: The file's own names for them, if any.
        value: A single value, or the start of a text.
        low: The least |h|² in dB, without the zeros, for a complex array; the least value of a real one.
        high: The greatest.
        mean_gain_db: Of |h|².
        zeros: How many entries are 0.
        not_finite: How many are NaN or infinite.
        partial: The counts and the range are those of the first part only.
        uneven: It is a stack of arrays of different lengths; `shape` gives the longest.
    """

    name: str
    shape: tuple[int, ...]
    kind: str
    axes: tuple[str, ...] = ()
    value: str | None = None
    low: float = math.nan
    high: float = math.nan
    mean_gain_db: float = math.nan
    zeros: int = 0
    not_finite: int = 0
    partial: bool = False
    uneven: bool = False


def survey(name: str, array: StoredArray) -> ArraySurvey:
    kind = {"c": "complex", "b": "bool", "U": "text"}.get(array.dtype.kind, "real" if array.is_numeric else "other")
    if array.size == 1 and kind != "other":
        value = array.whole(name).item()
        text = f"{value:.6g}" if array.is_numeric else " ".join(str(value).split())
        return ArraySurvey(name, array.shape, kind, value=text[:_MOST_LETTERS] + "..." * (len(text) > _MOST_LETTERS))
    if not array.is_numeric or not array.size:
        return ArraySurvey(name, array.shape, kind, array.axis_names)
    sample = array.sample()
    finite = sample[np.isfinite(sample)].astype(complex if array.is_complex else float)
    amplitudes = np.abs(finite[finite != 0])
    ranged = 20 * np.log10(amplitudes) if array.is_complex else finite
    peak = amplitudes.max(initial=0)
    return ArraySurvey(
        name,
        array.shape,
        kind,
        array.axis_names[: len(array.shape)],
        low=float(ranged.min()) if ranged.size else math.nan,
        high=float(ranged.max()) if ranged.size else math.nan,
        mean_gain_db=float(20 * np.log10(peak) + 10 * np.log10(np.mean((amplitudes / peak) ** 2)))
        if peak
        else math.nan,
        zeros=0 if array.uneven else finite.size - amplitudes.size,
        uneven=bool(array.uneven),
        not_finite=sample.size - finite.size,
        partial=sample.size < array.size,
    )
