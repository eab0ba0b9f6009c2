"""The iterate of a WMMSE algorithm, and the two steps that all the algorithms have in common."""

import math
from functools import partial

import numpy as np

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray
from beamhaul.solvers.paper.receivers import Audience, receiver_room, update_receivers
from beamhaul.solvers.paper.subproblem.data import Limits, Objective, Point, room_for
from beamhaul.solvers.paper.subproblem.newton import solve_subproblem
from beamhaul.solvers.scaled import Design, Scaled
from beamhaul.solvers.threads import interruptibly

# Each subproblem is solved to this fraction of the objective's last relative change, within these bounds, so that
# its error never shows in the iteration.
_ACCURACY_OF_CHANGE = 0.1
FINEST, _COARSEST = 1e-8, 1e-3
# A start that is not yet sparse overloads the fronthaul; prices settle at about this fraction of a user's weight.
_FIRST_PRICE = 0.3
# Algorithm 2 drops a user only when that cannot show in its objective. Under reweighting, a user with next to no rate
# has next to free serving links, and lingers with a cluster of the whole network; it goes at this part of the
# objective.
_IDLE_SHARING = 1e-5
# With more, one subproblem can take seconds.
_MANY_ANTENNAS = 100


class NobodyToServeError(Exception):
    """No user has weight, a channel and a station that may send to it."""


