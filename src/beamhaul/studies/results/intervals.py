"""Confidence intervals, over drops and from the slots.

A figure travels as its *versions*, an array [version, …, drop]. Version 0 is the estimate. The others are that figure
from the replicates of the rates, and NaN where there are none.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beamhaul.model.arrays import FloatArray
from beamhaul.studies.fairness.batches import STUDENT_FACTOR

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Lead:
    """How far one mean is above another, as a fraction of that other, and the half-width of its interval or NaN."""

    fraction: float
    half_width: float
    inconclusive: bool
    """The interval of the difference holds zero. Without an interval nothing shows that."""


def student_factor(samples: ArrayLike) -> Any:
    """The half-width of the interval of a mean of so many samples, in standard errors."""
    from scipy.special import stdtrit

    return stdtrit(np.asarray(samples) - 1, (1 + CONFIDENCE) / 2)


def mean_and_interval(samples: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean over the last axis and the half-width of Student's interval, leaving out NaN."""
    count = np.isfinite(samples).sum(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.nansum(samples, axis=-1) / count
        variance = np.nansum((samples - mean[..., None]) ** 2, axis=-1) / (count - 1)
        return mean, student_factor(count) * np.sqrt(variance / count)


def slot_interval(versions: FloatArray) -> FloatArray:
    """The half-width of the interval of the mean over these very drops: what more slots would narrow."""
    with np.errstate(divide="ignore", invalid="ignore"):
        known = np.isfinite(versions[0])
        errors = np.where(known, versions[1:] - versions[0], 0.0).sum(axis=-1) / known.sum(axis=-1)
        half_width: FloatArray = STUDENT_FACTOR * np.sqrt((errors**2).sum(axis=0) / len(errors))
    return half_width


def estimate(versions: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean over drops and the half-width of its interval: Student's, but at least that from the slots."""
    mean, half_width = mean_and_interval(versions[0])
    return mean, np.fmax(half_width, slot_interval(versions))


def _difference(one: FloatArray, other: FloatArray) -> tuple[float, float]:
    """As `estimate`, for the difference of two strategies' [version, drop].

    The mean of the replicates' errors is the possible bias that no batch shows. It has one sign for all strategies and
    would cancel, but each has its own, unless the two ran alike.
    """
    mean, half_width = estimate(one - other)
    if not np.allclose(one, other, atol=0.0) and len(one) > 1:
        biases = [STUDENT_FACTOR * (each[1:] - each[0]).mean() for each in (one, other)]
        half_width = np.fmax(half_width, np.sqrt(slot_interval(one - other) ** 2 + 2 * abs(biases[0] * biases[1])))
    return float(mean), float(half_width)


def lead(ahead: FloatArray, behind: FloatArray) -> Lead:
    """From [version, drop], or [drop]. Strategies see the same drops and slots, so what those do to both cancels."""
    ahead, behind = np.atleast_2d(ahead, behind)
    both = np.isfinite(ahead[0]) & np.isfinite(behind[0])
    ahead, behind = ahead[:, both], behind[:, both]
    if not both.any():
        return Lead(math.nan, math.nan, inconclusive=True)
    gain, spread = _difference(ahead, behind)
    inconclusive, base = abs(gain) <= spread, behind[0].mean()
    if base == 0:
        return Lead(math.inf if gain > 0 else 0.0, math.nan, inconclusive)
    ratio = ahead[0].mean() / base
    return Lead(float(ratio - 1), float(_difference(ahead, ratio * behind)[1] / base), inconclusive)
