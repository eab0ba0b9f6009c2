"""One Newton step in the signal powers, the bits and the delivered rates, with the prices that hold it to limits."""

import math

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.solvers.algebra import NON_UNIT, PLAIN, TRANSPOSED, UPPER, dot, dpotrf, dtrtri, multiply_real
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.records import Record, array, number
from beamhaul.solvers.search.merit import Constraints
from beamhaul.solvers.search.state import MOST_BITS, TINY, Downlink, Network, Point, Uplink
from beamhaul.solvers.search.tuning import Tuning

# Hildreth's method reaches a bound only nearly. A stream that keeps less than this part of its rate has reached it.
_VANISHED = 1e-3


class Model(Record):
    """The quadratic program (16). Its variables are each stream's log p, then log κ of each quantizer that is free."""

    variables: int = number(int)
    antenna_of: IntArray = array(int, "variable")
    origin: FloatArray = array(float, "variable")
    """The streams' rates R and the quantizers' bits, where the step begins."""
    origin_signal: FloatArray = array(float, "stream")
    worth: FloatArray = array(float, "stream")
    """a f, what a stream loses to a relative rise of its interference."""
    noise_cost: FloatArray = array(float, "antenna")
    """h, what a relative rise of the quantization noise costs."""
    share: FloatArray = array(float, "stream", "variable")
    """T, the part of a stream's interference that grows with the variable."""
    weighted_share: FloatArray = array(float, "stream", "variable")
    curvature: FloatArray = array(float, "variable", "variable")
    """Q in its lower triangle; then the inverse of its Cholesky factor."""
    slopes: FloatArray = array(float, "constraint", "variable")
    whitened: FloatArray = array(float, "constraint", "variable")
    """The slopes, in coordinates where Q is the identity."""
    length: FloatArray = array(float, "constraint")
    """Their squared lengths."""
    response: FloatArray = array(float, "constraint")
    """The excess that a unit rise of the row's price removes in all; 0 if the price is fixed."""
    whitened_step: FloatArray = array(float, "variable")
    step: FloatArray = array(float, "variable")


@step
def _load_slope(network: Network, bits: float) -> float:
    """The load that a fronthaul link sheds as a quantizer's log κ rises (14)."""
    return -math.expm1(-bits) * network.sample_cost


@kernel
def choose_variables(
    network: Network, point: Point, uplink: Uplink, downlink: Downlink, rows: Constraints, model: Model
) -> None:
    """The variables, and their shares of the interference (14). Fronthaul that only compresses gets its price (19)."""
    count = size = uplink.streams
    for k in range(count):
        model.worth[k] = rows.price[rows.first_rate + k] * downlink.rate_slope[k]
        model.origin[k], model.origin_signal[k] = downlink.rate[k], downlink.signal[k]
    for station in range(len(point.fronthaul_price)):
        row, total, slope = rows.first_fronthaul + station, 0.0, TINY
        follows = rows.member_count[row] == 0 and network.fronthaul_elasticity[station] == 0
        for i in range(network.first_antenna[station], network.first_antenna[station + 1]):
            if uplink.noise_ratio[i] > 0:
                cost, bits = downlink.antenna_price[i] + downlink.fed_price[i], point.bits[i]
                load = _load_slope(network, bits)
                for k in range(count):
                    cost += uplink.noise_gain[k, i] * model.worth[k] / downlink.interference[k]
                model.noise_cost[i] = cost * downlink.quantization_noise[i]
                total, slope = total + model.noise_cost[i], slope + load
                alone = follows and bits * network.sample_cost >= network.capacity[station] * (1 - 1e-12)
                wants_more = model.noise_cost[i] > rows.price[row] * load
                at_end = bits >= network.most_bits if wants_more else bits <= network.least_bits
                if not (alone or at_end or network.whole_widths):
                    model.antenna_of[size], model.origin[size] = i, bits
                    size += 1
        if follows:
            rows.price[row] = total / slope
    model.variables = size
    for k in range(count):
        share, per_interference = model.share[k], 1 / downlink.interference[k]
        for j in range(count):
            share[j] = downlink.coupling[k, j] * downlink.signal[j] * per_interference
        for v in range(count, size):
            i = model.antenna_of[v]
            share[v] = uplink.noise_gain[k, i] * downlink.quantization_noise[i] * per_interference


@kernel
def set_curvature(
    network: Network, uplink: Uplink, downlink: Downlink, rows: Constraints, model: Model, damping: float
) -> None:
    """Q (15), with its damping."""
    count, size, curvature, cost = uplink.streams, model.variables, model.curvature, model.step
    for k in range(count):
        cost[k] = downlink.signal[k] * downlink.power_cost[k]
    for k in range(count):
        share, weighted, worth = model.share[k], model.weighted_share[k], model.worth[k]
        for v in range(size):
            weighted[v] = -worth * share[v]
            cost[v] += worth * share[v]
    multiply_real(curvature, model.share, TRANSPOSED, model.weighted_share, PLAIN, size, count, size)
    for k in range(count):
        scale = cost[k] + network.weights[uplink.user_of[k]] * downlink.rate_slope[k]
        curvature[k, k] += cost[k] + damping * scale + TINY
    for v in range(count, size):
        i = model.antenna_of[v]
        noise_cost, slope = model.noise_cost[i], -math.expm1(-model.origin[v])
        per_noise = noise_cost / (downlink.quantization_noise[i] + TINY)
        for k in range(count):
            curvature[v, k] += per_noise * downlink.noise_caused[k, i] * downlink.signal[k]
        fronthaul_price = rows.price[rows.first_fronthaul + network.station_of[i]]
        scale = noise_cost + fronthaul_price * _load_slope(network, model.origin[v]) + rows.price_floor
        curvature[v, v] += noise_cost * (2 - slope) + damping * scale


