"""What the air carries: transmit power, SINR with an MMSE receiver, and the rate after the SNR gap."""

import math

import numpy as np

from beamhaul.model.arrays import ComplexArray, FloatArray
from beamhaul.model.problem import Problem

# Rounding in a covariance matrix, relative to its trace. Counted as noise, it keeps the matrix invertible and the
# rate on the safe side of any other program's rounding.
_ROUNDING = 8 * np.finfo(np.float64).eps


def linear(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def antenna_power_w(beamformers: ComplexArray, quantization_noise_w: FloatArray) -> FloatArray:
    """Σ_k |w_ik|² + q_i, for each antenna i."""
    power: FloatArray = (np.abs(beamformers) ** 2).sum(axis=1) + quantization_noise_w
    return power


def sinr(
    problem: Problem,
    beamformers: ComplexArray,
    quantization_noise_w: FloatArray,
    noise_root: ComplexArray | None = None,
) -> FloatArray:
    """w_kᴴ H_kᴴ (Σ_{j≠k} H_k w_j w_jᴴ H_kᴴ + H_k Q H_kᴴ + σ_k² I)⁻¹ H_k w_k, for each user k.

    Power that reaches a user over unknown links adds to σ_k². Q is diagonal, unless `noise_root` gives an R with
    Q = R Rᴴ.
    """
    served = np.logical_or.reduce(beamformers != 0).nonzero()[0]
    noise_w = problem.noise_w[served]
    if problem.unknown_gain.any():
        sent = antenna_power_w(beamformers, quantization_noise_w)
        noise_w = noise_w + sent @ problem.unknown_gain[:, served][problem.station_of_antenna]
    channel = problem.channel[served] / np.sqrt(noise_w)[:, None, None]
    count, receive_antennas, antennas = channel.shape

    heard = (channel.reshape(-1, antennas) @ beamformers[:, served]).reshape(count, receive_antennas, count)
    each = np.arange(count)
    own = heard[each, :, each]
    heard[each, :, each] = 0
    unwanted = heard
    if quantization_noise_w.any():
        noise = channel * np.sqrt(quantization_noise_w) if noise_root is None else channel @ noise_root
        unwanted = np.concatenate([heard, noise], axis=2)
    din = (np.abs(unwanted) ** 2).sum(axis=(1, 2))

    result = np.zeros(problem.n_users)
    if receive_antennas == 1:
        result[served] = np.abs(own[:, 0]) ** 2 / (1 + din)
    else:
        covariance = unwanted @ unwanted.conj().transpose(0, 2, 1)
        covariance += (1 + _ROUNDING * din)[:, None, None] * np.eye(receive_antennas)
        result[served] = (own.conj() * np.linalg.solve(covariance, own[:, :, None])[:, :, 0]).real.sum(axis=1)
    return result


def achievable_bps(problem: Problem, beamformers: ComplexArray, quantization_noise_w: FloatArray) -> FloatArray:
    """B log2(1 + SINR / Γm), for each user."""
    ratio = sinr(problem, beamformers, quantization_noise_w) / linear(problem.snr_gap_db)
    return problem.bandwidth_hz / math.log(2) * np.log1p(ratio)
