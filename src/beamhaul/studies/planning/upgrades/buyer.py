"""The search of one strategy for the links to buy.

Its steps are generators that yield the runs which they need next, so that all strategies advance side by side. Each
step follows from the runs before it, so a search that was interrupted retraces its steps from the checkpoints.
"""

import math
from collections.abc import Collection, Generator, Sequence
from typing import TypeVar

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.studies.planning.target import Target
from beamhaul.studies.planning.trials import ROUNDING, mean
from beamhaul.studies.planning.upgrades.options import Choice
from beamhaul.studies.planning.upgrades.proposals import FEW_CHOICES, Proposals
from beamhaul.studies.planning.upgrades.runs import Request, Run, Runs
from beamhaul.studies.planning.upgrades.surrogate import Surrogate
from beamhaul.studies.results.summary import TIE, metric_versions

_Result = TypeVar("_Result")
Steps = Generator[list[Request], None, _Result]

# The runs of a search; of each later one, for a higher aim or a lower cost; and of the parts of a bill.
_SEARCH_RUNS, _LATER_RUNS, _STAGE_RUNS = 9, 2, 2
# What a strategy takes in all, with today's links, the largest and a confirmation.
USUAL_RUNS = _SEARCH_RUNS + _STAGE_RUNS + 5
# Among few choices, a search can rule out all better ones. It goes on to that end for up to so many slots and runs.
_PROOF_SLOTS, _PROOF_RUNS = 2000, 200
_CONFIRMATIONS = 3
# The least saving that is worth a run, as a part of the cost: where a proof is in reach, and where not.
_EXACT_SAVING, _USEFUL_SAVING = 1e-5, 0.01
# Without a proof in reach, a choice that seems to miss by this part of full cooperation's metric is not worth a run.
_HOPELESS = 0.02
_OUT_OF_REACH = 100.0
# The parts of the largest sizes' cost at which a strategy that misses the target is run too.
_SKETCHED = (1 / 8, 1 / 4, 1 / 2)


def _only(choice: Choice, links: Collection[int]) -> Choice:
    return tuple(place * (link in links) for link, place in enumerate(choice))


