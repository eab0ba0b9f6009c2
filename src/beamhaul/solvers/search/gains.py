"""The table of moves, each with its gain in closed form: users that come and go, their serving links, and bits."""

import math

from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.solvers.algebra import RIDGE, dot, squared
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.records import Record, array, number
from beamhaul.solvers.search.admission import Admission, choose_rate, grow_cluster
from beamhaul.solvers.search.beams import invert_own, project, solve_own
from beamhaul.solvers.search.congestion import RIGID, Congestion, congestion_cost, loss
from beamhaul.solvers.search.disturbance import Disturbance, Spills, disturb, harm
from beamhaul.solvers.search.freedom import Freedom, antenna_freedom
from beamhaul.solvers.search.state import (
    COMMON_FRAME,
    MOST_BITS,
    NOBODY,
    TINY,
    Clusters,
    Downlink,
    Network,
    Point,
    Uplink,
)
from beamhaul.solvers.search.tuning import Tuning

# The harm is linearised anew at most so often, and not if its slope has changed by less than the second number.
_TRIES, _SAME_SLOPE = 3, 0.1


class UserMoves(Record):
    """A stream leaves, a listener comes, or both. One that does both changes its serving links."""

    count: int = number(int)
    candidate: IntArray = array(int, "move")
    leaving: IntArray = array(int, "move")
    barred: IntArray = array(int, "move")
    """A station that the candidate gives up; or nobody."""
    gain: FloatArray = array(float, "move")
    uplink_power: FloatArray = array(float, "move")
    cluster: BoolArray = array(bool, "move", "station")


class BitMoves(Record):
    """A giver takes an option with fewer bits, or a taker one with more, or two antennas of a station do one each."""

    options: FloatArray = array(float, "option", "antenna")
    loading: FloatArray = array(float, "option", "antenna")
    air_gain: FloatArray = array(float, "option", "antenna")
    giver: IntArray = array(int, "pair")
    taker: IntArray = array(int, "pair")
    gain: FloatArray = array(float, "pair")
    giver_bits: FloatArray = array(float, "pair")
    """Those of the two options that gain most together."""
    taker_bits: FloatArray = array(float, "pair")


@step
def _vacate(
    network: Network,
    point: Point,
    uplink: Uplink,
    downlink: Downlink,
    congestion: Congestion,
    entry: Admission,
    leaving: int,
) -> float:
    """Begin an admission without the leaving user. Returns what its leaving brings, the air aside."""
    entry.gone, entry.gone_power, gain = max(leaving, 0), 0.0, 0.0
    user, rate = uplink.user_of[entry.gone], downlink.delivered[entry.gone]
    if leaving != NOBODY:
        entry.gone_power = downlink.uplink_power[leaving]
        gain = entry.gone_power * downlink.floor[leaving] - network.weights[user] * rate
    for station in range(len(entry.slack) * network.shares):
        entry.slack[station], entry.elasticity[station] = (congestion.slack[station], congestion.elasticity[station])
        if leaving != NOBODY and point.shared[user, station]:
            entry.elasticity[station] = max(entry.elasticity[station] - congestion.stream_elasticity[leaving], 0.0)
            gain -= congestion_cost(
                point.fronthaul_price[station], entry.slack[station], entry.elasticity[station], -rate
            )
            entry.slack[station] += rate
    return gain


@step
def _net_gain(
    network: Network,
    point: Point,
    uplink: Uplink,
    congestion: Congestion,
    disturbance: Disturbance,
    entry: Admission,
    floor: float,
    slope: float,
) -> tuple[float, float]:
    """The candidate's value beyond its harm, and its uplink power. The harm is concave, so `slope` is found anew."""
    best, best_power = -math.inf, 0.0
    for _ in range(_TRIES):
        if not entry.power > 0:
            break
        lost, rise = harm(congestion, disturbance, uplink.streams, entry.power)
        if entry.value - floor * entry.power - lost > best:
            best, best_power = entry.value - floor * entry.power - lost, entry.power
        if abs(floor + rise - slope) < _SAME_SLOPE * slope:
            break
        slope = min(floor + rise, math.sqrt(slope * (floor + rise)))
        choose_rate(network, point, entry, slope)
    return best, best_power


