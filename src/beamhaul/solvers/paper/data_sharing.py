"""Algorithm 1: data-sharing, with the count of a station's users replaced by a reweighted ℓ1 norm."""

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.solvers.paper.repair import repair
from beamhaul.solvers.paper.starts import first_beams
from beamhaul.solvers.paper.stopping import ending, has_settled
from beamhaul.solvers.paper.wmmse import Wmmse
from beamhaul.solvers.scaled import Design, Outcome, Scaled
from beamhaul.solvers.settings import PaperSettings


def initialise(scaled: Scaled, start: str | Design) -> Wmmse:
    silence = np.zeros(len(scaled.station_of))
    return Wmmse(scaled, first_beams(scaled, start, np.ones(len(scaled.capacity)), silence), silence)


def share_data(scaled: Scaled, start: str | Design, settings: PaperSettings) -> Outcome:
    wmmse = initialise(scaled, start)
    wmmse.update_receivers()
    settled = False
    while not (settled or wmmse.stuck) and len(wmmse.history) <= settings.max_iterations:
        reweight(wmmse, wmmse.power(), settings.tau)
        wmmse.update_beams()
        wmmse.update_receivers()
        settled = has_settled(wmmse.history, settings.tolerance)
    converged, message = ending(wmmse, settled, len(wmmse.history) - 1)

    serves_all = np.ones((len(wmmse.users), len(wmmse.stations)), bool)
    return repair(wmmse, serves_all, settings, converged, message)


def reweight(wmmse: Wmmse, shared_power: FloatArray, tau: float) -> None:
    """β = 1 / (‖w‖² + τ) and R̂ = R, which enter the subproblem as their product. A beam's weights add to R̂."""
    loads = wmmse.audience.rates[:, None] + wmmse.scaled.overheads.stream[wmmse.stations]
    cost = loads * wmmse.limited / (wmmse.by_station(shared_power) + tau)
    share_cost = wmmse.limits.share_cost
    np.copyto(share_cost, cost.take(wmmse.station_of, axis=1), where=share_cost < np.inf)
