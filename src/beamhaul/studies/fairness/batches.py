"""Sums over stretches of consecutive slots, and the error of any estimate that is made from them."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from beamhaul.model.arrays import FloatArray

Measures = dict[str, FloatArray | float]

# An error is given as this many replicates: what the estimate might be off by in as many other runs.
REPLICATES = 16
# Neighbours are merged when there are more, so from this many slots on there are 8 to 14 batches, whatever the length.
FEWEST_BATCHES, _MOST_BATCHES = 8, 14
# Student's factor for a 95 % confidence interval from the fewest batches.
STUDENT_FACTOR = 2.365


def with_slot(batches: list[Measures], slot: Measures) -> list[Measures]:
    """The batches with one more slot. Where they part depends only on the slots so far, so a run can be continued."""
    if len(batches) > 1 and batches[-1]["slots"] < batches[0]["slots"]:
        return [*batches[:-1], total([batches[-1], slot])]
    if len(batches) == _MOST_BATCHES:
        batches = [total(batches[first : first + 2]) for first in range(0, _MOST_BATCHES, 2)]
    return [*batches, slot]


def total(batches: Iterable[Measures]) -> Measures:
    sums: Measures = {}
    for batch in batches:
        sums |= {name: sums.get(name, 0.0) + value for name, value in batch.items()}
    return sums


def delivered(sums: Measures) -> FloatArray:
    """[user], the plain mean of the slots' rates."""
    return np.asarray(sums["rate_bps"] / sums["slots"])


def replicated_errors(estimate: Callable[[Measures], FloatArray], batches: Sequence[Measures]) -> FloatArray:
    """[replicate, user], errors whose mean square and mean products are the jackknife's.

    Leaving out a batch shows its part in the error. The replicates add the parts with the signs of a Hadamard
    matrix. Strategies that saw the same channels get the same signs, so what the fading did to both cancels in their
    difference.
    """
    from scipy.linalg import hadamard

    count, whole = len(batches), estimate(total(batches))
    parts = [whole - estimate(total([*batches[:index], *batches[index + 1 :]])) for index in range(count)]
    signs = hadamard(REPLICATES)[:, 1 : count + 1]
    errors: FloatArray = math.sqrt((count - 1) / count) * signs @ np.array(parts)
    return errors
