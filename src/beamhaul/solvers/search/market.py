"""What the present streams lose when their beams get dearer, or when their links must carry more."""

import math

from beamhaul.model.arrays import FloatArray
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.records import Record, array
from beamhaul.solvers.search.state import Downlink, Network, Point, Uplink

# A link with less flex than this has nobody that could give way.
RIGID = 1e-9


class Market(Record):
    unit_cost: FloatArray = array(float, "stream")
    """J"""
    strength: FloatArray = array(float, "stream")
    """ν / Γ"""
    worth: FloatArray = array(float, "stream")
    """a, the stream's weight less the prices of its links and its cap."""
    paid: FloatArray = array(float, "stream")
    """Those prices."""
    spare: FloatArray = array(float, "stream")
    """R − r"""
    stream_flex: FloatArray = array(float, "stream")
    """The rate that a stream gives up for a unit of a link's price."""
    bit_flex: FloatArray = array(float, "antenna")
    """The bits that a quantizer does."""
    flex: FloatArray = array(float, "station")
    """φ, their sum."""
    slack: FloatArray = array(float, "station")


@kernel
def open_market(
    network: Network, point: Point, uplink: Uplink, downlink: Downlink, market: Market, stiffness: float
) -> None:
    for station in range(len(network.capacity)):
        give = market.flex[station] = network.link_give[station]
        supply = network.link_supply[station] + give * point.link_price[station]
        market.slack[station] = supply if give > 0 else network.capacity[station]
    for i in range(len(point.bits)):
        station, bits = network.station_of[i], point.bits[i] if point.bits[i] < math.inf else 0.0
        flex = network.sample_cost * math.tanh(bits / 2) / (point.link_price[station] + RIGID)
        market.bit_flex[i] = 0.0 if network.whole_widths or bits <= network.least_bits else flex
        market.slack[station] -= bits * network.sample_cost
        market.flex[station] += market.bit_flex[i]
    for k in range(uplink.streams):
        user, paid, rate = uplink.user_of[k], 0.0, min(downlink.rate[k], network.most_rate)
        for station in range(len(network.capacity) * network.shares):
            if point.shared[user, station]:
                paid, rate = paid + point.link_price[station], min(rate, point.delivered[user])
        weight, downlink.delivered[k], market.spare[k] = network.weights[user], rate, downlink.rate[k] - rate
        market.unit_cost[k], market.strength[k] = downlink.unit_cost[k], downlink.uplink_power[k] / network.snr_gap
        market.stream_flex[k] = 1 / (max(weight - paid, 0.0) + stiffness * weight)
        paid += point.cap_price[user]
        market.paid[k], market.worth[k] = min(paid, weight), max(weight - paid, 0.0)
        for station in range(len(network.capacity) * network.shares):
            market.slack[station] -= rate * point.shared[user, station]
            market.flex[station] += market.stream_flex[k] * point.shared[user, station]
    for station in range(len(network.capacity)):
        market.slack[station] = max(market.slack[station], 0.0)


@step
def loss(market: Market, k: int, cost: float) -> tuple[float, float]:
    """What stream k loses if its unit cost becomes `cost` (26), and the slope of that."""
    strength, before = market.strength[k], market.unit_cost[k]
    kept = (cost + strength) * before / ((before + strength) * cost)
    drop = 6 * (1 - kept) / (1 + kept + 4 * math.sqrt(kept))  # −log(kept) by Simpson's rule, which vectorises.
    short = max(drop - market.spare[k], 0.0)
    bite = short / (1 + short)
    slope = (market.worth[k] + market.paid[k] * bite * (2 - bite)) * strength / (cost * (cost + strength))
    return market.worth[k] * drop + market.paid[k] * short * bite, slope


@step
def rent(price: float, slack: float, flex: float, load: float) -> float:
    """What the others on a link lose if it must carry `load` more (27)."""
    after, before = max(load - slack, -price * flex), max(-slack, -price * flex)
    return (after - before) * (price + (after + before) / (2 * flex + RIGID))
