"""Problem and solution files, the settings that make problems of channels, and safe writing."""

import numpy as np
import pytest
import xarray as xr
from file_helpers import FIXTURES, gaussian
from scipy.io import loadmat, savemat

import beamhaul
from beamhaul import BeamhaulWarning, InputError, Problem, Solution, load_problem, load_solution, read_problems
from beamhaul.files.export import write_mat
from beamhaul.files.writing import atomic, check_writable, spreadsheet_cell
from beamhaul.model.problem import FIELDS

SUFFIXES = ("npz", "mat", "nc")
PROBLEM = Problem(
    channel=[[1, 0.5j, 0.25], [0.5, -1, 1j]],
    antennas=[2, 1],
    power_w=[10, 5],
    power_limit="station",
    noise_w=0.1,
    bandwidth_hz=1e6,
    fronthaul_bps=[20e6, 8e6],
    weights=[1, 2],
    snr_gap_db=3,
    quantizer="uniform",
)
SOLUTION = Solution(
    PROBLEM, [[1, 0.5], [-0.5j, -1], [0.25, -1j]], shared=[[0, 0], [1, 1]], quantization_noise_w=[0.01, 0.01, 0]
)


def assert_same(one, other, names):
    for name in names:
        assert np.array_equal(getattr(one, name), getattr(other, name)), name


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_of_version_1_keep_their_meaning(suffix):
    problem = load_problem(FIXTURES / f"problem-1.{suffix}")
    solution = load_solution(FIXTURES / f"solution-1.{suffix}", problem)
    assert_same(problem, PROBLEM, FIELDS)
    assert_same(solution, SOLUTION, ("beamformers", "shared", "quantization_noise_w", "strategy"))
    assert np.allclose(solution.rate_bps, SOLUTION.rate_bps, rtol=1e-12)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 2, 1), (1, 1, 3), (3, 2, 2)])
@pytest.mark.usefixtures("short_search")
def test_a_round_trip_loses_nothing(tmp_path, suffix, shape):
    problem = Problem(channel=gaussian(*shape), power_w=2, noise_w=0.1, fronthaul_bps=5, unknown_gain=0.01)
    solution = beamhaul.solve(problem, "hybrid")
    beamhaul.save_problem(problem, tmp_path / f"p.{suffix}")
    beamhaul.save_solution(solution, tmp_path / f"s.{suffix}")
    assert_same(load_problem(tmp_path / f"p.{suffix}"), problem, FIELDS)
    loaded = load_solution(tmp_path / f"s.{suffix}", problem)
    assert_same(loaded, solution, ("beamformers", "shared", "quantization_noise_w", "rate_bps", "strategy"))
    assert_same(loaded.status, solution.status, ("method", "converged", "message", "history_bps"))


def test_other_programs_open_the_files(tmp_path):
    beamhaul.save_problem(PROBLEM, tmp_path / "p.npz")
    assert_same(Problem(**np.load(tmp_path / "p.npz")), PROBLEM, FIELDS)
    for suffix in SUFFIXES:
        beamhaul.save_solution(SOLUTION, tmp_path / f"s.{suffix}")
    netcdf = xr.load_dataset(tmp_path / "s.nc")
    netcdf = {"beamformers": netcdf["beamformers_real"] + 1j * netcdf["beamformers_imag"], **netcdf.attrs}
    for opened in (dict(np.load(tmp_path / "s.npz")), loadmat(tmp_path / "s.mat"), netcdf):
        assert np.array_equal(opened["beamformers"], SOLUTION.beamformers)
        assert opened["format_version"] == 1


def test_a_problem_as_a_matlab_user_writes_it(tmp_path):
    fields = {"channel": gaussian(3, 2), "antennas": 1.0, "power_w": 1.0, "noise_w": [[1.0, 2, 3]], "comment": "hello"}
    savemat(tmp_path / "p.mat", fields)
    problem = load_problem(tmp_path / "p.mat")
    assert (problem.channel.shape, problem.noise_w.tolist()) == ((3, 2, 1), [1, 2, 3])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 4}, "format_version 4.*Upgrade"),
        ({"fronthaul": 4}, "Did you mean 'fronthaul_bps'"),
        ({"wieghts": 4}, "Did you mean 'weights'"),
        ({"noise_w": -1}, "noise_w is negative"),
        ({"power_w": [1, 2]}, "power_w has shape 2"),
        ({"channel": np.ones((2, 2, 2, 2, 2))}, "channel has shape 2 × 2 × 2 × 2 × 2"),
    ],
)
def test_a_bad_problem_file_names_the_field(tmp_path, change, message):
    np.savez(tmp_path / "p.npz", **{"channel": gaussian(2, 3), "power_w": 1, "noise_w": 1} | change)
    for read in (load_problem, read_problems):
        with pytest.raises(InputError, match=message):
            read(tmp_path / "p.npz")


