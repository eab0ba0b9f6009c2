"""What a problem may have that the published algorithms do not model."""

import math
from collections.abc import Iterable

from beamhaul.errors import InputError
from beamhaul.model.carriers import wire_of
from beamhaul.model.problem import Problem
from beamhaul.model.strategies import strategy_named


def check_features(method: str, problem: Problem, strategies: Iterable[str]) -> None:
    """Refuse it for that method, and name those that have it."""
    wire, mixes = wire_of(problem.carrier, problem.link), any(strategy_named(name).mixes for name in strategies)
    features = {
        "subbands": problem.n_subbands > 1,
        "second stream for a user": problem.streams > 1,
        "max_spectral_efficiency": problem.max_spectral_efficiency < math.inf,
        f"hybrid on a {problem.link} link": mixes and wire.sample != wire.data,
    }
    if method == "paper" and (lacking := [name for name, used in features.items() if used]):
        raise InputError(f"Method 'paper' has no {' and no '.join(lacking)}. Choose method 'fast' or 'thorough'.")
