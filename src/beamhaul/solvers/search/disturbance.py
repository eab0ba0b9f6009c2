"""What it does to the other streams' beams when one user leaves and another comes."""

from beamhaul.model.arrays import FloatArray
from beamhaul.solvers.algebra import PLAIN, RIDGE, TRANSPOSED, multiply_real, squared
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.records import Record, array
from beamhaul.solvers.search.congestion import Congestion, loss
from beamhaul.solvers.search.freedom import Freedom, antenna_freedom
from beamhaul.solvers.search.state import NOBODY, TINY, Downlink, Network, Uplink


class Spills(Record):
    """What a listener hears of a stream but through its beam: as quantization noise, or over unknown channels."""

    gain: FloatArray = array(float, "listener", "stream")
    """ζ"""
    freedom: FloatArray = array(float, "listener", "stream")
    """How freely the beam can leave the antennas that cause it (25)."""
    relief: FloatArray = array(float, "stream", "stream")
    """What the second's 1 / J gains, times J², when the first no longer hears its noise."""
    unknown: FloatArray = array(float, "listener", "stream")
    by_listener: FloatArray = array(float, "port", "listener")
    by_stream: FloatArray = array(float, "port", "stream")


class Disturbance(Record):
    """The terms of each stream's unit cost (23), for one candidate and one leaving user."""

    cost: FloatArray = array(float, "stream")
    leak: FloatArray = array(float, "stream")
    freedom: FloatArray = array(float, "stream")
    spill: FloatArray = array(float, "stream")
    spill_freedom: FloatArray = array(float, "stream")


@kernel
def measure_spills(
    network: Network, uplink: Uplink, downlink: Downlink, freedom: Freedom, spills: Spills, last: int
) -> None:
    """For the listeners up to `last`. Each also gets as its partner the stream that it is most in the way of."""
    count, ports, free = uplink.streams, uplink.quantizers, uplink.by_stream
    for j in range(count):
        for k in range(count):
            spills.relief[j, k] = 0.0
    for port in range(ports):
        caused, gains = downlink.noise_caused[port], uplink.noise_gain[port]
        for k in range(count):
            free[k] = antenna_freedom(uplink, downlink, uplink.antenna_of[port], k) * uplink.noise_ratio[port]
            spills.by_stream[port, k] = caused[k] * free[k]
            free[k] += caused[k] / downlink.unit_cost[k]
        for leaving in range(count):
            heard, relief = gains[leaving] * downlink.uplink_power[leaving], spills.relief[leaving]
            for k in range(count):
                relief[k] += caused[k] * heard / max(1 - heard * free[k], RIDGE)
        for j in range(last):
            spills.by_listener[port, j] = gains[j] * gains[j]
    multiply_real(spills.gain, uplink.noise_gain, TRANSPOSED, downlink.noise_caused, PLAIN, last, ports, count)
    multiply_real(spills.freedom, spills.by_listener, TRANSPOSED, spills.by_stream, PLAIN, last, ports, count)
    limits = len(downlink.sent)
    if network.partial_csi:
        multiply_real(spills.unknown, uplink.unknown_gain, TRANSPOSED, downlink.energy, PLAIN, last, limits, count)
    for j in range(last):
        most = -1.0
        for k in range(count):
            if network.partial_csi:
                spills.gain[j, k] += spills.unknown[j, k]
                if j < count:
                    heard = downlink.uplink_power[j] * spills.unknown[j, k]
                    spills.relief[j, k] += heard / max(1 - heard / downlink.unit_cost[k], RIDGE)
            spills.freedom[j, k] /= spills.gain[j, k] + TINY
            clash = (squared(uplink.leak[j, k]) + spills.gain[j, k]) * downlink.rate_slope[k] / downlink.unit_cost[k]
            if clash > most:
                freedom.partner[j], most = k, clash


@step
def disturb(
    uplink: Uplink, downlink: Downlink, freedom: Freedom, spills: Spills, out: Disturbance, candidate: int, leaving: int
) -> None:
    """The terms for a listener and, unless it is nobody, the leaving user that is its partner (24)."""
    gone = max(leaving, 0)
    power = downlink.uplink_power[gone] * (leaving != NOBODY)
    for k in range(uplink.streams):
        cost, left, mutual = downlink.unit_cost[k], uplink.leak[gone, k], freedom.mutual[candidate, k]
        relief = power / max(1 - power * freedom.own[gone, k], RIDGE)
        quieter = cost / (1 + spills.relief[gone, k] * (leaving != NOBODY) / cost)
        out.cost[k] = quieter * max(1 - relief * squared(left) / cost, RIDGE)
        out.leak[k] = squared(uplink.leak[candidate, k] + mutual * left * relief)
        out.freedom[k] = freedom.own[candidate, k] + relief * squared(mutual)
        out.spill[k], out.spill_freedom[k] = spills.gain[candidate, k], spills.freedom[candidate, k]
    if leaving != NOBODY:
        out.cost[leaving], out.leak[leaving], out.spill[leaving] = downlink.unit_cost[leaving], 0.0, 0.0


@step
def harm(congestion: Congestion, disturbance: Disturbance, count: int, power: float) -> tuple[float, float]:
    """What the streams lose in all if the candidate has this uplink power, and the slope of that."""
    total = slope = 0.0
    for k in range(count):
        turn, spill_part = 1 / (1 + power * disturbance.freedom[k]), 1 / (1 + power * disturbance.spill_freedom[k])
        leak, spill = disturbance.leak[k] * turn, disturbance.spill[k] * spill_part
        lost, rise = loss(congestion, k, disturbance.cost[k] + power * (leak + spill))
        total += lost
        slope += rise * (leak * turn + spill * spill_part)
    return total, slope
