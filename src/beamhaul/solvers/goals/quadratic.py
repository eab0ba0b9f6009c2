"""The small quadratic program of a Newton step: blocks for the subbands, tied by a few linear limits."""

import numpy as np

from beamhaul.model.arrays import BoolArray, FloatArray

# The sets mostly stand still after three or four rounds. They can cycle, and a rough step is tried like any other.
_ROUNDS = 10
# Limits that contradict each other give way, by this part of their multipliers.
_GIVE = 1e-9


def best_step(
    slope: FloatArray,
    curvature: FloatArray,
    box: tuple[FloatArray, FloatArray],
    rows: FloatArray,
    room: FloatArray,
    equal: BoolArray,
) -> FloatArray:
    """The x [subband, item] in the box with the least slope · x + x · curvature x / 2, by primal-dual active sets.

    rows: [subband, item, limit]. The sum of x times these is at most `room`, or where `equal`, exactly that.
    """
    (low, high), identity = box, np.eye(slope.shape[1])
    at_low, at_high, active = (low >= high) | ((low >= 0) & (slope > 0)), high < low, equal | (room <= 0)
    give = _GIVE * (rows**2).sum(axis=(0, 1)) + 1e-300
    for _ in range(_ROUNDS):
        free = ~(at_low | at_high)
        step = np.where(free, 0.0, np.where(at_low, low, high))
        sides = np.concatenate([slope[..., None] + curvature @ step[..., None], rows[..., active]], axis=2)
        among_free = np.where(free[..., None] & free[:, None], curvature, identity)
        solved = np.linalg.solve(among_free, sides * free[..., None])
        step -= solved[..., 0]
        tied = np.tensordot(sides[..., 1:], solved[..., 1:], ((0, 1), (0, 1))) + np.diag(give[active])
        prices = np.zeros(len(room))
        prices[active] = np.linalg.solve(tied, (np.tensordot(step, rows, 2) - room)[active])
        step -= solved[..., 1:] @ prices[active]
        pull = slope + (curvature @ step[..., None])[..., 0] + rows @ prices
        before = at_low, at_high, active
        at_low = (low >= high) | np.where(free, step < low, at_low & (pull > 0))
        at_high = ~at_low & np.where(free, step > high, at_high & (pull < 0))
        active = equal | np.where(active, prices > 0, np.tensordot(step, rows, 2) > room)
        if all(map(np.array_equal, before, (at_low, at_high, active))):
            break
    return np.asarray(step.clip(low, high))
