"""Starts of a local search: an initial schedule of the likeliest users, a random one, or a given transmission."""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import qr

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.model.feedback import fed_power, feeds_any, quantization_order
from beamhaul.solvers.scaled import Design, Scaled
from beamhaul.solvers.search import combiners, port_beams, powers
from beamhaul.solvers.search.ascent import Ascent
from beamhaul.solvers.search.bits import bit_range, even_bits, least_bits, whole_bits
from beamhaul.solvers.search.coexistence import best_set, matched_beams, multipliers
from beamhaul.solvers.search.first_ports import face_users, on_ports
from beamhaul.solvers.search.state import MOST_BITS, TINY, Snapshot

# A user whose weighted rate alone is under this many nats is lost in rounding.
_LEAST_RATE = 1e-25
# A further stream keeps this part of each gain, so that no channel is closed to it.
_LEAST_PART = 1e-9


def channel_gains(scaled: Scaled) -> FloatArray:
    """[user, antenna], the power gain of each channel that can carry anything.

    A user's further streams have only the gain of its weaker directions. Ports see only a station's mean.
    """
    usable = (scaled.allowed & (scaled.capacity > least_bits(scaled)))[:, scaled.station_of]
    gains: FloatArray = (scaled.channel.real**2 + scaled.channel.imag**2).sum(axis=1) * usable
    if (further := scaled.layer > 0).any():
        rows = np.einsum("ka,kai->ki", _directions(scaled, usable)[further], scaled.channel[further])
        gains[further] = np.abs(rows) ** 2 * usable[further] + _LEAST_PART * gains[further]
    if scaled.spatial:
        means = np.add.reduceat(gains, scaled.first_antenna[:-1], axis=1) / np.diff(scaled.first_antenna)
        return np.asarray(means[:, scaled.station_of])
    return gains


def _directions(scaled: Scaled, usable: BoolArray) -> ComplexArray:
    """[user, user_antenna], the combiner of the strongest direction for a first stream, the next for a second."""
    channel = scaled.channel * usable[:, None, :]
    vectors = np.linalg.eigh(channel @ channel.conj().transpose(0, 2, 1))[1]
    directions: ComplexArray = vectors[np.arange(len(vectors)), :, -1 - scaled.layer].conj()
    return directions


def ranked_users(scaled: Scaled, gains: FloatArray, weights: FloatArray) -> IntArray:
    """The users that can be served, by their weighted rate alone: each antenna's best, then its second, and so on."""
    alone, home = weights * np.log1p(gains.sum(axis=1) / scaled.snr_gap), gains.argmax(axis=1)
    by_home = np.lexsort((-alone, home))
    place, homes = np.empty(len(alone), np.int64), home[by_home]
    place[by_home] = np.arange(len(alone)) - homes.searchsorted(homes)
    order = np.lexsort((-alone, place))
    ranked: IntArray = order[alone[order] > _LEAST_RATE]
    return ranked


def fine_bits(scaled: Scaled, gains: FloatArray, factor: float = 1.0) -> float:
    """The bits at which an antenna's noise is near a typical user's own, as far as the quantizer offers them."""
    wanted = factor * np.log1p(scaled.quantizer_gap * np.median(gains.max(axis=1)))
    return float(np.clip(max(wanted, 2 * least_bits(scaled)) + TINY, *bit_range(scaled)))


def heard_parts(gains: FloatArray) -> FloatArray:
    """[antenna], the sum of its parts in the gains of these users."""
    parts: FloatArray = (gains / gains.sum(axis=1, keepdims=True)).sum(axis=0)
    return parts


def _fitting_links(scaled: Scaled, use: FloatArray, rates: FloatArray) -> BoolArray:
    """[stream, station], the serving links of most use for their rate that fit on each fronthaul link."""
    links, overhead = scaled.links, scaled.overheads.stream

    def best(worth: FloatArray, loads: FloatArray, capacity: FloatArray | float) -> BoolArray:
        order, fits = np.argsort(-worth / loads, axis=0), np.empty(worth.shape, bool)
        np.put_along_axis(fits, order, np.take_along_axis(loads, order, axis=0).cumsum(axis=0) <= capacity, axis=0)
        return fits

    fits = best(use, loads := rates[:, None] + overhead, links.capacity[: links.stations])
    for trunk in links.inside_out[links.inside_out >= links.stations]:
        behind, capacity = links.behind[trunk], links.capacity[trunk]
        worth = (use * fits)[:, behind]
        if links.multicast[trunk]:
            fits[:, behind] &= best(
                worth.sum(axis=1, keepdims=True), (rates + fits @ (overhead * behind))[:, None], capacity
            )
        else:
            fits[:, behind] &= best(worth.reshape(-1, 1), loads[:, behind].reshape(-1, 1), capacity).reshape(
                worth.shape
            )
    return fits


