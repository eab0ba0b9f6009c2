"""The page and the figure of a plan."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from beamhaul.model.strategies import FULL_COOPERATION
from beamhaul.network.coverage import Coverage
from beamhaul.reporting import coverage_figure, style
from beamhaul.reporting.page import Page, Picture, Section, Table, remove_figure, write_page
from beamhaul.reporting.plan_words import (
    fronthaul_unit,
    has_intervals,
    link_bps,
    link_tiers,
    metric_name,
    metric_unit,
    plan_answer,
    plan_cautions,
    plan_table,
)
from beamhaul.reporting.propagation import model_notes, network_section
from beamhaul.reporting.words import MISSING, capitalised, number, shortened
from beamhaul.studies.planning.plan import Plan
from beamhaul.studies.running.folder import BILL, has_own_bill
from beamhaul.wording import counted

MAP = "plan-map"

# The axis reaches this factor beyond the answers; the search can stray much further.
_AXIS_MARGIN = 4.0


def write_plan_report(plan: Plan, coverage: Coverage | None, folder: Path) -> Path:
    """Write report.html, plan.pdf and plan.png in `folder`, and return the path of the page."""
    caption = "Each marker is one run of the search." + style.band_caption(plan.drops, "over drops" * (plan.drops > 1))
    caption += " Whiskers are the 95 % confidence intervals of the totals." * has_intervals(plan)
    real = {"With a real quantizer": plan_table(plan.with_real_quantizer)} if plan.with_real_quantizer else {}
    section = Section(
        "The fronthaul that each strategy needs",
        ["All capacities are scaled together, so they keep the proportions that the study gives them.", *plan.columns],
        [Picture("plan", caption, partial(plan_figure, plan))],
        [plan_table(plan)],
        real | {"Every fronthaul link": _link_table(plan), "The study's settings": plan.study},
    )
    if has_own_bill(folder):
        (folder / BILL).unlink()
    return write_plan_page(plan, "Fronthaul plan", plan_answer(plan), [section], coverage, folder)


def write_plan_page(
    plan: Plan, title: str, answer: Sequence[str], sections: Sequence[Section], coverage: Coverage | None, folder: Path
) -> Path:
    for name in (MAP, coverage_figure.NAME):
        remove_figure(folder, name)
    sections = [*sections, *network_section(plan.assumptions, coverage)]
    sizes = f"{counted(len(plan.stations), 'station')} · {counted(plan.drops, 'drop')} of {counted(plan.slots, 'slot')}"
    cautions = [*plan.notes, *plan_cautions(plan), *model_notes(plan.study, plan.wire)]
    return write_page(Page(title, sizes, answer, cautions, sections), folder)


def _link_table(plan: Plan) -> Table:
    scale, unit = fronthaul_unit(plan)
    columns = {"Link" if plan.trunks else "Station": [*plan.stations, *plan.trunks], "Tier": link_tiers(plan).tolist()}
    for each in plan.plans:
        columns[f"{each.strategy} ({unit})"] = [number(capacity / scale, 4) for capacity in link_bps(each)]
        if each.mantissa_bits is not None:
            by_station = np.split(each.mantissa_bits, np.cumsum(plan.antennas)[:-1])
            cells = [" ".join(str(width or MISSING) for width in widths) for widths in by_station]
            columns[f"{each.strategy}, mantissa bits"] = cells + [MISSING] * len(plan.trunks)
    return Table("", list(columns), list(zip(*columns.values(), strict=True)), text_columns=(0, 1))


def plan_figure(plan: Plan) -> Figure:
    """Each strategy's curve against the target, and beside them the totals that they need."""
    figure = style.blank_figure(3.5)
    looks = style.looks_of(each.base_strategy for each in plan.plans)
    if plan.best:
        curves, totals = figure.subplots(1, 2, width_ratios=[2.4, 1])
        _draw_totals(totals, plan, looks)
    else:
        curves = figure.subplots()
    style.legend(figure, _draw_curves(curves, plan, looks))
    return figure


def _draw_curves(axes: Axes, plan: Plan, looks: list[style.Look]) -> list[tuple[str, Artist]]:
    (scale, unit), (rate_scale, rate_unit) = fronthaul_unit(plan), metric_unit(plan)
    target, full_cooperation = plan.target_bps / rate_scale, plan.full_cooperation_bps / rate_scale
    keys: list[tuple[str, Artist]] = []
    for each, look in zip(plan.plans, looks, strict=True):
        curve = style.curve_with_band(axes, each.tried_total_bps / scale, each.tried_bps[None] / rate_scale, look)
        keys.append((each.strategy, curve))
        axes.vlines(each.total_fronthaul_bps / scale, 0, target, color=look.color, linewidth=0.7)
    full = axes.axhline(full_cooperation, **style.LOOKS[FULL_COOPERATION.name].line())
    keys += [(FULL_COOPERATION.name, full), ("target", axes.axhline(target, color="black", linewidth=0.8))]
    marks = [each.total_fronthaul_bps / scale for each in plan.plans if each.reachable]
    if plan.crossing is not None:
        marks.append(plan.crossing.total_fronthaul_bps / scale)
        keys.append(("crossing", axes.axvline(marks[-1], color=style.GREY, linewidth=0.8, linestyle="--")))
    tried = np.concatenate([each.tried_total_bps for each in plan.plans]) / scale
    low, high = tried.min(), tried.max()
    if all(each.reachable for each in plan.plans):
        low, high = max(low, min(marks) / _AXIS_MARGIN), min(high, max(marks) * _AXIS_MARGIN)
    top = 1.05 * max(axes.get_ylim()[1], full_cooperation)
    axes.set(xlim=(low / 1.1, high * 1.1), ylim=(0, top), xlabel=f"Total fronthaul ({unit})")
    axes.set_title(f"{capitalised(metric_name(plan))} ({rate_unit})", loc="left")
    style.logarithmic_x(axes)
    return keys


def _draw_totals(axes: Axes, plan: Plan, looks: list[style.Look]) -> None:
    scale, unit = fronthaul_unit(plan)
    for place, (each, look) in enumerate(zip(plan.plans, looks, strict=True)):
        total = each.total_fronthaul_bps / scale
        whiskers = np.abs(np.array(each.total_interval_bps)[:, None] / scale - total)
        axes.barh(place, total, xerr=whiskers, height=0.35, color=look.color, error_kw=style.ERROR_BARS)
        label = f"{shortened(each.strategy, 24)}: {number(total) if each.reachable else 'unreachable'}"
        axes.annotate(label, (0, place - 0.2), (3, 2), textcoords="offset points").set_in_layout(False)
    axes.set(xlim=(0, None), ylim=(len(plan.plans) - 0.5, -0.6), yticks=[], xlabel=f"Total fronthaul ({unit})")
    axes.set_title("Needed for the target", loc="left")
    axes.grid(visible=False)
