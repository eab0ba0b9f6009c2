"""Why some of the paper's claims do not hold. It prints the tables of docs/reproduction.md.

    python benchmarks/reproduction_causes.py likely     all 25 claims under the paper's likely conditions
    python benchmarks/reproduction_causes.py choices    the claims that do not hold, with one change at a time

Both take one drop by default. Rates without the repair break the fronthaul limits. They are evidence about the paper,
and no answer of beamhaul's.
"""

import argparse
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress, product
from unittest.mock import patch

import numpy as np
import xarray as xr
from speed_common import print_table

from beamhaul import BeamhaulWarning, Claim, Curve, PaperSettings, Problem, Solution, Study
from beamhaul.model.strategies import strategy_named
from beamhaul.network.capacity import capacity_labels
from beamhaul.solvers.paper import data_sharing, hybrid
from beamhaul.solvers.paper.repair import repair
from beamhaul.solvers.paper.run import run
from beamhaul.solvers.scaled import scale, solution_of
from beamhaul.studies.reproduction import FIGURES
from beamhaul.studies.reproduction.claims import claims_of
from beamhaul.studies.reproduction.figures import figure_study
from beamhaul.studies.running.runner import Runner

REPAIRED = ("data-sharing", "hybrid")
# For each figure, the capacities of the claims that do not hold.
DISPUTED = {
    "single-antenna": ("40/20", "80/40", "160/80"),
    "multi-antenna": ("160/40", "320/80"),
    "csi-loss": ("320/80",),
    "hybrid": ("40/20", "240/120"),
}


@dataclass(frozen=True)
class Variant:
    change: Callable[[Study], Study] = lambda study: study
    repaired: bool = True


def setting(**settings: object) -> Variant:
    return Variant(lambda study: study.replace(**settings))


def network(**settings: object) -> Variant:
    return Variant(lambda study: study.replace(network=study.network.replace(**settings)))


def for_strategies(names: tuple[str, ...], **settings: object) -> Variant:
    def changed(curve: Curve) -> Curve:
        return curve.replace(name=curve.label, **settings) if curve.strategy in names else curve

    return Variant(lambda study: study.replace(strategies=list(map(changed, study.strategies))))


LIKELY = replace(setting(start="matched-filter", fairness="from-cold"), repaired=False)
CHOICES = {
    "as shipped": Variant(),
    "matched-filter start": setting(start="matched-filter"),
    "cold scheduler": setting(fairness="from-cold"),
    "no repair": Variant(repaired=False),
    "those three together": LIKELY,
    "no polish": for_strategies(REPAIRED, paper=PaperSettings(polish=False)),
    "τ = 1e-4": for_strategies(REPAIRED, paper=PaperSettings(tau=1e-4)),
    "τ = 1e-2": for_strategies(REPAIRED, paper=PaperSettings(tau=1e-2)),
    "20 iterations": setting(paper=PaperSettings(max_iterations=20)),
    "adaptive codebooks": for_strategies(("compression-fixed",), strategy="compression"),
    "ideal quantizers": network(quantizer="ideal"),
    "picos 400 m from the macro": network(pico_distance="400 m"),
}


def unrepaired(strategy: str, start: str, capacity_bps: np.ndarray, unlimited: Problem) -> Solution:
    """The last iterate of Algorithm 1 or 3 at that capacity, with all that its SINRs carry."""

    def last_iterate(wmmse, shared, *ending):
        design = wmmse.design(np.ones_like(shared))
        return replace(repair(wmmse, shared, *ending), design=design)

    rules = strategy_named(strategy)
    with patch.object(data_sharing, "repair", last_iterate), patch.object(hybrid, "repair", last_iterate):
        outcome = run(scale(unlimited.replace(fronthaul_bps=capacity_bps), rules), start, PaperSettings(polish=False))
    return solution_of(outcome, unlimited, strategy_named("hybrid"), "paper")


