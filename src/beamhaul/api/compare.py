"""Compare strategies against fronthaul capacities."""

from collections.abc import Callable
from typing import Unpack

import xarray as xr

from beamhaul.api.studies import StudySource, as_study
from beamhaul.files.writing import StrPath
from beamhaul.keywords import spelt_out
from beamhaul.studies.description.keywords import CompareKeywords
from beamhaul.studies.results.file import save_results
from beamhaul.studies.running.cost import warn_of_study_cost
from beamhaul.studies.running.folder import CHECKPOINTS, MATLAB_RESULTS, RESULTS, Owner, claimed, record_owner
from beamhaul.studies.running.runner import Progress, Runner, check_workers


@spelt_out
def compare(
    source: StudySource = None,
    *,
    out: StrPath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Callable[[Progress], None] | None = None,
    **settings: Unpack[CompareKeywords],
) -> xr.Dataset:
    """Run a study: strategies against fronthaul capacities, over many slots.

    Args:
        source: A `Study`, a network, a `Problem`, an array of channels, or the path of a study, a site list, a problem
            file or a channel file. Without it, the paper's network.
        out: The folder for results.nc, results.mat, summary.csv and report.html. Finished work is saved there as it
            goes, and the same call resumes; one with more `slots` or a `precision` continues. Without it nothing is
            kept.
        workers: Processes on this machine; by default one for each core. The rates do not depend on it.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        overwrite: Replace the results of another study in `out`, which is otherwise refused.
        progress: Called now and then with a `Progress`.
        **settings: Keywords of `Study` or of its network, which override those of `source`. On a hexagonal network or
            a site list, `power` and `antennas` take one value for all tiers, or one for each.

    Returns:
        `rate_bps` by strategy, capacity, drop and user, and all else that results.nc holds.
    """
    check_workers(workers, scheduler)
    study = as_study(source, **settings)
    warn_of_study_cost("study", study, workers, scheduler)
    if out is None:
        with Runner(None, workers, scheduler, progress) as runner:
            return runner.run(study)
    owner = Owner.of("compare", study)
    with claimed(out, owner, overwrite) as folder:
        with Runner(folder / CHECKPOINTS, workers, scheduler, progress) as runner:
            results = runner.run(study)
        record_owner(folder, owner, results.attrs["slots"] if study.precision else None)
        from beamhaul.reporting.study_report import write_report  # Matplotlib is slow to load.

        for name in (RESULTS, MATLAB_RESULTS):
            save_results(results, folder / name)
        write_report(results, folder)
    return results
