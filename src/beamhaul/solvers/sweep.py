"""Several strategies against several capacities on one channel, with the order between them that theory demands."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from beamhaul.errors import InfeasibleError, InputError
from beamhaul.model.problem import Problem
from beamhaul.model.signals.validity import warn_of_risk
from beamhaul.model.solution import Solution, prices_of
from beamhaul.model.strategies import strategy_named
from beamhaul.model.topology import Topology
from beamhaul.solvers.answers import answer_of
from beamhaul.solvers.cost import sweep_cost, warn_of_cost
from beamhaul.solvers.features import check_features
from beamhaul.solvers.settings import PaperSettings
from beamhaul.solvers.solve import Solver
from beamhaul.solvers.threads import one_thread


def sweep(
    problem: Problem,
    strategies: str | Sequence[str],
    fronthaul_bps: Iterable[ArrayLike],
    method: str = "fast",
    *,
    goal: str = "weighted-sum-rate",
    required_bps: ArrayLike | None = None,
    start: str | Solution | None = "zero-forcing",
    seed: int = 0,
    settings: PaperSettings | None = None,
) -> dict[str, list[Solution]]:
    """Solve each strategy at each capacity.

    No answer is below that of `solve`. Moreover, more fronthaul never gives less, and full cooperation is never below
    another strategy.

    Args:
        problem: The slot. Its stations' own capacities are replaced, and its trunks stay as they are.
        strategies: One or several of `STRATEGIES`.
        fronthaul_bps: The capacities to try, each one number or one for each station.
        method: As for `solve`.
        goal: As for `solve`.
        required_bps: They must be met at every capacity; `compare` counts the cases in which they are not.
        start: As for `solve`.
        seed: As for `solve`.
        settings: As for `solve`.

    Returns:
        For each strategy, its solutions in the order of the capacities.
    """
    names = [strategy_named(name).name for name in ([strategies] if isinstance(strategies, str) else strategies)]
    solver = Solver.checked(problem, method, start, seed, settings, goal, required_bps)
    try:
        capacities = list(fronthaul_bps)
    except TypeError:
        raise InputError("fronthaul_bps is one number. Give a list of capacities, such as [40e6, 80e6].") from None
    check_features(method, problem, names, solver.goal)
    warn_of_cost("This sweep", sweep_cost(problem.channel.shape, names, len(capacities), method, solver.goal))
    with one_thread():
        found = swept(solver, [problem.replace(fronthaul_bps=capacity) for capacity in capacities], names)
        curves = {name: [_answer(solver, *each) for each in enumerate(curve)] for name, curve in found.items()}
        warn_of_risk([solution for curve in curves.values() for solution in curve])
    return curves


def _answer(solver: Solver, index: int, found: Solution) -> Solution:
    try:
        return answer_of(found, solver.goal)
    except InfeasibleError as error:
        error.args = (f"At capacity {index} of the list: {error}",)
        raise


def swept(solver: Solver, problems: list[Problem], names: Sequence[str]) -> dict[str, list[Solution]]:
    """The same for problems that differ only in their capacities, without warnings. Required rates may be missed."""
    needed = {each for name in names for each in strategy_named(name).lineage}
    curves: dict[str, list[Solution]] = {}
    # Each strategy comes after those that it contains.
    for name in sorted(needed, key=lambda name: (len(strategy_named(name).contains), name)):
        curve = _limited_curve if strategy_named(name).limited else _flat_curve
        curves[name] = curve(solver, problems, name, curves) if problems else []
    return {name: curves[name] for name in names}


def _limited_curve(
    solver: Solver, problems: list[Problem], name: str, curves: dict[str, list[Solution]]
) -> list[Solution]:
    rules, solved = strategy_named(name), dict[int, Solution]()
    capacities = [Topology.of(problem).capacity for problem in problems]
    # In this order, a capacity comes after every one that is smaller on all links.
    for index in sorted(range(len(problems)), key=lambda index: tuple(capacities[index])):
        problem = problems[index]
        parents = [curves[parent][index] for parent in rules.parents]
        rivals = [curves[other][index] for other in rules.contains if other in curves]
        rivals += [solved[less] for less in solved if (capacities[less] <= capacities[index]).all()]
        solved[index] = solver.not_below(solver.solve(problem, name, parents), rivals)
    return [solved[index] for index in range(len(problems))]


def _flat_curve(
    solver: Solver, problems: list[Problem], name: str, curves: dict[str, list[Solution]]
) -> list[Solution]:
    rivals = [solution for other in strategy_named(name).contains for solution in curves.get(other, ())]
    best = solver.not_below(solver.solve(problems[0], name), rivals)
    rates, price = (best.stream_rate_bps, math.nan) if solver.goal.serves_all else (None, 0.0)
    prices = dict.fromkeys(prices_of(best), price)
    same: dict[str, Any] = prices | {"stream_rate_bps": rates, "strategy": name, "status": best.status}
    return [best] + [Solution(problem, best.beamformers, **same) for problem in problems[1:]]
