"""The `beamhaul` command: its list of subcommands, and the one place where faults become messages and exit codes."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import click

from beamhaul import __version__
from beamhaul.cli import interrupts
from beamhaul.cli.command import JSON, Command
from beamhaul.cli.compare import compare
from beamhaul.cli.init import init
from beamhaul.cli.inspect import inspect
from beamhaul.cli.plan import plan
from beamhaul.cli.report import report
from beamhaul.cli.reproduce import PRINT_STUDY, reproduce
from beamhaul.cli.solve import solve
from beamhaul.cli.terminal import tell
from beamhaul.cli.verify import verify
from beamhaul.errors import BeamhaulWarning, InputError

EXIT_BAD_INPUT = 2
EXIT_BROKEN_PIPE = 141


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> None:
        with _faults_as_messages(), _plain_warnings():
            super().invoke(ctx)
            sys.stdout.flush()


app = _Commands(
    "beamhaul",
    [
        *(Command(each, JSON) for each in (compare, plan, solve, verify, inspect)),
        *(Command(init), Command(report), Command(reproduce, PRINT_STUDY, JSON)),
    ],
    help="Optimise and compare data-sharing, compression and hybrid fronthaul in a cloud radio access network (C-RAN).",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
click.version_option(__version__, message="beamhaul %(version)s")(app)


def main() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # It was closed before the start.
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        if reconfigure := getattr(getattr(sys, name), "reconfigure", None):
            reconfigure(errors="replace")  # A console in a legacy code page lacks some letters of names and units.
    interrupts.end_soon_after_interrupt()
    try:
        app(prog_name="beamhaul")
    finally:
        _flush_quietly()


def _flush_quietly() -> None:
    """Output that a closed pipe did not take is dropped, or the interpreter would complain of it as it ends."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def _faults_as_messages() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        _stop(f"Error: {error}", EXIT_BAD_INPUT)
    except BrokenPipeError:  # The reader, such as `head`, has what it wants.
        raise SystemExit(EXIT_BROKEN_PIPE) from None
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _stop(f"Error: {place}{error.strerror or error}.", EXIT_BAD_INPUT)
    except MemoryError:
        _stop("Error: out of memory. Use fewer workers, users or antennas.", EXIT_BAD_INPUT)
    except KeyboardInterrupt as interrupt:
        interrupts.heard.set()
        _stop(f"Interrupted. {interrupt}".strip(), interrupts.EXIT_INTERRUPTED)


def _stop(message: str, code: int) -> NoReturn:
    tell(message)
    raise SystemExit(code) from None


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print each distinct BeamhaulWarning once, without the file and line that raised it."""
    seen: set[str] = set()
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *where: Any) -> None:
            if not issubclass(category, BeamhaulWarning):
                show_other(message, category, *where)
            elif str(message) not in seen:
                seen.add(str(message))
                tell(f"Warning: {message}")

        warnings.simplefilter("always", BeamhaulWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield
