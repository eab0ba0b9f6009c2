"""How one slot is solved and scored: by which optimiser, and with what CSI."""

import dataclasses
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from beamhaul.errors import InfeasibleError, InputError
from beamhaul.model.arrays import BoolArray, FloatArray
from beamhaul.model.csi import ChannelError, estimated, on_true_channel, with_partial_csi
from beamhaul.model.feasibility import unmet
from beamhaul.model.goals import Goal, goal_named
from beamhaul.model.problem import Problem, capacity_fields, offered_widths
from beamhaul.model.randomness import estimation_rng
from beamhaul.model.signals.validity import RiskWarning
from beamhaul.model.solution import Solution, prices_of, same_transmission
from beamhaul.model.strategies import ANY_MIX, USUAL_STRATEGIES, strategy_named
from beamhaul.network.drop import Drop
from beamhaul.solvers.cost import Cost, sweep_cost
from beamhaul.solvers.settings import STARTS, PaperSettings
from beamhaul.studies.description.curve import Curve, OwnStrategy
from beamhaul.studies.description.fingerprints import function_digest

if TYPE_CHECKING:
    from beamhaul.solvers.solve import Solver

EXTERNAL = "external"

# Under a channel error a slot is searched up to three times, and about twice in the mean.
_SEARCHES_ON_AN_ESTIMATE = 2


@dataclass(frozen=True)
class Approach:
    """The settings of a curve that bear on its rates, and no others. `known_stations` is 0 where all are known."""

    method: str
    start: str
    settings: PaperSettings | None
    known_stations: int
    error: ChannelError
    goal_name: str
    required_bps: tuple[float, ...] | None

    @property
    def goal(self) -> Goal:
        required = None if self.required_bps is None else np.array(self.required_bps)
        return dataclasses.replace(goal_named(self.goal_name), required_bps=required)

    def among(self, users: BoolArray | bool) -> Self:
        """With no rate required for the other users."""
        required = self.required_bps and tuple((np.array(self.required_bps) * users).tolist())
        return dataclasses.replace(self, required_bps=required)

    def seen(self, truth: Problem, drop: Drop, key: tuple[int, int, int]) -> Problem:
        """The problem as the central processor knows it. `key` is the seed, the drop and the slot."""
        known = with_partial_csi(truth, self.known_stations, drop.gain) if self.known_stations else truth
        return estimated(known, self.error, estimation_rng(*key), drop.gain, drop.correlated) if self.error else known

    def scored(self, solution: Solution, truth: Problem) -> Solution:
        """Raises `InfeasibleError` if it misses required rates."""
        from beamhaul.solvers.answers import answer_of

        solution = answer_of(solution, self.goal)
        return on_true_channel(solution, truth) if self.known_stations or self.error else solution

    def cost(self, shape: tuple[int, ...], strategies: Sequence[str | OwnStrategy], capacities: int) -> Cost:
        """Of a sweep in one slot. A user's own function counts as much as the first of the usual strategies."""
        names = [each if isinstance(each, str) else USUAL_STRATEGIES[0] for each in strategies]
        cost = sweep_cost(shape, names, capacities, self.method, self.goal)
        return cost._replace(seconds=cost.seconds * (_SEARCHES_ON_AN_ESTIMATE if self.error else 1))

    def prepare(self) -> None:
        """Compile the solver, or load it from the cache."""
        if self.method != EXTERNAL:
            _warm_up(self.method, self.goal_name)

    def solve(self, problem: Problem, strategy: str | OwnStrategy, seed: int) -> Solution:
        if isinstance(strategy, str):
            return self._solver(problem, seed).solve(problem, strategy)
        with warnings.catch_warnings():  # A function may call `solve`, but the study measures the risk by itself.
            warnings.simplefilter("ignore", RiskWarning)
            return _checked(strategy(problem), problem, self.goal)

    def sweep(
        self, problem: Problem, strategies: Sequence[str], capacities: Sequence[FloatArray], seed: int
    ) -> dict[str, list[Solution]]:
        from beamhaul.solvers.sweep import swept

        return swept(
            self._solver(problem, seed),
            [problem.replace(**capacity_fields(problem, each)) for each in capacities],
            strategies,
        )

    def _solver(self, problem: Problem, seed: int) -> "Solver":
        from beamhaul.solvers.solve import Solver  # Numba is slow to load, and writing a study does not need it.

        return Solver.checked(problem, self.method, self.start, seed, self.settings, self.goal_name, self.required_bps)


@dataclass(frozen=True)
class Recipe:
    strategy: str | OwnStrategy
    approach: Approach
    limited: bool

    @classmethod
    def of(cls, curve: Curve, stations: int, goal: Goal) -> Self:
        """From a curve whose settings are all filled in."""
        known = curve.known_stations if isinstance(curve.known_stations, int) and curve.known_stations < stations else 0
        error = ChannelError.parse(curve.channel_error)
        aim = goal.name, None if goal.required_bps is None else tuple(goal.required_bps.tolist())
        if not isinstance(curve.strategy, str):
            return cls(curve.strategy, Approach(EXTERNAL, "", None, known, error, *aim), curve.limited)
        start, settings = (curve.start, curve.paper) if curve.method == "paper" else (STARTS[0], None)
        return cls(curve.strategy, Approach(curve.method, start, settings, known, error, *aim), curve.limited)

    @property
    def cooperates_fully(self) -> bool:
        """Whether all stations may join in to serve a user."""
        alone = isinstance(self.strategy, str) and not strategy_named(self.strategy).cooperates
        return not (alone or self.approach.known_stations)

    def identity(self) -> dict[str, Any]:
        strategy = self.strategy if isinstance(self.strategy, str) else function_digest(self.strategy)
        return {"strategy": strategy, **dataclasses.asdict(self.approach)}


def priced_by_steps(problem: Problem, strategy: str | OwnStrategy, approach: Approach) -> bool:
    """With whole mantissas the rate is a staircase in a link's capacity, whose slope says nothing of the next step."""
    if not isinstance(strategy, str) or not (rules := strategy_named(strategy)).compresses:
        return False
    return bool(offered_widths(rules.posed(problem))) and not approach.goal.serves_all


@cache
def _warm_up(method: str, goal: str) -> None:
    from beamhaul.solvers.solve import warm_up

    warm_up(method, goal_named(goal))


def _checked(answer: object, problem: Problem, goal: Goal) -> Solution:
    """A user's answer, checked anew against the study's own problem and always within its fronthaul.

    The user's rates stand only if they were found for this very problem under that limit.
    """
    if not isinstance(answer, Solution):
        raise InputError(f"The function returned {type(answer).__name__}. Return a beamhaul.Solution.")
    limited = strategy_named(answer.strategy).limited
    stands = limited and answer.problem is problem
    checked = partial(
        same_transmission,
        answer,
        problem,
        shared=answer.shared if limited else answer.links,
        stream_rate_bps=answer.stream_rate_bps if stands else None,
        strategy=answer.strategy if limited else ANY_MIX.name,
        status=answer.status,
        **prices_of(answer) if stands else {},
    )
    if goal.required_bps is not None and (missed := unmet(checked().rate_bps, goal.required_bps)):
        raise InfeasibleError(missed[0])
    return checked(goal=goal.name, required_bps=goal.required_bps)
