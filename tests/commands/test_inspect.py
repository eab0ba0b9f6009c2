import json
import shlex

import numpy as np
import pytest
from file_helpers import FIXTURES, cell, gaussian, run
from scipy.io import savemat

import beamhaul

FILES = {
    "slots": ({"H": 1e-6 * gaussian(16, 3, 200), "snr": 10.0}, ["--axes antenna,user,slot"]),
    "equal axes": ({"H": gaussian(9, 4, 4)}, ["slot,user,antenna", "slot,antenna,user"]),
    "two arrays": ({"A": gaussian(2, 3), "B": gaussian(2, 4)}, ["--variable A", "--variable B"]),
    "parts": ({"H": gaussian(3, 4).view(float).reshape(3, 4, 2)}, ["user,antenna,complex"]),
    "gains": ({"g": [[-100.0, -110, -90], [-95, -99, -120]]}, ["--gains db --axes station,user", "user,station"]),
    "Sionna": ({"h": gaussian(2, 3, 1, 2, 2, 1, 2)}, ["--layout sionna"]),
    "uneven stations": ({"H": cell([[gaussian(3, 4), gaussian(3, 2)]])}, ["station,user,antenna"]),
}


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.usefixtures("short_search")
def test_the_commands_that_it_prints_run_as_they_are(tmp_path, kind):
    variables, expected = FILES[kind]
    savemat(tmp_path / "my file.mat", variables)
    commands = [
        line for line in run("inspect", tmp_path / "my file.mat").stdout.splitlines() if line.startswith("beamhaul")
    ]
    for command, flags in zip(commands, expected, strict=True):
        result = run(*shlex.split(command)[1:])
        assert flags in command
        assert result.exit_code == 0
        assert "Warning" not in result.stderr


def test_shapes_gains_and_bad_values(tmp_path):
    np.save(tmp_path / "h.npy", [[1e-3j, 1e-5, 0], [np.nan, 1e-4, 0]])
    (array,) = json.loads(run("inspect", tmp_path / "h.npy", "--json").stdout)["arrays"]
    assert (array["shape"], array["zeros"], array["not_finite"]) == ([2, 3], 2, 1)
    assert (array["low"], array["high"]) == pytest.approx((-100, -60))
    assert "gain -100.0 to -60.0 dB" in run("inspect", tmp_path / "h.npy").stdout


def test_with_axes_it_says_what_they_make(tmp_path):
    np.save(tmp_path / "h.npy", np.full((7, 3, 8), 0.1j))
    note = beamhaul.inspect(tmp_path / "h.npy", axes="slot,user,antenna", antennas=4).notes[0]
    assert note.startswith("Read as 2 stations with 8 antennas in all, 3 users with 1 antenna each, 7 slots")
    assert "-20.00 dB" in note


def test_every_kind_of_file_is_known_and_gets_its_command(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y\n0,0\n100,50\n")
    for file, kind, command in (
        (FIXTURES / "problem-1.mat", "problem", "solve"),
        (FIXTURES / "solution-1.nc", "solution", "verify"),
        (FIXTURES.parent / "results-v1.nc", "results", "report"),
        (FIXTURES.parent / "study-v1.toml", "study", "compare"),
        (tmp_path / "sites.csv", "places", "compare"),
    ):
        found = beamhaul.inspect(file)
        assert (found.kind, found.commands[0].split()[1]) == (kind, command)


def test_a_name_in_a_file_cannot_drive_the_terminal(tmp_path):
    np.savez(tmp_path / "h.npz", **{"\x1b[2Jone": gaussian(2, 3), "two": gaussian(2, 3)})
    for command in ("inspect", "solve"):
        output = run(command, tmp_path / "h.npz").output
        assert "[2Jone" in output
        assert "\x1b" not in output
