"""Channels that are drawn from rays: their statistics, their correlation, and the estimate that knows it."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beamhaul import HexagonalNetwork, InputError
from beamhaul.model.csi import ChannelError, estimated, measured_gain, with_partial_csi
from beamhaul.network.tr38901 import fading


def cell(**changes):
    return HexagonalNetwork(**{"preset": "uma", "cells": 1, "users_per_cell": 4, "antennas": 4} | changes)


def slots(drop, count):
    return np.array([drop.channels.at(slot) for slot in range(count)])


@pytest.mark.parametrize(
    ("preset", "gain_db", "geometry_db"),
    [("uma", [-142.9, -123.6, -90.8], [-2.7, 5.2, 22.9]), ("umi", [-125.7, -105.8, -78.0], [-3.1, 3.3, 17.8])],
)
def test_gain_and_geometry_have_the_percentiles_of_sionna(preset, gain_db, geometry_db):
    """Sionna 2.2's are of 1,680 users in the set-up of the presets."""
    network = HexagonalNetwork(preset=preset, users_per_cell=100, antennas=2)
    gain = np.hstack([network.drop(0, drop).gain for drop in range(8)])
    best = gain.max(axis=0)
    assert np.percentile(10 * np.log10(best), [5, 50, 95]) == pytest.approx(gain_db, abs=2)
    assert np.percentile(10 * np.log10(best / (gain.sum(axis=0) - best)), [5, 50, 95]) == pytest.approx(
        geometry_db, abs=1.5
    )


def test_the_preset_is_seven_sites_of_three_sectors_behind_one_link_each():
    problem = HexagonalNetwork(preset="uma").problem(fronthaul="10 Gbps")
    assert (problem.channel.shape, problem.antennas.tolist()) == ((105, 1, 672), [32] * 21)
    assert (problem.power_limit, problem.power_w.tolist(), problem.bandwidth_hz) == ("station", [200] * 21, 100e6)
    assert problem.noise_w == pytest.approx(10**-11.5, rel=1e-9, abs=0)
    assert np.array_equal(problem.trunk_stations, np.eye(7).repeat(3, axis=1))
    assert (problem.trunk_bps.tolist(), set(problem.fronthaul_bps)) == ([10e9] * 7, {np.inf})


def test_users_of_one_sector_are_more_alike_than_under_independent_fading():
    def likeness(network):
        drop = network.drop()
        channels = drop.first_slot.channel[drop.gain.argmax(axis=0) == 0, 0, :32]
        channels = channels / np.linalg.norm(channels, axis=1, keepdims=True)
        return 32 * (np.abs(channels @ channels.conj().T) ** 2)[np.triu_indices(len(channels), 1)].mean()

    network = cell(antennas=32, users_per_cell=300)
    assert 2 < likeness(network) < 4
    assert likeness(network.replace(fading="independent")) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("antennas", "user_antennas"), [(1, 1), (3, 2), (4, 3)])
def test_the_large_scale_gain_is_the_mean_over_the_slots(antennas, user_antennas):
    drop = cell(antennas=antennas, user_antennas=user_antennas, subbands=2, indoors=0.3).drop()
    power = (np.abs(slots(drop, 400)) ** 2).reshape(-1, 4, user_antennas, 3, antennas).mean(axis=(0, 2, 4))
    assert pytest.approx(drop.gain, rel=0.17, abs=0) == power.T
    assert (power.T / drop.gain).mean() == pytest.approx(1, abs=0.04)


def test_a_direct_ray_alone_is_a_plane_wave_from_the_user():
    network = cell(
        tiers={"macro": {"array": "2x4x1", "tilt": 0}}, antennas=None, indoors=0, wrap_around=False, users_per_cell=80
    )
    drop = network.drop()
    rays = drop.channels.rays
    direct = replace(drop.channels, rays=rays._replace(amplitude=(np.arange(49) == 0) + 0 * rays.amplitude))
    east, north = drop.user_positions_m.T
    towards = np.array([east * np.cos(np.pi / 3) - north * np.sin(np.pi / 3), 0 * east + 1.5 - 25])
    across, upward = towards / np.sqrt(east**2 + north**2 + 23.5**2)
    row, column = np.divmod(np.arange(8), 4)
    channel = direct.at(3)[:, 0, :8]
    wave = np.exp(1j * np.pi * (np.outer(across, column) + np.outer(upward, row)))
    assert (in_sight := rays.amplitude[:, 0, 0] > 0).sum() > 3
    assert (channel / channel[:, :1])[in_sight] == pytest.approx(wave[in_sight], abs=1e-4)


