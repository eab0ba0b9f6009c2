"""The methods by name, each an optimiser of scaled problems."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

from beamhaul.model.goals import MAX_MIN, MIN_POWER, Goal
from beamhaul.solvers.bases import in_station_bases
from beamhaul.solvers.presolve import on_live_part
from beamhaul.solvers.scaled import Design, Outcome, Scaled
from beamhaul.solvers.search.run import polish, search
from beamhaul.solvers.search.tuning import Tuning, tuned
from beamhaul.solvers.settings import PaperSettings
from beamhaul.solvers.time_samples import with_white_noise

# So many times the budgets of `fast` take a few seconds on the paper's network.
_THOROUGH_EFFORT = 30
_NOT_PUBLISHED = (
    "the paper has no {}, so that was added on the users and serving links of its answer without; "
    "method 'fast' chooses those too"
)


class Method(Protocol):
    """All that `solve` and `sweep` ask of an optimiser. They make it exactly feasible and keep the guarantees."""

    @property
    def name(self) -> str: ...

    @property
    def builds_on(self) -> "Method | None":
        """A method whose answer is one more start, so that this one is never below it."""

    def optimise(self, scaled: Scaled, start: Design | None, rivals: Sequence[Design]) -> Outcome:
        """`start` is the design that the user gave. `rivals` are others that the answer will be compared with."""


@dataclass(frozen=True)
class Search:
    name: str
    seed: int
    tuning: Tuning
    builds_on: Method | None = None

    def optimise(self, scaled: Scaled, start: Design | None, rivals: Sequence[Design]) -> Outcome:
        run = partial(in_station_bases, partial(search, tuning=self.tuning, seed=self.seed))
        return on_live_part(partial(with_white_noise, run), scaled, [start, *rivals] if start else rivals)


@dataclass(frozen=True)
class Published:
    """The published algorithms take one start."""

    first_beams: str
    settings: PaperSettings
    name: str = "paper"
    builds_on: Method | None = None

    def optimise(self, scaled: Scaled, start: Design | None, rivals: Sequence[Design]) -> Outcome:
        return on_live_part(partial(self._run, starts=start is not None), scaled, [start, *rivals] if start else rivals)

    def _run(self, scaled: Scaled, designs: Sequence[Design], *, starts: bool) -> Outcome:
        from beamhaul.solvers.paper.run import run  # Only this method needs its kernels loaded.

        if scaled.feeds_back or scaled.spatial:
            best = max((polish(scaled, design) for design in designs), key=lambda outcome: outcome.history[-1])
            lacking = "spatial compression" if scaled.spatial else "error feedback"
            return replace(best, message=f"{best.message}; {_NOT_PUBLISHED.format(lacking)}")
        return run(scaled, designs[0] if starts else self.first_beams, self.settings)


def method_named(name: str, goal: Goal, seed: int, first_beams: str, settings: PaperSettings) -> Method:
    if goal.serves_all:
        return _for_goal(name, goal, seed)
    if name == "paper":
        return Published(first_beams, settings)
    fast = Search("fast", seed, tuned())
    return fast if name == fast.name else Search(name, seed, tuned(effort=_THOROUGH_EFFORT), builds_on=fast)


def _for_goal(name: str, goal: Goal, seed: int) -> Method:
    from beamhaul.solvers.goals.max_min import MaxMin  # Their kernels, and SciPy's optimisers, are slow to load.
    from beamhaul.solvers.goals.min_power import MinPower

    kind = {MAX_MIN.name: MaxMin, MIN_POWER.name: MinPower}[goal.name]
    fast = kind("fast", seed, effort=1)
    return fast if name == fast.name else kind(name, seed, _THOROUGH_EFFORT, builds_on=fast)


def brief_search() -> Method:
    """It calls the kernels that `fast` and `thorough` do, without their long search of a small problem."""
    return Search("fast", 0, tuned(small_budget=0.0))
