import json
import math
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from study_helpers import SMALL, best_link

import beamhaul
from beamhaul.cli.app import app
from beamhaul.reporting.plan_words import plan_answer, plan_table
from beamhaul.studies.results.summary import summarize

pytestmark = [
    pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"),
    pytest.mark.usefixtures("short_search", "rough_figures"),
]

ONE_LINK = beamhaul.Problem(channel=[[1.0]], power_w=255, noise_w=1)
CAMPUS = Path(__file__).parents[2] / "examples" / "campus.csv"
PARENTS = ["data-sharing", "compression"]


def test_one_link_needs_what_the_closed_form_says(tmp_path):
    """Full cooperation gives 8 bit/s/Hz. An SNR of 63 needs quantization noise of 3, and so log2(255 / 3) bits."""
    np.savez(tmp_path / "link.npz", channel=[[1 + 0j]], power_w=255, noise_w=1)
    arguments = ["plan", str(tmp_path / "link.npz"), "--target", "75%", "--json", "--out", str(tmp_path / "out")]
    document = json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)
    needs = {plan["strategy"]: plan["total_fronthaul_bps"] for plan in document["plans"]}
    for strategy, exact in {"data-sharing": 6, "compression": math.log2(85), "hybrid": 6}.items():
        assert exact * (1 - 1e-8) <= needs[strategy] <= exact * 1.0006
    assert document["best"] == ["data-sharing", "hybrid"]
    assert document["plans"][1]["saving_of_best"] == pytest.approx(1 - 6 / math.log2(85), abs=1e-3)
    assert document["crossing"] is None
    assert {"plan.pdf", "plan.png", "report.html"} <= {file.name for file in (tmp_path / "out").iterdir()}


@pytest.mark.parametrize("own_bits", [0.05, 5.0, 1000.0])
def test_the_plan_does_not_depend_on_the_size_of_the_files_capacities(own_bits):
    found = beamhaul.plan(ONE_LINK.replace(fronthaul_bps=own_bits), target="6 bit/s/Hz", strategies=PARENTS)
    assert [plan.total_fronthaul_bps for plan in found.plans] == pytest.approx([6, math.log2(85)], rel=6e-4)


def test_a_target_above_full_cooperation_is_unreachable(tmp_path):
    found = beamhaul.plan(ONE_LINK, target="9 bit/s/Hz", out=tmp_path)
    assert found.best == ()
    assert all(not plan.reachable and plan.reached_bps == pytest.approx(8) for plan in found.plans)
    assert "unreachable" in plan_answer(found)[0]
    assert "unreachable" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_links_keep_their_proportions_and_zero_and_unlimited_ones_stay():
    """Four separate links of 8 bit/s/Hz each: 8 + 0 + 2c + c = 17."""
    problem = beamhaul.Problem(channel=np.eye(4), power_w=255, noise_w=1, fronthaul_bps=[np.inf, 0, 2, 1])
    (plan,) = beamhaul.plan(problem, target="17 bit/s/Hz", strategies=["data-sharing"]).plans
    assert plan.fronthaul_bps == pytest.approx([np.inf, 0, 6, 3], rel=1e-3)
    assert plan.total_fronthaul_bps == pytest.approx(9, rel=1e-3)
    (plan,) = beamhaul.plan(problem, target="80%", strategies=["data-sharing"]).plans
    assert (plan.reachable, plan.reached_bps) == (False, pytest.approx(24))


