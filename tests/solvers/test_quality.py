"""The README's claims of quality, with the whole budget, on the generated problems from which it has its figures.

Another processor rounds differently, and a search then ends in another local optimum. So each limit is on a mean over
slots, and lies well below what that mean is when the weights change by a few percent.
"""

from functools import cache

import numpy as np
import pytest
from problems import PAPER_SEED, paper_slot, paper_slots
from scipy.stats import gmean
from solver_helpers import MAIN_STRATEGIES, solved_together
from wideband import each_subband_alone

from beamhaul import HexagonalNetwork, solve

pytestmark = pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")

PRESET = "single-antenna"


def values(problems, method="fast", strategies=MAIN_STRATEGIES):
    """The weighted sum rates of each strategy, [problem]."""
    answers = [solved_together(problem, strategies, method) for problem in problems]
    return {name: np.array([each[name].value for each in answers]) for name in strategies}


@cache
def on_the_papers_slots(method):
    """Four drops at each of 40/20, 80/40, 120/60, 160/80 and 240/120 Mbit/s: [capacity, drop]."""
    return {name: each.reshape(5, 4) for name, each in values(paper_slots(PRESET), method).items()}


@pytest.mark.parametrize(("strategy", "least"), [("data-sharing", 1.1), ("compression", 1.14), ("hybrid", 1.21)])
def test_fast_beats_the_published_algorithms(strategy, least):
    """They are about 1.17, 1.21 and 1.27, and with a tenth of the effort 1.04, 1.12 and 1.16."""
    fast, paper = (on_the_papers_slots(method)[strategy] for method in ("fast", "paper"))
    assert gmean(fast / paper, axis=None) > least


@pytest.mark.parametrize("method", ["fast", "paper"])
def test_data_sharing_wins_at_low_capacity_compression_at_high_and_the_hybrid_between(method):
    sharing, compression, hybrid = (on_the_papers_slots(method)[name] for name in MAIN_STRATEGIES)
    assert gmean(sharing[0] / compression[0]) > 1.8
    assert gmean(compression[-1] / sharing[-1]) > 1.3
    assert gmean((hybrid / np.maximum(sharing, compression))[:3], axis=None) > {"fast": 1.04, "paper": 1.02}[method]


def test_thorough_beats_fast():
    problems = [paper_slot(PRESET, "80/40", 0), paper_slot(PRESET, "40/20", 1)]
    fast, thorough = (np.array([*values(problems, method).values()]) for method in ("fast", "thorough"))
    assert gmean(thorough / fast, axis=None) > 1.015


@pytest.mark.parametrize(("twin", "capacity", "least"), [("compression", "40/20", 2.3), ("hybrid", "120/60", 1.1)])
def test_multivariate_compression_beats_independent_compression(twin, capacity, least):
    problems = [paper_slot(PRESET, capacity, drop).replace(quantizer="entropy-coded") for drop in range(4)]
    independent, multivariate = values(problems, strategies=(twin, f"{twin}-multivariate")).values()
    assert gmean(multivariate / independent) > least


def test_subbands_that_share_power_and_fronthaul_beat_each_alone():
    network = HexagonalNetwork(subbands=4, fading="independent")
    problems = [
        paper_slot(PRESET, "120/60", drop).replace(channel=network.problem(seed=PAPER_SEED, drop=drop).channel)
        for drop in range(2)
    ]
    gains = {
        name: gmean(together / [each_subband_alone(problem, name) for problem in problems])
        for name, together in values(problems).items()
    }
    assert gains["data-sharing"] > 1.09
    assert gains["compression"] > 1.2
    assert gains["hybrid"] > 1.2


@pytest.mark.parametrize("strategy", ["compression", "full-cooperation"])
@pytest.mark.parametrize("capacity", ["40/20", "240/120"])
def test_both_goals_are_proven_optimal_for_21_users_of_single_antennas(strategy, capacity):
    problem = HexagonalNetwork(users_per_cell=3).problem(seed=PAPER_SEED, fronthaul=capacity)
    fairest = solve(problem, strategy, goal="max-min")
    cheapest = solve(problem, strategy, goal="min-power", required_bps=fairest.value / 2)
    assert fairest.value > 0
    assert [fairest.bound, cheapest.bound] == pytest.approx([fairest.value, cheapest.value], rel=1e-4)
