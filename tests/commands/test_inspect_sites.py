"""What `inspect` prints for a list of places runs as printed, and a table that says nothing is asked about."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from file_helpers import run
from place_helpers import SITES, WRITERS, as_csv, in_sectors, read_sites, write_places

import beamhaul
from beamhaul.studies.results.file import open_results

# A study of the usual length would only take longer.
ONE_SLOT = ("--slots", 1, "--drops", 1, "--weights", "fixed", "--workers", 1)
ONE_CURVE = ("--strategies", "compression", "--fronthaul", "80Mbps", "--out", "out")


pytestmark = pytest.mark.usefixtures("short_search")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printed(*words):
    return [line for line in run("inspect", *words).stdout.splitlines() if line.startswith("beamhaul")]


def as_printed(command, *more):
    result = run(*shlex.split(command)[1:], *ONE_SLOT, *more)
    assert result.exit_code == 0, result.stderr
    return result


def rates_of(command):
    as_printed(command, "--users", 4, *ONE_CURVE)
    rates = open_results("out/results.nc")["rate_bps"].values
    shutil.rmtree("out")
    return rates


@pytest.mark.usefixtures("no_report")
def test_sectors_in_any_format_are_the_stations_of_their_twin(tmp_path):
    twin = write_places(tmp_path, [site for site in SITES for _ in range(3)], name="twin")
    assert (rates := rates_of(printed(twin)[0])).any()
    for kind in WRITERS:
        assert np.array_equal(rates_of(printed(write_places(tmp_path, in_sectors(SITES), kind, "my sites"))[0]), rates)


@pytest.mark.usefixtures("no_report")
def test_from_the_sectors_of_a_city_to_a_plan_of_one_neighbourhood(tmp_path):
    spots = np.random.default_rng(0).normal([52.52, 13.4], [0.03, 0.05], (400, 2)).round(6).tolist()
    sites = [{"name": f"S{n}", "latitude": north, "longitude": east} for n, (north, east) in enumerate(spots)]
    _, plan = printed(write_places(tmp_path, in_sectors(sites), "geojson", "city"))
    (answer,) = json.loads(as_printed(plan, "--users", 4, "--strategies", "compression", "--json").stdout)["plans"]
    assert answer["reachable"]
    assert (len(answer["fronthaul_bps"]), len(answer["trunk_bps"])) == (21, 7)


def test_thousands_of_places_are_described_whatever_the_file_s_name(tmp_path):
    rows = [{"x": 10 * (n % 100), "y": 10 * (n // 100), "cost": 3} for n in range(5000)]
    found = beamhaul.inspect(write_places(tmp_path, rows, name="users"))
    assert found.notes[0].startswith("5,000 places in metres, over 990 m from west to east and 490 m from south")
    assert "Columns used: x from 'x', y from 'y'. Not used: 'cost'." in found.notes
    assert "--users" in found.notes[-1]
    assert sum("--near" in command for command in found.commands) == 2


def test_a_matrix_that_does_not_say_what_it_holds_gets_both_choices_and_neither_runs():
    Path("bare.csv").write_text("Mill,120.5,80.25\nQuay,95.5,130.75\n")
    places, *channels = commands = printed("bare.csv")
    assert "--columns" in places
    assert any("--gains" in command for command in channels)
    assert [run(*shlex.split(command)[1:]).exit_code for command in commands] == [2] * len(commands)
    for verb in (beamhaul.compare, beamhaul.read_problems):
        with pytest.raises(beamhaul.InputError, match=r"1 'Mill', 2 '120.5'.*--columns.*--gains KIND"):
            verb("bare.csv")


@pytest.mark.parametrize("text", ["GSM,999,7.0047,50.9938\nGSM,999,7.0112,50.9871\n", "id,D,H\n1,50,N\n2,51,N\n"])
def test_records_are_never_offered_as_gains(text):
    Path("bare.csv").write_text(text)
    shown = run("inspect", "bare.csv").stdout + run("compare", "bare.csv").stderr
    assert (shown.count("--columns lat=COLUMN") > 1, "gains" in shown) == (True, False)


@pytest.mark.usefixtures("no_report")
def test_a_list_without_a_header_is_its_twin_once_its_columns_are_named(tmp_path):
    Path("bare.csv").write_bytes(as_csv(SITES).partition(b"\n")[2])
    (blank,) = printed("bare.csv")
    assert run(*shlex.split(blank)[1:]).exit_code == 2
    filled = printed("bare.csv", "--columns", "lat=2,lon=3,tier=4,antennas=5")[0]
    assert np.array_equal(rates_of(filled), rates_of(printed(write_places(tmp_path, SITES))[0]))


def test_a_study_names_the_columns_of_both_lists_and_its_report_says_which_were_used():
    Path("sites.csv").write_text("E,N,pci\n0,0,120\n300,0,240\n")
    Path("users.csv").write_text("50,20\n250,-40\n")
    network = 'sites = "sites.csv"\ncolumns = { x = "E", y = 2 }\nusers = "users.csv"\nuser_columns = "x=1,y=2"'
    Path("study.toml").write_text(f"[network]\n{network}\n")
    as_printed("beamhaul compare study.toml", *ONE_CURVE)
    assert open_results("out/results.nc")["user_position_m"].values.tolist() == [[[50, 20], [250, -40]]]
    page = Path("out/report.html").read_text(encoding="utf-8").replace("&#39;", "'")
    assert "Sites. Columns used: x from 'E', y from 'N'. Not used: 'pci'." in page
    assert "Users. Columns used: x from column 1, y from column 2." in page


@pytest.mark.parametrize(
    ("twin", "others"),
    [
        ("sites.csv", dict.fromkeys(["sites.geojson", "sites.kml", "sites-wkt.csv", "sites.xlsx"])),
        ("sites.csv", {"sites-joined-titles.csv": None}),
        ("guessed/sites-meridian.csv", {"sites-hemisphere-column.csv": None}),
        ("guessed/sites-metres.csv", {"sites-grid-suffix.xlsx": "x=X_ITM,y=Y_ITM"}),
        ("guessed/cells.csv", {"cells-no-header.csv": "lon=7,lat=8"}),
        (
            "guessed/sites.csv",
            {f"sites-{kind}.csv": None for kind in ("split-dms", "control-character", "rrh", "rrh-and-bbu")}
            | {"sites-point-object.csv": None, "sites-one-column.csv": "lat_lon=geo_point_2d"}
            | {"sites-split-dms-french.csv": "lat=2+3+4+5,lon=6+7+8+9"},
        ),
    ],
)
def test_the_lists_from_the_field_are_their_twins(shared, twin, others):
    expected = read_sites(file := shared / "field" / twin).coordinates
    for name, columns in others.items():
        assert np.allclose(read_sites(file.with_name(name), columns).coordinates, expected, rtol=0, atol=1e-7)
