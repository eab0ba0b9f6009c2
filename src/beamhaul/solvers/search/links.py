"""The incidence matrix of the fronthaul, as kernels read it."""

import math

from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.solvers.compiled import inlined, step
from beamhaul.solvers.search.state import Network, Point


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
def bit_load(network: Network, point: Point, link: int) -> float:
    """The capacity that the quantizers behind a link take."""
    total = 0.0
    for station in stations_of(network, link):
        for i in range(network.first_antenna[station], network.first_antenna[station + 1]):
            total += point.bits[i] if point.bits[i] < math.inf else 0.0
    return total * network.sample_cost


@step
def count_stations(network: Network, cluster: BoolArray, counts: FloatArray) -> None:
    """For each limited link, the stations of a cluster that are behind it."""
    for link in range(len(counts)):
        counts[link] = 0.0
    for station in range(len(cluster) * network.shares):
        if cluster[station]:
            for link in links_of(network, station):
                counts[link] += 1


@step
def copies_on(network: Network, link: int, count: float) -> float:
    """How often a link carries the data that so many stations behind it get."""
    return min(count, 1.0) if network.multicast[link] else count
