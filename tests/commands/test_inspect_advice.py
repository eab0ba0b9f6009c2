"""The first command that `inspect` prints runs as printed, and solves what the clean twin of the file holds."""

import json
import shlex
import shutil

import numpy as np
import pytest
from file_helpers import run
from place_helpers import SITES, WRITERS, in_sectors, write_places

import beamhaul
from beamhaul.studies.results.file import open_results

# A study of the usual length would only take longer.
ONE_SLOT = ("--slots", 1, "--drops", 1, "--users", 4, "--weights", "fixed", "--method", "paper", "--workers", 1)


def printed(*words):
    return [line for line in run("inspect", *words).stdout.splitlines() if line.startswith("beamhaul")]


def as_printed(command, *more):
    result = run(*shlex.split(command)[1:], *more)
    assert result.exit_code == 0, result.stderr
    return result


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, no_report):
    monkeypatch.chdir(tmp_path)


def rates_of(command):
    as_printed(command, *ONE_SLOT, "--strategies", "compression", "--fronthaul", "80Mbps", "--out", "out")
    rates = open_results("out/results.nc")["rate_bps"].values
    shutil.rmtree("out")
    return rates


@pytest.mark.parametrize("kind", WRITERS)
def test_sectors(tmp_path, kind):
    twin = write_places(tmp_path, [site | {"antennas": 3 * site["antennas"]} for site in SITES], name="twin")
    rates = rates_of(printed(write_places(tmp_path, in_sectors(SITES), kind, "my sites"))[0])
    assert rates.any()
    assert np.array_equal(rates, rates_of(printed(twin)[0]))


def test_from_the_sectors_of_a_city_to_a_plan_of_one_neighbourhood(tmp_path):
    spots = np.random.default_rng(0).normal([52.52, 13.4], [0.03, 0.05], (400, 2)).round(6).tolist()
    sites = [{"name": f"S{n}", "latitude": north, "longitude": east} for n, (north, east) in enumerate(spots)]
    _, plan = printed(write_places(tmp_path, in_sectors(sites), "geojson", "city"))
    (answer,) = json.loads(as_printed(plan, *ONE_SLOT, "--strategies", "compression", "--json").stdout)["plans"]
    assert answer["reachable"]
    assert len(answer["fronthaul_bps"]) == 7


@pytest.mark.parametrize(("name", "commands"), [("users", 0), ("list", 2)])
def test_thousands_of_places_are_described(tmp_path, name, commands):
    rows = [{"x": 10 * (n % 100), "y": 10 * (n // 100)} for n in range(5000)]
    found = beamhaul.inspect(write_places(tmp_path, rows, name=name))
    assert found.notes[0].startswith("5,000 places in metres, over 990 m from west to east and 490 m from south")
    assert "--users" in found.notes[-1]
    assert sum("--near" in command for command in found.commands) == commands


def test_the_files_from_the_field_are_solved_as_their_twins(shared):
    rates = rates_of(printed(shared / "field" / "sites.csv")[0])
    for other in ("sites.geojson", "sites.kml", "sites-wkt.csv", "sites.xlsx", "sites-joined-titles.csv"):
        assert np.array_equal(rates_of(printed(shared / "field" / other)[0]), rates)
