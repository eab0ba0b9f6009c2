"""Error feedback: the matrix F of an order of quantization, and where it sends each quantizer's error."""

import math

from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray
from beamhaul.solvers.algebra import (
    NON_UNIT,
    PLAIN,
    RIDGE,
    TRANSPOSED,
    UPPER,
    add_multiple,
    gram,
    mirror,
    multiply,
    multiply_real,
    overlap,
    squared,
    times,
    ztrtri,
)
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.records import Record, array
from beamhaul.solvers.search.merit import Constraints
from beamhaul.solvers.search.newton import Model
from beamhaul.solvers.search.state import NOBODY, PLAIN_FRAME, Downlink, Network, Point, Uplink


class Factorisation(Record):
    """Room to work in."""

    covariance: ComplexArray = array(complex, "fed port", "fed port")
    """M on the ports."""
    factor: ComplexArray = array(complex, "fed port", "fed port")
    order: IntArray = array(int, "fed port")
    pivot: FloatArray = array(float, "fed port")
    by_listener: FloatArray = array(float, "fed port", "listener")
    unknown_part: FloatArray = array(float, "fed port", "limit")
    noise_slope: FloatArray = array(float, "fed port", "variable")
    fed_slope: FloatArray = array(float, "fed port", "variable")


@step
def _cholesky(uplink: Uplink, room: Factorisation, pivot: FloatArray, noise: FloatArray, choose: bool) -> None:
    """Factorise M + diag(d) on the ports, and load each pivot as it comes (35).

    With `choose`, each place goes to the port whose `noise` would cost least there (38).
    """
    ports, covariance, ratio, factor, order = uplink.ports, room.covariance, uplink.noise_ratio, room.factor, room.order
    for port in range(ports):
        order[port], pivot[port] = port, covariance[port, port].real
    for a in range(ports):
        best, least = a, math.inf
        for b in range(a, ports * choose):
            cost = noise[order[b]] * pivot[order[b]] * (1 + ratio[order[b]])
            if cost < least:
                best, least = b, cost
        order[a], order[best] = order[best], order[a]
        for b in range(a * (best != a)):
            factor[a, b], factor[best, b] = factor[best, b], factor[a, b]
        factor[a, a] = root = math.sqrt(pivot[order[a]] * (1 + ratio[order[a]]))
        for b in range(a + 1, ports):
            port = order[b]
            factor[b, a] = times(covariance[order[a], port].conjugate() - overlap(factor[b, :a], factor[a]), 1 / root)
            pivot[port] = max(pivot[port] - squared(factor[b, a]), RIDGE * covariance[port, port].real)


@kernel
def reorder(point: Point, uplink: Uplink, downlink: Downlink, room: Factorisation) -> None:
    """Give the point the greedy order, if the noise of the present beams costs less in it (38)."""
    saved = 0.0
    _cholesky(uplink, room, room.pivot, downlink.quantization_noise, True)
    for port in range(uplink.ports):
        own_noise = downlink.quantization_noise[port] - uplink.noise_ratio[port] * downlink.fed[port]
        saved += own_noise * (uplink.pivot[port] - room.pivot[port])
    for a in range(uplink.ports * (saved > 0)):
        point.order[a] = uplink.antenna_of[room.order[a]]


@kernel
def factorise(uplink: Uplink, room: Factorisation) -> None:
    """The pivots and F (35), in the order of the ports."""
    ports, factor = uplink.ports, room.factor
    for port in range(ports):
        for k in range(uplink.streams):
            uplink.by_port[port, k] = uplink.sources[PLAIN_FRAME, uplink.antenna_of[port], k].conjugate()
    gram(room.covariance, uplink.by_port, PLAIN, ports, uplink.streams)
    mirror(room.covariance, ports)
    for port in range(ports):
        room.covariance[port, port] = uplink.diagonal[PLAIN_FRAME, uplink.antenna_of[port]]
    _cholesky(uplink, room, uplink.pivot, uplink.pivot, False)
    ztrtri((UPPER, NON_UNIT, ports, factor, factor.shape[1], 0))
    for a in range(ports):
        scale = 1 / factor[a, a].real
        for b in range(a + 1):
            uplink.feedback[a, b], uplink.feedback[b, a] = 0, times(factor[a, b].conjugate(), scale)
        uplink.feedback[a, a] = 1


