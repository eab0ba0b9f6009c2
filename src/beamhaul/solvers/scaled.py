"""The solvers' door: a problem with unit power, unit noise and nats, and the way back to SI units."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.model.axes import by_subband, shaped
from beamhaul.model.bounds import UpperBound, UpperBounds
from beamhaul.model.goals import WEIGHTED_SUM_RATE, Goal
from beamhaul.model.modulation import MOST_EFFICIENCY
from beamhaul.model.ports import port_matrix, port_rows
from beamhaul.model.problem import Problem, data_hz, offered_widths
from beamhaul.model.quantizers import exponent_bits
from beamhaul.model.rates import Subband, antenna_power_w, linear
from beamhaul.model.solution import Solution, Status
from beamhaul.model.strategies import Strategy
from beamhaul.model.topology import Topology
from beamhaul.model.wire import Wire, sends_time_samples, wire_bits
from beamhaul.solvers.overheads import NATS_PER_BIT, Overheads

# A change of units moves the last bits of the scaled values, and a search could then take another path. Cutting off
# so many bits, of 52, gives it the very same input. That leaves 170 dB of accuracy, and 11 digits of each capacity.
_CUT_FROM_GAINS, _CUT_FROM_CAPACITY = 24, 14


class Scaled(NamedTuple):
    """A problem under one strategy, free of units.

    Every power limit is 1, every noise power is 1, the largest weight is 1, and rates are in nats per sample. With
    subbands, powers, bits and rates are limited in their mean over those. Each stream of a user counts as a user.
    """

    channel: ComplexArray
    """[user, user_antenna, antenna], after an axis of subbands if there are several."""
    unknown_gain: FloatArray
    """[user, antenna], the noise that a unit of the antenna's power adds at the user."""
    weights: FloatArray
    """[user]"""
    demand: FloatArray
    """[user], the owner's rate for each unit of the goal's level; 0 under a goal that demands none."""
    allowed: BoolArray
    """[user, station]; false too for users without weight and stations without power or fronthaul."""
    owner: IntArray
    """[user], the user of the problem whose stream this is."""
    layer: IntArray
    """[user], which of its owner's streams it is."""
    links: Topology
    """Their capacity is infinite where the strategy ignores the fronthaul, and where other links bind first."""
    station_of: IntArray
    """[antenna]"""
    first_antenna: IntArray
    """[station + 1]; station l has the antennas first_antenna[l] to first_antenna[l + 1] − 1."""
    limit_of: IntArray
    """[antenna], the power limit that the antenna counts in: its own index, or its station's."""
    watts: FloatArray
    """[antenna], the unit of power."""
    streams: int
    """The most that the problem lets a user have, of which fewer may be tried."""
    subbands: int
    """Those of the whole problem, also where `channel` is that of one."""
    snr_gap: float
    quantizer_gap: float
    most_rate: float
    """The cap on a stream's rate."""
    sample_cost: float
    """The capacity that a nat of a quantized sample takes, where one of data takes 1."""
    overheads: Overheads
    shares: bool
    """Serving links may be shared. Full and no cooperation count as compression without noise, so they do not."""
    compresses: bool
    fixed_codebook: bool
    feeds_back: bool
    spatial: bool
    """Ports have beams of their own, and some station has the antennas for that."""
    coded: bool
    time_samples: bool
    """An antenna has one quantizer for all subbands."""
    whole_widths: bool
    """The quantizer has only whole widths."""
    widths: tuple[int, ...]
    """The mantissa widths that it can take."""
    exponent_bits: float
    upper_bounds: UpperBounds
    """Those of the whole problem. A level has no unit."""
    in_bases: bool = False
    """The antennas stand for the directions of `bases.py`, and so for many more."""
    caps: FloatArray | None = None
    """[user], after any subbands: each stream's own cap, which only an ascent heeds."""

    @property
    def capacity(self) -> FloatArray:
        """[station], the least of its fronthaul links."""
        return self.links.bottleneck

    def with_capacity(self, capacity: FloatArray | float) -> "Scaled":
        """capacity: [link]"""
        return self._replace(links=self.links.with_capacity(capacity))

    def of_users(self, users: IntArray | BoolArray) -> "Scaled":
        names = ("unknown_gain", "weights", "demand", "allowed", "owner", "layer")
        by_user = {name: getattr(self, name)[users] for name in names}
        caps = None if self.caps is None else self.caps[..., users]
        return self._replace(channel=self.channel[..., users, :, :], caps=caps, **by_user)

    def of_antennas(self, antennas: BoolArray) -> "Scaled":
        """Without the other antennas, and the stations that then have none."""
        stations, station_of = np.unique(self.station_of[antennas], return_inverse=True)
        kept = np.isin(np.arange(len(self.capacity)), stations)
        return self._replace(
            channel=np.ascontiguousarray(self.channel[..., antennas]),
            unknown_gain=np.ascontiguousarray(self.unknown_gain[:, antennas]),
            allowed=np.ascontiguousarray(self.allowed[:, kept]),
            links=self.links.of_stations(kept).essential(),
            overheads=self.overheads.of_stations(kept),
            station_of=station_of,
            first_antenna=station_of.searchsorted(np.arange(len(stations) + 1)),
            limit_of=np.unique(self.limit_of[antennas], return_inverse=True)[1],
        )

    def of_subband(self, place: int) -> "Scaled":
        return self._replace(channel=self.channel[place], caps=None if self.caps is None else self.caps[place])

    def with_free_stations(self, shared: BoolArray) -> BoolArray:
        """Also the stations that multicast brings this data to for nothing, which it does not where weights cost."""
        return shared if self.overheads.stream.any() else self.links.with_free_stations(shared)

    def antennas_at(self, station: int) -> slice:
        return slice(*self.first_antenna[station : station + 2].tolist())

    @property
    def width(self) -> int:
        """The most antennas of a station."""
        return int(np.diff(self.first_antenna).max())


