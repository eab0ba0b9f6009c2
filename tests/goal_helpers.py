"""Problems with single antennas, and their goals in CVXPY, which shares no code with the product."""

import warnings
from itertools import product

import cvxpy as cp
import numpy as np
from paper_helpers import rayleigh

from beamhaul import Problem

KINDS = ("plain", "alike users", "no fronthaul", "more users")


def single_antennas(seed, kind="plain", stations=3, users=3):
    """At a bandwidth of 1 Hz, with one thing about it that is hard."""
    random = np.random.default_rng([16, seed])
    users = stations + 2 if kind == "more users" else users
    channel = rayleigh(seed, users, stations) * 10 ** random.uniform(-0.7, 0, (users, stations))
    capacity = random.uniform(2, 7, stations)
    if kind == "alike users":
        channel[1] = channel[0] + 0.01 * channel[1]
    if kind == "no fronthaul":
        capacity[0] = 0
    return Problem(
        channel=channel,
        power_w=10 ** random.uniform(1, 2.5, stations),
        noise_w=random.uniform(0.5, 2, users),
        fronthaul_bps=capacity,
        weights=random.lognormal(0, 0.3, users),
        snr_gap_db=random.choice([0.0, 4.0]),
        quantizer_gap_db=random.choice([0.0, 4.3]),
    )


def highest(can_meet, low=0.0, high=16.0):
    while high - low > 1e-4 * high:
        low, high = ((low + high) / 2, high) if can_meet((low + high) / 2) else (low, (low + high) / 2)
    return low


def _targets(problem, rates):
    return 10 ** (problem.snr_gap_db / 10) * (2**rates - 1)


def _noise_ratios(problem, bits):
    return np.where(bits > 0, 10 ** (problem.quantizer_gap_db / 10) / (2 ** bits.clip(1e-9) - 1), 0.0)


def _least(program):
    with warnings.catch_warnings(action="ignore"):
        try:
            program.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return np.inf
    return program.value if program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) else np.inf


class Cones:
    """The least power for given rates and shared links, as a second-order cone program."""

    def __init__(self, problem, strategy):
        self.problem, self.strategy, shape = problem, strategy, (problem.n_stations, problem.n_users)
        channel = problem.channel[:, 0] * np.sqrt(problem.power_w) / np.sqrt(problem.noise_w)[:, None]
        beams, noise = cp.Variable(shape, complex=True), cp.Variable(shape[0])
        self.ease, self.barred, self.coarse = cp.Parameter(shape[1]), cp.Parameter(shape), cp.Parameter(shape)
        heard, limits = channel @ beams, [cp.multiply(self.barred, beams) == 0]
        for k in range(shape[1]):
            others = cp.hstack(
                [cp.multiply(heard[k], np.arange(shape[1]) != k), cp.multiply(abs(channel[k]), noise), 1]
            )
            limits.append(cp.norm(others) <= self.ease[k] * cp.real(heard[k, k]))
        for i in range(shape[0]):
            limits.append(cp.norm(cp.multiply(self.coarse[i], beams[i])) <= noise[i])
            limits.append(cp.norm(cp.hstack([beams[i], noise[i]])) <= 1)
        watts = problem.power_w @ (cp.sum(cp.square(cp.abs(beams)), axis=1) + cp.square(noise))
        self.program = cp.Problem(cp.Minimize(watts), limits)

    def power(self, rates, shared):
        bits = self.problem.fronthaul_bps - shared @ rates
        if self.strategy == "full-cooperation":
            bits, shared = 0 * bits, np.ones(shared.shape, bool)
        if bits.min() < 0:
            return np.inf
        compressed = ~shared & (bits > 0)[:, None] & (self.strategy != "data-sharing")
        if not (shared | compressed).any(axis=0).all():  # No station may send to some user.
            return np.inf
        self.ease.value, self.barred.value = _targets(self.problem, rates) ** -0.5, 1.0 * ~(shared | compressed)
        self.coarse.value = compressed * np.sqrt(_noise_ratios(self.problem, bits))[:, None]
        return _least(self.program)

    def link_sets(self):
        choices = [False, True] if self.strategy in ("data-sharing", "hybrid") else [False]
        return (np.reshape(each, self.barred.shape) for each in product(choices, repeat=self.barred.size))

    def least_power(self, rates):
        return min(self.power(rates, shared) for shared in self.link_sets())

    def guaranteed_rate(self):
        best = 0.0
        # In a random order, few sets beat all those before them and so need a bisection.
        for shared in np.random.default_rng(0).permutation(list(self.link_sets())):

            def can_meet(level, shared=shared):
                return self.power(level * self.problem.weights, shared) < np.inf

            if can_meet(max(best * 1.0002, 1e-3)):
                best = highest(can_meet, best)
        return best


def least_power_in_order(problem, rates, order):
    """The semidefinite program of multivariate compression, for antennas that are quantized in this order."""
    channel = (problem.channel[:, 0] * np.sqrt(problem.power_w) / np.sqrt(problem.noise_w)[:, None])[:, order]
    ratios, size = _noise_ratios(problem, problem.fronthaul_bps)[order], len(order)
    *signals, noise = (cp.Variable((size, size), hermitian=True) for _ in range(problem.n_users + 1))
    sent = sum(signals) + noise
    power = cp.real(cp.diag(sent))
    limits = [power <= 1, *(each >> 0 for each in signals)]
    for row, signal, target in zip(channel, signals, _targets(problem, rates), strict=True):
        limits.append(cp.real(row @ ((1 + 1 / target) * signal - sent) @ row.conj()) >= 1)
    for i, ratio in enumerate(ratios):
        last = np.diag(np.arange(i + 1) == i)
        limits.append(noise[: i + 1, : i + 1] >> ratio / (1 + ratio) * power[i] * last)
    return _least(cp.Problem(cp.Minimize(problem.power_w[order] @ power), limits))
