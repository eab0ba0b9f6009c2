"""`fast` on many small problems: against the best of all methods, with other labels, and with more fronthaul."""

import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from problems import small_problem
from speed_common import MAIN_STRATEGIES, print_table

from beamhaul import BeamhaulWarning, solve

PROBLEMS = 2000
# The search was developed on the seeds below this one.
FIRST_SEED = 120_000


def strategy_of(seed: int) -> str:
    """The strategies take turns."""
    return MAIN_STRATEGIES[seed % len(MAIN_STRATEGIES)]


def ratios(seed: int) -> tuple[float, float, float, bool]:
    """The last value is whether the ascent settled."""
    warnings.simplefilter("ignore", BeamhaulWarning)
    problem, strategy = small_problem(seed), strategy_of(seed)
    order, fast = np.random.default_rng(seed).permutation(problem.n_users), solve(problem, strategy)
    value = fast.weighted_sum_rate_bps
    best = max(solve(problem, strategy, method).weighted_sum_rate_bps for method in ("paper", "thorough"))
    relabelled, wider = (
        solve(each, strategy).weighted_sum_rate_bps / value
        for each in (
            problem.replace(channel=problem.channel[order], weights=problem.weights[order]),
            problem.replace(fronthaul_bps=1.25 * problem.fronthaul_bps),
        )
    )
    return value / best, min(relabelled, 1 / relabelled), wider, fast.status.converged


def main() -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + PROBLEMS)
    strategies = np.array([strategy_of(seed) for seed in seeds])
    with ProcessPoolExecutor() as pool:
        found = np.array(list(pool.map(ratios, seeds, chunksize=6)))

    def row(name: str, part: np.ndarray) -> list[str]:
        shares = (part >= [0.97, 0.98, 0.98, 1]).mean(axis=0)
        return [
            name,
            f"{part[:, 0].mean():.4f}",
            f"{part[:, 0].min():.3f}",
            *(f"{100 * each:.1f} %" for each in shares),
        ]

    header = ["strategy", "mean", "least", "at 0.97 or more", "within 2 % when relabelled"]
    print_table(
        f"`fast` against the best of all methods, on {PROBLEMS:,} small problems",
        [*header, "at most 2 % less with a quarter more fronthaul", "settled"],
        [
            *(row(name, found[strategies == name]) for name in MAIN_STRATEGIES),
            row("all", found),
        ],
    )
