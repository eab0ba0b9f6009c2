"""The first command that `inspect` prints runs as printed, and solves what the clean twin of the file holds."""

import json
import shlex
import shutil

import h5py
import numpy as np
import pytest
import xarray as xr
from file_helpers import cell, gaussian, run, save_mat73
from place_helpers import SITES, WRITERS, in_sectors, write_places
from scipy.io import savemat

import beamhaul
from beamhaul.studies.results.file import open_results

TWIN = gaussian(5, 2, 8)  # [user, user antenna, antenna]
BY_STATION = TWIN.reshape(5, 2, 2, 4, 1, 1)
FLAT = gaussian(3, 4)  # [user, antenna]
DECIBELS = np.array([[-104.2, -117.5, -96.1, -121.8], [-111.3, -92.6, -108.4, -99.9], [-125.7, -101.2, -113.6, -94.5]])
# A study of the usual length would only take longer.
ONE_SLOT = ("--slots", 1, "--drops", 1, "--users", 4, "--weights", "fixed", "--method", "paper", "--workers", 1)


def printed(*words):
    return [line for line in run("inspect", *words).stdout.splitlines() if line.startswith("beamhaul")]


def as_printed(command, *more):
    result = run(*shlex.split(command)[1:], *more)
    assert result.exit_code == 0, result.stderr
    return result


def table(values, header="", labels=None):
    rows = [",".join(map(repr, row)) for row in np.asarray(values).tolist()]
    rows = [f"{label},{row}" for label, row in zip(labels, rows, strict=True)] if labels else rows
    return lambda file: file.write_text("\n".join([header] * bool(header) + rows))


def save_hdf5(file):
    with h5py.File(file, "w") as root:
        root["run/h"] = TWIN


def save_unnamed(file):
    array = xr.DataArray(TWIN.T, dims=["antenna", "user_antenna", "user"])
    array.to_netcdf(file, engine="h5netcdf", invalid_netcdf=True)


def quadriga(file):
    """A cell for each user and station, of [user antenna, antenna, subcarrier]."""
    savemat(file, {"H": cell([[BY_STATION[user, :, station, :, 0] for station in range(2)] for user in range(5)])})


# For each file its writer, the channel that it holds, and the antennas of its stations.
CHANNELS = {
    "h.npy": (lambda file: np.save(file, TWIN), TWIN, [1] * 8),
    "h.npz": (lambda file: np.savez(file, h=TWIN, seed=3), TWIN, [1] * 8),
    "parts.npz": (lambda file: np.savez(file, h_re=TWIN.real, h_im=TWIN.imag), TWIN, [1] * 8),
    "h.mat": (lambda file: savemat(file, {"H": TWIN, "note": "text"}), TWIN, [1] * 8),
    "v7.3.mat": (lambda file: save_mat73(file, {"s": {"H": TWIN}}), TWIN, [1] * 8),
    "h.h5": (save_hdf5, TWIN, [1] * 8),
    "unnamed.nc": (save_unnamed, TWIN, [1] * 8),
    "parts.csv": (table(FLAT.view(float), ",".join(f"re{n},im{n}" for n in range(4))), FLAT[:, None], [1] * 4),
    "rt.npy": (lambda file: np.save(file, (BY_STATION.real, BY_STATION.imag)), TWIN, [4, 4]),
    "sionna.npy": (lambda file: np.save(file, BY_STATION[None]), TWIN, [4, 4]),
    "deepmimo.npy": (lambda file: np.save(file, np.stack([TWIN / 2] * 4, axis=-1)), TWIN, [8]),
    "deepmimo in time.npy": (lambda file: np.save(file, np.tile(TWIN[..., None, None] / 2, (4, 3))), TWIN, [8]),
    "cells.mat": (quadriga, TWIN, [4, 4]),
}
GAINS = {
    "db": table(DECIBELS),
    "linear": table(10 ** (DECIBELS / 10)),
    "loss": table(-DECIBELS),
    "ids": table(DECIBELS, "PCI,ue1,ue2,ue3,ue4", [301, 17, 254]),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, no_report):
    monkeypatch.chdir(tmp_path)


def solved_problem(file):
    result = as_printed(printed(file)[0], "--method", "paper", "--save-problem", "problem.npz")
    assert "Warning" not in result.stderr
    return beamhaul.load_problem("problem.npz")


@pytest.mark.parametrize("name", CHANNELS)
def test_channels(tmp_path, name):
    write, channel, antennas = CHANNELS[name]
    write(tmp_path / name)
    problem = solved_problem(name)
    assert np.allclose(problem.channel, channel, rtol=1e-12, atol=0)
    assert problem.antennas.tolist() == antennas


@pytest.mark.parametrize("kind", GAINS)
def test_gains(tmp_path, kind):
    GAINS[kind](tmp_path / "table.csv")
    twin = beamhaul.read_channels(DECIBELS, gains="db", axes="station,user").at(0)
    assert np.allclose(solved_problem("table.csv").channel, twin, rtol=1e-12, atol=0)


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
    for twin, *others in (
        ("channel.npy", "sionna-rt-pair.npy", "unnamed.nc", "octave-hdf5.mat"),
        ("gains-db.csv", "gains-linear.csv", "path-loss.csv", "gains-with-ids.csv"),
    ):
        channel = solved_problem(shared / "field" / twin).channel
        for other in others:
            assert np.allclose(solved_problem(shared / "field" / other).channel, channel, rtol=1e-5, atol=0)
    rates = rates_of(printed(shared / "field" / "sites.csv")[0])
    for other in ("sites.geojson", "sites.kml", "sites-wkt.csv", "sites.xlsx", "sites-joined-titles.csv"):
        assert np.array_equal(rates_of(printed(shared / "field" / other)[0]), rates)
