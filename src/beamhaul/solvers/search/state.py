"""What the search holds: the network, its present point, and the uplink and downlink that follow from that point.

A *stream* is a place in the list of served users. The *listeners* are the streams, and after them any idle users that
the moves are weighing. The letters are those of docs/search.md.
"""

import math
from typing import Any

import numpy as np

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.solvers.records import Record, array, number
from beamhaul.solvers.scaled import Scaled
from beamhaul.solvers.search.bits import bit_range

NOBODY = -1
PLAIN_FRAME, COMMON_FRAME = 0, 1

# This keeps quotients finite.
TINY = 1e-100
# Quantization noise is lost in rounding beyond this many nats.
MOST_BITS = 60.0
# The places in the table of clusters, and the room for their inverses, in matrices as large as the network's.
_KEPT_CLUSTERS, _KEPT_MATRICES = 1024, 24

Snapshot = list[Any]


class Network(Record):
    """`Scaled` with one subband, as kernels take it, and the terms on which other subbands yield to it.

    Such terms are a supply that grows with the price z, as supply + elasticity × z (32). A fronthaul link without
    elasticity has its capacity, and power without it has its limit of 1.
    """

    channel: ComplexArray = array(complex, "user", "user_antenna", "antenna")
    unknown_gain: FloatArray = array(float, "user", "antenna")
    weights: FloatArray = array(float, "user")
    allowed: BoolArray = array(bool, "user", "station")
    owner: IntArray = array(int, "user")
    capacity: FloatArray = array(float, "station")
    station_of: IntArray = array(int, "antenna")
    first_antenna: IntArray = array(int, "station + 1")
    limit_of: IntArray = array(int, "antenna")
    snr_gap: float = number(float)
    quantizer_gap: float = number(float)
    most_rate: float = number(float)
    sample_cost: float = number(float)
    least_bits: float = number(float)
    """The range of the quantizer, if it has any bits."""
    most_bits: float = number(float)
    shares: int = number(int)
    fixed_codebook: int = number(int)
    feeds_back: int = number(int)
    whole_widths: int = number(int)
    partial_csi: int = number(int)
    layered: int = number(int)
    """Some users are streams of the same owner."""
    pooled: int = number(int)
    """Power is elastic."""
    power_supply: FloatArray = array(float, "limit")
    power_elasticity: FloatArray = array(float, "limit")
    fronthaul_supply: FloatArray = array(float, "station")
    fronthaul_elasticity: FloatArray = array(float, "station")
    worth: float = number(float)
    """W of (12), where power is pooled: that of a mean subband."""
    credit: float = number(float)
    """A constant that is added to the merit, so that this stays near the weighted sum rate."""

    @classmethod
    def of(cls, scaled: Scaled, sizes: dict[str, int]) -> "Network":
        given = {name: value for name, value in scaled._asdict().items() if name in cls.fields}
        least, most = bit_range(scaled)
        flags = {"partial_csi": scaled.unknown_gain.any(), "layered": scaled.layer.any()}
        return cls(sizes, **given, **flags, least_bits=least, most_bits=most, power_supply=np.ones(sizes["limit"]))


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
    order: IntArray = array(int, "fed antenna")
    """With error feedback, the antennas as they are factorised: the first is quantized last."""
    power_price: FloatArray = array(float, "limit")
    """λ"""
    fronthaul_price: FloatArray = array(float, "station")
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

    A *frame* is the matrix and the channels in which a user solves for its own serving links: plain, or with the
    compressed links that all have in common eliminated.
    """

    streams: int = number(int)
    user_of: IntArray = array(int, "listener")
    frame_of: IntArray = array(int, "listener")
    channel: ComplexArray = array(complex, "frame", "listener", "antenna")
    """g = u H, and g Zᴴ"""
    noise_gain: FloatArray = array(float, "listener", "antenna")
    """What a listener hears of a unit of the antenna's quantization noise, over known and unknown channels."""
    covariance: ComplexArray = array(complex, "frame", "antenna", "antenna")
    """M, and Z M"""
    noise_ratio: FloatArray = array(float, "antenna")
    """κ"""
    pivot: FloatArray = array(float, "antenna")
    """What a unit of the quantizer's error costs: the diagonal of M, or with error feedback the pivot (35)."""
    loading: FloatArray = array(float, "antenna")
    """d, which is infinite without bits."""
    compressing: int = number(int)
    """How many antennas have bits."""
    eliminated: int = number(int)
    """Whether Z has been found."""
    common_inverse: ComplexArray = array(complex, "antenna", "antenna")
    """N"""
    remainder: ComplexArray = array(complex, "antenna", "antenna")
    """Z = I − M N"""
    common_filter: ComplexArray = array(complex, "listener", "antenna")
    """g N"""
    filters: ComplexArray = array(complex, "stream", "antenna")
    """y, the conjugate of a beam, scaled so that g yᴴ = 1."""
    inverse_diagonal: FloatArray = array(float, "stream", "antenna")
    """The diagonal of B⁻¹."""
    leak: ComplexArray = array(complex, "listener", "stream")
    """g yᴴ"""
    feedback: ComplexArray = array(complex, "fed antenna", "fed antenna")
    """F. This and the following are empty without error feedback."""
    carry: FloatArray = array(float, "fed antenna", "fed antenna")
    """E, the power that is fed into the first's quantizer for a unit of noise that the second's signal causes."""
    error_channel: ComplexArray = array(complex, "listener", "fed antenna")
    """g F"""
    error_gain: FloatArray = array(float, "listener", "fed antenna")
    """What a listener hears of a unit of the quantizer's error, without the errors that this causes."""
    error_freedom: FloatArray = array(float, "listener", "fed antenna")
    """φ, how freely that error can turn away from it."""
    order: IntArray = array(int, "fed antenna")
    other_order: IntArray = array(int, "fed antenna")
    other_pivot: FloatArray = array(float, "fed antenna")
    scratch: FloatArray = array(float, "listener", "fed antenna")


