import json
import tomllib

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import beamhaul
from beamhaul.cli.app import app
from beamhaul.reporting.reproduction_report import paper_figure
from beamhaul.studies.description.study_file import read_study
from beamhaul.studies.reproduction import figures, verdicts
from beamhaul.studies.reproduction.claims import claims_of

pytestmark = [pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"), pytest.mark.usefixtures("rough_figures")]


@pytest.fixture(scope="module")
def tiny_networks():
    """The shipped studies on one cell, whose 8 stations are still more than a user's 7 strongest."""

    def read(path):
        study = read_study(path)
        return study.replace(network=study.network.replace(cells=1, picos_per_cell=7, users_per_cell=3))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(figures, "read_study", read)
        yield {"slots": 2, "drops": 1, "workers": 1}


@pytest.fixture(scope="module")
def tiny(tiny_networks, tmp_path_factory):
    states = []
    return beamhaul.reproduce(out=tmp_path_factory.mktemp("all"), progress=states.append, **tiny_networks), states


def test_every_figure_is_drawn_and_every_claim_judged(tiny):
    found, _ = tiny
    page = (found.folder / "report.html").read_text(encoding="utf-8")
    for name in figures.FIGURES:
        assert all((found.folder / f"{name}{suffix}").stat().st_size for suffix in (".pdf", ".png", ".nc"))
        assert not found.results[name]["failed_slots"].any()
    assert len(found.claims) == 25
    assert all(claim.quantity in page for claim in found.claims)
    assert found.rough
    assert "This run is rough" in page


def test_common_curves_are_computed_once(tiny, tiny_networks):
    """Single antennas: two strategies at 8 capacities, the hybrid at 7, two references. Several: 4 at 5, and two."""
    found, states = tiny
    assert states[-1].total == (2 * 8 + 7 + 2 + 4 * 5 + 2) * tiny_networks["slots"]
    one, other = (found.results[name].sel(capacity="320/80") for name in ("multi-antenna", "csi-loss"))
    np.testing.assert_array_equal(*(each["rate_bps"].sel(strategy="data-sharing") for each in (one, other)))


def test_one_figure_resumes_in_the_folder_and_the_others_stay_in_its_report(tiny):
    found, _ = tiny
    arguments = ["reproduce", "hybrid", "--slots", "2", "--drops", "1", "--out", str(found.folder)]
    ran = CliRunner().invoke(app, [*arguments, "--json"], catch_exceptions=False)
    assert "Resuming: 42 of 42" in ran.stderr
    assert [claim["ours"] for claim in json.loads(ran.stdout)["claims"]] == [claim.ours for claim in found.claims[-3:]]
    assert "csi-loss" in (found.folder / "report.html").read_text(encoding="utf-8")
    assert CliRunner().invoke(app, [*arguments, "--method", "fast"]).exit_code == 2


def test_data_sharing_wins_at_low_capacity_and_compression_at_high():
    network = beamhaul.HexagonalNetwork(users_per_cell=4)
    settings = {
        "strategies": ["data-sharing", "compression"],
        "fronthaul": ["40/20", "240/120"],
        "slots": 4,
        "drops": 1,
    }
    results = beamhaul.compare(figures.figure_study("single-antenna", network=network, **settings), workers=1)
    sharing, compression = results["rate_bps"].median(["drop", "user"]).values
    assert sharing[0] > 1.5 * compression[0]
    assert compression[1] > 1.1 * sharing[1]


@pytest.mark.parametrize("name", figures.FIGURES)
def test_a_printed_study_is_an_ordinary_one(name, tmp_path):
    text = CliRunner().invoke(app, ["reproduce", name, "--print-study"]).stdout
    (tmp_path / "copy.toml").write_text(text)
    study = read_study(tmp_path / "copy.toml")
    assert (study.method, study.fair, study.network.shape[0]) == ("paper", True, 210)
    assert study.n_drops == tomllib.loads(text)["drops"] >= 3


def test_an_unknown_figure_gets_a_suggestion():
    ran = CliRunner().invoke(app, ["reproduce", "hybird"])
    assert (ran.exit_code, "Did you mean 'hybrid'" in ran.stderr) == (2, True)


@pytest.mark.parametrize(
    ("expected", "ratio", "verdict"),
    [
        (verdicts.about_times(3), 2.5, "holds"),
        (verdicts.about_times(3), 4.3, "direction only"),
        (verdicts.about_times(3), 1.5, "direction only"),
        (verdicts.about_times(1.2), 1.0, "does not hold"),
        (verdicts.about(6), 3, "does not hold"),
        (verdicts.ABOUT_EQUAL, 1.45, "does not hold"),
        (verdicts.over_times(2.5), 2.4, "direction only"),
        (verdicts.REACHES, np.nan, "undecided"),
    ],
)
def test_the_rule(expected, ratio, verdict):
    assert expected.verdict(ratio) == verdict


def as_the_paper_says(medians):
    """Results of two drops in which the users of each curve have one rate: {capacity: (DS, C, full cooperation)}."""
    rates = np.array(list(medians.values())).T[..., None, None] * np.ones((2, 210)) * 1e6
    totals = [7e6 * (float(macro) + 3 * float(pico)) for macro, pico in (label.split("/") for label in medians)]
    coordinates = {"strategy": ["data-sharing", "compression-fixed", "full-cooperation"], "capacity": list(medians)}
    variables = {
        "rate_bps": (("strategy", "capacity", "drop", "user"), rates),
        "total_fronthaul_bps": ("capacity", totals),
    }
    return xr.Dataset(variables, coordinates)


def test_the_papers_own_values_hold_and_their_opposites_do_not():
    even = 7 * 560 / 5 / 210
    medians = {"160/40": (2.5, 1, 12), "320/80": (even, even, 12), "640/160": (5, 9, 12), "1280/320": (6, 12, 12)}
    results = as_the_paper_says(medians)
    claims = claims_of("multi-antenna", results)
    assert [claim.ours for claim in claims] == pytest.approx([2.5, 1, 5, 1.8, 1, 0.5])
    assert {(claim.verdict, claim.drops_agreeing) for claim in claims} == {("holds", 2)}
    swapped = results.assign_coords(strategy=["compression-fixed", "data-sharing", "full-cooperation"])
    assert [claim.verdict == "holds" for claim in claims_of("multi-antenna", swapped)] == [0, 1, 1, 0, 0, 0]


def test_without_the_polish_only_data_sharing_and_the_hybrid_change(tiny, tiny_networks, tmp_path):
    plain = beamhaul.reproduce("hybrid", out=tmp_path, polish=False, **tiny_networks).results["hybrid"]
    same = (plain["rate_bps"] == tiny[0].results["hybrid"]["rate_bps"]).all(["capacity", "drop", "user"])
    assert set(plain["strategy"].values[~same.values]) == {"data-sharing", "hybrid"}


def test_a_run_under_other_conditions_says_so_wherever_its_verdicts_stand(tiny, tiny_networks, tmp_path):
    likely = {"start": "matched-filter", "fairness": "from-cold", "polish": False}
    found = beamhaul.reproduce("hybrid", out=tmp_path, **likely, **tiny_networks)
    assert tiny[0].conditions == ()
    assert found.conditions == ("a matched-filter start", "no polish", "a cold scheduler")
    assert not np.allclose(found.results["hybrid"]["rate_bps"], tiny[0].results["hybrid"]["rate_bps"])
    page = (found.folder / "report.html").read_text(encoding="utf-8")
    marks = " ".join(text.get_text() for text in paper_figure(found, "hybrid").texts)
    assert all(words in page and words in marks for words in found.conditions)
