"""The bills of a plan as tables, and as CSV."""

import math
from itertools import accumulate

from beamhaul.reporting.bill_words import amount, certainty
from beamhaul.reporting.page import Table
from beamhaul.reporting.plan_words import metric_name, metric_unit
from beamhaul.reporting.tables import csv_text
from beamhaul.reporting.words import MISSING, capitalised, in_prose, number, readable_unit
from beamhaul.studies.planning.plan import Plan, PlannedLink, StrategyPlan

FORMAT_VERSION = 1

_CSV_FIELDS = ("link", "tier", "length_m", "installed_bps", "capacity_bps", "size", "cost", "load_bps", "gain_bps")


def link_unit(plan: Plan) -> tuple[float, str]:
    """That of the catalogue's sizes, as far as the bills have them."""
    return readable_unit(plan.bandwidth_hz, [link.capacity_bps for each in plan.plans for link in _links(each)])


def cost_heading(plan: Plan) -> str:
    return f"Cost ({plan.currency})" if plan.currency else "Cost"


def ranked(plan: Plan) -> list[StrategyPlan]:
    """Those that have a bill, the best first."""
    return [*map(plan.__getitem__, plan.best), *(p for p in plan.plans if p.reachable and p.strategy not in plan.best)]


def costs_table(plan: Plan) -> Table:
    """A row for each strategy."""
    (scale, unit), plans = metric_unit(plan), plan.plans
    columns = {
        "Strategy": [each.strategy for each in plans],
        cost_heading(plan): [amount(each.cost) if each.reachable else "unreachable" for each in plans],
        "Links to buy": [str(len(each.upgrades)) if each.reachable else MISSING for each in plans],
        "Today": [number(each.today_bps / scale) for each in plans],
        "With them": [number(each.reached_bps / scale) if each.reachable else MISSING for each in plans],
    }
    if any(checks := [each.confirmation for each in plans]):
        columns["On other drops"] = [number(check.reached_bps / scale) if check else MISSING for check in checks]
        if plan.budget is None:
            columns["Target there"] = [number(check.target_bps / scale) if check else MISSING for check in checks]
            columns["Reached"] = [certainty(plan, each) for each in plans]
    return Table(
        f"What each strategy costs, and its {metric_name(plan)} ({unit})",
        list(columns),
        list(zip(*columns.values(), strict=True)),
        strong={(row, 0) for row, each in enumerate(plans) if each.strategy in plan.best},
    )


def bill_table(plan: Plan, each: StrategyPlan) -> Table:
    """A figure that lies between two runs is marked with ≈."""
    links, (scale, unit), (link_scale, of_links) = each.upgrades, metric_unit(plan), link_unit(plan)
    columns = {"Order": [str(place + 1) for place in range(len(links))], "Link": [link.link for link in links]}
    columns["Tier"] = [link.tier for link in links]
    if any(link.size for link in links):
        columns["Size"] = [link.size for link in links]
    text_columns, exact = range(1, len(columns)), [True, *(link.measured for link in links)]
    for heading, field in ("Today", "installed_bps"), ("New", "capacity_bps"), ("Load", "load_bps"):
        columns[heading] = [number(getattr(link, field) / link_scale, trim=True) for link in links]
    columns[cost_heading(plan)] = [amount(link.cost) for link in links]
    columns["So far"] = list(map(amount, accumulate(link.cost for link in links)))
    columns["Brings"] = [
        "≈ " * (not (before and link.measured)) + number(round(link.gain_bps / scale, 4))
        for link, before in zip(links, exact, strict=False)
    ]
    columns[capitalised(metric_name(plan))] = [
        "≈ " * (not link.measured) + number(link.reached_bps / scale) for link in links
    ]
    units = unit if unit == of_links else f"links in {of_links}, rates in {unit}"
    title = f"The bill for {in_prose(each.strategy)}, in the order in which to buy ({units})"
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)), text_columns)


def unchanged_table(plan: Plan, each: StrategyPlan) -> Table:
    scale, unit = link_unit(plan)
    rows = [
        [link.link, link.tier, number(link.capacity_bps / scale, trim=True), number(link.load_bps / scale)]
        for link in each.unchanged
    ]
    return Table("", ["Link", "Tier", f"Capacity ({unit})", f"Load ({unit})"], rows, text_columns=(0, 1))


def bill_csv(plan: Plan) -> str:
    """A row for each strategy and link. Links that stay as they are have no `order`."""
    titles = ["strategy", "order", *_CSV_FIELDS, "reached_bps", "measured", "currency", "format_version"]
    rows = [
        [each.strategy, place if (bought := place <= len(each.upgrades)) else math.nan]
        + [getattr(link, field) for field in _CSV_FIELDS]
        + [link.reached_bps, int(link.measured) if bought else math.nan, plan.currency or "", FORMAT_VERSION]
        for each in ranked(plan)
        for place, link in enumerate(_links(each), start=1)
    ]
    return csv_text(titles, rows)


def _links(each: StrategyPlan) -> tuple[PlannedLink, ...]:
    return each.upgrades + each.unchanged
