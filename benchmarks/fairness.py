"""How near a study's settled rates are to those that a long run delivers, and whether its intervals are honest.

    python benchmarks/fairness.py accuracy [--cache DIR]    the paper's network, also where only some stations cooperate
    python benchmarks/fairness.py exact                     the intervals on one antenna, whose long run is known
    python benchmarks/fairness.py drops                     the same for the default intervals, over drops
    python benchmarks/fairness.py coverage [--cache DIR]    the intervals of one drop, on networks of one cell

The truth is from fairness_reference.py, and takes most of the time. The cache keeps it, and the studies' checkpoints:
delete it after a change of the solver.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from fairness_reference import MEASURED, delivered, one_antenna
from loky import get_reusable_executor

import beamhaul
from beamhaul.api.studies import as_study
from beamhaul.solvers.solve import warm_up
from beamhaul.studies.results.intervals import lead
from beamhaul.studies.results.summary import metric_versions, summarize
from beamhaul.studies.running.runner import Runner

METRICS = {"sum_rate_bps": "sum", "median_rate_bps": "median", "p5_rate_bps": "5th percentile"}
PARENTS, FULL = ("data-sharing", "compression"), "full-cooperation"
TRIALS, EXACT_TRIALS, TRUE_DROPS = 25, 100, 2000
# Of the networks. The method was developed on none of them.
FIRST_SEED = 7001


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
    with Runner(cache and cache / "checkpoints") as runner:
        return runner.run_all(studies)


def table(headings, rows):
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(row)} |")
    print()


def signed(fraction):
    return f"{100 * fraction:+.1f} %".replace("-", "−")


def accuracy(cache):
    cases = {
        "all": as_study(drops=1, slots=as_study().n_slots, fronthaul=["40/20", "120/60"]),
        "3": as_study(drops=1, known_stations=3, strategies=PARENTS, fronthaul="160/80"),
        "all, no cooperation": as_study(drops=1, strategies="no-cooperation", fronthaul="160/80"),
    }
    rows = []
    for index, (known, study) in enumerate(cases.items()):
        truth = metrics_of(true_rates(cache, f"paper{index}", study))[:, :, 0]
        for fairness in ("settled", "from-cold") if index == 0 else ("settled",):
            (results,) = run(cache, [study.replace(fairness=fairness)])
            errors = metrics_of(results["rate_bps"].values)[:, :, 0] / truth - 1
            for row, strategy in enumerate(results["strategy"].values):
                length = f"{fairness}, {results['slots_run'][row].max().item()} slots"
                cells = [" / ".join(dict.fromkeys(map(signed, column))) for column in errors[row].T]
                rows.append([known.partition(",")[0], length, strategy, *cells])
    table(["stations known", "fairness", "strategy", *METRICS.values()], rows)


def figures(results):
    """[strategy, metric]: the estimates, and the half-widths of their intervals."""
    summary = summarize(results).isel(capacity=0)
    return [np.array([summary[metric + end] for metric in METRICS]).T for end in ("", "_ci")]


def coverage_cells(found, truth):
    """For each metric: how often the interval holds the truth, the mean error, and the median half-width."""
    means, halves = np.swapaxes(found, 0, 1)
    shares, bias = (abs(means - truth) <= halves).mean(axis=(0, 1)), (means / truth - 1).mean(axis=(0, 1))
    widths = np.nanmedian(halves / truth, axis=(0, 1))
    return [f"{100 * a:.0f} %; {signed(b)} ± {100 * c:.1f}" for a, b, c in zip(shares, bias, widths, strict=True)]


def best_user(problem):
    """The optimum for one antenna, which takes the search many times as long."""
    snr = abs(problem.channel[:, 0, 0]) ** 2 * problem.power_w[0] / problem.noise_w / 10 ** (problem.snr_gap_db / 10)
    chosen = np.argmax(problem.weights * np.log1p(snr))
    return beamhaul.Solution(problem, np.sqrt(problem.power_w[0]) * np.eye(problem.n_users)[[chosen]])


def trials(study, count):
    return [figures(each) for each in run(None, [study.replace(seed=seed) for seed in range(1, count + 1)])]


def exact(cache):
    cases = [(4, (0, 20), 1), (8, (-10, 20), 10), (16, (-5, 30), 1), (16, (-5, 30), 10), (16, (-5, 30), 10)]
    cases += [(16, (10, 20), 4), (24, (0, 25), 4), (32, (-5, 30), 1)]
    rows = []
    for seed, (users, (low, high), ratio) in enumerate(cases, start=FIRST_SEED):
        random = np.random.default_rng(seed)
        snr, priority = 10 ** (random.uniform(low, high, users) / 10), ratio ** random.random(users)
        network = beamhaul.ChannelNetwork(
            channels=snr[None], gains="linear", axes="station,user", power=1, noise=1, weights=priority
        )
        study = beamhaul.Study(network=network, strategies=best_user, fronthaul="inf", fairness="settled", slots=100)
        cells = coverage_cells(trials(study, EXACT_TRIALS), metrics_of(one_antenna(snr, priority)))
        rows.append(
            [str(users), f"{low} to {high}".replace("-", "−"), f"1 to {ratio}" if ratio > 1 else "equal", *cells]
        )
    table(["users", "SNR, dB", "weights", *METRICS.values()], rows)


def drops(cache):
    rows = []
    for users, distance in ((6, "500 m"), (16, "800 m")):
        network = beamhaul.HexagonalNetwork(cells=1, picos_per_cell=0, users_per_cell=users, cell_distance=distance)
        first = network.problem()
        unit = first.power_w[0] / first.noise_w / 10 ** (first.snr_gap_db / 10)
        gains = (network.drop(FIRST_SEED, drop).gain[0] for drop in range(TRUE_DROPS))
        truth = np.mean([metrics_of(one_antenna(unit * gain, first.weights)) for gain in gains], axis=0)
        study = beamhaul.Study(network=network, strategies=best_user, fronthaul="inf")
        cells = coverage_cells(trials(study, EXACT_TRIALS), first.bandwidth_hz * truth)
        rows.append([str(users), distance, *cells])
    table(["users", "cell distance", *METRICS.values()], rows)


def small_studies():
    """Each is one drop of a cell, as a table of gains, so that the seed changes only the fading."""
    cases = {
        "8 users": ({"users_per_cell": 8}, "120/60", {}),
        "30 users": ({"users_per_cell": 30}, "40/20", {}),
        "16 users with weights": ({"users_per_cell": 16}, "160/80", {"weights": [1, 1, 2, 4] * 4}),
        "20 users, 2 stations known": ({"users_per_cell": 20}, "80/40", {"known_stations": 2}),
    }
    for seed, (name, (layout, fronthaul, settings)) in enumerate(cases.items(), start=FIRST_SEED):
        drop = beamhaul.HexagonalNetwork(cells=1, **layout).drop(seed)
        problem = drop.first_slot
        network = beamhaul.ChannelNetwork(
            channels=drop.gain,
            gains="linear",
            axes="station,user",
            power=problem.power_w,
            noise=problem.noise_w,
            bandwidth=problem.bandwidth_hz,
            snr_gap=problem.snr_gap_db,
            quantizer_gap=problem.quantizer_gap_db,
            weights=settings.pop("weights", None),
        )
        settings |= {"strategies": PARENTS, "fairness": "settled", "slots": 100}
        yield name, beamhaul.Study(network=network, fronthaul=fronthaul, **settings)


def coverage(cache):
    rows = []
    for index, (name, study) in enumerate(small_studies()):
        truth = metrics_of(true_rates(cache, f"small{index}", study, 2 * MEASURED))[:, 0, 0]
        found = run(cache, [study.replace(seed=seed) for seed in range(1, TRIALS + 1)])
        leads = [lead(*metric_versions(each)["sum_rate_bps"][:, :, 0].swapaxes(0, 1)) for each in found]
        held = np.mean([abs(each.fraction + 1 - truth[0, 0] / truth[1, 0]) <= each.half_width for each in leads])
        rows.append([name, *coverage_cells(list(map(figures, found)), truth), f"{100 * held:.0f} %"])
    table(["network", *METRICS.values(), "lead in sum rate"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    benchmarks = {"accuracy": accuracy, "exact": exact, "drops": drops, "coverage": coverage}
    parser.add_argument("what", choices=benchmarks)
    parser.add_argument("--cache", type=Path, default=Path("beamhaul-fairness-truth"))
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", beamhaul.BeamhaulWarning)
    warm_up()
    benchmarks[arguments.what](arguments.cache)


if __name__ == "__main__":
    main()
