"""What the fronthaul carries: quantized signals, and the users' data that fits beside them."""

import numpy as np

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray
from beamhaul.model.axes import by_stream
from beamhaul.model.carriers import wire_of
from beamhaul.model.problem import Problem, offered_widths
from beamhaul.model.quantizers import MAX_MANTISSA_BITS, bits_needed, block_bits, least_mantissa_bits
from beamhaul.model.rates import linear
from beamhaul.model.topology import Topology


def compressed_signal_w(problem: Problem, beams: ComplexArray, shared: BoolArray) -> FloatArray:
    """The power that enters each antenna's quantizer: Σ |w_ik|² over the serving links that are not shared.

    The last axes of the arguments are [antenna, stream] and [station, stream].
    """
    power: FloatArray = (np.abs(beams) ** 2 * ~shared[..., problem.station_of_antenna, :]).sum(axis=-1)
    return power


def codebook_w(problem: Problem, signal_w: FloatArray, fixed_codebook: bool) -> FloatArray:
    """The power that each antenna's quantizer spans on a subband."""
    if not fixed_codebook:
        return signal_w
    return (signal_w > 0) * problem.power_w[problem.station_of_antenna] / problem.n_subbands


def antenna_bits(problem: Problem, spanned_w: FloatArray, quantization_noise_w: FloatArray) -> FloatArray:
    """The bits per complex sample that each antenna's quantized signal takes."""
    bits = bits_needed(spanned_w, quantization_noise_w, linear(problem.quantizer_gap_db))
    if not (widths := offered_widths(problem)):
        return bits
    width = least_mantissa_bits(bits, widths)
    return np.where(width > MAX_MANTISSA_BITS, np.inf, block_bits(width))


def compressed_bps(problem: Problem, bits: FloatArray) -> FloatArray:
    """[station], what these bits per sample, [subband, antenna], take on the wire."""
    per_bit = wire_of(problem.carrier, problem.link).sample * problem.bandwidth_hz / problem.n_subbands
    return np.asarray(per_bit * np.bincount(problem.station_of_antenna, bits.sum(axis=0)))


def copies_on_links(problem: Problem, shared: BoolArray) -> FloatArray:
    """[link, stream], how often each fronthaul link carries each entry of the flattened `stream_rate_bps`."""
    by_station = by_stream(problem, shared).swapaxes(1, 2).reshape(-1, problem.n_stations)
    return Topology.of(problem).copies(by_station).T


def room_for_data_bps(problem: Problem, compressed: FloatArray) -> FloatArray:
    """[link], the users' data that fits beside these loads of the stations' quantizers."""
    links = Topology.of(problem)
    room = np.maximum(links.capacity - np.where(links.limited, links.totals(compressed), 0), 0)
    return np.asarray(room / wire_of(problem.carrier, problem.link).data)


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
