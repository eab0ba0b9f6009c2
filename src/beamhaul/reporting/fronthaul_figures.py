"""Figures of the fronthaul links: what each carries, and what more of it would bring."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.reporting import style
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.tables import ranked_by_price
from beamhaul.reporting.words import capitalised, shortened, wrapped

MOST_CAPACITIES, MOST_STRATEGIES, MOST_PRICES = 4, 6, 15
# More stations than this leave no room for a gap between their bars.
_MOST_PARTED = 40

_SHARED: dict[str, Any] = {"facecolor": style.BLUE, "linewidth": 0}
_COMPRESSED: dict[str, Any] = {"facecolor": "#f6b3ab", "edgecolor": style.RED, "hatch": "/////", "linewidth": 0}


def spending(findings: Findings) -> Figure:
    """A panel for each strategy and capacity, with a bar for each fronthaul link."""
    rivals, capacities = findings.rivals[:MOST_STRATEGIES], findings.spread_capacities(MOST_CAPACITIES)
    shared = findings.link_means("fronthaul_shared_bps") / findings.scale
    compressed = findings.link_means("fronthaul_compressed_bps") / findings.scale
    order = by_tier(findings.tier_of_link, findings.link_tiers)
    figure = style.blank_figure(1.25 * len(rivals) + 1.0)
    panels = figure.subplots(len(rivals), len(capacities), sharex=True, sharey="col", squeeze=False)
    for (row, rival), (column, capacity) in product(enumerate(rivals), enumerate(capacities)):
        limits = findings.capacities_bps[capacity, order] / findings.scale
        _draw_loads(panels[row, column], shared[rival, capacity, order], compressed[rival, capacity, order], limits)
        panels[row, 0].set_ylabel(wrapped(findings.strategies[rival], 18))
        panels[0, column].set_title(capitalised(shortened(findings.capacity(capacity), 80 // len(capacities))))
    for column in panels.T:
        top = max((axes.dataLim.y1 for axes in column if np.isfinite(axes.dataLim.y1)), default=0.0)
        column[0].set_ylim(0, 1.08 * top or 1)
    name_ticks(panels[-1, 0].xaxis, findings.links, findings.tier_of_link, order, letters=88 // len(capacities))
    figure.supxlabel("Each fronthaul link" if "trunk" in findings.results.dims else "Each station's fronthaul link")
    figure.supylabel(f"Mean load ({findings.unit})")
    weights = ", with any beam weights" * bool(findings.results.attrs["beam_weight_bits"])
    keys = {f"users' data{weights}": Patch(**_SHARED), f"compressed signals{weights}": Patch(**_COMPRESSED)}
    limited = np.isfinite(findings.capacities_bps[capacities]).any()
    style.legend(figure, [*keys.items(), *[("capacity", Line2D([], [], color="black", linewidth=1))] * int(limited)])
    return figure


def by_tier(tier_of_each: list[str], tiers: list[str]) -> IntArray:
    """The stations or links in the order of their tiers."""
    return np.argsort([tiers.index(tier) for tier in tier_of_each], kind="stable")


def _draw_loads(axes: Axes, shared: FloatArray, compressed: FloatArray, limits: FloatArray) -> None:
    edges = np.arange(len(limits) + 1) - 0.5
    shared, compressed = (np.nan_to_num(load, posinf=0.0) for load in (shared, compressed))
    axes.stairs(shared + compressed, edges, baseline=shared, fill=True, **_COMPRESSED)
    axes.stairs(shared, edges, fill=True, **_SHARED)
    if len(limits) <= _MOST_PARTED:
        axes.vlines(
            edges, 0, 1, transform=axes.get_xaxis_transform(), color="white", linewidth=20 / max(len(limits), 8)
        )
    axes.stairs(np.where(np.isfinite(limits), limits, np.nan), edges, baseline=None, color="black", zorder=3)
    axes.set_xlim(edges[0], edges[-1])
    axes.grid(visible=False)


def name_ticks(axis: Axis, own_names: list[str], tiers: list[str], order: IntArray, letters: int) -> None:
    """The names of stations or links, or else of their tiers, if they fit on an axis that is `letters` wide."""
    axis.set_ticks([])
    for texts in (own_names, tiers) if len(set(tiers)) > 1 else (own_names,):
        names = np.array(texts)[order]
        groups = list(dict.fromkeys(names))
        if len(groups) * (max(map(len, groups)) + 2) <= letters:
            centres = [np.flatnonzero(names == name).mean() for name in groups]
            axis.set_ticks(centres, [shortened(name, letters) for name in groups])
            return


def prices(findings: Findings, strategy: int, capacity: int) -> Figure:
    """The fronthaul links where more fronthaul brings most."""
    order, price, half_width = ranked_by_price(findings, strategy, capacity)
    order, names = order[:MOST_PRICES], findings.links
    figure, (axes,) = style.panels(1, 0.19 * len(order) + 0.2)
    color, places = style.looks_of(findings.bases)[strategy].color, range(len(order))
    axes.barh(places, price[order], xerr=half_width[order], color=color, height=0.7, error_kw=style.ERROR_BARS)
    axes.set_yticks(places, [shortened(names[link], 36) for link in order])
    axes.set(
        xlim=(0, None), ylim=(len(order) - 0.5, -0.5), ylabel="Link" if "trunk" in findings.results.dims else "Station"
    )
    axes.set_xlabel("Price: weighted rate gained per unit of added fronthaul")
    axes.set_title(f"{shortened(findings.strategies[strategy], 28)} at {findings.capacity(capacity)}", loc="left")
    axes.grid(axis="y", visible=False)
    return figure
