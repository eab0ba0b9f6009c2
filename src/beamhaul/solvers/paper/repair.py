"""From the end of Algorithm 1 or 3, which meets only an approximation of the fronthaul limit, to a feasible design."""

import numpy as np

from beamhaul.model.arrays import BoolArray, FloatArray
from beamhaul.model.fronthaul import best_rates_bps
from beamhaul.model.quantizers import bits_needed, noise_ratio
from beamhaul.solvers.overheads import NATS_PER_BIT
from beamhaul.solvers.paper.codebooks import MOST_BITS
from beamhaul.solvers.paper.wmmse import Wmmse
from beamhaul.solvers.scaled import Design, Outcome, Scaled
from beamhaul.solvers.search.bits import bits_within, port_loads
from beamhaul.solvers.search.run import polish
from beamhaul.solvers.settings import PaperSettings

# A signal with fewer bits than this is far below its own quantization noise.
_LEAST_BITS = 1e-9
# The polish is no strict ascent, so its start may be kept. Its prices count if it reaches this fraction of it.
_NEARBY = 0.98
# An overload of this fraction is too small to decide between two designs.
_NO_OVERLOAD = 5e-5


def repair(wmmse: Wmmse, shared: BoolArray, settings: PaperSettings, converged: bool, message: str) -> Outcome:
    """Share these serving links, [user, station] of the iterate, but for faint ones, compress the others, and polish.

    The overload is the worst station's, with each shared link counted at the full rate that the algorithm ended on.
    """
    scaled, capacity = wmmse.scaled, wmmse.scaled.capacity[wmmse.stations]
    compressed = ~shared[:, wmmse.station_of]
    shared = _cut_faint_serving_links(wmmse, shared, settings.tau)
    signal = (wmmse.power() * compressed).sum(axis=0)
    bits = np.minimum(bits_needed(signal, wmmse.point.noise, scaled.quantizer_gap), MOST_BITS)
    overhead = scaled.overheads.port[wmmse.stations][wmmse.station_of]
    loads = NATS_PER_BIT * bits + overhead * (bits > 0)
    overload = float(
        ((wmmse.audience.rates @ shared + _weights(wmmse, shared) + wmmse.by_station(loads)) / capacity).max()
    )

    shared = _cut_to_fit_weights(wmmse, shared)
    room = np.maximum(capacity - _weights(wmmse, shared), np.finfo(float).tiny)
    loads /= np.maximum(wmmse.by_station(loads) / room, 1.0)[wmmse.station_of]
    _quantize(wmmse, compressed, signal, bits_within(scaled, loads, overhead) / NATS_PER_BIT)
    cut = wmmse.design(shared)
    unknown_prices = np.full(len(scaled.capacity), np.nan)
    if not settings.polish:
        return Outcome(cut, unknown_prices, [*wmmse.history, _delivered(scaled, cut)], converged, message, overload)
    polished = polish(scaled, cut)
    after = _delivered(scaled, polished.design)
    before = _delivered(scaled, cut, to_beat=after)
    prices = polished.prices if after >= _NEARBY * before else unknown_prices
    best, value = (polished.design, after) if after >= before else (cut, before)
    return Outcome(best, prices, [*wmmse.history, value], converged, message, overload)


def _delivered(scaled: Scaled, design: Design, to_beat: float = 0.0) -> float:
    """The weighted sum of the best rates that both the SINR and the fronthaul carry.

    The linear program is slow, and is spared where the sum without it is next to exact, or is below `to_beat` anyway.
    """
    if not design.beams.any():
        return 0.0
    wmmse = Wmmse(scaled, design.beams, design.noise)
    wmmse.update_receivers()
    shared, capacity = design.shared[wmmse.users][:, wmmse.stations], scaled.capacity[wmmse.stations]
    signal = (wmmse.power() * ~shared[:, wmmse.station_of]).sum(axis=0)
    bits = np.minimum(bits_needed(signal, wmmse.point.noise, scaled.quantizer_gap), MOST_BITS)
    nats = np.zeros(len(scaled.station_of))
    nats[wmmse.antennas] = NATS_PER_BIT * bits
    held = wmmse.by_station(port_loads(scaled, nats)[wmmse.antennas]) + _weights(wmmse, shared)
    room, weights = np.maximum(capacity - held, 0.0), wmmse.audience.weights
    rates = wmmse.audience.rates
    if wmmse.history[-1] < to_beat or (rates @ shared <= room * (1 + _NO_OVERLOAD)).all():
        return wmmse.history[-1]
    return float(weights @ best_rates_bps(weights, rates, shared.T.astype(float), room))


def _cut_faint_serving_links(wmmse: Wmmse, shared: BoolArray, tau: float) -> BoolArray:
    """The norm counts a serving link of power τ as a half. Those below go, unless free or a user's strongest."""
    power = wmmse.by_station(wmmse.power())
    kept: BoolArray = (power > 0) & ((power > tau) | ~wmmse.limited | (power == power.max(axis=1, keepdims=True)))
    wmmse.point.beams[(shared & ~kept)[:, wmmse.station_of]] = 0
    return shared & kept


def _weights(wmmse: Wmmse, shared: BoolArray) -> FloatArray:
    """[station], the load of the beam weights of these serving links."""
    return np.asarray(shared.sum(axis=0) * wmmse.scaled.overheads.stream[wmmse.stations])


def _cut_to_fit_weights(wmmse: Wmmse, shared: BoolArray) -> BoolArray:
    """A station keeps as many of its strongest serving links as it has room for the weights of."""
    places = np.argsort(np.argsort(-wmmse.by_station(wmmse.power()) * shared, axis=0, kind="stable"), axis=0)
    kept = (places + 1) * wmmse.scaled.overheads.stream[wmmse.stations] < wmmse.scaled.capacity[wmmse.stations]
    wmmse.point.beams[(shared & ~kept)[:, wmmse.station_of]] = 0
    return np.asarray(shared & kept)


def _quantize(wmmse: Wmmse, compressed: BoolArray, signal: FloatArray, bits: FloatArray) -> None:
    """Set the noise of so many bits on each antenna, and shrink the whole until it fits the power limits."""
    beams, noise = wmmse.point.beams, wmmse.point.noise
    sends = bits > _LEAST_BITS
    beams[compressed & ~sends] = 0
    noise[:] = sends * signal * noise_ratio(np.where(sends, bits, 1.0), wmmse.scaled.quantizer_gap)
    sent = np.bincount(wmmse.limits.row_of[: len(noise)], wmmse.power().sum(axis=0) + noise)
    excess = max(float(sent.max()), 1.0)
    beams /= np.sqrt(excess)
    noise /= excess
