"""The table of moves that a scan has weighed, and the batches that are made of them."""

import math

from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.solvers.clusters import hashed
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.records import Record, array, number
from beamhaul.solvers.search.congestion import RIGID, Congestion, congestion_cost
from beamhaul.solvers.search.links import bit_load, copies_on, count_stations, links_of, port_load
from beamhaul.solvers.search.state import NOBODY, Network, Point
from beamhaul.solvers.search.tuning import Tuning


class Moves(Record):
    """A user leaves, one comes, or both; one that does both changes its serving links. Or a giver takes fewer bits, a
    taker more, or two antennas behind one link do one each. Whoever has no part in a move is nobody.
    """

    size: int = number(int)
    least: float = number(float)
    """What a move must gain to be of interest."""
    gain: FloatArray = array(float, "move")
    candidate: IntArray = array(int, "move")
    leaving: IntArray = array(int, "move")
    partner: IntArray = array(int, "move")
    """The user that the candidate is most in the way of."""
    uplink_power: FloatArray = array(float, "move")
    cluster: BoolArray = array(bool, "move", "station")
    rate: FloatArray = array(float, "move")
    """The candidate's."""
    freed_rate: FloatArray = array(float, "move")
    """The leaving user's."""
    giver: IntArray = array(int, "move")
    taker: IntArray = array(int, "move")
    giver_bits: FloatArray = array(float, "move")
    taker_bits: FloatArray = array(float, "move")


class Batches(Record):
    """What the batches of one scan have claimed: in row 0 those that were kept, and in row 1 the latest too."""

    size: int = number(int)
    ranked: IntArray = array(int, "move")
    """So many moves that gain enough, best first."""
    users: BoolArray = array(bool, "two", "user")
    antennas: BoolArray = array(bool, "two", "antenna")
    moves: FloatArray = array(float, "two", "station")
    """How many change the station's serving links or bits."""
    load: FloatArray = array(float, "two", "link")
    """What they add to a fronthaul link."""
    last_key: int = number(int)
    failures: int = number(int)
    failed: IntArray = array(int, "failure")
    """The keys of the latest moves that have failed alone."""
    change: FloatArray = array(float, "link")
    freed: FloatArray = array(float, "link")
    overheads: FloatArray = array(float, "two", "link")
    touched: BoolArray = array(bool, "station")


@step
def add_move(moves: Moves) -> int:
    """The place of a new move, in which nobody has a part yet."""
    move, moves.size = moves.size, moves.size + 1
    moves.candidate[move] = moves.leaving[move] = moves.partner[move] = moves.giver[move] = moves.taker[move] = NOBODY
    return move


@step
def _measure(network: Network, point: Point, moves: Moves, batches: Batches, move: int) -> int:
    """The stations that a move touches, and the change of the links' loads. Returns a key that nearby points share."""
    candidate, leaving, key = moves.candidate[move], moves.leaving[move], hashed(0, moves.candidate[move] + 1)
    key = hashed(hashed(hashed(key, leaving + 1), moves.giver[move] + 1), moves.taker[move] + 1)
    for station in range(len(batches.touched)):
        new = network.shares > 0 and candidate != NOBODY and moves.cluster[move, station]
        old = leaving != NOBODY and point.shared[leaving, station]
        batches.touched[station] = new != old if candidate == leaving else new or old
        key = hashed(key, station) if candidate == leaving and new != old else key
    change, freed, added, saved = batches.change, batches.freed, batches.overheads[0], batches.overheads[1]
    count_stations(network, moves.cluster[move, : len(batches.touched) * (candidate != NOBODY)], change, added)
    count_stations(network, point.shared[leaving, : len(batches.touched) * (leaving != NOBODY)], freed, saved)
    for link in range(len(change)):
        change[link] = copies_on(network, link, change[link]) * moves.rate[move] if change[link] else 0.0
        change[link] -= copies_on(network, link, freed[link]) * moves.freed_rate[move] if freed[link] else 0.0
        change[link] += added[link] - saved[link]
    for i, bits in (moves.giver[move], moves.giver_bits[move]), (moves.taker[move], moves.taker_bits[move]):
        if i != NOBODY:
            batches.touched[network.station_of[i]] = True
            for link in links_of(network, network.station_of[i]):
                change[link] += port_load(network, i, bits) - port_load(network, i, point.bits[i])
            key = hashed(key, int(bits * 1024) * network.whole_widths)
    return key