def cell(study: Study, curve: Curve, column: int, repaired: bool) -> Study:
    """The study of one curve at one capacity. An unrepaired answer is scored as if the fronthaul had no limit."""
    if repaired or curve.strategy not in REPAIRED:
        return study.replace(strategies=curve, fronthaul=study.fronthaul[column])
    function = partial(unrepaired, curve.strategy, curve.start, study.capacities_bps[column])
    return study.replace(strategies=curve.replace(strategy=function), fronthaul=math.inf)


def results_of(runner: Runner, study: Study, repaired: bool, only: tuple[str, ...] | None) -> xr.Dataset:
    """Rates and overloads in the shape of a figure's results. With `only`, the other capacities are NaN."""
    labels = capacity_labels(study.capacities_bps, study.network.stations, study.network.bandwidth_hz)
    places = [
        (curve, column)
        for curve, column in product(study.curves, range(len(labels)))
        if only is None or (labels[column] in only and curve.limited)
    ]
    parts = []
    for (curve, column), found in zip(
        places, runner.run_all([cell(study, *place, repaired) for place in places]), strict=True
    ):
        assert not found["failed_slots"].any(), found.attrs["notes"]
        part = found[["rate_bps", "overload"]].reset_coords(drop=True)
        parts.append(part.assign_coords(strategy=[curve.name], capacity=[labels[column]]))
    results = xr.merge(parts, join="outer", compat="no_conflicts")
    results = results.reindex(strategy=[curve.name for curve in study.curves], capacity=labels)
    return results.assign(total_fronthaul_bps=("capacity", np.sum(study.capacities_bps, axis=1)))


def likely(runner: Runner, size: dict[str, int]) -> None:
    overloads, claims = [], []
    for figure in FIGURES:
        results = results_of(runner, LIKELY.change(figure_study(figure, **size)), LIKELY.repaired, None)
        overloads += results["overload"].mean("drop").to_series().dropna().to_list()
        claims += claims_of(figure, results)
    rows = (
        [each.figure, each.capacity, each.quantity, each.paper, f"{each.ours:.2f}", each.verdict] for each in claims
    )
    print_table("The likely conditions", ["figure", "capacity", "ratio", "paper", "ours", "verdict"], rows)
    print(f"\nThe fullest fronthaul link's mean load over its capacity: {min(overloads):.2f} to {max(overloads):.2f}.")


def disputed_claims(runner: Runner, variant: Variant, size: dict[str, int]) -> Iterator[Claim]:
    for figure, capacities in DISPUTED.items():
        results = results_of(runner, variant.change(figure_study(figure, **size)), variant.repaired, capacities)
        yield from (claim for claim in claims_of(figure, results) if not math.isnan(claim.ours))


def choices(runner: Runner, size: dict[str, int]) -> None:
    shipped = list(disputed_claims(runner, Variant(), size))
    failing = [claim.verdict != "holds" for claim in shipped]

    def row(name: str) -> list[str]:
        claims = compress(disputed_claims(runner, CHOICES[name], size), failing)
        return [name, *(f"**{each.ours:.2f}**" if each.verdict == "holds" else f"{each.ours:.2f}" for each in claims)]

    header = [f"{each.figure} {each.capacity}: {each.quantity}" for each in compress(shipped, failing)]
    print_table("One change at a time; bold ratios hold", ["choice", *header], map(row, CHOICES))


def main() -> None:
    parts = {"likely": likely, "choices": choices}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--slots", type=int)
    parser.add_argument("--drops", type=int, default=1)
    parser.add_argument("--checkpoints", default="beamhaul-causes", help="the folder that keeps finished work")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", BeamhaulWarning)
    size = {key: value for key in ("slots", "drops") if (value := getattr(arguments, key))}
    with Runner(arguments.checkpoints) as runner:
        parts[arguments.part](runner, size)


if __name__ == "__main__":
    main()
