"""`beamhaul plan`."""

from typing import TYPE_CHECKING

from beamhaul.cli.answers import print_prose, print_titled
from beamhaul.cli.compare import study_and_folder
from beamhaul.cli.progress import progress_bar
from beamhaul.cli.terminal import print_json, tell

if TYPE_CHECKING:
    from beamhaul.api.settings import PlanSettings


def plan(settings: "PlanSettings", json: bool) -> None:
    """Find the least fronthaul with which each strategy reaches a target, scaling all capacities together.

    After an interruption, the same command resumes.
    """
    from beamhaul.api.plan import plan as run
    from beamhaul.reporting.plan_words import plan_answer, plan_cautions, plan_table
    from beamhaul.studies.description.settings import StudyAndNetworkSettings
    from beamhaul.studies.running.folder import REPORT

    study, folder = study_and_folder(settings, "plan", "-plan")
    own = {name: value for name, value in settings.given.items() if name not in StudyAndNetworkSettings.declared}
    own.update(source=study, out=folder)
    with progress_bar() as progress:
        found = run(progress=progress, **own)
    if json:
        print_json(found.to_dict() | {"folder": str(folder)})
    else:
        print_titled(plan_table(found))
        print()
        print_prose(plan_answer(found))
        for caution in plan_cautions(found):
            tell(f"Note: {caution}")
    tell(f"Report: {folder / REPORT}")
