"""Time and peak memory of one slot against the size of the paper's single-antenna network, with equal weights."""

import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from statistics import fmean
from typing import NamedTuple

from speed_common import MAIN_STRATEGIES, duration, peak_bytes, print_table, seconds_of

import beamhaul

METHODS = ("fast", "paper")
FRONTHAUL = "120/60 Mbps"
CELLS, USERS_PER_CELL = (1, 7, 19, 37, 61), (30, 100, 300)
# The number of iterations varies from drop to drop, so small networks take a mean over this many.
DROPS = 5


class Cost(NamedTuple):
    seconds: float
    mebibytes: float


Costs = dict[tuple[str, str], list[Cost]]


def measure(method: str, strategy: str, sizes: Sequence[tuple[int, int]]) -> list[Cost]:
    """For growing (cells, users per cell). Memory is the peak of the whole process, so it must be a fresh one."""
    beamhaul.solve(beamhaul.HexagonalNetwork(cells=1).problem(fronthaul=FRONTHAUL), strategy, method)
    costs = []
    for cells, users in sizes:
        network = beamhaul.HexagonalNetwork(cells=cells, users_per_cell=users)
        problems = (network.problem(drop=drop, fronthaul=FRONTHAUL) for drop in range(DROPS if cells <= 7 else 1))
        seconds = fmean(seconds_of(partial(beamhaul.solve, problem, strategy, method)) for problem in problems)
        costs.append(Cost(seconds, peak_bytes() / 2**20))
    return costs


def measure_apart(strategies: Sequence[str], sizes: Sequence[tuple[int, int]]) -> Costs:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn"), max_tasks_per_child=1) as pool:
        return {(m, s): pool.submit(measure, m, s, sizes).result() for m in METHODS for s in strategies}


def draw(by_users: Costs, by_cells: Costs, path: str) -> None:
    from matplotlib.ticker import NullLocator

    from beamhaul.reporting import style

    sweeps = (
        ("users, in 7 cells", [7 * each for each in USERS_PER_CELL], by_users),
        ("cells of 30 users", CELLS, by_cells),
    )
    with style.house_style():
        figure, axes = style.panels(4, shared=False)
        for left, right in (axes[:2], axes[2:]):
            right.sharey(left)
        for column, (label, sizes, costs) in enumerate(sweeps):
            for row, quantity in enumerate(("time of one slot, s", "peak memory, MiB")):
                panel, entries = axes[2 * row + column], []
                for (method, strategy), each in costs.items():
                    thin = {"linewidth": 0.7, "markerfacecolor": "white", "markersize": 3} if method == "paper" else {}
                    look = style.LOOKS[strategy].line(**{"markerfacecolor": style.LOOKS[strategy].color} | thin)
                    entries.append((f"{strategy}, {method}", *panel.plot(sizes, [cost[row] for cost in each], **look)))
                panel.set(xscale="log", xlabel=label, ylabel=quantity)
                panel.set_xticks(sizes, [f"{size:,}" for size in sizes])
                panel.xaxis.set_minor_locator(NullLocator())
                if row == 0:
                    panel.set_yscale("log")
                    panel.yaxis.set_minor_formatter("")
                    panel.yaxis.set_major_formatter("{x:g}")
        axes[2].set_ylim(bottom=0)
        style.legend(figure, sorted(entries, key=lambda entry: entry[0]))
        figure.savefig(path, dpi=150)


def users_row(strategy: str, costs: Costs) -> list[str]:
    cells = [strategy]
    for method in METHODS:
        few, many = costs[method, strategy][0].seconds, costs[method, strategy][-1].seconds
        cells.append(f"{many / few:.1f}")
    return cells


def cells_row(strategy: str, costs: Costs) -> list[str]:
    largest = [costs[method, strategy][-1] for method in METHODS]
    return [strategy] + [f"{duration(seconds)}, {mebibytes:.0f} MiB" for seconds, mebibytes in largest]


def main() -> None:
    measure_apart(["hybrid"], [])  # Compiling, here or in a measured process, would set the peak of memory.
    by_users = measure_apart(MAIN_STRATEGIES, [(7, users) for users in USERS_PER_CELL])
    header = ["strategy", *(f"time of `{method}`, as a factor" for method in METHODS)]
    print_table("From 210 to 2,100 users", header, (users_row(each, by_users) for each in MAIN_STRATEGIES))

    by_cells = measure_apart(MAIN_STRATEGIES, [(cells, 30) for cells in CELLS])
    others = measure_apart([each for each in beamhaul.STRATEGIES if each not in MAIN_STRATEGIES], [(CELLS[-1], 30)])
    header = ["strategy", *(f"`{method}`" for method in METHODS)]
    rows = (cells_row(each, by_cells | others) for each in beamhaul.STRATEGIES)
    print_table("61 cells: 244 stations and 1,830 users", header, rows)
    draw(by_users, by_cells, sys.argv[1])


if __name__ == "__main__":
    main()
