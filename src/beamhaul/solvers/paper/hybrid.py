"""Algorithm 3: the hybrid, in which each beam is the sum of a shared and a compressed one.

The paper states it for single antennas. Here each antenna has its own noise q and tangent γ, and each serving link
one β. A station without a fronthaul limit shares everything.
"""

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.solvers.paper import codebooks, data_sharing
from beamhaul.solvers.paper.repair import repair
from beamhaul.solvers.paper.stopping import ending, has_settled
from beamhaul.solvers.paper.wmmse import Wmmse
from beamhaul.solvers.scaled import Design, Outcome, Scaled
from beamhaul.solvers.settings import PaperSettings

# Reweighting moves power from shared beams to compressed ones, and hardly ever back. So at first the compressed
# signal and its noise have only this fraction of an antenna's power, and this fraction of its fronthaul.
_FIRST_COMPRESSED_POWER = 0.01
_FIRST_COMPRESSED_FRONTHAUL = 0.5
# An antenna that the start leaves unused needs some noise all the same, or its γ would be infinite.
_LEAST_FIRST_POWER = 1e-6


def initialise(scaled: Scaled, start: str | Design) -> Wmmse:
    wmmse = data_sharing.initialise(scaled, start)
    continuous = scaled.with_capacity(_FIRST_COMPRESSED_FRONTHAUL * scaled.capacity)
    continuous = continuous._replace(
        whole_widths=False, overheads=scaled.overheads._replace(port=0 * scaled.overheads.port)
    )
    ratio = codebooks.station_noise_ratio(continuous)[scaled.station_of[wmmse.antennas]]
    compressed = _FIRST_COMPRESSED_POWER / (1 + ratio) * wmmse.limited[wmmse.station_of]
    wmmse.shared_part[:] = 1 - np.sqrt(compressed)
    wmmse.point.noise[:] = ratio * compressed * np.maximum(wmmse.power().sum(axis=0), _LEAST_FIRST_POWER)
    return wmmse


def mix(scaled: Scaled, start: str | Design, settings: PaperSettings) -> Outcome:
    wmmse = initialise(scaled, start)
    wmmse.update_receivers()
    outer_history, settled = wmmse.history[:], False
    while not (settled or wmmse.stuck) and len(outer_history) <= settings.max_iterations:
        data_sharing.reweight(wmmse, shared_power(wmmse), settings.tau)
        _inner_loop(wmmse, settings)
        outer_history.append(wmmse.history[-1])
        settled = has_settled(outer_history, settings.tolerance)
    converged, message = ending(wmmse, settled, len(outer_history) - 1)

    # By Proposition 1 a serving link is shared or compressed, never both: it goes to the larger of its two parts.
    mostly_shared = wmmse.by_station(shared_power(wmmse)) > wmmse.by_station(compressed_power(wmmse))
    return repair(wmmse, mostly_shared, settings, converged, message)


def _inner_loop(wmmse: Wmmse, settings: PaperSettings) -> None:
    for _ in range(settings.max_inner_iterations):
        update_tangents(wmmse)
        wmmse.update_beams()
        split_beams(wmmse)
        wmmse.update_receivers()
        if wmmse.stuck or has_settled(wmmse.history, settings.inner_tolerance, window=1):
            break


def shared_power(wmmse: Wmmse) -> FloatArray:
    return wmmse.power() * wmmse.shared_part**2


def compressed_power(wmmse: Wmmse) -> FloatArray:
    return wmmse.power() * (1 - wmmse.shared_part) ** 2


def update_tangents(wmmse: Wmmse) -> None:
    """γ = 1 / (Γq Σ_k |w^c|² + q), where the bound on the logarithm is tight."""
    level = wmmse.scaled.quantizer_gap * compressed_power(wmmse).sum(axis=0) + wmmse.point.noise
    np.divide(1.0, level, out=wmmse.limits.tangent, where=wmmse.limited[wmmse.station_of])


def split_beams(wmmse: Wmmse) -> None:
    """The subproblem's split, which takes the least fronthaul: w^d = w · γ Γq / (β R̂ + γ Γq)."""
    compress_cost = wmmse.limits.tangent * wmmse.scaled.quantizer_gap
    np.divide(compress_cost, wmmse.limits.share_cost + compress_cost, out=wmmse.shared_part, where=compress_cost > 0)
