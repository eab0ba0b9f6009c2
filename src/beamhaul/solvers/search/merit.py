"""The limits with their prices, and what a point is worth: as the ascent estimates it, and if made feasible."""

import math

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.records import Record, array, number
from beamhaul.solvers.search.links import bit_load, links_of
from beamhaul.solvers.search.state import TINY, Downlink, Network, Point, Uplink
from beamhaul.solvers.search.tuning import Tuning


class Constraints(Record):
    """The rows of (16): the power limits, their priced total, each r ≤ R, the fronthaul, the caps and the bounds."""

    first_rate: int = number(int)
    first_fronthaul: int = number(int)
    first_cap: int = number(int)
    first_bound: int = number(int)
    members: IntArray = array(int, "constraint", "stream")
    """The streams whose delivered rate counts in the row. One without shared links or a cap has r = R."""
    copies: FloatArray = array(float, "constraint", "stream")
    """How often each of them does."""
    member_count: IntArray = array(int, "constraint")
    excess: FloatArray = array(float, "constraint")
    """By how much the row is broken, without its members' rates."""
    price: FloatArray = array(float, "constraint")
    """λ, 0, a, μ, the caps' and 0"""
    least_price: FloatArray = array(float, "constraint")
    new_price: FloatArray = array(float, "constraint")
    compliance: FloatArray = array(float, "constraint")
    """s, the excess that a unit rise of the price removes by itself."""
    own_compliance: FloatArray = array(float, "limit")
    """The same for the power limits, without the elasticity of other subbands."""
    price_change: FloatArray = array(float, "limit")
    """That of the last step."""
    caution: float = number(float)
    """γ of (12). It grows by 1 whenever the prices of power turn back, and the damping with its square."""
    price_floor: float = number(float)
    """ε"""
    above_floor: FloatArray = array(float, "limit")
    """λ − ε, the weight of each power limit in their total."""
    fixed_noise: FloatArray = array(float, "limit")
    """The power that fixed codebooks take."""
    stride: FloatArray = array(float, "stream")
    """σ, how far a delivered rate moves for a unit of gain per nat."""
    first_delivered: FloatArray = array(float, "stream")
    wanted: FloatArray = array(float, "stream")
    """The delivered rate at the end of the step."""


@step
def _join(rows: Constraints, row: int, k: int, once: bool) -> bool:
    """Count the latest stream's rate in a row. False if it counts there only `once`, and does so already."""
    last = rows.member_count[row] - 1
    if last >= 0 and rows.members[row, last] == k:
        rows.copies[row, last] += not once
        return not once
    rows.members[row, last + 1], rows.copies[row, last + 1], rows.member_count[row] = k, 1.0, last + 2
    return True


@step
def _data_load(rows: Constraints, row: int, delivered: FloatArray) -> float:
    load = 0.0
    for m in range(rows.member_count[row]):
        load += rows.copies[row, m] * delivered[rows.members[row, m]]
    return load


@kernel
def price_rates(
    network: Network, point: Point, uplink: Uplink, downlink: Downlink, rows: Constraints, tuning: Tuning
) -> None:
    """Lay out the rows, list their members, and price the fronthaul links and the rates."""
    rates = rows.first_rate = len(point.power_price) + 1
    fronthaul = rows.first_fronthaul = rates + uplink.streams
    caps = rows.first_cap = fronthaul + len(point.fronthaul_price)
    rows.first_bound = caps + uplink.streams * (network.most_rate < math.inf)
    for row in range(len(rows.price)):
        rows.price[row] = rows.least_price[row] = rows.compliance[row] = rows.member_count[row] = 0
    for link in range(len(point.fronthaul_price)):
        rows.price[fronthaul + link] = point.fronthaul_price[link]
        rows.compliance[fronthaul + link] = network.fronthaul_elasticity[link]
    for k in range(uplink.streams):
        user, row, nats = uplink.user_of[k], rates + k, 1.0
        weight = price = network.weights[user]
        for station in range(point.shared.shape[1] * network.shares):
            if point.shared[user, station]:
                _join(rows, row, k, True)
                for link in links_of(network, station):
                    price -= _join(rows, fronthaul + link, k, network.multicast[link]) * point.fronthaul_price[link]
                    nats = min(nats, network.capacity[link])
        if rows.first_bound > caps:
            _join(rows, row, k, True)
            _join(rows, caps + k, k, True)
            rows.price[caps + k], rows.excess[caps + k] = point.cap_price[user], -network.cap[user]
            price, nats = price - point.cap_price[user], min(nats, network.cap[user])
        rows.price[row], rows.stride[k] = max(price, 0.0), nats / weight
        rows.compliance[row] = tuning.compliance * rows.stride[k] * rows.member_count[row]
        rows.first_delivered[k] = rows.wanted[k] = min(point.delivered[user], downlink.rate[k], network.cap[user])


