"""Gains, powers and rates for fixed directions of the beams, and the duality between uplink and downlink."""

import math

from beamhaul.solvers.algebra import PLAIN, TRANSPOSED, add_multiple, dot, multiply_real, squared
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.elimination import eliminate, substitute_transposed
from beamhaul.solvers.search.links import bit_loads, links_of, stations_of
from beamhaul.solvers.search.state import MOST_BITS, NOBODY, TINY, Downlink, Network, Point, Uplink

# What one stream sheds makes the others cheaper, so they have a surplus again. It soon dies away.
_SHEDDING_PASSES = 3


@kernel
def list_streams(network: Network, point: Point, uplink: Uplink) -> int:
    count = 0
    for user in range(len(point.uplink_power)):
        if point.uplink_power[user] > 0:
            uplink.user_of[count], uplink.amplitude[count] = user, math.sqrt(point.uplink_power[user])
            for station in range(len(uplink.compressed)):
                uplink.compressed[station, count] = not point.shared[user, station]
            count += 1
    uplink.streams = count
    return count


@step
def _carries_data(uplink: Uplink, station: int) -> bool:
    return bool(dot(uplink.compressed[station, : uplink.streams], uplink.compressed[station]) < uplink.streams)


@kernel
def fit_bits(network: Network, point: Point, uplink: Uplink, vanishing: float) -> None:
    """Drop vanishing quantizers, and scale each station's bits to fit its fullest link, or without data to fill it."""
    factor, bits, firsts = uplink.by_link, point.bits, network.first_antenna
    for station in range(len(firsts) - 1):
        least = 1.0
        for link in links_of(network, station):
            least = min(network.capacity[link] / network.sample_cost / (firsts[station + 1] - firsts[station]), least)
        for i in range(firsts[station], firsts[station + 1]):
            bits[i] = bits[i] if bits[i] >= vanishing * least else 0.0
    for link in range(len(factor) * (network.compresses > network.whole_widths)):
        load, overhead = bit_loads(network, point, link)
        room = max(network.capacity[link] - overhead - uplink.stream_overheads[link], 0.0)
        factor[link], fills = room / (load - overhead + TINY), True
        for station in stations_of(network, link):
            fills = fills and not (network.fronthaul_elasticity[link] > 0 or _carries_data(uplink, station))
        factor[link] = factor[link] if fills else min(factor[link], 1.0)
    for station in range((len(firsts) - 1) * (network.compresses > network.whole_widths)):
        least = math.inf
        for link in links_of(network, station):
            least = min(factor[link], least)
        for i in range(firsts[station], firsts[station + (least < math.inf)]):
            bits[i] = min(bits[i] * least, network.most_bits)
    for i in range(len(point.bits) * network.pooled * network.fixed_codebook):
        if point.bits[i] <= math.log1p(network.quantizer_gap):
            point.bits[i] *= vanishing == 0  # Its noise alone would take more than an even share of the power.


@kernel
def list_ports(network: Network, point: Point, uplink: Uplink, scans: bool) -> int:
    """With error feedback they are in the point's order, in which the antennas without bits then come last."""
    count = uplink.quantizers = 0
    for station in range(len(uplink.compressed)):
        in_use, ports = scans or _carries_data(uplink, station), uplink.first_port[station]
        for i in range(network.first_antenna[station], network.first_antenna[station + 1]):
            uplink.in_use[i], uplink.port_of[i] = in_use or point.bits[i] > 0, NOBODY
            ports += point.bits[i] > 0
        uplink.first_port[station + 1] = ports
    for place in range(len(point.bits)):
        i = point.order[place] if network.feeds_back else place
        if point.bits[i] > 0:
            uplink.antenna_of[count], uplink.port_of[i] = i, count
            for later in range(place * network.feeds_back, count, -1):
                point.order[later], point.order[later - 1] = point.order[later - 1], i
            uplink.quantizers |= point.bits[i] < math.inf or network.feeds_back
            count += 1
    uplink.ports, uplink.common_ports, uplink.quantizers = count, count, count * uplink.quantizers
    return count


