"""Error feedback: the matrix F of an order of quantization, and where it sends each quantizer's error."""

import math

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.solvers.algebra import (
    NON_UNIT,
    PLAIN,
    RIDGE,
    TRANSPOSED,
    UPPER,
    dot,
    multiply,
    multiply_real,
    overlap,
    squared,
    ztrtri,
)
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.search.merit import Constraints
from beamhaul.solvers.search.newton import Model
from beamhaul.solvers.search.state import PLAIN_FRAME, TINY, Downlink, Network, Point, Uplink


@step
def _silent_last(point: Point) -> int:
    """Move the antennas without bits to the end of the order. Returns how many have bits."""
    order, live = point.order, 0
    for place in range(len(order)):
        antenna = order[place]
        if point.bits[antenna] > 0:
            for later in range(place, live, -1):
                order[later] = order[later - 1]
            order[live] = antenna
            live += 1
    return live


@step
def _cholesky(uplink: Uplink, order: IntArray, pivot: FloatArray, noise: FloatArray, choose: bool) -> None:
    """Factorise M + diag(d) on the antennas that have bits, and load each pivot as it comes (35).

    With `choose`, each place goes to the antenna whose `noise` would cost least there (38).
    """
    live, covariance, ratio = uplink.compressing, uplink.covariance[PLAIN_FRAME], uplink.noise_ratio
    factor = uplink.remainder  # It is free until later.
    for i in order:
        pivot[i] = covariance[i, i].real
    for a in range(live):
        best, least = a, math.inf
        for b in range(a, live * choose):
            cost = noise[order[b]] * pivot[order[b]] * (1 + ratio[order[b]])
            if cost < least:
                best, least = b, cost
        order[a], order[best] = order[best], order[a]
        for b in range(a * (best != a)):
            factor[a, b], factor[best, b] = factor[best, b], factor[a, b]
        factor[a, a] = root = math.sqrt(pivot[order[a]] * (1 + ratio[order[a]]))
        for b in range(a + 1, live):
            i = order[b]
            factor[b, a] = (covariance[i, order[a]] - overlap(factor[b, :a], factor[a])) * (1 / root)
            pivot[i] = max(pivot[i] - squared(factor[b, a]), RIDGE * covariance[i, i].real)


@kernel
def reorder(point: Point, uplink: Uplink, downlink: Downlink) -> None:
    """Give the point the greedy order, if the noise of the present beams costs less in it (38)."""
    order, pivot, saved = uplink.other_order, uplink.other_pivot, 0.0
    for a in range(len(order)):
        order[a] = uplink.order[a]
    _cholesky(uplink, order, pivot, downlink.quantization_noise, True)
    for i in range(len(order)):
        own_noise = downlink.quantization_noise[i] - uplink.noise_ratio[i] * downlink.fed[i]
        saved += own_noise * (uplink.pivot[i] - pivot[i])
    for a in range(len(order) * (saved > 0)):
        point.order[a] = order[a]


@kernel
def factorise(point: Point, uplink: Uplink) -> None:
    """The pivots and F (35) of the point's order."""
    order, factor = uplink.order, uplink.remainder
    live = uplink.compressing = _silent_last(point)
    for a in range(len(order)):
        order[a] = point.order[a]
    _cholesky(uplink, order, uplink.pivot, uplink.pivot, False)
    ztrtri((UPPER, NON_UNIT, live, factor, factor.shape[1], 0))
    for i in range(len(order)):
        for j in range(len(order)):
            uplink.feedback[i, j] = i == j
    for a in range(live):
        scale = 1 / factor[a, a].real
        for b in range(a):
            uplink.feedback[order[b], order[a]] = factor[a, b].conjugate() * scale


