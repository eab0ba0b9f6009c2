"""Subbands, streams and the cap against closed forms, and against the flat problem."""

import numpy as np
import pytest
from band_helpers import awkward_band, water_filling, wide
from file_helpers import gaussian
from hypothesis import given, settings
from hypothesis import strategies as draw
from pytest import approx  # noqa: PT013
from scipy.linalg import block_diag
from solver_helpers import seeds, weighted_slot

from beamhaul import STRATEGIES, InputError, Problem, Solution, solve, sweep
from beamhaul.model.problem import FIELDS
from beamhaul.model.strategies import strategy_named
from beamhaul.solvers.scaled import scale
from beamhaul.solvers.search.band import Band
from beamhaul.solvers.search.tuning import tuned

pytestmark = [pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"), pytest.mark.usefixtures("short_search")]


@pytest.mark.parametrize("power", [0.3, 3.0, 300.0])
@pytest.mark.parametrize("cap", [np.inf, 2.5])
@pytest.mark.whole_search
def test_one_user_gets_water_filling_over_subbands(power, cap):
    problem = wide(1, 6, 1, 1, [2], power_w=power, power_limit="station", max_spectral_efficiency=cap)
    gains = 6 * (np.abs(problem.channel) ** 2).sum(axis=(1, 2, 3))
    assert solve(problem, "full-cooperation").sum_rate_bps == approx(water_filling(gains, power, cap) / 6, rel=1e-4)


@pytest.mark.parametrize("power", [0.3, 3.0, 300.0])
@pytest.mark.parametrize("subbands", [1, 3])
@pytest.mark.whole_search
def test_one_user_gets_water_filling_over_its_streams(power, subbands):
    problem = wide(2, subbands, 1, 3, [4], power_w=power, power_limit="station", streams=3, snr_gap_db=3)
    gains = subbands * np.linalg.svd(problem.channel[:, 0])[1].ravel() ** 2 / 10**0.3
    expected = water_filling(gains, power) / subbands
    assert solve(problem, "full-cooperation").sum_rate_bps == approx(expected, rel=2e-4)


@pytest.mark.parametrize("power", [1.0, 12.0, 1000.0])
def test_what_a_capped_user_cannot_use_goes_to_the_others(power):
    gains = np.array([100.0, 2.0, 0.5])
    fields = {"antennas": 3, "power_limit": "station", "noise_w": 1, "max_spectral_efficiency": 3}
    problem = Problem(channel=np.diag(np.sqrt(gains)), power_w=power, **fields)
    assert solve(problem, "full-cooperation").sum_rate_bps == approx(water_filling(gains, power, 3), rel=1e-4)


def test_fronthaul_that_a_capped_user_cannot_use_goes_to_the_other():
    fields = {"antennas": 2, "power_w": 1e4, "noise_w": 1, "fronthaul_bps": 5, "weights": [2, 1]}
    solution = solve(Problem(channel=np.eye(2), max_spectral_efficiency=3, **fields), "data-sharing")
    assert solution.rate_bps == approx([3, 2], rel=1e-4)


@pytest.mark.whole_search
def test_the_cap_inside_the_search_beats_clipping_its_answer():
    problem = weighted_slot("240/120 Mbps")
    clipped = problem.weights @ np.minimum(solve(problem, "compression").rate_bps, 4 * problem.bandwidth_hz)
    assert solve(problem.replace(max_spectral_efficiency=4), "compression").weighted_sum_rate_bps > 1.03 * clipped


@pytest.mark.parametrize("bits", [0.5, 2.0, 12.0])
@pytest.mark.whole_search
def test_one_antenna_quantizes_the_best_number_of_equal_subbands(bits):
    problem = Problem(channel=np.ones((4, 1, 1, 1)), power_w=1e3, noise_w=1, fronthaul_bps=bits, snr_gap_db=9)
    used = np.arange(1, 5)
    ratio, power = 1 / (2 ** (4 * bits / used) - 1), 4e3 / used
    rates = used / 4 * np.log2(1 + power / (1 + ratio + ratio * power) / 10**0.9)
    assert solve(problem, "compression").sum_rate_bps == approx(rates.max(), rel=1e-3)


@pytest.mark.parametrize("method", ["fast", "paper"])
def test_one_subband_is_the_flat_problem(method):
    problem = wide(subbands=1, receive=2)
    one, flat = (solve(each, "hybrid", method) for each in (problem, problem.replace(channel=problem.channel[0])))
    assert one.beamformers.shape == (1, 3, 3)
    assert np.array_equal(one.beamformers[0], flat.beamformers)
    assert np.array_equal(one.rate_bps, flat.rate_bps)


@settings(max_examples=8)
@given(seeds, draw.sampled_from(STRATEGIES))
def test_equal_subbands_are_never_below_the_flat_problem(seed, strategy):
    problem = awkward_band(seed)
    flat = problem.replace(channel=problem.channel[-1])
    equal = solve(flat.replace(channel=[flat.channel] * 3), strategy)
    assert equal.weighted_sum_rate_bps >= solve(flat, strategy).weighted_sum_rate_bps * (1 - 1e-9)


@pytest.mark.parametrize("strategy", ["data-sharing", "compression", "hybrid"])
def test_the_block_diagonal_problem_scores_the_same(strategy):
    problem = wide(3, antennas=[1, 1, 1], weights=[1, 2, 3], quantizer_gap_db=2)
    solution, by_station = solve(problem, strategy), np.arange(9).reshape(3, 3).T.ravel()
    block = Problem(
        channel=block_diag(*problem.channel[:, :, 0])[:, by_station],
        antennas=3,
        power_w=30.0,
        power_limit="station",
        noise_w=1 / 3,
        bandwidth_hz=1 / 3,
        fronthaul_bps=2.0,
        weights=np.tile(problem.weights, 3),
        quantizer_gap_db=2,
    )
    noise = solution.quantization_noise_w.ravel()[by_station]
    beams, shared = block_diag(*solution.beamformers)[by_station], np.hstack(solution.shared)
    same = Solution(block, beams, shared=shared, quantization_noise_w=noise, strategy=strategy)
    assert same.weighted_sum_rate_bps == approx(solution.weighted_sum_rate_bps, rel=1e-9)
    assert same.fronthaul_compressed_bps == approx(solution.fronthaul_compressed_bps)
    assert same.station_power_w == approx(solution.station_power_w)


@settings(max_examples=40)
@given(seeds, draw.sampled_from(STRATEGIES))
def test_every_answer_is_feasible_and_worth_what_the_search_took_it_for(faults, seed, strategy):
    solution = solve(problem := awkward_band(seed), strategy)
    assert faults({name: getattr(problem, name) for name in FIELDS}, vars(solution), strategy) == []
    assert solution.weighted_sum_rate_bps >= solution.status.history_bps[-1] * (1 - 1e-5) - 1e-9
    if problem.mantissa_widths:
        assert set(solution.mantissa_bits[np.isfinite(solution.bits_per_sample)]) <= {0, *problem.mantissa_widths}


def test_the_guarantees_hold_over_subbands():
    problem, names = wide(4, subbands=2, receive=2, streams=2), ["data-sharing", "compression", "hybrid"]
    values = np.array([[each.sum_rate_bps for each in curve] for curve in sweep(problem, names, [1, 3]).values()])
    assert (values[2] >= values[:2]).all()
    assert (np.diff(values) >= 0).all()
    single = solve(problem.replace(streams=1, channel=problem.channel[0]), "compression")
    assert solve(problem, "compression", start=single).sum_rate_bps >= solve(problem, "compression").sum_rate_bps
    with pytest.raises(InputError, match="more streams"):
        solve(single.problem, "compression", start=solve(problem, "compression"))


@pytest.mark.whole_search
def test_thorough_is_never_below_fast_and_the_price_is_the_slope():
    problem = wide(5, subbands=2, users=1, antennas=[1], fronthaul_bps=3)
    fast, more = (solve(problem.replace(fronthaul_bps=bits), "compression") for bits in (3, 3.01))
    assert solve(problem, "compression", "thorough").sum_rate_bps >= fast.sum_rate_bps
    assert fast.fronthaul_price[0] == approx((more.sum_rate_bps - fast.sum_rate_bps) / 0.01, rel=0.02)


@pytest.mark.parametrize("strategy", ["data-sharing", "compression"])
def test_a_subbands_sure_value_is_its_rate_less_the_area_under_the_supply_curves(strategy):
    scaled = scale(wide(6), strategy_named(strategy))
    band = Band(scaled, [], tuned(), np.random.default_rng(0))
    band.start_anew()
    place, ascent = band.subbands[0].place, band.subbands[0].search.ascent
    before = [usage.use[place].copy() for usage in (band.pool.power, band.pool.fronthaul)]
    band.pool.offer(place, ascent)
    feasible, network, count = ascent.settle(30, 1e-9), ascent.network, ascent.uplink.streams
    band.pool.record_use(place, ascent)
    terms = (network.power_supply, network.power_elasticity), (network.fronthaul_supply, network.fronthaul_elasticity)
    floors, area = (ascent.rows.price_floor, 0), 0.0
    for usage, start, (supply, elasticity), floor in zip(
        (band.pool.power, band.pool.fronthaul), before, terms, floors, strict=True
    ):
        uses = np.linspace(start, usage.use[place], 2001)
        area += (np.maximum((uses - supply) / elasticity, floor).mean(axis=0) * (uses[-1] - uses[0])).sum()
    rates = ascent.downlink.delivered[:count] @ network.weights[ascent.uplink.user_of[:count]]
    assert feasible == approx(rates - area, rel=1e-3)


@pytest.mark.parametrize(
    ("fields", "lacking"),
    [
        ({"channel": gaussian(2, 2, 1, 2)}, "subbands"),
        ({"streams": 2}, "second stream"),
        ({"max_spectral_efficiency": 4}, "max_spectral_efficiency"),
        ({"carrier": "LTE 20MHz", "link": "cpri"}, "hybrid on a cpri link"),
    ],
)
def test_the_published_method_says_what_it_lacks_and_who_has_it(fields, lacking):
    problem = Problem(**{"channel": gaussian(2, 2, 2), "power_w": 1, "noise_w": 1} | fields)
    for call in (lambda: solve(problem, "hybrid", "paper"), lambda: sweep(problem, "hybrid", [1e9], "paper")):
        with pytest.raises(InputError, match=f"no {lacking}.*'fast'"):
            call()
