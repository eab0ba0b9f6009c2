"""`fast` with its whole budget, against the best known values and other people's results."""

import csv
from collections import defaultdict

import numpy as np
import pytest
from scipy.stats import gmean
from solver_helpers import MAIN_STRATEGIES, solved_together

from beamhaul import Problem, load_problem, solve

pytestmark = pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")


def reference_case(shared, name, macro_mbps, pico_mbps):
    problem = load_problem(shared / "cases" / f"{name}.npz")
    return problem.replace(fronthaul_bps=np.where(np.arange(problem.n_stations) % 4, pico_mbps, macro_mbps) * 1e6)


@pytest.mark.parametrize("strategies", [MAIN_STRATEGIES, ["compression-fixed"]], ids="+".join)
def test_fast_reaches_the_best_known_values(shared, faults, strategies):
    best_known_bps, ratios = defaultdict(dict), defaultdict(list)
    with (shared / "cases" / "reference.csv").open() as file:
        for row in csv.DictReader(file):
            if row["strategy"] in strategies:
                case = row["case"], float(row["macro_mbps"]), float(row["pico_mbps"])
                best_known_bps[case][row["strategy"]] = 1e6 * float(row["best_known_mbps"])
    for case, best_known in best_known_bps.items():
        for strategy, solution in solved_together(reference_case(shared, *case), list(best_known)).items():
            assert faults(vars(solution.problem), vars(solution), strategy) == []
            ratios[strategy].append(solution.problem.weights @ solution.rate_bps / best_known[strategy])
    for strategy in strategies:
        assert min(ratios[strategy]) >= 0.92, strategy
        assert gmean(ratios[strategy]) >= 0.98, strategy


def test_fast_comes_near_the_records_of_the_hard_small_cases(shared):
    folder = shared / "cases" / "hard"
    with (folder / "reference.csv").open() as file:
        ratios = [
            solve(Problem(**np.load(folder / f"{row['case']}.npz")), row["strategy"]).weighted_sum_rate_bps
            / (1e6 * float(row["record_mbps"]))
            for row in csv.DictReader(file)
        ]
    assert min(ratios) >= 0.97


def test_the_reference_band_reaches_its_records(shared):
    records_bps = {"data-sharing": 786.7e6, "compression": 1014.3e6, "hybrid": 1049.1e6}
    for strategy, solution in solved_together(reference_case(shared, "wide-a", 120, 60)).items():
        assert solution.weighted_sum_rate_bps > 0.99 * records_bps[strategy], strategy


def mean_sum_rate(channels, power, noise):
    fields = {"antennas": [channels.shape[2]], "power_w": power, "noise_w": noise, "power_limit": "station"}
    return np.mean([solve(Problem(channel=each, **fields), "full-cooperation").sum_rate_bps for each in channels])


@pytest.mark.parametrize(("power", "target"), [(10.0, 9.79), (100.0, 19.35)])
def test_rayleigh_channels_come_near_branch_and_bound(shared, power, target):
    assert mean_sum_rate(np.load(shared / "real" / "rlsolver" / "channels.npy"), power, 1.0) >= target
