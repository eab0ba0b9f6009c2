"""A quick and gloomy forecast of the rate that real quantizers lose, which spares most answers the check on signals.

Its figures lie just above those that `benchmarks/quantizers.py` measures. That benchmark also counts its misses.
"""

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.model.axes import by_subband, by_user
from beamhaul.model.feedback import feeds_any
from beamhaul.model.quantizers import BLOCK_FLOATING_POINT, BLOCK_QUANTIZERS, TRUNCATED_FLOATING_POINT
from beamhaul.model.rates import carried_bps, subbands_of
from beamhaul.model.signals.scalar import real_quantizer
from beamhaul.model.solution import Solution, quantizer_inputs, sent_by
from beamhaul.model.strategies import strategy_named

# For each real quantizer: bits per complex sample, and its gap in dB at those.
_REAL_GAPS_DB = {
    "entropy-coded": ((0, 1, 2, 4, 8), (4.0, 2.6, 2.1, 1.7, 1.55)),
    "uniform": ((0, 1, 2, 4, 8, 12, 16, 24, 44), (6.0, 3.8, 2.6, 3.1, 4.7, 6.3, 7.8, 10.0, 13.0)),
    BLOCK_FLOATING_POINT: ((0, 19, 25, 29, 33), (7.9, 7.9, 8.4, 10.3, 18.3)),
    TRUNCATED_FLOATING_POINT: ((0, 29, 33), (14.1, 14.1, 18.3)),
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
    bits, quantizer = by_subband(problem, solution.bits_per_sample), real_quantizer(problem)
    if quantizer == "uniform" and feeds_any(solution.error_feedback):
        return 1.0  # Its overloads are fed on, and overload later quantizers in turn.
    excess_db = np.interp(bits, *_REAL_GAPS_DB[quantizer]) - problem.quantizer_gap_db
    noise_w = by_subband(problem, solution.quantization_noise_w) * 10 ** (excess_db / 10)
    smooth, inputs = np.minimum(_smooth_share(bits, quantizer), 0.99), quantizer_inputs(solution)
    sinr = np.zeros(inputs.shape[::2])
    for subband in subbands_of(problem, solution.beamformers, noise_w, sent_by(solution)[2]):
        index, streams, noisy = subband.index, subband.streams, subband.quantization_noise_w > 0
        signals = inputs[index][np.ix_(noisy, streams)]
        signals /= np.maximum(np.linalg.norm(signals, axis=1, keepdims=True), np.finfo(float).tiny)
        rho = signals @ signals.conj().T
        correlation = np.outer(part := np.sqrt(smooth[index, noisy]), part) * rho * np.abs(rho) ** 2
        np.fill_diagonal(correlation, 1)
        sinr[index, streams] = subband.sinr(np.sqrt(noise_w[index, noisy])[:, None] * np.linalg.cholesky(correlation))
    return lost_share(solution, sinr)


def lost_share(solution: Solution, real_sinr: FloatArray) -> float:
    """The share of the weighted sum rate that these SINRs, one for each stream, do not carry."""
    problem = solution.problem
    lost_bps = np.maximum(solution.stream_rate_bps.ravel() - carried_bps(problem, real_sinr.ravel()), 0)
    return float(problem.weights @ by_user(problem, lost_bps)) / (solution.weighted_sum_rate_bps or 1.0)


def _smooth_share(bits: FloatArray, quantizer: str) -> FloatArray:
    steps: FloatArray = 2 ** ((1 if quantizer in BLOCK_QUANTIZERS else 0.5) - bits / 2)
    return steps + _OVERLOADS * (quantizer == "uniform")
