"""The tables of a study's report, and its summary as CSV."""

import csv
import io
import math
from collections.abc import Iterable
from functools import partial

import numpy as np
import xarray as xr

from beamhaul.files.writing import spreadsheet_cell
from beamhaul.model.arrays import FloatArray
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.page import FORMAT_VERSION, Table
from beamhaul.reporting.words import MISSING, capitalised, number, percent, plus_minus
from beamhaul.studies.results.intervals import mean_and_interval
from beamhaul.studies.results.summary import METRICS, summary_rows


def comparison_table(findings: Findings, metric: str | None = None) -> Table:
    """One metric, with a row for each capacity, a column for each strategy, and the winner."""
    metric = metric or findings.metric
    scale, unit = findings.unit_of(metric)
    means, half_widths = findings.means(metric) / scale, findings.half_widths(metric) / scale
    winners = [[] if findings.undecided(row, metric) else best for row, best in enumerate(findings.winners(metric))]
    cell = partial(plus_minus, digits=findings.digits)
    views = {"Best": findings}
    if findings.real is not None:
        views = {"Best with an ideal quantizer": findings, "with a real one": findings.real}
    rows = [
        [label, *map(cell, means[:, row], half_widths[:, row]), *(_winner_cell(v, row, metric) for v in views.values())]
        for row, label in enumerate(findings.labels)
    ]
    title = capitalised(METRICS[metric]) + (f" ({unit})" if unit else "")
    return Table(
        title + (f", with its 95 % confidence interval {findings.interval_source}" if findings.interval_source else ""),
        [findings.capacity_heading, *findings.strategies, *views],
        rows,
        text_columns=(0, *range(len(findings.strategies) + 1, len(rows[0]))),
        strong={(row, 1 + strategy) for row, best in enumerate(winners) for strategy in best},
    )


def goal_tables(findings: Findings) -> list[Table]:
    """The outage, if there is any, and the proven gaps of a goal that serves all."""
    if not findings.goal.serves_all:
        return []

    def table(title: str, cells: list[list[str]]) -> Table:
        rows = [[label, *row] for label, row in zip(findings.labels, cells, strict=True)]
        return Table(title, [findings.capacity_heading, *findings.strategies], rows)

    def outage_cell(share: float, proven: float) -> str:
        return percent(share) + f" ({percent(proven)})" * bool(proven < share)

    outage, proven = findings.means("outage").T, findings.over_drops("proven_outage").T
    title = "Outage, as a share of the slots" + "; in brackets, where less is proven" * bool((proven < outage).any())
    gaps = [[percent(round(gap, 4) + 0.0) for gap in row] for row in findings.gaps.T]
    return [
        *[table(title, [list(map(outage_cell, *rows)) for rows in zip(outage, proven, strict=True)])]
        * bool(outage.any()),
        table("Proven gap: no optimiser could do better by more", gaps),
    ]


def _winner_cell(findings: Findings, capacity: int, metric: str) -> str:
    names = [findings.strategies[strategy] for strategy in findings.winners(metric)[capacity]]
    if findings.undecided(capacity, metric):
        return f"too close to tell: {', '.join(names)}"
    return " = ".join(names) or MISSING


def spending_table(findings: Findings) -> Table:
    """What all limited fronthaul links together carry, and how many stations serve a user."""
    shared, compressed = findings.link_means("fronthaul_shared_bps"), findings.link_means("fronthaul_compressed_bps")
    cluster, served = findings.over_drops("cluster_size"), findings.over_drops("served_users")
    shared_links = findings.over_drops("shared_fraction")
    rows = []
    for capacity, label in enumerate(findings.labels):
        limited = np.isfinite(findings.capacities_bps[capacity])
        total = findings.capacities_bps[capacity, limited].sum() or math.nan
        for rival in findings.rivals:
            at = rival, capacity
            parts = [shared[at][limited].sum() / total, compressed[at][limited].sum() / total]
            shares = [percent(round(share, 4) + 0.0) for share in (*parts, 1 - sum(parts), shared_links[at])]
            rows.append([label, findings.strategies[rival], *shares, number(cluster[at]), number(served[at])])
    headings = ["Users' data", "Compressed", "Unused", "Serving links shared", "Stations per user", "Users per slot"]
    return Table("", [findings.capacity_heading, "Strategy", *headings], rows, text_columns=(0, 1))


def ranked_by_price(findings: Findings, strategy: int, capacity: int) -> tuple[list[int], FloatArray, FloatArray]:
    """The limited fronthaul links whose price is known, dearest first; then each one's price and its interval."""
    prices, half_widths = mean_and_interval(findings.by_link("fronthaul_price")[strategy, capacity].T)
    prices = np.maximum(prices, 0)  # Two searches may differ by more than a step that brings nothing.
    priced = np.flatnonzero(np.isfinite(prices) & np.isfinite(findings.capacities_bps[capacity]))
    return [int(link) for link in priced[np.argsort(-prices[priced], kind="stable")]], prices, half_widths


def price_table(findings: Findings, strategy: int, capacity: int) -> Table:
    order, prices, half_widths = ranked_by_price(findings, strategy, capacity)
    names, tiers = findings.links, findings.tier_of_link
    used = findings.link_means("fronthaul_shared_bps") + findings.link_means("fronthaul_compressed_bps")
    rows = [
        [
            str(rank),
            names[link],
            tiers[link],
            number(findings.capacities_bps[capacity, link] / findings.scale, trim=True),
            number(used[strategy, capacity, link] / findings.scale),
            plus_minus(round(prices[link], 4), half_widths[link]),
        ]
        for rank, link in enumerate(order, start=1)
    ]
    headings = ["Rank", "Link", "Tier", f"Capacity ({findings.unit})", f"Used ({findings.unit})", "Price"]
    return Table("", headings, rows, text_columns=(1, 2))


def summary_csv(results: xr.Dataset) -> str:
    """One row for each strategy and capacity."""
    rows = [row | {"format_version": FORMAT_VERSION} for row in summary_rows(results)]
    return csv_text(rows[0], (row.values() for row in rows))


def csv_text(titles: Iterable[str], rows: Iterable[Iterable[str | float]]) -> str:
    """The byte-order mark makes spreadsheets read it as UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(titles)
    writer.writerows(map(_cell, row) for row in rows)
    return "\ufeff" + text.getvalue()


def _cell(value: str | float) -> str | float:
    if isinstance(value, str):
        return spreadsheet_cell(value)
    return "" if math.isnan(value) else value
