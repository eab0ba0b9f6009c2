"""The search as a whole: climb from a start, go on from other starts and kicks while effort remains, and finish."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from beamhaul.solvers.scaled import Design, Outcome, Scaled, silent_outcome
from beamhaul.solvers.search.ascent import Ascent, Candidate
from beamhaul.solvers.search.bits import whole_bits, with_widest_quantizers
from beamhaul.solvers.search.climb import Climber
from beamhaul.solvers.search.starts import Starts, link_gains, ranked_users
from beamhaul.solvers.search.tuning import Tuning, tuned

_UNSETTLED = "feasible, but the powers had not settled; method 'thorough' goes on for longer"
# The last ascent stops when the merit moves by less than this part of a share, which is below any accuracy shown.
_LAST_TOLERANCE = 1e-9


def search(scaled: Scaled, designs: Sequence[Design], tuning: Tuning, seed: int) -> Outcome:
    """Optimise from some designs, or from scratch if none of them serves anybody.

    Only the likeliest users take part, in the order of their rank, so their labels change nothing.
    """
    scaled, whole = with_widest_quantizers(scaled), silent_outcome(scaled).design
    users = ranked_users(scaled, link_gains(scaled), scaled.weights)
    likely = np.arange(len(users)) < tuning.candidates * (len(scaled.station_of) + 1)
    users = users[np.any([likely, *(design.beams[users].any(axis=1) for design in designs)], axis=0)]
    if not len(users):
        return silent_outcome(scaled)
    part = scaled._replace(
        channel=scaled.channel[users],
        unknown_gain=scaled.unknown_gain[users],
        weights=scaled.weights[users],
        allowed=scaled.allowed[users],
    )
    found = _search(part, [Design(each.beams[users], each.shared[users], each.noise) for each in designs], tuning, seed)
    whole.beams[users], whole.shared[users] = found.design.beams, found.design.shared
    return replace(found, design=replace(whole, noise=found.design.noise))


def polish(scaled: Scaled, design: Design) -> Outcome:
    """Optimise beams, powers and bits on a design's own users and links."""
    ascent = Ascent(with_widest_quantizers(scaled), tuned(), int(design.beams.any(axis=1).sum()) or 1)
    if not Starts(ascent).adopt(design):
        return silent_outcome(scaled)
    _round_widths(ascent)
    return _finish(ascent, [ascent.settle(ascent.tuning.iterations, ascent.tuning.tolerance)])


