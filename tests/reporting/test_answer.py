import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from report_helpers import results_with

from beamhaul.reporting.answer import answer
from beamhaul.reporting.cautions import cautions
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.tables import comparison_table, price_table
from beamhaul.reporting.words import number, plus_minus

USUAL = {
    "data-sharing": [90, 120, 150, 160],
    "compression": [30, 100, 180, 190],
    "hybrid": [90, 132, 189, 190],
    "full-cooperation": [200] * 4,
}


def words(rates, **options):
    return answer(Findings(results_with(rates, **options)))


def test_the_answer_names_winners_margins_and_the_crossing():
    headline, margins, crossing, reference = words(USUAL)
    assert headline == (
        "By mean sum rate, data-sharing and hybrid tie at 40/20 Mbit/s; hybrid is best at 80/40 and 160/80 Mbit/s; "
        "compression and hybrid tie at 320/160 Mbit/s."
    )
    assert "3.0 times as much as compression" in margins
    assert "At 80/40 Mbit/s, hybrid gives 132 Mbit/s, 10 % more than data-sharing." in margins
    # Data-sharing leads by 20 at 80/40 and trails by 30 at 160/80, so the lines meet at 2^0.4 · 80/40.
    assert "cross at about 106/53 Mbit/s: data-sharing is ahead below that, and compression above" in crossing
    assert "95 % of that" in reference


def test_the_order_of_the_capacities_in_the_study_does_not_matter():
    results = results_with(USUAL)
    assert answer(Findings(results.isel(capacity=[2, 0, 3, 1]))) == answer(Findings(results))


def test_a_lead_that_the_drops_do_not_confirm_is_not_called_a_win():
    doubtful = words({"data-sharing": [[100, 100, 100]], "compression": [[120, 90, 105]]})
    clear = words({"data-sharing": [[100, 50, 150]], "compression": [[105, 55, 155.5]]})
    assert doubtful[0] == "By mean sum rate, data-sharing and compression cannot be told apart at 40/20 Mbit/s."
    assert doubtful[1].endswith("more than data-sharing, which is within the uncertainty.")
    assert clear[0].endswith("compression is best at 40/20 Mbit/s.")


@pytest.mark.parametrize("lead", [0.00499, 0.00502, 0.00504])
def test_one_test_tells_a_tie_for_winners_and_crossing_alike(lead):
    headline, *_, crossing = words({"data-sharing": [100 * (1 + lead), 120], "compression": [100, 150]})
    assert ("data-sharing is best" in headline) == ("data-sharing is ahead below" in crossing) == (lead > 0.00503)
    assert "compression is ahead below" not in crossing


def test_curves_that_do_not_cross_are_said_not_to():
    found = words({"data-sharing": [50, 80, 100], "compression": [20, 60, 100]})
    assert "do not cross at these capacities: compression is never ahead of data-sharing" in found[2]


def test_a_crossing_that_some_drops_lack_says_so():
    found = words({"data-sharing": [[50, 50], [80, 80]], "compression": [[20, 20], [120, 70]]})
    assert "but not at all in 1 of 2 drops" in found[2]


def test_slow_users_who_would_choose_otherwise_are_mentioned():
    results = results_with({"data-sharing": [100], "compression": [80]})
    results["rate_bps"][0] = [0, 0, 50e6, 50e6]
    assert "5th-percentile user rate favours another strategy: compression at 40/20" in answer(Findings(results))[-1]


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ({"hybrid": [5, 7]}, "With hybrid, the mean sum rate goes from 5.00 Mbit/s at 40/20 Mbit/s to 7.00 Mbit/s at"),
        ({"full-cooperation": [5, 5]}, "5.00 Mbit/s with full-cooperation, whatever the fronthaul"),
        ({"hybrid": [np.nan]}, "every slot of hybrid failed"),
        ({"hybrid": [np.nan], "compression": [3]}, "only compression has a result"),
        ({"hybrid": [0], "compression": [0]}, "no strategy delivers anything"),
    ],
)
def test_studies_without_a_contest(rates, expected):
    assert expected in words(rates)[0]


@given(st.lists(st.sampled_from([0.0, 1.0, 1.001, 2.0, 50.0, np.nan]), min_size=32, max_size=32))
def test_any_rates_give_sentences_without_a_missing_figure(values):
    text = " ".join(words(dict(zip(USUAL, np.reshape(values, (4, 4, 2)), strict=True))))
    assert text.endswith(".")
    assert not {"nan", "inf", "–", "None"} & set(text.replace("(", " ").replace(")", " ").split())


@pytest.mark.parametrize(
    ("weights", "error", "cause"),
    [
        ("proportional-fair", "none", "Here fairness gives"),
        ("fixed", "-10 dB", "Here the processor's CSI is imperfect"),
    ],
)
def test_a_strategy_behind_its_parent_is_explained(weights, error, cause):
    results = results_with({"compression": [10, 20], "hybrid": [12, 15]}, (1.0, 1.1)).assign_attrs(weights=weights)
    found = cautions(Findings(results.assign_coords(channel_error=("strategy", [error] * 2))))
    assert any(f"hybrid is never below compression. {cause}" in each for each in found)


def test_cautions_come_only_with_their_cause():
    results = results_with(USUAL, drop_factors=(1.0, 1.1))
    assert cautions(Findings(results)) == []
    assert "One drop" in cautions(Findings(results.isel({"drop": [0]})))[0]
    assert "short study" in cautions(Findings(results.assign_attrs(short=1)))[0]
    results["failed_slots"][1] = 1
    assert "compression leave out the slots that failed" in cautions(Findings(results))[0]


def test_the_table_marks_every_winner():
    table = comparison_table(Findings(results_with(USUAL)))
    assert table.rows[0] == ["40/20", "90.0", "30.0", "90.0", "200", "data-sharing = hybrid"]
    assert {column for row, column in table.strong if row == 0} == {1, 3}


def test_links_are_ranked_by_price_and_unlimited_ones_left_out():
    results = results_with({"hybrid": [1]})
    results["fronthaul_price"][:] = [0.2, 0.7]
    assert [row[1] for row in price_table(Findings(results), 0, 0).rows] == ["pico 0.1", "macro 0"]
    results["fronthaul_bps"][0, 1] = np.inf
    assert [row[1] for row in price_table(Findings(results), 0, 0).rows] == ["macro 0"]


def test_numbers_keep_three_digits_and_intervals_the_same_places():
    assert [number(value) for value in (1234.6, 9.996, 0.012, 0)] == ["1,235", "10.0", "0.0120", "0"]
    assert plus_minus(12.34, 0.456) == "12.3 ± 0.5"
