"""One Newton step in the signal powers, the bits and the delivered rates, with the prices that hold it to limits."""

import math

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.solvers.algebra import (
    LEFT,
    NON_UNIT,
    PLAIN,
    TRANSPOSED,
    UPPER,
    add_multiple,
    dot,
    dpotrf,
    dtrmm,
    dtrtri,
    multiply_real,
)
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.records import Record, array, number
from beamhaul.solvers.search.links import links_of, port_load, price_at, stations_of
from beamhaul.solvers.search.merit import Constraints
from beamhaul.solvers.search.state import MOST_BITS, NOBODY, TINY, Downlink, Network, Point, Uplink
from beamhaul.solvers.search.tuning import Tuning

# Hildreth's method reaches a bound only nearly. A stream that keeps less than this part of its rate has reached it.
_VANISHED = 1e-3


class Model(Record):
    """The quadratic program (16). Its variables are each stream's log p, then one log κ for each station's ports."""

    variables: int = number(int)
    variable_of: IntArray = array(int, "port")
    """Nobody, if its bits are not free."""
    origin_rate: FloatArray = array(float, "stream")
    """R, where the step begins."""
    origin_signal: FloatArray = array(float, "stream")
    origin_bits: FloatArray = array(float, "port")
    bit_slope: FloatArray = array(float, "port")
    """1 − exp(−b), the bits that a quantizer sheds as its log κ rises (14)."""
    free: IntArray = array(int, "port")
    """Room to list those of a station that are."""
    shift: FloatArray = array(float, "port")
    """How much further its log κ goes than the common one."""
    worth: FloatArray = array(float, "stream")
    """a f, what a stream loses to a relative rise of its interference."""
    noise_cost: FloatArray = array(float, "port")
    """What a unit of the quantization noise costs, which is h / q."""
    share: FloatArray = array(float, "variable", "stream")
    """Ξ, the part of a stream's interference that grows with the variable."""
    weighted_share: FloatArray = array(float, "variable", "stream")
    curvature: FloatArray = array(float, "variable", "variable")
    """Q in its lower triangle; then the inverse of its Cholesky factor."""
    slopes: FloatArray = array(float, "constraint", "variable")
    """Those of the rows; then the same in coordinates where Q is the identity."""
    length: FloatArray = array(float, "constraint")
    """Their squared lengths."""
    response: FloatArray = array(float, "constraint")
    """The excess that a unit rise of the row's price removes in all; 0 if the price is fixed."""
    whitened_step: FloatArray = array(float, "variable")
    step: FloatArray = array(float, "variable")


@step
def _even_out(downlink: Downlink, model: Model, ports: IntArray) -> None:
    """Shift bits among the free quantizers of a station until all have the same price (19), at the same load."""
    total = weighted = 0.0
    for port in ports:
        slope = model.bit_slope[port]
        model.shift[port] = -math.log(model.noise_cost[port] * downlink.quantization_noise[port] / slope + TINY)
        total, weighted = total + slope / (2 - slope), weighted + model.shift[port] * slope / (2 - slope)
    for port in ports:
        model.shift[port] = (model.shift[port] - weighted / total) / (2 - model.bit_slope[port])


@step
def _is_full_of_bits(network: Network, rows: Constraints, link: int) -> bool:
    """Whether a link is the sole one of its stations, is rigid and carries no data."""
    empty = rows.member_count[rows.first_fronthaul + link] == 0
    return bool(network.sole[link] and empty and network.fronthaul_elasticity[link] == 0)


@step
def _price_of_bits(network: Network, uplink: Uplink, downlink: Downlink, model: Model, link: int) -> float:
    """(19)"""
    cost, load = 0.0, TINY
    for station in stations_of(network, link):
        for port in uplink.port_of[network.first_antenna[station] : network.first_antenna[station + 1]]:
            if port != NOBODY and uplink.noise_ratio[port] > 0:
                cost += model.noise_cost[port] * downlink.quantization_noise[port]
                load += model.bit_slope[port] * network.sample_cost
    return cost / load


