"""The prices of power that solve the convex problem, by Newton's method on its dual."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.optimize import nnls

from beamhaul.model.arrays import FloatArray
from beamhaul.solvers.goals.balance import balance
from beamhaul.solvers.goals.curvature import curve
from beamhaul.solvers.goals.system import System

_MOST_STEPS, _MOST_HALVINGS = 60, 8
# No price falls below this part of itself in one step: as it nears 0, an antenna's power can grow without bound.
_DEEPEST_FALL = 0.03
# Nor below this part of the mean, so that every B has an inverse. The gap then stays about as large.
_LEAST_PRICE = 1e-10
# Where beams cannot turn, the dual is flat. This curvature, relative to that of a free beam, ends the step there.
_FLATNESS = 1e-4
# Dual values that differ by less than this part are the same but for rounding.
_NOISE = 1e-11


class DualPoint(NamedTuple):
    level: float
    power_price: FloatArray
    uplink_power: FloatArray

    @classmethod
    def of(cls, system: System) -> "DualPoint":
        return cls(system.level, system.power_price.copy(), system.uplink_power.copy())

    def restore(self, system: System) -> None:
        system.level = min(self.level, system.top_level)
        system.power_price[:], system.uplink_power[:] = self.power_price, self.uplink_power


def dual_power(system: System) -> float:
    """c ν − λ · room. At the top level, no design that meets the targets costs less."""
    streams = system.noise.shape[1]
    return float(np.vdot(system.noise, system.uplink_power[:, :streams]) - system.power_price @ system.room)


def feasible_level(system: System, scale: float) -> float:
    """What every stream carries at least, when all powers are multiplied by `scale`."""
    streams = system.noise.shape[1]
    live = system.live[:, :streams]
    uplink, cost, worth = (each[:, :streams][live] for each in (system.uplink_power, system.unit_cost, system.worth))
    sinr = uplink / cost / (1 + (1 / scale - 1) * system.noise[live] * uplink / worth)
    return min(float((np.log1p(sinr / system.snr_gap) / system.rate[live]).min()), system.level)


def settle(system: System, tolerance: float, is_done: Callable[[], bool]) -> None:
    """Step the prices until `is_done`, or until no step gains. Each step first finds the rest to `tolerance`."""
    balance(system, tolerance)
    for _ in range(_MOST_STEPS):
        if is_done() or not _step(system, tolerance):
            return


def _step(system: System, tolerance: float) -> bool:
    curve(system)
    before, value, direction = DualPoint.of(system), dual_power(system), _direction(system)
    drift = system.response @ direction
    noise = _NOISE * float(np.vdot(system.uplink_power[:, : system.noise.shape[1]], system.noise))
    for halvings in range(_MOST_HALVINGS):
        part = 0.25**halvings
        system.power_price[:] += part * direction
        system.uplink_power[:] *= np.maximum(1 + part * drift, _DEEPEST_FALL)
        balance(system, tolerance)
        at_top = system.level == system.top_level
        if dual_power(system) >= value - noise if at_top else system.level <= before.level * (1 + _NOISE):
            return True
        before.restore(system)
    balance(system, tolerance)
    return False


def _direction(system: System) -> FloatArray:
    """The step (8), as a problem of non-negative least squares."""
    price, room = system.power_price, system.room
    load, total = np.maximum(system.used / room, _LEAST_PRICE), float(price @ room)
    whole = total + float(system.cost @ room[system.limit_of])
    # An antenna's power falls about as 1 / λ². This makes the step that of the secant of such a curve.
    secant = np.sqrt(np.minimum((1 + np.sqrt(load)) / (2 * load), 1.0))
    curvature = system.curvature * secant * secant[:, None]
    if not system.cost.any():  # Only the ratios of the prices count, so their sum is held.
        curvature += np.outer(room, room * (len(room) / total))
    # The curvature is a difference. Where a price is next to 0, rounding can swallow it and leave either sign.
    size = np.sqrt(np.abs(curvature.diagonal()) * (1 + _NOISE) + _FLATNESS * room**2 / whole)
    curvature /= size * size[:, None]
    np.fill_diagonal(curvature, 1.0)
    floor = _LEAST_PRICE * total / room.sum() * (not system.cost.any())
    lowest = np.maximum(_DEEPEST_FALL * price, floor) - price
    root, failed = dpotrf(curvature)
    if failed or not math.isfinite(size.sum()):
        return np.zeros(len(room))
    pull = dtrtrs(root, (system.used - room) / size, trans=1)[0] - root @ (lowest * size)
    return np.asarray(lowest + nnls(root, pull, maxiter=30 * len(room))[0] / size)
