"""The rule that turns the paper's words into ranges, and a measured ratio into a verdict.

It was fixed before the first run. Changing a range to suit a result would make the verdicts worthless.
"""

import math
from dataclasses import dataclass

from beamhaul.model.arrays import FloatArray

HOLDS, IN_DIRECTION, FAILS, UNDECIDED = "holds", "direction only", "does not hold", "undecided"

# "About" a figure read off a plot allows this factor either way.
_ABOUT = 1.25
# One strategy is ahead of another from this ratio on.
_AHEAD = 1.02

RULE = (
    "Each claim is a ratio of means over drops, and holds if that lies in the range which stands for the paper's "
    "words. If the paper says by how much one strategy is ahead, and it is ahead by at least 2 % but outside that "
    "range, the verdict is “direction only”. A ratio that the results do not determine is “undecided”."
)


@dataclass(frozen=True)
class Expected:
    """The paper's words, and the range of a ratio that agrees with them."""

    words: str
    low: float
    high: float = math.inf
    has_direction: bool = False

    def verdict(self, ratio: float) -> str:
        if math.isnan(ratio):
            return UNDECIDED
        if self.low <= ratio <= self.high:
            return HOLDS
        return IN_DIRECTION if self.has_direction and ratio >= _AHEAD else FAILS


def about(value: float) -> Expected:
    return Expected(f"about {value:g}", value / _ABOUT, value * _ABOUT)


def about_times(ratio: float) -> Expected:
    return Expected(f"about {ratio:g}", max(ratio / _ABOUT, _AHEAD), ratio * _ABOUT, has_direction=True)


def over_times(ratio: float) -> Expected:
    return Expected(f"over {ratio:g}", ratio, has_direction=True)


AHEAD = Expected("above 1", _AHEAD)
ABOUT_EQUAL = Expected("about equal", 1 / 1.1, 1.1)
MATCHES = Expected("matches", 1 / 1.05, 1.05)
REACHES = Expected("reaches", 0.95)
CLOSE = Expected("close", 0.9)
NOT_CLOSE = Expected("not close", 0.0, 0.9)
FAR_BEHIND = Expected("far behind", 0.0, 0.8)


@dataclass(frozen=True)
class Claim:
    """One claim of the paper beside our measurement.

    Attributes:
        figure: That it is about.
        capacity: Macro/pico, in Mbit/s.
        quantity: The ratio, in words. DS is data-sharing and C is compression.
        paper: The paper's value, in words.
        holds_between: The range that stands for them.
        ours: The ratio of the means over drops.
        by_drop: The same ratio within each drop.
        verdict: "holds", "direction only", "does not hold" or "undecided".
        drops_agreeing: The drops that by themselves would give the same verdict.
    """

    figure: str
    capacity: str
    quantity: str
    paper: str
    holds_between: tuple[float, float]
    ours: float
    by_drop: tuple[float, ...]
    verdict: str
    drops_agreeing: int


def judged(figure: str, capacity: str, quantity: str, expected: Expected, measured: FloatArray) -> Claim:
    """`measured` holds the ratio of the means over drops, then each drop's."""
    ours, *by_drop = (float(ratio) for ratio in measured)
    verdict = expected.verdict(ours)
    agreeing = sum(expected.verdict(ratio) == verdict for ratio in by_drop)
    limits = (expected.low, expected.high)
    return Claim(figure, capacity, quantity, expected.words, limits, ours, tuple(by_drop), verdict, agreeing)
