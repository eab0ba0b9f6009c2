"""`fast` and `thorough` against closed forms, optimality conditions and an independent optimiser."""

import numpy as np
import pytest
from paper_helpers import rayleigh, small_problem
from pytest import approx  # noqa: PT013
from solver_helpers import searched_by_slsqp, solved_together

from beamhaul import STRATEGIES, BeamhaulWarning, Problem, solve

pytestmark = pytest.mark.filterwarnings("ignore:.*real quantizers")

SEARCHES = ("fast", "thorough")


@pytest.mark.parametrize("method", SEARCHES)
@pytest.mark.parametrize("capacity", [2.5, 6.0, 12.0])
@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.usefixtures("short_search")
def test_one_link_has_its_closed_form(strategy, capacity, method):
    snr, snr_gap, quantizer_gap = 255.0, 10**0.3, 10**0.2
    problem = Problem(
        channel=[[0.5j]], power_w=4 * snr, noise_w=1.0, fronthaul_bps=capacity, snr_gap_db=3, quantizer_gap_db=2
    )

    def rate(noise):
        return np.log2(1 + snr * (1 - noise) / (1 + snr * noise) / snr_gap)

    ratio = quantizer_gap / (2**capacity - 1)
    expected = {
        "data-sharing": min(capacity, rate(0)),
        "compression": rate(ratio / (1 + ratio)),
        "compression-fixed": rate(ratio),
        "hybrid": min(capacity, rate(0)),
    }.get(strategy.removesuffix("-multivariate").removesuffix("-spatial"), rate(0))
    assert solve(problem, strategy, method).sum_rate_bps == approx(expected, rel=1e-9)


def test_one_user_gets_equal_gain_transmission_under_antenna_limits():
    channel = rayleigh(3, 1, 6)
    problem = Problem(channel=channel, antennas=[4, 2], power_w=[2.0, 0.5], noise_w=1.0)
    amplitude = np.abs(channel[0]) @ np.sqrt([2, 2, 2, 2, 0.5, 0.5])
    assert solve(problem, "full-cooperation").sum_rate_bps == approx(np.log2(1 + amplitude**2), rel=1e-5)


def test_one_user_with_several_antennas_gets_the_largest_singular_value():
    channel = rayleigh(4, 1, 3, 5)
    problem = Problem(channel=channel, antennas=[5], power_w=2.0, power_limit="station", noise_w=1.0)
    gain = np.linalg.svd(channel[0], compute_uv=False)[0] ** 2
    assert solve(problem, "full-cooperation").sum_rate_bps == approx(np.log2(1 + 2 * gain), rel=1e-6)


def test_orthogonal_users_get_water_filling():
    gains = np.array([10.0, 4.0, 0.05])
    problem = Problem(channel=np.diag(np.sqrt(gains)), antennas=[3], power_w=1.0, power_limit="station", noise_w=1.0)
    level = (1 + 1 / 10 + 1 / 4) / 2
    assert solve(problem, "full-cooperation").rate_bps == approx(np.log2(np.maximum(level * gains, 1)), abs=1e-3)


@pytest.mark.parametrize("method", ["fast", "paper"])
@pytest.mark.parametrize("strategy", ["full-cooperation", "data-sharing", "hybrid"])
@pytest.mark.parametrize("snr_db", [65, 90, 115])
def test_a_very_high_snr_reaches_the_rate_of_zero_forcing(snr_db, strategy, method):
    channel = rayleigh(snr_db, 3, 4) / 2
    fields = {"antennas": [4], "power_w": 1.0, "power_limit": "station", "noise_w": 10 ** (-snr_db / 10)}
    costs = (np.abs(np.linalg.pinv(channel)) ** 2).sum(axis=0)
    zero_forcing = np.log2(1 + 10 ** (snr_db / 10) / (3 * costs)).sum()
    solution = solve(Problem(channel=channel, fronthaul_bps=1e3, **fields), strategy, method)
    assert solution.sum_rate_bps == approx(zero_forcing, rel=1e-2)


def test_bits_go_to_the_antenna_that_the_user_hears():
    problem = Problem(channel=[[10.0, 0.0]], antennas=[2], power_w=1.0, noise_w=1.0, fronthaul_bps=6.0)
    assert solve(problem, "compression").bits_per_sample == approx([6, 0], abs=1e-6)