@kernel
def set_slopes(network: Network, uplink: Uplink, downlink: Downlink, rows: Constraints, model: Model) -> None:
    """The slopes of the rows (14). A step may end a stream, or halve a quantizer's bits, but no more."""
    count, size, slopes, bounds = uplink.streams, model.variables, model.slopes, rows.first_bound
    for row in range(bounds + size):
        for v in range(size):
            slopes[row, v] = 0.0
    for k in range(count):
        signal, slope, rate = downlink.signal[k], downlink.rate_slope[k], slopes[rows.first_rate + k]
        for i in range(len(downlink.sent)):
            slopes[network.limit_of[i], k] += (downlink.energy[k, i] + downlink.noise_caused[k, i]) * signal
        for v in range(size):
            rate[v] = slope * model.share[k, v]
        rate[k] -= slope
        slopes[bounds + k, k], rows.excess[bounds + k] = -1.0, -(downlink.rate[k] + TINY) / (slope + TINY)
    for v in range(count, size):
        i, slope = model.antenna_of[v], -math.expm1(-model.origin[v])
        slopes[network.limit_of[i], v] = downlink.quantization_noise[i]
        slopes[rows.first_fronthaul + network.station_of[i], v] = -_load_slope(network, model.origin[v])
        spare = min(model.origin[v] / 2, max(model.origin[v] - network.least_bits, 0.0))
        slopes[bounds + v, v], rows.excess[bounds + v] = 1.0, -spare / slope
    total = slopes[rows.first_rate - 1]
    for row in range(rows.first_rate - 1):
        for v in range(size):
            total[v] += rows.above_floor[row] * slopes[row, v]


@kernel
def whiten(rows: Constraints, model: Model) -> bool:
    """Change to coordinates in which the curvature is the identity. False if a number was not finite."""
    size, factor = model.variables, model.curvature
    if dpotrf((UPPER, size, factor, factor.shape[1], 0)) != 0:
        return False
    dtrtri((UPPER, NON_UNIT, size, factor, factor.shape[1], 0))
    for a in range(size):
        for b in range(a + 1, size):
            factor[a, b] = 0.0
    multiply_real(model.whitened, model.slopes, PLAIN, factor, TRANSPOSED, rows.first_bound + size, size, size)
    return True


@step
def _raise_price(rows: Constraints, model: Model, row: int, change: float) -> None:
    rows.new_price[row] += change
    slopes, whitened_step = model.whitened[row], model.whitened_step
    for v in range(model.variables * (model.length[row] > 0)):
        whitened_step[v] -= change * slopes[v]
    for m in range(rows.member_count[row]):
        rows.wanted[rows.members[row, m]] -= rows.stride[rows.members[row, m]] * change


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
        model.length[row] = dot(model.whitened[row, :size], model.whitened[row])
        response = model.length[row] + rows.compliance[row]
        for m in range(rows.member_count[row]):
            response += rows.stride[rows.members[row, m]]
        fixed = rows.first_rate <= row < rows.first_fronthaul and rows.member_count[row] == 0
        model.response[row], rows.new_price[row] = 0.0 if fixed else response, 0.0
        _raise_price(rows, model, row, rows.price[row])
    for sweep in range(tuning.sweeps):
        for row in range(count):
            price, least = rows.new_price[row], rows.least_price[row]
            # A row that is slack mostly stays so, and is looked at less often.
            if model.response[row] > 0 and (price > least or sweep % 3 == 0):
                excess = rows.excess[row] - rows.compliance[row] * (price - rows.price[row])
                excess += dot(whitened_step[: size * (model.length[row] > 0)], model.whitened[row])
                for m in range(rows.member_count[row]):
                    excess += max(rows.wanted[rows.members[row, m]], 0.0)
                _raise_price(rows, model, row, max(excess / model.response[row], least - price))
    for a in range(size):
        for v in range(a + 1):
            model.step[v] += model.curvature[a, v] * whitened_step[a]


@kernel
def take_step(network: Network, point: Point, uplink: Uplink, downlink: Downlink, model: Model, length: float) -> None:
    """Go a part of the way, on the path where bits, and each rate at its old interference, change evenly (18)."""
    for v in range(model.variables):
        origin = model.origin[v]
        change = -math.expm1(-origin) * model.step[v] * length
        if v >= uplink.streams:
            least = max(origin / 2, min(origin, network.least_bits))
            point.bits[model.antenna_of[v]] = min(max(origin - change, least), network.most_bits)
        elif origin > 0:
            rate = min(origin + change, MOST_BITS) if origin + change > _VANISHED * origin else 0.0
            downlink.signal[v] = model.origin_signal[v] * math.expm1(rate) / math.expm1(origin)


@kernel
def take_prices(point: Point, uplink: Uplink, downlink: Downlink, rows: Constraints) -> None:
    """Store the new prices and the delivered rates. The multiplier of the total power scales every λ − ε."""
    limits = len(point.power_price)
    for row in range(limits):
        price = rows.new_price[row] + rows.new_price[limits] * rows.above_floor[row]
        point.power_price[row] = max(price, rows.least_price[row])
    for station in range(len(point.fronthaul_price)):
        point.fronthaul_price[station] = rows.new_price[rows.first_fronthaul + station]
    for k in range(uplink.streams):
        point.delivered[uplink.user_of[k]] = downlink.delivered[k]
    for k in range(rows.first_bound - rows.first_cap):
        point.cap_price[uplink.user_of[k]] = rows.new_price[rows.first_cap + k]
