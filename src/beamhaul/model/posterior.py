"""What a transmission would deliver on channels that are drawn around an estimate. The true channel plays no part."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.model.csi import Estimate, planned_limits_bps
from beamhaul.model.goals import Goal
from beamhaul.model.randomness import gaussian, posterior_rng
from beamhaul.model.rates import carried_bps, subbands_of
from beamhaul.model.solution import Solution, sent_by, traffic_of
from beamhaul.model.strategies import strategy_named

# Streams times draws. One stream's rate varies by about a third, so so many give a mean rate to within 1 %.
_STREAM_DRAWS = 2048
# With fewer draws, no user's mean would be worth having. More would cost as much as the search of a small problem.
_LEAST_DRAWS, _MOST_DRAWS = 4, 512


class Sample:
    """A solution of an `Estimate`, on Gaussian channels whose mean is the estimate and whose variance is its error.

    Attributes:
        streams: The places, in the flattened `stream_rate_bps`, of the streams that have a beam.
        users: [stream], whose they are.
        sinr: [draw, stream]
    """

    streams: IntArray
    users: IntArray
    sinr: FloatArray

    def __init__(self, solution: Solution, goal: Goal, seed: int) -> None:
        estimate, self._solution, self._goal = solution.problem, solution, goal
        assert isinstance(estimate, Estimate)
        per_subband = estimate.n_users * estimate.streams
        usual_streams = estimate.n_subbands * min(estimate.n_antennas, per_subband)
        draws = int(np.clip(_STREAM_DRAWS // usual_streams, _LEAST_DRAWS, _MOST_DRAWS))
        error_gain = estimate.error_gain[estimate.station_of_antenna].T
        streams, sinr = [np.zeros(0, np.int64)], [np.zeros((draws, 0))]
        for subband in subbands_of(estimate.discounted(0.0), *sent_by(solution)):
            if len(users := subband.streams // estimate.streams):
                shape = (draws, *subband.channel.shape[1:])
                errors = np.stack([gaussian(posterior_rng(seed, subband.index, user), shape) for user in users], axis=1)
                errors *= np.sqrt(error_gain[users] / subband.noise_w[:, None])[:, None, :]
                streams.append(subband.index * per_subband + subband.streams)
                sinr.append(replace(subband, channel=subband.channel + errors).sinr())
        self.streams, self.sinr = np.concatenate(streams), np.concatenate(sinr, axis=1)
        self.users = self.streams % per_subband // estimate.streams

    @cached_property
    def values(self) -> FloatArray:
        """[draw], the last entry of the goal's merit, if `on_true_channel` scored the solution on that draw."""
        problem = self._solution.problem
        rates_bps = carried_bps(problem, self.sinr)
        if self._goal.serves_all or strategy_named(self._solution.strategy).coded:  # Few orders change on a full link.
            rates_bps = np.minimum(rates_bps, planned_limits_bps(self._solution).ravel()[self.streams])
        elif strategy_named(self._solution.strategy).limited:
            rates_bps = self._within_fronthaul(rates_bps)
        by_user = (np.bincount(self.users, each, problem.n_users).astype(float) for each in rates_bps)
        return np.array([self._goal.merit(problem, each, power_w=0.0)[-1] if each.any() else 0.0 for each in by_user])

    def _within_fronthaul(self, achievable_bps: FloatArray) -> FloatArray:
        """[draw, stream], the rates of most weight that fit beside the quantizers' bits.

        One linear program serves all draws, in a fraction of the time that `best_rates_bps` would take for each.
        """
        solution, draws = self._solution, len(achievable_bps)
        traffic, weights = traffic_of(solution), solution.problem.weights[self.users]
        carries, room_bps = traffic.copies[:, self.streams], traffic.room_for_data_bps
        tight = (achievable_bps @ carries.T > room_bps).any(axis=0)
        held = carries[tight].any(axis=0) & achievable_bps.any(axis=0) & (weights > 0)
        if not held.any():
            return achievable_bps
        from scipy import optimize, sparse  # Slow to import, and only overloaded fronthaul links need them.

        rates_bps, unit_bps = achievable_bps.copy(), achievable_bps[:, held].max()
        most = rates_bps[:, held].ravel() / unit_bps
        program = optimize.linprog(
            -np.tile(weights[held] / weights[held].max(), draws),
            A_ub=sparse.kron(sparse.eye(draws), carries[tight][:, held], format="csc"),
            b_ub=np.tile(room_bps[tight] / unit_bps, draws),
            bounds=np.column_stack([0 * most, most]),
        )
        rates_bps[:, held] = unit_bps * program.x.reshape(draws, -1)
        return rates_bps
