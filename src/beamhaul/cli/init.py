"""`beamhaul init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from beamhaul.cli.options import flag
from beamhaul.cli.terminal import tell


def init(
    file: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="Where to write it.")] = Path("study.toml"),
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a file of that name.")] = False,
    template: Annotated[str, flag("NAME", "paper (default), or nr for a 100 MHz carrier with 7-2x links.")] = "paper",
) -> None:
    """Write a commented study to edit."""
    from beamhaul.api.init import init as write_study

    written = write_study(file, overwrite=overwrite, template=template)
    tell(f"Wrote {written}. Edit it, then run: beamhaul compare {shlex.quote(str(written))}")
