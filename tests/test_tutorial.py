"""The tutorial and the gallery run at small size, and show what their pages say."""

import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
from file_helpers import run

ROOT = Path(__file__).resolve().parents[1]
SMALL = {"drops": 1, "slots": 4, "workers": 1}

pytestmark = [
    pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"),
    pytest.mark.usefixtures("short_search", "rough_figures"),
]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def example(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def test_the_tutorial_leads_from_its_site_list_to_its_figures():
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    smaller = {"compare": [], "plan": ["--tolerance", 0.3]}
    namespace = {}
    for language, block in re.findall(r"^```(csv|console|python)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        if language == "csv":
            Path("sites.csv").write_text(block, encoding="utf-8")
        elif language == "python":
            exec(compile(block, "tutorial.md", "exec"), namespace)
        else:
            command, heading = block.splitlines()[:2]
            words = shlex.split(command.removeprefix("$ beamhaul "))
            ran = run(*words, "--slots", SMALL["slots"], "--drops", 1, "--workers", 1, *smaller[words[0]])
            assert ran.exit_code == 0
            assert heading.split(",")[0] in ran.stdout
    for figure in ("town/figures/rate-against-fronthaul.png", "town-plan/plan.png", "users.png"):
        assert Path(figure).exists()
    assert namespace["solution"].sum_rate_bps > 0


@pytest.mark.usefixtures("no_report")
def test_own_channels_become_three_stations_of_four_antennas():
    results = example("own_channels")["main"](slots=2, fronthaul="100 Mbps", workers=1)
    assert results["antennas"].values.tolist() == [4, 4, 4]
    sum_rate_bps = results["rate_bps"].sum("user").squeeze()
    assert 0 < sum_rate_bps.sel(strategy="data-sharing") <= 300e6 * (1 + 1e-6) < sum_rate_bps.max()


def test_the_city_plan_has_one_link_for_each_site_of_the_neighbourhood():
    script = example("city_plan")
    plan = script["main"](tolerance=0.3, **SMALL)
    degrees = np.reshape(
        re.findall(r"\[(\d+\.\d+), (\d+\.\d+)\]", Path("beamhaul-city-plan/city.geojson").read_text()), (-1, 2)
    )
    east, north = (np.unique(degrees.astype(float), axis=0) - script["NEAR"][::-1]).T * 111_300
    near = np.hypot(east * np.cos(np.radians(script["NEAR"][0])), north) < script["RADIUS_M"]
    assert len(plan["compression"].trunk_bps) == near.sum() > 1
    assert plan["compression"].reached_bps >= plan.target_bps


@pytest.mark.usefixtures("no_report")
def test_greedy_zero_forcing_fills_its_links_and_never_fails():
    results = example("own_strategy")["main"](fronthaul="160/80 Mbps", weights="fixed", **SMALL)
    own = results.sel(strategy="Greedy ZF").squeeze()
    assert own["failed_slots"] == 0
    assert own["fronthaul_compressed_bps"].values == pytest.approx(own["fronthaul_bps"].values)
    assert 0 < own["rate_bps"].sum() < 1.02 * results["rate_bps"].sel(strategy="compression").sum()


@pytest.mark.usefixtures("no_report")
def test_the_nr_carrier_has_subbands_with_whole_mantissas():
    results = example("nr_carrier")["main"](
        cells=1, fronthaul="2.5 Gbps", strategies="compression", **SMALL | {"slots": 1}
    )
    assert results.sizes["subband"] == 8
    assert 1 <= results["max_mantissa_bits"].max() <= 16
    assert 0 < results["fronthaul_compressed_bps"].max() <= 2.5e9


def test_the_splits_are_drawn_for_each_radio():
    script = example("functional_splits")
    found = script["main"](cells=1, users_per_cell=3, fronthaul=["5 Gbps", "100 Gbps"], **SMALL | {"slots": 1})
    assert [results["antennas"].max() for results in found] == [4, 32, 64]
    for results in found:
        scarce, ample = results["rate_bps"].sum("user").squeeze().T
        assert 0 < scarce.sel(strategy="split-8") < scarce.sel(strategy="split-6")
        assert (ample >= scarce * 0.9).all()
    assert Path("beamhaul-functional-splits/splits.png").exists()


def test_error_feedback_sends_less_noise_to_the_users():
    script = example("multivariate")
    independent, fed = (
        script["quantization_noise_w"](each, script["USER_DEGREES"]) for each in script["main"]().values()
    )
    assert np.all(fed < independent / 4)
    assert Path("beamhaul-multivariate/noise.png").exists()


def test_the_guaranteed_rate_of_compression_meets_its_bound():
    curves = example("guaranteed_rate")["main"](cells=1, links_mbps=(40, 80))
    assert max(each.gap for each in curves["compression"]) < 1e-3
    assert all(0 < each.value <= each.bound * (1 + 1e-6) for solutions in curves.values() for each in solutions)
    assert Path("beamhaul-guaranteed-rate/guaranteed-rate.png").exists()