@dataclass(frozen=True)
class Design:
    """A transmission in scaled units. With several subbands, each array has a first axis for them."""

    beams: ComplexArray
    """[user, antenna]; a row is one user's beam, not conjugated."""
    shared: BoolArray
    """[user, station]"""
    noise: FloatArray
    """[antenna], the variance of each quantizer's own error."""
    feedback: ComplexArray | None = None
    """[antenna, antenna], F; None is the identity."""
    rates: FloatArray | None = None
    """[user], what each stream is to deliver; None leaves that to the model."""
    ports: ComplexArray | None = None
    """[port, width], each port's beam on its station's antennas, of length 1 or 0. `noise` is then the ports'."""

    def of_users(self, users: IntArray) -> "Design":
        rates = None if self.rates is None else self.rates[..., users]
        return replace(self, beams=self.beams[..., users, :], shared=self.shared[..., users, :], rates=rates)

    def of_subband(self, place: int) -> "Design":
        feedback, ports = (None if each is None else each[place] for each in (self.feedback, self.ports))
        return Design(self.beams[place], self.shared[place], self.noise[place], feedback, ports=ports)


class Proof(NamedTuple):
    """bound: on the goal's value, in its own unit. obstacle: where the demands were not met, why."""

    bound: float
    obstacle: UpperBound | None = None


@dataclass(frozen=True, eq=False)
class ProvenStatus(Status):
    """That of a solution inside the solvers, which may miss its goal's demands and so cannot claim the goal yet."""

    proof: Proof = Proof(math.nan)  # noqa: RUF009  (It is immutable.)


@dataclass(frozen=True)
class Outcome:
    """What a solver returns: a design within the power limits whose compression fits the fronthaul."""

    design: Design
    prices: FloatArray
    """[link], the slope of the scaled objective in the capacity."""
    history: list[float]
    """The scaled objective, step by step."""
    converged: bool
    message: str
    overload: float = math.nan
    proof: Proof | None = None


Optimiser = Callable[[Scaled, Sequence[Design]], Outcome]


