"""The move gain of a candidate user on a cluster of serving stations, and which station it should add next."""

import math

import numpy as np

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.solvers.algebra import RIDGE, squared
from beamhaul.solvers.compiled import step
from beamhaul.solvers.records import Record, array, number
from beamhaul.solvers.search.beams import add_own, invert_own, project, solve_own
from beamhaul.solvers.search.congestion import RIGID, congestion_cost
from beamhaul.solvers.search.freedom import Freedom
from beamhaul.solvers.search.state import COMMON_FRAME, NOBODY, PLAIN_FRAME, TINY, Clusters, Network, Point, Uplink
from beamhaul.solvers.search.tuning import Tuning

# Halvings of the range of a rate, before a last step by interpolation.
_HALVINGS = 5


class Admission(Record):
    """A `candidate` listener comes, and the stream `gone` leaves with the uplink power `gone_power`, perhaps 0."""

    candidate: int = number(int)
    weight: float = number(float)
    gone: int = number(int)
    gone_power: float = number(float)
    cluster: BoolArray = array(bool, "station")
    offered: BoolArray = array(bool, "station")
    """The stations that it may still add."""
    slack: FloatArray = array(float, "station")
    """That of `Congestion`, once the leaving user is gone."""
    elasticity: FloatArray = array(float, "station")
    stations: IntArray = array(int, "station")
    station_count: int = number(int)
    row: ComplexArray = array(complex, "antenna")
    """The candidate's channel in its frame, with the part of the leaving user's that stands for its absence (28)."""
    filter: ComplexArray = array(complex, "antenna")
    cost: float = number(float)
    """The candidate's unit cost is J = cost + self_noise × ν, as it hears its own quantization noise."""
    self_noise: float = number(float)
    rate_bound: float = number(float)
    """The rate if all its antennas sent it their whole power in phase, or else the cap."""
    rate: float = number(float)
    power: float = number(float)
    """The uplink power that this rate takes."""
    value: float = number(float)
    """The weighted rate, less the congestion cost of the fronthaul links."""


@step
def cost_cluster(network: Network, uplink: Uplink, clusters: Clusters, freedom: Freedom, entry: Admission) -> None:
    """The candidate's unit cost on its cluster, once the leaving user is gone (28)."""
    candidate, gone, power, filter_ = entry.candidate, entry.gone, entry.gone_power, entry.filter
    frame, user, gone_user = uplink.frame_of[candidate], uplink.user_of[candidate], uplink.user_of[gone]
    own_row, gone_row, common = uplink.channel[frame, candidate], uplink.channel[frame, gone], frame == COMMON_FRAME
    invert_own(network, uplink, clusters, candidate, entry.cluster)
    part = 0j
    if power > 0:
        solve_own(clusters, gone_row)
        gone_gain = freedom.common_own[gone] * common + project(clusters, gone_row).real
        part = freedom.common_mutual[candidate] * common + project(clusters, own_row)
        part *= power / max(1 - power * gone_gain, RIDGE)
    for i in range(len(filter_) * (network.shares or not common)):
        entry.row[i] = own_row[i] + part * gone_row[i]
    for i in range(len(filter_) * common):
        filter_[i] = uplink.common_filter[candidate, i] + part * uplink.common_filter[gone, i]
    solve_own(clusters, entry.row)
    add_own(uplink, clusters, frame, filter_)
    gain, self_noise, relief, amplitude = TINY, 0.0, 0.0, 0.0
    for a in range(len(filter_) if common else clusters.order):
        i = a if common else clusters.antennas[a]
        energy, heard = squared(filter_[i]), uplink.channel[PLAIN_FRAME, candidate, i]
        noise = (
            0.0 if entry.cluster[network.station_of[i]] or network.fixed_codebook else energy * uplink.noise_ratio[i]
        )
        gain += heard.real * filter_[i].real + heard.imag * filter_[i].imag
        self_noise += noise * uplink.noise_gain[candidate, i] + energy * network.unknown_gain[user, i]
        relief += noise * uplink.noise_gain[gone, i] + energy * network.unknown_gain[gone_user, i]
        amplitude += math.sqrt(squared(heard) + network.unknown_gain[user, i]) * (energy > 0)
    entry.cost, entry.self_noise = max(1 - power * relief / gain, RIDGE) / gain, self_noise / gain / gain
    entry.rate_bound = min(math.log1p(amplitude * amplitude / network.snr_gap), network.most_rate)


