import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beamhaul import HexagonalNetwork, InputError
from beamhaul.network.geometry import cell_centres, distances, uniform_around, uniform_in_cell, wrap_shifts

NO_SHADOWING = {"macro": {"shadowing": "0 dB"}, "pico": {"shadowing": "0 dB"}}


@pytest.mark.parametrize(("preset", "shape"), [("single-antenna", (210, 1, 28)), ("multi-antenna", (210, 2, 70))])
def test_presets_are_the_papers_networks(preset, shape):
    problem = HexagonalNetwork(preset=preset).problem(fronthaul="80/40 Mbps")
    assert problem.channel.shape == shape
    assert problem.power_w == pytest.approx([10**1.3, 1, 1, 1] * 7)
    assert problem.fronthaul_bps == pytest.approx([80e6, 40e6, 40e6, 40e6] * 7)
    assert problem.noise_w == pytest.approx(1e-11, rel=1e-12, abs=0)
    assert (problem.bandwidth_hz, problem.snr_gap_db, problem.quantizer_gap_db) == (10e6, 9, 4.3)


@pytest.mark.parametrize("cells", [7, 19, 37, 61])
def test_with_wrap_around_every_cell_is_in_the_middle(cells):
    centres = cell_centres(cells, 800)
    seen = np.sort(distances(centres, centres, wrap_shifts(cells, 800)), axis=1)
    assert seen == pytest.approx(np.tile(np.sort(np.hypot(*centres.T)), (cells, 1)), abs=1e-6)


def test_users_fill_a_hexagon_evenly():
    points = uniform_in_cell(np.random.default_rng(0), 40_000, 800)
    assert (distances(cell_centres(7, 800), points).argmin(axis=0) == 0).all()
    assert np.mean(np.hypot(*points.T) < 400) == pytest.approx(math.pi / (2 * math.sqrt(3)), abs=0.01)


def test_users_around_sites_are_no_denser_where_discs_overlap():
    centres = np.array([[0.0, 0], [0, 0], [0, 0], [1000, 0]])
    points = uniform_around(np.random.default_rng(0), 10_000, centres, 100)
    assert distances(centres, points).min(axis=0).max() <= 100
    assert np.mean(points[:, 0] > 500) == pytest.approx(0.5, abs=0.02)


def test_gains_follow_the_path_loss_formulas():
    network = HexagonalNetwork(cells=1, picos_per_cell=1, wrap_around=False, tiers=NO_SHADOWING)
    drop = network.drop()
    macro_km, pico_km = distances(network.stations.positions_m, drop.user_positions_m) / 1e3
    assert 10 * np.log10(drop.gain[0]) == pytest.approx(15 - 128.1 - 37.6 * np.log10(macro_km))
    assert 10 * np.log10(drop.gain[1]) == pytest.approx(15 - 140.7 - 36.7 * np.log10(pico_km))


def test_shadowing_is_log_normal_and_fading_is_rayleigh():
    drop = HexagonalNetwork().drop()
    shadowing_db = 10 * np.log10(drop.gain / HexagonalNetwork(tiers=NO_SHADOWING).drop().gain)
    assert (shadowing_db.mean(), shadowing_db.std()) == pytest.approx((0, 8), abs=0.3)
    first, second = (drop.problem(slot).channel[:, 0].T / np.sqrt(drop.gain) for slot in (0, 1))
    assert np.mean(np.abs(first) ** 2) == pytest.approx(1, abs=0.05)
    assert np.mean(np.abs(first) ** 4) == pytest.approx(2, abs=0.2)
    assert abs(np.mean(first * second.conj())) < 0.05


@given(seed=st.integers(0, 2**40), cells=st.sampled_from([1, 7]))
def test_users_keep_their_distance_from_stations(seed, cells):
    network = HexagonalNetwork(cells=cells, tiers={"pico": {"min_distance": "100 m"}})
    nearest = distances(network.stations.positions_m, network.drop(seed).user_positions_m).min(axis=1)
    assert (nearest >= [35, 100, 100, 100] * cells).all()


def test_a_channel_depends_on_seed_drop_and_slot_alone():
    network, key = HexagonalNetwork(cells=1), {"seed": 1, "drop": 2, "slot": 3}
    channel = network.problem(**key).channel
    for name in key:
        assert (network.problem(**key | {name: 4}).channel != channel).all()
    assert (network.replace(snr_gap="3 dB").problem(**key, fronthaul="1 Mbps").channel == channel).all()


@pytest.mark.parametrize(
    ("capacity", "expected_mbps"),
    [
        ("80 Mbps", [80, 80, 80]),
        (80e6, [80, 80, 80]),
        ("80/40", [80, 40, 40]),
        ("1 Gbps/inf", [1000, math.inf, math.inf]),
        ("3/2/1 Mbit/s", [3, 2, 1]),
        ("2 bit/s/Hz", [20, 20, 20]),
        (["1 Mbps", 0, 3e6], [1, 0, 3]),
        ({"macro": "80 Mbps", "pico": "40 Mbps", "pico 0.2": "1 Gbps"}, [80, 40, 1000]),
    ],
)
def test_fronthaul_is_set_for_all_by_tier_or_by_station(capacity, expected_mbps):
    assert HexagonalNetwork(cells=1, picos_per_cell=2).capacity_bps(capacity) / 1e6 == pytest.approx(expected_mbps)


@pytest.mark.parametrize(
    ("settings", "slot", "message"),
    [
        ({"cells": 8}, {}, "cells is 8. Choose from: 1, 7"),
        ({"users_per_cel": 3}, {}, "Did you mean 'users_per_cell'"),
        ({"tiers": {"pico": {"power": "30"}}}, {}, "tiers.pico.power is .* no unit"),
        ({"tiers": {"macro": {"min_distance": "1 km"}}}, {}, "no room for users"),
        ({"quantizer": "uniform", "quantizer_gap": "3 dB"}, {}, "either quantizer or quantizer_gap"),
        ({}, {"fronthaul": "1/2/3 Mbps"}, "has 3 values"),
        ({}, {"fronthaul": {"macro": "1 Mbps"}}, "'pico 0.1' has no capacity"),
        ({}, {"fronthaul": "50%"}, "a station has none"),
        ({}, {"seed": -1}, "seed is -1"),
        ({}, {"slot": 0.5}, "slot is 0.5"),
    ],
)
def test_bad_settings_are_named(settings, slot, message):
    with pytest.raises(InputError, match=message):
        HexagonalNetwork(**settings).problem(**slot)