def test_block_floating_point_needs_a_whole_mantissa_and_its_exponent():
    """Four bits give a signal 18 dB above its quantization noise, which is just too little for an SNR of 63."""
    found = beamhaul.plan(ONE_LINK, target="75%", strategies=PARENTS, quantizer="block-floating-point")
    assert found["compression"].mantissa_bits.tolist() == [5]
    assert found["compression"].total_fronthaul_bps == pytest.approx(2 * 5 + 8 / 12, rel=6e-4)
    assert [row[-1] for row in plan_table(found).rows] == ["–", "5"]


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A plan of a drawn network, and the keywords that made it."""
    network = beamhaul.HexagonalNetwork(cells=1, users_per_cell=8, cell_distance=400)
    settings = {"network": network, "strategies": PARENTS, "method": "paper", "slots": 4, "drops": 3, "workers": 1}
    folder = tmp_path_factory.mktemp("plan")
    return beamhaul.plan(target="80%", out=folder, **settings), settings, folder


def test_a_study_at_the_planned_capacity_reaches_the_target(small):
    found, settings, _ = small
    for plan in found.plans:
        again = settings | {"strategies": [plan.strategy, "full-cooperation"]}
        results = beamhaul.compare(fronthaul=[plan.fronthaul_bps], **again)
        reached, full = summarize(results)["sum_rate_on_signals_bps"].values[:, 0]
        assert reached == pytest.approx(plan.reached_bps)
        assert reached >= 0.8 * full
        short = plan.tried_total_bps[plan.tried_bps.mean(axis=1) < 0.8 * full]
        assert short.max() >= plan.total_fronthaul_bps / 1.02
        assert plan.tier_fronthaul_bps["macro"] == pytest.approx(2 * plan.tier_fronthaul_bps["pico"])
        assert plan.total_interval_bps[0] < plan.total_fronthaul_bps < plan.total_interval_bps[1]


def test_the_strategies_change_order_at_the_crossing(small):
    found, settings, _ = small
    results = beamhaul.compare(fronthaul=[found.crossing.fronthaul_bps * factor for factor in (0.7, 1.3)], **settings)
    sharing, compression = summarize(results)["sum_rate_on_signals_bps"].values
    assert list(sharing > compression) == [True, False]


def test_a_second_run_solves_nothing_again(small):
    found, settings, folder = small
    states = []
    again = beamhaul.plan(target="80%", out=folder, progress=states.append, **settings)
    assert states
    assert all(state.resumed == state.done for state in states)
    np.testing.assert_equal(again.to_dict(), found.to_dict())
    with pytest.raises(beamhaul.InputError, match="another study"):
        beamhaul.plan(target="80%", out=folder, seed=1, **settings)


def test_own_strategies_are_planned_and_one_that_fails_is_said_to():
    def broken(problem):
        raise RuntimeError("no luck")

    found = beamhaul.plan(ONE_LINK, target="50%", strategies=[best_link, broken], workers=1)
    assert found["best_link"].total_fronthaul_bps == pytest.approx(4, rel=6e-4)
    assert "With “broken” the target is unreachable: every slot failed." in plan_answer(found)
    assert any("no luck" in note for note in found.notes)


def test_the_median_of_the_example_site_list_is_planned_in_a_table(tmp_path):
    arguments = ["plan", str(CAMPUS), "--metric", "median", "--target", "2Mbps", "--users", "16", "--indoors", "0"]
    arguments += ["--strategies", "compression", "--slots", "4", "--workers", "1", "--out", str(tmp_path / "out")]
    shown = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    assert "For a median user rate of 2.00 Mbit/s" in shown
    assert "95 % confidence interval" in shown


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        *[({"target": target}, "such as 90%") for target in (0.9, "90", "0%", "-5%", "inf", "fast")],
        ({"target": "120%"}, "no fronthaul gives more than full cooperation"),
        ({"metric": "medain"}, "Did you mean 'median'"),
        ({"tolerance": 0}, "Give a fraction"),
        ({"strategies": ["full-cooperation"]}, "nothing to plan"),
        ({"metric": "5th-percentile", "weights": "fixed", "slots": 1}, "a percentage of it says nothing"),
    ],
)
def test_bad_input_gets_its_remedy(settings, message):
    with pytest.raises(beamhaul.InputError, match=message):
        beamhaul.plan(SMALL, workers=1, **settings)