@kernel
def weigh_users(
    network: Network,
    point: Point,
    uplink: Uplink,
    downlink: Downlink,
    clusters: Clusters,
    freedom: Freedom,
    spills: Spills,
    congestion: Congestion,
    disturbance: Disturbance,
    entry: Admission,
    moves: UserMoves,
    tuning: Tuning,
) -> None:
    """Each move's gain (29), with the serving links that pay added to its cluster one at a time.

    A change of serving links is measured from what the stream would gain on those that it has.
    """
    count, staying = uplink.streams, 0.0
    for move in range(moves.count):
        candidate, leaving, barred = moves.candidate[move], moves.leaving[move], moves.barred[move]
        vacated = _vacate(network, point, uplink, downlink, congestion, entry, leaving)
        disturb(uplink, downlink, freedom, spills, disturbance, leaving if candidate == NOBODY else candidate, leaving)
        if candidate == NOBODY:
            moves.gain[move] = vacated - harm(congestion, disturbance, count, 0.0)[0]
            continue
        entry.candidate, user = candidate, uplink.user_of[candidate]
        entry.weight = weight = network.weights[user]
        floor = 1 + (dot(uplink.noise_gain[candidate], uplink.noise_ratio) if network.fixed_codebook else 0.0)
        power = entry.gone_power or weight / (floor + harm(congestion, disturbance, count, weight)[1])
        slope = floor + harm(congestion, disturbance, count, power)[1]
        # A stream that keeps all its serving links is weighed twice: as it is, and with more.
        as_it_is = candidate == leaving and moves.candidate[move - 1] != candidate
        for station in range(len(entry.cluster) * network.shares):
            limited = network.allowed[user, station] and network.capacity[station] < math.inf
            entry.cluster[station] = candidate == leaving and point.shared[user, station] and station != barred
            entry.offered[station] = limited and not (entry.cluster[station] or station == barred or as_it_is)
        grow_cluster(network, point, uplink, clusters, freedom, entry, slope, tuning)
        gain, moves.uplink_power[move] = _net_gain(network, point, uplink, congestion, disturbance, entry, floor, slope)
        moves.gain[move] = vacated + gain
        changed = candidate != leaving
        for station in range(len(entry.cluster) * network.shares):
            moves.cluster[move, station] = entry.cluster[station]
            changed |= entry.cluster[station] != point.shared[user, station]
        if as_it_is:
            staying = max(moves.gain[move], 0.0)
        moves.gain[move] = moves.gain[move] - staying * (candidate == leaving) if changed else -math.inf


@kernel
def list_user_moves(
    network: Network, point: Point, uplink: Uplink, downlink: Downlink, freedom: Freedom, moves: UserMoves, last: int
) -> None:
    """Each stream may leave, add stations, or give up one of its two weakest. Each idle one may come or replace."""
    count = 0
    for j in range(last):
        served, weakest, second, least, next_least = j < uplink.streams, NOBODY, NOBODY, math.inf, math.inf
        for station in range(len(point.fronthaul_price) * network.shares * served):
            if point.shared[uplink.user_of[j], station]:
                use = 0.0
                for i in range(network.first_antenna[station], network.first_antenna[station + 1]):
                    use += downlink.energy[j, i] / (uplink.inverse_diagonal[j, i] + TINY)
                use /= point.fronthaul_price[station] + RIGID
                if use < least:
                    weakest, second, least, next_least = station, weakest, use, least
                elif use < next_least:
                    second, next_least = station, use
        for kind in range(1 + 4 * network.shares if served else 2):
            moves.candidate[count] = NOBODY if served and kind == 0 else j
            moves.leaving[count] = freedom.partner[j] if served or kind == 1 else NOBODY
            moves.barred[count] = weakest if kind == 3 else second if kind == 4 else NOBODY
            count += kind < 3 or moves.barred[count] != NOBODY
    moves.count = count


