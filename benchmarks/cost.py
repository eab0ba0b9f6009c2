"""The forecast of time and memory, which warns before long work, against what single slots take.

    python benchmarks/cost.py

It also measures the longest stretch in which Python cannot act on Ctrl-C. It takes about five minutes.
"""

import signal
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from speed_common import duration, peak_bytes, print_table

import beamhaul
from beamhaul.model.goals import MAX_MIN, WEIGHTED_SUM_RATE, Goal
from beamhaul.solvers.cost import slot_cost
from beamhaul.solvers.solve import warm_up


def arrays(antennas: int, **network: object) -> dict:
    return {"picos_per_cell": 0, "tiers": {"macro": {"antennas": antennas}}, **network}


CASES = [
    ({}, "hybrid", "fast"),
    ({}, "hybrid", "thorough"),
    ({"preset": "multi-antenna"}, "hybrid", "fast"),
    ({"users_per_cell": 14_000}, "hybrid", "fast"),
    (arrays(12, users_per_cell=8), "hybrid", "fast"),
    (arrays(12, cells=19, users_per_cell=8), "hybrid", "fast"),
    (arrays(12, cells=19, users_per_cell=8), "hybrid", "paper"),
    ({"cells": 61}, "data-sharing", "fast"),
    ({"cells": 61}, "hybrid", "fast"),
    ({"cells": 61, "picos_per_cell": 7, "users_per_cell": 60}, "compression", "fast"),
    ({"cells": 61, "picos_per_cell": 7, "users_per_cell": 60}, "hybrid", "fast"),
    (arrays(64, users_per_cell=8), "hybrid", "fast"),
    (arrays(16, cells=61, users_per_cell=1), "compression", "fast"),
    (arrays(16, cells=61, users_per_cell=8), "compression", "fast"),
    (arrays(32, cells=19, users_per_cell=6), "compression", "fast"),
    (arrays(32, cells=19, users_per_cell=6), "hybrid", "fast"),
    (arrays(256, users_per_cell=15), "hybrid", "fast"),
    ({"preset": "uma"}, "hybrid", "fast"),
    ({"preset": "uma"}, "compression-spatial", "fast"),
    ({"preset": "uma", "carrier": "NR 100MHz 30kHz"}, "split-7-2x-b-modulation", "fast"),
    ({"subbands": 4}, "hybrid", "fast"),
    ({"subbands": 64}, "hybrid", "fast"),
    ({"preset": "umi", "subbands": 4, "tiers": {"macro": {"antennas": 8}}}, "compression", "fast"),
    ({}, "hybrid", "fast", MAX_MIN),
    ({"users_per_cell": 300}, "compression", "fast", MAX_MIN),
    (arrays(12, users_per_cell=8), "hybrid", "fast", MAX_MIN),
    ({"preset": "multi-antenna"}, "compression", "fast", MAX_MIN),
]


def measure(network: dict, strategy: str, method: str, goal: Goal = WEIGHTED_SUM_RATE) -> list[str]:
    """In a fresh process, whose peak memory then belongs to this slot."""
    warnings.simplefilter("ignore", beamhaul.BeamhaulWarning)
    warm_up(method, goal)
    hexagons = beamhaul.HexagonalNetwork(**network)
    problem, ticks = hexagons.problem(fronthaul=hexagons.usual_capacities()[2]), [time.perf_counter()]
    signal.signal(signal.SIGALRM, lambda *_: ticks.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
    beamhaul.solve(problem, strategy, method, goal=goal.name)
    signal.setitimer(signal.ITIMER_REAL, 0)
    ticks.append(time.perf_counter())
    peak = peak_bytes()
    forecast, deaf = slot_cost(hexagons.shape, strategy, method, goal), max(map(float.__sub__, ticks[1:], ticks))
    return [
        f"{len(hexagons.stations)}, {problem.n_antennas}, {problem.n_users:,}"
        + f"; {problem.n_subbands} subbands" * (problem.n_subbands > 1),
        f"{strategy}, `{method}`" + (f", {goal.name}" if goal.serves_all else ""),
        f"{duration(ticks[-1] - ticks[0])} ({duration(forecast.seconds)})",
        f"{peak / 1e6:,.0f} ({forecast.bytes / 1e6:,.0f})",
        duration(deaf),
    ]


def main() -> None:
    for method in ("fast", "paper"):
        warm_up(method)
    warm_up(goal=MAX_MIN)
    header = ["stations, antennas, users", "solve", "time (forecast)", "MB (forecast)", "longest wait for Ctrl-C"]
    with ProcessPoolExecutor(1, mp_context=get_context("spawn"), max_tasks_per_child=1) as pool:
        print_table("The forecast of time and memory", header, (pool.submit(measure, *c).result() for c in CASES))


if __name__ == "__main__":
    main()
