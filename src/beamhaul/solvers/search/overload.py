"""Overheads do not shrink to fit a fronthaul link, as rates and bits do. So what brings too many of them is shed."""

import math

from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.search.congestion import RIGID
from beamhaul.solvers.search.links import bit_loads, links_of, stations_of
from beamhaul.solvers.search.state import NOBODY, Network, Point, Uplink


@step
def _is_overloaded(network: Network, point: Point, uplink: Uplink, link: int) -> bool:
    load, overhead = bit_loads(network, point, link)
    held = uplink.stream_overheads[link] + (load if network.whole_widths else overhead)
    return bool(held > network.capacity[link] * (1 + 10 * RIGID))


@step
def _count(network: Network, uplink: Uplink, station: int, streams: float) -> None:
    for link in links_of(network, station):
        uplink.stream_overheads[link] += streams * network.stream_overhead[station]


@step
def _cut_weakest(network: Network, point: Point, uplink: Uplink, link: int) -> bool:
    """The shared serving link behind it that is heard least in the dual uplink. False if there is none."""
    least, stream, at = math.inf, NOBODY, NOBODY
    for station in stations_of(network, link):
        for k in range(uplink.streams * (network.stream_overhead[station] > 0)):
            heard = uplink.amplitude[k] ** 2 * network.station_gain[uplink.user_of[k], station]
            if not uplink.compressed[station, k] and heard < least:
                least, stream, at = heard, k, station
    if stream != NOBODY:
        point.shared[uplink.user_of[stream], at], uplink.compressed[at, stream] = False, 1.0
        _count(network, uplink, at, -1.0)
    return stream != NOBODY


@step
def _silence_coarsest(network: Network, point: Point, link: int) -> bool:
    least, coarsest = math.inf, NOBODY
    for station in stations_of(network, link):
        for i in range(network.first_antenna[station], network.first_antenna[station + 1]):
            if 0 < point.bits[i] < least:
                least, coarsest = point.bits[i], i
    if coarsest != NOBODY:
        point.bits[coarsest] = 0.0
    return coarsest != NOBODY


@kernel
def shed_overload(network: Network, point: Point, uplink: Uplink) -> None:
    """Add up the streams' overheads. Where all overheads pass a capacity, cut serving links, and then quantizers."""
    for link in range(len(network.capacity)):
        uplink.stream_overheads[link] = 0.0
    for station in range(len(uplink.compressed) * network.shares):
        for k in range(uplink.streams):
            if not uplink.compressed[station, k]:
                _count(network, uplink, station, 1.0)
    for link in range(len(network.capacity)):
        while _is_overloaded(network, point, uplink, link):
            if not (_cut_weakest(network, point, uplink, link) or _silence_coarsest(network, point, link)):
                break
