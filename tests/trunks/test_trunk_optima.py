"""Answers with trunks are feasible, and agree with the problems without trunks that bound them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as draw
from paper_helpers import rayleigh
from pytest import approx  # noqa: PT013
from solver_helpers import MAIN_STRATEGIES, awkward_problem, seeds, solved_together, weighted_slot
from trunk_helpers import arrays_of, awkward_trunks, merged, two_cells

from beamhaul import STRATEGIES, InfeasibleError, Problem, solve

pytestmark = pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")


def values(problem):
    return np.array([each.value for each in solved_together(problem).values()])


@pytest.mark.usefixtures("short_search")
@settings(max_examples=60)
@given(seeds, draw.sampled_from(STRATEGIES), draw.sampled_from([1, 1, 2]), draw.sampled_from([1, 2]))
def test_every_answer_is_feasible_and_within_its_bound(faults, seed, strategy, subbands, streams):
    problem = awkward_trunks(seed, streams=streams)
    problem = problem.replace(channel=problem.channel * rayleigh(seed, subbands, *problem.channel.shape))
    solution = solve(problem, strategy)
    assert faults(*arrays_of(problem, solution), strategy) == []
    assert solution.value <= solution.bound


@pytest.mark.usefixtures("short_search")
@settings(max_examples=12)
@given(seeds, draw.sampled_from([name for name in STRATEGIES if not name.endswith("cooperation")]))
def test_every_answer_of_the_other_goals_is_feasible_and_within_its_bound(faults, seed, strategy):
    problem = awkward_trunks(seed)
    fairest = solve(problem, strategy, goal="max-min")
    assert faults(*arrays_of(problem, fairest), strategy) == []
    assert fairest.value <= fairest.bound
    if fairest.value > 0:
        required = fairest.value * problem.weights / 2
        cheapest = solve(problem, strategy, goal="min-power", required_bps=required, start=fairest)
        assert faults(*arrays_of(problem, cheapest), strategy) == []
        assert cheapest.value >= cheapest.bound


@pytest.mark.usefixtures("short_search")
@settings(max_examples=10)
@given(seeds, draw.booleans())
def test_a_trunk_for_each_station_is_a_link_of_its_own(seed, multicast):
    star = awkward_problem(seed, quantizer="uniform")
    trunks = {"trunk_stations": np.eye(star.n_stations), "trunk_bps": star.fronthaul_bps, "multicast": multicast}
    own, shared = (solve(each, "hybrid") for each in (star, star.replace(fronthaul_bps=np.inf, **trunks)))
    assert shared.value == approx(own.value, rel=1e-6)
    assert shared.trunk_used_bps == approx(own.fronthaul_used_bps, rel=1e-4)
    assert shared.trunk_price == approx(own.fronthaul_price, abs=1e-4, nan_ok=True)


@pytest.mark.parametrize("seed", range(4))
def test_stations_behind_a_multicast_trunk_are_one_station(seed):
    cells = two_cells(seed, capacity=4.0 * (1 + seed))
    assert values(cells) == approx(values(merged(cells)), rel=0.005)
    assert values(cells.replace(fronthaul_bps=cells.trunk_bps[0])) == approx(values(cells), rel=1e-9)


@pytest.mark.parametrize("strategy", MAIN_STRATEGIES)
def test_they_are_one_station_for_the_other_goals_too(strategy):
    cells = two_cells(1, users=3)
    fairest, expected = (solve(each, strategy, goal="max-min").value for each in (cells, merged(cells)))
    assert fairest == approx(expected, rel=0.005)
    goal = {"goal": "min-power", "required_bps": 0.7 * fairest * cells.weights}
    assert solve(cells, strategy, **goal).value == approx(solve(merged(cells), strategy, **goal).value, rel=0.005)


@pytest.mark.parametrize("seed", range(5))
def test_multicast_is_not_below_unicast_nor_that_below_any_split(seed):
    random = np.random.default_rng(seed)
    cells = two_cells(seed, capacity=random.uniform(4, 16), fronthaul_bps=random.choice([4, 8, np.inf], 4))
    unicast = values(cells.replace(multicast=False))
    assert (values(cells) >= 0.99 * unicast).all()
    for part in 0.0, 0.3, 0.5:
        split = np.minimum(cells.fronthaul_bps, cells.trunk_bps[0] * np.array([part, 1 - part, 1 - part, part]))
        assert (unicast >= 0.99 * values(cells.replace(fronthaul_bps=split, trunk_stations=None))).all()


def test_on_the_papers_network_a_cells_trunk_beats_its_split_and_multicast_helps_data_sharing():
    star = weighted_slot("80/40 Mbps")
    unicast = star.replace(fronthaul_bps=np.inf, trunk_stations=np.eye(7).repeat(4, axis=1), trunk_bps=200e6)
    split, shared, multicast = map(values, (star, unicast, unicast.replace(multicast=True)))
    assert (shared > 1.03 * split).all()
    assert multicast[0] > 1.03 * shared[0]
    assert multicast[1] == approx(shared[1])


@pytest.mark.parametrize("strategy", MAIN_STRATEGIES)
@pytest.mark.parametrize("multicast", [False, True])
@pytest.mark.parametrize("own", [np.inf, 8.0])
def test_a_trunks_price_lies_between_the_slopes_to_either_side(strategy, multicast, own):
    """A slope needs one optimum on both sides. With tight links of their own, several are within 0.4 % of the best."""
    problem, step = two_cells(2, capacity=np.array([9.0, 6.0]), multicast=multicast, fronthaul_bps=own), 0.05
    solution = max((solve(problem, strategy, seed=seed) for seed in range(4)), key=lambda each: each.value)
    assert solution.trunk_price.max() > 0.05
    for trunk, price in enumerate(solution.trunk_price):
        less, more = (
            solve(problem.replace(trunk_bps=problem.trunk_bps + change * np.eye(2)[trunk]), strategy, start=solution)
            for change in (-step, step)
        )
        assert (more.value - solution.value) / step - 0.02 <= price <= (solution.value - less.value) / step + 0.02


def test_a_trunk_gives_its_bits_to_the_stations_that_are_heard():
    """Reverse water-filling: the weak station gets none, and the other log₂((1 + ρ) / (1 + ρ 2^−C)) with ρ = 100."""
    problem = Problem(channel=[[1.0, 0.01]], power_w=100.0, noise_w=1.0, trunk_stations=[1, 1], trunk_bps=4.0)
    solution = solve(problem, "compression")
    assert solution.bits_per_sample == approx([4, 0])
    assert solution.value == approx(3.800230, rel=1e-5)


def test_rates_that_cannot_be_met_name_the_trunk():
    with pytest.raises(InfeasibleError, match=r"this is proven.*stations 0, 1, 2 and 3 behind trunks 0 and 1 cannot"):
        solve(two_cells(0, capacity=1.0), "data-sharing", goal="min-power", required_bps=1.0)


def test_an_answer_for_an_estimate_fits_the_trunks_on_the_true_channel(faults):
    problem = two_cells(3, multicast=[False, True])
    for goal in "weighted-sum-rate", "max-min":
        solution = solve(problem, "data-sharing", goal=goal, channel_error="-10 dB")
        assert faults(*arrays_of(problem, solution), "data-sharing") == []
        assert solution.trunk_used_bps.max() > 2
