"""How good each method's answers are. Run `python benchmarks/quality.py [PART ...]`; it prints Markdown.

The parts are reference, hard, fresh, uneven, others, links and small; the last takes an hour on two cores.
Times are CPU time on one core.
"""

import argparse
import csv
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import quality_links
import quality_small
from problems import fair_slot
from scipy.io import loadmat
from scipy.stats import gmean
from speed_common import MAIN_STRATEGIES, SHARED, duration, print_table, reference_case, reference_rows

from beamhaul import BeamhaulWarning, HexagonalNetwork, Problem, Solution, solve
from beamhaul.model.strategies import ANY_MIX, strategy_named
from beamhaul.solvers.settings import METHODS
from beamhaul.solvers.solve import Solver, warm_up
from beamhaul.solvers.threads import one_thread


def judged_mbps(solution: Solution) -> float:
    """The weighted sum rate, by the independent scorer of the reference cases."""
    import judge

    fields = {name: np.asarray(value) for name, value in vars(solution.problem).items()}
    rules = strategy_named(solution.strategy)
    if faults := judge.faults(fields, vars(solution), fixed=rules.fixed_codebook, unlimited=not rules.limited):
        raise AssertionError(faults)
    return judge.weighted_mbps(fields, vars(solution))


def timed(method: str, problem: Problem, strategies: Iterable[str]) -> dict[str, tuple[Solution, float]]:
    """Each strategy's answer and its time. The hybrid comes after its parents, and its time includes theirs."""
    solver, found = Solver.checked(problem, method, "zero-forcing", 0, None), {}
    for strategy in strategies:
        parents, began = [found[parent] for parent in strategy_named(strategy).parents], time.process_time()
        solution = solver.solve(problem, strategy, [answer for answer, _ in parents])
        found[strategy] = solution, time.process_time() - began + sum(seconds for _, seconds in parents)
    return found


def reference() -> None:
    records = reference_rows()
    found = {
        method: {case: timed(method, reference_case(*case), known) for case, known in records.items()}
        for method in METHODS
    }

    def row(method: str, strategy: str) -> list[str]:
        answers = {case: each[strategy] for case, each in found[method].items() if strategy in each}
        ratios = [judged_mbps(solution) / records[case][strategy] for case, (solution, _) in answers.items()]
        times = [[each[1] for case, each in answers.items() if case[0].startswith(kind)] for kind in ("siso", "mimo")]
        medians = [duration(float(np.median(each))) if each else "" for each in times]
        return [f"`{method}`", strategy, f"{gmean(ratios):.3f}", f"{min(ratios):.3f}", *medians]

    strategies = ("data-sharing", "compression", "compression-fixed", "hybrid")
    print_table(
        "Against the records of the reference cases",
        ["method", "strategy", "geometric mean", "least", "time, 28 antennas", "time, 70 antennas"],
        (row(method, strategy) for method in METHODS for strategy in strategies),
    )
    _print_hybrid_gains(found)


def hard() -> None:
    folder = SHARED / "cases" / "hard"
    with (folder / "reference.csv").open() as file:
        cases = [(Problem(**np.load(folder / f"{row['case']}.npz")), row) for row in csv.DictReader(file)]

    def row(method: str) -> list[str]:
        ratios = [judged_mbps(solve(each, of["strategy"], method)) / float(of["record_mbps"]) for each, of in cases]
        return [f"`{method}`", f"{gmean(ratios):.3f}", f"{min(ratios):.3f}"]

    title = f"Against the records of {len(cases)} hard small cases"
    print_table(title, ["method", "geometric mean", "least"], map(row, METHODS))


def _print_hybrid_gains(found: dict[str, dict]) -> None:
    def gains(method: str, kind: str, capacities: tuple[float, float]) -> str:
        cases = [each for case, each in found[method].items() if (case[0][:4], case[1:]) == (kind, capacities)]
        values = [{name: answer.weighted_sum_rate_bps for name, (answer, _) in each.items()} for each in cases]
        percent = [100 * (each["hybrid"] / max(each[parent] for parent in ANY_MIX.parents) - 1) for each in values]
        return " to ".join(dict.fromkeys(f"{value:.1f}" for value in (min(percent), max(percent)))) + " %"

    settings = dict.fromkeys((case[0][:4], case[1:]) for case in found["fast"])
    names = {"siso": "single", "mimo": "several"}
    print_table(
        "The hybrid's gain over the better of its parents",
        ["antennas", "macro/pico, Mbit/s", *(f"`{method}`" for method in found)],
        (
            [names[kind], "{:g}/{:g}".format(*capacities), *(gains(method, kind, capacities) for method in found)]
            for kind, capacities in settings
        ),
    )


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


def others() -> None:
    def full_cooperation(channels: np.ndarray, power: float, noise: float) -> list[Problem]:
        fields = {"antennas": [channels.shape[2]], "power_w": power, "noise_w": noise, "power_limit": "station"}
        return [Problem(channel=channel, **fields) for channel in channels]

    traced = loadmat(SHARED / "real" / "polyu-raytracing" / "DATA_H_mu_test.mat")["H_mu_test"]
    rayleigh = np.load(SHARED / "real" / "rlsolver" / "channels.npy")
    three = Problem(channel=(1 + np.eye(3)) / 2, power_w=100.0, noise_w=1.0, fronthaul_bps=2.0)
    rows = [
        ("5,000 ray-traced channels", full_cooperation(traced, 1.0, 0.1), "full-cooperation", "11.889"),
        ("120 Rayleigh channels, power 10", full_cooperation(rayleigh, 10.0, 1.0), "full-cooperation", "9.8"),
        ("120 Rayleigh channels, power 100", full_cooperation(rayleigh, 100.0, 1.0), "full-cooperation", "19.42"),
        ("three stations at 2 bit/s/Hz", [three], "compression", "3.121"),
    ]

    def row(name: str, problems: list[Problem], strategy: str, theirs: str) -> list[str]:
        began = time.process_time()
        mean = np.mean([solve(problem, strategy).sum_rate_bps for problem in problems])
        each = duration((time.process_time() - began) / len(problems))
        return [name, theirs, f"{mean:.3f}", each]

    print_table(
        "Against other people's values, in bit/s/Hz",
        ["problems", "their authors", "`fast`", "time for one"],
        (row(*each) for each in rows),
    )


def main() -> None:
    parts = {"reference": reference, "hard": hard, "fresh": fresh, "uneven": uneven, "others": others}
    parts |= {"links": quality_links.main, "small": quality_small.main}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="the parts to run; all by default")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"unknown part {unknown.pop()}; choose from {', '.join(parts)}")
    warnings.simplefilter("ignore", BeamhaulWarning)
    sys.path.append(str(SHARED))
    warm_up("paper")
    warm_up("fast")
    with one_thread():
        for name in chosen:
            if name in ("reference", "hard", "others") and not SHARED.is_dir():
                print(f"\nThe part {name} is skipped: the reference material in ../shared is absent.")
            else:
                parts[name]()


if __name__ == "__main__":
    main()
