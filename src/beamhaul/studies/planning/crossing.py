"""Search for the scale of fronthaul at which compression overtakes data-sharing."""

from collections.abc import Mapping

from beamhaul.studies.planning.search import Search
from beamhaul.studies.results.summary import TIE


def overtaking(gaps: Mapping[float, float]) -> dict[float, float]:
    """The points from the last clear lead of data-sharing to the first clear one of compression; none without both.

    `gaps` maps scales to compression's lead, as a fraction. Both curves end at full cooperation and tie there, so a
    change of sign alone proves nothing.
    """
    behind = [scale for scale, gap in gaps.items() if gap < -TIE]
    ahead = [scale for scale, gap in gaps.items() if gap > TIE and behind and scale > min(behind)]
    if not ahead:
        return {}
    low = max(scale for scale in behind if scale < min(ahead))
    return {scale: gap for scale, gap in gaps.items() if low <= scale <= min(ahead)}


def next_crossing_scale(search: Search, gaps: Mapping[float, float], saturated: bool) -> float | None:
    """The scale at which to run both next, or None. `saturated`: at the greatest scale, both have nothing to gain."""
    if span := overtaking(gaps):
        return search.next_scale(span)
    if not any(gap < -TIE for gap in gaps.values()):
        return search.next_scale(dict.fromkeys(gaps, 1.0))  # Downwards, until data-sharing is ahead.
    return None if saturated else search.next_scale(dict.fromkeys(gaps, -1.0))
