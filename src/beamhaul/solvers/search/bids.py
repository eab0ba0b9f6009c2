"""What a user that comes can earn on a cluster of shared links, and which link it should add next."""

import math

import numpy as np

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.solvers.algebra import RIDGE, squared
from beamhaul.solvers.compiled import step
from beamhaul.solvers.records import Record, array, number
from beamhaul.solvers.search.beams import add_own, invert_own, project, solve_own
from beamhaul.solvers.search.freedom import Freedom
from beamhaul.solvers.search.market import RIGID, rent
from beamhaul.solvers.search.state import COMMON_FRAME, NOBODY, PLAIN_FRAME, TINY, Clusters, Network, Point, Uplink
from beamhaul.solvers.search.tuning import Tuning

# Halvings of the range of a rate, before a last step by interpolation.
_HALVINGS = 5


class Bid(Record):
    """One listener comes, and the stream `gone` leaves with the uplink power `gone_power`, which may be 0."""

    comer: int = number(int)
    weight: float = number(float)
    gone: int = number(int)
    gone_power: float = number(float)
    cluster: BoolArray = array(bool, "station")
    offered: BoolArray = array(bool, "station")
    """The links that it may still add."""
    slack: FloatArray = array(float, "station")
    """The market's, once the leaver is gone."""
    flex: FloatArray = array(float, "station")
    links: IntArray = array(int, "station")
    link_count: int = number(int)
    row: ComplexArray = array(complex, "antenna")
    """The comer's channel in its frame, with the part of the leaver's that stands for its absence (28)."""
    filter: ComplexArray = array(complex, "antenna")
    cost: float = number(float)
    """With `echo`, the comer's unit cost is J = cost + echo × ν, as it hears its own quantization noise."""
    echo: float = number(float)
    ceiling: float = number(float)
    """The rate if all its antennas sent it their whole power in phase, or else the cap."""
    rate: float = number(float)
    power: float = number(float)
    """The uplink power that this rate takes."""
    earned: float = number(float)
    """The weighted rate, less the rent of the links."""


@step
def cost_cluster(network: Network, uplink: Uplink, clusters: Clusters, freedom: Freedom, bid: Bid) -> None:
    """The comer's unit cost on its cluster, once the leaver is gone (28)."""
    comer, gone, power, filter_ = bid.comer, bid.gone, bid.gone_power, bid.filter
    frame, user, gone_user = uplink.frame_of[comer], uplink.user_of[comer], uplink.user_of[gone]
    own_row, gone_row, common = uplink.channel[frame, comer], uplink.channel[frame, gone], frame == COMMON_FRAME
    invert_own(network, uplink, clusters, comer, bid.cluster)
    part = 0j
    if power > 0:
        solve_own(clusters, gone_row)
        gone_gain = freedom.common_own[gone] * common + project(clusters, gone_row).real
        part = freedom.common_mutual[comer] * common + project(clusters, own_row)
        part *= power / max(1 - power * gone_gain, RIDGE)
    for i in range(len(filter_) * (network.shares or not common)):
        bid.row[i] = own_row[i] + part * gone_row[i]
    for i in range(len(filter_) * common):
        filter_[i] = uplink.common_filter[comer, i] + part * uplink.common_filter[gone, i]
    solve_own(clusters, bid.row)
    add_own(uplink, clusters, frame, filter_)
    gain, echo, relief, amplitude = TINY, 0.0, 0.0, 0.0
    for a in range(len(filter_) if common else clusters.order):
        i = a if common else clusters.antennas[a]
        energy, heard = squared(filter_[i]), uplink.channel[PLAIN_FRAME, comer, i]
        noise = 0.0 if bid.cluster[network.station_of[i]] or network.fixed_codebook else energy * uplink.noise_ratio[i]
        gain += heard.real * filter_[i].real + heard.imag * filter_[i].imag
        echo += noise * uplink.noise_gain[comer, i] + energy * network.unknown_gain[user, i]
        relief += noise * uplink.noise_gain[gone, i] + energy * network.unknown_gain[gone_user, i]
        amplitude += math.sqrt(squared(heard) + network.unknown_gain[user, i]) * (energy > 0)
    bid.cost, bid.echo = max(1 - power * relief / gain, RIDGE) / gain, echo / gain / gain
    bid.ceiling = min(math.log1p(amplitude * amplitude / network.snr_gap), network.most_rate)


