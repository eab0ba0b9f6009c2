"""A quick and gloomy forecast of the rate that real quantizers lose, which spares most answers the check on signals.

Its figures lie just above those that `benchmarks/quantizers.py` measures. That benchmark also counts its misses.
"""

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.model.quantizers import BLOCK_FLOATING_POINT
from beamhaul.model.rates import linear, sinr
from beamhaul.model.signals.scalar import real_quantizer
from beamhaul.model.solution import Solution
from beamhaul.model.strategies import strategy_named

# For each real quantizer: bits per complex sample, and its gap in dB at those.
_REAL_GAPS_DB = {
    "entropy-coded": ((0, 1, 2, 4, 8), (4.0, 2.6, 2.1, 1.7, 1.55)),
    "uniform": ((0, 1, 2, 4, 8, 12, 16, 24, 44), (6.0, 3.8, 2.6, 3.1, 4.7, 6.3, 7.8, 10.0, 13.0)),
    BLOCK_FLOATING_POINT: ((0, 19, 25, 29, 33), (7.9, 7.9, 8.4, 10.3, 18.3)),
}
# The share of a uniform quantizer's error that comes from overloads, which hit antennas with like signals together.
_OVERLOADS = 0.15


def feared_loss(solution: Solution) -> float:
    """The share of the weighted sum rate, for a solution whose problem has the gap of a real quantizer.

    Each error gets the variance of the real quantizer. A part of it, which falls with the bits, is a smooth function
    of the signal. That part is correlated between two antennas by at most ρ|ρ|², where ρ is that of their signals.
    """
    problem = solution.problem
    if strategy_named(solution.strategy).fixed_codebook:
        return 1.0  # A signal far below the codebook's range follows no such rule.
    bits, quantizer = solution.bits_per_sample, real_quantizer(problem)
    excess_db = np.interp(bits, *_REAL_GAPS_DB[quantizer]) - problem.quantizer_gap_db
    noise_w = solution.quantization_noise_w * 10 ** (excess_db / 10)
    smooth = np.minimum(_smooth_share(bits, quantizer), 0.99)
    signals = (solution.beamformers * ~solution.shared[problem.station_of_antenna])[:, solution.rate_bps > 0]
    signals = signals / np.maximum(np.linalg.norm(signals, axis=1, keepdims=True), np.finfo(float).tiny)
    rho = signals @ signals.conj().T
    correlation = np.sqrt(np.outer(smooth, smooth)) * rho * np.abs(rho) ** 2
    np.fill_diagonal(correlation, 1)
    root = np.sqrt(noise_w)[:, None] * np.linalg.cholesky(correlation)
    return lost_share(solution, sinr(problem, solution.beamformers, noise_w, root))


def lost_share(solution: Solution, real_sinr: FloatArray) -> float:
    """The share of the weighted sum rate that these SINRs do not carry."""
    problem = solution.problem
    carried_bps = problem.bandwidth_hz * np.log2(1 + real_sinr / linear(problem.snr_gap_db))
    lost_bps = np.maximum(solution.rate_bps - carried_bps, 0)
    return float(problem.weights @ lost_bps) / (solution.weighted_sum_rate_bps or 1.0)


def _smooth_share(bits: FloatArray, quantizer: str) -> FloatArray:
    steps: FloatArray = 2 ** ((1 if quantizer == BLOCK_FLOATING_POINT else 0.5) - bits / 2)
    return steps + _OVERLOADS * (quantizer == "uniform")
