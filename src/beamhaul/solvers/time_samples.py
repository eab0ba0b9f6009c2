"""Compression of time samples on a band with subbands: an antenna has one quantizer for all, and its noise is white."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.solvers.presolve import on_live_part
from beamhaul.solvers.scaled import Design, Optimiser, Outcome, Scaled, silent_outcome


def with_white_noise(optimise: Optimiser, scaled: Scaled, designs: Sequence[Design]) -> Outcome:
    """Each subband is a flat problem. The strongest chooses the antennas and their bits for all.

    The others see only those antennas. Each antenna's noise is then spread evenly, and all is scaled to fit the power.
    """
    if not scaled.time_samples or scaled.subbands == 1:
        return optimise(scaled, designs)

    def flat(place: int) -> Scaled:
        return scaled.of_subband(place)._replace(subbands=1)

    lead, whole = (
        int(np.linalg.norm(scaled.channel.reshape(scaled.subbands, -1), axis=1).argmax()),
        silent_outcome(scaled),
    )
    first = on_live_part(optimise, flat(lead), [design.of_subband(lead) for design in designs])
    signal = _signal(first.design.beams)
    if not (used := signal > 0).any():
        return whole
    beams, values, converged = whole.design.beams, [first.history[-1]], first.converged
    beams[lead] = first.design.beams
    for place in (place for place in range(scaled.subbands) if place != lead):
        found = on_live_part(optimise, flat(place).of_antennas(used), [])
        beams[place][:, used], converged = found.design.beams, converged and found.converged
        values.append(found.history[-1])
    mean = _signal(beams).mean(axis=0)
    noise = first.design.noise * mean / np.where(used, signal, 1.0)
    excess = max(np.bincount(scaled.limit_of, mean + noise).max() * (1 + 1e-12), 1.0)
    design = replace(whole.design, beams=beams / np.sqrt(excess), noise=np.tile(noise / excess, (len(beams), 1)))
    return replace(first, design=design, history=[float(np.mean(values))], converged=converged)


def _signal(beams: np.ndarray) -> FloatArray:
    return np.asarray((np.abs(beams) ** 2).sum(axis=-2))
