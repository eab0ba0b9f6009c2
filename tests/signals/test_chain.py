"""Signals through the chain against the model."""

import warnings

import numpy as np
import pytest
from file_helpers import gaussian

import beamhaul
from beamhaul import BeamhaulWarning, InputError, Problem, Solution, solve, sweep
from beamhaul.model.quantizers import block_bits, noise_ratio
from beamhaul.model.rates import achievable_bps, linear
from beamhaul.model.signals import validity
from beamhaul.model.signals.chain import measure, through_quantizers

BLOCK = "block-floating-point"


def transmission(quantizer, bits, channel=None, shared=False, **fields):
    """Zero-forcing beams at so high an SNR that the quantizers' noise decides the SINR."""
    channel = gaussian(3, 2, 5) if channel is None else np.asarray(channel, complex)
    fields = {"antennas": [channel.shape[2] - 1, 1], "power_w": 100, "noise_w": 1e-9} | fields
    problem = Problem(channel=channel, quantizer=quantizer, **fields)
    beams = np.linalg.pinv(channel[:, 0])
    shared = np.broadcast_to(shared, (2, len(channel)))
    signal = (abs(beams) ** 2 * ~shared[problem.station_of_antenna]).sum(axis=1)
    noise = signal * noise_ratio(np.array(bits, float), linear(problem.quantizer_gap_db))
    return Solution(problem, beams, shared=shared, quantization_noise_w=noise)


@pytest.mark.parametrize("width", [4, 6, 9, 12])
@pytest.mark.parametrize(
    "network",
    [{}, {"shared": [[1, 0, 0], [1, 1, 1]]}, {"channel": [[[1, 1, 1]]]}],
    ids=["compression", "hybrid", "one user in phase"],
)
def test_block_floating_point_agrees_within_half_a_decibel(width, network):
    network = network | ({"shared": np.array(network["shared"], bool)} if "shared" in network else {})
    solution = transmission(BLOCK, block_bits(np.array(width)), **network)
    signals = measure(solution, 24_000)
    assert np.abs(signals.difference_db).max() < 0.5
    assert np.nanmax(np.abs(signals.noise_ratio_db)) < 0.5
    assert np.allclose(signals.fronthaul_bps, solution.fronthaul_used_bps)


def test_an_optimised_solution_agrees_and_fits_its_links():
    problem = Problem(channel=gaussian(4, 4), power_w=100, noise_w=1, fronthaul_bps=[9, 11, 13, 9], quantizer=BLOCK)
    signals = measure(beamhaul.solve(problem, "compression"), 12_000)
    assert np.nanmax(np.abs(signals.difference_db)) < 0.5
    assert (signals.fronthaul_bps <= problem.fronthaul_bps).all()
    assert signals.fronthaul_bps.max() > 8


def test_without_quantization_only_chance_is_left():
    solution = transmission(None, 8, shared=True, noise_w=0.5, unknown_gain=0.3)
    signals = measure(solution, 60_000)
    assert np.allclose(np.log2(1 + 10 ** (signals.sinr_db / 10)), solution.rate_bps, atol=0.025)
    assert "no signal to quantize" in signals.description


def test_the_chain_shows_where_a_uniform_quantizer_falls_short():
    """Its gap at 14 bits is 7 dB, against the model's 4.35."""
    assert np.allclose(measure(transmission("uniform", 14), 48_000).difference_db, -2.65, atol=0.35)
    assert np.allclose(measure(transmission("entropy-coded", 14), 12_000).difference_db, 0, atol=0.15)


def test_errors_of_many_antennas_with_one_signal_add_up_in_phase():
    signals = measure(transmission(BLOCK, 6 + 2 / 3, channel=np.ones((1, 1, 16))), 6000)
    assert signals.difference_db < -2
    assert "differ by over 0.5 dB: 1." in signals.conclusion


def test_a_fixed_codebook_spans_the_power_limit():
    problem = Problem(channel=[[1]], power_w=100, noise_w=1e-6, quantizer="entropy-coded")
    solution = Solution(problem, [[3]], quantization_noise_w=0.05, strategy="compression-fixed")
    assert measure(solution, 12_000).sinr_db == pytest.approx([10 * np.log10(9 / 0.05)], abs=0.15)


def test_qam_without_ofdm_is_easier_on_a_quantizer_than_gaussian_samples():
    solution = transmission(BLOCK, block_bits(np.array(6)), channel=[[[1, 0.5j]]])
    assert measure(solution, 24_000, ofdm=False).difference_db > 1


def test_the_seed_decides_and_idle_users_are_left_out():
    solution = Solution(Problem(channel=np.eye(2), power_w=1, noise_w=1), [[1, 0], [0, 0]])
    one, same, other = (measure(solution, 125, seed=seed) for seed in (1, 1, 2))
    assert one.sinr_db[0] == same.sinr_db[0] != other.sinr_db[0]
    assert (one.symbols, np.isnan(one.sinr_db[1])) == (132, True)
    with pytest.raises(InputError, match="symbols is 5"):
        measure(solution, 5)


@pytest.mark.parametrize(
    ("quantizer", "bits", "fields", "at_risk"),
    [
        ("uniform", 7, {}, False),
        ("uniform", 14, {}, True),
        (None, 14, {"quantizer_gap_db": 4.3}, True),
        ("uniform", 14, {"noise_w": 1}, False),
        ("uniform", 2, {"shared": True}, False),
        ("entropy-coded", 14, {}, False),
        ("entropy-coded", 1, {}, True),
        ("ideal", 6, {}, False),
        (BLOCK, 8 + 2 / 3, {}, False),
        (BLOCK, 6 + 2 / 3, {"channel": np.ones((1, 1, 16))}, True),
        (BLOCK, 12 + 2 / 3, {"channel": np.ones((1, 1, 16))}, False),
    ],
)
def test_rate_is_at_risk_only_where_the_model_fails(quantizer, bits, fields, at_risk):
    assert (validity.rate_at_risk(transmission(quantizer, bits, **fields)) > validity.TELLING_LOSS) == at_risk


def test_solve_and_sweep_warn_where_the_model_fails_and_only_there():
    problem = Problem(channel=[[1.0]], power_w=1e9, noise_w=1, fronthaul_bps=16, quantizer="uniform")
    for call in (lambda: solve(problem, "compression"), lambda: sweep(problem, ["compression"], [7, 16])):
        with pytest.warns(BeamhaulWarning, match="real quantizers cost this answer of compression"):
            call()
    with warnings.catch_warnings(action="error"):
        solve(problem.replace(fronthaul_bps=7), "compression")


def test_the_rate_at_risk_is_that_of_the_real_quantizers_extra_noise():
    solution = transmission("uniform", 10)
    noise_w = solution.quantization_noise_w * linear(5.5 - 4.35)  # Its real gap at 10 bits, over the model's.
    kept = achievable_bps(solution.problem, solution.beamformers, noise_w).sum() / solution.sum_rate_bps
    assert validity.rate_at_risk(solution, repeats=8) == pytest.approx(1 - kept, abs=0.01)


@pytest.mark.parametrize(("quantizer", "bits"), [("entropy-coded", 1), ("uniform", 10), (BLOCK, 4 + 2 / 3)])
def test_measuring_only_what_quantizers_add_gives_the_sinr_of_the_whole_chain(quantizer, bits):
    solution = transmission(quantizer, bits)
    sinr, _ = through_quantizers(solution, 24_000, seed=1)
    assert 10 * np.log10(sinr[0]) == pytest.approx(measure(solution, 24_000).sinr_db, abs=0.3)
