"""The beams of a dual point, and what each sender's beam costs."""

import math

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.solvers.algebra import PLAIN, TRANSPOSED, multiply, squared, times
from beamhaul.solvers.clusters import factorise, forget, hashed, solve
from beamhaul.solvers.compiled import kernel, step
from beamhaul.solvers.goals.system import OFF, QUANTIZED, System

# The least part of a stream's cost with its own power that is left without it. Less is rounding.
_LEAST_PART = 1e-15


@step
def _fingerprint(system: System, f: int, a: int) -> int:
    """It is the same for senders that have the same B."""
    loading, key = system.loading[f, a], hashed(0, f)
    for i in range(len(loading)):
        if loading[i] < math.inf:
            key = hashed(hashed(key, i), int(np.float64(loading[i]).view(np.int64)))
    return key


@step
def open_cluster(system: System, f: int, a: int) -> int:
    """Factorise a sender's B (3) on the antennas that it reaches. Returns their number."""
    clusters, loading, order = system.clusters, system.loading[f, a], 0
    for i in range(len(loading)):
        if loading[i] < math.inf:
            clusters.antennas[order], clusters.spread[order] = i, 1 / math.sqrt(system.antenna_price[f, i] + loading[i])
            order += 1
    clusters.order = order
    factorise(clusters, system.sources[f], system.sources.shape[2], _fingerprint(system, f, a))
    return order


@step
def own_channel(system: System, f: int, a: int, i: int) -> complex:
    """From an antenna to a sender's own listener, which for an error is its antenna."""
    streams = system.channel.shape[1]
    return complex(system.channel[f, a, i] if a < streams else (i == a - streams) + 0j)


@step
def _filter(system: System, f: int, a: int) -> float:
    """Put g B⁻¹ in the clusters' `solution`, for the channel g of a sender's own listener. Returns g B⁻¹ gᴴ."""
    clusters, gain = system.clusters, 0.0
    for row in range(open_cluster(system, f, a)):
        clusters.solution[row] = own_channel(system, f, a, clusters.antennas[row])
    solve(clusters)
    for row in range(clusters.order):
        gain += (own_channel(system, f, a, clusters.antennas[row]) * clusters.solution[row].conjugate()).real
    return gain


@step
def _load(system: System, f: int) -> None:
    """The two parts of M, and the loadings (3)."""
    streams, antennas = system.unknown_gain.shape
    power, price, diagonal = system.uplink_power[f], system.antenna_price[f], system.diagonal[f]
    for i in range(antennas):
        diagonal[i], price[i] = 0.0, system.cost[i] + system.power_price[system.limit_of[i]]
    for k in range(streams):
        amplitude = math.sqrt(power[k])
        for i in range(antennas):
            system.sources[f, i, k] = source = times(system.channel[f, k, i], amplitude)
            diagonal[i] += squared(source)
            price[i] += power[k] * system.unknown_gain[k, i]
    for i in range(antennas):
        diagonal[i] += price[i]
    for a in range(len(power)):
        for i in range(antennas):
            route = system.route[f, a, i]
            system.loading[f, a, i] = math.inf if route == OFF else power[streams + i] if route == QUANTIZED else 0.0


@step
def _couple(system: System, f: int) -> None:
    """X and π (2)."""
    streams, antennas = system.unknown_gain.shape
    beams, heard, channel, senders = system.beams[f], system.heard[f], system.channel[f], system.beams.shape[1]
    multiply(heard, beams, PLAIN, channel, TRANSPOSED, streams, antennas, streams)
    for a in range(senders):
        coupling, priced = system.coupling[f, a], 0.0
        for b in range(senders):
            coupling[b] = 0.0
        for k in range(streams * (a >= streams)):
            heard[a, k] = 0
        for i in range(antennas):
            sent = squared(beams[a, i])
            if sent > 0:
                priced += sent * (system.cost[i] + system.power_price[system.limit_of[i]])
                if system.route[f, a, i] == QUANTIZED:
                    coupling[streams + i] = sent
                for k in range(streams * (a >= streams)):  # An error is on few antennas.
                    heard[a, k] += beams[a, i] * channel[k, i]
                for k in range(streams * system.partial_csi):
                    coupling[k] += system.unknown_gain[k, i] * sent
        for k in range(streams):
            coupling[k] += squared(heard[a, k]) * (k != a)
        system.priced[f, a] = priced


@step
def steer(system: System) -> None:
    """Give each sender the beam (4)."""
    clusters = system.clusters
    forget(clusters)
    for place in range(len(system.known_keys)):
        system.known_keys[place] = -1
    for f in range(len(system.beams)):
        _load(system, f)
        for a in range(system.beams.shape[1]):
            beam, gain = system.beams[f, a], _filter(system, f, a)
            for i in range(len(beam)):
                beam[i] = 0
            for row in range(clusters.order):
                beam[clusters.antennas[row]] = times(clusters.solution[row].conjugate(), 1 / gain)
        _couple(system, f)


@kernel
def inverse_costs(system: System, out: FloatArray) -> None:
    """1 / J (4) of each stream, [subband, stream], with whatever `loading` now holds. It is 0 without a channel."""
    for f in range(len(out)):
        for k in range(out.shape[1]):
            key = hashed(_fingerprint(system, f, k), k)
            place = key & (len(system.known_keys) - 1)
            if system.known_keys[place] != key:  # A move changes the loadings of only some streams.
                system.known_keys[place], system.known_gains[place] = key, _filter(system, f, k)
            gain = system.known_gains[place]
            out[f, k] = gain / max(1 - gain * system.uplink_power[f, k], _LEAST_PART)