def test_settings_carry_units():
    settings = {
        "power": "30dBm,2x100mW",
        "noise": "-150dBm/Hz",
        "bandwidth": "10MHz",
        "fronthaul": "80Mbps,4bit/s/Hz,inf",
    }
    problems = read_problems(
        1e-5 * gaussian(4, 2, 3), axes="slot,user,antenna", weights="1,2", snr_gap="9dB", **settings
    )
    *_, last = problems
    assert np.allclose([last.power_w, last.fronthaul_bps], [[1, 0.1, 0.1], [80e6, 40e6, np.inf]])
    assert np.allclose([last.noise_w / 1e-11, last.weights], [[1, 1], [1, 2]])
    assert (last.snr_gap_db, problems.n_slots) == (9, 4)
    assert np.array_equal(last.channel[:, 0], 1e-5 * gaussian(4, 2, 3)[3])


def test_settings_override_a_problem_file_and_leave_the_rest():
    problem = read_problems(FIXTURES / "problem-1.npz", fronthaul="2bit/s/Hz", quantizer_gap="1dB", conjugate=True)[0]
    expected = PROBLEM.replace(fronthaul_bps=2e6, quantizer_gap_db=1, channel=PROBLEM.channel.conj())
    assert_same(problem, expected, FIELDS)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"power": None, "noise": None}, "does not tell the power and noise"),
        ({"power": "43"}, "no unit"),
        ({"noise": "-150dBm/Hz"}, "needs a bandwidth"),
        ({"weights": "1,heavy"}, "Give a number"),
        ({"quantizer": "uniform", "quantizer_gap": "1dB"}, "either"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        read_problems(gaussian(2, 3), axes="user,antenna", **{"power": "1W", "noise": "1W"} | settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"noise": "-150dBm"}, "SNR of 1"),
        ({"fronthaul": "80Mbps"}, "as good as unlimited"),
        ({"fronthaul": "80bps", "bandwidth": "10MHz"}, "not Mbit/s"),
        ({"power_limit": "station"}, "--antennas 3"),
    ],
)
def test_likely_slips_get_a_warning(settings, message):
    with pytest.warns(BeamhaulWarning, match=message):
        read_problems(gaussian(2, 3), axes="user,antenna", **{"power": "1W", "noise": "1W"} | settings)


def test_results_for_matlab_keep_their_labels(tmp_path):
    rates = xr.DataArray([[1.0, 2, 3], [4, 5, 6]], dims=("strategy", "user"), attrs={"units": "bit/s"})
    write_mat(
        tmp_path / "r.mat",
        xr.Dataset({"rate_bps": rates}, {"strategy": ["hybrid", "Café"]}, {"seed": 3, "format_version": 1}),
    )
    opened = loadmat(tmp_path / "r.mat", simplify_cells=True)
    assert np.array_equal(opened["rate_bps"], rates)
    assert list(opened["strategy"]) == ["hybrid", "Café"]
    assert list(opened["axes"]["rate_bps"]) == ["strategy", "user"]
    assert (opened["units"]["rate_bps"], opened["seed"], opened["format_version"]) == ("bit/s", 3, 1)


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path):
    def fill_the_disk():
        with atomic(tmp_path / "s.npz") as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    (tmp_path / "s.npz").write_text("old")
    with pytest.raises(OSError, match=r"No space left.*s\.npz"):
        fill_the_disk()
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"s.npz": "old"}


def test_checking_an_output_makes_nothing(tmp_path):
    check_writable(tmp_path / "new" / "folder" / "s.npz")
    assert not list(tmp_path.iterdir())


def test_formulas_stay_text_in_a_spreadsheet():
    assert list(map(spreadsheet_cell, ["=1+1", " @x", "North"])) == ["'=1+1", "' @x", "North"]
