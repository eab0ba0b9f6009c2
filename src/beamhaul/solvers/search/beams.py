"""The directions of the beams: the MMSE receivers of the dual uplink."""

import math

from beamhaul.model.arrays import BoolArray, ComplexArray
from beamhaul.solvers.algebra import ADJOINT, PLAIN, RIDGE, invert, multiply, overlap, squared
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.search.state import COMMON_FRAME, PLAIN_FRAME, TINY, Clusters, Network, Point, Uplink

# The 64-bit prime of the Fowler–Noll–Vo hash.
_HASH_PRIME = 0x100000001B3
# From this condition number on, the rounding in a product with an inverse fills the nulls of a beam.
_ILL_CONDITIONED = 1e9


@kernel
def combine(network: Network, point: Point, uplink: Uplink, first: int, last: int) -> None:
    """The effective channels g = u H of some listeners."""
    _, receive, antennas = network.channel.shape
    for k in range(first, last):
        user, row = uplink.user_of[k], uplink.channel[PLAIN_FRAME, k]
        for a in range(receive):
            part, source = point.combiner[user, a], network.channel[user, a]
            for i in range(antennas):
                row[i] = part * source[i] + (row[i] if a else 0j)
        gains, unknown = uplink.noise_gain[k], network.unknown_gain[user]
        for i in range(antennas):
            gains[i] = squared(row[i]) + unknown[i]


@kernel
def set_covariance(network: Network, point: Point, uplink: Uplink) -> None:
    """M (7), and its diagonal as the pivots."""
    antennas, rows, covariance = len(point.bits), uplink.channel[PLAIN_FRAME], uplink.covariance[PLAIN_FRAME]
    weighted = uplink.filters  # They are free until later.
    for k in range(uplink.streams):
        power = point.uplink_power[uplink.user_of[k]]
        for i in range(antennas):
            weighted[k, i] = complex(rows[k, i].real * power, rows[k, i].imag * power)
    multiply(covariance, rows, ADJOINT, weighted, PLAIN, antennas, uplink.streams, antennas)
    for i in range(antennas):
        diagonal = covariance[i, i].real * (1 + RIDGE) + point.power_price[network.limit_of[i]]
        for k in range(uplink.streams * network.partial_csi):
            diagonal += network.unknown_gain[uplink.user_of[k], i] * point.uplink_power[uplink.user_of[k]]
        covariance[i, i], uplink.pivot[i] = diagonal, diagonal


@kernel
def invert_common(network: Network, point: Point, uplink: Uplink, clusters: Clusters) -> None:
    """The loading d (8), and the inverse N that all compressed links have in common (10)."""
    antennas, count, live = len(point.bits), 0, clusters.antennas
    covariance, common, block = uplink.covariance[PLAIN_FRAME], uplink.common_inverse, uplink.remainder
    for i in range(antennas):
        uplink.loading[i] = math.inf
        if point.bits[i] > 0:
            uplink.loading[i] = 0.0 if network.fixed_codebook else uplink.noise_ratio[i] * uplink.pivot[i]
            live[count] = i
            count += 1
    for a in range(count):
        for b in range(count):
            block[a, b] = covariance[live[a], live[b]]
        block[a, a] += uplink.loading[live[a]]
    invert(block, count)
    for i in range(antennas if 0 < count < antennas else 0):
        for j in range(antennas):
            common[i, j] = 0
    for a in range(count):
        for b in range(count):
            common[live[a], live[b]] = block[a, b]
    uplink.compressing, uplink.eliminated = count, False
    clusters.generation, clusters.rows_used = clusters.generation + 1, 0


