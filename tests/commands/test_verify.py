import json

import numpy as np
import pytest
from file_helpers import FIXTURES, run
from scipy.io import savemat

import beamhaul

PROBLEM = FIXTURES / "problem-1.npz"
KEYS = ("beamformers", "shared", "quantization_noise_w", "rate_bps")
GOOD = {key: value for key, value in np.load(FIXTURES / "solution-1.npz").items() if key in KEYS}


def verified(tmp_path, change, *flags):
    np.savez(tmp_path / "s.npz", **{key: value for key, value in (GOOD | change).items() if value is not None})
    return run("verify", PROBLEM, tmp_path / "s.npz", *flags)


def test_another_programs_four_keys_are_enough(tmp_path):
    savemat(tmp_path / "s.mat", GOOD | {"shared": GOOD["shared"].astype(float)})
    for result in (verified(tmp_path, {}), run("verify", PROBLEM, tmp_path / "s.mat")):
        assert result.exit_code == 0
        assert "Rules: hybrid, as the solution names no strategy" in result.stdout
        assert f"Feasible. Weighted sum rate {GOOD['rate_bps'] @ [1, 2] / 1e6:.6g} Mbit/s" in result.stdout


def test_every_broken_limit_is_named(tmp_path):
    result = verified(tmp_path, {"beamformers": 3 * GOOD["beamformers"], "rate_bps": [1e5, 9e6]}, "--json")
    faults = json.loads(result.stdout)["faults"]
    starts = ["station 0 sends", "station 1 sends", "user 1 is given", "station 0 needs", "station 1 needs"]
    assert result.exit_code == 1
    assert [fault[:15] for fault in faults] == starts


def test_beams_that_cancel_still_take_fronthaul():
    problem = beamhaul.Problem(channel=[[1], [1]], power_w=10, noise_w=1, fronthaul_bps=1)
    solution = {"beamformers": [[1, -1]], "shared": False, "quantization_noise_w": 0.1, "rate_bps": 0}
    verdict = beamhaul.verify(problem, solution)
    assert not verdict
    assert verdict.fronthaul_used_bps == pytest.approx([np.log2(1 + 2 / 0.1)])


def test_a_stored_strategy_cannot_hide_an_overload(tmp_path):
    overloading = {"quantization_noise_w": [1e-9, 1e-9, 0], "strategy": "full-cooperation"}
    trusting = verified(tmp_path, overloading)
    assert "Rules: full-cooperation, which the solution names: the fronthaul is NOT checked" in trusting.stdout
    assert "does not fit this problem's fronthaul" in trusting.stdout
    assert "station 0 needs" in trusting.stdout
    assert verified(tmp_path, overloading, "--strategy", "hybrid").exit_code == 1
    assert verified(tmp_path, overloading | {"strategy": "mine"}).exit_code == 1


def test_the_rules_of_a_strategy_are_applied_when_asked(tmp_path):
    result = verified(tmp_path, {}, "--strategy", "data-sharing")
    assert result.exit_code == 1
    assert "station 0 transmits to user 1 without being sent its data" in result.stdout


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        ({"beamformers": None}, (), "lacks beamformers"),
        ({"beamformers": GOOD["beamformers"].T}, (), "needs [antenna, user], which is 3 × 2"),
        ({"rate_bps": [1, np.nan]}, (), "rate_bps has 1 value that is NaN"),
        ({"shared": [[0, 2], [1, 1]]}, (), "neither true nor false"),
        ({"format_version": 7}, (), "Upgrade"),
        ({}, ("--symbols", 0), "symbols is '0'"),
        ({}, ("--strategy", "sharing"), "Did you mean"),
    ],
)
def test_bad_input_is_not_called_infeasible(tmp_path, change, flags, message):
    result = verified(tmp_path, change, *flags)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr


def test_a_channel_file_takes_the_same_flags_as_in_solve(tmp_path):
    flags = ("--slot", 1, "--power", "1W", "--noise", "1W", "--fronthaul", "6bit/s/Hz")
    channels = FIXTURES / "channels-netcdf4.nc"
    run("solve", channels, *flags, "--out", tmp_path / "s.nc")
    assert run("verify", channels, tmp_path / "s.nc", *flags).exit_code == 0
    assert run("verify", channels, tmp_path / "s.nc", *flags[2:]).exit_code == 1


def test_signals_stand_beside_the_model(tmp_path):
    table = verified(tmp_path, {}, "--symbols", 6000).stdout
    assert all(words in table for words in ("6,000 symbols", "uniform quantizer", "measured, dB", "capacity"))
    answer = json.loads(verified(tmp_path, {}, "--symbols", 6000, "--json").stdout)
    assert answer["signals"]["sinr_db"] == pytest.approx(answer["signals"]["model_sinr_db"], abs=0.3)
    assert answer["signals"]["fronthaul_bps"] == pytest.approx(answer["fronthaul_used_bps"], rel=1e-3)


def test_beams_alone_get_their_links_and_the_best_rates_that_fit(tmp_path):
    beams = GOOD["beamformers"]
    result = verified(tmp_path, dict.fromkeys(KEYS) | {"beamformers": beams}, "--json")
    expected = beamhaul.Solution(beamhaul.load_problem(PROBLEM), beams)
    assert result.exit_code == 0
    assert json.loads(result.stdout)["weighted_sum_rate_bps"] == pytest.approx(expected.weighted_sum_rate_bps)
    assert expected.weighted_sum_rate_bps > 0
    assert verified(tmp_path, dict.fromkeys(KEYS) | {"beamformers": 9 * beams}).exit_code == 1
