"""Subbands and streams in files, and on the command line."""

import json

import numpy as np
import pytest
from band_helpers import wide
from file_helpers import FIXTURES, all_slots, as_matlab_keeps, gaussian, run
from pytest import approx  # noqa: PT013
from scipy.io import savemat

import beamhaul
from beamhaul import InputError, Problem, Solution, load_problem, load_solution, read_channels, solve, verify
from beamhaul.model.problem import FIELDS

pytestmark = [pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"), pytest.mark.usefixtures("short_search")]

PROBLEM = Problem(
    channel=(np.arange(24).reshape(2, 2, 2, 3) % 5 - 2) * np.array([1, 0.5j, -1]),
    antennas=[2, 1],
    power_w=100,
    noise_w=0.01,
    fronthaul_bps=[600e6, 60e6],
    streams=2,
    max_spectral_efficiency=1.5,
    carrier="LTE 20MHz",
    quantizer="block-floating-point-truncated",
    mantissa_widths=[4, 9],
    format_version=2,
)
SOLUTION = Solution(PROBLEM, np.arange(24).reshape(2, 3, 2, 2) % 3 * 1j, quantization_noise_w=[[1, 1, 0], [0, 0, 0]])


def assert_same(found, expected, names):
    for name in names:
        assert np.array_equal(getattr(found, name), getattr(expected, name)), name


@pytest.mark.parametrize("suffix", ["npz", "mat", "nc"])
def test_files_of_version_2_keep_their_meaning(tmp_path, suffix):
    beamhaul.save_problem(PROBLEM, tmp_path / f"problem-2.{suffix}")
    beamhaul.save_solution(SOLUTION, tmp_path / f"solution-2.{suffix}")
    for folder in (FIXTURES, tmp_path):
        problem = load_problem(folder / f"problem-2.{suffix}")
        assert_same(problem, PROBLEM, FIELDS)
        assert_same(beamhaul.read_problems(folder / f"problem-2.{suffix}")[0], PROBLEM, FIELDS)
        solution = load_solution(folder / f"solution-2.{suffix}", problem)
        assert_same(solution, SOLUTION, ("beamformers", "shared", "quantization_noise_w", "mantissa_bits"))
        assert solution.weighted_sum_rate_bps == approx(SOLUTION.weighted_sum_rate_bps)


@pytest.mark.parametrize(
    ("change", "versions"),
    [({}, [1, 1]), ({"max_spectral_efficiency": 4}, [2, 1]), ({"carrier": "LTE 5MHz"}, [3, 3]),
     ({"beam_weight_bits": 0.01}, [3, 3]),
     ({"streams": 2}, [2, 2]), ({"quantizer": "block-floating-point-truncated"}, [2, 1]),
     ({"channel": np.ones((2, 1, 1, 1))}, [2, 2])],
)  # fmt: skip
def test_only_a_file_that_uses_something_new_is_of_a_later_version(tmp_path, change, versions):
    problem = Problem(channel=[[1]], power_w=1, noise_w=1).replace(**change)
    beamhaul.save_problem(problem, tmp_path / "p.npz")
    beamhaul.save_solution(solve(problem, "data-sharing"), tmp_path / "s.npz")
    assert [np.load(tmp_path / name)["format_version"] for name in ("p.npz", "s.npz")] == versions


def test_a_file_of_version_1_may_use_the_new_names_for_something_else(tmp_path):
    np.savez(tmp_path / "p.npz", channel=np.eye(2), power_w=1, noise_w=1, carrier=3.5e9, links=np.eye(2), stream=3)
    assert load_problem(tmp_path / "p.npz").carrier is None


def test_matlab_may_drop_the_last_axes_of_a_band(tmp_path):
    solution = solve(problem := wide(users=1, receive=2, antennas=[1]), "compression")
    fields = {"channel": as_matlab_keeps(problem.channel), "antennas": 1, "power_w": 30, "noise_w": 1}
    savemat(tmp_path / "p.mat", fields)
    savemat(tmp_path / "s.mat", {"beamformers": as_matlab_keeps(solution.beamformers)})
    assert load_problem(tmp_path / "p.mat").channel.shape == (3, 1, 2, 1)
    assert verify(tmp_path / "p.mat", tmp_path / "s.mat")


def test_verify_names_the_stream_that_is_given_too_much():
    arrays = {name: getattr(SOLUTION, name) for name in ("beamformers", "shared", "quantization_noise_w")}
    rates = np.zeros((2, 2, 2))
    rates[1, 0, 1] = 1.6 * PROBLEM.bandwidth_hz / 2
    (fault,) = verify(PROBLEM, arrays | {"stream_rate_bps": rates}).faults
    assert fault.startswith("stream 1 of user 0 on subband 1 is given")
    assert "add up to" in verify(PROBLEM, arrays | {"stream_rate_bps": 0, "rate_bps": 1e6}).faults[0]
    with pytest.raises(InputError, match=r"Give stream_rate_bps as \[subband, user, stream\]"):
        verify(PROBLEM, arrays | {"rate_bps": 0})


@pytest.mark.parametrize(
    ("reading", "order"),
    [
        ({"layout": "sionna-rt"}, lambda h: h.reshape(2, 12, 3, 2, 2, 2).transpose(2, 3, 4, 5, 0, 1)),
        ({"layout": "sionna"}, lambda h: h.reshape(2, 1, 12, 3, 2, 2, 2).transpose(0, 3, 4, 5, 6, 1, 2)),
        (
            {"layout": "quadriga"},
            lambda h: [[x[..., at : at + 2, :, :] for at in (0, 2)] for x in h.transpose(2, 3, 4, 1, 0)],
        ),
        ({"axes": "user,subcarrier,slot,user_antenna,antenna"}, lambda h: h.transpose(2, 1, 0, 3, 4)),
    ],
)
def test_the_frequency_axis_of_other_programs_can_be_kept(reading, order):
    band = gaussian(2, 12, 3, 2, 4)
    assert np.array_equal(all_slots(read_channels(order(band), subbands="all", **reading)), band)
    assert np.array_equal(all_slots(read_channels(order(band), subbands=3, **reading)), band[:, [2, 6, 10]])
    assert read_channels(order(band), **reading).n_slots == 24
    with pytest.raises(InputError, match="only 12 subbands"):
        read_channels(order(band), subbands=13, **reading)


def test_deepmimo_keeps_its_subcarriers_and_an_array_without_any_is_refused():
    band = gaussian(3, 1, 4, 6)
    channels = read_channels(band, layout="deepmimo", subcarriers=64, subbands=6)
    assert channels.at(0) == approx(8 * band.transpose(3, 0, 1, 2))
    assert read_channels(band, axes="user,user_antenna,antenna,subband").shape == (6, 3, 1, 4)
    with pytest.raises(InputError, match="no axis of subcarriers"):
        read_channels(band, axes="user,user_antenna,antenna,slot", subbands=2)


def test_the_commands_solve_and_verify_a_real_carrier(tmp_path):
    np.save(tmp_path / "h.npy", 1e-5 * gaussian(3, 2, 4, 8))
    reading = ["--axes", "user,user_antenna,antenna,subcarrier", "--subbands", 2, "--antennas", 2, "--streams", 2]
    radio = ["--carrier", "NR 20MHz 30kHz", "--power", "1W", "--noise", "-165dBm/Hz", "--fronthaul", "400Mbps"]
    limits = ["--max-spectral-efficiency", "7.4", "--mantissa-widths", "6,9", "--channel-error", "-30dB"]
    files = ["--out", tmp_path / "s.mat", "--save-problem", tmp_path / "p.nc", "--strategy", "compression"]
    solved = run("solve", tmp_path / "h.npy", *reading, *radio, *limits, *files)
    assert (
        "2 subbands, NR 20MHz 30kHz with fronthaul as on 7-2x and 64 % of its time for data, up to 2 streams"
        in solved.output
    )
    assert "subbands quantized" in solved.output
    checked = ["verify", tmp_path / "p.nc", tmp_path / "s.mat", "--symbols", 120]
    assert "on subband" in run(*checked).output
    assert np.shape(json.loads(run(*checked, "--json").stdout)["signals"]["sinr_db"]) == (2, 3, 2)
