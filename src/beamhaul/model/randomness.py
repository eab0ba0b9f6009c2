"""The sources of random numbers. Each is keyed by the seed and by what it is for, so no order of work matters."""

import numpy as np

from beamhaul.model.arrays import ComplexArray

_PLACEMENT, _FADING, _ESTIMATION, _POSTERIOR = 0, 1, 2, 3


def placement_rng(seed: int, drop: int) -> np.random.Generator:
    """Of a drop's positions and shadowing."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_PLACEMENT, drop)))


def fading_rng(seed: int, drop: int, slot: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_FADING, drop, slot)))


def estimation_rng(seed: int, drop: int, slot: int) -> np.random.Generator:
    """Of the errors in the processor's estimate of the channel."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_ESTIMATION, drop, slot)))


def posterior_rng(seed: int, subband: int, user: int) -> np.random.Generator:
    """Of the processor's guesses at one user's true channel. Transmissions that serve it meet the same guesses."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_POSTERIOR, subband, user)))


def gaussian(rng: np.random.Generator, shape: tuple[int, ...]) -> ComplexArray:
    """Circular complex numbers of unit mean power."""
    real, imaginary = rng.standard_normal((2, *shape))
    values: ComplexArray = np.sqrt(0.5) * (real + 1j * imaginary)
    return values
