"""Ports with beams of their own, in the dual uplink. docs/spatial.md has the equations.

A station that *turns* has *directions* in the place of its antennas: its ports' beams, and where it needs them a basis
of all else. The other kernels want prices that are diagonal, so for the time that they seek the beams, the ports are
*decoupled* (43).
"""

import math

import numpy as np

from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray
from beamhaul.solvers.algebra import (
    ADJOINT,
    NON_UNIT,
    PLAIN,
    RIDGE,
    UPPER,
    cholesky,
    gram,
    multiply,
    overlap,
    squared,
    times,
    ztrtri,
)
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.fortran import fortran_routine
from beamhaul.solvers.records import Record, array
from beamhaul.solvers.search.ports import own_loading
from beamhaul.solvers.search.state import COMMON_FRAME, NOBODY, PLAIN_FRAME, Downlink, Network, Point, Uplink

zgeqrf, zungqr, zhegv = (fortran_routine("lapack", name) for name in ("zgeqrf", "zungqr", "zhegv"))
_VECTORS = ord("V")
# A port whose beam has less than this part of its power outside the span of the others is taken to lie in it.
_DEPENDENT = 1e-12


class Turning(Record):
    direction: ComplexArray = array(complex, "direction", "width")
    """The beams of each station's directions, with its ports first."""
    listed: IntArray = array(int, "direction")
    """The antenna that each stands for."""
    price: FloatArray = array(float, "direction")
    """D, by antenna."""
    unknown: FloatArray = array(float, "station")
    """Its part that is for unknown channels."""
    port_beam: ComplexArray = array(complex, "direction", "width")
    """By port, of all stations."""
    port_price: ComplexArray = array(complex, "direction", "width")
    """By port, the lower triangle of a station's Tᴴ D T, transposed."""
    port_channel: ComplexArray = array(complex, "direction", "stream")
    """g t, by port."""
    filters: ComplexArray = array(complex, "direction", "stream")
    """y, on the antennas."""

    # Room to work in, for one station.
    rows: ComplexArray = array(complex, "room", "column")
    product: ComplexArray = array(complex, "room", "column")
    spare: ComplexArray = array(complex, "room", "column")
    square: ComplexArray = array(complex, "room", "room")
    metric: ComplexArray = array(complex, "room", "room")
    signal: ComplexArray = array(complex, "room", "room")
    turned: ComplexArray = array(complex, "room", "room")
    vector: ComplexArray = array(complex, "room")
    values: FloatArray = array(float, "room")
    by_stream: FloatArray = array(float, "stream")
    work: ComplexArray = array(complex, "work")
    real_work: FloatArray = array(float, "work")


def turning_sizes(sizes: dict[str, int]) -> dict[str, int]:
    room = sizes["width"] * (sizes["direction"] > 0)
    return sizes | {"room": room, "column": max(sizes["listener"] * sizes["user_antenna"], room), "work": 64 * room}


def take_directions(turning: Turning, directions: ComplexArray) -> None:
    """These, one for each antenna and in that order."""
    turning.direction[:], turning.listed[:] = directions, np.arange(len(directions))


@step
def extent(network: Network, uplink: Uplink, station: int) -> tuple[int, int, int, int]:
    """A station's first antenna and their number, and the same of its ports."""
    first, port = network.first_antenna[station], uplink.first_port[station]
    return first, network.first_antenna[station + 1] - first, port, uplink.first_port[station + 1] - port


@step
def diagonalise(kind: int, matrix: ComplexArray, metric: ComplexArray, order: int, turning: Turning) -> bool:
    """Replace `matrix` by rows Z with Z metric Zᴴ = I, and set the rising `values`. False if `metric` is singular.

    Z matrix Zᴴ is diagonal for kind 1, and Z⁻ᴴ matrix Z⁻¹ for kind 2. Both matrices are given by their lower triangles.
    """
    problem, room = (kind, _VECTORS, UPPER, order, matrix, matrix.shape[1], metric, metric.shape[1]), turning.work
    return zhegv((*problem, turning.values, room, len(room), turning.real_work, 0)) == 0


@step
def normalise(row: ComplexArray) -> None:
    scale = 1 / math.sqrt(overlap(row, row).real)
    for a in range(len(row)):
        row[a] = times(row[a], scale)


@step
def _weigh(turning: Turning, first: int, size: int, count: int) -> None:
    """Put so many of a station's directions, times √D, into `square`."""
    for a in range(size):
        turning.values[a] = math.sqrt(turning.price[first + a])
    for j in range(count):
        for a in range(size):
            turning.square[j, a] = times(turning.direction[first + j, a], turning.values[a])


@step
def _orthogonalise(turning: Turning, first: int, size: int, ports: int, start: int, end: int) -> None:
    """Some of a station's directions become those of a basis that begins with the ports' span, orthogonal under D."""
    square, room, width = turning.square, turning.work, len(turning.square)
    _weigh(turning, first, size, ports)
    zgeqrf((size, ports, square, width, turning.vector, room, len(room), 0))
    zungqr((size, end, ports, square, width, turning.vector, room, len(room), 0))
    for j in range(start, end):
        for a in range(size):
            turning.direction[first + j, a] = times(square[j, a], 1 / turning.values[a])
        normalise(turning.direction[first + j, :size])


