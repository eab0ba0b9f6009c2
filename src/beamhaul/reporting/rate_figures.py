"""Figures of rates: their CDF over users, and their rise with the fronthaul."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from beamhaul.model.arrays import FloatArray
from beamhaul.reporting import style
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.words import capitalised, number, shortened
from beamhaul.studies.results.summary import METRICS, between

MOST_PANELS = 9
_MARKERS_ON_A_CURVE = 4
# A few users next to a station have many times the usual rate. The axis leaves out this share of each curve's users.
_FASTEST_LEFT_OUT = 0.02
# It leaves out more of them if it would be this many times as long as the slower three quarters need.
_LONGEST_TAIL = 2.5
# Values that span more than this factor have two ticks on a logarithmic axis.
_LINEAR_SPAN = 60
# The points at one capacity are spread over this share of the step to the next, so that their whiskers show.
_ASIDE = 0.3
# An axis makes room for intervals up to this multiple of the highest mean.
_HIGHEST_BAND = 1.6


def draw_cdf(axes: Axes, rates: FloatArray, look: style.Look, phase: float) -> None:
    """The share of users at or below each rate. `phase`, from 0 to 1, staggers the markers of different curves."""
    ordered = np.sort(rates[np.isfinite(rates)], axis=None)
    if len(ordered) == 0:
        return
    x, y = np.append(ordered[0], ordered), np.linspace(0, 1, len(ordered) + 1)
    axes.plot(x, y, drawstyle="steps-post", **look.line(marker=""))
    heights = (np.arange(_MARKERS_ON_A_CURVE) + 0.15 + 0.7 * phase) / _MARKERS_ON_A_CURVE
    axes.plot(ordered[(heights * len(ordered)).astype(int)], heights, **look.line(linestyle=""))


def frame_cdfs(axes: Axes, curves: Sequence[FloatArray]) -> None:
    known = [rates[np.isfinite(rates)] for rates in curves if np.isfinite(rates).any()]
    ends = [np.quantile(rates, [0.75, 1 - _FASTEST_LEFT_OUT], method="higher") for rates in known]
    bulk, tail = np.max(ends, axis=0) if ends else (0.0, 0.0)
    top = min(tail, _LONGEST_TAIL * bulk) or tail
    axes.set(xlim=(-0.02 * (top or 1), 1.03 * (top or 1)), ylim=(0, 1.01), yticks=np.linspace(0, 1, 5))


def cdfs(findings: Findings) -> Figure:
    """A panel for each capacity, with the users of all drops together."""
    capacities, looks = findings.spread_capacities(MOST_PANELS), style.looks_of(findings.bases)
    scale, unit = findings.unit_of("median_rate_bps")
    rates = findings.user_rates_bps / scale
    figure, panels = style.panels(len(capacities), 2.9 if len(capacities) == 1 else 2.1)
    for axes, capacity in zip(panels, capacities, strict=True):
        axes.set_title(capitalised(shortened(findings.capacity(capacity), 32)))
        for strategy, look in enumerate(looks):
            draw_cdf(axes, rates[strategy, capacity], look, strategy / len(looks))
    frame_cdfs(panels[0], [curve for capacity in capacities for curve in rates[:, capacity]])
    figure.supxlabel(f"Long-run user rate ({unit})")
    figure.supylabel("CDF: share of users at or below")
    strategy_legend(figure, findings)
    return figure


def rate_against_fronthaul(findings: Findings) -> Figure:
    """The lead metric in a large panel, and the median and the 5th percentile beside it."""
    metrics = (findings.metric, "median_rate_bps", "p5_rate_bps")
    if len(findings.labels) == 1:
        return _bars(findings, metrics)
    figure = style.blank_figure(3.9)
    panels = figure.subplot_mosaic([[0, 1], [0, 2]], width_ratios=[1.6, 1])
    for index, metric in enumerate(metrics):
        axes = panels[index]
        draw_curves(axes, findings, metric)
        _capacity_ticks(axes, findings, letters=56 if index == 0 else 32)
        axes.set_title(f"{capitalised(METRICS[metric])} ({findings.unit_of(metric)[1]})", loc="left")
    for position in findings.crossings[:1]:
        _mark_crossing(panels[0], findings, position)
    figure.supxlabel(findings.capacity_heading)
    strategy_legend(figure, findings)
    return figure


def goal_against_fronthaul(findings: Findings) -> Figure:
    """The value of a goal that serves all in a large panel, and the outage and the proven gap beside it."""
    if len(findings.labels) == 1:
        return _bars(findings, (findings.metric, "outage"))
    figure = style.blank_figure(3.9)
    panels = figure.subplot_mosaic([[0, 1], [0, 2]], width_ratios=[1.6, 1])
    for index, metric in enumerate((findings.metric, "outage")):
        draw_curves(panels[index], findings, metric)
        panels[index].set_title(f"{capitalised(METRICS[metric])} ({findings.unit_of(metric)[1]})", loc="left")
    for gaps, look in zip(findings.gaps, style.looks_of(findings.bases), strict=True):
        panels[2].plot(_abscissa(findings), 100 * gaps, **look.line(**{} if findings.rising else {"linestyle": ""}))
    panels[2].set_title("Proven gap (%)", loc="left")
    for index in (1, 2):
        panels[index].set(xscale="log", ylim=(-4, 104))
    for index, axes in panels.items():
        _capacity_ticks(axes, findings, letters=56 if index == 0 else 32)
    if findings.goal.saves_power:
        _frame_power(panels[0], findings)
    figure.supxlabel(findings.capacity_heading)
    strategy_legend(figure, findings)
    return figure


def _frame_power(axes: Axes, findings: Findings) -> None:
    """Powers span decades, so their axis is logarithmic."""
    means = findings.means() / findings.unit_of(findings.metric)[0]
    if means.min() > 0 and means.max() > _LINEAR_SPAN * means.min():
        axes.set_ylim(means.min() / 1.3, means.max() * 1.3)
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value, trim=True)))
        axes.yaxis.set_minor_formatter(NullFormatter())


def draw_curves(axes: Axes, findings: Findings, metric: str) -> None:
    """Each strategy's mean over drops against the total fronthaul, with its confidence interval as a band.

    Capacities that are alternatives to each other get points with whiskers.
    """
    x, scale, rivals = _abscissa(findings), findings.unit_of(metric)[0], findings.rivals
    means, half_widths = findings.means(metric) / scale, findings.half_widths(metric) / scale
    for strategy, look in enumerate(style.looks_of(findings.bases)):
        if findings.rising or strategy not in rivals:
            style.curve_with_band(axes, x, findings.versions[metric][:, strategy] / scale, look)
        else:
            aside = (x[1] / x[0]) ** (_ASIDE * ((rivals.index(strategy) + 0.5) / len(rivals) - 0.5))
            looks: dict[str, Any] = look.line(linestyle="") | style.ERROR_BARS | {"ecolor": look.color}
            axes.errorbar(x * aside, means[strategy], half_widths[strategy], **looks)
    top, reach = (np.fmax.reduce(each, axis=None, initial=0.0) for each in (means, means + half_widths))
    top = top or 1.0
    axes.set_ylim(-0.01 * top, np.clip(1.02 * reach, 1.12 * top, _HIGHEST_BAND * top))
    axes.set_xscale("log")


def _abscissa(findings: Findings) -> FloatArray:
    """The total fronthaul, for a logarithmic axis; even steps if a total is zero, unlimited or repeated."""
    totals = findings.totals_bps / findings.scale
    if findings.rising and np.isfinite(totals).all() and totals[0] > 0 and (np.diff(totals) > 0).all():
        return totals
    return np.geomspace(1, 10, len(totals))


def _capacity_ticks(axes: Axes, findings: Findings, letters: int) -> None:
    """A tick at each capacity, and as many labels as fit on an axis that is `letters` wide."""
    x, labels = _abscissa(findings), [shortened(label, 16) for label in findings.labels]
    centres = np.log(x / x[0]) / np.log(x[-1] / x[0]) * letters * 0.9
    free_from = -np.inf
    for index, centre in enumerate(centres):
        half = len(labels[index]) / 2 + 0.5
        last = centres[-1] - len(labels[-1]) / 2 - 0.5
        if index == len(x) - 1 or (centre - half >= free_from and centre + half <= last):
            free_from = centre + half
        else:
            labels[index] = ""
    axes.set_xticks(x, labels)
    axes.set_xticks([], minor=True)


def _mark_crossing(axes: Axes, findings: Findings, position: float) -> None:
    assert findings.parents is not None
    x = float(between(_abscissa(findings), position))
    means = findings.means() / findings.unit_of(findings.metric)[0]
    y = np.interp(position, range(len(findings.labels)), means[findings.parents[0]])
    if np.isnan(y):  # A capacity without a result lies between.
        return
    side = "left" if position < 0.8 * (len(findings.labels) - 1) else "right"
    room_below = y > 0.25 * np.nanmax(means)
    axes.annotate(
        "crossing",
        (x, float(y)),
        xytext=(12 if side == "left" else -4, -36 if room_below else 48),
        textcoords="offset points",
        horizontalalignment=side,
        arrowprops={"arrowstyle": "->", "linewidth": 0.7, "shrinkB": 3},
        bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1},
    )


def _bars(findings: Findings, metrics: Sequence[str]) -> Figure:
    """With one capacity there is no curve to draw."""
    count = len(findings.strategies)
    figure, panels = style.panels(len(metrics), 0.3 * count + 0.2, shared=False)
    colors = [look.color for look in style.looks_of(findings.bases)]
    for axes, metric in zip(panels, metrics, strict=True):
        scale, unit = findings.unit_of(metric)
        means, half_widths = (each(metric)[:, 0] / scale for each in (findings.means, findings.half_widths))
        axes.barh(range(count), means, xerr=half_widths, color=colors, height=0.6, error_kw=style.ERROR_BARS)
        axes.set_yticks(range(count), [shortened(name, 28) * (axes is panels[0]) for name in findings.strategies])
        axes.set(xlim=(0, None), ylim=(count - 0.5, -0.5), xlabel=unit, title=capitalised(METRICS[metric]))
        axes.grid(axis="y", visible=False)
    return figure


def strategy_legend(figure: Figure, findings: Findings) -> None:
    keys = [Line2D([], [], **look.line()) for look in style.looks_of(findings.bases)]
    style.legend(figure, list(zip(findings.strategies, keys, strict=True)))
