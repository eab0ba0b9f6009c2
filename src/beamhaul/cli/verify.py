"""`beamhaul verify`."""

from typing import TYPE_CHECKING

from beamhaul.cli.slot_tables import problem_line, problem_sizes, rate_line
from beamhaul.cli.terminal import print_json, print_table, printable

if TYPE_CHECKING:
    from beamhaul.api.settings import VerifySettings
    from beamhaul.api.verify import Verdict
    from beamhaul.model.problem import Problem
    from beamhaul.model.signals.chain import Measurement

EXIT_INFEASIBLE = 1
_MOST_STREAMS = 30

_DERIVED = {
    "shared": "a station that adds no noise shares the data of its users, if the rules let it",
    "quantization_noise_w": "there is no quantization noise",
    "rate_bps": "the rates are the best that fit",
}


def verify(settings: "VerifySettings", json: bool) -> None:
    """Check a solution against every limit of a problem, and on signals if asked.

    The exit code is 0 if it is feasible, 1 if it is not, and 2 for bad input.
    """
    from beamhaul.api.verify import verify as check

    verdict = check(**settings.given)
    if json:
        print_json(_document(verdict))
    else:
        _print_verdict(verdict)
    if not verdict.feasible:
        raise SystemExit(EXIT_INFEASIBLE)


def _print_verdict(verdict: "Verdict") -> None:
    print(problem_line(verdict.problem))
    print(printable(f"Rules: {verdict.rules}."))
    for key in verdict.derived:
        print(f"The solution has no {key}, so {_DERIVED[key]}.")
    if not verdict.feasible:
        print("Not feasible:", *verdict.faults, sep="\n  ")
        return
    print("Feasible.", rate_line(verdict.problem, verdict.rate_bps))
    if verdict.unchecked_faults:
        print("It does not fit this problem's fronthaul, which --strategy hybrid would check:")
        print(*(f"  {fault}" for fault in verdict.unchecked_faults), sep="\n")
    if verdict.signals:
        _print_signals(verdict.problem, verdict.signals, [*verdict.fronthaul_used_bps, *verdict.trunk_used_bps])


def _print_signals(problem: "Problem", signals: "Measurement", model_bps: list[float]) -> None:
    import numpy as np

    from beamhaul.model.axes import axes_of
    from beamhaul.model.solution import rate_unit
    from beamhaul.model.topology import Topology

    scale, unit = rate_unit(problem.bandwidth_hz)
    print(f"\n{signals.description}\n")
    sinr = np.stack([signals.model_sinr_db, signals.sinr_db, signals.difference_db], axis=-1)
    places = np.argwhere(np.isfinite(sinr[..., 0]))
    if sinr.ndim > 2 and len(places) > _MOST_STREAMS:
        print(f"The {_MOST_STREAMS} of {len(places):,} streams that differ most:")
        places = places[np.sort(np.argsort(-np.abs(sinr[*places.T, 2]))[:_MOST_STREAMS])]
    rows = [[*map(str, place), *(f"{value:.2f}" for value in sinr[*place])] for place in places]
    print_table([*axes_of(problem, "stream_rate_bps"), "model SINR, dB", "measured, dB", "difference"], rows)
    print()
    links = Topology.of(problem)
    loads = np.column_stack([model_bps, [*signals.fronthaul_bps, *signals.trunk_bps], links.capacity]) / scale
    names = (links.name(link).removeprefix("station ") for link in range(len(loads)))
    rows = [[name, *(f"{value:.5g}" for value in load)] for name, load in zip(names, loads, strict=True)]
    print_table(["station", f"model, {unit}", "bits sent", "capacity"], rows)
    print(f"\n{signals.conclusion}")


def _document(verdict: "Verdict") -> dict[str, object]:
    outcome = (
        *("feasible", "strategy", "rules", "faults", "unchecked_faults", "weighted_sum_rate_bps", "rate_bps"),
        *("achievable_bps", "station_power_w", "fronthaul_used_bps", "trunk_used_bps", "derived"),
    )
    return {
        "format_version": 1,
        **{name: getattr(verdict, name) for name in outcome},
        **problem_sizes(verdict.problem),
        "signals": verdict.signals and {key: value for key, value in vars(verdict.signals).items() if key != "problem"},
    }
