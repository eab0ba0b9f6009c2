"""What a plan must reach."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from beamhaul import units
from beamhaul.errors import InputError
from beamhaul.model.arrays import FloatArray
from beamhaul.studies.planning import PLAN_METRICS
from beamhaul.studies.results.summary import METRICS

_ADVICE = "Give a percentage of full cooperation, such as 90%, or a rate above zero, such as 2Mbps or 4bit/s/Hz."


@dataclass(frozen=True)
class Target:
    """A `metric` of `PLAN_METRICS` at a fraction of full cooperation's, or at a rate in bit/s."""

    metric: str
    value: float
    relative: bool

    @classmethod
    def parse(cls, text: object, metric: str, bandwidth_hz: float) -> Self:
        percentage = units.parse_percentage(text)
        try:
            # A bare 0.9 could be a fraction or a rate, so it is refused in Python too.
            value = units.parse_rate(text, bandwidth_hz) if percentage is None else percentage
        except InputError:
            value = math.nan
        if not 0 < value < math.inf:
            raise InputError(f"The target is {text!r:.60}. {_ADVICE}")
        if percentage is not None and percentage > 1:
            raise InputError(
                f"The target is {text!r:.60}, but no fronthaul gives more than full cooperation. Give 100% at most."
            )
        return cls(metric, value, relative=percentage is not None)

    @property
    def variable(self) -> str:
        """The metric's name in a study's summary."""
        return PLAN_METRICS[self.metric]

    def rates_bps(self, full_cooperation_bps: FloatArray) -> FloatArray:
        """[version, drop], the rate to reach, given what full cooperation delivers in each drop."""
        if not self.relative:
            return np.full_like(full_cooperation_bps, self.value)
        if not full_cooperation_bps[0].mean() > 0:
            raise InputError(
                f"Full cooperation gives a {METRICS[self.variable]} of zero, so a percentage of it says nothing. "
                "Give a rate or another metric; if some users go unserved, use proportional fairness or more slots."
            )
        return self.value * full_cooperation_bps
