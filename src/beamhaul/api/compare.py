"""Compare strategies against fronthaul capacities."""

import xarray as xr

from beamhaul.api.settings import CompareSettings
from beamhaul.api.studies import study_of
from beamhaul.settings.declaring import takes
from beamhaul.studies.results.file import save_results
from beamhaul.studies.running.cost import warn_of_study_cost
from beamhaul.studies.running.folder import CHECKPOINTS, MATLAB_RESULTS, RESULTS, Owner, claimed, record_owner
from beamhaul.studies.running.runner import Runner


@takes(CompareSettings)
def compare(settings: CompareSettings) -> xr.Dataset:
    """Run a study: strategies against fronthaul capacities, over many slots.

    It returns `rate_bps` by strategy, capacity, drop and user, and all else that results.nc holds. With `out`, it also
    writes results.nc, results.mat, summary.csv and report.html, and a call with more `slots` or a `precision`
    continues.
    """
    study, workers, scheduler = study_of(settings), settings.workers, settings.scheduler
    warn_of_study_cost("study", study, workers, scheduler)
    if settings.out is None:
        with Runner(None, workers, scheduler, settings.progress) as runner:
            return runner.run(study)
    owner = Owner.of("compare", study)
    with claimed(settings.out, owner, settings.overwrite) as folder:
        with Runner(folder / CHECKPOINTS, workers, scheduler, settings.progress) as runner:
            results = runner.run(study)
        record_owner(folder, owner, results.attrs["slots"] if study.precision else None)
        from beamhaul.reporting.study_report import write_report  # Matplotlib is slow to load.

        for name in (RESULTS, MATLAB_RESULTS):
            save_results(results, folder / name)
        write_report(results, folder)
    return results
