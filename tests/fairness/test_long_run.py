"""Settled rates against closed forms and a convex solver."""

import cvxpy as cp
import numpy as np
import pytest
from fairness_helpers import best_user, fair_study, one_antenna, rate_of_the_best
from hypothesis import given, settings
from hypothesis import strategies as st

from beamhaul import HexagonalNetwork, Problem, Solution, Study, compare, solve
from beamhaul.studies.results.summary import summarize

pytestmark = [pytest.mark.filterwarnings("error::beamhaul.BeamhaulWarning"), pytest.mark.usefixtures("short_search")]


def rates_of(*source, **options):
    return compare(*source, workers=1, **options)["rate_bps"].values[0, 0, 0]


def fair_optimum(rates, priority):
    """The proportional-fair rates of a time-sharing between the rows of `rates`."""
    shares = cp.Variable(len(rates), nonneg=True)
    cp.Problem(cp.Maximize(priority @ cp.log(shares @ rates)), [cp.sum(shares) <= 1]).solve(cp.CLARABEL)
    return shares.value @ rates


@pytest.mark.parametrize(("users", "snr_db", "strategy"), [(3, 0, "full-cooperation"), (8, 10, best_user)])
def test_alike_users_of_one_antenna_share_the_rate_of_the_best(users, snr_db, strategy):
    rates = rates_of(fair_study([snr_db] * users, strategies=strategy, slots=600))
    exact = rate_of_the_best(users, snr_db)
    assert rates.sum() == pytest.approx(exact, rel=0.05)
    assert rates == pytest.approx(exact / users, rel=0.12)


@pytest.mark.parametrize("priority", [[1, 1, 1, 1], [3, 1, 1, 2]])
def test_a_fixed_channel_gives_the_best_time_sharing(priority):
    """The strategy chooses among a few transmissions, so its region is their convex hull."""
    random = np.random.default_rng(3)
    channel = random.standard_normal((4, 4)).view(complex) * [[1], [3], [10], [30]]
    problem = Problem(channel=channel, power_w=10, noise_w=1, weights=priority)
    menu = [solve(problem.replace(weights=random.dirichlet([0.5] * 4)), "full-cooperation") for _ in range(24)]
    rates = np.array([each.rate_bps for each in menu])

    def from_the_menu(seen):
        return Solution(seen, menu[np.argmax(rates @ seen.weights)].beamformers)

    found = rates_of(problem, strategies=from_the_menu, fronthaul="inf", fairness="settled", slots=200)
    assert found == pytest.approx(fair_optimum(rates, np.array(priority)), rel=0.04)


def test_links_that_bind_are_shared_as_a_convex_solver_shares_them():
    """Two stations, each with two users of its own. A user gets the lesser of its link's rate and the fronthaul."""
    channel = np.array([[1, 0], [10, 0], [0, 2], [0, 30]], float)
    problem = Problem(channel=channel, power_w=10, noise_w=1)
    alone = np.minimum(np.log2(1 + 10 * channel**2), [6, 9])
    pairs = np.array([np.diag(alone[:, 0])[one] + np.diag(alone[:, 1])[other] for one in (0, 1) for other in (2, 3)])

    def one_user_each(seen):
        beams = np.zeros((2, 4))
        beams[[0, 1], np.argmax(seen.weights[:, None] * alone, axis=0)] = np.sqrt(10)
        return Solution(seen, beams, shared=beams > 0)

    found = rates_of(problem, strategies=one_user_each, fronthaul=[[6, 9]], fairness="settled", slots=200)
    assert found == pytest.approx(fair_optimum(pairs, np.ones(4)), rel=0.03)


def test_doubling_a_users_weight_gives_it_two_shares_of_the_time():
    channel, options = [[1.0], [3.0], [10.0], [30.0]], {"strategies": "full-cooperation", "fairness": "settled"}
    plain, doubled = (
        rates_of(Problem(channel=channel, power_w=10, noise_w=1, weights=weights), slots=200, **options)
        for weights in ([1, 1, 1, 1], [1, 2, 1, 1])
    )
    assert doubled / plain == pytest.approx(np.array([1, 2, 1, 1]) * 4 / 5, rel=0.03)


@settings(max_examples=8)
@given(st.lists(st.tuples(st.floats(-20, 40), st.floats(0.5, 2)), min_size=2, max_size=6))
def test_one_antenna_without_fading_gives_each_user_its_share_of_the_time(users):
    snr_db, priority = np.array(users).T
    problem = Problem(channel=10 ** (snr_db[:, None] / 20), power_w=1, noise_w=1, weights=priority)
    found = rates_of(fair_study([0]).replace(network={"channels": problem}, slots=300))
    assert found == pytest.approx(np.log2(1 + 10 ** (snr_db / 10)) * priority / priority.sum(), rel=0.05)


def test_rates_follow_the_bandwidth_and_ignore_the_unit_of_the_weights():
    snr_db, priority = [0, 10, 20, 5], np.array([1, 2, 1, 1])
    plain = rates_of(fair_study(snr_db, network=one_antenna(snr_db, weights=priority)))
    scaled = rates_of(fair_study(snr_db, network=one_antenna(snr_db, weights=1e3 * priority, bandwidth=2e7)))
    assert scaled == pytest.approx(2e7 * plain, rel=1e-6)


def test_a_links_price_is_that_of_the_long_run():
    """The link binds in every slot, and a delivered bit has a mean weight of 1."""
    problem = Problem(channel=[[10.0], [30.0], [100.0]], power_w=100, noise_w=1)
    results = compare(problem, strategies="data-sharing", fronthaul=[3], fairness="settled", workers=1)
    assert results["rate_bps"].values.ravel() == pytest.approx(1, rel=0.03)
    assert results["fronthaul_price"].item() == pytest.approx(1, rel=0.06)


@pytest.mark.parametrize("known", ["all", 2])
def test_a_short_run_foretells_what_a_long_one_delivers(known):
    network = HexagonalNetwork(cells=1, users_per_cell=12)
    study = Study(network=network, strategies="compression", fronthaul="160/80", known_stations=known, drops=1)
    short, long = (compare(study, slots=slots, workers=1) for slots in (100, 600))
    delivered = long["delivered_rate_bps"].values.ravel()
    assert summarize(short)["sum_rate_bps"].item() == pytest.approx(delivered.sum(), rel=0.06)
    assert summarize(short)["median_rate_bps"].item() == pytest.approx(np.median(delivered), rel=0.1)


def test_from_cold_weighs_by_the_rates_so_far_and_gives_their_mean():
    study = fair_study([0, 10, 20], fairness="from-cold", strategies="full-cooperation", slots=12)
    drop, total = study.network.drop(0, 0), np.zeros(3)
    for slot in range(12):
        weights = 1 / (total / total.mean() + 0.01 / slot) if slot else np.ones(3)
        total += solve(drop.problem(slot, weights=weights), "full-cooperation").rate_bps
    results = compare(study, workers=1)
    assert results["rate_bps"].values.ravel() == pytest.approx(total / 12)
    assert results["delivered_rate_bps"].values.ravel() == pytest.approx(total / 12)
    assert np.isnan(summarize(results)["sum_rate_bps_ci"].item())
