"""The `beamhaul` command: its list of subcommands, and the one place where faults become messages and exit codes."""

import functools
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from beamhaul import __version__
from beamhaul.cli import interrupts
from beamhaul.cli.options import expand_groups
from beamhaul.cli.terminal import tell
from beamhaul.errors import BeamhaulWarning, InputError

# Each is the function of that name in the module of that name, in the order that --help lists them.
COMMANDS: tuple[str, ...] = ("compare", "solve", "verify", "inspect", "init", "report", "reproduce", "plan")
# These run no optimiser, so they need not wait for Numba to load.
_WITHOUT_SOLVER = ("init", "inspect", "report", "verify")

EXIT_BAD_INPUT = 2
EXIT_BROKEN_PIPE = 141

app = typer.Typer(
    help="Optimise and compare data-sharing, compression and hybrid fronthaul in a cloud radio access network.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)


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


def _show_version(asked: bool) -> None:
    if asked:
        print(f"beamhaul {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    pass


def _guarded(command: Callable[..., None], *, solves: bool) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        with _faults_as_messages(), _plain_warnings(), ExitStack() as stack:
            if solves:
                from beamhaul.solvers.compiled import on_compile

                stack.enter_context(on_compile(_announce_compiling))
            command(**arguments)
            sys.stdout.flush()

    return run


def _announce_compiling() -> None:
    tell("Compiling the solver for this machine. Later runs skip this step.")


@contextmanager
def _faults_as_messages() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        _stop(f"Error: {error}", EXIT_BAD_INPUT)
    except BrokenPipeError:  # The reader, such as `head`, has what it wants.
        raise typer.Exit(EXIT_BROKEN_PIPE) from None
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
    raise typer.Exit(code) from None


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


for _name in COMMANDS:
    _command = getattr(import_module(f"beamhaul.cli.{_name}"), _name)
    app.command(_name)(_guarded(expand_groups(_command), solves=_name not in _WITHOUT_SOLVER))