@kernel
def hear_errors(network: Network, uplink: Uplink, room: Factorisation, last: int) -> None:
    """What some listeners hear of each quantizer's error, and how freely that error can turn away from them (39)."""
    ports, limits, gains, freedom = uplink.ports, len(uplink.unknown_gain), uplink.error_gain, uplink.error_freedom
    multiply(uplink.error_channel, uplink.feedback, TRANSPOSED, uplink.port_channel, PLAIN, ports, ports, last)
    for port in range(ports):
        for k in range(last):
            gains[port, k], freedom[port, k] = squared(uplink.error_channel[port, k]), 0.0
        if port:
            add_multiple(freedom[port, :last], 1.0, freedom[port - 1])
            add_multiple(
                freedom[port, :last], 1 / (uplink.pivot[port - 1] * (1 + uplink.noise_ratio[port - 1])), gains[port - 1]
            )
    for port in range(ports * network.partial_csi):
        part = room.unknown_part[port]
        for limit in range(limits):
            part[limit] = 0.0
        for other in range(port + 1):
            part[network.limit_of[uplink.antenna_of[other]]] += squared(uplink.feedback[other, port])
        for limit in range(limits):
            add_multiple(gains[port, : last * (part[limit] > 0)], part[limit], uplink.unknown_gain[limit])


@kernel
def carry_errors(uplink: Uplink) -> None:
    """E (36), at the present noise ratios."""
    ports, carry = uplink.ports, uplink.carry
    for port in range(ports - 1, -1, -1):
        row = carry[port]
        for other in range(ports):
            row[other] = 0.0
        for later in range(port + 1, ports):
            gain = squared(uplink.feedback[port, later])
            add_multiple(row[later:ports], gain * uplink.noise_ratio[later], carry[later, later:])
            row[later] += gain


@kernel
def follow_errors(uplink: Uplink, room: Factorisation, last: int) -> None:
    """G (37): some listeners hear a quantizer's error, and those that it adds to later quantizers."""
    ports, gains = uplink.ports, uplink.noise_gain
    for port in range(ports):
        for k in range(last):
            room.by_listener[port, k] = uplink.error_gain[port, k] * uplink.noise_ratio[port]
    multiply_real(gains, uplink.carry, TRANSPOSED, room.by_listener, PLAIN, ports, ports, last)
    for port in range(ports):
        add_multiple(gains[port, :last], 1.0, uplink.error_gain[port])


@kernel
def foresee_turns(network: Network, uplink: Uplink, downlink: Downlink, last: int) -> None:
    """The mean gains as F turns away from an idle listener that comes, or back to a stream that leaves (40)."""
    for k in range(last):
        heard = 1.0
        for port in range(uplink.ports):
            heard += uplink.error_gain[port, k] * downlink.quantization_noise[port]
        power = (
            -downlink.uplink_power[k] if k < uplink.streams else network.weights[uplink.user_of[k]] / math.sqrt(heard)
        )
        for port in range(uplink.ports):
            uplink.error_gain[port, k] /= max(1 + power * uplink.error_freedom[port, k], RIDGE)


@kernel
def extend_model(
    network: Network, uplink: Uplink, downlink: Downlink, rows: Constraints, model: Model, room: Factorisation
) -> None:
    """Add the errors that are fed back to the slopes of the powers (14) and to the curvature (15)."""
    count, size, ports = uplink.streams, model.variables, uplink.ports
    for port in range(ports):
        for k in range(count):
            room.noise_slope[port, k] = downlink.noise_caused[port, k] * downlink.signal[k]
        for v in range(count, size):
            room.noise_slope[port, v] = downlink.quantization_noise[port] * (model.variable_of[port] == v)
    multiply_real(room.fed_slope, uplink.carry, PLAIN, room.noise_slope, PLAIN, ports, ports, size)
    for port in range(ports):
        limit, ratio, fed = network.limit_of[uplink.antenna_of[port]], uplink.noise_ratio[port], room.fed_slope[port]
        add_multiple(model.slopes[limit, :size], 1 + ratio, fed)
        add_multiple(model.slopes[rows.first_rate - 1, :size], rows.above_floor[limit] * (1 + ratio), fed)
        own = model.variable_of[port]
        for v in range(size * (own != NOBODY)):
            model.curvature[max(v, own), min(v, own)] += model.noise_cost[port] * ratio * fed[v] * (1 + (v == own))
