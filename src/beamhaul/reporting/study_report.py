"""The report of a study: its sections in order, and the files that it is written to."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from beamhaul import units
from beamhaul.files.writing import write_text
from beamhaul.model.strategies import SPLITS
from beamhaul.network.links import TRUNK
from beamhaul.reporting import (
    band_figure,
    coverage_figure,
    fronthaul_figures,
    map_figure,
    rate_figures,
    style,
    tables,
    tree_figure,
)
from beamhaul.reporting.answer import answer
from beamhaul.reporting.cautions import cautions
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.page import Page, Picture, Section, Table, remove_figure, write_page
from beamhaul.reporting.price_section import prices_section
from beamhaul.reporting.propagation import model_notes, network_section
from beamhaul.reporting.words import capitalised, percent, shortened
from beamhaul.studies.fairness import FROM_COLD, SETTLED
from beamhaul.studies.results.places import coverage_of
from beamhaul.studies.results.summary import METRICS, TIE
from beamhaul.studies.running.folder import REPORT, SUMMARY
from beamhaul.wording import counted, listed

FIGURES_FOLDER = "figures"

# A study may lack these, and an earlier study's must not stay beside its own.
_OPTIONAL_FIGURES = {"link-use", "band", "link-prices", "map", "serving-links", coverage_figure.NAME}
_OPTIONAL_FIGURES |= {"rate-distributions", "rate-against-fronthaul", "goal-against-fronthaul"}
# The mark by which a file is known stands this near its start.
_HEAD_BYTES = 2048
# What the rates are, for each kind of fairness.
_RATES = {
    SETTLED: (
        "This report shows the long-run rates of proportional fairness, read from its settled weights (rate_bps in "
        "results.nc), while delivered_rate_bps is the plain mean of the slots that ran, in which they were settling."
    ),
    FROM_COLD: (
        "This report shows the plain means of the slots from a cold start of proportional fairness (both rate_bps and "
        "delivered_rate_bps in results.nc), which fall short of its long run, and by more for some strategies."
    ),
    "": "With fixed weights the long-run rate (rate_bps in results.nc) is the plain mean of the slots that ran.",
}


def write_report(results: xr.Dataset, folder: Path) -> Path:
    """Write summary.csv, the figures and report.html in `folder`, and return the path of the page."""
    write_text(folder / SUMMARY, tables.summary_csv(results))
    page = study_page(Findings(results))
    drawn = {picture.name for section in page.sections for picture in section.pictures}
    for name in _OPTIONAL_FIGURES - drawn:
        remove_figure(folder / FIGURES_FOLDER, name)
    return write_page(page, folder, figures=FIGURES_FOLDER)


def foreign_file(results: xr.Dataset, folder: Path) -> Path | None:
    """A file in `folder` that the report would replace, and that is no earlier report of the same study."""
    marks = {REPORT: str(results.attrs["fingerprint"]), SUMMARY: "strategy,capacity,total_fronthaul_bps,"}
    for name, mark in marks.items():
        if (folder / name).exists():
            with (folder / name).open("rb") as file:
                if mark.encode() not in file.read(_HEAD_BYTES):
                    return folder / name
    return None


def study_page(findings: Findings) -> Page:
    first = (_goal,) if findings.goal.serves_all else (_cdfs, _curves)
    sections = [build(findings) for build in (*first, _spending, _band, prices_section, _map)]
    assumptions = json.loads(findings.results.attrs["assumptions"])
    sections += [*network_section(assumptions, coverage_of(findings.results)), _record(findings)]
    title = str(findings.results.attrs["title"]) or "Fronthaul strategies compared"
    present, fingerprint = [part for part in sections if part], str(findings.results.attrs["fingerprint"])
    return Page(
        title,
        setting(findings),
        answer(findings),
        [*cautions(findings), *model_notes(*(str(findings.results.attrs[name]) for name in ("study", "wire")))],
        present,
        fingerprint,
    )


def setting(findings: Findings) -> str:
    """The study in one line."""
    attrs, sizes = findings.results.attrs, findings.results.sizes
    quantizer = f"{attrs['quantizer']} quantizer" if attrs["quantizer"] else None
    parts = [
        f"{counted(sizes['station'], 'station')} with {counted(sizes['antenna'], 'antenna')}",
        *_trunks(findings.results),
        counted(sizes["user"], "user"),
        *_carrier(findings.results),
        quantizer or f"quantizer gap {attrs['quantizer_gap_db']:.3g} dB",
        findings.length,
        _aim(findings),
        f"method {listed(list(dict.fromkeys(findings.texts('method'))))}",
    ]
    return " · ".join(parts)


def _trunks(results: xr.Dataset) -> list[str]:
    if "trunk" not in results.dims:
        return []
    is_trunk, multicast = results["trunk_tier"].values == TRUNK, results["multicast"].values
    count, copying = len(is_trunk), int(multicast.sum())
    how = " without" if copying == 0 else " with" if copying == count else f", {copying} with"
    links = {"sectored site": int((~is_trunk).sum()), "trunk": int(is_trunk.sum())}
    return [listed([counted(number, kind) for kind, number in links.items() if number]) + f"{how} multicast"]


def _aim(findings: Findings) -> str:
    attrs = findings.results.attrs
    if not findings.goal.serves_all:
        return f"{attrs['weights']} weights" + (f", {attrs['fairness']}" if attrs["fairness"] else "")
    if "required_bps" not in findings.results:
        return f"goal {findings.goal.name}"
    rates = findings.values("required_bps")
    ends = (units.format_rate(rate, attrs["bandwidth_hz"]) for rate in sorted({rates.min(), rates.max()}))
    return f"goal {findings.goal.name}, at {' to '.join(ends)} a user"


def _carrier(results: xr.Dataset) -> list[str]:
    attrs, cap = results.attrs, results.attrs["max_spectral_efficiency"]
    has_own_link = not set(results["base_strategy"].values[results["fronthaul_limited"].values]) <= set(SPLITS)
    width = "" if attrs["bandwidth_hz"] == 1 else units.format_frequency(attrs["bandwidth_hz"])
    parts = [
        attrs["carrier"] + f" on {attrs['link']}" * has_own_link if attrs["carrier"] else width,
        counted(results.sizes["subband"], "subband") if "subband" in results.sizes else "",
        f"up to {attrs['streams']} streams a user" if attrs["streams"] > 1 else "",
        f"at most {cap:g} bit/s/Hz a stream" if cap < np.inf else "",
    ]
    return [part for part in parts if part]


def _some_of(findings: Findings, most: int) -> str:
    return f" It shows {most} of the {len(findings.labels)} capacities." if len(findings.labels) > most else ""


def _curves_caption(findings: Findings, quantity: str) -> str:
    if len(findings.labels) == 1:
        return f"{quantity} at {findings.capacity(0)}." + style.whisker_caption(findings.interval_source)
    if not findings.rising:
        return f"{quantity} with each set of capacities." + style.whisker_caption(findings.interval_source)
    return f"{quantity} against fronthaul." + style.band_caption(findings.drops, findings.interval_source)


def _cdfs(findings: Findings) -> Section:
    caption = "The CDF of users' long-run rates over all drops. A curve further right is better."
    caption += _some_of(findings, rate_figures.MOST_PANELS)
    picture = Picture("rate-distributions", caption, partial(rate_figures.cdfs, findings))
    meaning = _RATES[findings.results.attrs["fairness"]]
    if findings.on_signals and findings.signals_matter:
        meaning += " Here they are less the share that real quantizers lose on signals (rate_at_risk)."
    return Section("CDF of user rates", [meaning], [picture])


def _curves(findings: Findings) -> Section:
    caption = _curves_caption(findings, "Rates")
    rules = f"Only strategies that obey the fronthaul compete, and a lead under {percent(TIE)} counts as a tie."
    if findings.interval_source:
        rules += (
            " No winner is named where the confidence interval of a lead holds zero. All see the same channels, so a "
            "lead is usually more certain than the single intervals suggest."
        )
    others = [metric for metric in findings.versions if metric not in (findings.metric, "weighted_sum_rate_bps")]
    return Section(
        "Rate against fronthaul",
        [rules],
        [Picture("rate-against-fronthaul", caption, partial(rate_figures.rate_against_fronthaul, findings))],
        [tables.comparison_table(findings)],
        {capitalised(METRICS[metric]): tables.comparison_table(findings, metric) for metric in others}
        | _other_view(findings),
    )


def _other_view(findings: Findings) -> dict[str, Table]:
    if not findings.signals_matter:
        return {}
    title = "By the model alone, without what real quantizers cost" if findings.on_signals else "With a real quantizer"
    return {title: tables.comparison_table(findings.other_view)}


def _goal(findings: Findings) -> Section:
    quantity = capitalised(findings.goal.quantity)
    caption = _curves_caption(findings, quantity)
    meaning = "A slot's guaranteed rate is the least of its users' rates, each over its weight. A slot in which a user "
    meaning += "gets nothing is in outage."
    if findings.goal.saves_power:
        meaning = "A slot's total power is the least that was found to give every user its required rate, quantization "
        meaning += "noise included. A slot in which those rates were not met is in outage."
    rules = (
        f"Only strategies that obey the fronthaul compete, and a lead under {percent(TIE)} counts as a tie. The proven "
        "gap is between a strategy's mean and a bound that none of its transmissions can pass; a wide one may be the "
        "bound's fault."
    )
    return Section(
        f"{quantity} against fronthaul",
        [meaning, rules],
        [Picture("goal-against-fronthaul", caption, partial(rate_figures.goal_against_fronthaul, findings))],
        [tables.comparison_table(findings), *tables.goal_tables(findings)],
        _other_view(findings),
    )


def _spending(findings: Findings) -> Section | None:
    if not findings.rivals:
        return None
    caption = "What each fronthaul link carries, as a mean over slots and drops."
    caption += _some_of(findings, fronthaul_figures.MOST_CAPACITIES)
    if np.isinf(findings.capacities_bps).any():
        caption += " Signals on an unlimited fronthaul link need no quantizing, so they have no rate to draw."
    return Section(
        "How each fronthaul link's capacity is spent",
        pictures=[Picture("link-use", caption, partial(fronthaul_figures.spending, findings))],
        folded={"Shares of the capacity, and cluster sizes": tables.spending_table(findings)},
    )


def _band(findings: Findings) -> Section | None:
    if not (findings.rivals and set(band_figure.VARIABLES) <= set(findings.results.variables)):
        return None
    caption = "What each fronthaul link carries on each subband, in the first slot. Other slots choose other subbands."
    caption += _some_of(findings, fronthaul_figures.MOST_CAPACITIES)
    return Section("Over the band", pictures=[Picture("band", caption, partial(band_figure.over_the_band, findings))])


def _map(findings: Findings) -> Section | None:
    if not {"station_position_m", "user_position_m"} <= set(findings.results.variables):
        return None
    caption = "Stations and users" + (" in the first drop." if findings.drops > 1 else ".")
    if "belongs" in findings.results:
        caption += " Grey sites are outside the radius, and only interfere; hollow users are theirs."
    if map_figure.mapped_strategies(findings):
        caption += " Lines join users to the stations that get their data most often; the stronger, the more slots."
        caption += " One that leaves the network wraps around." * int(findings.results.attrs["wrap_around"])
    places = partial(map_figure.network_map, findings)
    if "link_start_m" not in findings.results or not (ranking := findings.ranking(findings.focus)):
        return Section("Map", pictures=[Picture("map", caption, places)])
    tree = Picture("map", tree_figure.CAPTION, partial(tree_figure.tree_map, _tree(findings, ranking[0])))
    return Section("Map", pictures=[tree, Picture("serving-links", caption, places)])


def _tree(findings: Findings, strategy: int) -> tree_figure.LoadedTree:
    loads = findings.link_means("fronthaul_shared_bps") + findings.link_means("fronthaul_compressed_bps")
    return tree_figure.LoadedTree(
        title=f"{shortened(findings.strategies[strategy], 28)} at {shortened(findings.capacity(findings.focus), 40)}",
        names=findings.links,
        ends_m=findings.link_ends_m,
        behind=findings.behind,
        load=loads[strategy, findings.focus] / findings.scale,
        capacity=findings.capacities_bps[findings.focus] / findings.scale,
        unit=findings.unit,
        stations_m=findings.values("station_position_m"),
    )


def _record(findings: Findings) -> Section:
    attrs = findings.results.attrs
    versions = [[str(name), str(version)] for name, version in json.loads(attrs["versions"]).items()]
    return Section(
        "The study",
        json.loads(attrs["columns"]),
        folded={"Its settings": str(attrs["study"]), "Versions": Table("", ["Software", "Version"], versions, (0, 1))},
    )
