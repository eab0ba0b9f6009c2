"""MMSE filters on a cluster of antennas, at a cost that is linear in their number.

The dual uplink's covariance on the cluster is B = D + A Aᴴ, where D is diagonal and A has a column for each stream.
With the *spreads* s = D^−½ and X = s A, the inverse is s (I + X Xᴴ)⁻¹ s = s (I − X (I + Xᴴ X)⁻¹ Xᴴ) s. The smaller of
these two matrices is factorised: that over the antennas, or that over the streams which the cluster reaches.
Xᴴ X is a sum over the cluster's *parts*, such as its stations, and clusters have these terms in common.
"""

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.solvers.algebra import (
    ADJOINT,
    LAPACK_ORDER,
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
    solve_factored,
    squared,
    times,
    zgemv,
    ztrsm,
    ztrsv,
)
from beamhaul.solvers.compiled import step
from beamhaul.solvers.records import Record, array, number

# The places in the table of recent clusters; the room for their factors, in those of the largest cluster; and the
# entries that this room has at least.
_KEPT_CLUSTERS, _KEPT_FACTORS, _KEPT_ENTRIES = 1024, 4, 2**18
# The most entries of all parts' terms, 128 MB. A network that would need more keeps none.
_MOST_TERM_ENTRIES = 2**23
# Relative to the diagonal, the first that is added where rounding has cost a matrix its definiteness.
_FIRST_RIDGE = 1e-15
# The factors of SplitMix64, cut to the bits that fingerprints have, so that Python's integers give the same.
_HASH_BITS = 2**62 - 1
_HASH_FACTORS = (0xBF58476D1CE4E5B9 & _HASH_BITS, 0x94D049BB133111EB & _HASH_BITS)
# From this SNR on, the rounding in the difference over the streams fills the nulls of a beam.
_ILL_CONDITIONED = 1e8


class Clusters(Record):
    """The latest cluster, and the factors of recent ones, since many users of a large array have the same."""

    order: int = number(int)
    """The number of its antennas."""
    antennas: IntArray = array(int, "antenna")
    spread: FloatArray = array(float, "antenna")
    solution: ComplexArray = array(complex, "antenna")
    """A channel on these antennas, which `solve` turns into its filter."""
    parts: int = number(int)
    """How many it is listed in, or 0."""
    part: IntArray = array(int, "part")
    """Their numbers. Until `forget`, the same number must mean the same antennas, spreads and sources."""
    part_end: IntArray = array(int, "part")
    faint: float = number(float)
    """A large cluster does not reach a stream whose column of X has a squared length below this."""
    side_factor: int = number(int, 1)
    """It is factorised over the antennas if they are at most so many times the streams that it reaches."""
    place: int = number(int)
    """Its place in the table."""

    fingerprint: IntArray = array(int, "kept cluster")
    made_in: IntArray = array(int, "kept cluster")
    """Its generation."""
    first_row: IntArray = array(int, "kept cluster")
    size: IntArray = array(int, "kept cluster")
    """The order of its factor. If that is over the streams, X follows it."""
    snr: FloatArray = array(float, "kept cluster")
    """The greatest squared length of a column of X."""
    factors: ComplexArray = array(complex, "kept row", "factor")
    rows_used: int = number(int)
    generation: int = number(int, 1)
    """It rises when the kept factors no longer hold."""

    term: ComplexArray = array(complex, "part", "factor", "factor")
    """Of each part, in Xᴴ X over all streams."""
    has_term: BoolArray = array(bool, "part")

    # Room to work in.
    room: ComplexArray = array(complex, "antenna", "factor")
    strength: FloatArray = array(float, "factor")
    reached: IntArray = array(int, "factor")
    by_stream: ComplexArray = array(complex, "factor")


