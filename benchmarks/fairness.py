"""How near a study's settled rates are to those that a long run delivers, and whether its intervals are honest.

    python benchmarks/fairness.py accuracy [--cache DIR]    the paper's network and the campus, as `compare` runs them
    python benchmarks/fairness.py partial [--cache DIR]     the paper's network where only some stations cooperate
    python benchmarks/fairness.py coverage [--cache DIR]    the intervals of one drop, on small networks

The truth is from fairness_reference.py. It takes most of the time: all three take 80 minutes on two cores. The cache
keeps it, and the studies' checkpoints: delete those after a change of the scheduler, and all after one of the solver.
"""

import argparse
import itertools
import warnings
from pathlib import Path

import numpy as np
from fairness_reference import MEASURED, delivered
from loky import get_reusable_executor

import beamhaul
from beamhaul.api.studies import as_study
from beamhaul.solvers.solve import warm_up
from beamhaul.studies.results.intervals import lead
from beamhaul.studies.results.summary import metric_versions, summarize, winners
from beamhaul.studies.running.runner import Runner

CAMPUS = Path(__file__).parents[1] / "examples" / "campus.csv"
METRICS = {"sum_rate_bps": "sum", "median_rate_bps": "median", "p5_rate_bps": "5th percentile"}
RIVALS = ("data-sharing", "compression", "hybrid")
FULL = "full-cooperation"
# A true lead under this is not expected to be found.
CLEAR_LEAD = 0.03
TRIALS_EACH = 12


def metrics_of(rates):
    """[…, metric], from […, user]."""
    return np.stack([rates.sum(axis=-1), np.median(rates, axis=-1), np.percentile(rates, 5, axis=-1)], axis=-1)


def cached(file, *arguments):
    warnings.simplefilter("ignore", beamhaul.BeamhaulWarning)  # A worker does not inherit the filter.
    if not file.exists():
        np.savez(file, r=delivered(*arguments))
    return np.load(file)["r"].mean(axis=0)


def true_rates(cache, name, study, measured=MEASURED):
    """[strategy, capacity, drop, user]"""
    pool, futures = get_reusable_executor(env={"OPENBLAS_NUM_THREADS": "1"}), {}
    shape = (len(study.curves), len(study.capacities_bps), study.n_drops)
    files = []
    for row, column, drop in np.ndindex(shape):
        strategy = study.curves[row].strategy
        column = 0 if strategy == FULL else column
        files.append(file := cache / f"{name}-{drop}-{strategy}-{column}.npz")
        if file not in futures:
            arguments = (study.network, strategy, study.capacities_bps[column], drop, measured, study.known_stations)
            futures[file] = pool.submit(cached, file, *arguments)
    return np.reshape([futures[file].result() for file in files], (*shape, -1))


def run(cache, studies):
    with Runner(cache / "checkpoints") as runner:
        return runner.run_all(studies)


def table(headings, rows):
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(row)} |")
    print()


def span(errors):
    return f"{100 * errors.min():+.1f} to {100 * errors.max():+.1f} %".replace("-", "−")


def accuracy(cache):
    rows, verdicts = [], []
    for name, source, drops in (("paper", None, 3), ("campus", CAMPUS, 1)):
        study = as_study(source, drops=drops)
        truth = metrics_of(true_rates(cache, name, study))
        results, cold = run(cache, [study, as_study(source, drops=drops, fairness="from-cold")])
        for label, each in (("settled", results), ("from-cold", cold)):
            errors = metrics_of(each["rate_bps"].values) / truth - 1
            for row, strategy in enumerate(each["strategy"].values):
                cells = [span(errors[row, ..., metric]) for metric in range(len(METRICS))]
                rows.append([name, f"{label}, {each.attrs['slots']} slots", strategy, *cells])
        for drop in range(drops):
            for sums, named in zip(truth[:3, :, drop, 0].T, winners(results.isel({"drop": [drop]})), strict=True):
                second, first = np.sort(sums)[-2:]
                verdicts.append((first / second - 1 > CLEAR_LEAD, named == [RIVALS[sums.argmax()]], len(named) > 1))
        print(f"{name}: {int((~results['settled']).sum())} of {results['settled'].size} rates are not settled.")
    table(["network", "fairness", "strategy", *METRICS.values()], rows)
    clear, right, undecided = np.array(verdicts).T
    print(f"True leads over {CLEAR_LEAD:.0%}: {clear.sum()}, of which the winner is named in {right[clear].sum()}.")
    print(
        f"Smaller leads: {(~clear).sum()}, of which a wrong winner is named in {(~clear & ~right & ~undecided).sum()}."
    )


