"""What the search holds: the network, its present point, and the uplink and downlink that follow from that point.

A *stream* is a place in the list of served users. The *listeners* are the streams, and after them any idle users that
the moves are weighing. A *port* is a compressed signal: an antenna that has bits. Under spatial compression, a
station's antennas stand for the *directions* of `port_beams.py`. A *link* is a fronthaul link: a station's own, or a
trunk. Streams and listeners are the last axis of an array, so that loops over them vectorise. The letters are those
of docs/search.md.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.model.topology import Topology
from beamhaul.solvers.algebra import LAPACK_ORDER
from beamhaul.solvers.clusters import cluster_sizes
from beamhaul.solvers.records import Record, array, number
from beamhaul.solvers.scaled import Scaled
from beamhaul.solvers.search.bits import bit_range

NOBODY = -1
PLAIN_FRAME, COMMON_FRAME = 0, 1

# This keeps quotients finite.
TINY = 1e-100
# Quantization noise is lost in rounding beyond this many nats.
MOST_BITS = 60.0

Snapshot = list[Any]


class Network(Record):
    """`Scaled` with one subband, as kernels take it, and the terms on which other subbands yield to it.

    Such terms are a supply that grows with the price z, as supply + elasticity × z (32). A fronthaul link without
    elasticity has its capacity, and power without it has its limit of 1.
    """

    channel: ComplexArray = array(complex, "antenna", "user_antenna", "user")
    antenna_channel: ComplexArray = array(complex, "direction", "user_antenna", "user")
    """The same as it was given, where that one is of the directions."""
    turns: BoolArray = array(bool, "station")
    """Its ports have beams of their own."""
    first_limit: IntArray = array(int, "antenna")
    last_limit: IntArray = array(int, "antenna")
    """It takes its power from the limits from the first to before this."""
    station_gain: FloatArray = array(float, "user", "station")
    """Where shared streams have an overhead."""
    unknown_gain: FloatArray = array(float, "limit", "user")
    weights: FloatArray = array(float, "user")
    allowed: BoolArray = array(bool, "user", "station")
    owner: IntArray = array(int, "user")
    capacity: FloatArray = array(float, "link")
    multicast: BoolArray = array(bool, "link")
    sole: BoolArray = array(bool, "link")
    """No station behind it has another limited link."""
    first_link: IntArray = array(int, "station + 1")
    listed_links: IntArray = array(int, "entry")
    """The limited links of one station after another."""
    first_station: IntArray = array(int, "link + 1")
    listed_stations: IntArray = array(int, "entry")
    """The stations behind one link after another."""
    station_of: IntArray = array(int, "antenna")
    first_antenna: IntArray = array(int, "station + 1")
    limit_of: IntArray = array(int, "antenna")
    snr_gap: float = number(float)
    quantizer_gap: float = number(float)
    most_streams: int = number(int)
    most_rate: float = number(float)
    cap: FloatArray = array(float, "user")
    sample_cost: float = number(float)
    stream_overhead: FloatArray = array(float, "station")
    port_overhead: FloatArray = array(float, "station")
    width_overhead: FloatArray = array(float, "mantissa")
    has_overheads: int = number(int)
    least_bits: float = number(float)
    """The range of the quantizer, if it has any bits."""
    most_bits: float = number(float)
    shares: int = number(int)
    compresses: int = number(int)
    fixed_codebook: int = number(int)
    feeds_back: int = number(int)
    spatial: int = number(int)
    whole_widths: int = number(int)
    partial_csi: int = number(int)
    bars_links: int = number(int)
    layered: int = number(int)
    """Some users are streams of the same owner."""
    pooled: int = number(int)
    """Power is elastic."""
    power_supply: FloatArray = array(float, "limit")
    power_elasticity: FloatArray = array(float, "limit")
    fronthaul_supply: FloatArray = array(float, "link")
    fronthaul_elasticity: FloatArray = array(float, "link")
    worth: float = number(float)
    """Σ α min(f, r) of (12), where power is pooled: that of a mean subband."""
    credit: float = number(float)
    """A constant that is added to the merit, so that this stays near the weighted sum rate."""

    @classmethod
    def of(cls, scaled: Scaled, sizes: dict[str, int]) -> "Network":
        given = {name: value for name, value in scaled._asdict().items() if name in cls.fields}
        firsts = np.flatnonzero(np.diff(scaled.limit_of, prepend=-1))
        given |= {"channel": scaled.channel.T, "unknown_gain": scaled.unknown_gain.T[firsts]}
        least, most = bit_range(scaled)
        flags = {
            "partial_csi": scaled.unknown_gain.any(),
            "layered": scaled.layer.any(),
            "bars_links": (~scaled.allowed).any(),
        }
        return cls(
            sizes,
            **given,
            **flags,
            **_incidence(scaled.links),
            **_overheads(scaled),
            **_directions(scaled),
            cap=np.full(sizes["user"], scaled.most_rate) if scaled.caps is None else scaled.caps,
            most_streams=sizes["stream"],
            least_bits=least,
            most_bits=most,
            power_supply=np.ones(sizes["limit"]),
        )


def _overheads(scaled: Scaled) -> dict[str, Any]:
    stream, port, width = scaled.overheads
    given = {"stream_overhead": stream, "port_overhead": port, "width_overhead": width}
    if stream.any():
        given["station_gain"] = np.add.reduceat((np.abs(scaled.channel) ** 2).sum(axis=1), scaled.first_antenna[:-1], 1)
    return given | {"has_overheads": any(each.any() for each in scaled.overheads)}


def turning_stations(scaled: Scaled) -> BoolArray:
    """[station], those whose ports have beams of their own. Without a limit on its fronthaul, none needs them."""
    return np.asarray((np.diff(scaled.first_antenna) > 1) & (scaled.capacity < math.inf) & scaled.spatial)


def _directions(scaled: Scaled) -> dict[str, NDArray[Any]]:
    turns, station, limit = turning_stations(scaled), scaled.station_of, scaled.limit_of
    return {
        "turns": turns,
        "first_limit": np.where(turns[station], limit[scaled.first_antenna[station]], limit),
        "last_limit": np.where(turns[station], limit[scaled.first_antenna[station + 1] - 1], limit) + 1,
    } | ({"antenna_channel": scaled.channel.T} if scaled.spatial else {})


def _incidence(links: Topology) -> dict[str, NDArray[Any]]:
    """The incidence matrix as lists, by station and by link."""
    limits = links.behind & links.limited[:, None]
    (station, listed_links), (link, listed_stations) = limits.T.nonzero(), links.behind.nonzero()
    return {
        "capacity": links.capacity,
        "multicast": links.multicast,
        "sole": links.limited & ~links.links_to(limits.sum(axis=0) > 1),
        "first_link": station.searchsorted(np.arange(links.stations + 1)),
        "listed_links": listed_links,
        "first_station": link.searchsorted(np.arange(len(limits) + 1)),
        "listed_stations": listed_stations,
    }


class Point(Record):
    """Everything else follows from these."""

    uplink_power: FloatArray = array(float, "user")
    """ν, which is 0 for an idle user."""
    delivered: FloatArray = array(float, "user")
    """r; the ascent cuts it to what the air and the fronthaul carry."""
    combiner: ComplexArray = array(complex, "user", "user_antenna")
    """u, a unit row."""
    shared: BoolArray = array(bool, "user", "station")
    bits: FloatArray = array(float, "antenna")
    """b, in nats; 0 where nothing is compressed, and infinite where the fronthaul is."""
    port_beam: ComplexArray = array(complex, "direction", "width")
    """t, of length 1, on its station's antennas. One without bits is that which a new port would have."""
    turning_freedom: FloatArray = array(float, "direction")
    """For each antenna, its entry of D M⁻¹ at the last step (44): how freely the ports' beams can leave it."""
    order: IntArray = array(int, "fed port")
    """With error feedback, the antennas as they are factorised: the first is quantized last."""
    power_price: FloatArray = array(float, "limit")
    """λ"""
    fronthaul_price: FloatArray = array(float, "link")
    """μ"""
    cap_price: FloatArray = array(float, "user")
    """The multiplier of the cap on the rate."""

    def snapshot(self) -> Snapshot:
        return [getattr(self, name).copy() for name in self.fields]

    def restore(self, snapshot: Snapshot) -> None:
        for name, values in zip(self.fields, snapshot, strict=True):
            getattr(self, name)[:] = values


