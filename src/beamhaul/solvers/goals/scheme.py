"""What no convex problem chooses: serving links, bits, combiners, the order of quantizing, and each stream's part."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.model.feedback import fed_power, quantization_order
from beamhaul.solvers.scaled import Design, Scaled
from beamhaul.solvers.search.bits import port_loads

# An unused quantizer keeps this part of its fronthaul, so that the slope of using it is known.
TRACE = 1e-9


@dataclass(frozen=True)
class Scheme:
    """Every array has a first axis of subbands."""

    split: FloatArray
    """[stream], its part of its owner's rate, up to a factor for each owner."""
    shared: BoolArray
    """[stream, station]"""
    bits: FloatArray
    """[antenna]. Unless `whole`, each station's are scaled until they fill what data leaves of one of its links."""
    combiners: ComplexArray
    """[stream, user_antenna], of length 1."""
    order: IntArray
    """The antennas in the order of the factorisation, which is the reverse of the order of quantizing."""
    whole: bool = False
    """The bits are those of whole mantissa widths."""

    def equals(self, other: "Scheme") -> bool:
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))


@dataclass(frozen=True, eq=False)
class Setting:
    """A scaled problem in which every user has a demand, with what all its schemes have in common."""

    scaled: Scaled

    @cached_property
    def channel(self) -> ComplexArray:
        """[subband, stream, user_antenna, antenna]"""
        return self.scaled.channel.reshape(-1, *self.scaled.channel.shape[-3:])

    @cached_property
    def owner(self) -> IntArray:
        """[stream], counted without gaps."""
        return np.asarray(np.cumsum(self.scaled.layer == 0) - 1)

    @cached_property
    def reaches(self) -> BoolArray:
        """[subband, stream, station], the allowed serving links that have a channel."""
        return np.asarray((self.by_station(np.abs(self.channel).sum(axis=2)) > 0) & self.scaled.allowed)

    @cached_property
    def usable(self) -> BoolArray:
        """[subband, stream, station], those of use. One without a channel can cancel the stream at other users."""
        heard = self.by_station(np.abs(self.channel).sum(axis=(1, 2)))[:, None] > 0
        return np.asarray(self.scaled.allowed & heard & self.reaches.any(axis=2, keepdims=True))

    @cached_property
    def limited(self) -> BoolArray:
        """[station], where the fronthaul has to be shared out."""
        return np.isfinite(self.scaled.capacity) & (self.scaled.capacity > 0) & self._powered

    @cached_property
    def capacity(self) -> FloatArray:
        """[link], that of the limited ones, and 0 for the others."""
        return np.where(self.scaled.links.limited, self.scaled.links.capacity, 0.0)

    @cached_property
    def hops(self) -> IntArray:
        """[antenna, hop], the limited links on the way to it. The first fills the row; without any, its own does."""
        links = self.scaled.links
        on_way = (links.behind & links.limited[:, None]).T
        order = np.argsort(~on_way, axis=1, kind="stable")[:, : max(on_way.sum(axis=1).max(), 1)]
        first = np.where(on_way.any(axis=1), order[:, 0], np.arange(links.stations))[:, None]
        return np.where(np.take_along_axis(on_way, order, axis=1), order, first)[self.scaled.station_of]

    @cached_property
    def choosers(self) -> IntArray:
        """The links that choose what they carry: the own ones of the limited stations, and the limited trunks."""
        return np.flatnonzero(np.append(self.limited, self.capacity[len(self.limited) :] > 0))

    @cached_property
    def groups(self) -> BoolArray:
        """[group, station], the limited stations. Those that get for nothing what any of them gets are one group."""
        free = self.scaled.with_free_stations(np.diag(self.limited)) & self.limited
        groups = free & free.T
        return np.asarray(groups[self.limited & (groups.argmax(axis=1) == np.arange(len(groups)))])

    @cached_property
    def noiseless(self) -> BoolArray:
        """[antenna], where a compressed signal has no error."""
        scaled = self.scaled
        free = np.isinf(scaled.capacity) & self._powered & (scaled.compresses and not scaled.whole_widths)
        return np.asarray(free[scaled.station_of])

    @cached_property
    def quantizing(self) -> BoolArray:
        """[antenna], where there may be a quantizer with an error."""
        return np.asarray(self.limited[self.scaled.station_of] & self.scaled.compresses)

    @cached_property
    def one_stream_each(self) -> bool:
        """Whether each user can have only one stream, on one subband."""
        return self.scaled.subbands * self.scaled.streams == 1

    @property
    def _powered(self) -> BoolArray:
        return self.scaled.watts[self.scaled.first_antenna[:-1]] > 0

    def by_station(self, by_antenna: FloatArray | BoolArray) -> FloatArray:
        """Sums along the last axis."""
        return np.asarray(np.add.reduceat(by_antenna, self.scaled.first_antenna[:-1], axis=-1, dtype=float))

    def owners_total(self, by_stream: FloatArray) -> FloatArray:
        """[stream], the sum over all streams and subbands of the same owner."""
        return np.asarray(np.bincount(self.owner, by_stream.sum(axis=0))[self.owner], float)

    def rates(self, split: FloatArray) -> FloatArray:
        """[subband, stream], at the level 1."""
        return split * (self.scaled.demand * self.scaled.subbands / self.owners_total(split))

    def loads(self, rates: FloatArray, shared: BoolArray) -> FloatArray:
        """[link], the data on each limited one."""
        copies = self.scaled.links.copies(shared.reshape(rates.size, -1))
        return np.asarray(rates.ravel() @ copies / self.scaled.subbands * self.scaled.links.limited)

    def bit_loads(self, bits: FloatArray) -> FloatArray:
        """[link], the capacity that they take."""
        return self.scaled.links.totals(self.by_station(bits.mean(axis=0))) * self.scaled.sample_cost

    def overheads(self, shared: BoolArray, bits: FloatArray, whole: bool) -> FloatArray:
        """[link], those of these serving links and quantizers. Bits that are yet to be rounded to widths have none."""
        scaled = self.scaled
        loads = shared.sum(axis=(0, 1)) * scaled.overheads.stream
        if whole or not scaled.whole_widths:
            loads = loads + self.by_station(port_loads(scaled, bits) - bits * scaled.sample_cost).sum(axis=0)
        return np.asarray(scaled.links.totals(loads) / scaled.subbands * scaled.links.limited)

    def overheads_of(self, scheme: Scheme, rates: FloatArray) -> FloatArray:
        return self.overheads(scheme.shared & (rates > 0)[..., None], scheme.bits, scheme.whole)

    @cached_property
    def trace(self) -> float:
        """What a quantizer that is off keeps of its bits: nothing, where having any is dear."""
        scaled = self.scaled
        return TRACE * (not (scaled.fixed_codebook or (scaled.overheads.port.any() and not scaled.whole_widths)))

    def bits_per_capacity(self, bits: FloatArray) -> FloatArray:
        """[subband, antenna, hop], what each quantizer gets of a unit of that link."""
        total = self.bit_loads(bits)[self.hops]
        return np.asarray(bits[..., None] / np.where(total > 0, total, 1.0))

    def plain_scheme(self) -> Scheme:
        """Even parts of everything, and every serving link in use: compressed if it can be, or else shared."""
        scaled, (subbands, streams, user_antennas, _) = self.scaled, self.channel.shape
        combiners = np.ones((subbands, streams, 1), complex)
        if user_antennas > 1:
            usable = self.channel * scaled.allowed[:, None, scaled.station_of]
            directions = np.linalg.eigh(usable @ usable.conj().swapaxes(-1, -2))[1]
            combiners = directions[:, np.arange(streams), :, -1 - scaled.layer].swapaxes(0, 1).conj()
        heard = (np.abs(self.channel) ** 2).sum(axis=(1, 2))
        even_bits = (scaled.capacity / np.diff(scaled.first_antenna))[scaled.station_of]
        return Scheme(
            split=(scaled.layer == 0) * np.ones((subbands, 1)),
            shared=self._affordable(self.usable & scaled.shares & ~(self.limited & scaled.compresses)),
            bits=np.tile(np.where(self.quantizing, even_bits, 0.0), (subbands, 1)),
            combiners=combiners,
            order=np.argsort(heard, axis=1, kind="stable"),
        )

    def _affordable(self, shared: BoolArray) -> BoolArray:
        """Each first stream's strongest serving link with room for its weights, and more up to half of that room."""
        scaled, links = self.scaled, self.scaled.links
        costly = shared & self.limited & (scaled.overheads.stream > 0)
        gains = self.by_station((np.abs(self.channel) ** 2).sum(axis=2))
        kept, used = shared & ~costly, np.zeros(len(links.capacity))
        places = np.argwhere(costly & (scaled.layer == 0)[:, None])
        places = places[np.argsort(-gains[tuple(places.T)], kind="stable")]
        for part, (subband, stream, station) in product((1.0, 0.5), places):
            more = used + links.behind[:, station] * scaled.overheads.stream[station] / scaled.subbands
            is_due = not kept[subband, stream, station] if part < 1 else not (kept & self.reaches)[:, stream].any()
            if is_due and (more < part * links.capacity)[links.behind[:, station]].all():
                kept[subband, stream, station], used = True, more
        return kept

    def hearing(self, sent: ComplexArray, floor: FloatArray) -> ComplexArray:
        """[subband, stream, user_antenna, user_antenna], the covariance of all but a stream's own signal.

        sent: [subband, sender, antenna]. floor: [subband, stream], the noise.
        """
        heard, streams = self.channel @ sent.swapaxes(1, 2)[:, None], np.arange(self.channel.shape[1])
        heard[:, streams, :, streams] = 0
        covariance = heard @ heard.conj().swapaxes(-1, -2)
        floor = floor + 8 * np.finfo(float).eps * np.einsum("fkaa->fk", covariance).real
        return np.asarray(covariance + floor[..., None, None] * np.eye(heard.shape[2]))

    def mmse_combiners(self, beams: ComplexArray, covariance: ComplexArray) -> ComplexArray:
        """Not of length 1."""
        return np.asarray(np.linalg.solve(covariance, self.channel @ beams[..., None])[..., 0].conj())

    def scheme_of(self, design: Design) -> Scheme:
        """The choices of any design, as far as the strategy admits them. Users that it leaves out get plain ones."""
        scaled, plain, (subbands, streams, _, antennas) = self.scaled, self.plain_scheme(), self.channel.shape
        assert design.rates is not None
        beams, noise = design.beams.reshape(subbands, streams, antennas), design.noise.reshape(subbands, antennas)
        rates, given = design.rates.reshape(subbands, streams), design.shared.reshape(plain.shared.shape)
        matrix = np.eye(antennas, dtype=complex) if design.feedback is None else design.feedback
        feedback: ComplexArray = np.resize(matrix, (*noise.shape, antennas))
        signal = (np.abs(beams) ** 2 * ~given[..., scaled.station_of]).sum(axis=1) + fed_power(feedback, noise)
        signal = np.where(scaled.fixed_codebook, signal > 0, signal)
        bits = np.log1p(scaled.quantizer_gap * signal / np.where(noise > 0, noise, np.inf)) * self.quantizing
        bits = np.maximum(bits, self.trace * bits.max() * self.quantizing * (not scaled.shares))
        used = self.by_station(beams != 0) > 0
        shared = self.usable & scaled.shares & ((given & used if scaled.compresses else used) | ~self.limited)
        errors = feedback.swapaxes(1, 2) * np.sqrt(noise)[..., None]
        combiners = self.mmse_combiners(beams, self.hearing(np.hstack([beams, errors]), np.ones(rates.shape)))
        length = np.linalg.norm(combiners, axis=-1, keepdims=True)
        total, sends = self.owners_total(rates), (rates > 0)[..., None] & (length > 0)
        return Scheme(
            split=np.where(total > 0, rates, plain.split),
            shared=np.where(sends, shared, plain.shared),
            bits=bits if scaled.shares or bits.any() else plain.bits,
            combiners=np.where(sends, combiners / np.where(length > 0, length, 1.0), plain.combiners),
            order=plain.order if design.feedback is None else np.array([quantization_order(f)[::-1] for f in feedback]),
        )