def partial(cache):
    rows = []
    for known, strategies in ((7, [*RIVALS[:2], FULL]), (3, RIVALS[:2]), ("all", ["no-cooperation"])):
        study = as_study(None, drops=2, known_stations=known, strategies=strategies, fronthaul="160/80")
        truth, (results,) = metrics_of(true_rates(cache, f"known-{known}", study)), run(cache, [study])
        errors, lagging = metrics_of(results["rate_bps"].values) / truth - 1, (~results["settled"]).sum("user")
        for row, strategy in enumerate(strategies):
            cells = [span(errors[row, ..., metric]) for metric in range(len(METRICS))]
            rows.append([str(known), strategy, *cells, str(lagging[row].max().item())])
    table(["stations known", "strategy", *METRICS.values(), "users not settled"], rows)


def small_studies():
    """Each is one drop of a cell, as a table of gains, so that the seed changes only the fading."""
    cases = {
        "8 users": ({"users_per_cell": 8}, "120/60", {}),
        "30 users": ({"users_per_cell": 30}, "40/20", {}),
        "16 users with weights": ({"users_per_cell": 16}, "160/80", {"weights": [1, 1, 2, 4] * 4}),
        "20 users, 2 stations known": ({"users_per_cell": 20}, "80/40", {"known_stations": 2}),
    }
    for seed, (name, (layout, fronthaul, settings)) in enumerate(cases.items(), start=101):
        drop = beamhaul.HexagonalNetwork(cells=1, **layout).drop(seed)
        problem = drop.first_slot
        network = beamhaul.ChannelNetwork(
            channels=10 * np.log10(drop.gain),
            gains_db=True,
            axes="station,user",
            power=problem.power_w,
            noise=problem.noise_w,
            bandwidth=problem.bandwidth_hz,
            snr_gap=problem.snr_gap_db,
            quantizer_gap=problem.quantizer_gap_db,
            weights=settings.pop("weights", None),
        )
        yield name, beamhaul.Study(network=network, fronthaul=fronthaul, fairness="settled", **settings)


def coverage(cache):
    rows, everything = [], []
    for index, (name, study) in enumerate(small_studies()):
        truth = metrics_of(true_rates(cache, f"small{index}", study, 2 * MEASURED))[:, 0, 0]
        covered, widths, leads = [], [], []
        for results in run(cache, [study.replace(seed=seed) for seed in range(1, TRIALS_EACH + 1)]):
            summary, sums = summarize(results).isel(capacity=0), metric_versions(results)["sum_rate_bps"][:, :, 0]
            means, halves = (np.array([summary[metric + end] for metric in METRICS]).T for end in ("", "_ci"))
            covered.append(abs(means - truth) <= halves)
            widths.append(halves / means)
            for one, other in itertools.combinations(range(len(RIVALS)), 2):
                found = lead(sums[:, one], sums[:, other])
                leads.append(abs(found.fraction - (truth[one, 0] / truth[other, 0] - 1)) <= found.half_width)
        everything.append((covered, widths, leads))
        rows.append([name, *coverage_cells(covered, widths, leads)])
    rows.append(["all", *coverage_cells(*map(np.concatenate, zip(*everything, strict=True)))])
    table(["network", "trials", *METRICS.values(), "lead in sum rate"], rows)


def coverage_cells(covered, widths, leads):
    shares, usual = np.mean(covered, axis=(0, 1)), np.nanmedian(widths, axis=(0, 1))
    cells = [f"{100 * share:.0f} % (± {100 * width:.1f} %)" for share, width in zip(shares, usual, strict=True)]
    return [str(len(covered)), *cells, f"{100 * np.mean(leads):.0f} %"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    benchmarks = {"accuracy": accuracy, "partial": partial, "coverage": coverage}
    parser.add_argument("what", choices=benchmarks)
    parser.add_argument("--cache", type=Path, default=Path("beamhaul-fairness-truth"))
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", beamhaul.BeamhaulWarning)
    warm_up()
    benchmarks[arguments.what](arguments.cache)


if __name__ == "__main__":
    main()
