"""The next choice to run: by the surrogate the cheapest that reaches an aim, or else that which comes nearest."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.studies.planning.upgrades.options import Choice, Options
from beamhaul.studies.planning.upgrades.surrogate import Surrogate

# Up to so many choices, all are looked at.
FEW_CHOICES = 5000
# An exchange is any subset of so many of the most promising steps up, and as many down.
_CORE = 6
# The choices of the descent from which exchanges start.
_STARTS = 3


class Proposals:
    """Left out are the choices that cost over `most_cost`, and those that offer no more than one of `ruled_out`.

    Arrays of choices are [choice, link].
    """

    def __init__(
        self, options: Options, surrogate: Surrogate, aim: float, ruled_out: Iterable[Choice], most_cost: float
    ) -> None:
        self._options, self._surrogate, self._aim, self._most_cost = options, surrogate, aim, most_cost
        self._ruled_out = [options.topology(choice).essential().capacity for choice in ruled_out]
        self._top = np.array([len(each) - 1 for each in options.of_link])

    def best(self) -> Choice | None:
        """None if all that were looked at are left out."""
        if self._options.count <= FEW_CHOICES:
            choices = np.array(list(itertools.product(*map(range, self._top + 1))))
        else:
            choices = np.array([self._exchanged(each) for each in self._ranked(np.array([*self._descent()]))[:_STARTS]])
        best = self._ranked(choices)[:1]
        return None if self._faults(best).any() else self._options.lean(tuple(best[0].tolist()))

    def _faults(self, choices: IntArray) -> FloatArray:
        """[2, choice]: whether it is ruled out, and by how much it costs too much."""
        capacities, ruled_out = self._options.capacities(choices), np.zeros(len(choices), bool)
        for known in self._ruled_out:
            ruled_out |= (capacities <= known).all(axis=1)
        return np.array([ruled_out, np.maximum(self._options.costs(choices) - self._most_cost, 0)])

    def _ranked(self, choices: IntArray) -> IntArray:
        """Of two that seem to fall as short, the dearer rules out more if it does."""
        values, costs = self._values(choices), self._options.costs(choices)
        lack = np.maximum(self._aim - values, 0)
        return choices[np.lexsort((-values, np.where(lack > 0, -costs, costs), lack, *self._faults(choices)))]

    def _values(self, choices: IntArray) -> FloatArray:
        return self._surrogate.values(self._options.capacities(choices)).round(12)

    def _descent(self) -> Iterator[IntArray]:
        """From the largest sizes to today's, each time by the step that loses least for what it saves."""
        yield (choice := self._top)
        while choice.any():
            yield (choice := self._steps_down(choice)[0])

    def _steps_down(self, choice: IntArray) -> IntArray:
        """One link to any smaller size, and the others to the least that carry what is left. The best come first."""
        links, places = np.nonzero(np.arange(self._top.max()) < choice[:, None])
        steps = np.where(np.arange(len(choice)) == links[:, None], places[:, None], choice)
        values, loads = self._surrogate.shared_out(self._options.capacities(steps))
        steps = np.minimum(steps, self._options.carrying(loads))
        return self._by_ratio(choice, steps, values)

    def _steps_up(self, choice: IntArray) -> IntArray:
        steps = choice + np.eye(len(choice), dtype=np.int64)[choice < self._top]
        return self._by_ratio(choice, steps, self._values(steps))[::-1]

    def _by_ratio(self, choice: IntArray, steps: IntArray, values: FloatArray) -> IntArray:
        """Rising in the change of the value for that of the cost."""
        changes = np.abs(self._options.costs(steps) - self._options.cost(choice))
        ratios = np.abs(values.round(12) - self._values(choice[None])) / (changes + 1e-100)
        return steps[np.argsort(ratios, kind="stable")]

    def _exchanged(self, choice: IntArray) -> IntArray:
        while True:
            down, up = self._steps_down(choice), self._steps_up(choice)
            core = np.vstack([down[:_CORE], up[:_CORE]]) - choice
            subsets = np.array(list(itertools.product((0, 1), repeat=len(core))))
            best: IntArray = self._ranked(np.vstack([(choice + subsets @ core).clip(0, self._top), down, up]))[0]
            if (best == choice).all():
                return best
            choice = best
