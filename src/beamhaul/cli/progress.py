"""What the commands that solve say of their progress."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

from beamhaul.cli.terminal import tell

if TYPE_CHECKING:
    from beamhaul.studies.running.runner import Progress

# In a log, lines of progress start this far apart, and thin out to one for each tenth of the time gone.
_LINE_SECONDS = 5.0


def announcing_compiles() -> AbstractContextManager[None]:
    from beamhaul.solvers.compiled import on_compile

    return on_compile(lambda: tell("Compiling the solver for this machine. Later runs skip this step."))


@contextmanager
def progress_bar() -> Iterator[Callable[["Progress"], None]]:
    """A bar on a terminal, and now and then a line where standard error is a file."""
    with announcing_compiles(), _bar() if sys.stderr.isatty() else _lines() as show:
        started = False

        def update(progress: "Progress") -> None:
            nonlocal started
            if progress.resumed and not started:
                tell(f"Resuming: {progress.resumed:,} of {progress.total:,} solves were saved earlier.")
            started = True
            show(progress)

        yield update


@contextmanager
def _bar() -> Iterator[Callable[["Progress"], None]]:
    from rich import console, progress

    columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.TextColumn("{task.description}")
    bar = progress.Progress(*columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task("")

    def show(state: "Progress") -> None:
        bar.update(task, completed=state.done, total=state.total, description=_status(state))
        if state.done < state.total:
            bar.start()
        elif bar.live.is_started:
            bar.stop()

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()


@contextmanager
def _lines() -> Iterator[Callable[["Progress"], None]]:
    began = last = time.monotonic()

    def show(state: "Progress") -> None:
        nonlocal last
        now = time.monotonic()
        if state.done < state.total and now - last > max(_LINE_SECONDS, (now - began) / 10):
            last = now
            tell(f"{100 * state.done // state.total:3d} %  {_status(state)}")

    yield show


def _status(state: "Progress") -> str:
    left = "" if state.seconds_left is None else f", {timedelta(seconds=round(state.seconds_left))} left"
    return f"{state.done:,} of {state.total:,} solves{left}"
