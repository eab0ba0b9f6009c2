"""How many drops and slots a study gets, where it names none."""

import math

from beamhaul.network.base import Network
from beamhaul.studies.fairness import FIXED, SETTLED

# The fewest that give a useful interval.
_USUAL_DROPS = 3
# Of a study with one drop. Several drops average each other's errors, and each gets the second figure.
_SLOTS_ALONE, _SLOTS_AMONG_DROPS = 100, 56
# With fixed weights every slot counts alike, and drops differ far more than their slots do.
_FIXED_SLOTS_AMONG_DROPS = 32
# Settled rates need about this share of those slots for each user that an antenna has.
_SHARE_PER_CROWD = 0.13
# With over so many antennas for each user, nearly all are served in every slot, and slots differ less.
_HARDENED = 4
# Fair weights move only once a slot, and need about so many steps.
_FEWEST_SETTLING_SLOTS = 40
# With few users, a percentile is the rate of one or two of them. Unless antennas are many, slots are then cheap,
# so more are run, up to a most.
_USER_SLOTS, _MOST_SLOTS_FOR_FEW = 20_000, 300
# Weights that have not settled get this many times their slots, again and again, up to the second multiple.
GROWTH, _MOST_GROWTH = 1.25, 8


def usual_drops(network: Network) -> int:
    return _USUAL_DROPS if network.draws_drops else 1


def usual_slots(network: Network, scheduling: str, drops: int) -> int:
    held = network.given_slots
    if held is not None and (held > 1 or scheduling == FIXED):
        return held
    if scheduling == FIXED and drops > 1:
        return _FIXED_SLOTS_AMONG_DROPS
    if scheduling != SETTLED or held == 1:
        return _SLOTS_ALONE
    *band, users, _, antennas = network.shape
    least, for_few = (
        _SLOTS_AMONG_DROPS if drops > 1 else _SLOTS_ALONE,
        min(_USER_SLOTS // max(users, antennas), _MOST_SLOTS_FOR_FEW),
    )
    least = int(least * min(_HARDENED * users / antennas, 1))
    flat = max(least, for_few // min(drops, _USUAL_DROPS), int(_SHARE_PER_CROWD * least * users / antennas))
    return max(flat // math.prod(band), _FEWEST_SETTLING_SLOTS)  # Each subband is a turn too.


def most_slots(network: Network, slots: int) -> int:
    """A file of several slots has no more to give."""
    return slots if (network.given_slots or 1) > 1 else _MOST_GROWTH * slots