@step
def _price_ports(turning: Turning, first: int, size: int, port: int, ports: int) -> bool:
    """Set `port_price`. False if the ports' beams are not independent."""
    prices, factor = turning.port_price[port:], turning.metric
    _weigh(turning, first, size, ports)
    gram(prices, turning.square, PLAIN, ports, size)
    for j in range(ports):
        for e in range(j + 1):
            factor[j, e] = prices[j, e]
    independent = cholesky(factor, ports)
    for j in range(ports):
        independent &= squared(factor[j, j]) > _DEPENDENT * prices[j, j].real
    return independent


@kernel
def set_directions(network: Network, point: Point, uplink: Uplink, turning: Turning) -> None:
    """Those that are in use, and their footprints."""
    for station in range(len(network.turns)):
        first, size, port, ports = extent(network, uplink, station)
        silent, used, unknown = first + ports, 0, 0.0
        for k in range(uplink.streams * network.partial_csi):
            unknown += uplink.amplitude[k] ** 2 * network.unknown_gain[network.limit_of[first], uplink.user_of[k]]
        turning.unknown[station] = unknown
        for i in range(first, first + size):
            place = silent if uplink.port_of[i] == NOBODY else first + uplink.port_of[i] - port
            turning.listed[place], turning.price[i] = i, point.power_price[network.limit_of[i]] + unknown
            silent, used = silent + (place == silent), used + uplink.in_use[i]
            for a in range(size * (place < first + ports)):
                turning.direction[place, a] = point.port_beam[i, a]
        if network.turns[station]:
            if not _price_ports(turning, first, size, port, ports):
                _orthogonalise(turning, first, size, ports, 0, ports)
                _price_ports(turning, first, size, port, ports)
            if used > ports:
                _orthogonalise(turning, first, size, ports, ports, size)
        for j in range(used):
            row, i = turning.direction[first + j], turning.listed[first + j]
            for a in range(size * (network.last_limit[i] - network.first_limit[i] > 1)):
                uplink.footprint[i, a] = squared(row[a])
            for a in range(len(row) * (j < ports)):
                turning.port_beam[port + j, a] = row[a] if a < size else 0j


@step
def _in_use(network: Network, uplink: Uplink, station: int) -> int:
    """The number of a turning station's directions that are."""
    used = 0
    for i in range(network.first_antenna[station], network.first_antenna[station + network.turns[station]]):
        used += uplink.in_use[i]
    return used


@kernel
def turn_channels(network: Network, uplink: Uplink, turning: Turning, start: int, last: int) -> None:
    """Some listeners' channels H t, for the directions that are in use."""
    users, receive, rows = uplink.user_of[start:last], network.channel.shape[1], turning.rows
    for station in range(len(network.turns)):
        first, used = network.first_antenna[station], _in_use(network, uplink, station)
        size = (network.first_antenna[station + 1] - first) * (used > 0)
        for a in range(size):
            for b in range(receive):
                row, source = rows[a, b * len(users) :], network.antenna_channel[first + a, b]
                for j in range(len(users)):
                    row[j] = source[users[j]]
        if used:
            multiply(turning.product, turning.direction[first:], PLAIN, rows, PLAIN, used, size, receive * len(users))
        for e in range(used):
            for b in range(receive):
                row, out = turning.product[e, b * len(users) :], network.channel[turning.listed[first + e], b]
                for j in range(len(users)):
                    out[users[j]] = row[j]


@kernel
def decouple_ports(network: Network, uplink: Uplink, turning: Turning) -> None:
    """Z (43), with the prices and loadings of its rows. Where nothing is shared, only their sums are needed."""
    for station in range(len(network.turns)):
        _, _, port, ports = extent(network, uplink, station)
        if not (network.turns[station] and ports):
            continue
        rows, metric, antennas = turning.square, turning.metric, uplink.antenna_of[port : port + ports]
        for j in range(ports):
            loading = own_loading(network, uplink, port + j)
            for e in range(j):
                rows[j, e], metric[j, e] = 0j, turning.port_price[port + j, e]
            rows[j, j] = loading
            metric[j, j] = uplink.price[PLAIN_FRAME, antennas[j]] + (0.0 if network.shares else loading)
        if network.shares:
            diagonalise(1, rows, metric, ports, turning)
        else:
            cholesky(metric, ports)
            ztrtri((UPPER, NON_UNIT, ports, metric, len(metric), 0))
        for e in range(ports):
            price = uplink.price[PLAIN_FRAME, antennas[e]]
            uplink.loading[antennas[e]] = max(turning.values[e], 0.0) * price if network.shares else 0.0
            for j in range(ports):
                entry = rows[e, j] if network.shares else metric[e, j] if j <= e else 0j
                uplink.decoupling[port + e, j] = times(entry, math.sqrt(price))


