"""The directions of the beams: the MMSE receivers of the dual uplink."""

import math

from beamhaul.model.arrays import BoolArray, ComplexArray
from beamhaul.solvers.algebra import (
    ADJOINT,
    PLAIN,
    RIDGE,
    add_multiple,
    multiply,
    squared,
    times,
)
from beamhaul.solvers.clusters import Clusters, factorise, forget, hashed, inverse_diagonal, solve
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.search.powers import power_price_of
from beamhaul.solvers.search.state import COMMON_FRAME, NOBODY, PLAIN_FRAME, TINY, Network, Point, Uplink


@kernel
def combine(network: Network, point: Point, uplink: Uplink, first: int, last: int) -> None:
    """Some listeners' channels g = u H, and their frames. The common one is for those that may use every port."""
    users, receive = uplink.user_of[first:last], len(uplink.combiner)
    for j in range(first, last):
        common, allowed = uplink.ports > 0, network.allowed[uplink.user_of[j]]
        for port in range(uplink.ports * network.bars_links):
            common &= allowed[network.station_of[uplink.antenna_of[port]]]
        uplink.frame_of[j] = COMMON_FRAME if common else PLAIN_FRAME
        for a in range(receive):
            uplink.combiner[a, j] = point.combiner[uplink.user_of[j], a]
        for limit in range(len(uplink.unknown_gain) * network.partial_csi):
            uplink.unknown_gain[limit, j] = network.unknown_gain[limit, uplink.user_of[j]]
    for i in range(len(uplink.in_use)):
        row = uplink.channel[PLAIN_FRAME, i, first:last]
        for a in range(receive * uplink.in_use[i]):
            parts, source = uplink.combiner[a, first:], network.channel[i, a]
            for j in range(len(row)):
                row[j] = parts[j] * source[users[j]] + (row[j] if a else 0j)
    for port in range(uplink.ports):
        i = uplink.antenna_of[port]
        row, unknown = uplink.channel[PLAIN_FRAME, i, first:last], uplink.unknown_gain[network.limit_of[i], first:]
        copy, gains = uplink.port_channel[port, first:], uplink.noise_gain[port, first:]
        for j in range(len(row)):
            copy[j], gains[j] = row[j], squared(row[j]) + unknown[j]


@kernel
def set_sources(network: Network, point: Point, uplink: Uplink, clusters: Clusters) -> None:
    """The two parts of M (7), and its diagonal as the pivots."""
    amplitude = uplink.amplitude[: uplink.streams]
    for i in range(len(uplink.in_use)):
        uplink.loading[i], limit = math.inf, network.limit_of[i]
        if uplink.in_use[i]:
            row, source, unknown = (
                uplink.channel[PLAIN_FRAME, i],
                uplink.sources[PLAIN_FRAME, i],
                uplink.unknown_gain[limit],
            )
            price, energy = power_price_of(network, point, uplink, i), 0.0
            for k in range(len(amplitude)):
                source[k] = times(row[k], amplitude[k])
                price, energy = price + unknown[k] * amplitude[k] ** 2, energy + squared(source[k])
            uplink.price[PLAIN_FRAME, i] = price + RIDGE * energy
            uplink.diagonal[PLAIN_FRAME, i] = price + RIDGE * energy + energy
    for port in range(uplink.ports):
        uplink.pivot[port] = uplink.diagonal[PLAIN_FRAME, uplink.antenna_of[port]]
    forget(clusters)


@step
def _fingerprint(network: Network, uplink: Uplink, listener: int, shared: BoolArray) -> int:
    frame, allowed = uplink.frame_of[listener], network.allowed[uplink.user_of[listener]]
    fingerprint, compresses = hashed(0, frame), frame == PLAIN_FRAME and uplink.ports > 0
    for station in range(len(shared) * (network.shares or compresses)):
        if shared[station] or (compresses and allowed[station]):
            fingerprint = hashed(fingerprint, 2 * station + shared[station])
    return fingerprint


@step
def open_cluster(network: Network, uplink: Uplink, clusters: Clusters, listener: int, shared: BoolArray) -> None:
    """List the serving links that a listener solves for by itself, and factorise its frame's matrix on them."""
    frame, allowed, order = uplink.frame_of[listener], network.allowed[uplink.user_of[listener]], 0
    compresses, clusters.parts = frame == PLAIN_FRAME and uplink.ports > 0, 0
    for station in range(len(shared) * (network.shares or compresses)):
        if shared[station] or (compresses and allowed[station]):
            for i in range(network.first_antenna[station], network.first_antenna[station + 1]):
                price = uplink.price[frame, i] + (0.0 if shared[station] else uplink.loading[i])
                if price < math.inf:
                    clusters.antennas[order], clusters.spread[order] = i, 1 / math.sqrt(price)
                    order += 1
            if len(clusters.part) and not compresses:
                clusters.part[clusters.parts], clusters.part_end[clusters.parts] = frame * len(shared) + station, order
                clusters.parts += 1
    clusters.order = order
    factorise(clusters, uplink.sources[frame], uplink.streams, _fingerprint(network, uplink, listener, shared))


