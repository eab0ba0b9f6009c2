"""The least fronthaul that reaches a target."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial

import xarray as xr

from beamhaul.api.settings import PlanSettings
from beamhaul.api.studies import study_of
from beamhaul.errors import InputError
from beamhaul.settings.declaring import takes
from beamhaul.studies.description.study import Study
from beamhaul.studies.planning.forecast import USUAL_RUNS, Forecast
from beamhaul.studies.planning.plan import Plan
from beamhaul.studies.planning.planner import precise_plan, usual_tolerance
from beamhaul.studies.planning.target import Target
from beamhaul.studies.results.notes import warn_of
from beamhaul.studies.running.cost import warn_of_study_cost
from beamhaul.studies.running.folder import CHECKPOINTS, Owner, claimed, record_owner
from beamhaul.studies.running.runner import Runner


@takes(PlanSettings)
def plan(settings: PlanSettings) -> Plan:
    """For each strategy, the least fronthaul that reaches the target, with all capacities scaled together.

    With `out`, it writes report.html, plan.pdf and plan.png, and a call with another target uses what work it can.
    A `precision` is that of the least total.
    """
    study, workers, scheduler, out = study_of(settings), settings.workers, settings.scheduler, settings.out
    if study.aim.serves_all:
        raise InputError(
            f"A plan is for the weighted sum rate, not for the goal {study.goal!r}. "
            "Use `compare`, which gives that goal at each capacity."
        )
    goal = Target.parse(settings.target, settings.metric, study.network.bandwidth_hz)
    tolerance = settings.tolerance or usual_tolerance(study)
    warn_of_study_cost("plan", study, workers, scheduler, runs=USUAL_RUNS)
    forecast = Forecast(study, settings.progress or (lambda _: None))
    owner = Owner.of("plan", study)  # Whatever the target.
    with nullcontext() if out is None else claimed(out, owner, settings.overwrite) as folder:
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
