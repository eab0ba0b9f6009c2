"""What a link has before its rays: a line of sight or none, its loss, and its spreads. Steps 1 to 4 of clause 7.5."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.network.tr38901.scenarios import Path, Scenario, Walls
from beamhaul.network.tr38901.tables import LOS, NLOS, O2I

FLOORS = "floors"
# A sum of so many waves is Gaussian to within 2 % in its fourth moment.
_WAVES = 32
# The fields of a site: one for the line of sight, and one for the shadowing of each state.
_FIELDS = 4
_SPREADS = 6
_WIDEST_AZIMUTH, _WIDEST_ZENITH = 104.0, 52.0


class Surroundings(NamedTuple):
    """indoors: that share of the users. high_loss: that of their buildings. user_height: in metres, or `FLOORS`."""

    ghz: float
    indoors: float
    high_loss: float
    user_height: float | str


class Users(NamedTuple):
    """Each is [user]. bearing: of the line that its antennas stand in, in radians."""

    height_m: FloatArray
    bearing: FloatArray
    walls: Walls

    @classmethod
    def draw(cls, count: int, surroundings: Surroundings, rng: np.random.Generator) -> Self:
        """On `FLOORS`, one who is indoors is on any floor of a house of four to eight, as in TR 36.873."""
        inside, wall, floor, bearing, *depths = rng.random((6, count))
        indoors, height = inside < surroundings.indoors, surroundings.user_height
        on_floors_m = 1.5 + 3 * np.floor(floor * rng.integers(4, 9, count)) * indoors
        walls = Walls(indoors, wall < surroundings.high_loss, np.minimum(*depths), rng.standard_normal(count))
        return cls(on_floors_m if height == FLOORS else np.full(count, height, float), 2 * math.pi * bearing, walls)


@dataclass(frozen=True, eq=False)
class Terrain:
    """For each site, Gaussian fields over the plane whose correlation is exp(−distance).

    Each is a sum of waves from that correlation's spectrum, so it can be read anywhere at the same small cost.

    east, north: [wave, site], the wavenumbers. phase: [wave, site, field].
    """

    east: FloatArray
    north: FloatArray
    phase: FloatArray

    @classmethod
    def draw(cls, sites: int, rng: np.random.Generator) -> Self:
        quantile = (np.arange(_WAVES)[:, None] + 1 - rng.random((_WAVES, sites))) / _WAVES
        wavenumber, direction = np.sqrt(quantile**-2 - 1), 2 * math.pi * rng.random((_WAVES, sites))
        phase = 2 * math.pi * rng.random((_WAVES, sites, _FIELDS))
        return cls(wavenumber * np.sin(direction), wavenumber * np.cos(direction), phase)

    def at(self, site: IntArray, field: IntArray | int, offset: FloatArray) -> FloatArray:
        """[user, station], at an offset [user, station, xy] from each station's site, in correlation distances."""
        total = np.zeros(offset.shape[:2])
        for east, north, phase in zip(self.east, self.north, self.phase, strict=True):
            angle = east[site] * offset[..., 0] + north[site] * offset[..., 1] + phase[site, field]
            total += np.cos(angle.astype(np.float32))
        return total * math.sqrt(2 / _WAVES)


class LargeScale(NamedTuple):
    """Each is [user, station]. Angles are in degrees, and `rice_factor_db` holds only where the state is `LOS`.

    bearing, zenith: of the direct ray. zenith_offset: of the others. The last two are spreads within a cluster.
    """

    state: IntArray
    gain: FloatArray
    bearing: FloatArray
    zenith: FloatArray
    rice_factor_db: FloatArray
    delay_spread_s: FloatArray
    departure_spread: FloatArray
    arrival_spread: FloatArray
    zenith_spread: FloatArray
    zenith_offset: FloatArray
    cluster_zenith: FloatArray
    cluster_delay_s: FloatArray


class Chance(NamedTuple):
    """A link's own random numbers. uniform: [2, user, site]. normal: [user, site, spread but the shadowing]."""

    uniform: FloatArray
    normal: FloatArray

    @classmethod
    def draw(cls, users: int, sites: int, rng: np.random.Generator) -> Self:
        return cls(rng.random((2, users, sites)), rng.standard_normal((users, sites, _SPREADS - 1)))


