import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beamhaul.studies.planning.crossing import next_crossing_scale, overtaking
from beamhaul.studies.planning.search import Search, bracket, zero_of
from beamhaul.studies.planning.uncertainty import drop_shifts, interval

SEARCH = Search(lowest=1e-3, highest=1e3, tolerance=1e-3)
SHAPES = {
    "straight": lambda ratio: ratio - 1,
    "saturating": lambda ratio: 0.01 - 0.01**ratio,
    "step": lambda ratio: 0.001 if ratio >= 1 else -0.9,
    "plateau": lambda ratio: min(ratio - 1, 0.0),
}


def searched(curve, next_scale=SEARCH.next_scale):
    points = {}
    while (scale := next_scale(points)) is not None:
        assert scale not in points
        points[scale] = curve(scale)
    return points


@pytest.mark.parametrize("shape", SHAPES)
@given(root=st.floats(0.002, 500))
def test_the_answer_reaches_the_target_and_a_little_less_does_not(shape, root):
    points = searched(lambda scale: SHAPES[shape](scale / root))
    assert root * (1 - 1e-12) <= bracket(points)[1] <= root * (1 + SEARCH.tolerance)
    assert len(points) <= 32


def test_a_smooth_curve_takes_few_runs():
    assert len(searched(lambda scale: math.log1p(scale) - math.log1p(2.7))) <= 8


def test_the_search_ends_at_its_limits():
    assert bracket(searched(lambda scale: -1.0)) == (SEARCH.highest, None)
    assert bracket(searched(lambda scale: 1.0)) == (None, SEARCH.lowest)


def crossing_of(gap, saturates_at=math.inf):
    def next_scale(points):
        return next_crossing_scale(SEARCH, points, max(points) >= saturates_at) if points else 1.0

    return searched(gap, next_scale)


@given(st.floats(0.005, 100))
def test_the_crossing_is_found_from_either_side_and_from_where_both_have_saturated(root):
    points = crossing_of(lambda scale: math.tanh(math.log(scale / root)) * (scale < 8 * root))
    assert zero_of(overtaking(points)) == pytest.approx(root, rel=1e-3)


def test_noise_between_two_saturated_curves_is_no_crossing():
    points = crossing_of(lambda scale: -0.5 if scale < 2 else 0.001, saturates_at=4)
    assert (overtaking(points), max(points)) == ({}, 4)


def test_the_interval_holds_the_true_need_in_95_of_100_plans():
    """Each drop has a saturating curve of its own; over all drops the mean reaches 0.8 at the scale `truth`."""
    rng, scales = np.random.default_rng(0), np.geomspace(0.25, 8, 16)

    def curves(drops):
        sizes = rng.lognormal(0, 0.15, drops)
        return {scale: 0.2 - np.exp(-scale / sizes) for scale in scales}

    def need(differences):
        return zero_of({scale: values.mean() for scale, values in differences.items()})

    def versions(differences):
        return {scale: values[None] for scale, values in differences.items()}

    truth = need(curves(100_000))
    intervals = [interval(need(each), drop_shifts(versions(each), need(each))) for each in map(curves, [3] * 600)]
    assert 0.92 < np.mean([low < truth < high for low, high in intervals]) < 0.98
