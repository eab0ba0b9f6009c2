"""What better optimisation changes in the paper's single-antenna figures, from two folders of `beamhaul reproduce`.

beamhaul reproduce --out paper
beamhaul reproduce single-antenna --method fast --out fast
beamhaul reproduce hybrid --method fast --out fast
python benchmarks/reproduction_methods.py paper fast
"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.stats import gmean
from speed_common import print_table

from beamhaul.studies.reproduction.claims import claims_of
from beamhaul.studies.results.file import open_results
from beamhaul.studies.results.summary import between, crossings

FIGURES = ("single-antenna", "hybrid")
STRATEGIES = ("data-sharing", "compression", "hybrid")

Figures = dict[str, xr.Dataset]


def fair_means(paper: Figures, fast: Figures) -> None:
    ratios, totals = {}, {}
    for figure in FIGURES:
        ratio = (fast[figure]["rate_bps"] / paper[figure]["rate_bps"]).reduce(gmean, ("drop", "user"))
        ratios |= ratio.to_series().to_dict()
        totals |= paper[figure]["total_fronthaul_bps"].to_series().to_dict()
    capacities = sorted(totals, key=totals.get)
    rows = (
        [strategy, *(f"{ratios[strategy, each]:.2f}" if (strategy, each) in ratios else "" for each in capacities)]
        for strategy in STRATEGIES
    )
    print_table("The geometric mean of the users' rates, fast ÷ paper", ["strategy", *capacities], rows)


def sum_rate_row(method: str, results: xr.Dataset) -> list[str]:
    sharing, compression, hybrid = results["rate_bps"].sum("user").mean("drop").sel(strategy=list(STRATEGIES)).values
    macros = results["fronthaul_bps"].max("station").values / 1e6
    places = ", ".join(f"{between(macros, place):.0f}" for place in crossings(sharing, compression))
    return [method, places, f"{np.max(hybrid / np.maximum(sharing, compression)) - 1:.1%}"]


def changed_verdicts(paper: Figures, fast: Figures) -> None:
    rows = (
        [figure, old.capacity, old.quantity, *(f"{each.ours:.2f}, {each.verdict}" for each in (old, new))]
        for figure in FIGURES
        for old, new in zip(claims_of(figure, paper[figure]), claims_of(figure, fast[figure]), strict=True)
        if old.verdict != new.verdict
    )
    print_table("Verdicts that change", ["figure", "capacity", "ratio", "paper", "fast"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paper", type=Path)
    parser.add_argument("fast", type=Path)
    folders = vars(parser.parse_args())
    found = {method: {name: open_results(each / f"{name}.nc") for name in FIGURES} for method, each in folders.items()}
    fair_means(**found)
    rows = (sum_rate_row(method, figures["hybrid"]) for method, figures in found.items())
    print_table("Sum rates", ["method", "crossing, Mbit/s of a macro", "the hybrid's largest gain"], rows)
    changed_verdicts(**found)


if __name__ == "__main__":
    main()