def _search(scaled: Scaled, designs: Sequence[Design], tuning: Tuning, seed: int) -> Outcome:
    users, _, antennas = scaled.channel.shape
    # Users with several antennas can be served somewhat beyond the number of the stations'.
    streams = min(users, max([antennas + antennas // 4 + 1, *(int(each.beams.any(axis=1).sum()) for each in designs)]))
    usual = tuning.sharing_budget / (1 + scaled.compresses) if scaled.shares else tuning.compression_budget
    budget = max(tuning.effort * usual, math.cbrt(tuning.effort) * tuning.small_budget * _smallness(scaled, tuning))
    # Whole widths move only by trial, which is slow, so any number of bits is allowed at first.
    climber = Climber(scaled._replace(whole_widths=False), tuning, streams, np.random.default_rng(seed), budget)
    starts = Starts(climber.ascent)
    best = climber.ascent.best
    for first in _first_points(climber, starts, designs):
        if first.value > best.value:  # Then it deserves a climb, even if an earlier one has spent the budget.
            climber.budget = max(budget, climber.ascent.spent + budget / 2)
        best = max(best, climber.climb(first), key=_value)
    best, history = _go_on(climber, starts, best)
    if scaled.whole_widths:
        climber = Climber(scaled, tuning, streams, climber.random, budget / 2)
        climber.ascent.point.restore(best.point)
        _round_widths(climber.ascent)
        best, history = climber.climb(climber.settle()), []
    climber.ascent.point.restore(max(best, climber.ascent.best, key=_value).point)
    return _finish(climber.ascent, history)


def _value(candidate: Candidate) -> float:
    return candidate.value


def _smallness(scaled: Scaled, tuning: Tuning) -> float:
    """1 for a small network, and soon 0 for larger ones."""
    return min(tuning.small_users / max(len(scaled.weights), len(scaled.station_of) / 3), 1.0) ** 4


def _first_points(climber: Climber, starts: Starts, designs: Sequence[Design]) -> Iterator[Candidate]:
    """The designs, or else a start from scratch.

    The hybrid blends compression into a design that has none, and tries a crowd after the first such design too.
    """
    scaled = climber.ascent.scaled
    adopted = crowded = False
    for design in designs:
        blend = scaled.shares and scaled.compresses and not design.noise.any()
        if starts.adopt(design, blend=blend):
            adopted = True
            yield climber.settle()
            if blend and not crowded:
                # The users that suit data-sharing may be the wrong ones, and moves replace them only slowly.
                crowded = True
                yield _from_crowd(climber, starts)
    if not adopted:
        yield from [_from_crowd(climber, starts)] if scaled.compresses else _sharing_points(climber, starts)


def _sharing_points(climber: Climber, starts: Starts) -> Iterator[Candidate]:
    """Full cooperation thinned out; then, with ample fronthaul, the same for better users, and otherwise a crowd."""
    ascent, scaled, tuning = climber.ascent, climber.ascent.scaled, climber.ascent.tuning
    unlimited = scaled._replace(capacity=np.full_like(scaled.capacity, math.inf), shares=False, compresses=True)
    cooperation = Climber(unlimited, tuning, ascent.sizes["stream"], climber.random, tuning.compression_budget)
    Starts(cooperation.ascent).crowd(tuning.crowd)
    whole = cooperation.settle()
    ascent.iterations += (spent := cooperation.ascent.spent)
    if starts.thin(cooperation.ascent.best_design()):
        yield (thinned := climber.settle())
        # If most of the value is left, clusters are large. A comer's few links cannot compete with those, so users are
        # better chosen before any link is cut.
        if thinned.value > whole.value / 2:
            gained = cooperation.climb(whole).value > whole.value
            ascent.iterations += cooperation.ascent.spent - spent
            if gained and starts.thin(cooperation.ascent.best_design()):
                yield climber.settle()
                return
    yield _from_crowd(climber, starts)


def _from_crowd(climber: Climber, starts: Starts) -> Candidate:
    """The point to which a crowd settles."""
    starts.crowd(climber.ascent.tuning.crowd if climber.ascent.scaled.compresses else 1.0)
    return climber.settle()


def _go_on(climber: Climber, starts: Starts, best: Candidate) -> tuple[Candidate, list[float]]:
    """Restart, redraw or kick, and climb again, until the effort is spent or restarts keep finding the best point.

    Returns that point, and the values by which it rose.
    """
    ascent, tuning, history = climber.ascent, climber.ascent.tuning, [best.value]
    if tuning.effort <= 1 and _plain(ascent.scaled):
        return best, history
    smallness, misses, agreements = _smallness(ascent.scaled, tuning), 0, 0
    while ascent.spent < climber.budget and agreements < tuning.agreements * tuning.effort + misses // 4:
        luck = climber.random.random() if best.value > 0 else -math.inf
        if restart := luck < smallness / 2:
            starts.random_crowd(climber.random)
        elif luck < smallness:
            starts.redraw(best.point, climber.random)
        else:
            ascent.point.restore(best.point)
            climber.kick()
        # Agreement is with what is sure: the best of many merits is too high for any other start to reach.
        sure = ascent.best.value
        found, margin = climber.climb(climber.settle()), tuning.least_gain * sure / ascent.sizes["stream"]
        if ascent.best.value > sure + margin:
            agreements, misses = 0, misses + restart
        elif found.value >= sure - margin:
            agreements += restart
        else:
            misses += restart
        if found.value > best.value:
            best = found
            history.append(best.value)
    return best, history


def _plain(scaled: Scaled) -> bool:
    """With no limit on the fronthaul, no combiners, and an antenna for each user, one climb leaves little to find."""
    users, receive, antennas = scaled.channel.shape
    return receive == 1 and users <= antennas and bool(np.isinf(scaled.capacity).all())


def _round_widths(ascent: Ascent) -> None:
    if ascent.scaled.whole_widths:
        ascent.point.bits[:] = whole_bits(ascent.scaled, ascent.point.bits)


def _finish(ascent: Ascent, history: list[float]) -> Outcome:
    """Settle the point closely. The answer is the best transmission that any iteration has passed."""
    tuning = ascent.tuning
    stretch = math.sqrt(tuning.effort) + tuning.small_users * _smallness(ascent.scaled, tuning)
    rising = True
    while rising:  # With many antennas, the prices of power take long to settle.
        before = ascent.best.value
        ascent.settle(math.ceil(tuning.iterations * stretch), _LAST_TOLERANCE)
        rising = (ascent.best.value - before) * ascent.uplink.streams > tuning.least_gain * ascent.best.value
    last = ascent.iterate()
    converged = max(last.merit, ascent.best.value) <= last.sure * (1 + tuning.trust)
    if not converged:
        ascent.point.restore(ascent.best.point)
    message = "converged" if converged else _UNSETTLED
    return Outcome(
        ascent.best_design(), ascent.point.link_price.copy(), [*history, ascent.best.value], converged, message
    )
