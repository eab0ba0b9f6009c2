"""The ports' beams turn: to where their inputs do most (44), and then among themselves (41), (42)."""

import cmath
import math

from beamhaul.model.arrays import IntArray
from beamhaul.solvers.algebra import (
    ADJOINT,
    LEFT,
    NON_UNIT,
    PLAIN,
    RIDGE,
    RIGHT,
    UPPER,
    add_multiple,
    cholesky,
    gram,
    multiply,
    overlap,
    squared,
    times,
    ztrmm,
    ztrsm,
    ztrtri,
)
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.search.port_beams import Turning, diagonalise, extent, normalise
from beamhaul.solvers.search.state import Downlink, Network, Point, Uplink

# A port whose input has less than this part of its station's turns more slowly, since rounding would steer it.
_FAINT_INPUT = 1e-9


@step
def _measure_inputs(uplink: Uplink, downlink: Downlink, turning: Turning, station: int, port: int, ports: int) -> float:
    """The ports' filters times p in `product`, and in `signal` the transpose of S. Returns the trace of that."""
    count, total = uplink.streams, 0.0
    for j in range(ports):
        filters = uplink.filters[uplink.antenna_of[port + j]]
        for k in range(count):
            turning.spare[j, k] = filters[k]
            turning.product[j, k] = times(filters[k], downlink.signal[k] * uplink.compressed[station, k])
    multiply(turning.signal, turning.product, PLAIN, turning.spare, ADJOINT, ports, count, ports)
    for j in range(ports):
        total += turning.signal[j, j].real
    return total


@step
def _gather_sources(network: Network, uplink: Uplink, turning: Turning, first: int, size: int) -> None:
    """√ν g on a station's antennas, in `rows`."""
    users = uplink.user_of[: uplink.streams]
    for a in range(size):
        row = turning.rows[a]
        for b in range(len(uplink.combiner)):
            parts, source = uplink.combiner[b], network.antenna_channel[first + a, b]
            for k in range(len(users)):
                row[k] = times(parts[k], uplink.amplitude[k]) * source[users[k]] + (row[k] if b else 0j)


@step
def _step_out(
    point: Point, uplink: Uplink, turning: Turning, first: int, size: int, port: int, ports: int, floor: float
) -> bool:
    """Add the step (44) to `turned`. False if rounding has lost a direction."""
    count, step_, spread, covariance, width = (
        uplink.streams,
        turning.square,
        turning.spare,
        turning.metric,
        len(turning.square),
    )
    multiply(spread, turning.product, PLAIN, uplink.own_leak, ADJOINT, ports, count, count)
    for j in range(ports):
        noise = uplink.noise_ratio[port + j] * turning.signal[j, j].real
        for k in range(count):
            spread[j, k] -= times(turning.port_channel[port + j, k], noise * uplink.amplitude[k])
        for e in range(ports):
            covariance[j, e] = turning.signal[j, e] + noise * (e == j)
    multiply(step_, spread, PLAIN, turning.rows, ADJOINT, ports, count, size)
    multiply(spread, covariance, PLAIN, turning.turned, PLAIN, ports, ports, size)
    for j in range(ports):
        covariance[j, j] += floor
        for a in range(size):
            step_[j, a] -= times(spread[j, a], turning.price[first + a])
    if not cholesky(covariance, ports):
        return False
    for form in PLAIN, ADJOINT:
        ztrsm((RIGHT, UPPER, form, NON_UNIT, size, ports, 1 + 0j, covariance, width, step_, width))
    gram(covariance, turning.rows, PLAIN, size, count)
    for a in range(size):
        covariance[a, a] = covariance[a, a].real * (1 + RIDGE) + turning.price[first + a]
    if not cholesky(covariance, size):
        return False
    ztrtri((UPPER, NON_UNIT, size, covariance, width, 0))
    for form in ADJOINT, PLAIN:
        ztrmm((LEFT, UPPER, form, NON_UNIT, size, ports, 1 + 0j, covariance, width, step_, width))
    for a in range(size):
        diagonal = 0.0
        for b in range(a, size):
            diagonal += squared(covariance[b, a])
        point.turning_freedom[first + a] = diagonal * turning.price[first + a]
    for j in range(ports):
        add_multiple(turning.turned[j, :size], 1 + 0j, step_[j])
    return True


@step
def _separate(uplink: Uplink, turning: Turning, first: int, size: int, ports: int) -> bool:
    """The combinations of `turned` that (41) gives, in `signal`, with that of most worth last."""
    turned, heard, priced = turning.turned, turning.product, turning.square
    multiply(heard, turned, PLAIN, turning.rows, PLAIN, ports, size, uplink.streams)
    gram(turning.metric, heard, PLAIN, ports, uplink.streams)
    for j in range(ports):
        for a in range(size):
            priced[0, a] = times(turned[j, a], turning.price[first + a])
        for e in range(j + 1):
            turning.metric[j, e] += overlap(priced[0, :size], turned[e])
    return diagonalise(2, turning.signal, turning.metric, ports, turning)


@step
def _give_out(point: Point, turning: Turning, antennas: IntArray, size: int, mixes: int) -> None:
    """The directions of most worth go to the most bits. Ports of one whole width each take a mix of all theirs (42)."""
    least = _FAINT_INPUT * turning.values[len(antennas) - 1]
    for i in antennas:
        below = alike = place = 0
        for other in antennas:
            below += point.bits[other] < point.bits[i]
            alike += point.bits[other] == point.bits[i]
            place += point.bits[other] == point.bits[i] and other > i
        for a in range(size):
            point.port_beam[i, a] = 0
        for e in range(alike) if mixes else range(place, place + 1):
            phase = math.pi * (place - e) * (place - e + alike % 2) / alike
            part = cmath.rect(max(turning.values[below + e], least) ** 0.25, phase)
            add_multiple(point.port_beam[i, :size], part, turning.square[below + e])
        normalise(point.port_beam[i, :size])


@kernel
def turn_ports(network: Network, point: Point, uplink: Uplink, downlink: Downlink, turning: Turning) -> None:
    """From the beams that were just found."""
    count, mixing = uplink.streams, uplink.own_leak
    for j in range(count):
        for k in range(count):
            mixing[j, k] = times(uplink.leak[j, k].conjugate(), -uplink.amplitude[j])
        mixing[j, j] += uplink.whole_cost[j] / uplink.amplitude[j]
    for station in range(len(network.turns)):
        first, size, port, ports = extent(network, uplink, station)
        if not (network.turns[station] and ports):
            continue
        total = _measure_inputs(uplink, downlink, turning, station, port, ports)
        if not total > 0:
            continue
        _gather_sources(network, uplink, turning, first, size)
        for i in range(first, first + size):
            turning.price[i] = point.power_price[network.limit_of[i]] + turning.unknown[station]
        for j in range(ports):
            for a in range(size):
                turning.turned[j, a] = turning.direction[first + j, a]
        if ports < size and not _step_out(point, uplink, turning, first, size, port, ports, _FAINT_INPUT * total):
            continue
        if not _separate(uplink, turning, first, size, ports):
            continue
        multiply(turning.square, turning.signal, PLAIN, turning.turned, PLAIN, ports, ports, size)
        _give_out(point, turning, uplink.antenna_of[port : port + ports], size, network.whole_widths)
