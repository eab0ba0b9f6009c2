"""How far the scale at which a curve reaches zero would move with other drops and slots."""

import math
from collections.abc import Mapping

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.studies.planning.trials import mean
from beamhaul.studies.results.intervals import estimate

# Runs nearer to each other than this factor differ more by the noise of scheduling than by their fronthaul.
_LEAST_STEP = 1.2
# An interval wider than this factor either way says nothing.
_WIDEST = 10.0


def drop_shifts(differences: Mapping[float, FloatArray], scale: float) -> FloatArray:
    """[version, drop], the logarithm of the scale that each drop alone would need, less that of `scale`.

    `differences` maps scales to each drop's value of a rising curve whose mean is zero near `scale`. The curve is
    taken to be straight there, on a logarithmic axis. The shifts are NaN where it does not rise.
    """
    nearest = differences[min(differences, key=lambda tried: abs(math.log(tried / scale)))]
    low = max((tried for tried in differences if tried <= scale / _LEAST_STEP), default=min(differences))
    high = min((tried for tried in differences if tried >= scale * _LEAST_STEP), default=max(differences))
    rise = mean(differences[high]) - mean(differences[low])
    if math.isnan(scale) or not rise > 0:
        return np.full(nearest.shape, np.nan)
    return (mean(nearest) - nearest) * math.log(high / low) / rise


def interval(value: float, shifts: FloatArray) -> tuple[float, float]:
    """The 95 % confidence interval of a value, from how its logarithm shifts with drops and slots."""
    half_width = float(estimate(shifts)[1])
    factor = math.exp(half_width) if half_width < math.log(_WIDEST) else math.nan
    return value / factor, value * factor
