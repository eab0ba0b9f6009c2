"""The move gain of a candidate user on a cluster of serving stations."""

import math

import numpy as np

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.solvers.algebra import RIDGE, overlap, squared, times
from beamhaul.solvers.clusters import Clusters, solve
from beamhaul.solvers.compiled import step
from beamhaul.solvers.records import Record, array, number
from beamhaul.solvers.search.beams import hear_own, open_cluster
from beamhaul.solvers.search.congestion import RIGID, congestion_cost
from beamhaul.solvers.search.freedom import Freedom
from beamhaul.solvers.search.links import copies_on
from beamhaul.solvers.search.state import COMMON_FRAME, NOBODY, PLAIN_FRAME, TINY, Network, Point, Uplink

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
    slack: FloatArray = array(float, "link")
    """That of `Congestion`, once the leaving user is gone."""
    elasticity: FloatArray = array(float, "link")
    counts: FloatArray = array(float, "link")
    """The stations of the cluster behind each."""
    overheads: FloatArray = array(float, "link")
    """Those of a stream to them."""
    links: IntArray = array(int, "link")
    """The first `link_count` are those with any."""
    link_count: int = number(int)
    part: ComplexArray = array(complex, "one")
    """β, the part of the leaving user's channel that stands for its absence (28)."""
    filter: ComplexArray = array(complex, "port")
    decoupled: ComplexArray = array(complex, "direction")
    heard: ComplexArray = array(complex, "stream")
    gain: float = number(float)
    relief: float = number(float)
    amplitude: float = number(float)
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

    # Room to work in.
    promise: FloatArray = array(float, "station")
    """Υ (30)"""
    joining: IntArray = array(int, "station")
    """The stations that the cluster has gained, and after them those of the offer that is being weighed."""
    joined: int = number(int)
    further: FloatArray = array(float, "link")
    """Those of that offer behind each link."""
    further_overheads: FloatArray = array(float, "link")
    offer_links: IntArray = array(int, "link")


@step
def _count_noise(network: Network, uplink: Uplink, entry: Admission, i: int, coefficient: complex) -> None:
    """Add what the candidate and the leaving user hear of an antenna's coefficient but through the beam."""
    energy, port, unknown = squared(coefficient), uplink.port_of[i], uplink.unknown_gain[network.limit_of[i]]
    entry.self_noise += energy * unknown[entry.candidate]
    entry.relief += energy * unknown[entry.gone]
    if port != NOBODY and not (entry.cluster[network.station_of[i]] or network.fixed_codebook):
        entry.self_noise += energy * uplink.noise_ratio[port] * uplink.noise_gain[port, entry.candidate]
        entry.relief += energy * uplink.noise_ratio[port] * uplink.noise_gain[port, entry.gone]


@step
def _count_antenna(network: Network, uplink: Uplink, entry: Admission, i: int, coefficient: complex) -> None:
    """Add an antenna's terms to the sums over the candidate's filter. Those of decoupled ports are kept for later."""
    heard, port = uplink.channel[PLAIN_FRAME, i, entry.candidate], uplink.port_of[i]
    gain = squared(heard) + uplink.unknown_gain[network.limit_of[i], entry.candidate]
    entry.gain += heard.real * coefficient.real + heard.imag * coefficient.imag
    entry.amplitude += math.sqrt(gain * (network.last_limit[i] - network.first_limit[i])) * (squared(coefficient) > 0)
    if port != NOBODY and network.turns[network.station_of[i]]:
        entry.decoupled[port] = coefficient
    else:
        _count_noise(network, uplink, entry, i, coefficient)


@step
def _count_decoupled(network: Network, uplink: Uplink, entry: Admission) -> None:
    for station in range(len(network.turns)):
        first = uplink.first_port[station]
        ports = (uplink.first_port[station + 1] - first) * network.turns[station]
        for j in range(ports):
            coefficient = 0j
            for e in range(first, first + ports):
                coefficient += uplink.decoupling[e, j].conjugate() * entry.decoupled[e]
            _count_noise(network, uplink, entry, uplink.antenna_of[first + j], coefficient)
    for port in range(uplink.ports):
        entry.decoupled[port] = 0


