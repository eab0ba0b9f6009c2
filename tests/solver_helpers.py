"""Random problems, a short search, and an optimiser for tiny ones that shares no code with the product."""

from functools import partial
from itertools import product
from unittest.mock import patch

import numpy as np
from hypothesis import strategies
from paper_helpers import rayleigh
from scipy.optimize import minimize

from beamhaul import HexagonalNetwork, Problem, sweep
from beamhaul.solvers import methods

MAIN_STRATEGIES = ("data-sharing", "compression", "hybrid")

seeds = strategies.integers(0, 2**32)


def shortened_search():
    """For what must hold of any answer, and not only of the optimum that the whole budget would mostly find."""
    budgets = {"compression_budget": 50.0, "sharing_budget": 150.0, "small_budget": 150.0, "agreements": 2}
    budgets |= {"small_passes": 0.0, "more_passes": 0.0}
    return patch.multiple(methods, tuned=partial(methods.tuned, **budgets), _THOROUGH_EFFORT=3)


def solved_together(problem, names=MAIN_STRATEGIES, method="fast"):
    """The answer of each strategy. Unlike separate calls of `solve`, this solves the parents of a hybrid only once."""
    return {name: curve[0] for name, curve in sweep(problem, names, [problem.fronthaul_bps], method).items()}


def weighted_slot(fronthaul, seed=0, spread=1.0):
    """A slot of the paper's network, with lognormal weights."""
    problem = HexagonalNetwork().problem(seed=seed, fronthaul=fronthaul)
    return problem.replace(weights=np.random.default_rng(seed).lognormal(0, spread, problem.n_users))


def awkward_problem(seed, **fields):
    """Any mix of antenna counts, limits, quantizers, dead links and barred links, at SNRs from −10 to 40 dB."""
    random = np.random.default_rng(seed)
    antennas = random.choice([1, 1, 2, 4], random.integers(1, 5))
    stations, users = len(antennas), random.integers(1, 7)
    spread = 10 ** (random.normal(size=(users, 1, stations)) / 2) * (random.random((users, 1, stations)) > 0.1)
    channel = rayleigh(seed, users, random.integers(1, 3), antennas.sum()) * spread.repeat(antennas, axis=2)
    capacity = random.uniform(1, 12, stations) * random.choice([1, 1, 1, 1, 0, np.inf], stations)
    quantizer = random.choice(["ideal", "uniform", "block-floating-point"])
    usual = {
        "channel": channel,
        "antennas": antennas,
        "power_w": 10 ** random.uniform(-1, 3),
        "power_limit": random.choice(["antenna", "station"]),
        "noise_w": 1.0,
        "fronthaul_bps": capacity,
        "weights": random.lognormal(0, 0.7, users),
        "snr_gap_db": random.choice([0.0, 9.0]),
        "quantizer": quantizer,
        "allowed": random.random((stations, users)) > random.choice([0, 0.3]),
    }
    return Problem(**usual | fields)


def searched_by_slsqp(problem, strategy, starts):
    """The best weighted sum rate that SciPy's SLSQP finds over every set of shared links, from random starts.

    For single antennas and a bandwidth of 1 Hz.
    """
    shape = (problem.n_stations, problem.n_users)
    patterns = product([False] if strategy == "compression" else [False, True], repeat=np.prod(shape))
    random = np.random.default_rng(0)
    return max(
        _slsqp(problem, np.reshape(pattern, shape), strategy != "data-sharing", random)
        for pattern in patterns
        for _ in range(starts)
    )


def _slsqp(problem, shared, compresses, random):
    stations, users = shared.shape
    channel = problem.channel[:, 0] * np.sqrt(problem.power_w) / np.sqrt(problem.noise_w)[:, None]
    snr_gap, quantizer_gap = 10 ** (problem.snr_gap_db / 10), 10 ** (problem.quantizer_gap_db / 10)

    def slack(x):
        """For one point, or for one in each row."""
        rates, log_noise, real, imaginary = np.split(x, np.cumsum([users, stations, shared.size]), axis=-1)
        beams = (real + 1j * imaginary).reshape(*x.shape[:-1], stations, users) * (shared | compresses)
        heard, energy, noise = np.abs(channel @ beams) ** 2, np.abs(beams) ** 2, np.exp(log_noise)
        signal = heard.diagonal(axis1=-2, axis2=-1)
        din = 1 + heard.sum(axis=-1) - signal + noise @ np.abs(channel.T) ** 2
        bits = np.log2(1 + quantizer_gap * (energy * ~shared).sum(axis=-1) / noise)
        air = np.log2(1 + signal / (snr_gap * din)) - rates
        fronthaul = problem.fronthaul_bps - rates @ shared.T - bits
        return np.concatenate([air, 1 - energy.sum(axis=-1) - noise, fronthaul], axis=-1)

    def slopes(x, step=1e-8):
        """Forward differences, in one call where SciPy would make one for each variable."""
        at = slack(x + step * np.eye(len(x) + 1, len(x), -1))
        return np.ascontiguousarray((at[1:] - at[0]).T / step)

    # What has no effect is held still, or SLSQP strays along it.
    free, loudest = np.tile((shared | compresses).ravel(), 2) * 1.0, np.where(compresses & ~shared.all(axis=1), 0, -25)
    first = np.concatenate([np.zeros(users), np.minimum(loudest, -3), free * random.uniform(-0.5, 0.5, len(free))])
    bounds = [(0, None)] * users + [(-25, each) for each in loudest] + [(-each, each) for each in free]
    slope = np.concatenate([-problem.weights, np.zeros(len(first) - users)])
    result = minimize(
        lambda x: slope @ x,
        first,
        jac=lambda _: slope,
        method="SLSQP",
        bounds=bounds,
        constraints={"type": "ineq", "fun": slack, "jac": slopes},
        options={"maxiter": 150, "ftol": 1e-7},
    )
    return -result.fun if slack(result.x).min() > -1e-5 else 0.0
