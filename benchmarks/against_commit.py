"""`fast` side by side with that of another commit. Run `python benchmarks/against_commit.py COMMIT [PART ...]`.

It needs a clone, and that commit's dependencies. Two processes take turns on each problem, so a machine whose speed
drifts treats both alike. The part `reference` needs the developers' cases in ../shared.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from problems import PAPER_NETWORKS, large_arrays, massive, massive_variants, paper_slots, settled_slots
from records import CASES, cases
from scipy.stats import gmean
from speed_common import MAIN_STRATEGIES, duration, print_table

import beamhaul
from beamhaul import HexagonalNetwork, Problem

ROOT = Path(__file__).resolve().parents[1]
# A name, the arguments of `solve` or without a strategy those of `compare`, and the problems.
Case = tuple[str, dict, list[Problem | None]]


def serve() -> None:
    """For each line of arguments, print the value and the time."""
    from beamhaul.model.goals import MAX_MIN
    from beamhaul.solvers.solve import warm_up

    warnings.simplefilter("ignore", beamhaul.BeamhaulWarning)
    warm_up(goal=MAX_MIN)
    beamhaul.solve(massive(30, antennas=4, cells=1), "compression-multivariate")  # It needs some more kernels.
    for line in sys.stdin:
        path, arguments = json.loads(line)
        problem, began = path and beamhaul.load_problem(path), time.process_time()
        if problem:
            value = beamhaul.solve(problem, **arguments).value
        else:
            value = gmean(beamhaul.compare(**arguments)["rate_bps"].mean(["drop", "user"]), axis=None)
        print(value, time.process_time() - began, flush=True)


def paper() -> Iterator[Case]:
    for preset, (name, *_) in PAPER_NETWORKS.items():
        yield from ((name, {"strategy": strategy}, paper_slots(preset)) for strategy in MAIN_STRATEGIES)
    settled = [problem for mbps in (40, 80, 120, 160) for problem in settled_slots(f"{mbps}/{mbps / 2} Mbps")]
    yield from (("28 antennas, the hybrid's weights", {"strategy": each}, settled) for each in MAIN_STRATEGIES)
    yield "the same, 1200/600 Mbit/s", {"strategy": "data-sharing"}, settled_slots("1200/600 Mbps")


def crowds() -> Iterator[Case]:
    for mbps in (500, 2000, 8000):
        problems = [large_arrays(seed, mbps) for seed in (10, 11)]
        yield f"7 × 32 antennas, 210 users, {mbps} Mbit/s", {"strategy": "data-sharing"}, problems


def features() -> Iterator[Case]:
    yield from ((name, {"strategy": strategy}, [problem]) for name, strategy, problem in massive_variants())


def reference() -> Iterator[Case]:
    for problem, row in cases(CASES / "massive.csv"):
        if row["cost_in_sketches"]:
            yield f"{row['case']}, {row['fronthaul_gbps']} Gbit/s", {"strategy": row["strategy"]}, [problem]


def goals() -> Iterator[Case]:
    """For least power, a ratio of values below 1 is the better."""
    network = HexagonalNetwork(picos_per_cell=0, users_per_cell=8, tiers={"macro": {"antennas": 12}})
    problems = [network.problem(seed=seed, fronthaul=network.usual_capacities()[2]) for seed in (3, 4)]
    yield "7 × 12 antennas, max-min", {"strategy": "hybrid", "goal": "max-min"}, problems
    yield "the same, least power", {"strategy": "hybrid", "goal": "min-power", "required_bps": 30e6}, problems


def study() -> Iterator[Case]:
    """The value is the geometric mean of the curves' mean rates."""
    for seed in range(2):
        yield f"one drop of `compare`, seed {seed}", {"drops": 1, "slots": 60, "seed": seed, "workers": 1}, [None]


def rows(part: Iterator[Case], workers: list[subprocess.Popen], path: Path) -> Iterator[list[str]]:
    def ask(worker: subprocess.Popen, request: list) -> list[float]:
        print(json.dumps(request), file=worker.stdin, flush=True)
        return [float(word) for word in worker.stdout.readline().split()]

    for name, arguments, problems in part:
        found = []
        for problem in problems:
            if problem:
                beamhaul.save_problem(problem, path)
            found.append([ask(worker, [problem and str(path), arguments]) for worker in workers])
        values, seconds = np.transpose(found)
        then, now = seconds.mean(axis=1)
        cells = duration(then), duration(now), f"{then / now:.1f}", f"{gmean(values[1] / values[0]):.3f}"
        yield [name, arguments.get("strategy", "all"), *cells]


def main() -> None:
    parts = {part.__name__: part for part in (paper, crowds, features, reference, goals, study)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", arguments.commit, "src"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        command = [sys.executable, "-c", "import against_commit; against_commit.serve()"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": ROOT / "benchmarks"}
        workers = [
            subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(tree / "src")}, **pipes)
            for tree in (Path(folder), ROOT)
        ]
        header = ["network", "strategy", f"mean time, {arguments.commit}", "here", "times as fast", "ratio of values"]
        for name in arguments.parts or [each for each in parts if each != "reference" or CASES.is_dir()]:
            print_table(f"Side by side: {name}", header, rows(parts[name](), workers, Path(folder) / "problem.npz"))
        for worker in workers:
            worker.communicate()


if __name__ == "__main__":
    main()
