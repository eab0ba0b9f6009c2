"""A study's results as the words, tables and figures of a report read them."""

import json
from functools import cached_property
from itertools import compress

import numpy as np
import xarray as xr

from beamhaul.errors import InputError
from beamhaul.files.migrations import current_results
from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.model.solution import rate_unit
from beamhaul.model.strategies import opposites_in
from beamhaul.network.links import TRUNK, telling
from beamhaul.reporting.words import capacity_label, in_prose, number, readable_unit, shortened
from beamhaul.studies.results import intervals, summary
from beamhaul.studies.results.links import by_link, trunks_of
from beamhaul.wording import counted, listed

_AXES = ("strategy", "capacity", "drop", "snapshot", "station", "user", ...)

# What a report reads, with its axes.
_ROW = {"strategy", "capacity", "drop"}
_VARIABLES = {
    **{name: {"strategy"} for name in ("base_strategy", "method", "fronthaul_limited")},
    **dict.fromkeys(("failed_slots", "unconverged_slots", "cluster_size", "served_users", "shared_fraction"), _ROW),
    **{name: _ROW | {"station"} for name in ("fronthaul_shared_bps", "fronthaul_compressed_bps", "fronthaul_price")},
    "rate_bps": _ROW | {"user"},
    "running_rate_bps": _ROW | {"snapshot", "user"},
    "link_sharing": {"strategy", "capacity", "station", "user"},
    "fronthaul_bps": {"capacity", "station"},
    "total_fronthaul_bps": {"capacity"},
    "antenna": {"antenna"},
    "tier": {"station"},
    "weight": {"user"},
}
_TRUNKS = {
    **dict.fromkeys(("trunk_used_bps", "trunk_price"), _ROW | {"trunk"}),
    "trunk_bps": {"capacity", "trunk"},
    "trunk_stations": {"trunk", "station"},
}
_ATTRIBUTES = (
    *("title", "study", "fingerprint", "slots", "short", "weights", "bandwidth_hz", "quantizer", "quantizer_gap_db"),
    *("network", "wrap_around", "tiers", "notes", "versions"),
)
_KEEP_WHOLE = "Give the results of `compare` whole, or select from them with lists: sel(strategy=['hybrid'])."


def checked_results(results: xr.Dataset) -> xr.Dataset:
    """Results of any release as today's. Those from which something that a report reads was removed are refused."""
    for name in _ATTRIBUTES:
        if name not in results.attrs:
            raise InputError(f"The results lack the attribute {name}. {_KEEP_WHOLE}")
    _check_variables(results, _VARIABLES | (_TRUNKS if "trunk" in results.coords else {}))
    if (goal := summary.goal_of(results := current_results(results))).serves_all:
        names = (summary.goal_variable(goal), summary.goal_variable(goal, "bound"), "outage", "proven_outage")
        _check_variables(results, dict.fromkeys(names, _ROW) | {"power_limit_w": {"station"}})
    return results


def _check_variables(results: xr.Dataset, needed: dict[str, set[str]]) -> None:
    for name, axes in needed.items():
        if name not in results.variables or set(results[name].dims) != axes or results[name].size == 0:
            raise InputError(f"The results lack {name} by {listed(sorted(axes))}. {_KEEP_WHOLE}")


