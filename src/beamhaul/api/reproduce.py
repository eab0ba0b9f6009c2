"""The paper's result figures, and a verdict on each of its claims."""

from collections.abc import Callable, Mapping
from pathlib import Path

import xarray as xr

from beamhaul.errors import InputError
from beamhaul.files.writing import StrPath, check_writable
from beamhaul.solvers.settings import PaperSettings
from beamhaul.studies.description.study import Study
from beamhaul.studies.reproduction.claims import claims_of
from beamhaul.studies.reproduction.figures import FIGURES, Reproduction, figure_study, is_rough
from beamhaul.studies.results.file import open_results, save_results
from beamhaul.studies.results.notes import notes_of, warn_of
from beamhaul.studies.running.folder import CHECKPOINTS, Owner, claimed, default_folder
from beamhaul.studies.running.runner import Progress, Runner, check_workers


def reproduce(
    figure: str | None = None,
    *,
    out: StrPath | None = None,
    method: str = "paper",
    polish: bool = True,
    start: str | None = None,
    fairness: str | None = None,
    quick: bool = False,
    drops: int | None = None,
    slots: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Reproduction:
    """Run the study of one figure of the paper, or of all five, draw them, and judge the paper's claims.

    Args:
        figure: "single-antenna", "multi-antenna", "clustered-csi", "csi-loss" or "hybrid".
        out: The folder for report.html, and NAME.pdf, NAME.png and NAME.nc; by default in beamhaul-results/. The same
            call resumes. Figures that are run one by one into a folder share their common curves and one report.
        method: "paper" for the published algorithms; "fast" shows what better optimisation changes.
        polish: False leaves out the polish of Algorithms 1 and 3, so that all three are treated alike.
        start: Of the published algorithms: "zero-forcing" by default, or "matched-filter".
        fairness: "settled" by default, or "from-cold", as for `Study`.
        quick: One drop and few slots, which takes a few minutes, and is marked as rough.
        drops: In place of the shipped studies' 3.
        slots: In place of their 128 with single antennas, and 64 with several.
        seed: In place of their 0.
        workers: As for `compare`.
        scheduler: As for `compare`.
        overwrite: As for `compare`.
        progress: As for `compare`.
    """
    check_workers(workers, scheduler)
    given = {"method": method, "start": start, "fairness": fairness, "drops": drops, "slots": slots, "seed": seed}
    settings: dict[str, object] = {key: value for key, value in given.items() if value is not None}
    if polish is not True:
        settings["paper"] = PaperSettings(polish=polish)
    asked = FIGURES if figure is None else (figure,)
    studies = {name: figure_study(name, quick=quick, **settings) for name in (*asked, *FIGURES)}
    owner = Owner.of("reproduce", *(studies[name] for name in FIGURES))
    place = out or default_folder(f"reproduction-{method}{'-unpolished' * (not polish)}{'-quick' * bool(quick)}", owner)
    with claimed(place, owner, overwrite) as folder:
        for name in asked:
            for suffix in (".nc", ".pdf", ".png"):
                check_writable(folder / f"{name}{suffix}")
        with Runner(folder / CHECKPOINTS, workers, scheduler, progress) as runner:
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
