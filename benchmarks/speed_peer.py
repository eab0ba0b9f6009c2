"""`method="paper"` against the same algorithms with a convex solver in the loop.

The peer gets the very subproblems that `paper` met, so the start, the pruned users and the iterations are the same.
A whole slot would take it up to hours, so it solves a sample, and is charged the mean for each subproblem.
"""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version
from statistics import fmean, geometric_mean
from unittest.mock import patch

from problems import PAPER_NETWORKS, paper_slot
from speed_common import MAIN_STRATEGIES, duration, print_table, seconds_of
from speed_cvxpy import Attempt, Subproblem, attempt

from beamhaul import PaperSettings, Problem
from beamhaul.model.strategies import strategy_named
from beamhaul.solvers.paper.run import run
from beamhaul.solvers.paper.wmmse import Wmmse
from beamhaul.solvers.scaled import scale, solution_of

# Each slot's network, capacities and drop, and the time after which a solver is stopped and charged no more.
CASES = (
    ("single-antenna", "80/40", 0, 3.0),
    ("single-antenna", "120/60", 1, 3.0),
    ("single-antenna", "160/80", 2, 3.0),
    ("multi-antenna", "480/120", 0, 10.0),
)
# How far through the slot the samples are. Both solvers get the first; the faster gets the others.
SAMPLES = (1 / 2, 1 / 6, 5 / 6)


def slot(problem: Problem, strategy: str) -> None:
    """One algorithm from start to checked solution. Unlike `solve`, it does not add the hybrid's parents."""
    rules = strategy_named(strategy)
    solution_of(run(scale(problem, rules), "zero-forcing", PaperSettings()), problem, rules, "paper")


def subproblems_of(problem: Problem, strategy: str) -> list[Subproblem]:
    met, update_beams = [], Wmmse.update_beams

    def recorded(wmmse: Wmmse, accuracy: float | None = None) -> None:
        update_beams(wmmse, accuracy)
        parts = copy.deepcopy((wmmse.objective, wmmse.limits, wmmse.point.beams, wmmse.point.noise))
        met.append(Subproblem(*parts, wmmse.history[-1]))

    with patch.object(Wmmse, "update_beams", recorded):
        slot(problem, strategy)
    return met


def sample(subproblems: list[Subproblem], fraction: float, solver: str, time_limit: float) -> Attempt:
    """The subproblem nearest that point with the same users as the one before it, which warms SCS free of charge."""
    alike = [i for i in range(1, len(subproblems)) if subproblems[i].beams.shape == subproblems[i - 1].beams.shape]
    index, cache = min(alike, key=lambda i: abs(i - fraction * len(subproblems))), {}
    if solver == "SCS" and math.isnan(
        (before := attempt(subproblems[index - 1], solver, time_limit, cache)).difference
    ):
        return before
    return attempt(subproblems[index], solver, time_limit, cache)


@dataclass(frozen=True)
class Comparison:
    name: str
    strategy: str
    count: int
    our_seconds: float
    first: dict[str, Attempt]
    faster: list[Attempt]

    @property
    def peer_seconds(self) -> float:
        return self.count * fmean(each.seconds for each in self.faster)

    @property
    def ratio(self) -> float:
        return self.peer_seconds / self.our_seconds

    def cells(self) -> list[object]:
        differences = [each.difference for each in self.faster if not math.isnan(each.difference)]
        bound = "" if len(differences) == len(self.faster) else "> "
        solvers = ["> " * math.isnan(each.difference) + duration(each.seconds) for each in self.first.values()]
        times = [bound + duration(self.peer_seconds), duration(self.our_seconds), f"{bound}{self.ratio:,.0f}"]
        return [
            self.name,
            self.strategy,
            self.count,
            *solvers,
            *times,
            f"{max(differences):.0e}" if differences else "–",
        ]


def comparisons() -> Iterator[Comparison]:
    for preset, capacity, drop, time_limit in CASES:
        problem = paper_slot(preset, capacity, drop)
        name = f"{PAPER_NETWORKS[preset][0]}, {capacity}"
        for strategy in MAIN_STRATEGIES:
            subproblems = subproblems_of(problem, strategy)
            ours = seconds_of(lambda problem=problem, strategy=strategy: slot(problem, strategy), repeats=3)
            first = {solver: sample(subproblems, SAMPLES[0], solver, time_limit) for solver in ("SCS", "CLARABEL")}
            best = min(first, key=lambda solver, first=first: first[solver].seconds)
            faster = [first[best], *(sample(subproblems, at, best, time_limit) for at in SAMPLES[1:])]
            yield Comparison(name, strategy, len(subproblems), ours, first, faster)


def main() -> None:
    found = list(comparisons())
    header = ["slot, Mbit/s", "strategy", "subproblems", "one by SCS", "one by Clarabel"]
    header += ["slot, peer (estimated)", "slot, `paper`", "ratio", "optima differ by"]
    print_table("Against a convex solver", header, (each.cells() for each in found))
    mean, least = geometric_mean(each.ratio for each in found), min(each.ratio for each in found)
    print(
        f"\nThe ratio's geometric mean is **{mean:,.0f}**, "
        f"and the least is {least:,.0f}. "
        f"CVXPY {version('cvxpy')}, SCS {version('scs')}, Clarabel {version('clarabel')}."
    )


if __name__ == "__main__":
    main()
