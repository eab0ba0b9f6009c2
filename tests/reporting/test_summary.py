import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from report_helpers import results_with
from scipy import stats

from beamhaul.studies.results.summary import between, crossings, lead, lead_metric, median_drift, summarize, winners


def test_metrics_of_known_rates():
    results = results_with({"hybrid": [1]})
    results["rate_bps"][:] = [0, 10, 20, 50]
    results["weight"].values[:] = [1, 2, 0, 1]
    summary = summarize(results).squeeze()
    assert summary["sum_rate_bps"] == 80
    assert summary["weighted_sum_rate_bps"] == 70
    assert summary["median_rate_bps"] == 15
    assert summary["p5_rate_bps"].item() == pytest.approx(1.5)
    assert summary["fairness"].item() == pytest.approx(80**2 / (4 * 3000))
    assert np.isnan(summary["sum_rate_bps_ci"])
    assert lead_metric(results) == "weighted_sum_rate_bps"


def test_the_interval_is_students_and_leaves_out_a_drop_without_a_result():
    half_widths = summarize(results_with({"hybrid": [[10, 12, 17], [10, 12, np.nan]]}))["sum_rate_bps_ci"].values[0]
    for half_width, sample in zip(half_widths / 1e6, ([10, 12, 17], [10, 12]), strict=True):
        low, high = stats.ttest_1samp(sample, 0).confidence_interval(0.95)
        assert half_width == pytest.approx((high - low) / 2)


@given(st.lists(st.floats(1, 100), min_size=2, max_size=6), st.integers(0, 1000))
def test_a_lead_is_in_doubt_exactly_when_the_paired_test_says_so(behind, seed):
    ahead = np.array(behind) + np.random.default_rng(seed).normal(0.1, 0.1, len(behind))
    assert lead(ahead, np.array(behind)).inconclusive == (stats.ttest_rel(ahead, behind).pvalue > 0.05)


def test_what_a_drop_does_to_both_strategies_cancels():
    behind = np.array([10.0, 20.0, 40.0])
    found = lead(1.1 * behind, behind)
    assert (found.fraction, found.half_width) == pytest.approx((0.1, 0))


def test_winners_are_only_those_that_obey_the_fronthaul_and_have_a_result():
    rates = {"data-sharing": [5, 0, np.nan, 100], "hybrid": [4, 0, 1, 100.1], "full-cooperation": [200] * 4}
    assert winners(results_with(rates)) == [["data-sharing"], [], ["hybrid"], ["data-sharing", "hybrid"]]


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        ([2, 0.5], [2 / 3]),
        ([2, 1, 0.5], [1.0]),
        ([2, np.nan, 0.5], [4 / 3]),
        ([2, 0.5, 2], [2 / 3, 4 / 3]),
        ([2, 1.001, 0.999], []),
        ([1, 1, 1], []),
    ],
)
def test_crossings_need_a_clear_lead_on_both_sides(first, expected):
    assert crossings(np.array(first, float), np.ones(len(first))) == pytest.approx(expected)


def test_capacities_between_two_are_geometric_but_for_zero_and_unlimited():
    assert between(np.array([[10, 0, np.inf], [40, 8, np.inf]]), 0.5) == pytest.approx([20, 4, np.inf])


def test_drift_compares_half_the_slots_with_all():
    results = results_with({"hybrid": [4]}).isel(snapshot=[0] * 4).assign_coords(snapshot=[1, 4, 6, 8]).copy(deep=True)
    results["running_rate_bps"][:] = np.array([0, 0.8, 0.9, 1])[:, None]
    assert median_drift(results).item() == pytest.approx(-0.2)