@kernel
def price_powers(
    network: Network, point: Point, uplink: Uplink, downlink: Downlink, rows: Constraints, tuning: Tuning
) -> None:
    """Each power limit's price, how far it may fall, and its compliance as the beams leave it (12)."""
    limits, count, worth, total = len(point.power_price), uplink.streams, TINY, 0.0
    for k in range(count):
        worth += network.weights[uplink.user_of[k]] * min(downlink.rate_slope[k], rows.first_delivered[k] + TINY)
    worth = network.worth if network.pooled else worth
    rows.price_floor = tuning.least_price * worth / limits
    for port in range(uplink.quantizers * network.feeds_back):  # The errors that are fed in retreat as beams do.
        retreat = downlink.fed[port] * (1 + uplink.noise_ratio[port]) ** 2 * uplink.port_diagonal[port]
        rows.compliance[network.limit_of[uplink.antenna_of[port]]] += retreat
    for row in range(limits):
        used, retreat = downlink.sent[row] + TINY, rows.compliance[row]
        price = point.power_price[row] * (limits < len(point.bits))
        for k in range(count):
            energy, own = downlink.energy[row, k], downlink.retreat[row, k]
            retreat += downlink.signal[k] * own * (1 - price * energy / downlink.unit_cost[k])
        retreat *= (1 + math.sqrt(used)) / used
        rows.own_compliance[row] = rows.caution * retreat + tuning.compliance * count / worth
        rows.compliance[row] = rows.own_compliance[row] + network.power_elasticity[row]
        rows.price[row] = point.power_price[row]
        rows.least_price[row] = max(rows.price_floor, rows.price[row] / 2)
        rows.above_floor[row] = 0.0 if network.pooled else max(rows.price[row] - rows.price_floor, 0.0)
        total += rows.above_floor[row]
    rows.least_price[limits], rows.compliance[limits] = -1 / 2, tuning.compliance * total


