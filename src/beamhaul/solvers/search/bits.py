"""The bits that each kind of quantizer can take."""

import math

import numpy as np

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.model.quantizers import ALL_WIDTHS, MAX_MANTISSA_BITS, block_bits, widest_mantissa_bits
from beamhaul.solvers.overheads import NATS_PER_BIT
from beamhaul.solvers.scaled import Scaled

# A mantissa of one bit has no positive value, and its error is not the additive noise of the model. Where all widths
# are offered, it is used only on fronthaul links that carry nothing wider.
_LEAST_WIDTH = 2
# Rounding must not keep out a width that just fits.
_OUTSIDE = 1 + 1e-9


def _nats(scaled: Scaled, widths: IntArray | int) -> FloatArray:
    return block_bits(np.asarray(widths), scaled.exponent_bits) * NATS_PER_BIT


def bit_range(scaled: Scaled) -> tuple[float, float]:
    """The bits between which a quantizer that has any is held, even while whole widths are not yet asked for."""
    if not (scaled.widths and scaled.compresses):
        return 0.0, math.inf
    return float(_nats(scaled, scaled.widths[0] * (scaled.widths[0] > _LEAST_WIDTH))), float(
        _nats(scaled, scaled.widths[-1])
    )


def widest_bits(scaled: Scaled, bits: FloatArray) -> FloatArray:
    """Those of the widest whole width that fits in each; 0 where none does."""
    return _nats(scaled, widest_mantissa_bits(bits / NATS_PER_BIT, scaled.widths, scaled.exponent_bits))


