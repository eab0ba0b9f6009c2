"""`fast` on input that breaks naive code, and its invariances."""

import numpy as np
import pytest
import threadpoolctl
from paper_helpers import rayleigh, small_problem
from pytest import approx  # noqa: PT013

from beamhaul import STRATEGIES, InputError, PaperSettings, solve, sweep

pytestmark = [
    pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning", "error::RuntimeWarning"),
    pytest.mark.usefixtures("short_search"),
]
every_strategy = pytest.mark.parametrize("strategy", STRATEGIES)


@every_strategy
@pytest.mark.parametrize("seed", range(3))
def test_units_change_nothing(strategy, seed):
    problem = small_problem(seed, antennas=(4, 2, 1), users=6, user_antennas=1 + seed % 2)
    physical = problem.replace(
        channel=problem.channel * 1e-7,
        power_w=problem.power_w * 10,
        noise_w=problem.noise_w * 1e-13,
        bandwidth_hz=1e7,
        fronthaul_bps=problem.fronthaul_bps * 1e7,
        weights=problem.weights * 1e-6,
    )
    assert solve(physical, strategy).rate_bps / 1e7 == approx(solve(problem, strategy).rate_bps, rel=1e-6, abs=1e-6)


@every_strategy
def test_phases_and_the_order_of_users_change_nothing(strategy):
    problem, order = small_problem(1, users=5), [3, 0, 4, 1, 2]
    phases = np.exp(1j * np.arange(5))[:, None, None] * np.exp(2j * np.arange(4))
    turned = problem.replace(
        channel=(problem.channel * phases)[order], noise_w=problem.noise_w[order], weights=problem.weights[order]
    )
    expected = solve(problem, strategy).weighted_sum_rate_bps
    assert solve(turned, strategy).weighted_sum_rate_bps == approx(expected, rel=1e-4)


@every_strategy
def test_users_120_db_apart_do_no_worse_than_the_strongest_alone(strategy):
    channel = rayleigh(1, 3, 4) * np.array([[1e5], [1e2], [0.1]])
    problem = small_problem(channel=channel, power_w=1.0, weights=1.0, fronthaul_bps=[60.0, 30.0, 30.0])
    alone = solve(problem.replace(weights=[1, 0, 0]), strategy).sum_rate_bps
    assert solve(problem, strategy).sum_rate_bps >= alone * (1 - 1e-6) > 15


@every_strategy
def test_a_user_or_station_without_a_channel_is_as_if_absent(strategy):
    problem = small_problem(2)
    padded = problem.replace(
        channel=np.pad(problem.channel, ((0, 1), (0, 0), (0, 2))),
        antennas=[*problem.antennas, 2],
        power_w=[*problem.power_w, 5.0],
        fronthaul_bps=[*problem.fronthaul_bps, 3.0],
        noise_w=[*problem.noise_w, 1.0],
        weights=[*problem.weights, 9.0],
        allowed=True,
        unknown_gain=0.0,
    )
    assert solve(padded, strategy).rate_bps == approx([*solve(problem, strategy).rate_bps, 0], rel=1e-6, abs=1e-9)


@every_strategy
def test_of_two_users_with_one_channel_the_heavier_is_served(strategy):
    problem = small_problem(channel=np.tile(rayleigh(0, 1, 4), (2, 1)), users=2, noise_w=1.0, weights=[1.0, 1.2])
    # A link that capped the heavier user's data would leave room in the air for the other.
    rates = solve(problem.replace(fronthaul_bps=12.0), strategy).rate_bps
    assert rates[1] > 1
    assert rates[0] == approx(0, abs=1e-3)


@every_strategy
@pytest.mark.parametrize("weights", [[0, 1, 1], [0, 0, 0], [1e-9, 1, 1e-9]])
def test_a_user_without_weight_gets_nothing(strategy, weights):
    solution = solve(small_problem(weights=weights), strategy)
    assert not solution.beamformers[:, np.array(weights) == 0].any()
    assert (solution.rate_bps[1] > 0) == (weights[1] > 0)


@pytest.mark.parametrize("strategy", ["data-sharing", "compression", "compression-fixed", "hybrid"])
def test_a_station_without_fronthaul_is_silent_and_one_without_a_limit_adds_no_noise(strategy):
    solution = solve(small_problem(fronthaul_bps=[np.inf, 0, 4]), strategy)
    assert solution.station_power_w[1] == 0
    assert solution.station_power_w[0] > 0
    assert not solution.quantization_noise_w[:2].any()


def test_unknown_links_count_as_interference():
    problem = small_problem(antennas=(1, 1), users=2, channel=np.eye(2), noise_w=1.0, weights=[1.0, 0.5])
    assert solve(problem, "full-cooperation").rate_bps.all()
    deafening = problem.replace(unknown_gain=[[0, 10], [10, 0]], allowed=np.eye(2))
    assert solve(deafening, "full-cooperation").station_power_w == approx([problem.power_w[0], 0], abs=1e-3)


def test_the_callers_threads_are_left_as_they_were():
    solve(small_problem(), "compression")
    with threadpoolctl.threadpool_limits(2, user_api="blas"):
        before = threadpoolctl.threadpool_info()
        solve(small_problem(), "hybrid")
        assert threadpoolctl.threadpool_info() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"strategy": "hybird"}, "Did you mean 'hybrid'"),
        ({"method": "quick"}, "Choose from: paper, fast, thorough"),
        ({"start": "zf"}, "Unknown start"),
        ({"start": "matched-filter"}, "Choose method 'paper'"),
        ({"settings": PaperSettings(tau=1e-3)}, "Choose method 'paper'"),
        ({"settings": {"tau": 1e-3}}, "Give a beamhaul.PaperSettings"),
        ({"seed": -1}, "whole number"),
        ({"problem": "slot.npz"}, "Give a beamhaul.Problem"),
    ],
)
def test_a_wrong_argument_gets_its_remedy(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(**{"problem": small_problem(), "strategy": "hybrid"} | arguments)


def test_a_start_from_another_network_is_refused():
    with pytest.raises(InputError, match="same users, stations and antennas"):
        solve(small_problem(users=4), "compression", start=solve(small_problem(), "compression"))


def test_a_sweep_needs_a_list_of_capacities():
    with pytest.raises(InputError, match="Give a list of capacities"):
        sweep(small_problem(), "compression", 4.0)