@kernel
def choose_variables(
    network: Network, point: Point, uplink: Uplink, downlink: Downlink, rows: Constraints, model: Model
) -> None:
    """The variables, and their shares of the interference (14). Fronthaul that only compresses gets its price (19)."""
    count = size = uplink.streams
    per_interference, harm = model.step[:count], model.whitened_step[:count]
    for k in range(count):
        model.worth[k] = rows.price[rows.first_rate + k] * downlink.rate_slope[k]
        model.origin_rate[k], model.origin_signal[k] = downlink.rate[k], downlink.signal[k]
        per_interference[k], harm[k] = 1 / downlink.interference[k], model.worth[k] / downlink.interference[k]
        for j in range(count):
            model.share[j, k] = downlink.coupling[k, j] * downlink.signal[j] * per_interference[k]
    for port in range(uplink.quantizers):
        model.variable_of[port], model.origin_bits[port] = NOBODY, point.bits[uplink.antenna_of[port]]
        model.bit_slope[port] = -math.expm1(-model.origin_bits[port])
        model.noise_cost[port] = downlink.noise_price[port] + dot(harm, uplink.noise_gain[port])
    prices = rows.price[rows.first_fronthaul : rows.first_cap]
    for station in range(len(uplink.compressed) * (uplink.quantizers > 0)):
        price, whole_link, free = price_at(network, prices, station), math.inf, 0
        for link in links_of(network, station):
            whole_link = network.capacity[link] if _is_full_of_bits(network, rows, link) else whole_link
        for port in uplink.port_of[network.first_antenna[station] : network.first_antenna[station + 1]]:
            if port != NOBODY and uplink.noise_ratio[port] > 0:
                cost, bits = model.noise_cost[port] * downlink.quantization_noise[port], model.origin_bits[port]
                load = model.bit_slope[port] * network.sample_cost
                alone = port_load(network, uplink.antenna_of[port], bits) >= whole_link * (1 - 1e-12)
                at_end = bits >= network.most_bits if cost > price * load else bits <= network.least_bits
                if not (alone or at_end or network.whole_widths):
                    model.variable_of[port], model.free[free], free = size, port, free + 1
        if free:
            _even_out(downlink, model, model.free[:free])
            share = model.share[size, :count]
            for k in range(count):
                share[k] = 0.0
            for port in model.free[:free]:
                add_multiple(share, downlink.quantization_noise[port], uplink.noise_gain[port])
            for k in range(count):
                share[k] *= per_interference[k]
            size += 1
    for link in range(len(prices)):
        if _is_full_of_bits(network, rows, link):
            prices[link] = _price_of_bits(network, uplink, downlink, model, link)
    model.variables = size


@kernel
def set_curvature(
    network: Network, uplink: Uplink, downlink: Downlink, rows: Constraints, model: Model, damping: float
) -> None:
    """Q (15), with its damping."""
    count, size, curvature, worth = uplink.streams, model.variables, model.curvature, model.worth
    for v in range(size):
        share, weighted = model.share[v], model.weighted_share[v]
        for k in range(count):
            weighted[k] = -worth[k] * share[k]
    multiply_real(curvature, model.share, PLAIN, model.weighted_share, TRANSPOSED, size, count, size)
    for k in range(count):
        cost = downlink.signal[k] * downlink.power_cost[k] + dot(worth[:count], model.share[k])
        scale = cost + network.weights[uplink.user_of[k]] * downlink.rate_slope[k]
        curvature[k, k] += cost + damping * scale + TINY
    for port in range(uplink.quantizers):
        v = model.variable_of[port]
        if v != NOBODY:
            cost, slope = model.noise_cost[port] * downlink.quantization_noise[port], model.bit_slope[port]
            row, caused = curvature[v], downlink.noise_caused[port]
            for k in range(count):
                row[k] += model.noise_cost[port] * caused[k] * downlink.signal[k]
            station = network.station_of[uplink.antenna_of[port]]
            fronthaul_price = price_at(network, rows.price[rows.first_fronthaul :], station)
            scale = cost + fronthaul_price * slope * network.sample_cost + rows.price_floor
            row[v] += cost * (2 - slope) + damping * scale


@kernel
def set_slopes(network: Network, uplink: Uplink, downlink: Downlink, rows: Constraints, model: Model) -> None:
    """The slopes of the rows (14). A step may end a stream, or halve a quantizer's bits, but no more."""
    count, size, slopes, bounds = uplink.streams, model.variables, model.slopes, rows.first_bound
    for row in range(bounds + size):
        for v in range(size):
            slopes[row, v] = 0.0
    for limit in range(len(downlink.sent)):
        for k in range(count):
            slopes[limit, k] = downlink.energy[limit, k] * downlink.signal[k]
    for k in range(count):
        slope, rate = downlink.rate_slope[k], slopes[rows.first_rate + k]
        for v in range(size):
            rate[v] = slope * model.share[v, k]
        rate[k] -= slope
        slopes[bounds + k, k], rows.excess[bounds + k] = -1.0, -(downlink.rate[k] + TINY) / (slope + TINY)
    for v in range(count, size):
        slopes[bounds + v, v], rows.excess[bounds + v] = 1.0, 0.0
    for port in range(uplink.quantizers):
        i, v, bits = uplink.antenna_of[port], model.variable_of[port], model.origin_bits[port]
        caused = downlink.noise_caused[port]
        for limit in range(network.first_limit[i], network.last_limit[i]):
            power, part = slopes[limit], uplink.footprint[i, limit - network.first_limit[i]]
            for k in range(count):
                power[k] += caused[k] * downlink.signal[k] * part
            if v != NOBODY:
                power[v] += downlink.quantization_noise[port] * part
        if v != NOBODY:
            for link in links_of(network, network.station_of[i]):
                slopes[rows.first_fronthaul + link, v] -= model.bit_slope[port] * network.sample_cost
            spare = min(bits / 2, max(bits - network.least_bits, 0.0))
            rows.excess[bounds + v] = min(rows.excess[bounds + v], -spare / model.bit_slope[port])
    for limit in range(len(downlink.sent)):
        add_multiple(slopes[rows.first_rate - 1, :size], rows.above_floor[limit], slopes[limit])