def silent_outcome(scaled: Scaled) -> Outcome:
    *band, users, _, antennas = scaled.channel.shape
    shared = np.zeros((*band, *scaled.allowed.shape), bool)
    feedback = np.tile(np.eye(antennas, dtype=complex), (*band, 1, 1)) if scaled.feeds_back else None
    ports = np.zeros((*band, antennas, scaled.width), complex) if scaled.spatial else None
    beams, noise = np.zeros((*band, users, antennas), complex), np.zeros((*band, antennas))
    design = Design(beams, shared, noise, feedback, ports=ports)
    return Outcome(design, np.zeros(len(scaled.links.capacity)), [0.0], True, "no user can be served")


def scale(problem: Problem, strategy: Strategy, goal: Goal = WEIGHTED_SUM_RATE) -> Scaled:
    """A goal that demands rates gets the values as they are, since its proof and its rates must hold for those."""
    demand_bps = goal.demand_bps(problem)
    weights, exact = (problem.weights, False) if demand_bps is None else (demand_bps, True)

    def rounded(values: FloatArray) -> FloatArray:
        return values if exact else _rounded(values, _CUT_FROM_GAINS)

    station = problem.station_of_antenna
    power = problem.power_w[station]
    first = station.searchsorted(np.arange(problem.n_stations + 1))
    channel = problem.channel * np.sqrt(power) / np.sqrt(problem.noise_w)[:, None, None]
    channel = channel[0] if channel.shape[:-3] == (1,) else channel
    wire, upper_bounds = Wire.of(problem), UpperBounds(problem, strategy, goal)
    links = _scaled_links(wire, strategy, exact=exact)
    usable = (problem.power_w > 0) & (links.bottleneck > 0) & ~upper_bounds.narrow_fronthaul
    allowed = problem.allowed.T & usable & (weights > 0)[:, None]
    if not strategy.cooperates:
        gains = (np.abs(channel) ** 2).sum(axis=-2).reshape(-1, problem.n_users, problem.n_antennas).sum(axis=0)
        received = np.add.reduceat(gains, first[:-1], axis=1)
        allowed &= np.arange(problem.n_stations) == (received * allowed).argmax(axis=1)[:, None]
    unknown = np.zeros((problem.n_users, problem.n_antennas))
    if problem.unknown_gain.any():
        unknown = rounded(problem.unknown_gain.T[:, station] * power / problem.noise_w[:, None])
    widths, layers = offered_widths(problem), _layers(problem)
    if strategy.feeds_back and widths[-1:] > (1,):
        widths = tuple(width for width in widths if width > 1)  # The error of one bit grows as it is fed on.
    scaled = Scaled(
        channel=rounded(channel.view(np.float64)).view(np.complex128),
        unknown_gain=unknown,
        weights=weights / (weights.max() or 1.0),
        demand=weights * (exact * NATS_PER_BIT / data_hz(problem)),
        allowed=np.ascontiguousarray(allowed),
        owner=np.arange(problem.n_users),
        layer=np.zeros(problem.n_users, np.int64),
        links=links,
        station_of=station.copy(),
        first_antenna=first,
        limit_of=station.copy() if problem.power_limit == "station" else np.arange(problem.n_antennas),
        watts=_subband_power_w(problem),
        streams=problem.streams,
        subbands=problem.n_subbands,
        snr_gap=linear(problem.snr_gap_db),
        quantizer_gap=linear(problem.quantizer_gap_db),
        most_rate=min(problem.max_spectral_efficiency, MOST_EFFICIENCY[-1] if strategy.coded else math.inf)
        * NATS_PER_BIT,
        sample_cost=wire.sample / wire.data if strategy.mixes else 1.0,
        overheads=Overheads.of(wire, strategy, any_rate=exact),
        shares=strategy.shares and strategy.limited,
        compresses=strategy.compresses or not strategy.limited,
        fixed_codebook=strategy.fixed_codebook,
        feeds_back=strategy.feeds_back,
        spatial=strategy.spatial and problem.n_antennas > problem.n_stations,
        coded=strategy.coded,
        time_samples=strategy.compresses and sends_time_samples(problem),
        whole_widths=strategy.compresses and bool(widths),
        widths=widths,
        exponent_bits=exponent_bits(problem.quantizer),
        upper_bounds=upper_bounds,
    )
    if layers == 1:
        return scaled
    owner, layer = np.divmod(np.arange(problem.n_users * layers), layers)
    return scaled.of_users(owner)._replace(layer=layer)