class Starts:
    """Each method sets the ascent's point."""

    def __init__(self, ascent: Ascent) -> None:
        self._ascent, self._scaled, self._point = ascent, ascent.scaled, ascent.point
        self._gains, self._limited = channel_gains(ascent.scaled), ascent.scaled.capacity < math.inf
        thinned = ascent.scaled.compresses and ascent.scaled.most_rate == math.inf and not ascent.scaled.in_bases
        self._per_antenna = ascent.tuning.initial_users if thinned else 1.0
        if ascent.sizes["user_antenna"] > 1:
            self._point.combiner[:] = _directions(ascent.scaled, self._gains > 0)

    def initial_schedule(self, stations: BoolArray | bool = True) -> None:
        """The likeliest users at once, with bits on these stations. The ascent silences those that are in the way."""
        users = np.arange(self._schedule_size(self._per_antenna * len(self._scaled.station_of)))
        factor = self._ascent.tuning.fed_bits if self._scaled.feeds_back else 1.0
        self._serve(users, self._gains[users], bits_factor=factor, stations=stations)
        if not self._scaled.shares and self._point.bits.any():
            self.initial_schedule_on(self._point.bits.copy())

    def initial_schedule_on(self, bits: FloatArray) -> None:
        """The likeliest users of the antennas that have these bits, and fewer where those are coarse."""
        scaled = self._scaled
        gains = self._gains * (self._antennas_of(self._by_station(bits[None])[0] > 0) if scaled.spatial else bits > 0)
        useful = ((bits > 0) / (1 + scaled.quantizer_gap / np.expm1(np.clip(bits, TINY, MOST_BITS)))).sum()
        users = ranked_users(scaled, gains, scaled.weights)[: self._schedule_size(self._per_antenna * useful)]
        self._serve(users, gains[users], bits=bits)

    def coexisting(self) -> None:
        """The users that give the most together on beams that avoid nobody."""
        scaled, point, tuning = self._scaled, self._point, self._ascent.tuning
        gains, loads = matched_beams(scaled, point.combiner)
        users = best_set(scaled, gains, self._ascent.sizes["stream"], tuning.kept_sets)
        self._serve(users, self._gains[users])
        powers, prices = multipliers(scaled.weights[users], gains[np.ix_(users, users)], loads[users], scaled.snr_gap)
        point.uplink_power[users], point.power_price[:] = powers, prices.clip(tuning.least_price * powers.mean())

    def random_schedule(self, random: np.random.Generator, stations: BoolArray | bool = True) -> None:
        """Some users, the likelier more often, with random powers, combiners, and clusters and bits on `stations`."""
        scaled, point = self._scaled, self._point
        reach = self._gains * self._antennas_of(stations)
        users = ranked_users(scaled, reach, scaled.weights * random.lognormal(size=len(scaled.weights)))
        if not len(users):
            point.uplink_power[:] = 0
            return
        users = users[: self._schedule_size(random.uniform(0, 2 * len(scaled.station_of)))]
        gains = reach[users] * random.lognormal(size=reach[users].shape)
        draw = random.random((len(users), len(self._limited)))
        # Half of the starts give each user its strongest station and a few more, and half toss a coin for each station.
        shared = self._strongest_stations(gains) | (draw < random.random() ** 2) if random.integers(2) else draw < 1 / 2
        parts = random.random(len(self._limited)) * (random.random() < 1 / 2)
        self._serve(users, gains, shared, compressed_part=parts, bits_factor=random.lognormal(), stations=stations)
        point.uplink_power[users] *= (1 - random.random(len(users))) ** 3
        combiner = random.normal(size=(len(users), 2 * point.combiner.shape[1])).view(complex)
        if combiner.shape[1] > 1:
            point.combiner[users] = combiner / np.linalg.norm(combiner, axis=1, keepdims=True)

    def redraw(self, best: Snapshot, random: np.random.Generator) -> None:
        """The best point, but one or two users are as in a random schedule, which may serve them or not."""
        point, users = self._point, random.permutation(len(self._gains))[: random.integers(1, 3)]
        self.random_schedule(random)
        power, combiner, shared = point.uplink_power[users], point.combiner[users], point.shared[users]
        point.restore(best)
        point.uplink_power[users], point.combiner[users], point.shared[users] = power, combiner, shared
        point.delivered[users] = math.inf
        if not 0 < np.count_nonzero(point.uplink_power) <= self._ascent.sizes["stream"]:
            point.restore(best)

    def activate_antenna(self, random: np.random.Generator) -> bool:
        """Give bits to a random silent antenna, for users to come to. False if there is none."""
        scaled, point = self._scaled, self._point
        if not (scaled.compresses and point.uplink_power.any() and len(silent := np.flatnonzero(point.bits == 0))):
            return False
        antenna, wanted = random.choice(silent), fine_bits(scaled, self._gains[point.uplink_power > 0])
        room = (scaled.capacity - scaled.overheads.port)[scaled.station_of[antenna]]
        point.bits[antenna] = min(max(room, 0) / scaled.sample_cost, wanted)
        return True

    def adopt(self, design: Design, *, blend: bool = False) -> bool:
        """A design's users, serving links and bits, as far as this strategy allows. False if it serves nobody.

        With `blend`, each user shares only its strongest serving link, and the rest are compressed.
        """
        (network, point, uplink, downlink), scaled, reception = self._ascent.state, self._scaled, self._ascent.reception
        beams = design.beams * (self._gains > 0)
        if design.ports is not None and not scaled.spatial:
            design = replace(design, noise=0 * design.noise)
        if not len(users := np.flatnonzero(beams.any(axis=1))):
            return False
        shared = design.shared[users] if design.shared.any() or (design.noise.any() and scaled.compresses) else None
        bits, fed = None, fed_power(design.feedback, design.noise) * scaled.feeds_back
        downlink.sent[:] = np.bincount(scaled.limit_of, (np.abs(beams) ** 2).sum(axis=0) + design.noise + fed)
        if scaled.spatial:
            directions, beams = on_ports(scaled, beams, design.ports)
        if scaled.compresses and not blend and (design.noise.any() or (scaled.shares and shared is not None)):
            bits = self._bits_of(beams * ~(design.shared & scaled.shares)[:, scaled.station_of], design.noise, fed)
        keeps_ports = scaled.spatial and bits is not None
        self._serve(users, self._gains[users], None if blend else shared, bits, faces=not keeps_ports)
        ports = np.flatnonzero(design.noise)
        uplink.filters[:, : powers.list_streams(network, point, uplink)] = beams[users].conj().T
        uplink.quantizers, uplink.antenna_of[: len(ports)], uplink.in_use[:] = len(ports), ports, True
        downlink.quantization_noise[: len(ports)] = design.noise[ports]
        if scaled.spatial:
            point.port_beam[:] = directions if keeps_ports else point.port_beam
            port_beams.take_directions(self._ascent.turning, directions)
            port_beams.turn_channels(network, uplink, self._ascent.turning, 0, len(users))
        if scaled.feeds_back:
            matrix, live = design.feedback, slice(len(ports))
            uplink.feedback[live, live] = np.eye(len(ports)) if matrix is None else matrix[np.ix_(ports, ports)]
            if matrix is not None and feeds_any(matrix):
                point.order[:] = quantization_order(matrix)[::-1]
        combiners.hear_by_antenna(network, uplink, reception)
        combiners.receive_design(network, point, uplink, downlink, reception)
        point.power_price[:] = point.uplink_power.sum() / len(point.power_price)
        return bool(point.uplink_power.any())

    def thin(self, cooperation: Design) -> bool:
        """Full cooperation, with the least useful serving links behind each fronthaul link cut until its data fits."""
        scaled, point, uplink, downlink = self._scaled, self._point, self._ascent.uplink, self._ascent.downlink
        if not self.adopt(replace(cooperation, shared=scaled.allowed)):
            return False
        users = uplink.user_of[: self._ascent.aim()]
        rates, interference = downlink.rate[: len(users)] + TINY, point.uplink_power[users] @ self._gains[users]
        use = self._by_station(np.abs(cooperation.beams[users]) ** 2 * interference)
        kept = _fitting_links(scaled, use, rates) | (use == use.max(axis=1, keepdims=True))
        point.shared[users] &= scaled.with_free_stations(kept)
        return True

    def _antennas_of(self, stations: BoolArray | bool) -> BoolArray:
        return np.broadcast_to(stations, self._limited.shape)[self._scaled.station_of]

    def _schedule_size(self, wanted: float) -> int:
        return min(max(math.ceil(wanted), 1), self._ascent.sizes["stream"])

    def _serve(
        self,
        users: IntArray,
        gains: FloatArray,
        shared: BoolArray | None = None,
        bits: FloatArray | None = None,
        *,
        compressed_part: FloatArray | float = 1 / 2,
        bits_factor: float = 1.0,
        stations: BoolArray | bool = True,
        faces: bool = True,
    ) -> None:
        """Serve just these users. Serving links, and bits on `stations`, follow from their `gains` unless given.

        With `faces`, ports that have beams are turned to them.
        """
        scaled, point, links = self._scaled, self._point, self._scaled.links
        point.uplink_power[:], point.delivered[:], point.shared[:], point.fronthaul_price[:] = 0, math.inf, False, 0
        point.cap_price[:] = 0
        if scaled.shares:
            shared = self._strongest_stations(gains) if shared is None else shared
            point.shared[users] = scaled.with_free_stations(shared) & self._limited & (self._by_station(gains) > 0)
        active = self._antennas_of(stations)
        if scaled.spatial and faces:
            gains = face_users(scaled, point, users, gains, bits) + _LEAST_PART * gains
        if bits is None and scaled.compresses:
            carries = point.shared.any(axis=0)
            loaded = links.totals(carries)
            parts = np.where(loaded > 0, links.totals(carries * compressed_part) / np.maximum(loaded, 1), 1)
            room = np.where(links.limited, links.capacity, 0) * parts
            bits = self._spread(room, active, gains, bits_factor, users)
        point.bits[:] = np.where(self._limited[scaled.station_of], 0.0 if bits is None else bits, math.inf)
        if scaled.whole_widths:
            point.bits[:] = whole_bits(scaled, point.bits)
        point.bits[~active] = 0
        if scaled.feeds_back:
            point.order[:] = np.argsort(heard_parts(gains))
        snr, floor = gains.sum(axis=1) / max(len(users), 1), 1.0
        if scaled.fixed_codebook:
            floor += gains @ ((point.bits > 0) * scaled.quantizer_gap / np.expm1(point.bits.clip(TINY, MOST_BITS)))
        point.uplink_power[users] = scaled.weights[users] * snr / (snr + scaled.snr_gap) / floor
        point.power_price[:] = (point.uplink_power[users] * floor).sum() / len(point.power_price)

    def _by_station(self, gains: FloatArray) -> FloatArray:
        return np.add.reduceat(gains, self._scaled.first_antenna[:-1], axis=1)

    def _strongest_stations(self, gains: FloatArray) -> BoolArray:
        by_station = self._by_station(gains)
        strongest: BoolArray = by_station == by_station.max(axis=1, keepdims=True)
        return strongest

    def _spread(
        self, room: FloatArray, active: BoolArray, gains: FloatArray, factor: float, users: IntArray
    ) -> FloatArray:
        """Each link's room, on as many of its best active antennas as keeps their noise near a typical user's own."""
        scaled, station, links = self._scaled, self._scaled.station_of, self._scaled.links
        (least, most), wanted = bit_range(scaled), fine_bits(scaled, gains, factor)
        overhead = links.totals(scaled.overheads.port) / links.totals(np.ones(links.stations)).clip(1)
        fine, coarse = (each * scaled.sample_cost + overhead + TINY for each in (wanted, least))
        quota = np.maximum(np.minimum(np.round(room / fine), room // coarse), 1)
        chosen, heard = active & self._limited[station], heard_parts(gains)
        crowded = links.totals(np.bincount(station, chosen)) > quota
        for link in links.inside_out[crowded[links.inside_out]]:
            antennas = np.flatnonzero(chosen & links.behind[link, station])
            order = np.argsort(-heard[antennas], kind="stable")
            if 1 < quota[link] < len(antennas) and not scaled.spatial:
                rows = np.einsum("ka,kai->ki", self._point.combiner[users], scaled.channel[..., antennas][users])
                rows *= (gains[:, antennas] > 0) * np.sqrt(scaled.weights[users] / (gains.sum(axis=1) + TINY))[:, None]
                # Each next antenna is the one that adds most to the span of those before it.
                order = qr(rows, mode="r", pivoting=True, check_finite=False)[1]
            chosen[antennas[order[int(quota[link]) :]]] = False
        share = even_bits(scaled, np.where(links.limited, room, math.inf), np.bincount(station, chosen))[station]
        return np.where(chosen & (share > least_bits(scaled)), np.clip(share, least, most), 0)

    def _bits_of(self, compressed_beams: ComplexArray, noise: FloatArray, fed: FloatArray) -> FloatArray:
        signal = (np.abs(compressed_beams) ** 2).sum(axis=0) + fed
        codebook = signal > 0 if self._scaled.fixed_codebook else signal
        ratio = np.divide(codebook, noise, out=np.zeros_like(noise), where=noise > 0)
        bits: FloatArray = np.log1p(self._scaled.quantizer_gap * ratio)
        return bits
