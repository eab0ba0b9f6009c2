"""Pieces worked on a Dask cluster. Its workers need the same beamhaul, but none of this machine's files."""

import logging
import time
from concurrent.futures import CancelledError, Future
from typing import Any

from beamhaul.errors import InputError, warn
from beamhaul.studies.running.pieces import Outcome, Piece, work
from beamhaul.studies.running.pools import WorkerDiedError

_CONNECT_SECONDS = 10
# Workers come and go, as a batch queue grants them. They are counted this often.
_RECOUNT_SECONDS = 2.0


class DaskCluster:
    """When a worker is lost, the scheduler gives its pieces to another."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("A scheduler needs Dask. Install beamhaul with its extra, [cluster].") from None
        self._address = address
        connect: Any = distributed.Client  # It has no type annotations.
        try:
            self._client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address} ({error}). "
                "Start one with `dask scheduler`, and give the address that it prints."
            ) from None
        self._executor = self._client.get_executor(pure=False)
        self._count, self._counted_at = len(self._client.nthreads()), time.monotonic()
        if self._count == 0:
            warn(f"The scheduler at {address} has no workers yet. Waiting.")

    @property
    def workers(self) -> int:
        if time.monotonic() > self._counted_at + _RECOUNT_SECONDS:
            self._check_connection()
            try:
                self._count, self._counted_at = len(self._client.nthreads()), time.monotonic()
            except OSError:
                raise self._lost() from None
        return max(self._count, 1)

    def submit(self, piece: Piece) -> Future[Outcome]:
        self._check_connection()
        future: Future[Outcome] = self._executor.submit(work, piece)
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker as error:
            raise WorkerDiedError from error
        except (CancelledError, OSError):
            raise self._lost() from None
        except (ImportError, RuntimeError) as error:
            raise InputError(
                f"The cluster cannot load the work ({str(error).strip():.200}). "
                "Install the same packages for the scheduler and every worker as on this machine."
            ) from error

    def close(self) -> None:
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True  # It would print the traceback of its attempt to reconnect.
        try:
            self._client.close()
        finally:
            log.disabled = was_disabled

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> InputError:
        return InputError(f"Lost the scheduler at {self._address}. Start it again, and repeat the command to resume.")
