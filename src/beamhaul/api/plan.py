"""The least fronthaul that reaches a target."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import xarray as xr

from beamhaul.api.settings import PlanSettings
from beamhaul.api.studies import study_of
from beamhaul.errors import InputError
from beamhaul.files.catalogues import read_catalogue
from beamhaul.files.writing import check_writable
from beamhaul.settings.declaring import takes
from beamhaul.studies.description.study import Study
from beamhaul.studies.planning.forecast import USUAL_RUNS, Forecast
from beamhaul.studies.planning.plan import Plan
from beamhaul.studies.planning.planner import precise_plan, usual_tolerance
from beamhaul.studies.planning.target import Target
from beamhaul.studies.planning.upgrades import buyer
from beamhaul.studies.planning.upgrades.bills import plan_of_upgrades
from beamhaul.studies.planning.upgrades.options import Options
from beamhaul.studies.results.notes import warn_of
from beamhaul.studies.running.cost import warn_of_study_cost
from beamhaul.studies.running.folder import BILL, CHECKPOINTS, Owner, claimed, has_own_bill, record_owner
from beamhaul.studies.running.runner import Runner


@takes(PlanSettings)
def plan(settings: PlanSettings) -> Plan:
    """For each strategy, the least fronthaul that reaches the target, with all capacities scaled together.

    With a `catalogue`, it is the cheapest upgrades that do, or with a `budget` the best that the money buys.

    With `out`, it writes report.html, plan.pdf and plan.png, and with a catalogue bill.csv and a map. A call with
    another target uses what work it can. A `precision` is that of the least total, or with a catalogue of the best
    plan's metric.
    """
    study, workers, scheduler, out = study_of(settings), settings.workers, settings.scheduler, settings.out
    if study.aim.serves_all:
        raise InputError(
            f"A plan is for the weighted sum rate, not for the goal {study.goal!r}. "
            "Use `compare`, which gives that goal at each capacity."
        )
    goal = Target.parse(settings.target, settings.metric, study.network.bandwidth_hz)
    if settings.catalogue is None:
        search, runs = partial(precise_plan, study, goal, settings.tolerance or usual_tolerance(study)), USUAL_RUNS
    else:
        encoding = settings.encoding or getattr(study.network, "encoding", None)
        catalogue = read_catalogue(settings.catalogue, study.network.bandwidth_hz, encoding)
        Options.of(study, catalogue)  # Its faults are told before a folder is made.
        search, runs = partial(plan_of_upgrades, study, goal, catalogue, settings.budget), buyer.USUAL_RUNS
        if out is not None:
            _check_bill(out, settings)
    warn_of_study_cost("plan", study, workers, scheduler, runs=runs)
    forecast = Forecast(study, settings.progress or (lambda _: None), runs)
    owner = Owner.of("plan", study)  # Whatever the target.
    with nullcontext() if out is None else claimed(out, owner, settings.overwrite) as folder:
        with Runner(folder and folder / CHECKPOINTS, workers, scheduler, forecast) as runner:
            found = search(partial(_run_round, runner, forecast))
        if folder is not None:
            from beamhaul.reporting.bill_report import write_bill_report  # Matplotlib is slow to load.
            from beamhaul.reporting.plan_report import write_plan_report

            record_owner(folder, owner, found.slots if study.precision else None)
            (write_plan_report if settings.catalogue is None else write_bill_report)(
                found, study.network.coverage, folder
            )
    warn_of(found.notes)
    return found


def _check_bill(folder: Path, settings: PlanSettings) -> None:
    files = [each for each in (settings.catalogue, settings.source) if isinstance(each, str | os.PathLike)]
    check_writable(folder / BILL, inputs=files)
    if (folder / BILL).exists() and not has_own_bill(folder) and not settings.overwrite:
        raise InputError(
            f"{folder} holds a {BILL} of unknown origin. Choose another folder, or replace it with --overwrite."
        )


def _run_round(runner: Runner, forecast: Forecast, studies: Sequence[Study]) -> list[xr.Dataset]:
    results = runner.run_all(studies, real_steps=False)
    forecast.end_round()
    return results
