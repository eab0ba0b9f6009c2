"""Drawn subbands, estimated channels, and studies of real carriers."""

import numpy as np
import pytest
from band_helpers import wide
from file_helpers import run
from pytest import approx  # noqa: PT013
from study_helpers import small_study

import beamhaul
from beamhaul import ChannelNetwork, Curve, HexagonalNetwork, InputError, Solution, Study, compare, solve
from beamhaul.api.studies import as_study
from beamhaul.model.csi import ChannelError, estimated, with_partial_csi
from beamhaul.model.strategies import SPLITS
from beamhaul.network.fading import PROFILES, Selectivity
from beamhaul.studies.description.study_file import read_study, study_text

pytestmark = [
    pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"),
    pytest.mark.usefixtures("short_search", "rough_figures"),
]

TINY = {"cells": 1, "picos_per_cell": 1, "users_per_cell": 8}


@pytest.mark.parametrize("profile", PROFILES)
def test_a_profile_has_its_delay_spread_and_the_correlation_that_follows(profile):
    delays, decibels = np.transpose(PROFILES[profile])
    powers = 10 ** (decibels / 10) / (10 ** (decibels / 10)).sum()
    assert powers @ delays**2 - (powers @ delays) ** 2 == approx(1, abs=2e-3)
    gains = Selectivity.of(8, profile, 100e-9, 10e6).draw(np.random.default_rng(0), (40_000,))
    expected = np.exp(-2j * np.pi * np.outer(np.arange(8) * 10e6 / 8, delays * 100e-9)) @ powers
    assert (gains * gains[0].conj()).mean(axis=1) == approx(expected, abs=0.02)


def test_subbands_fade_independently_or_alike_and_one_is_the_flat_channel():
    gains = Selectivity.of(3, "independent", None, 10e6).draw(np.random.default_rng(0), (40_000,))
    assert gains @ gains.conj().T / 40_000 == approx(np.eye(3), abs=0.02)
    alike = HexagonalNetwork(**TINY, subbands=3, delay_spread="0 ns").problem().channel
    assert np.array_equal(alike, [alike[0]] * 3)
    assert np.array_equal(*(HexagonalNetwork(**TINY, subbands=count).problem().channel for count in (1, None)))


def test_a_table_of_gains_takes_subbands():
    table = {"channels": -100.0 - np.eye(2, 3), "axes": "station,user", "gains": "db", "power": 1, "noise": 1e-12}
    slow, quick = (ChannelNetwork(**table, subbands=4, bandwidth=1e6, delay_spread=each) for each in (1e-12, 1e-5))
    assert slow.problem(slot=1).channel[0] == approx(slow.problem(slot=1).channel[3], rel=1e-3)
    assert quick.problem(slot=1).channel[0] != approx(quick.problem(slot=1).channel[3], rel=0.1)
    assert slow.identity() != quick.identity()


@pytest.mark.parametrize(("text", "share"), [("-10 dB", 0.1), ("3 W", 1 / (1 + 3 * 2))])
def test_the_estimate_is_uncorrelated_with_its_error_whose_gain_is_allowed_for(text, share):
    truth = wide(subbands=1000, users=10)
    seen = estimated(truth, ChannelError.parse(text), np.random.default_rng(1), np.full((2, 10), 2.0))
    error = truth.channel - seen.channel
    assert seen.unknown_gain == approx(np.full((2, 10), 2 * share))
    assert np.mean(np.abs(error) ** 2) == approx(2 * share, rel=0.02)
    assert abs(np.mean(error * seen.channel.conj())) < 0.01


def test_a_link_that_is_not_known_has_no_estimate():
    gain = np.array([[2.0] * 3, [1.0] * 3])
    seen = estimated(with_partial_csi(wide(), 1, gain), ChannelError.parse(-10), np.random.default_rng(0), gain)
    assert not seen.channel[..., 2].any()
    assert seen.unknown_gain == approx(gain * [[0.1], [1]])


@pytest.mark.parametrize("method", ["fast", "paper"])
def test_an_answer_for_an_estimate_is_scored_on_the_true_channel(method):
    problem = wide(subbands=1, power_w=1e4)
    exact, none, rough = (solve(problem, "full-cooperation", method, channel_error=e) for e in (None, "none", "-15dB"))
    assert np.array_equal(exact.beamformers, none.beamformers)
    assert rough.sum_rate_bps == approx(Solution(problem, rough.beamformers, strategy="full-cooperation").sum_rate_bps)
    assert rough.sum_rate_bps < 0.8 * exact.sum_rate_bps


