"""Small studies, and waiting on other processes."""

import time

import numpy as np
import xarray as xr

from beamhaul import HexagonalNetwork, Solution, Study

SMALL = HexagonalNetwork(cells=1, picos_per_cell=2, users_per_cell=18)
_PATIENCE_SECONDS = 180


def small_study(**settings):
    usual = {"network": SMALL, "strategies": ["data-sharing", "compression"], "fronthaul": ["40/20", "160/80"]}
    return Study(**usual | {"drops": 1, "slots": 5} | settings)


def best_link(problem):
    """A quick strategy of one's own: antenna 0 serves the user with the best weighted channel."""
    beams = np.zeros((problem.n_antennas, problem.n_users))
    beams[0, np.argmax(problem.weights * np.abs(problem.channel[:, 0, 0]))] = np.sqrt(problem.power_w[0])
    return Solution(problem, beams)


def assert_same_numbers(results, expected):
    """Every variable, to the last bit."""
    xr.testing.assert_equal(results, expected)


def squeezed(results):
    """Before 2026.9, xarray's own squeeze fails on an axis that is named drop."""
    return results.isel({axis: 0 for axis, length in results.sizes.items() if length == 1})


def wait_until(condition):
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
