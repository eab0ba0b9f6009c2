"""The time and memory that solves will take, roughly, and the warning before work that needs hours or gigabytes.

The figures are fitted to `benchmarks/cost.py`, on one core of a recent server. They steer no answer.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from beamhaul.errors import warn
from beamhaul.model.goals import WEIGHTED_SUM_RATE, Goal
from beamhaul.model.strategies import strategy_named
from beamhaul.units import format_bytes, format_duration

# A forecast may be a third of the truth, so work of an hour still gets its warning.
_TELLING_SECONDS, _TELLING_BYTES = 20 * 60, 2 * 10**9
# Of a slot with compression: a fixed part, and for the search those for each antenna and stream and for each antenna
# and pair of streams. The other optimisers have those for each square of the antennas and for each such cube.
_FIXED_SECONDS, _LINK_SECONDS, _PAIR_SECONDS = 0.015, 5e-6, 1.6e-8
_SQUARE_SECONDS, _CUBE_SECONDS = 2.5e-5, 1.2e-7
_ENTRY_SECONDS = 1e-7
_SHARING_FACTOR, _MIXING_FACTOR = 3.0, 4.0
# On top of those, for ports that turn and for the choice of whole orders of modulation.
_SPATIAL_FACTOR, _CODED_FACTOR = 1.7, 1.4
# In their place, that of any strategy for each pass over the subbands. The search makes two further passes up to so
# many subbands, and up to so many streams times antennas.
_PASS_FACTOR, _FEW_SUBBANDS, _USUAL_SIZE = 1.7, 4, 8000
# Goals that serve all users: their factors where beams follow from prices and where they are searched for, and the
# seconds for each cube of the users and the bytes for each square.
_DUAL_FACTOR, _SEARCH_FACTOR, _USER_CUBE_SECONDS, _USER_SQUARE_BYTES = 3.0, 40.0, 1.3e-8, 130.0
_METHOD_FACTORS = {"thorough": 30.0, "paper": 1.5}
# Python and its libraries; and for each entry, the copies of the channel, of the beams, of matrices over all antennas,
# and of the only such matrix that the search has, which is that of error feedback or ports.
_FIXED_BYTES, _ENTRY_BYTES, _BEAM_BYTES, _SQUARE_BYTES, _FEEDBACK_BYTES = 230e6, 300.0, 150.0, 400.0, 50.0


class Cost(NamedTuple):
    seconds: float
    bytes: float
    due_to: str = "antennas"
    """What most of the time is due to."""


def slot_cost(shape: tuple[int, ...], strategy: str, method: str, goal: Goal = WEIGHTED_SUM_RATE) -> Cost:
    """shape: that of the channel, with or without subbands. A strategy's cost includes its parents'."""
    return sweep_cost(shape, [strategy], 1, method, goal)


def sweep_cost(
    shape: tuple[int, ...], strategies: Iterable[str], capacities: int, method: str, goal: Goal = WEIGHTED_SUM_RATE
) -> Cost:
    """A strategy that ignores the fronthaul is solved once, and a parent once for all that start from it."""
    (*band, users, user_antennas, antennas), entries = shape, math.prod(shape)
    subbands, served = math.prod(band), min(users * user_antennas, antennas)
    needed = {strategy_named(each) for name in strategies for each in strategy_named(name).lineage}
    if method == "paper" or goal.serves_all:
        seconds = antennas**2 * (_SQUARE_SECONDS + _CUBE_SECONDS * (antennas + served) / 2)
        memory = _SQUARE_BYTES * antennas**2
    else:
        seconds = antennas * served * (_LINK_SECONDS + _PAIR_SECONDS * served)
        memory = antennas * (
            _BEAM_BYTES * served + _FEEDBACK_BYTES * antennas * any(each.feeds_back or each.spatial for each in needed)
        )
    seconds = (_FIXED_SECONDS + seconds * math.sqrt(user_antennas)) * subbands + _ENTRY_SECONDS * entries
    solves, passes = 0.0, 1 + 2 * min(_FEW_SUBBANDS / subbands, 1) * min(_USUAL_SIZE / (served * antennas), 1)
    for rules in needed:
        factor = _MIXING_FACTOR if rules.mixes else _SHARING_FACTOR if rules.only_shares else 1.0
        if subbands > 1 and not goal.serves_all:
            factor = _PASS_FACTOR * passes
        factor *= _SPATIAL_FACTOR if rules.spatial else _CODED_FACTOR if rules.coded else 1.0
        solves += factor * (capacities if rules.limited else 1)
    solves *= _METHOD_FACTORS.get(method, 1.0)
    memory += _FIXED_BYTES + _ENTRY_BYTES * entries
    if not goal.serves_all:
        return Cost(seconds * solves, memory)
    seconds *= _SEARCH_FACTOR if user_antennas * subbands > 1 else _DUAL_FACTOR
    of_users = _USER_CUBE_SECONDS * users**3 * subbands
    due_to = "users" if of_users > seconds else "antennas"
    return Cost((seconds + of_users) * solves, memory + _USER_SQUARE_BYTES * users**2 * subbands, due_to)


def warn_of_cost(what: str, cost: Cost, remedy: str = "", *, processes: int = 1) -> None:
    """What each process takes in any case is no cause for a warning, since a machine of many cores has that."""
    if cost.seconds > _TELLING_SECONDS or cost.bytes - _FIXED_BYTES * processes > _TELLING_BYTES:
        remedy = remedy or f"Fewer {cost.due_to} save the most."
        warn(
            f"{what} will take roughly {format_duration(cost.seconds)} and {format_bytes(float(f'{cost.bytes:.2g}'))} "
            f"of memory. {remedy}"
        )
