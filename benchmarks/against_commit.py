"""`fast` side by side with that of another commit. Run `python benchmarks/against_commit.py COMMIT` in a clone.

Two processes take turns on each problem, so a machine whose speed drifts treats both alike.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from problems import PAPER_NETWORKS, large_arrays, paper_slots, settled_slots
from scipy.stats import gmean
from speed_common import MAIN_STRATEGIES, duration, print_table

from beamhaul import Problem, load_problem, save_problem, solve
from beamhaul.solvers.solve import warm_up

ROOT = Path(__file__).resolve().parents[1]


def serve() -> None:
    """For each line of a strategy and a problem's file, print the value and the time."""
    warm_up()
    for line in sys.stdin:
        strategy, path = line.rstrip("\n").split(" ", 1)
        problem, began = load_problem(path), time.process_time()
        print(solve(problem, strategy).weighted_sum_rate_bps, time.process_time() - began, flush=True)


def cases() -> Iterator[tuple[str, str, list[Problem]]]:
    for preset, (name, *_) in PAPER_NETWORKS.items():
        yield from ((name, strategy, paper_slots(preset)) for strategy in MAIN_STRATEGIES)
    settled = [problem for mbps in (40, 80, 120, 160) for problem in settled_slots(f"{mbps}/{mbps / 2} Mbps")]
    yield from (("28 antennas, the hybrid's weights", strategy, settled) for strategy in MAIN_STRATEGIES)
    yield "the same, 1200/600 Mbit/s", "data-sharing", settled_slots("1200/600 Mbps")
    for mbps in (500, 2000, 8000):
        yield f"7 × 32 antennas, {mbps} Mbit/s", "data-sharing", [large_arrays(seed, mbps) for seed in (10, 11)]


def rows(workers: list[subprocess.Popen], path: Path) -> Iterator[list[str]]:
    def ask(worker: subprocess.Popen, strategy: str) -> list[float]:
        print(strategy, path, file=worker.stdin, flush=True)
        return [float(word) for word in worker.stdout.readline().split()]

    for name, strategy, problems in cases():
        found = []
        for problem in problems:
            save_problem(problem, path)
            found.append([ask(worker, strategy) for worker in workers])
        values, seconds = np.transpose(found)
        then, now = seconds.mean(axis=1)
        yield [
            name,
            strategy,
            duration(then),
            duration(now),
            f"{now / then:.2f}",
            f"{gmean(values[1] / values[0]):.3f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    commit = parser.parse_args().commit
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit, "src"], cwd=ROOT, stdout=subprocess.PIPE, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        command = [sys.executable, "-c", "import against_commit; against_commit.serve()"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": ROOT / "benchmarks"}
        workers = [
            subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(tree / "src")}, **pipes)
            for tree in (Path(folder), ROOT)
        ]
        header = ["network", "strategy", f"mean time, {commit}", "here", "ratio of times", "ratio of values"]
        print_table("Side by side", header, rows(workers, Path(folder) / "problem.npz"))
        for worker in workers:
            worker.communicate()


if __name__ == "__main__":
    main()