def cluster_sizes(antennas: int, streams: int, side_factor: int = 1, parts: int = 0) -> dict[str, int]:
    factor = max(streams * side_factor, LAPACK_ORDER)
    rows = max(_KEPT_FACTORS * (antennas + factor), min(_KEPT_ENTRIES // factor, antennas * streams))
    parts *= parts * factor**2 <= _MOST_TERM_ENTRIES
    return {"factor": factor, "kept cluster": _KEPT_CLUSTERS, "kept row": rows, "part": parts}


@step
def hashed(fingerprint: int, number: int) -> int:
    """The fingerprint of a list after one more number. Each bit of either changes about half of its bits."""
    mixed = int(fingerprint) ^ (int(number) + 1)
    for factor in _HASH_FACTORS:
        mixed = (mixed ^ (mixed >> 30)) * factor & _HASH_BITS
    return mixed ^ (mixed >> 31)


@step
def forget(clusters: Clusters) -> None:
    _forget_factors(clusters)
    for part in range(len(clusters.has_term)):
        clusters.has_term[part] = False


@step
def _forget_factors(clusters: Clusters) -> None:
    clusters.generation, clusters.rows_used = clusters.generation + 1, 0


@step
def _list_reached(clusters: Clusters, sources: ComplexArray, streams: int) -> int:
    strength, count, most = clusters.strength[:streams], 0, 0.0
    for k in range(streams):
        strength[k] = 0.0
    for a in range(clusters.order):
        row, spread = sources[clusters.antennas[a]], clusters.spread[a]
        for k in range(streams):
            strength[k] += squared(row[k]) * (spread * spread)
    for k in range(streams):
        clusters.reached[count], most = k, max(most, strength[k])
        count += strength[k] > clusters.faint
    clusters.snr[clusters.place] = most
    return count


@step
def _sum_terms(clusters: Clusters, sources: ComplexArray, streams: int, count: int, out: ComplexArray) -> None:
    """The lower triangle of Xᴴ X over the streams that the cluster reaches."""
    reached, start = clusters.reached, 0
    for k in range(count):
        for j in range(k + 1):
            out[k, j] = 0
    for nth in range(clusters.parts):
        part, end = clusters.part[nth], clusters.part_end[nth]
        if not clusters.has_term[part]:
            for a in range(start, end):
                for k in range(streams):
                    clusters.room[a, k] = times(sources[clusters.antennas[a], k], clusters.spread[a])
            gram(clusters.term[part], clusters.room[start:], ADJOINT, streams, end - start)
        clusters.has_term[part], start = True, end
        for k in range(count):
            row, term = out[k, : k + 1], clusters.term[part, reached[k]]
            for j in range(len(row)):
                row[j] += term[reached[j]]


@step
def factorise(clusters: Clusters, sources: ComplexArray, streams: int, fingerprint: int) -> None:
    """For the cluster that `antennas` and `spread` hold. `sources` is A, as [antenna, stream].

    Until `forget`, the same fingerprint must mean the same matrix.
    """
    order = clusters.order
    place = clusters.place = fingerprint & (_KEPT_CLUSTERS - 1)
    if clusters.fingerprint[place] == fingerprint and clusters.made_in[place] == clusters.generation:
        return
    large = order >= LAPACK_ORDER
    count = _list_reached(clusters, sources, streams) if large else streams
    size = count if large and count * clusters.side_factor < order else order
    if clusters.rows_used + size + order > len(clusters.factors):
        _forget_factors(clusters)
    factor, x = clusters.factors[clusters.rows_used :], clusters.factors[clusters.rows_used + size :]
    for a in range(order):
        source, row, spread = sources[clusters.antennas[a]], x[a], clusters.spread[a]
        if count < streams:
            for k in range(count):
                row[k] = times(source[clusters.reached[k]], spread)
        else:
            for k in range(count):
                row[k] = times(source[k], spread)
    ridge = 0.0
    while ridge < 1:  # Where rounding has lost a direction.
        if size < order and clusters.parts and 2 * count > streams:  # Or else most of each term is wasted.
            _sum_terms(clusters, sources, streams, count, factor)
        else:
            gram(factor, x, PLAIN if size == order else ADJOINT, size, count if size == order else order)
        for a in range(size):
            factor[a, a] = (1 + factor[a, a].real) * (1 + ridge)
        ridge = 1.0 if cholesky(factor, size) else max(10 * ridge, _FIRST_RIDGE)
    clusters.fingerprint[place], clusters.made_in[place] = fingerprint, clusters.generation
    clusters.first_row[place], clusters.size[place] = clusters.rows_used, size
    clusters.rows_used += size + order * (size < order)


@step
def _solve_conjugate(factor: ComplexArray, vector: ComplexArray) -> None:
    """Multiply a vector by the conjugate of (L Lᴴ)⁻¹, as that is the matrix that BLAS sees."""
    ztrsv((UPPER, ADJOINT, NON_UNIT, len(vector), factor, factor.shape[1], vector, 1))
    ztrsv((UPPER, PLAIN, NON_UNIT, len(vector), factor, factor.shape[1], vector, 1))


@step
def solve(clusters: Clusters) -> None:
    """Multiply the `solution` by B⁻¹."""
    order, size, large = clusters.order, clusters.size[clusters.place], clusters.order >= LAPACK_ORDER
    solution, factor = clusters.solution[:order], clusters.factors[clusters.first_row[clusters.place] :]
    for a in range(order):
        solution[a] = times(solution[a].conjugate() if large else solution[a], clusters.spread[a])
    if not large:
        solve_factored(factor, solution)
    elif size == order:
        _solve_conjugate(factor, solution)
    else:
        x, heard, width = factor[size:], clusters.by_stream[:size], factor.shape[1]
        # After one pass, the streams should hear just what was solved for. A second takes off what they hear beyond it.
        for refines in range(1 + (clusters.snr[clusters.place] > _ILL_CONDITIONED)):
            zgemv((PLAIN, size, order, 1 + 0j, x, width, solution, 1, 0j - refines, heard, 1))
            _solve_conjugate(factor, heard)
            zgemv((ADJOINT, size, order, -1 + 0j, x, width, heard, 1, 1 + 0j, solution, 1))
    for a in range(order):
        solution[a] = times(solution[a].conjugate() if large else solution[a], clusters.spread[a])


@step
def inverse_diagonal(clusters: Clusters, out: FloatArray, exact: bool) -> None:
    """The diagonal of B⁻¹. Unless `exact`, a large cluster gives that of D⁻¹, which bounds it."""
    order, size, room = clusters.order, clusters.size[clusters.place], clusters.room
    factor, large = clusters.factors[clusters.first_row[clusters.place] :], order >= LAPACK_ORDER
    for a in range(order):
        out[a] = large and not (exact and size == order)
    if large and exact and size < order:
        for a in range(order):
            for k in range(size):
                room[a, k] = factor[size + a, k]
        ztrsm((LEFT, UPPER, ADJOINT, NON_UNIT, size, order, 1 + 0j, factor, room.shape[1], room, room.shape[1]))
        for a in range(order):
            out[a] = max(1 - overlap(room[a, :size], room[a]).real, RIDGE)
    for a in range(order * (size == order) * (exact or not large)):  # Row a of L⁻¹.
        row, scale = room[a, : a + 1], 1 / factor[a, a].real
        for b in range(a + 1):
            row[b] = scale * (a == b)
        for b in range(a):
            add_multiple(row[: b + 1], times(factor[a, b], -scale), room[b])
        for b in range(a + 1):
            out[b] += squared(row[b])
    for a in range(order):
        out[a] *= clusters.spread[a] ** 2


@step
def whiten(clusters: Clusters, channels: ComplexArray, count: int, out: ComplexArray) -> int:
    """Rows w for the first columns g of `channels`, such that g B⁻¹ hᴴ is the sum of w(g) w(h)* over them.

    The first `order` rows count with a plus, and any others with a minus. Returns the number of all.
    """
    order, size = clusters.order, clusters.size[clusters.place]
    factor = clusters.factors[clusters.first_row[clusters.place] :]
    for a in range(order):
        source, row, spread = channels[clusters.antennas[a]], out[a, :count], clusters.spread[a]
        for j in range(count):
            row[j] = times(source[j], spread)
        if order < LAPACK_ORDER:
            for b in range(a):
                add_multiple(row, -factor[a, b], out[b])
            scale = 1 / factor[a, a].real
            for j in range(count):
                row[j] = times(row[j], scale)
    first = order * (size < order)
    if first:
        multiply(out[first:], factor[size:], ADJOINT, out, PLAIN, size, order, count)
    if order >= LAPACK_ORDER:
        ztrsm((RIGHT, UPPER, PLAIN, NON_UNIT, count, size, 1 + 0j, factor, factor.shape[1], out[first:], out.shape[1]))
    return int(first + size)
