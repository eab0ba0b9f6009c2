"""Error feedback in the model, in files and on signals."""

import pickle

import numpy as np
import pytest
from band_helpers import wide
from file_helpers import FIXTURES, run
from hypothesis import given
from pytest import approx  # noqa: PT013
from scipy.io import savemat
from solver_helpers import seeds, weighted_slot

import beamhaul
from beamhaul import BeamhaulWarning, InputError, Problem, Solution, load_solution, solve, verify
from beamhaul.model.feedback import quantization_order
from beamhaul.model.signals.validity import rate_at_risk

STRATEGY = "compression-multivariate"
# The second antenna sends nothing but the first's error, in the phase that cancels it at the user.
PAIR = Problem(channel=[[1, 2j]], power_w=[100, 1], noise_w=1, fronthaul_bps=20, quantizer="entropy-coded")
CANCELS = {"beamformers": [[9], [0]], "quantization_noise_w": [2, 0.001], "error_feedback": [[1, 0], [0.5j, 1]]}


def test_a_cancelled_error_costs_the_power_and_bits_of_the_antenna_that_cancels_it():
    solution, gap = Solution(PAIR, **CANCELS), np.pi * np.e / 6
    assert solution.strategy == "hybrid-multivariate"
    assert solution.rate_bps == approx([np.log2(1 + 81 / 1.004)])
    assert solution.station_power_w == approx([83, 0.501])
    assert solution.fronthaul_used_bps == approx(np.log2([1 + gap * 81 / 2, 1 + gap * 500]))
    assert np.array_equal(pickle.loads(pickle.dumps(solution)).error_feedback, solution.error_feedback)


def test_what_is_fed_back_also_reaches_a_user_over_unknown_links():
    solution = Solution(PAIR.replace(unknown_gain=[[0], [10]]), **CANCELS)
    assert solution.rate_bps == approx([np.log2(1 + 81 / (1.004 + 5.01))])


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"error_feedback": [[1, 0.1], [0.1, 1]]}, "has a loop"),
        ({"error_feedback": [[1, 0], [0.1, 0]]}, "diagonal of error_feedback is not 1 at antenna 1"),
        ({"error_feedback": [[1, 0], [0.8, 1]]}, "antenna 1 sends 1.281 W"),
        ({"error_feedback": np.eye(3)}, r"Give \[antenna, source_antenna\], which is 2 × 2"),
        ({"error_feedback": [[1, 0], [np.nan, 1]]}, "NaN"),
        ({"quantization_noise_w": [2, 0]}, "station 1 needs inf"),
        ({"strategy": "compression"}, "compression feeds no error back"),
    ],
)
def test_feedback_that_cannot_be_sent_is_refused(change, fault):
    with pytest.raises(InputError, match=fault):
        Solution(PAIR, **CANCELS | change)


def test_the_identity_is_no_feedback():
    plain = CANCELS | {"error_feedback": np.eye(2)}
    assert Solution(PAIR, **plain, strategy="compression").error_feedback is None
    assert np.array_equal(
        Solution(PAIR, **plain | {"error_feedback": None}, strategy=STRATEGY).error_feedback, np.eye(2)
    )


@given(seeds)
def test_the_order_makes_the_feedback_triangular(seed):
    random = np.random.default_rng(seed)
    hidden = random.permutation(6)
    feedback = (np.tril(random.random((6, 6)) < 0.5, -1) + np.eye(6))[np.ix_(hidden, hidden)]
    order = quantization_order(feedback)
    assert sorted(order) == list(range(6))
    assert not np.triu(feedback[np.ix_(order, order)], 1).any()


@pytest.mark.parametrize("suffix", ["npz", "mat", "nc"])
def test_files_keep_the_feedback(tmp_path, suffix):
    beamhaul.save_solution(Solution(PAIR, **CANCELS), tmp_path / f"feedback-2.{suffix}")
    for folder in (FIXTURES, tmp_path):
        solution = load_solution(folder / f"feedback-2.{suffix}", PAIR)
        assert np.array_equal(solution.error_feedback, CANCELS["error_feedback"])
        assert solution.rate_bps == approx(Solution(PAIR, **CANCELS).rate_bps)