@step
def hear_own(uplink: Uplink, clusters: Clusters, rows: ComplexArray, heard: ComplexArray) -> None:
    """The conjugate of the clusters' `solution`, times each stream's column of `rows`."""
    for k in range(uplink.streams):
        heard[k] = 0
    for a in range(clusters.order):
        add_multiple(heard[: uplink.streams], clusters.solution[a].conjugate(), rows[clusters.antennas[a]])


@kernel
def aim_own(network: Network, point: Point, uplink: Uplink, clusters: Clusters, exact: bool) -> None:
    """Each stream's filter on its own serving links, what the streams hear of that, and the diagonal of its B⁻¹."""
    count, filters, diagonal, entries = uplink.streams, uplink.filters, uplink.inverse_diagonal, uplink.by_antenna
    for i in range(len(filters)):
        common = 0.0 if uplink.port_of[i] == NOBODY else uplink.port_diagonal[uplink.port_of[i]]
        for k in range(count):
            filters[i, k] = 0
        for k in range(count * uplink.in_use[i]):
            diagonal[i, k] = common * (uplink.frame_of[k] == COMMON_FRAME)
    for k in range(count):
        uplink.fingerprint[k] = _fingerprint(network, uplink, k, point.shared[uplink.user_of[k]])
    for first in range(count):
        if not is_first(uplink, first):
            continue
        open_cluster(network, uplink, clusters, first, point.shared[uplink.user_of[first]])
        inverse_diagonal(clusters, entries, exact)
        frame, antennas = uplink.frame_of[first], clusters.antennas[: clusters.order]
        for a in range(len(antennas) * (frame == COMMON_FRAME)):
            i = antennas[a]
            grown = entries[a] * (uplink.price[frame, i] / uplink.price[PLAIN_FRAME, i]) ** 2
            entries[a] = max(grown - 1 / uplink.loading[i], diagonal[i, first])
        for k in range(first, count):
            if uplink.fingerprint[k] == uplink.fingerprint[first]:
                for a in range(len(antennas)):
                    clusters.solution[a] = uplink.channel[frame, antennas[a], k]
                solve(clusters)
                for a in range(len(antennas)):
                    filters[antennas[a], k], diagonal[antennas[a], k] = clusters.solution[a], entries[a]
                hear_own(uplink, clusters, uplink.channel[PLAIN_FRAME], uplink.own_leak[k])


@step
def is_first(uplink: Uplink, k: int) -> bool:
    """Whether no stream before this one has the same B."""
    same = 0
    for j in range(k):
        same += uplink.fingerprint[j] == uplink.fingerprint[k]
    return same == 0


@kernel
def add_ports(network: Network, uplink: Uplink) -> None:
    """Complete the filters (9), and what the streams hear of them. One that no station reaches gets no filter."""
    count, ports, leak, own, scale = (
        uplink.streams,
        uplink.common_ports,
        uplink.leak,
        uplink.own_leak,
        uplink.whole_cost,
    )
    mixes = ports > 0 and (network.shares | network.bars_links) > 0
    common = uplink.by_port if mixes else uplink.port_filter
    if mixes:
        for j in range(count):
            for k in range(count):
                part = (j == k) - times(own[k, j].conjugate(), uplink.amplitude[j] ** 2)
                leak[j, k] = times(part, uplink.frame_of[k] == COMMON_FRAME)
        multiply(common, uplink.port_filter, PLAIN, leak, PLAIN, ports, count, count)
    if mixes or ports <= 2 * count:
        multiply(leak, uplink.port_channel, ADJOINT, common, PLAIN, count, ports, count)
    else:  # With so many ports T is well conditioned, and its inverse tells what each hears of the others.
        for j in range(count):
            for k in range(count):
                leak[j, k] = times(uplink.mixing[j, k], -1 / uplink.amplitude[j] ** 2)
            leak[j, j] = uplink.port_gain[j]
    for k in range(count):
        gain = (leak[k, k] + own[k, k]).real
        scale[k] = 1 / gain if gain > TINY else 0.0
    for j in range(count):
        for k in range(count):
            leak[j, k] = times(leak[j, k].conjugate() + own[k, j], scale[k])
    for port in range(ports):
        add_multiple(uplink.filters[uplink.antenna_of[port], :count], 1 + 0j, common[port])
    for i in range(len(uplink.filters)):
        row = uplink.filters[i]
        for k in range(count * uplink.in_use[i]):
            row[k] = times(row[k], scale[k])


@kernel
def hear_idle(uplink: Uplink, last: int) -> None:
    """What the idle listeners up to `last` hear of each filter."""
    count, leak, channel = uplink.streams, uplink.leak, uplink.channel[PLAIN_FRAME]
    multiply(leak[count:], channel[:, count:], ADJOINT, uplink.filters, PLAIN, last - count, len(channel), count)
    for j in range(count, last):
        for k in range(count):
            leak[j, k] = leak[j, k].conjugate()