class Buyer:
    """choice: the answer so far, or None if the target is unreachable. order: its links, in the order of buying.

    sample: that of its confirmation, or 0 without any.
    """

    def __init__(self, runs: Runs, strategy: str, target: Target, budget: float | None) -> None:
        self.runs, self.strategy, self.target, self.budget, self.options = runs, strategy, target, budget, runs.options
        self.choice: Choice | None = None
        self.order, self.sample, self.proven, self.has_chosen = list[int](), 0, False, False
        slots = runs.study.n_drops * runs.study.n_slots
        self._spare_runs = min(_PROOF_SLOTS // slots, _PROOF_RUNS) * (self.options.count <= FEW_CHOICES)
        self._unit = runs.reference().value or 1.0

    @property
    def searched(self) -> dict[Choice, Run]:
        return self.runs.searched(self.strategy)

    def target_bps(self, sample: int = 0) -> FloatArray:
        """[version, drop]"""
        reference = self.runs.reference(sample).versions
        return self.target.rates_bps(reference) if self.budget is None else reference * math.nan

    def surplus_bps(self, choice: Choice, sample: int) -> float:
        return self.runs[Request(self.strategy, choice, sample)].value * (1 + ROUNDING) - mean(self.target_bps(sample))

    def steps(self, parents: Sequence["Buyer"]) -> Steps[None]:
        yield self._requests(self.options.today, self.options.largest)
        yield from self._for_target() if self.budget is None else self._for_budget(self.budget)
        while not all(parent.has_chosen for parent in parents):
            yield []
        for parent in parents:  # A strategy must not seem worse than a parent only because its search went elsewhere.
            yield from self._consider(parent.choice, parent.sample)
        if self.budget is not None and self.choice is not None and self._has_other_drops:
            self.sample = 1
            yield [Request(self.strategy, self.choice, self.sample)]
        self.has_chosen, staged = True, None
        if self.choice is None:
            yield from self._sketch()
        while self.choice is not None and self.choice != staged:
            yield from self._order(staged := self.choice)
            yield self._requests(*(stages := self._stages()))
            for stage in stages if self.budget is None else ():
                yield from self._consider(stage, self.sample)

    def stage(self, count: int) -> Choice:
        """With only the first so many purchases."""
        assert self.choice is not None
        return _only(self.choice, self.order[:count])

    def surrogate(self, aim_bps: float) -> Surrogate:
        reference = self.runs.reference().results
        weighted = "weighted_sum_rate_bps" if reference.attrs["weights"] == "fixed" else "sum_rate_bps"
        per_price = 1 / (mean(metric_versions(reference)[weighted][:, 0, 0]) or 1.0)
        return Surrogate.fitted(self.options, self.searched, self._unit, per_price, aim_bps / self._unit)

    @property
    def _has_other_drops(self) -> bool:
        return self.runs.study.network.given_slots is None

    def _requests(self, *choices: Choice) -> list[Request]:
        return [Request(self.strategy, choice) for choice in choices]

    def _for_target(self) -> Steps[None]:
        """A plan that falls short on other drops is sought again, for an aim that is higher by as much."""
        aim_bps, runs = mean(self.target_bps()), _SEARCH_RUNS
        for sample in range(1, _CONFIRMATIONS + 1):
            if (found := (yield from self._cheapest(aim_bps, runs))) is None:
                return
            self.choice, self.proven = found, self.proven and sample == 1
            if not self._has_other_drops:
                return
            self.sample, runs = sample, _LATER_RUNS
            yield [Request(self.strategy, found, sample)]
            if (surplus_bps := self.surplus_bps(found, sample)) >= 0:
                return
            aim_bps = self.searched[found].value - surplus_bps

    def _cheapest(self, aim_bps: float, runs: int) -> Steps[Choice | None]:
        """Each run is the cheapest choice that seems to do, or if no cheaper one does, that which comes nearest."""
        runs, margin, self.proven = max(runs, self._spare_runs), 0.0, False
        for left in range(runs, -1, -1):
            short = {choice for choice, run in self.searched.items() if run.value * (1 + ROUNDING) < aim_bps}
            best = min((each for each in self.searched if each not in short), key=self.options.cost, default=None)
            if best is None or not (cost := self.options.cost(best)):
                self.proven = True
                return best
            surrogate, aim = self.surrogate(aim_bps), aim_bps / self._unit
            saving = _EXACT_SAVING if self.options.count <= FEW_CHOICES else _USEFUL_SAVING
            choice = Proposals(self.options, surrogate, aim + margin, short, cost * (1 - saving)).best()
            self.proven = choice is None and saving == _EXACT_SAVING
            if choice is None or not left or self._is_hopeless(surrogate, choice, aim):
                break
            yield self._requests(choice)
            # What seems cheapest is where the surrogate errs most, so each failure in a row adds to the aim.
            lack = aim - self.searched[choice].value / self._unit
            margin = margin + lack / 2 if lack > 0 else margin / 2
        return best

    def _for_budget(self, budget: float) -> Steps[None]:
        """The best that it buys, and then the cheapest choice that is as good but for a part of a tie."""
        for left in range(max(_SEARCH_RUNS - _LATER_RUNS, self._spare_runs), -1, -1):
            choice, surrogate, best_bps = self._best_within(budget)
            if choice is None or not left or self._is_hopeless(surrogate, choice, best_bps / self._unit):
                break
            yield self._requests(choice)
        self.choice = yield from self._cheapest(best_bps * (1 - TIE / 2), _LATER_RUNS)
        self.proven = choice is None and self.options.count <= FEW_CHOICES

    def _sketch(self) -> Steps[None]:
        """What money buys where it cannot reach the target, for the figure."""
        for part in _SKETCHED:
            budget = part * self.options.cost(self.options.largest)
            if (choice := self._best_within(budget)[0]) is not None:
                yield self._requests(choice)

    def _best_within(self, budget: float) -> tuple[Choice | None, Surrogate, float]:
        """The next choice to run, the surrogate that proposes it, and the best metric so far."""
        within = {choice: run.value for choice, run in self.searched.items() if self.options.cost(choice) <= budget}
        surrogate = self.surrogate(best_bps := max(within.values()))
        return Proposals(self.options, surrogate, _OUT_OF_REACH, within, budget).best(), surrogate, best_bps

    def _is_hopeless(self, surrogate: Surrogate, choice: Choice, aim: float) -> bool:
        value = surrogate.values(self.options.capacities(choice)[None])[0]
        return bool(self._spare_runs <= _SEARCH_RUNS and value < aim - _HOPELESS) or choice in self.searched

    def _consider(self, choice: Choice | None, sample: int) -> Steps[None]:
        """Take this choice if it is better, and no less confirmed."""
        cost = math.inf if self.choice is None else self.options.cost(self.choice)
        if choice is None or (self.budget is None and self.options.cost(choice) >= cost):
            return
        yield self._requests(choice)
        if self.budget is not None:
            self.choice = max(self.choice or choice, choice, key=lambda each: self.searched[each].value)
        elif self.surplus_bps(choice, 0) >= 0:
            yield [Request(self.strategy, choice, sample)]
            was_confirmed = self.choice is not None and self.surplus_bps(self.choice, self.sample) >= 0
            if self.surplus_bps(choice, sample) >= 0 or not was_confirmed:
                self.choice, self.sample = choice, sample

    def _order(self, choice: Choice) -> Steps[None]:
        """Next comes what brings most for its cost: a link, alone or after the trunks that it is behind."""
        surrogate, links = self.surrogate(self.searched[choice].value), self.options.links.each
        left = sorted(np.flatnonzero(choice).tolist(), key=lambda link: -len(links[link].stations))
        self.order, can_run = [], len(left) * (len(left) + 1) <= self._spare_runs
        while left:
            ways = ([each for each in left if set(links[each].stations) >= set(links[link].stations)] for link in left)
            bundles = [[], *ways, *([link] for link in left)]
            stages = [_only(choice, [*self.order, *bundle]) for bundle in bundles]
            if can_run:
                yield self._requests(*stages)
                values = np.array([self.searched[stage].value for stage in stages]) / self._unit
            else:
                values = surrogate.values(self.options.capacities(np.array(stages)))
            costs = self.options.costs(np.array(stages))
            worth = (values[1:] - values[0]).round(9) / (costs[1:] - costs[0] + 1e-100)
            self.order += bundles[1 + int(worth.argmax())]
            left = [link for link in left if link not in self.order]

    def _stages(self) -> list[Choice]:
        """Those that are run: all if runs are cheap, or else a few, evenly spread."""
        counts = np.linspace(0, len(self.order), min(max(_STAGE_RUNS, self._spare_runs) + 1, len(self.order)) + 1)
        return [self.stage(round(count)) for count in counts[1:-1]]
