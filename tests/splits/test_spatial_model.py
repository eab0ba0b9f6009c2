"""Ports and beam weights in the model, on signals, and in files."""

import pickle

import numpy as np
import pytest
from file_helpers import FIXTURES, run
from pytest import approx  # noqa: PT013
from split_helpers import NR, arrays

import beamhaul
from beamhaul import InputError, Problem, Solution, load_problem, load_solution, solve, verify

pytestmark = [pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"), pytest.mark.usefixtures("short_search")]

PROBLEM = Problem(channel=[[1, 1j, 2]], antennas=[2, 1], power_w=30, noise_w=1, beam_weight_bits=0.5)
PORTS = np.array([[2, 0, 0], [-2j, 0, 0], [0, 0, 0]])
SENT = {"beamformers": [[3], [-3j], [1]], "shared": [[0], [1]], "quantization_noise_w": [0.15, 0, 0]}


def test_a_port_has_the_bits_of_its_input_and_sends_its_noise_along_its_beam():
    solution = Solution(PROBLEM, **SENT, port_beams=PORTS)
    rate = np.log2(1 + 8**2 / (1 + 4**2 * 0.15))
    assert (solution.strategy, solution.sum_rate_bps) == ("hybrid-spatial", approx(rate))
    assert solution.bits_per_sample == approx([np.log2(1 + 1.5**2 / 0.15), 0, 0])
    assert solution.station_power_w == approx([2 * (9 + 4 * 0.15), 1])
    assert solution.fronthaul_used_bps == approx([4 + 2 * 0.5, rate + 0.5])
    assert pickle.loads(pickle.dumps(solution)).value == solution.value


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"port_beams": np.diag([1, 0, 0])}, "station 0 lies outside the span of its ports"),
        ({"port_beams": PORTS + np.eye(3, k=-2)}, "antennas of another station"),
        ({"strategy": "hybrid"}, "hybrid has no ports"),
        ({"strategy": "compression-spatial"}, "shares none"),
        ({"error_feedback": np.tri(3)}, "feeds no error back"),
        ({"port_beams": np.ones((3, 1))}, r"Give \[antenna, port\], which is 3 × 3"),
        ({"quantization_noise_w": 0}, "station 0 needs inf bit/s"),
    ],
)
def test_ports_that_no_station_could_send_are_refused(changes, fault):
    with pytest.raises(InputError, match=fault):
        Solution(PROBLEM.replace(fronthaul_bps=20), **SENT | {"port_beams": PORTS} | changes)


@pytest.mark.parametrize("quantizer", ["block-floating-point", "block-floating-point-truncated"])
@pytest.mark.parametrize("width", [4, 9])
def test_signals_bear_out_the_ports_from_four_mantissa_bits_on(quantizer, width):
    fields = {"quantizer": quantizer, "mantissa_widths": [width], "fronthaul_bps": 2 * (2 * width + 1), "subbands": 2}
    solution = solve(problem := arrays(1, 4, [6, 6], power_w=4.0**width, **fields), "compression-spatial")
    signals = verify(problem, solution, symbols=96_000).signals
    assert np.nanmax(np.abs(signals.difference_db)) < 0.5
    assert np.nanmax(np.abs(signals.noise_ratio_db)) < 0.5
    assert signals.fronthaul_bps == approx(solution.fronthaul_used_bps)


@pytest.mark.parametrize("goal", ["weighted-sum-rate", "max-min"])
def test_a_serving_link_must_earn_its_weights(goal):
    """The second station could add little to a rate that its link must carry whole."""
    problem = Problem(channel=[[1, 0.1]], power_w=100, noise_w=1, fronthaul_bps=[20, 8])
    free, dear = (solve(problem.replace(beam_weight_bits=bits), "data-sharing", goal=goal) for bits in (0, 3))
    assert (free.shared.ravel().tolist(), free.value) == ([True, True], approx(np.log2(122), rel=1e-5))
    assert (dear.shared.ravel().tolist(), dear.value) == ([True, False], approx(np.log2(101), rel=1e-5))


