"""From the finished searches for links to buy to the plan, with a bill for each strategy."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from operator import itemgetter

import numpy as np

from beamhaul.files.catalogues import Catalogue
from beamhaul.model.arrays import FloatArray
from beamhaul.model.strategies import strategy_named
from beamhaul.studies.description.study import Study
from beamhaul.studies.planning.conclusions import fronthaul_of, mantissa_bits, setting_of
from beamhaul.studies.planning.plan import Confirmation, Plan, PlannedLink, StrategyPlan
from beamhaul.studies.planning.target import Target
from beamhaul.studies.planning.trials import RunAll, mean
from beamhaul.studies.planning.upgrades.buyer import Buyer
from beamhaul.studies.planning.upgrades.options import Options
from beamhaul.studies.planning.upgrades.runs import Request, Run, Runs
from beamhaul.studies.results.intervals import estimate, lead, slot_interval
from beamhaul.studies.results.notes import notes_of, one_drop
from beamhaul.studies.results.summary import TIE
from beamhaul.studies.running.precision import Widths, refined
from beamhaul.wording import counted

_NO_INTERVAL = (math.nan, math.nan)
# The links that hold a target back are those with this part of the most that any does, or that are so full.
_TELLING, _FULL = 0.3, 0.8


def plan_of_upgrades(study: Study, target: Target, catalogue: Catalogue, budget: float | None, run_all: RunAll) -> Plan:
    """The plan, once the interval of the best strategy's metric is as narrow as the study asks."""

    def planned(sized: Study) -> tuple[Plan, Widths]:
        runs = Runs(sized, target.variable, Options.of(sized, catalogue), run_all)
        plan, widths = _concluded(_searched(runs, target, budget), catalogue)
        if runs.with_real_quantizer():
            plan = replace(plan, with_real_quantizer=_concluded(_searched(runs, target, budget), catalogue)[0])
        return plan, widths

    (plan, _), notes = refined(study, planned, itemgetter(1))
    return replace(plan, notes=(*plan.notes, *notes))


def _parents(buyer: Buyer) -> Sequence[str]:
    own = buyer.runs.curves[buyer.strategy].strategy
    return strategy_named(own).lineage[:-1] if isinstance(own, str) else ()


def _searched(runs: Runs, target: Target, budget: float | None) -> list[Buyer]:
    buyers = [Buyer(runs, name, target, budget) for name in runs.curves]
    others = {buyer: [other for other in buyers if other is not buyer] for buyer in buyers}
    searches = [
        buyer.steps([other for other in rest if runs.curves[other.strategy].strategy in _parents(buyer)], rest)
        for buyer, rest in others.items()
    ]
    while wanted := [requests for search in searches if (requests := next(search, None)) is not None]:
        runs.run(request for requests in wanted for request in requests)
    return buyers


def _concluded(buyers: Sequence[Buyer], catalogue: Catalogue) -> tuple[Plan, Widths]:
    runs, first = buyers[0].runs, buyers[0]
    finals = {buyer: buyer.searched[buyer.choice] for buyer in buyers if buyer.choice is not None}
    costs = {buyer: runs.options.cost(buyer.choice) for buyer in buyers if buyer.choice is not None}
    if first.budget is None:
        ranking = sorted(finals, key=lambda each: (_has_failed(each), costs[each], -finals[each].value))
        best = [
            each for each in ranking if (_has_failed(each), costs[each]) == (_has_failed(ranking[0]), costs[ranking[0]])
        ]
        # For the same money and no more rate, the simpler strategy is the one to use.
        best.sort(key=lambda each: (finals[each].value < finals[ranking[0]].value * (1 - TIE), bool(_parents(each))))
    else:
        ranking = sorted(finals, key=lambda each: -finals[each].value)
        leads = {each: lead(finals[ranking[0]].versions, finals[each].versions) for each in ranking}
        best = [each for each in ranking if leads[each].inconclusive or leads[each].fraction <= TIE]
    plan = Plan(
        plans=tuple(_strategy_plan(buyer, costs[best[0]] if best else math.nan) for buyer in buyers),
        best=tuple(buyer.strategy for buyer in best),
        crossing=None,
        metric=first.target.metric,
        target_bps=mean(first.target_bps()),
        full_cooperation_bps=runs.reference().value,
        tolerance=math.nan,
        notes=tuple(dict.fromkeys(_notes(buyers, list(finals.values())))),
        budget=first.budget,
        currency=catalogue.currency,
        **setting_of(runs.study, runs.reference().results),
    )
    if not best:
        return plan, Widths(0.0, 0.0)
    versions = _beside_target(best[0], finals[best[0]], 0) / (finals[best[0]].value or 1.0)
    from_slots, in_all = np.nan_to_num([slot_interval(versions), estimate(versions)[1]], nan=math.inf).tolist()
    return plan, Widths(from_slots, max(from_slots, in_all))


def _has_failed(buyer: Buyer) -> bool:
    return buyer.choice is not None and buyer.surplus_bps(buyer.choice, buyer.sample) < 0


def _beside_target(buyer: Buyer, run: Run, sample: int) -> FloatArray:
    """[version, drop]. What a drop does to both the metric and a relative target cancels."""
    return run.versions - (buyer.target_bps(sample) if buyer.budget is None else 0.0)


