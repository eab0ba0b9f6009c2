"""`beamhaul init`."""

import shlex
from typing import TYPE_CHECKING

from beamhaul.cli.terminal import tell

if TYPE_CHECKING:
    from beamhaul.api.settings import InitSettings


def init(settings: "InitSettings") -> None:
    """Write a commented study to edit."""
    from beamhaul.api.init import init as write_study

    written = write_study(**settings.given)
    tell(f"Wrote {written}. Edit it, then run: beamhaul compare {shlex.quote(str(written))}")
