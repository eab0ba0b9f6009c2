"""The cluster of a candidate user grows by *offers*: a station, or the stations that a multicast trunk opens."""

import math

from beamhaul.solvers.algebra import overlap, squared
from beamhaul.solvers.clusters import Clusters
from beamhaul.solvers.compiled import step
from beamhaul.solvers.search.admission import Admission, choose_rate, cost_cluster, cost_on
from beamhaul.solvers.search.beams import hear_own
from beamhaul.solvers.search.freedom import Freedom
from beamhaul.solvers.search.links import copies_on, count_stations, links_of, stations_of
from beamhaul.solvers.search.state import NOBODY, TINY, Network, Point, Uplink
from beamhaul.solvers.search.tuning import Tuning


@step
def _list_links(network: Network, entry: Admission) -> None:
    count_stations(network, entry.cluster, entry.counts, entry.overheads)
    count = 0
    for link in range(len(entry.counts) * network.shares):
        entry.links[count] = link
        count += entry.counts[link] > 0
    entry.link_count = count


@step
def _measure_promise(network: Network, uplink: Uplink, clusters: Clusters, entry: Admission, tuning: Tuning) -> None:
    """Υ (30) of the offered stations."""
    frame = uplink.frame_of[entry.candidate]
    channel, sources, count = uplink.channel[frame], uplink.sources[frame], uplink.streams * (clusters.order > 0)
    hear_own(uplink, clusters, sources, entry.heard)
    for station in range(len(entry.offered)):
        added = 0.0
        for i in range(network.first_antenna[station], network.first_antenna[station + entry.offered[station]]):
            residual = channel[i, entry.candidate] + entry.part[0] * channel[i, entry.gone]
            residual -= overlap(sources[i, :count], entry.heard)
            gone = entry.gone_power * squared(channel[i, entry.gone])
            added += tuning.gain_factor * squared(residual) / max(uplink.diagonal[frame, i] - gone, TINY)
        entry.promise[station] = added


@step
def _opens(network: Network, point: Point, entry: Admission, trunk: int, station: int) -> bool:
    """Whether a station costs no more once a multicast trunk is paid for. Slack counts only behind one with a price."""
    opens, size = network.stream_overhead[station] == 0, len(stations_of(network, trunk))
    for link in links_of(network, station):
        paid = link == trunk or entry.counts[link] > 0 or len(stations_of(network, link)) > size
        slack = point.fronthaul_price[link] == 0 and entry.slack[link] > (entry.counts[link] + 1) * entry.rate
        opens &= (network.multicast[link] and paid) or (slack and point.fronthaul_price[trunk] > 0)
    return bool(opens)


@step
def _list_offer(network: Network, point: Point, entry: Admission, link: int) -> int:
    """List the stations of a link's offer after those that have joined. Returns where the list ends."""
    end = entry.joined
    for station in stations_of(network, link):
        if entry.offered[station] and (link == station or _opens(network, point, entry, link, station)):
            entry.joining[end], end = station, end + 1
    return end


@step
def _offer_gain(
    network: Network, point: Point, entry: Admission, end: int, added: float, worth: float, reach: float
) -> float:
    """(30) for the listed offer, or while the candidate has no rate (29), where `reach` is exp(r) on free links."""
    count, weight, rate = 0, entry.weight, entry.rate or min(math.log(reach), network.most_rate)
    for station in entry.joining[entry.joined : end]:
        for link in links_of(network, station):
            if entry.further[link] == 0:
                entry.offer_links[count], count = link, count + 1
            entry.further[link] += 1
            entry.further_overheads[link] += network.stream_overhead[station]
    for link in entry.offer_links[: count * (entry.rate == 0)]:
        copies = copies_on(network, link, entry.counts[link] + entry.further[link])
        room = entry.slack[link] + entry.elasticity[link] * (weight / copies - point.fronthaul_price[link])
        room = min(network.capacity[link], room) - entry.overheads[link] - entry.further_overheads[link]
        rate = min(rate, max(room, 0.0) / copies)
    gain = worth * math.log1p(added * entry.cost) if entry.rate else weight * (rate - math.expm1(rate) / reach)
    for link in entry.offer_links[:count]:
        held, overhead = entry.counts[link], entry.overheads[link]
        more = overhead + entry.further_overheads[link]
        gain -= cost_on(network, point, entry, link, held + entry.further[link], rate, more)
        gain += cost_on(network, point, entry, link, held, rate, overhead) if held else 0.0
        entry.further[link] = entry.further_overheads[link] = 0
    return gain


@step
def best_offer(network: Network, point: Point, entry: Admission, slope: float, tuning: Tuning) -> int:
    """The link whose offer seems to gain most over its congestion cost, or nobody."""
    weight, best, stations = entry.weight, NOBODY, len(entry.offered)
    most = tuning.tolerance * weight * min(entry.rate, 1.0)
    worth = slope * entry.power / (TINY - math.expm1(-entry.rate))
    for link in range(len(entry.counts)):
        added = entry.promise[link] if link < stations else 0.0
        if network.multicast[link]:
            for station in entry.joining[entry.joined : _list_offer(network, point, entry, link)]:
                added += entry.promise[station]
        reach = 1.0 if entry.rate else max((added + 1 / entry.cost) * weight / (slope * network.snr_gap), 1.0)
        # These bound the gain, and spare most logarithms.
        if added > 0 and (worth * added * entry.cost if entry.rate else weight * (reach - 1)) > most:
            gain = _offer_gain(network, point, entry, _list_offer(network, point, entry, link), added, worth, reach)
            if gain > most:
                best, most = link, gain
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
    wanted: int,
) -> None:
    """Add offers to the candidate's cluster until it has `wanted` more antennas, and keep as many as gain most."""
    kept, entry.joined, bar = 0, 0, -math.inf
    best = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    while True:
        _list_links(network, entry)
        cost_cluster(network, uplink, clusters, freedom, entry)
        choose_rate(network, point, entry, slope)
        if entry.value - slope * entry.power > bar:
            best = entry.cost, entry.self_noise, entry.rate_bound, entry.rate, entry.value, entry.power
            kept = entry.joined
            bar = entry.value - slope * entry.power + tuning.tolerance * entry.weight * min(entry.rate, 1.0)
        if wanted <= 0 or (bar > 0 and entry.joined > kept):
            break
        _measure_promise(network, uplink, clusters, entry, tuning)
        link = best_offer(network, point, entry, slope, tuning)
        if link == NOBODY:
            break
        end = _list_offer(network, point, entry, link)
        for station in entry.joining[entry.joined : end]:
            entry.cluster[station], entry.offered[station] = True, False
            wanted -= network.first_antenna[station + 1] - network.first_antenna[station]
        entry.joined = end
    for station in entry.joining[kept : entry.joined]:
        entry.cluster[station] = False
    if kept < entry.joined:
        _list_links(network, entry)
    entry.cost, entry.self_noise, entry.rate_bound, entry.rate, entry.value, entry.power = best
