"""Run studies on this machine's cores or on a cluster, resuming from checkpoints."""

import pickle
from collections.abc import Callable, Sequence
from typing import Self

import cloudpickle
import xarray as xr

from beamhaul.errors import InputError
from beamhaul.files.writing import StrPath
from beamhaul.studies.description.study import Study
from beamhaul.studies.results.dataset import assemble
from beamhaul.studies.results.notes import notes_of, run_notes, warn_of, with_notes
from beamhaul.studies.running.checkpoints import Checkpoints
from beamhaul.studies.running.cluster import DaskCluster
from beamhaul.studies.running.dispatch import Dispatch, Progress
from beamhaul.studies.running.failures import failure_notes
from beamhaul.studies.running.jobs import Job, Places, plan_jobs, runs_of
from beamhaul.studies.running.pools import LocalProcesses, Pool, ThisProcess, local_cores
from beamhaul.studies.running.precision import rate_widths, refined

__all__ = ["Progress", "Runner"]

# Starting workers takes about as long as this, so less work is quicker without them.
_WORTH_WORKERS_SECONDS = 2.0


class Runner:
    """A context manager that keeps its workers from one run to the next, and ends them on leaving.

    store: the folder of checkpoints, which any number of studies may share; None keeps none.
    workers: processes on this machine; by default one for each core.
    scheduler: the address of a Dask scheduler, whose workers are used instead.
    """

    def __init__(
        self,
        store: StrPath | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self._checkpoints = Checkpoints(store)
        self._workers, self._scheduler, self._progress = workers, scheduler, progress
        self._pool: Pool = ThisProcess()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close_pool()

    def run(self, study: Study) -> xr.Dataset:
        """The results, once they are as precise as the study asks. Their notes are raised as warnings."""
        results = with_notes(*refined(study, lambda sized: self.run_all([sized])[0], rate_widths))
        warn_of(notes_of(results))
        return results

    def run_all(self, studies: Sequence[Study], *, real_steps: bool = True) -> list[xr.Dataset]:
        """The results of each study at its present size. What several have in common is computed once.

        real_steps: False leaves out the prices that take further solves.
        """
        known: dict[tuple[str, int, int], Job] = {}
        plans = [(study, study.fingerprint, plan_jobs(study, known, real_steps)) for study in studies]
        solved = self._finish(jobs := list(known.values()), 0)
        while sum(job.lengthen() for job in jobs):
            solved = self._finish(jobs, solved)
        return [self._results(*plan) for plan in plans]

    def _results(self, study: Study, fingerprint: str, places: Places) -> xr.Dataset:
        runs = runs_of(places)
        results = assemble(study, fingerprint, runs, {place: job.slots for place, (job, _) in places.items()})
        return with_notes(results, [*failure_notes(results, places, self._checkpoints), *run_notes(results, runs)])

    def _finish(self, jobs: list[Job], solved: int) -> int:
        """`solved` counts the solves that this run has made so far, and is returned with those that it adds."""
        self._checkpoints.restore(jobs)
        if unfinished := [job for job in jobs if job.done < job.slots]:
            self._prepare_pool(unfinished)
        try:
            return Dispatch(jobs, self._checkpoints, self._progress, solved).run(self._pool)
        except BaseException:
            self._close_pool()  # Its workers may still be busy with this run.
            raise

    def _prepare_pool(self, jobs: list[Job]) -> None:
        if self._scheduler is not None:
            _check_portable(jobs)
            if not isinstance(self._pool, DaskCluster):
                self._pool = DaskCluster(self._scheduler)
            return
        wanted = self._local_workers(jobs)
        if max(wanted, self._pool.workers) > 1:
            _check_portable(jobs)
        if wanted > self._pool.workers:
            self._close_pool()
            self._pool = LocalProcesses(wanted)
        for job in jobs:
            job.task.approach.prepare()  # Compiled here while the workers start, the kernels need only be loaded there.

    def _local_workers(self, jobs: list[Job]) -> int:
        seconds = sum((job.slots - job.done) * job.guessed_seconds for job in jobs)
        usual = local_cores() if seconds > _WORTH_WORKERS_SECONDS else 1
        return min(int(self._workers or usual), sum(job.width for job in jobs))

    def _close_pool(self) -> None:
        pool, self._pool = self._pool, ThisProcess()
        pool.close()


def _check_portable(jobs: list[Job]) -> None:
    for job in {job.family: job for job in jobs}.values():
        try:
            cloudpickle.dumps(job.task.lanes)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"The function of {job.name!r} cannot be sent to another process ({error}). "
                "Create that object inside the function, or run with workers=1."
            ) from None
