"""`beamhaul reproduce`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from beamhaul.cli.answers import print_prose, print_titled
from beamhaul.cli.options import Json, count, flag
from beamhaul.cli.progress import Overwrite, Scheduler, Workers, progress_bar
from beamhaul.cli.terminal import print_json, tell
from beamhaul.errors import InputError

if TYPE_CHECKING:
    from beamhaul.studies.reproduction.figures import Reproduction


def reproduce(
    figure: Annotated[
        str | None,
        typer.Argument(
            metavar="[FIGURE]", help="single-antenna, multi-antenna, clustered-csi, csi-loss or hybrid. Default: all."
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="A rough run of a few minutes.")] = False,
    method: Annotated[str, flag("NAME", "paper (default), or fast to see what better optimisation changes.")] = "paper",
    polish: Annotated[
        bool, typer.Option("--polish/--no-polish", help="Polish Algorithms 1 and 3; without it, all three are alike.")
    ] = True,
    start: Annotated[str | None, flag("NAME", "zero-forcing (default), or matched-filter.")] = None,
    fairness: Annotated[str | None, flag("NAME", "settled (default) for the long run, or from-cold.")] = None,
    drops: Annotated[int | None, count("N", "In place of the studies' own.")] = None,
    slots: Annotated[int | None, count("N", "In place of the studies' own.")] = None,
    seed: Annotated[int | None, count("N", "Of positions, shadowing and fading. Default: 0.")] = None,
    print_study: Annotated[
        bool, typer.Option("--print-study", help="Run nothing, and print FIGURE's study file to copy and edit.")
    ] = False,
    out: Annotated[Path | None, flag("DIR", "Where figures and report go. Default: in beamhaul-results/.")] = None,
    overwrite: Overwrite = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Draw the paper's figures, and say which of its claims hold.

    The full run takes about 20 minutes on two cores. After an interruption, the same command resumes.
    """
    from beamhaul.api.reproduce import reproduce as run
    from beamhaul.studies.reproduction.figures import study_file
    from beamhaul.studies.running.folder import REPORT

    if print_study:
        if figure is None:
            raise InputError("--print-study needs a figure. Name one: beamhaul reproduce hybrid --print-study")
        print(study_file(figure).read_text(encoding="utf-8"), end="")
        return
    with progress_bar() as progress:
        found = run(
            figure,
            out=out,
            method=method,
            polish=polish,
            start=start,
            fairness=fairness,
            quick=quick,
            drops=drops,
            slots=slots,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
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