class Uplink(Record):
    """The dual uplink, whose MMSE receivers are the directions of the beams.

    A user solves for its own serving links in a *frame*: the plain one, or that in which the ports, which all users
    have in common, are eliminated. Only a scan keeps the rows of the antennas that send nothing up to date.
    """

    streams: int = number(int)
    user_of: IntArray = array(int, "listener")
    frame_of: IntArray = array(int, "listener")
    amplitude: FloatArray = array(float, "stream")
    """√ν"""
    combiner: ComplexArray = array(complex, "user_antenna", "listener")
    compressed: FloatArray = array(float, "station", "stream")
    """0 where the serving link is shared, and else 1."""
    stream_overheads: FloatArray = array(float, "link")
    """What the weights and headers of its shared streams take."""
    in_use: BoolArray = array(bool, "antenna")
    footprint: FloatArray = array(float, "antenna", "width")
    """The parts of its power that it takes from its limits."""
    decoupling: ComplexArray = array(complex, "direction", "width")
    """For each port of a station that turns, a row of Z (43) over that station's ports."""
    first_port: IntArray = array(int, "station + 1")
    channel: ComplexArray = array(complex, "frame", "antenna", "listener")
    """g = u H, and what is left of it after the ports' filter (11)."""
    sources: ComplexArray = array(complex, "frame", "antenna", "stream")
    """√ν g, and the same after the ports (11)."""
    unknown_gain: FloatArray = array(float, "limit", "listener")
    price: FloatArray = array(float, "frame", "antenna")
    """D (7), and D′ (11)."""
    diagonal: FloatArray = array(float, "frame", "antenna")
    """That of M: the price, and the energy of the sources."""
    loading: FloatArray = array(float, "antenna")
    """d, which is infinite without bits."""

    ports: int = number(int)
    quantizers: int = number(int)
    """As many, or 0 if no port has any noise."""
    common_ports: int = number(int)
    """As many, or 0 if nobody uses the common frame, which is then left out."""
    antenna_of: IntArray = array(int, "port")
    port_of: IntArray = array(int, "antenna")
    port_channel: ComplexArray = array(complex, "port", "listener")
    port_filter: ComplexArray = array(complex, "port", "listener")
    """g N"""
    port_diagonal: FloatArray = array(float, "port")
    """That of N."""
    port_gain: FloatArray = array(float, "stream")
    """g N gᴴ"""
    noise_gain: FloatArray = array(float, "port", "listener")
    """G, what a listener hears of a unit of the port's quantization noise, over known and unknown channels."""
    noise_ratio: FloatArray = array(float, "port")
    """κ"""
    pivot: FloatArray = array(float, "port")
    """What a unit of the quantizer's error costs: the diagonal of M, or with error feedback the pivot (35)."""
    root: ComplexArray = array(complex, "stream", "stream")
    """The inverse of the Cholesky factor of T (10)."""
    mixing: ComplexArray = array(complex, "stream", "listener")
    """The streams' channels times this are what the ports' filter leaves of a listener's, or for an idle one adds."""

    filters: ComplexArray = array(complex, "antenna", "stream")
    """y, the conjugate of a beam, scaled so that g yᴴ = 1."""
    inverse_diagonal: FloatArray = array(float, "antenna", "stream")
    """The diagonal of B⁻¹."""
    fingerprint: IntArray = array(int, "stream")
    """It is the same for streams that have the same B."""
    whole_cost: FloatArray = array(float, "stream")
    """J + ν"""
    leak: ComplexArray = array(complex, "listener", "stream")
    """g yᴴ"""

    feedback: ComplexArray = array(complex, "fed port", "fed port")
    """F. This and the following are empty without error feedback."""
    carry: FloatArray = array(float, "fed port", "fed port")
    """E, the power that is fed into the first's quantizer for a unit of noise that the second's signal causes."""
    error_channel: ComplexArray = array(complex, "fed port", "listener")
    """g F"""
    error_gain: FloatArray = array(float, "fed port", "listener")
    """What a listener hears of a unit of the quantizer's error, without the errors that this causes."""
    error_freedom: FloatArray = array(float, "fed port", "listener")
    """χ, how freely that error can turn away from it."""

    # Room to work in.
    by_antenna: FloatArray = array(float, "antenna")
    by_stream: FloatArray = array(float, "stream")
    most_sinr: FloatArray = array(float, "stream")
    by_link: FloatArray = array(float, "link")
    by_port: ComplexArray = array(complex, "port", "stream")
    own_leak: ComplexArray = array(complex, "stream", "stream")


