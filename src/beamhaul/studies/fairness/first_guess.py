"""A guess at the users' long-run rates from the large-scale gains, where the settling of the weights begins."""

import math
from typing import NamedTuple

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.model.problem import Problem, station_limit_w
from beamhaul.model.rates import linear
from beamhaul.model.topology import Topology

# The guess is rough in any case, and changes little after this many rounds.
_ROUNDS = 30
_NUDGE = 1e-3
# The geometric mean of a Rayleigh power gain. The best of n is greater by about log n.
_TYPICAL_FADE = math.exp(-np.euler_gamma)


class Guess(NamedTuple):
    """[user]: the long-run rates, in no unit, and by how much their logarithm rises with that of the user's SNR."""

    rates: FloatArray
    elasticity: FloatArray


def first_guess(problem: Problem, gain: FloatArray, *, fades: bool) -> Guess:
    """The proportional-fair rates if each station shared out its time and none interfered.

    A user who is seldom served picks its peaks of fading, so the time is shared out twice: first to find the waits.
    Where an array has more turns for a user than that has streams, the rest are a gain in its SNR.
    A serving link's rate bends towards its station's share of the fronthaul. A user whom no station reaches gets 0.
    """
    snr = gain * station_limit_w(problem)[:, None] / problem.noise_w / linear(problem.snr_gap_db)
    turns = _shares(problem, _serving_rates(problem, snr)).sum(axis=0)
    if fades:
        wait = 1 / np.where(turns > 0, np.minimum(turns, 1), 1)
        snr = snr * (_TYPICAL_FADE + np.log(wait) / np.sqrt(problem.antennas)[:, None])
    shares = _shares(problem, _serving_rates(problem, snr))
    spare = np.maximum(shares.sum(axis=0) / min(problem.streams, problem.channel.shape[-2]), 1)
    shares, snr = shares / spare, snr * spare
    rates, higher = ((shares * _serving_rates(problem, snr * factor, spare)).sum(axis=0) for factor in (1, 1 + _NUDGE))
    return Guess(rates, _ratio(higher - rates, _NUDGE * rates))


def _serving_rates(problem: Problem, snr: FloatArray, antennas: FloatArray | float = 1.0) -> FloatArray:
    """antennas: [user], whose share of the fronthaul a turn has."""
    rate = np.log2(1 + snr) * problem.allowed
    links = Topology.of(problem)
    bits = links.shares(links.capacity / problem.bandwidth_hz, problem.antennas)[:, None]
    return np.asarray(rate / (1 + _ratio(rate, bits * antennas)) * (bits > 0))


def _shares(problem: Problem, serving_rate: FloatArray) -> FloatArray:
    """[station, user], of the slots. Each user spreads its priority over the stations, as each gave it rate."""
    shares = np.ones_like(serving_rate)
    for _ in range(_ROUNDS):
        received = shares * serving_rate
        claims = problem.weights * _ratio(received, received.sum(axis=0))
        shares = problem.antennas[:, None] * _ratio(claims, claims.sum(axis=1, keepdims=True))
    return shares


def _ratio(above: FloatArray, below: FloatArray) -> FloatArray:
    ratio: FloatArray = np.divide(above, below, out=np.zeros_like(above), where=below > 0)
    return ratio
