"""First beams. The paper leaves them open, and they decide more than anything else."""

import math

import numpy as np

from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray
from beamhaul.solvers.paper.wmmse import usable_antennas
from beamhaul.solvers.scaled import Design, Scaled

# What is left of a channel below this fraction of its power is rounding.
_SPANNED = 1e-12


def first_beams(scaled: Scaled, start: str | Design, budget: FloatArray, noise: FloatArray) -> ComplexArray:
    """[user, antenna], beams on allowed serving links within `budget`; all zero if nobody can be served.

    `budget` is the signal power that each station's limits leave, and `noise` the quantization noise to expect from
    each antenna. An earlier design of which nothing is left in this problem gives way to zero-forcing.
    """
    usable = scaled.allowed[:, scaled.station_of] & usable_antennas(scaled)
    if isinstance(start, Design):
        beams: ComplexArray = start.beams * usable
        beams *= (scaled.channel @ beams[:, :, None]).any(axis=1)
        if beams.any():
            return beams / math.sqrt(max(_peak_load(scaled, beams, budget), 1.0))
    amplitude = np.sqrt(budget[scaled.station_of] / np.bincount(scaled.limit_of)[scaled.limit_of])
    rows = _strongest_rows(scaled, amplitude * usable, noise)
    beams = rows.conj() if start == "matched-filter" else _zero_forcing(rows, scaled.weights, scaled.snr_gap)
    beams = beams * usable
    length = np.linalg.norm(beams, axis=1, keepdims=True)
    if not length.any():
        return beams
    beams *= amplitude / np.where(length > 0, length, 1.0)
    if np.count_nonzero(length) == 1:
        beams *= _ratio_to_limits(scaled, beams, budget)
    return beams / math.sqrt(_peak_load(scaled, beams, budget))


def _limit_power(scaled: Scaled, beams: ComplexArray) -> FloatArray:
    return np.bincount(scaled.limit_of, (np.abs(beams) ** 2).sum(axis=0))[scaled.limit_of].astype(float, copy=False)


def _ratio_to_limits(scaled: Scaled, beams: ComplexArray, budget: FloatArray) -> FloatArray:
    """[antenna], the factor that puts each limit at its budget, which is best for a user that is served alone."""
    power = _limit_power(scaled, beams)
    return np.sqrt(budget[scaled.station_of] / np.where(power > 0, power, 1.0))


def _peak_load(scaled: Scaled, beams: ComplexArray, budget: FloatArray) -> float:
    return float((_limit_power(scaled, beams) / budget[scaled.station_of]).max())


def _strongest_rows(scaled: Scaled, amplitude: FloatArray, noise: FloatArray) -> ComplexArray:
    """[user, antenna], each user's channel through its best receiver, whitened by the noise that it can expect."""
    channel = scaled.channel
    floor = 1 + scaled.unknown_gain @ (1 / np.bincount(scaled.limit_of)[scaled.limit_of])
    reach = channel * amplitude[:, None, :]
    if channel.shape[1] == 1:
        rows: ComplexArray = reach[:, 0] / np.sqrt(floor + np.abs(channel[:, 0]) ** 2 @ noise)[:, None]
        return rows
    din = (channel * noise) @ channel.conj().transpose(0, 2, 1)
    din += (floor + _SPANNED * np.einsum("kaa->k", din).real)[:, None, None] * np.eye(channel.shape[1])
    reach = np.linalg.inv(np.linalg.cholesky(din)) @ reach
    receivers = np.linalg.eigh(reach @ reach.conj().transpose(0, 2, 1))[1][:, :, -1]
    combined: ComplexArray = (receivers.conj()[:, None, :] @ reach)[:, 0]
    return combined


def _pick_users(rows: ComplexArray, weights: FloatArray, snr_gap: float) -> IntArray:
    """Greedily, by the weighted rate of the part of a user's channel that is orthogonal to those already picked."""
    left = (np.abs(rows) ** 2).sum(axis=1)
    spanned, picked = _SPANNED * left, list[int]()
    parts = np.empty((min(rows.shape), len(rows)), complex)  # Of every user, along each picked user's new direction.
    for count in range(len(parts)):
        left *= left > spanned
        scores = weights * np.log1p(left / snr_gap)
        user = int(scores.argmax())
        if scores[user] <= 0:
            break
        picked.append(user)
        parts[count] = (rows @ rows[user].conj() - parts[:count, user].conj() @ parts[:count]) / np.sqrt(left[user])
        left -= np.abs(parts[count]) ** 2
    return np.array(picked, np.int64)


def _zero_forcing(rows: ComplexArray, weights: FloatArray, snr_gap: float) -> ComplexArray:
    """Beams for the picked users, regularised by the noise so that nearly parallel channels do not waste the power."""
    picked = _pick_users(rows, weights, snr_gap)
    gram = rows[picked] @ rows[picked].conj().T
    gram += np.diag(snr_gap * len(picked) / max(int(rows.any(axis=0).sum()), 1) + _SPANNED * gram.diagonal().real)
    beams = np.zeros_like(rows)
    beams[picked] = np.linalg.solve(gram, rows[picked]).conj()
    return beams
