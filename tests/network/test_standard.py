"""The formulas and tables of TR 38.901 against Sionna 2.2's, which `benchmarks/channels.py formulas` has stored."""

import json
from pathlib import Path

import numpy as np
import pytest

from beamhaul.network.tr38901 import scenarios, tables
from beamhaul.network.tr38901.antennas import Array, Mounts, response
from beamhaul.network.tr38901.large_scale import Terrain, log_spreads
from beamhaul.network.tr38901.scenarios import SCENARIOS, Walls

SIONNA = json.loads((Path(__file__).parents[1] / "fixtures" / "sionna-2.2.json").read_text(encoding="utf-8"))
DIGITS = {"abs": 2e-4}


def path_of(ground_m, station_m, user_m, ghz):
    return scenarios.Path(*np.reshape([ground_m, station_m, user_m], (3, 1, 1)).astype(float), ghz)


def mounts(azimuth=0, tilt=0, electrical_tilt=0, elements=1, gain_db=8):
    return Mounts(*np.array([25, azimuth, tilt, electrical_tilt, elements, gain_db], float)[:, None])


@pytest.mark.parametrize("name", SCENARIOS)
def test_sight_path_loss_and_spreads_are_sionnas(name):
    scenario, cases = SCENARIOS[name], [case[1:] for case in SIONNA["links"] if case[0] == name]
    assert len(cases) >= 6
    for ghz, *lengths, sight, indoors, (probability, loss_db, *spreads) in cases:
        path, state = path_of(*lengths, ghz), np.array([[tables.O2I if indoors else 1 - sight]])
        assert scenario.sight_probability(path.ground_m, path.user_m).item() == pytest.approx(probability, **DIGITS)
        assert scenario.path_loss_db(path, sight).item() == pytest.approx(loss_db, **DIGITS)
        mean, deviation, offset = log_spreads(scenario, path, state, np.array([[sight]]))
        assert [offset.item(), *mean.ravel(), *deviation.ravel()] == pytest.approx(spreads, **DIGITS)


@pytest.mark.parametrize(("name", "ghz", "kind", "loss_db"), SIONNA["walls"])
def test_walls_are_sionnas(name, ghz, kind, loss_db):
    walls = Walls(np.array([True, False]), np.array([kind == "high"] * 2), np.zeros(2), np.ones(2))
    in_the_open_db = 9 + 5 if name == "RMa" else 0
    assert SCENARIOS[name].wall_loss_db(walls, ghz) == pytest.approx([loss_db, in_the_open_db], **DIGITS)


@pytest.mark.parametrize(("name", "index", "values"), SIONNA["tables"])
def test_clusters_and_correlations_are_sionnas(name, index, values):
    state = SCENARIOS[name].states[index]
    clusters = state.clusters, state.delay_scaling, state.cluster_shadowing_db, state.cluster_departure
    others = *tables.ANGLE_SCALING[state.clusters], *state.cross_polarisation_db, state.shadowing_distance_m
    others += (1e9 * SCENARIOS[name].cluster_delay_s(3.5)[index],)
    assert [*clusters, state.cluster_arrival, *others, *state.correlations] == pytest.approx(values, **DIGITS)


@pytest.mark.parametrize(("azimuth", "tilt", "bearing", "zenith", "gain_db"), SIONNA["pattern"])
def test_a_turned_and_tilted_element_is_sionnas(azimuth, tilt, bearing, zenith, gain_db):
    gain = response(mounts(azimuth, tilt), *np.radians([[bearing], [zenith]])).gain
    assert 10 * np.log10(gain.item()) == pytest.approx(gain_db, **DIGITS)


def test_a_high_user_of_uma_sees_each_roof_equally_often():
    chance, path = (np.arange(4000) + 0.5) / 4000, path_of(500, 25, 22.5, 0.5)
    losses, counts = np.unique(SCENARIOS["UMa"].path_loss_db(path, True, chance).round(9), return_counts=True)
    over_roofs = 0.95**1.5 * 1.25 * 5**3 * np.exp(-500 / 150)
    breakpoints_m = np.array([4 * (25 - roof) * (22.5 - roof) * 0.5e9 / 299792458 for roof in (18, 21)])
    beyond_db = 28 + 40 * np.log10(np.hypot(500, 2.5)) + 20 * np.log10(0.5) - 9 * np.log10(breakpoints_m**2 + 2.5**2)
    assert losses[-2:] == pytest.approx(beyond_db)
    assert counts[-2:] / 4000 == pytest.approx([over_roofs / (1 + over_roofs) / 4] * 2, abs=1e-3)


@pytest.mark.parametrize("azimuth", [40, np.nan])
def test_a_column_is_the_sum_of_its_elements(azimuth):
    zenith = np.radians(np.linspace(1, 179, 50))
    one, column = (response(mounts(azimuth, 0, 12, count), np.ones(50), zenith) for count in (1, 10))
    weights = np.exp(-1j * np.pi * np.arange(10) * np.cos(np.radians(102))) / np.sqrt(10)
    summed = np.exp(1j * np.outer(one.row_phase, np.arange(10))) @ weights
    assert column.gain == pytest.approx(one.gain * np.abs(summed) ** 2)
    assert column.row_phase == pytest.approx(10 * one.row_phase)


def test_an_all_round_antenna_has_its_tilt_in_every_direction():
    gain = response(mounts(np.nan, tilt=6, elements=8, gain_db=0), np.arange(6.0), np.radians([96] * 6)).gain
    assert gain == pytest.approx(8)


@pytest.mark.parametrize(
    ("antennas", "shape"), [(1, "1x1x1"), (3, "1x3x1"), (4, "1x2x2"), (32, "2x8x2"), (64, "4x8x2"), (256, "8x16x2")]
)
def test_the_usual_arrays(antennas, shape):
    assert Array.usual(antennas) == Array.parse(shape.replace("x", " × "), "array")


def test_the_terrain_is_normal_with_an_exponential_correlation_and_its_fields_are_strangers():
    sites, steps = np.arange(20_000), np.array([0, 0.2, 1, 3])
    terrain = Terrain.draw(len(sites), np.random.default_rng(0))
    offsets = np.broadcast_to((np.outer(steps, [0.6, -0.8]) + 7)[:, None], (4, len(sites), 2))
    values = terrain.at(sites, 0, offsets)
    assert (values[0] * values).mean(axis=1) == pytest.approx(np.exp(-steps), abs=0.03)
    assert np.percentile(values, [2.275, 15.87, 50, 97.725]) == pytest.approx([-2, -1, 0, 2], abs=0.05)
    assert (values * terrain.at(sites, 1, offsets)).mean() == pytest.approx(0, abs=0.02)
