"""Draw a study's report again without solving again."""

import os
from pathlib import Path

import xarray as xr

from beamhaul.api.settings import ReportSettings
from beamhaul.errors import InputError
from beamhaul.files.writing import check_writable
from beamhaul.reporting.findings import checked_results
from beamhaul.reporting.study_report import foreign_file, write_report
from beamhaul.settings.declaring import takes
from beamhaul.studies.results.file import open_results
from beamhaul.studies.running.folder import REPORT, RESULTS, SUMMARY


@takes(ReportSettings)
def report(settings: ReportSettings) -> Path:
    """Write report.html, summary.csv and the figures, and return the path of the page.

    A selection of results will do, such as `results.sel(strategy=["compression", "hybrid"])`.
    """
    results, out = settings.results, settings.out
    if isinstance(results, xr.Dataset):
        if out is None:
            raise InputError("These results come from no file, so say where the report goes: out='report'.")
        file, folder, dataset = None, out, results
    elif isinstance(results, str | os.PathLike):
        file = Path(results) / RESULTS if os.path.isdir(results) else Path(results)
        folder, dataset = out or file.parent, open_results(file)
    else:
        raise InputError(f"results is a {type(results).__name__}. Give a results.nc, or what `compare` returns.")
    dataset = checked_results(dataset)
    for name in (REPORT, SUMMARY):
        check_writable(folder / name, inputs=[file])
    if not settings.overwrite and (other := foreign_file(dataset, folder)):
        raise InputError(f"{other} is not from these results. Choose a folder with --out, or give --overwrite.")
    return write_report(dataset, folder)
