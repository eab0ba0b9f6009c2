"""Gains, powers and rates for fixed directions of the beams, and the duality between uplink and downlink."""

import math

from beamhaul.solvers.algebra import PLAIN, TRANSPOSED, dot, multiply_real, squared
from beamhaul.solvers.compiled import kernel
from beamhaul.solvers.search.state import MOST_BITS, TINY, Downlink, Network, Point, Uplink

# What one stream sheds makes the others cheaper, so they have a surplus again. It soon dies away.
_SHEDDING_PASSES = 3


@kernel
def list_streams(point: Point, uplink: Uplink) -> int:
    count = 0
    for user in range(len(point.uplink_power)):
        if point.uplink_power[user] > 0:
            uplink.user_of[count] = user
            count += 1
    uplink.streams = count
    return count


@kernel
def fit_bits(network: Network, point: Point, uplink: Uplink, vanishing: float) -> None:
    """Drop vanishing quantizers, fill the fronthaul links that carry no data, and set the noise ratios κ (1)."""
    for station in range(len(network.capacity)):
        capacity, total, carries_data = network.capacity[station] / network.sample_cost, 0.0, False
        bits = point.bits[network.first_antenna[station] : network.first_antenna[station + 1]]
        for i in range(len(bits)):
            bits[i] = bits[i] if bits[i] >= vanishing * min(capacity / len(bits), 1.0) else 0.0
            total += bits[i]
        for k in range(uplink.streams * network.shares * (total > 0)):
            carries_data |= point.shared[uplink.user_of[k], station]
        fills = not (carries_data or network.fronthaul_elasticity[station] > 0)
        if 0 < total < math.inf and (total > capacity or fills) and not network.whole_widths:
            for i in range(len(bits)):
                bits[i] = min(bits[i] * (capacity / total), network.most_bits)
    for i in range(len(point.bits)):
        if network.pooled and network.fixed_codebook and point.bits[i] <= math.log1p(network.quantizer_gap):
            point.bits[i] *= vanishing == 0  # Its noise alone would take more than an even share of the power.
        quantizes = 0 < point.bits[i] < math.inf
        uplink.noise_ratio[i] = network.quantizer_gap / math.expm1(min(point.bits[i], MOST_BITS)) if quantizes else 0.0


@kernel
def measure_gains(network: Network, point: Point, uplink: Uplink, downlink: Downlink) -> None:
    """The power gains of the filters."""
    count, antennas = uplink.streams, len(point.bits)
    for k in range(count):
        energy, compressed, filter_ = downlink.energy[k], downlink.compressed_energy[k], uplink.filters[k]
        for i in range(antennas):
            energy[i] = squared(filter_[i])
            compressed[i] = 0.0 if network.fixed_codebook else energy[i]
        for i in range(antennas * network.shares * (uplink.compressing > 0)):
            compressed[i] *= not point.shared[uplink.user_of[k], network.station_of[i]]
    for k in range(count):
        cross, leak = downlink.cross_gain[k], uplink.leak[k]
        for j in range(count):
            cross[j] = squared(leak[j])
        cross[k] = 0.0
        for j in range(count * network.partial_csi):
            cross[j] += dot(network.unknown_gain[uplink.user_of[k]], downlink.energy[j])


@kernel
def couple(network: Network, point: Point, uplink: Uplink, downlink: Downlink) -> None:
    """The coupling X, the floors c and the costs π (4), and the unit costs J at the point's uplink powers (5)."""
    count, antennas, coupling, quantizes = uplink.streams, len(point.bits), downlink.coupling, False
    for i in range(antennas):
        downlink.antenna_price[i] = point.power_price[network.limit_of[i]]
        quantizes |= uplink.noise_ratio[i] > 0 and not network.fixed_codebook
        downlink.fed_price[i] = 0.0
    for i in range(antennas * network.feeds_back):
        price, carry = downlink.antenna_price[i] * (1 + uplink.noise_ratio[i]), uplink.carry[i]
        for j in range(antennas):
            downlink.fed_price[j] += price * carry[j]
    for k in range(count):
        cost, caused = 0.0, downlink.noise_caused[k]
        for i in range(antennas):
            caused[i] = downlink.compressed_energy[k, i] * uplink.noise_ratio[i]
            cost += (downlink.energy[k, i] + caused[i]) * downlink.antenna_price[i]
        cost += dot(caused, downlink.fed_price) if network.feeds_back else 0.0
        downlink.floor[k] = 1 + (dot(uplink.noise_gain[k], uplink.noise_ratio) if network.fixed_codebook else 0.0)
        downlink.unit_cost[k] = downlink.power_cost[k] = cost + TINY
        downlink.uplink_power[k] = point.uplink_power[uplink.user_of[k]] if cost > 0 else 0.0
    if quantizes:
        multiply_real(coupling, uplink.noise_gain, PLAIN, downlink.noise_caused, TRANSPOSED, count, antennas, count)
    for k in range(count):
        power = downlink.uplink_power[k]
        for j in range(count):
            coupling[k, j] = downlink.cross_gain[k, j] + (coupling[k, j] if quantizes else 0.0)
            downlink.unit_cost[j] += power * coupling[k, j]