@kernel
def eliminate_common(uplink: Uplink) -> None:
    """Z and Z M (10). Where an antenna has bits, its row of Z is d N, which is free of cancellation."""
    antennas, remainder, covariance = len(uplink.loading), uplink.remainder, uplink.covariance[PLAIN_FRAME]
    if uplink.compressing < antennas:
        multiply(remainder, covariance, PLAIN, uplink.common_inverse, PLAIN, antennas, antennas, antennas)
    for i in range(antennas):
        loading, common = uplink.loading[i], uplink.common_inverse[i]
        for j in range(antennas):
            remainder[i, j] = common[j] * loading if loading < math.inf else (i == j) - remainder[i, j]
    multiply(uplink.covariance[COMMON_FRAME], remainder, PLAIN, covariance, PLAIN, antennas, antennas, antennas)
    for i in range(antennas):
        uplink.covariance[COMMON_FRAME, i, i] += RIDGE * covariance[i, i].real
    uplink.eliminated = True


@kernel
def enter_frames(network: Network, uplink: Uplink, first: int, last: int) -> None:
    """Some listeners' frames, g N and g Zᴴ. The common frame is for those that may use every antenna that has bits."""
    antennas, count, rows = len(uplink.loading), last - first, uplink.channel[PLAIN_FRAME, first:]
    for k in range(first, last):
        common, allowed = uplink.compressing > 0, network.allowed[uplink.user_of[k]]
        for i in range(antennas * common):
            common &= allowed[network.station_of[i]] | (uplink.loading[i] == math.inf)
        uplink.frame_of[k] = COMMON_FRAME if common else PLAIN_FRAME
    if uplink.compressing:
        multiply(uplink.common_filter[first:], rows, PLAIN, uplink.common_inverse, PLAIN, count, antennas, antennas)
    if uplink.eliminated:
        multiply(
            uplink.channel[COMMON_FRAME, first:], rows, PLAIN, uplink.remainder, ADJOINT, count, antennas, antennas
        )


@step
def invert_own(network: Network, uplink: Uplink, clusters: Clusters, listener: int, shared: BoolArray) -> None:
    """List the serving links that a listener solves for by itself, and invert its frame's matrix on them (11).

    Users of a large array often have the same cluster, so recent inverses are kept.
    """
    frame, picked, allowed = uplink.frame_of[listener], clusters.antennas, network.allowed[uplink.user_of[listener]]
    order, fingerprint = 0, (2 * clusters.generation + frame) * _HASH_PRIME
    compresses = frame == PLAIN_FRAME and uplink.compressing > 0
    for station in range(len(shared) * (network.shares or compresses)):
        if shared[station] or (compresses and allowed[station]):
            fingerprint = (fingerprint ^ (2 * station + shared[station] + 1)) * _HASH_PRIME
            fingerprint ^= fingerprint >> 32
            for i in range(network.first_antenna[station], network.first_antenna[station + 1]):
                picked[order] = i
                order += shared[station] or uplink.loading[i] < math.inf
    place = fingerprint & (len(clusters.fingerprint) - 1)
    if clusters.fingerprint[place] != fingerprint:
        if clusters.rows_used + order > len(clusters.inverses):
            clusters.generation, clusters.rows_used = clusters.generation + 1, 0
        block, matrix = clusters.inverses[clusters.rows_used :], uplink.covariance[frame]
        for a in range(order):
            for b in range(order):
                block[a, b] = matrix[picked[a], picked[b]]
            if not shared[network.station_of[picked[a]]]:
                block[a, a] += uplink.loading[picked[a]]
        invert(block, order)
        clusters.fingerprint[place], clusters.first_row[place] = fingerprint, clusters.rows_used
        clusters.rows_used, clusters.work = clusters.rows_used + order, clusters.work + order**3
    clusters.order, clusters.start = order, clusters.first_row[place]


@step
def solve_own(clusters: Clusters, row: ComplexArray) -> None:
    """The clusters' `solution`: the entries of `row` on the latest cluster, times its inverse."""
    order, solution = clusters.order, clusters.solution
    for a in range(order):
        entry, inverse = row[clusters.antennas[a]], clusters.inverses[clusters.start + a]
        for b in range(order):
            solution[b] = entry * inverse[b] + (solution[b] if a else 0j)


