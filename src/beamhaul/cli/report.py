"""`beamhaul report`."""

from typing import TYPE_CHECKING

from beamhaul.cli.terminal import printable

if TYPE_CHECKING:
    from beamhaul.api.settings import ReportSettings


def report(settings: "ReportSettings") -> None:
    """Draw a study's report and figures again, without solving again."""
    from beamhaul.api.report import report as write

    print(printable(str(write(**settings.given))))
