"""The fronthaul that a stream or a quantizer takes whatever its rate or bits: beam weights and packet headers."""

import math
from typing import NamedTuple

import numpy as np

from beamhaul.model.arrays import BoolArray, FloatArray
from beamhaul.model.modulation import ORDERS
from beamhaul.model.problem import offered_widths
from beamhaul.model.quantizers import MAX_MANTISSA_BITS, block_bits, exponent_bits
from beamhaul.model.strategies import Strategy
from beamhaul.model.wire import Wire, wire_bits

NATS_PER_BIT = math.log(2)


def nats_per_bps(wire: Wire, strategy: Strategy) -> float:
    """The scaled load, on one subband, of one bit/s on the wire."""
    return NATS_PER_BIT * wire.problem.n_subbands / (wire.problem.bandwidth_hz * wire_bits(wire, strategy))


class Overheads(NamedTuple):
    """Each on one subband, in the unit of a scaled capacity."""

    stream: FloatArray
    """[station], of a stream that it shares."""
    port: FloatArray
    """[station], the least of a quantizer that has bits."""
    width: FloatArray
    """[mantissa width], what a whole one takes beyond that and its bits, as it fills its packets less well."""

    @classmethod
    def of(cls, wire: Wire, strategy: Strategy, *, any_rate: bool) -> "Overheads":
        """Coded bits have those of a rate that uses its order to the full, or with `any_rate` the most of any."""
        widths, by_width = list(offered_widths(wire.problem)), np.zeros(MAX_MANTISSA_BITS + 1)
        bits = block_bits(np.array(widths), exponent_bits(wire.problem.quantizer)) if widths else np.ones(1)
        headers = (wire.quantizer_bps(bits) - wire.per_bit_bps * bits).clip(0) * strategy.compresses
        by_width[widths] = headers - headers.min()
        stream, port = wire.beam_bps * (strategy.shares and strategy.limited), wire.beam_bps * strategy.spatial
        if strategy.coded:
            stream += (wire.block_bps(ORDERS[1:]) - wire.per_bit_bps * (ORDERS[:-1] if any_rate else ORDERS[1:])).max()
        return cls(*(each * nats_per_bps(wire, strategy) for each in (stream, port + headers.min(), by_width)))

    def of_stations(self, stations: BoolArray) -> "Overheads":
        return self._replace(stream=self.stream[stations], port=self.port[stations])
