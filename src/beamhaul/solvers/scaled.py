"""The solvers' door: a problem with unit power, unit noise and nats, and the way back to SI units."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.model.problem import Problem
from beamhaul.model.quantizers import BLOCK_FLOATING_POINT
from beamhaul.model.rates import linear
from beamhaul.model.solution import Solution, Status
from beamhaul.model.strategies import Strategy

NATS_PER_BIT = math.log(2)

# A change of units moves the last bits of the scaled values, and a search could then take another path. Cutting off
# so many bits, of 52, gives it the very same input. That leaves 170 dB of accuracy, and 11 digits of each capacity.
_CUT_FROM_GAINS, _CUT_FROM_CAPACITY = 24, 14


class Scaled(NamedTuple):
    """A problem under one strategy, free of units. It is a named tuple so that compiled kernels can take it.

    Every power limit is 1, every noise power is 1, the largest weight is 1, and rates are in nats per sample.
    """

    channel: ComplexArray
    """[user, user_antenna, antenna]"""
    unknown_gain: FloatArray
    """[user, antenna], the noise that a unit of the antenna's power adds at the user."""
    weights: FloatArray
    """[user]"""
    allowed: BoolArray
    """[user, station]; false too for users without weight and stations without power or fronthaul."""
    capacity: FloatArray
    """[station]; infinite where the strategy ignores the fronthaul."""
    station_of: IntArray
    """[antenna]"""
    first_antenna: IntArray
    """[station + 1]; station l has the antennas first_antenna[l] to first_antenna[l + 1] − 1."""
    limit_of: IntArray
    """[antenna], the power limit that the antenna counts in: its own index, or its station's."""
    snr_gap: float
    quantizer_gap: float
    shares: bool
    """Links may be shared. Full and no cooperation count as compression without noise, so this is false for them."""
    compresses: bool
    fixed_codebook: bool
    whole_widths: bool
    """The quantizer is block floating point."""


@dataclass(frozen=True)
class Design:
    """A transmission in scaled units."""

    beams: ComplexArray
    """[user, antenna]; a row is one user's beam, not conjugated."""
    shared: BoolArray
    """[user, station]"""
    noise: FloatArray
    """[antenna], the quantization noise."""


@dataclass(frozen=True)
class Outcome:
    """What a solver returns: a design within the power limits whose compression fits the fronthaul."""

    design: Design
    prices: FloatArray
    """[station], the slope of the scaled objective in the capacity."""
    history: list[float]
    """The scaled objective, step by step."""
    converged: bool
    message: str
    overload: float = math.nan


def silent_outcome(scaled: Scaled) -> Outcome:
    users, _, antennas = scaled.channel.shape
    design = Design(np.zeros((users, antennas), complex), np.zeros_like(scaled.allowed), np.zeros(antennas))
    return Outcome(design, np.zeros(len(scaled.capacity)), [0.0], True, "no user can be served")


def scale(problem: Problem, strategy: Strategy) -> Scaled:
    station = problem.station_of_antenna
    power = problem.power_w[station]
    first = station.searchsorted(np.arange(problem.n_stations + 1))
    channel = problem.channel * np.sqrt(power) / np.sqrt(problem.noise_w)[:, None, None]
    capacity = np.full(problem.n_stations, np.inf)
    if strategy.limited:
        capacity = problem.fronthaul_bps * (NATS_PER_BIT / problem.bandwidth_hz)
        capacity = _rounded(capacity, _CUT_FROM_CAPACITY) * (1 - 2.0 ** (_CUT_FROM_CAPACITY - 52))
    allowed = problem.allowed.T & (problem.power_w > 0) & (capacity > 0) & (problem.weights > 0)[:, None]
    if not strategy.cooperates:
        received = np.add.reduceat((np.abs(channel) ** 2).sum(axis=1), first[:-1], axis=1)
        allowed &= np.arange(problem.n_stations) == (received * allowed).argmax(axis=1)[:, None]
    unknown = np.zeros((problem.n_users, problem.n_antennas))
    if problem.unknown_gain.any():
        unknown = _rounded(problem.unknown_gain.T[:, station] * power / problem.noise_w[:, None], _CUT_FROM_GAINS)
    return Scaled(
        channel=_rounded(channel.view(np.float64), _CUT_FROM_GAINS).view(np.complex128),
        unknown_gain=unknown,
        weights=problem.weights / (problem.weights.max() or 1.0),
        allowed=np.ascontiguousarray(allowed),
        capacity=capacity,
        station_of=station.copy(),
        first_antenna=first,
        limit_of=station.copy() if problem.power_limit == "station" else np.arange(problem.n_antennas),
        snr_gap=linear(problem.snr_gap_db),
        quantizer_gap=linear(problem.quantizer_gap_db),
        shares=strategy.shares and strategy.limited,
        compresses=strategy.compresses or not strategy.limited,
        fixed_codebook=strategy.fixed_codebook,
        whole_widths=strategy.compresses and problem.quantizer == BLOCK_FLOATING_POINT,
    )


def rounded_weights(weights: FloatArray) -> FloatArray:
    """The weights of the users that take part, with the largest at 1, and rounded like the gains."""
    return _rounded(weights / weights.max(), _CUT_FROM_GAINS)


def _rounded(values: FloatArray, bits: int) -> FloatArray:
    """To the nearest number whose last `bits` bits are 0."""
    whole = (np.ascontiguousarray(values).view(np.int64) + (1 << bits - 1)) & -(1 << bits)
    return whole.view(np.float64)


def design_of(solution: Solution, problem: Problem) -> Design:
    """A solution in the scaled units of `problem`, which may differ from its own in all but shape."""
    power = problem.power_w[problem.station_of_antenna]
    per_watt = np.divide(1.0, power, out=np.zeros_like(power), where=power > 0)
    beams = np.ascontiguousarray(solution.beamformers.T * np.sqrt(per_watt))
    noise = _rounded(solution.quantization_noise_w * per_watt, _CUT_FROM_GAINS)
    return Design(
        _rounded(beams.view(np.float64), _CUT_FROM_GAINS).view(np.complex128), solution.shared.T.copy(), noise
    )


def solution_of(outcome: Outcome, problem: Problem, strategy: Strategy, method: str) -> Solution:
    """The outcome in SI units. The model checks it and sets its rates."""
    power = problem.power_w[problem.station_of_antenna]
    design, top_weight = outcome.design, problem.weights.max()
    history_bps = np.array(outcome.history) * (top_weight * problem.bandwidth_hz / NATS_PER_BIT)
    return Solution(
        problem,
        (design.beams * np.sqrt(power)).T,
        shared=design.shared.T if strategy.limited else None,
        quantization_noise_w=design.noise * power,
        strategy=strategy.name,
        fronthaul_price=outcome.prices * top_weight,
        status=Status(method, outcome.converged, outcome.message, history_bps, outcome.overload),
    )
