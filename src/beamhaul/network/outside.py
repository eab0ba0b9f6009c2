"""The sites around a network. The processor does not feed them, but its users hear them."""

from dataclasses import dataclass

import numpy as np

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.network.propagation import Propagation
from beamhaul.network.radios import Radios
from beamhaul.network.tr38901.large_scale import Terrain, Users

# So many of the nearest rows are all drawn, and as many again stand for the others.
MOST_NEARBY = 512


def representatives(count: int) -> tuple[IntArray, IntArray]:
    """Of so many rows, the nearest first: those that are drawn, and how many each stands for.

    The groups grow in proportion to their rank, so the rows of one lie at much the same distance.
    """
    edges = np.arange(min(count, MOST_NEARBY) + 1)
    if count > MOST_NEARBY:
        edges = np.union1d(edges, np.geomspace(MOST_NEARBY, count, MOST_NEARBY + 1).round().astype(np.int64))
    return (edges[:-1] + edges[1:]) // 2, np.diff(edges)


@dataclass(frozen=True, eq=False)
class Outside:
    """copies: [station], how many like it each stands for."""

    propagation: Propagation
    copies: IntArray

    def heard_w(
        self, users_m: FloatArray, users: Users | None, terrain: Terrain, rng: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """[user], the mean power at full load: from all sites together, and from the strongest."""
        radios, gain = self.propagation.radios, self.propagation.draw(users_m, users, terrain, rng, rays=False).gain
        return (self.copies * radios.full_power_w) @ gain, strongest_site_w(radios, gain)


def strongest_site_w(radios: Radios, gain: FloatArray) -> FloatArray:
    """[user], the mean power from all stations of one site, at full load."""
    by_site = np.zeros((radios.site.max() + 1, gain.shape[1]))
    np.add.at(by_site, radios.site, radios.full_power_w[:, None] * gain)
    return np.asarray(by_site.max(axis=0))
