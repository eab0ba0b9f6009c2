"""Spatial compression against closed forms, optimality conditions and invariances."""

import numpy as np
import pytest
from file_helpers import gaussian
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013
from scipy.linalg import block_diag, eigh
from scipy.optimize import brentq, minimize
from split_helpers import arrays, awkward_radios

from beamhaul import HexagonalNetwork, InfeasibleError, Solution, solve, sweep

pytestmark = [pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"), pytest.mark.usefixtures("short_search")]

SPATIAL = ("compression-spatial", "hybrid-spatial")


def used_ports(solution):
    return solution.port_beams[:, solution.bits_per_sample > 0]


@pytest.mark.parametrize("method", ["fast", "paper"])
@pytest.mark.parametrize("strategy", SPATIAL)
def test_stations_of_one_antenna_have_plain_compression(strategy, method):
    problem = arrays(1, users=5, antennas=[1] * 4, fronthaul_bps=[3, 5, 2, 8], quantizer="uniform")
    spatial, plain = (solve(problem, name, method) for name in (strategy, strategy.removesuffix("-spatial")))
    assert spatial.value == approx(plain.value, rel=1e-12)
    assert spatial.bits_per_sample == approx(plain.bits_per_sample)


@pytest.mark.parametrize("goal", ["weighted-sum-rate", "max-min"])
@pytest.mark.parametrize("limit", ["station", "antenna"])
@pytest.mark.parametrize("weight_bits", [0, 0.25])
def test_one_users_best_port_is_its_matched_filter(limit, weight_bits, goal):
    problem = arrays(2, users=1, antennas=[8], power_limit=limit, fronthaul_bps=9, beam_weight_bits=weight_bits)
    solution, channel = solve(problem, "compression-spatial", goal=goal), problem.channel[0, 0]
    matched = channel.conj() / (np.linalg.norm(channel) if limit == "station" else np.abs(channel))
    snr, ratio = 100 * np.abs(channel @ matched) ** 2, 1 / (2 ** (9 - 8 * weight_bits) - 1)
    (port,) = used_ports(solution).T
    assert np.abs(np.vdot(port, matched)) == approx(np.linalg.norm(port) * np.linalg.norm(matched), rel=1e-3)
    assert solution.sum_rate_bps == approx(np.log2(1 + snr / (1 + ratio + snr * ratio)), rel=1e-3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_second_stream_adds_nothing_on_a_channel_of_rank_one():
    problem = arrays(users=1, antennas=[3], fronthaul_bps=6).replace(channel=[[[1, 2j, 0], [0, 0, 0]]])
    one, two = (solve(problem.replace(streams=streams), "compression-spatial").value for streams in (1, 2))
    assert two == approx(one, rel=1e-4)


def test_orthogonal_users_of_one_station_get_the_bits_of_reverse_water_filling():
    """Port k gives log₂((1 + ρ) / (1 + ρ 2^−b)) at the power ρ, so all bits have one slope where ρ 2^−b is level."""
    gains, rotation = np.array([40.0, 9, 2]), np.linalg.qr(gaussian(6, 6, seed=3))[0]
    problem = arrays(users=3, antennas=[6], fronthaul_bps=15).replace(channel=np.sqrt(gains)[:, None] * rotation[:3])
    solution = solve(problem, "compression-spatial")

    def rate(powers):
        snr = 100 * gains * powers
        level = brentq(lambda level: np.log2(np.maximum(snr / level, 1)).sum() - 15, 1e-9, snr.max())
        return np.log2((1 + snr) / (1 + np.minimum(snr, level))).sum()

    best = minimize(lambda logs: -rate(np.exp(logs) / np.exp(logs).sum()), np.zeros(3), method="Nelder-Mead")
    heard_noise = np.abs(problem.channel[:, 0] @ solution.port_beams) ** 2 @ solution.quantization_noise_w
    assert solution.sum_rate_bps == approx(-best.fun, rel=1e-4)
    assert heard_noise == approx(heard_noise.mean(), rel=0.02)


def test_the_ports_inputs_are_uncorrelated_and_their_beams_are_not_orthogonal():
    problem = arrays(5, users=3, fronthaul_bps=33, weights=[1, 1.3, 0.8], power_w=1000)
    solution = solve(problem, "compression-spatial")
    ports = used_ports(solution)
    inputs = np.linalg.pinv(ports) @ solution.beamformers
    inputs /= np.linalg.norm(inputs, axis=1, keepdims=True)
    assert ports.shape[1] == 3
    assert eigh(inputs @ inputs.conj().T, eigvals_only=True) == approx(1, abs=0.03)
    assert np.abs(ports.conj().T @ ports - np.eye(3)).max() > 0.1


@pytest.mark.parametrize("limit", ["station", "antenna"])
@pytest.mark.parametrize(("seed", "width"), [(0, None), (1, None), (2, 4)])
def test_a_general_solver_gains_nothing_from_the_answer(seed, width, limit):
    """SLSQP moves the ports' beams, their inputs and their noise, with none of the product's code."""
    problem = arrays(seed, users=3, antennas=[3, 3], fronthaul_bps=9, power_limit=limit, power_w=30, quantizer_gap_db=3)
    if width:
        problem = problem.replace(quantizer="uniform", mantissa_widths=[width], fronthaul_bps=25, weights=[6, 2, 1])
    solution, channel = solve(problem, "compression-spatial"), problem.channel[:, 0]
    ports, used = used_ports(solution), solution.bits_per_sample > 0
    own = problem.station_of_antenna[:, None] == problem.station_of_antenna[used]
    inputs = np.linalg.pinv(ports) @ solution.beamformers

    def parts(x):
        values = x[: -used.sum()].copy().view(complex)
        beams = np.zeros(own.shape, complex)
        beams[own] = values[: own.sum()]
        return beams, values[own.sum() :].reshape(inputs.shape), np.exp(x[-used.sum() :])

    def rate(x):
        beams, signal, noise = parts(x)
        heard = np.abs(channel @ beams @ signal) ** 2
        return problem.weights @ np.log2(
            1 + heard.diagonal() / (1 + heard.sum(1) - heard.diagonal() + np.abs(channel @ beams) ** 2 @ noise)
        )

    def slack(x):
        beams, signal, noise = parts(x)
        sent = (np.abs(beams @ signal) ** 2).sum(axis=1) + np.abs(beams) ** 2 @ noise
        bits = np.log2(1 + 10 ** (problem.quantizer_gap_db / 10) * (np.abs(signal) ** 2).sum(axis=1) / noise)
        spare_bits = 2 * width - bits if width else 9 - own[::3] @ bits
        return np.concatenate([1 - (sent if limit == "antenna" else sent.reshape(2, 3).sum(axis=1)) / 30, spare_bits])

    start = np.concatenate(
        [np.concatenate([ports[own], inputs.ravel()]).view(float), np.log(solution.quantization_noise_w[used])]
    )
    best = minimize(lambda x: -rate(x), start, method="SLSQP", constraints={"type": "ineq", "fun": slack})
    assert rate(start) == approx(solution.value)
    assert slack(best.x).min() > -1e-4
    assert -best.fun == approx(solution.value, rel=5e-3)


@pytest.mark.whole_search
@pytest.mark.parametrize("strategy", SPATIAL)
def test_a_unitary_change_of_a_stations_antennas_changes_nothing(strategy):
    problem = arrays(4, users=3, antennas=[4, 3], fronthaul_bps=[9, 6], quantizer="uniform")
    rotation = block_diag(*(np.linalg.qr(gaussian(size, size, seed=size))[0] for size in (4, 3)))
    turned, solution = problem.replace(channel=problem.channel @ rotation), solve(problem, strategy)
    ports = np.eye(7) if solution.port_beams is None else solution.port_beams
    sent = {"shared": solution.shared, "quantization_noise_w": solution.quantization_noise_w, "strategy": strategy}
    carried_over = Solution(
        turned, rotation.conj().T @ solution.beamformers, port_beams=rotation.conj().T @ ports, **sent
    )
    assert carried_over.value == approx(solution.value)
    assert solve(turned, strategy).value == approx(solution.value, rel=3e-3)


@pytest.mark.parametrize("limit", ["station", "antenna"])
def test_ports_gain_much_on_an_array_whose_link_carries_few_antennas(limit):
    network = HexagonalNetwork(preset="uma", cells=1, power_limit=limit)
    spatial, plain = (solve(network.problem(fronthaul="12 Gbps"), name) for name in (SPATIAL[0], "compression"))
    assert spatial.value > 1.15 * plain.value
    assert np.count_nonzero(spatial.bits_per_sample) < 20
    assert np.count_nonzero(spatial.beamformers.any(axis=1)) >= 64


@given(st.integers(0, 10**6))
def test_every_answer_is_feasible_and_none_is_below_its_parents(faults, seed):
    problem = awkward_radios(seed)
    names = ("data-sharing", "compression", "hybrid", *SPATIAL, "full-cooperation")
    found = {name: curve[0] for name, curve in sweep(problem, names, [problem.fronthaul_bps]).items()}
    for name, solution in found.items():
        assert faults(vars(problem), vars(solution), name) == []
        assert solution.value <= min(solution.bound * (1 + 1e-6), found["full-cooperation"].value * (1 + 1e-9))
    assert found["hybrid-spatial"].value >= max(found[name].value for name in names[:4]) * (1 - 1e-9)
    assert problem.beam_weight_bits or found[SPATIAL[0]].value >= found["compression"].value * (1 - 1e-9)


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from([*SPATIAL, "data-sharing"]), st.booleans())
def test_the_other_goals_are_feasible_with_ports_and_weights(faults, seed, strategy, saves_power):
    problem = awkward_radios(seed)
    try:
        goal = {"goal": "min-power", "required_bps": 0.1} if saves_power else {"goal": "max-min"}
        solution = solve(problem, strategy, **goal)
    except InfeasibleError as error:
        assert error.share < 1  # noqa: PT017
        return
    assert faults(vars(problem), vars(solution), strategy) == []
    assert solution.gap > -1e-6


def test_ports_raise_the_guaranteed_rate_and_save_power():
    problem = arrays(2, users=3, antennas=[8], fronthaul_bps=18)
    spatial, plain = (solve(problem, name, goal="max-min").value for name in (SPATIAL[0], "compression"))
    assert spatial > 1.05 * plain
    spatial, plain = (
        solve(problem, name, goal="min-power", required_bps=1).value for name in (SPATIAL[0], "compression")
    )
    assert spatial < 0.85 * plain
