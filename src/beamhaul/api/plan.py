"""The least fronthaul that reaches a target."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Unpack

import xarray as xr

from beamhaul.api.studies import StudySource, as_study
from beamhaul.errors import InputError
from beamhaul.files.writing import StrPath
from beamhaul.keywords import spelt_out
from beamhaul.studies.description.keywords import CompareKeywords
from beamhaul.studies.description.study import Study
from beamhaul.studies.planning.forecast import USUAL_RUNS, Forecast
from beamhaul.studies.planning.plan import Plan
from beamhaul.studies.planning.planner import checked_tolerance, precise_plan, usual_tolerance
from beamhaul.studies.planning.target import Target
from beamhaul.studies.results.notes import warn_of
from beamhaul.studies.running.cost import warn_of_study_cost
from beamhaul.studies.running.folder import CHECKPOINTS, Owner, claimed, record_owner
from beamhaul.studies.running.runner import Progress, Runner, check_workers


@spelt_out
def plan(
    source: StudySource = None,
    *,
    target: str = "90%",
    metric: str = "sum-rate",
    tolerance: float | None = None,
    out: StrPath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Callable[[Progress], None] | None = None,
    **settings: Unpack[CompareKeywords],
) -> Plan:
    """For each strategy, the least fronthaul that reaches the target, with all capacities scaled together.

    Args:
        source: As for `compare`.
        target: A percentage of what full cooperation delivers, or a rate such as "2 Mbps".
        metric: "sum-rate", "median", "5th-percentile" or "weighted-sum-rate".
        tolerance: How closely the least fronthaul is found, as a fraction. By default 0.0005 for one given channel,
            0.005 for several, and 0.02 where channels are drawn.
        out: The folder for report.html, plan.pdf and plan.png. Finished work is saved there as it goes; the same call
            resumes, and one with another target uses what it can. Without it nothing is kept.
        workers: As for `compare`.
        scheduler: As for `compare`.
        overwrite: As for `compare`.
        progress: As for `compare`.
        **settings: As for `compare`. Of several capacities, the middle one gives the links' proportions. A `precision`
            is that of the least total.
    """
    check_workers(workers, scheduler)
    study = as_study(source, **settings)
    if study.aim.serves_all:
        raise InputError(
            f"A plan is for the weighted sum rate, not for the goal {study.goal!r}. "
            "Use `compare`, which gives that goal at each capacity."
        )
    goal = Target.parse(target, metric, study.network.bandwidth_hz)
    tolerance = usual_tolerance(study) if tolerance is None else checked_tolerance(tolerance)
    warn_of_study_cost("plan", study, workers, scheduler, runs=USUAL_RUNS)
    forecast = Forecast(study, progress or (lambda _: None))
    owner = Owner.of("plan", study)  # Whatever the target.
    with nullcontext() if out is None else claimed(out, owner, overwrite) as folder:
        with Runner(folder and folder / CHECKPOINTS, workers, scheduler, forecast) as runner:
            found = precise_plan(study, goal, tolerance, partial(_run_round, runner, forecast))
        if folder is not None:
            from beamhaul.reporting.plan_report import write_plan_report  # Matplotlib is slow to load.

            record_owner(folder, owner, found.slots if study.precision else None)
            write_plan_report(found, folder)
    warn_of(found.notes)
    return found


def _run_round(runner: Runner, forecast: Forecast, studies: Sequence[Study]) -> list[xr.Dataset]:
    results = runner.run_all(studies, real_steps=False)
    forecast.end_round()
    return results
