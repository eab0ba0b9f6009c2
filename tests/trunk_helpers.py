"""Problems with trunks, and the problems without them that they must equal."""

import numpy as np
from paper_helpers import rayleigh
from solver_helpers import awkward_problem

from beamhaul import Problem


def with_random_trunks(problem, seed):
    """Any sets of stations, which may cross, be empty or repeat, with capacities of 0 and infinity among them."""
    random = np.random.default_rng([36, seed])
    trunks = random.integers(1, 4)
    capacity = random.uniform(2, 20, trunks) * random.choice([1, 1, 1, 1, 1, 1, 0, np.inf], trunks)
    return problem.replace(
        trunk_stations=random.random((trunks, problem.n_stations)) < 0.7,
        trunk_bps=capacity * problem.bandwidth_hz,
        multicast=random.random(trunks) < 1 / 2,
    )


def awkward_trunks(seed, **fields):
    return with_random_trunks(awkward_problem(seed, **fields), seed)


def two_cells(seed, capacity=8.0, users=4, **fields):
    """Two pairs of stations with one antenna, each pair behind a multicast trunk, and no other limit."""
    gains = 10 ** np.random.default_rng(seed).uniform(-0.7, 0, (users, 4))
    usual = {
        "channel": rayleigh(seed, users, 4) * gains,
        "power_w": 100.0,
        "noise_w": 1.0,
        "quantizer": "uniform",
        "weights": np.random.default_rng(seed).lognormal(0, 0.3, users),
        "trunk_stations": [[1, 1, 0, 0], [0, 0, 1, 1]],
        "trunk_bps": capacity,
        "multicast": True,
    }
    return Problem(**usual | fields)


def merged(cells):
    """Each pair as one station."""
    pairs = {"antennas": 2, "power_w": cells.power_w[0], "allowed": True, "unknown_gain": 0.0}
    return cells.replace(**pairs, fronthaul_bps=cells.trunk_bps, trunk_stations=None)


def arrays_of(problem, solution):
    """As the independent checks take them."""
    names = ("beamformers", "shared", "quantization_noise_w", "rate_bps", "stream_rate_bps", "error_feedback")
    fields = {name: value for name, value in vars(problem).items() if value is not None}
    return fields, {name: getattr(solution, name) for name in names}
