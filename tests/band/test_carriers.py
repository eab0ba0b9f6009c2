"""Carriers, links and the quantizers of real radios."""

import numpy as np
import pytest
from band_helpers import wide
from pytest import approx  # noqa: PT013

from beamhaul import HexagonalNetwork, InputError, Problem, solve, verify
from beamhaul.model.carriers import carrier_named
from beamhaul.model.signals.block_floating_point import BlockFloatingPoint

pytestmark = [pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"), pytest.mark.usefixtures("short_search")]


@pytest.mark.parametrize(
    ("name", "blocks", "samples"),
    [("lte 1.4 MHz", 6, 1.92e6), ("LTE 15MHz", 75, 23.04e6), ("5G NR, 20 MHz, 15 kHz", 106, 30.72e6),
     ("NR 100MHz 30kHz", 273, 122.88e6), ("NR 400MHz", 264, 491.52e6), ("NR 30MHz 30kHz", 78, 46.08e6),
     ("NR 60MHz 30kHz", 162, 92.16e6), ("NR FR2 50MHz 60kHz", 66, 61.44e6), ("NR 100MHz 60kHz (FR2)", 132, 122.88e6),
     ("NR 100MHz 60kHz", 135, 122.88e6), ("NR 400MHz 480kHz", 66, 491.52e6)],
)  # fmt: skip
def test_carriers_have_the_blocks_and_sample_rates_of_the_standards(name, blocks, samples):
    carrier = carrier_named(name)
    assert (carrier.resource_blocks, carrier.time_samples_per_second) == (blocks, approx(samples))
    assert carrier_named(str(carrier)) == carrier


@pytest.mark.parametrize(
    ("fields", "share"),
    [
        ({}, 52 / 70 * 0.86),
        ({"tdd": "DDDSUUDDDD"}, 52 / 70 * 0.86),
        ({"tdd": "dsuuu 7:3:4", "air_overhead": 0}, 0.3),
        ({"tdd": "FDD"}, 0.86),
        ({"tdd": "80%", "air_overhead": 0.25}, 0.6),
        ({"carrier": "LTE 20MHz"}, 0.86),
        ({"carrier": "NR 100MHz 120kHz"}, 52 / 70 * 0.82),
    ],
)
def test_rates_count_the_share_of_the_time_and_a_links_peak_does_not(fields, share):
    problem = Problem(channel=[[1]], power_w=255, noise_w=1, **{"carrier": "NR 100MHz 30kHz"} | fields)
    always, solution = (solve(each, "data-sharing") for each in (problem.replace(tdd=1, air_overhead=0), problem))
    assert solution.sum_rate_bps == approx(8 * share * problem.bandwidth_hz)
    assert solution.fronthaul_used_bps == approx(always.fronthaul_used_bps)
    assert solution.bound == approx(solution.value, rel=1e-4)


def test_the_frequency_of_a_network_tells_the_range_of_its_carrier():
    low, high = (HexagonalNetwork(cells=1, carrier="NR 100MHz 60kHz", frequency=f).problem() for f in (3.5e9, 28e9))
    assert (low.carrier, low.bandwidth_hz) == ("NR 100MHz 60kHz", 135 * 12 * 56_000)
    assert (high.carrier, high.bandwidth_hz) == ("NR 100MHz 60kHz FR2", 132 * 12 * 56_000)


def test_what_follows_from_a_carrier_comes_and_goes_with_it():
    plain = Problem(channel=[[1]], power_w=1, noise_w=1)
    carried = plain.replace(carrier="LTE 20MHz")
    assert carried.beam_weight_bits == approx(18 / (4 * 168))
    assert carried.replace(beam_weight_bundle=2).beam_weight_bits == approx(18 / (2 * 168))
    assert carried.replace(beam_weight_bits=0).replace(power_w=2).beam_weight_bits == 0
    assert carried.replace(carrier="NR 100MHz 30kHz").air_share < carried.air_share
    assert carried.replace(tdd=0.5, mtu=9000).replace(bandwidth_hz=1e6).beam_weight_bits == 0


@pytest.mark.parametrize("link", ["7-2x", "cpri"])
def test_the_search_fills_the_wire_and_prices_it(link):
    fields = {"carrier": "LTE 20MHz", "link": link, "quantizer": "ideal", "beam_weight_bits": 0}
    problem = Problem(channel=[[1]], power_w=1e6, noise_w=1, fronthaul_bps=100e6, **fields)
    data, sample, header_bps = (
        (4 / 3, 4 / 3 * 30.72 / 16.8, 0) if link == "cpri" else (1542 / 1482, 1542 / 1482, 6.72e6)
    )
    for strategy, cost, held in (("data-sharing", data, 0), ("compression", sample, header_bps), ("hybrid", data, 0)):
        solution = solve(problem, strategy)
        expected = 0.86 * (100e6 - held) / cost, 0.86 / cost
        assert (solution.sum_rate_bps, solution.fronthaul_price[0]) == approx(expected, rel=2e-3)
        assert solution.fronthaul_used_bps == approx(100e6)


def test_a_hybrid_on_cpri_pays_more_for_samples_than_for_data():
    fields = {"carrier": "LTE 20MHz", "link": "cpri", "power_w": 1e3, "fronthaul_bps": 500e6}
    hybrid = solve(wide(1, subbands=1, users=8, antennas=[1] * 8, **fields), "hybrid")
    assert hybrid.bits_per_sample.any()
    assert hybrid.sum_rate_bps == approx(hybrid.status.history_bps[-1], rel=1e-6)
    assert hybrid.fronthaul_used_bps.max() == approx(500e6, rel=1e-6)


def test_a_network_receives_noise_on_the_subcarriers_and_takes_the_links_quantizer():
    problem = HexagonalNetwork(cells=1, carrier="NR 100MHz 30kHz", noise="-170 dBm/Hz").problem()
    assert (problem.bandwidth_hz, problem.noise_w[0]) == approx((91.728e6, 1e-20 * 273 * 360e3), rel=1e-9, abs=0)
    assert (problem.link, problem.quantizer) == ("7-2x", "block-floating-point-truncated")
    assert problem.replace(bandwidth_hz=1e6).carrier is None


@pytest.mark.parametrize("method", ["fast", "paper"])
def test_only_the_offered_widths_are_used(method):
    fields = {"quantizer": "block-floating-point", "mantissa_widths": [9, 4], "power_w": 1e6, "noise_w": 1}
    problem = Problem(channel=np.eye(3) + 0.1, fronthaul_bps=[30, 18, 8], **fields)
    assert solve(problem, "compression", method).mantissa_bits.tolist() == [9, 4, 0]


@pytest.mark.parametrize("width", [4, 9])
def test_truncation_costs_six_decibels(width):
    random = np.random.default_rng(0)
    batches = [(random.normal(size=(1200, 2)) @ [1, 1j]) * 2 ** (level - 0.5) for level in np.arange(-4, 4) / 8]
    errors = [
        np.mean([np.mean(np.abs(quantize(x)[0] - x) ** 2) / np.mean(np.abs(x) ** 2) for x in batches])
        for quantize in (BlockFloatingPoint(width), BlockFloatingPoint(width, truncates=True))
    ]
    assert 10 * np.log10(errors[1] / errors[0]) == approx(6.0, abs=0.3)


@pytest.mark.parametrize("quantizer", ["block-floating-point", "block-floating-point-truncated"])
def test_signals_bear_out_the_model_on_every_subband_and_stream(quantizer):
    fields = {"carrier": "LTE 20MHz", "quantizer": quantizer, "power_w": 1e3, "fronthaul_bps": 500e6, "streams": 2}
    solution = solve(problem := wide(7, subbands=2, receive=2, antennas=[2, 2], **fields), "compression")
    signals = verify(problem, solution, symbols=9600, ofdm=True).signals
    assert signals.sinr_db.shape == (2, 3, 2)
    assert np.array_equal(np.isfinite(signals.sinr_db), solution.stream_rate_bps > 0)
    assert np.nanmax(np.abs(signals.difference_db)) < 0.7
    assert signals.fronthaul_bps == approx(solution.fronthaul_used_bps)
    assert not verify(problem, solution, symbols=120).signals.ofdm


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"carrier": "NR 100MHz"}, "needs its subcarrier spacing. Write 'NR 100MHz 30kHz' or"),
        ({"carrier": "NR 100MHz 15kHz"}, "no such subcarrier spacing"),
        ({"carrier": "LTE 40MHz"}, "no such width. Choose from: 1.4, 3"),
        ({"carrier": "3.5GHz"}, "Give the standard"),
        ({"carrier": "LTE 20MHz", "bandwidth_hz": 20e6}, "sets the bandwidth"),
        ({"carrier": "LTE 20MHz FR2"}, "only NR"),
        ({"carrier": "NR 20MHz 60kHz FR2"}, "NR in FR2 has no such width"),
        *(({name: 1000}, "needs a carrier") for name in ("tdd", "mtu", "air_overhead", "beam_weight_bundle")),
        *(({"carrier": "LTE 5MHz", "tdd": tdd}, "such as 'DDDSU 10:2:2'") for tdd in (0, 74, "DDSU", "DSU 9:2:2", "x")),
        ({"carrier": "LTE 5MHz", "tdd": "UU"}, "no time"),
        ({"carrier": "LTE 5MHz", "air_overhead": 14}, "no room for data"),
        ({"carrier": "LTE 5MHz", "mtu": 100}, "from 576 to 65,535"),
        ({"carrier": "LTE 5MHz", "wire_factors": 0.04}, "below 1"),
        ({"carrier": "LTE 5MHz", "beam_weight_bits": 1, "beam_weight_bundle": 2}, "either that, or their width"),
        ({"beam_weight_bits": -1}, "negative"),
        ({"carrier": "LTE 1.4MHz", "subbands": 7}, "6 resource blocks"),
        ({"carrier": "LTE 20MHz", "link": "ecpri"}, "Did you mean 'cpri'"),
        ({"link": "cpri"}, "needs a carrier"),
        ({"mantissa_widths": [9]}, "block-floating-point"),
        ({"quantizer": "block-floating-point", "mantissa_widths": [9, 17]}, "from 1 to 16"),
        ({"quantizer": "block-floating-point", "mantissa_widths": []}, "empty"),
        ({"subbands": 1025}, "over the limit of 1,024"),
        *(({"streams": count}, "from 1 to 8") for count in (0, 9, 1.5, True, [1, 2])),
        *(({"max_spectral_efficiency": cap}, "positive number in bit/s/Hz") for cap in (0, -1, np.nan)),
    ],
)
def test_a_bad_setting_is_named_with_its_remedy(fields, message):
    with pytest.raises(InputError, match=message):
        wide(**fields)
