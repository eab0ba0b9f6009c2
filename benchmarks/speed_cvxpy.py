"""The peer: the published algorithms' subproblems in CVXPY, as a careful user of a convex solver would write them.

Variables are real and scaled, the objective is a native quadratic, limits are second-order cones, the noise of
Algorithm 2 is eliminated, idle users are gone, and SCS starts from its answer to the subproblem before.
"""

import io
import warnings
from contextlib import redirect_stdout
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import scipy.sparse

from beamhaul.solvers.paper.subproblem.data import Limits, Objective


@dataclass(frozen=True)
class Subproblem:
    """One subproblem that `paper` met, with its answer."""

    objective: Objective
    limits: Limits
    beams: np.ndarray
    noise: np.ndarray
    weighted_sum_rate: float


def real_form(matrix: np.ndarray) -> np.ndarray:
    """The real matrix R with [Re w, Im w] R [Re w, Im w]ᵀ = w M wᴴ."""
    return np.block([[matrix.real, matrix.imag], [-matrix.imag, matrix.real]])


def coefficients(subproblem: Subproblem) -> tuple[scipy.sparse.csc_array, np.ndarray]:
    """P and c of the objective xᵀ P x − 2 cᵀ x, where x holds each user's real and imaginary parts in turn."""
    targets, gains, gram, snr_gap = subproblem.objective
    common = gram + np.diag(subproblem.limits.noise_ratio * gram.diagonal().real)
    blocks = [real_form(common - (1 - 1 / snr_gap) * np.outer(target.conj(), target)) for target in targets]
    quadratic = scipy.sparse.block_diag([(block + block.T) / 2 for block in blocks], format="csc")
    return quadratic, (gains[:, None] * np.hstack([targets.real, targets.imag])).ravel()


def our_value(subproblem: Subproblem) -> float:
    quadratic, linear = coefficients(subproblem)
    beams = np.hstack([subproblem.beams.real, subproblem.beams.imag]).ravel()
    noise_cost = subproblem.objective.gram.diagonal().real @ subproblem.noise if subproblem.limits.split else 0.0
    return beams @ quadratic @ beams - 2 * linear @ beams + noise_cost


def program(subproblem: Subproblem) -> cp.Problem:
    """The convex program, for a network with a limit on each antenna and fronthaul link, and no serving link barred."""
    limits, (users, n) = subproblem.limits, subproblem.beams.shape
    quadratic, linear = coefficients(subproblem)
    diagonal, share_cost = subproblem.objective.gram.diagonal().real, np.repeat(limits.share_cost, 2, axis=0)
    # The weights β span ten decades, more than the solvers' own scaling undoes. These units were the best for SCS.
    beam_unit = np.ones_like(share_cost) if limits.split else (1 + share_cost / (1 + diagonal)) ** -0.5
    shared_unit = (diagonal + share_cost) ** -0.5
    x, units = cp.Variable(2 * n * users), scipy.sparse.diags(beam_unit.ravel())
    beams = cp.reshape(units @ x, (2 * users, n), order="C")
    cost = cp.quad_form(x, units @ quadratic @ units, assume_PSD=True) - 2 * (units @ linear) @ x
    stations = [(limits.budget[row], limits.row_of[n:] == row) for row in np.unique(limits.row_of[n:])]
    root_cost = np.sqrt(share_cost)
    if not limits.split:
        rules = [cp.norm(beams, axis=0) <= np.sqrt(limits.budget[:n])]
        rules += [cp.norm(cp.multiply(root_cost[:, at], beams[:, at]), "fro") <= np.sqrt(room) for room, at in stations]
        return cp.Problem(cp.Minimize(cost), rules)

    # Algorithm 3. The variable is γ q, which is of order one where q is not.
    shared, level = cp.multiply(shared_unit, cp.Variable((2 * users, n))), cp.Variable(n)
    noise = cp.multiply(level, 1 / limits.tangent)
    weighted = cp.vstack(
        [
            cp.multiply(root_cost, shared),
            (beams - shared) @ scipy.sparse.diags(np.sqrt(limits.tangent * limits.quantizer_gap)),
        ]
    )
    rules = [cp.quad_over_lin(beams[:, i], 1) + noise[i] <= 1 for i in range(n)]
    rules += [
        cp.quad_over_lin(weighted[:, at], 1) + cp.sum(level[at] - cp.log(level[at]) - 1) <= room
        for room, at in stations
    ]
    return cp.Problem(cp.Minimize(cost + diagonal @ noise), rules)


@dataclass(frozen=True)
class Attempt:
    seconds: float
    """The solver's own time, set-up included, without CVXPY's."""
    difference: float
    """Between its optimum and ours, as a fraction of the weighted sum rate; NaN if it did not finish."""


def attempt(subproblem: Subproblem, solver: str, time_limit: float, cache: dict) -> Attempt:
    """Solve at the tolerances that CVXPY gives the solver. A `cache` that was used before warms SCS."""
    problem = program(subproblem)
    options = {"time_limit_secs": time_limit} if solver == cp.SCS else {"time_limit": time_limit, "max_threads": 1}
    data, chain, inverse = problem.get_problem_data(solver, solver_opts=options)
    with redirect_stdout(io.StringIO()):  # SCS warns there when it is stopped.
        result = chain.solver.solve_via_data(data, solver == cp.SCS, False, options, cache)
    if solver == cp.SCS:
        seconds = (result["info"]["setup_time"] + result["info"]["solve_time"]) / 1e3
        finished = result["info"]["status"] == "solved"
    else:
        seconds, finished = result.solve_time, str(result.status) in ("Solved", "AlmostSolved")
    if not finished:
        return Attempt(seconds, np.nan)
    with warnings.catch_warnings(action="ignore"):
        problem.unpack_results(result, chain, inverse)
    return Attempt(seconds, abs(problem.value - our_value(subproblem)) / subproblem.weighted_sum_rate)
