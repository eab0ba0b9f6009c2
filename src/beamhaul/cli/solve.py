"""`beamhaul solve`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from beamhaul.cli.progress import announcing_compiles
from beamhaul.cli.slot_tables import problem_line, problem_sizes, rate_line
from beamhaul.cli.terminal import print_json, print_table, tell
from beamhaul.errors import InputError

if TYPE_CHECKING:
    from beamhaul.api.settings import SolveSettings
    from beamhaul.model.problem import Problem
    from beamhaul.model.solution import Solution

# A station's row has room for the widths of so many antennas.
_MOST_LISTED = 8


def solve(settings: "SolveSettings", json: bool) -> None:
    """Optimise one time slot with one strategy."""
    from beamhaul.api.slot import problem_of
    from beamhaul.files import problems, solutions
    from beamhaul.model.goals import check_requirement, goal_named
    from beamhaul.solvers.settings import PaperSettings
    from beamhaul.solvers.solve import solve as optimise

    out, save_problem = settings.out, settings.save_problem
    check_requirement(goal_named(settings.goal), settings.required_bps is not None, "--required-bps")
    _check_outputs(out, save_problem, settings.source, settings.given.get("users"))
    problem = problem_of(settings.source, settings)
    with announcing_compiles():
        solution = optimise(
            problem,
            settings.strategy,
            settings.method,
            goal=settings.goal,
            required_bps=settings.required_rates(problem.bandwidth_hz, problem.n_users),
            start=_start(settings.start, problem),
            seed=settings.seed,
            settings=PaperSettings(**settings.given_for(PaperSettings)),
            channel_error=settings.channel_error,
        )
    if out:
        solutions.save_solution(solution, out)
    if save_problem:
        problems.save_problem(problem, save_problem)
    if json:
        print_json(_document(solution))
    else:
        _print_solution(solution)
    for remark in _remarks(solution):
        tell(remark)
    for path in filter(None, (out, save_problem)):
        tell(f"Wrote {path}")


def _check_outputs(out: Path | None, problem_out: Path | None, *inputs: Any) -> None:
    from beamhaul.files.export import check_output

    for path in filter(None, (out, problem_out)):
        check_output(path, inputs=inputs)
    if out and problem_out and os.path.realpath(out) == os.path.realpath(problem_out):
        raise InputError(f"--out and --save-problem are both {out}. Give them different names.")


def _start(start: str, problem: "Problem") -> "str | Solution":
    from beamhaul.files.solutions import load_start
    from beamhaul.solvers.settings import STARTS

    is_name = start in STARTS or not (Path(start).suffix or os.path.exists(start))
    return start if is_name else load_start(start, problem)


def _remarks(solution: "Solution") -> list[str]:
    from beamhaul.model.strategies import strategy_named

    remarks = [] if solution.status.converged else [f"Warning: {solution.status.message}"]
    capacities = {*solution.problem.fronthaul_bps, *solution.problem.trunk_bps}
    if strategy_named(solution.strategy).limited and capacities == {float("inf")}:
        remarks.append("Note: the fronthaul is unlimited. Set it with --fronthaul.")
    return remarks


def _print_solution(solution: "Solution") -> None:
    import numpy as np

    from beamhaul.model.axes import by_stream, by_subband
    from beamhaul.model.solution import bound_line, rate_unit
    from beamhaul.model.strategies import strategy_named

    problem, status = solution.problem, solution.status
    scale, unit = rate_unit(problem.bandwidth_hz)
    print(problem_line(problem))
    print(f"{solution.strategy} ({status.method}): {status.message}")
    if status.overload > 1:
        print(f"Before the repair, the most loaded fronthaul link carried {status.overload:.3g} times its capacity.")
    print(rate_line(problem, solution.rate_bps))
    print((bound := bound_line(solution))[0].upper() + bound[1:], end=".\n\n")
    each = "users" if solution.stream_rate_bps.ndim == 1 else "streams"
    columns: dict[str, Any] = {
        "station": range(problem.n_stations),
        "power, W": solution.station_power_w,
        f"{each} shared": by_stream(problem, solution.shared).sum(axis=(0, 2)),
        f"{each} compressed": by_stream(problem, solution.links & ~solution.shared).sum(axis=(0, 2)),
        "shared": solution.fronthaul_shared_bps / scale,
        "compressed": solution.fronthaul_compressed_bps / scale,
        "capacity": problem.fronthaul_bps / scale,
    }
    if priced := strategy_named(solution.strategy).limited and not np.isnan(solution.fronthaul_price).all():
        columns["price"] = solution.fronthaul_price
    cells = {title: [f"{value:.4g}" for value in values] for title, values in columns.items()}
    ends = np.cumsum(problem.antennas)[:-1]
    if problem.n_subbands > 1 and solution.bits_per_sample.any():
        by_station = np.split(solution.bits_per_sample, ends, axis=1)
        cells["subbands quantized"] = [str(own.any(axis=1).sum()) for own in by_station]
    if (widths := solution.mantissa_bits) is not None:
        title = "widest mantissa" if problem.n_subbands > 1 else "mantissa bits"
        cells[title] = [_widths(own.tolist()) for own in np.split(by_subband(problem, widths).max(0), ends)]
    print_table(list(cells), list(zip(*cells.values(), strict=True)))
    if problem.n_trunks:
        _print_trunks(solution, scale, priced=priced)
    print(f"Fronthaul is in {unit}." + " A price is the weighted rate that one more unit of it would bring." * priced)


def _widths(widths: list[int]) -> str:
    """Each antenna's; or on an array, how many antennas or ports have each width."""
    if len(widths) <= _MOST_LISTED:
        return " ".join(map(str, widths))
    return ", ".join(f"{widths.count(each)} × {each}" for each in sorted(set(widths) - {0}, reverse=True)) or "none"


def _print_trunks(solution: "Solution", scale: float, *, priced: bool) -> None:
    problem = solution.problem
    columns: dict[str, Any] = {
        "trunk": range(problem.n_trunks),
        "stations": problem.trunk_stations.sum(axis=1),
        "load": solution.trunk_used_bps / scale,
        "capacity": problem.trunk_bps / scale,
        **({"price": solution.trunk_price} if priced else {}),
    }
    cells = {title: [f"{value:.4g}" for value in values] for title, values in columns.items()}
    cells["multicast"] = ["yes" if each else "no" for each in problem.multicast]
    print()
    print_table(list(cells), list(zip(*cells.values(), strict=True)))


def _document(solution: "Solution") -> dict[str, object]:
    answer = (
        *("goal", "value", "bound", "gap", "required_bps"),
        *("weighted_sum_rate_bps", "sum_rate_bps", "rate_bps", "stream_rate_bps", "station_power_w"),
        *("fronthaul_shared_bps", "fronthaul_compressed_bps", "fronthaul_price", "bits_per_sample", "mantissa_bits"),
        *("trunk_used_bps", "trunk_price"),
    )
    return {
        "format_version": 1,
        "strategy": solution.strategy,
        **{name: getattr(solution.status, name) for name in ("method", "converged", "message", "overload")},
        **problem_sizes(solution.problem),
        **{name: getattr(solution, name) for name in answer},
    }
