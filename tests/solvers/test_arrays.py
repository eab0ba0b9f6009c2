"""Stations with many antennas, where nothing is done antenna by antenna that can be done over the streams."""

import tracemalloc

import numpy as np
import pytest
from paper_helpers import rayleigh
from pytest import approx  # noqa: PT013
from scipy.optimize import brentq

from beamhaul import Problem, solve
from beamhaul.solvers import methods

pytestmark = [pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"), pytest.mark.usefixtures("short_search")]


def arrays(antennas, users=4, stations=2, band=(), receive=1, **fields):
    gains = np.random.default_rng(0).lognormal(0, 1, (users, 1, stations)).repeat(antennas, axis=2)
    usual = {"power_w": 3.0, "power_limit": "station", "noise_w": 1.0, "fronthaul_bps": 15.0}
    channel = rayleigh(1, *band, users, receive, stations * antennas) * gains
    return Problem(channel=channel, antennas=[antennas] * stations, **usual | fields)


@pytest.mark.parametrize("antennas", [12, 200])
def test_orthogonal_users_of_one_array_get_water_filling(antennas):
    gains, weights = np.geomspace(0.02, 50, 8), np.linspace(1, 2, 8)
    channel = np.linalg.qr(rayleigh(0, antennas, 8))[0].T * np.sqrt(gains)[:, None]
    fields = {"power_w": 10.0, "power_limit": "station", "noise_w": 1.0, "fronthaul_bps": np.inf, "snr_gap_db": 0.0}
    solution = solve(Problem(channel=channel, antennas=[antennas], weights=weights, **fields), "full-cooperation")
    level = brentq(lambda level: (level * weights - 1 / gains).clip(0).sum() - 10, 0, 100)
    assert solution.weighted_sum_rate_bps == approx(weights @ np.log2(level * weights * gains).clip(0), rel=1e-6)


@pytest.mark.parametrize("strategy", ["full-cooperation", "no-cooperation", "data-sharing"])
@pytest.mark.parametrize(
    "fields",
    [{}, {"band": (2,)}, {"receive": 2, "streams": 2}, {"unknown_gain": np.full((2, 3), 0.05)}],
    ids=["plain", "subbands", "streams", "unknown channels"],
)
def test_the_stations_bases_lose_nothing(monkeypatch, faults, strategy, fields):
    problem = arrays(14, users=3, **fields)
    reduced = solve(problem, strategy)
    monkeypatch.setattr(methods, "in_station_bases", lambda optimise, *given: optimise(*given))
    assert not faults(vars(problem), vars(reduced), strategy)
    assert reduced.value == approx(solve(problem, strategy).value, rel=0.02)


def test_a_start_goes_through_the_bases_and_back(monkeypatch):
    problem = arrays(14)
    start = solve(problem, "data-sharing")
    found = []

    def keep(scaled, designs, usual=methods.search, **settings):
        found.extend(np.abs(scaled.channel[:, 0] @ design.beams.T) for design in designs)
        return usual(scaled, designs, **settings)

    monkeypatch.setattr(methods, "search", keep)
    solve(problem, "data-sharing", start=start)
    assert found[0] == approx(np.abs(problem.channel[:, 0] @ start.beamformers), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("power_limit", ["station", "antenna"])
@pytest.mark.parametrize("strategy", ["hybrid", "full-cooperation"])
def test_no_matrix_over_all_antennas_is_formed(faults, strategy, power_limit):
    solve(arrays(2), strategy)
    problem = arrays(1000, power_limit=power_limit)
    tracemalloc.start()
    try:
        solution = solve(problem, strategy)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert not faults(vars(problem), vars(solution), strategy)
    assert peak < 8 * problem.n_antennas**2