class Downlink(Record):
    """Gains and powers, for fixed directions of the beams."""

    energy: FloatArray = array(float, "limit", "stream")
    """|y|², summed over the antennas of a power limit."""
    retreat: FloatArray = array(float, "limit", "stream")
    """The same with each term times (1 + κ)² times its entry of B⁻¹ (12)."""
    port_energy: FloatArray = array(float, "port", "stream")
    """|y|² on the serving links whose quantizer adapts to it."""
    noise_caused: FloatArray = array(float, "port", "stream")
    """κ times that."""
    cross_gain: FloatArray = array(float, "stream", "stream")
    """What the first hears of a unit of the second's signal power, quantization noise aside."""
    coupling: FloatArray = array(float, "stream", "stream")
    """X: the same, with that noise."""
    floor: FloatArray = array(float, "stream")
    """c, the noise that no signal causes."""
    noise_price: FloatArray = array(float, "port")
    """The priced power that a unit of the port's noise takes, with what it makes others send."""
    power_cost: FloatArray = array(float, "stream")
    """π, the priced power of a unit of signal."""
    unit_cost: FloatArray = array(float, "stream")
    """J"""
    signal: FloatArray = array(float, "stream")
    """p"""
    uplink_power: FloatArray = array(float, "stream")
    interference: FloatArray = array(float, "stream")
    """I, with all noise."""
    rate: FloatArray = array(float, "stream")
    """R, what the air carries."""
    rate_slope: FloatArray = array(float, "stream")
    """f = 1 − exp(−R), its slope in the logarithm of the SINR."""
    delivered: FloatArray = array(float, "stream")
    quantization_noise: FloatArray = array(float, "port")
    """q"""
    fed: FloatArray = array(float, "port")
    """The power of other quantizers' errors in this one's input."""
    sent: FloatArray = array(float, "limit")
    """P"""
    flows: FloatArray = array(float, "stream", "stream")
    """Room for the matrix of (6)."""
    column_sums: FloatArray = array(float, "stream")


