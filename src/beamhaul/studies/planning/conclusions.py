"""From the runs of a finished search to its plan."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import xarray as xr

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.model.wire import wire_words
from beamhaul.network.base import Network
from beamhaul.network.links import Links, telling
from beamhaul.network.standard_links import standard_link
from beamhaul.studies.description.study import Study
from beamhaul.studies.description.study_file import study_text
from beamhaul.studies.fairness import FROM_COLD
from beamhaul.studies.planning.crossing import overtaking
from beamhaul.studies.planning.plan import Fronthaul, Plan, StrategyPlan
from beamhaul.studies.planning.search import bracket, zero_of
from beamhaul.studies.planning.target import Target
from beamhaul.studies.planning.trials import Trials, mean
from beamhaul.studies.planning.uncertainty import drop_shifts, interval
from beamhaul.studies.results.intervals import estimate, mean_and_interval, slot_interval
from beamhaul.studies.results.links import loads_bps
from beamhaul.studies.results.notes import notes_of, one_drop
from beamhaul.studies.results.summary import MOST_DRIFT, median_drift, outside_shares
from beamhaul.studies.running.precision import Widths

# This near full cooperation the curves are so flat that a trifle in rate moves the answer far.
_FLAT_FROM = 0.99


@dataclass(frozen=True)
class _Need:
    """A scale of the fronthaul, NaN if none will do, and how its logarithm would shift [version, drop]."""

    scale: float
    shifts: FloatArray


def conclude(trials: Trials, target: Target, target_bps: FloatArray, tolerance: float) -> tuple[Plan, Widths]:
    """The plan, and how wide the interval of its least total is."""
    scales = {name: bracket(trials.surplus(name, target_bps))[1] for name in trials.curves}
    needs = {name: _need(trials, name, scale, target_bps) for name, scale in scales.items()}
    reached = {name: scale for name, scale in scales.items() if scale is not None}
    ranking = sorted(reached, key=reached.__getitem__)
    best = needs[(ranking or list(needs))[0]]
    plan = Plan(
        plans=tuple(_strategy_plan(trials, name, needs[name], best) for name in trials.curves),
        best=tuple(name for name in ranking if _as_good(needs[name], best, tolerance)),
        crossing=_crossing(trials),
        metric=target.metric,
        target_bps=mean(target_bps),
        full_cooperation_bps=mean(trials.reference_bps),
        tolerance=tolerance,
        notes=tuple(dict.fromkeys(_notes(trials, target, target_bps, reached, tolerance))),
        **setting_of(trials.study, trials.reference),
    )
    half_widths = (slot_interval(best.shifts), estimate(best.shifts)[1]) if ranking else (0.0, 0.0)
    from_slots, in_all = (math.inf if math.isnan(each) else math.expm1(min(each, 10.0)) for each in half_widths)
    return plan, Widths(from_slots, max(from_slots, in_all))


def setting_of(study: Study, reference: xr.Dataset) -> dict[str, Any]:
    """What a `Plan` says of its study. `reference` is the run of full cooperation."""
    network = study.network
    return {
        "drops": study.n_drops,
        "slots": study.n_slots,
        "bandwidth_hz": network.bandwidth_hz,
        "stations": network.stations.names,
        "tiers": network.stations.tiers,
        "antennas": network.stations.antennas,
        "trunks": tuple(trunk.name for trunk in network.links.trunks),
        "trunk_tiers": tuple(trunk.tier for trunk in network.links.trunks),
        "assumptions": network.assumptions,
        "wire": wire_words(network.wire.problem),
        "positions_m": network.stations.positions_m,
        "study": study_text(study),
        "columns": network.columns_read,
        "outside_shares": outside_shares(reference),
    }


def fronthaul_of(links: Links, capacities: FloatArray, total_interval_bps: tuple[float, float]) -> Fronthaul:
    """capacities: [link], which are NaN where there is no plan."""
    shown = telling(np.nan_to_num(capacities, posinf=np.inf)[None], links.topology.trunks)
    tiers = np.array([link.tier for link in links.each])[shown]
    by_tier = {tier: float(capacities[shown][tiers == tier].mean()) for tier in links.tier_names if tier in tiers}
    total = float(capacities[~np.isinf(capacities)].sum())
    return Fronthaul(total, total_interval_bps, by_tier, *np.split(capacities, [len(links.stations)]))


def _as_good(need: _Need, best: _Need, tolerance: float) -> bool:
    """Whether the search, or else the interval of the saving, cannot tell a need from the least."""
    half_width = float(np.fmax(estimate(best.shifts - need.shifts)[1], 0.0))
    return need.scale <= best.scale * (1 + tolerance) or math.log(need.scale / best.scale) <= half_width


def _need(trials: Trials, name: str, scale: float | None, target_bps: FloatArray) -> _Need:
    scale = math.nan if scale is None else scale
    differences = {tried: values - target_bps for tried, values in trials.values[name].items()}
    return _Need(scale, drop_shifts(differences, scale))


def _fronthaul(trials: Trials, need: _Need) -> Fronthaul:
    capacities = np.where(trials.limited, trials.base_bps * need.scale, math.inf)
    total = float(capacities[trials.limited].sum())
    return fronthaul_of(trials.study.network.links, capacities, interval(total, need.shifts))


def _crossing(trials: Trials) -> Fronthaul | None:
    leads = trials.leads(filled=True)
    scale = zero_of(overtaking({scale: mean(versions) for scale, versions in leads.items()}))
    return None if math.isnan(scale) else _fronthaul(trials, _Need(scale, drop_shifts(leads, scale)))


def _strategy_plan(trials: Trials, name: str, need: _Need, best: _Need) -> StrategyPlan:
    tried, reachable = sorted(trials.values[name]), not math.isnan(need.scale)
    tried_bps = np.array([trials.values[name][each][0] for each in tried])
    highest_bps = float(np.fmax.reduce(mean_and_interval(tried_bps)[0]))
    least_ratio, greatest_ratio = interval(best.scale / need.scale, best.shifts - need.shifts)
    fronthaul, base = _fronthaul(trials, need), str(trials.results[name][tried[0]]["base_strategy"].values[0])
    return StrategyPlan(
        **asdict(fronthaul),
        strategy=name,
        base_strategy=base,
        reachable=reachable,
        reached_bps=mean(trials.values[name][need.scale]) if reachable else highest_bps,
        used_fronthaul_bps=_used_bps(trials, name, need.scale) if reachable else math.nan,
        saving_of_best=1 - best.scale / need.scale,
        saving_interval=(1 - greatest_ratio, 1 - least_ratio),
        mantissa_bits=mantissa_bits(trials.results[name][need.scale]) if reachable else None,
        tried_total_bps=np.array(tried) * trials.base_bps[trials.limited].sum(),
        tried_bps=tried_bps,
        standard_links=_standard_links(trials.study.network, base, fronthaul),
    )


def _standard_links(network: Network, strategy: str, fronthaul: Fronthaul) -> dict[str, str]:
    capacities = np.concatenate([fronthaul.fronthaul_bps, fronthaul.trunk_bps])
    tiers = np.array([link.tier for link in network.links.each])
    largest = {
        tier: capacities[(tiers == tier) & np.isfinite(capacities)].max(initial=0)
        for tier in fronthaul.tier_fronthaul_bps
    }
    sizes = {tier: standard_link(strategy, network.wire.problem.link, rate) for tier, rate in largest.items()}
    return {tier: size for tier, size in sizes.items() if size}


def _used_bps(trials: Trials, name: str, scale: float) -> float:
    return mean(loads_bps(trials.results[name][scale])[..., trials.limited].sum(axis=-1).reshape(1, -1))


def mantissa_bits(results: xr.Dataset) -> IntArray | None:
    if "max_mantissa_bits" not in results:
        return None
    widths = results["max_mantissa_bits"].fillna(0).max(["strategy", "capacity", "drop"]).values
    return widths.astype(np.int64) if widths.any() else None


def _notes(
    trials: Trials, target: Target, target_bps: FloatArray, reached: Mapping[str, float], tolerance: float
) -> list[str]:
    """The notes of the runs on which the plan rests or in which a slot failed, and the plan's own."""
    decisive = [trials.reference, *(trials.results[name][scale] for name, scale in reached.items())]
    failed = [run for runs in trials.results.values() for run in runs.values() if run["failed_slots"].any()]
    notes = [note for run in decisive + failed[:1] for note in notes_of(run)]
    for name, scale in reached.items():
        surplus = trials.surplus(name, target_bps)
        if scale == min(surplus):
            notes.append(f"{name} reaches the target with the least fronthaul that was tried, and may need less.")
        if any(value < 0 for tried, value in surplus.items() if tried > scale * (1 + tolerance)):
            notes.append(f"{name} misses the target again with more fronthaul than its plan. See its curve.")
    if reached and mean(target_bps) > _FLAT_FROM * mean(trials.reference_bps):
        notes.append("So near full cooperation the curves are almost flat: a slightly lower target needs far less.")
    drifts = [np.nan_to_num(abs(median_drift(run).item())) for run in decisive]
    if trials.study.scheduling == FROM_COLD and not target.metric.endswith("sum-rate") and max(drifts) > MOST_DRIFT:
        notes.append("User rates have not settled in this many slots. Raise --slots before you rely on this plan.")
    if trials.study.n_drops == 1 and trials.study.network.draws_drops:
        notes.append(one_drop(has_intervals=bool(np.isfinite(trials.reference_bps[1:]).any())))
    return notes
