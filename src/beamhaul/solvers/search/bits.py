"""The bits that each kind of quantizer can take."""

import math

import numpy as np

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.model.quantizers import block_bits, widest_mantissa_bits
from beamhaul.solvers.scaled import NATS_PER_BIT, Scaled

# A mantissa of one bit has no positive value, and its error is not the additive noise of the model. It is used only
# on links that carry nothing wider.
_LEAST_WIDTH = 2


def _nats(widths: IntArray | int) -> FloatArray:
    return block_bits(np.asarray(widths)) * NATS_PER_BIT


def bit_range(scaled: Scaled) -> tuple[float, float]:
    """The bits between which a quantizer that has any is held, even while whole widths are not yet asked for."""
    if not (scaled.widths and scaled.compresses):
        return 0.0, math.inf
    return float(_nats(scaled.widths[0] * (scaled.widths[0] > _LEAST_WIDTH))), float(_nats(scaled.widths[-1]))


def widest_bits(scaled: Scaled, bits: FloatArray) -> FloatArray:
    """Those of the widest whole width that fits in each; 0 where none does."""
    return _nats(widest_mantissa_bits(bits / NATS_PER_BIT, scaled.widths))


def with_widest_quantizers(scaled: Scaled) -> Scaled:
    """Where a link cannot share, whole widths limit its use even if its capacity is infinite."""
    if not scaled.whole_widths or scaled.shares:
        return scaled
    most = bit_range(scaled)[1] * np.diff(scaled.first_antenna)
    return scaled._replace(capacity=np.minimum(scaled.capacity, most * (1 + 1e-9)))


def least_bits(scaled: Scaled) -> float:
    """The bits at which a fixed codebook's noise takes all the power."""
    return math.log1p(scaled.quantizer_gap) if scaled.fixed_codebook else 0.0


def bit_options(scaled: Scaled, bits: FloatArray, random: np.random.Generator) -> FloatArray:
    """[option, antenna], fewer bits and more to try; the present ones where there is nothing to try.

    A silent antenna tries the bits of one that it would replace, or its share if it joined them. Beside data, it
    tries a random part of that share.
    """
    if scaled.whole_widths:
        return _other_widths(scaled, bits, np.array([[-1], [1]]))
    live, used = np.bincount(scaled.station_of, bits > 0), np.bincount(scaled.station_of, bits)
    joining = scaled.capacity / scaled.sample_cost / (live + 1) * (1 - random.random(len(live)) * scaled.shares)
    share = np.where((live > 0) & (random.random(len(live)) < 1 / 2), used / np.maximum(live, 1), joining)
    share = np.where(share > least_bits(scaled), share.clip(*bit_range(scaled)), 0)
    return np.array([np.zeros(len(bits)), np.where(bits > 0, bits, share[scaled.station_of])])


def _other_widths(scaled: Scaled, bits: FloatArray, steps: IntArray) -> FloatArray:
    """The bits of the widths `steps` away from those that fit in `bits`; 0 where that is too narrow to be of use."""

    def place(nats: FloatArray | float) -> IntArray:
        """Of the widest width that fits, among the offered ones, counted from 1."""
        return np.searchsorted(
            scaled.widths, widest_mantissa_bits(np.divide(nats, NATS_PER_BIT), scaled.widths), "right"
        )

    usual = np.searchsorted(scaled.widths, _LEAST_WIDTH) + 1
    narrowest = np.maximum(
        np.clip(place(scaled.capacity / scaled.sample_cost), 1, usual)[scaled.station_of], 1 + place(least_bits(scaled))
    )
    places = np.minimum(np.maximum(place(bits), narrowest - 1) + steps, len(scaled.widths))
    return _nats(np.array([0, *scaled.widths])[places * (places >= narrowest)])


def whole_bits(scaled: Scaled, bits: FloatArray) -> FloatArray:
    """Whole widths near these bits, within each capacity. Where no link is shared, they use as much of it as fits."""
    limited = bits < math.inf
    wanted = np.where(limited, bits, 0)
    loads = np.bincount(scaled.station_of, wanted) * scaled.sample_cost
    wanted *= np.divide(scaled.capacity, loads, out=np.ones_like(loads), where=loads > scaled.capacity)[
        scaled.station_of
    ]
    whole = _other_widths(scaled, wanted, np.array(0))
    welcome = wanted > 0 if scaled.fixed_codebook else limited  # A fixed codebook is noisy even without a signal.
    while True:
        wider = _other_widths(scaled, whole, np.array(1))
        room = (scaled.capacity / scaled.sample_cost - np.bincount(scaled.station_of, whole))[scaled.station_of]
        fits = welcome & (wider > whole) & (wider - whole <= room + 1e-9)
        lack = np.where(fits & ((2 * wanted > whole + wider) | (not scaled.shares)), wanted - whole, -np.inf)
        if lack.max() == -np.inf:
            return np.where(limited, whole, math.inf)
        neediest = np.lexsort((-lack, scaled.station_of))[scaled.first_antenna[:-1]]
        neediest = neediest[lack[neediest] > -np.inf]
        whole[neediest] = wider[neediest]


def whole_bits_of_band(scaled: Scaled, bits: FloatArray) -> FloatArray:
    """The same for [subband, antenna]. The quantizers of all subbands share their station's link."""
    side_by_side = scaled._replace(
        station_of=scaled.station_of.repeat(len(bits)),
        first_antenna=scaled.first_antenna * len(bits),
        capacity=scaled.capacity * scaled.subbands,
    )
    return whole_bits(side_by_side, bits.T.ravel()).reshape(-1, len(bits)).T
