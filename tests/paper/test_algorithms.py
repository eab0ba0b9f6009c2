"""The published algorithms against closed forms, their own guarantees and other people's values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paper_helpers import THOROUGHLY, published, rayleigh, small_problem

from beamhaul import STRATEGIES, InputError, PaperSettings, Problem, solve
from beamhaul.solvers.paper.stopping import has_settled

SEEDS = st.integers(0, 10**6)


def one_link_rate(strategy, snr, capacity, snr_gap, quantizer_gap):
    ratio = quantizer_gap / (2**capacity - 1)
    unlimited = np.log2(1 + snr / snr_gap)
    return {
        "data-sharing": min(unlimited, capacity),
        "hybrid": min(unlimited, capacity),
        "compression": np.log2(1 + snr / (1 + ratio + snr * ratio) / snr_gap),
        "compression-fixed": np.log2(1 + snr * max(1 - ratio, 0) / (1 + snr * ratio) / snr_gap),
    }.get(strategy.removesuffix("-multivariate").removesuffix("-spatial"), unlimited)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("capacity", [1.0, 4.0, 12.0])
@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
def test_one_link_has_its_closed_form(strategy, capacity):
    gaps = {"snr_gap_db": 10 * np.log10(2), "quantizer_gap_db": 10 * np.log10(1.5)}
    problem = Problem(channel=[[3 + 4j]], power_w=5.0, noise_w=0.5, fronthaul_bps=capacity, **gaps)
    rate = solve(problem, strategy, "paper").sum_rate_bps
    assert rate == pytest.approx(one_link_rate(strategy, 250, capacity, 2, 1.5), rel=1e-6)


@pytest.mark.parametrize("power_w", [1.0, 1e4, 1e9])
@pytest.mark.parametrize(("power_limit", "norm"), [("antenna", 1), ("station", 2)])
def test_one_user_gets_every_antenna_in_phase(power_w, power_limit, norm):
    channel = rayleigh(0, 1, 5)
    problem = Problem(channel=channel, antennas=[5], power_w=power_w, power_limit=power_limit, noise_w=1.0)
    solution = published(problem, "full-cooperation")
    assert solution.sum_rate_bps == pytest.approx(
        np.log2(1 + power_w * np.linalg.norm(channel[0], norm) ** 2), rel=1e-6
    )
    assert solution.status.converged or (power_w > 1e6 and "rounding" in solution.status.message)


def test_orthogonal_users_get_water_filling():
    gains = np.array([4.0, 1.0, 0.05])
    problem = Problem(channel=np.diag(np.sqrt(gains)), antennas=[3], power_w=2.0, power_limit="station", noise_w=1.0)
    level = (2 + 1 / 4 + 1) / 2
    rates = published(problem, "full-cooperation", settings=THOROUGHLY).rate_bps
    assert rates == pytest.approx(np.log2(np.maximum(level * gains, 1)), abs=1e-4)


@given(
    SEEDS, st.sampled_from(["compression", "compression-fixed", "full-cooperation", "no-cooperation"]), st.booleans()
)
def test_algorithm_2_never_falls_and_reports_the_rate_of_its_beams(seed, strategy, matched):
    problem = small_problem(seed, antennas=(4, 2, 1), users=1 + seed % 9, user_antennas=1 + seed % 2)
    solution = published(problem, strategy, "matched-filter" if matched else "zero-forcing")
    history = solution.status.history_bps
    assert (np.diff(history) >= -2e-7 * history[-1]).all()
    assert history[-1] == pytest.approx(solution.weighted_sum_rate_bps, rel=1e-6)


@pytest.mark.parametrize("strategy", ["data-sharing", "compression", "compression-fixed", "hybrid"])
@pytest.mark.parametrize("capacity", [np.inf, 5000.0])
def test_unlimited_fronthaul_meets_full_cooperation(strategy, capacity):
    problem = small_problem(2, users=4, fronthaul_bps=capacity)
    best = published(problem, "full-cooperation", settings=THOROUGHLY).weighted_sum_rate_bps
    assert published(problem, strategy, settings=THOROUGHLY).weighted_sum_rate_bps == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize(
    ("capacity", "known"), [(2, 3.12079), (3, 4.74467), (4, 6.68240), (6, 10.79558), (10, 15.14602), (20, 15.71752)]
)
def test_three_stations_reach_the_values_found_with_cvx(capacity, known):
    """The values are stored in the repository jschenxiaoyu/fronthaul-constrained-problem."""
    problem = Problem(channel=0.5 + 0.5 * np.eye(3), power_w=100.0, noise_w=1.0, fronthaul_bps=capacity)
    assert solve(problem, "compression", "paper").sum_rate_bps >= known - 5e-6


@pytest.mark.parametrize("strategy", ["compression", "compression-fixed", "data-sharing"])
def test_a_price_is_the_slope_in_the_capacity(strategy):
    problem = small_problem(3, antennas=(2, 1), fronthaul_bps=[7.0, 4.0] if "compression" in strategy else [2.0, 1.0])
    solution, step = published(problem, strategy, settings=THOROUGHLY), 1e-3
    for station, change in enumerate(step * np.eye(2)):
        more, less = (
            published(
                problem.replace(fronthaul_bps=problem.fronthaul_bps + sign * change), strategy, solution, THOROUGHLY
            )
            for sign in (1, -1)
        )
        slope = (more.weighted_sum_rate_bps - less.weighted_sum_rate_bps) / (2 * step)
        assert solution.fronthaul_price[station] == pytest.approx(slope, rel=0.02)


@pytest.mark.parametrize("strategy", ["data-sharing", "hybrid"])
def test_the_overload_before_the_repair_is_reported(strategy):
    problem = small_problem(1, users=4, fronthaul_bps=1.0)
    cut_short = published(problem, strategy, settings=PaperSettings(max_iterations=1, max_inner_iterations=1))
    assert cut_short.status.overload > 1.1
    assert (cut_short.fronthaul_used_bps <= 1 + 1e-9).all()
    assert published(problem.replace(fronthaul_bps=500.0), strategy).status.overload <= 1


def test_algorithm_3_shares_on_a_thin_link_and_compresses_on_a_thick_one():
    channel = rayleigh(4, 7, 7) + 3 * np.eye(7)
    channel[0, 0] = 30
    problem = Problem(channel=channel, power_w=1000.0, noise_w=1.0, fronthaul_bps=[3.0] + [12.0] * 6)
    solution = published(problem, "hybrid")
    assert solution.fronthaul_shared_bps[0] > 2
    assert solution.fronthaul_compressed_bps[1:].min() > 6


def test_the_stop_rule_waits_out_a_stall():
    history = [1.0] + [2.0] * 31 + [2.1, 2.2]
    assert not any(has_settled(history[:end], 1e-4) for end in range(1, len(history) + 1))
    assert has_settled(history + [2.2] * 32, 1e-4)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_running_out_of_iterations_names_the_remedy(strategy):
    status = published(small_problem(), strategy, settings=PaperSettings(max_iterations=3)).status
    assert not status.converged
    assert "after 3 iterations" in status.message
    assert "max_iterations" in status.message


def test_an_earlier_solution_is_where_the_iteration_begins():
    problem = small_problem(users=5)
    first = published(problem, "compression")
    assert published(problem, "compression", first).status.history_bps[0] == pytest.approx(first.weighted_sum_rate_bps)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("earlier", ["full-cooperation", "data-sharing"])
def test_a_start_may_break_this_problems_limits(strategy, earlier):
    rich = small_problem(fronthaul_bps=50.0, power_w=1000.0)
    problem = small_problem(allowed=np.array([[1, 1, 0], [1, 0, 1], [1, 1, 1]], bool))
    solution = published(problem, strategy, published(rich, earlier))
    assert solution.weighted_sum_rate_bps > 0.5 * published(problem, strategy).weighted_sum_rate_bps


def test_a_start_of_which_nothing_is_left_gives_way_to_zero_forcing():
    problem = small_problem(weights=[0, 1, 1])
    only_first = published(problem.replace(weights=[1, 0, 0]), "compression")
    assert np.array_equal(
        published(problem, "compression", only_first).rate_bps, published(problem, "compression").rate_bps
    )


@pytest.mark.parametrize(
    "bad",
    [
        {"tau": 0},
        {"tolerance": np.nan},
        {"inner_tolerance": "small"},
        {"max_iterations": 0},
        {"max_inner_iterations": 2.5},
        {"polish": "no"},
    ],
)
def test_bad_settings_are_refused_by_name(bad):
    with pytest.raises(InputError, match=f"^{next(iter(bad))} is .* Give"):
        PaperSettings(**bad)


@pytest.mark.parametrize("strategy", ["data-sharing", "compression", "hybrid"])
def test_the_polish_lifts_algorithms_1_and_3_alone_and_can_be_turned_off(faults, strategy):
    gains = []
    for problem in (small_problem(seed, fronthaul_bps=4.0) for seed in range(5)):
        polished, plain = (published(problem, strategy, settings=PaperSettings(polish=on)) for on in (True, False))
        assert faults(vars(problem), vars(plain), strategy) == []
        gains.append(polished.weighted_sum_rate_bps / plain.weighted_sum_rate_bps - 1)
    assert min(gains) > -1e-4
    assert max(gains) == 0 if strategy == "compression" else max(gains) > 1e-3


@given(SEEDS, st.sampled_from(["data-sharing", "hybrid"]))
def test_the_history_of_a_repaired_answer_ends_on_what_is_delivered(seed, strategy):
    solution = published(small_problem(seed, users=1 + seed % 5), strategy)
    assert solution.status.history_bps[-1] == pytest.approx(solution.weighted_sum_rate_bps, rel=1e-4)
