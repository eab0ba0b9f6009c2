"""The paper's result figures, and a verdict on each of its claims."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from beamhaul.api.settings import ReproduceSettings
from beamhaul.errors import InputError
from beamhaul.files.writing import check_writable
from beamhaul.settings.declaring import takes
from beamhaul.studies.description.settings import StudySettings
from beamhaul.studies.description.study import Study
from beamhaul.studies.reproduction import FIGURES
from beamhaul.studies.reproduction.claims import claims_of
from beamhaul.studies.reproduction.figures import Reproduction, figure_study, is_rough
from beamhaul.studies.results.file import open_results, save_results
from beamhaul.studies.results.notes import notes_of, warn_of
from beamhaul.studies.running.folder import CHECKPOINTS, Owner, claimed, default_folder
from beamhaul.studies.running.runner import Runner


@takes(ReproduceSettings)
def reproduce(settings: ReproduceSettings) -> Reproduction:
    """Run the study of one figure of the paper, or of all five, draw them, and judge the paper's claims.

    It writes report.html, and NAME.pdf, NAME.png and NAME.nc. Figures that are run one by one into a folder share
    their common curves and one report. The method "fast" shows what better optimisation changes.
    """
    changes = settings.given_for(StudySettings) | {"method": settings.method, "paper": {"polish": settings.polish}}
    asked = FIGURES if settings.figure is None else (settings.figure,)
    studies = {name: figure_study(name, quick=settings.quick, **changes) for name in (*asked, *FIGURES)}
    owner = Owner.of("reproduce", *(studies[name] for name in FIGURES))
    usual = f"reproduction-{settings.method}{'-unpolished' * (not settings.polish)}{'-quick' * settings.quick}"
    with claimed(settings.out or default_folder(usual, owner), owner, settings.overwrite) as folder:
        for name in asked:
            for suffix in (".nc", ".pdf", ".png"):
                check_writable(folder / f"{name}{suffix}")
        with Runner(folder / CHECKPOINTS, settings.workers, settings.scheduler, settings.progress) as runner:
            results = dict(zip(asked, runner.run_all([studies[name] for name in asked]), strict=True))
        warn_of(dict.fromkeys(note for each in results.values() for note in notes_of(each)))
        from beamhaul.reporting.reproduction_report import write_reproduction_report  # Matplotlib is slow to load.

        for name in asked:
            save_results(results[name], folder / f"{name}.nc")
        earlier = {name: _earlier(folder / f"{name}.nc", studies[name]) for name in FIGURES if name not in asked}
        write_reproduction_report(_judged(results | earlier, folder))
    return _judged(results, folder)


def _earlier(path: Path, study: Study) -> xr.Dataset | None:
    """The results of this study, if an earlier run left them."""
    try:
        results = open_results(path)
    except InputError:
        return None
    return results if results.attrs["fingerprint"] == study.fingerprint else None


def _judged(found: Mapping[str, xr.Dataset | None], folder: Path) -> Reproduction:
    results = {name: each for name in FIGURES if (each := found.get(name)) is not None}
    claims = tuple(claim for name, each in results.items() for claim in claims_of(name, each))
    return Reproduction(claims, results, any(is_rough(name, each) for name, each in results.items()), folder)
