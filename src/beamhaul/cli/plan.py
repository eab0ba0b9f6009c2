"""`beamhaul plan`."""

from typing import TYPE_CHECKING

from beamhaul.cli.answers import print_prose, print_titled
from beamhaul.cli.compare import study_and_folder
from beamhaul.cli.progress import progress_bar
from beamhaul.cli.terminal import print_json, tell

if TYPE_CHECKING:
    from beamhaul.api.settings import PlanSettings
    from beamhaul.reporting.page import Table
    from beamhaul.studies.planning.plan import Plan


def plan(settings: "PlanSettings", json: bool) -> None:
    """Find the least fronthaul with which each strategy reaches a target, scaling all capacities together.

    With --catalogue, find the cheapest links to buy instead, or with --budget the best that the money buys.

    After an interruption, the same command resumes.
    """
    from beamhaul.api.plan import plan as run
    from beamhaul.reporting.plan_words import plan_cautions
    from beamhaul.studies.description.settings import StudyAndNetworkSettings
    from beamhaul.studies.running.folder import BILL, REPORT

    study, folder = study_and_folder(settings, "plan", "-plan")
    own = {name: value for name, value in settings.given.items() if name not in StudyAndNetworkSettings.declared}
    own.update(source=study, out=folder, encoding=settings.catalogue and settings.encoding)
    with progress_bar() as progress:
        found = run(progress=progress, **own)
    if json:
        print_json(found.to_dict() | {"folder": str(folder)})
    else:
        tables, answer = _tables_and_answer(found)
        for table in tables:
            print_titled(table)
            print()
        print_prose(answer)
        for caution in plan_cautions(found):
            tell(f"Note: {caution}")
    if settings.catalogue is not None:
        tell(f"Bill: {folder / BILL}")
    tell(f"Report: {folder / REPORT}")


def _tables_and_answer(found: "Plan") -> tuple[list["Table"], list[str]]:
    from beamhaul.reporting.bill_tables import bill_table, costs_table, ranked
    from beamhaul.reporting.bill_words import decision
    from beamhaul.reporting.plan_words import plan_answer, plan_table

    if found.currency is None:
        return [plan_table(found)], plan_answer(found)
    bills = [bill_table(found, best) for best in ranked(found)[:1] if best.upgrades]
    return [costs_table(found), *bills], decision(found)
