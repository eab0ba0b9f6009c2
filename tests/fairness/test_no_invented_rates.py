"""Where a weight says nothing of a rate, the user gets what was delivered, and a note says so."""

import numpy as np
import pytest
from fairness_helpers import best_user, fair_study, one_antenna, rate_of_the_best
from study_helpers import squeezed

from beamhaul import BeamhaulWarning, Problem, Solution, compare

pytestmark = pytest.mark.usefixtures("short_search")

SNR_DB = [0, 5, 10, 20]


def noted(study, note, **settings):
    with pytest.warns(BeamhaulWarning, match=note):
        return compare(study, workers=1, **settings).pipe(squeezed)


def best_with(problem, weights):
    return Solution(problem, best_user(problem.replace(weights=weights)).beamformers)


def assert_as_delivered(results):
    assert not results["settled"].any()
    assert (results["rate_bps"] == results["delivered_rate_bps"]).all()


@pytest.mark.parametrize(
    "cut_off", [{"channel": [[1.0, 0], [3.0, 0], [0, 0]]}, {"channel": [[1.0, 0], [3.0, 0], [0, 5.0]]}]
)
def test_a_user_who_cannot_be_served_gets_nothing_and_takes_nothing(cut_off):
    """The third user hears nobody, or only a station without fronthaul."""
    problem = Problem(power_w=10, noise_w=1, **cut_off)
    options = {"strategies": "data-sharing", "fronthaul": [[100, 0]], "fairness": "settled"}
    results = noted(problem, "a user could not be served in any of 100 slots", **options)
    assert results["rate_bps"].values == pytest.approx([np.log2(11) / 2, np.log2(91) / 2, 0], rel=0.03)
    assert results["settled"].values.tolist() == [True, True, False]


@pytest.mark.filterwarnings("error::beamhaul.BeamhaulWarning")
def test_a_user_without_weight_gets_nothing_and_needs_no_note():
    results = compare(fair_study(SNR_DB, network=one_antenna(SNR_DB, weights=[1, 0, 1, 1])), workers=1).pipe(squeezed)
    assert (results["rate_bps"].values > 0).tolist() == results["settled"].values.tolist() == [True, False, True, True]


def test_a_user_whose_weight_has_not_settled_gets_what_was_delivered():
    """The strategy serves user 0 in the first slots and then never again."""
    study = fair_study([10] * 12, slots=200)
    early = [study.network.drop(0, 0).problem(slot).channel for slot in range(3)]

    def fickle(problem):
        first = np.arange(12) == 0
        chosen = first if any((problem.channel == channel).all() for channel in early) else ~first
        return best_with(problem, problem.weights * chosen)

    results = noted(study, "the weight of a user has not settled", strategies=fickle)
    assert results["settled"].values.tolist() == [False] + [True] * 11
    assert results["rate_bps"][0] == pytest.approx(results["delivered_rate_bps"][0].item())
    assert results["rate_bps"][0] > 0


def shunning(count, snr_db, **settings):
    """A study whose strategy serves the first `count` users only once their weights are 8 times those due."""

    def reluctant(problem):
        return best_with(problem, problem.weights / np.where(np.arange(problem.n_users) < count, 8, 1))

    return fair_study(snr_db, strategies=reluctant, **settings)


def test_users_who_still_wait_for_a_first_turn_are_not_called_out_of_reach():
    """If they were left out, the others' rates would pass for settled, and be a third too high."""
    with pytest.warns(BeamhaulWarning) as raised:
        results = compare(shunning(3, [10] * 12, slots=50), workers=1).pipe(squeezed)
    assert (results["delivered_rate_bps"][:3] == 0).all()
    assert_as_delivered(results)
    assert ["have not settled in 50 slots" in str(each.message) for each in raised] == [True]


def test_one_user_who_still_waits_keeps_its_share_of_the_time():
    with pytest.warns(BeamhaulWarning) as raised:
        results = compare(shunning(1, [10] * 12, slots=50), workers=1).pipe(squeezed)
    assert results["rate_bps"][0] == 0
    assert ["the weight of a user has not settled" in str(each.message) for each in raised] == [True]
    assert results["rate_bps"][1:].mean() < results["delivered_rate_bps"][1:].mean()


def test_a_user_whom_the_strategy_never_serves_is_given_up():
    def without_the_first(problem):
        return best_with(problem, problem.weights * (np.arange(problem.n_users) > 0))

    results = noted(fair_study([10] * 4, strategies=without_the_first, slots=300), "a user could not be served")
    assert results["settled"].values.tolist() == [False, True, True, True]
    assert results["rate_bps"].sum() == pytest.approx(rate_of_the_best(3, 10), rel=0.06)


@pytest.mark.parametrize("slots", [1, 2, 15])
def test_a_run_of_few_slots_gives_what_was_delivered(slots):
    results = noted(fair_study(SNR_DB, slots=slots), f"have not settled in {slots} slot")
    assert_as_delivered(results)
    assert np.count_nonzero(results["rate_bps"]) <= slots
    assert results["rate_error_bps"].isnull().all()


def test_a_run_with_fewer_turns_than_users_gives_what_was_delivered():
    assert_as_delivered(noted(fair_study([10] * 60, slots=30), "have not settled in 30 slots"))


def strongest(problem):
    return best_with(problem, 1.0)


def by_chance(problem):
    """Each user as often as any other, so the rates look as steady as fair ones."""
    drawn = np.random.default_rng(int(1e9 * abs(problem.channel.sum()))).integers(problem.n_users)
    return Solution(problem, np.eye(problem.n_users)[[drawn]])


def all_at_once(problem):
    return Solution(problem, np.full((1, problem.n_users), problem.n_users**-0.5))


@pytest.mark.parametrize("strategy", [strongest, by_chance, all_at_once])
def test_a_strategy_that_ignores_the_weights_gets_what_was_delivered(strategy):
    study = fair_study(SNR_DB, strategies=strategy)
    results = noted(study, f"{strategy.__name__} do not follow the weights")
    assert_as_delivered(results)
    fixed = compare(study, weights="fixed", workers=1)
    assert results["rate_bps"].values == pytest.approx(fixed["rate_bps"].values.ravel())


def test_a_network_that_delivers_nothing_has_no_rates():
    results = noted(fair_study(SNR_DB, strategies="compression", fronthaul=[0]), "4 users could not be served")
    assert (results["rate_bps"] == 0).all()
