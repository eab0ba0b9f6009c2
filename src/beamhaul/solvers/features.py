"""What does not go together: a method and what it does not model, or a goal and what it cannot promise."""

import math
from collections.abc import Iterable

from beamhaul.errors import InputError
from beamhaul.model.goals import MAX_MIN, WEIGHTED_SUM_RATE, Goal
from beamhaul.model.problem import Problem
from beamhaul.model.strategies import COMPRESSION, Strategy, strategy_named
from beamhaul.model.wire import Wire, sends_time_samples


def check_features(method: str, problem: Problem, strategies: Iterable[str], goal: Goal = WEIGHTED_SUM_RATE) -> None:
    """Refuse what the method, or the problem's link, does not have for one of these strategies; and say what has."""
    for rules in map(strategy_named, strategies):
        posed = rules.posed(problem)
        if method == "paper":
            _check_published(posed, rules)
        if rules.compresses and sends_time_samples(posed) and posed.n_subbands > 1:
            _check_time_samples(rules, goal)


def _check_published(problem: Problem, rules: Strategy) -> None:
    wire = Wire.of(problem)
    features = {
        "trunks": problem.n_trunks > 0,
        "subbands": problem.n_subbands > 1,
        "second stream for a user": problem.streams > 1,
        "max_spectral_efficiency": problem.max_spectral_efficiency < math.inf,
        f"hybrid on a {problem.link} link": rules.mixes and not math.isclose(wire.sample, wire.data),
        rules.name: rules.coded or (rules.spatial and not rules.parents),
    }
    if lacking := [name for name, used in features.items() if used]:
        sectors = " The link of a site with several sectors is a trunk, unless you give --no-merge-sites."
        raise InputError(
            f"Method 'paper' has no {' and no '.join(lacking)}. Choose method 'fast' or 'thorough'."
            + sectors * features["trunks"]
        )


def _check_time_samples(rules: Strategy, goal: Goal) -> None:
    if goal.serves_all or rules.parents or rules.fixed_codebook:
        what = f"the goal {goal.name!r} for {rules.name}" if goal.serves_all else rules.name
        raise InputError(
            f"CPRI sends time samples, whose noise covers all subbands, and only {COMPRESSION.name} for the weighted "
            f"sum rate has that. For {what}, use one subband or the link '7-2x'."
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
