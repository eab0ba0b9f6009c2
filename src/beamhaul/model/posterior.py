"""What a transmission would deliver on channels that are drawn around an estimate. The true channel plays no part."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.model.axes import by_stream
from beamhaul.model.carriers import wire_of
from beamhaul.model.goals import Goal
from beamhaul.model.knowledge import Estimate, within_planned_load
from beamhaul.model.randomness import gaussian, posterior_rng
from beamhaul.model.rates import carried_bps, subbands_of
from beamhaul.model.solution import Solution
from beamhaul.model.strategies import strategy_named

# Streams times draws. One stream's rate varies by about a third, so so many give a mean rate to within 1 %.
_STREAM_DRAWS = 2048
# With fewer draws, no user's mean would be worth having. More cost as much as the search of a small problem.
_LEAST_DRAWS, _MOST_DRAWS = 4, 512


class Sample:
    """A solution of an `Estimate`, on Gaussian channels whose mean is the estimate and whose variance is its error.

    Attributes:
        sinr: [draw, stream], where streams count through subbands and users.
    """

    def __init__(self, solution: Solution, goal: Goal, seed: int) -> None:
        estimate = solution.problem
        assert isinstance(estimate, Estimate)
        self._solution, self._goal = solution, goal
        streams = estimate.n_subbands * min(estimate.n_antennas, estimate.n_users * estimate.streams)
        draws = int(np.clip(_STREAM_DRAWS // streams, _LEAST_DRAWS, _MOST_DRAWS))
        error_gain = estimate.error_gain[estimate.station_of_antenna].T
        sinr = np.zeros((draws, estimate.n_subbands, estimate.n_users * estimate.streams))
        sent = solution.beamformers, solution.quantization_noise_w, solution.error_feedback
        for subband in subbands_of(estimate.discounted(0.0), *sent):
            if len(users := subband.streams // estimate.streams):
                shape = (draws, *subband.channel.shape[1:])
                errors = np.stack([gaussian(posterior_rng(seed, subband.index, user), shape) for user in users], axis=1)
                errors *= np.sqrt(error_gain[users] / subband.noise_w[:, None])[:, None, :]
                sinr[:, subband.index, subband.streams] = replace(subband, channel=subband.channel + errors).sinr()
        self.sinr = sinr.reshape(draws, -1)

    @cached_property
    def values(self) -> FloatArray:
        """[draw], the last entry of the goal's merit, if `on_true_channel` scored it on that draw."""
        solution, problem = self._solution, self._solution.problem
        rates = carried_bps(problem, self.sinr)
        if strategy_named(solution.strategy).limited:
            rates = within_planned_load(solution, rates) if self._goal.serves_all else _within_links(solution, rates)
        by_user = rates.reshape(len(rates), problem.n_subbands, problem.n_users, -1).sum(axis=(1, 3))
        return np.array([self._goal.merit(problem, each, 0.0)[-1] for each in by_user])


def _within_links(solution: Solution, achievable_bps: FloatArray) -> FloatArray:
    """[draw, stream], the rates of most weight that fit beside the quantizers' bits. One program serves all draws."""
    problem, draws = solution.problem, len(achievable_bps)
    carries = by_stream(problem, solution.shared).transpose(1, 0, 2).reshape(problem.n_stations, -1)
    spare_bps = problem.fronthaul_bps - np.where(np.isinf(problem.fronthaul_bps), 0, solution.fronthaul_compressed_bps)
    room_bps = np.maximum(spare_bps, 0) / wire_of(problem.carrier, problem.link).data
    tight = (achievable_bps @ carries.T > room_bps).any(axis=0)
    weights = np.tile(problem.weights.repeat(problem.streams), problem.n_subbands)
    held = carries[tight].any(axis=0) & achievable_bps.any(axis=0) & (weights > 0)
    if not held.any():
        return achievable_bps
    from scipy import optimize, sparse  # Slow to import, and only overloaded links need them.

    rates, unit_bps = achievable_bps.copy(), achievable_bps[:, held].max()
    most = rates[:, held].ravel() / unit_bps
    program = optimize.linprog(
        -np.tile(weights[held] / weights[held].max(), draws),
        A_ub=sparse.kron(sparse.eye(draws), carries[tight][:, held], format="csc"),
        b_ub=np.tile(room_bps[tight] / unit_bps, draws),
        bounds=np.column_stack([0 * most, most]),
    )
    rates[:, held] = unit_bps * program.x.reshape(draws, -1)
    return rates
