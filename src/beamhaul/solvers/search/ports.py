"""The ports, which all users have in common. They are solved for once, with a matrix over the streams."""

import math

from beamhaul.model.arrays import ComplexArray
from beamhaul.solvers.algebra import (
    ADJOINT,
    LEFT,
    NON_UNIT,
    PLAIN,
    UPPER,
    add_multiple,
    cholesky,
    gram,
    mirror,
    multiply,
    overlap,
    times,
    zlauum,
    ztrmm,
    ztrtri,
)
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.search.state import COMMON_FRAME, PLAIN_FRAME, Network, Uplink


@step
def _leave(uplink: Uplink, channel: ComplexArray, out: ComplexArray, rows: int, first: int, last: int) -> None:
    """What the ports' filter leaves of the channels of the streams, or of some idle listeners (11)."""
    multiply(out[:, first:], channel, PLAIN, uplink.mixing[:, first:], PLAIN, rows, uplink.streams, last - first)
    for i in range(rows * (first > 0)):
        add_multiple(out[i, first:last], 1 + 0j, channel[i, first:])


@step
def own_loading(network: Network, uplink: Uplink, port: int) -> float:
    """d (8)."""
    return 0.0 if network.fixed_codebook else float(uplink.noise_ratio[port] * uplink.pivot[port])


@kernel
def invert_ports(network: Network, uplink: Uplink) -> None:
    """The loading, and the inverse of T (10)."""
    count, ports, root, inverse = uplink.streams, uplink.ports, uplink.root, uplink.own_leak
    for port in range(ports):
        i = uplink.antenna_of[port]
        if not network.turns[network.station_of[i]]:
            uplink.loading[i] = own_loading(network, uplink, port)
        spread = 1 / math.sqrt(uplink.price[PLAIN_FRAME, i] + uplink.loading[i])
        row, source = uplink.by_port[port], uplink.sources[PLAIN_FRAME, i]
        for k in range(count):
            row[k] = times(source[k], spread)
    if not uplink.common_ports:
        return
    gram(root, uplink.by_port, ADJOINT, count, ports)
    for k in range(count):
        root[k, k] += 1
    definite = cholesky(root, count)
    ztrtri((UPPER, NON_UNIT, count, root, len(root), 0))
    for k in range(count):
        for j in range(k + 1):
            inverse[k, j] = root[k, j] = root[k, j] if definite else 0j
    zlauum((UPPER, count, inverse, len(inverse), 0))
    mirror(inverse, count)
    for j in range(count):
        for k in range(count):
            uplink.mixing[j, k] = times(inverse[j, k], uplink.amplitude[j] / uplink.amplitude[k])


@kernel
def filter_ports(uplink: Uplink, first: int, last: int) -> None:
    """g N (10) of the streams, or after them of some idle listeners."""
    count, channel, filters = uplink.streams, uplink.port_channel, uplink.port_filter
    if first:
        multiply(
            uplink.mixing[:, first:], filters, ADJOINT, channel[:, first:], PLAIN, count, uplink.ports, last - first
        )
        for k in range(count):
            for j in range(first, last):
                uplink.mixing[k, j] = times(uplink.mixing[k, j], -(uplink.amplitude[k] ** 2))
    _leave(uplink, channel, filters, uplink.ports, first, last)
    for k in range(count * (first == 0)):
        uplink.port_gain[k] = 0.0
    for port in range(uplink.ports):
        i, row = uplink.antenna_of[port], filters[port, first:last]
        inverse = 1 / (uplink.price[PLAIN_FRAME, i] + uplink.loading[i])
        for j in range(len(row)):
            row[j] = times(row[j], inverse)
        if not first:
            taken = 0.0
            for k in range(count):
                gain = (row[k] * channel[port, k].conjugate()).real
                uplink.port_gain[k] += gain
                taken += gain * uplink.amplitude[k] ** 2
            least = 1 / (uplink.diagonal[PLAIN_FRAME, i] + uplink.loading[i])
            uplink.port_diagonal[port] = max(inverse * (1 - taken), least)


@kernel
def eliminate_ports(uplink: Uplink, first: int, last: int) -> None:
    """The common frame (11) of the streams, or after them of some idle listeners."""
    antennas, count, sources = len(uplink.loading), uplink.streams, uplink.sources[COMMON_FRAME]
    _leave(uplink, uplink.channel[PLAIN_FRAME], uplink.channel[COMMON_FRAME], antennas, first, last)
    if first:
        return
    for i in range(antennas):
        for k in range(count):
            sources[i, k] = uplink.sources[PLAIN_FRAME, i, k]
    width = len(uplink.root)
    ztrmm((LEFT, UPPER, ADJOINT, NON_UNIT, count, antennas, 1 + 0j, uplink.root, width, sources, width))
    for i in range(antennas):
        price = uplink.price[PLAIN_FRAME, i]
        uplink.price[COMMON_FRAME, i] = price = price * (1 + price / uplink.loading[i])
        uplink.diagonal[COMMON_FRAME, i] = price + overlap(sources[i, :count], sources[i]).real
