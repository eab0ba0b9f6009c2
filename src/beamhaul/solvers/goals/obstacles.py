"""What keeps demands from being met: a bound that shows it, or else the prices of the best scheme."""

import numpy as np

from beamhaul.model.ceilings import Ceiling
from beamhaul.solvers.goals.run import Run
from beamhaul.solvers.goals.trials import Trial

# The few that make up this part of a cost are named.
_MOST_OF = 0.6
# Quantizers are in the way if their errors are worth this part of all signals.
_TELLING = 0.05


def obstacle_of(run: Run, trial: Trial | None, bound: float) -> Ceiling:
    """`trial` has the highest level that was found, and `bound` is proven."""
    setting, scaled, plain = run.setting, run.setting.scaled, run.whole.ceilings.level
    if plain.level < 1:
        return plain._replace(level=bound)
    if trial is None or not run.serves_all:
        lost = np.setdiff1d(run.whole.owner[run.whole.demand > 0], scaled.owner if trial else [])
        stations = np.flatnonzero(setting.limited & run.whole.allowed[np.isin(run.whole.owner, lost)].any(axis=0))
        cause = "the fronthaul of {stations} has too few bits for the quantizers that {users} would need"
        return Ceiling(bound, cause, tuple(lost.tolist()), tuple(stations.tolist()))
    streams = trial.rates.shape[1]
    room = scaled.capacity - setting.by_station(trial.bits.mean(axis=0)) * scaled.sample_cost * trial.scheme.whole
    full = setting.limited & (setting.loads(trial.rates, trial.scheme.shared) > room)
    if trial.air >= trial.links and full.any():
        users = np.unique(scaled.owner[trial.scheme.shared[..., full].any(axis=(0, 2))])
        cause = "the fronthaul of {stations} is full with the data of {users}"
        return Ceiling(bound, cause, tuple(users.tolist()), tuple(np.flatnonzero(full).tolist()))
    costs = np.bincount(scaled.owner, (np.where(trial.rates > 0, trial.slopes, 0.0) * trial.rates).sum(axis=0))
    errors = setting.by_station(trial.worth[:, streams:].sum(axis=0))
    if errors.sum() > _TELLING * trial.worth[:, :streams].sum():
        cause = "the rates of {users} cost most, and the fronthaul of {stations} adds most quantization noise"
        return Ceiling(bound, cause, _largest(costs), _largest(errors))
    prices = np.bincount(scaled.station_of, trial.dual.power_price[scaled.limit_of])
    cause = "the rates of {users} cost most, and "
    if full.any():
        cause += "the fronthaul of {stations} has no room for more of their data"
        return Ceiling(bound, cause, _largest(costs), tuple(np.flatnonzero(full).tolist()))
    return Ceiling(bound, cause + "the power of {stations} is used up", _largest(costs), _largest(prices))


def _largest(costs: np.ndarray) -> tuple[int, ...]:
    order = np.argsort(-costs, kind="stable")
    return tuple(order[: costs[order].cumsum().searchsorted(_MOST_OF * costs.sum()) + 1].tolist())
