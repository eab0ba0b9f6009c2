"""The MMSE receivers, the MSE weights and the rates of given beams: steps 1 and 2 of every algorithm."""

import math
from typing import NamedTuple

from beamhaul.model.arrays import ComplexArray, FloatArray
from beamhaul.solvers.algebra import ADJOINT, PLAIN, TRANSPOSED, multiply, squared
from beamhaul.solvers.compiled import kernel
from beamhaul.solvers.paper.subproblem.data import Objective
from beamhaul.solvers.receivers import mmse_receiver
from beamhaul.solvers.records import Record, array


class Audience(NamedTuple):
    """The users that are still served."""

    channel: ComplexArray
    """[user × user_antenna, antenna]"""
    unknown_gain: FloatArray
    """[user, antenna], or no rows if all is known."""
    weights: FloatArray
    rates: FloatArray
    """[user], in nats; 0 marks an idle user."""
    idle_part: float
    """A user is idle once its part of the objective is this small and falling."""


class ReceiverRoom(Record):
    heard: ComplexArray = array(complex, "user × user_antenna", "user")
    """H_k w_j"""
    unit_powers: FloatArray = array(float, "user")
    covariance: ComplexArray = array(complex, "user_antenna", "user_antenna")
    receiver: ComplexArray = array(complex, "user_antenna")
    """t = D⁻¹ s, for a user's signal s and the covariance D of all else."""
    sent: FloatArray = array(float, "antenna")
    unknown_cost: FloatArray = array(float, "antenna")
    earlier_rates: FloatArray = array(float, "user")


def receiver_room(users: int, receive: int, antennas: int) -> ReceiverRoom:
    sizes = {"user": users, "user_antenna": receive, "user × user_antenna": users * receive, "antenna": antennas}
    return ReceiverRoom(sizes, unit_powers=[1.0] * users)


@kernel
def update_receivers(
    audience: Audience, beams: ComplexArray, noise: FloatArray, objective: Objective, room: ReceiverRoom
) -> tuple[float, bool]:
    """Set the rates and the subproblem's objective. Returns the weighted sum rate, and whether any user is idle."""
    (channel, unknown_gain, weights, rates, idle_part), (targets, gains, gram, gap) = audience, objective
    heard, sent, unknown_cost, earlier_rates = room.heard, room.sent, room.unknown_cost, room.earlier_rates
    (users, n), size, total = beams.shape, len(room.receiver), 0.0
    partial_csi = len(unknown_gain) > 0
    multiply(heard, channel, PLAIN, beams, TRANSPOSED, users * size, n, users)
    for i in range(n):
        sent[i], unknown_cost[i] = noise[i], 0.0
        for k in range(users * partial_csi):
            sent[i] += squared(beams[k, i])

    for k in range(users):
        floor = 1.0
        for i in range(n * partial_csi):
            floor += unknown_gain[k, i] * sent[i]
        own, own_channel, powers = heard[k * size :], channel[k * size :], room.unit_powers[:users]
        ratio = mmse_receiver(own, powers, k, own_channel, noise, floor, room.covariance, room.receiver) / gap
        earlier_rates[k], rates[k] = rates[k], math.log1p(ratio)
        total += weights[k] * rates[k]
        # With ratio = SINR / Γ, the receiver is u = t / (Γ (1 + ratio)) and the MSE weight is ρ = 1 + ratio.
        gains[k] = math.sqrt(weights[k] * (1 + ratio) / gap)
        for i in range(n):
            targets[k, i] = 0
        for a in range(size):
            receiver = room.receiver[a] * (gains[k] / (1 + ratio))
            for i in range(n):
                targets[k, i] += receiver * channel[k * size + a, i].conjugate()
            for i in range(n * partial_csi):
                unknown_cost[i] += squared(receiver) * unknown_gain[k, i]

    multiply(gram, targets, ADJOINT, targets, PLAIN, n, users, n)
    for i in range(n):
        gram[i, i] = gram[i, i].real + unknown_cost[i]
    idle = False
    for k in range(users):
        if rates[k] <= earlier_rates[k] and weights[k] * rates[k] <= idle_part * total:
            rates[k], idle = 0.0, True
    return total, idle
