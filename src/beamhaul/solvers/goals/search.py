"""A local search over schemes, for any goal: moves that are kept if their trial gains, and perturbations."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from itertools import product

import numpy as np

from beamhaul.model.arrays import BoolArray, IntArray
from beamhaul.solvers.goals.amounts import Amounts
from beamhaul.solvers.goals.combiners import with_combiners_turned
from beamhaul.solvers.goals.perturbations import Choices, perturbed
from beamhaul.solvers.goals.prices import DualPoint
from beamhaul.solvers.goals.proof import Relaxation
from beamhaul.solvers.goals.quantizers import with_codebooks_switched, with_greedy_order, with_whole_widths
from beamhaul.solvers.goals.scheme import Scheme
from beamhaul.solvers.goals.serving_links import Neighbourhood
from beamhaul.solvers.goals.trials import Evaluator, Trial

# A move must gain this part, and an answer this near its bound is left alone. Trials are ten times as exact.
LEAST_GAIN = 2e-4
TOLERANCE = LEAST_GAIN / 10
# A step by degrees is tried so often, each time shorter; a choice of serving links, each time for fewer links.
_STRIDES, _TRIES = 5, 3
_LONGER, _SHORTER, _LONGEST = 2.0, 0.25, 64.0
# At an effort of 1: the most trials of a local search, and the perturbations in a row that may fail.
_LOCAL_TRIALS, _FAILED_PERTURBATIONS = 200, 12
# Further starts and perturbations end after about so many multiplications. A trial counts for its matrices, and this
# much more for Python's part.
_WORK, _TRIAL_OVERHEAD = 2e7, 3e4


class Search(ABC):
    """It keeps the best trial, and the `upper_bound` that is proven on any trial's rank. `budget` is in trials."""

    saves_power = False

    def __init__(self, evaluator: Evaluator, random: np.random.Generator, effort: float) -> None:
        self.evaluator, self.setting, self.random, self.effort = evaluator, evaluator.setting, random, effort
        self.choices = Choices.of(evaluator.setting)
        self.best: Trial | None = None
        self.upper_bound = math.inf
        subbands, senders, antennas = evaluator.system.beams.shape
        self.budget = effort * _WORK / (subbands * senders * antennas**2 + _TRIAL_OVERHEAD)
        self._strides: dict[Hashable, float] = {}

    def affords(self, trials: int = 0) -> bool:
        """Whether it may make a further start that first takes so many trials. Without any scheme, it must."""
        return self.best is None or self.evaluator.trials + trials <= self.budget

    @abstractmethod
    def tried(self, scheme: Scheme, near: Trial | None) -> Trial | None:
        """None if the scheme is of no use."""

    @abstractmethod
    def gaining(self, scheme: Scheme, trial: Trial) -> Trial | None:
        """The scheme's trial, if it is better than this one by `LEAST_GAIN`."""

    @abstractmethod
    def rank(self, trial: Trial | None) -> float:
        """More is better."""

    @abstractmethod
    def level_of(self, rank: float) -> float:
        """What the fronthaul of a scheme of this rank carries."""

    @abstractmethod
    def aim(self, trial: Trial) -> float:
        """The level for which moves from this trial choose serving links."""

    @abstractmethod
    def relaxed_rank(self, relaxation: Relaxation, shared: BoolArray, free: BoolArray, near: DualPoint | None) -> float:
        """The relaxation's bound. It need not be lower than the best rank so far."""

    def ascend(self, trial: Trial, *, after_perturbation: bool = False) -> Trial:
        """Make each kind of move in turn, until none gains."""
        moves, idle, last = list(self._moves(trial.scheme)), 0, self.evaluator.trials + _LOCAL_TRIALS * self.effort**0.5
        while idle < len(moves) and self.evaluator.trials < last:
            better = moves[0](trial)
            trial, idle, moves = better or trial, 0 if better else idle + 1, [*moves[1:], moves[0]]
        return trial

    def is_close(self, upper_bound: float) -> bool:
        """Whether nothing under this upper bound could be worth finding."""
        best = self.rank(self.best)
        return upper_bound <= (best + LEAST_GAIN * abs(best) if self.best else best)

    def offer(self, scheme: Scheme, *, after_perturbation: bool = False) -> None:
        """Search from a scheme, and keep the result if it is the best. Whole widths follow a search with any bits."""
        trial = self.tried(scheme, self.best if after_perturbation else None)
        trial = trial and self.ascend(trial, after_perturbation=after_perturbation)
        if trial and self.setting.scaled.whole_widths and not scheme.whole:
            trial = self.tried(with_whole_widths(self.setting, trial.scheme, trial.bits), trial)
            trial = trial and self.ascend(trial)
        if self.rank(trial) > self.rank(self.best):
            self.best = trial

    def perturb(self) -> None:
        """Go on from perturbations of the best scheme, while they pay and the budget lasts."""
        failures = 0
        while failures < _FAILED_PERTURBATIONS * self.effort and self.affords():
            if not (self.best and any(self.choices)) or self.is_close(self.upper_bound):
                return
            before = self.rank(self.best)
            self.offer(
                perturbed(self.evaluator, self.best, self.level_of(before), self.random), after_perturbation=True
            )
            failures = 0 if self.rank(self.best) > before + LEAST_GAIN * abs(before) else failures + 1

    def neighbourhood(self, trial: Trial, level: float) -> Neighbourhood:
        return Neighbourhood(self.evaluator, trial, level, self.random)

    def _moves(self, scheme: Scheme) -> Iterator[Callable[[Trial], Trial | None]]:
        setting, evaluator, choices = self.setting, self.evaluator, self.choices
        kinds = [(choices.parts, False), (False, choices.bits)] if scheme.whole else [(choices.parts, choices.bits)]
        for heed_all, kind in product((True, False)[setting.scaled.subbands == 1 :], filter(any, kinds)):
            yield partial(self._by_amounts, *kind, heed_all)
        for name, follow in (("combiners", False), ("combiners and beams", True)) if choices.combiners else ():
            yield partial(self._by_degrees, name, partial(with_combiners_turned, setting, beams_follow=follow))
        if choices.order:
            yield lambda at: self._move(with_greedy_order(evaluator, at), at)
        if choices.codebooks:
            yield partial(self._by_links, np.flatnonzero(setting.limited), partial(with_codebooks_switched, evaluator))
        if choices.serving_links:
            yield partial(
                self._by_links, setting.choosers, lambda at, links: self.neighbourhood(at, self.aim(at)).revised(links)
            )
        if choices.serving_links and (scheme.whole or not setting.scaled.compresses):
            yield lambda at: self._move(self.neighbourhood(at, self.aim(at)).exchanged(), at)

    def _move(self, scheme: Scheme | None, trial: Trial) -> Trial | None:
        if scheme and scheme.whole and scheme.bits is not trial.scheme.bits:
            scheme = with_whole_widths(self.setting, scheme, scheme.bits)
        return None if scheme is None or scheme.equals(trial.scheme) else self.gaining(scheme, trial)

    def _by_amounts(self, rates: bool, bits: bool, heed_all: bool, trial: Trial) -> Trial | None:
        moved = partial(Amounts(self.setting, trial, heed_all=heed_all).moved, self.aim(trial), rates=rates, bits=bits)
        return self._by_degrees((rates, heed_all), lambda _, stride: moved(stride), trial)

    def _by_degrees(self, name: Hashable, shifted: Callable[[Trial, float], Scheme], trial: Trial) -> Trial | None:
        """Each kind of step remembers its length. After a failure it starts anew, or goes on to shorter ones."""
        stride = first = self._strides.get(name, 1.0)
        for _ in range(_STRIDES):
            if better := self._move(shifted(trial, stride), trial):
                self._strides[name] = min(stride * _LONGER, _LONGEST)
                return better
            stride *= _SHORTER
        self._strides[name] = stride if first == 1 else 1.0
        return None

    def _by_links(
        self, links: IntArray, revised: Callable[[Trial, IntArray], Scheme | None], trial: Trial
    ) -> Trial | None:
        for tries in range(min(_TRIES, len(links))):
            some = self.random.permutation(links)[: math.ceil(len(links) / 3**tries)]
            if better := self._move(revised(trial, some), trial):
                return better
        return None
