"""The goals in studies, where no slot is left out of a mean."""

import csv
import json

import numpy as np
import pytest
from file_helpers import run

import beamhaul
from beamhaul import BeamhaulWarning, ChannelNetwork, InputError, Solution, Study, compare
from beamhaul.api.studies import as_study
from beamhaul.reporting.answer import answer
from beamhaul.reporting.findings import Findings
from beamhaul.studies.description.study_file import read_study, study_text
from beamhaul.studies.results.file import open_results
from beamhaul.studies.results.summary import summarize, winners

pytestmark = [pytest.mark.filterwarnings("ignore:On signals"), pytest.mark.usefixtures("rough_figures")]

# One link of 15 W in four slots. For 2 bit/s/Hz it needs 3, 12 and 48 W, and in the last slot nothing will do.
GAINS = np.array([1, 1 / 4, 1 / 16, 0])
LINK = ChannelNetwork(channels=np.sqrt(GAINS + 0j).reshape(4, 1, 1), axes="slot,user,antenna", power=15, noise=1)
LEAST_POWER = {"goal": "min-power", "required_bps": 2}


def test_an_infeasible_slot_is_outage_and_is_charged_all_the_power():
    results = compare(LINK, strategies=["data-sharing", "compression"], fronthaul=[1, 4], workers=1, **LEAST_POWER)
    summary = summarize(results)
    assert summary["outage"].values.tolist() == [[1, 0.5], [1, 0.75]]
    assert summary["total_power_w"].values == pytest.approx(np.array([[60, 45], [60, 49]]) / 4)
    assert summary["total_power_bound_w"].values == pytest.approx(summary["total_power_w"].values, rel=1e-5)
    assert summary["sum_rate_bps"].values == pytest.approx(2 * (1 - summary["outage"].values))
    assert results["power_w"].sum("station").values == pytest.approx(results["total_power_w"].values)
    assert (results["proven_outage"] == results["outage"]).all()
    assert not results["failed_slots"].any()
    assert winners(results) == [[], ["data-sharing"]]
    assert "counts in every mean, with all the stations' power, 15.000 W" in answer(Findings(results))[-1]


def test_the_guaranteed_rate_is_the_mean_over_all_slots():
    with pytest.warns(BeamhaulWarning, match="Nothing reaches user 0"):
        summary = summarize(compare(LINK, strategies="data-sharing", fronthaul=[3], goal="max-min"))
    assert summary["guaranteed_rate_bps"].item() == pytest.approx(np.minimum(np.log2(1 + 15 * GAINS), 3).mean())
    assert summary["outage"].item() == 0.25


def test_ones_own_strategy_is_in_outage_where_it_misses_the_rates_or_fails():
    def blast(problem):
        assert problem.channel.any(), "no channel"
        return Solution(problem, [[13**0.5]])

    def inner(problem):
        return beamhaul.solve(problem, "data-sharing", **LEAST_POWER)

    with pytest.warns(BeamhaulWarning, match="blast failed in 1 of 4 slots, which count as outage"):
        results = compare(LINK, strategies=[blast, inner], fronthaul=[4], workers=1, **LEAST_POWER)
    assert summarize(results)["outage"].values.ravel().tolist() == [0.5, 0.5]
    assert summarize(results)["total_power_w"].values.ravel() == pytest.approx([14, 45 / 4])
    assert winners(results) == [["inner"]]


def test_less_power_does_not_make_up_for_more_outage():
    results = compare(LINK, strategies=["data-sharing", "compression"], fronthaul=[4], **LEAST_POWER)
    results["total_power_w"][1] = 1.0
    assert winners(results) == [["data-sharing"]]


def test_a_study_file_is_run_tabulated_drawn_and_drawn_again(tmp_path):
    (study := tmp_path / "study.toml").write_text(
        'goal = "min-power"\nrequired_bps = "4 Mbps"\nstrategies = ["compression", "full-cooperation"]\n'
        'fronthaul = ["5 Mbps", "80 Mbps"]\nslots = 8\n[network]\ncells = 1\nusers_per_cell = 2\n'
    )
    printed = run("compare", study, "--out", tmp_path / "out", "--workers", 1).stdout
    assert all(title in printed for title in ("Mean total power", "Outage, as a share", "Proven gap"))
    assert (tmp_path / "out" / "figures" / "goal-against-fronthaul.png").exists()
    rows = list(csv.DictReader((tmp_path / "out" / "summary.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [float(row["outage"]) for row in rows[:2]] == [1, 0]
    assert float(rows[1]["total_power_w_ci"]) > 0
    stored = Findings(open_results(tmp_path / "out" / "results.nc"))
    assert answer(stored)[0][:40] in printed
    refused = run("compare", study, "--required-bps", "5Mbps", "--out", tmp_path / "out")
    assert "--overwrite" in refused.stderr


@pytest.mark.usefixtures("no_report")
def test_a_goal_on_the_command_line_displaces_what_went_with_the_files_own(tmp_path):
    (study := tmp_path / "study.toml").write_text(
        study_text(Study(slots=1, strategies="compression", fronthaul="80/40"))
    )
    words = ("--goal", "max-min", "--cells", 1, "--users-per-cell", 3, "--out", tmp_path / "out", "--json")
    printed = json.loads(run("compare", study, *words).stdout)
    assert (printed["goal"], printed["metric"], printed["weights"]) == ("max-min", "guaranteed_rate_bps", "fixed")
    assert as_study(Study(**LEAST_POWER), goal="max-min").required_bps is None


def test_a_study_with_a_goal_reads_back_the_same(tmp_path):
    study = Study(goal="min-power", required_bps=np.linspace(1e5, 2e5, 210))
    (tmp_path / "study.toml").write_text(study_text(study))
    assert read_study(tmp_path / "study.toml").fingerprint == study.fingerprint
    assert study.replace(required_bps=1e5).fingerprint != study.fingerprint


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"goal": "max-min", "weights": "proportional-fair"}, "Use weights 'fixed'"),
        ({"goal": "max-min", "method": "paper"}, "has no goal"),
        ({"goal": "min-power"}, "needs required_bps"),
        ({"required_bps": "1 Mbps"}, "belongs to the goal"),
        ({"goal": "min-power", "required_bps": ["1 Mbps", "2 Mbps"]}, r"each user \(210\)"),
        ({"goal": "min-power", "required_bps": {"macro": 1}}, "required_bps"),
        ({"goal": "min-power", "required_bps": True}, "required_bps"),
        ({**LEAST_POWER, "known_stations": 3}, "no power to spare"),
    ],
)
def test_what_does_not_go_with_a_goal_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        Study(**settings)


def test_a_plan_refuses_another_goal():
    with pytest.raises(InputError, match="Use `compare`"):
        beamhaul.plan(LINK, goal="max-min")
