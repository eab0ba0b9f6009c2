"""`inspect` describes a file. What the file does not say is a blank, with which no command runs."""

import json
import re
import shlex

import h5py
import numpy as np
import pytest
import xarray as xr
from file_helpers import FIXTURES, cell, gaussian, run, save_mat73
from scipy.io import savemat

import beamhaul

TWIN = 1e-5 * gaussian(5, 2, 8)  # [user, user antenna, antenna]
AXES = "user,user_antenna,antenna"
BY_STATION = TWIN.reshape(5, 2, 2, 4, 1, 1)
DECIBELS = -100 + 9 * gaussian(3, 4).real
FADED = beamhaul.read_channels(DECIBELS, gains="db", axes="station,user").at(0)
RADIO = {"POWER": "1W", "NOISE": "-90dBm", "CAPACITY": "4bit/s/Hz"}


def save_hdf5(file):
    with h5py.File(file, "w") as root:
        root["run/h"] = TWIN


def save_named(values, *axes):
    return xr.DataArray(values, dims=axes).to_netcdf


def save_deepmimo(of_user):
    return lambda file: savemat(file, {"dataset": cell([[{"user": cell([list(map(of_user, TWIN))])}]])})


def in_halves(values, axis):
    return np.stack([values / 2] * 2, axis=axis)


