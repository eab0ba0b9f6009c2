"""Algorithm 2: compression with adaptive codebooks. With unlimited fronthaul it is full, or no, cooperation.

The noise is at its lower bound, q = κ Σ_k |w_k|², so the power limit leaves 1 / (1 + κ) for the signal.
"""

import numpy as np

from beamhaul.solvers.paper import codebooks
from beamhaul.solvers.paper.starts import first_beams
from beamhaul.solvers.paper.stopping import ending, has_settled
from beamhaul.solvers.paper.wmmse import FINEST, Wmmse
from beamhaul.solvers.scaled import Design, Outcome, Scaled
from beamhaul.solvers.settings import PaperSettings

# The objective cannot fall but through the error of a subproblem. This much of it is within the finest accuracy.
_NO_FALL = 10 * FINEST
# Where the best beams are not unique, as for one user with several antennas, rounding alone can cost this much.
_ROUNDING_FALL = 1e-3


def initialise(scaled: Scaled, start: str | Design) -> Wmmse:
    ratio = codebooks.station_noise_ratio(scaled)
    scaled = scaled._replace(allowed=scaled.allowed & np.isfinite(ratio))
    ratio = np.where(scaled.allowed.any(axis=0), ratio, 0.0)
    budget = 1 / (1 + ratio)
    full_noise = (ratio * budget)[scaled.station_of] / np.bincount(scaled.limit_of)[scaled.limit_of]
    beams = first_beams(scaled, start, budget, full_noise)
    noise = ratio[scaled.station_of] * (np.abs(beams) ** 2).sum(axis=0)
    return Wmmse(scaled, beams, noise, power_budget=budget, noise_ratio=ratio)


def ascend(wmmse: Wmmse, settings: PaperSettings) -> tuple[bool, str]:
    """The loop of Algorithm 2. Returns whether it converged, and a message."""
    wmmse.update_receivers()
    settled = at_the_top = False
    while not (settled or wmmse.stuck) and len(wmmse.history) <= settings.max_iterations:
        wmmse.update_beams()
        wmmse.update_receivers()
        at_the_top = _fall(wmmse.history) > _NO_FALL and not _repeat_exactly(wmmse)
        settled = not wmmse.stuck and (at_the_top or has_settled(wmmse.history, settings.tolerance))
    return ending(wmmse, settled, len(wmmse.history) - 1, at_the_top=at_the_top)


def _fall(history: list[float]) -> float:
    return 1 - history[-1] / history[-2]


def _repeat_exactly(wmmse: Wmmse) -> bool:
    """Solve the last subproblem again at the finest accuracy. If the objective still falls, undo it and say False."""
    wmmse.take_back()
    wmmse.update_beams(FINEST)
    wmmse.update_receivers()
    fall = _fall(wmmse.history)
    if fall > _NO_FALL:
        wmmse.take_back()
        wmmse.stuck |= fall > _ROUNDING_FALL
    return fall <= _NO_FALL


def compress(scaled: Scaled, start: str | Design, settings: PaperSettings) -> Outcome:
    wmmse = initialise(scaled, start)
    converged, message = ascend(wmmse, settings)

    ratio, signal = wmmse.limits.noise_ratio, wmmse.power().sum(axis=0)
    wmmse.point.noise[:] = ratio * signal
    power_price = wmmse.point.multipliers[wmmse.limits.row_of] / (1 + ratio)
    prices = codebooks.prices(wmmse, ratio, signal, power_price)
    return Outcome(wmmse.design(), prices, wmmse.history, converged, message)
