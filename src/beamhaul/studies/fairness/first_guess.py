"""A guess at the users' long-run rates from the large-scale gains, where the settling of the weights begins."""

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.model.problem import Problem
from beamhaul.model.rates import linear

# The guess is rough in any case, and changes little after this many rounds.
_ROUNDS = 30


def guessed_rates(problem: Problem, gain: FloatArray) -> FloatArray:
    """[user], the proportional-fair rates if each station shared out its time and none interfered, in no unit.

    Each user bids its priority for the stations' time, and then bids again in proportion to what each gave it.
    A link's rate bends towards its station's fronthaul. A user whom no station reaches gets 0.
    """
    snr = gain * (problem.power_w * problem.antennas)[:, None] / problem.noise_w
    link_rate = np.log2(1 + snr / linear(problem.snr_gap_db)) * problem.allowed
    bits = (problem.fronthaul_bps / problem.bandwidth_hz / problem.antennas)[:, None]
    link_rate = link_rate / (1 + _ratio(link_rate, bits)) * (bits > 0)
    received = link_rate
    for _ in range(_ROUNDS):
        bids = problem.weights * _ratio(received, received.sum(axis=0))
        received = problem.antennas[:, None] * link_rate * _ratio(bids, bids.sum(axis=1, keepdims=True))
    rates: FloatArray = received.sum(axis=0)
    return rates


def _ratio(above: FloatArray, below: FloatArray) -> FloatArray:
    ratio: FloatArray = np.divide(above, below, out=np.zeros_like(above), where=below > 0)
    return ratio
