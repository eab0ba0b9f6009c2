"""Modulation compression: a fronthaul link carries each stream's coded bits, as the indices of a constellation."""

import numpy as np

from beamhaul.model.arrays import FloatArray, IntArray

# From QPSK to 1024-QAM, after none for a stream without a rate; and the most bit/s/Hz of each, at NR's top code rate.
ORDERS = np.array([0.0, 2, 4, 6, 8, 10])
TOP_CODE_RATE = 948 / 1024
MOST_EFFICIENCY = ORDERS * TOP_CODE_RATE

# A rate that was computed from an order must give that order back, also from a file in single precision.
_SLACK = 1e-6


def least_orders(efficiency: FloatArray) -> IntArray:
    """The places in `ORDERS` of the least that carry these bit/s/Hz; the highest where none does."""
    return np.asarray(MOST_EFFICIENCY[:-1].searchsorted(efficiency * (1 - _SLACK)))


def covered_parts(efficiency: FloatArray) -> FloatArray:
    """[stream, step], how far a rate reaches into each step from one order to the next, in lengths of a step."""
    return np.asarray((efficiency[:, None] - MOST_EFFICIENCY[:-1]) / np.diff(MOST_EFFICIENCY))


def fitting_orders(priority: FloatArray, loads: FloatArray, room: FloatArray) -> IntArray:
    """[stream], places in `ORDERS`. Steps of positive priority are taken best first, wherever they still fit.

    priority: [stream, step], which does not rise with the step.
    loads: [stream, step, link], what each step adds.
    """
    places, left = np.zeros(len(priority), np.int64), room * (1 + 1e-12)
    best_first = np.argsort(-priority, axis=None, kind="stable")[: np.count_nonzero(priority > 0)]
    for stream, step in zip(*np.unravel_index(best_first, priority.shape), strict=True):
        if places[stream] == step and (loads[stream, step] <= left).all():
            places[stream], left = step + 1, left - loads[stream, step]
    return places
