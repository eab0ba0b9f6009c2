"""What the fronthaul carries: quantized signals, beam weights, and the users' data that fits beside them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray
from beamhaul.model.axes import by_stream, by_subband
from beamhaul.model.modulation import (
    MOST_EFFICIENCY,
    ORDERS,
    covered_parts,
    fitting_orders,
    least_orders,
)
from beamhaul.model.problem import Problem, data_hz, offered_widths
from beamhaul.model.quantizers import MAX_MANTISSA_BITS, bits_needed, block_bits, exponent_bits, least_mantissa_bits
from beamhaul.model.rates import linear
from beamhaul.model.topology import Topology
from beamhaul.model.wire import Wire, sends_time_samples


def compressed_beams(problem: Problem, beams: ComplexArray, shared: BoolArray) -> ComplexArray:
    """The beams on the serving links that are not shared. The last axes are [antenna, stream] and [station, stream]."""
    return np.asarray(beams * ~shared[..., problem.station_of_antenna, :])


def codebook_w(problem: Problem, signal_w: FloatArray, fixed_codebook: bool) -> FloatArray:
    """[subband, antenna], the power that each quantizer spans, from that of its input."""
    if sends_time_samples(problem):
        signal_w = np.broadcast_to(signal_w.mean(axis=0), signal_w.shape)
    if not fixed_codebook:
        return signal_w
    return (signal_w > 0) * problem.power_w[problem.station_of_antenna] / problem.n_subbands


def antenna_bits(problem: Problem, spanned_w: FloatArray, quantization_noise_w: FloatArray) -> FloatArray:
    """[subband, antenna], the bits per complex sample that each quantized signal takes."""
    bits = bits_needed(spanned_w, quantization_noise_w, linear(problem.quantizer_gap_db))
    if sends_time_samples(problem):
        bits[:] = bits.max(axis=0)
    if not (widths := offered_widths(problem)):
        return bits
    width = least_mantissa_bits(bits, widths, exponent := exponent_bits(problem.quantizer))
    return np.where(width > MAX_MANTISSA_BITS, np.inf, block_bits(width, exponent))


@dataclass(frozen=True, eq=False)
class Traffic:
    """What a transmission puts on the wire. Rates are those of all streams, as in the flattened `stream_rate_bps`."""

    problem: Problem
    shared: BoolArray
    bits: FloatArray
    has_ports: bool
    """Each quantizer has a beam."""
    coded: bool
    """A stream's coded bits are sent in place of its data."""

    def used_bps(self, rate_bps: FloatArray) -> tuple[FloatArray, FloatArray]:
        """[link] each: the streams with their weights, and the quantizers with theirs."""
        if self.coded:
            streams_bps = self._order_bps[least_orders(rate_bps / self._stream_hz)]
        else:
            streams_bps = self._wire.per_rate * rate_bps
        shared, compressed = self.copies @ streams_bps + self._weights_bps, self._compressed_bps
        recoded = self._wire.recoded(self._links.capacity, shared + compressed)
        return shared * recoded, compressed * recoded

    @cached_property
    def copies(self) -> FloatArray:
        """[link, stream], how often each fronthaul link carries it."""
        return self._links.copies(self._stations).T

    @property
    def room_for_data_bps(self) -> FloatArray:
        """[link], the users' rates that fit beside all else; for coded bits, if each order is used to the full."""
        per_rate = self._order_bps[-1] / (MOST_EFFICIENCY[-1] * self._stream_hz) if self.coded else self._wire.per_rate
        return np.asarray(self._room_bps / per_rate)

    @property
    def top_rate_bps(self) -> float:
        """The most of one stream."""
        return float(MOST_EFFICIENCY[-1] * self._stream_hz) if self.coded else np.inf

    def within_orders_bps(self, rate_bps: FloatArray) -> FloatArray:
        """The most that the coded bits of these rates carry."""
        return np.asarray(MOST_EFFICIENCY[least_orders(rate_bps / self._stream_hz)] * self._stream_hz)

    def best_rates_bps(self, achievable_bps: FloatArray) -> FloatArray:
        """Those of most weight that the air and the fronthaul carry."""
        problem = self.problem
        weights = np.tile(problem.weights.repeat(problem.streams), problem.n_subbands)
        if not self.coded:
            return best_rates_bps(weights, achievable_bps, self.copies, self.room_for_data_bps)
        # A linear program over the steps from order to order takes nearly all whole. It ranks them for the knapsack.
        worth = weights[:, None] * covered_parts(achievable_bps / self._stream_hz).clip(0, 1)
        loads = self.copies.T[:, None] * np.diff(self._order_bps)[:, None]
        taken = best_rates_bps(
            worth.ravel(), 1.0 * (worth > 0).ravel(), loads.reshape(worth.size, -1).T, self._room_bps
        )
        whole = np.arange(worth.shape[1]) < (taken.reshape(worth.shape).sum(axis=1) + 1e-6).astype(int)[:, None]
        places = fitting_orders(worth + whole * worth.max(), loads, self._room_bps)
        return np.asarray(np.minimum(achievable_bps, MOST_EFFICIENCY[places] * self._stream_hz))

    @cached_property
    def _wire(self) -> Wire:
        return Wire.of(self.problem)

    @cached_property
    def _links(self) -> Topology:
        return Topology.of(self.problem)

    @cached_property
    def _stations(self) -> BoolArray:
        """[stream, station]"""
        return by_stream(self.problem, self.shared).swapaxes(1, 2).reshape(-1, self.problem.n_stations)

    @property
    def _stream_hz(self) -> float:
        return data_hz(self.problem) / self.problem.n_subbands

    @property
    def _order_bps(self) -> FloatArray:
        return self._wire.block_bps(ORDERS)

    @cached_property
    def _weights_bps(self) -> FloatArray:
        return self._links.totals(self._stations.sum(axis=0) * self._wire.beam_bps)

    @cached_property
    def _compressed_bps(self) -> FloatArray:
        station, bits = self.problem.station_of_antenna, by_subband(self.problem, self.bits)
        loads = self._wire.quantizer_bps(bits) + self.has_ports * (bits > 0) * self._wire.beam_bps[station]
        return self._links.totals(np.bincount(station, loads.sum(axis=0)))

    @cached_property
    def _room_bps(self) -> FloatArray:
        held = np.where(self._links.limited, self._weights_bps + self._compressed_bps, 0)
        return np.maximum(self._wire.room_bps(self._links.capacity) - held, 0)