class Wmmse:
    """Beams and quantization noise, on the users that are still served and the antennas that can reach them.

    users, antennas, stations: which of the problem's these are.
    shared_part: [user, antenna], the fraction of each beam's amplitude that is shared.
    history: the weighted sum rate after each update of the receivers.
    """

    def __init__(
        self,
        scaled: Scaled,
        beams: ComplexArray,
        noise: FloatArray,
        *,
        power_budget: FloatArray | None = None,
        noise_ratio: FloatArray | None = None,
    ) -> None:
        """`power_budget` and `noise_ratio` are by station; they are 1 and 0 unless the strategy says otherwise."""
        self.scaled, self.history = scaled, list[float]()
        self.users = users = np.flatnonzero(beams.any(axis=1))
        if len(users) == 0:
            raise NobodyToServeError
        self.antennas = antennas = np.flatnonzero(usable_antennas(scaled))
        self.stations, self.station_of = np.unique(scaled.station_of[antennas], return_inverse=True)
        self.members = (self.station_of[:, None] == np.arange(len(self.stations))).astype(float)
        self.shared_part = np.zeros((len(users), len(antennas)))
        self.limits = self._limits(power_budget, noise_ratio)
        count, n, order = len(users), len(antennas), len(self.limits.budget)

        unknown = scaled.unknown_gain[users].take(antennas, axis=1)
        channel = scaled.channel[users].take(antennas, axis=2).reshape(-1, n)
        unknown, idle_part = unknown if unknown.any() else unknown[:0], _IDLE_SHARING if self.limited.any() else FINEST
        self.audience = Audience(channel, unknown, scaled.weights[users], np.zeros(count), idle_part)
        self.objective = Objective(
            np.empty((count, n), complex), np.empty(count), np.empty((n, n), complex), scaled.snr_gap
        )
        self.point = Point(
            multipliers=np.zeros(order),
            beams=beams[users].take(antennas, axis=1),
            noise=noise[antennas],
            load=np.zeros(order),
            cost=np.zeros((count, n)),
            bend=np.empty(count),
        )
        self._room = room_for(count, n, self.limits)
        self._receiver_room = receiver_room(count, scaled.channel.shape[1], n)
        self._spare = self.point.beams.copy(), self.point.noise.copy()
        self.stuck, self.evaluations = False, 0

    def _limits(self, power_budget: FloatArray | None, noise_ratio: FloatArray | None) -> Limits:
        scaled, station = self.scaled, self.scaled.station_of[self.antennas]
        first_of_limit, row_of = np.unique(scaled.limit_of[self.antennas], return_index=True, return_inverse=True)[1:]
        budget = np.ones(len(first_of_limit)) if power_budget is None else power_budget[station[first_of_limit]]
        self.power_limits, capacity = len(budget), scaled.capacity[self.stations]
        self.limited = np.isfinite(capacity) & scaled.shares
        priced = bool(self.limited.any())
        if priced:
            row_of = np.concatenate([row_of, len(budget) + self.station_of])
            budget = np.concatenate([budget, np.where(self.limited, capacity, 1.0)])
        allowed = scaled.allowed[self.users].take(station, axis=1)
        common = bool(allowed.all()) and (scaled.compresses or not priced)
        return Limits(
            row_of=row_of,
            budget=budget,
            share_cost=np.where(allowed, 0.0, np.inf),
            noise_ratio=np.zeros(len(station)) if noise_ratio is None else noise_ratio[station],
            tangent=np.zeros(len(station)),
            quantizer_gap=scaled.quantizer_gap,
            common=common,
            split=priced and common,
        )

    def update_receivers(self) -> None:
        """The MMSE receivers, the MSE weights and the rates. Users that have fallen idle are dropped."""
        value, idle = self._receive()
        self.history.append(value)
        if value <= 0:
            self.stuck = True
        elif idle:
            self._keep_users(self.audience.rates > 0)
            self._receive()

    def _receive(self) -> tuple[float, bool]:
        return update_receivers(self.audience, self.point.beams, self.point.noise, self.objective, self._receiver_room)

    def update_beams(self, accuracy: float | None = None) -> None:
        """Solve the convex subproblem. Where rounding defeats that, the beams stay and `stuck` is set."""
        history, point = self.history, self.point
        if self.evaluations == 0:
            self._guess_multipliers()
        if accuracy is None:
            change = abs(history[-2] / history[-1] - 1) if len(history) > 1 else math.inf
            accuracy = min(max(_ACCURACY_OF_CHANGE * change, FINEST), _COARSEST)
        self._spare[0][: len(self.users)], self._spare[1][:] = point.beams, point.noise
        solve = partial(solve_subproblem, self.objective, self.limits, point, self._room, history[-1], accuracy)
        error, evaluations = interruptibly(solve) if len(self.antennas) > _MANY_ANTENNAS else solve()
        self.evaluations += evaluations
        if error == math.inf:
            self._restore()
            self.stuck = True

    def take_back(self) -> None:
        """Undo the last update of the beams, and that of the receivers after it."""
        self._restore()
        del self.history[-2:]
        self.update_receivers()

    def _restore(self) -> None:
        self.point.beams[:], self.point.noise[:] = self._spare[0][: len(self.users)], self._spare[1]

    def _guess_multipliers(self) -> None:
        """Without interference, the power multipliers times their budgets add up to Σ α (1 − e)."""
        powers, multipliers, weights = self.power_limits, self.point.multipliers, self.audience.weights
        total = -float(weights @ np.expm1(-self.audience.rates))
        multipliers[:powers] = total / powers / self.limits.budget[:powers]
        if len(multipliers) > powers:
            multipliers[powers:] = _FIRST_PRICE * total / len(weights)

    def _keep_users(self, kept: BoolArray) -> None:
        (channel, unknown, weights, _, idle_part), count = self.audience, int(kept.sum())
        channel = channel[np.repeat(kept, len(channel) // len(kept))]
        self._spare[0][:count] = self._spare[0][: len(kept)][kept]
        self.users, self.shared_part = self.users[kept], self.shared_part[kept]
        self.audience = Audience(
            channel, unknown[kept] if len(unknown) else unknown, weights[kept], np.zeros(count), idle_part
        )
        self.objective = self.objective._replace(targets=self.objective.targets[kept], gains=self.objective.gains[kept])
        self.limits = self.limits._replace(share_cost=self.limits.share_cost[kept])
        point = self.point
        self.point = point._replace(beams=point.beams[kept], cost=point.cost[kept], bend=point.bend[kept])

    def power(self) -> FloatArray:
        """[user, antenna], |w|²."""
        return np.abs(self.point.beams) ** 2

    def by_station(self, values: FloatArray) -> FloatArray:
        """Sums over each station's antennas, along the last axis."""
        return values if len(self.stations) == len(self.antennas) else values @ self.members

    def design(self, shared: BoolArray | None = None) -> Design:
        """The iterate, in the shape of the whole problem. `shared` is over this iterate's users and stations."""
        users, _, antennas = self.scaled.channel.shape
        design = Design(np.zeros((users, antennas), complex), np.zeros_like(self.scaled.allowed), np.zeros(antennas))
        design.beams[self.users[:, None], self.antennas] = self.point.beams
        design.noise[self.antennas] = self.point.noise
        if shared is not None:
            design.shared[self.users[:, None], self.stations] = shared
        return design


def usable_antennas(scaled: Scaled) -> BoolArray:
    """[antenna], those that some user hears and that may serve some user."""
    heard = scaled.channel[scaled.allowed.any(axis=1)].any(axis=(0, 1))
    return np.asarray(heard & scaled.allowed.any(axis=0).take(scaled.station_of))
