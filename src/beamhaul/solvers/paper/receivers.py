"""The MMSE receivers, the MSE weights and the rates of given beams: steps 1 and 2 of every algorithm."""

import math
from typing import NamedTuple

import numpy as np

from beamhaul.model.arrays import ComplexArray, FloatArray
from beamhaul.solvers.algebra import ADJOINT, PLAIN, TRANSPOSED, multiply
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.paper.subproblem.data import Objective

# Rounding in a covariance matrix, relative to its trace; counted as noise, it keeps the matrix invertible.
_ROUNDING = 2e-15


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


class ReceiverRoom(NamedTuple):
    heard: ComplexArray
    """[user × user_antenna, user], H_k w_j."""
    system: ComplexArray
    """[user_antenna + 1, user_antenna + 1]: a covariance D, beside it t = D⁻¹ s, and below it the user's signal s."""
    sent: FloatArray
    unknown_cost: FloatArray
    earlier_rates: FloatArray

    @classmethod
    def of(cls, users: int, user_antennas: int, antennas: int) -> "ReceiverRoom":
        heard, system = np.empty((users * user_antennas, users), complex), np.empty((user_antennas + 1,) * 2, complex)
        return cls(heard, system, np.empty(antennas), np.empty(antennas), np.empty(users))


@kernel
def update_receivers(
    audience: Audience, beams: ComplexArray, noise: FloatArray, objective: Objective, room: ReceiverRoom
) -> tuple[float, bool]:
    """Set the rates and the subproblem's objective. Returns the weighted sum rate, and whether any user is idle."""
    (channel, unknown_gain, weights, rates, idle_part), (targets, gains, gram, gap) = audience, objective
    heard, system, sent, unknown_cost, earlier_rates = room
    (users, n), size, total = beams.shape, len(system) - 1, 0.0
    partly_known = len(unknown_gain) > 0
    multiply(heard, channel, PLAIN, beams, TRANSPOSED, users * size, n, users)
    for i in range(n):
        sent[i], unknown_cost[i] = noise[i], 0.0
        for k in range(users * partly_known):
            sent[i] += _overlap(beams[k, i], beams[k, i])

    for k in range(users):
        floor = 1.0
        for i in range(n * partly_known):
            floor += unknown_gain[k, i] * sent[i]
        ratio = _sinr(channel, heard, noise, floor, system, k, users) / gap
        earlier_rates[k], rates[k] = rates[k], math.log1p(ratio)
        total += weights[k] * rates[k]
        # With ratio = SINR / Γ, the receiver is u = t / (Γ (1 + ratio)) and the MSE weight is ρ = 1 + ratio.
        gains[k] = math.sqrt(weights[k] * (1 + ratio) / gap)
        for i in range(n):
            targets[k, i] = 0
        for a in range(size):
            receiver = system[a, size] * (gains[k] / (1 + ratio))
            for i in range(n):
                targets[k, i] += receiver * channel[k * size + a, i].conjugate()
            for i in range(n * partly_known):
                unknown_cost[i] += _overlap(receiver, receiver) * unknown_gain[k, i]

    multiply(gram, targets, ADJOINT, targets, PLAIN, n, users, n)
    for i in range(n):
        gram[i, i] = gram[i, i].real + unknown_cost[i]
    idle = False
    for k in range(users):
        if rates[k] <= earlier_rates[k] and weights[k] * rates[k] <= idle_part * total:
            rates[k], idle = 0.0, True
    return total, idle


@step
def _overlap(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@step
def _sinr(
    channel: ComplexArray,
    heard: ComplexArray,
    noise: FloatArray,
    floor: float,
    system: ComplexArray,
    k: int,
    users: int,
) -> float:
    """User k's sᴴ D⁻¹ s, where D is the covariance of all that it does not want. Leaves t in `system`."""
    size = len(system) - 1
    own_channel, own_heard, trace, sinr = channel[k * size :], heard[k * size :], 0.0, 0.0
    for a in range(size):
        system[size, a] = system[a, size] = own_heard[a, k]
        own_heard[a, k] = 0
        for b in range(a + 1):
            entry = 0j
            for j in range(users):
                entry += own_heard[a, j] * own_heard[b, j].conjugate()
            for i in range(len(noise)):
                entry += own_channel[a, i] * own_channel[b, i].conjugate() * noise[i]
            system[a, b], system[b, a] = entry, entry.conjugate()
        trace += system[a, a].real
    for a in range(size):  # Gauss-Jordan elimination. A diagonal entry gets its noise when it becomes the pivot.
        scale = 1 / (system[a, a].real + floor + _ROUNDING * trace)
        for c in range(a + 1, size + 1):
            entry = system[a, c] * scale
            for b in range(size):
                system[b, c] -= system[b, a] * entry
            system[a, c] = entry
    for a in range(size):
        sinr += _overlap(system[size, a], system[a, size])
    return 0.0 if sinr < 0 else sinr