@step
def choose_rate(network: Network, point: Point, bid: Bid, slope: float) -> None:
    """The rate that gains most (29), if a unit of uplink power does the harm `slope`."""
    weight, bid.rate, bid.earned, bid.power = bid.weight, 0.0, 0.0, 0.0
    unit, echo, links = slope * network.snr_gap * bid.cost, network.snr_gap * bid.echo, bid.links[: bid.link_count]
    low, high = 0.0, min(bid.ceiling, np.log(min(weight / unit, 1 + 1 / (echo + TINY))))
    for link in links:
        high = min(high, network.capacity[link] if bid.flex[link] > RIGID else bid.slack[link])
    if not high > 0:
        return
    rate, below, above = high, 0.0, 0.0
    for _ in range(1 + _HALVINGS):
        growth = math.exp(rate)
        room = max(1 - echo * (growth - 1), RIDGE)
        rise = weight * (1 + RIGID) - unit * growth / (room * room)
        for link in links:
            if bid.flex[link] > RIGID:
                rise -= max(point.link_price[link] + (rate - bid.slack[link]) / bid.flex[link], 0.0)
        if rise >= 0:
            low, below = rate, rise
        else:
            high, above = rate, -rise
        rate = (low + high) / 2
        if low == high:
            break
    if below > 0 and above > 0:
        rate = low + (high - low) * below / (below + above)
    ratio = math.expm1(rate)
    bid.rate, bid.earned, bid.power = rate, weight * rate, unit / slope * ratio / max(1 - echo * ratio, RIDGE)
    for link in links:
        bid.earned -= rent(point.link_price[link], bid.slack[link], bid.flex[link], rate)


@step
def next_link(
    network: Network, point: Point, uplink: Uplink, clusters: Clusters, bid: Bid, slope: float, tuning: Tuning
) -> int:
    """The offered station that seems to gain most over its rent (30), or nobody. This uses up the bid's row."""
    frame, residual, weight, best = uplink.frame_of[bid.comer], bid.row, bid.weight, NOBODY
    most = tuning.tolerance * weight * min(bid.rate, 1.0)
    worth = slope * bid.power / (TINY - math.expm1(-bid.rate))
    for a in range(clusters.order):
        part, row = clusters.solution[a], uplink.covariance[frame, clusters.antennas[a]]
        for i in range(len(residual)):
            residual[i] -= part * row[i]
    for station in range(len(bid.offered)):
        added = gain = 0.0
        for i in range(network.first_antenna[station], network.first_antenna[station + bid.offered[station]]):
            gone = bid.gone_power * squared(uplink.channel[frame, bid.gone, i])
            added += tuning.hope * squared(residual[i]) / max(uplink.covariance[frame, i, i].real - gone, TINY)
        price, slack, flex = point.link_price[station], bid.slack[station], bid.flex[station]
        if bid.rate > 0:
            if worth * added * bid.cost > most:  # Which bounds the gain, and spares most logarithms.
                gain = worth * math.log1p(added * bid.cost) - rent(price, slack, flex, bid.rate)
        elif added > 0:
            reach = max((added + 1 / bid.cost) * weight / (slope * network.snr_gap), 1.0)
            if weight * (reach - 1) > most:
                rate = min(math.log(reach), network.capacity[station], max(slack + flex * (weight - price), 0.0))
                rate = min(rate, network.most_rate)
                gain = weight * (rate - math.expm1(rate) / reach) - rent(price, slack, flex, rate)
        if gain > most:
            best, most = station, gain
    return best


@step
def grow_cluster(
    network: Network,
    point: Point,
    uplink: Uplink,
    clusters: Clusters,
    freedom: Freedom,
    bid: Bid,
    slope: float,
    tuning: Tuning,
) -> None:
    """Add offered links to the bid's cluster one at a time, and keep as many of them as gain most."""
    bid.link_count = 0
    for station in range(len(bid.cluster) * network.shares):
        bid.links[bid.link_count] = station
        bid.link_count += bid.cluster[station]
    wanted, kept, bar = tuning.new_antennas * network.shares, 0, -math.inf
    best = (0.0, 0.0, 0.0, 0.0, 0.0)
    while True:
        cost_cluster(network, uplink, clusters, freedom, bid)
        choose_rate(network, point, bid, slope)
        if bid.earned - slope * bid.power > bar:
            best, kept = (bid.cost, bid.echo, bid.ceiling, bid.earned, bid.power), bid.link_count
            bar = bid.earned - slope * bid.power + tuning.tolerance * bid.weight * min(bid.rate, 1.0)
        if wanted <= 0 or (bar > 0 and bid.link_count > kept):
            break
        station = next_link(network, point, uplink, clusters, bid, slope, tuning)
        if station == NOBODY:
            break
        bid.cluster[station], bid.offered[station], bid.links[bid.link_count] = True, False, station
        bid.link_count += 1
        wanted -= network.first_antenna[station + 1] - network.first_antenna[station]
    for place in range(kept, bid.link_count):
        bid.cluster[bid.links[place]] = False
    bid.link_count = kept
    bid.cost, bid.echo, bid.ceiling, bid.earned, bid.power = best
