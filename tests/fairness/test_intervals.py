"""The error from the slots: its arithmetic, its coverage, and what it does to a verdict."""

import numpy as np
import pytest
from fairness_helpers import best_user, fair_rates_of_one_antenna, fair_study, one_antenna, rate_of_the_best
from hypothesis import given
from hypothesis import strategies as st

import beamhaul
from beamhaul import Solution, compare
from beamhaul.reporting.cautions import cautions
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.plan_words import plan_table
from beamhaul.reporting.tables import comparison_table
from beamhaul.studies.fairness.batches import replicated_errors, total, with_slot
from beamhaul.studies.fairness.rules import Settled
from beamhaul.studies.fairness.tally import Tally
from beamhaul.studies.results.intervals import estimate, lead
from beamhaul.studies.results.summary import summarize, winners


def batches_of(values):
    batches = []
    for value in values:
        batches = with_slot(batches, {"slots": 1.0, "value": value})
    return batches


@given(st.integers(8, 700))
def test_batches_hold_every_slot_and_all_but_the_last_are_equal(slots):
    batches = batches_of(range(slots))
    assert total(batches) == {"slots": slots, "value": sum(range(slots))}
    assert 8 <= len(batches) <= 14
    assert len({batch["slots"] for batch in batches[:-1]}) == 1


@given(st.integers(8, 14), st.integers(0, 99))
def test_the_replicates_of_a_mean_have_its_textbook_covariance(slots, seed):
    values = np.random.default_rng(seed).standard_normal((slots, 3))
    errors = replicated_errors(lambda sums: sums["value"] / sums["slots"], batches_of(values))
    assert errors.T @ errors / len(errors) == pytest.approx(np.cov(values.T) / slots)


def test_drops_that_agree_by_chance_do_not_hide_the_error_from_the_slots():
    versions = np.array([[10.0, 10.0], [11.0, 11.0], [9.0, 9.0]])
    assert estimate(versions) == pytest.approx((10, 2.365))


def test_the_interval_of_one_drop_covers_the_closed_form_and_is_not_needlessly_wide():
    exact = rate_of_the_best(4, 10)
    found = [summarize(compare(fair_study([10] * 4, seed=seed, slots=60), workers=1)) for seed in range(30)]
    means, half_widths = (
        np.array([each[name].item() for each in found]) for name in ("sum_rate_bps", "sum_rate_bps_ci")
    )
    assert np.count_nonzero(abs(means - exact) <= half_widths) >= 26
    assert half_widths.mean() < 4 * np.sqrt(np.mean((means - exact) ** 2))


def unlucky(problem):
    """Silent when the first user's channel points one way, and so it loses a half."""
    return Solution(problem, best_user(problem).beamformers * (problem.channel[0, 0, 0].real > 0))


def unlucky_otherwise(problem):
    return Solution(problem, best_user(problem).beamformers * (problem.channel[0, 0, 0].real < 0))


def test_a_lead_loses_the_error_from_shared_fading_and_keeps_the_doubt_of_each_strategy():
    batches = batches_of(np.random.default_rng(0).normal(10, 3, 40))

    def versions(more, doubt):
        def mean(sums):
            return np.array([sums["value"] / sums["slots"] + more])

        return mean(total(batches)) + np.vstack([[0.0], replicated_errors(mean, batches) - doubt / 2.365])

    assert not lead(versions(0.01, 0.0), versions(0.0, 0.0)).inconclusive
    assert lead(versions(0.49, 0.3), versions(0.0, 0.4)).inconclusive
    assert not lead(versions(0.51, 0.3), versions(0.0, 0.4)).inconclusive
    assert lead(versions(0.0, 0.3), versions(0.0, 0.3)).half_width == 0


def test_equals_are_too_close_to_tell_and_a_real_lead_is_not():
    options = {"weights": "fixed", "fronthaul": [100], "workers": 1}
    results = compare(fair_study([10] * 3), strategies=[unlucky, unlucky_otherwise, best_user], **options)
    assert winners(results) == [["best_user"]]
    findings = Findings(results.isel(strategy=[0, 1]))
    table = comparison_table(findings)
    assert table.rows[0][-1] == "too close to tell: unlucky, unlucky_otherwise"
    assert not table.strong
    assert "interval over slots" in table.title


def test_the_report_of_one_drop_says_what_its_intervals_leave_out():
    network = beamhaul.HexagonalNetwork(cells=1, picos_per_cell=0, users_per_cell=4)
    results = compare(network, strategies=best_user, fronthaul="inf", drops=1, slots=40, workers=1)
    assert any("cover the error from the slots and leave out the drop" in each for each in cautions(Findings(results)))


@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
@pytest.mark.usefixtures("short_search")
def test_a_plan_rests_on_the_long_run_and_has_an_interval_with_one_drop():
    """At such SNRs the link binds in every slot, so three users need three times the median."""
    found = beamhaul.plan(fair_study([60, 70, 80], fronthaul=[4]), metric="median", target="1 bit/s/Hz", workers=1)
    (plan,) = found.plans
    assert plan.total_fronthaul_bps == pytest.approx(3, rel=0.05)
    assert plan.total_interval_bps[0] < 3 < plan.total_interval_bps[1]
    assert "95 % confidence interval" in plan_table(found).headings


def test_unequal_weights_leave_no_bias_in_the_percentiles():
    """The slowest users have a turn or two. The rule is run by itself, since a study would spend its time on checks."""
    random = np.random.default_rng(11)
    snr, priority = np.geomspace(0.3, 1000, 16), random.permutation(np.geomspace(0.3, 3, 16))
    drop = one_antenna(10 * np.log10(snr), weights=priority).drop()
    truth, found = np.percentile(fair_rates_of_one_antenna(snr, priority), [5, 50]), []
    for _ in range(60):
        rule, tally = Settled(fades=True, cooperates_fully=True), Tally()
        for rates in np.log2(1 + snr * random.exponential(size=(100, 16))):
            chosen = np.arange(16) == np.argmax(rule.weights(tally, drop, None) * rates)
            rule.record(tally, {"slots": 1.0, "rate_bps": rates * chosen}, None)
        run = rule.long_run(tally)
        versions = np.percentile(run.rate_bps + np.vstack([np.zeros(16), run.error_bps]), [5, 50], axis=1)
        found.append(estimate(versions.T[..., None]))
    means, half_widths = np.swapaxes(found, 0, 1)
    assert means.mean(axis=0) == pytest.approx(truth, rel=0.035)
    assert ((abs(means - truth) <= half_widths).mean(axis=0) >= 0.9).all()
    assert (half_widths.mean(axis=0) < 3.5 * means.std(axis=0)).all()


@pytest.mark.filterwarnings("ignore:The array lies between")
def test_a_sum_rate_that_is_the_same_in_every_slot_is_certain():
    def fills_the_link(problem):
        return Solution(problem, best_user(problem).beamformers, shared=True)

    summary = summarize(
        compare(fair_study([60, 70, 80, 90], strategies=fills_the_link, fronthaul=[4], slots=60), workers=1)
    )
    assert (summary["sum_rate_bps"].item(), summary["sum_rate_bps_ci"].item()) == pytest.approx((4, 0), abs=1e-9)
    assert summary["median_rate_bps_ci"].item() > 0
