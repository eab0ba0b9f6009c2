"""Modulation compression: from an answer whose loads grow evenly with its rates, to one with whole orders."""

import math
from dataclasses import replace

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.model.modulation import MOST_EFFICIENCY, ORDERS, covered_parts, fitting_orders
from beamhaul.model.wire import Wire
from beamhaul.solvers.overheads import NATS_PER_BIT, nats_per_bps
from beamhaul.solvers.presolve import on_live_part
from beamhaul.solvers.scaled import Design, Outcome, Scaled, air_rates, silent_outcome
from beamhaul.solvers.search.run import polish

# The second choice of orders knows which rates the air has carried. A third gains next to nothing.
_ROUNDS = 2
# A stream that is within this part of its cap could use the next order, as if it already had half of that step.
_AT_CAP = 0.99
_STEP = (MOST_EFFICIENCY[1] - MOST_EFFICIENCY[0]) * NATS_PER_BIT


def in_whole_orders(scaled: Scaled, free: Outcome) -> Outcome:
    """Choose each stream's order, and fit the beams to the caps that these are. The prices stay those of `free`."""
    design, best, most = free.design, silent_outcome(scaled).design, 0.0
    wanted = np.minimum(air_rates(scaled, design), scaled.most_rate)
    ample = np.where(scaled.links.limited, scaled.links.capacity + _loads(scaled, design).sum(axis=(0, 1)), math.inf)
    for _ in range(_ROUNDS):
        caps = _caps(scaled, design, wanted)
        sends = caps[..., None] > 0
        design = replace(design, beams=design.beams * sends, shared=design.shared & sends, rates=None)
        allowed = scaled.allowed & sends.reshape(-1, *sends.shape[-2:]).any(axis=0)
        capped = scaled.with_capacity(2 * ample)._replace(caps=caps, allowed=allowed)
        polished = on_live_part(lambda live, designs: polish(live, designs[0]), capped, [design]).design
        for each in design, polished:
            rates = np.minimum(air_rates(scaled, each), caps)
            if (value := float((rates @ scaled.weights).mean())) > most:
                best, most = replace(each, rates=rates), value
        design, wanted = polished, rates + (rates > _AT_CAP * caps) * _STEP / 2
    return replace(free, design=best, history=[*free.history, most])


def _loads(scaled: Scaled, design: Design) -> FloatArray:
    """[stream of any subband, step, link], what each step to the next order adds. The first brings the weights."""
    wire, shared = Wire.of(scaled.upper_bounds.problem), design.shared.reshape(-1, scaled.links.stations)
    loads = scaled.links.copies(shared)[:, None] * np.diff(wire.block_bps(ORDERS))[:, None]
    loads[:, 0] += scaled.links.totals(shared * wire.beam_bps)
    return np.asarray(loads * nats_per_bps(wire, scaled.upper_bounds.strategy) / scaled.subbands)


def _caps(scaled: Scaled, design: Design, wanted: FloatArray) -> FloatArray:
    """The most rates of the orders that fit. Those that the `wanted` rates use most fully come first."""
    parts = covered_parts(wanted.ravel() / NATS_PER_BIT)
    useful = (MOST_EFFICIENCY[:-1] * NATS_PER_BIT * (1 + 1e-3) < scaled.most_rate) & (wanted.ravel() > 0)[:, None]
    weights = np.resize(scaled.weights, len(parts))[:, None]
    priority = np.where(parts > 0, 1 + np.minimum(parts, 1) * weights, np.exp(parts) * weights) * useful
    places = fitting_orders(priority, _loads(scaled, design), scaled.links.capacity)
    return np.asarray(np.minimum(MOST_EFFICIENCY[places] * NATS_PER_BIT, scaled.most_rate).reshape(wanted.shape))
