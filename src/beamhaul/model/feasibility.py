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
    first_antennas,
    flag_field,
    frozen,
    real_field,
)
from beamhaul.model.axes import (
    axes_of,
    by_stream,
    by_subband,
    by_user,
    on_any_stream,
    shaped,
    square_field,
    stream_name,
)
from beamhaul.model.feedback import fed_power, feedback_faults, feeds_any
from beamhaul.model.fronthaul import Traffic, antenna_bits, codebook_w, compressed_beams
from beamhaul.model.ports import antennas_as_ports, port_faults, port_inputs
from beamhaul.model.problem import Problem
from beamhaul.model.rates import achievable_bps, antenna_power_w
from beamhaul.model.strategies import Strategy
from beamhaul.model.topology import Topology

# Room for rounding, relative to each limit. Solutions stored in single precision pass; beamhaul's own need far less.
SLACK = 1e-6
# The same for rates near zero, in bit/s/Hz.
RATE_SLACK = 1e-9


@dataclass(frozen=True)
class Audit:
    """A transmission, what it uses, and the limits that it breaks. `achievable_bps` is [user]."""

    beamformers: ComplexArray
    shared: BoolArray
    quantization_noise_w: FloatArray
    error_feedback: ComplexArray | None
    port_beams: ComplexArray | None
    stream_rate_bps: FloatArray
    rate_bps: FloatArray
    achievable_bps: FloatArray
    bits_per_sample: FloatArray
    station_power_w: FloatArray
    fronthaul_shared_bps: FloatArray
    fronthaul_compressed_bps: FloatArray
    trunk_used_bps: FloatArray
    faults: tuple[str, ...]


def audit(
    problem: Problem,
    strategy: Strategy,
    beamformers: ArrayLike,
    shared: ArrayLike | None = None,
    quantization_noise_w: ArrayLike = 0.0,
    rate_bps: ArrayLike | None = None,
    stream_rate_bps: ArrayLike | None = None,
    error_feedback: ArrayLike | None = None,
    port_beams: ArrayLike | None = None,
) -> Audit:
    """Measure a transmission under a strategy's rules. Malformed arrays raise; broken limits are listed.

    `problem` is as the strategy poses it. Without `shared`, a station that adds no quantization noise shares all its
    serving links, if the strategy can share. Without rates, they are the best that the SINR and the fronthaul carry.
    """
    beamformers, shared, noise = _checked_arrays(problem, strategy, beamformers, shared, quantization_noise_w)
    beams, sharing, noise_w = by_stream(problem, beamformers), by_stream(problem, shared), by_subband(problem, noise)
    serving, links = serving_links_of(problem, beams), Topology.of(problem)
    compressed = compressed_beams(problem, beams, sharing)
    feedback, feedback_broken = _feedback(problem, strategy, error_feedback)
    ports, inputs, ports_broken = _ports(problem, strategy, port_beams, compressed, noise_w)
    error_beams = feedback if ports is None else ports

    bits, fed_w = np.zeros(noise_w.shape), fed_power(feedback, noise_w)
    if (serving > sharing).any() or fed_w.any():
        spanned_w = codebook_w(problem, (np.abs(inputs) ** 2).sum(axis=-1) + fed_w, strategy.fixed_codebook)
        bits = antenna_bits(problem, spanned_w, noise_w)
    traffic = Traffic(problem, shared, bits, ports is not None, strategy.coded)
    achievable = np.minimum(achievable_bps(problem, beamformers, noise, error_beams).ravel(), traffic.top_rate_bps)
    rate, faults = _claimed_rates(problem, rate_bps, stream_rate_bps)
    if rate is None:
        rate = traffic.best_rates_bps(achievable) if strategy.limited else achievable
    sent = antenna_power_w(beams, noise_w, error_beams).sum(axis=0)
    station_power = np.bincount(problem.station_of_antenna, sent).astype(float, copy=False)
    data, samples = traffic.used_bps(rate)
    used, capacity = data + samples, links.capacity

    faults += [*feedback_broken, *ports_broken]
    faults += [*_power_faults(problem, sent, station_power), *_serving_faults(problem, strategy, serving, sharing)]
    if rate is not achievable:
        within = "its SINR carries" + " up to the cap" * (problem.max_spectral_efficiency < np.inf or strategy.coded)
        faults += (
            f"{stream_name(problem, k)} is given {rate[k]:.7g} bit/s, but {within} {achievable[k]:.7g}"
            for k in _over(problem, rate, achievable)
        )
    faults += (
        f"{links.name(each)} needs {used[each]:.7g} bit/s of fronthaul, but has {capacity[each]:.7g}"
        for each in (_over(problem, used, capacity) if strategy.limited else ())
    )
    return Audit(
        beamformers=beamformers,
        shared=shared,
        quantization_noise_w=noise,
        error_feedback=feedback,
        port_beams=ports,
        stream_rate_bps=frozen(shaped(problem, "stream_rate_bps", rate)),
        rate_bps=frozen(by_user(problem, rate)),
        achievable_bps=frozen(by_user(problem, achievable)),
        bits_per_sample=frozen(bits.reshape(noise.shape)),
        station_power_w=frozen(station_power),
        fronthaul_shared_bps=frozen(data[: problem.n_stations]),
        fronthaul_compressed_bps=frozen(samples[: problem.n_stations]),
        trunk_used_bps=frozen(used[problem.n_stations :]),
        faults=tuple(faults),
    )


def unmet(rate_bps: FloatArray, required_bps: FloatArray | None) -> list[str]:
    """The users that get less than they require."""
    if required_bps is None:
        return []
    short = np.flatnonzero(rate_bps < required_bps * (1 - SLACK))
    return [f"user {k} gets {rate_bps[k]:.7g} bit/s, but requires {required_bps[k]:.7g}" for k in short]


