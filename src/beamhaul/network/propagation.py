"""From stations and users' positions to large-scale gains and rays, by the model of each station's tier."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.network.geometry import offsets
from beamhaul.network.radios import Radios
from beamhaul.network.tiers import PAPER, Tier
from beamhaul.network.tr38901.antennas import response
from beamhaul.network.tr38901.large_scale import FLOORS, Chance, Surroundings, Terrain, Users, direction, large_scale
from beamhaul.network.tr38901.rays import Rays, Scatter, rays_of
from beamhaul.network.tr38901.scenarios import SCENARIOS, Path

# The paper's path losses are 3GPP's for this carrier frequency.
PATH_LOSS_FREQUENCY_HZ = 2e9
# Rays are drawn for so many links at a time, which bounds the working memory.
_LINKS_AT_A_TIME = 4096
# In a map, a ray's zenith takes these offsets in standard deviations, so that a column's nulls fill as they do.
_ZENITH_OFFSETS = (-1.15, -0.32, 0.32, 1.15)


def frequency_shift_db(frequency_hz: float) -> float:
    """Of the paper's path loss, beyond that at 2 GHz: 20 dB for each tenfold frequency, as in free space."""
    return 20 * math.log10(frequency_hz / PATH_LOSS_FREQUENCY_HZ)


class Heard(NamedTuple):
    """gain: [station, user], the mean power gain. rays: of the stations that follow TR 38.901."""

    gain: FloatArray
    rays: Rays


@dataclass(frozen=True, eq=False)
class Propagation:
    """shifts_m: of the copies, if the network wraps around. delay_spread_s: of every link, in place of a drawn one."""

    radios: Radios
    frequency_hz: float
    surroundings: Surroundings | None
    user_antennas: int
    delay_spread_s: float | None = None
    shifts_m: FloatArray | None = None

    def terrain(self, rng: np.random.Generator) -> Terrain:
        """Of one drop. The paper's model has none, and takes no random numbers for it."""
        return Terrain.draw(self._sites * bool(self.radios.standard.any()), rng)

    def users(self, count: int, rng: np.random.Generator) -> Users | None:
        return self.surroundings and Users.draw(count, self.surroundings, rng)

    def draw(
        self, users_m: FloatArray, users: Users | None, terrain: Terrain, rng: np.random.Generator, *, rays: bool = True
    ) -> Heard:
        """Without `rays`, they are kept for no station."""
        radios, standard = self.radios, self.radios.standard
        heard = Heard(np.empty((len(radios), len(users_m))), Rays.empty(len(users_m), int(standard.sum()) * rays))
        if not standard.all():
            shadow = rng.standard_normal((self._sites, len(users_m)))
            for tier, stations in (each for each in radios.by_tier if each[0].channel_model == PAPER):
                loss_db = self._paper_loss_db(tier, self._offsets(stations, users_m)).T
                heard.gain[stations] = 10 ** (-(loss_db + (tier.shadowing or 0) * shadow[radios.site[stations]]) / 10)
        if users is not None and standard.any():
            step = max(_LINKS_AT_A_TIME // len(radios), 1)
            for some in (slice(first, first + step) for first in range(0, len(users_m), step)):
                few = Users(users.height_m[some], users.bearing[some], users.walls.take(some))
                for stations, drawn in self._rays(users_m[some], few, terrain, rng):
                    polarisations = np.array([radios.arrays[station].polarisations for station in stations])
                    heard.gain[stations, some] = drawn.gain(polarisations, self.user_antennas).T
                    if rays:
                        heard.rays.put((some, standard.cumsum()[stations] - 1), drawn)
        return heard

    def typical_gain_db(self, points_m: FloatArray) -> FloatArray:
        """[point, station], outdoors and without shadowing: the mean in decibels over having a line of sight or none.

        It is for a user's antenna of the station's own polarisation.
        """
        gain_db = np.empty((len(points_m), len(self.radios)))
        for tier, stations in self.radios.by_tier:
            offset_m = self._offsets(stations, points_m)
            if self.surroundings is None or tier.channel_model == PAPER:
                gain_db[:, stations] = -self._paper_loss_db(tier, offset_m)
                continue
            scenario, height = SCENARIOS[tier.channel_model], self.surroundings.user_height
            path = self._path(tier, stations, offset_m, np.array([1.5 if height == FLOORS else height], float))
            sight, (bearing, zenith) = scenario.sight_probability(path.ground_m, path.user_m), direction(offset_m, path)
            mounts, zeniths = self.radios.mounts.take(stations), scenario.zenith(path)
            clear_db = 10 * np.log10(response(mounts, bearing, zenith).gain) - scenario.path_loss_db(path, True)
            away = (np.radians(zeniths.offset + each * 10 ** zeniths.mean[1]) for each in _ZENITH_OFFSETS)
            pattern = np.mean([response(mounts, bearing, zenith + each).gain for each in away], axis=0)
            blocked_db = 10 * np.log10(pattern) - scenario.path_loss_db(path, False)
            gain_db[:, stations] = sight * np.maximum(clear_db, blocked_db) + (1 - sight) * blocked_db
        return gain_db

    @property
    def _sites(self) -> int:
        return int(self.radios.site.max()) + 1

    def _offsets(self, stations: IntArray, users_m: FloatArray) -> FloatArray:
        return offsets(self.radios.positions_m[stations], users_m, self.shifts_m)

    def _paper_loss_db(self, tier: Tier, offset_m: FloatArray) -> FloatArray:
        assert tier.path_loss is not None
        assert tier.path_loss_slope is not None
        kilometres = np.maximum(np.hypot(offset_m[..., 0], offset_m[..., 1]), tier.min_distance) / 1e3
        loss_db = tier.path_loss + tier.path_loss_slope * np.log10(kilometres) - (tier.antenna_gain or 0)
        return np.asarray(loss_db + frequency_shift_db(self.frequency_hz))

    def _path(self, tier: Tier, stations: IntArray, offset_m: FloatArray, height_m: FloatArray) -> Path:
        ground_m = np.maximum(np.hypot(offset_m[..., 0], offset_m[..., 1]), tier.min_distance)
        return Path(ground_m, self.radios.mounts.height_m[stations], height_m[:, None], self.frequency_hz / 1e9)

    def _rays(
        self, users_m: FloatArray, users: Users, terrain: Terrain, rng: np.random.Generator
    ) -> list[tuple[IntArray, Rays]]:
        """For each tier that has rays, with its stations."""
        found, size = [], (len(users_m), self._sites)
        chance, scatter = Chance.draw(*size, rng), Scatter.draw(*size, rng)
        for tier, stations in (each for each in self.radios.by_tier if each[0].channel_model != PAPER):
            scenario, site, offset_m = (
                SCENARIOS[tier.channel_model],
                self.radios.site[stations],
                self._offsets(stations, users_m),
            )
            path = self._path(tier, stations, offset_m, users.height_m)
            links = large_scale(scenario, path, offset_m, site, users.walls, terrain, chance, tier.shadowing)
            if self.delay_spread_s is not None:
                spread_s = np.full(links.gain.shape, self.delay_spread_s)
                links = links._replace(
                    delay_spread_s=spread_s, cluster_delay_s=np.minimum(links.cluster_delay_s, spread_s)
                )
            mounts, own = (
                self.radios.mounts.take(stations[:, None], np.float32),
                Scatter(*(each[..., site, :] for each in scatter)),
            )
            found.append((stations, rays_of(scenario, links, mounts, users.bearing, own)))
        return found
