"""Uniform scalar quantizers of I and Q, designed for Gaussian samples of unit power.

Each scales its output so that the signal keeps its size, as the model's x̂ = x + e assumes.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import log_ndtr, ndtr

from beamhaul.model.arrays import ComplexArray, FloatArray
from beamhaul.model.problem import Problem
from beamhaul.model.quantizers import BLOCK_QUANTIZERS, QUANTIZER_GAPS_DB

# The most bits per complex sample: past them, double precision blurs the design.
MOST_BITS = 44.0
# Past this many levels, the noise of a step Δ is Δ²/12 to better than 0.01 dB.
_MANY_LEVELS = 64
# Past this many bits for I or Q, the entropy of a step Δ is log₂(√(2πe) / Δ) to better than 0.001 bit.
_MANY_BITS = 5.0
# Standard deviations beyond which a Gaussian has no weight in double precision.
_TAIL = 9.0
_ROOT_TWO = math.sqrt(2)


def real_quantizer(problem: Problem) -> str:
    """The quantizer that a problem names, or else the scalar one whose gap is nearest to the problem's."""
    if problem.quantizer in BLOCK_QUANTIZERS:
        return str(problem.quantizer)
    return min(("entropy-coded", "uniform"), key=lambda name: abs(QUANTIZER_GAPS_DB[name] - problem.quantizer_gap_db))


@dataclass(frozen=True)
class Design:
    """For a real Gaussian x of unit variance and its quantized y: the step, E[x y] and E[y²]."""

    step: float
    gain: float
    power: float

    @property
    def accuracy(self) -> float:
        """The share of x's variance that y tells."""
        return self.gain**2 / self.power if self.power else 0.0


@dataclass(frozen=True)
class FixedRate:
    """Equal steps and words of equal length. Samples share two neighbouring numbers of levels to fill `bits`."""

    bits: float

    def __call__(self, samples: ComplexArray) -> tuple[ComplexArray, float]:
        """What arrives of samples of unit power, and the bits that were sent."""
        values = samples.view(np.float64) * _ROOT_TWO
        levels, finer_share = self._levels()
        finer = int(finer_share * len(values))
        output, sent = np.empty_like(values), 0.0
        for part, count in ((slice(finer), levels + 1), (slice(finer, None), levels)):
            design, edge = best_uniform(count), (count - 1) / 2
            indices = np.rint(values[part] / design.step + edge).clip(0, count - 1)
            output[part] = (indices - edge) * design.step
            sent += len(indices) * math.log2(count)
        return (output / (self._accuracy() * _ROOT_TWO)).view(np.complex128), sent

    def noise_ratio(self) -> float:
        """Quantization noise over signal power, on Gaussian samples."""
        return 1 / self._accuracy() - 1

    def _levels(self) -> tuple[int, float]:
        levels = int(2 ** (self.bits / 2))
        return levels, min(max((self.bits / 2 - math.log2(levels)) * math.log(2) / math.log1p(1 / levels), 0), 1)

    def _accuracy(self) -> float:
        """At the best step E[x y] = E[y²], so this is also the gain of the mixture."""
        levels, share = self._levels()
        return share * best_uniform(levels + 1).accuracy + (1 - share) * best_uniform(levels).accuracy


@dataclass(frozen=True)
class EntropyCoded:
    """Equal steps without end. A value costs −log₂ of its probability, which an arithmetic coder all but reaches."""

    bits: float

    def __call__(self, samples: ComplexArray) -> tuple[ComplexArray, float]:
        """What arrives of samples of unit power, and the bits that were sent."""
        design = step_of_entropy(self.bits / 2)
        indices = np.rint(samples.view(np.float64) * _ROOT_TWO / design.step)
        output = indices * design.step / (design.gain * _ROOT_TWO)
        return output.view(np.complex128), float(_code_lengths(indices, design.step).sum())


@cache
def best_uniform(levels: int) -> Design:
    """The step with the least mean square error."""
    from scipy.optimize import minimize_scalar  # Slow to import.

    if levels == 1:
        return Design(1.0, 0.0, 0.0)

    def error(span: float) -> float:
        step = 2 * span / levels
        if levels <= _MANY_LEVELS:
            design = _exact((np.arange(levels) - (levels - 1) / 2) * step)
            return 1 - 2 * design.gain + design.power
        last = span - step / 2
        beyond = float(ndtr(-span))
        overload = (1 + last**2) * beyond + (span - 2 * last) * float(_density(np.array(span)))
        return step**2 / 12 * (1 - 2 * beyond) + 2 * overload

    best = minimize_scalar(lambda span: math.log(error(span)), bounds=(1.0, _TAIL), method="bounded")
    kept = 1 - math.exp(best.fun)
    return Design(2 * best.x / levels, kept, kept)


def step_of_entropy(bits: float) -> Design:
    """The step at which a real Gaussian's indices have this entropy."""
    from scipy.optimize import brentq  # Slow to import.

    if bits >= _MANY_BITS:
        step = math.sqrt(2 * math.pi * math.e) / 2**bits
        return Design(step, 1.0, 1 + step**2 / 12)

    def indices(step: float) -> FloatArray:
        reach = math.ceil(_TAIL / step)
        return np.arange(-reach, reach + 1.0)

    def excess(step: float) -> float:
        lengths = _code_lengths(indices(step), step)
        return float(2**-lengths @ lengths - bits)

    widest = 2 * _TAIL
    step = brentq(excess, 2**-_MANY_BITS, widest) if excess(widest) < 0 else widest
    return _exact(indices(step) * step)


def _exact(points: FloatArray) -> Design:
    """For rounding to the nearest of evenly spaced points."""
    edges = np.concatenate([[-np.inf], (points[1:] + points[:-1]) / 2, [np.inf]])
    gain, power = points @ -np.diff(_density(edges)), points**2 @ np.diff(ndtr(edges))
    return Design(float(points[1] - points[0]), float(gain), float(power))


def _density(values: FloatArray) -> FloatArray:
    return np.exp(-(values**2) / 2) / math.sqrt(2 * math.pi)


def _code_lengths(indices: FloatArray, step: float) -> FloatArray:
    near, far = (log_ndtr(-(np.abs(indices) + side) * step) for side in (-0.5, 0.5))
    lengths: FloatArray = -(near + np.log(-np.expm1(far - near))) / math.log(2)
    return lengths