def _scaled_links(wire: Wire, strategy: Strategy, *, exact: bool) -> Topology:
    links = Topology.of(wire.problem)
    capacity = wire.room_bps(links.capacity) * (NATS_PER_BIT / (wire.problem.bandwidth_hz * wire_bits(wire, strategy)))
    if not strategy.limited:
        capacity[:] = math.inf
    elif not exact:
        capacity = _rounded(capacity, _CUT_FROM_CAPACITY) * (1 - 2.0 ** (_CUT_FROM_CAPACITY - 52))
    return Topology(capacity, links.trunks, links.multicast & strategy.shares).essential()


def _layers(problem: Problem) -> int:
    """The streams that are tried for each user. A linear receiver cannot part more than it has antennas."""
    return min(problem.streams, problem.channel.shape[-2])


def rounded_weights(weights: FloatArray) -> FloatArray:
    """The weights of the users that take part, with the largest at 1, and rounded like the gains."""
    return _rounded(weights / weights.max(), _CUT_FROM_GAINS)


def _rounded(values: FloatArray, bits: int) -> FloatArray:
    """To the nearest number whose last `bits` bits are 0."""
    whole = (np.ascontiguousarray(values).view(np.int64) + (1 << bits - 1)) & -(1 << bits)
    return whole.view(np.float64)


def air_rates(scaled: Scaled, design: Design) -> FloatArray:
    """[user] after any subbands, what the SINRs of a design without error feedback carry."""
    rates, problem = np.zeros((scaled.subbands, len(scaled.weights))), scaled.upper_bounds.problem
    channels, noises = scaled.channel.reshape(-1, *scaled.channel.shape[-3:]), design.noise.reshape(len(rates), -1)
    for place, beams in enumerate(design.beams.reshape(*rates.shape, -1)):
        users, noise = np.flatnonzero(beams.any(axis=1)), noises[place]
        ports = None if design.ports is None else port_matrix(problem, design.ports.reshape(*noises.shape, -1)[place])
        floor = 1 + scaled.unknown_gain[users] @ antenna_power_w(beams.T, noise, ports)
        heard = channels[place, users] / np.sqrt(floor)[:, None, None]
        rates[place, users] = np.log1p(
            Subband(place, users, heard, beams[users].T, noise, ports, floor).sinr() / scaled.snr_gap
        )
    return rates.reshape(design.beams.shape[:-1])


def transmission_for(solution: Solution, problem: Problem) -> tuple[ComplexArray, BoolArray, FloatArray, FloatArray]:
    """A solution's beams, shared links, noise and streams' rates in the shapes of `problem`.

    That may have more streams, which stay unused, and subbands where the solution has one, which all get a part of it.
    """
    own, copies = solution.problem, problem.n_subbands // solution.problem.n_subbands

    def spread(key: str, array: NDArray[Any]) -> NDArray[Any]:
        given = array.reshape(own.n_subbands, -1, own.n_users, own.streams)
        wider = np.zeros((problem.n_subbands, *given.shape[1:3], problem.streams), array.dtype)
        wider[..., : own.streams] = given
        return shaped(problem, key, wider)

    noise = by_subband(own, solution.quantization_noise_w / copies).repeat(copies, axis=0)
    beams = spread("beamformers", solution.beamformers / math.sqrt(copies))
    rates = spread("stream_rate_bps", solution.stream_rate_bps / copies)
    return beams, spread("shared", solution.shared), shaped(problem, "quantization_noise_w", noise), rates