@step
def choose_rate(network: Network, point: Point, entry: Admission, slope: float) -> None:
    """The rate that gains most (29), if a unit of uplink power does the harm `slope`."""
    weight, entry.rate, entry.value, entry.power = entry.weight, 0.0, 0.0, 0.0
    unit, self_noise = slope * network.snr_gap * entry.cost, network.snr_gap * entry.self_noise
    stations = entry.stations[: entry.station_count]
    low, high = 0.0, min(entry.rate_bound, np.log(min(weight / unit, 1 + 1 / (self_noise + TINY))))
    for station in stations:
        high = min(high, network.capacity[station] if entry.elasticity[station] > RIGID else entry.slack[station])
    if not high > 0:
        return
    rate, below, above = high, 0.0, 0.0
    for _ in range(1 + _HALVINGS):
        growth = math.exp(rate)
        room = max(1 - self_noise * (growth - 1), RIDGE)
        rise = weight * (1 + RIGID) - unit * growth / (room * room)
        for station in stations:
            if entry.elasticity[station] > RIGID:
                rise -= max(
                    point.fronthaul_price[station] + (rate - entry.slack[station]) / entry.elasticity[station], 0.0
                )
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
    entry.rate, entry.value = rate, weight * rate
    entry.power = unit / slope * ratio / max(1 - self_noise * ratio, RIDGE)
    for station in stations:
        entry.value -= congestion_cost(
            point.fronthaul_price[station], entry.slack[station], entry.elasticity[station], rate
        )


@step
def next_station(
    network: Network, point: Point, uplink: Uplink, clusters: Clusters, entry: Admission, slope: float, tuning: Tuning
) -> int:
    """The offered station that seems to gain most over its congestion cost (30), or nobody. It uses up `entry.row`."""
    frame, residual, weight, best = uplink.frame_of[entry.candidate], entry.row, entry.weight, NOBODY
    most = tuning.tolerance * weight * min(entry.rate, 1.0)
    worth = slope * entry.power / (TINY - math.expm1(-entry.rate))
    for a in range(clusters.order):
        part, row = clusters.solution[a], uplink.covariance[frame, clusters.antennas[a]]
        for i in range(len(residual)):
            residual[i] -= part * row[i]
    for station in range(len(entry.offered)):
        added = gain = 0.0
        for i in range(network.first_antenna[station], network.first_antenna[station + entry.offered[station]]):
            gone = entry.gone_power * squared(uplink.channel[frame, entry.gone, i])
            added += tuning.gain_factor * squared(residual[i]) / max(uplink.covariance[frame, i, i].real - gone, TINY)
        price, slack, elasticity = (point.fronthaul_price[station], entry.slack[station], entry.elasticity[station])
        if entry.rate > 0:
            if worth * added * entry.cost > most:  # Which bounds the gain, and spares most logarithms.
                gain = worth * math.log1p(added * entry.cost) - congestion_cost(price, slack, elasticity, entry.rate)
        elif added > 0:
            reach = max((added + 1 / entry.cost) * weight / (slope * network.snr_gap), 1.0)
            if weight * (reach - 1) > most:
                rate = min(math.log(reach), network.capacity[station], max(slack + elasticity * (weight - price), 0.0))
                rate = min(rate, network.most_rate)
                gain = weight * (rate - math.expm1(rate) / reach) - congestion_cost(price, slack, elasticity, rate)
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
    entry: Admission,
    slope: float,
    tuning: Tuning,
) -> None:
    """Add offered stations to the candidate's cluster one at a time, and keep as many of them as gain most."""
    entry.station_count = 0
    for station in range(len(entry.cluster) * network.shares):
        entry.stations[entry.station_count] = station
        entry.station_count += entry.cluster[station]
    wanted, kept, bar = tuning.new_antennas * network.shares, 0, -math.inf
    best = (0.0, 0.0, 0.0, 0.0, 0.0)
    while True:
        cost_cluster(network, uplink, clusters, freedom, entry)
        choose_rate(network, point, entry, slope)
        if entry.value - slope * entry.power > bar:
            best = entry.cost, entry.self_noise, entry.rate_bound, entry.value, entry.power
            kept = entry.station_count
            bar = entry.value - slope * entry.power + tuning.tolerance * entry.weight * min(entry.rate, 1.0)
        if wanted <= 0 or (bar > 0 and entry.station_count > kept):
            break
        station = next_station(network, point, uplink, clusters, entry, slope, tuning)
        if station == NOBODY:
            break
        entry.cluster[station], entry.offered[station], entry.stations[entry.station_count] = (True, False, station)
        entry.station_count += 1
        wanted -= network.first_antenna[station + 1] - network.first_antenna[station]
    for place in range(kept, entry.station_count):
        entry.cluster[entry.stations[place]] = False
    entry.station_count = kept
    entry.cost, entry.self_noise, entry.rate_bound, entry.value, entry.power = best