@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
@pytest.mark.usefixtures("short_search")
@pytest.mark.parametrize("antennas", [[1], [2, 1]])
def test_a_band_keeps_its_feedback_in_a_file_of_version_2(tmp_path, antennas):
    solution = solve(problem := wide(antennas=antennas), STRATEGY)
    for name in ("s.npz", "s.mat"):
        beamhaul.save_solution(solution, tmp_path / name)
        assert np.array_equal(load_solution(tmp_path / name, problem).error_feedback, solution.error_feedback)
    assert np.load(tmp_path / "s.npz")["format_version"] == 2


def test_another_program_s_feedback_is_verified_and_serves_as_a_start(tmp_path):
    beamhaul.save_problem(PAIR, problem := tmp_path / "p.npz")
    savemat(file := tmp_path / "s.mat", CANCELS)
    assert "hybrid-multivariate, as the solution names no strategy" in run("verify", problem, file).stdout
    assert not verify(PAIR, CANCELS, strategy="hybrid")
    for strategy in ("compression", STRATEGY):
        assert run("solve", problem, "--start", file, "--strategy", strategy, "--fronthaul", "4bit/s/Hz").exit_code == 0
    with pytest.raises(InputError, match="Did you mean 'error_feedback'"):
        verify(PAIR, {"beamformers": [[9], [0]], "errorFeedback": np.eye(2)})


def test_the_real_loop_cancels_the_real_error():
    signals = verify(PAIR, CANCELS, symbols=24_000).signals
    assert signals.sinr_db == approx([10 * np.log10(81 / 1.004)], abs=0.15)
    assert signals.noise_ratio_db == approx([0, 0], abs=0.3)


@pytest.mark.parametrize("quantizer", ["entropy-coded", "block-floating-point"])
def test_quantizers_that_never_overload_deliver_the_gain(quantizer):
    problem = weighted_slot("110/70 Mbps").replace(quantizer=quantizer)
    solution = solve(problem, STRATEGY)
    signals = verify(problem, solution, symbols=12_000).signals
    assert solution.weighted_sum_rate_bps > 1.1 * solve(problem, "compression").weighted_sum_rate_bps
    assert np.nanmax(np.abs(signals.difference_db)) < 0.5
    assert (signals.fronthaul_bps < 1.01 * problem.fronthaul_bps).all()


def test_a_uniform_quantizer_overloads_and_gets_its_warning():
    with pytest.warns(BeamhaulWarning, match=f"real quantizers cost this answer of {STRATEGY}"):
        solution = solve(weighted_slot("30 Mbps").replace(quantizer="uniform"), STRATEGY)
    assert rate_at_risk(solution) > 0.1


def test_the_bits_by_which_an_entropy_coder_outgrows_its_link_are_at_risk():
    problem = weighted_slot("15 Mbps", seed=1).replace(quantizer="entropy-coded")
    with pytest.warns(BeamhaulWarning, match="real quantizers cost"):
        solution = solve(problem, STRATEGY)
    assert verify(problem, solution, symbols=12_000).signals.fronthaul_bps.max() > 1.03 * 15e6
    unpriced = Solution(problem, **{key: getattr(solution, key) for key in CANCELS})
    assert rate_at_risk(solution) > rate_at_risk(unpriced) + 0.005


@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
def test_a_mantissa_of_one_bit_takes_no_part_in_the_feedback():
    solution = solve(weighted_slot("70/30 Mbps").replace(quantizer="block-floating-point"), STRATEGY)
    taking_part = (solution.error_feedback != np.eye(28)).any(axis=1)
    assert taking_part.any()
    assert solution.mantissa_bits[taking_part].min() > 1
