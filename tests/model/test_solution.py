"""Rates, fronthaul use and the feasibility check, against the formulas written out plainly."""

import numpy as np
import pytest
from hypothesis import given
from paper_helpers import rayleigh, small_problem
from pytest import approx  # noqa: PT013
from scipy.optimize import linprog
from solver_helpers import seeds

from beamhaul import InputError, Problem, Solution
from beamhaul.model.fronthaul import best_rates_bps

TWO_LINKS = Problem(channel=10 * np.eye(2), power_w=1.0, noise_w=1.0, fronthaul_bps=[3.0, 9.0])


@given(seeds)
def test_rates_are_those_of_the_mmse_receiver(seed):
    problem = small_problem(seed, users=3, user_antennas=1 + seed % 3, fronthaul_bps=np.inf, bandwidth_hz=5.0)
    beams, noise = rayleigh(seed + 1, 4, 3) / 2, np.random.default_rng(seed).uniform(0, 0.1, 4)
    solution = Solution(problem, beams, quantization_noise_w=noise)
    for user, channel in enumerate(problem.channel):
        others = np.delete(beams, user, axis=1)
        din = channel @ (others @ others.conj().T + np.diag(noise)) @ channel.conj().T
        own = channel @ beams[:, user]
        sinr = (own.conj() @ np.linalg.inv(din + problem.noise_w[user] * np.eye(len(own))) @ own).real
        assert solution.rate_bps[user] == approx(5 * np.log2(1 + sinr / 10**0.3))


def test_a_station_carries_its_shared_rates_and_the_bits_of_the_rest():
    problem = Problem(channel=[[3.0], [2.0]], power_w=2.0, noise_w=1.0, quantizer_gap_db=3.0)
    solution = Solution(problem, [[1.0, 0.5]], shared=[[True, False]], quantization_noise_w=0.01)
    assert solution.fronthaul_shared_bps == approx([solution.rate_bps[0]])
    assert solution.fronthaul_compressed_bps == approx([np.log2(1 + 10**0.3 * 0.25 / 0.01)])
    assert solution.station_power_w == approx([1.26])


def test_a_fixed_codebook_spans_the_power_limit():
    solution = Solution(TWO_LINKS, np.diag([0, 0.1]), quantization_noise_w=[0, 0.01], strategy="compression-fixed")
    assert solution.bits_per_sample == approx([0, np.log2(101)])


def test_block_floating_point_pays_for_whole_widths_and_the_exponent():
    problem = TWO_LINKS.replace(quantizer="block-floating-point")
    solution = Solution(problem, np.diag([0, 0.9]), quantization_noise_w=[0, 0.02], strategy="compression")
    assert solution.mantissa_bits.tolist() == [0, 4]
    assert solution.fronthaul_used_bps == approx([0, (24 * 4 + 8) / 12])


def test_rates_are_cut_to_the_fronthaul():
    assert Solution(TWO_LINKS, np.eye(2), strategy="data-sharing").rate_bps == approx([3, np.log2(101)])


@given(seeds)
def test_delivered_rates_solve_the_linear_program_and_fit_exactly(seed):
    random = np.random.default_rng(seed)
    weights, achievable, room = random.lognormal(size=6), random.uniform(0, 5, 6), random.uniform(0, 6, 4)
    shared = random.random((4, 6)) < 0.5
    rates = best_rates_bps(weights, achievable, shared, room)
    program = linprog(-weights, A_ub=shared, b_ub=room, bounds=[(0, top) for top in achievable], method="highs-ipm")
    assert weights @ rates == approx(-program.fun, rel=1e-7)
    assert (shared @ rates <= room * (1 + 1e-14)).all()
    assert (rates <= achievable * (1 + 1e-14)).all()


@pytest.mark.parametrize(
    ("changes", "arguments", "fault"),
    [
        ({}, {"beamformers": 1.001 * np.eye(2)}, "antenna 0 sends 1.002001 W"),
        ({}, {"quantization_noise_w": 0.1}, "antenna 0 sends 1.1 W"),
        ({"antennas": [2], "power_limit": "station"}, {}, "station 0 sends 2 W"),
        ({}, {"rate_bps": [3, 7]}, "user 1 is given 7 bit/s, but its SINR carries 6.658"),
        ({}, {"rate_bps": [4, 6]}, "station 0 needs 4 bit/s of fronthaul, but has 3"),
        ({}, {"shared": False}, "station 0 needs inf bit/s"),
        ({}, {"shared": False, "strategy": "data-sharing"}, "without being sent its data"),
        ({}, {"shared": True, "strategy": "compression"}, "compression shares none"),
        ({"allowed": [[0, 1], [1, 1]]}, {}, "station 0 transmits to user 0, which it is not allowed to serve"),
        ({}, {"beamformers": [[1, 0], [1, 0]], "strategy": "no-cooperation"}, "one of several that serve user 0"),
        ({}, {"beamformers": np.ones((2, 3))}, r"Give \[antenna, user\], which is 2 × 2"),
        ({}, {"rate_bps": [np.nan, 1]}, "rate_bps has 1 value that is NaN"),
    ],
)
def test_no_solution_exists_that_breaks_a_limit(changes, arguments, fault):
    fields = {"channel": TWO_LINKS.channel, "power_w": 1.0, "noise_w": 1.0, "fronthaul_bps": 9.0}
    problem = Problem(**fields | changes) if changes else TWO_LINKS
    with pytest.raises(InputError, match=fault):
        Solution(problem, **{"beamformers": np.eye(2)} | arguments)


def test_beams_that_cancel_still_count_link_by_link():
    problem = Problem(channel=[[1.0], [1.0]], power_w=3.0, noise_w=1.0, fronthaul_bps=1.0)
    with pytest.raises(InputError, match=r"station 0 needs 4\.39"):
        Solution(problem, [[1.0, -1.0]], quantization_noise_w=0.1, strategy="compression")


def test_a_solution_prints_as_a_short_table_and_cannot_be_changed():
    solution = Solution(TWO_LINKS, np.eye(2))
    assert "2 of 2 users served" in str(solution)
    assert len(str(solution).splitlines()) == 6
    with pytest.raises(ValueError, match="read-only"):
        solution.rate_bps[0] = 100
    with pytest.raises(AttributeError):
        solution.rate_bps = np.ones(2)
