"""How much the choices that the paper leaves open move its single-antenna claims.

    python benchmarks/reproduction_causes.py [--slots 100] [--drops 1] [--checkpoints DIR]

Each row changes one choice in the shipped study, and prints the median user rates of data-sharing and compression,
and at 80/40 the total fronthaul over the mean of their sum rates.
"""

import argparse
import math
import warnings

from beamhaul import BeamhaulWarning, Curve, PaperSettings, Problem, Solution, Study, solve
from beamhaul.cli.progress import progress_bar
from beamhaul.studies.reproduction.figures import figure_study
from beamhaul.studies.results.summary import summarize
from beamhaul.studies.running.runner import Runner

CAPACITIES = ["40/20", "80/40", "160/80"]


def crudely_repaired(problem: Problem) -> Solution:
    """Algorithm 1 with every rate divided by the worst station's overload, in place of the linear program."""
    found = solve(problem, "data-sharing", "paper")
    wanted = Solution(problem.replace(fronthaul_bps=math.inf), found.beamformers, shared=found.shared).rate_bps
    overload = max((found.shared @ wanted / problem.fronthaul_bps).max(), 1.0)
    return Solution(problem, found.beamformers, shared=found.shared, rate_bps=wanted / overload)


def variants(study: Study) -> dict[str, Study]:
    def with_sharing(curve: Curve) -> Study:
        return study.replace(strategies=[curve, "compression"])

    def with_tau(tau: float) -> Study:
        return with_sharing(Curve(strategy="data-sharing", paper=PaperSettings(tau=tau)))

    def with_network(**changes: object) -> Study:
        return study.replace(network=study.network.replace(**changes))

    return {
        "as shipped": study,
        "matched-filter start": study.replace(start="matched-filter"),
        "no polish": with_sharing(Curve(strategy="data-sharing", paper=PaperSettings(polish=False))),
        "τ = 1e-7": with_tau(1e-7),
        "τ = 1e-4": with_tau(1e-4),
        "τ = 1e-2": with_tau(1e-2),
        "repair by dividing all rates": with_sharing(Curve(strategy=crudely_repaired)),
        "picos 160 m from the macro": with_network(pico_distance="160 m"),
        "picos 400 m from the macro": with_network(pico_distance="400 m"),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slots", type=int, default=100)
    parser.add_argument("--drops", type=int, default=1)
    parser.add_argument("--checkpoints", help="a folder in which to keep finished work")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", BeamhaulWarning)
    size = {"slots": arguments.slots, "drops": arguments.drops}
    study = figure_study("single-antenna", strategies=["data-sharing", "compression"], fronthaul=CAPACITIES, **size)
    studies = variants(study)
    with progress_bar() as progress, Runner(arguments.checkpoints, progress=progress) as runner:
        results = runner.run_all(list(studies.values()))
    print(f"| choice | {' | '.join(CAPACITIES)} | fronthaul ÷ sum rate |\n|{' --- |' * (2 + len(CAPACITIES))}")
    for name, each in zip(studies, results, strict=True):
        assert not each["failed_slots"].any(), name
        assert each["settled"].any("user").all(), name
        summary = summarize(each)
        medians = summary["median_rate_bps"].values.T / 1e6
        cells = [f"{one:.2f} ÷ {other:.2f} = {one / other:.2f}" for one, other in medians]
        per_rate = (each["total_fronthaul_bps"] / summary["sum_rate_bps"].mean("strategy")).sel(capacity="80/40")
        print(f"| {name} | {' | '.join(cells)} | {per_rate.item():.2f} |")


if __name__ == "__main__":
    main()
