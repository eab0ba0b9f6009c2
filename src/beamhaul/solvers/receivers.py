"""The MMSE receiver, which every optimiser uses. The model has its own, so that it can check them."""

from beamhaul.model.arrays import ComplexArray, FloatArray
from beamhaul.solvers.algebra import cholesky, solve_factored
from beamhaul.solvers.compiled import step

# Rounding in a covariance matrix, relative to its trace; counted as noise, it keeps the matrix invertible.
_ROUNDING = 2e-15


@step
def mmse_receiver(
    heard: ComplexArray,
    powers: FloatArray,
    own: int,
    channel: ComplexArray,
    quantization_noise: FloatArray,
    noise: float,
    covariance: ComplexArray,
    receiver: ComplexArray,
) -> float:
    """Set `receiver` to C⁻¹ s, and return sᴴ C⁻¹ s, which is the SINR of a unit of power.

    heard: [user_antenna, stream], the amplitudes with which the user hears each stream; s is the column `own`.
    powers: [stream]. C is the covariance of the other streams, the quantization noise and the user's `noise`.
    channel: [user_antenna, antenna]
    covariance: [user_antenna, user_antenna], room to work in.
    """
    size, trace, sinr = len(receiver), 0.0, 0.0
    for a in range(size):
        for b in range(a + 1):
            entry = 0j
            for j in range(len(powers)):
                entry += heard[a, j] * heard[b, j].conjugate() * (powers[j] if j != own else 0.0)
            for i in range(len(quantization_noise)):
                entry += channel[a, i] * channel[b, i].conjugate() * quantization_noise[i]
            covariance[a, b] = entry
        trace += covariance[a, a].real
    for a in range(size):
        covariance[a, a] = covariance[a, a].real + noise + _ROUNDING * trace
        receiver[a] = heard[a, own]
    definite = cholesky(covariance, size)
    solve_factored(covariance, receiver)
    for a in range(size):
        receiver[a] = receiver[a] if definite else 0j
        sinr += (receiver[a] * heard[a, own].conjugate()).real
    return 0.0 if sinr < 0 else sinr
