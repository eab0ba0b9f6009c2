"""The methods against the records of the developers' reference cases. Run `python benchmarks/records.py [PART ...]`.

The cases and their independent scorer lie in ../shared. They are not distributed, so the manual quotes none of this.
The parts are slots, hard, subbands, feedback and massive.
"""

import csv
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy.stats import gmean
from speed_common import print_table, run_parts

from beamhaul import STRATEGIES, Problem, Solution, solve
from beamhaul.model.strategies import strategy_named
from beamhaul.solvers.settings import METHODS

SHARED = Path(__file__).resolve().parents[2] / "shared"
CASES = SHARED / "cases"


def judged_mbps(solution: Solution) -> float:
    """The weighted sum rate, once the scorer has accepted the answer."""
    import judge

    fields = {name: np.asarray(value) for name, value in vars(solution.problem).items()}
    rules = strategy_named(solution.strategy)
    if faults := judge.faults(fields, vars(solution), fixed=rules.fixed_codebook, unlimited=not rules.limited):
        raise AssertionError(faults)
    return judge.weighted_mbps(fields, vars(solution))


def cases(table: Path) -> Iterator[tuple[Problem, dict[str, str]]]:
    """Where a row gives capacities, every fourth station is a macro."""
    with table.open() as file:
        for row in csv.DictReader(file):
            problem = Problem(**np.load(table.with_name(f"{row['case']}.npz")))
            if "macro_mbps" in row:
                mbps = np.where(np.arange(problem.n_stations) % 4, float(row["pico_mbps"]), float(row["macro_mbps"]))
                problem = problem.replace(fronthaul_bps=1e6 * mbps)
            if "fronthaul_gbps" in row:
                problem = problem.replace(fronthaul_bps=1e9 * float(row["fronthaul_gbps"]))
            yield problem, row


def against(title: str, table: Path, methods: tuple[str, ...], wanted: Callable[[Problem], bool] = bool) -> None:
    ratios = defaultdict(list)
    for problem, row in cases(table):
        for method in methods if wanted(problem) and row["strategy"] in STRATEGIES else ():
            found = judged_mbps(solve(problem, row["strategy"], method))
            ratios[row["strategy"], method].append(found / float(row["record_mbps"]))
    rows = ([*key, f"{gmean(each):.3f}", f"{min(each):.3f}"] for key, each in ratios.items())
    print_table(title, ["strategy", "method", "geometric mean", "least"], rows)


def slots() -> None:
    against("Slots of the paper's network", CASES / "reference.csv", METHODS)


def hard() -> None:
    against("Hard small cases", CASES / "hard" / "reference.csv", METHODS)


def subbands() -> None:
    title = "Subbands, over one block-diagonal problem"
    against(title, CASES / "beyond.csv", ("fast", "thorough"), lambda problem: problem.n_subbands > 1)


def feedback() -> None:
    title = "Error feedback, over the best of three fixed orders"
    against(title, CASES / "beyond.csv", ("fast", "thorough"), lambda problem: problem.n_subbands == 1)


def massive() -> None:
    against("Sectors of 32 antennas", CASES / "massive.csv", ("fast",))


if __name__ == "__main__":
    if not CASES.is_dir():
        sys.exit("The reference cases in ../shared are absent. benchmarks/quality.py needs none.")
    sys.path.append(str(SHARED))
    run_parts(__doc__, slots, hard, subbands, feedback, massive)
