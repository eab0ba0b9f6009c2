"""A plan of the links to buy, as a decision in words."""

import math

from beamhaul.reporting.plan_words import metric_name, metric_text, target_text, with_real_quantizer
from beamhaul.reporting.words import MISSING, capitalised, in_prose, number, percent, shortened
from beamhaul.studies.planning.plan import Plan, StrategyPlan
from beamhaul.studies.planning.trials import mean
from beamhaul.wording import counted, listed

_MOST_NAMED = 3


def decision(plan: Plan) -> list[str]:
    """What to buy, how sure that is, and what the other strategies would take."""
    paragraphs = [_headline(plan), with_real_quantizer(plan, _advice)]
    if plan.best:
        best = plan[plan.best[0]]
        paragraphs += [_confidence(plan, best), _optimality(plan, best), _alternatives(plan, best)]
    paragraphs.append(" ".join(_out_of_reach(plan, each) for each in plan.plans if not each.reachable))
    return [paragraph for paragraph in paragraphs if paragraph]


def amount(cost: float) -> str:
    """Whole units from a hundred on."""
    return number(cost, 3, trim=True) if cost < 100 or math.isnan(cost) else f"{cost:,.0f}"


def money(plan: Plan, cost: float) -> str:
    return f"{amount(cost)} {plan.currency}".rstrip()


def certainty(plan: Plan, each: StrategyPlan) -> str:
    """A word for what the run on other drops showed of the target."""
    if (check := each.confirmation) is None or plan.budget is not None:
        return MISSING
    return "missed" if not check.passed else "sure" if check.interval_bps[0] >= check.target_bps else "likely"


def _purchase(plan: Plan, each: StrategyPlan) -> str:
    return f"{money(plan, each.cost)} on {counted(len(each.upgrades), 'link')}"


def _headline(plan: Plan) -> str:
    if not plan.best:
        return f"No purchase from this catalogue reaches a {target_text(plan)}."
    best = plan[plan.best[0]]
    strategy, reached = in_prose(best.strategy), metric_text(plan, best.reached_bps)
    opening = f"For a {target_text(plan)}," if plan.budget is None else f"With a budget of {money(plan, plan.budget)},"
    if not best.upgrades:
        cause = "" if plan.budget is None else " Nothing within the budget was found to add to that."
        return (
            f"{opening} buy nothing, and use {strategy}. Today's links give a {metric_name(plan)} of {reached}.{cause}"
        )
    share = best.reached_bps / plan.full_cooperation_bps if plan.full_cooperation_bps else math.nan
    return (
        f"{opening} spend {_purchase(plan, best)}, and use {strategy}. That lifts its {metric_name(plan)} from "
        f"{metric_text(plan, best.today_bps)} to {reached}"
        + f", which is {percent(share)} of full cooperation" * (plan.budget is not None and math.isfinite(share))
        + "."
    )


def _advice(real: Plan) -> str:
    best = real[real.best[0]]
    purchase = f"spend {_purchase(real, best)}" if best.upgrades else "buy nothing"
    return f"{purchase} and use {in_prose(best.strategy)}, for {metric_text(real, best.reached_bps)}"


def _confidence(plan: Plan, best: StrategyPlan) -> str:
    if (check := best.confirmation) is None:
        return "That holds for the given channels. There are no other drops on which to confirm it."
    low, high = (metric_text(plan, end) for end in check.interval_bps)
    has_interval = not math.isnan(check.interval_bps[0])
    result = (
        f"On {counted(plan.drops, 'drop')} that the search did not use, it gave {metric_text(plan, check.reached_bps)}"
        + f" (95 % confidence interval: {low.split()[0]} to {high})" * has_interval
    )
    if plan.budget is not None:
        return f"{result}."
    verdict, advice = {
        "sure": ("The plan is confirmed.", ""),
        "likely": ("The plan is likely to reach the target, but not sure to.", " More --drops would settle it."),
        "missed": ("The plan is not confirmed.", " Plan again with more --drops before you buy."),
    }[certainty(plan, best)]
    return f"{verdict} {result}, where the target is {metric_text(plan, check.target_bps)}.{advice}"


def _optimality(plan: Plan, best: StrategyPlan) -> str:
    better = "cheaper" if plan.budget is None else "better"
    if plan.budget is None and not best.cost:
        return ""
    if best.proven:
        return f"The runs rule out every {better} choice of sizes for {in_prose(best.strategy)}."
    runs = zip(best.tried_cost, best.tried_bps, strict=True)
    least = min((cost for cost, drops in runs if mean(drops[None]) >= plan.target_bps), default=best.cost)
    found = f"It is the best that {counted(len(best.tried_cost), 'run')} found, and a {better} one may exist."
    narrow = f" One for {money(plan, least)} reached the target in the search, but with too little to spare."
    return found + narrow * bool(least < best.cost)


def _alternatives(plan: Plan, best: StrategyPlan) -> str:
    others = [each for each in plan.plans if each.reachable and each is not best]
    if plan.budget is None:
        clauses = [_other_cost(plan, each, best) for each in sorted(others, key=lambda each: each.cost)]
    else:
        clauses = [_other_value(plan, each) for each in sorted(others, key=lambda each: -each.reached_bps)]
    return " ".join(f"{capitalised(clause)}." for clause in clauses)


def _other_cost(plan: Plan, each: StrategyPlan, best: StrategyPlan) -> str:
    name, doubt = in_prose(each.strategy), ", and is not confirmed" * (certainty(plan, each) == "missed")
    if each.cost == best.cost:
        return f"{name} {'costs the same' if each.cost else 'needs nothing either'}{doubt}"
    more = f" ({money(plan, each.cost - best.cost)} more)" * (0 < best.cost < each.cost)
    return f"{name} would take {money(plan, each.cost)}{more}{doubt}"


def _other_value(plan: Plan, each: StrategyPlan) -> str:
    result = f"{in_prose(each.strategy)} would give {metric_text(plan, each.reached_bps)} for {money(plan, each.cost)}"
    return result + ", which is too close to tell" * (each.strategy in plan.best)


def _out_of_reach(plan: Plan, each: StrategyPlan) -> str:
    opening = f"With {in_prose(each.strategy)} the most found is {metric_text(plan, each.reached_bps)}"
    if not each.held_back_by:
        unlimited = metric_text(plan, plan.full_cooperation_bps)
        if plan.full_cooperation_bps < plan.target_bps:
            return f"{opening}. The air holds it back: even unlimited fronthaul gives only {unlimited}."
        return f"{opening}. No link is full, so the air holds it back."
    names, more = each.held_back_by[:_MOST_NAMED], len(each.held_back_by) - _MOST_NAMED
    named = [f"{'the trunk ' * (name in plan.trunks)}“{shortened(name, 40)}”" for name in names]
    links = listed(named + [counted(more, "more link")] * (more > 0))
    return f"{opening}. At the largest size it is still held back by {links}."