@step
def _crowding(network: Network, point: Point, congestion: Congestion, batches: Batches, spacing: float) -> float:
    """The rise of the measured move's congestion cost beside the earlier moves. Infinite if a station has its share.

    That is one move for `spacing` antennas. Whole widths have an infinite one, and do not shrink to fit a trunk.
    """
    total = 0.0
    for station in range(len(batches.touched)):
        antennas, made = network.first_antenna[station + 1] - network.first_antenna[station], batches.moves[1, station]
        if batches.touched[station] and made > 0 and made * spacing >= antennas:
            return math.inf
    for link in range(len(batches.change)):
        earlier, change, capacity = batches.load[1, link], batches.change[link], network.capacity[link]
        if spacing == math.inf and change > 0 and bit_load(network, point, link) + change > capacity * (1 + RIGID):
            return math.inf
        if earlier * change != 0 and congestion.elasticity[link] > RIGID:
            price, slack, elasticity = congestion.price[link], congestion.slack[link], congestion.elasticity[link]
            total += congestion_cost(price, slack, elasticity, earlier + change)
            total -= congestion_cost(price, slack, elasticity, earlier)
            total -= congestion_cost(price, slack, elasticity, change)
    return total


@kernel
def make_batch(
    network: Network,
    point: Point,
    congestion: Congestion,
    moves: Moves,
    batches: Batches,
    tuning: Tuning,
    size: int,
) -> int:
    """Make up to so many of the best moves that still gain enough beside those before them. Returns how many."""
    made, room, users, antennas = 0, network.most_streams, batches.users[1], batches.antennas[1]
    for user in range(len(users)):
        users[user], room = batches.users[0, user], room - (point.uplink_power[user] > 0)
    for i in range(len(antennas)):
        antennas[i] = batches.antennas[0, i]
    for station in range(len(batches.touched)):
        batches.moves[1, station] = batches.moves[0, station]
    for link in range(len(batches.change)):
        batches.load[1, link] = batches.load[0, link]
    for move in batches.ranked[: batches.size]:
        candidate, leaving, giver, taker = (
            moves.candidate[move],
            moves.leaving[move],
            moves.giver[move],
            moves.taker[move],
        )
        # The leaving user may have vanished since the scan, and then frees no place.
        adds = candidate != NOBODY and not (leaving != NOBODY and point.uplink_power[leaving] > 0)
        barred = made == size or room < adds
        for user in candidate, leaving, moves.partner[move]:
            barred |= user != NOBODY and users[user]
        for i in giver, taker:
            barred |= i != NOBODY and antennas[i]
        if barred:
            continue
        key = _measure(network, point, moves, batches, move)
        for failed in batches.failed[: batches.failures]:
            barred |= failed == key
        # Whole widths do not shrink to fit, so no other move may count on the same room.
        of_bits, gain = max(giver, taker) != NOBODY, moves.gain[move]
        alone, spacing = of_bits and network.whole_widths > 0, tuning.antennas_per_move
        spacing = math.inf if alone else tuning.antennas_per_bit_move if of_bits else spacing
        least = max(moves.least, tuning.kept_gain * gain)
        if barred or gain - _crowding(network, point, congestion, batches, spacing) <= least:
            continue
        made, room, batches.last_key = made + 1, room - adds, key
        for station in range(len(batches.touched)):
            batches.moves[1, station] += (math.inf if alone else 1.0) if batches.touched[station] else 0.0
        for link in range(len(batches.change)):
            batches.load[1, link] += batches.change[link]
        for user in candidate, leaving, moves.partner[move]:
            if user != NOBODY:
                users[user] = True
        for i, bits in (giver, moves.giver_bits[move]), (taker, moves.taker_bits[move]):
            if i != NOBODY:
                antennas[i], point.bits[i] = True, bits
        if leaving != NOBODY:
            point.uplink_power[leaving] = 0.0
        if candidate != NOBODY:
            point.uplink_power[candidate], point.delivered[candidate] = moves.uplink_power[move], math.inf
            for station in range(len(batches.touched) * network.shares):
                point.shared[candidate, station] = moves.cluster[move, station]
    return made
