"""The combiners of users with several antennas."""

import math

from beamhaul.model.arrays import ComplexArray, FloatArray
from beamhaul.solvers.algebra import ADJOINT, PLAIN, dot, multiply, overlap
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.receivers import mmse_receiver
from beamhaul.solvers.records import Record, array
from beamhaul.solvers.search.freedom import Freedom
from beamhaul.solvers.search.state import COMMON_FRAME, PLAIN_FRAME, Downlink, Network, Point, Uplink


class Reception(Record):
    channel: ComplexArray = array(complex, "stream × user_antenna", "antenna")
    error_channel: ComplexArray = array(complex, "stream × user_antenna", "fed antenna")
    """H F"""
    heard: ComplexArray = array(complex, "stream × user_antenna", "stream + 1")
    """H yᴴ, and one more column to work in."""
    powers: FloatArray = array(float, "stream")
    noise: FloatArray = array(float, "antenna")
    beam: ComplexArray = array(complex, "antenna")
    receiver: ComplexArray = array(complex, "user_antenna")
    covariance: ComplexArray = array(complex, "user_antenna", "user_antenna")


@step
def _point_along(receiver: ComplexArray, combiner: ComplexArray) -> None:
    length = math.sqrt(overlap(receiver, receiver).real)
    for a in range(len(combiner) * (0 < length < math.inf)):
        combiner[a] = receiver[a].conjugate() * (1 / length)


@kernel
def hear_by_antenna(network: Network, uplink: Uplink, reception: Reception) -> None:
    _, receive, antennas = network.channel.shape
    for row in range(uplink.streams * receive):
        source, target = network.channel[uplink.user_of[row // receive], row % receive], reception.channel[row]
        for i in range(antennas):
            target[i] = source[i]
    rows, count = uplink.streams * receive, uplink.streams
    multiply(reception.heard, reception.channel, PLAIN, uplink.filters, ADJOINT, rows, antennas, count)
    if network.feeds_back:
        multiply(reception.error_channel, reception.channel, PLAIN, uplink.feedback, PLAIN, rows, antennas, antennas)


@kernel
def turn_combiners(
    network: Network,
    point: Point,
    uplink: Uplink,
    downlink: Downlink,
    freedom: Freedom,
    reception: Reception,
    caution: float,
) -> None:
    """A step towards MMSE that counts on the other beams to follow it (22)."""
    count, receiver, powers, noise = uplink.streams, reception.receiver, reception.powers, downlink.quantization_noise
    receive, channels = len(receiver), reception.error_channel if network.feeds_back else reception.channel
    for k in range(count):
        user, row = uplink.user_of[k], uplink.error_channel[k] if network.feeds_back else uplink.channel[PLAIN_FRAME, k]
        heard, channel = reception.heard[k * receive :], channels[k * receive :]
        combiner, floor = point.combiner[user], 1 + dot(downlink.sent, network.unknown_gain[user])
        for a in range(receive):
            gradient = downlink.interference[k] * heard[a, k] - floor * combiner[a].conjugate()
            for j in range(count):
                gradient -= heard[a, j] * uplink.leak[k, j].conjugate() * (downlink.signal[j] if j != k else 0.0)
            for i in range(len(noise)):
                gradient -= channel[a, i] * row[i].conjugate() * noise[i]
            heard[a, count] = gradient
        for j in range(count):
            lag = max(1 - downlink.uplink_power[k] * freedom.own[k, j], 0.0)
            powers[j] = downlink.signal[j] * min(caution * lag, 1.0) * (j != k)
        for i in range(len(noise)):
            lag = max(1 - downlink.uplink_power[k] * uplink.error_freedom[k, i], 0.0) if network.feeds_back else 1.0
            reception.noise[i] = noise[i] * min(caution * lag, 1.0)
        mmse_receiver(heard, powers[:count], count, channel, reception.noise, floor, reception.covariance, receiver)
        for a in range(receive):
            receiver[a] += combiner[a].conjugate()
        _point_along(receiver, combiner)


@kernel
def face_idle(network: Network, point: Point, uplink: Uplink, reception: Reception, last: int) -> None:
    """Turn each idle listener towards the beam that it can expect. The present beams will turn away from it.

    It turns away from the other streams of its own user.
    """
    beam, receiver = reception.beam, reception.receiver
    for j in range(uplink.streams, last):
        user, common = uplink.user_of[j], uplink.frame_of[j] == COMMON_FRAME and not network.shares
        for i in range(len(beam)):
            weight = network.allowed[user, network.station_of[i]] / uplink.covariance[PLAIN_FRAME, i, i].real
            beam[i] = uplink.common_filter[j, i] if common else uplink.channel[PLAIN_FRAME, j, i] * weight
        for a in range(len(receiver)):
            receiver[a] = overlap(network.channel[user, a], beam)
        for k in range(uplink.streams * network.layered):
            if network.owner[uplink.user_of[k]] == network.owner[user]:
                taken, part = point.combiner[uplink.user_of[k]], 0j
                for a in range(len(receiver)):
                    part += taken[a] * receiver[a]
                for a in range(len(receiver)):
                    receiver[a] -= part * taken[a].conjugate()
        _point_along(receiver, point.combiner[user])


@kernel
def receive_design(network: Network, point: Point, uplink: Uplink, downlink: Downlink, reception: Reception) -> None:
    """Set the MMSE combiners for filters that are whole beams, and the uplink powers α f / I that go with them."""
    count, receiver, noise = uplink.streams, reception.receiver, downlink.quantization_noise
    channels = reception.error_channel if network.feeds_back else reception.channel
    for j in range(count):
        reception.powers[j] = 1.0
    for k in range(count):
        user, first = uplink.user_of[k], k * len(receiver)
        heard, channel = reception.heard[first:], channels[first:]
        floor = 1 + dot(downlink.sent, network.unknown_gain[user])
        sinr = mmse_receiver(heard, reception.powers[:count], k, channel, noise, floor, reception.covariance, receiver)
        _point_along(receiver, point.combiner[user])
        point.uplink_power[user] = network.weights[user] * overlap(receiver, receiver).real / (sinr + network.snr_gap)
