"""Problem and solution files with trunks, and the commands on one slot."""

import json

import numpy as np
import pytest
from file_helpers import FIXTURES, run
from pytest import approx  # noqa: PT013
from trunk_helpers import two_cells

from beamhaul import InputError, load_problem, load_solution, save_problem, save_solution, solve

pytestmark = [pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"), pytest.mark.usefixtures("short_search")]
SUFFIXES = (".npz", ".mat", ".nc")


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("trunks", [1, 2])
def test_files_keep_the_trunks_and_their_prices(tmp_path, suffix, trunks):
    problem = two_cells(0, trunk_stations=np.tri(trunks, 4, 1), multicast=[True, False][:trunks])
    solution = solve(problem, "hybrid")
    save_problem(problem, tmp_path / f"problem{suffix}")
    save_solution(solution, tmp_path / f"solution{suffix}")
    loaded = load_solution(tmp_path / f"solution{suffix}", load_problem(tmp_path / f"problem{suffix}"))
    for name in "trunk_stations", "trunk_bps", "multicast":
        assert np.array_equal(getattr(loaded.problem, name), getattr(problem, name))
    assert loaded.trunk_price.tolist() == solution.trunk_price.tolist()
    assert loaded.trunk_used_bps == approx(solution.trunk_used_bps)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_samples_of_version_3_open(suffix):
    problem = load_problem(FIXTURES / f"problem-3{suffix}")
    solution = load_solution(FIXTURES / f"solution-3{suffix}", problem)
    assert problem.multicast.tolist() == [True, False]
    assert solution.trunk_used_bps == approx([8, 8], rel=1e-3)
    assert (solution.trunk_price > 0).all()
    assert "bound" in vars(solution)


def test_only_a_file_with_trunks_has_version_3(tmp_path):
    for problem, version in (two_cells(0), 3), (two_cells(0).replace(trunk_stations=None), 1):
        save_problem(problem, tmp_path / "problem.npz")
        save_solution(solve(problem, "compression"), tmp_path / "solution.npz")
        for name in "problem.npz", "solution.npz":
            with np.load(tmp_path / name) as stored:
                assert stored["format_version"] == version
                assert any(key.startswith("trunk") for key in stored) == (version == 3)


def test_an_older_file_may_use_the_new_words_for_something_else(tmp_path):
    usual = {"channel": [[1.0, 0.5]], "power_w": 10.0, "noise_w": 1.0}
    np.savez(tmp_path / "old.npz", **usual, multicast="off", trunk=7)
    assert load_problem(tmp_path / "old.npz").n_trunks == 0
    np.savez(tmp_path / "slip.npz", **usual, trunk_station=[[1, 1]], trunk_bps=3.0)
    with pytest.raises(InputError, match="Did you mean 'trunk_stations'"):
        load_problem(tmp_path / "slip.npz")


def test_solve_and_verify_show_the_trunks(tmp_path):
    problem, solution = FIXTURES / "problem-3.npz", tmp_path / "solution.npz"
    printed = run("solve", problem, "--out", solution)
    assert "trunk  stations  load  capacity" in printed.stdout
    assert "unlimited" not in printed.stderr
    assert json.loads(run("solve", problem, "--json").stdout)["trunk_used_bps"] == approx([8, 8], rel=1e-3)
    assert "trunk 1" in run("verify", problem, solution, "--symbols", 1000).stdout
    save_problem(load_problem(problem).replace(trunk_bps=[8, 7]), tmp_path / "narrow.npz")
    refused = run("verify", tmp_path / "narrow.npz", solution)
    assert refused.exit_code == 1
    assert "trunk 1 needs" in refused.stdout
    assert run("solve", tmp_path / "narrow.npz", "--start", solution).exit_code == 0
