"""What the goals' methods have in common: who takes part, the stages of a search, and the way back to an outcome."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from beamhaul.solvers.goals.branching import Tree
from beamhaul.solvers.goals.fixed_ports import on_fixed_ports
from beamhaul.solvers.goals.perturbations import Choices
from beamhaul.solvers.goals.proof import Relaxation
from beamhaul.solvers.goals.quantizers import concentrated, usable_stations
from beamhaul.solvers.goals.scheme import TRACE, Scheme, Setting
from beamhaul.solvers.goals.search import Search
from beamhaul.solvers.goals.trials import Evaluator, Trial
from beamhaul.solvers.goals.weighing import ROUNDS, weighed_designs
from beamhaul.solvers.scaled import Design, Outcome, Proof, Scaled, silent_outcome
from beamhaul.solvers.search.bits import with_widest_quantizers

# Of the last trial and of a bound: as near as rounding usually lets them come.
FINAL_TOLERANCE = 1e-7
# Enough to tell which of some starts is best.
_ROUGH_TOLERANCE = 3e-3
# At an effort of 1, so many branches are bounded on a network with so few serving links. With more, none would close
# the gap.
_BRANCHES, _FEW_SERVING_LINKS = 600, 16


@dataclass(frozen=True)
class GoalMethod(ABC):
    """A `Method`, but for `reach`, which each goal's file adds."""

    name: str
    seed: int
    effort: float
    builds_on: "GoalMethod | None" = None

    def optimise(self, scaled: Scaled, start: Design | None, rivals: Sequence[Design]) -> Outcome:
        return on_fixed_ports(self.reach, scaled, [start, *rivals] if start else rivals, self.seed, self.effort)

    @abstractmethod
    def reach(self, scaled: Scaled, designs: Sequence[Design]) -> Outcome:
        """Each antenna is its own port."""


class Run:
    """One problem under one strategy. Users that no scheme can reach take no part."""

    def __init__(self, scaled: Scaled, designs: Sequence[Design], seed: int, effort: float) -> None:
        self.whole, self.seed, self.effort = scaled, seed, effort
        usable = with_widest_quantizers(scaled._replace(allowed=scaled.allowed & usable_stations(scaled)))
        self.streams = np.flatnonzero(Setting(usable).reaches.any(axis=(0, 2)))
        self.serves_all = len(self.streams) == np.count_nonzero(scaled.demand)
        self.setting = Setting(usable.of_users(self.streams))
        self._designs = [design.of_users(self.streams) for design in designs if design.ports is None]

    def starts(self, search: Search) -> Iterable[Scheme]:
        """The given designs, and while the budget lasts a weighed scheme and plain ones, unless there are parents.

        Rates that are split always get the weighed one, and so does a level that is to be raised.
        """
        scaled, choices = self.setting.scaled, search.choices
        yield from map(self.setting.scheme_of, self._designs)
        has_parents = bool(self._designs) and scaled.shares and scaled.compresses
        weighs_first = choices.parts or not (has_parents or search.saves_power)
        yield from self._weighed if weighs_first else ()
        for scheme in () if has_parents else concentrated(self.setting, self.setting.plain_scheme()):
            yield scheme
            if not search.affords():
                return
        yield from self._weighed if not weighs_first and search.affords(ROUNDS) else ()

    @cached_property
    def _weighed(self) -> list[Scheme]:
        """Where there are rates or bits to share out, the fairest scheme that the weighted sum rate leads to."""
        if not ((choices := Choices.of(self.setting)).parts or choices.bits):
            return []
        evaluator, best = Evaluator(self.setting), None
        for design in weighed_designs(self.whole, self.seed, self.effort):
            scheme = self.setting.scheme_of(design.of_users(self.streams))
            trial = evaluator.fairest(scheme, best, _ROUGH_TOLERANCE, *[best.level if best else 0.0] * 2)
            best = trial or best
        return [best.scheme] if best else []

    def search(self, search: Search, starts: Iterable[Scheme]) -> None:
        """Search from the starts, bound the rank, and go on while a better scheme may exist."""
        for scheme in starts:
            if not search.is_close(search.upper_bound):
                search.offer(scheme)
        if self.serves_all and Relaxation.applies(self.setting) and not search.is_close(search.upper_bound):
            relaxation = Relaxation(self.whole.of_users(self.streams), FINAL_TOLERANCE)
            count = np.count_nonzero(self.setting.usable @ self.setting.groups.T) * search.choices.serving_links
            few = 0 < count <= _FEW_SERVING_LINKS + 2 * math.log2(search.effort)
            Tree(search, relaxation).explore(_BRANCHES * search.effort * few)
        search.perturb()

    def outcome(self, evaluator: Evaluator | None, trial: Trial | None, proof: Proof) -> Outcome:
        """For all users of the problem. Without a trial, nothing is sent."""
        silent = silent_outcome(self.whole)
        design = replace(silent.design, rates=np.zeros(silent.design.beams.shape[:-1]))
        outcome = replace(silent, design=design, prices=silent.prices + math.nan, history=[], proof=proof)
        if evaluator is None or trial is None:
            return outcome
        found = evaluator.design(trial)
        assert design.rates is not None
        design.beams[..., self.streams, :], design.shared[..., self.streams, :] = found.beams, found.shared
        design.noise[...], design.rates[..., self.streams] = found.noise, found.rates
        if design.feedback is not None:
            design.feedback[...] = found.feedback
        return replace(outcome, message="converged")


def tidied(setting: Setting, scheme: Scheme) -> Scheme:
    """Without the quantizers that have only a trace of bits."""
    parts = setting.bits_per_capacity(scheme.bits).min(axis=2)
    return replace(scheme, bits=np.where(parts > math.sqrt(TRACE), scheme.bits, 0.0))
