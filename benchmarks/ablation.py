"""What each part and each constant of the search is worth. Run `python benchmarks/ablation.py [TABLE ...]`.

Each row changes one thing, and gives the change of the weighted sum rate, as a geometric mean over data-sharing,
compression and the hybrid on generated problems, and with several antennas over fixed codebooks too. Then comes the
factor on the time. The table `special` has the parts that pay mostly on other problems than those.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, partial
from unittest.mock import patch

import numpy as np
from problems import fair_slot, large_arrays, problem_with_widths, settled_slots, small_problem
from scipy.stats import gmean, sem
from speed_common import print_table

from beamhaul import BeamhaulWarning, HexagonalNetwork, Problem, solve
from beamhaul.solvers.methods import Search
from beamhaul.solvers.search import moves, restarts, run
from beamhaul.solvers.search.ascent import Ascent, ScoredPoint
from beamhaul.solvers.search.local_search import LocalSearch
from beamhaul.solvers.search.starts import Starts
from beamhaul.solvers.search.state import NOBODY
from beamhaul.solvers.search.tuning import Tuning, tuned
from beamhaul.solvers.solve import Solver, warm_up
from beamhaul.solvers.threads import one_thread

OF_SUBBANDS = list(Tuning.fields)[list(Tuning.fields).index("rounds") :]
FACTOR = 3
SEVERAL_ANTENNAS = "70 or 84 antennas"


@cache
def problem_sets() -> dict[str, list[Problem]]:
    arrays = HexagonalNetwork(picos_per_cell=0, users_per_cell=15, tiers={"macro": {"antennas": 12}})
    return {
        "28 antennas": [
            fair_slot(1000 + seed, mbps, mbps / 2, spread=(0.5, 1)[seed % 2])
            for seed, mbps in enumerate([40, 80, 120, 160, 240] * 6)
        ],
        SEVERAL_ANTENNAS: [
            *(fair_slot(mbps, mbps, mbps / 4, spread=0.5, preset="multi-antenna") for mbps in (160, 320, 640, 1280)),
            *(arrays.problem(seed=mbps, fronthaul=f"{mbps} Mbps") for mbps in (200, 400, 800, 1600)),
        ],
        "small": [small_problem(10_000 + seed) for seed in range(30)],
    }


def without_moves(kind: Callable[[np.ndarray, np.ndarray], np.ndarray | bool]) -> AbstractContextManager:
    """`kind` tells them by their candidates and leaving users."""

    def gains(self: moves.Neighbourhood, least: float, usual: Callable = moves.Neighbourhood._gains) -> np.ndarray:
        found = usual(self, least)
        return np.where(kind(self.moves.candidate[: len(found)], self.moves.leaving[: len(found)]), -np.inf, found)

    return patch.object(moves.Neighbourhood, "_gains", gains)


@contextmanager
def without_hybrid_initial_schedule() -> Iterator[None]:
    def from_initial_schedule(
        search: LocalSearch, starts: Starts, usual: Callable = restarts._from_initial_schedule
    ) -> ScoredPoint | None:
        scaled = search.ascent.scaled
        return None if scaled.shares and scaled.compresses else usual(search, starts)

    def first_points(*arguments: object, usual: Callable = run.first_points) -> Iterator[ScoredPoint]:
        return (point for point in usual(*arguments) if point is not None)

    with (
        patch.object(restarts, "_from_initial_schedule", from_initial_schedule),
        patch.object(run, "first_points", first_points),
    ):
        yield


def without_improved_cooperation() -> AbstractContextManager:
    def improve(
        self: LocalSearch, start: ScoredPoint, usual: Callable = LocalSearch.improve, **options: float
    ) -> ScoredPoint:
        return start if np.isinf(self.ascent.scaled.capacity).all() else usual(self, start, **options)

    return patch.object(LocalSearch, "improve", improve)


def steady_caution() -> AbstractContextManager:
    return patch.object(Ascent, "caution", property(lambda self: self.tuning.caution, lambda *_: None), create=True)


PARTS: dict[str, Callable[[], AbstractContextManager]] = {
    "all moves": lambda: without_moves(lambda *_: True),
    "a user comes": lambda: without_moves(lambda new, old: (new != NOBODY) & (old == NOBODY)),
    "a user leaves": lambda: without_moves(lambda new, old: (new == NOBODY) & (old != NOBODY)),
    "a user replaces another": lambda: without_moves(lambda new, old: (np.minimum(new, old) != NOBODY) & (new != old)),
    "a user changes its serving links": lambda: without_moves(lambda new, old: (new == old) & (old != NOBODY)),
    "an antenna changes its bits": lambda: without_moves(lambda new, old: np.maximum(new, old) == NOBODY),
    "batches": lambda: patch.object(
        moves.Neighbourhood, "make_batch", lambda self, _, usual=moves.Neighbourhood.make_batch: usual(self, 1)
    ),
    "the floor on prices of power": lambda: patch.object(moves, "floored_at_mean", lambda prices: prices),
    "growing caution": steady_caution,
    "the start from full cooperation": lambda: patch.object(Starts, "thin", lambda *_: False),
    "the local search of full cooperation": without_improved_cooperation,
    "the hybrid's blend": lambda: patch.object(
        Starts, "adopt", lambda self, each, old=Starts.adopt, **_: old(self, each)
    ),
    "the hybrid's initial schedule": without_hybrid_initial_schedule,
    "random starts": lambda: patch.object(Starts, "random_schedule", lambda *_: None),
    "redrawn users": lambda: patch.object(Starts, "redraw", lambda self, best, _: self._point.restore(best)),
    "perturbations": lambda: patch.object(LocalSearch, "perturb", lambda _: None),
    "the last ascent": lambda: patch.object(run, "_LAST_TOLERANCE", np.inf),
}


def measure(part: str | None, changes: dict[str, float]) -> list[tuple[float, float]]:
    """For each set of problems, the geometric mean of the values, and the time."""
    solver, found = Solver(Search("fast", 0, tuned(**changes))), []
    with one_thread(), PARTS[part]() if part else nullcontext():
        for name, problems in problem_sets().items():
            began, solutions = time.process_time(), []
            for problem in problems:
                parents = [solver.solve(problem, strategy) for strategy in ("data-sharing", "compression")]
                solutions += *parents, solver.solve(problem, "hybrid", parents)
                solutions += [solver.solve(problem, "compression-fixed")] if name == SEVERAL_ANTENNAS else []
            found.append((gmean([each.weighted_sum_rate_bps for each in solutions]), time.process_time() - began))
    return found


def cells(usual: list[tuple[float, float]], changed: list[tuple[float, float]]) -> list[str]:
    return [f"{100 * (value - 1):+.1f} %, × {seconds:.1f}" for value, seconds in np.divide(changed, usual)]


def special_row(part: str, name: str, strategy: str, problems: list[Problem]) -> list[str]:
    def values() -> list[float]:
        return [solve(problem, strategy).weighted_sum_rate_bps for problem in problems]

    usual = values()
    with PARTS[part]():
        changes = 100 * np.log(np.divide(values(), usual))
    return [part, name, f"{changes.mean():+.1f} ± {sem(changes):.1f} %"]


def special(pool: ProcessPoolExecutor) -> None:
    arrays = [large_arrays(seed, (250, 500, 1000)[seed % 3]) for seed in range(100, 130)]
    slots = [*problem_sets()["28 antennas"], *problem_sets()[SEVERAL_ANTENNAS]]
    floating = [problem.replace(quantizer="block-floating-point") for problem in slots]
    listed = [problem_with_widths(10_000 + seed)[0] for seed in range(60)]
    listed = [problem for problem in listed if solve(problem, "compression").value > 0]
    crossing = settled_slots("100/50 Mbps") + settled_slots("120/60 Mbps")
    ample = settled_slots("600/300 Mbps") + settled_slots("1200/600 Mbps")
    cases = [
        ("the local search of full cooperation", "data-sharing with ample fronthaul", "data-sharing", ample),
        (
            "the hybrid's initial schedule",
            "the hybrid where its parents cross, with settled weights",
            "hybrid",
            crossing,
        ),
        ("a user leaves", "data-sharing on 7 stations of 32 antennas", "data-sharing", arrays),
        ("an antenna changes its bits", "compression on 7 stations of 32 antennas", "compression", arrays),
        ("an antenna changes its bits", "compression with block floating point", "compression", floating),
        ("an antenna changes its bits", "small problems with lists of widths", "compression", listed),
    ]
    rows = pool.map(special_row, *zip(*cases, strict=True))
    print_table("On special problems", ["without", "problems", "change, with its standard error"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help="parts, special, constants, or all by default")
    tables = parser.parse_args().tables or ["parts", "special", "constants"]
    warnings.simplefilter("ignore", BeamhaulWarning)
    warm_up()
    names = list(problem_sets())
    with ProcessPoolExecutor() as pool:
        usual = pool.submit(measure, None, {})
        if "parts" in tables:
            found = zip(PARTS, pool.map(partial(measure, changes={}), PARTS), strict=True)
            rows = ([part, *cells(usual.result(), each)] for part, each in found)
            print_table("Without each part", ["without", *names], rows)
        if "special" in tables:
            special(pool)
        if "constants" in tables:
            changes = [
                {name: field.dtype(field.default * factor) or field.dtype(1)}
                for name, field in Tuning.fields.items()
                for factor in (1 / FACTOR, FACTOR)
                if name not in OF_SUBBANDS
            ]
            found = zip(changes, pool.map(partial(measure, None), changes), strict=True)
            rows = (
                [*(f"`{k}` = {v:.3g}" for k, v in change.items()), *cells(usual.result(), each)]
                for change, each in found
            )
            print_table(f"With each constant {FACTOR} times smaller or larger", ["constant", *names], rows)


if __name__ == "__main__":
    main()
