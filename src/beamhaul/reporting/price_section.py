"""The section of a report that says on which links more fronthaul helps most."""

from functools import partial

import numpy as np

from beamhaul.reporting import fronthaul_figures, style, tables
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.page import Picture, Section, Table
from beamhaul.reporting.words import number, shortened
from beamhaul.studies.results.intervals import lead
from beamhaul.studies.results.summary import TIE, relative_lead
from beamhaul.wording import listed

_HEADING = "Where more fronthaul helps most"
# A page of a large network lists all its fronthaul links at this many capacities at most.
_MOST_RANKINGS = 8
_MOST_NAMED = 3


def prices_section(findings: Findings) -> Section | None:
    capacities = sorted({findings.focus, *findings.spread_capacities(_MOST_RANKINGS)})
    priced = {capacity: best for capacity in capacities if (best := _best_priced(findings, capacity)) is not None}
    if not priced:
        return None
    capacity = min(priced, key=lambda index: abs(index - findings.focus))
    strategy = priced[capacity]
    order, prices, _ = tables.ranked_by_price(findings, strategy, capacity)
    where = f"With {findings.name(strategy)} at {findings.capacity(capacity)},"
    by_steps = bool(findings.values("priced_by_steps")[strategy])
    meaning = (
        "A fronthaul link's price is the weighted rate that one more bit/s on it would bring. "
        "It holds for small additions."
    )
    if by_steps:
        meaning = (
            "Mantissas have whole widths, so a fronthaul link's price is measured by doubling it and solving again: it "
            "is the weighted rate gained for each bit/s that is added."
        )
    if findings.results.attrs["weights"] != "fixed":
        meaning += " A user of average rate has weight 1."
    folded: dict[str, Table | str] = {
        f"All fronthaul links at {findings.capacity(index)}, with {findings.name(best)}": tables.price_table(
            findings, best, index
        )
        for index, best in priced.items()
    }
    if not _any_helps(findings, strategy, capacity):
        more = "twice the" if by_steps else "a little more"
        return Section(_HEADING, [f"{where} {more} fronthaul helps at no station. {meaning}"], folded=folded)
    top = (
        f"{where} {_dearest(findings, strategy, capacity)} {number(prices[order[0]], 2)}; "
        f"the median price is {number(float(np.median(prices[order])), 2)}."
    )
    caption = (
        f"The {fronthaul_figures.MOST_PRICES} dearest fronthaul links."
        if len(order) > fronthaul_figures.MOST_PRICES
        else "Fronthaul links by price."
    )
    caption += style.whisker_caption("over drops" * (findings.drops > 1))
    picture = Picture("link-prices", caption, partial(fronthaul_figures.prices, findings, strategy, capacity))
    return Section(_HEADING, [f"{meaning} {top}"], [picture], folded=folded)


def _best_priced(findings: Findings, capacity: int) -> int | None:
    """The best strategy at this capacity among those that tell their prices."""
    ranking = findings.ranking(capacity)
    return next((rival for rival in ranking if tables.ranked_by_price(findings, rival, capacity)[0]), None)


def _any_helps(findings: Findings, strategy: int, capacity: int) -> bool:
    """Whether doubling all capacities would, at their prices, bring more than a tie."""
    order, prices, _ = tables.ranked_by_price(findings, strategy, capacity)
    fixed = findings.results.attrs["weights"] == "fixed"
    rate_bps = findings.means("weighted_sum_rate_bps" if fixed else "sum_rate_bps")[strategy, capacity]
    return bool(prices[order] @ findings.capacities_bps[capacity, order] > TIE * rate_bps)


def _dearest(findings: Findings, strategy: int, capacity: int) -> str:
    """The fronthaul link that helps most, or those that cannot be told from it. Their price follows these words."""
    (top, *others), prices, _ = tables.ranked_by_price(findings, strategy, capacity)
    by_drop = findings.by_link("fronthaul_price")[strategy, capacity].T
    alike = [
        link
        for link in others
        if relative_lead(prices[top], prices[link]) <= TIE or lead(by_drop[top], by_drop[link]).inconclusive
    ]
    names = [f"“{shortened(findings.links[link], 60)}”" for link in (top, *alike)[:_MOST_NAMED]]
    if not alike:
        return f"it helps most at {names[0]}, whose price is"
    names += [f"{len(alike) + 1 - _MOST_NAMED} more"] * (len(alike) >= _MOST_NAMED)
    return f"no one fronthaul link helps most: {listed(names)} cannot be told apart. The highest price is"
