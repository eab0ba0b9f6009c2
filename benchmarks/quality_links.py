"""`thorough` and `fast` against a search over every set of shared links, on problems small enough for that."""

from itertools import product

import numpy as np
from speed_common import print_table

from beamhaul import Problem, solve
from beamhaul.model.strategies import strategy_named
from beamhaul.solvers.scaled import Design, scale, solution_of
from beamhaul.solvers.search.run import polish

SHAPES = ((2, 2), (2, 3), (3, 2), (3, 3))
PROBLEMS_PER_SHAPE = 5
STARTS_PER_SET = 3


def tiny_problem(stations: int, users: int, seed: int) -> Problem:
    """Rayleigh channels at SNRs around 20 dB, with capacities from 1 to 8 bit/s/Hz."""
    random = np.random.default_rng([stations, users, seed])
    fading = random.normal(size=(users, stations)) + 1j * random.normal(size=(users, stations))
    return Problem(
        channel=fading * 10 ** random.normal(0, 0.3, (users, stations)),
        power_w=50.0,
        noise_w=1.0,
        fronthaul_bps=random.uniform(1, 8, stations),
        weights=random.uniform(0.5, 1.5, users),
        snr_gap_db=random.choice([0.0, 9.0]),
        quantizer_gap_db=4.3,
    )


def exhaustive(problem: Problem, strategy: str) -> float:
    """The best that the continuous ascent reaches from random beams, over every set of shared links."""
    rules, random = strategy_named(strategy), np.random.default_rng(0)
    scaled, shape, best = scale(problem, rules), (problem.n_users, problem.n_stations), 0.0
    sets = product([False, True] if rules.shares else [False], repeat=shape[0] * shape[1])
    for shared in (np.reshape(each, shape) for each in sets):
        for _ in range(STARTS_PER_SET if rules.shares else 100):
            beams = (random.normal(size=shape) + 1j * random.normal(size=shape)) * (shared | rules.compresses)
            beams *= random.uniform(size=(shape[0], 1)) ** 3
            noise = (np.abs(beams) ** 2 * ~shared).sum(axis=0) * random.uniform(0.1, 2, shape[1])
            outcome = polish(scaled, Design(beams, shared, noise))
            best = max(best, solution_of(outcome, problem, rules, "external").weighted_sum_rate_bps)
    return best


def main() -> None:
    problems = [tiny_problem(*shape, seed) for shape in SHAPES for seed in range(PROBLEMS_PER_SHAPE)]

    def row(strategy: str) -> list[str]:
        best = np.array([exhaustive(problem, strategy) for problem in problems])
        fast, thorough = (
            np.array([solve(problem, strategy, method).weighted_sum_rate_bps for problem in problems]) / best
            for method in ("fast", "thorough")
        )
        cells = (f"{each:.4f}" for each in (fast.mean(), fast.min(), thorough.mean(), thorough.min()))
        return [strategy, *cells]

    print_table(
        f"Against every set of shared links, on {len(problems)} problems of up to 3 stations and 3 users",
        ["strategy", "`fast`, mean", "`fast`, least", "`thorough`, mean", "`thorough`, least"],
        map(row, ("data-sharing", "compression", "hybrid")),
    )