@kernel
def whiten(rows: Constraints, model: Model) -> bool:
    """Change to coordinates in which the curvature is the identity. False if a number was not finite."""
    size, factor, slopes, width = model.variables, model.curvature, model.slopes, len(model.curvature)
    if dpotrf((UPPER, size, factor, width, 0)) != 0:
        return False
    dtrtri((UPPER, NON_UNIT, size, factor, width, 0))
    dtrmm((LEFT, UPPER, TRANSPOSED, NON_UNIT, size, rows.first_cap, 1.0, factor, width, slopes, width))
    for v in range(size):
        bound, sign = slopes[rows.first_bound + v], slopes[rows.first_bound + v, v]
        for a in range(v, size):
            bound[a] = sign * factor[a, v]
    return True


@step
def _raise_price(rows: Constraints, model: Model, row: int, change: float) -> None:
    rows.new_price[row] += change
    slopes, whitened_step = model.slopes[row], model.whitened_step
    for v in range(model.variables * (model.length[row] > 0)):
        whitened_step[v] -= change * slopes[v]
    for m in range(rows.member_count[row]):
        rows.wanted[rows.members[row, m]] -= rows.stride[rows.members[row, m]] * rows.copies[row, m] * change


@kernel
def find_step(
    network: Network, uplink: Uplink, downlink: Downlink, rows: Constraints, model: Model, tuning: Tuning
) -> None:
    """Solve the quadratic program by Hildreth's method, which sets one price at a time (17)."""
    size, count, whitened_step = model.variables, rows.first_bound + model.variables, model.whitened_step
    for v in range(size):
        whitened_step[v] = model.step[v] = 0.0
    for k in range(uplink.streams):
        rows.first_delivered[k] = downlink.delivered[k]
        rows.wanted[k] = downlink.delivered[k] + rows.stride[k] * network.weights[uplink.user_of[k]]
    for row in range(count):
        model.length[row] = dot(model.slopes[row, :size], model.slopes[row])
        response = model.length[row] + rows.compliance[row]
        for m in range(rows.member_count[row]):
            response += rows.stride[rows.members[row, m]] * rows.copies[row, m] ** 2
        fixed = rows.first_rate <= row < rows.first_fronthaul and rows.member_count[row] == 0
        model.response[row], rows.new_price[row] = 0.0 if fixed else response, 0.0
        _raise_price(rows, model, row, rows.price[row])
    for sweep in range(tuning.sweeps):
        for row in range(count):
            price, least = rows.new_price[row], rows.least_price[row]
            # A row that is slack mostly stays so, and is looked at less often.
            if model.response[row] > 0 and (price > least or sweep % 3 == 0):
                excess = rows.excess[row] - rows.compliance[row] * (price - rows.price[row])
                excess += dot(whitened_step[: size * (model.length[row] > 0)], model.slopes[row])
                for m in range(rows.member_count[row]):
                    excess += max(rows.wanted[rows.members[row, m]], 0.0) * rows.copies[row, m]
                _raise_price(rows, model, row, max(excess / model.response[row], least - price))
    for a in range(size):
        for v in range(a + 1):
            model.step[v] += model.curvature[a, v] * whitened_step[a]


@kernel
def take_step(network: Network, point: Point, uplink: Uplink, downlink: Downlink, model: Model, length: float) -> None:
    """Go a part of the way, on the path where bits, and each rate at its old interference, change evenly (18)."""
    for k in range(uplink.streams):
        origin = model.origin_rate[k]
        if origin > 0:
            rate = origin - math.expm1(-origin) * model.step[k] * length
            rate = min(rate, MOST_BITS) if rate > _VANISHED * origin else 0.0
            downlink.signal[k] = model.origin_signal[k] * math.expm1(rate) / math.expm1(origin)
    for port in range(uplink.quantizers):
        v = model.variable_of[port]
        if v != NOBODY:
            origin = model.origin_bits[port]
            bits = origin - model.bit_slope[port] * (model.step[v] + model.shift[port]) * length
            least = max(origin / 2, min(origin, network.least_bits))
            point.bits[uplink.antenna_of[port]] = min(max(bits, least), network.most_bits)


@kernel
def take_prices(point: Point, uplink: Uplink, downlink: Downlink, rows: Constraints) -> None:
    """Store the new prices and the delivered rates. The multiplier of the total power scales every λ − ε."""
    limits, onward = len(point.power_price), 0.0
    for row in range(limits):
        price = max(rows.new_price[row] + rows.new_price[limits] * rows.above_floor[row], rows.least_price[row])
        onward += (price - point.power_price[row]) * rows.price_change[row] * rows.own_compliance[row]
        point.power_price[row], rows.price_change[row] = price, price - point.power_price[row]
    rows.caution += onward < 0
    for link in range(len(point.fronthaul_price)):
        point.fronthaul_price[link] = rows.new_price[rows.first_fronthaul + link]
    for k in range(uplink.streams):
        point.delivered[uplink.user_of[k]] = downlink.delivered[k]
    for k in range(rows.first_bound - rows.first_cap):
        point.cap_price[uplink.user_of[k]] = rows.new_price[rows.first_cap + k]