def serving_links_of(problem: Problem, beamformers: ComplexArray) -> BoolArray:
    """[subband, station, stream], where a beam is not zero."""
    firsts = first_antennas(problem.antennas)
    serving: BoolArray = np.logical_or.reduceat(by_stream(problem, beamformers) != 0, firsts, axis=1)
    return serving


def _checked_arrays(
    problem: Problem, strategy: Strategy, beamformers: ArrayLike, shared: ArrayLike | None, noise_w: ArrayLike
) -> tuple[ComplexArray, BoolArray, FloatArray]:
    beams, axes = complex_field("beamformers", beamformers), axes_of(problem, "beamformers")
    if beams.shape != tuple(axes.values()):
        raise InputError(
            f"beamformers has shape {describe_shape(beams.shape)}. "
            f"Give [{', '.join(axes)}], which is {describe_shape(tuple(axes.values()))} for this problem."
        )
    noise = real_field("quantization_noise_w", noise_w, axes_of(problem, "quantization_noise_w"))
    if shared is not None:
        return beams, flag_field("shared", shared, axes_of(problem, "shared")), noise
    quantizes = np.logical_or.reduceat(by_subband(problem, noise) > 0, first_antennas(problem.antennas), axis=1)
    sharing = serving_links_of(problem, beams) & (strategy.shares & ~quantizes)[:, :, None]
    return beams, frozen(shaped(problem, "shared", sharing)), noise


def _feedback(problem: Problem, strategy: Strategy, given: ArrayLike | None) -> tuple[ComplexArray | None, list[str]]:
    """F, or None where neither the strategy nor the transmission has any; and what is wrong with it."""
    if given is None and not strategy.feeds_back:
        return None, []
    feedback = square_field(problem, "error_feedback", np.eye(problem.n_antennas) if given is None else given)
    if strategy.feeds_back:
        return feedback, feedback_faults(feedback)
    if feeds_any(feedback):
        return feedback, [f"error_feedback is not the identity, but {strategy.name} feeds no error back"]
    return None, []


def _ports(
    problem: Problem, strategy: Strategy, given: ArrayLike | None, compressed: ComplexArray, noise_w: FloatArray
) -> tuple[ComplexArray | None, ComplexArray, list[str]]:
    """T, or None where each antenna is its own port and needs no weights; the quantizers' inputs; and what is wrong."""
    if given is None and not strategy.always_has_ports:
        return None, compressed, []
    if given is None:
        return frozen(shaped(problem, "port_beams", antennas_as_ports(problem, noise_w, compressed))), compressed, []
    inputs = port_inputs(problem, ports := square_field(problem, "port_beams", given), compressed)
    barred = [f"port_beams is given, but {strategy.name} has no ports"] * (strategy.limited and not strategy.spatial)
    return ports, inputs, barred + port_faults(problem, ports, compressed, inputs, SLACK)


def _claimed_rates(
    problem: Problem, rate_bps: ArrayLike | None, stream_rate_bps: ArrayLike | None
) -> tuple[FloatArray | None, list[str]]:
    """The rates of all streams in one row, if they are given, and where the users' rates are not their sums."""
    totals = None if rate_bps is None else real_field("rate_bps", rate_bps, {"user": problem.n_users})
    if stream_rate_bps is None:
        if totals is not None and problem.n_subbands * problem.streams > 1:
            raise InputError(
                "rate_bps does not tell what each stream delivers. "
                f"Give stream_rate_bps as [{', '.join(axes_of(problem, 'stream_rate_bps'))}], or neither."
            )
        return totals, []
    rates = real_field("stream_rate_bps", stream_rate_bps, axes_of(problem, "stream_rate_bps")).ravel()
    if totals is None:
        return rates, []
    sums = by_user(problem, rates)
    apart = _over(problem, np.maximum(totals, sums), np.minimum(totals, sums))
    return rates, [f"user {k} is given {totals[k]:.7g} bit/s, but its streams add up to {sums[k]:.7g}" for k in apart]


def _power_faults(problem: Problem, antenna_w: FloatArray, station_w: FloatArray) -> list[str]:
    per_station = problem.power_limit == "station"
    sent = station_w if per_station else antenna_w
    limit = problem.power_w if per_station else problem.power_w[problem.station_of_antenna]
    return [
        f"{problem.power_limit} {index} sends {sent[index]:.7g} W, over its limit of {limit[index]:.7g} W"
        for index in (sent > limit * (1 + SLACK)).nonzero()[0]
    ]


def _serving_faults(problem: Problem, strategy: Strategy, serving: BoolArray, shared: BoolArray) -> list[str]:
    """The arguments are [subband, station, stream]. A fault is told once for a station and a user."""
    serves = on_any_stream(problem, serving)
    rules = [(serves & ~problem.allowed, "transmits to user {}, which it is not allowed to serve")]
    if not strategy.shares:
        rules.append(
            (on_any_stream(problem, shared), f"is sent the data of user {{}}, but {strategy.name} shares none")
        )
    elif strategy.limited and not strategy.compresses:
        rules.append((on_any_stream(problem, serving & ~shared), "transmits to user {} without being sent its data"))
    elif not strategy.cooperates:
        rules.append((serves & (serves.sum(axis=0) > 1), "is one of several that serve user {}"))
    return [
        f"station {station} {rule.format(user)}"
        for broken, rule in rules
        for station, user in zip(*broken.nonzero(), strict=True)
    ]


def _over(problem: Problem, rate: FloatArray, limit: FloatArray) -> list[int]:
    within = rate <= limit * (1 + SLACK) + RATE_SLACK * problem.bandwidth_hz
    places: list[int] = (~within).nonzero()[0].tolist()
    return places
