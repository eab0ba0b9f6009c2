"""What data, samples, coded bits and beam weights take on the wire. docs/carriers.md has the formats and sources."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.model.carrier_fields import LINKS, USUAL_MTU
from beamhaul.model.carriers import SUBCARRIERS_PER_BLOCK, SYMBOLS_PER_SLOT, carrier_named, downlink_share
from beamhaul.model.modulation import TOP_CODE_RATE
from beamhaul.model.problem import Problem, offered_widths
from beamhaul.model.strategies import Strategy

# The bytes of a packet. Outside the MTU: preamble 8, Ethernet with a VLAN tag 18, checksum 4 and gap 12. Inside it:
# eCPRI 8, O-RAN's timing 4, the section 4 and its compression header 2. Ethernet pads what is inside to the last.
_FRAME_BYTES, _HEADER_BYTES, _LEAST_BYTES = 42, 18, 42
# A vector of weights has an exponent, and an identifier of two bytes.
_VECTOR_BYTES = 3
# On CPRI one word in 16 is for control, and then comes the line code.
_CONTROL_WORDS, _8B10B, _64B66B = 16 / 15, 10 / 8, 66 / 64
# Option 7 is the fastest with 8b/10b. Option 7A carries as much with 64b/66b, as all faster options do.
_OPTION_7_BPS, _OPTION_7A_BPS = 9830.4e6, 8110.08e6
# A size that was computed from a whole number of bytes, or an option's rate, must give that back despite rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Packets:
    """A subband is a section of so many `blocks`. Each symbol of an antenna, port or stream has packets of its own."""

    mtu: int
    blocks: int
    symbols_per_second: float

    @property
    def factor(self) -> float:
        """The bytes on the wire for each of a stream that fills its packets."""
        return (self.mtu + _FRAME_BYTES) / (self.mtu - _HEADER_BYTES)

    def bytes_of(self, count: int, size: ArrayLike) -> FloatArray:
        """Of so many items of this size. An item is cut only if no packet holds it."""
        size, room = np.maximum(np.ceil(np.asarray(size) - _ROUNDING), 1), self.mtu - _HEADER_BYTES
        full = np.where(size <= room, room // size * size, room)
        whole, rest = np.divmod(count * size, full)
        last = np.where(rest > 0, np.maximum(rest + _HEADER_BYTES, _LEAST_BYTES) + _FRAME_BYTES, 0)
        return np.asarray(whole * (full + _HEADER_BYTES + _FRAME_BYTES) + last)

    def blocks_bps(self, bits: FloatArray) -> FloatArray:
        """Of a section with so many finite bits for each resource element."""
        return 8 * self.symbols_per_second * self.bytes_of(self.blocks, bits * SUBCARRIERS_PER_BLOCK / 8)


@dataclass(frozen=True, eq=False)
class Wire:
    """The peak rates on a problem's fronthaul links. On CPRI they are those with 8b/10b, but for `recoded`."""

    problem: Problem
    data: float = 1.0
    """The bits on the wire for each bit of users' data."""
    sample: float = 1.0
    """For each bit of a quantized sample, headers aside that do not grow with the bits."""
    packets: Packets | None = None
    has_line_code: bool = False

    @classmethod
    def of(cls, problem: Problem) -> "Wire":
        if problem.carrier is None:
            return cls(problem)
        if problem.wire_factors is not None:
            return cls(problem, *problem.wire_factors)
        carrier = carrier_named(problem.carrier)
        if sends_time_samples(problem):
            data, oversampling = _CONTROL_WORDS * _8B10B, carrier.time_samples_per_second / carrier.elements_per_second
            return cls(problem, data, data * oversampling, has_line_code=True)
        # Where the blocks do not divide evenly, any subband may be one of the wider ones.
        blocks = math.ceil(carrier.resource_blocks / problem.n_subbands)
        packets = Packets(problem.mtu or USUAL_MTU, blocks, carrier.symbols_per_second)
        return cls(
            problem, packets.factor, packets.factor * blocks * problem.n_subbands / carrier.resource_blocks, packets
        )

    @property
    def per_rate(self) -> float:
        """The peak bit/s for each bit/s of a user's rate, whose data comes only in the air's share of the time."""
        return self.data / self.problem.air_share

    @property
    def per_bit_bps(self) -> float:
        """For a bit of each sample of one subband."""
        return self.sample * self.problem.bandwidth_hz / self.problem.n_subbands

    def quantizer_bps(self, bits: FloatArray) -> FloatArray:
        """For quantizers of so many bits per sample, each on one subband."""
        if self.packets is not None and offered_widths(self.problem):
            return self.block_bps(bits)
        # Bits that are not whole fill their packets, and only the last is short.
        header_bps = 8 * (_FRAME_BYTES + _HEADER_BYTES) * self.packets.symbols_per_second if self.packets else 0.0
        return self.per_bit_bps * bits + header_bps * (bits > 0)

    def block_bps(self, bits: FloatArray) -> FloatArray:
        """The same for bits that make whole bytes in a resource block."""
        if self.packets is None:
            return self.per_bit_bps * bits
        packed = (bits > 0) & (bits < math.inf)
        return np.where(packed, self.packets.blocks_bps(np.where(packed, bits, 1.0)), bits)

    @cached_property
    def beam_bps(self) -> FloatArray:
        """[station], for the weights of one beam on one subband."""
        problem, width, bundle = self.problem, self.problem.beam_weight_width, self.problem.beam_weight_bundle
        if self.packets is None or width is None or bundle is None:
            return np.asarray(
                problem.beam_weight_bits * self.data * problem.bandwidth_hz / problem.n_subbands * problem.antennas
            )
        slot_bytes = self.packets.bytes_of(
            math.ceil(self.packets.blocks / bundle), vector_bytes(problem.antennas, width)
        )
        return 8 * slot_bytes * self.packets.symbols_per_second / SYMBOLS_PER_SLOT

    def recoded(self, capacity_bps: FloatArray, load_bps: FloatArray | float = 0.0) -> FloatArray:
        """[link], the factor on all rates by the line code that goes with a capacity, or without one with a load."""
        if not self.has_line_code:
            return np.ones(len(capacity_bps))
        limited = capacity_bps < math.inf
        rate_bps = np.where(limited, capacity_bps, load_bps)
        as_option_7 = np.where(limited & (rate_bps >= _OPTION_7A_BPS * (1 - _ROUNDING)), rate_bps / _OPTION_7_BPS, 1.0)
        return np.where(rate_bps > _OPTION_7_BPS * (1 + _ROUNDING), _64B66B / _8B10B, as_option_7)

    def room_bps(self, capacity_bps: FloatArray) -> FloatArray:
        """[link], what these capacities hold of this class's rates."""
        return capacity_bps / self.recoded(capacity_bps)


