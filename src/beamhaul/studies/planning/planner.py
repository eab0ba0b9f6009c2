"""The search for a plan: rounds in which every strategy, and the crossing, try their next scale side by side."""

import math
from dataclasses import replace
from operator import itemgetter

from beamhaul.model.arrays import FloatArray
from beamhaul.model.strategies import strategy_named
from beamhaul.studies.description.study import Study
from beamhaul.studies.planning.conclusions import conclude
from beamhaul.studies.planning.crossing import next_crossing_scale
from beamhaul.studies.planning.plan import Plan
from beamhaul.studies.planning.search import Search, bracket
from beamhaul.studies.planning.target import Target
from beamhaul.studies.planning.trials import RunAll, Trials, mean
from beamhaul.studies.running.precision import Widths, refined

# A run on one given channel is cheap and exact. Drawn channels carry sampling noise of more than the last figure.
_TOLERANCE_ONE_CHANNEL, _TOLERANCE_GIVEN_CHANNELS, _TOLERANCE_DRAWN = 0.0005, 0.005, 0.02
# The crossing is interpolated and need not be run, so its bracket can be this many times as wide.
_CROSSING_WIDTH = 10
# Within this fraction of full cooperation, more fronthaul can change little.
_SATURATED = 0.99


def usual_tolerance(study: Study) -> float:
    given = study.network.given_slots
    return _TOLERANCE_DRAWN if given is None else _TOLERANCE_ONE_CHANNEL if given == 1 else _TOLERANCE_GIVEN_CHANNELS


def precise_plan(study: Study, target: Target, tolerance: float, run_all: RunAll) -> Plan:
    """The plan, once the interval of its least total is as narrow as the study asks."""
    (plan, _), notes = refined(study, lambda sized: _make_plan(sized, target, tolerance, run_all), itemgetter(1))
    return replace(plan, notes=(*plan.notes, *notes))


def _make_plan(study: Study, target: Target, tolerance: float, run_all: RunAll) -> tuple[Plan, Widths]:
    """The scales tried depend only on earlier results, so a second call retraces the first from its checkpoints."""
    trials = Trials(study, target.variable, run_all)
    plan, widths = _searched(trials, target, tolerance)
    if (real := trials.with_real_quantizer()) is None:
        return plan, widths
    # Signals are a sample too.
    return replace(plan, with_real_quantizer=_searched(real, target, max(tolerance, _TOLERANCE_DRAWN))[0]), widths


def _searched(trials: Trials, target: Target, tolerance: float) -> tuple[Plan, Widths]:
    target_bps = target.rates_bps(trials.reference_bps)
    search = Search(*trials.scale_range, tolerance)
    # A target above full cooperation is all but surely out of reach, and one run with ample fronthaul shows that.
    first_scales = (1.0, search.highest) if mean(target_bps) > mean(trials.reference_bps) else (1.0,)
    wanted = [(name, scale) for name in trials.curves for scale in first_scales]
    while wanted:
        trials.run(wanted)
        wanted = _for_targets(trials, search, target_bps) + _for_crossing(trials, search)
        wanted = wanted or _for_children(trials, target_bps)
    return conclude(trials, target, target_bps, tolerance)


def _for_targets(trials: Trials, search: Search, target_bps: FloatArray) -> list[tuple[str, float]]:
    scales = {name: search.next_scale(trials.surplus(name, target_bps)) for name in trials.curves}
    return [(name, scale) for name, scale in scales.items() if scale is not None]


def _for_crossing(trials: Trials, search: Search) -> list[tuple[str, float]]:
    gaps = {scale: mean(leads) for scale, leads in trials.leads().items()}
    if trials.parents is None or any(map(math.isnan, gaps.values())):
        return []
    enough_bps = _SATURATED * mean(trials.reference_bps)
    saturated = all(mean(trials.values[name][max(gaps)]) >= enough_bps for name in trials.parents)
    wide = Search(search.lowest, search.highest, _CROSSING_WIDTH * search.tolerance)
    scale = next_crossing_scale(wide, gaps, saturated)
    return [] if scale is None else [(name, scale) for name in trials.parents]


def _has_parents(strategy: object) -> bool:
    return isinstance(strategy, str) and bool(strategy_named(strategy).parents)


def _for_children(trials: Trials, target_bps: FloatArray) -> list[tuple[str, float]]:
    """A strategy must not seem to need more than a parent only because its search stopped on another scale."""
    needs = {name: bracket(trials.surplus(name, target_bps))[1] or math.inf for name in trials.curves}
    least = min(needs.values())
    children = [name for name, curve in trials.curves.items() if _has_parents(curve.strategy)]
    return [(name, least) for name in children if needs[name] > least and least not in trials.results[name]]
