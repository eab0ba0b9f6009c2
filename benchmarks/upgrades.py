"""Trunks, and plans of the links to buy. Run `python benchmarks/upgrades.py [PART ...]`.

The parts are trunks, small, thirty and speed. docs/upgrades-method.md has the figures.
"""

import itertools
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from problems import paper_slots
from scipy.stats import gmean
from speed_common import MAIN_STRATEGIES, duration, print_table, run_parts, seconds_of

import beamhaul
from beamhaul import Problem, solve
from beamhaul.model.problem import capacity_fields
from beamhaul.model.topology import Topology
from beamhaul.studies.planning.upgrades import buyer
from beamhaul.studies.results.summary import metric_versions

FOUR_SIZES = [
    {"capacity": 1e6 * mbps, "cost": cost, "cost_per_km": per_km}
    for mbps, cost, per_km in ((100, 900, 400), (250, 1500, 1500), (600, 2600, 3000), (1500, 5000, 6000))
]


def trunks() -> None:
    """Slots of the paper's network with each cell behind a trunk, beside the same capacity split 2:1:1:1."""

    def row(strategy: str) -> list[str]:
        ratios = []
        for star in paper_slots("single-antenna"):
            cells = np.eye(star.n_stations // 4).repeat(4, axis=1)
            unicast = star.replace(fronthaul_bps=np.inf, trunk_stations=cells, trunk_bps=cells @ star.fronthaul_bps)
            forms = [partial(solve, each, strategy) for each in (star, unicast, unicast.replace(multicast=True))]
            values, times = np.array([(form().value, seconds_of(form)) for form in forms]).T
            ratios.append([values[1] / values[0], values[2] / values[1], *(times[1:] / times[0])])
        gains, times = np.split(np.array(ratios).T, 2)
        return [strategy, *(f"{gmean(each):.3f} ({each.min():.3f})" for each in gains), *gmean(times.T).round(2)]

    header = ["strategy", "trunk / star (least)", "multicast / trunk (least)", "time of trunk", "time of multicast"]
    print_table("Trunks against the star", header, map(row, MAIN_STRATEGIES))


def small_case(seed: int) -> tuple[Problem, list[dict], str, float]:
    """Three or four stations, most of them behind a trunk or two; three sizes; a strategy and a target.

    A third of the networks have block floating point, whose rate is a staircase in the capacity.
    """
    random = np.random.default_rng([36, seed])
    stations, users = random.integers(3, 5), random.integers(7, 13)
    gains = 10 ** random.uniform(-1.2, 0.2, (users, stations))
    trees = [[[1, 1, 1]], [[1, 1, 0]], [[0, 1, 1], [1, 1, 1]], []] if stations == 3 else [[[1, 1, 1, 0]], [[1] * 4]]
    trunks = np.reshape(trees[random.integers(len(trees))], (-1, stations))
    sizes = random.uniform(2.5, 4) * np.cumprod([1, *random.uniform(1.8, 3, 2)])
    problem = Problem(
        channel=gains * (random.normal(size=(users, stations, 2)) @ [1, 1j]),
        power_w=10 ** random.uniform(1.5, 3.5),
        noise_w=1.0,
        weights=random.lognormal(0, 0.3, users),
        quantizer=random.choice(["uniform", "uniform", "block-floating-point"]),
        fronthaul_bps=random.choice([0, 1.5, sizes[0]], stations),
        trunk_stations=trunks,
        trunk_bps=random.choice(sizes[:2], len(trunks)),
        multicast=random.random(len(trunks)) < 1 / 2,
    )
    costs = 100 * np.cumprod([1, *random.uniform(1.3, 3, 2)]).round(2)
    catalogue = [{"capacity": size, "cost": cost} for size, cost in zip(sizes, costs, strict=True)]
    return problem, catalogue, MAIN_STRATEGIES[seed % 3], random.uniform(0.3, 0.95)


def every_choice(problem: Problem, catalogue: list[dict]) -> list[tuple[float, list[float]]]:
    """Its cost and its capacities, the cheapest first."""
    options = [
        [(0.0, today), *((size["cost"], size["capacity"]) for size in catalogue if size["capacity"] > today)]
        for today in (*problem.fronthaul_bps, *problem.trunk_bps)
    ]
    choices = ((sum(cost for cost, _ in each), [size for _, size in each]) for each in itertools.product(*options))
    return sorted(choices)


def value_of(problem: Problem, strategy: str, capacities: list[float]) -> float:
    """As a plan scores it: on signals."""
    results = beamhaul.compare(problem, strategies=strategy, fronthaul=[capacities], workers=1)
    return float(metric_versions(results, on_signals=True)["weighted_sum_rate_bps"][0, 0, 0, 0])


def least_cost(problem: Problem, catalogue: list[dict], strategy: str, target: float) -> float:
    """Of choices with the same limits in effect, the cheapest is solved. Signals only lower a value, and take long."""
    seen = set()
    for cost, sizes in every_choice(problem, catalogue):
        chosen = problem.replace(**capacity_fields(problem, np.array(sizes)))
        if (limits := tuple(Topology.of(chosen).essential().capacity)) not in seen:
            seen.add(limits)
            if solve(chosen, strategy).value >= 0.98 * target and value_of(problem, strategy, sizes) >= target:
                return cost
    raise AssertionError("The largest sizes reach the target.")


def small_cases() -> Iterator[tuple[Callable[[], beamhaul.Plan], float, int]]:
    """The plan to make, the least cost, and the choices. The target is between today's value and the largest sizes'."""
    for seed in itertools.count():
        problem, catalogue, strategy, part = small_case(seed)
        choices = every_choice(problem, catalogue)
        low, high = (value_of(problem, strategy, choices[end][1]) for end in (0, -1))
        if high > 1.05 * low:
            target = low + part * (high - low)
            settings = {"strategies": strategy, "catalogue": catalogue, "metric": "weighted-sum-rate", "workers": 1}
            plan = partial(beamhaul.plan, problem, target=f"{target!r} bit/s", **settings)
            yield plan, least_cost(problem, catalogue, strategy, target), len(choices)


def small() -> None:
    """Against every choice."""
    cases = list(itertools.islice(small_cases(), 100))

    def row(name: str, slots: int) -> list[object]:
        with patch.object(buyer, "_SPARE_SLOTS", slots):
            plans = [plan().plans[0] for plan, *_ in cases]
        ratios = np.array([plan.cost / least for plan, (_, least, _) in zip(plans, cases, strict=True)])
        runs = np.mean([len(plan.tried_cost) for plan in plans])
        return [name, (ratios < 1 + 1e-9).sum(), f"{ratios.mean():.3f}", f"{ratios.max():.3f}", f"{runs:.0f}"]

    print_table(
        f"100 small networks, of {np.mean([count for *_, count in cases]):.0f} choices in the mean",
        ["search", "the least cost", "mean over the least", "most", "runs"],
        [row("as it is", buyer._SPARE_SLOTS), row("with only the runs of a long study", 0)],
    )


def tree_of_thirty(folder: Path, seed: int) -> beamhaul.SiteNetwork:
    """Six hubs around the processor, each with four small cells: 30 links, which have 40 and 100 Mbit/s today."""
    random, lines = np.random.default_rng([37, seed]), ["name,tier,x,y,parent,fronthaul", "exchange,hub,0,0,,"]
    for hub in range(6):
        centre = random.uniform(150, 300) * np.exp(1j * np.pi * hub / 3)
        lines.append(f"hub {hub},hub,{centre.real:.0f},{centre.imag:.0f},exchange,100 Mbps")
        for cell, place in enumerate(centre + random.uniform(50, 120, 4) * np.exp(2j * np.pi * random.random(4))):
            lines.append(f"cell {hub}.{cell},pico,{place.real:.0f},{place.imag:.0f},hub {hub},40 Mbps")
    (file := folder / f"tree-{seed}.csv").write_text("\n".join(lines))
    return beamhaul.SiteNetwork(sites=file, users=72, channel_model="paper")


def thirty() -> None:
    """Too many choices to try all. Runs are short and unconfirmed, so that a search can have four times as many."""

    def row(strategy: str, folder: Path) -> list[object]:
        ratios, target = [], "45%" if strategy == "data-sharing" else "70%"
        for seed in 3, 4, 5:
            study = {"strategies": strategy, "weights": "fixed", "drops": 1, "slots": 3, "workers": 1}
            plan = partial(beamhaul.plan, tree_of_thirty(folder, seed), catalogue=FOUR_SIZES, target=target, **study)
            with patch.object(buyer.Buyer, "_has_other_drops", new=False):
                usual = plan().plans[0].cost
                with patch.multiple(buyer, _SEARCH_RUNS=4 * buyer._SEARCH_RUNS, _USEFUL_SAVING=1e-3):
                    ratios.append(usual / min(usual, plan().plans[0].cost))
        return [strategy, target, f"{np.mean(ratios):.3f}", f"{np.max(ratios):.3f}"]

    with tempfile.TemporaryDirectory() as folder:
        rows = (row(strategy, Path(folder)) for strategy in MAIN_STRATEGIES)
        header = ["strategy", "target", "mean", "most"]
        print_table("30 links and 4 sizes: the cost over that of a search of four times the runs", header, rows)


def speed() -> None:
    """Three strategies on two cores, with the default drops and slots, for a target that all reach."""

    def row(name: str, **settings: object) -> list[object]:
        began, plan = time.perf_counter(), beamhaul.plan(network, target="50%", workers=2, **settings)
        return [name, duration(time.perf_counter() - began), sum(len(each.tried_bps) for each in plan.plans), plan]

    with tempfile.TemporaryDirectory() as folder:
        network = tree_of_thirty(Path(folder), 0)
        beamhaul.compare(network, drops=1, slots=1, workers=1)
        rows = (row(*each[:1], **each[1]) for each in (("scaled", {}), ("catalogue", {"catalogue": FOUR_SIZES})))
        print_table("A plan of 30 links", ["plan", "time", "runs of the search", "answer"], rows)


if __name__ == "__main__":
    run_parts(__doc__, trunks, small, thirty, speed)
