"""The sites around a network. The processor does not feed them, but its users hear them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.network.geometry import distances
from beamhaul.network.settings import Tier
from beamhaul.network.tiers import Propagation

# So many of the nearest transmitters get their own distance and shadowing for each user. Among evenly spread sites,
# all the others together send about 1 % of what a neighbourhood of seven hears, and much the same to every user.
MOST_NEARBY = 2048


@dataclass(frozen=True, eq=False)
class Outside:
    """The nearby transmitters, with those of a site one after another.

    positions_m: [transmitter, 2]. power_w: [transmitter], of all its antennas at full load.
    site: [transmitter], rising. The transmitters of a site share their shadowing.
    distant_w: what the middle of the network hears of all the others at full load, in the mean.
    """

    positions_m: FloatArray
    power_w: FloatArray
    site: IntArray
    propagation: Propagation
    distant_w: float

    @classmethod
    def of(
        cls,
        positions_m: FloatArray,
        power_w: FloatArray,
        tiers: Sequence[Tier],
        site_of_nearby: IntArray,
        frequency_hz: float | None,
        middle_m: FloatArray,
    ) -> Self:
        """From all transmitters, the nearby ones first."""
        count, nearby = len(site_of_nearby), np.argsort(site_of_nearby, kind="stable")
        gain = Propagation.of(tiers[count:], frequency_hz).mean_gain(distances(positions_m[count:], middle_m[None]))
        propagation = Propagation.of([tiers[row] for row in nearby], frequency_hz)
        distant_w = float(power_w[count:] @ gain[:, 0])
        return cls(positions_m[nearby], power_w[nearby], site_of_nearby[nearby], propagation, distant_w)

    def heard_w(self, users_m: FloatArray, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """[user], the mean power at full load: from all sites together, and from the strongest."""
        firsts = np.unique(self.site, return_index=True)[1]
        shadow = rng.standard_normal((len(firsts), len(users_m)))[self.site]
        gain = self.propagation.gain(distances(self.positions_m, users_m), shadow)
        by_site = np.add.reduceat(self.power_w[:, None] * gain, firsts, axis=0)
        return by_site.sum(axis=0) + self.distant_w, by_site.max(axis=0)
