"""The page and the figures of a reproduction of the paper."""

from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from beamhaul.reporting import rate_figures, style
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.page import Page, Picture, Section, write_page
from beamhaul.reporting.reproduction_words import KEY, ROUGH, claims_table, outcome, settling, size_of
from beamhaul.reporting.tables import comparison_table
from beamhaul.studies.reproduction.figures import Reproduction
from beamhaul.studies.reproduction.verdicts import RULE
from beamhaul.studies.results.notes import notes_of
from beamhaul.studies.results.summary import MOST_DRIFT, running_medians

# The other capacities of this study only locate where its curves meet.
_CSI_LOSS_PANELS = ["320/80", "400/100"]
_SETTLING_RANGE = 0.3


def write_reproduction_report(reproduction: Reproduction) -> Path:
    """Write report.html and each figure as PDF and PNG in the reproduction's folder."""
    caption = (
        "Each line is one curve's median user rate so far, against its final value, in the colours above. "
        "It has settled if it is within the grey band from half the slots on."
    )
    picture = Picture("settling", caption, partial(settling_figure, reproduction))
    page = Page(
        "The paper's figures, reproduced",
        f"method {reproduction.method} · {', '.join(reproduction.results)}",
        [outcome(reproduction), RULE, KEY],
        [ROUGH] * reproduction.rough,
        [
            *(_section(reproduction, name) for name in reproduction.results),
            Section("Are the slots enough?", (), [picture]),
        ],
    )
    return write_page(page, reproduction.folder)


def _by_the_model(results: xr.Dataset) -> Findings:
    """The paper's claims are about its model."""
    return Findings(results, on_signals=False)


def _section(reproduction: Reproduction, figure: str) -> Section:
    findings = _by_the_model(reproduction.results[figure])
    caption = "The CDF of users' long-run rates over all drops."
    if figure == "hybrid":
        caption = "The mean sum rate, and the hybrid's gain." + style.band_caption(
            findings.drops, findings.interval_source
        )
    return Section(
        str(findings.results.attrs["title"]),
        [settling(reproduction, figure), *notes_of(findings.results)],
        [Picture(figure, caption, partial(paper_figure, reproduction, figure))],
        [claims_table(reproduction, figure)],
        {
            "Median user rates": comparison_table(findings, "median_rate_bps"),
            "Mean sum rates": comparison_table(findings, "sum_rate_bps"),
            "The study's settings": str(findings.results.attrs["study"]),
        },
    )


def paper_figure(reproduction: Reproduction, name: str) -> Figure:
    results = reproduction.results[name]
    findings = _by_the_model(results.sel(capacity=_CSI_LOSS_PANELS) if name == "csi-loss" else results)
    figure = _hybrid_figure(findings) if name == "hybrid" else rate_figures.cdfs(findings)
    if reproduction.rough:
        mark = f"ROUGH: {size_of(reproduction, name)}"
        figure.text(0.995, 0.012, mark, horizontalalignment="right", fontweight="bold", fontsize=7.5)
    if reproduction.conditions:
        figure.text(0.005, 0.012, "With " + ",\n".join(reproduction.conditions), fontweight="bold", fontsize=6)
    return figure


def _hybrid_figure(findings: Findings) -> Figure:
    """The paper's plot, and beside it the gain, which is too small to read off that."""
    figure = style.blank_figure(3.3)
    rates, gain = figure.subplots(1, 2, width_ratios=[1.5, 1])
    rate_figures.draw_curves(rates, findings, "sum_rate_bps")
    rates.set_title(f"Mean sum rate ({findings.unit_of('sum_rate_bps')[1]})", loc="left")
    hybrid, parents = findings.strategies.index("hybrid"), list(findings.parents or ())
    sums = findings.versions["sum_rate_bps"]
    totals, look = findings.totals_bps / findings.scale, style.LOOKS["hybrid"]
    gain.axhline(0, color="black", linewidth=0.7)
    style.curve_with_band(gain, totals, sums[:, hybrid] / sums[:, parents].max(axis=1) - 1, look)
    gain.yaxis.set_major_formatter(PercentFormatter(1, symbol=""))
    gain.set_title("Hybrid over the better of the two (%)", loc="left")
    for axes in (rates, gain):
        style.logarithmic_x(axes, narrow=axes is gain)
    figure.supxlabel(f"Total fronthaul ({findings.unit})")
    rate_figures.strategy_legend(figure, findings)
    return figure


def settling_figure(reproduction: Reproduction) -> Figure:
    figure, panels = style.panels(len(reproduction.results), 1.7, shared=False)
    for axes, (name, results) in zip(panels, reproduction.results.items(), strict=True):
        counts, medians = results["snapshot"].values, running_medians(results)
        change = medians / np.where(medians[..., -1:] > 0, medians[..., -1:], np.nan) - 1
        axes.fill_between([counts[-1] / 2, counts[-1]], -MOST_DRIFT, MOST_DRIFT, color="#dddddd", linewidth=0)
        for curves, look in zip(change, style.looks_of(map(str, results["base_strategy"].values)), strict=True):
            axes.plot(counts, curves.T, **look.line(marker="", linewidth=0.9))
        axes.set(title=name, xlim=(0, counts[-1]), ylim=(-_SETTLING_RANGE, _SETTLING_RANGE))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0, symbol=""))
    figure.supxlabel("Slots")
    figure.supylabel("Median against final (%)")
    return figure
