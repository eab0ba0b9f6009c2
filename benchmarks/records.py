"""The methods against the records of the developers' reference cases. Run `python benchmarks/records.py [PART ...]`.

The cases and their independent scorer lie in ../shared. They are not distributed, so the manual quotes none of this.
The parts are slots, hard, subbands, feedback, massive, spatial and trunks.
"""

import csv
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import gmean
from speed_common import print_table, run_parts, seconds_of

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


def spatial() -> None:
    rows = []
    for problem, row in cases(CASES / "massive.csv"):
        if row["strategy"] == "compression-spatial":
            ported, plain = (partial(solve, problem, name) for name in (row["strategy"], "compression"))
            ratio = judged_mbps(ported()) / float(row["record_mbps"])
            rows.append([row["fronthaul_gbps"], f"{ratio:.3f}", f"{seconds_of(ported, 5) / seconds_of(plain, 5):.2f}"])
    print_table("Spatial compression", ["Gbit/s", "over the record", "time over plain compression's"], rows)


def trunks() -> None:
    """Each cell of four stations behind one trunk. The star splits it 2:1:1:1."""
    ratios = defaultdict(list)
    for problem, row in cases(CASES / "trunks.csv"):
        rate, strategy, cells = 1e6 * float(row["trunk_mbps"]), row["strategy"], problem.n_stations // 4
        shared = problem.replace(fronthaul_bps=np.inf, trunk_stations=np.eye(cells).repeat(4, axis=1), trunk_bps=rate)
        split = problem.replace(fronthaul_bps=rate * np.tile([0.4, 0.2, 0.2, 0.2], cells))
        star = seconds_of(partial(solve, split, strategy), 3)
        for multicast, record in (True, "record_mbps"), (False, "without_mbps"):
            solved = partial(solve, shared.replace(multicast=multicast), strategy)
            ratios[strategy, record].append((judged_mbps(solved()) / float(row[record]), seconds_of(solved, 3) / star))
    rows = (
        [*key, *(f"{each:.3f}" for each in (gmean(values), min(values), gmean(times), max(times)))]
        for key, pairs in ratios.items()
        for values, times in [zip(*pairs, strict=True)]
    )
    header = ["strategy", "against", "geometric mean", "least", "time over the star's", "most"]
    print_table("Trunks, with multicast and without", header, rows)


if __name__ == "__main__":
    if not CASES.is_dir():
        sys.exit("The reference cases in ../shared are absent. benchmarks/quality.py needs none.")
    sys.path.append(str(SHARED))
    run_parts(__doc__, slots, hard, subbands, feedback, massive, spatial, trunks)
