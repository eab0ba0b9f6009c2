"""The users' long-run rates from a tally, with their errors. The equations are those of docs/fairness.md."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from beamhaul.model.arrays import BoolArray, FloatArray
from beamhaul.studies.fairness.batches import FEWEST_BATCHES, Measures, replicated_errors
from beamhaul.studies.fairness.probe import ignores_weights
from beamhaul.studies.fairness.settling import Settling
from beamhaul.studies.fairness.tally import LATE, Tally

# With fewer slots the rates would rest on the first guess, even where each slot serves everybody.
FEWEST_SLOTS = 16
# A weight has settled if the user lately got this part of its due, and a Newton step would change it by at most this.
_LEAST_SERVICE, _MOST_CORRECTION = 0.1, 0.2
# The level of all rates comes from all users, so none counts as settled if more than this share have not.
_MOST_UNSETTLED = 0.1
# The jitter of the weights costs the delivered rates between none and half of the duality gap. This is the middle.
_GAP_SHARE = 0.25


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
        return Basis.WEIGHTS if self._steady[settling.within_reach].mean() >= 1 - _MOST_UNSETTLED else Basis.UNSETTLED

    @cached_property
    def settled(self) -> BoolArray | bool:
        """[user], whose rate is read from its weight."""
        return self.basis is Basis.WEIGHTS and self._steady

    @property
    def within_reach(self) -> BoolArray | bool:
        """[user], who has been served or may yet be, where the rates rest on the weights."""
        return self.basis is Basis.WEIGHTS and self._settling.within_reach

    @cached_property
    def rate_bps(self) -> FloatArray | float:
        """[user]"""
        return self._rates(self.tally.sums) if self.basis is Basis.WEIGHTS else self.tally.delivered_bps

    @cached_property
    def error_bps(self) -> FloatArray | float:
        """[replicate, user]; NaN where the slots do not tell how far `rate_bps` is from the long run."""
        if self.basis is Basis.WEIGHTS:
            bias = _GAP_SHARE * abs(np.log(self._levels(self.tally.sums)[1])) * self.rate_bps * self._steady
            return replicated_errors(self._rates, self.tally.batches, bias)
        sampled = self.independent or (self.tally.settling is not None and self.basis is not Basis.UNSETTLED)
        if sampled and len(self.tally.batches) >= FEWEST_BATCHES:
            return replicated_errors(_delivered, self.tally.batches)
        return np.nan

    def error_of_mean(self, name: str) -> FloatArray | float:
        """[replicate], the same for the plain mean of a number that the batches hold."""
        if self.independent and len(self.tally.batches) >= FEWEST_BATCHES:
            return replicated_errors(lambda sums: np.asarray(sums[name] / sums["slots"]), self.tally.batches)
        return np.nan

    def mean(self, name: str, count: str = "slots") -> FloatArray | float:
        """Any measure over its count, from the same slots as the rates; NaN where the count is 0."""
        prefix = LATE if self.basis is Basis.WEIGHTS else ""
        counted = self.tally[prefix + count]
        return self.tally[prefix + name] / np.where(np.asarray(counted) > 0, counted, np.nan)

    @property
    def _settling(self) -> Settling:
        assert self.tally.settling is not None
        return self.tally.settling

    @cached_property
    def _steady(self) -> BoolArray:
        service = self._service(self.tally.sums)
        near = np.abs(service - 1) <= _MOST_CORRECTION * self._settling.stiffness
        return self._settling.within_reach & (service >= _LEAST_SERVICE) & near

    def _rates(self, sums: Measures) -> FloatArray:
        """Equations 6 and 7, and never more than the best slot gave a user, or gave all users together."""
        correction = (self._service(sums) - 1) / self._settling.stiffness * self._steady
        level, gap = self._levels(sums)
        rates = np.exp(_late(sums, "log_rate") + correction - self._over_users(correction))
        rates = np.minimum(rates * level * gap ** (_GAP_SHARE * self.fades), self.tally["max_rate_bps"])
        rates *= min(self.tally["max_sum_rate_bps"] / rates[self._steady].sum(), 1.0)
        return np.where(self._steady, rates, _delivered(sums))

    def _service(self, sums: Measures) -> FloatArray:
        """[user], the mean service, against that of all users."""
        service = _late(sums, "service")
        return service / (self._over_users(service) or 1.0)

    def _levels(self, sums: Measures) -> tuple[float, float]:
        """The service that the mean weights would count, and the duality gap: how many times that the slots counted."""
        level = self._over_users(_late(sums, "rate_bps") / np.exp(_late(sums, "log_rate")))
        return level, self._over_users(_late(sums, "service")) / level if level else 1.0

    def _over_users(self, values: FloatArray) -> float:
        return float(np.average(values, weights=self._settling.priority * self._settling.within_reach))


# For a curve, a capacity and a drop, by their indices: what its slots gave.
Runs = dict[tuple[int, int, int], LongRun]


def _late(sums: Measures, name: str) -> FloatArray:
    return np.asarray(sums[LATE + name] / sums[LATE + "slots"])


def _delivered(sums: Measures) -> FloatArray:
    return np.asarray(sums["rate_bps"] / sums["slots"])