def large_scale(
    scenario: Scenario,
    path: Path,
    offset_m: FloatArray,
    site: IntArray,
    walls: Walls,
    terrain: Terrain,
    chance: Chance,
    shadowing_db: float | None,
) -> LargeScale:
    """offset_m: [user, station, xy]. The stations of a site share all random numbers, and so their shadowing."""
    from scipy.special import ndtr  # Slow to import.

    depth, roof = chance.uniform[..., site]
    indoors_m = scenario.indoors_m(walls.take(np.s_[:, None]), path.ghz, depth)
    probability = scenario.sight_probability(path.ground_m - indoors_m, path.user_m)
    sight = ndtr(terrain.at(site, _FIELDS - 1, offset_m / scenario.sight_distance_m)) <= probability
    state = np.where(walls.indoors[:, None] & (len(scenario.states) > O2I), O2I, np.where(sight, LOS, NLOS))

    reach_m = np.array([each.shadowing_distance_m for each in scenario.states])[state]
    white = np.dstack([terrain.at(site, state, offset_m / reach_m[..., None]), chance.normal[:, site]])
    mean, deviation, zenith_offset = log_spreads(scenario, path, state, sight)
    deviation[..., 0] = deviation[..., 0] if shadowing_db is None else shadowing_db
    shadow_db, rice_db, *logarithms = np.moveaxis(mean + deviation * _correlated(scenario, state, white), -1, 0)
    delay_s, departure, arrival, zenith = 10 ** np.array(logarithms)

    loss_db = scenario.path_loss_db(path, sight, roof) + scenario.wall_loss_db(walls, path.ghz)[:, None] + indoors_m / 2
    bearing, direct_zenith = np.degrees(direction(offset_m, path))
    return LargeScale(
        state,
        10 ** ((shadow_db - loss_db) / 10),
        bearing,
        direct_zenith,
        rice_db,
        delay_s,
        np.minimum(departure, _WIDEST_AZIMUTH),
        np.minimum(arrival, _WIDEST_AZIMUTH),
        np.minimum(zenith, _WIDEST_ZENITH),
        zenith_offset,
        3 / 8 * 10 ** mean[..., -1],
        scenario.cluster_delay_s(path.ghz)[state],
    )


def direction(offset_m: FloatArray, path: Path) -> tuple[FloatArray, FloatArray]:
    """The bearing and the zenith of the direct ray, in radians."""
    return np.arctan2(offset_m[..., 0], offset_m[..., 1]), np.arctan2(path.ground_m, path.user_m - path.station_m)


def log_spreads(
    scenario: Scenario, path: Path, state: IntArray, sight: BoolArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The means and deviations [user, station, spread], in the order of `State.correlations`; and the zenith's offset.

    Indoors in a town, the zeniths are those of the way outdoors.
    """
    log_ghz, zenith = scenario.log_frequency(path.ghz), scenario.zenith(path)
    spreads = np.array([(each.delay, each.departure, each.arrival) for each in scenario.states])
    rice_db = np.array([each.rice_factor_db for each in scenario.states])
    moments = np.hstack([rice_db[:, None], spreads[..., ::2] + log_ghz * spreads[..., 1::2]])[state]
    clear = sight if scenario.zenith_is_outdoors else state == LOS
    mean = np.dstack([np.zeros(state.shape), moments[..., 0], np.where(clear, *zenith.mean)])
    deviation = np.dstack([scenario.shadowing_db(path, state), moments[..., 1], np.where(clear, *zenith.deviation)])
    return mean, deviation, np.where(clear, 0.0, zenith.offset)


def _correlated(scenario: Scenario, state: IntArray, white: FloatArray) -> FloatArray:
    """The shadowing comes first, so it stays the field that it was."""
    mixed = np.empty_like(white)
    for index, each in enumerate(scenario.states):
        upper = np.eye(_SPREADS)
        upper[np.triu_indices(_SPREADS, 1)] = each.correlations
        mixed[state == index] = white[state == index] @ np.linalg.cholesky(upper, upper=True)
    return mixed
