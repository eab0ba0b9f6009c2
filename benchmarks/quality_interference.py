"""`fast` on interference channels, against a search over every set of station-user pairs that send."""

import time

import numpy as np
from problems import interference_channel
from scipy.optimize import minimize
from speed_common import duration, print_table

from beamhaul import Problem, solve

# The number of problems for each number of pairs.
PROBLEMS = {4: 300, 10: 300, 20: 100}
# The search was developed on the seeds below this one.
FIRST_SEED = 10_000
# The powers of so many of the best sets are then optimised.
POLISHED_SETS = 20
_SETS_AT_ONCE = 2**12


def exhaustive(problem: Problem) -> float:
    """The best sum rate of every set of pairs at full power, and of SciPy's L-BFGS-B on the powers of the best sets."""
    gains = np.abs(problem.channel[:, 0]) ** 2 * problem.power_w / problem.noise_w[:, None]
    own, pairs = gains.diagonal(), len(gains)
    cross = gains - np.diag(own)

    def sum_rate(powers: np.ndarray) -> np.ndarray:
        return np.log2((1 + powers * own / (1 + powers @ cross.T)).prod(axis=-1))

    def powers_of(sets: np.ndarray) -> np.ndarray:
        return (sets[:, None] >> np.arange(pairs) & 1).astype(float)

    batches = np.array_split(np.arange(2**pairs), max(2**pairs // _SETS_AT_ONCE, 1))
    values = np.concatenate([sum_rate(powers_of(sets)) for sets in batches])
    starts = powers_of(np.argsort(-values)[:POLISHED_SETS])
    return max(-minimize(lambda powers: -sum_rate(powers), start, bounds=[(0, 1)] * pairs).fun for start in starts)


def row(pairs: int) -> list[str]:
    problems = [interference_channel(pairs, FIRST_SEED + each) for each in range(PROBLEMS[pairs])]
    began = time.process_time()
    values = [solve(problem, "full-cooperation").sum_rate_bps for problem in problems]
    seconds = (time.process_time() - began) / len(problems)
    ratios = np.divide(values, [exhaustive(problem) for problem in problems])
    return [str(pairs), str(len(problems)), f"{ratios.mean():.4f}", f"{ratios.min():.3f}", duration(seconds)]


def main() -> None:
    print_table(
        "`fast` against an exhaustive search, on interference channels",
        ["pairs", "problems", "mean", "least", "time"],
        map(row, PROBLEMS),
    )
