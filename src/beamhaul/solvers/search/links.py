"""The incidence matrix of the fronthaul, as kernels read it."""

import math

from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.model.quantizers import MAX_MANTISSA_BITS
from beamhaul.solvers.compiled import inlined, step
from beamhaul.solvers.search.state import Network, Point

# An exponent adds less than one more, and rounding must not take one off.
_NATS_PER_WIDTH = 2 * math.log(2) * (1 - 1e-9)


@inlined
def links_of(network: Network, station: int) -> IntArray:
    """Its limited ones."""
    return network.listed_links[network.first_link[station] : network.first_link[station + 1]]


@inlined
def stations_of(network: Network, link: int) -> IntArray:
    return network.listed_stations[network.first_station[link] : network.first_station[link + 1]]


@step
def price_at(network: Network, prices: FloatArray, station: int) -> float:
    """What a station pays for a bit, from the prices of all links."""
    price = 0.0
    for link in links_of(network, station):
        price += prices[link]
    return price


@step
def port_load(network: Network, i: int, bits: float) -> float:
    """The capacity that so many bits take on an antenna, with their overhead."""
    if not 0 < bits < math.inf:
        return 0.0
    width = min(int(bits / _NATS_PER_WIDTH), MAX_MANTISSA_BITS) * network.whole_widths
    return float(
        bits * network.sample_cost + network.port_overhead[network.station_of[i]] + network.width_overhead[width]
    )


@step
def bit_loads(network: Network, point: Point, link: int) -> tuple[float, float]:
    """The capacity that the quantizers behind a link take, and the part of it that does not shrink with their bits."""
    total = bits = 0.0
    for station in stations_of(network, link):
        for i in range(network.first_antenna[station], network.first_antenna[station + 1]):
            if 0 < point.bits[i] < math.inf:
                total, bits = total + port_load(network, i, point.bits[i]), bits + point.bits[i]
    return total, max(total - bits * network.sample_cost, 0.0) * network.has_overheads


@step
def bit_load(network: Network, point: Point, link: int) -> float:
    return bit_loads(network, point, link)[0]


@step
def count_stations(network: Network, cluster: BoolArray, counts: FloatArray, overheads: FloatArray) -> None:
    """For each limited link, the stations of a cluster that are behind it, and the overhead of a stream to those."""
    for link in range(len(counts)):
        counts[link] = overheads[link] = 0.0
    for station in range(len(cluster) * network.shares):
        if cluster[station]:
            for link in links_of(network, station):
                counts[link] += 1
                overheads[link] += network.stream_overhead[station]


@step
def copies_on(network: Network, link: int, count: float) -> float:
    """How often a link carries the data that so many stations behind it get."""
    return min(count, 1.0) if network.multicast[link] else count
