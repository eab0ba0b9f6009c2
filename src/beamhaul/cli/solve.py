"""`beamhaul solve`."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from beamhaul.cli.options import Estimation, Goal, Json, Required, SlotOptions, count, flag
from beamhaul.cli.slot_tables import problem_line, problem_sizes, rate_line
from beamhaul.cli.terminal import print_json, print_table, tell
from beamhaul.errors import InputError
from beamhaul.model.strategies import STRATEGIES, strategy_named
from beamhaul.solvers.settings import STARTS, PaperSettings

if TYPE_CHECKING:
    from beamhaul.model.problem import Problem
    from beamhaul.model.solution import Solution


@dataclass(frozen=True)
class PaperOptions:
    """The names are those of `PaperSettings`."""

    tau: Annotated[float | None, flag("X", "With --method paper: tau of the reweighting, per unit power.")] = None
    tolerance: Annotated[float | None, flag("X", "With --method paper: the relative change at which to stop.")] = None
    max_iterations: Annotated[int | None, count("N", "With --method paper: the most iterations.")] = None
    inner_tolerance: Annotated[float | None, flag("X", "The same for the inner loop of the paper's hybrid.")] = None
    max_inner_iterations: Annotated[int | None, count("N", "The same for the inner loop of the paper's hybrid.")] = None
    polish: Annotated[
        bool | None, typer.Option("--polish/--no-polish", help="With --method paper: polish the repair. Default: yes.")
    ] = None


def solve(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE", help="A problem, a channel file, a study or a site list. Default: the paper's network."
        ),
    ] = None,
    *,
    strategy: Annotated[str, flag("NAME", f"{', '.join(STRATEGIES)}. Default: hybrid.")] = "hybrid",
    method: Annotated[str, flag("NAME", "fast (default), thorough, or paper for the published algorithms.")] = "fast",
    goal: Goal = None,
    required_bps: Required = None,
    out: Annotated[Path | None, flag("FILE", "Write the solution as .npz, .mat or .nc.")] = None,
    save_problem: Annotated[Path | None, flag("FILE", "Write the problem too, as .npz, .mat or .nc.")] = None,
    json: Json = False,
    options: SlotOptions,
    start: Annotated[
        str, flag("NAME|FILE", "An earlier solution to try too; with --method paper also matched-filter.")
    ] = STARTS[0],
    channel_error: Estimation = None,
    paper: PaperOptions,
) -> None:
    """Optimise one time slot with one strategy."""
    from beamhaul.api.slot import problem_of
    from beamhaul.files import problems, solutions
    from beamhaul.files.values import required_rates
    from beamhaul.model.goals import WEIGHTED_SUM_RATE, check_requirement, goal_named
    from beamhaul.solvers.solve import solve as optimise

    strategy_named(strategy)
    aim = WEIGHTED_SUM_RATE if goal is None else goal_named(goal)
    check_requirement(aim, required_bps is not None, "--required-bps")
    settings = PaperSettings(**{name: value for name, value in vars(paper).items() if value is not None})
    _check_outputs(out, save_problem, file, options.users)
    problem = problem_of(file, **options.given())
    sizes = problem.bandwidth_hz, problem.n_users
    solution = optimise(
        problem,
        strategy,
        method,
        goal=aim.name,
        required_bps=required_bps if required_bps is None else required_rates(required_bps, *sizes),
        start=_start(start, problem),
        seed=options.seed or 0,
        settings=settings,
        channel_error=channel_error,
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


def _check_outputs(out: Path | None, problem_out: Path | None, *inputs: Path | str | None) -> None:
    from beamhaul.files.export import check_output

    for path in filter(None, (out, problem_out)):
        check_output(path, inputs=inputs)
    if out and problem_out and os.path.realpath(out) == os.path.realpath(problem_out):
        raise InputError(f"--out and --save-problem are both {out}. Give them different names.")


def _start(start: str, problem: "Problem") -> "str | Solution":
    from beamhaul.files.solutions import load_start

    is_name = start in STARTS or not (Path(start).suffix or os.path.exists(start))
    return start if is_name else load_start(start, problem)


def _remarks(solution: "Solution") -> list[str]:
    remarks = [] if solution.status.converged else [f"Warning: {solution.status.message}"]
    if strategy_named(solution.strategy).limited and solution.problem.fronthaul_bps.min() == float("inf"):
        remarks.append("Note: the fronthaul is unlimited. Set it with --fronthaul.")
    return remarks


def _print_solution(solution: "Solution") -> None:
    import numpy as np

    from beamhaul.model.axes import by_stream, by_subband
    from beamhaul.model.solution import bound_line, rate_unit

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
        title, widest = (
            "widest mantissa" if problem.n_subbands > 1 else "mantissa bits",
            by_subband(problem, widths).max(0),
        )
        cells[title] = [" ".join(map(str, own)) for own in np.split(widest, ends)]
    print_table(list(cells), list(zip(*cells.values(), strict=True)))
    print(f"Fronthaul is in {unit}." + " A price is the weighted rate that one more unit of it would bring." * priced)


def _document(solution: "Solution") -> dict[str, object]:
    answer = (
        *("goal", "value", "bound", "gap", "required_bps"),
        *("weighted_sum_rate_bps", "sum_rate_bps", "rate_bps", "stream_rate_bps", "station_power_w"),
        *("fronthaul_shared_bps", "fronthaul_compressed_bps", "fronthaul_price", "bits_per_sample", "mantissa_bits"),
    )
    return {
        "format_version": 1,
        "strategy": solution.strategy,
        **{name: getattr(solution.status, name) for name in ("method", "converged", "message", "overload")},
        **problem_sizes(solution.problem),
        **{name: getattr(solution, name) for name in answer},
    }
