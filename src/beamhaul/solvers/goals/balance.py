"""For given prices of power: the uplink powers and the level at which every sender just meets its target."""

import math

from beamhaul.solvers.algebra import dot, squared
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.elimination import eliminate, substitute, substitute_transposed
from beamhaul.solvers.goals.beams import steer
from beamhaul.solvers.goals.system import System

# Shared data leaves a quantizer at least this part of its bits, so that its noise is finite.
LAST_BITS = 1e-7
# In nats. The noise of many more would round to 0, which takes infinitely many.
MOST_BITS = 80.0
# Both loops converge quadratically. Only rounding keeps one going for so long.
_MOST_STEPS = 40
# The beams are found anew when a step changes no power by more than this part, since its error is then far less.
_NEAR = 1e-2
# In nats. Newton's step for the logarithm of a power overshoots from far away.
_LONGEST_STEP = 20.0


@step
def _aim(system: System) -> None:
    """The targets (1) at the present level."""
    streams, level = system.rate.shape[1], system.level
    for f in range(len(system.target)):
        for k in range(streams):
            rate = level * system.rate[f, k]
            system.target[f, k] = system.live[f, k] * system.snr_gap * math.expm1(rate)
            system.steepness[f, k] = rate / -math.expm1(-rate)
        for i in range(system.target.shape[1] - streams):
            bits, lost, target, steepness = math.inf, 0.0, 0.0, 0.0
            if system.live[f, streams + i]:
                for hop in range(system.bits.shape[2]):
                    first, taken = system.bits[f, i, hop], level * system.bits_lost[f, i, hop]
                    left = max(first - taken, LAST_BITS * first)
                    if left < bits:
                        bits, lost = left, taken
                target = system.quantizer_gap / math.expm1(min(bits, MOST_BITS))
                steepness = (bits < MOST_BITS) * lost / -math.expm1(-bits)
            system.target[f, streams + i], system.steepness[f, streams + i] = target, steepness


@step
def _eliminate(system: System, f: int) -> None:
    """J, and the factors of I − W (5)."""
    table, leak, power = system.elimination[f], system.leak, system.uplink_power[f]
    for a in range(len(power)):
        cost = system.priced[f, a] + dot(power, system.coupling[f, a]) if system.priced[f, a] > 0 else math.inf
        system.unit_cost[f, a], leak[a] = cost, system.priced[f, a] / cost if system.live[f, a] else 1.0
        for b in range(len(power)):
            table[a, b] = system.coupling[f, a, b] * power[b] * (system.live[f, a] / cost)
    eliminate(table, leak)


@step
def _confine(system: System, budget: float) -> float:
    """Bring the uplink powers within what any solution has. Returns c ν."""
    power, spent = system.uplink_power, 0.0
    for f in range(len(power)):
        for a in range(power.shape[1]):
            power[f, a] = max(power[f, a], system.target[f, a] * system.priced[f, a]) * system.live[f, a]
        spent += dot(system.noise[f], power[f])
    for f in range(len(power) * (spent > budget)):
        for a in range(power.shape[1]):
            power[f, a] *= budget / spent
    return min(spent, budget)


@step
def _newton_step(system: System, budget: float) -> float:
    """One step (5) at fixed beams. Returns the largest change of the logarithm of a stream's power or target."""
    power, steps, streams = system.uplink_power, system.steps, system.rate.shape[1]
    spent = _confine(system, budget)
    free, taken, fastest = spent * math.log(budget / spent), 0.0, 0.0
    for f in range(len(power)):
        _eliminate(system, f)
        for a in range(power.shape[1]):
            lack = system.target[f, a] * system.unit_cost[f, a] / power[f, a] if system.live[f, a] else 1.0
            steps[f, a, 0], steps[f, a, 1] = math.log(lack), system.steepness[f, a]
        substitute(system.elimination[f], steps[f])
        for k in range(streams):
            free -= system.noise[f, k] * power[f, k] * steps[f, k, 0]
            taken += system.noise[f, k] * power[f, k] * steps[f, k, 1]
            fastest = max(fastest, system.rate[f, k] * system.level)
    # The level moves along the path on which the logarithm of the highest target changes evenly.
    steepness = fastest / -math.expm1(-fastest)
    highest = math.log(math.expm1(fastest * (system.top_level / system.level)) / math.expm1(fastest))
    change = max(min(free / taken * steepness, highest, _LONGEST_STEP), -_LONGEST_STEP)
    factor = math.log1p(math.expm1(fastest) * math.exp(change)) / fastest
    system.level = system.top_level if change == highest else min(system.level * factor, system.top_level)
    largest = abs(change)
    for f in range(len(power)):
        for a in range(power.shape[1]):
            move = steps[f, a, 0] + steps[f, a, 1] * (change / steepness)
            power[f, a] *= math.exp(max(min(move, _LONGEST_STEP), -_LONGEST_STEP))
            largest = max(largest, abs(move) / (1 + system.steepness[f, a] * (a >= streams)))
    _aim(system)
    return largest


@step
def _send(system: System) -> None:
    """The downlink (6) that gives each sender the ratio that it has in the uplink."""
    streams, used = system.rate.shape[1], system.used
    for limit in range(len(used)):
        used[limit] = 0.0
    for f in range(len(system.worth)):
        _eliminate(system, f)
        table, worth = system.elimination[f], system.worth[f]
        for a in range(len(worth)):
            worth[a] = system.noise[f, a] * system.uplink_power[f, a] if a < streams else 0.0
        substitute_transposed(table, worth)
        for a in range(len(worth)):
            for i in range(len(system.limit_of)):
                used[system.limit_of[i]] += worth[a] / system.unit_cost[f, a] * squared(system.beams[f, a, i])


@kernel
def balance(system: System, tolerance: float) -> None:
    """Raise the level until it is at its top, or c ν is all that the power limits could cost.

    New beams never cost more than the old ones, so the level rises from round to round.
    """
    budget = dot(system.power_price, system.room)
    for i in range(len(system.cost)):
        budget += system.cost[i] * system.room[system.limit_of[i]]
    _aim(system)
    before = math.inf
    for _ in range(_MOST_STEPS):
        steer(system)
        first = last = _newton_step(system, budget)
        for _ in range(_MOST_STEPS):
            if not last > _NEAR:
                break
            last = _newton_step(system, budget)
        if not first > tolerance or before < first < _NEAR * _NEAR:
            break
        before = first
    _send(system)
