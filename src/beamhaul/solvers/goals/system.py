"""The convex problem that is left when serving links, bits, combiners and each stream's share of a rate are chosen.

Its *senders* are the streams, and after them the errors of the antennas' quantizers. Each has a beam of gain 1 at its
own listener, a target for its power over all else that this listener hears, and a power in the dual uplink.
"""

import numpy as np

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.solvers.clusters import Clusters
from beamhaul.solvers.records import Record, array, number, part

# How a sender reaches an antenna: not at all, directly, or through the input of its quantizer.
OFF, DIRECT, QUANTIZED = 0, 1, 2


class System(Record):
    """Powers add up over the subbands. The *level* t is the factor on all demands."""

    # What is posed.
    channel: ComplexArray = array(complex, "subband", "stream", "antenna")
    """g, after the combiner."""
    unknown_gain: FloatArray = array(float, "stream", "antenna")
    partial_csi: int = number(int)
    noise: FloatArray = array(float, "subband", "stream")
    """c, what a stream's listener hears when no sender sends."""
    route: IntArray = array(np.int64, "subband", "sender", "antenna")
    live: BoolArray = array(np.bool_, "subband", "sender")
    rate: FloatArray = array(float, "subband", "stream")
    """At the level 1."""
    bits: FloatArray = array(float, "subband", "antenna", "hop")
    """What each fronthaul link on the way to the antenna allows it at the level 0. It gets the least."""
    bits_lost: FloatArray = array(float, "subband", "antenna", "hop")
    """To shared data, for each unit of the level."""
    limit_of: IntArray = array(np.int64, "antenna")
    room: FloatArray = array(float, "limit")
    cost: FloatArray = array(float, "antenna")
    """Of a unit of power, in the objective."""
    snr_gap: float = number(float)
    quantizer_gap: float = number(float)
    top_level: float = number(float)

    # The dual point.
    level: float = number(float)
    power_price: FloatArray = array(float, "limit")
    """λ"""
    uplink_power: FloatArray = array(float, "subband", "sender")
    """ν of the streams, and d of the errors."""

    # What follows from it.
    antenna_price: FloatArray = array(float, "subband", "antenna")
    """ρ of (3)."""
    sources: ComplexArray = array(complex, "subband", "antenna", "stream")
    """√ν g, with which M of (3) is diag(ρ) plus their Gram matrix."""
    diagonal: FloatArray = array(float, "subband", "antenna")
    """That of M."""
    loading: FloatArray = array(float, "subband", "sender", "antenna")
    """What a sender's B adds to the diagonal of M; infinite on the antennas that it does not reach."""
    beams: ComplexArray = array(complex, "subband", "sender", "antenna")
    heard: ComplexArray = array(complex, "subband", "sender", "stream")
    coupling: FloatArray = array(float, "subband", "sender", "sender")
    """X of (2), from the sender of the first index to the listener of the second."""
    priced: FloatArray = array(float, "subband", "sender")
    """π of (2), the price of the power that a beam takes."""
    unit_cost: FloatArray = array(float, "subband", "sender")
    """J"""
    target: FloatArray = array(float, "subband", "sender")
    """γ"""
    steepness: FloatArray = array(float, "subband", "sender")
    """∂ log γ / ∂ log t"""
    worth: FloatArray = array(float, "subband", "sender")
    """ω = p J, the slope of the dual value in log γ."""
    used: FloatArray = array(float, "limit")
    curvature: FloatArray = array(float, "limit", "limit")
    """Minus the Hessian of the dual value in λ (7)."""
    response: FloatArray = array(float, "subband", "sender", "limit")
    """∂ log ν / ∂λ"""

    # Room to work in.
    elimination: FloatArray = array(float, "subband", "sender", "sender")
    leak: FloatArray = array(float, "sender")
    steps: FloatArray = array(float, "subband", "sender", "two")
    clusters: Clusters = part(Clusters)
    by_stream: FloatArray = array(float, "2 × antenna", "stream")
    parts: FloatArray = array(float, "2 × (antenna + stream)", "limit")
    """Complex rows, each as its real part and then its imaginary one."""
    pushes: ComplexArray = array(complex, "antenna", "limit")
    whitened: ComplexArray = array(complex, "antenna + stream", "limit")
    uplink_slopes: FloatArray = array(float, "sender", "limit")
    price_slopes: FloatArray = array(float, "antenna", "limit")
    known_keys: IntArray = array(int, "kept cluster")
    """Of the streams and clusters whose g B⁻¹ gᴴ has been found at this dual point."""
    known_gains: FloatArray = array(float, "kept cluster")
