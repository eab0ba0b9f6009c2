"""Small random problems, and the published algorithms without the guarantees that `solve` adds around them."""

import numpy as np

from beamhaul import PaperSettings, Problem
from beamhaul.model.strategies import strategy_named
from beamhaul.solvers.paper.run import run
from beamhaul.solvers.scaled import design_of, scale, solution_of

THOROUGHLY = PaperSettings(tolerance=1e-10, max_iterations=3000)


def rayleigh(seed, *shape):
    generator = np.random.default_rng(seed)
    return (generator.normal(size=shape) + 1j * generator.normal(size=shape)) / np.sqrt(2)


def small_problem(seed=0, antennas=(2, 1, 1), users=3, user_antennas=1, **fields):
    """Complex channels at an SNR near 15 dB, with unequal weights, powers and capacities, and both gaps."""
    generator = np.random.default_rng([seed, 1])
    usual = {
        "channel": rayleigh(seed, users, user_antennas, sum(antennas)),
        "antennas": antennas,
        "power_w": generator.uniform(10, 50, len(antennas)),
        "noise_w": generator.uniform(0.5, 2, users),
        "weights": generator.uniform(0.5, 1, users),
        "fronthaul_bps": generator.uniform(3, 5, len(antennas)) * antennas,
        "snr_gap_db": 3.0,
        "quantizer_gap_db": 2.0,
    }
    return Problem(**usual | fields)


def published(problem, strategy, start="zero-forcing", settings=None):
    """The algorithm's own answer: for the hybrid, without falling back on its parents."""
    rules = strategy_named(strategy)
    start = start if isinstance(start, str) else design_of(start, problem)
    return solution_of(run(scale(problem, rules), start, settings or PaperSettings()), problem, rules, "paper")
