"""The long-run rates that settled weights stand for, and their errors: equations 6 to 9 of docs/fairness.md."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamhaul.model.arrays import BoolArray, FloatArray
from beamhaul.studies.fairness.batches import STUDENT_FACTOR, Measures, delivered, replicated_errors
from beamhaul.studies.fairness.settling import PATIENCE, Settling
from beamhaul.studies.fairness.tally import LATE, Tally

# A weight has settled if the user lately got this part of its due, and a Newton step would change it by at most this.
_LEAST_SERVICE, _MOST_CORRECTION = 0.1, 0.2
# Under fading, finite differences give slopes of 5 to 15 for most users. The least errors are from a low one.
_MOST_SLOPE, _CAUTIOUS_SLOPE = 12.0, 7.0
# The jitter of the weights costs the delivered rates about this share of the duality gap, give or take the second.
_GAP_SHARE, _GAP_UNCERTAINTY = 0.3, 0.25
# Slots that count in proportion to their number are worth this share of as many that count alike.
_LATE_WORTH = 0.75


@dataclass(frozen=True, eq=False)
class Reading:
    """fades: the channel changes from slot to slot. All arrays are [user], or [replicate, user]."""

    tally: Tally
    settling: Settling
    fades: bool

    @cached_property
    def steady(self) -> BoolArray:
        """Whose weight has found its place."""
        service = self._service(self.tally.sums)
        near = np.abs(service - 1) <= _MOST_CORRECTION * self.settling.usual_wait
        return self.settling.within_reach & (service >= _LEAST_SERVICE) & near

    @cached_property
    def readable(self) -> BoolArray:
        """Those, and users whose turns are so rare that the run may well have held none."""
        not_yet_due = self.settling.slots < PATIENCE * self.settling.usual_wait
        return self.steady | (self.settling.within_reach & not_yet_due & self.fades)

    @cached_property
    def rate_bps(self) -> FloatArray:
        rates, read = self._first_rates.copy(), self.readable
        if self.fades:
            rates[read] = _with_true_spread(rates[read], self._relative_errors[:, read])
        return self._possible(rates)

    @cached_property
    def error_bps(self) -> FloatArray:
        bias = _GAP_UNCERTAINTY * abs(np.log(self._levels(self.tally.sums)[1])) * self.readable / STUDENT_FACTOR
        return self._within_sums(self.rate_bps * (1 + self._relative_errors - bias)) - self.rate_bps

    @cached_property
    def _first_rates(self) -> FloatArray:
        return self._rates(self.tally.sums)

    @cached_property
    def _relative_errors(self) -> FloatArray:
        """The jackknife's. It has little to go by in a few turns, so none is under what their count alone implies."""
        errors = replicated_errors(self._rates, self.tally.batches) / np.where(self._first_rates, self._first_rates, 1)
        if not self.fades:
            return np.asarray(errors)
        least = np.sqrt((self.settling.usual_wait - 1) / (_LATE_WORTH * self.settling.slots))
        least /= np.minimum(self._slope, _CAUTIOUS_SLOPE)
        scatter = np.sqrt((errors**2).mean(axis=0))
        raised = errors * np.maximum(least * self.readable / np.where(scatter > 0, scatter, np.inf), 1)
        return np.asarray(raised - self._over_users(raised - errors) * self.readable)

    @cached_property
    def _slope(self) -> FloatArray:
        """By how much a user's mean service rises with the logarithm of its weight.

        A user who waits v slots is served on fades above log v, and more weight lowers that bar by 1 / elasticity.
        """
        wait, elasticity = self.settling.usual_wait, self.settling.elasticity
        if not self.fades:
            return wait
        by_peaks = np.log(wait) / np.maximum(elasticity, np.finfo(float).eps)
        return np.clip(by_peaks, 1, np.minimum(wait, _MOST_SLOPE))

    def _rates(self, sums: Measures) -> FloatArray:
        log_rate, correction = _late(sums, "log_rate"), (self._service(sums) - 1) / self._slope
        if self.fades:
            correction += self._for_jitter(sums)
        correction *= self.readable
        level, gap = self._levels(sums)
        rates = np.exp(log_rate + correction - self._over_users(correction)) * level * gap ** (_GAP_SHARE * self.fades)
        return self._possible(np.where(self.readable, rates, delivered(sums)))

    def _for_jitter(self, sums: Measures) -> FloatArray:
        """Service is convex in the weight, so a steady weight would lie halfway to the mean of those at its turns."""
        service = _late(sums, "service")
        covariance = _late(sums, "served_log_rate") - service * _late(sums, "log_rate")
        return np.asarray(covariance / (2 * np.maximum(service, 0.5)))

    def _possible(self, rates: FloatArray) -> FloatArray:
        """No user who was served gets more than its best slot gave."""
        best = np.asarray(self.tally["max_rate_bps"])
        return self._within_sums(np.where(best > 0, np.minimum(rates, best), rates))

    def _within_sums(self, rates: FloatArray) -> FloatArray:
        """The rates that are read, scaled so that all together lie between the worst slot's sum and the best one's."""
        total, read = rates.sum(axis=-1, keepdims=True), (rates * self.readable).sum(axis=-1, keepdims=True)
        excess = total - np.clip(total, self.tally["min_sum_rate_bps"], self.tally["max_sum_rate_bps"])
        return np.asarray(rates * (1 - self.readable * excess / np.where(read > 0, read, np.inf)))

    def _service(self, sums: Measures) -> FloatArray:
        """The mean service, against that of all users."""
        service = _late(sums, "service")
        return np.asarray(service / (self._over_users(service).item() or 1.0))

    def _levels(self, sums: Measures) -> tuple[float, float]:
        """The service that the mean weights would count, and the duality gap: how many times that the slots counted."""
        level = self._over_users(_late(sums, "rate_bps") / np.exp(_late(sums, "log_rate"))).item()
        return level, self._over_users(_late(sums, "service")).item() / level if level else 1.0

    def _over_users(self, values: FloatArray) -> FloatArray:
        weights = self.settling.priority * self.settling.within_reach
        return np.asarray(values @ weights / weights.sum())[..., None]


def _with_true_spread(rates: FloatArray, relative_errors: FloatArray) -> FloatArray:
    """Errors spread the rates, and so lower the low percentiles. More of them show by how much, rank by rank.

    The shift is between errors of one variance and of two. One from none would deepen every chance gap between ranks.
    """
    order, logs = np.argsort(rates, kind="stable"), np.log(rates)
    both_ways = np.concatenate([relative_errors, -relative_errors])
    once, twice = (np.sort(logs + np.sqrt(variances) * both_ways, axis=1).mean(axis=0) for variances in (1, 2))
    sharp = np.empty_like(rates)
    sharp[order] = np.exp(np.sort(logs[order] + once - twice))
    return np.asarray(sharp * rates.sum() / sharp.sum())


def _late(sums: Measures, name: str) -> FloatArray:
    return np.asarray(sums[LATE + name] / sums[LATE + "slots"])
