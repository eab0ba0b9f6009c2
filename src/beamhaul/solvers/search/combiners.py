"""The combiners of users with several antennas."""

import math

from beamhaul.model.arrays import ComplexArray, FloatArray
from beamhaul.solvers.algebra import ADJOINT, PLAIN, multiply, overlap
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.receivers import mmse_receiver
from beamhaul.solvers.records import Record, array
from beamhaul.solvers.search.freedom import Freedom
from beamhaul.solvers.search.state import COMMON_FRAME, PLAIN_FRAME, Downlink, Network, Point, Uplink


class Reception(Record):
    channel: ComplexArray = array(complex, "antenna", "stream × user_antenna")
    port_channel: ComplexArray = array(complex, "stream × user_antenna", "port")
    error_channel: ComplexArray = array(complex, "stream × user_antenna", "fed port")
    """H F"""
    heard: ComplexArray = array(complex, "stream × user_antenna", "stream + 1")
    """H yᴴ, and one more column to work in."""
    powers: FloatArray = array(float, "stream")
    noise: FloatArray = array(float, "port")
    combined: ComplexArray = array(complex, "port")
    receiver: ComplexArray = array(complex, "user_antenna")
    covariance: ComplexArray = array(complex, "user_antenna", "user_antenna")


@step
def _point_along(receiver: ComplexArray, combiner: ComplexArray) -> None:
    length = math.sqrt(overlap(receiver, receiver).real)
    for a in range(len(combiner) * (0 < length < math.inf)):
        combiner[a] = receiver[a].conjugate() * (1 / length)


@kernel
def hear_by_antenna(network: Network, uplink: Uplink, reception: Reception) -> None:
    antennas, receive, _ = network.channel.shape
    count, rows, ports, heard = uplink.streams, uplink.streams * receive, uplink.quantizers, reception.heard
    for i in range(antennas):
        for a in range(receive * uplink.in_use[i]):
            for k in range(count):
                reception.channel[i, k * receive + a] = network.channel[i, a, uplink.user_of[k]]
    multiply(heard, reception.channel, ADJOINT, uplink.filters, PLAIN, rows, antennas, count)
    for row in range(rows):
        for k in range(count):
            heard[row, k] = heard[row, k].conjugate()
        for port in range(ports):
            reception.port_channel[row, port] = reception.channel[uplink.antenna_of[port], row]
    if network.feeds_back:
        multiply(reception.error_channel, reception.port_channel, PLAIN, uplink.feedback, PLAIN, rows, ports, ports)


@step
def _floor(network: Network, downlink: Downlink, user: int) -> float:
    """What the user hears as noise, on each of its antennas."""
    floor = 1.0
    for limit in range(len(downlink.sent) * network.partial_csi):
        floor += downlink.sent[limit] * network.unknown_gain[limit, user]
    return floor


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
    count, receiver, powers, noise = (
        uplink.streams,
        reception.receiver,
        reception.powers,
        downlink.quantization_noise[: uplink.quantizers],
    )
    receive, channels = len(receiver), reception.error_channel if network.feeds_back else reception.port_channel
    for k in range(count):
        user, heard, channel = uplink.user_of[k], reception.heard[k * receive :], channels[k * receive :]
        combiner, floor, combined = (
            point.combiner[user],
            _floor(network, downlink, user),
            reception.combined[: len(noise)],
        )
        for a in range(receive):
            for i in range(len(noise)):
                combined[i] = combiner[a] * channel[a, i] + (combined[i] if a else 0j)
        for a in range(receive):
            gradient = downlink.interference[k] * heard[a, k] - floor * combiner[a].conjugate()
            for j in range(count):
                gradient -= heard[a, j] * uplink.leak[k, j].conjugate() * (downlink.signal[j] if j != k else 0.0)
            for i in range(len(noise)):
                gradient -= channel[a, i] * combined[i].conjugate() * noise[i]
            heard[a, count] = gradient
        for j in range(count):
            lag = max(1 - downlink.uplink_power[k] * freedom.own[k, j], 0.0)
            powers[j] = downlink.signal[j] * min(caution * lag, 1.0) * (j != k)
        for i in range(len(noise)):
            lag = max(1 - downlink.uplink_power[k] * uplink.error_freedom[i, k], 0.0) if network.feeds_back else 1.0
            reception.noise[i] = noise[i] * min(caution * lag, 1.0)
        mmse_receiver(
            heard, powers[:count], count, channel, reception.noise[: len(noise)], floor, reception.covariance, receiver
        )
        for a in range(receive):
            receiver[a] += combiner[a].conjugate()
        _point_along(receiver, combiner)


@kernel
def face_idle(network: Network, point: Point, uplink: Uplink, reception: Reception, last: int) -> None:
    """Turn each idle listener towards the beam that it can expect. The present beams will turn away from it.

    It turns away from the other streams of its own user.
    """
    receiver = reception.receiver
    for j in range(uplink.streams, last):
        user, common = uplink.user_of[j], uplink.frame_of[j] == COMMON_FRAME and not network.shares
        for a in range(len(receiver)):
            receiver[a] = 0
        for place in range(uplink.ports if common else len(network.channel)):
            i = uplink.antenna_of[place] if common else place
            weight = network.allowed[user, network.station_of[i]] / uplink.diagonal[PLAIN_FRAME, i]
            filtered = common and not network.turns[network.station_of[i]]
            beam = uplink.port_filter[place, j] if filtered else uplink.channel[PLAIN_FRAME, i, j] * weight
            for a in range(len(receiver)):
                receiver[a] += network.channel[i, a, user] * beam.conjugate()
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
    count, receiver, noise = uplink.streams, reception.receiver, downlink.quantization_noise[: uplink.quantizers]
    channels = reception.error_channel if network.feeds_back else reception.port_channel
    for j in range(count):
        reception.powers[j] = 1.0
    for k in range(count):
        user, first = uplink.user_of[k], k * len(receiver)
        heard, channel = reception.heard[first:], channels[first:]
        floor = _floor(network, downlink, user)
        sinr = mmse_receiver(heard, reception.powers[:count], k, channel, noise, floor, reception.covariance, receiver)
        _point_along(receiver, point.combiner[user])
        point.uplink_power[user] = network.weights[user] * overlap(receiver, receiver).real / (sinr + network.snr_gap)
