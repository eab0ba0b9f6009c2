"""Multivariate compression as Park, Simeone, Sahin and Shamai solve it: a sequence of semidefinite programs."""

import time
import warnings
from itertools import combinations

import cvxpy as cp
import numpy as np

# A step that gains less than this part ends the sequence.
TOLERANCE = 1e-3
MOST_SECONDS = 300


def semidefinite_sum_rate(channel: np.ndarray, power: float, bits: float) -> tuple[float, float]:
    """In bit/s/Hz, for single antennas, unit noise and no gaps; and the seconds. The program is compiled only once.

    Each step replaces the concave logarithms that stand in the way by their tangents. Powers are over their limit.
    """
    began, (users, stations) = time.perf_counter(), channel.shape
    rows, capacity = channel * np.sqrt(power), bits * np.log(2)
    *beams, noise = (cp.Variable((stations, stations), hermitian=True) for _ in range(users + 1))
    total = sum(beams) + noise
    sent = cp.real(cp.diag(total))
    heard = cp.hstack([1 + cp.real(row @ total @ row.conj()) for row in rows])
    unwanted = heard - cp.hstack([cp.real(row @ beam @ row.conj()) for row, beam in zip(rows, beams, strict=True)])
    per_sent, log_sent, per_unwanted = cp.Parameter(stations), cp.Parameter(stations), cp.Parameter(users)
    loads = log_sent + cp.multiply(per_sent, sent) - 1
    constraints = [sent <= 1, *(beam >> 0 for beam in beams)]
    for size in range(1, stations + 1):
        for chosen in map(list, combinations(range(stations), size)):
            block = noise[chosen][:, chosen]
            real_form = cp.bmat([[cp.real(block), -cp.imag(block)], [cp.imag(block), cp.real(block)]])
            constraints.append(cp.sum(loads[chosen]) - cp.log_det(real_form) / 2 <= size * capacity)
    program = cp.Problem(cp.Maximize(cp.sum(cp.log(heard)) - per_unwanted @ unwanted), constraints)

    # The start is zero forcing at half the power, with independent noise.
    directions = np.linalg.pinv(rows).T
    directions /= np.sqrt(2 * (np.abs(directions) ** 2).sum(axis=0).max())
    for beam, direction in zip(beams, directions, strict=True):
        beam.value = np.outer(direction, direction.conj())
    noise.value = np.diag((np.abs(directions) ** 2).sum(axis=0) / np.expm1(capacity))
    best = 0.0
    while (rate := np.log2(heard.value / unwanted.value).sum()) > best * (1 + TOLERANCE):
        best, per_sent.value, log_sent.value = rate, 1 / sent.value, np.log(sent.value)
        per_unwanted.value = 1 / unwanted.value
        _solve(program, began + MOST_SECONDS)
        if time.perf_counter() - began > MOST_SECONDS:
            raise RuntimeError(f"the programs take over {MOST_SECONDS} s")
    return max(best, rate), time.perf_counter() - began


def _solve(program: cp.Problem, deadline: float) -> None:
    """By Clarabel, or by SCS where that fails."""
    seconds = max(deadline - time.perf_counter(), 1)
    with warnings.catch_warnings(action="ignore"):
        try:
            program.solve(solver=cp.CLARABEL, time_limit=seconds)
        except cp.SolverError:
            program.solve(solver=cp.SCS, time_limit_secs=seconds)