@kernel
def appraise(
    network: Network, point: Point, uplink: Uplink, downlink: Downlink, rows: Constraints, length: float
) -> tuple[float, float, float]:
    """Deliver the rates of a part of the step, as far as the fronthaul links carry them, and measure each excess.

    Returns the terms of the merit (13): the weighted sum rate, the charge for the limits, and the part of that charge
    which the floor of the prices makes up.
    """
    limits, delivered, value, floor_charge = len(point.power_price), downlink.delivered, 0.0, 0.0
    charge = -network.credit
    for k in range(uplink.streams):
        delivered[k] = rows.first_delivered[k] + length * (max(rows.wanted[k], 0.0) - rows.first_delivered[k])
        if rows.member_count[rows.first_rate + k] == 0 or downlink.signal[k] == 0:
            delivered[k] = downlink.rate[k]
        delivered[k] = min(delivered[k], network.cap[uplink.user_of[k]])
        rows.excess[rows.first_rate + k] = -downlink.rate[k]
    for row in range(limits):
        rows.excess[row] = (
            downlink.sent[row] - network.power_supply[row] - network.power_elasticity[row] * rows.price[row]
        )
        charge += network.power_elasticity[row] * rows.price[row] ** 2 / 2
    for link in range(len(point.fronthaul_price)):
        row, elasticity = rows.first_fronthaul + link, network.fronthaul_elasticity[link]
        held = uplink.stream_overheads[link] + (bit_load(network, point, link) if network.compresses else 0.0)
        load, room = _data_load(rows, row, delivered), network.capacity[link] - held
        for m in range(rows.member_count[row] * (load > room and elasticity == 0)):
            delivered[rows.members[row, m]] *= max(room, 0.0) / (load + TINY)
        rows.excess[row] = (
            held - network.fronthaul_supply[link] - elasticity * rows.price[row] if elasticity > 0 else -room
        )
    charge += _fronthaul_cost(network, point, downlink, rows) if network.pooled else 0.0
    rows.excess[limits] = 0.0
    for row in range(limits):
        rows.excess[limits] += rows.above_floor[row] * rows.excess[row]
        floor_charge += rows.price_floor * rows.excess[row]
    for k in range(uplink.streams):
        value += network.weights[uplink.user_of[k]] * delivered[k]
    for row in range(rows.first_fronthaul):
        excess, compliance, price = rows.excess[row], rows.compliance[row], rows.price[row]
        if compliance > 0:
            excess += delivered[row - rows.first_rate] if row > limits else 0.0
            change = max(excess / compliance, rows.least_price[row] - price)
            charge += (price + change) * excess - compliance * change * change / 2
    return value, charge, floor_charge


@step
def _fronthaul_cost(network: Network, point: Point, downlink: Downlink, rows: Constraints) -> float:
    """What the other subbands lose by the load on the fronthaul links that are elastic (33)."""
    cost = 0.0
    for link in range(len(point.fronthaul_price)):
        row, elasticity = rows.first_fronthaul + link, network.fronthaul_elasticity[link]
        bought = rows.excess[row] + elasticity * rows.price[row] + _data_load(rows, row, downlink.delivered)
        cost += max(bought, 0.0) ** 2 / (2 * elasticity) if elasticity > 0 else 0.0
    return cost


@kernel
def pooled_value(network: Network, point: Point, uplink: Uplink, downlink: Downlink, rows: Constraints) -> float:
    """The weighted sum rate, less what the other subbands lose by its power and its loads (33)."""
    value = network.credit - _fronthaul_cost(network, point, downlink, rows)
    for row in range(len(point.power_price)):
        elasticity = network.power_elasticity[row]
        bought = rows.excess[row] + elasticity * rows.price[row]
        price = max(bought / elasticity, rows.price_floor)
        value -= price * bought - elasticity * price * price / 2
    for k in range(uplink.streams):
        value += network.weights[uplink.user_of[k]] * min(downlink.delivered[k], downlink.rate[k])
    return value


@kernel
def feasible_value(network: Network, uplink: Uplink, downlink: Downlink, rows: Constraints) -> tuple[float, float]:
    """The weighted sum rate once all signals are scaled alike to the most that the limits allow (20); that scale."""
    scale, fixed, value = 1 / TINY, rows.fixed_noise, 0.0
    for limit in range(len(fixed)):
        fixed[limit] = 0.0
    for port in range(uplink.quantizers * network.fixed_codebook):
        fixed[network.limit_of[uplink.antenna_of[port]]] += uplink.noise_ratio[port]
    for limit in range(len(fixed)):
        # Where next to nothing is sent, this difference is mostly rounding, which must not pass for room.
        scale = min(scale, (1 - fixed[limit]) / (max(downlink.sent[limit] - fixed[limit], 0.0) + 1e-14))
    for k in range(uplink.streams * (scale > 0)):
        interference = downlink.floor[k] / scale + max(downlink.interference[k] - downlink.floor[k], 0.0)
        rate = math.log1p(downlink.signal[k] / (network.snr_gap * interference))
        shares = rows.member_count[rows.first_rate + k]
        value += network.weights[uplink.user_of[k]] * (min(rate, downlink.delivered[k]) if shares else rate)
    return value, scale
