"""The stations that rows of a list, or the places of a layout, stand for, and how each is built and mounted."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.network.drop import Stations
from beamhaul.network.tiers import MACRO, PAPER, Tier
from beamhaul.network.tr38901.antennas import ELEMENT_GAIN_DB, Array, Mounts
from beamhaul.network.tr38901.scenarios import SCENARIOS

# What a row may say of how its antennas are mounted.
MOUNTING = ("azimuth", "height", "tilt", "electrical_tilt")
ALL_ROUND = np.inf
"""The azimuth of a row that says that it has none."""
# Of a macro and of any other station: an antenna's power as in the paper, and the most of all together. With 20 W from
# each, a radio of 64 antennas would send four times what such radios do.
_MACRO_W, _OTHER_W = (10**1.3, 200.0), (1.0, 10.0)


@dataclass(frozen=True, eq=False)
class Radios:
    """Each is [station].

    site: the stations of one share their shadowing. row: that which it comes from.
    given: for each numeric field of a site list, what its row says, or NaN. mounts: NaN under the paper's model.
    """

    stations: Stations
    tiers: Sequence[Tier]
    arrays: Sequence[Array]
    mounts: Mounts
    site: IntArray
    row: IntArray
    given: Mapping[str, FloatArray]
    power_limit: str

    @classmethod
    def of(
        cls,
        rows: Mapping[str, Any],
        positions_m: FloatArray,
        site: IntArray,
        tiers: Mapping[str, Tier],
        power_limit: str,
        first_azimuth: float = 0.0,
    ) -> Self:
        """rows: [row] for the name and the tier, and for any other field of a site list. What is NaN is the tier's.

        Rows of one site and tier are its sectors. One that is alone and has no azimuth has those of its tier.
        """
        blank = np.full(len(site), np.nan)
        row, turn = _sectors(list(zip(site.tolist(), rows["tier"], strict=True)), rows.get("azimuth", blank), tiers)
        given = {field: rows.get(field, blank)[row] for field in (*MOUNTING, "antennas", "power", "fronthaul")}
        tier_names = tuple(rows["tier"][each] for each in row)
        own = [tiers[name] for name in tier_names]
        antennas = _filled(given["antennas"], [tier.antennas for tier in own]).astype(np.int64)
        power_w = _filled(
            given["power"], [tier.power for tier in own], _usual_power_w(tier_names, antennas, power_limit)
        )
        stations = Stations(
            _names(rows["name"], row), tier_names, antennas, power_w, given["fronthaul"], positions_m[row]
        )
        arrays = [_array(tier, count) for tier, count in zip(own, antennas.tolist(), strict=True)]
        mounts = _mounts(given, own, arrays, turn, first_azimuth)
        return cls(stations, own, arrays, mounts, site[row], row, given, power_limit)

    def __len__(self) -> int:
        return len(self.site)

    @cached_property
    def by_tier(self) -> list[tuple[Tier, IntArray]]:
        """Each tier with its stations."""
        names = np.array(self.stations.tiers)
        members = (np.flatnonzero(names == name) for name in self.stations.tier_names)
        return [(self.tiers[stations[0]], stations) for stations in members]

    @cached_property
    def standard(self) -> BoolArray:
        """[station], whether it follows TR 38.901."""
        return np.array([tier.channel_model != PAPER for tier in self.tiers])

    @property
    def positions_m(self) -> FloatArray:
        assert self.stations.positions_m is not None
        return self.stations.positions_m

    @property
    def full_power_w(self) -> FloatArray:
        """[station], of all its antennas."""
        return np.asarray(self.stations.power_w * (self.stations.antennas if self.power_limit == "antenna" else 1))


def _filled(*choices: Any) -> FloatArray:
    """For each station, the first that is neither NaN nor None."""
    values = np.array(choices[-1], float)
    for choice in choices[-2::-1]:
        values = np.where(np.isnan(better := np.array(choice, float)), values, better)
    return values


def _names(of_rows: Sequence[str], row: IntArray) -> tuple[str, ...]:
    """A row that stands for several sectors numbers them."""
    numbers = (np.arange(len(row)) - np.searchsorted(row, row) + 1) * (np.bincount(row)[row] > 1)
    return tuple(f"{of_rows[each]}/{n}" if n else of_rows[each] for each, n in zip(row.tolist(), numbers, strict=True))


def _usual_power_w(tiers: Sequence[str], antennas: IntArray, power_limit: str) -> FloatArray:
    each_w, most_w = np.where(np.array(tiers)[:, None] == MACRO, _MACRO_W, _OTHER_W).T
    return np.asarray(np.minimum(each_w * antennas, most_w) / (antennas if power_limit == "antenna" else 1))


def _array(tier: Tier, antennas: int) -> Array:
    return tier.array if tier.array and tier.antennas == antennas else Array.usual(antennas)


def _sectors(
    groups: list[tuple[int, str]], azimuth: FloatArray, tiers: Mapping[str, Tier]
) -> tuple[IntArray, FloatArray]:
    """[station]: its row, and the part of a turn by which it follows the first sector; NaN unless they are spread."""
    sizes, seen, rows, turns = Counter(groups), Counter[tuple[int, str]](), list[int](), list[float]()
    directed = {group for group, angle in zip(groups, azimuth, strict=True) if not np.isnan(angle)}
    for row, group in enumerate(groups):
        count = tiers[group[1]].sectors if sizes[group] == 1 and group not in directed else 1
        spread = group not in directed and sizes[group] * count > 1
        rows += [row] * count
        turns += [(seen[group] + nth) / (sizes[group] * count) if spread else np.nan for nth in range(count)]
        seen[group] += 1
    return np.array(rows), np.array(turns)


def _mounts(
    given: Mapping[str, FloatArray], tiers: Sequence[Tier], arrays: Sequence[Array], turn: FloatArray, first: float
) -> Mounts:
    """A height outside the model's range counts as the nearest within it. A tilt of either kind displaces the usual."""

    def of_tier(name: str) -> FloatArray:
        return np.array([getattr(tier, name) for tier in tiers], float)

    usual = {name: (s.height_m, *s.heights_m, s.tilt, s.panel_elements) for name, s in SCENARIOS.items()}
    height_m, least_m, most_m, tilt, panel = np.array([usual.get(t.channel_model, [np.nan] * 5) for t in tiers]).T
    azimuth = _filled(given["azimuth"], _filled(of_tier("azimuth"), first) + 360 * turn, of_tier("azimuth"))
    azimuth = np.where((azimuth == ALL_ROUND) | np.isnan(height_m), np.nan, azimuth) % 360
    listed = np.array([given["tilt"], given["electrical_tilt"]])
    tilts = np.where(np.isnan(listed).all(axis=0), [of_tier("tilt"), of_tier("electrical_tilt")], listed)
    tilts[0] = np.where(np.isnan(tilts).all(axis=0), tilt, tilts[0])
    elements = _filled(of_tier("elements"), np.maximum(np.floor(panel / [array.rows for array in arrays]), 1))
    gain_db = _filled(of_tier("antenna_gain") - 10 * np.log10(elements), ELEMENT_GAIN_DB * ~np.isnan(azimuth))
    height_m = _filled(given["height"], of_tier("height"), height_m).clip(least_m, most_m)
    tilt, electrical_tilt = np.nan_to_num(tilts)
    return Mounts(height_m, azimuth, tilt, electrical_tilt, elements, gain_db)
