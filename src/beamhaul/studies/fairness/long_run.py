"""The users' long-run rates from a tally, with their errors: read from the weights, or else plain means."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from beamhaul.model.arrays import BoolArray, FloatArray
from beamhaul.studies.fairness.batches import FEWEST_BATCHES, delivered, replicated_errors
from beamhaul.studies.fairness.probe import ignores_weights
from beamhaul.studies.fairness.reading import Reading
from beamhaul.studies.fairness.tally import LATE, Tally

# With fewer slots the rates would rest on the first guess, even where each slot serves everybody.
FEWEST_SLOTS = 16
# The level of all rates comes from all users, so none counts as settled if those who have not hold more priority.
_MOST_UNSETTLED = 0.1


class Basis(Enum):
    """What the rates rest on."""

    WEIGHTS = auto()
    """The settled weights, for all but a few users."""
    MEAN = auto()
    """The plain mean, since no scheduler looked for the weights."""
    IGNORED = auto()
    """The plain mean, since the strategy does not follow the weights."""
    UNSETTLED = auto()
    """The plain mean, since the weights have not settled."""


@dataclass(frozen=True, eq=False)
class LongRun:
    """fades: the channel changes from slot to slot. independent: without a scheduler, the slots are a random sample."""

    tally: Tally
    fades: bool = True
    independent: bool = False

    @cached_property
    def basis(self) -> Basis:
        settling = self.tally.settling
        if settling is None or settling.slots == 0 or np.count_nonzero(settling.priority) == 1:
            return Basis.MEAN
        if ignores_weights(self.tally):
            return Basis.IGNORED
        if settling.slots < FEWEST_SLOTS or not settling.within_reach.any():
            return Basis.UNSETTLED
        if np.count_nonzero(settling.within_reach) == 1:
            return Basis.MEAN
        steady = np.average(self._reading.steady, weights=settling.priority * settling.within_reach)
        return Basis.WEIGHTS if steady >= 1 - _MOST_UNSETTLED else Basis.UNSETTLED

    @cached_property
    def settled(self) -> BoolArray | bool:
        """[user], whose rate is read from its weight."""
        return self.basis is Basis.WEIGHTS and self._reading.readable

    @property
    def within_reach(self) -> BoolArray | bool:
        """[user], who has been served or may yet be, where the rates rest on the weights."""
        return self.basis is Basis.WEIGHTS and self._reading.settling.within_reach

    @property
    def is_settling(self) -> bool:
        """Whether some weight has yet to find its place, so that more slots are called for."""
        if self.basis is Basis.WEIGHTS:
            return bool((self.within_reach & ~self._reading.steady).any())
        return self.basis is Basis.UNSETTLED

    @cached_property
    def rate_bps(self) -> FloatArray | float:
        """[user]"""
        return self._reading.rate_bps if self.basis is Basis.WEIGHTS else self.tally.delivered_bps

    @cached_property
    def error_bps(self) -> FloatArray | float:
        """[replicate, user]; NaN where the slots do not tell how far `rate_bps` is from the long run."""
        if self.basis is Basis.WEIGHTS:
            return self._reading.error_bps
        sampled = self.independent or (self.tally.settling is not None and self.basis is not Basis.UNSETTLED)
        if sampled and len(self.tally.batches) >= FEWEST_BATCHES:
            return replicated_errors(delivered, self.tally.batches)
        return np.nan

    def error_of_mean(self, name: str) -> FloatArray | float:
        """[replicate], the same for the plain mean of a number that the batches hold."""
        if self.independent and len(self.tally.batches) >= FEWEST_BATCHES:
            return replicated_errors(lambda sums: np.asarray(sums[name] / sums["slots"]), self.tally.batches)
        return np.nan

    def error_of_ratio(self, name: str, count: str) -> FloatArray | float:
        """[replicate], of a `mean` that only some slots measure; 0 where they are too few to tell."""
        name, count = self._prefix + name, self._prefix + count
        if sum(np.any(batch.get(count, 0.0)) for batch in self.tally.batches) < 2:
            return 0.0
        return replicated_errors(lambda sums: np.asarray(sums[name] / sums[count]), self.tally.batches)

    def mean(self, name: str, count: str = "slots") -> FloatArray | float:
        """Any measure over its count, from the same slots as the rates; NaN where the count is 0."""
        counted = self.tally[self._prefix + count]
        return self.tally[self._prefix + name] / np.where(np.asarray(counted) > 0, counted, np.nan)

    @property
    def _prefix(self) -> str:
        return LATE if self.basis is Basis.WEIGHTS else ""

    @cached_property
    def _reading(self) -> Reading:
        assert self.tally.settling is not None
        return Reading(self.tally, self.tally.settling, self.fades)


# For a curve, a capacity and a drop, by their indices: what its slots gave.
Runs = dict[tuple[int, int, int], LongRun]
