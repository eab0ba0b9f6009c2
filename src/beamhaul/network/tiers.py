"""The kinds of station, and the large-scale gain from each: path loss and log-normal shadowing."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.network.settings import Tier

Tables = Mapping[str, Mapping[str, object]]

# The paper's path losses are 3GPP's for this carrier frequency.
PATH_LOSS_FREQUENCY_HZ = 2e9

PAPER_TIERS: dict[str, dict[str, object]] = {
    "macro": {"power": "43 dBm", "path_loss": "128.1 dB", "path_loss_slope": "37.6 dB", "min_distance": "35 m"},
    "pico": {"power": "30 dBm", "path_loss": "140.7 dB", "path_loss_slope": "36.7 dB", "min_distance": "10 m"},
}


def frequency_shift_db(frequency_hz: float) -> float:
    """The loss beyond that at 2 GHz: 20 dB for each tenfold frequency, as in free space."""
    return 20 * math.log10(frequency_hz / PATH_LOSS_FREQUENCY_HZ)


def tiers_over(earlier: Tables, changes: Tables) -> dict[str, dict[str, object]]:
    """The `earlier` tiers, changed setting by setting."""
    return {name: {**earlier.get(name, {}), **changes.get(name, {})} for name in {**earlier, **changes}}


@dataclass(frozen=True, eq=False)
class Propagation:
    """Each array is [station, 1], a setting of that station's tier."""

    path_loss: FloatArray
    path_loss_slope: FloatArray
    antenna_gain: FloatArray
    shadowing: FloatArray
    min_distance: FloatArray
    shift_db: float

    @classmethod
    def of(cls, tiers: Sequence[Tier], frequency_hz: float | None) -> Self:
        settings = [(t.path_loss, t.path_loss_slope, t.antenna_gain, t.shadowing, t.min_distance) for t in tiers]
        loss, slope, gain, shadowing, least = np.reshape(settings, (-1, 5)).T[..., None]
        shift_db = 0.0 if frequency_hz is None else frequency_shift_db(frequency_hz)
        return cls(loss, slope, gain, shadowing, least, shift_db)

    def gain(self, distance_m: FloatArray, shadow: FloatArray) -> FloatArray:
        """[station, user], the power gain. `shadow` is in standard deviations."""
        kilometres = np.maximum(distance_m, self.min_distance) / 1e3
        loss_db = self.path_loss + self.path_loss_slope * np.log10(kilometres) - self.antenna_gain + self.shift_db
        return np.asarray(10 ** (-(loss_db + self.shadowing * shadow) / 10))

    def mean_gain(self, distance_m: FloatArray) -> FloatArray:
        """Its mean over the shadowing, which is the gain at −σ/2 with σ in nepers."""
        return self.gain(distance_m, -self.shadowing * math.log(10) / 20)
