"""What does not go together: a method and what it does not model, or a goal and what it cannot promise."""

import math
from collections.abc import Iterable

from beamhaul.errors import InputError
from beamhaul.model.carriers import wire_of
from beamhaul.model.goals import MAX_MIN, Goal
from beamhaul.model.problem import Problem
from beamhaul.model.strategies import strategy_named


def check_features(method: str, problem: Problem, strategies: Iterable[str]) -> None:
    """Refuse it for that method, and name those that have it."""
    wire, mixes = wire_of(problem.carrier, problem.link), any(strategy_named(name).mixes for name in strategies)
    features = {
        "trunks": problem.n_trunks > 0,
        "subbands": problem.n_subbands > 1,
        "second stream for a user": problem.streams > 1,
        "max_spectral_efficiency": problem.max_spectral_efficiency < math.inf,
        f"hybrid on a {problem.link} link": mixes and wire.sample != wire.data,
    }
    if method == "paper" and (lacking := [name for name, used in features.items() if used]):
        sectors = " The link of a site with several sectors is a trunk, unless you give --no-merge-sites."
        raise InputError(
            f"Method 'paper' has no {' and no '.join(lacking)}. Choose method 'fast' or 'thorough'."
            + sectors * features["trunks"]
        )


def check_goal(goal: Goal, method: str, *, knows_channel: bool = True) -> None:
    """Refuse what cannot reach a goal."""
    if goal.serves_all and method == "paper":
        raise InputError(f"Method 'paper' has no goal {goal.name!r}. Choose method 'fast' or 'thorough'.")
    if goal.saves_power and not knows_channel:
        raise InputError(
            f"The goal {goal.name!r} leaves no power to spare, so beams for a partly known channel would miss the "
            f"required rates on the true one. Choose the goal {MAX_MIN.name!r}, or let the channel be known."
        )
