"""The three ways in which a study sets the weights of a slot, behind one interface."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.model.csi import measured_gain
from beamhaul.model.problem import NO_LIMITS, capacity_fields
from beamhaul.model.solution import Solution
from beamhaul.network.base import Network
from beamhaul.network.drop import Drop
from beamhaul.studies.fairness import FIXED, FROM_COLD, from_cold
from beamhaul.studies.fairness.batches import Measures
from beamhaul.studies.fairness.first_guess import first_guess
from beamhaul.studies.fairness.long_run import LongRun
from beamhaul.studies.fairness.probe import follows_tilt, probe_is_due
from beamhaul.studies.fairness.settling import Settling
from beamhaul.studies.fairness.tally import Tally, late

# The rates that a user's own strategy would deliver in the same slot with other weights; None for a built-in one.
Again = Callable[[FloatArray], FloatArray] | None


class Rule:
    """A rule keeps all that it remembers in the tally, so that a run can stop and go on anywhere."""

    def weights(self, tally: Tally, drop: Drop, capacity_bps: FloatArray | None) -> FloatArray:
        """[user], for the next slot. `capacity_bps` is None where the fronthaul does not apply."""
        return drop.first_slot.weights

    def price_scale(self, solution: Solution) -> float:
        """What makes the fronthaul prices of different slots comparable."""
        return 1.0

    def record(self, tally: Tally, measures: Measures, again: Again) -> None:
        tally.add(measures)

    def long_run(self, tally: Tally) -> LongRun:
        return LongRun(tally)


@dataclass(frozen=True)
class FixedWeights(Rule):
    """drawn: the channels are a random sample, and not all that there is."""

    drawn: bool

    def long_run(self, tally: Tally) -> LongRun:
        return LongRun(tally, independent=self.drawn)


class FromCold(Rule):
    def weights(self, tally: Tally, drop: Drop, capacity_bps: FloatArray | None) -> FloatArray:
        return from_cold.fair_weights(drop.first_slot.weights, tally["rate_bps"], tally.slots)

    def price_scale(self, solution: Solution) -> float:
        return from_cold.price_scale(solution)


@dataclass(frozen=True)
class Settled(Rule):
    """fades: the channel changes from slot to slot. cooperates_fully: all stations may serve a user together."""

    fades: bool
    cooperates_fully: bool

    def weights(self, tally: Tally, drop: Drop, capacity_bps: FloatArray | None) -> FloatArray:
        if tally.settling is None:
            first = drop.first_slot
            first = first.replace(**NO_LIMITS if capacity_bps is None else capacity_fields(first, capacity_bps))
            guess = first_guess(first, measured_gain(first) if drop.gain is None else drop.gain, fades=self.fades)
            rough = not (self.cooperates_fully and first.allowed.all())
            tally.settling = Settling.starting_from(first.weights, guess, rough=rough)
        return tally.settling.weights

    def record(self, tally: Tally, measures: Measures, again: Again) -> None:
        before, rate_bps = tally.settling, np.asarray(measures["rate_bps"])
        assert before is not None
        if again is not None and probe_is_due(tally):
            tally.add({"missed_probes": float(not follows_tilt(again, before, int(tally.slots)))})
        tally.settling, log_rate = before.after(rate_bps)
        service, total = rate_bps / np.exp(log_rate), float(rate_bps.sum())
        estimates: Measures = {"log_rate": log_rate, "service": service, "served_log_rate": service * log_rate}
        peaks: Measures = {"max_rate_bps": rate_bps, "max_sum_rate_bps": total, "min_sum_rate_bps": total}
        tally.add(measures | late(measures | estimates, before.slots) | peaks)

    def long_run(self, tally: Tally) -> LongRun:
        return LongRun(tally, fades=self.fades)


def rule_for(scheduling: str, network: Network, cooperates_fully: bool) -> Rule:
    if scheduling == FIXED:
        return FixedWeights(drawn=network.given_slots is None)
    return FromCold() if scheduling == FROM_COLD else Settled(network.given_slots != 1, cooperates_fully)
