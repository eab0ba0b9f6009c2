"""The multivariate strategies against their original formulation, CVXPY, published values and their parents."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from band_helpers import awkward_band
from hypothesis import given, settings
from hypothesis import strategies as draw
from paper_helpers import rayleigh
from pytest import approx  # noqa: PT013
from search_helpers import FEEDBACK, SERVED, noise_ratio, random_point
from solver_helpers import awkward_problem, seeds, weighted_slot
from study_helpers import small_study

from beamhaul import Problem, compare, solve, sweep
from beamhaul.solvers.search import feedback

pytestmark = [pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning", "error::RuntimeWarning")]

COMPRESSION, HYBRID = FEEDBACK
THREE_STATIONS = 0.5 + 0.5 * np.eye(3)


def value(solution):
    return solution.weighted_sum_rate_bps


@settings(max_examples=12)
@pytest.mark.usefixtures("short_search")
@given(seeds, draw.booleans(), draw.booleans())
def test_each_is_feasible_and_never_below_its_parents(faults, seed, has_subbands, has_start):
    problem = awkward_band(seed) if has_subbands else awkward_problem(seed)
    start = solve(problem.replace(weights=problem.weights[::-1]), "compression") if has_start else None
    found = {name: solve(problem, name, start=start) for name in ("compression", "hybrid", *FEEDBACK)}
    assert value(found[COMPRESSION]) >= value(found["compression"])
    assert value(found[HYBRID]) >= max(value(found[COMPRESSION]), value(found["hybrid"]))
    assert [faults(vars(problem), vars(found[name]), name) for name in FEEDBACK] == [[], []]


@settings(max_examples=10)
@pytest.mark.usefixtures("short_search")
@given(seeds)
def test_the_covariance_meets_the_constraint_of_every_set_of_stations(seed):
    """Those of Park, Simeone, Sahin and Shamai: Σ log(P_i + Q_ii) − log det Q ≤ Σ C_i."""
    capacity = np.random.default_rng(seed).uniform(1, 6, 5)
    problem = Problem(channel=rayleigh(seed, 3, 5), power_w=300, noise_w=1, fronthaul_bps=capacity)
    solution = solve(problem, COMPRESSION)
    covariance = solution.error_feedback * solution.quantization_noise_w @ solution.error_feedback.conj().T
    sent = (np.abs(solution.beamformers) ** 2).sum(axis=1) + covariance.diagonal().real
    assert not np.allclose(covariance, np.diag(covariance.diagonal()))
    for stations in (list(each) for size in range(1, 6) for each in combinations(np.flatnonzero(sent), size)):
        block = covariance[np.ix_(stations, stations)]
        needed = np.log2(sent[stations]).sum() - np.log2(np.linalg.det(block).real)
        assert needed <= capacity[stations].sum() + 1e-6
    assert needed == approx(capacity[stations].sum(), abs=1e-6)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("strategy", FEEDBACK)
@pytest.mark.parametrize("seed", range(2))
def test_for_fixed_receivers_and_order_the_step_has_the_least_priced_power_that_cvxpy_finds(strategy, seed):
    ascent = random_point(seed, strategy, receive=2)
    scaled, point, downlink, ratio = ascent.scaled, ascent.point, ascent.downlink, noise_ratio(ascent)
    rows, prices = np.einsum("ka,kai->ki", point.combiner, scaled.channel), point.power_price[scaled.limit_of]
    shared, live = point.shared[:SERVED, scaled.station_of], point.order[point.bits[point.order] > 0]
    used = [np.eye(len(ratio))[each | (point.bits > 0)] for each in shared]
    parts = [cp.Variable((len(each),) * 2, hermitian=True) for each in used]
    beams = [each.T @ part @ each for each, part in zip(used, parts, strict=True)]
    noise, placed = cp.Variable((len(live),) * 2, hermitian=True), np.eye(len(ratio))[live]
    total = sum(beams) + placed.T @ noise @ placed
    constraints = [part >> 0 for part in parts]
    for k in range(SERVED):
        own, heard = (cp.real(rows[k] @ each @ rows[k].conj()) for each in (beams[k], total))
        constraints.append(own >= downlink.signal[k] / downlink.interference[k] * (1 + heard - own))
    for place, i in enumerate(live):
        # Given the errors of those that are quantized before it, its own is κ / (1 + κ) of what its link carries.
        carried = cp.real(noise[place, place] + sum(beams[k][i, i] for k in np.flatnonzero(~shared[:, i])))
        corner = np.diag(np.eye(len(live) - place)[0]) * ratio[i] / (1 + ratio[i])
        constraints.append(noise[place:, place:] - carried * corner >> 0)
    least = cp.Problem(cp.Minimize(prices @ cp.real(cp.diag(total))), constraints).solve(solver=cp.CLARABEL)
    assert point.power_price @ downlink.sent == approx(least, rel=1e-4)


@given(seeds, draw.sampled_from(FEEDBACK))
def test_a_new_order_never_lowers_the_lagrangian_at_the_present_beams(seed, strategy):
    ascent = random_point(seed, strategy)
    _, point, uplink, downlink = ascent.state
    ports = uplink.antenna_of[: uplink.ports].copy()
    caused = downlink.noise_caused[: len(ports), :SERVED] @ downlink.signal[:SERVED]
    before = caused @ uplink.pivot[: len(ports)]
    feedback.reorder(point, uplink, downlink, ascent.factorisation)
    ascent.aim()
    assert caused @ uplink.pivot[uplink.port_of[ports]] <= before * (1 + 1e-9)
    assert sorted(point.order) == list(range(len(point.bits)))


def test_the_order_pays_on_the_paper_s_network(monkeypatch):
    problems = [weighted_slot("80/40 Mbps", seed, 0.3) for seed in range(4)]
    chosen = sum(value(solve(problem, COMPRESSION)) for problem in problems)
    monkeypatch.setattr(feedback, "reorder", lambda *_: None)
    assert chosen > 1.03 * sum(value(solve(problem, COMPRESSION)) for problem in problems)


@given(seeds)
def test_the_turn_of_the_feedback_is_exact_for_the_first_error_that_can_turn(seed):
    """No earlier loading changes with it but that of the first antenna, which is made 0 here."""
    ascent = random_point(seed, COMPRESSION)
    (network, point, uplink, downlink), first = ascent.state, ascent.point.order[0]
    network.capacity[network.station_of[first]], point.bits[first] = np.inf, np.inf
    ascent.aim()
    power = point.uplink_power[0]
    feedback.foresee_turns(network, uplink, downlink, SERVED)
    foreseen = uplink.pivot[1] - power * uplink.error_gain[1, 0]
    point.uplink_power[0] = 0
    ascent.aim()
    assert uplink.pivot[1] == approx(foreseen, rel=1e-7)


@pytest.mark.parametrize(
    ("capacity", "one_order", "published"),
    [(2, 5.4664, 5.53033), (3, 6.8935, 6.89353), (4, 8.8071, 8.99754), (6, 12.4785, 12.79928)],
)
def test_three_stations_reach_a_corner_and_on_three_subbands_the_values_found_with_cvx(capacity, one_order, published):
    """The published values are from jschenxiaoyu/fronthaul-constrained-problem."""
    problem = Problem(channel=THREE_STATIONS, power_w=100, noise_w=1, fronthaul_bps=capacity)
    assert solve(problem, COMPRESSION).sum_rate_bps >= one_order - 5e-5
    subbands = problem.replace(channel=[THREE_STATIONS[:, None]] * 3)
    assert solve(subbands, COMPRESSION).sum_rate_bps >= published * (1 - 3e-3)


def test_a_station_with_unlimited_fronthaul_and_power_cancels_all_noise():
    problem = Problem(channel=[[1, 1e-3]], power_w=[100, 1e9], noise_w=1, fronthaul_bps=[1, np.inf])
    solution = solve(problem, COMPRESSION)
    assert abs(problem.channel[0, 0] @ solution.error_feedback[:, 0]) < 0.05
    assert value(solution) > value(solve(problem, "compression"))


def test_the_published_method_adds_feedback_to_its_own_users_and_says_so():
    problem = weighted_slot("80/40 Mbps")
    plain, fed = (solve(problem, name, "paper") for name in ("compression", COMPRESSION))
    assert value(fed) > 1.1 * value(plain)
    assert not fed.rate_bps[plain.rate_bps == 0].any()
    assert "the paper has no error feedback" in fed.status.message


@pytest.mark.usefixtures("short_search")
def test_a_sweep_of_the_hybrid_alone_is_above_all_its_ancestors():
    problem, capacities = awkward_problem(1), [2.0, 6.0]
    for capacity, found in zip(capacities, sweep(problem, HYBRID, capacities)[HYBRID], strict=True):
        assert value(found) >= value(solve(problem.replace(fronthaul_bps=capacity), COMPRESSION))


@pytest.mark.usefixtures("short_search")
def test_a_study_scores_the_feedback_also_of_a_user_s_own_function():
    strategies = ["compression", COMPRESSION, lambda problem: solve(problem, COMPRESSION)]
    results = compare(small_study(strategies=strategies, weights="fixed", channel_error="-40 dB"), workers=1)
    plain, built_in, own = results["rate_bps"].sum(["user", "capacity", "drop"]).values
    assert min(built_in, own) > 1.01 * plain
