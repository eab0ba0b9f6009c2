"""A plan in words and as a table."""

import math
from collections.abc import Callable

import numpy as np

from beamhaul.model.arrays import BoolArray, FloatArray
from beamhaul.model.signals.validity import BEST_REAL
from beamhaul.model.strategies import opposites_in
from beamhaul.network.links import TRUNK
from beamhaul.reporting.page import Table
from beamhaul.reporting.propagation import outside_words
from beamhaul.reporting.words import MISSING, capacity_text, capitalised, in_prose, number, percent, readable_unit
from beamhaul.studies.planning import PLAN_METRICS
from beamhaul.studies.planning.plan import Fronthaul, Plan, StrategyPlan
from beamhaul.studies.results.summary import METRICS
from beamhaul.wording import counted, listed


def plan_answer(plan: Plan) -> list[str]:
    """A headline, then the savings, what is out of reach, the crossing, and how certain these are."""
    real = with_real_quantizer(plan, _needs)
    paragraphs = [_headline(plan), real, _savings(plan), _sizes(plan), _out_of_reach(plan), _crossing(plan)]
    paragraphs.append(_certainty(plan))
    return [paragraph for paragraph in paragraphs if paragraph]


def plan_cautions(plan: Plan) -> list[str]:
    """What to know beside its notes."""
    return [outside_words(*plan.outside_shares)] * any(plan.outside_shares)


def plan_table(plan: Plan) -> Table:
    """A row for each strategy. A column is there only where it says something."""
    scale, unit = fronthaul_unit(plan)
    tiers = list(plan.plans[0].tier_fronthaul_bps)
    columns = {"Strategy": [each.strategy for each in plan.plans]}
    for tier in tiers:
        of_tier = _counted_links(plan, plan.plans[0]) & (link_tiers(plan) == tier)
        heading = f"Each {tier}" if len(tiers) > 1 or tier == TRUNK else "Each site" if plan.trunks else "Each station"
        columns[heading] = [_span(link_bps(each)[of_tier] / scale, 4) for each in plan.plans]
    columns["In all"] = [
        number(each.total_fronthaul_bps / scale, 4) if each.reachable else "unreachable" for each in plan.plans
    ]
    if any(each.standard_links for each in plan.plans):
        columns["Standard link"] = [_standard_links(each) or MISSING for each in plan.plans]
    if has_intervals(plan):
        columns["95 % confidence interval"] = [_interval(each, scale) for each in plan.plans]
    among_best = dict.fromkeys(plan.best, MISSING) | {each.strategy: "too close to tell" for each in _undecided(plan)}
    columns["Best saves"] = [among_best.get(each.strategy, percent(each.saving_of_best)) for each in plan.plans]
    if any(each.mantissa_bits is not None for each in plan.plans):
        columns["Mantissa bits"] = [_mantissas(plan, each) for each in plan.plans]
    return Table(
        f"The least fronthaul that reaches the target ({unit})",
        list(columns),
        list(zip(*columns.values(), strict=True)),
        strong={(row, 0) for row, each in enumerate(plan.plans) if each.strategy in plan.best},
    )


def _standard_links(each: StrategyPlan) -> str:
    sizes = list(each.standard_links.values())
    return " / ".join(sizes if len(set(sizes)) > 1 else sizes[:1])


def has_intervals(plan: Plan) -> bool:
    return plan.drops > 1 or any(not math.isnan(each.total_interval_bps[0]) for each in plan.plans)


def _undecided(plan: Plan) -> list[StrategyPlan]:
    """Those among the best that need more than the least, but not for certain."""
    enough = plan[plan.best[0]].total_fronthaul_bps * (1 + plan.tolerance) * (1 + 1e-12) if plan.best else math.nan
    return [plan[name] for name in plan.best if plan[name].total_fronthaul_bps > enough]


def link_bps(fronthaul: Fronthaul) -> FloatArray:
    return np.concatenate([fronthaul.fronthaul_bps, fronthaul.trunk_bps])


def link_tiers(plan: Plan) -> np.ndarray:
    return np.array([*plan.tiers, *plan.trunk_tiers])


def _counted_links(plan: Plan, fronthaul: Fronthaul) -> BoolArray:
    """Beside trunks, a link without a limit is left out if its tier has others."""
    limited, tiers = ~np.isinf(link_bps(fronthaul)), link_tiers(plan)
    return np.asarray(limited | ~np.isin(tiers, tiers[limited]) | (not plan.trunks))


def metric_name(plan: Plan) -> str:
    return METRICS[PLAN_METRICS[plan.metric]]


def fronthaul_unit(plan: Plan) -> tuple[float, str]:
    return readable_unit(plan.bandwidth_hz, [link_bps(each) for each in plan.plans])


def metric_unit(plan: Plan) -> tuple[float, str]:
    return readable_unit(plan.bandwidth_hz, [plan.target_bps, plan.full_cooperation_bps])


def metric_text(plan: Plan, rate_bps: float) -> str:
    scale, unit = metric_unit(plan)
    return f"{number(rate_bps / scale)} {unit}"


def _total(plan: Plan, fronthaul: Fronthaul) -> str:
    scale, unit = fronthaul_unit(plan)
    return f"{number(fronthaul.total_fronthaul_bps / scale)} {unit}"


def _span(values: np.ndarray, digits: int) -> str:
    return " to ".join(
        dict.fromkeys(number(float(end), digits, trim=digits < 3) for end in (values.min(), values.max()))
    )


def _interval(fronthaul: Fronthaul, scale: float) -> str:
    low, high = fronthaul.total_interval_bps
    return MISSING if math.isnan(low) else f"{number(low / scale)} to {number(high / scale)}"


