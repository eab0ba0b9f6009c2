"""`fast` against the published algorithms, the best known values and other people's results."""

import csv

import numpy as np
import pytest
from scipy.stats import gmean
from solver_helpers import weighted_slot

from beamhaul import Problem, solve

pytestmark = pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")


@pytest.mark.parametrize("strategy", ["data-sharing", "compression", "compression-fixed", "hybrid"])
def test_fast_reaches_the_best_known_values(shared, faults, strategy):
    ratios = []
    with (shared / "cases" / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["strategy"] == strategy]
    for row in rows:
        fields = dict(np.load(shared / "cases" / f"{row['case']}.npz"))
        is_macro = np.arange(len(fields["antennas"])) % 4 == 0
        fields["fronthaul_bps"] = np.where(is_macro, float(row["macro_mbps"]), float(row["pico_mbps"])) * 1e6
        solution = solve(Problem(**fields), strategy)
        assert faults(vars(solution.problem), vars(solution), strategy) == []
        ratios.append(fields["weights"] @ solution.rate_bps / 1e6 / float(row["best_known_mbps"]))
    assert min(ratios) >= 0.92
    assert gmean(ratios) >= 0.98


@pytest.mark.parametrize("strategy", ["data-sharing", "compression", "hybrid"])
def test_fast_beats_the_published_algorithms_on_fresh_drops(strategy):
    ratios = []
    for seed, fronthaul in enumerate(["40/20 Mbps", "120/60 Mbps", "240/120 Mbps"]):
        problem = weighted_slot(fronthaul, seed, spread=0.4)
        fast, paper = (solve(problem, strategy, method).weighted_sum_rate_bps for method in ("fast", "paper"))
        ratios.append(fast / paper)
    assert gmean(ratios) > 1.02


def test_fast_comes_near_the_records_of_the_hard_small_cases(shared):
    folder = shared / "cases" / "hard"
    with (folder / "reference.csv").open() as file:
        ratios = [
            solve(Problem(**np.load(folder / f"{row['case']}.npz")), row["strategy"]).weighted_sum_rate_bps
            / (1e6 * float(row["record_mbps"]))
            for row in csv.DictReader(file)
        ]
    assert min(ratios) >= 0.97


def mean_sum_rate(channels, power, noise):
    fields = {"antennas": [channels.shape[2]], "power_w": power, "noise_w": noise, "power_limit": "station"}
    return np.mean([solve(Problem(channel=each, **fields), "full-cooperation").sum_rate_bps for each in channels])


@pytest.mark.parametrize(("power", "target"), [(10.0, 9.79), (100.0, 19.35)])
def test_rayleigh_channels_come_near_branch_and_bound(shared, power, target):
    assert mean_sum_rate(np.load(shared / "real" / "rlsolver" / "channels.npy"), power, 1.0) >= target
