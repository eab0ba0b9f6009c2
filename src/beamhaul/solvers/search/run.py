"""The whole method: a local search, more from other starts and perturbations while effort remains, and a finish."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from beamhaul.solvers.scaled import Design, Outcome, Scaled, silent_outcome
from beamhaul.solvers.search.ascent import Ascent, Progress, ScoredPoint, outcome_of
from beamhaul.solvers.search.bits import with_widest_quantizers
from beamhaul.solvers.search.local_search import LocalSearch
from beamhaul.solvers.search.restarts import (
    allowance,
    by_value,
    first_points,
    go_on,
    likely_users,
    most_streams,
    smallness,
    whole_points,
)
from beamhaul.solvers.search.rounds import polish_band, search_band
from beamhaul.solvers.search.starts import Starts
from beamhaul.solvers.search.tuning import Tuning, tuned

# The last ascent stops when the merit moves by less than this part of a share, which is below any accuracy shown. It
# also stops once a stretch of iterations has added less than the second number to the value.
_LAST_TOLERANCE, _LAST_GAIN = 1e-9, 2e-4


def search(scaled: Scaled, designs: Sequence[Design], tuning: Tuning, seed: int) -> Outcome:
    """Optimise from some designs, or from scratch if none of them serves anybody."""
    scaled = with_widest_quantizers(scaled)
    if scaled.subbands > 1:
        return search_band(scaled, designs, tuning, seed)
    if not len(users := likely_users(scaled, designs, tuning)):
        return silent_outcome(scaled)
    found = _search(scaled.of_users(users), [each.of_users(users) for each in designs], tuning, seed)
    whole = silent_outcome(scaled._replace(feeds_back=False, spatial=False)).design
    whole.beams[users], whole.shared[users] = found.design.beams, found.design.shared
    return replace(found, design=replace(found.design, beams=whole.beams, shared=whole.shared))


def polish(scaled: Scaled, design: Design) -> Outcome:
    """Optimise beams, powers and bits on a design's own users and serving links."""
    if scaled.subbands > 1:
        return polish_band(with_widest_quantizers(scaled), design)
    ascent = Ascent(with_widest_quantizers(scaled), tuned(), int(design.beams.any(axis=1).sum()) or 1)
    if not Starts(ascent).adopt(design):
        return silent_outcome(scaled)
    return _finish(ascent, [ascent.settle(ascent.tuning.iterations, ascent.tuning.tolerance)])


def _search(scaled: Scaled, designs: Sequence[Design], tuning: Tuning, seed: int) -> Outcome:
    streams = min(len(scaled.weights), most_streams(scaled, designs))
    has_parents = scaled.feeds_back or (scaled.shares and scaled.compresses)
    usual = tuning.sharing_budget if scaled.shares else tuning.compression_budget
    usual /= 1 + has_parents
    usual, small = tuning.effort * usual, math.cbrt(tuning.effort) * tuning.small_budget * smallness(scaled, tuning)
    local_search = LocalSearch(scaled._replace(whole_widths=False), tuning, streams, np.random.default_rng(seed), usual)
    starts = Starts(local_search.ascent)
    if not scaled.whole_widths:
        local_search.budget = max(usual, small)
        best = _best_from(local_search, first_points(local_search, starts, designs))
    else:
        # Free bits all adapt at once, which makes a good start. But their best point may be far from any choice among
        # a few widths, so the random starts of a small problem are made with whole ones.
        free, _ = go_on(local_search, starts, _best_from(local_search, first_points(local_search, starts, designs)))
        local_search = LocalSearch(scaled, tuning, streams, local_search.random, max(usual / 2, small))
        starts = Starts(local_search.ascent)
        best = _best_from(local_search, whole_points(local_search, starts, free, designs))
        local_search.budget = small
    best, history = go_on(local_search, starts, best)
    ascent, feasible = local_search.ascent, local_search.ascent.best
    if best.value > feasible.value:
        ascent.point.restore(best.point)
        outcome = _finish(ascent, history)
        if ascent.best is not feasible:  # Or else the merit has promised too much, and the other point is the one.
            return outcome
    ascent.point.restore(feasible.point)
    return _finish(ascent, history)


def _best_from(local_search: LocalSearch, points: Iterable[ScoredPoint]) -> ScoredPoint:
    """The best that any of them leads to."""
    budget, best = local_search.budget, local_search.ascent.best
    for first in points:
        if first.value > best.value:  # Then it deserves a search, even if an earlier one has spent the budget.
            local_search.budget = max(budget, local_search.ascent.spent + budget / 2)
        best = max(best, local_search.improve(first), key=by_value)
    return best


def _finish(ascent: Ascent, history: list[float]) -> Outcome:
    """Settle the point closely. The answer is the best transmission that any iteration has passed."""
    tuning = ascent.tuning
    stretch = math.sqrt(tuning.effort) + tuning.small_users * smallness(ascent.scaled, tuning)
    # Where iterations are dear, streams are many, and a part of one share is already little of the whole.
    tolerance = max(tuning.least_gain * (1 - allowance(ascent.scaled, tuning)), _LAST_TOLERANCE)
    creeping = tuning.turning_gain / tuning.effort * (1 - allowance(ascent.scaled, tuning)) * ascent.scaled.spatial
    last, settled, rising = Progress(0.0, 0.0, 0.0), False, True
    while rising and not settled:
        before, first = ascent.best.value, last.feasible
        ascent.reset_caution()
        for _ in range(math.ceil(tuning.iterations * stretch)):
            earlier, last = last, ascent.iterate()
            ascent.caution += last.feasible < earlier.feasible
            unrest = max(last.unrest, abs(last.merit - earlier.merit), last.merit - last.feasible)
            if settled := not unrest * ascent.uplink.streams > tolerance * last.merit:
                break
        # Prices that have overshot come back slowly, and meanwhile the feasible value can be below the best.
        rising = (
            max(ascent.best.value - before, min(last.feasible - first, last.merit - ascent.best.value))
            > max(_LAST_GAIN, creeping) * before
        )
    converged = max(last.merit, ascent.best.value) <= last.feasible * (1 + tuning.trust)
    # Of two points that are as good, the later has the better prices.
    if not (converged and (settled or last.feasible * (1 + _LAST_GAIN) >= ascent.best.value)):
        ascent.point.restore(ascent.best.point)
    return outcome_of(
        ascent.best_design(), ascent.point.fronthaul_price.copy(), [*history, ascent.best.value], converged
    )