@step
def cost_cluster(network: Network, uplink: Uplink, clusters: Clusters, freedom: Freedom, entry: Admission) -> None:
    """The candidate's unit cost on its cluster, once the leaving user is gone (28)."""
    candidate, gone, power, filter_ = entry.candidate, entry.gone, entry.gone_power, entry.filter
    frame, count = uplink.frame_of[candidate], uplink.streams
    open_cluster(network, uplink, clusters, candidate, entry.cluster)
    antennas, solution, channel = clusters.antennas[: clusters.order], clusters.solution, uplink.channel[frame]
    common, part = frame == COMMON_FRAME, 0j
    for a in range(len(antennas)):
        solution[a] = channel[antennas[a], gone if power > 0 else candidate]
    solve(clusters)
    if power > 0:
        gone_gain, part = freedom.common_own[gone] * common, freedom.common_mutual[candidate] * common
        for a in range(len(antennas)):
            gone_gain += (channel[antennas[a], gone] * solution[a].conjugate()).real
            part += channel[antennas[a], candidate] * solution[a].conjugate()
        part *= power / max(1 - power * gone_gain, RIDGE)
        for a in range(len(antennas)):
            if candidate == gone:
                solution[a] *= 1 + part
            else:
                solution[a] = channel[antennas[a], candidate] + part * channel[antennas[a], gone]
        if candidate != gone:
            solve(clusters)
    entry.part[0], entry.gain, entry.self_noise, entry.relief, entry.amplitude = part, TINY, 0.0, 0.0, 0.0
    ports, mixes = uplink.ports * common, common and len(antennas) > 0
    if mixes:
        hear_own(uplink, clusters, uplink.sources[PLAIN_FRAME], entry.heard)
        for k in range(count):
            entry.heard[k] = times(entry.heard[k], uplink.amplitude[k])
    for port in range(ports):
        row = uplink.port_filter[port]
        filter_[port] = row[candidate] + part * row[gone] - overlap(row[: count * mixes], entry.heard)
        if not entry.cluster[network.station_of[uplink.antenna_of[port]]]:
            _count_antenna(network, uplink, entry, uplink.antenna_of[port], filter_[port])
    for a in range(len(antennas)):
        port = uplink.port_of[antennas[a]]
        _count_antenna(
            network, uplink, entry, antennas[a], solution[a] + (filter_[port] if common and port != NOBODY else 0j)
        )
    if network.spatial:
        _count_decoupled(network, uplink, entry)
    gain, self_noise, relief, amplitude = entry.gain, entry.self_noise, entry.relief, entry.amplitude
    entry.cost, entry.self_noise = max(1 - power * relief / gain, RIDGE) / gain, self_noise / gain / gain
    entry.rate_bound = min(math.log1p(amplitude * amplitude / network.snr_gap), network.most_rate)


@step
def choose_rate(network: Network, point: Point, entry: Admission, slope: float) -> None:
    """The rate that gains most (29), if a unit of uplink power does the harm `slope`."""
    weight, entry.rate, entry.value, entry.power = entry.weight, 0.0, 0.0, 0.0
    unit, self_noise = slope * network.snr_gap * entry.cost, network.snr_gap * entry.self_noise
    links = entry.links[: entry.link_count]
    low, high = 0.0, min(entry.rate_bound, np.log(min(weight / unit, 1 + 1 / (self_noise + TINY))))
    for link in links:
        most = network.capacity[link] if entry.elasticity[link] > RIGID else entry.slack[link]
        high = min(high, (most - entry.overheads[link]) / copies_on(network, link, entry.counts[link]))
    if not high > 0:
        return
    rate, below, above = high, 0.0, 0.0
    for _ in range(1 + _HALVINGS):
        growth = math.exp(rate)
        room = max(1 - self_noise * (growth - 1), RIDGE)
        rise = weight * (1 + RIGID) - unit * growth / (room * room)
        for link in links:
            if entry.elasticity[link] > RIGID:
                copies = copies_on(network, link, entry.counts[link])
                excess = copies * rate + entry.overheads[link] - entry.slack[link]
                price = point.fronthaul_price[link] + excess / entry.elasticity[link]
                rise -= copies * max(price, 0.0)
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
    for link in links:
        entry.value -= cost_on(network, point, entry, link, entry.counts[link], rate, entry.overheads[link])


@step
def cost_on(
    network: Network, point: Point, entry: Admission, link: int, count: float, rate: float, overhead: float
) -> float:
    """The congestion cost of a rate that so many stations behind a link get."""
    load = copies_on(network, link, count) * rate + overhead
    return congestion_cost(point.fronthaul_price[link], entry.slack[link], entry.elasticity[link], load)