def test_a_narrow_link_carries_the_heaviest_user_alone():
    problem = Problem(
        channel=100 * np.eye(3), antennas=[3], power_w=1.0, noise_w=1.0, fronthaul_bps=2.0, weights=[1, 3, 2]
    )
    assert solve(problem, "data-sharing").rate_bps == approx([0, 2, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("capacity", "published"), [(2, 3.25634), (3, 4.74467), (4, 6.6824), (6, 10.79558), (10, 15.14602), (20, 15.71752)]
)
def test_three_stations_reach_the_values_that_cvx_found(capacity, published):
    problem = Problem(channel=(1 + np.eye(3)) / 2, power_w=100.0, noise_w=1.0, fronthaul_bps=capacity)
    assert solve(problem, "compression").sum_rate_bps >= published - 5e-6


@pytest.mark.parametrize("seed", range(2))
def test_fast_and_thorough_match_an_independent_search_over_all_links(seed):
    problem = small_problem(seed, antennas=(1, 1), users=2)
    starts = {"data-sharing": 3, "compression": 12, "hybrid": 3}  # Compression has one set of links, the others 16.
    independent = {strategy: searched_by_slsqp(problem, strategy, count) for strategy, count in starts.items()}
    independent["hybrid"] = max(independent["hybrid"], independent["data-sharing"])
    for method, tolerance in {"fast": 0.05, "thorough": 5e-3}.items():
        found = {strategy: answer.value for strategy, answer in solved_together(problem, method=method).items()}
        assert found == approx(independent, rel=tolerance), method


@pytest.mark.parametrize("capacity", [np.inf, 1e4])
@pytest.mark.parametrize("strategy", ["data-sharing", "compression", "compression-fixed", "hybrid"])
def test_ample_fronthaul_gives_full_cooperation(strategy, capacity):
    problem = small_problem(5, antennas=(4, 2, 1), users=4, fronthaul_bps=capacity)
    expected = solve(problem, "full-cooperation").weighted_sum_rate_bps
    assert solve(problem, strategy).weighted_sum_rate_bps == approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["fast", "paper"])
@pytest.mark.parametrize("strategy", ["data-sharing", "compression", "compression-fixed", "hybrid"])
@pytest.mark.usefixtures("short_search")
def test_prices_are_the_slopes_in_capacity(strategy, method, seed):
    problem = small_problem(seed, antennas=(1, 1, 1), users=3)
    solution, step = solve(problem, strategy, method), 0.02
    solution = solve(problem, strategy, method, start=solution)
    for station, change in enumerate(step * np.eye(3)):
        less, more = (
            solve(
                problem.replace(fronthaul_bps=problem.fronthaul_bps + sign * change), strategy, method, start=solution
            )
            for sign in (-1, 1)
        )
        value = solution.weighted_sum_rate_bps
        slopes = sorted([(more.weighted_sum_rate_bps - value) / step, (value - less.weighted_sum_rate_bps) / step])
        # At a kink, such as where a link just binds, a price lies between the two one-sided slopes.
        assert slopes[0] - 0.02 <= solution.fronthaul_price[station] <= slopes[1] + 0.02


def test_block_floating_point_takes_the_best_whole_widths():
    """Of 17.5 bits, two antennas can take the widths (4, 4), (5, 3), ... or (8, 0)."""
    gains = np.array([1e5, 40.0])
    problem = Problem(
        channel=np.diag(np.sqrt(gains)),
        antennas=[2],
        power_w=1.0,
        noise_w=1.0,
        fronthaul_bps=17.5,
        quantizer="block-floating-point",
    )

    def sum_rate(widths):
        ratio = 10**0.78 / (2 ** (2 * np.array(widths) + 2 / 3) - 1)
        return np.log2(1 + gains / (1 + ratio + gains * ratio)) @ (np.array(widths) > 0)

    best = max([(8, 0), (0, 8), *((width, 8 - width) for width in range(2, 7))], key=sum_rate)
    solution = solve(problem, "compression")
    assert tuple(solution.mantissa_bits) == best
    assert solution.sum_rate_bps == approx(sum_rate(best), rel=1e-4)


def test_a_fixed_codebook_without_enough_bits_is_silent_and_says_so():
    problem = Problem(channel=[[10.0]], power_w=1.0, noise_w=1.0, fronthaul_bps=1.0, quantizer="uniform")
    with pytest.warns(BeamhaulWarning, match="stay silent"):
        assert solve(problem, "compression-fixed").sum_rate_bps == 0
