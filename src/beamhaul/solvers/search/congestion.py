"""What the present streams lose when their beams get dearer, or when their fronthaul links must carry more."""

import math

from beamhaul.model.arrays import FloatArray
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.records import Record, array
from beamhaul.solvers.search.links import copies_on, count_stations, links_of, port_load, price_at
from beamhaul.solvers.search.state import Downlink, Network, Point, Uplink

# A fronthaul link with less elasticity than this has nobody that could give way.
RIGID = 1e-9


class Congestion(Record):
    unit_cost: FloatArray = array(float, "stream")
    """J"""
    strength: FloatArray = array(float, "stream")
    """ν / Γ"""
    worth: FloatArray = array(float, "stream")
    """a, the stream's weight less the prices of its fronthaul links and its cap."""
    paid: FloatArray = array(float, "stream")
    """Those prices."""
    spare: FloatArray = array(float, "stream")
    """R − r"""
    stream_elasticity: FloatArray = array(float, "stream")
    """The rate that a stream gives up for a unit of a fronthaul link's price."""
    bit_elasticity: FloatArray = array(float, "antenna")
    """The bits that a quantizer does."""
    counts: FloatArray = array(float, "stream", "link")
    """The stations behind the link that get the stream's data."""
    overheads: FloatArray = array(float, "stream", "link")
    """The stream's, to those stations."""
    elasticity: FloatArray = array(float, "link")
    """φ, that of its streams and quantizers together."""
    slack: FloatArray = array(float, "link")
    price: FloatArray = array(float, "link")
    """μ, as it was at the scan."""


@kernel
def measure_congestion(
    network: Network, point: Point, uplink: Uplink, downlink: Downlink, congestion: Congestion, stiffness: float
) -> None:
    links = len(network.capacity)
    for link in range(links):
        elasticity = congestion.elasticity[link] = network.fronthaul_elasticity[link]
        congestion.price[link] = point.fronthaul_price[link]
        supply = network.fronthaul_supply[link] + elasticity * point.fronthaul_price[link]
        congestion.slack[link] = (supply if elasticity > 0 else network.capacity[link]) - uplink.stream_overheads[link]
    for i in range(len(point.bits)):
        station, bits = network.station_of[i], point.bits[i] if point.bits[i] < math.inf else 0.0
        elasticity = network.sample_cost * math.tanh(bits / 2) / (price_at(network, congestion.price, station) + RIGID)
        congestion.bit_elasticity[i] = 0.0 if network.whole_widths or bits <= network.least_bits else elasticity
        for link in links_of(network, station):
            congestion.slack[link] -= port_load(network, i, bits)
            congestion.elasticity[link] += congestion.bit_elasticity[i]
    for k in range(uplink.streams):
        user, paid, rate, counts = (
            uplink.user_of[k],
            0.0,
            min(downlink.rate[k], network.most_rate),
            congestion.counts[k],
        )
        count_stations(network, point.shared[user], counts, congestion.overheads[k])
        for link in range(links * network.shares):
            if counts[link]:
                paid += copies_on(network, link, counts[link]) * point.fronthaul_price[link]
                rate = min(rate, point.delivered[user])
        weight, downlink.delivered[k], congestion.spare[k] = network.weights[user], rate, downlink.rate[k] - rate
        congestion.unit_cost[k] = downlink.unit_cost[k]
        congestion.strength[k] = downlink.uplink_power[k] / network.snr_gap
        congestion.stream_elasticity[k] = 1 / (max(weight - paid, 0.0) + stiffness * weight)
        paid += point.cap_price[user]
        congestion.paid[k], congestion.worth[k] = min(paid, weight), max(weight - paid, 0.0)
        for link in range(links * network.shares):
            copies = copies_on(network, link, counts[link])
            congestion.slack[link] -= rate * copies
            congestion.elasticity[link] += congestion.stream_elasticity[k] * copies * copies
    for link in range(links):
        congestion.slack[link] = max(congestion.slack[link], 0.0)


@step
def loss(congestion: Congestion, k: int, cost: float) -> tuple[float, float]:
    """What stream k loses if its unit cost becomes `cost` (26), and the slope of that."""
    strength, before = congestion.strength[k], congestion.unit_cost[k]
    kept = (cost + strength) * before / ((before + strength) * cost)
    drop = 6 * (1 - kept) / (1 + kept + 4 * math.sqrt(kept))  # −log(kept) by Simpson's rule, which vectorises.
    short = max(drop - congestion.spare[k], 0.0)
    part = short / (1 + short)
    slope = (congestion.worth[k] + congestion.paid[k] * part * (2 - part)) * strength / (cost * (cost + strength))
    return congestion.worth[k] * drop + congestion.paid[k] * short * part, slope


@step
def congestion_cost(price: float, slack: float, elasticity: float, load: float) -> float:
    """What the others on a fronthaul link lose if it must carry `load` more (27)."""
    after, before = max(load - slack, -price * elasticity), max(-slack, -price * elasticity)
    return (after - before) * (price + (after + before) / (2 * elasticity + RIGID))