def test_subbands_are_correlated_as_the_delay_spread_says():
    """An exponential profile of spread τ has the squared correlation 1 / (1 + (2π f τ)²)."""
    drop = cell(
        antennas=1, users_per_cell=150, subbands=10, bandwidth="10 MHz", delay_spread="100 ns", indoors=1
    ).drop()
    channels = slots(drop, 40)[..., 0, :]
    channels /= np.sqrt(drop.gain.T)
    likeness = np.abs((channels[:, :-1] * channels[:, 1:].conj()).mean(axis=(0, 1))) / (np.abs(channels) ** 2).mean(
        axis=(0, 1)
    )
    assert np.median(likeness**2) == pytest.approx(1 / (1 + (2 * np.pi * 0.1) ** 2), abs=0.1)


def test_the_sectors_of_a_site_share_their_shadowing_and_their_rays():
    drop = cell(tiers={"macro": {"sectors": 2}}, antennas=1).drop()
    assert np.array_equal(drop.channels.rays.delay_s[:, 0], drop.channels.rays.delay_s[:, 1])
    plain = cell(channel_model="paper").drop().gain
    assert np.array_equal(plain, plain[[0, 0, 0]])


def test_each_tier_follows_its_own_model():
    small = {"cells": 1, "users_per_cell": 5, "frequency": "3.5 GHz"}
    tiers = {"macro": {"channel_model": "uma"}, "pico": {"channel_model": "paper", "shadowing": 0}}
    network = HexagonalNetwork(**small, tiers=tiers, antennas=2)
    drop = network.drop()
    kilometres = (
        np.linalg.norm(
            network.stations.positions_m[1:, None, None] + network.wrap_shifts_m - drop.user_positions_m[:, None],
            axis=-1,
        ).min(axis=-1)
        / 1e3
    )
    assert -10 * np.log10(drop.gain[1:]) == pytest.approx(
        140.7 + 36.7 * np.log10(kilometres) - 15 + 20 * np.log10(1.75)
    )
    power = (np.abs(slots(drop, 300)) ** 2).reshape(-1, 5, 4, 2).mean(axis=(0, 3))
    assert pytest.approx(drop.gain, rel=0.2, abs=0) == power.T


@pytest.mark.parametrize(
    "changes",
    [
        {"antennas": 3},
        {"antennas": 16, "subbands": 8, "user_antennas": 3},
        {"picos_per_cell": 1, "tiers": {"pico": {"channel_model": "paper"}}},
    ],
)
@pytest.mark.parametrize("error", ["0 dBm", "-10 dB"])
def test_an_estimate_is_uncorrelated_with_its_error_which_has_the_stated_gain(changes, error):
    drop, rng, sums = cell(**changes | {"users_per_cell": 2}).drop(), np.random.default_rng(0), 0
    for slot in range(count := 150):
        truth = drop.problem(slot)
        seen = estimated(truth, ChannelError.parse(error), rng, drop.gain, drop.correlated)
        parts = truth.channel - seen.channel, seen.channel
        sums += np.array([measured_gain(truth.replace(channel=part)) for part in parts]) / count
    assert (sums[0] / seen.error_gain).mean() == pytest.approx(1, abs=0.06)
    assert (sums.sum(axis=0) / drop.gain).mean() == pytest.approx(1, abs=0.06)


def test_the_estimate_is_the_wiener_filter_of_the_channels_own_covariance():
    drop = cell(users_per_cell=1, subbands=2, bandwidth="1 MHz").drop()
    samples = slots(drop, 3000)[:, :, 0, 0, :4].reshape(-1, 8)
    covariance, noise = samples.T @ samples.conj() / len(samples), drop.gain[0]
    observed = np.sqrt(noise) * np.random.default_rng(0).standard_normal(drop.first_slot.channel.shape) + 0j
    _, estimate, error_gain = drop.correlated.estimate(observed, noise)
    wiener = covariance @ np.linalg.inv(covariance + noise * np.eye(8))
    expected = wiener @ observed[:, 0, 0, :4].ravel()
    assert np.linalg.norm(estimate[:, 0, 0, :4].ravel() - expected) < 0.06 * np.linalg.norm(expected)
    assert error_gain[0] == pytest.approx(noise * np.trace(wiener).real / 8, rel=0.03, abs=0)
    assert error_gain[0] < 0.7 * noise / 2  # An estimate of each antenna alone has the last.


