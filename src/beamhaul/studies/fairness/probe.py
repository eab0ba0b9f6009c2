"""Whether a user's own strategy follows the weights. If it does not, its weights say nothing of its rates."""

from collections.abc import Callable

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.studies.fairness.settling import Settling
from beamhaul.studies.fairness.tally import Tally

# The solved slots, counted from 0, that are tried again. A shorter run does not settle in any case.
_PROBED = range(8, 16)
# A strategy that picks users at random passes a probe at most every other time, so it seldom misses only one.
_MISSES_ALLOWED = 1
# The weights of half the users are raised by this factor, and the others' are lowered by it.
_TILT = 30.0
# The service must shift towards the raised weights by this part of all service.
_LEAST_SHIFT = 0.1
# Users who compete may all fall into one half, at worst in a third of the draws. Then nothing shifts, so draw again.
_MOST_DRAWS = 4


def ignores_weights(tally: Tally) -> bool:
    return float(tally["missed_probes"]) > _MISSES_ALLOWED


def probe_is_due(tally: Tally) -> bool:
    return tally.slots in _PROBED and not ignores_weights(tally)


def follows_tilt(rates_for: Callable[[FloatArray], FloatArray], settling: Settling, slot: int) -> bool:
    """Whether the rates of one slot shift to a random half of the users when that half is favoured, and back."""
    users, side = np.flatnonzero(settling.within_reach), np.zeros(len(settling.priority))
    random = np.random.default_rng(slot)
    for _ in range(_MOST_DRAWS):
        side[random.permutation(users)] = (-1.0) ** np.arange(len(users))
        one, other = (settling.weights * rates_for(settling.weights * _TILT ** (sign * side)) for sign in (1, -1))
        if not np.allclose(one, other, atol=0):
            return bool(side @ (one - other) > _LEAST_SHIFT * np.sum(one + other))
    return False
