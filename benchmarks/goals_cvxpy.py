"""The peer for the goals: a second-order cone program in CVXPY, built once, with bisection around it for max-min."""

import warnings

import cvxpy as cp
import numpy as np

from beamhaul import Problem

_TOLERANCE = 1e-3


class Peer:
    """For single antennas, under full cooperation or compression. Variables are real, and each user's row has length 1.

    `seconds` counts only the time that the solver reports, and none of CVXPY's.
    """

    def __init__(self, problem: Problem, strategy: str, solver: str) -> None:
        self.problem, self.solver, self.seconds = problem, solver, 0.0
        channel = problem.channel[:, 0] * np.sqrt(problem.power_w) / np.sqrt(problem.noise_w)[:, None]
        length, (users, antennas) = np.linalg.norm(channel, axis=1), channel.shape
        self.top = np.log2(1 + np.abs(channel).sum(axis=1).min() ** 2) * problem.bandwidth_hz
        channel, others = channel / length[:, None], 1 - np.eye(users)
        real, imaginary, self.ease = cp.Variable((antennas, users)), cp.Variable((antennas, users)), cp.Parameter(users)
        heard = channel.real @ real - channel.imag @ imaginary
        turned = channel.real @ imaginary + channel.imag @ real
        disturbance = [cp.multiply(heard, others), cp.multiply(turned, others), 1 / length[:, None]]
        signal, ratio = cp.Variable(antennas), np.zeros(antennas)
        if strategy == "compression":
            ratio = 10 ** (problem.quantizer_gap_db / 10) / (2 ** (problem.fronthaul_bps / problem.bandwidth_hz) - 1)
            disturbance.append((np.abs(channel) * np.sqrt(ratio)) @ cp.diag(signal))
        limits = [
            cp.SOC(cp.multiply(self.ease, cp.diag(heard)), cp.hstack(disturbance), axis=1),
            cp.SOC(signal, cp.hstack([real, imaginary]), axis=1),
            signal <= (1 + ratio) ** -0.5,
        ]
        self.feasible = cp.Problem(cp.Minimize(0), limits)
        self.cheapest = cp.Problem(
            cp.Minimize(cp.norm(cp.multiply(np.sqrt(problem.power_w * (1 + ratio)), signal))), limits
        )

    def guaranteed_bps(self) -> float:
        low, high = 0.0, self.top
        while high - low > _TOLERANCE * high:
            middle = (low + high) / 2
            low, high = (middle, high) if self._solved(self.feasible, middle) == 0 else (low, middle)
        return low

    def least_power_w(self, rate_bps: float) -> float:
        return self._solved(self.cheapest, rate_bps) ** 2

    def _solved(self, program: cp.Problem, rate_bps: float) -> float:
        target = 10 ** (self.problem.snr_gap_db / 10) * (2 ** (rate_bps / self.problem.bandwidth_hz) - 1)
        self.ease.value = np.full(self.ease.shape, target**-0.5)
        try:
            with warnings.catch_warnings(action="ignore"):
                program.solve(solver=self.solver, warm_start=True)
        except cp.SolverError:
            return np.inf
        self.seconds += program.solver_stats.solve_time
        return program.value
