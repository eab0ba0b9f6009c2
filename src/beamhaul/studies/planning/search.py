"""Find the least scale of fronthaul at which a costly, noisy, rising curve reaches zero.

The search holds no state: the next scale to try follows from the points known so far. So several searches can share
their points and advance in the same round of work, and a search that was interrupted retraces its steps.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

# An interpolated probe keeps this fraction of the bracket away from either end, so that every probe narrows it.
_MARGIN = 0.1
# A smooth curve is settled in this many probes. Past them it has a step or a plateau, and every other probe bisects.
_PATIENCE = 8


@dataclass(frozen=True)
class Search:
    """Scales from `lowest` to `highest` are tried, beginning at 1, until the answer is known to within `tolerance`.

    `surplus` maps each scale tried to the curve's value there; zero or more means that the target is reached.
    """

    lowest: float
    highest: float
    tolerance: float

    def next_scale(self, surplus: Mapping[float, float]) -> float | None:
        """The scale to try next, or None when the search is over."""
        if not surplus:
            return 1.0
        short, enough = bracket(surplus)
        if enough is None:
            top = max(surplus)
            return min(top * _stride(top), self.highest) if top < self.highest else None
        if short is None:
            return max(enough / _stride(enough), self.lowest) if enough > self.lowest else None
        if enough <= short * (1 + self.tolerance):
            return None
        return short * math.pow(enough / short, self._position(surplus, short, enough))

    def _position(self, surplus: Mapping[float, float], short: float, enough: float) -> float:
        """Where to probe, as a fraction of the bracket on a logarithmic axis."""
        if len(surplus) > _PATIENCE and len(surplus) % 2:
            return 0.5
        width, step = math.log(enough / short), 0.98 * math.log1p(self.tolerance)
        below, above = -surplus[short], surplus[enough]
        root = below / (below + above)
        if min(root, 1 - root) * width < step:  # One probe just beyond the root can close the bracket.
            return min(step / width, 0.5) if root < 0.5 else max(1 - step / width, 0.5)
        return min(max(root, _MARGIN), 1 - _MARGIN)


def bracket(surplus: Mapping[float, float]) -> tuple[float | None, float | None]:
    """The least scale that reaches the target, after the greatest scale below it; None for one that was not met."""
    enough = min((scale for scale, value in surplus.items() if value >= 0), default=None)
    return max((scale for scale in surplus if enough is None or scale < enough), default=None), enough


def _stride(scale: float) -> float:
    """Double near the start, where most answers are, and stride further once far from it."""
    return 2.0 if 1 / 8 < scale < 8 else 4.0


def zero_of(curve: Mapping[float, float]) -> float:
    """Where the curve first rises to zero, interpolated on a logarithmic axis; NaN if no points bracket that."""
    short, enough = bracket(curve)
    if short is None or enough is None:
        return math.nan
    return short * math.pow(enough / short, curve[short] / (curve[short] - curve[enough]))
