"""From what a solver found for a goal to the answer that claims it, or to the words that say why there is none."""

import math
from collections.abc import Callable
from dataclasses import fields

import numpy as np

from beamhaul.errors import InfeasibleError, warn
from beamhaul.model.axes import shaped
from beamhaul.model.bounds import UpperBound, UpperBounds
from beamhaul.model.goals import ROUNDING, Goal, level
from beamhaul.model.problem import offered_widths
from beamhaul.model.solution import Solution, Status, same_transmission
from beamhaul.model.strategies import strategy_named
from beamhaul.solvers.scaled import ProvenStatus
from beamhaul.wording import numbered


def answer_of(found: Solution, goal: Goal) -> Solution:
    if not isinstance(found.status, ProvenStatus):
        return found
    problem, rates, (bound, obstacle) = found.problem, found.stream_rate_bps, found.status.proof
    if (required := goal.required_bps) is not None:
        if level(found.rate_bps, required) < 1 - ROUNDING:
            assert obstacle is not None
            raise _shortfall(found, required, obstacle)
        # Exactly what is required, and with several streams a little more than their sum can lose to rounding.
        rates = rates.reshape(problem.n_subbands, problem.n_users, -1)
        rates = rates / np.where(found.rate_bps > 0, found.rate_bps, 1.0)[:, None] * required[:, None]
        rates = shaped(problem, "stream_rate_bps", rates * (1 + ROUNDING * (rates.size > problem.n_users)))
    elif lost := _out_of_reach(found):
        warn(
            f"Nothing reaches {numbered('user', lost)} with {found.strategy}, so the guaranteed rate is 0. The others "
            "are served as fairly as they can be. Give a weight of 0 to leave a user out."
        )
    return same_transmission(
        found,
        problem,
        stream_rate_bps=rates,
        status=Status(**{field.name: getattr(found.status, field.name) for field in fields(Status)}),
        goal=goal.name,
        required_bps=required,
        bound=bound,
    )


def warn_of_narrow_fronthaul(found: Solution) -> bool:
    """Say so if fronthaul links have no room for any mantissa width, or for a beam's weights. True if any is so."""
    upper_bounds = UpperBounds(found.problem, strategy_named(found.strategy))
    if narrow := tuple(np.flatnonzero(upper_bounds.narrow_fronthaul).tolist()):
        has_narrower = upper_bounds.strategy.only_compresses and offered_widths(found.problem)[:1] > (1,)
        warn(
            f"No {upper_bounds.narrowest_signal} fits on the fronthaul of {numbered('station', narrow)}: "
            f"{upper_bounds.narrowest_need}. "
            f"Raise the capacity{', or offer a narrower width' * has_narrower}."
        )
    return bool(narrow)


def _out_of_reach(found: Solution) -> tuple[int, ...]:
    """The users that have a weight and no rate, but for those that `warn_of_narrow_fronthaul` accounts for."""
    unserved = (found.rate_bps == 0) & (found.problem.weights > 0)
    return tuple(np.flatnonzero(unserved & ~UpperBounds(found.problem, strategy_named(found.strategy)).cut_off))


def passes_bound(rival: Solution, found: Solution, goal: Goal) -> bool:
    """Such a start is no answer to the problem as posed: it uses the check's slack, or a barred serving link."""
    if not isinstance(found.status, ProvenStatus):
        return False
    if goal.required_bps is not None and level(rival.rate_bps, goal.required_bps) < 1 - ROUNDING:
        return False
    value = goal.value(rival.problem, rival.rate_bps, float(rival.station_power_w.sum()))
    return goal.gap(value, found.status.proof.bound) < 0


def _shortfall(found: Solution, required_bps: np.ndarray, obstacle: UpperBound) -> InfeasibleError:
    share, bound = level(found.rate_bps, required_bps), obstacle.level
    cause = obstacle.cause.format(
        users=numbered("user", obstacle.users), stations=numbered("station", obstacle.stations)
    )
    if bound < 1:
        verdict = f"The required rates cannot be met with {found.strategy}, and this is proven."
        reach = f"{_percent(share, math.floor)} of each can be met, and no more than {_percent(bound, math.ceil)}."
        remedy = "Lower the rates, or give more of what is short."
    else:
        verdict = f"No way to meet the required rates with {found.strategy} was found, but none is ruled out."
        reach = f"{_percent(share, math.floor)} of each can be met."
        remedy = "Lower the rates, give more of what is short, or try " + (
            "another seed." if found.status.method == "thorough" else "method 'thorough'."
        )
    if share == 0 and (others := required_bps * (found.rate_bps > 0)).any():
        reach = f"The other users can get {_percent(min(level(found.rate_bps, others), 1), math.floor)} of theirs."
    message = f"{verdict} {reach} In the way: {cause}. {remedy}"
    return InfeasibleError(message, share, bound, obstacle.users, obstacle.stations)


def _percent(share: float, rounded: Callable[[float], int]) -> str:
    """To three digits or as many as tell it from 100 %, and rounded to the safe side."""
    if share in (0, 1):
        return f"{100 * share:g} %"
    scale = 10 ** max(2 - math.floor(math.log10(share)), 1 - math.floor(math.log10(abs(1 - share))))
    return f"{100 * rounded(share * scale) / scale:.12g} %"
