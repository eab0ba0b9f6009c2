"""The goals' values and bounds against closed forms and CVXPY."""

import numpy as np
import pytest
from band_helpers import water_filling, wide
from goal_helpers import KINDS, Cones, least_power_in_order, single_antennas
from paper_helpers import rayleigh

from beamhaul import InfeasibleError, Problem, solve
from beamhaul.model.feedback import quantization_order
from beamhaul.solvers.goals import prices

pytestmark = pytest.mark.filterwarnings("ignore::beamhaul.model.signals.validity.RiskWarning")
NEAR = 2e-3


def assert_both_goals_match(problem, strategy):
    cones = Cones(problem, strategy)
    fairest, level = solve(problem, strategy, goal="max-min"), cones.guaranteed_rate()
    assert [fairest.value, fairest.bound] == pytest.approx([level, level], rel=NEAR)
    rates = 0.8 * level * problem.weights
    cheapest, power = solve(problem, strategy, goal="min-power", required_bps=rates), cones.least_power(rates)
    assert [cheapest.value, cheapest.bound] == pytest.approx([power, power], rel=NEAR)
    return level


@pytest.mark.parametrize("strategy", ["full-cooperation", "compression"])
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS * 2)))
def test_value_and_bound_are_those_of_the_cone_program_and_its_edge_parts_met_from_proven_unmet(seed, kind, strategy):
    problem = single_antennas(seed, kind, stations=4)
    edge = assert_both_goals_match(problem, strategy) * problem.weights
    assert (solve(problem, strategy, goal="min-power", required_bps=0.999 * edge).rate_bps >= 0.999 * edge).all()
    with pytest.raises(InfeasibleError, match="this is proven") as caught:
        solve(problem, strategy, goal="min-power", required_bps=1.001 * edge)
    assert [caught.value.share, caught.value.share_bound] == pytest.approx([1 / 1.001] * 2, rel=5e-4)


@pytest.mark.parametrize("strategy", ["data-sharing", "hybrid"])
@pytest.mark.parametrize(
    ("seed", "kind", "stations", "users"),
    [(0, "plain", 2, 3), (1, "alike users", 3, 2), (2, "no fronthaul", 3, 2), (3, "more users", 2, 4)],
)
def test_value_and_bound_are_those_of_the_best_of_all_sets_of_links(seed, kind, stations, users, strategy):
    assert_both_goals_match(single_antennas(seed, kind, stations, users), strategy)


@pytest.mark.parametrize("strategy", ["data-sharing", "hybrid"])
def test_a_station_that_a_user_does_not_hear_may_cancel_its_signal_at_another(strategy):
    assert_both_goals_match(Problem(channel=[[1, 0], [1, 1]], power_w=100, noise_w=1, fronthaul_bps=12), strategy)


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_error_feedback_reaches_the_semidefinite_program_of_its_order(seed, kind):
    problem = single_antennas(seed, kind, stations=4 if kind == "no fronthaul" else 3)

    def least_power(solution, rates):
        order = [each for each in quantization_order(solution.error_feedback) if problem.fronthaul_bps[each]]
        return least_power_in_order(problem, rates, order)

    fairest = solve(problem, "compression-multivariate", goal="max-min")
    edge = fairest.value * problem.weights
    assert least_power(fairest, (1 - NEAR) * edge) < least_power(fairest, (1 + NEAR) * edge) == np.inf
    cheapest = solve(problem, "compression-multivariate", goal="min-power", required_bps=0.8 * edge)
    assert cheapest.value == pytest.approx(least_power(cheapest, 0.8 * edge), rel=NEAR)


@pytest.mark.parametrize(
    ("strategy", "rate", "power"),
    [("full-cooperation", 8, 3), ("data-sharing", 4, 3), ("compression", np.log2(256 / (1 + 255 / 16)), 4)],
)
def test_one_link_has_its_closed_forms(strategy, rate, power):
    link = Problem(channel=[[1j]], power_w=255, noise_w=1, fronthaul_bps=4)
    assert solve(link, strategy, goal="max-min").value == pytest.approx(rate)
    assert solve(link, strategy, goal="min-power", required_bps=2).value == pytest.approx(power)


def test_one_user_fills_its_subbands_and_streams_like_water():
    problem = wide(users=1, receive=2, antennas=(3,), streams=2, power_limit="station", fronthaul_bps=np.inf)
    gains = np.linalg.svd(problem.channel[:, 0], compute_uv=False).ravel() ** 2 * 3 / problem.noise_w[0]
    rate = water_filling(gains / 10 ** (problem.snr_gap_db / 10), problem.power_w[0]) / 3
    fairest = solve(problem.replace(weights=1), "full-cooperation", goal="max-min")
    assert [fairest.value, fairest.bound] == pytest.approx([rate, rate], rel=NEAR)
    cheapest = solve(problem.replace(power_w=9 * problem.power_w), "hybrid", goal="min-power", required_bps=rate)
    assert [cheapest.value, cheapest.bound] == pytest.approx([problem.power_w[0]] * 2, rel=NEAR)


def test_users_on_one_antenna_part_onto_their_own_subbands():
    problem = Problem(channel=np.ones((2, 2, 1, 1)), power_w=255, noise_w=1)
    assert solve(problem, "full-cooperation", goal="max-min").value == pytest.approx(4, rel=NEAR)


def test_the_order_of_users_their_phases_and_the_units_change_nothing():
    problem, order = single_antennas(5, stations=4), [2, 0, 1]
    other = problem.replace(
        channel=problem.channel[order] * np.exp(1j * np.arange(4)) * 1e-4,
        noise_w=problem.noise_w[order] * 1e-11,
        power_w=problem.power_w * 1e-3,
        weights=problem.weights[order],
        bandwidth_hz=1e7,
        fronthaul_bps=problem.fronthaul_bps * 1e7,
    )
    level = solve(problem, "compression", goal="max-min").value
    assert solve(other, "compression", goal="max-min").value == pytest.approx(level * 1e7)
    power = solve(problem, "compression", goal="min-power", required_bps=level / 2).value
    assert solve(other, "compression", goal="min-power", required_bps=level * 5e6).value == pytest.approx(power * 1e-3)


@pytest.mark.parametrize("seed", [4, 21])
def test_rates_that_the_sum_rate_delivers_on_subbands_are_found(seed):
    """Which antenna quantizes on which subband is a choice that no slope leads to."""
    problem = Problem(
        channel=rayleigh(seed, 2, 2, 1, 2), antennas=[2], power_w=30, noise_w=1, fronthaul_bps=6, snr_gap_db=3
    )
    required = 0.95 * solve(problem, "compression").rate_bps
    assert (solve(problem, "compression", goal="min-power", required_bps=required).rate_bps >= required).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_curvature_that_rounding_has_made_negative_costs_a_step_and_no_more(monkeypatch):
    problem, curve, factors = single_antennas(0, stations=4), prices.curve, iter([-1e6])
    level = solve(problem, "compression", goal="max-min").value

    def spoilt(system):
        curve(system)
        system.curvature[:] *= next(factors, 1)

    monkeypatch.setattr(prices, "curve", spoilt)
    assert solve(problem, "compression", goal="max-min").value == pytest.approx(level, rel=1e-5)
    assert not list(factors)
