"""How the uplink powers and the antennas' powers answer to the prices of power."""

from beamhaul.solvers.algebra import (
    ADJOINT,
    LEFT,
    NON_UNIT,
    PLAIN,
    TRANSPOSED,
    UPPER,
    multiply,
    overlap,
    squared,
    zherk,
    ztrsm,
)
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.goals.balance import substitute
from beamhaul.solvers.goals.beams import factorise, whiten
from beamhaul.solvers.goals.system import QUANTIZED, System


@step
def _respond(system: System, f: int) -> None:
    """The slopes of the uplink powers, and of the antennas' prices ρ, in λ."""
    response, (streams, antennas), limits = system.response[f], system.unknown_gain.shape, len(system.room)
    for a in range(len(response)):
        for limit in range(limits):
            response[a, limit] = 0.0
        for i in range(antennas):
            response[a, system.limit_of[i]] += squared(system.beams[f, a, i]) / system.unit_cost[f, a]
    substitute(system.elimination[f], response)
    for i in range(antennas):
        for limit in range(limits):
            system.price_slopes[i, limit] = limit == system.limit_of[i]
    for a in range(len(response)):
        for limit in range(limits):
            system.uplink_slopes[a, limit] = response[a, limit] * system.uplink_power[f, a]
        for i in range(antennas * (a < streams)):
            unknown = system.unknown_gain[a, i] * system.uplink_power[f, a]
            for limit in range(limits * (unknown > 0)):
                system.price_slopes[i, limit] += unknown * response[a, limit]


@step
def _pushes(system: System, f: int, a: int, size: int) -> None:
    """The rows (∂B/∂λ) w of one sender, in `by_limit`."""
    streams, limits, support, pushes = system.rate.shape[1], len(system.room), system.support, system.by_limit
    for k in range(streams):
        heard = system.heard[f, a, k] * (k != a)
        for row in range(size):
            system.by_stream[k, row] = system.channel[f, k, support[row]].conjugate() * heard
    multiply(pushes, system.uplink_slopes, TRANSPOSED, system.by_stream, PLAIN, limits, streams, size)
    for row in range(size):
        i = support[row]
        beam = system.beams[f, a, i]
        for limit in range(limits):
            pushes[limit, row] += beam * system.price_slopes[i, limit]
        for limit in range(limits * (system.route[f, a, i] == QUANTIZED)):
            pushes[limit, row] += beam * system.uplink_slopes[streams + i, limit].real


@kernel
def curve(system: System) -> None:
    """`response`, and `curvature` (7), after `balance`."""
    limits, antennas, pushes, own = len(system.room), len(system.limit_of), system.by_limit, system.vector
    for row in range(limits):
        for column in range(limits):
            system.gram[row, column] = 0
    for f in range(len(system.response)):
        _respond(system, f)
        size = 0
        for a in range(system.response.shape[1]):
            size = factorise(system, f, a, size)
            if size > 1 and system.live[f, a]:  # On one antenna, a beam has nowhere to turn.
                _pushes(system, f, a, size)
                ztrsm(
                    (LEFT, UPPER, TRANSPOSED, NON_UNIT, size, limits, 1 + 0j, system.factor, antennas, pushes, antennas)
                )
                gain = whiten(system, f, a, size)
                for limit in range(limits):
                    along = overlap(pushes[limit, :size], own) / gain
                    for row in range(size):
                        pushes[limit, row] -= along * own[row]
                power = 2 * system.worth[f, a] / system.unit_cost[f, a]
                zherk((UPPER, ADJOINT, limits, size, power, pushes, antennas, 1.0, system.gram, limits))
    for row in range(limits):
        for column in range(row + 1):
            system.curvature[row, column] = system.curvature[column, row] = system.gram[row, column].real