def test_a_study_without_channel_error_is_the_usual_one_and_one_with_it_loses_rate():
    settings = {"fronthaul": "160/80", "weights": "fixed", "drops": 1, "slots": 2}
    curves = [Curve(strategy="compression", channel_error=error) for error in ("none", "-200 dB", "-10 dB", "0 dBm")]
    found = compare(small_study(strategies=curves, **settings), workers=1)
    rates = found["rate_bps"].values
    assert np.array_equal(rates[:1], compare(small_study(strategies="compression", **settings), workers=1)["rate_bps"])
    assert rates[1].sum() == approx(rates[0].sum(), rel=0.05)
    assert max(rates[2].sum(), rates[3].sum()) < 0.9 * rates[0].sum()
    assert found["strategy"].values[3] == "compression, pilots 0 dBm"


def test_the_report_of_a_real_carrier_draws_the_band_and_plans_on_the_wire(tmp_path):
    band = {"carrier": "NR 20MHz 30kHz", "subbands": 2, "user_antennas": 2, "streams": 2, "channel_error": "23 dBm"}
    settings = {**TINY, **band, "max_spectral_efficiency": 7.4, "fronthaul": "200 Mbps", "slots": 1, "weights": "fixed"}
    settings["drops"] = 1
    found = compare(out=tmp_path, workers=1, strategies=["data-sharing", "compression"], **settings)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(
        words in page
        for words in ("Over the band", "on 7-2x", "64 % of the resource elements", "TDL-C", "pilots of 23 dBm")
    )
    assert (tmp_path / "figures" / "band.png").exists()
    bits = found["subband_bits_per_sample"].values
    packets = (26 * 12 * bits / 8 + 60 * (bits > 0)).sum(axis=2)  # One for each subband of 26 blocks.
    assert found["fronthaul_compressed_bps"].values[:, :, 0] == approx(8 * 28_000 * packets)
    assert found["subband_shared_streams"].sum(["capacity", "subband", "station"]).values.astype(bool).tolist() == [
        1,
        0,
    ]
    plan = beamhaul.plan(strategies="data-sharing", target="50 Mbps", workers=1, **settings)["data-sharing"]
    assert plan.used_fronthaul_bps >= 1.04 * 50e6 / 0.64
    assert set(plan.standard_links.values()) == {"1GbE"}


def test_the_nr_template_reads_back_and_its_keys_may_stand_at_the_top(tmp_path):
    assert run("init", tmp_path / "nr.toml", "--template", "nr").exit_code == 0
    study = read_study(tmp_path / "nr.toml")
    (tmp_path / "again.toml").write_text(study_text(study))
    assert read_study(tmp_path / "again.toml").fingerprint == study.fingerprint
    assert as_study(study, bandwidth="10 MHz", quantizer="uniform", strategies="hybrid").network.carrier is None
    assert [curve.label for curve in study.curves[:5]] == list(SPLITS)
    (tmp_path / "top.toml").write_text('subbands = 4\ncarrier = "LTE 20MHz"\nmax_spectral_efficiency = 7.4\n')
    expected = Study(network={"subbands": 4, "carrier": "LTE 20MHz", "max_spectral_efficiency": 7.4})
    assert read_study(tmp_path / "top.toml").fingerprint == expected.fingerprint


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"subbands": 10**6}, "from 1 to 1,024"),
        ({"subbands": 1000, "cells": 61}, "channel entries in a slot.*--subbands"),
        ({"streams": 9}, "from 1 to 8"),
        ({"subbands": 2, "method": "paper"}, "no subbands.*'fast'"),
        ({"subbands": 2, "fading": "TDL-X"}, "Unknown fading"),
        ({"subbands": 2, "fading": "independent", "delay_spread": "1 us"}, "no delay_spread"),
        ({"subbands": 2, "delay_spread": "300"}, "no unit"),
        ({"subbands": 2, "carrier": "LTE 20MHz", "link": "cpri"}, "time samples"),
        ({"carrier": "LTE 20MHz", "bandwidth": "20 MHz"}, "sets the bandwidth"),
        *(({"channel_error": error}, "such as -10dB") for error in ("10 dB", 0.1, "0 W", "bad")),
    ],
)
def test_a_bad_setting_is_refused_at_once(settings, message):
    with pytest.raises(InputError, match=message):
        as_study(**settings)