@kernel
def shed_surplus(network: Network, uplink: Uplink, downlink: Downlink) -> None:
    """Lower the uplink powers that buy more than the cap. Newton steps would shed that surplus only slowly."""
    most = network.snr_gap * math.expm1(min(network.most_rate, MOST_BITS))
    for _ in range(_SHEDDING_PASSES):
        for k in range(uplink.streams):
            kept = min(downlink.uplink_power[k], most * downlink.unit_cost[k])
            surplus, downlink.uplink_power[k] = downlink.uplink_power[k] - kept, kept
            for j in range(uplink.streams * (surplus > 0)):
                cost = downlink.unit_cost[j] - surplus * downlink.coupling[k, j]
                downlink.unit_cost[j] = max(cost, downlink.power_cost[j])


@kernel
def match_sinrs(point: Point, uplink: Uplink, downlink: Downlink, upward: bool) -> None:
    """The signal powers that give the downlink the uplink's SINRs, or if `upward` the reverse (6).

    Each pivot is found as a sum, as Grassmann, Taksar and Heyman do, so nothing cancels however near to singular the
    system is.
    """
    count, flows, sums = uplink.streams, downlink.flows, downlink.column_sums
    known, found = (downlink.signal, downlink.uplink_power) if upward else (downlink.uplink_power, downlink.signal)
    own, other = (downlink.floor, downlink.power_cost) if upward else (downlink.power_cost, downlink.floor)
    for k in range(count):
        for j in range(count):
            flows[j, k] = known[k] * (downlink.coupling[j, k] if upward else downlink.coupling[k, j])
        sums[k], found[k] = own[k], known[k] * other[k]
    for k in range(count - 1, -1, -1):
        pivot, row = sums[k], flows[k]
        for j in range(k):
            pivot += row[j]
        row[k] = 1 / pivot
        for i in range(k):
            part, target = flows[i, k] * row[k], flows[i]
            sums[i] += part * sums[k]
            found[i] += row[i] * row[k] * found[k]
            for j in range(k):
                target[j] += part * row[j]
    for k in range(count):
        for i in range(k):
            found[k] += flows[i, k] * found[i]
        found[k] *= flows[k, k]
        point.uplink_power[uplink.user_of[k]] = downlink.uplink_power[k]


@kernel
def measure_rates(network: Network, uplink: Uplink, downlink: Downlink) -> None:
    """What is sent (1), and what the air carries (2), at the present signal powers."""
    count, antennas, noise, sent = uplink.streams, len(downlink.sent), downlink.quantization_noise, downlink.sent
    for i in range(antennas):
        sent[i], noise[i] = 0.0, network.fixed_codebook
    for k in range(count):
        signal = downlink.signal[k]
        for i in range(antennas):
            sent[i] += downlink.energy[k, i] * signal
            noise[i] += downlink.compressed_energy[k, i] * signal
    for i in range(antennas):
        noise[i] *= uplink.noise_ratio[i]
        sent[i] += noise[i]
    for k in range(count):
        interference = 1 + dot(downlink.signal[:count], downlink.cross_gain[k]) + dot(noise, uplink.noise_gain[k])
        ratio = downlink.signal[k] / (network.snr_gap * interference)
        downlink.interference[k], downlink.rate[k] = interference, math.log1p(ratio)
        downlink.rate_slope[k] = ratio / (1 + ratio)
    for i in range(antennas * network.feeds_back):
        downlink.fed[i] = dot(noise, uplink.carry[i])
    for i in range(antennas * network.feeds_back):
        noise[i] += uplink.noise_ratio[i] * downlink.fed[i]
        sent[i] += (1 + uplink.noise_ratio[i]) * downlink.fed[i]


@kernel
def drop_vanishing(network: Network, point: Point, uplink: Uplink, downlink: Downlink, least: float) -> None:
    """End the streams whose weighted rate is below `least`."""
    for k in range(uplink.streams):
        if network.weights[uplink.user_of[k]] * downlink.delivered[k] < least:
            point.uplink_power[uplink.user_of[k]] = 0.0
