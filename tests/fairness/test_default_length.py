"""A study that names no length: its drops, its slots, and its running on."""

import numpy as np
import pytest
from fairness_helpers import best_user, fair_study
from place_helpers import SITES, write_places
from study_helpers import assert_same_numbers

from beamhaul import BeamhaulWarning, HexagonalNetwork, Problem, SiteNetwork, Solution, Study, compare
from beamhaul.api.studies import as_study
from beamhaul.reporting.findings import Findings
from beamhaul.studies.description.study_file import read_study, study_text
from beamhaul.studies.fairness.first_guess import first_guess

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.mark.parametrize("scheduling", [{}, {"weights": "fixed"}, {"fairness": "from-cold"}])
def test_a_study_is_the_same_however_its_network_is_given(scheduling, tmp_path):
    usual = as_study(cells=1, **scheduling)
    (tmp_path / "stored.toml").write_text(study_text(usual))
    network = HexagonalNetwork(cells=1)
    others = as_study(network, **scheduling), Study(network=network, **scheduling), read_study(tmp_path / "stored.toml")
    assert {(each.n_drops, each.n_slots, each.most_slots) for each in others} == {(3, usual.n_slots, usual.most_slots)}


def test_there_are_several_drops_only_where_they_differ(tmp_path):
    sites, flat = write_places(tmp_path, SITES), {"macro": {"shadowing": 0}, "pico": {"shadowing": 0}}
    networks = [{"users": 5, "tiers": flat}, {"users": sites}, {"users": sites, "tiers": flat}]
    assert Study(network=SiteNetwork(sites=sites, **networks[-1])).n_drops == 3  # The line of sight is drawn too.
    networks = [each | {"channel_model": "paper"} for each in networks]
    assert [Study(network=SiteNetwork(sites=sites, **each)).n_drops for each in networks] == [3, 3, 1]
    assert fair_study([0, 10]).n_drops == 1


def test_crowds_and_few_users_get_more_slots():
    usual, crowded, few = (as_study(users_per_cell=count, drops=1).n_slots for count in (30, 300, 2))
    assert (usual, few) == (100, 300)
    assert crowded > 900


def reluctant(problem):
    """It serves user 0 only at many times the weight that the first guess gives it."""
    weights = problem.weights / np.where(np.arange(problem.n_users) == 0, 15, 1)
    return Solution(problem, best_user(problem.replace(weights=weights)).beamformers)


@pytest.fixture
def short_default(monkeypatch):
    monkeypatch.setattr("beamhaul.studies.description.length.usual_slots", lambda *_: 40)


@pytest.mark.usefixtures("short_default")
@pytest.mark.filterwarnings("error::beamhaul.BeamhaulWarning")
def test_only_the_weights_that_have_not_settled_run_on(tmp_path):
    study, told = fair_study([10] * 8, strategies=[best_user, reluctant], slots=None), []
    results = compare(study, workers=1, out=tmp_path, progress=told.append)
    quick, slow = results["slots_run"].values.ravel()
    assert quick == 40 < slow == results.attrs["slots"]
    assert (results["rate_bps"] > 0).all()
    assert Findings(results).length == f"1 drop of 40 to {slow} slots"
    assert (told[-1].done, told[-1].resumed) == (quick + slow, 0)
    assert_same_numbers(compare(study, workers=1, out=tmp_path, progress=told.append), results)
    assert told[-1].resumed == quick + slow


def test_a_length_that_the_user_gives_is_kept():
    with pytest.warns(BeamhaulWarning, match="not settled in 40 slots"):
        assert compare(fair_study([10] * 8, strategies=reluctant, slots=40), workers=1).attrs["slots"] == 40


@pytest.mark.usefixtures("short_default")
def test_weights_that_cannot_settle_in_time_stop_at_the_bound():
    with pytest.warns(BeamhaulWarning, match="have not settled in 320 slots"):
        assert compare(fair_study([10] * 600, slots=None), workers=1).attrs["slots"] == 320


def test_the_first_guess_takes_an_arrays_spare_antennas_as_gain():
    """Each of two users has half of the power, and the whole gain of 64 antennas."""
    snr = np.array([0.01, 100.0])
    problem = Problem(channel=np.ones((2, 64)), antennas=64, power_w=1, power_limit="station", noise_w=1)
    assert first_guess(problem, snr[None], fades=False).rates == pytest.approx(np.log2(1 + 32 * snr))
