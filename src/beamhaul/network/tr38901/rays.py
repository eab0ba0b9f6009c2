"""The rays of each link, which hold for a drop: steps 5 to 9 of clause 7.5, with fewer rays in a cluster."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.polynomial.polynomial import polyval

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.network.tr38901.antennas import Mounts, Reals, response
from beamhaul.network.tr38901.large_scale import LargeScale
from beamhaul.network.tr38901.scenarios import Scenario
from beamhaul.network.tr38901.tables import ANGLE_SCALING, LOS, RAY_OFFSETS

# The direct ray, and then four for each of the usual twelve clusters. The report has twenty, of fixed amplitude.
RAYS = 49
_MOST_CLUSTERS = max(ANGLE_SCALING)
# Equations 7.5-3, 7.5-10 and 7.5-15: how a direct ray narrows the delays, azimuths and zeniths, as cubics in K.
_NARROWING = ((0.7705, -0.0433, 2e-4, 1.7e-5), (1.1035, -0.028, -2e-3, 1e-4), (1.3086, 0.0339, -0.0077, 2e-4))
# The last of them has a root at −10 dB.
_LEAST_RICE_FACTOR_DB = -8.0


class Rays(NamedTuple):
    """Each is [user, station, ray], with the direct ray first, and in single precision.

    amplitude: its root mean square, between antennas of one polarisation, and with the station's pattern.
    row_phase, column_phase, user_phase: from one antenna to the next. leakage: [user, station], the power that a
    scattered ray puts in the other polarisation.
    """

    amplitude: Reals
    delay_s: Reals
    row_phase: Reals
    column_phase: Reals
    user_phase: Reals
    leakage: Reals

    @classmethod
    def empty(cls, users: int, stations: int) -> Self:
        return cls._make([*np.zeros((5, users, stations, RAYS), np.float32), np.zeros((users, stations), np.float32)])

    def take(self, *index: Any) -> "Rays":
        return Rays(*(each[index] for each in self))

    def put(self, index: Any, rays: "Rays") -> None:
        for mine, theirs in zip(self, rays, strict=True):
            mine[index] = theirs

    def gain(self, polarisations: IntArray, user_antennas: int) -> FloatArray:
        """[user, station], the mean over the fading and over all pairs of antennas."""
        powers = self.amplitude.astype(float) ** 2
        alike = np.where(polarisations == 2, 0.5, math.ceil(user_antennas / 2) / user_antennas)
        return np.asarray(alike * powers.sum(axis=-1) + (1 - alike) * self.leakage * powers[..., 1:].sum(axis=-1))


class Scatter(NamedTuple):
    """A link's own random numbers, each [..., user, site, cluster or ray]. Those of angles have three of each."""

    wait: Reals
    shadow: Reals
    side: Reals
    jitter: Reals
    offset: Reals

    @classmethod
    def draw(cls, users: int, sites: int, rng: np.random.Generator) -> Self:
        clusters, offsets = (users, sites, _MOST_CLUSTERS), np.outer((1, -1), RAY_OFFSETS).astype(np.float32).ravel()
        return cls(
            rng.standard_exponential(clusters, np.float32),
            rng.standard_normal(clusters, np.float32),
            np.sign(rng.random((3, *clusters), np.float32) - 0.5),
            rng.standard_normal((3, *clusters), np.float32),
            offsets[rng.integers(len(offsets), size=(3, users, sites, RAYS - 1), dtype=np.uint8)],
        )


def rays_of(scenario: Scenario, links: LargeScale, mounts: Mounts, bearing: FloatArray, scatter: Scatter) -> Rays:
    """mounts: [station, 1]. bearing: [user], of its antennas. scatter: by station."""

    def of_state(values: Any) -> Any:
        """[user, station, 1], from [state]."""
        return np.array(list(values), np.float32)[links.state][..., None]

    states, link = scenario.states, LargeScale._make(each.astype(np.float32)[..., None] for each in links)
    has_sight, count, scaling = (
        link.state == LOS,
        of_state(s.clusters for s in states),
        of_state(s.delay_scaling for s in states),
    )
    rice_db = np.maximum(link.rice_factor_db, _LEAST_RICE_FACTOR_DB)
    delay_cut, azimuth_cut, zenith_cut = (
        np.where(has_sight, polyval(rice_db, np.array(each, np.float32)), 1) for each in _NARROWING
    )
    direct = has_sight / (1 + 10 ** (-rice_db / 10))

    # The gaps between sorted exponential delays are exponential too, so the clusters need no sorting.
    later = count - np.arange(_MOST_CLUSTERS, dtype=np.float32)
    waits = np.cumsum(scatter.wait / np.maximum(later, 1) * (later < count), axis=-1)
    shadow_db = scatter.shadow * of_state(s.cluster_shadowing_db for s in states)
    powers = np.exp(-waits * (scaling - 1) - shadow_db * (math.log(10) / 10)) * (later > 0)
    powers *= (1 - direct) / powers.sum(axis=-1, keepdims=True)
    with_direct = powers + direct * (later == count)
    weakness = -np.log(np.maximum(with_direct / with_direct.max(axis=-1, keepdims=True), 1e-6))

    clusters = np.array([s.clusters for s in states])[:, None]
    cluster_of_ray = np.arange(RAYS - 1) % clusters
    rays_in_cluster = ((RAYS - 2 - cluster_of_ray) // clusters + 1).astype(np.float32)[links.state]
    places = cluster_of_ray[links.state] + _MOST_CLUSTERS * np.arange(links.state.size).reshape(*links.state.shape, 1)

    def by_ray(of_direct: Any, of_cluster: Reals, more: Any = 0) -> Reals:
        return np.concatenate([of_direct + 0 * direct, of_cluster.ravel()[places] + more], axis=-1)

    def angles(which: int, middle: Reals, spread: Reals, reach: Reals, within: Reals, offset: Any = 0) -> Reals:
        """Weaker clusters lie further out. With a line of sight, the first lies on it."""
        away = spread * (scatter.side[which] * reach + scatter.jitter[which] / 7)
        return np.radians(
            by_ray(middle, middle + offset + away - has_sight * away[..., :1], within * scatter.offset[which])
        )

    azimuth_reach = np.sqrt(weakness) / (0.7 * azimuth_cut * of_state(ANGLE_SCALING[s.clusters][0] for s in states))
    zenith_reach = weakness / (zenith_cut * of_state(ANGLE_SCALING[s.clusters][1] for s in states))
    departure = angles(
        0, link.bearing, link.departure_spread, azimuth_reach, of_state(s.cluster_departure for s in states)
    )
    arrival = angles(
        1, link.bearing + 180, link.arrival_spread, azimuth_reach, of_state(s.cluster_arrival for s in states)
    )
    zenith = angles(2, link.zenith, link.zenith_spread, zenith_reach, link.cluster_zenith, link.zenith_offset)

    pattern, shares = response(mounts, departure, zenith), by_ray(direct, powers)
    shares[..., 1:] /= rays_in_cluster
    mean_db, deviation_db = np.transpose([s.cross_polarisation_db for s in states]) * math.log(10) / 10
    return Rays(
        np.sqrt(links.gain).astype(np.float32)[..., None] * np.sqrt(shares * pattern.gain),
        by_ray(0, waits * (scaling * link.delay_spread_s / delay_cut)),
        pattern.row_phase,
        pattern.column_phase,
        math.pi * np.cos(arrival - bearing.astype(np.float32)[:, None, None]),
        of_state(np.exp(deviation_db**2 / 2 - mean_db))[..., 0],
    )
