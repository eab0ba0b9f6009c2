"""How one slot is solved and scored: by which optimiser, on what knowledge of the channel."""

import dataclasses
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, Self

from beamhaul.errors import InputError
from beamhaul.model.arrays import FloatArray
from beamhaul.model.knowledge import ChannelError, clustered, estimated, on_true_channel
from beamhaul.model.problem import Problem
from beamhaul.model.randomness import estimation_rng
from beamhaul.model.signals.validity import RiskWarning
from beamhaul.model.solution import Solution
from beamhaul.model.strategies import ANY_MIX, strategy_named
from beamhaul.solvers.settings import STARTS, PaperSettings
from beamhaul.studies.curve import Curve, OwnStrategy
from beamhaul.studies.fingerprints import function_digest

if TYPE_CHECKING:
    from beamhaul.solvers.solve import Solver

EXTERNAL = "external"


@dataclass(frozen=True)
class Approach:
    """The settings of a curve that bear on its rates, and no others. `known_stations` is 0 where all are known."""

    method: str
    start: str
    settings: PaperSettings | None
    known_stations: int
    error: ChannelError

    def seen(self, truth: Problem, gain: FloatArray | None, key: tuple[int, int, int]) -> Problem:
        """The problem as the central processor knows it. `key` is the seed, the drop and the slot."""
        known = clustered(truth, self.known_stations, gain) if self.known_stations else truth
        return estimated(known, self.error, estimation_rng(*key), gain) if self.error else known

    def scored(self, solution: Solution, truth: Problem) -> Solution:
        return on_true_channel(solution, truth) if self.known_stations or self.error else solution

    def prepare(self) -> None:
        """Compile the solver, or load it from the cache."""
        if self.method != EXTERNAL:
            _warm_up(self.method)

    def solve(self, problem: Problem, strategy: str | OwnStrategy, seed: int) -> Solution:
        if isinstance(strategy, str):
            return self._solver(problem, seed).solve(problem, strategy)
        with warnings.catch_warnings():  # A function may call `solve`, but the study measures the risk by itself.
            warnings.simplefilter("ignore", RiskWarning)
            return _checked(strategy(problem), problem)

    def sweep(
        self, problem: Problem, strategies: Sequence[str], capacities: Sequence[FloatArray], seed: int
    ) -> dict[str, list[Solution]]:
        from beamhaul.solvers.sweep import swept

        return swept(self._solver(problem, seed), problem, strategies, capacities)

    def _solver(self, problem: Problem, seed: int) -> "Solver":
        from beamhaul.solvers.solve import Solver  # Numba is slow to load, and writing a study does not need it.

        return Solver.checked(problem, self.method, self.start, seed, self.settings)


@dataclass(frozen=True)
class Recipe:
    strategy: str | OwnStrategy
    approach: Approach
    limited: bool

    @classmethod
    def of(cls, curve: Curve, stations: int) -> Self:
        """From a curve whose settings are all filled in."""
        assert curve.method is not None
        assert curve.start is not None
        known = curve.known_stations if isinstance(curve.known_stations, int) and curve.known_stations < stations else 0
        error = ChannelError.parse(curve.channel_error)
        if not isinstance(curve.strategy, str):
            return cls(curve.strategy, Approach(EXTERNAL, "", None, known, error), curve.limited)
        start, settings = (curve.start, curve.paper) if curve.method == "paper" else (STARTS[0], None)
        return cls(curve.strategy, Approach(curve.method, start, settings, known, error), curve.limited)

    @property
    def cooperates_fully(self) -> bool:
        """Whether all stations may join in to serve a user."""
        alone = isinstance(self.strategy, str) and not strategy_named(self.strategy).cooperates
        return not (alone or self.approach.known_stations)

    def identity(self) -> dict[str, Any]:
        strategy = self.strategy if isinstance(self.strategy, str) else function_digest(self.strategy)
        return {"strategy": strategy, **dataclasses.asdict(self.approach)}


@cache
def _warm_up(method: str) -> None:
    from beamhaul.solvers.solve import warm_up

    warm_up(method)


def _checked(answer: object, problem: Problem) -> Solution:
    """A user's answer, checked anew against the study's own problem and always within its fronthaul.

    The user's rates stand only if they were found for this very problem under that limit.
    """
    if not isinstance(answer, Solution):
        raise InputError(f"The function returned {type(answer).__name__}. Return a beamhaul.Solution.")
    limited = strategy_named(answer.strategy).limited
    stands = limited and answer.problem is problem
    return Solution(
        problem,
        answer.beamformers,
        shared=answer.shared if limited else answer.links,
        quantization_noise_w=answer.quantization_noise_w,
        error_feedback=answer.error_feedback,
        stream_rate_bps=answer.stream_rate_bps if stands else None,
        strategy=answer.strategy if limited else ANY_MIX.name,
        fronthaul_price=answer.fronthaul_price if stands else float("nan"),
        status=answer.status,
    )