@step
def power_price_of(network: Network, point: Point, uplink: Uplink, i: int) -> float:
    """That of a unit of power on an antenna or direction."""
    return dot(point.power_price[network.first_limit[i] : network.last_limit[i]], uplink.footprint[i])


@kernel
def set_noise_ratios(network: Network, point: Point, uplink: Uplink) -> None:
    """κ (1)."""
    for port in range(uplink.ports):
        bits = point.bits[uplink.antenna_of[port]]
        uplink.noise_ratio[port] = network.quantizer_gap / math.expm1(min(bits, MOST_BITS)) if bits < math.inf else 0.0


@kernel
def measure_gains(network: Network, uplink: Uplink, downlink: Downlink) -> None:
    """The power gains of the filters. The energy of a station that turns is measured on its antennas, before."""
    count, limits, cross = uplink.streams, len(downlink.sent), downlink.cross_gain
    for i in range(len(uplink.filters)):
        limit, port, filters = network.limit_of[i], uplink.port_of[i], uplink.filters[i]
        energy, retreat, diagonal = downlink.energy[limit], downlink.retreat[limit], uplink.inverse_diagonal[i]
        compressed, ratio = uplink.compressed[network.station_of[i]], 0.0
        is_antenna = not network.turns[network.station_of[i]]
        for k in range(count * (is_antenna and (i == 0 or limit != network.limit_of[i - 1]))):
            energy[k] = retreat[k] = 0.0
        if port != NOBODY and uplink.quantizers:
            adapts, port_energy = 1.0 - network.fixed_codebook, downlink.port_energy[port]
            ratio = uplink.noise_ratio[port] * adapts
            for k in range(count):
                port_energy[k] = squared(filters[k]) * compressed[k] * adapts
        for k in range(count * (is_antenna and uplink.in_use[i])):
            energy[k] += squared(filters[k])
            retreat[k] += squared(filters[k]) * diagonal[k] * (1 + ratio * compressed[k]) ** 2
    if network.partial_csi:
        multiply_real(cross, uplink.unknown_gain, TRANSPOSED, downlink.energy, PLAIN, count, limits, count)
    for k in range(count):
        row, leak, unknown = cross[k], uplink.leak[k], cross[k, k] if network.partial_csi else 0.0
        for j in range(count):
            row[j] = squared(leak[j]) + (row[j] if network.partial_csi else 0.0)
        row[k] = unknown


@kernel
def couple(network: Network, point: Point, uplink: Uplink, downlink: Downlink) -> None:
    """The coupling X, the floors c and the costs π (4), and the unit costs J at the point's uplink powers (5)."""
    count, ports, coupling = uplink.streams, uplink.quantizers, downlink.coupling
    cost, floor, adaptive = downlink.power_cost[:count], downlink.floor[:count], ports * (not network.fixed_codebook)
    for port in range(ports):
        downlink.noise_price[port] = power_price_of(network, point, uplink, uplink.antenna_of[port])
    for port in range(ports * network.feeds_back):
        price = point.power_price[network.limit_of[uplink.antenna_of[port]]] * (1 + uplink.noise_ratio[port])
        add_multiple(downlink.noise_price[port:ports], price, uplink.carry[port, port:])
    for k in range(count):
        cost[k], floor[k] = 0.0, 1.0
    for limit in range(len(point.power_price)):
        add_multiple(cost, point.power_price[limit], downlink.energy[limit])
    for port in range(ports):
        ratio, caused, energy = uplink.noise_ratio[port], downlink.noise_caused[port], downlink.port_energy[port]
        for k in range(count):
            caused[k] = energy[k] * ratio
        add_multiple(cost, downlink.noise_price[port], caused)
        add_multiple(floor[: count * network.fixed_codebook], ratio, uplink.noise_gain[port])
    for k in range(count):
        downlink.uplink_power[k] = point.uplink_power[uplink.user_of[k]] if cost[k] > 0 else 0.0
        downlink.unit_cost[k] = cost[k] = cost[k] + TINY
    if adaptive:
        multiply_real(coupling, uplink.noise_gain, TRANSPOSED, downlink.noise_caused, PLAIN, count, ports, count)
    for k in range(count):
        power, row, cross = downlink.uplink_power[k], coupling[k], downlink.cross_gain[k]
        for j in range(count):
            row[j] = cross[j] + (row[j] if adaptive else 0.0)
        add_multiple(downlink.unit_cost[:count], power, row)


