"""The quantization noise of stations that spend all their fronthaul on compression, alike on all their antennas."""

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.model.quantizers import noise_ratio
from beamhaul.solvers.overheads import NATS_PER_BIT
from beamhaul.solvers.paper.wmmse import Wmmse, usable_antennas
from beamhaul.solvers.scaled import Scaled
from beamhaul.solvers.search.bits import bits_within

# More bits than this change no rate in double precision, and their noise would underflow to the zero that takes
# infinitely many.
MOST_BITS = 200.0


def antenna_counts(scaled: Scaled) -> FloatArray:
    """[station], the antennas that share the fronthaul; at least 1."""
    return np.maximum(np.bincount(scaled.station_of, usable_antennas(scaled)), 1.0)


def station_noise_ratio(scaled: Scaled) -> FloatArray:
    """[station], κ = Γq / (2^(C / M) − 1); infinite where not one whole width fits."""
    bits = bits_within(scaled, scaled.capacity / antenna_counts(scaled), scaled.overheads.port) / NATS_PER_BIT
    return noise_ratio(np.where(np.isinf(bits), bits, np.minimum(bits, MOST_BITS)), scaled.quantizer_gap)


def prices(wmmse: Wmmse, ratio: FloatArray, codebook: FloatArray, power_price: FloatArray) -> FloatArray:
    """[station], the objective's slope in the capacity: the cost of noise, C_ii + λ, times its fall with more bits.

    The arguments are by antenna: κ, the power that the quantizer spans, and λ.
    """
    cost = wmmse.objective.gram.diagonal().real + power_price
    fall = codebook * ratio * (1 + ratio / wmmse.scaled.quantizer_gap)
    slopes = np.where(wmmse.scaled.capacity > 0, 0.0, np.nan)  # Nothing is known of a station without fronthaul.
    slopes[wmmse.stations] = wmmse.by_station(cost * fall) / wmmse.members.sum(axis=0)
    return slopes
