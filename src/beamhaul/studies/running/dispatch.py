"""Keep a pool busy until the jobs are done, saving each piece as it comes back."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass

from beamhaul.errors import InputError
from beamhaul.studies.running.checkpoints import Checkpoints
from beamhaul.studies.running.jobs import Job
from beamhaul.studies.running.pieces import Outcome, Piece
from beamhaul.studies.running.pools import Pool, WorkerDiedError

# How long a worker keeps a chain. This much work can be lost, and handing a piece over costs about 1 % of it.
_PIECE_SECONDS = 1.0
# Towards the end, a piece takes at most this part of the time left, so that the workers finish together.
_LAST_PIECES = 4
# Pieces get longer on a cluster, so that about this many come back in a second at most.
_PIECES_PER_SECOND = 20
# A piece is at most this many times the slots timed so far, in case the first were unusually quick.
_GROWTH = 8
_POLL_SECONDS = 1.0


@dataclass(frozen=True)
class Progress:
    """How far a run is. It counts solves: one strategy at one capacity in one slot.

    Attributes:
        done: So far.
        total: In all.
        resumed: Those of `done` that came from checkpoints.
        seconds_left: None until it can be told.
    """

    done: int
    total: int
    resumed: int
    seconds_left: float | None


class Dispatch:
    """The job with the most time left goes first, so that all end together and no worker idles."""

    def __init__(
        self, jobs: list[Job], checkpoints: Checkpoints, progress: Callable[[Progress], None] | None, solved: int = 0
    ) -> None:
        """solved: how many of the solves that are done were not resumed."""
        self._open = [job for job in jobs if job.done < job.slots]
        self._checkpoints, self._progress = checkpoints, progress
        self._total = sum(job.slots * len(job.tallies) for job in jobs)
        self._done = sum(job.done * len(job.tallies) for job in jobs)
        self._resumed = self._done - solved
        self._timed: dict[str, tuple[int, float]] = {}
        self._running: dict[Future[Outcome], tuple[Job, Piece]] = {}
        self._suspects: list[tuple[Job, Piece]] = []
        self._unsaved: set[Job] = set()

    def run(self, pool: Pool) -> int:
        """Returns `solved` as it then is."""
        self._tell_progress(pool.workers)
        while self._open:
            self._hand_out(pool)
            self._collect(pool)
            while self._suspects and not self._running:
                self._retry_alone(pool, *self._suspects.pop())
            self._open = [job for job in self._open if job.done < job.slots]
            try:
                if pool.workers > 1:
                    self._hand_out(pool)  # Workers need not wait for the disk.
            finally:
                while self._unsaved:
                    self._checkpoints.save(self._unsaved.pop())
            self._tell_progress(pool.workers)
        return self._done - self._resumed

    def _tell_progress(self, workers: int) -> None:
        if self._progress is not None:
            self._progress(Progress(self._done, self._total, self._resumed, self._seconds_left(workers)))

    def _hand_out(self, pool: Pool) -> None:
        workers = pool.workers
        while len(self._running) < workers and not self._suspects:
            job = max((job for job in self._open if job.ready(workers)), key=self._urgency, default=None)
            if job is None:
                return
            piece = job.next_piece(self._piece_slots(job, workers))
            self._running[pool.submit(piece)] = (job, piece)

    def _collect(self, pool: Pool) -> None:
        finished, _ = wait(self._running, _POLL_SECONDS, FIRST_COMPLETED)
        for future in finished:
            job, piece = self._running.pop(future)
            try:
                self._accept(job, piece, pool.outcome(future))
            except WorkerDiedError:
                self._suspects.append((job, piece))

    def _piece_slots(self, job: Job, workers: int) -> int:
        slots, seconds = self._timed.get(job.family, (0, 1.0))
        length = min(_PIECE_SECONDS, (self._seconds_left(workers) or 0.0) / _LAST_PIECES)
        length = max(length, workers / _PIECES_PER_SECOND)
        return max(min(int(length * slots / seconds), _GROWTH * slots), 1)

    def _urgency(self, job: Job) -> tuple[bool, float]:
        return job.family not in self._timed, (job.slots - job.handed) * self._slot_seconds(job)

    def _slot_seconds(self, job: Job) -> float:
        slots, seconds = self._timed.get(job.family, (1, job.guessed_seconds))
        return seconds / slots

    def _seconds_left(self, workers: int) -> float | None:
        if self._open and not self._timed:
            return None
        left = [((job.slots - job.done) * self._slot_seconds(job), job.width) for job in self._open]
        longest = max((seconds / width for seconds, width in left), default=0.0)
        return max(longest, sum(seconds for seconds, _ in left) / workers)

    def _accept(self, job: Job, piece: Piece, outcome: Outcome) -> None:
        for (lane, slot), problem in outcome.failed.items():
            if job.tallies[lane].would_describe(slot):
                self._checkpoints.save_failure(job, lane, slot, problem)
        before = job.done
        job.accept(piece, outcome)
        if job.done > before:
            self._unsaved.add(job)
        slots, seconds = self._timed.get(job.family, (0, 1e-9))
        self._timed[job.family] = (slots + piece.stop - piece.start, seconds + outcome.seconds)
        self._done += (piece.stop - piece.start) * len(job.tallies)

    def _retry_alone(self, pool: Pool, job: Job, piece: Piece) -> None:
        """One death can take every running piece with it. Alone, a piece shows whether it was the cause."""
        try:
            self._accept(job, piece, pool.outcome(pool.submit(piece)))
        except WorkerDiedError as error:
            raise InputError(
                f"A worker died twice on {job.name}, in slots {piece.start} to {piece.stop - 1} of drop {job.drop}. "
                "It ran out of memory or crashed. With one worker, the cause shows in this process."
            ) from error
