"""How freely each beam can turn away from a listener, or leave an antenna, and keep its gain at its own user."""

from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray
from beamhaul.solvers.algebra import squared, times
from beamhaul.solvers.clusters import Clusters, whiten
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.records import Record, array
from beamhaul.solvers.search.beams import is_first, open_cluster
from beamhaul.solvers.search.state import Downlink, Network, Point, Uplink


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
    cluster_own: FloatArray = array(float, "listener")
    """g B⁻¹ gᴴ, for one cluster."""
    cluster_mutual: ComplexArray = array(complex, "listener")
    whitened: ComplexArray = array(complex, "antenna + stream", "listener")


@step
def _add_products(
    a: ComplexArray, b: ComplexArray, sign: float, freedom: Freedom, own: FloatArray, mutual: ComplexArray, first: int
) -> None:
    for j in range(len(own)):
        own[j] += sign * (a[j].real * b[j].real + a[j].imag * b[j].imag)
    for j in range(first, len(own)):
        mutual[j] += times(a[j], sign) * b[freedom.partner[j]].conjugate()


@kernel
def measure_freedom(
    network: Network, point: Point, uplink: Uplink, downlink: Downlink, clusters: Clusters, freedom: Freedom, last: int
) -> None:
    """For the listeners up to `last`."""
    count, own, mutual = uplink.streams, freedom.cluster_own[:last], freedom.cluster_mutual
    for j in range(last):
        freedom.partner[j] = j if j < count else freedom.partner[j]
        freedom.common_own[j], freedom.common_mutual[j] = 0.0, 0j
    for port in range(uplink.ports):
        filters, channel = uplink.port_filter[port], uplink.port_channel[port]
        _add_products(filters, channel, 1.0, freedom, freedom.common_own[:last], freedom.common_mutual, count)
    for j in range(count):
        freedom.common_mutual[j] = freedom.common_own[j]
    for first in range(count):
        if not is_first(uplink, first):
            continue
        open_cluster(network, uplink, clusters, first, point.shared[uplink.user_of[first]])
        frame = uplink.frame_of[first]
        for j in range(last):
            own[j], mutual[j] = freedom.common_own[j] * frame, freedom.common_mutual[j] * frame
        for a in range(whiten(clusters, uplink.channel[frame], last, freedom.whitened)):
            row = freedom.whitened[a]
            _add_products(row, row, 1.0 if a < clusters.order else -1.0, freedom, own, mutual, count)
        for k in range(first, count):
            gain = 1 / (downlink.unit_cost[k] + downlink.uplink_power[k])
            for j in range(last * (uplink.fingerprint[k] == uplink.fingerprint[first])):
                leak, partners = uplink.leak[j, k], uplink.leak[freedom.partner[j], k]
                freedom.own[j, k] = max(own[j] - gain * squared(leak), 0.0)
                freedom.mutual[j, k] = (own[j] if j < count else mutual[j]) - times(leak, gain) * partners.conjugate()


@step
def antenna_freedom(uplink: Uplink, downlink: Downlink, i: int, k: int) -> float:
    """Π_ii of stream k. It is 0 for a beam that has no other antenna, but for rounding."""
    diagonal = uplink.inverse_diagonal[i, k]
    taken = squared(uplink.filters[i, k]) / (downlink.unit_cost[k] + downlink.uplink_power[k])
    return float(max(diagonal - taken, 1e-9 * diagonal))
