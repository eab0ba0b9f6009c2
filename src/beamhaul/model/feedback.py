"""Error feedback between the processor's quantizers: x = W s + F e, for independent errors e."""

import numpy as np
from numpy.typing import ArrayLike

from beamhaul.errors import InputError
from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray, complex_field, describe_shape, frozen
from beamhaul.model.axes import axes_of
from beamhaul.model.problem import Problem


def checked_feedback(problem: Problem, error_feedback: ArrayLike | None) -> ComplexArray:
    """F in the shape that a solution shows. None is the identity, and one matrix serves all subbands."""
    axes = axes_of(problem, "error_feedback")
    shape = tuple(axes.values())
    feedback = complex_field("error_feedback", np.eye(shape[-1]) if error_feedback is None else error_feedback)
    if feedback.shape not in (shape, shape[-2:]) and not feedback.size == problem.n_antennas == 1:
        raise InputError(
            f"error_feedback has shape {describe_shape(feedback.shape)}. "
            f"Give [{', '.join(axes)}], which is {describe_shape(shape)} for this problem."
        )
    return feedback if feedback.shape == shape else frozen(np.broadcast_to(feedback, shape).copy())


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