@kernel
def hear_errors(network: Network, point: Point, uplink: Uplink, first: int, last: int) -> None:
    """What some listeners hear of each quantizer's error, and how freely that error can turn away from them (39)."""
    antennas, heard = len(point.bits), uplink.error_channel
    rows = uplink.channel[PLAIN_FRAME, first:]
    multiply(heard[first:], rows, PLAIN, uplink.feedback, PLAIN, last - first, antennas, antennas)
    for k in range(first, last):
        gains, freedom = uplink.error_gain[k], 0.0
        for i in uplink.order:
            gains[i], uplink.error_freedom[k, i] = squared(heard[k, i]), freedom
            freedom += gains[i] / (uplink.pivot[i] * (1 + uplink.noise_ratio[i])) * (point.bits[i] > 0)
        for i in range(antennas * network.partial_csi):
            unknown = network.unknown_gain[uplink.user_of[k], i]
            for j in range(antennas):
                gains[j] += unknown * squared(uplink.feedback[i, j])


@kernel
def carry_errors(uplink: Uplink) -> None:
    """E (36), at the present noise ratios."""
    order, carry = uplink.order, uplink.carry
    for a in range(len(order) - 1, -1, -1):
        row = carry[order[a]]
        for j in range(len(order)):
            row[j] = 0.0
        for later in order[a + 1 : uplink.compressing]:
            gain = squared(uplink.feedback[order[a], later])
            part, source = gain * uplink.noise_ratio[later], carry[later]
            for j in range(len(order)):
                row[j] += part * source[j]
            row[later] += gain


@kernel
def follow_errors(uplink: Uplink, first: int, last: int) -> None:
    """G (37): some listeners hear a quantizer's error, and those that it adds to later quantizers."""
    antennas, gains, weighted = len(uplink.pivot), uplink.noise_gain, uplink.scratch
    for k in range(first, last):
        for i in range(antennas):
            weighted[k, i] = uplink.error_gain[k, i] * uplink.noise_ratio[i]
    multiply_real(gains[first:], weighted[first:], PLAIN, uplink.carry, PLAIN, last - first, antennas, antennas)
    for k in range(first, last):
        for i in range(antennas):
            gains[k, i] += uplink.error_gain[k, i]


@kernel
def foresee_turns(network: Network, uplink: Uplink, downlink: Downlink, last: int) -> None:
    """The mean gains as F turns away from an idle listener that comes, or back to a stream that leaves (40)."""
    for k in range(last):
        gains = uplink.error_gain[k]
        if k < uplink.streams:
            power = -downlink.uplink_power[k]
        else:
            power = network.weights[uplink.user_of[k]] / math.sqrt(1 + dot(gains, downlink.quantization_noise))
        for i in range(len(gains)):
            gains[i] /= max(1 + power * uplink.error_freedom[k, i], RIDGE)


@kernel
def extend_model(network: Network, uplink: Uplink, downlink: Downlink, rows: Constraints, model: Model) -> None:
    """Add the errors that are fed back to the slopes of the powers (14) and to the curvature (15)."""
    count, size, antennas, fed = uplink.streams, model.variables, len(uplink.pivot), uplink.scratch
    multiply_real(fed, downlink.noise_caused, PLAIN, uplink.carry, TRANSPOSED, count, antennas, antennas)
    total = model.slopes[rows.first_rate - 1]
    for i in range(antennas):
        limit = network.limit_of[i]
        for v in range(size):
            j = model.antenna_of[v]
            rise = fed[v, i] * downlink.signal[v] if v < count else uplink.carry[i, j] * downlink.quantization_noise[j]
            model.slopes[limit, v] += (1 + uplink.noise_ratio[i]) * rise
            total[v] += rows.above_floor[limit] * (1 + uplink.noise_ratio[i]) * rise
    for v in range(count, size):
        i = model.antenna_of[v]
        per_input = model.noise_cost[i] / (downlink.quantization_noise[i] + TINY) * uplink.noise_ratio[i]
        for k in range(count):
            model.curvature[v, k] += per_input * fed[k, i] * downlink.signal[k]
        for u in range(count, size):
            j = model.antenna_of[u]
            model.curvature[max(u, v), min(u, v)] += per_input * uplink.carry[i, j] * downlink.quantization_noise[j]
