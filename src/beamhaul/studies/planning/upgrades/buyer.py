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
_SEARCH_RUNS, _LATER_RUNS, _STAGE_RUNS = 11, 3, 2
# Those of a strategy that starts from its parents' choices.
_CHILD_RUNS = 6
# What a strategy takes in all, with the first three runs and the confirmations.
USUAL_RUNS = 20
# Among few choices, a search can rule out all better ones. It goes on to that end for up to so many runs.
_PROOF_RUNS = 40
# Where runs are short, it takes as many as have this many slots together, up to the second number.
_SPARE_SLOTS, _MOST_RUNS = 2000, 200
_CONFIRMATIONS = 3
# The least saving that is worth a run, as a part of the cost: where a proof is in reach, and where not.
_EXACT_SAVING, _USEFUL_SAVING = 1e-5, 0.01
# The most that a failure adds to the aim, as a part of full cooperation's metric. The fit itself mends a gross one.
_MOST_MARGIN = 0.025
_OUT_OF_REACH = 100.0
# The parts of the largest sizes' cost at which a strategy that misses the target is run too.
_SKETCHED = (1 / 8, 1 / 4, 1 / 2)
# The runs that a hybrid spends on its curve, and the least lead of a parent that is worth one.
_FIGURE_RUNS, _VISIBLE = 2, 0.02


def _only(choice: Choice, links: Collection[int]) -> Choice:
    return tuple(place * (link in links) for link, place in enumerate(choice))


