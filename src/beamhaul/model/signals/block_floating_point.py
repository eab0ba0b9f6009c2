"""O-RAN block floating point, bit for bit: 12 complex samples as one exponent byte and 24 mantissas of w bits."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beamhaul.model.arrays import ComplexArray, IntArray
from beamhaul.model.quantizers import BLOCK_SAMPLES

SAMPLE_BITS = 16
# The 16-bit full scale over the root mean square of I or Q: a level of −15 dBFS, at which samples do not clip.
HEADROOM = 8.0

_FULL_SCALE = 2 ** (SAMPLE_BITS - 1)
_MANTISSAS = 2 * BLOCK_SAMPLES

Bytes = NDArray[np.uint8]


def compress(samples: IntArray, width: int, *, truncate: bool = False) -> Bytes:
    """[block, 1 + 3 w] bytes, from [block, 24] 16-bit values, I and Q in turn.

    The exponent is max(⌊log₂ m⌋ + 2 − w, 0), with m the block's largest magnitude. Mantissas are rounded, or with
    `truncate` only shifted, and sent in two's complement with the highest bit first.
    """
    largest = np.abs(samples).max(axis=1, keepdims=True)
    exponent = np.maximum(np.frexp(largest)[1] + 1 - width, 0).clip(max=SAMPLE_BITS - width).astype(np.int64)
    mantissas = np.minimum((samples + (0 if truncate else 1 << exponent >> 1)) >> exponent, (1 << width - 1) - 1)
    words = mantissas.astype(">i2").view(np.uint8)
    bits = np.unpackbits(words, axis=1).reshape(-1, _MANTISSAS, SAMPLE_BITS)[:, :, SAMPLE_BITS - width :]
    return np.hstack([exponent.astype(np.uint8), np.packbits(bits.reshape(len(samples), -1), axis=1)])


def decompress(blocks: Bytes, width: int) -> IntArray:
    """[block, 24] 16-bit values."""
    bits = np.unpackbits(blocks[:, 1:], axis=1).reshape(-1, _MANTISSAS, width)
    worth = 1 << np.arange(width - 1, -1, -1, dtype=np.int64)
    worth[0] *= -1
    samples: IntArray = np.left_shift(bits @ worth, blocks[:, :1], dtype=np.int64)
    return samples


@dataclass(frozen=True)
class BlockFloatingPoint:
    width: int
    truncates: bool = False

    def __call__(self, samples: ComplexArray) -> tuple[ComplexArray, float]:
        """What arrives of samples of unit power, whole blocks of them, and the bits that were sent."""
        scale = _FULL_SCALE / HEADROOM * math.sqrt(2)
        words = np.rint(samples.view(np.float64) * scale).clip(-_FULL_SCALE, _FULL_SCALE - 1).astype(np.int64)
        blocks = compress(words.reshape(-1, _MANTISSAS), self.width, truncate=self.truncates)
        return (decompress(blocks, self.width).ravel() / scale).view(np.complex128), 8.0 * blocks.size