# For each file its writer, what belongs in the blanks besides `RADIO`, and the channel that it then gives.
FILES = {
    "my file.npy": (lambda file: np.save(file, TWIN), {"AXES": AXES}, TWIN),
    "h.npz": (lambda file: np.savez(file, h=TWIN, seed=3), {"AXES": AXES}, TWIN),
    "parts.npz": (lambda file: np.savez(file, h_re=TWIN.real, h_im=TWIN.imag), {"AXES": AXES}, TWIN),
    "two.npz": (lambda file: np.savez(file, I=TWIN.real, Q=TWIN.imag), {"VARIABLE": "I,Q", "AXES": AXES}, TWIN),
    "user_channel.mat": (lambda file: savemat(file, {"Hd": TWIN, "note": "text"}), {"AXES": AXES}, TWIN),
    "quadriga.mat": (lambda file: save_mat73(file, {"s": {"H": TWIN}}), {"AXES": AXES}, TWIN),
    "h.h5": (save_hdf5, {"AXES": AXES}, TWIN),
    "deepmimo.npy": (lambda file: np.save(file, TWIN[..., None]), {"AXES": f"{AXES},subcarrier"}, TWIN),
    "sionna.npy": (
        lambda file: np.save(file, BY_STATION),
        {"AXES": "user,user_antenna,station,antenna,time,subcarrier"},
        TWIN,
    ),
    "named.nc": (save_named(np.stack([TWIN.real, TWIN.imag]).T, "tx_ant", "rx_ant", "rx", "complex"), {}, TWIN),
    "cir.npz": (lambda file: np.savez(file, a=in_halves(BY_STATION[..., 0], 4), tau=np.ones((5, 2, 2))), {}, TWIN),
    "ofdm.mat": (save_deepmimo(lambda h: {"channel": np.dstack([h / 8] * 16)}), {"SUBCARRIERS": "64"}, TWIN),
    "paths.mat": (save_deepmimo(lambda h: {"channel": in_halves(h, 2), "ToA": np.ones(2)}), {}, TWIN),
    "map.npy": (
        lambda file: np.save(file, DECIBELS.reshape(3, 2, 2)),
        {"AXES": "station,user,user", "KIND": "db"},
        FADED,
    ),
    "gains.csv": (
        lambda file: np.savetxt(file, DECIBELS, delimiter=","),
        {"AXES": "station,user", "KIND": "db"},
        FADED,
    ),
    "loss.nc": (save_named(-DECIBELS.T, "user", "station"), {"KIND": "loss-db"}, FADED),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printed(*words):
    """The words of each command, after the name of the program."""
    return [shlex.split(line)[1:] for line in run("inspect", *words).stdout.splitlines() if line.startswith("beamhaul")]


def blanks_in(words):
    return {word for word in words if re.fullmatch("[A-Z]{4,}", word)}


def filled(words, values):
    return [values.get(word, word) for word in words]


def command_with(file, blanks):
    """The one command whose blanks are exactly these and those of `RADIO`."""
    (words,) = [words for words in printed(file) if blanks_in(words) == {*blanks, *RADIO}]
    return words


def solved_problem(file, values):
    words = command_with(file, values)
    result = run(*filled(words, values | RADIO), "--method", "paper", "--save-problem", "problem.npz")
    assert result.exit_code == 0, result.stderr
    return beamhaul.load_problem("problem.npz")


@pytest.mark.parametrize("name", FILES)
def test_the_blanks_are_what_the_file_does_not_say_and_once_filled_the_command_solves_it(name):
    write, values, channel = FILES[name]
    write(name)
    assert np.allclose(solved_problem(name, values).channel, channel, rtol=1e-12, atol=0)
    notes = " ".join(beamhaul.inspect(name).notes)
    assert all(f"For {blank}, put" in notes for blank in values | RADIO)


@pytest.mark.parametrize("name", ["two.npz", "ofdm.mat", "map.npy"])
def test_any_blank_that_is_left_stops_the_command_and_is_named(name):
    write, values, _ = FILES[name]
    write(name)
    words = command_with(name, values)
    for blank in values | RADIO:
        result = run(*filled(words, values | RADIO | {blank: blank}))
        assert result.exit_code == 2
        assert blank in result.stderr


def test_a_problem_file_without_a_noise_gets_a_blank_for_it():
    np.savez("p.npz", channel=TWIN, power_w=1.0)
    assert [blanks_in(words) for words in printed("p.npz")] == [{"NOISE"}] * 2


def test_a_layout_that_sets_the_noise_needs_no_blank_for_it():
    np.save("h.npy", TWIN)
    (words,) = printed("h.npy", "--layout", "cell-free-book", "--antennas", 5)
    assert blanks_in(words) == {"POWER", "CAPACITY"}
    assert words[words.index("--antennas") + 1] == "5"


def test_a_solution_is_not_paired_with_a_problem_by_its_name():
    file = FIXTURES / "solution-1.nc"
    assert printed(file) == [["verify", "PROBLEM", str(file)]]


@pytest.mark.filterwarnings("ignore:The best channel has an SNR")
def test_the_files_from_the_field_are_solved_as_their_twins(shared):
    gains = {"KIND": "db", "AXES": "station,user"}
    flat, cube = {"AXES": "user,antenna"}, {"AXES": AXES}
    for name, values, twin, of_twin in (
        ("gains-linear.csv", gains | {"KIND": "linear"}, "gains-db.csv", gains),
        ("path-loss.csv", gains | {"KIND": "loss-db"}, "gains-db.csv", gains),
        ("gains-with-ids.csv", gains, "gains-db.csv", gains),
        ("unnamed.nc", {}, "channel.npy", cube),
        ("octave-hdf5.mat", cube, "channel.npy", cube),
        ("sionna-rt-pair.npy", {"AXES": "complex,user,user_antenna,station,antenna"}, "channel.npy", cube),
        ("guessed/impulse-response.npz", {}, "guessed/impulse-response-twin.npy", flat),
        ("guessed/rx-tx-user.mat", {"AXES": "user_antenna,antenna,user"}, "guessed/rx-tx-user-twin.npy", flat),
        (
            "guessed/antenna-user-station.mat",
            {"AXES": "antenna,user,station"},
            "guessed/antenna-user-station-twin.npy",
            flat,
        ),
        (
            "guessed/stack-one-subcarrier.npy",
            {"AXES": "station,user,antenna"},
            "guessed/stack-one-subcarrier-twin.npy",
            flat,
        ),
        ("guessed/radio-map.npy", gains | {"AXES": "station,user,user"}, "guessed/radio-map-twin.npy", gains),
    ):
        channel, expected = (
            solved_problem(shared / "field" / n, v).channel for n, v in ((name, values), (twin, of_twin))
        )
        assert np.allclose(channel, expected, rtol=1e-5, atol=0)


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