def design_of(solution: Solution, problem: Problem, goal: Goal = WEIGHTED_SUM_RATE) -> Design:
    """A solution in the scaled units of `problem`, which may differ from its own in all but the size of the network."""
    power, (beams, shared, noise, rate_bps) = _subband_power_w(problem), transmission_for(solution, problem)
    per_watt = np.divide(1.0, power, out=np.zeros_like(power), where=power > 0)
    band = (problem.n_subbands,) * (problem.n_subbands > 1)

    def in_rows(array: NDArray[Any]) -> NDArray[Any]:
        tried = array.reshape(*band, -1, problem.n_users, problem.streams)[..., : _layers(problem)]
        return np.ascontiguousarray(tried.reshape(*tried.shape[:-2], -1).swapaxes(-1, -2))

    beams = _rounded((in_rows(beams) * np.sqrt(per_watt)).view(np.float64), _CUT_FROM_GAINS).view(np.complex128)
    if (feedback := solution.error_feedback) is not None:
        feedback = np.resize(feedback / _amplitude_ratios(power), (*band, len(power), len(power)))
        feedback = _rounded(feedback.view(np.float64), _CUT_FROM_GAINS).view(np.complex128)
    noise = _rounded(noise.reshape(*band, -1) * per_watt, _CUT_FROM_GAINS)
    rates = in_rows(rate_bps)[..., 0] / _stream_bps_per_nat(problem) if goal.serves_all else None
    ports = None
    if solution.port_beams is not None:
        ports = np.resize(port_rows(problem, solution.port_beams), (*noise.shape, problem.antennas.max()))
        lengths = np.linalg.norm(ports, axis=-1)
        ports, noise = ports / np.where(lengths > 0, lengths, 1.0)[..., None], noise * lengths**2
    return Design(beams, in_rows(shared), noise, feedback, rates, ports)


def solution_of(outcome: Outcome, problem: Problem, strategy: Strategy, method: str) -> Solution:
    """The outcome in SI units. The model checks it, and sets its rates if it has none."""
    power, design, top_weight = _subband_power_w(problem), outcome.design, problem.weights.max()

    def in_columns(key: str, rows: NDArray[Any]) -> NDArray[Any]:
        full = np.zeros((problem.n_subbands, rows.shape[-1], problem.n_users, problem.streams), rows.dtype)
        full[..., : _layers(problem)] = rows.swapaxes(-1, -2).reshape(*full.shape[:-1], -1)
        return shaped(problem, key, full)

    history_bps = np.array(outcome.history) * (top_weight * data_hz(problem) / NATS_PER_BIT)
    wire = Wire.of(problem)
    per_bit = wire_bits(wire, strategy) * wire.recoded(Topology.of(problem).capacity) / problem.air_share
    prices = outcome.prices * top_weight / per_bit
    ending = (method, outcome.converged, outcome.message, history_bps, outcome.overload)
    rates = None if design.rates is None else in_columns("stream_rate_bps", design.rates[..., None])
    return Solution(
        problem,
        in_columns("beamformers", design.beams * np.sqrt(power)),
        shared=in_columns("shared", design.shared) if strategy.limited else None,
        quantization_noise_w=shaped(problem, "quantization_noise_w", design.noise * power),
        error_feedback=None if design.feedback is None else design.feedback * _amplitude_ratios(power),
        port_beams=None if design.ports is None else shaped(problem, "port_beams", port_matrix(problem, design.ports)),
        stream_rate_bps=None if rates is None else rates * _stream_bps_per_nat(problem),
        strategy=strategy.name,
        fronthaul_price=prices[: problem.n_stations],
        trunk_price=prices[problem.n_stations :],
        status=Status(*ending) if outcome.proof is None else ProvenStatus(*ending, outcome.proof),
    )


def _stream_bps_per_nat(problem: Problem) -> float:
    return data_hz(problem) / problem.n_subbands / NATS_PER_BIT


def _subband_power_w(problem: Problem) -> FloatArray:
    """[antenna], the unit of power."""
    return problem.power_w[problem.station_of_antenna] / problem.n_subbands


def _amplitude_ratios(power_w: FloatArray) -> FloatArray:
    """[antenna, antenna], the first's unit of amplitude over the second's. Without power, any unit will do."""
    amplitude = np.sqrt(np.where(power_w > 0, power_w, 1.0))
    return np.asarray(amplitude[:, None] / amplitude)