def _strategy_plan(buyer: Buyer, least_cost: float) -> StrategyPlan:
    options, searched, choice = buyer.options, buyer.searched, buyer.choice
    tried, run = sorted(searched, key=options.cost), searched[choice or options.largest]
    capacities = options.capacities(choice or options.largest)
    limited, cost = np.isfinite(capacities), math.nan if choice is None else options.cost(choice)
    bill = _bill(buyer)
    return StrategyPlan(
        **asdict(fronthaul_of(options.links, np.where(limited & (choice is None), math.nan, capacities), _NO_INTERVAL)),
        strategy=buyer.strategy,
        base_strategy=str(run.results["base_strategy"].values[0]),
        reachable=choice is not None,
        reached_bps=run.value if choice else max(each.value for each in searched.values()),
        used_fronthaul_bps=float(run.loads[limited].sum()) if choice else math.nan,
        saving_of_best=1 - least_cost / cost if cost else 0.0,
        saving_interval=_NO_INTERVAL,
        mantissa_bits=mantissa_bits(run.results) if choice else None,
        tried_total_bps=np.array([options.capacities(each)[limited].sum() for each in tried]),
        tried_bps=np.array([searched[each].versions[0] for each in tried]),
        tried_cost=np.array([options.cost(each) for each in tried]),
        cost=cost,
        upgrades=tuple(bill[: len(buyer.order)]),
        unchanged=tuple(bill[len(buyer.order) :]),
        today_bps=searched[options.today].value,
        proven=buyer.proven,
        confirmation=_confirmation(buyer),
        held_back_by=() if choice else _held_back_by(buyer, run),
    )


def _bill(buyer: Buyer) -> list[PlannedLink]:
    """The purchases in their order, and then the other links."""
    if (choice := buyer.choice) is None:
        return []
    options, searched, links = buyer.options, buyer.searched, buyer.options.links
    stages = [buyer.stage(count) for count in range(len(buyer.order) + 1)]
    guesses = buyer.surrogate(searched[choice].value).values(options.capacities(np.array(stages)))
    guesses = np.maximum.accumulate(guesses) + 1e-12 * np.arange(len(stages))
    measured = np.array([stage in searched for stage in stages])
    reached = np.interp(guesses, guesses[measured], [searched[each].value for each in stages if each in searched])
    steps = dict(zip(buyer.order, zip(np.diff(reached), reached[1:], measured[1:], strict=True), strict=True))
    bill = []
    for index in [*buyer.order, *(link for link in np.flatnonzero(links.exists).tolist() if link not in steps)]:
        link, (today, *_), option = links.each[index], options.of_link[index], options.of_link[index][choice[index]]
        gain_bps, reached_bps, was_run = steps.get(index, (0.0, math.nan, False))
        sizes = today.capacity_bps, option.capacity_bps, option.name, option.cost
        effects = float(searched[choice].loads[index]), float(gain_bps), float(reached_bps), bool(was_run)
        bill.append(PlannedLink(link.name, link.tier, *sizes, *effects, link.length_m, link.ends_m, link.stations))
    return bill


def _confirmation(buyer: Buyer) -> Confirmation | None:
    if buyer.choice is None or not buyer.sample:
        return None
    run = buyer.runs[Request(buyer.strategy, buyer.choice, buyer.sample)]
    half_width = float(estimate(_beside_target(buyer, run, buyer.sample))[1])
    interval, target_bps = (
        (max(run.value - half_width, 0.0), run.value + half_width),
        mean(buyer.target_bps(buyer.sample)),
    )
    return Confirmation(buyer.runs.seed(buyer.sample), run.value, target_bps, interval, not _has_failed(buyer))


def _held_back_by(buyer: Buyer, largest: Run) -> tuple[str, ...]:
    """By what doubling each would bring at its price. Links that no mantissa fits have none, and go by their load."""
    if buyer.runs.reference().value < mean(buyer.target_bps()):
        return ()
    topology = buyer.options.topology(buyer.options.largest)
    capacity = np.where(topology.essential().limited, topology.capacity, 0.0)
    stakes = np.nan_to_num(largest.prices) * capacity
    if not stakes.any():
        loads = np.nan_to_num(largest.loads, posinf=0.0)
        stakes = 1.0 * (capacity > 0) * ((loads >= _FULL * capacity) | (not loads.any()))
    order = np.argsort(-stakes, kind="stable")
    return tuple(buyer.options.links.each[link].name for link in order if stakes[link] > _TELLING * stakes.max())


def _notes(buyers: Sequence[Buyer], finals: Sequence[Run]) -> list[str]:
    """Those of the runs on which the plan rests or in which a slot failed, and the plan's own."""
    runs, options = buyers[0].runs, buyers[0].options
    failed = [run for buyer in buyers for run in buyer.searched.values() if run.results["failed_slots"].any()]
    notes = [note for run in (runs.reference(), *finals, *failed[:1]) for note in notes_of(run.results)]
    unbuilt = np.flatnonzero(np.isnan(options.links.topology.capacity) & (options.capacities(options.today) == 0))
    if len(unbuilt) and runs.study.fronthaul is None:
        notes.append(
            f"The network gives no capacity for {counted(len(unbuilt), 'link')}, such as that to "
            f"{options.links.each[unbuilt[0]].name!r:.60}, so they count as not yet built."
        )
    if runs.study.n_drops == 1 and runs.study.network.draws_drops:
        notes.append(one_drop(has_intervals=bool(np.isfinite(runs.reference().versions[1:]).any())))
    return notes