@kernel
def decouple_channels(network: Network, uplink: Uplink, turning: Turning, start: int, last: int) -> None:
    """Those of the streams, with their sources, or after them of some idle listeners."""
    for station in range(len(network.turns)):
        _, _, port, ports = extent(network, uplink, station)
        if not (network.turns[station] and ports):
            continue
        channel = uplink.port_channel[port:, start:]
        multiply(turning.product, uplink.decoupling[port:], PLAIN, channel, PLAIN, ports, ports, last - start)
        for e in range(ports):
            i, row, energy = uplink.antenna_of[port + e], turning.product[e, : last - start], 0.0
            for k in range(len(row) * (start == 0)):
                turning.port_channel[port + e, k] = channel[e, k]
                uplink.sources[PLAIN_FRAME, i, k] = times(row[k], uplink.amplitude[k])
                energy += squared(row[k]) * uplink.amplitude[k] ** 2
            if start == 0:
                uplink.diagonal[PLAIN_FRAME, i] = uplink.price[PLAIN_FRAME, i] + energy
            for k in range(len(row)):
                channel[e, k] = uplink.channel[PLAIN_FRAME, i, start + k] = row[k]


@step
def _couple_diagonal(uplink: Uplink, turning: Turning, port: int, ports: int) -> None:
    """That of B⁻¹ for the ports themselves. It is exact for N, and leaves out how a cluster couples the rows of Z."""
    count, antennas, rows, diagonal = uplink.streams, uplink.antenna_of[port:], uplink.decoupling[port:], turning.rows
    for e in range(ports):
        turning.values[e] = 1 / (uplink.price[PLAIN_FRAME, antennas[e]] + uplink.loading[antennas[e]])
        for k in range(count):
            diagonal[e, k] = times(uplink.port_channel[port + e, k], turning.values[e] * uplink.amplitude[k] ** 2)
    multiply(turning.product, rows, ADJOINT, uplink.port_filter[port:], PLAIN, ports, ports, count)
    multiply(turning.spare, rows, ADJOINT, diagonal, PLAIN, ports, ports, count)
    for e in range(ports):
        for k in range(count):
            common = uplink.port_diagonal[port + e] * (uplink.frame_of[k] == COMMON_FRAME)
            diagonal[e, k] = max(uplink.inverse_diagonal[antennas[e], k] - common, 0.0)
    for j in range(ports):
        common, out = 0.0, uplink.inverse_diagonal[antennas[j]]
        for e in range(ports):
            common += squared(rows[e, j]) * turning.values[e]
        common = max(common - overlap(turning.product[j, :count], turning.spare[j]).real, RIDGE * common)
        for k in range(count):
            out[k] = common * (uplink.frame_of[k] == COMMON_FRAME)
        for e in range(ports):
            for k in range(count):
                out[k] += squared(rows[e, j]) * diagonal[e, k].real


@step
def _measure_freedom(uplink: Uplink, turning: Turning, first: int, size: int, used: int) -> None:
    """For each stream, the mean of D B⁻¹ over a station's directions. Those not in use count as 0."""
    parts = turning.by_stream[: uplink.streams]
    for k in range(len(parts)):
        parts[k] = 0.0
    for i in turning.listed[first : first + used]:
        for k in range(len(parts)):
            parts[k] += uplink.inverse_diagonal[i, k] * (uplink.price[PLAIN_FRAME, i] / size)


@kernel
def return_to_antennas(
    network: Network, point: Point, uplink: Uplink, downlink: Downlink, turning: Turning, scans: bool
) -> None:
    """Bring the filters back to the ports themselves, and find them and their energy on the antennas."""
    count, rows = uplink.streams, turning.rows
    for station in range(len(network.turns)):
        first, size, port, ports = extent(network, uplink, station)
        if not network.turns[station]:
            for i in range(first, first + size):
                for k in range(count):
                    turning.filters[i, k] = uplink.filters[i, k]
            continue
        used = _in_use(network, uplink, station)
        _measure_freedom(uplink, turning, first, size, used)
        if scans and ports:
            _couple_diagonal(uplink, turning, port, ports)
        for e in range(used):
            row = turning.product[e] if e < ports else rows[e]
            for k in range(count):
                row[k] = uplink.filters[turning.listed[first + e], k]
        if ports:
            multiply(rows, uplink.decoupling[port:], ADJOINT, turning.product, PLAIN, ports, ports, count)
        for e in range(ports):
            for k in range(count):
                uplink.filters[turning.listed[first + e], k] = rows[e, k]
        multiply(turning.filters[first:], turning.direction[first:], ADJOINT, rows, PLAIN, size, used, count)
        for i in range(first, first + size):
            limit, filters, yielding = network.limit_of[i], turning.filters[i], 1 / turning.price[i]
            energy, retreat, begins = (
                downlink.energy[limit],
                downlink.retreat[limit],
                i == first or limit != network.limit_of[i - 1],
            )
            for k in range(count * begins):
                energy[k] = retreat[k] = 0.0
            turning_part = (1 - used / size) * point.turning_freedom[i]
            for k in range(count):
                energy[k] += squared(filters[k])
                retreat[k] += squared(filters[k]) * (turning.by_stream[k] + turning_part) * yielding
