import json
import re
import subprocess
import sys

import numpy as np
import pytest
from file_helpers import FIXTURES, gaussian, run

import beamhaul

PROBLEM = FIXTURES / "problem-1.npz"
RADIO = ("--power", "20dBm", "--noise", "-4dBm")


def solved(*words):
    result = run("solve", *words, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_one_link_has_its_closed_form(tmp_path):
    np.save(tmp_path / "h.npy", [[[9.0]], [[1j]]])
    link = (tmp_path / "h.npy", "--axes", "slot,user,antenna", "--slot", 1, "--power", "255W", "--noise", "1W")
    for strategy, rate in (
        ("data-sharing", 4),
        ("compression", np.log2(256 / (1 + 255 / 16))),
        ("full-cooperation", 8),
    ):
        answer = solved(*link, "--fronthaul", "4bit/s/Hz", "--strategy", strategy)
        assert answer["rate_bps"] == pytest.approx([rate], rel=1e-4)


@pytest.mark.parametrize("strategy", beamhaul.STRATEGIES)
@pytest.mark.usefixtures("short_search")
def test_independent_code_finds_the_files_feasible(tmp_path, faults, strategy):
    files = tmp_path / "p.npz", tmp_path / "s.npz"
    flags = ("--quantizer", "block-floating-point", "--save-problem", files[0], "--out", files[1])
    answer = solved(PROBLEM, "--strategy", strategy, *flags)
    problem, solution = (dict(np.load(file)) for file in files)
    assert faults(problem, solution, strategy) == []
    assert problem["weights"] @ solution["rate_bps"] == pytest.approx(answer["weighted_sum_rate_bps"])


def test_an_arrays_row_counts_its_ports_of_each_width():
    radio = ("--preset", "uma", "--cells", "1", "--carrier", "NR 100MHz 30kHz", "--mantissa-widths", "9")
    table = run("solve", *radio, "--fronthaul", "10Gbps", "--strategy", "split-7-2x-b").stdout
    assert sum(map(int, re.findall(r"(\d+) × 9$", table, re.MULTILINE))) == 10e9 // 1.88e9


def test_the_table_shows_prices_and_widths():
    table = run("solve", PROBLEM, "--strategy", "compression", "--quantizer", "block-floating-point").stdout
    assert "2 stations with 3 antennas in all, 2 users" in table
    assert all(title in table for title in ("price", "mantissa bits", "Mbit/s"))
    assert "price" not in run("solve", PROBLEM, "--strategy", "full-cooperation").stdout


def test_the_papers_settings_reach_the_algorithm():
    paper = (PROBLEM, "--strategy", "compression", "--method", "paper", "--start", "matched-filter")
    short, full = solved(*paper, "--max-iterations", 1), solved(*paper)
    assert (short["converged"], short["method"]) == (False, "paper")
    assert short["weighted_sum_rate_bps"] < full["weighted_sum_rate_bps"]


def test_a_start_from_a_file_even_of_other_limits(tmp_path):
    first = solved(PROBLEM, "--strategy", "compression", "--out", tmp_path / "s.mat")
    again = (PROBLEM, "--strategy", "compression", "--start", tmp_path / "s.mat")
    assert (
        solved(*again, "--method", "paper", "--max-iterations", 1)["weighted_sum_rate_bps"]
        >= first["weighted_sum_rate_bps"]
    )
    tighter = solved(*again, "--fronthaul", "6Mbps", "--power", "1W")
    assert 0 < max(tighter["fronthaul_compressed_bps"]) <= 6e6 * (1 + 1e-6)


def test_a_problem_file_takes_capacities_by_tier(tmp_path):
    np.savez(tmp_path / "p.npz", channel=gaussian(2, 4), power_w=[1, 20, 1, 1], noise_w=1, bandwidth_hz=1e6)
    assert solved(tmp_path / "p.npz", "--fronthaul", "8/4Mbps")["fronthaul_bps"] == [4e6, 8e6, 4e6, 4e6]


def test_a_site_list_with_an_unknown_header_is_not_taken_for_channels(tmp_path):
    (tmp_path / "sites.csv").write_text("site,phi,lambda\nA,48.1,11.5\nB,48.2,11.6\n")
    assert "--columns" in run("solve", tmp_path / "sites.csv").stderr


def test_without_a_file_it_takes_the_papers_network():
    answer = solved("--strategy", "no-cooperation", "--fronthaul", "80/40Mbps")
    assert (answer["stations"], answer["users"], answer["fronthaul_bps"][:2]) == (28, 210, [80e6, 40e6])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("missing.npz",), "does not exist"),
        ((PROBLEM, "--strategy", "hybird"), "Did you mean 'hybrid'"),
        ((PROBLEM, "--method", "quick"), "Unknown method"),
        ((PROBLEM, "--start", "matched"), "Did you mean 'matched-filter'"),
        ((PROBLEM, "--method", "paper", "--tau", -1), "tau is '-1'"),
        ((PROBLEM, "--slot", 1), "no slot 1"),
        ((PROBLEM, "--power", 43), "no unit"),
        ((PROBLEM, "--preset", "multi-antenna"), "preset is a setting of a hexagonal network"),
        ((FIXTURES / "solution-1.npz",), "holds a solution"),
        ((FIXTURES / "channels-netcdf4.nc",), "does not tell the power and noise"),
    ],
)
def test_bad_input_gets_one_message(words, message):
    result = run("solve", *words)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr


def test_a_bad_output_is_found_before_the_work(tmp_path, monkeypatch):
    monkeypatch.setattr("beamhaul.solvers.solve.solve", lambda *_, **__: pytest.fail("The work has started."))
    np.savez(file := tmp_path / "h.npz", h=gaussian(2, 3))
    for out, message in (
        (tmp_path, "it is a folder"),
        (file / "s.npz", "is not a folder"),
        (file, "also an input"),
        (tmp_path / "s.txt", ".npz, .mat, .nc"),
    ):
        result = run("solve", file, "--axes", "user,antenna", *RADIO, "--out", out)
        assert result.exit_code == 2
        assert message in result.stderr


def test_help_loads_nothing_heavy():
    script = "import sys, beamhaul.cli.app; print(*{'numpy', 'numba', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"


@pytest.mark.parametrize(
    ("file", "flags", "sizes"),
    [
        ("polyu-raytracing/DATA_H_mu_test.mat", "--axes slot,user,antenna --antennas 16 --slot 4999", (1, 3)),
        ("rlsolver/channels.npy", "--axes slot,user,antenna --antennas 4", (1, 4)),
        ("tran-multicell-miso/channel.mat", "--axes user_antenna,antenna,user,station", (2, 4)),
    ],
)
def test_other_peoples_channels_by_one_line(shared, file, flags, sizes):
    answer = solved(shared / "real" / file, *flags.split(), *RADIO, "--power-limit", "station")
    assert (answer["stations"], answer["users"]) == sizes
    assert answer["sum_rate_bps"] > 10


def test_other_peoples_sites_and_users_by_one_line(shared):
    sites, users = (
        shared / "real" / "eua" / name for name in ("site-optus-melbCBD.csv", "users-melbcbd-generated.csv")
    )
    notes = [beamhaul.inspect(file).notes[0] for file in (sites, users)]
    assert notes[0].startswith("125 places in degrees, over 1.997 km")
    assert notes[1].startswith("816 places in degrees")
