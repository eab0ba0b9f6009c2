"""Max-min fairness and least power: speed against CVXPY, the proven gaps, and the quality of the local search.

    python benchmarks/goals.py [speed] [gaps] [sum_rate] [local]

All problems are generated. It takes about a quarter of an hour.
"""

import time
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from goals_cvxpy import Peer
from problems import small_problem
from speed_common import duration, print_table, run_parts, seconds_of

from beamhaul import STRATEGIES, HexagonalNetwork, Problem, Solution, solve

CAPACITIES = ("40/20 Mbps", "120/60 Mbps", "240/120 Mbps")


def twenty_users(seed: int, fronthaul: str) -> Problem:
    """The paper's 28 antennas, and 20 of its users at random."""
    problem = HexagonalNetwork().problem(seed=seed, fronthaul=fronthaul)
    users = np.random.default_rng(seed).choice(problem.n_users, 20, replace=False)
    of_users = {"noise_w": problem.noise_w[users], "weights": 1.0, "allowed": True, "unknown_gain": 0.0}
    return problem.replace(channel=problem.channel[users], **of_users)


def weighted(seed: int, fronthaul: str, **network: object) -> Problem:
    problem = HexagonalNetwork(**network).problem(seed=seed, fronthaul=fronthaul)
    return problem.replace(weights=np.random.default_rng(seed).lognormal(0, 0.7, problem.n_users))


def timed(problem: Problem, strategy: str, **goal: object) -> tuple[Solution, float]:
    began = time.perf_counter()
    return solve(problem, strategy, **goal), time.perf_counter() - began


def percentages(fractions: Sequence[float]) -> str:
    """The median, and the largest."""
    if max(fractions) < 1e-5:
        return "under 0.001 %"
    return f"{100 * np.median(fractions):.2g} % ({100 * max(fractions):.2g} %)".replace("1e+02", "100")


def speed() -> None:
    """Three drops at 120/60 Mbit/s. Least power is for half the guaranteed rate, and needs no bisection."""

    def rows(strategy: str) -> Iterator[list[str]]:
        problems = [twenty_users(seed, CAPACITIES[1]) for seed in range(3)]
        halves = [solve(problem, strategy, goal="max-min").value / 2 for problem in problems]
        for goal in ("max-min", "min-power"):
            ours, theirs, differences = [], [], []
            for problem, half in zip(problems, halves, strict=True):
                work = partial(solve, problem, strategy, goal=goal, required_bps=half if goal == "min-power" else None)
                ours.append(seconds_of(work, repeats=5))
                peers = [Peer(problem, strategy, solver) for solver in ("CLARABEL", "SCS")]
                values = [each.guaranteed_bps() if goal == "max-min" else each.least_power_w(half) for each in peers]
                theirs.append([peer.seconds for peer in peers])
                differences.append(np.abs(np.array(values) / work().value - 1))
            peers_cells = (
                f"{duration(seconds)} ({100 * off:.2f} %)"
                for seconds, off in zip(np.mean(theirs, axis=0), np.max(differences, axis=0), strict=True)
            )
            ratio = np.min(theirs, axis=1).sum() / np.sum(ours)
            yield [goal, strategy, duration(np.mean(ours)), *peers_cells, f"{ratio:,.0f}"]

    header = ["goal", "strategy", "beamhaul", "Clarabel (differs by)", "SCS (differs by)", "times faster"]
    print_table("Speed", header, (row for name in ("full-cooperation", "compression") for row in rows(name)))


def gaps() -> None:
    """Two drops at each of three capacities. Least power is for half of the strategy's own guaranteed rate."""

    def row(strategy: str) -> list[str]:
        problems = [twenty_users(seed, fronthaul) for seed in range(2) for fronthaul in CAPACITIES]
        solve(small_problem(0), strategy, goal="max-min")
        fairest = [timed(problem, strategy, goal="max-min") for problem in problems]
        cheapest = [timed(each.problem, strategy, goal="min-power", required_bps=each.value / 2) for each, _ in fairest]
        cells = [f"`{strategy}`"]
        for answers, seconds in (zip(*each, strict=True) for each in (fairest, cheapest)):
            cells += [percentages([answer.gap for answer in answers]), duration(np.median(seconds))]
        return cells

    print_table("Proven gaps", ["strategy", "max-min gap", "time", "min-power gap", "time"], map(row, STRATEGIES))


def sum_rate() -> None:
    """The bound over the value, as a mean of three drops of the paper's network with lognormal weights."""

    def row(strategy: str) -> list[str]:
        answers = [[solve(weighted(seed, each), strategy) for seed in range(3)] for each in CAPACITIES]
        return [f"`{strategy}`", *(f"{np.mean([a.bound / a.value for a in drops]):.1f}" for drops in answers)]

    names = ("data-sharing", "compression", "hybrid", "full-cooperation")
    print_table("The bound on the weighted sum rate", ["strategy", *CAPACITIES], map(row, names))


def local() -> None:
    """The rates of an answer for the weighted sum rate can be met. Max-min, not told how, should find all of them."""
    wide = [(seed, fronthaul) for seed, fronthaul in enumerate(CAPACITIES * 2)]
    families = {
        "up to 4 stations and 6 users": [small_problem(seed) for seed in range(100, 120)],
        "the paper's": [weighted(seed + 10, each) for seed, each in wide[:3]],
        "its multi-antenna one": [weighted(seed + 10, each, preset="multi-antenna") for seed, each in wide[1:3]],
        "one cell, 4 subbands": [weighted(seed + 10, each, cells=1, subbands=4) for seed, each in wide],
        "the paper's, 4 subbands": [weighted(seed + 10, each, subbands=4) for seed, each in wide[:2]],
    }
    names = ("data-sharing", "compression", "hybrid", "full-cooperation")

    def cell(problems: list[Problem], strategy: str) -> str:
        found = [timed(p.replace(weights=solve(p, strategy).rate_bps), strategy, goal="max-min") for p in problems]
        levels, seconds = np.array([(answer.value, took) for answer, took in found]).T
        return f"{levels.mean():.2f} ({levels.min():.2f}), {duration(seconds.mean())}"

    rows = ([family, *(cell(problems, name) for name in names)] for family, problems in families.items())
    print_table("The share of known rates that is found: mean (least), time", ["network", *names], rows)


if __name__ == "__main__":
    run_parts(__doc__, speed, gaps, sum_rate, local)