@step
def project(clusters: Clusters, row: ComplexArray) -> complex:
    """The entries of `row` on the latest cluster, times the conjugate of its `solution`."""
    total = 0j
    for a in range(clusters.order):
        total += row[clusters.antennas[a]] * clusters.solution[a].conjugate()
    return total


@step
def add_own(uplink: Uplink, clusters: Clusters, frame: int, filter_: ComplexArray) -> None:
    """Add the solution on a user's own serving links to the common part of its filter (11)."""
    for a in range(clusters.order):
        i, part = clusters.antennas[a], clusters.solution[a]
        if frame == COMMON_FRAME:
            remainder = uplink.remainder[i]
            for j in range(len(filter_)):
                filter_[j] += part * remainder[j]
        else:
            filter_[i] = part


@step
def _refine(network: Network, uplink: Uplink, clusters: Clusters, k: int, shared: BoolArray) -> None:
    """One step of iterative refinement of g B⁻¹, for a stream that has either the common serving links or its own."""
    filter_, residual, covariance = uplink.filters[k], clusters.residual, uplink.covariance[PLAIN_FRAME]
    for i in range(len(filter_)):
        loading = 0.0 if shared[network.station_of[i]] or uplink.loading[i] == math.inf else uplink.loading[i]
        residual[i] = uplink.channel[PLAIN_FRAME, k, i] - overlap(filter_, covariance[i]) - loading * filter_[i]
    solve_own(clusters, residual)
    for a in range(clusters.order):
        filter_[clusters.antennas[a]] += clusters.solution[a]
    for i in range(len(filter_) * (uplink.frame_of[k] == COMMON_FRAME)):
        filter_[i] += overlap(residual, uplink.common_inverse[i])


@kernel
def aim(network: Network, point: Point, uplink: Uplink, clusters: Clusters) -> None:
    """Each stream's filter (9), and the diagonal of its inverse. A stream that no station reaches gets no filter."""
    antennas = len(point.bits)
    for k in range(uplink.streams):
        frame, filter_, diagonal = uplink.frame_of[k], uplink.filters[k], uplink.inverse_diagonal[k]
        for i in range(antennas):
            filter_[i] = uplink.common_filter[k, i] if frame == COMMON_FRAME else 0j
            diagonal[i] = uplink.common_inverse[i, i].real if frame == COMMON_FRAME else 0.0
        invert_own(network, uplink, clusters, k, point.shared[uplink.user_of[k]])
        solve_own(clusters, uplink.channel[frame, k])
        add_own(uplink, clusters, frame, filter_)
        for a in range(clusters.order):
            i, entry = clusters.antennas[a], clusters.inverses[clusters.start + a, a].real
            diagonal[i] = max(entry - 1 / uplink.loading[i], diagonal[i]) if frame == COMMON_FRAME else entry
        condition = 0.0
        for i in range(antennas * (frame == PLAIN_FRAME or clusters.order == 0)):
            condition += diagonal[i] * uplink.covariance[PLAIN_FRAME, i, i].real
        if condition > _ILL_CONDITIONED:
            _refine(network, uplink, clusters, k, point.shared[uplink.user_of[k]])
        gain = overlap(uplink.channel[PLAIN_FRAME, k], filter_).real
        scale = 1 / gain if gain > TINY else 0.0
        for i in range(antennas):
            filter_[i] = complex(filter_[i].real * scale, filter_[i].imag * scale)


@kernel
def hear(uplink: Uplink, first: int, last: int) -> None:
    """What some listeners hear of each filter."""
    rows, antennas = uplink.channel[PLAIN_FRAME, first:], len(uplink.loading)
    multiply(uplink.leak[first:], rows, PLAIN, uplink.filters, ADJOINT, last - first, antennas, uplink.streams)