def port_loads(scaled: Scaled, bits: FloatArray) -> FloatArray:
    """[..., antenna], the capacity that these bits take, with their overheads."""
    bits, overheads = np.where(bits < math.inf, bits, 0.0), scaled.overheads
    widths = np.minimum(bits * _OUTSIDE // (2 * NATS_PER_BIT), MAX_MANTISSA_BITS).astype(int) * scaled.whole_widths
    overhead = overheads.port[scaled.station_of] + overheads.width[widths]
    return np.asarray(bits * scaled.sample_cost + (bits > 0) * overhead)


def bits_within(scaled: Scaled, load: FloatArray, overhead: FloatArray) -> FloatArray:
    """The most bits of quantizers that may each take this load, and have this overhead and that of their width."""
    bits = np.maximum(load - overhead, 0) / scaled.sample_cost
    if not scaled.whole_widths:
        return bits
    widths = np.array([0, *scaled.widths])
    needs = _nats(scaled, widths) + scaled.overheads.width[widths] / scaled.sample_cost
    return _nats(scaled, widths[needs.searchsorted(bits + 1e-9, side="right") - 1])


def even_bits(scaled: Scaled, room: FloatArray, ports: IntArray) -> FloatArray:
    """[station], the free bits of each if so many ports share out the links' room."""
    links = scaled.links
    left = np.maximum(room - links.totals(ports * scaled.overheads.port), 0)
    return links.shares(left / scaled.sample_cost, ports)


def with_widest_quantizers(scaled: Scaled) -> Scaled:
    """A fronthaul link that cannot share carries at most the quantizers that fit on it, each as wide as one can be."""
    if not scaled.whole_widths or scaled.shares:
        return scaled
    links = scaled.links
    total, slots = links.capacity * scaled.subbands, links.totals(np.diff(scaled.first_antenna)) * scaled.subbands
    least, greatest = scaled.overheads.port.min(), scaled.overheads.port.max() + scaled.overheads.width.max()
    quantizers = np.minimum(np.floor(total * _OUTSIDE / (_nats(scaled, scaled.widths[0]) + least)), slots)
    most = quantizers * (widest_bits(scaled, total - least) + greatest) / scaled.subbands
    held = links.limited | np.pad(scaled.capacity == math.inf, (0, len(links.trunks)))
    return scaled.with_capacity(np.where(held, np.minimum(links.capacity, most * _OUTSIDE), math.inf))


def least_bits(scaled: Scaled) -> float:
    """The bits at which a fixed codebook's noise takes all the power."""
    return math.log1p(scaled.quantizer_gap) if scaled.fixed_codebook else 0.0


def bit_options(scaled: Scaled, bits: FloatArray, random: np.random.Generator) -> FloatArray:
    """[option, antenna], the bits to try: none, and every whole width; the present ones where there is nothing to try.

    With free bits, a silent antenna tries those of one that it would replace, or its share if it joined them. Beside
    data, it tries a random part of that share. Of a station's directions without bits, only the first takes any.
    """
    tried = _offered_bits(scaled) if scaled.whole_widths else _free_options(scaled, bits, random)
    silent = np.append(0, np.cumsum(bits == 0))
    waits = (bits == 0) & (silent[:-1] > silent[scaled.first_antenna[scaled.station_of]]) & scaled.spatial
    return np.where((bits < math.inf) & ~waits, tried, bits)


def _free_options(scaled: Scaled, bits: FloatArray, random: np.random.Generator) -> FloatArray:
    links, stations = scaled.links, len(scaled.capacity)
    live, used = (links.totals(np.bincount(scaled.station_of, each)) for each in (bits > 0, bits))
    joining = np.maximum(links.least(links.capacity / (live + 1)) - scaled.overheads.port, 0) / scaled.sample_cost
    joining *= 1 - random.random(stations) * scaled.shares
    replacing = links.least(np.where(links.limited & (live > 0), used / np.maximum(live, 1), math.inf))
    share = np.where((replacing < math.inf) & (random.random(stations) < 1 / 2), replacing, joining)
    share = np.where(share > least_bits(scaled), share.clip(*bit_range(scaled)), 0)
    return np.array([np.zeros(len(bits)), np.where(bits > 0, bits, share[scaled.station_of])])


def _offered_bits(scaled: Scaled, narrowest: int = 0) -> FloatArray:
    """[option, antenna], the bits of silence and of each width, rising; 0 too for a width that is not to be used.

    Widths below `narrowest` are used only on a fronthaul link that carries no wider one.
    """
    least = _nats(scaled, max(narrowest, _LEAST_WIDTH * (scaled.widths == ALL_WIDTHS)))
    room = (scaled.capacity - scaled.overheads.port - scaled.overheads.width.max()) / scaled.sample_cost
    least = np.minimum(least, widest_bits(scaled, room))[scaled.station_of]
    bits = _nats(scaled, np.array([0, *scaled.widths]))[:, None]
    return np.where((bits >= least) & (bits > least_bits(scaled)), bits, 0.0)


def whole_bits(scaled: Scaled, bits: FloatArray, narrowest: int = 0) -> FloatArray:
    """Whole widths near these bits, within each capacity. Where nothing is shared, they use as much of it as fits."""
    limited, offered, station = bits < math.inf, _offered_bits(scaled, narrowest), scaled.station_of
    links, wanted, scaled = scaled.links, np.where(limited, bits, 0), scaled._replace(whole_widths=True)

    def room_beside(bits: FloatArray) -> FloatArray:
        return links.capacity - links.totals(np.bincount(station, port_loads(scaled, bits))) + 1e-9

    wanted *= np.minimum(links.shares(links.capacity, np.bincount(station, port_loads(scaled, wanted))), 1)[station]
    whole = np.where(offered <= wanted + 1e-9, offered, 0).max(axis=0)
    while (over := (links.least(room_beside(whole)) < 0)[station] & (whole > 0)).any():  # Overheads do not shrink.
        lowered = np.where(over, whole - wanted, -np.inf).argmax()
        whole[lowered] = offered[offered[:, lowered] < whole[lowered], lowered].max()
    welcome = wanted > 0 if scaled.fixed_codebook else limited  # A fixed codebook is noisy even without a signal.
    while True:
        wider, room = np.where(offered > whole, offered, math.inf).min(axis=0), room_beside(whole)
        added = port_loads(scaled, wider) - port_loads(scaled, whole)
        fits = welcome & (wider < math.inf) & (added <= links.least(room)[station])
        lack = np.where(fits & ((2 * wanted > whole + wider) | (not scaled.shares)), wanted - whole, -np.inf)
        if lack.max() == -np.inf:
            return np.where(limited, whole, math.inf)
        neediest = np.lexsort((-lack, station))[scaled.first_antenna[:-1]]
        neediest = neediest[lack[neediest] > -np.inf]
        neediest = neediest[np.argsort(-lack[neediest], kind="stable")]
        # Each station widens one, as long as the needier ones leave room on its trunks.
        loads = links.trunks[:, station[neediest]] * added[neediest]
        neediest = neediest[((loads.cumsum(axis=1) <= room[links.stations :, None]) | (loads == 0)).all(axis=0)]
        whole[neediest] = wider[neediest]


def whole_bits_of_band(scaled: Scaled, bits: FloatArray, narrowest: int = 0) -> FloatArray:
    """The same for [subband, antenna]. The quantizers of all subbands share the fronthaul links."""
    side_by_side = scaled.with_capacity(scaled.links.capacity * scaled.subbands)._replace(
        station_of=scaled.station_of.repeat(len(bits)), first_antenna=scaled.first_antenna * len(bits)
    )
    return whole_bits(side_by_side, bits.T.ravel(), narrowest).reshape(-1, len(bits)).T
