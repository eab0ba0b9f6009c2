"""Work of hours or gigabytes is announced before it starts, and usual work is not."""

import warnings

import numpy as np
import pytest
from file_helpers import gaussian
from place_helpers import write_places

import beamhaul
from beamhaul import BeamhaulWarning, HexagonalNetwork, Problem
from beamhaul.api.studies import as_study
from beamhaul.solvers.cost import slot_cost
from beamhaul.studies.running.cost import warn_of_study_cost

# A warning that is raised as an error ends the call, which would otherwise not end for hours.
pytestmark = pytest.mark.filterwarnings("error:.*will take roughly")
FORECAST = r"will take roughly [\d.]+ (minutes|hours|days) and [\d.]+ [MG]B of memory"


@pytest.mark.parametrize("method", ["thorough", "paper"])
def test_one_slot_of_thousands_of_antennas(method):
    problem = Problem(channel=gaussian(500, 2000), antennas=4, power_w=1, noise_w=1, fronthaul_bps=8)
    for call in (
        lambda: beamhaul.solve(problem, "hybrid", method),
        lambda: beamhaul.sweep(problem, ["hybrid"], [4, 8], method),
    ):
        with pytest.raises(BeamhaulWarning, match=FORECAST):
            call()


def test_the_forecast_of_the_search_is_at_most_in_proportion_to_the_antennas():
    few, many = (slot_cost((100, 1, antennas), "hybrid", "fast") for antennas in (500, 5000))
    assert 5 * few.seconds < many.seconds <= 10 * few.seconds
    assert few.bytes < many.bytes <= 10 * few.bytes


def test_a_guarantee_to_thousands_of_users_is_put_down_to_them():
    problem = Problem(channel=gaussian(10_000, 4), power_w=1, noise_w=1, fronthaul_bps=8)
    with pytest.raises(BeamhaulWarning, match=f"{FORECAST}. Fewer users"):
        beamhaul.solve(problem, "compression", goal="max-min")


@pytest.mark.parametrize("call", [beamhaul.compare, beamhaul.plan])
def test_a_study_of_hundreds_of_sites_says_how_to_take_a_part(tmp_path, call):
    sites = write_places(tmp_path, [{"x": 200 * x, "y": 200 * y} for x, y in np.ndindex(20, 20)])
    with pytest.raises(BeamhaulWarning, match=f"With 2 workers.*{FORECAST}.*--near .* --radius"):
        call(sites, workers=2)


def test_a_small_list_that_is_slow_for_its_antennas_is_not_told_to_shrink_its_area(tmp_path):
    sites = write_places(tmp_path, [{"x": 25 * place, "y": 0, "antennas": 96} for place in range(7)])
    with pytest.raises(BeamhaulWarning, match=f"{FORECAST}. The cause is its 672 antennas, on only 7 stations"):
        beamhaul.compare(sites, users=200, workers=2)


def test_the_papers_network_is_announced_only_for_very_many_slots():
    with warnings.catch_warnings(action="error"):
        warn_of_study_cost("study", as_study(), 2, None)
    with pytest.raises(BeamhaulWarning, match=FORECAST):
        beamhaul.compare(HexagonalNetwork(), slots=100_000, workers=1)