def _mantissas(plan: Plan, each: StrategyPlan) -> str:
    """The widths of each tier's antennas, but for those that compress nothing."""
    if each.mantissa_bits is None:
        return MISSING
    tiers, used = np.repeat(plan.tiers, plan.antennas), each.mantissa_bits > 0
    by_tier = [each.mantissa_bits[used & (tiers == tier)] for tier in dict.fromkeys(_station_tiers(plan, each))]
    return " / ".join(_span(widths, 2) if len(widths) else "none" for widths in by_tier)


def _station_tiers(plan: Plan, fronthaul: Fronthaul) -> list[str]:
    """In the order of the table's columns."""
    return [tier for tier in (*fronthaul.tier_fronthaul_bps, *plan.tiers) if tier in plan.tiers]


def _capacities(plan: Plan, fronthaul: Fronthaul) -> str:
    """Such as "160/80 Mbit/s for each macro/pico, 2,800 Mbit/s in all"."""
    tiers, total = list(fronthaul.tier_fronthaul_bps), _total(plan, fronthaul)
    links = _counted_links(plan, fronthaul)
    each = capacity_text(link_bps(fronthaul)[links], link_tiers(plan)[links].tolist(), tiers, *fronthaul_unit(plan))
    if len(links) == 1 or each.endswith("in all"):
        return each
    return f"{each} for each {'/'.join(tiers) if len(tiers) > 1 or plan.trunks else 'station'}, {total} in all"


def target_text(plan: Plan) -> str:
    share = plan.target_bps / plan.full_cooperation_bps if plan.full_cooperation_bps else math.nan
    of_full = f" ({percent(share)} of full cooperation)" if math.isfinite(share) else ""
    return f"{metric_name(plan)} of {metric_text(plan, plan.target_bps)}{of_full}"


def _headline(plan: Plan) -> str:
    target = target_text(plan)
    if not plan.best:
        return f"A {target} is unreachable: no strategy gets there with any fronthaul."
    names = listed([in_prose(name) for name in plan.best])
    if undecided := _undecided(plan):
        others = listed([f"{in_prose(each.strategy)} {_total(plan, each)}" for each in undecided])
        first = f"{in_prose(plan.best[0])} needs {_capacities(plan, plan[plan.best[0]])}"
        return f"For a {target}, {names} cannot be told apart: {first}, and {others}."
    verb = "need" if len(plan.best) > 1 else "needs"
    least = " the least fronthaul:" if len(plan.plans) > 1 else ""
    return f"For a {target}, {names} {verb}{least} {_capacities(plan, plan[plan.best[0]])}."


def with_real_quantizer(plan: Plan, answer: Callable[[Plan], str]) -> str:
    """answer: the rest of the sentence, from a plan that reaches its target."""
    if (real := plan.with_real_quantizer) is None:
        return ""
    opening = f"These figures are for an ideal quantizer, which no radio has. With the best real one ({BEST_REAL}),"
    return f"{opening} {answer(real) if real.best else 'the target is unreachable'}."


def _needs(real: Plan) -> str:
    others = [
        f"{in_prose(each.strategy)} {f'needs {_total(real, each)} in all' if each.reachable else 'does not get there'}"
        for each in real.plans
        if each.strategy not in real.best
    ]
    least = f"{listed([in_prose(name) for name in real.best])} {'need' if len(real.best) > 1 else 'needs'}"
    return "; ".join([f"{least} {_capacities(real, real[real.best[0]])}", *others])


def _savings(plan: Plan) -> str:
    others = [each for each in plan.plans if each.reachable and each.strategy not in plan.best]
    savings = []
    for each in sorted(others, key=lambda each: each.saving_of_best):
        low, high = each.saving_interval
        limits = f"95 % confidence interval: {percent(low)} to {percent(high)}" if low > 0 else "with no interval"
        remark = f" ({limits})" if has_intervals(plan) else ""
        savings.append(f"{percent(each.saving_of_best)} over {in_prose(each.strategy)}{remark}")
    return f"That saves {listed(savings)}." if savings else ""


def _sizes(plan: Plan) -> str:
    sized = sorted((each for each in plan.plans if each.standard_links), key=lambda each: each.total_fronthaul_bps)
    needs = [f"{in_prose(each.strategy)} needs {_standard_links(each)}" for each in sized]
    return f"In standard links, {listed(needs)}." if needs else ""


def _out_of_reach(plan: Plan) -> str:
    return " ".join(
        f"With {in_prose(each.strategy)} the target is unreachable: "
        + (
            "every slot failed."
            if math.isnan(each.reached_bps)
            else f"the most found is {metric_text(plan, each.reached_bps)}."
        )
        for each in plan.plans
        if not each.reachable
    )


def _crossing(plan: Plan) -> str:
    if (places := opposites_in([each.base_strategy for each in plan.plans])) is None:
        return ""
    sharing, compression = (plan.plans[place].base_strategy for place in places)
    if plan.crossing is None:
        return f"No capacity was found at which {compression} overtakes {sharing}."
    interval = _interval(plan.crossing, fronthaul_unit(plan)[0])
    remark = "" if interval == MISSING else f" (95 % confidence interval: {interval})"
    return f"{capitalised(compression)} overtakes {sharing} at about {_capacities(plan, plan.crossing)}{remark}."


def _certainty(plan: Plan) -> str:
    if not plan.best:
        return ""
    return (
        f"Each plan reached the target in {counted(plan.drops, 'drop')} of {counted(plan.slots, 'slot')}, "
        f"and is the least that does to within {100 * plan.tolerance:g} %."
    )
