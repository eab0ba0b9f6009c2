"""The formulas of each scenario: line of sight (7.4.2), path loss (7.4.1), walls (7.4.3) and zeniths (7.5)."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.network.tr38901 import tables
from beamhaul.network.tr38901.tables import LOS, State

LIGHT_M_PER_NS = 0.299792458
# Below this, UMa and UMi have the walls of TR 36.873: table 7.4.3-3.
_PLAIN_WALLS_BELOW_GHZ = 6.0

Either = tuple[FloatArray | float, FloatArray | float]
"""With a line of sight, and without."""


class Path(NamedTuple):
    """From stations to users, in arrays that broadcast. `ground_m` is the distance along the ground."""

    ground_m: FloatArray
    station_m: FloatArray
    user_m: FloatArray
    ghz: float

    @property
    def direct_m(self) -> FloatArray:
        return np.hypot(self.ground_m, self.station_m - self.user_m)


class Zenith(NamedTuple):
    """Of departure: the mean and deviation of log₁₀ of its spread, and its offset in degrees out of sight."""

    mean: Either
    deviation: Either
    offset: FloatArray | float


class Walls(NamedTuple):
    """[user]. depth: the way indoors, as a part of the longest. chance: of the loss, in standard deviations."""

    indoors: BoolArray
    high_loss: BoolArray
    depth: FloatArray
    chance: FloatArray

    def take(self, index: Any) -> "Walls":
        return Walls._make(each[index] for each in self)


class Scenario(ABC):
    """Ranges are the least and the most. `height_m`, `indoors` and `clearance_m` are those of clause 7.2.

    tilt: a usual one, in degrees. That clause gives none.
    heights_m: of stations. The report gives a range for RMa alone, and else a single height.
    table_ghz: the tables take no frequency below the first, and add the second to it.
    panel_elements: how many elements high an antenna panel usually is.
    """

    states: ClassVar[tuple[State, ...]]
    frequencies_ghz = (0.5, 100.0)
    distances_m = (10.0, 5e3)
    heights_m = (10.0, 150.0)
    user_heights_m = (1.5, 22.5)
    table_ghz = (6.0, 0.0)
    height_m, tilt, indoors, clearance_m, panel_elements = 25.0, 10.0, 0.8, 35.0, 8
    deepest_m, sight_distance_m, zenith_is_outdoors = 25.0, 50.0, True

    def log_frequency(self, ghz: float) -> float:
        return math.log10(max(ghz, self.table_ghz[0]) + self.table_ghz[1])

    def cluster_delay_s(self, ghz: float) -> FloatArray:
        """[state]"""
        first_ns, rise_ns = np.transpose([each.cluster_delay_ns for each in self.states])
        return np.asarray(1e-9 * np.maximum(first_ns + rise_ns * self.log_frequency(ghz), 0.25))

    @abstractmethod
    def sight_probability(self, outdoors_m: FloatArray, user_m: FloatArray) -> FloatArray: ...

    @abstractmethod
    def losses_db(self, path: Path, chance: FloatArray | float) -> Either:
        """The second counts only where it is the greater. `chance` is uniform in [0, 1), for each link."""

    @abstractmethod
    def zenith(self, path: Path) -> Zenith: ...

    def path_loss_db(self, path: Path, sight: BoolArray | bool, chance: FloatArray | float = 0.0) -> FloatArray:
        clear_db, blocked_db = self.losses_db(path, chance)
        return np.where(sight, clear_db, np.maximum(clear_db, blocked_db))

    def shadowing_db(self, path: Path, state: IntArray) -> FloatArray:
        return np.asarray(np.array([each.shadowing_db for each in self.states])[state])

    def indoors_m(self, walls: Walls, ghz: float, chance: FloatArray) -> FloatArray:
        """The part of each link that runs indoors. `chance` is uniform in [0, 1), for each link."""
        depth = chance if self._has_plain_walls(ghz) else walls.depth
        return np.asarray(self.deepest_m * depth * walls.indoors)

    def wall_loss_db(self, walls: Walls, ghz: float) -> FloatArray:
        """[user], through the outer wall: table 7.4.3-2. Each metre indoors adds 0.5 dB to it."""
        low_db = 20.0 if self._has_plain_walls(ghz) else _wall_db(ghz, 0.3, 2 + 0.2 * ghz) + 4.4 * walls.chance
        high_db = _wall_db(ghz, 0.7, 25.4 + 0.11 * ghz) + 6.5 * walls.chance
        return np.asarray(np.where(walls.high_loss, high_db, low_db) * walls.indoors)

    def _has_plain_walls(self, ghz: float) -> bool:
        return ghz < _PLAIN_WALLS_BELOW_GHZ


class UMa(Scenario):
    """Urban macro cells, above the roofs."""

    states = tables.UMA

    def sight_probability(self, outdoors_m: FloatArray, user_m: FloatArray) -> FloatArray:
        return np.minimum(_down_the_street(outdoors_m, 63.0) * (1 + self._over_roofs(outdoors_m, user_m)), 1.0)

    def losses_db(self, path: Path, chance: FloatArray | float) -> Either:
        """A high user's ray may graze roofs of 12, 15, 18 or 21 m in place of the street: note 1 of table 7.4.1-1."""
        street = 1 / (1 + self._over_roofs(path.ground_m, path.user_m))
        roofs = np.maximum((path.user_m - 10.5) // 3, 1)
        roof_m = 12 + 3 * np.floor(roofs * (chance - street) / np.maximum(1 - street, 1e-12))
        floor_m = np.where((chance < street) | (roof_m >= path.station_m), 1.0, roof_m)
        blocked_db = 13.54 + 39.08 * np.log10(path.direct_m) + 20 * math.log10(path.ghz) - 0.6 * (path.user_m - 1.5)
        return _two_slopes_db(path, floor_m, 28.0, 22.0), blocked_db

    def zenith(self, path: Path) -> Zenith:
        fall, log_ghz = 2.1e-3 * path.ground_m + 0.01 * (path.user_m - 1.5), self.log_frequency(path.ghz)
        exponent = (0.208 * log_ghz - 0.782) * np.log10(np.maximum(path.ground_m, 25)) + 2.03 - 0.13 * log_ghz
        offset = 7.66 * log_ghz - 5.96 - 10 ** (exponent - 0.07 * (path.user_m - 1.5))
        return Zenith((np.maximum(0.75 - fall, -0.5), np.maximum(0.9 - fall, -0.5)), (0.4, 0.49), offset)

    @staticmethod
    def _over_roofs(ground_m: FloatArray, user_m: FloatArray) -> FloatArray:
        above = (np.maximum(user_m - 13, 0) / 10) ** 1.5
        return np.asarray(above * 1.25 * (ground_m / 100) ** 3 * np.exp(-ground_m / 150) * (ground_m > 18))


class UMi(Scenario):
    """Urban micro cells, in a street canyon."""

    states = tables.UMI
    heights_m, table_ghz = (2.0, 50.0), (2.0, 1.0)
    height_m, clearance_m, panel_elements = 10.0, 10.0, 1

    def sight_probability(self, outdoors_m: FloatArray, user_m: FloatArray) -> FloatArray:
        return _down_the_street(outdoors_m, 36.0)

    def losses_db(self, path: Path, chance: FloatArray | float) -> Either:
        blocked_db = 22.4 + 35.3 * np.log10(path.direct_m) + 21.3 * math.log10(path.ghz) - 0.3 * (path.user_m - 1.5)
        return _two_slopes_db(path, 1.0, 32.4, 21.0), blocked_db

    def zenith(self, path: Path) -> Zenith:
        above_m = path.user_m - path.station_m
        clear = np.maximum(0.83 - 14.8e-3 * path.ground_m + 0.01 * np.abs(above_m), -0.21)
        blocked = np.maximum(0.2 - 3.1e-3 * path.ground_m + 0.01 * np.maximum(above_m, 0), -0.5)
        return Zenith((clear, blocked), (0.35, 0.35), -(10**3.3) * np.maximum(path.ground_m, 10) ** -1.5)


class RMa(Scenario):
    """Rural macro cells, among houses of 5 m on streets of 20 m. Who is not indoors is in a car."""

    states = tables.RMA
    frequencies_ghz, distances_m, user_heights_m = (0.5, 30.0), (10.0, 10e3), (1.0, 10.0)
    table_ghz, height_m, tilt, indoors, deepest_m, sight_distance_m = (0.0, 0.0), 35.0, 3.0, 0.5, 10.0, 60.0
    zenith_is_outdoors = False
    _HOUSE_M, _STREET_M = 5.0, 20.0

    def sight_probability(self, outdoors_m: FloatArray, user_m: FloatArray) -> FloatArray:
        return np.exp(-np.maximum(outdoors_m - 10, 0) / 1000)

    def losses_db(self, path: Path, chance: FloatArray | float) -> Either:
        house, high, log_high = self._HOUSE_M, path.station_m, np.log10(path.station_m)
        near_m = np.where(path.ground_m < self._breakpoint_m(path), path.direct_m, self._breakpoint_m(path))
        clear_db = 20 * np.log10(40 * math.pi * near_m * path.ghz / 3) + 40 * np.log10(path.direct_m / near_m)
        clear_db += house**1.72 * (0.03 * np.log10(near_m) - 0.044) + 0.002 * math.log10(house) * near_m
        blocked_db = (43.42 - 3.1 * log_high) * (np.log10(path.direct_m) - 3) + 20 * math.log10(path.ghz)
        blocked_db += 161.04 - 7.1 * math.log10(self._STREET_M) + 7.5 * math.log10(house)
        blocked_db -= (24.37 - 3.7 * (house / high) ** 2) * log_high + 3.2 * np.log10(11.75 * path.user_m) ** 2 - 4.97
        return clear_db, blocked_db

    def zenith(self, path: Path) -> Zenith:
        clear = np.maximum(0.22 - 0.17e-3 * path.ground_m - 0.01 * (path.user_m - 1.5), -1)
        blocked = np.maximum(0.28 - 0.19e-3 * path.ground_m - 0.01 * (path.user_m - 1.5), -1)
        offset = np.degrees(np.arctan2(31.5, path.ground_m) - np.arctan2(33.5, path.ground_m))
        return Zenith((clear, blocked), (0.34, 0.3), offset)

    def shadowing_db(self, path: Path, state: IntArray) -> FloatArray:
        return np.where(
            (state == LOS) & (path.ground_m >= self._breakpoint_m(path)), 6.0, super().shadowing_db(path, state)
        )

    def wall_loss_db(self, walls: Walls, ghz: float) -> FloatArray:
        low = walls._replace(high_loss=np.zeros_like(walls.high_loss))
        return np.where(walls.indoors, super().wall_loss_db(low, ghz), 9 + 5 * walls.chance)

    def _has_plain_walls(self, ghz: float) -> bool:
        return False

    @staticmethod
    def _breakpoint_m(path: Path) -> FloatArray:
        return 2 * math.pi * path.station_m * path.user_m * path.ghz / LIGHT_M_PER_NS


class InH(Scenario):
    """An open office, with stations and users in one room."""

    states = tables.INH
    distances_m, heights_m, user_heights_m, table_ghz = (1.0, 150.0), (1.0, 25.0), (1.0, 2.5), (6.0, 1.0)
    height_m, tilt, indoors, clearance_m, panel_elements = 3.0, 0.0, 1.0, 1.0, 1
    deepest_m, sight_distance_m = 0.0, 10.0

    def sight_probability(self, outdoors_m: FloatArray, user_m: FloatArray) -> FloatArray:
        far = 0.54 * np.exp(-(outdoors_m - 49) / 211.7)
        return np.where(outdoors_m > 49, far, np.exp(-np.maximum(outdoors_m - 5, 0) / 70.8))

    def losses_db(self, path: Path, chance: FloatArray | float) -> Either:
        log_m, log_ghz = np.log10(path.direct_m), math.log10(path.ghz)
        return 32.4 + 17.3 * log_m + 20 * log_ghz, 17.3 + 38.3 * log_m + 24.9 * log_ghz

    def zenith(self, path: Path) -> Zenith:
        log_ghz = self.log_frequency(path.ghz)
        return Zenith((2.228 - 1.43 * log_ghz, 1.08), (0.3 + 0.13 * log_ghz, 0.36), 0.0)

    def wall_loss_db(self, walls: Walls, ghz: float) -> FloatArray:
        return np.zeros(len(walls.indoors))


SCENARIOS: dict[str, Scenario] = {type(each).__name__: each for each in (UMa(), UMi(), RMa(), InH())}


def _down_the_street(outdoors_m: FloatArray, decay_m: float) -> FloatArray:
    near = 18 / np.maximum(outdoors_m, 18)
    return np.asarray(near + (1 - near) * np.exp(-np.maximum(outdoors_m, 18) / decay_m))


def _two_slopes_db(path: Path, floor_m: FloatArray | float, first_db: float, slope_db: float) -> FloatArray:
    """Past the breakpoint of a ray that reflects at the height `floor_m`, the loss rises by 40 dB a decade."""
    breakpoint_m = 4 * (path.station_m - floor_m) * (path.user_m - floor_m) * path.ghz / LIGHT_M_PER_NS
    beyond = np.maximum(path.direct_m / np.hypot(breakpoint_m, path.station_m - path.user_m), 1)
    return (
        first_db + 20 * math.log10(path.ghz) + slope_db * np.log10(path.direct_m) + (40 - slope_db) * np.log10(beyond)
    )


def _wall_db(ghz: float, glass_share: float, glass_db: float) -> float:
    """The rest of the wall is concrete."""
    return 5 - 10 * math.log10(glass_share * 10 ** (-glass_db / 10) + (1 - glass_share) * 10 ** (-(5 + 4 * ghz) / 10))
