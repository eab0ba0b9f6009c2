"""More slots, and a precision: both continue the work that is done."""

import json

import numpy as np
import pytest
from fairness_helpers import best_user, fair_study
from study_helpers import assert_same_numbers, small_study

import beamhaul
from beamhaul import BeamhaulWarning, InputError, compare
from beamhaul.studies.results.summary import summarize
from beamhaul.studies.running.runner import Runner

pytestmark = pytest.mark.usefixtures("no_report")

SNR_DB = [0, 10, 20]
RATES = ("sum_rate_bps", "median_rate_bps", "p5_rate_bps")


def widest(results):
    summary = summarize(results)
    return max((summary[f"{name}_ci"] / summary[name]).max().item() for name in RATES)


def resumed(study, out, **settings):
    told = []
    return compare(study, out=out, workers=1, progress=told.append, **settings), told[0].resumed


@pytest.mark.parametrize("scheduling", [{}, {"fairness": "from-cold"}, {"weights": "fixed"}])
def test_more_slots_continue_a_finished_run_in_its_folder(scheduling, tmp_path):
    study = fair_study(SNR_DB, **scheduling)
    resumed(study, tmp_path, slots=37)
    results, kept = resumed(study, tmp_path, slots=70)
    assert kept == 37
    assert_same_numbers(results, compare(study, slots=70, workers=1))
    with pytest.raises(InputError, match="a longer run of this study"):
        resumed(study, tmp_path, slots=37)


@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
def test_settled_rates_depend_on_neither_workers_nor_interruptions(tmp_path):
    study = small_study(strategies=["compression", lambda problem: beamhaul.solve(problem, "compression")], slots=30)
    with Runner(tmp_path, workers=2) as runner:
        interrupted = [runner.run(study.replace(slots=slots)) for slots in (1, 11, 17, 30)][-1]
    assert interrupted["settled"].any()
    assert_same_numbers(interrupted, compare(study, workers=1))


@pytest.mark.parametrize(("first", "second"), [("settled", "from-cold"), ("from-cold", "settled")])
def test_a_checkpoint_of_the_other_scheduler_is_never_used(first, second, tmp_path):
    study = fair_study(SNR_DB, slots=40)
    resumed(study, tmp_path, fairness=first)
    with pytest.raises(InputError, match="another study"):
        resumed(study, tmp_path, fairness=second)
    assert resumed(study, tmp_path, fairness=second, overwrite=True)[1] == 0


def test_a_precision_adds_slots_until_it_is_reached(tmp_path):
    study = fair_study(SNR_DB, slots=40)
    assert widest(resumed(study, tmp_path)[0]) > 0.1
    results, kept = resumed(study, tmp_path, precision="10%")
    assert (kept, results.sizes["drop"]) == (40, 1)
    assert 0.03 < widest(results) <= 0.1
    assert_same_numbers(results, compare(study, slots=results.attrs["slots"], workers=1))


def test_a_precision_runs_on_until_the_weights_settle():
    assert compare(fair_study(SNR_DB, slots=2, precision="50%"), workers=1)["settled"].all()


def test_a_precision_adds_drops_where_slots_would_not_help():
    network = beamhaul.HexagonalNetwork(cells=1, picos_per_cell=0, users_per_cell=3)
    study = beamhaul.Study(network=network, strategies=best_user, fronthaul="inf", drops=2, slots=30, precision="20%")
    results = compare(study, workers=1)
    assert results.sizes["drop"] > 2
    assert widest(results) <= 0.2


def test_a_precision_out_of_reach_is_given_up_with_a_note():
    with pytest.warns(BeamhaulWarning, match="not within 0.01 %, which would take more than 20,000 slots"):
        results = compare(fair_study(SNR_DB, slots=40, precision="0.01%"), workers=1)
    assert results.attrs["slots"] == 40
    assert "Ask for less precision" in json.loads(results.attrs["notes"])[-1]


@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
@pytest.mark.usefixtures("short_search")
def test_a_plans_precision_is_that_of_its_total():
    study = fair_study([10, 15, 20], fronthaul=[4], slots=20)
    found = beamhaul.plan(study, target="70%", precision="8%", workers=1)
    (plan,) = found.plans
    assert found.slots > 20
    assert np.array(plan.total_interval_bps) == pytest.approx(plan.total_fronthaul_bps, rel=0.08)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        *[({"precision": precision}, "2%") for precision in ("2", 2, "0%", "-1%", "nan%", "fine")],
        ({"precision": "2%", "fairness": "from-cold"}, "Use fairness 'settled'"),
        ({"fairness": "setled"}, "Did you mean 'settled'"),
    ],
)
def test_a_bad_setting_gets_its_remedy(settings, message):
    with pytest.raises(InputError, match=message):
        fair_study(SNR_DB, **settings)