@kernel
def weigh_bits(
    network: Network,
    point: Point,
    uplink: Uplink,
    downlink: Downlink,
    clusters: Clusters,
    congestion: Congestion,
    moves: BitMoves,
) -> None:
    """What the streams gain on the air if one antenna, alone, takes one of its options (31)."""
    for i in range(len(point.bits)):
        price = uplink.pivot[i]
        if network.feeds_back and uplink.eliminated and point.bits[i] == 0:  # It would be the last to be factorised.
            price = uplink.covariance[COMMON_FRAME, i, i].real
        for option in range(len(moves.options)):
            bits = moves.options[option, i]
            ratio = network.quantizer_gap / math.expm1(min(bits, MOST_BITS)) if bits > 0 else 0.0
            moves.loading[option, i] = math.inf if bits == 0 else 0.0 if network.fixed_codebook else ratio * price
            moves.air_gain[option, i] = (uplink.noise_ratio[i] - ratio) * price * network.fixed_codebook
            if network.feeds_back and 0 < point.bits[i] < math.inf and moves.loading[option, i] != uplink.loading[i]:
                room = 1 / (moves.loading[option, i] - uplink.loading[i]) + 1 / (price + uplink.loading[i])
                moves.air_gain[option, i] -= downlink.fed[i] / room
    for k in range(uplink.streams):
        user, frame, cost, power = (
            uplink.user_of[k],
            uplink.frame_of[k],
            downlink.unit_cost[k],
            downlink.uplink_power[k],
        )
        invert_own(network, uplink, clusters, k, point.shared[user])
        for i in range(len(point.bits)):
            station, column = network.station_of[i], uplink.covariance[frame, i]
            if point.shared[user, station] or not network.allowed[user, station] or point.bits[i] == math.inf:
                continue
            residual = pivot = 0.0
            if point.bits[i] == 0:
                solve_own(clusters, column)
                residual = squared(uplink.channel[frame, k, i] - project(clusters, uplink.channel[frame, k]))
                pivot = max((column[i] - project(clusters, column)).real, TINY)
            for option in range(len(moves.options)):
                loading = moves.loading[option, i]
                if loading == uplink.loading[i]:
                    continue
                if point.bits[i] == 0:
                    changed = 1 / (1 / (cost + power) + residual / (pivot + loading)) - power
                else:
                    room = 1 / (loading - uplink.loading[i]) + antenna_freedom(uplink, downlink, k, i)
                    changed = cost + downlink.energy[k, i] / (room + TINY)
                moves.air_gain[option, i] -= loss(congestion, k, max(changed, RIDGE * cost))[0]


@kernel
def weigh_bit_pairs(network: Network, point: Point, congestion: Congestion, moves: BitMoves) -> None:
    """Each pair's best options, and their gain after the congestion cost of the bits that they add."""
    for pair in range(len(moves.giver)):
        giver, taker = moves.giver[pair], moves.taker[pair]
        station, gives, takes = network.station_of[max(giver, taker)], giver != NOBODY, taker != NOBODY
        price, slack = point.fronthaul_price[station], congestion.slack[station] + RIGID
        elasticity = max(
            congestion.elasticity[station]
            - gives * congestion.bit_elasticity[giver]
            - takes * congestion.bit_elasticity[taker],
            0.0,
        )
        room = network.capacity[station] * (1 + RIGID)
        for i in range(network.first_antenna[station], network.first_antenna[station + 1]):
            room -= point.bits[i] * network.sample_cost * network.whole_widths
        moves.gain[pair] = -math.inf
        for fewer in range(len(moves.options) if gives else 1):
            given = point.bits[giver] - moves.options[fewer, giver] if gives else 0.0
            for more in range((len(moves.options) if takes else 1) * (given > 0 or not gives)):
                taken = moves.options[more, taker] - point.bits[taker] if takes else 0.0
                load = (taken - given) * network.sample_cost
                if load > room or (takes and taken <= 0):
                    continue
                gain = moves.air_gain[fewer, giver] if gives else 0.0
                gain += (moves.air_gain[more, taker] if takes else 0.0) - congestion_cost(
                    price, slack, elasticity, load
                )
                if gain > moves.gain[pair]:
                    moves.gain[pair] = gain
                    moves.giver_bits[pair] = moves.options[fewer, giver]
                    moves.taker_bits[pair] = moves.options[more, taker]
