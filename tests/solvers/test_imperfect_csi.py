"""Under a channel error and partial CSI, answers are planned and chosen for what the true channel will give."""

import pickle

import numpy as np
import pytest
from paper_helpers import rayleigh
from scipy.special import exp1
from solver_helpers import awkward_problem

from beamhaul import HexagonalNetwork, Problem, Solution, compare, solve
from beamhaul.model.csi import ChannelError, Estimate, estimated, on_true_channel, with_partial_csi
from beamhaul.model.goals import goal_named
from beamhaul.model.posterior import Sample
from beamhaul.model.randomness import gaussian, posterior_rng
from beamhaul.model.strategies import ANY_FEEDBACK, ANY_MIX, strategy_named

pytestmark = [
    pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"),
    pytest.mark.usefixtures("short_search"),
]

NETWORK = HexagonalNetwork(users_per_cell=5, user_antennas=2)
FAMILY = ANY_FEEDBACK.lineage


def estimate_of(problem, error="-15 dB", seed=0):
    return estimated(problem, ChannelError.parse(error), np.random.default_rng(seed))


def assert_none_is_behind_its_parents(values):
    """values: for each strategy, [slot]."""
    for name in values:
        if parents := strategy_named(name).parents:
            ratio = values[name] / np.max([values[parent] for parent in parents], axis=0)
            assert ratio.mean() >= 0.99, name
            assert ratio.min() >= 0.93, name


def test_a_link_without_an_estimate_has_the_ergodic_rate_of_rayleigh_fading():
    """Only the error is drawn. The problem's own unknown gain stays noise, and halves the SNR of 20."""
    problem = Problem(channel=np.zeros((64, 1, 1, 1)), power_w=10, noise_w=1, unknown_gain=2 + 0.1)
    beams = np.full((64, 1, 1), np.sqrt(10 / 64))
    sample = Sample(Solution(Estimate(problem, np.array([[2.0]])), beams), goal_named("weighted-sum-rate"), seed=0)
    assert sample.values.mean() == pytest.approx(np.exp(0.1) * exp1(0.1) / np.log(2), rel=0.03)


@pytest.mark.parametrize(
    ("strategy", "goal"), [("hybrid-multivariate", "weighted-sum-rate"), ("data-sharing", "max-min")]
)
def test_a_draw_is_scored_as_the_true_channel_would_be(strategy, goal):
    channel = rayleigh(0, 2 * 3, 2, 4).reshape(2, 3, 2, 4)
    limits = {"antennas": 2, "power_w": 100, "noise_w": 1, "fronthaul_bps": [7, 9], "weights": [1, 2, 1.5]}
    truth = Problem(channel=channel, streams=1 + (goal != "max-min"), unknown_gain=0.01, **limits)
    estimate = estimate_of(truth, "-10 dB")
    solution = solve(estimate, strategy, goal=goal)
    values = Sample(solution, goal_named(goal), seed=5).values
    errors = np.array([[gaussian(posterior_rng(5, f, k), (len(values), 2, 4)) for k in range(3)] for f in range(2)])
    errors *= np.sqrt(estimate.error_gain.T.repeat(2, axis=1))[:, None, None, :]
    for draw in range(5):
        drawn = truth.replace(channel=estimate.channel + errors[:, :, draw])
        assert values[draw] == pytest.approx(on_true_channel(solution, drawn).value, rel=1e-5)


def test_under_a_channel_error_the_hybrid_is_not_behind_its_parents():
    problems = [NETWORK.problem(seed=seed, fronthaul=each) for seed, each in enumerate(["120/60", "240/120"])]
    assert_none_is_behind_its_parents(
        {name: np.array([solve(p, name, channel_error="-15 dB").value for p in problems]) for name in ANY_MIX.lineage}
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"strategies": FAMILY, "weights": "fixed", "known_stations": 3},
        {"strategies": FAMILY, "weights": "fixed", "known_stations": 14, "channel_error": "-15 dB"},
        # In the first slot from cold, all strategies have the same weights.
        {"strategies": ANY_MIX.lineage, "fairness": "from-cold", "channel_error": "-15 dB"},
    ],
)
def test_no_strategy_of_a_study_is_behind_its_parents(settings):
    results = compare(NETWORK, fronthaul=["120/60", "240/120"], slots=1, workers=1, **settings)
    assert results["failed_slots"].sum() == 0
    sums = results["rate_bps"].sum("user").values
    assert_none_is_behind_its_parents(dict(zip(settings["strategies"], sums, strict=True)))


def test_shared_links_leave_room_for_the_rates_that_the_true_channel_gives():
    truth = NETWORK.problem(seed=2, fronthaul="160/80")
    estimate = estimate_of(truth)
    fitted, as_noise = (on_true_channel(solve(p, "data-sharing"), truth) for p in (estimate, estimate.discounted(1)))
    assert fitted.value > 1.1 * as_noise.value


def test_an_unknown_gain_of_the_users_own_is_noise_under_which_the_order_holds_exactly():
    problem = estimate_of(NETWORK.problem(fronthaul="240/120"))
    problem = problem.replace(unknown_gain=problem.unknown_gain)
    assert type(problem) is Problem
    assert solve(problem, "hybrid").value >= solve(problem, "compression").value


def test_an_estimate_keeps_its_error_through_changes_and_between_processes():
    truth = NETWORK.problem().replace(unknown_gain=1e-15)
    estimate = estimate_of(with_partial_csi(truth, 3))
    copy = pickle.loads(pickle.dumps(estimate.replace(weights=2)))
    assert (copy.weights == 2).all()
    assert copy.error_gain == pytest.approx(estimate.unknown_gain - 1e-15, rel=1e-6, abs=1e-21)


@pytest.mark.parametrize(("seed", "strategy"), [(0, "hybrid"), (1, "compression-fixed"), (2, "no-cooperation")])
def test_answers_are_feasible_and_repeatable_with_dead_links_and_a_start(seed, strategy, faults):
    problem = awkward_problem(seed)
    start = solve(problem, "data-sharing")
    one, other = (solve(problem, strategy, channel_error="-10 dB", seed=seed, start=start) for _ in range(2))
    assert faults(vars(problem), vars(one), strategy) == []
    assert np.array_equal(one.beamformers, other.beamformers)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("goal", ["weighted-sum-rate", "max-min"])
def test_without_fronthaul_nobody_is_served(goal):
    problem = Problem(channel=[[1, 0.5], [0.5, 1]], power_w=10, noise_w=1, fronthaul_bps=0)
    assert solve(problem, "hybrid", goal=goal, channel_error="-10 dB").sum_rate_bps == 0
