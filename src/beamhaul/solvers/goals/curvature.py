"""How the uplink powers and the antennas' powers answer to the prices of power."""

from beamhaul.solvers.algebra import PLAIN, UPPER, add_multiple, dsyrk, multiply_real, squared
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
    streams, limits, pushes, parts = system.rate.shape[1], len(system.room), system.pushes, system.parts
    antennas, beam, along = system.clusters.antennas[: system.clusters.order], system.beams[f, a], system.whitened[0]
    for row in range(len(antennas)):
        for k in range(streams):
            term = system.channel[f, k, antennas[row]] * system.heard[f, a, k].conjugate() if k != a else 0j
            system.by_stream[2 * row, k], system.by_stream[2 * row + 1, k] = term.real, term.imag
    multiply_real(parts, system.by_stream, PLAIN, system.uplink_slopes, PLAIN, 2 * len(antennas), streams, limits)
    for limit in range(limits):
        along[limit] = 0
    for row, i in enumerate(antennas):
        real, imaginary, push = parts[2 * row], parts[2 * row + 1], pushes[row]
        add_multiple(real, beam[i].real, system.price_slopes[i])
        add_multiple(imaginary, -beam[i].imag, system.price_slopes[i])
        if system.route[f, a, i] == QUANTIZED:
            add_multiple(real, beam[i].real, system.uplink_slopes[streams + i])
            add_multiple(imaginary, -beam[i].imag, system.uplink_slopes[streams + i])
        for limit in range(limits):
            push[limit] = complex(real[limit], imaginary[limit])
        add_multiple(along, beam[i], push)
    for row in range(len(antennas)):
        add_multiple(pushes[row], -own_channel(system, f, a, antennas[row]), along)
        antennas[row] = row  # The pushes have only these rows.


@kernel
def curve(system: System) -> None:
    """`response`, and `curvature` (7), after `balance`."""
    limits, total, parts, whitened = len(system.room), system.curvature, system.parts, system.whitened
    for row in range(limits):
        for column in range(limits):
            total[row, column] = 0
    for f in range(len(system.response)):
        _respond(system, f)
        for a in range(system.response.shape[1]):
            size = open_cluster(system, f, a) if system.live[f, a] else 0
            if size > 1:  # On one antenna, a beam cannot turn.
                _push(system, f, a)
                rows, power = whiten(system.clusters, system.pushes, limits, whitened), system.worth[f, a]
                for row in range(rows):
                    real, imaginary, source = parts[2 * row], parts[2 * row + 1], whitened[row]
                    for limit in range(limits):
                        real[limit], imaginary[limit] = source[limit].real, source[limit].imag
                power *= 2 / system.unit_cost[f, a]
                dsyrk((UPPER, PLAIN, limits, 2 * size, power, parts, limits, 1.0, total, limits))
                dsyrk((UPPER, PLAIN, limits, 2 * (rows - size), -power, parts[2 * size :], limits, 1.0, total, limits))
    for row in range(limits):
        for column in range(row):
            total[column, row] = total[row, column]
