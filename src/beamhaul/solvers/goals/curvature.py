"""How the uplink powers and the antennas' powers answer to the prices of power."""

from beamhaul.solvers.algebra import PLAIN, UPPER, add_multiple, multiply, squared, zherk
from beamhaul.solvers.clusters import whiten
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.elimination import substitute
from beamhaul.solvers.goals.beams import open_cluster, own_channel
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
        for i in range(antennas * (a < streams) * system.partial_csi):
            add_multiple(system.price_slopes[i], system.unknown_gain[a, i] * system.uplink_power[f, a], response[a])


@step
def _push(system: System, f: int, a: int) -> None:
    """The conjugates of (∂B/∂λ) w on a sender's antennas, less their parts along its own channel."""
    streams, limits, pushes = system.rate.shape[1], len(system.room), system.pushes
    antennas, beam, along = system.clusters.antennas[: system.clusters.order], system.beams[f, a], system.whitened[0]
    for row in range(len(antennas)):
        for k in range(streams):
            heard = system.heard[f, a, k].conjugate() if k != a else 0j
            system.by_stream[row, k] = system.channel[f, k, antennas[row]] * heard
    multiply(pushes, system.by_stream, PLAIN, system.uplink_slopes, PLAIN, len(antennas), streams, limits)
    for limit in range(limits):
        along[limit] = 0
    for row, i in enumerate(antennas):
        add_multiple(pushes[row], beam[i].conjugate(), system.price_slopes[i])
        if system.route[f, a, i] == QUANTIZED:
            add_multiple(pushes[row], beam[i].conjugate(), system.uplink_slopes[streams + i])
        add_multiple(along, beam[i], pushes[row])
    for row in range(len(antennas)):
        add_multiple(pushes[row], -own_channel(system, f, a, antennas[row]), along)
        antennas[row] = row  # The pushes have only these rows.


@kernel
def curve(system: System) -> None:
    """`response`, and `curvature` (7), after `balance`."""
    limits, gram, whitened = len(system.room), system.gram, system.whitened
    for row in range(limits):
        for column in range(limits):
            gram[row, column] = 0
    for f in range(len(system.response)):
        _respond(system, f)
        for a in range(system.response.shape[1]):
            size = open_cluster(system, f, a) if system.live[f, a] else 0
            if size > 1:  # On one antenna, a beam cannot turn.
                _push(system, f, a)
                rows, power = whiten(system.clusters, system.pushes, limits, whitened), system.worth[f, a]
                power *= 2 / system.unit_cost[f, a]
                zherk((UPPER, PLAIN, limits, size, power, whitened, limits, 1.0, gram, limits))
                zherk((UPPER, PLAIN, limits, rows - size, -power, whitened[size:], limits, 1.0, gram, limits))
    for row in range(limits):
        for column in range(row + 1):
            system.curvature[row, column] = system.curvature[column, row] = gram[row, column].real