def wire_bits(wire: Wire, strategy: Strategy) -> float:
    """The least bits on the wire for one of a strategy's data, or if it shares none, for one of its samples."""
    return wire.sample / TOP_CODE_RATE if strategy.coded else wire.data if strategy.shares else wire.sample


def vector_bytes(antennas: IntArray, width: int) -> FloatArray:
    """Of one beam's weights for one bundle."""
    return np.asarray(np.ceil(2 * width * antennas / 8) + _VECTOR_BYTES)


def sends_time_samples(problem: Problem) -> bool:
    """Then an antenna has one quantizer for all subbands, and its noise is white."""
    return problem.link is not None and LINKS[problem.link].sends_time_samples


def wire_words(problem: Problem) -> str:
    """How its fronthaul and its users' rates are counted; nothing where neither has a carrier or beam weights."""
    if problem.beam_weight_bundle is not None:
        weights = (
            f"Beam weights have {problem.beam_weight_width} bits, for bundles of {problem.beam_weight_bundle} blocks."
        )
    elif problem.beam_weight_bits:
        weights = f"An antenna's beam weight takes {problem.beam_weight_bits:.3g} bits for each sample."
    else:
        weights = "Beam weights take none." * (problem.carrier is not None)
    if problem.carrier is None:
        return weights
    if problem.wire_factors is not None:
        counted = "with {:.3g} bits for each of data and {:.3g} for each of a quantized resource element"
        counted = counted.format(*problem.wire_factors)
    else:
        counted = f"with packets of up to {problem.mtu or USUAL_MTU:,} bytes on Ethernet and with the line code on CPRI"
    tdd = carrier_named(problem.carrier).usual_tdd if problem.tdd is None else problem.tdd
    rest = "pilots and control" + f", and the uplink of {tdd if isinstance(tdd, str) else 'TDD'}" * (
        downlink_share(tdd) < 1
    )
    air = f"the {100 * problem.air_share:.0f} % of the resource elements of {problem.carrier} that are left by {rest}"
    if problem.air_share == 1:
        air = f"every resource element of {problem.carrier}, with none for pilots, control or the uplink"
    return f"Fronthaul is counted at its peak on the wire, {counted}. {weights} Users' rates count {air}."