@pytest.mark.parametrize("error", ["23 dBm", "-10 dB"])
def test_an_unknown_channel_stays_unknown(error):
    drop = cell().drop()
    known = with_partial_csi(drop.first_slot, 1, drop.gain)
    seen = estimated(known, ChannelError.parse(error), np.random.default_rng(0), drop.gain, drop.correlated)
    assert np.array_equal(seen.channel != 0, known.channel != 0)
    assert np.array_equal(seen.error_gain[~known.allowed], drop.gain[~known.allowed])


def test_blocks_of_any_size_cover_the_same_links(monkeypatch):
    drop = cell(picos_per_cell=2, antennas=[4, 3], users_per_cell=5, user_antennas=2).drop()
    observed, noise = drop.first_slot.channel, drop.first_slot.noise_w
    whole = drop.correlated.estimate(observed, noise)
    monkeypatch.setattr(fading, "_BLOCK_ENTRIES", 500)
    for one, other in zip(whole, drop.correlated.estimate(observed, noise), strict=True):
        assert np.allclose(one, other, rtol=1e-4, atol=0)
    assert drop.channels.at(0).all()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from(["UMa", "UMi", "RMa", "InH"]),
    st.floats(0.5, 30),
    st.integers(1, 12),
    st.integers(1, 4),
    st.integers(1, 3),
    st.floats(-90, 90),
    st.floats(0, 1),
)
def test_any_network_has_finite_channels_that_depend_only_on_the_seed(
    model, ghz, antennas, sectors, subbands, tilt, share
):
    tiers = {"macro": {"sectors": sectors, "tilt": tilt, "elements": antennas}}
    air = {"channel_model": model, "frequency": ghz * 1e9, "indoors": share, "high_loss": share, "subbands": subbands}
    network = cell(**air, antennas=antennas, user_antennas=sectors, tiers=tiers, cell_distance=200, picos_per_cell=1)
    drop = network.drop(3, 1)
    assert np.isfinite(channel := drop.channels.at(2)).all()
    assert (channel.shape, (drop.gain > 0).all()) == (network.shape, True)
    assert np.array_equal(channel, pickle.loads(pickle.dumps(network.replace().drop(3, 1).piece(2, 3))).channels.at(2))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frequency": "400 MHz"}, "frequency is 0.4 GHz, and UMa holds from 0.5 to 100 GHz"),
        ({"frequency": "39 GHz", "channel_model": "RMa"}, "RMa holds from 0.5 to 30 GHz"),
        ({"user_height": "30 m"}, "UMa holds from 1.5 to 22.5 m"),
        ({"user_height": "floors", "channel_model": "RMa"}, "RMa holds from 1 to 10 m"),
        ({"tiers": {"macro": {"height": "5 m"}}}, r"tiers.macro.height is 5 m, and UMa holds from 10 to 150 m"),
        ({"cell_distance": "9 km"}, "cell_distance is 9000 m"),
        ({"channel_model": "UMb"}, "Choose from: paper, UMa, UMi, RMa, InH"),
        (
            {"channel_model": "UMa", "tiers": {"macro": {"path_loss": "120 dB"}}},
            "path_loss is no part of the model 'UMa'",
        ),
        ({"channel_model": "paper", "tiers": {"macro": {"tilt": 4}}}, "tilt is no part of the model 'paper'"),
        ({"channel_model": "paper", "indoors": 0.5}, "indoors is no part of the model 'paper'"),
        ({"tiers": {"macro": {"array": "4x4"}}}, "rows x columns x polarisations"),
        ({"tiers": {"macro": {"array": "2x2x2", "antennas": 4}}}, "has 8 antennas, not 4"),
        ({"tiers": {"macro": {"tilt": 102}}}, "below the horizon"),
        ({"noise": "-90 dBm", "noise_figure": "7 dB"}, "either noise or noise_figure"),
    ],
)
def test_what_a_model_does_not_hold_for_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        HexagonalNetwork(preset="uma", **changes)


def test_a_new_model_displaces_what_only_the_old_one_had():
    paper = HexagonalNetwork(**HexagonalNetwork(cells=1).written())
    standard = paper.replace(channel_model="UMi", indoors=0.5, tiers={"macro": {"array": "2x2x2", "tilt": 3}})
    assert (standard.tiers["macro"].antenna_gain, standard.tiers["macro"].antennas) == (None, 8)
    again = HexagonalNetwork(**standard.written()).replace(channel_model="paper", antennas=1, frequency="2 GHz")
    assert np.array_equal(again.problem().channel, paper.problem().channel)