@kernel
def shed_surplus(network: Network, uplink: Uplink, downlink: Downlink) -> None:
    """Lower the uplink powers that buy more than the cap. Newton steps would shed that surplus only slowly."""
    most = uplink.most_sinr
    for k in range(uplink.streams):
        most[k] = network.snr_gap * math.expm1(min(network.cap[uplink.user_of[k]], MOST_BITS))
    for _ in range(_SHEDDING_PASSES):
        for k in range(uplink.streams):
            kept = min(downlink.uplink_power[k], most[k] * downlink.unit_cost[k])
            surplus, downlink.uplink_power[k] = downlink.uplink_power[k] - kept, kept
            for j in range(uplink.streams * (surplus > 0)):
                cost = downlink.unit_cost[j] - surplus * downlink.coupling[k, j]
                downlink.unit_cost[j] = max(cost, downlink.power_cost[j])


@kernel
def match_sinrs(point: Point, uplink: Uplink, downlink: Downlink, upward: bool) -> None:
    """The signal powers that give the downlink the uplink's SINRs, or if `upward` the reverse (6)."""
    count, flows, sums = uplink.streams, downlink.flows, downlink.column_sums
    known, found = (downlink.signal, downlink.uplink_power) if upward else (downlink.uplink_power, downlink.signal)
    own, other = (downlink.floor, downlink.power_cost) if upward else (downlink.power_cost, downlink.floor)
    for k in range(count):
        for j in range(count):
            flows[j, k] = known[k] * (downlink.coupling[j, k] if upward else downlink.coupling[k, j])
        sums[k], found[k] = own[k], known[k] * other[k]
    eliminate(flows, sums[:count])
    substitute_transposed(flows, found[:count])
    for k in range(count):
        point.uplink_power[uplink.user_of[k]] = downlink.uplink_power[k]


@kernel
def measure_rates(network: Network, uplink: Uplink, downlink: Downlink) -> None:
    """What is sent (1), and what the air carries (2), at the present signal powers."""
    count, ports, noise, sent = uplink.streams, uplink.quantizers, downlink.quantization_noise, downlink.sent
    signal, interference = downlink.signal[:count], downlink.interference[:count]
    for limit in range(len(sent)):
        sent[limit] = dot(signal, downlink.energy[limit])
    for k in range(count):
        interference[k] = 1 + dot(signal, downlink.cross_gain[k])
    for port in range(ports):
        noise[port] = uplink.noise_ratio[port] * (network.fixed_codebook + dot(signal, downlink.port_energy[port]))
        i = uplink.antenna_of[port]
        add_multiple(sent[network.first_limit[i] : network.last_limit[i]], noise[port], uplink.footprint[i])
        add_multiple(interference, noise[port], uplink.noise_gain[port])
    for k in range(count):
        ratio = signal[k] / (network.snr_gap * interference[k])
        downlink.rate[k], downlink.rate_slope[k] = math.log1p(ratio), ratio / (1 + ratio)
    for port in range(ports * network.feeds_back):
        fed = downlink.fed[port] = dot(noise[port:ports], uplink.carry[port, port:])
        noise[port] += uplink.noise_ratio[port] * fed
        sent[network.limit_of[uplink.antenna_of[port]]] += (1 + uplink.noise_ratio[port]) * fed


@kernel
def drop_vanishing(network: Network, point: Point, uplink: Uplink, downlink: Downlink, least: float) -> None:
    """End the streams whose weighted rate is below `least`."""
    for k in range(uplink.streams):
        if network.weights[uplink.user_of[k]] * downlink.delivered[k] < least:
            point.uplink_power[uplink.user_of[k]] = 0.0
