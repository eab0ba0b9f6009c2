"""`beamhaul compare`, its folder and its files."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from scipy.io import loadmat
from solver_helpers import shortened_search
from study_helpers import assert_same_numbers

from beamhaul import InputError, Problem, compare
from beamhaul.cli.app import app
from beamhaul.files.problems import save_problem
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.study_report import study_page
from beamhaul.studies.description.study_file import read_study
from beamhaul.studies.results.file import open_results, save_results

pytestmark = pytest.mark.usefixtures("short_search", "rough_figures")

FIXTURES = Path(__file__).parents[1] / "fixtures"
STUDY = FIXTURES / "study-v1.toml"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def link(tmp_path, monkeypatch, no_report):
    """A problem file in the working folder."""
    monkeypatch.chdir(tmp_path)
    save_problem(Problem(channel=[[1.0]], power_w=255, noise_w=1), "link.npz")
    return "link.npz"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "out"
    with shortened_search():
        return folder, run("compare", STUDY, "--out", folder, "--workers", "1")


def test_a_study_prints_its_table_and_fills_its_folder(finished):
    folder, result = finished
    assert result.exit_code == 0
    assert result.stdout.startswith("Mean sum rate (Mbit/s)")
    assert str(folder / "report.html") in result.stderr
    assert {"results.nc", "results.mat", "summary.csv", "report.html"} <= {path.name for path in folder.iterdir()}


def test_results_open_in_plain_xarray_with_axes_units_and_their_study(finished, tmp_path):
    results = xr.load_dataset(finished[0] / "results.nc")
    assert results["rate_bps"].sizes == {"strategy": 4, "capacity": 2, "drop": 2, "user": 3}
    assert results["rate_bps"].sel(strategy="clustered", capacity="40/20").attrs["units"] == "bit/s"
    assert all({"units", "long_name"} <= values.attrs.keys() for values in results.data_vars.values())
    assert (results.attrs["seed"], json.loads(results.attrs["versions"])["numpy"]) == (7, np.__version__)
    (tmp_path / "again.toml").write_text(results.attrs["study"], encoding="utf-8")
    assert read_study(tmp_path / "again.toml").fingerprint == results.attrs["fingerprint"]
    assert_same_numbers(results, compare(STUDY, workers=1))
    assert (loadmat(finished[0] / "results.mat")["rate_bps"] == results["rate_bps"].values).all()


def test_version_1_results_still_open_and_nothing_of_them_has_gone(finished):
    old, new = open_results(FIXTURES / "results-v1.nc"), open_results(finished[0] / "results.nc")
    assert {name: values.dims for name, values in old.variables.items()}.items() <= {
        name: values.dims for name, values in new.variables.items()
    }.items()
    assert old.attrs.keys() <= new.attrs.keys()
    assert new["user_position_m"].values == pytest.approx(old["user_position_m"].values)


def test_a_report_of_release_0_1_says_that_its_rates_are_from_a_cold_start(tmp_path):
    old = open_results(FIXTURES / "results-v1.nc")
    assert (old["delivered_rate_bps"] == old["rate_bps"]).all()
    assert run("report", FIXTURES / "results-v1.nc", "--out", tmp_path).exit_code == 0
    assert "plain means of the slots from a cold start" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_settled_results_of_release_0_2_still_give_their_intervals(tmp_path):
    assert run("report", FIXTURES / "results-v1-settled.nc", "--out", tmp_path).exit_code == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "read from its settled weights" in page
    assert "interval over slots" in page


@pytest.mark.parametrize(
    ("sample", "words"),
    [
        ("ideal", "data-sharing is best at 6 bit/s/Hz. At"),
        ("carrier", "With compression, the mean sum rate is"),
        ("least-power", "the mean total power is 20.0"),
        ("outside", "Sites outside the radius send"),
    ],
)
def test_what_releases_added_within_version_1_opens_whole(sample, words):
    results = open_results(file := FIXTURES / f"results-v1-{sample}.nc")
    stored = xr.load_dataset(file)
    assert all(results.variables[name].identical(values) for name, values in stored.variables.items())
    assert stored.attrs.items() <= results.attrs.items()
    page = study_page(Findings(results))
    assert words in " ".join([*page.answer, *page.cautions])


def test_other_files_are_not_taken_for_results(tmp_path):
    save_results(xr.Dataset({"rate_bps": ("user", [1.0])}), tmp_path / "other.nc")
    save_results(open_results(FIXTURES / "results-v1.nc").assign_attrs(format_version=3), tmp_path / "newer.nc")
    for path, message in (
        (STUDY, "does not hold"),
        (tmp_path / "other.nc", "does not hold"),
        (tmp_path / "newer.nc", "Upgrade"),
    ):
        with pytest.raises(InputError, match=message):
            open_results(path)


def test_json_names_the_winner_at_each_capacity(link):
    result = run("compare", link, "--fronthaul", "2,4bit/s/Hz", "--strategies", "compression,data-sharing", "--json")
    document = json.loads(result.stdout)
    assert document["winners"] == {"2": ["data-sharing"], "4": ["data-sharing"]}
    assert document["too_close_to_tell"] == []
    assert [row["sum_rate_bps"] for row in document["summary"][2:]] == pytest.approx([2, 4])


def test_another_studys_folder_is_replaced_only_on_request(link):
    first, second = (("compare", link, "--out", "out", "--fronthaul", rate) for rate in (2, 4))
    run(*first)
    before = Path("out/results.nc").read_bytes()
    refused = run(*second)
    assert (refused.exit_code, Path("out/results.nc").read_bytes()) == (2, before)
    assert "holds another study" in refused.stderr
    assert "Resuming: 4 of 4" in run(*first).stderr
    assert run(*second, "--overwrite").exit_code == 0
    assert open_results("out/results.nc")["capacity"].item() == "4"


def test_a_report_of_unknown_origin_is_not_overwritten(link):
    Path("report.html").write_text("mine")
    assert run("compare", link, "--out", ".").exit_code == 2
    assert Path("report.html").read_text() == "mine"


def test_each_study_finds_its_own_default_folder(link):
    folders = [
        json.loads(run("compare", link, "--fronthaul", rate, "--json").stdout)["folder"] for rate in (2, 4, 2, 4)
    ]
    assert [Path(folder).name for folder in folders] == ["link", "link-2", "link", "link-2"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "link.npz/inside"], "is not a folder"),
        (["--workers", "0"], "1 or more"),
        (["--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], "either workers or scheduler"),
        (["--strategies", "hybird"], "Did you mean 'hybrid'"),
        (["--weights", "fair"], "proportional-fair"),
        (["--slots", "0"], "slots is '0'"),
        (["--slots", "1e9"], "over the limit"),
        (["--cells", "7"], "a setting of a hexagonal network"),
    ],
)
def test_bad_flags_end_with_one_message_and_write_nothing(link, arguments, message):
    result = run("compare", link, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr.splitlines()[-1]
    assert [path.name for path in Path().iterdir()] == [link]


def test_the_study_that_init_writes_runs(link):
    assert run("init").exit_code == 0
    result = run("compare", "study.toml", "--cells", "1", "--slots", "1", "--drops", "1", "--workers", "1", "--json")
    assert list(json.loads(result.stdout)["winners"]) == ["40/20", "80/40", "120/60", "160/80", "240/120"]


@pytest.mark.parametrize("verb", ["compare", "solve"])
@pytest.mark.parametrize(
    ("flag", "text", "code", "message"),
    [
        ("--fronthaul", "1,000Mbps", 2, "has a comma within a number, but commas separate values. For one number, "),
        ("--fronthaul", "2,5Gbps", 0, "2,5 was read as 2 values: 2 and 5. For one number, write 2.5"),
        ("--power", "0,5W", 0, "0,5 was read as 2 values: 0 and 5. For one number, write 0.5"),
        ("--fronthaul", "2Gbps,5Gbps", 0, ""),
    ],
)
def test_a_comma_that_may_be_within_a_number_is_questioned(link, verb, flag, text, code, message):
    save_problem(Problem(channel=np.eye(2), power_w=255, noise_w=1, bandwidth_hz=1e9), link)
    result = run(verb, link, flag, text)
    assert result.exit_code == code
    assert message in result.stderr
    assert ("For one number" in result.stderr) == bool(message)
