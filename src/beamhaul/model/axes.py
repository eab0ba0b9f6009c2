"""The axes of a transmission's arrays. One for subbands, or for streams, exists only where the problem has it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beamhaul.errors import InputError
from beamhaul.model.arrays import BoolArray, ComplexArray, complex_field, describe_shape, frozen
from beamhaul.model.problem import Problem

# With every axis that they can have.
FULL_AXES = {
    "beamformers": ("subband", "antenna", "user", "stream"),
    "shared": ("subband", "station", "user", "stream"),
    "quantization_noise_w": ("subband", "antenna"),
    "error_feedback": ("subband", "antenna", "source_antenna"),
    "port_beams": ("subband", "antenna", "port"),
    "bits_per_sample": ("subband", "antenna"),
    "mantissa_bits": ("subband", "antenna"),
    "stream_rate_bps": ("subband", "user", "stream"),
    "rate_bps": ("user",),
}


def axes_of(problem: Problem, key: str) -> dict[str, int]:
    """The names and lengths of the axes that an array has for this problem."""
    lengths = {
        "subband": problem.n_subbands if problem.channel.ndim == 4 else 0,
        "antenna": problem.n_antennas,
        "source_antenna": problem.n_antennas,
        "port": problem.n_antennas,
        "station": problem.n_stations,
        "user": problem.n_users,
        "stream": problem.streams if problem.streams > 1 else 0,
    }
    return {axis: lengths[axis] for axis in FULL_AXES[key] if lengths[axis]}


def shaped(problem: Problem, key: str, array: NDArray[Any]) -> NDArray[Any]:
    """An array of the right size and order, in the shape that a solution shows."""
    return array.reshape(tuple(axes_of(problem, key).values()))


def square_field(problem: Problem, key: str, value: ArrayLike) -> ComplexArray:
    """A matrix over the antennas, in the shape that a solution shows. One matrix serves all subbands."""
    axes, matrix = axes_of(problem, key), complex_field(key, value)
    shape = tuple(axes.values())
    if matrix.shape not in (shape, shape[-2:]) and not matrix.size == problem.n_antennas == 1:
        raise InputError(
            f"{key} has shape {describe_shape(matrix.shape)}. "
            f"Give [{', '.join(axes)}], which is {describe_shape(shape)} for this problem."
        )
    return matrix if matrix.shape == shape else frozen(np.broadcast_to(matrix, shape).copy())


def by_stream(problem: Problem, array: NDArray[Any]) -> NDArray[Any]:
    """Beams or serving links as [subband, antenna or station, stream], where streams count through the users."""
    return array.reshape(problem.n_subbands, -1, problem.n_users * problem.streams)


def by_subband(problem: Problem, array: NDArray[Any]) -> NDArray[Any]:
    """Any other array as [subband, antenna or stream]."""
    return array.reshape(problem.n_subbands, -1)


def by_user(problem: Problem, stream_values: NDArray[Any]) -> NDArray[Any]:
    """[user], the sum over subbands and streams."""
    total: NDArray[Any] = stream_values.reshape(problem.n_subbands, problem.n_users, -1).sum(axis=(0, 2))
    return total


def on_any_stream(problem: Problem, flags: BoolArray) -> BoolArray:
    """[station, user], where a flag of the serving links holds on some subband and stream."""
    if problem.n_subbands * problem.streams == 1:
        return flags.reshape(problem.allowed.shape)
    return np.asarray(flags.reshape(-1, *problem.allowed.shape, problem.streams).any(axis=(0, 3)))


def stream_name(problem: Problem, index: int) -> str:
    """Such as "user 3", or "stream 1 of user 3 on subband 0", for a place in the flattened `stream_rate_bps`."""
    subband, place = divmod(index, problem.n_users * problem.streams)
    user, stream = divmod(place, problem.streams)
    name = f"stream {stream} of " * (problem.streams > 1) + f"user {user}"
    return name + f" on subband {subband}" * (problem.n_subbands > 1)
