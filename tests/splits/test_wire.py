"""The rates of real links, and the functional splits on them."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013
from split_helpers import NR, arrays, awkward_radios, packed_bps, packed_bytes

from beamhaul import STRATEGIES, InputError, Problem, Solution, solve, verify
from beamhaul.model.quantizers import noise_ratio
from beamhaul.model.strategies import SPLITS
from beamhaul.model.wire import Wire, vector_bytes
from beamhaul.network.standard_links import standard_link

pytestmark = [pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"), pytest.mark.usefixtures("short_search")]


def load_bps(antennas, bits, subbands=1, **fields):
    problem = Problem(channel=np.ones((subbands, 1, 1, antennas)), antennas=antennas, power_w=2e3, noise_w=1, **fields)
    noise = noise_ratio(np.full((subbands, antennas), bits), 10 ** (problem.quantizer_gap_db / 10))
    return Solution(problem, np.ones((subbands, antennas, 1)), quantization_noise_w=noise).fronthaul_used_bps[0]


@pytest.mark.parametrize(
    ("carrier", "subbands", "width", "mtu", "percent"),
    [(NR, 1, 9, None, "4.7"), (NR, 1, 9, 9000, "0.8"), ("LTE 10MHz", 1, 4, 1500, "9.2"), (NR, 21, 9, 1500, "16")],
)
def test_headers_are_paid_by_the_packet(carrier, subbands, width, mtu, percent):
    bits = 2 * width + 8 / 12
    payload = load_bps(4, bits, subbands, carrier=carrier, wire_factors=1)
    overhead = 100 * (load_bps(4, bits, subbands, carrier=carrier, mtu=mtu) / payload - 1)
    assert f"{overhead:.{len(percent.partition('.')[2])}f}" == percent


def test_sixteen_layers_of_category_b_to_the_digit():
    assert round(load_bps(16, 18 + 8 / 12, carrier=NR, wire_factors=1) / 1e9, 1) == 27.4
    assert vector_bytes(np.array(64), 9) == 147
    for bundle, vectors, gbps in (2, 137, 5.2), (4, 69, 2.6), (12, 23, 0.87):
        problem = arrays(antennas=[64], carrier=NR, beam_weight_bundle=bundle)
        headers = packed_bytes([147] * vectors, 1500) - 147 * vectors
        assert float(f"{16 * (Wire.of(problem).beam_bps[0] - 8 * 2000 * headers) / 1e9:.2g}") == gbps
        assert 16 * 64 * problem.beam_weight_bits * problem.bandwidth_hz == approx(gbps * 1e9, rel=0.04)


@pytest.mark.parametrize(
    ("option", "gbps", "antennas"),
    [(3, 2.4576, 2), (7, 9.8304, 8), (None, 8.11008, 8), (8, 10.1376, 10), (9, 12.16512, 12), (10, 24.33024, 24)]
)  # fmt: skip
def test_each_cpri_option_carries_its_antennas_of_lte_at_15_bits(option, gbps, antennas):
    fields = {"carrier": "LTE 20MHz", "link": "cpri", "fronthaul_bps": gbps * 1e9, "mantissa_widths": [15]}
    assert load_bps(antennas, 30, **fields) == approx(gbps * 1e9, rel=1e-12)
    with pytest.raises(InputError, match="needs"):
        load_bps(antennas + 1, 30, **fields)
    solution = solve(arrays(users=2, antennas=[26], power_w=0.1, **fields), "split-8")
    assert sorted(solution.mantissa_bits[solution.mantissa_bits > 0]) == [15] * antennas
    assert standard_link("split-8", "7-2x", gbps * 1e9) == f"CPRI option {option or 7}"


def test_standard_links_are_the_least_that_do():
    sizes = [standard_link("hybrid", "7-2x", gbps * 1e9) for gbps in (0, 0.2, 10, 10.1, 900, np.inf)]
    assert sizes == ["", "1GbE", "10GbE", "25GbE", "3 × 400GbE", ""]
    assert (standard_link("custom", "cpri", 30e9), standard_link("hybrid", None, 1e9)) == ("2 × CPRI option 10", "")


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(SPLITS[1:4]), st.sampled_from([1, 5]))
def test_an_answer_packed_into_real_packets_fits_its_link(seed, split, subbands):
    gbps = np.random.default_rng(seed).uniform(0.3, 6, 2)
    solution = solve(arrays(seed, 4, [8, 3], subbands=subbands, carrier=NR, fronthaul_bps=1e9 * gbps), split)
    packed = packed_bps(solution)
    assert (packed <= 1e9 * gbps * (1 + 1e-9)).all()
    assert packed == approx(solution.fronthaul_used_bps, rel=1e-9 if subbands == 1 else 0.04)
    assert solution.value > 0


def test_the_search_finds_the_widths_that_just_fit():
    capacity = 8 * 28_000 * 4 * packed_bytes([28] * 273, 1500)
    problem = Problem(channel=np.eye(4), antennas=4, power_w=1e9, noise_w=1, carrier=NR, mantissa_widths=[4, 9])
    found = [solve(problem.replace(fronthaul_bps=capacity * part), "split-7-2x-a") for part in (1, 0.999)]
    assert found[0].mantissa_bits.tolist() == [9, 9, 9, 9]
    assert found[1].value < found[0].value


@pytest.mark.parametrize(
    ("split", "strategy", "link"),
    [("split-8", "compression", "cpri"), ("split-7-2x-a", "compression", "7-2x"), ("split-6", "data-sharing", "7-2x")],
)
def test_a_split_is_its_strategy_on_its_own_link(split, strategy, link):
    fields = {"antennas": [3, 2], "carrier": "LTE 20MHz", "fronthaul_bps": 500e6}
    other = arrays(**fields, link={"cpri": "7-2x", "7-2x": "cpri"}[link])
    solution = solve(other, split)
    assert (solution.strategy, solution.problem.link) == (split, link)
    assert solution.value == approx(solve(arrays(**fields, link=link), strategy).value, rel=1e-12)
    assert verify(other, solution).fronthaul_used_bps == approx(solution.fronthaul_used_bps)


def test_splits_need_a_carrier_and_so_are_not_among_the_strategies():
    assert not set(SPLITS) & set(STRATEGIES)
    with pytest.raises(InputError, match="split-6 needs a carrier"):
        solve(arrays(), "split-6")
    with pytest.raises(InputError, match="Method 'paper' has no split-7-2x-b\\."):
        solve(arrays(carrier=NR), "split-7-2x-b", "paper")


@pytest.mark.parametrize("gbps", [0.25, 0.6, 0.9, 1.5, 4])
def test_modulation_compression_finds_the_best_orders_of_separate_users(gbps):
    snr, weights = np.array([1e4, 40, 5]), np.array([1, 1.5, 1.2])
    fields = {"power_w": 1, "noise_w": 1, "carrier": NR, "weights": weights, "fronthaul_bps": gbps * 1e9}
    problem = Problem(channel=np.diag(np.sqrt(snr)), antennas=3, **fields)
    weights_bytes = packed_bytes([10] * 69, 1500) / 14

    def load_bps(orders):
        return 8 * 28_000 * sum(packed_bytes([3 * bits // 2] * 273, 1500) + weights_bytes for bits in orders if bits)

    fitting = [each for each in itertools.product(range(0, 11, 2), repeat=3) if load_bps(each) <= gbps * 1e9]
    best = (np.minimum(np.array(fitting) * 948 / 1024, np.log2(1 + snr)) @ weights).max()
    solution = solve(problem, "split-7-2x-b-modulation")
    assert solution.value == approx(best * problem.bandwidth_hz * problem.air_share, rel=1e-4)
    assert Solution(problem, solution.beamformers, strategy=solution.strategy).value == approx(solution.value, rel=1e-4)


def test_time_samples_have_one_quantizer_and_white_noise_for_all_subbands():
    problem = arrays(1, antennas=[4, 2], subbands=3, carrier="LTE 20MHz", fronthaul_bps=[1.2e9, 0.6e9])
    solution = solve(problem, "split-8")
    noise, signal = solution.quantization_noise_w, (np.abs(solution.beamformers) ** 2).sum(axis=2)
    used = noise[0] > 0
    assert (noise == noise[0]).all()
    assert solution.bits_per_sample[:, used] == approx(
        np.tile(np.log2(1 + np.sqrt(3) * np.pi / 2 * signal.sum(axis=0)[used] / noise.sum(axis=0)[used]), (3, 1))
    )
    assert solution.fronthaul_used_bps == approx(problem.fronthaul_bps)
    assert np.nanmax(np.abs(verify(problem, solution, symbols=6000).signals.difference_db)) < 1.5
    with pytest.raises(InputError, match=r"time samples.*For hybrid, use one subband"):
        solve(solution.problem, "hybrid")


@given(st.integers(0, 10**6), st.sampled_from(SPLITS), st.sampled_from([None, "-15 dB"]))
def test_every_split_is_feasible_on_awkward_radios(faults, seed, split, error):
    solution = solve(awkward_radios(seed, carrier=True), split, channel_error=error)
    assert faults(vars(solution.problem), vars(solution), split) == []
    assert solution.value <= solution.bound * (1 + 1e-6)