class Findings:
    """The results with their capacities in rising order. Strategies and capacities go by their index.

    on_signals: whether the metrics count what real quantizers cost. By default they do, unless the quantizer is ideal.
    scale, unit: those of the fronthaul. links: the names of its links, but for those that never limit behind a trunk.
    """

    def __init__(self, results: xr.Dataset, *, on_signals: bool | None = None) -> None:
        self.on_signals = not summary.has_ideal_quantizer(results) if on_signals is None else on_signals
        self._shown = telling(by_link(results, "fronthaul_bps"), trunks_of(results))
        capacities = by_link(results, "fronthaul_bps")[:, self._shown]
        unlimited = np.isinf(capacities)
        order = np.lexsort((np.where(unlimited, 0, capacities).sum(axis=1), unlimited.sum(axis=1)))
        self.results = results.isel(capacity=order).transpose(*_AXES)
        self.capacities_bps: FloatArray = capacities[order]
        self.totals_bps: FloatArray = self.capacities_bps.sum(axis=1)
        trunks, trunk_tiers = (self.texts(name) if "trunk" in results.dims else [] for name in ("trunk", "trunk_tier"))
        self.links: list[str] = list(compress(self.texts("station") + trunks, self._shown))
        self.tier_of_link: list[str] = list(compress(self.texts("tier") + trunk_tiers, self._shown))
        self._bandwidth_hz = float(results.attrs["bandwidth_hz"])
        self.scale, self.unit = readable_unit(self._bandwidth_hz, capacities)
        factor = rate_unit(self._bandwidth_hz)[0] / self.scale
        self.labels = [capacity_label(label, factor) for label in self.texts("capacity")]
        # Otherwise they are alternatives, with nothing between them.
        self.rising = bool((self.capacities_bps[1:] >= self.capacities_bps[:-1]).all())
        self.strategies = self.texts("strategy")
        self.bases = self.texts("base_strategy")
        self.rivals = [int(index) for index in np.flatnonzero(self.values("fronthaul_limited"))]
        self.drops = results.sizes["drop"]
        self.tiers: list[str] = [tier for tier in json.loads(results.attrs["tiers"]) if tier in self.texts("tier")]
        self.link_tiers = [tier for tier in dict.fromkeys((*self.tiers, TRUNK)) if tier in self.tier_of_link]
        # Given channels leave no sampling error, and people hold their rates against published ones.
        self.digits = 5 if results.attrs["network"] == "channels" else 3
        self.goal = summary.goal_of(results)
        self.metric = summary.lead_metric(results)
        self.versions = summary.metric_versions(self.results, on_signals=self.on_signals)
        self.by_drop = {name: versions[0] for name, versions in self.versions.items()}
        self._estimates = {name: intervals.estimate(versions) for name, versions in self.versions.items()}
        self._winners: dict[str, list[list[int]]] = {}

    def values(self, name: str) -> FloatArray:
        return self.results[name].values

    def by_link(self, name: str) -> FloatArray:
        """A variable of the stations' links for all `links`."""
        return by_link(self.results, name)[..., self._shown]

    def link_means(self, name: str) -> FloatArray:
        """[strategy, capacity, link], its mean over the drops in which it is known."""
        return intervals.mean_and_interval(self.by_link(name).swapaxes(2, 3))[0]

    @property
    def link_ends_m(self) -> FloatArray:
        """[link, end, xy], for a network with a tree."""
        ends = np.stack([self.values("link_start_m"), self.values("station_position_m")], axis=1)
        if "trunk_ends_m" in self.results:
            ends = np.concatenate([ends, self.results["trunk_ends_m"].transpose("trunk", "end", "xy").values])
        return np.asarray(ends[self._shown])

    @property
    def behind(self) -> BoolArray:
        """[link, station]"""
        trunks = trunks_of(self.results)
        return np.asarray(np.vstack([np.eye(trunks.shape[1], dtype=bool), trunks])[self._shown])

    def texts(self, name: str) -> list[str]:
        return [str(value) for value in self.results[name].values]

    def means(self, metric: str | None = None) -> FloatArray:
        """[strategy, capacity], a metric over all drops."""
        return self._estimates[metric or self.metric][0]

    def half_widths(self, metric: str | None = None) -> FloatArray:
        """[strategy, capacity], of the 95 % confidence intervals; NaN where there is none."""
        return self._estimates[metric or self.metric][1]

    @property
    def interval_source(self) -> str:
        """What the intervals cover, in words that follow "interval"; empty if there are none."""
        if not np.isfinite(self.half_widths()).any():
            return ""
        return "over drops" if self.drops > 1 else "over slots"

    def unit_of(self, metric: str) -> tuple[float, str]:
        """The size and the name of the unit in which a metric is shown."""
        if metric == "outage":
            return 0.01, "% of slots"
        if metric.endswith("_w"):
            return (1.0, "W") if self.means(metric).min() >= 0.01 else (1e-3, "mW")
        return readable_unit(self._bandwidth_hz, self.means(metric)) if metric.endswith("_bps") else (1.0, "")

    @property
    def user_rates_bps(self) -> FloatArray:
        """[strategy, capacity, drop, user]"""
        lost = self.on_signals and self.signals_matter and not self.goal.saves_power
        return self.values("rate_bps") * (1 - np.nan_to_num(self.values("rate_at_risk"))[..., None] if lost else 1)

    @cached_property
    def signals_matter(self) -> bool:
        """Whether real quantizers were found to cost any strategy anything."""
        return bool(self.results.attrs["tried_on_signals"] and (self.values("rate_at_risk") > 0).any())

    @cached_property
    def other_view(self) -> "Findings":
        """By the model if these are on signals, and on signals if not."""
        return Findings(self.results, on_signals=not self.on_signals)

    @property
    def real(self) -> "Findings | None":
        """With a real quantizer, where these are with an ideal one and that matters."""
        ideal = summary.has_ideal_quantizer(self.results) and not self.on_signals
        return self.other_view if ideal and self.signals_matter else None

    @property
    def length(self) -> str:
        """Such as "3 drops of 56 to 88 slots"."""
        most = int(self.results.attrs["slots"])
        least = int(self.values("slots_run").min())
        return f"{counted(self.drops, 'drop')} of {f'{least:,} to ' * (least < most)}{counted(most, 'slot')}"

    @cached_property
    def gaps(self) -> FloatArray:
        """[strategy, capacity], between the mean value of a goal that serves all and its proven bound."""
        means = (self.other_view if self.on_signals else self).means()  # The bound is on the model.
        return np.asarray(np.vectorize(self.goal.gap)(means, summary.mean_bound(self.results)))

    def over_drops(self, name: str) -> FloatArray:
        """A variable's mean over the drops in which it is known."""
        return intervals.mean_and_interval(np.moveaxis(self.values(name).astype(np.float64), 2, -1))[0]

    def winners(self, metric: str | None = None) -> list[list[int]]:
        metric = metric or self.metric
        if metric not in self._winners:
            self._winners[metric] = summary.best_of(self.versions, metric, self.rivals)
        return self._winners[metric]

    def undecided(self, capacity: int, metric: str | None = None) -> bool:
        """Whether the best are several for want of precision, and not because they are known to tie."""
        best = self.winners(metric)[capacity]
        top = max(best, key=lambda each: self.means(metric)[each, capacity], default=0)
        return any(self.lead(top, other, capacity, metric).half_width > summary.TIE / 2 for other in best)

    def lead(self, ahead: int, behind: int, capacity: int, metric: str | None = None) -> intervals.Lead:
        versions = self.versions[metric or self.metric][:, :, capacity]
        return intervals.lead(versions[:, ahead], versions[:, behind])

    def ranking(self, capacity: int) -> list[int]:
        """The rivals that have a result at this capacity, best first."""
        means = self.means()[:, capacity] * (-1 if self.goal.saves_power else 1)
        return sorted((rival for rival in self.rivals if np.isfinite(means[rival])), key=lambda rival: -means[rival])

    @cached_property
    def parents(self) -> tuple[int, int] | None:
        """Data-sharing and compression, if the study has both."""
        return opposites_in(self.bases)

    @cached_property
    def crossings(self) -> list[float]:
        """Where the parents change order, as fractional indices of the capacities."""
        return summary.crossings(*self.means()[list(self.parents)]) if self.parents and self.rising else []

    @cached_property
    def limiting(self) -> IntArray:
        """The capacities at which some fronthaul link is neither zero nor unlimited."""
        return np.flatnonzero((np.isfinite(self.capacities_bps) & (self.capacities_bps > 0)).any(axis=1))

    @cached_property
    def focus(self) -> int:
        """The capacity to show in detail: the one nearest the crossing, or else a middle one that is limited."""
        usable = self.limiting
        if len(usable) == 0:
            return len(self.labels) - 1
        aim = self.crossings[0] if self.crossings else usable[(len(usable) - 1) // 2]
        return int(usable[np.abs(usable - aim).argmin()])

    def spread_capacities(self, most: int) -> list[int]:
        """All capacities, or `most` of them from the least to the greatest."""
        count = len(self.labels)
        return [round(place) for place in np.linspace(0, count - 1, min(most, count))]

    def name(self, strategy: int) -> str:
        return in_prose(self.strategies[strategy])

    def amount(self, value: float) -> str:
        """Of the lead metric, with its unit."""
        scale, unit = self.unit_of(self.metric)
        return f"{number(value / scale, self.digits)} {unit}"

    def capacity(self, index: int) -> str:
        """Such as "40/20 Mbit/s", "25 Gbit/s on North" or "1200 Mbit/s in all"."""
        if np.isinf(self.capacities_bps[index]).all():
            return "unlimited fronthaul"
        figures, space, remark = self.labels[index].partition(" ")
        return f"{figures} {self.unit}{space}{remark}"

    @property
    def capacity_heading(self) -> str:
        """What the labels of the capacities mean, for an axis or a column."""
        by_tier = len(self.link_tiers) > 1 and any("/" in label and " " not in label for label in self.labels)
        tiers = ", " + shortened("/".join(self.link_tiers), 30) if by_tier or self.link_tiers == [TRUNK] else ""
        return f"Fronthaul{tiers} ({self.unit})"
