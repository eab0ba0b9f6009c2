"""The moves of bits, each with its gain in closed form."""

import math

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.solvers.algebra import PLAIN, RIDGE, multiply, squared, times
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.records import Record, array
from beamhaul.solvers.search.congestion import RIGID, Congestion, congestion_cost, loss
from beamhaul.solvers.search.freedom import antenna_freedom
from beamhaul.solvers.search.links import bit_load, links_of, port_load, price_at, stations_of
from beamhaul.solvers.search.ports import own_loading
from beamhaul.solvers.search.state import (
    COMMON_FRAME,
    MOST_BITS,
    NOBODY,
    PLAIN_FRAME,
    TINY,
    Downlink,
    Network,
    Point,
    Uplink,
)
from beamhaul.solvers.search.table import Moves, add_move


class BitOptions(Record):
    options: FloatArray = array(float, "option", "antenna")
    air_gain: FloatArray = array(float, "option", "antenna")
    residual: ComplexArray = array(complex, "antenna", "stream")
    """g̃ (31)"""
    left: FloatArray = array(float, "stream")
    """The part of an antenna's entry of M that the stream's other serving links leave, at one station."""
    shortlist: IntArray = array(int, "two", "shortlist + 1")
    """Nobody, and then the antennas behind a link that would gain most as givers, and as takers."""
    promise: FloatArray = array(float, "antenna")
    # The links of a giver and a taker: whose they are, what those without the two would yield, and their room for bits.
    links: IntArray = array(int, "link")
    crosses: BoolArray = array(bool, "two", "link")
    elasticity: FloatArray = array(float, "link")
    room: FloatArray = array(float, "link")


@step
def _measure_left(network: Network, uplink: Uplink, station: int, left: FloatArray) -> None:
    """For the streams that solve for their ports by themselves: the mean over the station's ports, or else 1."""
    ports = 0
    for i in range(network.first_antenna[station], network.first_antenna[station + 1]):
        for k in range(len(left) * (uplink.port_of[i] != NOBODY)):
            pivot = 1 / (uplink.inverse_diagonal[i, k] + TINY) - own_loading(network, uplink, uplink.port_of[i])
            left[k] = min(pivot / uplink.diagonal[PLAIN_FRAME, i], 1.0) + (left[k] if ports else 0.0)
        ports += uplink.port_of[i] != NOBODY
    for k in range(len(left)):
        left[k] = 0.0 if uplink.frame_of[k] == COMMON_FRAME else left[k] / ports if ports else 1.0


@kernel
def measure_residuals(uplink: Uplink, downlink: Downlink, table: BitOptions) -> None:
    """g̃ (31), on the antennas without bits."""
    count, cost, power, mixing = uplink.streams, downlink.unit_cost, downlink.uplink_power, uplink.own_leak
    for j in range(count):
        for k in range(count):
            part = cost[k] + 0j if j == k else times(uplink.leak[j, k].conjugate(), -power[j])
            mixing[j, k] = times(part, 1 / (cost[k] + power[k]))
    multiply(table.residual, uplink.channel[PLAIN_FRAME], PLAIN, mixing, PLAIN, len(table.residual), count, count)


@kernel
def weigh_bits(
    network: Network, point: Point, uplink: Uplink, downlink: Downlink, congestion: Congestion, table: BitOptions
) -> None:
    """What the streams gain on the air if one antenna, alone, takes one of its options (31)."""
    count, cost, power, may = uplink.streams, downlink.unit_cost, downlink.uplink_power, uplink.by_stream
    for i in range(len(point.bits)):
        port, station, residual = uplink.port_of[i], network.station_of[i], table.residual[i]
        pivot = uplink.diagonal[COMMON_FRAME if uplink.ports else PLAIN_FRAME, i]
        price, old_ratio = pivot if network.feeds_back else uplink.diagonal[PLAIN_FRAME, i], 0.0
        if port != NOBODY:
            price, old_ratio = uplink.pivot[port], uplink.noise_ratio[port]
        old_loading = math.inf if port == NOBODY else own_loading(network, uplink, port)
        if i == network.first_antenna[station]:
            _measure_left(network, uplink, station, table.left[:count])
        for k in range(count):
            may[k] = uplink.compressed[station, k] * network.allowed[uplink.user_of[k], station]
        for option in range(len(table.options)):
            bits = table.options[option, i]
            ratio = network.quantizer_gap / math.expm1(min(bits, MOST_BITS)) if bits > 0 else 0.0
            loading = math.inf if bits == 0 else 0.0 if network.fixed_codebook else ratio * price
            gain = (old_ratio - ratio) * price * network.fixed_codebook
            if loading == old_loading or bits == point.bits[i]:
                pass
            elif port == NOBODY:
                for k in range(count):
                    own = max(pivot, table.left[k] * uplink.diagonal[PLAIN_FRAME, i])
                    changed = 1 / (1 / (cost[k] + power[k]) + squared(residual[k]) / (own + loading)) - power[k]
                    gain -= may[k] * loss(congestion, k, max(changed, RIDGE * cost[k]))[0]
            else:
                room = 1 / (loading - old_loading)
                if network.feeds_back:
                    gain -= downlink.fed[port] / (room + 1 / (price + old_loading))
                for k in range(count):
                    rise = squared(uplink.filters[i, k]) / (room + antenna_freedom(uplink, downlink, i, k) + TINY)
                    gain -= may[k] * loss(congestion, k, max(cost[k] + rise, RIDGE * cost[k]))[0]
            table.air_gain[option, i] = gain


