"""`beamhaul compare`."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from beamhaul.cli.answers import print_prose, print_titled
from beamhaul.cli.options import DrawnOptions, Estimation, Goal, Json, ProblemOptions, Required, count, flag
from beamhaul.cli.progress import Overwrite, Scheduler, Workers, progress_bar
from beamhaul.cli.terminal import print_json, tell
from beamhaul.model.strategies import STRATEGIES
from beamhaul.units import question_commas

if TYPE_CHECKING:
    import xarray as xr

    from beamhaul.studies.description.study import Study


@dataclass(frozen=True)
class StudyOptions(DrawnOptions, ProblemOptions):
    """The flags that override a study's settings. The names are those of `as_study`."""

    weights: Annotated[str | None, flag("RULE", "proportional-fair, fixed, or each user's fixed weight: 1,2,1.")] = None
    fairness: Annotated[
        str | None, flag("NAME", "settled (default) gives the long run; from-cold, the mean from a cold start.")
    ] = None
    strategies: Annotated[
        list[str] | None,
        typer.Option(
            "--strategies",
            "--strategy",
            metavar="NAMES",
            help=f"From: {', '.join(STRATEGIES)}.",
        ),
    ] = None
    fronthaul: Annotated[
        list[str] | None,
        flag("RATES", "Capacities to compare: 40Mbps,80Mbps. By tier or station: 40/20Mbps,80/40Mbps."),
    ] = None
    method: Annotated[str | None, flag("NAME", "fast (default), thorough, or paper for the published ones.")] = None
    goal: Goal = None
    required_bps: Required = None
    start: Annotated[str | None, flag("NAME", "With --method paper: zero-forcing (default) or matched-filter.")] = None
    known_stations: Annotated[str | None, flag("N", "Know only the channels of each user's N strongest.")] = None
    channel_error: Estimation = None
    drops: Annotated[int | None, count("N", "How often users and shadowing are drawn. Default: 3.")] = None
    slots: Annotated[int | None, count("N", "Of each drop, or of a channel file. Default: until settled.")] = None
    precision: Annotated[str | None, flag("PERCENT", "Run on until the intervals are this narrow: 2%.")] = None
    seed: Annotated[int | None, count("N", "Of positions, shadowing and fading. Default: 0.")] = None
    cells: Annotated[int | None, count("N", "Its cells: 1, 7, 19, 37 or 61.")] = None
    users_per_cell: Annotated[int | None, count("N", "Its users in each cell. Default: 30.")] = None

    def given(self) -> dict[str, Any]:
        given = super().given()
        if self.strategies:
            given["strategies"] = _split(self.strategies)
        if self.fronthaul:
            for text in self.fronthaul:
                question_commas(text)
            given["fronthaul"] = _with_last_unit(_split(self.fronthaul))
        return {name: value for name, value in given.items() if value != []}


def compare(
    options: StudyOptions,
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE",
            help="A study (.toml), a site list, a problem or a channel file. Default: the paper's network.",
        ),
    ] = None,
    out: Annotated[Path | None, flag("DIR", "Where results and report go. Default: in beamhaul-results/.")] = None,
    overwrite: Overwrite = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Compare strategies against fronthaul capacities, name the winner at each, and write a report.

    After an interruption, the same command resumes. With more --slots, it continues a finished run.
    """
    from beamhaul.api.compare import compare as run
    from beamhaul.api.studies import as_study
    from beamhaul.studies.running.folder import REPORT, Owner, default_folder

    study = as_study(file, **options.given())
    folder = out or default_folder(file.stem if file else "paper-network", Owner.of("compare", study))
    tell(_announcement(study))
    with progress_bar() as progress:
        results = run(study, out=folder, workers=workers, scheduler=scheduler, overwrite=overwrite, progress=progress)
    if json:
        print_json(_document(results, folder))
    else:
        _print_comparison(results)
    tell(f"Report: {folder / REPORT}")


def _split(flags: list[str]) -> list[str]:
    return [item.strip() for text in flags for item in text.split(",")]


def _with_last_unit(capacities: list[str]) -> list[str]:
    """In "1,2,4Gbps" the unit serves all three."""
    last = re.fullmatch(r"[\d./ ]*\d\s*([A-Za-z%][A-Za-z/]*)", capacities[-1])
    return [item + last[1] if last and re.fullmatch(r"[\d./ ]*\d", item) else item for item in capacities]


def _announcement(study: "Study") -> str:
    from beamhaul.files.wording import counted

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
