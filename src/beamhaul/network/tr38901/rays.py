"""The rays of each link, which hold for a drop: steps 5 to 9 of clause 7.5, with fewer rays in a cluster."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.network.tr38901.antennas import Mounts, Reals, response
from beamhaul.network.tr38901.large_scale import LargeScale
from beamhaul.network.tr38901.scenarios import Scenario
from beamhaul.network.tr38901.tables import ANGLE_SCALING, LOS, RAY_DELAYS, RAY_OFFSETS, State

# The direct ray, and then four for each of the usual twelve clusters. The report has twenty, of fixed amplitude.
RAYS = 49
_MOST_CLUSTERS = max(ANGLE_SCALING)
# Equations 7.5-3, 7.5-10 and 7.5-15: how a direct ray narrows the delays, azimuths and zeniths, as cubics in K.
_NARROWING = ((0.7705, -0.0433, 2e-4, 1.7e-5), (1.1035, -0.028, -2e-3, 1e-4), (1.3086, 0.0339, -0.0077, 2e-4))
# The last of them has a root at −10 dB.
_LEAST_RICE_FACTOR_DB = -8.0
_NEPERS_PER_DB = math.log(10) / 10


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
    offset: NDArray[np.uint8]

    @classmethod
    def draw(cls, users: int, sites: int, rng: np.random.Generator) -> Self:
        clusters = users, sites, _MOST_CLUSTERS
        return cls(
            rng.standard_exponential(clusters, np.float32),
            rng.standard_normal(clusters, np.float32),
            np.sign(rng.random((3, *clusters), np.float32) - 0.5),
            rng.standard_normal((3, *clusters), np.float32),
            rng.integers(2 * len(RAY_OFFSETS), size=(3, users, sites, RAYS - 1), dtype=np.uint8),
        )


def rays_of(scenario: Scenario, links: LargeScale, mounts: Mounts, bearing: FloatArray, scatter: Scatter) -> Rays:
    """mounts: [station, 1]. bearing: [user], of its antennas. scatter: by station."""
    clusters = _Clusters(scenario.states, links, scatter)
    pattern = response(mounts, clusters.departures(), clusters.zeniths())
    mean, deviation = np.transpose([each.cross_polarisation_db for each in scenario.states]) * _NEPERS_PER_DB
    return Rays(
        np.sqrt(links.gain).astype(np.float32)[..., None] * np.sqrt(clusters.shares() * pattern.gain),
        clusters.delays_s(),
        pattern.row_phase,
        pattern.column_phase,
        math.pi * np.cos(clusters.arrivals() - bearing.astype(np.float32)[:, None, None]),
        np.exp(deviation**2 / 2 - mean).astype(np.float32)[links.state],
    )


class _Clusters:
    """Its arrays are [user, station, cluster], or have 1 for the last. Its methods give [user, station, ray].

    waits: the delays over their mean. weakness: −log of a power over the greatest, with the direct ray in the first.
    """

    def __init__(self, states: Sequence[State], links: LargeScale, scatter: Scatter) -> None:
        self._states, self._state, self._scatter = states, links.state, scatter
        self._link = LargeScale._make(each.astype(np.float32)[..., None] for each in links)
        self._has_sight = self._link.state == LOS
        self._rice_db = np.maximum(self._link.rice_factor_db, _LEAST_RICE_FACTOR_DB)
        self._direct = self._has_sight / (1 + 10 ** (-self._rice_db / 10))

        # The gaps between sorted exponential delays are exponential too, so the clusters need no sorting.
        count = self._of_state(lambda state: state.clusters)
        remaining = count - np.arange(_MOST_CLUSTERS, dtype=np.float32)
        self._waits = np.cumsum(scatter.wait / np.maximum(remaining, 1) * (remaining < count), axis=-1)
        decay = self._waits * self._of_state(lambda state: state.delay_scaling - 1)
        shadow = scatter.shadow * self._of_state(lambda state: state.cluster_shadowing_db * _NEPERS_PER_DB)
        powers = np.exp(-decay - shadow) * (remaining > 0)
        self._powers = powers * (1 - self._direct) / powers.sum(axis=-1, keepdims=True)
        with_direct = self._powers + self._direct * (remaining == count)
        self._weakness = -np.log(np.maximum(with_direct / with_direct.max(axis=-1, keepdims=True), 1e-6))

        # Rays are dealt to the clusters in turn.
        counts, links_before = np.array([[state.clusters] for state in states]), np.arange(links.state.size)
        cluster_of_ray = np.arange(RAYS - 1) % counts
        self._siblings = ((RAYS - 2 - cluster_of_ray) // counts + 1).astype(np.float32)[links.state]
        self._places = cluster_of_ray[links.state] + _MOST_CLUSTERS * links_before.reshape(count.shape)

    def shares(self) -> Reals:
        """Of the link's power."""
        return self._after_direct(self._direct, self._by_ray(self._powers) / self._siblings)

    def delays_s(self) -> Reals:
        """In the two strongest clusters, a ray is later by a step or two that go with its offset: table 7.5-5."""
        mean_s = self._link.delay_spread_s * self._of_state(lambda state: state.delay_scaling) / self._narrowing(0)
        is_strong = self._powers >= np.partition(self._powers, -2, axis=-1)[..., -2:-1]
        steps = np.array(RAY_DELAYS * 2, np.float32)[self._scatter.offset[0]]
        within_s = self._by_ray(is_strong * self._link.cluster_delay_s) * steps
        return self._after_direct(0, self._by_ray(self._waits * mean_s) + within_s)

    def departures(self) -> Reals:
        within = self._of_state(lambda state: state.cluster_departure)
        return self._angles(0, self._link.bearing, self._link.departure_spread, self._azimuth_reach, within)

    def arrivals(self) -> Reals:
        within = self._of_state(lambda state: state.cluster_arrival)
        return self._angles(1, self._link.bearing + 180, self._link.arrival_spread, self._azimuth_reach, within)

    def zeniths(self) -> Reals:
        link, scaling = self._link, self._narrowing(2) * self._of_state(lambda state: ANGLE_SCALING[state.clusters][1])
        middle = link.zenith + link.zenith_offset
        return self._angles(2, middle, link.zenith_spread, self._weakness / scaling, link.cluster_zenith)

    @cached_property
    def _azimuth_reach(self) -> Reals:
        scaling = self._narrowing(1) * self._of_state(lambda state: ANGLE_SCALING[state.clusters][0])
        return np.asarray(np.sqrt(self._weakness) / (0.7 * scaling))

    def _angles(self, which: int, middle: Reals, spread: Reals, reach: Reals, within: Reals) -> Reals:
        """In radians. Weaker clusters reach further out. With a line of sight, the first lies on it."""
        away = spread * (self._scatter.side[which] * reach + self._scatter.jitter[which] / 7)
        offsets = np.outer((1, -1), RAY_OFFSETS).astype(np.float32).ravel()[self._scatter.offset[which]]
        of_clusters = middle + away - self._has_sight * away[..., :1]
        return np.asarray(np.radians(self._after_direct(middle, self._by_ray(of_clusters) + within * offsets)))

    def _narrowing(self, which: int) -> Reals:
        return np.where(self._has_sight, polyval(self._rice_db, np.array(_NARROWING[which], np.float32)), 1)

    def _of_state(self, value: Callable[[State], float]) -> Reals:
        return np.asarray(np.array([value(state) for state in self._states], np.float32)[self._state][..., None])

    def _by_ray(self, of_clusters: Reals) -> Reals:
        """Of the scattered rays."""
        return np.asarray(of_clusters.ravel()[self._places])

    def _after_direct(self, of_direct: Reals | float, of_scattered: Reals) -> Reals:
        return np.concatenate([of_direct + 0 * self._direct, of_scattered], axis=-1)