@pytest.mark.parametrize("strategy", ["data-sharing", "compression-spatial"])
def test_dear_weights_leave_fewer_beams_and_are_heeded_by_the_search(strategy):
    problem = arrays(2, users=8, antennas=[8, 8], fronthaul_bps=30)
    free, dear = (solve(problem.replace(beam_weight_bits=bits), strategy) for bits in (0, 0.6))
    beams = [each.shared.sum() + np.count_nonzero(each.bits_per_sample) for each in (free, dear)]
    assert 0 < beams[1] < beams[0]
    assert dear.value == approx(dear.status.history_bps[-1], rel=1e-3)


@pytest.mark.parametrize("strategy", ["data-sharing", "hybrid", "hybrid-spatial"])
@pytest.mark.parametrize("polish", [False, True])
def test_the_published_algorithms_pay_for_weights_and_headers(faults, strategy, polish):
    problem = arrays(3, 6, [4, 4], carrier="LTE 5MHz", beam_weight_bundle=1, fronthaul_bps=[60e6, 4e6])
    solution = solve(problem, strategy, "paper", settings=beamhaul.PaperSettings(polish=polish, max_iterations=60))
    assert solution.value > 0
    assert faults(vars(problem), vars(solution), strategy) == []


def test_a_link_without_room_for_one_beam_is_named():
    with pytest.warns(beamhaul.BeamhaulWarning, match="No stream fits on the fronthaul of station 0.*beam weights"):
        solution = solve(arrays(antennas=[64], carrier=NR, fronthaul_bps=100e6), "split-6")
    assert solution.value == solution.bound == 0


@pytest.mark.parametrize("suffix", ["npz", "mat", "nc"])
def test_ports_and_a_true_carrier_come_back_from_their_files(tmp_path, suffix):
    fields = {"carrier": NR, "tdd": "DDDSUUDDDD", "mtu": 9000, "beam_weight_bundle": 2, "fronthaul_bps": 4e9}
    solution = solve(problem := arrays(subbands=2, antennas=[4, 1], **fields), "split-7-2x-b")
    beamhaul.save_problem(problem, tmp_path / f"p.{suffix}")
    beamhaul.save_solution(solution, tmp_path / f"s.{suffix}")
    again = load_solution(tmp_path / f"s.{suffix}", load_problem(tmp_path / f"p.{suffix}"))
    assert (again.strategy, again.value, again.bound) == (solution.strategy, solution.value, solution.bound)
    assert again.fronthaul_used_bps == approx(solution.fronthaul_used_bps)
    assert run("verify", tmp_path / f"p.{suffix}", tmp_path / f"s.{suffix}", "--symbols", 120).exit_code == 0
    assert solve(problem, "hybrid", start=again).value > 0


@pytest.mark.parametrize("name", ["2-7-2x", "2-cpri", "3-ports"])
def test_stored_answers_keep_their_rates_and_the_wire_that_they_were_solved_for(tmp_path, name):
    stored, path = np.load(FIXTURES / f"solution-{name}.npz"), FIXTURES / f"problem-{name}.npz"
    beamhaul.save_problem(load_problem(path), tmp_path / "again.mat")
    readers = load_problem(path), Problem(**np.load(path)), beamhaul.read_problems(path)[0]
    for problem in (*readers, load_problem(tmp_path / "again.mat")):
        solution = load_solution(FIXTURES / f"solution-{name}.npz", problem)
        for key in ("rate_bps", "fronthaul_shared_bps", "fronthaul_compressed_bps", "bits_per_sample"):
            assert getattr(solution, key) == approx(stored[key], rel=1e-9)
        assert "bound" not in stored or vars(solution)["bound"] == stored["bound"]
        assert solve(problem, solution.strategy, start=solution).value >= solution.value
