"""`fast` on small problems with lists of mantissa widths. One more width or more fronthaul can only help an optimum."""

import time
import warnings

import numpy as np
from problems import problem_with_widths
from speed_common import duration, print_table

from beamhaul import BeamhaulWarning, solve

PROBLEMS, PROBLEMS_WITH_SUBBANDS = 500, 60
# The search was developed on the seeds below this one.
FIRST_SEED = 50_000
# They take turns. Every answer of the hybrid rests on one of compression too.
STRATEGIES = ("compression", "compression", "compression", "compression-fixed", "hybrid")


def strategy_of(seed: int) -> str:
    return STRATEGIES[seed % len(STRATEGIES)]


def values(seed: int, strategy: str, subbands: int = 1) -> list[float]:
    """As the problem is, with one more width, and with a quarter more fronthaul; then the time of one solve."""
    (problem, extra), began = problem_with_widths(seed, subbands), time.process_time()
    variants = (
        problem,
        problem.replace(mantissa_widths=[*problem.mantissa_widths, extra]),
        problem.replace(fronthaul_bps=1.25 * problem.fronthaul_bps),
    )
    with warnings.catch_warnings(action="ignore", category=BeamhaulWarning):
        found = [solve(each, strategy).weighted_sum_rate_bps for each in variants]
    return [*found, (time.process_time() - began) / len(variants)]


def row(name: str, found: np.ndarray) -> list[str]:
    usual, changed = found[:, :1], found[:, 1:3]
    losses = 1 - np.divide(changed, usual, out=np.ones_like(changed), where=usual > 0)
    counts = [*(losses > 0.02).sum(axis=0), (losses > 0.02).any(axis=1).sum()]
    return [name, str(len(found)), *map(str, counts), f"{100 * losses.max():.1f} %", duration(found[:, 3].mean())]


def main() -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + PROBLEMS)
    found = np.array([values(seed, strategy_of(seed)) for seed in seeds])
    strategies = np.array([strategy_of(seed) for seed in seeds])
    bands = np.array([values(seed, "compression", 2 + seed % 2) for seed in seeds[:PROBLEMS_WITH_SUBBANDS]])
    print_table(
        "The problems that lose over 2 %",
        ["strategy", "problems", "with one more width", "with more fronthaul", "with either", "largest loss", "time"],
        [
            *(row(name, found[strategies == name]) for name in dict.fromkeys(STRATEGIES)),
            row("all of those", found),
            row("compression, 2 or 3 subbands", bands),
        ],
    )
