"""What keeps demands from being met: a bound that shows it, or else the prices of the best scheme."""

from dataclasses import replace

import numpy as np

from beamhaul.model.bounds import UpperBound, fronthaul_named
from beamhaul.solvers.goals.run import Run
from beamhaul.solvers.goals.scheme import Setting
from beamhaul.solvers.goals.search import TOLERANCE
from beamhaul.solvers.goals.trials import Evaluator, Trial
from beamhaul.solvers.scaled import Scaled

# The few that make up this part of a cost are named.
_MOST_OF = 0.6
# The fronthaul is in the way if more of it could raise the level by this part.
_TELLING = 0.05


def obstacle_of(run: Run, trial: Trial | None, bound: float) -> UpperBound:
    """`trial` has the highest level that was found, and `bound` is proven."""
    setting, scaled, plain = run.setting, run.setting.scaled, run.whole.upper_bounds.level
    if plain.level < 1:
        return plain._replace(level=bound)
    if trial is None or not run.serves_all:
        lost = np.setdiff1d(run.whole.owner[run.whole.demand > 0], scaled.owner if trial else [])
        stations = np.flatnonzero(setting.limited & run.whole.allowed[np.isin(run.whole.owner, lost)].any(axis=0))
        cause = "the fronthaul of {stations} has too few bits for the quantizers that {users} would need"
        return UpperBound(bound, cause, tuple(lost.tolist()), tuple(stations.tolist()))
    costs = np.bincount(scaled.owner, (np.where(trial.rates > 0, trial.slopes, 0.0) * trial.rates).sum(axis=0))
    if _level_without_limits(scaled, trial) < (1 + _TELLING) * trial.level:
        prices = np.bincount(scaled.station_of, trial.dual.power_price[scaled.limit_of])
        cause = "the air, where most of the cost is for {users}, and the power of {stations} runs out first"
        return UpperBound(bound, cause, _largest(costs), _largest(prices))
    room = setting.capacity - setting.bit_loads(trial.bits) * trial.scheme.whole
    room -= setting.overheads_of(trial.scheme, trial.rates)
    use = setting.loads(trial.rates, trial.scheme.shared) / np.where(room > 0, room, np.inf)
    errors = setting.by_station(trial.worth[:, trial.rates.shape[1] :].sum(axis=0))
    if errors.any() and trial.air < trial.fronthaul:
        cause = "the fronthaul of {stations} adds most quantization noise, and most of the cost is for {users}"
        return UpperBound(bound, cause, _largest(costs), _largest(errors))
    fronthaul, full = fronthaul_named(scaled.links, (setting.capacity > 0) & (use >= min(use.max(), 1.0)))
    if trial.air < trial.fronthaul:
        cause = f"{fronthaul} has no room for more data, and most of the cost is for {{users}}"
        return UpperBound(bound, cause, _largest(costs), full)
    users = np.unique(scaled.owner[trial.scheme.shared[..., list(full)].any(axis=(0, 2))])
    return UpperBound(bound, f"{fronthaul} is full with the data of {{users}}", tuple(users.tolist()), full)


def _level_without_limits(scaled: Scaled, trial: Trial) -> float:
    """What the trial's parts and combiners would reach with unlimited fronthaul."""
    free = Setting(scaled.with_capacity(np.where(scaled.links.capacity > 0, np.inf, 0.0))._replace(whole_widths=False))
    scheme = replace(free.plain_scheme(), split=trial.scheme.split, combiners=trial.scheme.combiners)
    return (Evaluator(free).fairest(scheme, None, TOLERANCE) or trial).level


def _largest(costs: np.ndarray) -> tuple[int, ...]:
    order = np.argsort(-costs, kind="stable")
    return tuple(order[: costs[order].cumsum().searchsorted(_MOST_OF * costs.sum()) + 1].tolist())