class Buyer:
    """choice: the answer so far, or None if the target is unreachable. order: its links, in the order of buying.

    sample: that of its confirmation, or 0 without any.
    has_searched, has_confirmed, has_chosen: how far it is, which others wait for.
    """

    def __init__(self, runs: Runs, strategy: str, target: Target, budget: float | None) -> None:
        self.runs, self.strategy, self.target, self.budget, self.options = runs, strategy, target, budget, runs.options
        self.choice: Choice | None = None
        self.order, self.sample, self.proven = list[int](), 0, False
        self.has_searched = self.has_confirmed = self.has_chosen = False
        self._has_few_choices, slots = self.options.count <= FEW_CHOICES, runs.study.n_drops * runs.study.n_slots
        self._spare_runs = min(_SPARE_SLOTS // slots, _MOST_RUNS) * self._has_few_choices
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

    def steps(self, parents: Sequence["Buyer"], others: Sequence["Buyer"]) -> Steps[None]:
        """others: all but this one."""
        yield self._requests(self.options.today, self.options.largest)
        while not all(parent.has_searched for parent in parents):
            yield []
        starts = [parent.choice for parent in parents if parent.choice is not None]
        if starts or self._is_open():
            yield self._requests(*(starts or [self.options.middle]))
        runs = self._allowed(_CHILD_RUNS if starts else _SEARCH_RUNS)
        yield from self._for_target(runs) if self.budget is None else self._for_budget(self.budget, runs)
        self.has_searched = self.has_confirmed = True
        yield from self._compare(parents, others)
        if self.budget is not None and self.choice is not None and self._has_other_drops:
            self.sample = 1
            yield [Request(self.strategy, self.choice, self.sample)]
        self.has_chosen, staged = True, None
        yield from self._sketch()
        while self.choice is not None and self.choice != staged:
            yield from self._order(staged := self.choice)
            yield self._requests(*(stages := self._stages()))
            for stage in stages if self.budget is None else ():
                yield from self._consider(stage, self.sample)
        yield from self._keep_up_with(parents)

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

    def _allowed(self, runs: int) -> int:
        return max(runs, _PROOF_RUNS * self._has_few_choices, self._spare_runs)

    def _requests(self, *choices: Choice) -> list[Request]:
        return [Request(self.strategy, choice) for choice in choices]

    def _is_open(self) -> bool:
        """Whether today's links and the largest leave anything to search for."""
        ends = self.options.today, self.options.largest
        return self.budget is not None or self.surplus_bps(ends[0], 0) < 0 <= self.surplus_bps(ends[1], 0)

    def _compare(self, parents: Sequence["Buyer"], others: Sequence["Buyer"]) -> Steps[None]:
        """A strategy must not seem worse than another only because its search went elsewhere."""
        while not (all(other.has_confirmed for other in others) and all(parent.has_chosen for parent in parents)):
            yield []
        for choice, sample in [(other.choice, other.sample) for other in others if self.choice or other in parents]:
            yield from self._consider(choice, sample)

    def _for_target(self, runs: int) -> Steps[None]:
        """A plan that falls short on other drops is sought again, for an aim that is higher by as much.

        Part of that is chance. So once a plan passes, one for the mean of what all confirmations asked is tried too.
        """
        aim_bps, asked_bps = mean(self.target_bps()), list[float]()
        for sample in range(1, _CONFIRMATIONS + 1):
            found = yield from self._cheapest(aim_bps, runs)
            if found is None or (self.choice and self.searched[found].value <= self.searched[self.choice].value):
                self.proven &= sample == 1
                return
            self.choice, self.proven, self.has_searched = found, self.proven and sample == 1, True
            if not self._has_other_drops:
                return
            self.sample, runs = sample, self._allowed(_LATER_RUNS)
            yield [Request(self.strategy, found, sample)]
            asked_bps.append(self.searched[found].value - self.surplus_bps(found, sample))
            if self.surplus_bps(found, sample) >= 0:
                yield from self._step_back(float(np.mean(asked_bps))) if sample > 1 else ()
                return
            aim_bps = min(asked_bps[-1], self.searched[self.options.largest].value * (1 - TIE))

    def _step_back(self, aim_bps: float) -> Steps[None]:
        leaner = yield from self._cheapest(max(aim_bps, mean(self.target_bps())), self._allowed(_LATER_RUNS))
        self.proven = False
        yield from self._consider(leaner, self.sample)

    def _cheapest(self, aim_bps: float, runs: int) -> Steps[Choice | None]:
        """Each run is the cheapest choice that seems to do, or if no cheaper one does, that which comes nearest."""
        margin, self.proven = 0.0, False
        for left in range(runs, -1, -1):
            short = {choice for choice, run in self.searched.items() if run.value * (1 + ROUNDING) < aim_bps}
            best = min((each for each in self.searched if each not in short), key=self.options.cost, default=None)
            if best is None or not (cost := self.options.cost(best)):
                self.proven = True
                return best
            surrogate, aim = self.surrogate(aim_bps), aim_bps / self._unit
            saving = _EXACT_SAVING if self._has_few_choices else _USEFUL_SAVING
            choice = Proposals(self.options, surrogate, aim + margin, short, cost * (1 - saving)).best()
            self.proven = choice is None and self._has_few_choices
            if choice is None or not left or choice in self.searched:
                break
            yield self._requests(choice)
            # What seems cheapest is where the surrogate errs most, so each failure in a row adds to the aim.
            lack = aim - self.searched[choice].value / self._unit
            margin = margin + min(lack / 2, _MOST_MARGIN) if lack > 0 else margin / 2
        return best

    def _for_budget(self, budget: float, runs: int) -> Steps[None]:
        """The best that it buys, and then the cheapest choice that is as good but for a part of a tie."""
        for left in range(runs, -1, -1):
            choice, best_bps = self._best_within(budget)
            if choice is None or not left or choice in self.searched:
                break
            yield self._requests(choice)
        self.choice = yield from self._cheapest(best_bps * (1 - TIE / 2), self._allowed(_LATER_RUNS))
        self.proven = choice is None and self._has_few_choices

    def _sketch(self) -> Steps[None]:
        """For the figure: what money buys where it cannot reach the target, and what twice the budget would."""
        parts = [part * self.options.cost(self.options.largest) for part in _SKETCHED if self.choice is None]
        for budget in [2 * self.budget] if self.budget else parts:
            if (choice := self._best_within(budget)[0]) is not None:
                yield self._requests(choice)

    def _keep_up_with(self, parents: Sequence["Buyer"]) -> Steps[None]:
        """For the figure: beyond the plan, a hybrid runs the choices at which a parent's curve is far above its own."""
        spent = self.budget or self.options.cost(self.choice or self.options.largest)
        for _ in range(_FIGURE_RUNS):
            own = sorted((self.options.cost(choice), run.value) for choice, run in self.searched.items())
            costs, values = np.transpose(own)
            leads = [
                (run.value - np.interp(cost, costs, np.maximum.accumulate(values)), choice)
                for parent in parents
                for choice, run in parent.searched.items()
                if (cost := self.options.cost(choice)) > spent and choice not in self.searched
            ]
            if leads and max(leads)[0] > _VISIBLE * self._unit:
                yield self._requests(max(leads)[1])

    def _best_within(self, budget: float) -> tuple[Choice | None, float]:
        """The next choice to run within it, and the best metric so far."""
        within = {choice: run.value for choice, run in self.searched.items() if self.options.cost(choice) <= budget}
        surrogate = self.surrogate(best_bps := max(within.values()))
        return Proposals(self.options, surrogate, _OUT_OF_REACH, within, budget).best(), best_bps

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
