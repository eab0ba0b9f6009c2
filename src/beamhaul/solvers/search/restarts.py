"""Who takes part in a search, the points from which it climbs first, and how it goes on from others."""

import math
from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from beamhaul.model.arrays import IntArray
from beamhaul.solvers.scaled import Design, Scaled
from beamhaul.solvers.search.ascent import Candidate
from beamhaul.solvers.search.bits import whole_bits
from beamhaul.solvers.search.climb import Climber
from beamhaul.solvers.search.coexistence import beams_can_avoid
from beamhaul.solvers.search.starts import Starts, link_gains, ranked_users
from beamhaul.solvers.search.state import MOST_BITS
from beamhaul.solvers.search.tuning import Tuning

by_value = attrgetter("value")


def likely_users(scaled: Scaled, designs: Sequence[Design], tuning: Tuning) -> IntArray:
    """The likeliest users and those that the designs serve, in the order of their rank, so labels change nothing."""
    users = ranked_users(scaled, link_gains(scaled), scaled.weights)
    likely = np.arange(len(users)) < tuning.candidates * (len(scaled.station_of) + 1)
    chosen: IntArray = users[np.any([likely, *(design.beams[users].any(axis=1) for design in designs)], axis=0)]
    return chosen


def most_streams(scaled: Scaled, designs: Sequence[Design]) -> int:
    """Users with several antennas, or at a low cap, can be served beyond the number of the stations' antennas."""
    antennas, capped_sinr = len(scaled.station_of), scaled.snr_gap * math.expm1(min(scaled.most_rate, MOST_BITS))
    beyond = int(antennas / min(capped_sinr, 4))
    return max([antennas + beyond + 1, *(int(each.beams.any(axis=1).sum()) for each in designs)])


def blends(scaled: Scaled, design: Design) -> bool:
    """Whether compression is to be blended into a design that has none. Before error feedback, a parent has tried."""
    return scaled.shares and scaled.compresses and not (design.noise.any() or scaled.feeds_back)


def smallness(scaled: Scaled, tuning: Tuning) -> float:
    """1 for a small network, and soon 0 for larger ones."""
    return min(tuning.small_users / max(len(scaled.weights), len(scaled.station_of) / 3), 1.0) ** 4


def first_points(climber: Climber, starts: Starts, designs: Sequence[Design]) -> Iterator[Candidate]:
    """The designs, or else starts from scratch.

    The hybrid blends compression into a design that has none, and tries a crowd after the first such design too.
    """
    scaled = climber.ascent.scaled
    adopted = crowded = False
    for design in designs:
        blend = blends(scaled, design)
        if starts.adopt(design, blend=blend):
            adopted = True
            yield climber.settle()
            if blend and not crowded:
                # The users that suit data-sharing may be the wrong ones, and moves replace them only slowly.
                crowded = True
                yield _from_crowd(climber, starts)
    if not adopted:
        yield from [_from_crowd(climber, starts)] if scaled.compresses else _sharing_points(climber, starts)
        if _like_interference_channel(scaled, climber.ascent.tuning):
            starts.coexisting()
            yield climber.settle()


def whole_points(climber: Climber, starts: Starts, free: Candidate, designs: Sequence[Design]) -> Iterator[Candidate]:
    """The best point with free bits, rounded to whole widths; then the designs, whose own widths may be better."""
    point = climber.ascent.point
    point.restore(free.point)
    point.bits[:] = whole_bits(climber.ascent.scaled, point.bits)
    yield climber.settle()
    yield from (climber.settle() for design in designs if starts.adopt(design))


def _sharing_points(climber: Climber, starts: Starts) -> Iterator[Candidate]:
    """Full cooperation thinned out; then, with ample fronthaul, the same for better users, and otherwise a crowd."""
    ascent, scaled, tuning = climber.ascent, climber.ascent.scaled, climber.ascent.tuning
    unlimited = scaled._replace(
        capacity=np.full_like(scaled.capacity, math.inf), shares=False, compresses=True, feeds_back=False
    )
    cooperation = Climber(unlimited, tuning, ascent.sizes["stream"], climber.random, tuning.compression_budget)
    Starts(cooperation.ascent).crowd()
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
    starts.crowd()
    return climber.settle()


def go_on(climber: Climber, starts: Starts, best: Candidate) -> tuple[Candidate, list[float]]:
    """Restart, redraw or kick, and climb again, until the effort is spent or restarts keep finding the best point.

    Returns that point, and the values by which it rose.
    """
    ascent, tuning, history = climber.ascent, climber.ascent.tuning, [best.value]
    if tuning.effort <= 1 and _plain(ascent.scaled):
        return best, history
    small, misses, agreements = smallness(ascent.scaled, tuning), 0, 0
    while ascent.spent < climber.budget and agreements < tuning.agreements * tuning.effort + misses // 4:
        luck = climber.random.random() if best.value > 0 else -math.inf
        if restart := luck < small / 2:
            starts.random_crowd(climber.random)
        elif luck < small:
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
    """With unlimited fronthaul, no combiners, and beams that can avoid all others, one climb leaves little to find."""
    users, receive, antennas = scaled.channel.shape
    return receive == 1 and users <= antennas and bool(np.isinf(scaled.capacity).all()) and beams_can_avoid(scaled)


def _like_interference_channel(scaled: Scaled, tuning: Tuning) -> bool:
    """Barred links keep beams from avoiding other users, and each station has only a few users to choose from."""
    few = scaled.allowed.sum(axis=0).max() <= tuning.small_users
    return bool(few and not scaled.allowed.all() and not beams_can_avoid(scaled))
