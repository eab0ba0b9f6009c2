"""Error feedback between the processor's quantizers: x = W s + F e, for independent errors e."""

import numpy as np

from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray


def feeds_any(feedback: ComplexArray | None) -> bool:
    return feedback is not None and bool((feedback != np.eye(feedback.shape[-1], dtype=bool)).any())


def fed_power(feedback: ComplexArray | None, noise: FloatArray) -> FloatArray:
    """Σ_{j≠i} |F_ij|² s_j, the power of other antennas' errors in the input of quantizer i; in the shape of `noise`."""
    if feedback is None:
        return np.zeros(noise.shape)
    gains = np.abs(feedback.reshape(*noise.shape, -1))
    gains *= gains
    np.einsum("...ii->...i", gains)[...] = 0
    return np.asarray((gains @ noise[..., None])[..., 0])


def quantization_order(feedback: ComplexArray) -> IntArray:
    """The antennas of one subband, each after all whose errors it takes. Those that wait for a loop are left out."""
    takes = (feedback != 0) & ~np.eye(len(feedback), dtype=bool)
    awaited, order = takes.sum(axis=1), list[int]()
    while len(ready := np.flatnonzero(awaited == 0)):
        order += ready.tolist()
        awaited -= takes[:, ready].sum(axis=1)
        awaited[ready] = -1
    return np.array(order, np.int64)


def feedback_faults(feedback: ComplexArray) -> list[str]:
    """Why no processor could realise it."""
    matrices = feedback.reshape(-1, *feedback.shape[-2:])
    faults = []
    for index, matrix in enumerate(matrices):
        name = "error_feedback" + f" on subband {index}" * (len(matrices) > 1)
        if len(wrong := np.flatnonzero(~np.isclose(matrix.diagonal(), 1, rtol=1e-6, atol=0))):
            faults.append(f"the diagonal of {name} is not 1 at antenna {wrong[0]}")
        elif len(quantization_order(matrix)) < len(matrix):
            faults.append(f"{name} has a loop, so no order of the antennas makes it triangular")
    return faults
