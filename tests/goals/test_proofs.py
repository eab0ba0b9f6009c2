"""What holds of every answer, on awkward problems: it is feasible, meets its rates, and passes no bound."""

import numpy as np
import pytest
from band_helpers import awkward_band, water_filling
from goal_helpers import single_antennas
from paper_helpers import rayleigh
from solver_helpers import awkward_problem

from beamhaul import STRATEGIES, BeamhaulWarning, InfeasibleError, Problem, Solution, solve, sweep

pytestmark = [pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"), pytest.mark.usefixtures("short_search")]


@pytest.fixture(autouse=True)
def _short_searches(monkeypatch):
    monkeypatch.setattr("beamhaul.solvers.goals.search._LOCAL_TRIALS", 20)
    monkeypatch.setattr("beamhaul.solvers.goals.search._FAILED_PERTURBATIONS", 1)
    monkeypatch.setattr("beamhaul.solvers.goals.weighing.ROUNDS", 2)


def check_bounds(problem, strategy, faults):
    """The answers of all goals are witnesses against each other's bounds."""
    heaviest, fairest = solve(problem, strategy), solve(problem, strategy, goal="max-min")
    answers = [heaviest, fairest]
    if fairest.value > 0:
        rates = 0.7 * fairest.value * problem.weights
        answers.append(solve(problem, strategy, goal="min-power", required_bps=rates))
        assert (answers[-1].rate_bps >= rates).all()
        assert answers[-1].bound <= answers[-1].value <= fairest.station_power_w.sum() * 1.001
    for answer in answers:
        assert faults(vars(problem), vars(answer), strategy) == []
        assert answer.weighted_sum_rate_bps <= heaviest.bound
        assert (answer.rate_bps >= fairest.bound * problem.weights).sum() < problem.n_users or not fairest.bound
    assert fairest.value <= fairest.bound
    if heaviest.rate_bps.any():
        assert solve(problem.replace(weights=heaviest.rate_bps), strategy, goal="max-min").bound >= 1 - 1e-6


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("make", [awkward_problem, awkward_band])
def test_no_answer_for_any_goal_passes_a_bound(make, strategy, faults):
    check_bounds(make(STRATEGIES.index(strategy)), strategy, faults)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_no_method_passes_a_bound_with_single_antennas(strategy):
    problem = single_antennas(STRATEGIES.index(strategy))
    for method in ("fast", "thorough", "paper"):
        witness = solve(problem, strategy, method)
        assert witness.value <= witness.bound
        assert solve(problem.replace(weights=witness.rate_bps), strategy, goal="max-min").bound >= 1 - 1e-6
        cheapest = solve(problem, strategy, goal="min-power", required_bps=witness.rate_bps * 0.999, start=witness)
        assert cheapest.bound <= cheapest.value <= witness.station_power_w.sum()
    fast, thorough = (solve(problem, strategy, method, goal="max-min") for method in ("fast", "thorough"))
    assert fast.value <= thorough.value <= min(fast.bound, thorough.bound)


def test_the_bound_on_the_sum_rate_is_the_capacity_where_that_is_known():
    channel = rayleigh(0, 1, 2, 3)
    one_user = Problem(channel=channel, antennas=[3], power_limit="station", power_w=5, noise_w=1, streams=2)
    capacity = water_filling(np.linalg.svd(channel[0], compute_uv=False) ** 2, 5)
    assert capacity <= solve(one_user, "full-cooperation").bound <= 1.002 * capacity
    one_antenna = Problem(channel=[[1], [0.5], [2]], power_w=3.75, noise_w=1)
    assert 4 <= solve(one_antenna, "full-cooperation").bound <= 4.01
    cut = Problem(channel=rayleigh(1, 3, 2), power_w=1e6, noise_w=1, fronthaul_bps=[1, 2], weights=[1, 3, 2])
    assert solve(cut, "hybrid").bound == pytest.approx(9)


def test_a_sweep_keeps_the_order_of_strategies_and_capacities():
    problem, names = single_antennas(7, "more users"), ["data-sharing", "compression", "hybrid", "full-cooperation"]
    curves = sweep(problem, names, [2, 6, 4], goal="max-min")
    levels = np.array([[each.value for each in curves[name]] for name in names])[:, [0, 2, 1]]
    assert (np.diff(levels) >= 0).all()
    assert (levels[:2] <= levels[2]).all()
    assert (levels[2] <= levels[3]).all()
    curves = sweep(problem, names, [2, 4], goal="min-power", required_bps=levels.min() / 2)
    powers = np.array([[each.value for each in curves[name]] for name in names])
    assert (np.diff(powers) <= 0).all()
    assert (np.diff(powers[1:], axis=0) <= 0).all()
    with pytest.raises(InfeasibleError, match="At capacity 1 of the list"):
        sweep(problem, "compression", [4, 0.01], goal="min-power", required_bps=levels.min() / 2)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_user_without_a_channel_is_named_and_the_others_are_served(strategy):
    whole = single_antennas(1)
    problem = whole.replace(channel=whole.channel * np.array([1, 0, 1])[:, None, None])
    with pytest.warns(BeamhaulWarning, match="Nothing reaches user 1"):
        fairest = solve(problem, strategy, goal="max-min")
    assert fairest.value == fairest.bound == 0 < fairest.rate_bps[[0, 2]].min()
    with pytest.raises(InfeasibleError, match=r"proven.*The other users can get 100 %.*user 1") as caught:
        solve(problem, strategy, goal="min-power", required_bps=0.1)
    assert (caught.value.proven, caught.value.share, caught.value.users) == (True, 0, (1,))
    assert solve(problem, strategy, goal="min-power", required_bps=[0.1, 0, 0.1]).value > 0
    assert solve(problem, strategy, goal="min-power", required_bps=0).value == 0


def test_a_solution_that_misses_a_required_rate_cannot_be_built():
    link = Problem(channel=[[1]], power_w=3, noise_w=1)
    assert Solution(link, [[3**0.5]], goal="min-power", required_bps=2).value == pytest.approx(3)
    with pytest.raises(ValueError, match=r"user 0 gets 1 bit/s, but requires 2"):
        Solution(link, [[1]], goal="min-power", required_bps=2)
