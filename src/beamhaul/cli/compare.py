"""`beamhaul compare`."""

from pathlib import Path
from typing import TYPE_CHECKING

from beamhaul.cli.answers import print_prose, print_titled
from beamhaul.cli.progress import progress_bar
from beamhaul.cli.terminal import print_json, tell
from beamhaul.wording import counted

if TYPE_CHECKING:
    import xarray as xr

    from beamhaul.api.settings import CompareSettings
    from beamhaul.studies.description.study import Study


def compare(settings: "CompareSettings", json: bool) -> None:
    """Compare strategies against fronthaul capacities, name the winner at each, and write a report.

    After an interruption, the same command resumes. With more --slots, it continues a finished run.
    """
    from beamhaul.api.compare import compare as run
    from beamhaul.api.settings import RunSettings
    from beamhaul.studies.running.folder import REPORT

    study, folder = study_and_folder(settings, "compare", "")
    tell(_announcement(study))
    own = settings.given_for(RunSettings)
    own["out"] = folder
    with progress_bar() as progress:
        results = run(study, progress=progress, **own)
    if json:
        print_json(_document(results, folder))
    else:
        _print_comparison(results)
    tell(f"Report: {folder / REPORT}")


def study_and_folder(settings: "CompareSettings", command: str, ending: str) -> tuple["Study", Path]:
    """Without --out, the folder is named after the file, with this ending."""
    from beamhaul.api.studies import study_of
    from beamhaul.studies.running.folder import Owner, default_folder

    study, name = study_of(settings), Path(str(settings.source or "paper-network")).stem
    return study, settings.out or default_folder(name + ending, Owner.of(command, study))


def _announcement(study: "Study") -> str:
    network, capacities = study.network, len(study.capacities_bps)
    return (
        f"{'A short study' if study.short else 'A study'} of {counted(len(network.stations), 'station')} and "
        f"{counted(network.shape[-3], 'user')}: {capacities} {'capacity' if capacities == 1 else 'capacities'}, "
        f"{counted(study.n_drops, 'drop')} of {counted(study.n_slots, 'slot')}" + _running_on(study)
    )


def _running_on(study: "Study") -> str:
    if study.precision is not None:
        return f", and on until the intervals are within {100 * study.precision:g} %."
    return f", and up to {study.most_slots:,} where weights have not settled" * (study.most_slots > study.n_slots) + "."


def _print_comparison(results: "xr.Dataset") -> None:
    from beamhaul.reporting.answer import answer
    from beamhaul.reporting.cautions import cautions
    from beamhaul.reporting.findings import Findings
    from beamhaul.reporting.tables import comparison_table, goal_tables
    from beamhaul.studies.results.notes import notes_of

    findings = Findings(results)
    metrics = (findings.metric, *(["median_rate_bps"] if results.attrs["weights"] != "fixed" else []))
    tables = [comparison_table(findings, metric) for metric in metrics]
    for table in [*tables, *goal_tables(findings)]:
        print_titled(table)
        print()
    print_prose([" ".join(answer(findings))])
    for caution in cautions(findings):
        if caution not in notes_of(results):  # Those were raised as warnings.
            tell(f"Note: {caution}")


def _document(results: "xr.Dataset", folder: Path) -> dict[str, object]:
    from beamhaul.reporting.findings import Findings
    from beamhaul.studies.results.notes import notes_of
    from beamhaul.studies.results.summary import has_ideal_quantizer, lead_metric, summary_rows, winners

    def by_capacity(names: list[list[str]]) -> dict[str, list[str]]:
        return dict(zip(results["capacity"].values.tolist(), names, strict=True))

    findings = Findings(results, on_signals=True)
    return {
        "format_version": 1,
        "folder": str(folder),
        **{name: results.attrs[name] for name in ("bandwidth_hz", "slots", "seed", "weights", "fairness")},
        "drops": results.sizes["drop"],
        "short": bool(results.attrs["short"]),
        "goal": findings.goal.name,
        "metric": lead_metric(results),
        "winners": by_capacity(winners(results)),
        "too_close_to_tell": [label for row, label in enumerate(findings.texts("capacity")) if findings.undecided(row)],
        **({"ideal_winners": by_capacity(winners(results, on_signals=False))} if has_ideal_quantizer(results) else {}),
        "summary": summary_rows(results),
        "notes": notes_of(results),
    }
