"""The time and memory that solves will take, roughly, and the warning before work that needs hours or gigabytes.

The figures are fitted to `benchmarks/cost.py`, on one core of a recent server. They steer no answer.
"""

import math
import warnings
from collections.abc import Iterable
from typing import NamedTuple

from beamhaul.errors import BeamhaulWarning
from beamhaul.model.strategies import strategy_named
from beamhaul.units import format_bytes, format_duration

# A forecast may be a third of the truth, so work of an hour still gets its warning.
_TELLING_SECONDS, _TELLING_BYTES = 20 * 60, 2 * 10**9
# Of a slot with compression: a fixed part, and those for each square of the antennas and for each such cube.
_FIXED_SECONDS, _SQUARE_SECONDS, _CUBE_SECONDS = 0.01, 2.5e-5, 1.2e-7
_ENTRY_SECONDS = 1e-7
_SHARING_FACTOR, _MIXING_FACTOR = 3.0, 4.0
_METHOD_FACTORS = {"thorough": 30.0, "paper": 1.5}
# Python and its libraries, and the copies of the channel and of matrices over all antennas, in bytes for each entry.
_FIXED_BYTES, _ENTRY_BYTES, _SQUARE_BYTES = 230e6, 300.0, 400.0


class Cost(NamedTuple):
    seconds: float
    bytes: float


def slot_cost(shape: tuple[int, ...], strategy: str, method: str) -> Cost:
    """shape: that of the channel, with or without subbands. A hybrid's cost includes its parents'."""
    rules, (*band, users, user_antennas, antennas), entries = strategy_named(strategy), shape, math.prod(shape)
    served = min(users * user_antennas, antennas)
    seconds = antennas**2 * (_SQUARE_SECONDS + _CUBE_SECONDS * (antennas + served) / 2) * math.sqrt(user_antennas)
    seconds = (_FIXED_SECONDS + seconds) * math.prod(band) + _ENTRY_SECONDS * entries
    factor = _MIXING_FACTOR if rules.mixes else _SHARING_FACTOR if rules.only_shares else 1.0
    parents = sum(slot_cost(shape, parent, method).seconds for parent in rules.parents)
    memory = _FIXED_BYTES + _ENTRY_BYTES * entries + _SQUARE_BYTES * antennas**2
    return Cost(parents + seconds * factor * _METHOD_FACTORS.get(method, 1.0), memory)


def sweep_cost(shape: tuple[int, ...], strategies: Iterable[str], capacities: int, method: str) -> Cost:
    """A strategy that ignores the fronthaul is solved once, and a parent is not solved again for its hybrid."""
    names = set(strategies)
    names -= {parent for name in names for parent in strategy_named(name).parents}
    costs = {name: slot_cost(shape, name, method) for name in sorted(names)}
    seconds = sum(cost.seconds * (capacities if strategy_named(name).limited else 1) for name, cost in costs.items())
    return Cost(seconds, max((cost.bytes for cost in costs.values()), default=0.0))


def warn_of_cost(what: str, cost: Cost, remedy: str = "", *, processes: int = 1) -> None:
    """What each process takes in any case is no cause for a warning, since a machine of many cores has that."""
    if cost.seconds > _TELLING_SECONDS or cost.bytes - _FIXED_BYTES * processes > _TELLING_BYTES:
        warnings.warn(
            f"{what} will take roughly {format_duration(cost.seconds)} and {format_bytes(float(f'{cost.bytes:.2g}'))} "
            f"of memory. {remedy or 'Fewer antennas save the most, since the time grows with their cube.'}",
            BeamhaulWarning,
            stacklevel=3,
        )
