"""The goals in solution files and at the command line."""

import json
import pickle

import numpy as np
import pytest
from file_helpers import FIXTURES, run

import beamhaul

PROBLEM = FIXTURES / "problem-1.npz"
SUFFIXES = ("npz", "mat", "nc")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_stored_answer_keeps_its_goal_and_its_bound_for_its_own_problem_alone(suffix):
    problem, path = beamhaul.load_problem(PROBLEM), FIXTURES / f"least-power-2.{suffix}"
    stored = beamhaul.load_solution(path, problem)
    assert stored.goal == "min-power"
    assert stored.required_bps == pytest.approx(stored.rate_bps)
    assert 0 < stored.bound <= stored.value
    assert np.isnan(beamhaul.load_solution(path, problem.replace(power_w=2 * problem.power_w)).bound)
    assert np.isnan(beamhaul.load_solution(path, problem, strategy="hybrid").bound)
    assert pickle.loads(pickle.dumps(stored)).bound == stored.bound


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_command_writes_files_that_keep_the_proof(suffix, tmp_path):
    out, posed = tmp_path / f"answer.{suffix}", tmp_path / f"problem.{suffix}"
    words = ("--strategy", "compression", "--goal", "max-min", "--out", out, "--save-problem", posed, "--json")
    printed = json.loads(run("solve", PROBLEM, *words).stdout)
    loaded = beamhaul.load_solution(out, beamhaul.load_problem(posed))
    assert (loaded.goal, loaded.value, loaded.bound) == (printed["goal"], printed["value"], printed["bound"])
    assert run("verify", posed, out).exit_code == 0


def test_only_a_file_with_a_bound_is_of_version_2(tmp_path):
    problem = beamhaul.load_problem(PROBLEM)
    for goal, version in (("weighted-sum-rate", 1), ("max-min", 2)):
        beamhaul.save_solution(beamhaul.solve(problem, "full-cooperation", goal=goal), tmp_path / "s.npz")
        with np.load(tmp_path / "s.npz") as file:
            assert (file["format_version"], "bound" in file) == (version, version == 2)


def test_a_file_of_version_1_may_use_the_names_for_other_things(tmp_path):
    with np.load(FIXTURES / "solution-1.npz") as file:
        np.savez(tmp_path / "s.npz", **file, goal="mine", bound=0.0, required_bps=1e99)
    assert beamhaul.load_solution(tmp_path / "s.npz", beamhaul.load_problem(PROBLEM)).bound > 0
    assert beamhaul.verify(PROBLEM, tmp_path / "s.npz")


def test_verify_finds_a_missed_rate():
    with np.load(FIXTURES / "least-power-2.npz") as file:
        stored = dict(file)
    assert beamhaul.verify(PROBLEM, stored)
    stored["required_bps"][1] *= 1.01
    (fault,) = beamhaul.verify(PROBLEM, stored).faults
    assert fault.startswith("user 1 gets")


def test_required_rates_are_read_with_or_without_units(tmp_path):
    np.save(tmp_path / "h.npy", np.eye(2) + 0j)
    links = (tmp_path / "h.npy", "--axes", "user,antenna", "--power", "20W", "--noise", "1W", "--bandwidth", "1MHz")

    def least_power(rates, *more):
        return run("solve", *links, "--goal", "min-power", "--required-bps", rates, *more)

    for rates, watts in (("2Mbps", 6), ("2e6", 6), ("2bit/s/Hz", 6), ("1Mbps,3Mbps", 8), ("1e6,0", 1)):
        assert json.loads(least_power(rates, "--json").stdout)["value"] == pytest.approx(watts)
    assert "Total power 6 W, proven lower bound 6 W" in least_power("2Mbps").stdout
    for rates, words in (("5Mbps", "87.8 % of each can be met"), ("2MB/s", "bytes"), ("1/2/3Mbps", "each user (2)")):
        assert (result := least_power(rates, "--out", tmp_path / "none.npz")).exit_code == 2
        assert words in result.stderr
    assert not (tmp_path / "none.npz").exists()
    assert "needs --required-bps" in run("solve", *links, "--goal", "min-power").stderr


def test_both_goals_are_proven_on_ray_traced_channels(shared, faults):
    file = shared / "real" / "polyu-raytracing" / "DATA_H_mu_test.mat"
    radio = {"antennas": 16, "power": "1W", "power_limit": "station", "noise": "0.1W", "fronthaul": "12bit/s/Hz"}
    problem = beamhaul.read_problems(file, axes="slot,user,antenna", **radio)[0]
    fairest = beamhaul.solve(problem, "data-sharing", goal="max-min")
    cheapest = beamhaul.solve(problem, "data-sharing", goal="min-power", required_bps=fairest.value / 2)
    for answer in (fairest, cheapest):
        assert faults(vars(problem), vars(answer), "data-sharing") == []
        assert 0 <= answer.gap < 1e-3
