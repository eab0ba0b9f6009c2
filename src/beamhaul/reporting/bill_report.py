"""The page, the figures and the CSV of a plan of the links to buy."""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from beamhaul.files.writing import write_text
from beamhaul.model.strategies import FULL_COOPERATION
from beamhaul.network.coverage import Coverage
from beamhaul.reporting import style, tree_figure
from beamhaul.reporting.bill_tables import (
    bill_csv,
    bill_table,
    cost_heading,
    costs_table,
    link_unit,
    ranked,
    unchanged_table,
)
from beamhaul.reporting.bill_words import amount, decision
from beamhaul.reporting.page import Picture, Section, Table
from beamhaul.reporting.plan_report import MAP, write_plan_page
from beamhaul.reporting.plan_words import metric_name, metric_unit
from beamhaul.reporting.words import capitalised, in_prose, shortened
from beamhaul.studies.planning.plan import Plan, StrategyPlan
from beamhaul.studies.results.intervals import estimate
from beamhaul.studies.running.folder import BILL

# The axis reaches this factor beyond the dearest plan. The largest sizes can cost many times that.
_AXIS_MARGIN = 2.0
_PLANNED = {"marker": "o", "markersize": 11, "markerfacecolor": "none", "linestyle": ""}


def write_bill_report(plan: Plan, coverage: Coverage | None, folder: Path) -> Path:
    """Write bill.csv, report.html and the figures in `folder`, and return the path of the page."""
    write_text(folder / BILL, bill_csv(plan))
    sections = [_comparison(plan), *([_bill(plan, *ranked(plan))] if plan.best else [])]
    sections.append(Section("Record", plan.columns, folded={"The study's settings": plan.study}))
    return write_plan_page(plan, "Links to buy", decision(plan), sections, coverage, folder)


def _comparison(plan: Plan) -> Section:
    caption = "Each marker is one run of the search. Lines join those that no cheaper run beats."
    caption += " Each strategy tries links of its own, so away from the plans the curves are rough."
    caption += style.band_caption(plan.drops, "over drops" * (plan.drops > 1))
    folded = {}
    if (real := plan.with_real_quantizer) is not None:
        folded["With a real quantizer"] = costs_table(real)
        if real.best and real[real.best[0]].upgrades:
            folded["The bill with a real quantizer"] = bill_table(real, real[real.best[0]])
    picture = Picture("plan", caption, partial(money_figure, plan))
    return Section("What money buys", [], [picture], [costs_table(plan)], folded)


def _bill(plan: Plan, best: StrategyPlan, *others: StrategyPlan) -> Section:
    folded: dict[str, Table] = {"The links that stay": unchanged_table(plan, best)} if best.unchanged else {}
    folded |= {f"The bill for {in_prose(each.strategy)}": bill_table(plan, each) for each in others if each.upgrades}
    reading = (
        f"Each line brings what it adds to the {metric_name(plan)} after the lines above it. A figure with ≈ is "
        f"interpolated between runs. The load is the mean once all is bought. {BILL} has every link of every strategy."
    )
    caption = f"{tree_figure.CAPTION} Those to buy are labelled in bold."
    drawn = plan.positions_m is not None and (best.upgrades or best.unchanged)
    pictures = [Picture(MAP, caption, partial(tree_figure.tree_map, _tree(plan, best)))] if drawn else []
    bills = [bill_table(plan, best)] if best.upgrades else []
    return Section("The bill" if bills else "Today's links", [reading] * len(bills), pictures, bills, folded)


def _tree(plan: Plan, each: StrategyPlan) -> tree_figure.LoadedTree:
    assert plan.positions_m is not None
    links, (scale, unit) = each.upgrades + each.unchanged, link_unit(plan)
    return tree_figure.LoadedTree(
        title=f"The plan for {shortened(each.strategy, 28)}",
        names=[link.link for link in links],
        ends_m=np.array([link.ends_m for link in links]),
        behind=np.array([np.isin(np.arange(len(plan.stations)), link.stations) for link in links]),
        load=np.array([link.load_bps for link in links]) / scale,
        capacity=np.array([link.capacity_bps for link in links]) / scale,
        unit=unit,
        stations_m=plan.positions_m,
        marked=range(len(each.upgrades)),
    )


def money_figure(plan: Plan) -> Figure:
    """Each strategy's metric against the cost of its runs."""
    figure, (scale, unit) = style.blank_figure(3.7), metric_unit(plan)
    axes, keys = figure.subplots(), list[tuple[str, Artist]]()
    for each, look in zip(plan.plans, style.looks_of(each.base_strategy for each in plan.plans), strict=True):
        values = np.nan_to_num(estimate(each.tried_bps[None])[0]) / scale
        order = np.lexsort((-values, each.tried_cost))
        front = order[values[order] >= np.maximum.accumulate(values[order])]
        axes.plot(each.tried_cost, values, **look.line(linestyle="", alpha=0.3, markersize=3))
        curve = style.curve_with_band(axes, each.tried_cost[front], each.tried_bps[None, front] / scale, look)
        axes.plot(each.cost, each.reached_bps / scale, **look.line(**_PLANNED), clip_on=False)
        keys.append((each.strategy, curve))
    full = axes.axhline(plan.full_cooperation_bps / scale, **style.LOOKS[FULL_COOPERATION.name].line())
    keys.append((FULL_COOPERATION.name, full))
    if plan.budget is None:
        keys.append(("target", axes.axhline(plan.target_bps / scale, color="black", linewidth=0.8)))
    else:
        keys.append(("budget", axes.axvline(plan.budget, color="black", linewidth=0.8)))
    keys += [("plan", Line2D([], [], color="black", **_PLANNED))] * bool(plan.best)  # type: ignore[arg-type]
    dearest = max([plan.budget or 0.0, *(each.cost for each in plan.plans if each.reachable)])
    most = min(_AXIS_MARGIN * dearest or np.inf, max(plan.budget or 0.0, *(p.tried_cost.max() for p in plan.plans)))
    axes.set(xlim=(-0.02 * (most or 1.0), 1.03 * (most or 1.0)), ylim=(0, 1.05 * axes.get_ylim()[1]))
    axes.set_xlabel(cost_heading(plan))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda cost, _: amount(cost)))
    axes.set_title(f"{capitalised(metric_name(plan))} ({unit})", loc="left")
    style.legend(figure, keys)
    return figure
