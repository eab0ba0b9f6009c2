"""Problems at the edges. Building each `Solution` checks every limit, and a NumPy warning fails the test."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paper_helpers import published, rayleigh, small_problem

from beamhaul import STRATEGIES, Problem, solve

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::beamhaul.BeamhaulWarning"),
    pytest.mark.parametrize("strategy", STRATEGIES),
    pytest.mark.usefixtures("short_search"),
]


def test_units_do_not_matter(strategy):
    problem = small_problem(users=4)
    in_si = problem.replace(
        channel=problem.channel * 1e-7,
        noise_w=problem.noise_w * 1e-13,
        power_w=problem.power_w * 10,
        bandwidth_hz=1e7,
        fronthaul_bps=problem.fronthaul_bps * 1e7,
        weights=problem.weights * 1e-6,
    )
    assert published(in_si, strategy).rate_bps / 1e7 == pytest.approx(published(problem, strategy).rate_bps, abs=1e-6)


def test_labels_and_phases_do_not_matter(strategy):
    problem, order = small_problem(users=4, user_antennas=2), [2, 0, 3, 1]
    turned = problem.channel[order] * np.exp(1j * np.arange(4)) * np.exp(2j * np.arange(4))[:, None, None]
    other = problem.replace(channel=turned, noise_w=problem.noise_w[order], weights=problem.weights[order])
    assert published(other, strategy).rate_bps == pytest.approx(published(problem, strategy).rate_bps[order], abs=1e-5)


@pytest.mark.parametrize("weakest", [1.0, 1e-3])
def test_users_120_db_apart_do_no_worse_than_the_strongest_alone(strategy, weakest):
    channel = rayleigh(1, 3, 4) * weakest * np.array([[1e6], [1e3], [1.0]])
    problem = small_problem(channel=channel, weights=1.0, power_w=1.0, fronthaul_bps=[60.0, 30.0, 30.0])
    alone = published(problem.replace(weights=[1, 0, 0]), strategy)
    assert published(problem, strategy).sum_rate_bps >= alone.sum_rate_bps * (1 - 1e-6) > 10


def test_a_user_and_a_station_without_a_channel_are_as_if_absent(strategy):
    problem = small_problem()
    padded = problem.replace(
        channel=np.pad(problem.channel, [(0, 1), (0, 0), (0, 2)]),
        antennas=[*problem.antennas, 2],
        **{name: [*getattr(problem, name), 0.5] for name in ("power_w", "noise_w", "weights", "fronthaul_bps")},
        allowed=True,
        unknown_gain=0.0,
    )
    found, expected = solve(padded, strategy, "paper"), solve(problem, strategy, "paper")
    assert found.rate_bps[-1] == found.station_power_w[-1] == 0
    assert found.status.history_bps[:30] == pytest.approx(expected.status.history_bps[:30], rel=1e-6)
    assert found.weighted_sum_rate_bps == pytest.approx(expected.weighted_sum_rate_bps, rel=1e-6)


@pytest.mark.parametrize("start", ["zero-forcing", "matched-filter"])
def test_twins_and_crowds_are_served(strategy, start):
    twins = small_problem(channel=np.repeat(rayleigh(2, 1, 4), 3, axis=0))
    for problem in (twins, small_problem(antennas=(1,), users=9), small_problem(users=1)):
        assert published(problem, strategy, start).sum_rate_bps > 0.5


def test_users_without_weight_get_nothing(strategy):
    assert not published(small_problem(weights=0.0), strategy).beamformers.any()
    solution = published(small_problem(weights=[0, 1e9, 1]), strategy)
    assert not solution.beamformers[:, 0].any()
    alone = published(small_problem(weights=[0, 1e9, 0]), strategy)
    assert solution.weighted_sum_rate_bps == pytest.approx(alone.weighted_sum_rate_bps, rel=1e-3)


def test_a_station_without_fronthaul_is_silent_and_one_without_a_limit_is_exact(strategy):
    solution = published(small_problem(fronthaul_bps=[0, np.inf, 4]), strategy)
    assert (solution.station_power_w[0] > 0) == ("cooperation" in strategy)
    assert solution.quantization_noise_w[2] == 0
    assert solution.sum_rate_bps > 1


def test_unknown_links_count_as_noise(strategy):
    """Station 1 only disturbs the user that matters, so it must stay silent once the solver knows of that."""
    problem = Problem(channel=np.eye(2), power_w=100.0, noise_w=1.0, weights=[1, 0.05], fronthaul_bps=12.0)
    assert published(problem, strategy).station_power_w[1] > 90
    assert published(problem.replace(unknown_gain=[[0, 0], [1, 0]]), strategy).rate_bps[1] < 0.01


@given(seed=st.integers(0, 10**6))
def test_any_mix_of_fields_ends_feasible(strategy, seed):
    generator = np.random.default_rng(seed)
    antennas, users = generator.choice([1, 2, 4], generator.integers(1, 5)), generator.integers(1, 7)
    links = (len(antennas), users)
    problem = Problem(
        channel=rayleigh(seed, users, generator.integers(1, 4), antennas.sum())
        * 10 ** generator.uniform(-2, 4, (users, 1, 1)),
        antennas=antennas,
        power_w=generator.choice([0, 0.1, 1, 1, 10], len(antennas)),
        power_limit=generator.choice(["antenna", "station"]),
        noise_w=1.0,
        fronthaul_bps=generator.choice([0, 1e-4, 1, 4, 12, 30, 1e4, np.inf], len(antennas)),
        weights=generator.choice([0, 1e-9, 0.5, 1, 1], users),
        snr_gap_db=generator.choice([0, 9]),
        quantizer=generator.choice(["ideal", "uniform", "block-floating-point"]),
        allowed=generator.random(links) < generator.choice([0.7, 1]),
        unknown_gain=generator.random(links) * generator.choice([0, 0.1]),
    )
    solution = published(problem, strategy, generator.choice(["zero-forcing", "matched-filter"]))
    assert np.isfinite(solution.status.history_bps).all()
    assert not (solution.fronthaul_price < 0).any()
    assert solution.mantissa_bits is None or "cooperation" in strategy or solution.mantissa_bits.max() <= 16
