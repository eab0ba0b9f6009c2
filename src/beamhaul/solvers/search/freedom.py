"""How freely each beam can turn away from a listener, or leave an antenna, and keep its gain at its own user."""

from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray
from beamhaul.solvers.algebra import PLAIN, multiply, overlap, squared
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.records import Record, array
from beamhaul.solvers.search.beams import invert_own
from beamhaul.solvers.search.state import PLAIN_FRAME, Clusters, Downlink, Network, Point, Uplink


class Freedom(Record):
    partner: IntArray = array(int, "listener")
    """The stream that a listener may replace; a stream's is itself."""
    own: FloatArray = array(float, "listener", "stream")
    """g Π gᴴ (21), for the stream's Π."""
    mutual: ComplexArray = array(complex, "listener", "stream")
    """The same, between the listener and its partner."""
    common_own: FloatArray = array(float, "listener")
    """g N gᴴ"""
    common_mutual: ComplexArray = array(complex, "listener")
    picked: ComplexArray = array(complex, "listener", "antenna")
    solved: ComplexArray = array(complex, "listener", "antenna")


@kernel
def measure_freedom(
    network: Network, point: Point, uplink: Uplink, downlink: Downlink, clusters: Clusters, freedom: Freedom, last: int
) -> None:
    """For the listeners up to `last`."""
    picked, solved, rows = freedom.picked, freedom.solved, uplink.channel[PLAIN_FRAME]
    for j in range(last):
        freedom.partner[j] = j if j < uplink.streams else freedom.partner[j]
        filtered = uplink.common_filter[j, : len(point.bits) * (uplink.compressing > 0)]
        freedom.common_own[j] = overlap(filtered, rows[j]).real
        freedom.common_mutual[j] = overlap(filtered, rows[freedom.partner[j]])
    for k in range(uplink.streams):
        invert_own(network, uplink, clusters, k, point.shared[uplink.user_of[k]])
        frame, order, gain = uplink.frame_of[k], clusters.order, 1 / (downlink.unit_cost[k] + downlink.uplink_power[k])
        for j in range(last):
            for a in range(order):
                picked[j, a] = uplink.channel[frame, j, clusters.antennas[a]]
        if order:
            multiply(solved, picked, PLAIN, clusters.inverses[clusters.start :], PLAIN, last, order, order)
        for j in range(last):
            partner, leak = freedom.partner[j], uplink.leak[j, k]
            own = freedom.common_own[j] * frame - gain * squared(leak)
            mutual = freedom.common_mutual[j] * frame - gain * leak * uplink.leak[partner, k].conjugate()
            for a in range(order):
                own += (solved[j, a] * picked[j, a].conjugate()).real
                mutual += solved[j, a] * picked[partner, a].conjugate()
            freedom.own[j, k], freedom.mutual[j, k] = max(own, 0.0), mutual


@step
def antenna_freedom(uplink: Uplink, downlink: Downlink, k: int, i: int) -> float:
    """Π_ii of stream k. It is 0 for a beam that has no other antenna, but for rounding."""
    diagonal = uplink.inverse_diagonal[k, i]
    taken = downlink.energy[k, i] / (downlink.unit_cost[k] + downlink.uplink_power[k])
    return float(max(diagonal - taken, 1e-9 * diagonal))
