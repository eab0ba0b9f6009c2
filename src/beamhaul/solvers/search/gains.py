"""The moves of users, each with its gain in closed form: they come and go, and change their serving links."""

import math

from beamhaul.solvers.algebra import squared
from beamhaul.solvers.clusters import Clusters
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.search.admission import Admission, choose_rate, cost_on
from beamhaul.solvers.search.congestion import RIGID, Congestion
from beamhaul.solvers.search.disturbance import Disturbance, Spills, disturb, harm
from beamhaul.solvers.search.freedom import Freedom
from beamhaul.solvers.search.growth import grow_cluster
from beamhaul.solvers.search.links import copies_on, links_of, stations_of
from beamhaul.solvers.search.state import NOBODY, TINY, Downlink, Network, Point, Uplink
from beamhaul.solvers.search.table import Moves, add_move
from beamhaul.solvers.search.tuning import Tuning

# The harm is linearised anew at most so often, and not if its slope has changed by less than the second number.
_TRIES, _SAME_SLOPE = 3, 0.1
# What is weighed for a stream. The last two give up its weakest or second weakest serving link, and may add others.
_LEAVE, _AS_IT_IS, _MORE_LINKS, _WITHOUT_WEAKEST, _WITHOUT_SECOND = range(5)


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
    for link in range(len(entry.slack) * network.shares):
        entry.slack[link], entry.elasticity[link] = congestion.slack[link], congestion.elasticity[link]
        if leaving != NOBODY and congestion.counts[leaving, link]:
            count = congestion.counts[leaving, link]
            copies = copies_on(network, link, count)
            own = congestion.stream_elasticity[leaving] * copies * copies
            entry.elasticity[link] = max(entry.elasticity[link] - own, 0.0)
            gain -= cost_on(network, point, entry, link, count, -rate, -congestion.overheads[leaving, link])
            entry.slack[link] += rate * copies + congestion.overheads[leaving, link]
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
) -> tuple[float, float, float]:
    """The candidate's value less its harm, its uplink power and its rate. The harm is concave, so `slope` adapts."""
    best = -math.inf, 0.0, 0.0
    for _ in range(_TRIES):
        if not entry.power > 0:
            break
        lost, rise = harm(congestion, disturbance, uplink.streams, entry.power)
        if entry.value - floor * entry.power - lost > best[0]:
            best = entry.value - floor * entry.power - lost, entry.power, entry.rate
        if abs(floor + rise - slope) < _SAME_SLOPE * slope:
            break
        slope = min(floor + rise, math.sqrt(slope * (floor + rise)))
        choose_rate(network, point, entry, slope)
    return best


@step
def _weakest_links(network: Network, point: Point, uplink: Uplink, congestion: Congestion, k: int) -> tuple[int, int]:
    """The two stations, or multicast trunks, that serve a stream least for their price; nobody where it has fewer.

    Each is given by its link.
    """
    weakest, second, least, next_least = NOBODY, NOBODY, math.inf, math.inf
    shared, counts = point.shared[uplink.user_of[k]], congestion.counts[k]
    for link in range(len(counts) * network.shares):
        is_trunk = network.multicast[link] and counts[link] > 1
        if is_trunk or (link < len(shared) and shared[link]):
            use, price = 0.0, point.fronthaul_price[link] * is_trunk
            for station in stations_of(network, link):
                for i in range(network.first_antenna[station], network.first_antenna[station + shared[station]]):
                    use += squared(uplink.filters[i, k]) / (uplink.inverse_diagonal[i, k] + TINY)
                for own in links_of(network, station):
                    saved = shared[station] and (counts[own] == 1 or not network.multicast[own])
                    price += point.fronthaul_price[own] * saved
            use /= price + RIGID
            if use < least:
                weakest, second, least, next_least = link, weakest, use, least
            elif use < next_least:
                second, next_least = link, use
    return weakest, second


@step
def _begin_cluster(network: Network, point: Point, entry: Admission, user: int, served: bool, barred: int) -> None:
    """It has the serving links that the user has and is offered the rest, but for those behind the `barred` link."""
    for station in range(len(entry.cluster) * network.shares):
        entry.cluster[station] = served and point.shared[user, station]
        limited = network.allowed[user, station] and len(links_of(network, station)) > 0
        entry.offered[station] = limited and not entry.cluster[station]
    if barred != NOBODY:
        for station in stations_of(network, barred):
            entry.cluster[station] = entry.offered[station] = False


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
    moves: Moves,
    tuning: Tuning,
    listener: int,
    last: int,
) -> None:
    """The moves of the listeners from one to before the last, with their gains (29).

    A stream may leave, or change its serving links. An idle one may replace its partner, or come beside it.
    """
    count = uplink.streams
    for j in range(listener, last):
        served, user, partner, staying = j < count, uplink.user_of[j], freedom.partner[j], 0.0
        weakest, second = _weakest_links(network, point, uplink, congestion, j) if served else (NOBODY, NOBODY)
        entry.candidate, entry.weight, floor, vacated, slope = j, network.weights[user], 1.0, 0.0, 0.0
        for port in range(uplink.quantizers * network.fixed_codebook):
            floor += uplink.noise_gain[port, j] * uplink.noise_ratio[port]
        kinds = 1 + network.shares * (2 + (weakest != NOBODY) + (second != NOBODY)) if served else 2
        for kind in range(kinds):
            leaving = partner if served or kind == 0 else NOBODY
            if kind == 0 or not served:
                vacated = _vacate(network, point, uplink, downlink, congestion, entry, leaving)
                disturb(uplink, downlink, freedom, spills, disturbance, j, leaving)
                power = entry.gone_power or entry.weight / (
                    floor + harm(congestion, disturbance, count, entry.weight)[1]
                )
                slope = floor + harm(congestion, disturbance, count, power)[1]
            move = add_move(moves)
            if leaving != NOBODY:
                moves.leaving[move], moves.freed_rate[move] = uplink.user_of[leaving], downlink.delivered[leaving]
            if served and kind == _LEAVE:
                moves.gain[move] = vacated - harm(congestion, disturbance, count, 0.0)[0]
                continue
            barred = weakest if kind == _WITHOUT_WEAKEST else second if kind == _WITHOUT_SECOND else NOBODY
            as_it_is, changed = served and kind == _AS_IT_IS, not served
            _begin_cluster(network, point, entry, user, served, barred)
            antennas = 0 if as_it_is else tuning.new_antennas * network.shares
            grow_cluster(network, point, uplink, clusters, freedom, entry, slope, tuning, antennas)
            gain, power, rate = _net_gain(network, point, uplink, congestion, disturbance, entry, floor, slope)
            for station in range(len(entry.cluster) * network.shares):
                moves.cluster[move, station] = entry.cluster[station]
                changed |= entry.cluster[station] != point.shared[user, station]
            # A change of serving links is measured from what the stream would gain on those that it has.
            staying = max(vacated + gain, 0.0) if as_it_is else staying
            moves.gain[move] = vacated + gain - staying if changed else -math.inf
            moves.candidate[move], moves.partner[move] = user, uplink.user_of[partner]
            moves.uplink_power[move], moves.rate[move] = power, rate
            # Beside its partner, a candidate gains less than it adds once that has left.
            if not served and kind == 0 and gain + harm(congestion, disturbance, count, 0.0)[0] <= moves.least:
                moves.gain[add_move(moves)] = -math.inf
                break
