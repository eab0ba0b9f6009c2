"""`beamhaul plan`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from beamhaul.cli.answers import print_prose, print_titled
from beamhaul.cli.compare import StudyOptions
from beamhaul.cli.options import Json, flag
from beamhaul.cli.progress import Overwrite, Scheduler, Workers, progress_bar
from beamhaul.cli.terminal import print_json, tell


@dataclass(frozen=True)
class PlanOptions(StudyOptions):
    """The flags of `compare`, of which one means something else here."""

    fronthaul: Annotated[
        list[str] | None, flag("RATES", "The proportions of the links, by tier or station: 80/40Mbps.")
    ] = None


def plan(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]",
            help="A study (.toml), a site list, a problem or a channel file. Default: the paper's network.",
        ),
    ] = None,
    target: Annotated[str, flag("PERCENT|RATE", "Of full cooperation, 90% by default; or a rate, 2Mbps.")] = "90%",
    metric: Annotated[
        str, flag("NAME", "sum-rate (default), median, 5th-percentile or weighted-sum-rate.")
    ] = "sum-rate",
    tolerance: Annotated[float | None, flag("FRACTION", "How closely to search. Default: 0.0005 to 0.02.")] = None,
    *,
    options: PlanOptions,
    out: Annotated[Path | None, flag("DIR", "Where the report and figure go. Default: in beamhaul-results/.")] = None,
    overwrite: Overwrite = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Find the least fronthaul with which each strategy reaches a target, scaling all capacities together.

    After an interruption, the same command resumes.
    """
    from beamhaul.api.plan import plan as run
    from beamhaul.api.studies import as_study
    from beamhaul.reporting.plan_words import plan_answer, plan_cautions, plan_table
    from beamhaul.studies.running.folder import REPORT, Owner, default_folder

    study = as_study(file, **options.given())
    folder = out or default_folder(f"{file.stem if file else 'paper-network'}-plan", Owner.of("plan", study))
    with progress_bar() as progress:
        found = run(
            study,
            target=target,
            metric=metric,
            tolerance=tolerance,
            out=folder,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    if json:
        print_json(found.to_dict() | {"folder": str(folder)})
    else:
        print_titled(plan_table(found))
        print()
        print_prose(plan_answer(found))
        for caution in plan_cautions(found):
            tell(f"Note: {caution}")
    tell(f"Report: {folder / REPORT}")
