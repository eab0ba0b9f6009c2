"""Find the rate that every user can be promised in one slot, and how far it can be from the optimum."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import beamhaul

MARKERS = {"data-sharing": "o", "compression": "s", "hybrid": "^"}


def main(out="beamhaul-guaranteed-rate", cells=7, links_mbps=(40, 50, 60, 80, 100, 120, 160)):
    problem = beamhaul.HexagonalNetwork(cells=cells, users_per_cell=2, quantizer="entropy-coded").problem(seed=0)
    curves = beamhaul.sweep(problem, list(MARKERS), np.multiply(links_mbps, 1e6), goal="max-min")

    figure = Figure(figsize=(7, 3), layout="constrained")
    axes = figure.subplots()
    for strategy, solutions in curves.items():
        promised, bound = np.transpose([(each.value / 1e6, each.bound / 1e6) for each in solutions])
        (line,) = axes.plot(links_mbps, promised, marker=MARKERS[strategy], label=strategy)
        axes.plot(links_mbps, bound, ":", color=line.get_color())
    axes.set(xlabel="Fronthaul of each station (Mbit/s)", ylabel="Guaranteed rate (Mbit/s)", ylim=(0, None))
    axes.legend(title="Dotted: the upper bound", loc="lower right", frameon=False)
    Path(out).mkdir(exist_ok=True)
    figure.savefig(Path(out, "guaranteed-rate.png"), dpi=200)
    return curves


if __name__ == "__main__":
    for strategy, solutions in main().items():
        print(f"{strategy:13}", *(f"{each.value / 1e6:5.1f}" for each in solutions), "Mbit/s")