def best_rates_bps(weights: FloatArray, achievable: FloatArray, copies: FloatArray, room: FloatArray) -> FloatArray:
    """The rates r that maximise weights · r, with 0 ≤ r ≤ achievable and copies @ r ≤ room."""
    tight = copies @ achievable > room
    if not tight.any():
        return achievable
    from scipy.optimize import linprog  # Slow to import, and only overloaded fronthaul links need it.

    users = np.flatnonzero(copies[tight].any(axis=0) & (achievable > 0))
    copies, room = copies[tight][:, users], room[tight]
    most_rate = np.minimum(achievable[users], np.where(copies, room[:, None], np.inf).min(axis=0))
    worth = weights[users] * most_rate
    fraction = np.zeros(len(users))
    if worth.max() > 0:
        # Rates as fractions of their upper bounds and loads as fractions of the room are free of units.
        rows = copies * most_rate / np.where(room > 0, room, 1.0)[:, None]
        program = linprog(-worth / worth.max(), A_ub=rows, b_ub=np.ones(len(room)), bounds=(0, 1))
        fraction = np.clip(program.x, 0, 1)
    rates = achievable.copy()
    rates[users] = _made_exact(
        fraction * most_rate, most_rate, copies, room, np.argsort(-weights[users], kind="stable")
    )
    return rates


def _made_exact(
    rates: FloatArray, most_rate: FloatArray, copies: FloatArray, room: FloatArray, by_weight: np.ndarray
) -> FloatArray:
    """Undo a linear program's tolerances: remove any overload, then give out the room that it overlooked."""
    load = copies @ rates
    shrink = np.divide(room, load, out=np.ones_like(room), where=load > room)
    exact: FloatArray = rates * np.where(copies, shrink[:, None], 1.0).min(axis=0)
    spare = np.maximum(room - copies @ exact, 0)
    for user in by_weight[(exact < most_rate)[by_weight]]:
        own = copies[:, user]
        extra = min(most_rate[user] - exact[user], (spare[own > 0] / own[own > 0]).min())
        exact[user] += extra
        spare = np.maximum(spare - extra * own, 0)
    return exact