class Clusters(Record):
    """The antennas of the latest user's own serving links, and the inverses of recent clusters, one below the other."""

    antennas: IntArray = array(int, "antenna")
    order: int = number(int)
    """How many they are."""
    start: int = number(int)
    """The row at which their inverse begins."""
    solution: ComplexArray = array(complex, "antenna")
    residual: ComplexArray = array(complex, "antenna")
    inverses: ComplexArray = array(complex, "kept row", "antenna")
    rows_used: int = number(int)
    generation: int = number(int)
    """It rises when the kept inverses no longer hold."""
    work: float = number(float)
    """The cubes of the orders of all that have been inverted."""
    fingerprint: IntArray = array(int, "kept cluster")
    first_row: IntArray = array(int, "kept cluster")


class Downlink(Record):
    """Gains and powers, for fixed directions of the beams."""

    energy: FloatArray = array(float, "stream", "antenna")
    """|y|²"""
    compressed_energy: FloatArray = array(float, "stream", "antenna")
    """|y|² on the serving links whose quantizer adapts to it."""
    noise_caused: FloatArray = array(float, "stream", "antenna")
    """κ times that."""
    cross_gain: FloatArray = array(float, "stream", "stream")
    """What the first hears of a unit of the second's signal power, quantization noise aside."""
    coupling: FloatArray = array(float, "stream", "stream")
    """X: the same, with that noise."""
    floor: FloatArray = array(float, "stream")
    """c, the noise that no signal causes."""
    antenna_price: FloatArray = array(float, "antenna")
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
    quantization_noise: FloatArray = array(float, "antenna")
    """q"""
    fed: FloatArray = array(float, "antenna")
    """The power of other quantizers' errors in this one's input."""
    fed_price: FloatArray = array(float, "antenna")
    """The priced power that a unit of the antenna's noise makes others send."""
    sent: FloatArray = array(float, "antenna")
    flows: FloatArray = array(float, "stream", "stream")
    """Room for the matrix of (6)."""
    column_sums: FloatArray = array(float, "stream")


def sizes_of(scaled: Scaled, streams: int, idle: int) -> dict[str, int]:
    """The axes of all records, for up to so many served users and idle listeners."""
    users, receive, antennas = scaled.channel.shape
    stations, limits = len(scaled.capacity), int(scaled.limit_of[-1]) + 1
    variables = streams + antennas * bool(scaled.compresses and scaled.capacity.min() < math.inf)
    return {
        "user": users,
        "user_antenna": receive,
        "antenna": antennas,
        "fed antenna": antennas * scaled.feeds_back,
        "station": stations,
        "limit": limits,
        "stream": streams,
        "stream + 1": streams + 1,
        "stream × user_antenna": streams * receive,
        "listener": streams + idle,
        "frame": 2,
        "kept cluster": _KEPT_CLUSTERS,
        "kept row": _KEPT_MATRICES * antennas,
        "variable": variables,
        "constraint": limits + 1 + streams * (1 + (scaled.most_rate < math.inf)) + stations + variables,
    }


def silent_point(sizes: dict[str, int]) -> Point:
    combiner = np.eye(1, sizes["user_antenna"]).repeat(sizes["user"], axis=0)
    return Point(sizes, combiner=combiner, order=np.arange(sizes["fed antenna"]))
