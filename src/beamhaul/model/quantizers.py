"""Quantizers by name, and the relation between bits and quantization noise."""

import math
from collections.abc import Sequence

import numpy as np

from beamhaul.model.arrays import FloatArray, IntArray

BLOCK_FLOATING_POINT = "block-floating-point"
TRUNCATED_FLOATING_POINT = "block-floating-point-truncated"
BLOCK_QUANTIZERS = (BLOCK_FLOATING_POINT, TRUNCATED_FLOATING_POINT)
UNIFORM = "uniform"

QUANTIZER_GAPS_DB = {
    "ideal": 0.0,
    "entropy-coded": 10 * math.log10(math.pi * math.e / 6),
    UNIFORM: 10 * math.log10(math.sqrt(3) * math.pi / 2),
    # On Gaussian samples with rounding, and with the exponent byte counted among the bits.
    BLOCK_FLOATING_POINT: 7.8,
    # Cutting bits off leaves an error of four times the power: Δ²/3 for Δ²/12.
    TRUNCATED_FLOATING_POINT: 13.8,
}

# O-RAN block floating point sends 12 complex samples as 24 mantissas of 1 to 16 bits and one exponent byte.
BLOCK_SAMPLES = 12
EXPONENT_BITS = 8
MAX_MANTISSA_BITS = 16
ALL_WIDTHS = tuple(range(1, MAX_MANTISSA_BITS + 1))

# A noise level that was computed from a whole width must give that width back despite rounding.
_WIDTH_SLACK = 1e-7


def noise_ratio(bits_per_sample: FloatArray, quantizer_gap: float) -> FloatArray:
    """Quantization noise per unit of codebook power, Γq / (2^b − 1); infinite without bits."""
    with np.errstate(divide="ignore", over="ignore"):
        return quantizer_gap / np.expm1(bits_per_sample * math.log(2))


def bits_needed(codebook_w: FloatArray, noise_w: FloatArray, quantizer_gap: float) -> FloatArray:
    """Bits per complex sample, log2(1 + Γq S / q); 0 where there is no signal, infinite where there is no noise."""
    with np.errstate(divide="ignore", over="ignore"):
        ratio = np.divide(codebook_w, noise_w, out=np.zeros_like(codebook_w), where=codebook_w > 0)
        return np.log1p(quantizer_gap * ratio) / math.log(2)


def exponent_bits(quantizer: str | None) -> float:
    """For each complex sample. A uniform quantizer can have whole widths too, but no exponent."""
    return EXPONENT_BITS / BLOCK_SAMPLES * (quantizer in BLOCK_QUANTIZERS)


def block_bits(mantissa_bits: IntArray, exponent: float = EXPONENT_BITS / BLOCK_SAMPLES) -> FloatArray:
    """Bits per complex sample, which in block floating point are 2 w + 8/12; width 0 sends nothing."""
    return np.where(mantissa_bits > 0, 2.0 * mantissa_bits + exponent, 0.0)


def least_mantissa_bits(bits_per_sample: FloatArray, widths: Sequence[int], exponent: float) -> IntArray:
    """The narrowest of the rising `widths` that is as fine as `bits_per_sample`; 17 where none is."""
    needed = (bits_per_sample - exponent) / 2 - _WIDTH_SLACK
    return np.where(bits_per_sample > 0, np.array([*widths, MAX_MANTISSA_BITS + 1])[np.searchsorted(widths, needed)], 0)


def widest_mantissa_bits(bits_per_sample: FloatArray, widths: Sequence[int], exponent: float) -> IntArray:
    """The widest of the rising `widths` that fits in `bits_per_sample`; 0 where none does."""
    room = (bits_per_sample - exponent) / 2 + 1e-9
    widest: IntArray = np.array([0, *widths])[np.searchsorted(widths, room, side="right")]
    return widest
