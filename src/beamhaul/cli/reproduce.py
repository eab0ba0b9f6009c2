"""`beamhaul reproduce`."""

from typing import TYPE_CHECKING

import click

from beamhaul.cli.answers import print_prose, print_titled
from beamhaul.cli.progress import progress_bar
from beamhaul.cli.terminal import print_json, tell
from beamhaul.errors import InputError

if TYPE_CHECKING:
    from beamhaul.api.settings import ReproduceSettings
    from beamhaul.studies.reproduction.figures import Reproduction

PRINT_STUDY = click.Option(
    ["--print-study"], is_flag=True, help="Run nothing, and print FIGURE's study file to copy and edit."
)


def reproduce(settings: "ReproduceSettings", print_study: bool, json: bool) -> None:
    """Draw the paper's figures, and say which of its claims hold.

    The full run takes about 20 minutes on two cores. After an interruption, the same command resumes.
    """
    from beamhaul.api.reproduce import reproduce as run
    from beamhaul.studies.reproduction.figures import study_file
    from beamhaul.studies.running.folder import REPORT

    if print_study:
        if settings.figure is None:
            raise InputError("--print-study needs a figure. Name one: beamhaul reproduce hybrid --print-study")
        print(study_file(settings.figure).read_text(encoding="utf-8"), end="")
        return
    with progress_bar() as progress:
        found = run(**settings.given, progress=progress)
    if json:
        print_json(found.to_dict())
    else:
        _print_claims(found)
    tell(f"Report: {found.folder / REPORT}")


def _print_claims(found: "Reproduction") -> None:
    from beamhaul.reporting.reproduction_words import KEY, ROUGH, claims_table, outcome, settling
    from beamhaul.studies.reproduction.verdicts import RULE

    for figure in found.results:
        print_titled(claims_table(found, figure))
        print(settling(found, figure), end="\n\n")
    print_prose([KEY, RULE])
    print()
    print_prose([outcome(found), *[ROUGH] * found.rough])
