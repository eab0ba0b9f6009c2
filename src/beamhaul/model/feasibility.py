"""The check of a transmission against every limit of a problem. No `Solution` exists without passing it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from beamhaul.errors import InputError
from beamhaul.model.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    complex_field,
    describe_shape,
    flag_field,
    frozen,
    real_field,
)
from beamhaul.model.fronthaul import antenna_bits, best_rates_bps, compressed_signal_w
from beamhaul.model.problem import Problem
from beamhaul.model.rates import achievable_bps, antenna_power_w
from beamhaul.model.strategies import Strategy

# Room for rounding, relative to each limit. Solutions stored in single precision pass; beamhaul's own need far less.
SLACK = 1e-6
# The same for rates near zero, in bit/s/Hz.
RATE_SLACK = 1e-9


@dataclass(frozen=True)
class Audit:
    """A transmission, what it uses, and the limits that it breaks."""

    beamformers: ComplexArray
    shared: BoolArray
    quantization_noise_w: FloatArray
    rate_bps: FloatArray
    achievable_bps: FloatArray
    bits_per_sample: FloatArray
    station_power_w: FloatArray
    fronthaul_shared_bps: FloatArray
    fronthaul_compressed_bps: FloatArray
    faults: tuple[str, ...]


def audit(
    problem: Problem,
    strategy: Strategy,
    beamformers: ArrayLike,
    shared: ArrayLike | None = None,
    quantization_noise_w: ArrayLike = 0.0,
    rate_bps: ArrayLike | None = None,
) -> Audit:
    """Measure a transmission under a strategy's rules. Malformed arrays raise; broken limits are listed.

    Without `shared`, a station that adds no quantization noise shares all its links, if the strategy can share.
    Without `rate_bps`, the rates are the best that both the SINR and the fronthaul carry.
    """
    station = problem.station_of_antenna
    beams = complex_field("beamformers", beamformers)
    if beams.shape != (problem.n_antennas, problem.n_users):
        raise InputError(
            f"beamformers has shape {describe_shape(beams.shape)}. "
            f"Give [antenna, user], which is {problem.n_antennas} × {problem.n_users} for this problem."
        )
    noise = real_field("quantization_noise_w", quantization_noise_w, {"antenna": problem.n_antennas})
    links = np.logical_or.reduceat(beams != 0, problem.antennas.cumsum() - problem.antennas, axis=0)
    if shared is None:
        shared = frozen(links & (strategy.shares & (np.bincount(station, noise) == 0))[:, None])
    else:
        shared = flag_field("shared", shared, {"station": problem.n_stations, "user": problem.n_users})

    bits = np.zeros(problem.n_antennas)
    if (links > shared).any():
        bits = antenna_bits(problem, compressed_signal_w(problem, beams, shared), noise, strategy.fixed_codebook)
    compressed = problem.bandwidth_hz * np.bincount(station, bits)
    achievable = achievable_bps(problem, beams, noise)
    capacity = problem.fronthaul_bps
    if rate_bps is None and not strategy.limited:
        rate = achievable
    elif rate_bps is None:
        room = np.maximum(capacity - np.where(np.isinf(capacity), 0, compressed), 0)
        rate = frozen(best_rates_bps(problem.weights, achievable, shared, room))
    else:
        rate = real_field("rate_bps", rate_bps, {"user": problem.n_users})
    sent = antenna_power_w(beams, noise)
    station_power, data = np.bincount(station, sent).astype(float, copy=False), shared @ rate

    faults = [*_power_faults(problem, sent, station_power), *_link_faults(problem, strategy, links, shared)]
    if rate is not achievable:
        faults += _rate_faults(problem, rate, achievable, "user {} is given {:.7g} bit/s, but its SINR carries {:.7g}")
    if strategy.limited:
        wording = "station {} needs {:.7g} bit/s of fronthaul, but has {:.7g}"
        faults += _rate_faults(problem, data + compressed, capacity, wording)
    uses = frozen(bits), frozen(station_power), frozen(data), frozen(compressed)
    return Audit(beams, shared, noise, rate, frozen(achievable), *uses, tuple(faults))


def _power_faults(problem: Problem, antenna_w: FloatArray, station_w: FloatArray) -> list[str]:
    per_station = problem.power_limit == "station"
    sent = station_w if per_station else antenna_w
    limit = problem.power_w if per_station else problem.power_w[problem.station_of_antenna]
    return [
        f"{problem.power_limit} {index} sends {sent[index]:.7g} W, over its limit of {limit[index]:.7g} W"
        for index in (sent > limit * (1 + SLACK)).nonzero()[0]
    ]


def _link_faults(problem: Problem, strategy: Strategy, links: BoolArray, shared: BoolArray) -> list[str]:
    rules = [(links & ~problem.allowed, "transmits to user {}, which it is not allowed to serve")]
    if not strategy.shares:
        rules.append((shared, f"is sent the data of user {{}}, but {strategy.name} shares none"))
    elif strategy.limited and not strategy.compresses:
        rules.append((links & ~shared, "transmits to user {} without being sent its data"))
    elif not strategy.cooperates:
        rules.append((links & (links.sum(axis=0) > 1), "is one of several that serve user {}"))
    return [
        f"station {station} {rule.format(user)}"
        for broken, rule in rules
        for station, user in zip(*broken.nonzero(), strict=True)
    ]


def _rate_faults(problem: Problem, rate: FloatArray, limit: FloatArray, wording: str) -> list[str]:
    within = rate <= limit * (1 + SLACK) + RATE_SLACK * problem.bandwidth_hz
    return [wording.format(index, rate[index], limit[index]) for index in (~within).nonzero()[0]]