@step
def _added_load(network: Network, point: Point, table: BitOptions, option: int, i: int) -> float:
    return port_load(network, i, table.options[option, i]) - port_load(network, i, point.bits[i])


@step
def _shortlist(network: Network, point: Point, table: BitOptions, link: int, takes: int) -> int:
    """List the best givers or takers behind a link, at the prices that they see, after nobody. Returns how many."""
    listed, promise, count = table.shortlist[takes], table.promise, 1
    listed[0] = NOBODY
    for station in stations_of(network, link):
        price = price_at(network, point.fronthaul_price, station)
        for i in range(network.first_antenna[station], network.first_antenna[station + 1]):
            promise[i] = -math.inf
            for option in range(len(table.options)):
                load = _added_load(network, point, table, option, i)
                if load > 0 if takes else load < 0:
                    promise[i] = max(promise[i], table.air_gain[option, i] - price * load)
            place, count = count, min(count + (promise[i] > -math.inf), len(listed))
            while place > 1 and promise[i] > promise[listed[place - 1]]:
                place -= 1
            for later in range(count - 1, place - 1, -1):
                listed[later] = listed[later - 1] if later > place else i
    return count


@step
def _list_links(
    network: Network, point: Point, congestion: Congestion, table: BitOptions, pair: tuple[int, int]
) -> int:
    """Those of a giver and a taker. Returns how many."""
    count = 0
    for side in range(2):
        for link in links_of(network, network.station_of[pair[side]])[: len(table.links) * (pair[side] != NOBODY)]:
            place = 0
            while place < count and table.links[place] != link:
                place += 1
            if place == count:
                table.links[place], table.elasticity[place], count = link, congestion.elasticity[link], count + 1
                table.crosses[0, place] = table.crosses[1, place] = False
                held = bit_load(network, point, link) if network.whole_widths else 0.0
                table.room[place] = network.capacity[link] * (1 + RIGID) - held
            table.crosses[side, place] = True
            table.elasticity[place] = max(table.elasticity[place] - congestion.bit_elasticity[pair[side]], 0.0)
    return count


@step
def _weigh_pair(
    network: Network, point: Point, congestion: Congestion, table: BitOptions, moves: Moves, giver: int, taker: int
) -> None:
    """Their best options, and the gain of those after the congestion cost of the bits that they add."""
    gives, takes, move = giver != NOBODY, taker != NOBODY, add_move(moves)
    links = table.links[: _list_links(network, point, congestion, table, (giver, taker))]
    moves.giver[move], moves.taker[move], moves.gain[move] = giver, taker, -math.inf
    for fewer in range(len(table.options) if gives else 1):
        given = -_added_load(network, point, table, fewer, giver) if gives else 0.0
        for more in range((len(table.options) if takes else 1) * (given > 0 or not gives)):
            taken = _added_load(network, point, table, more, taker) if takes else 0.0
            if takes and taken <= 0:
                continue
            gain = (table.air_gain[fewer, giver] if gives else 0.0) + (table.air_gain[more, taker] if takes else 0.0)
            for place, link in enumerate(links):
                load = taken * table.crosses[1, place] - given * table.crosses[0, place]
                slack, elasticity = congestion.slack[link] + RIGID, table.elasticity[place]
                cost = congestion_cost(point.fronthaul_price[link], slack, elasticity, load)
                gain -= math.inf if load > table.room[place] else cost
            if gain > moves.gain[move]:
                moves.gain[move] = gain
                moves.giver_bits[move], moves.taker_bits[move] = table.options[fewer, giver], table.options[more, taker]


@kernel
def list_bit_moves(
    network: Network, point: Point, congestion: Congestion, table: BitOptions, moves: Moves, links: IntArray
) -> None:
    """For these links, each giver and each taker of the shortlists alone, and each pair of them."""
    for link in links:
        givers, takers = _shortlist(network, point, table, link, 0), _shortlist(network, point, table, link, 1)
        for giver in table.shortlist[0, :givers]:
            for taker in table.shortlist[1, :takers]:
                if giver != taker:
                    _weigh_pair(network, point, congestion, table, moves, giver, taker)
