"""How good each method's answers are. Run `python benchmarks/quality.py [PART ...]`; it prints Markdown.

The parts are slots, polish, fresh, uneven, links, interference, widths and small. The last takes an hour and a half on
two cores.
"""

import time
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import quality_interference
import quality_links
import quality_small
import quality_widths
from problems import PAPER_NETWORKS, fair_slot, paper_slot, paper_slots
from scipy.stats import gmean
from speed_common import MAIN_STRATEGIES, print_table, run_parts

from beamhaul import HexagonalNetwork, PaperSettings, Problem, Solution, solve
from beamhaul.model.strategies import ANY_MIX, strategy_named
from beamhaul.solvers.settings import METHODS
from beamhaul.solvers.solve import Solver, warm_up
from beamhaul.solvers.threads import one_thread

STRATEGIES = {"single-antenna": MAIN_STRATEGIES, "multi-antenna": ("compression-fixed", *MAIN_STRATEGIES)}


def timed(method: str, problem: Problem, strategies: Iterable[str]) -> dict[str, tuple[Solution, float]]:
    """Each strategy's answer and its CPU time. The hybrid comes after its parents, and its time includes theirs."""
    solver, found = Solver.checked(problem, method, "zero-forcing", 0, None), {}
    for strategy in strategies:
        parents, began = [found[parent] for parent in strategy_named(strategy).parents], time.process_time()
        solution = solver.solve(problem, strategy, [answer for answer, _ in parents])
        found[strategy] = solution, time.process_time() - began + sum(seconds for _, seconds in parents)
    return found


def mean_and_range(ratios: np.ndarray) -> str:
    return f"{gmean(ratios):.3f} ({ratios.min():.2f} to {ratios.max():.2f})"


def slots() -> None:
    found = {
        (preset, capacity): [
            {method: timed(method, paper_slot(preset, capacity, drop), STRATEGIES[preset]) for method in METHODS}
            for drop in range(drops)
        ]
        for preset, (_, drops, capacities) in PAPER_NETWORKS.items()
        for capacity in capacities
    }

    def row(preset: str, strategy: str) -> list[str]:
        cases = [case for key, each in found.items() if key[0] == preset for case in each]
        value, seconds = (
            {method: np.array([read(*case[method][strategy]) for case in cases]) for method in METHODS}
            for read in (lambda answer, _: answer.value, lambda _, seconds: seconds)
        )
        gains = (value["fast"] / value["paper"], value["thorough"] / value["fast"])
        cells = map(mean_and_range, gains)
        return [PAPER_NETWORKS[preset][0], strategy, *cells, f"{gmean(seconds['thorough'] / seconds['fast']):.0f}"]

    def hybrid_gains(cases: list[dict], method: str) -> str:
        values = [{name: answer.value for name, (answer, _) in case[method].items()} for case in cases]
        percent = [100 * (each["hybrid"] / max(each[parent] for parent in ANY_MIX.parents) - 1) for each in values]
        return " to ".join(dict.fromkeys(f"{value:.1f}" for value in (min(percent), max(percent)))) + " %"

    print_table(
        "Slots of the paper's networks",
        ["network", "strategy", "`fast` ÷ `paper`", "`thorough` ÷ `fast`", "the same, in time"],
        (row(preset, strategy) for preset, strategies in STRATEGIES.items() for strategy in strategies),
    )
    print_table(
        "The hybrid's gain over the better of its parents",
        ["network", "macro/pico, Mbit/s", *(f"`{method}`" for method in METHODS)],
        (
            [PAPER_NETWORKS[preset][0], capacity, *(hybrid_gains(cases, method) for method in METHODS)]
            for (preset, capacity), cases in found.items()
        ),
    )


def polish() -> None:
    def cell(preset: str, strategy: str) -> str:
        polished, bare = (
            [solve(each, strategy, "paper", settings=PaperSettings(polish=on)).value for each in paper_slots(preset)]
            for on in (True, False)
        )
        return mean_and_range(np.divide(polished, bare))

    strategies = ("data-sharing", "hybrid")
    rows = ([name, *(cell(preset, each) for each in strategies)] for preset, (name, *_) in PAPER_NETWORKS.items())
    print_table("`paper` with its polish ÷ without", ["network", *strategies], rows)


def fresh() -> None:
    """Other drops, weights and sizes. No best value is known there, so `thorough` stands in."""
    networks = {
        "1 cell, equal weights": (HexagonalNetwork(cells=1), 0.0),
        "1 cell, several antennas": (HexagonalNetwork(cells=1, preset="multi-antenna"), 0.4),
        "7 cells, weights spread by a factor of e": (HexagonalNetwork(), 1.0),
        "19 cells of 10 users": (HexagonalNetwork(cells=19, users_per_cell=10), 0.4),
    }

    def row(name: str) -> list[str]:
        (network, spread), values = networks[name], defaultdict(list)
        for seed, mbps in enumerate((40, 120, 240), start=1000):
            problem = network.problem(seed=seed, fronthaul=f"{mbps}/{mbps / 2} Mbps")
            problem = problem.replace(
                weights=np.random.default_rng(seed).lognormal(0, spread, problem.n_users),
                fronthaul_bps=problem.fronthaul_bps * problem.antennas,
            )
            for method in METHODS:
                answers = timed(method, problem, MAIN_STRATEGIES).values()
                values[method].append([answer.weighted_sum_rate_bps for answer, _ in answers])
        paper, fast = (gmean(np.divide(values[method], values["thorough"])) for method in ("paper", "fast"))
        return [name, *(f"{a:.3f} / {b:.3f}" for a, b in zip(paper, fast, strict=True))]

    print_table(
        "Fresh drops: `paper` / `fast` against `thorough`, at three capacities",
        ["network", *MAIN_STRATEGIES],
        map(row, networks),
    )


def uneven() -> None:
    """A few users carry most of the weight, as in the first slots of fair scheduling from cold."""
    slots = [fair_slot(seed, mbps, mbps / 2) for seed, mbps in enumerate([40, 80, 120, 160, 240] * 4, start=2000)]
    values = {
        method: np.array([solve(each, "data-sharing", method).weighted_sum_rate_bps for each in slots])
        for method in METHODS
    }
    ratios = {method: values["fast"] / values[method] for method in ("paper", "thorough")}
    print_table(
        f"Data-sharing on {len(slots)} slots with very uneven weights",
        ["`fast` over", "geometric mean", "least"],
        ([f"`{method}`", f"{gmean(each):.3f}", f"{each.min():.3f}"] for method, each in ratios.items()),
    )


def links() -> None:
    quality_links.main()


def interference() -> None:
    quality_interference.main()


def widths() -> None:
    quality_widths.main()


def small() -> None:
    quality_small.main()


if __name__ == "__main__":
    for method in ("paper", "fast"):
        warm_up(method)
    with one_thread():
        run_parts(__doc__, slots, polish, fresh, uneven, links, interference, widths, small)
