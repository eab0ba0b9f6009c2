"""The beams of a dual point, and what each sender's beam costs."""

import math

from beamhaul.model.arrays import FloatArray
from beamhaul.solvers.algebra import (
    ADJOINT,
    NON_UNIT,
    PLAIN,
    TRANSPOSED,
    UPPER,
    multiply,
    squared,
    zpotrf,
    ztrsv,
)
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.goals.system import OFF, QUANTIZED, System

# Relative to the diagonal, the first that is added where rounding has cost a matrix its definiteness.
_FIRST_RIDGE = 1e-15


@step
def factorise(system: System, f: int, a: int, size: int) -> int:
    """Cholesky's L of a sender's B (3) on the antennas that it reaches, which go to `support`. Returns their number.

    A `size` above 0 is that of the factor of the sender before, which serves again if their loadings are the same.
    """
    loading, covariance, support, factor = system.loading[f, a], system.covariance[f], system.support, system.factor
    same = size > 0
    for i in range(len(loading) * same):
        same &= loading[i] == system.loading[f, a - 1, i]
    if same:
        return size
    size, ridge = 0, 0.0
    for i in range(len(loading)):
        if loading[i] < math.inf:
            support[size] = i
            size += 1
    while size and ridge < 1:
        for row in range(size):
            i = support[row]
            for column in range(row):
                factor[row, column] = covariance[i, support[column]]
            factor[row, row] = (covariance[i, i].real + loading[i]) * (1 + ridge)
        if zpotrf((UPPER, size, factor, factor.shape[1], 0)) == 0:
            break
        ridge = max(10 * ridge, _FIRST_RIDGE)
    return size


@step
def whiten(system: System, f: int, a: int, size: int) -> float:
    """Put L⁻¹ gᴴ in `vector`, for the channel g of a sender's own listener. Returns g B⁻¹ gᴴ."""
    streams, vector, gain = system.channel.shape[1], system.vector, 0.0
    for row in range(size):
        i = system.support[row]
        vector[row] = system.channel[f, a, i].conjugate() if a < streams else i == a - streams
    ztrsv((UPPER, TRANSPOSED, NON_UNIT, size, system.factor, len(vector), vector, 1))
    for row in range(size):
        gain += squared(vector[row])
    return gain


@step
def _load(system: System, f: int) -> None:
    """M and the loadings (3)."""
    streams, antennas = system.unknown_gain.shape
    channel, power, price = system.channel[f], system.uplink_power[f], system.antenna_price[f]
    for i in range(antennas):
        price[i] = system.cost[i] + system.power_price[system.limit_of[i]]
    for k in range(streams):
        for i in range(antennas):
            system.by_stream[k, i] = power[k] * channel[k, i]
            price[i] += power[k] * system.unknown_gain[k, i]
    multiply(system.covariance[f], channel, ADJOINT, system.by_stream, PLAIN, antennas, streams, antennas)
    for i in range(antennas):
        system.covariance[f, i, i] += price[i]
    for a in range(len(power)):
        for i in range(antennas):
            route = system.route[f, a, i]
            system.loading[f, a, i] = math.inf if route == OFF else power[streams + i] if route == QUANTIZED else 0.0


@step
def _couple(system: System, f: int) -> None:
    """X and π (2)."""
    streams, antennas = system.unknown_gain.shape
    beams, heard, senders = system.beams[f], system.heard[f], system.beams.shape[1]
    multiply(heard, beams, PLAIN, system.channel[f], TRANSPOSED, senders, antennas, streams)
    for a in range(senders):
        coupling, priced = system.coupling[f, a], 0.0
        for k in range(streams):
            coupling[k] = squared(heard[a, k]) * (k != a)
        for i in range(antennas):
            sent = squared(beams[a, i])
            priced += sent * (system.cost[i] + system.power_price[system.limit_of[i]])
            if senders > streams:
                coupling[streams + i] = sent * (system.route[f, a, i] == QUANTIZED)
        for k in range(streams):
            for i in range(antennas):
                coupling[k] += system.unknown_gain[k, i] * squared(beams[a, i])
        system.priced[f, a] = priced


@step
def steer(system: System) -> None:
    """Give each sender the beam (4)."""
    vector = system.vector
    for f in range(len(system.beams)):
        _load(system, f)
        size = 0
        for a in range(system.beams.shape[1]):
            for i in range(len(vector)):
                system.beams[f, a, i] = 0
            size = factorise(system, f, a, size)
            if size:
                scale = 1 / whiten(system, f, a, size)
                for row in range(size):
                    vector[row] = vector[row].conjugate() * scale
                ztrsv((UPPER, PLAIN, NON_UNIT, size, system.factor, len(vector), vector, 1))
                for row in range(size):
                    system.beams[f, a, system.support[row]] = vector[row].conjugate()
        _couple(system, f)


@kernel
def inverse_costs(system: System, out: FloatArray) -> None:
    """1 / J (4) of each stream, [subband, stream], with whatever `loading` now holds. It is 0 without a channel."""
    for f in range(len(out)):
        size = 0
        for k in range(out.shape[1]):
            size = factorise(system, f, k, size)
            gain = whiten(system, f, k, size)
            out[f, k] = gain / max(1 - gain * system.uplink_power[f, k], _FIRST_RIDGE)
