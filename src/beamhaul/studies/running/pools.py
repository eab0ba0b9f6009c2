"""Where pieces are worked: in this process, or in processes that cannot outlive it."""

import ctypes
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from multiprocessing import Pipe, resource_tracker
from typing import Any, Protocol

import loky

from beamhaul.errors import BeamhaulWarning
from beamhaul.studies.running.pieces import Outcome, Piece, work

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Loky restarts a worker that has grown by 300 MB, and warns of a leak. The kernels and one large slot take that much.
_NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
_PR_SET_PDEATHSIG = 1


class WorkerDiedError(Exception):
    """The process that had a piece ended without an answer."""


class Pool(Protocol):
    @property
    def workers(self) -> int: ...

    def submit(self, piece: Piece) -> Future[Outcome]: ...

    def outcome(self, future: Future[Outcome]) -> Outcome:
        """The result of a finished future, or `WorkerDiedError`."""
        ...

    def close(self) -> None:
        """Stop at once, whatever is still being worked."""
        ...


class ThisProcess:
    workers = 1

    def submit(self, piece: Piece) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_result(work(piece))
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        return future.result()

    def close(self) -> None:
        pass


class LocalProcesses:
    """Loky's processes do not import the caller's script, and they take lambdas and a notebook's functions."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._lifeline, self._held_end = Pipe(duplex=False)
        self._executor = self._start()

    def submit(self, piece: Piece) -> Future[Outcome]:
        try:
            future: Future[Outcome] = self._executor.submit(work, piece)
        except BrokenExecutor:
            self._executor.shutdown(kill_workers=True)
            self._executor = self._start()
            future = self._executor.submit(work, piece)
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        try:
            return future.result()
        except BrokenExecutor as error:
            raise WorkerDiedError from error

    def close(self) -> None:
        self._held_end.close()
        self._executor.shutdown(kill_workers=True)
        self._lifeline.close()

    def _start(self) -> Any:
        executor = loky.ProcessPoolExecutor(
            self.workers, initializer=_tie_to_parent, initargs=(self._lifeline,), env=_ONE_THREAD | _NO_RESTARTS
        )
        with _interrupts_held():
            executor.submit(int)  # The first call starts the processes.
        return executor


def local_cores() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    return int(loky.cpu_count())


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put Ctrl-C off. Workers that start meanwhile inherit this, and so print no traceback while they load."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Its start would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _tie_to_parent(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and end as soon as it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore", BeamhaulWarning)  # Those that matter go back to the parent with the tallies.
    if sys.platform == "linux":  # This works even while compiled code keeps the thread below from running.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
