"""The beam that one more port of a station would have: along what the streams' filters lack most (45)."""

from beamhaul.model.arrays import ComplexArray
from beamhaul.solvers.algebra import add_multiple, overlap, squared, times
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.search.bit_gains import BitOptions
from beamhaul.solvers.search.port_beams import Turning, extent, normalise
from beamhaul.solvers.search.state import COMMON_FRAME, PLAIN_FRAME, TINY, Downlink, Network, Point, Uplink

# Of the power method. The port goes on turning once it has bits.
_STEPS = 3


@step
def _combine(turning: Turning, place: int, silent: int, rows: ComplexArray, out: ComplexArray) -> None:
    """The sum of `vector` times the rows of the directions from that place on."""
    for k in range(len(out)):
        out[k] = 0
    for e in range(silent):
        add_multiple(out, turning.vector[e], rows[turning.listed[place + e]])


@step
def _find_direction(turning: Turning, residual: ComplexArray, place: int, silent: int, count: int) -> bool:
    """The leading eigenvector of the residuals, weighted by `by_stream`, in `vector`. False if there are none."""
    weights, heard, most, neediest = turning.by_stream, turning.rows[0, :count], 0.0, 0
    for k in range(count):
        lack = 0.0
        for e in range(silent):
            lack += weights[k] * squared(residual[turning.listed[place + e], k])
        most, neediest = max(most, lack), k if lack > most else neediest
    for k in range(count):
        heard[k] = k == neediest
    for _ in range(_STEPS * (most > TINY)):
        for e in range(silent):
            turning.vector[e] = overlap(heard, residual[turning.listed[place + e]])
        normalise(turning.vector[:silent])
        _combine(turning, place, silent, residual, heard)
        for k in range(count):
            heard[k] = times(heard[k], weights[k] / most)
    return most > TINY


@kernel
def propose_ports(
    network: Network, point: Point, uplink: Uplink, downlink: Downlink, turning: Turning, table: BitOptions
) -> None:
    """Make that the first of each station's directions without bits, in the point and for `weigh_bits`."""
    count, combined = uplink.streams, turning.rows[0, : uplink.streams]
    for station in range(len(network.turns)):
        first, size, _, ports = extent(network, uplink, station)
        place, silent = first + ports, (size - ports) * network.turns[station]
        for k in range(count):
            may = uplink.compressed[station, k] * network.allowed[uplink.user_of[k], station]
            turning.by_stream[k] = may * downlink.signal[k] * uplink.whole_cost[k] ** 2
        if not _find_direction(turning, table.residual, place, silent, count):
            continue
        i, price = turning.listed[place], 0.0
        for a in range(size):
            point.port_beam[i, a] = 0
        for e in range(silent):
            add_multiple(point.port_beam[i, :size], turning.vector[e], turning.direction[place + e])
            price += squared(turning.vector[e]) * uplink.price[PLAIN_FRAME, turning.listed[place + e]]
        normalise(point.port_beam[i, :size])
        for frame in PLAIN_FRAME, COMMON_FRAME:
            _combine(turning, place, silent, uplink.sources[frame], combined)
            uplink.diagonal[frame, i] = price + overlap(combined, combined).real
        _combine(turning, place, silent, table.residual, combined)
        for k in range(count):
            table.residual[i, k] = combined[k]
