"""A bound on the weighted sum rate of any scheme: the capacity of the broadcast channel, from its dual uplink.

Equations 18 and 19 of docs/goals-method.md give a bound at every iterate, so stopping early costs only tightness.
"""

import math
from itertools import pairwise

import numpy as np

from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray

# It ends when the uplink's value and the antennas' powers are this near their optimum, or after so many iterations.
_TOLERANCE, _MOST_ITERATIONS = 2e-3, 60
# Each distinct weight takes an inverse on each subband. Weights are rounded up until these take about so many steps.
_WORK, _FEWEST_WEIGHTS = 3e6, 6
# The exponents of the multiplicative steps. Larger ones swing.
_POWER_STEP, _PRICE_STEP = 1.5, 0.5
_LEAST_PRICE = 1e-6


def broadcast_bound(channel: ComplexArray, limit_of: IntArray, weights: FloatArray) -> float:
    """The most Σ weights × rate, in nats, as a mean over the subbands; infinite if rounding allows no proof.

    channel: [subband, user, user_antenna, antenna], for unit noise, and power limits of 1 on the mean over subbands.
    """
    users = np.flatnonzero((weights > 0) & channel.any(axis=(0, 2, 3)))
    if not len(users):
        return 0.0
    users = users[np.argsort(-weights[users], kind="stable")]
    channel, top = channel[:, users], weights.max()
    subbands, _, user_antennas, antennas = channel.shape
    firsts = _groups(weights[users], max(int(_WORK / (subbands * antennas**3)), _FEWEST_WEIGHTS))
    steps = -np.diff(weights[users][firsts] / top, append=0.0)
    groups = [slice(*ends) for ends in pairwise([*firsts, len(users)])]
    price, best = np.ones(limit_of[-1] + 1), math.inf
    roots = np.tile(np.eye(user_antennas, dtype=complex), (subbands, len(users), 1, 1))
    for _ in range(_MOST_ITERATIONS):
        price = np.maximum(price / price.sum(), _LEAST_PRICE / len(price))
        roots *= math.sqrt(subbands * price.sum()) / np.linalg.norm(roots)
        try:
            value, slopes, taken, rounding = _uplink(channel / np.sqrt(price[limit_of]), roots, groups, steps)
        except np.linalg.LinAlgError:
            break
        sizes, directions = np.linalg.eigh(slopes)
        spent = float(np.vdot(roots @ slopes, roots).real) / subbands
        unused = price.sum() * sizes.max() - spent
        best = min(best, value + unused + rounding)
        if not spent > 0:
            break
        load = np.bincount(limit_of, taken).clip(0) / price * (price.sum() / spent)
        if unused < _TOLERANCE * value and (load.max() - 1) * spent < _TOLERANCE * value:
            break
        price *= load**_PRICE_STEP
        growth = (sizes / sizes.max()).clip(_LEAST_PRICE) ** (_POWER_STEP / 2)
        roots = roots @ (directions * growth[..., None, :]) @ directions.conj().swapaxes(-1, -2)
    return float(best * top)


def _groups(weights: FloatArray, most: int) -> IntArray:
    """The first of each group of falling weights, which all take that first one's. Merges add as little as they can."""
    firsts = np.flatnonzero(np.diff(weights, prepend=math.inf))
    while len(firsts) > most:
        added = -np.diff(weights[firsts]) * np.diff(firsts, append=len(weights))[1:] * weights[firsts[1:]]
        firsts = np.delete(firsts, 1 + added.argmin())
    return firsts


def _uplink(
    channel: ComplexArray, roots: ComplexArray, groups: list[slice], steps: FloatArray
) -> tuple[float, ComplexArray, FloatArray, float]:
    """The uplink's value with the covariances rootsᴴ roots, and its slope in each of them.

    Then, for each antenna, the value that a relative rise of its noise takes; and a bound on the rounding.
    """
    subbands, _, user_antennas, antennas = channel.shape
    rows = [(roots[:, group] @ channel[:, group]).reshape(subbands, -1, antennas) for group in groups]
    received = np.cumsum([each.conj().swapaxes(1, 2) @ each for each in rows], axis=0) + np.eye(antennas)
    pivots = np.linalg.cholesky(received).diagonal(axis1=2, axis2=3).real
    value = 2 * float(steps @ np.log(pivots).sum(axis=2).mean(axis=1))
    costs = np.cumsum((np.linalg.inv(received) * steps[:, None, None, None])[::-1], axis=0)[::-1]
    turned = [
        channel[:, group].reshape(subbands, -1, antennas) @ cost for group, cost in zip(groups, costs, strict=True)
    ]
    slopes = np.concatenate(turned, axis=1).reshape(channel.shape) @ channel.conj().swapaxes(-1, -2)
    taken = 1 - costs[0].diagonal(axis1=1, axis2=2).real.mean(axis=0)
    largest = antennas + subbands * float((np.abs(channel) ** 2).sum(axis=(2, 3)).max())
    return value, slopes, taken, 16 * np.finfo(float).eps * antennas * user_antennas * largest