def sizes_of(scaled: Scaled, streams: int, idle: int) -> dict[str, int]:
    """The axes of all records, for up to so many served users and idle listeners."""
    users, receive, antennas = scaled.channel.shape
    stations, links, limits = len(scaled.capacity), len(scaled.links.capacity), int(scaled.limit_of[-1]) + 1
    variables = streams + stations * bool(scaled.compresses and scaled.capacity.min() < math.inf)
    parts = 2 * stations * (scaled.shares and antennas >= LAPACK_ORDER * stations)  # In each frame.
    return cluster_sizes(antennas, streams, parts=parts) | {
        "user": users,
        "user_antenna": receive,
        "antenna": antennas,
        "antenna + stream": antennas + streams,
        "port": antennas,
        "fed port": antennas * scaled.feeds_back,
        "direction": antennas * scaled.spatial,
        "width": scaled.width if scaled.spatial else 1,
        "station": stations,
        "station + 1": stations + 1,
        "link": links,
        "limit": limits,
        "stream": streams,
        "stream + 1": streams + 1,
        "stream × user_antenna": streams * receive,
        "listener": max(min(streams + idle, users), streams),
        "frame": 2,
        "one": 1,
        "two": 2,
        "variable": variables,
        "constraint": limits + 1 + streams * (1 + (scaled.most_rate < math.inf)) + links + variables,
    }


def antennas_as_rows(scaled: Scaled) -> ComplexArray:
    """[antenna, width], the beams of ports that are the antennas themselves."""
    places = np.arange(len(scaled.station_of)) - scaled.first_antenna[scaled.station_of]
    return np.asarray(np.eye(scaled.width, dtype=complex)[places])


def silent_point(scaled: Scaled, sizes: dict[str, int]) -> Point:
    combiner = np.eye(1, sizes["user_antenna"]).repeat(sizes["user"], axis=0)
    beams = (
        {"port_beam": antennas_as_rows(scaled), "turning_freedom": np.ones(sizes["antenna"])} if scaled.spatial else {}
    )
    return Point(sizes, combiner=combiner, order=np.arange(sizes["fed port"]), **beams)
