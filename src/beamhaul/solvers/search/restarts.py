"""Who takes part in a search, the points from which it starts, and how it goes on from others."""

import math
from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from beamhaul.model.arrays import IntArray
from beamhaul.solvers.scaled import Design, Scaled
from beamhaul.solvers.search.ascent import ScoredPoint
from beamhaul.solvers.search.bits import whole_bits
from beamhaul.solvers.search.coexistence import beams_can_avoid
from beamhaul.solvers.search.local_search import LocalSearch
from beamhaul.solvers.search.starts import Starts, channel_gains, ranked_users
from beamhaul.solvers.search.state import MOST_BITS
from beamhaul.solvers.search.tuning import Tuning

by_value = attrgetter("value")


def likely_users(scaled: Scaled, designs: Sequence[Design], tuning: Tuning) -> IntArray:
    """The likeliest users and those that the designs serve, in the order of their rank, so labels change nothing."""
    users = ranked_users(scaled, channel_gains(scaled), scaled.weights)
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


def allowance(scaled: Scaled, tuning: Tuning) -> float:
    """1 up to networks of the paper's size, and less in proportion to the cost of an iteration beyond."""
    users, _, antennas = scaled.channel.shape
    return min(tuning.usual_size / (min(users, antennas) * antennas), 1.0)


def first_points(search: LocalSearch, starts: Starts, designs: Sequence[Design]) -> Iterator[ScoredPoint]:
    """The designs, or else starts from scratch.

    The hybrid blends compression into a design that has none. After the first such, it tries an initial schedule too.
    """
    scaled = search.ascent.scaled
    adopted = tried_initial = False
    if scaled.feeds_back and not scaled.shares and any(_has_spare_antennas(scaled, design) for design in designs):
        yield _from_initial_schedule(search, starts)
    if needs_own_start(scaled, designs):
        adopted = True
        yield _from_initial_schedule(search, starts)
        if search.ascent.spent >= search.budget:
            return
    for design in designs:
        blend = blends(scaled, design)
        if starts.adopt(design, blend=blend):
            adopted = True
            yield search.settle()
            if blend and not tried_initial:
                # The users that suit data-sharing may be the wrong ones, and moves replace them only slowly.
                tried_initial = True
                yield _from_initial_schedule(search, starts)
    if not adopted:
        yield from [_from_initial_schedule(search, starts)] if scaled.compresses else _sharing_points(search, starts)
        if _like_interference_channel(scaled, search.ascent.tuning):
            starts.coexisting()
            yield search.settle()


def needs_own_start(scaled: Scaled, designs: Sequence[Design]) -> bool:
    """Ports with beams serve other users than as many antennas do, so spatial compression cannot rely on those."""
    return scaled.spatial and not scaled.shares and all(design.ports is None for design in designs)


def _has_spare_antennas(scaled: Scaled, design: Design) -> bool:
    """Whether it leaves most antennas without bits. Error feedback uses more, and moves find those only slowly."""
    return bool(2 * np.count_nonzero(design.noise) < len(scaled.station_of))


def whole_points(
    search: LocalSearch, starts: Starts, free: ScoredPoint, designs: Sequence[Design]
) -> Iterator[ScoredPoint]:
    """The best point with free bits, rounded to whole widths; then the designs, whose own widths may be better."""
    point = search.ascent.point
    point.restore(free.point)
    point.bits[:] = whole_bits(search.ascent.scaled, point.bits)
    yield search.settle()
    yield from (search.settle() for design in designs if starts.adopt(design))


def _sharing_points(search: LocalSearch, starts: Starts) -> Iterator[ScoredPoint]:
    """Full cooperation thinned out; then, with ample fronthaul, the same for better users, or an initial schedule."""
    ascent, scaled, tuning = search.ascent, search.ascent.scaled, search.ascent.tuning
    unlimited = scaled.with_capacity(math.inf)._replace(shares=False, compresses=True, feeds_back=False)
    cooperation = LocalSearch(unlimited, tuning, ascent.sizes["stream"], search.random, tuning.compression_budget)
    (own_starts := Starts(cooperation.ascent)).initial_schedule()
    whole = cooperation.settle()
    ascent.spent += (spent := cooperation.ascent.spent)
    if starts.thin(cooperation.ascent.best_design()):
        yield (thinned := search.settle())
        if ascent.size > 1 and ascent.spent >= search.budget:
            return
        # If most of the value is left, clusters are large. A candidate's few stations cannot compete with those, so
        # users are better chosen before any serving link is cut.
        if thinned.value > whole.value / 2:
            gained = go_on(cooperation, own_starts, cooperation.improve(whole))[0].value > whole.value
            ascent.spent += cooperation.ascent.spent - spent
            if gained and starts.thin(cooperation.ascent.best_design()):
                yield search.settle()
                return
    yield _from_initial_schedule(search, starts)


def _from_initial_schedule(search: LocalSearch, starts: Starts) -> ScoredPoint:
    """The point to which an initial schedule settles."""
    starts.initial_schedule()
    return search.settle()


def go_on(search: LocalSearch, starts: Starts, best: ScoredPoint) -> tuple[ScoredPoint, list[float]]:
    """Restart, redraw or perturb, and search again, until the effort is spent or restarts keep finding the best point.

    Returns that point, and the values by which it rose.
    """
    ascent, tuning, history = search.ascent, search.ascent.tuning, [best.value]
    if tuning.effort <= 1 and (ascent.size > 1 or _plain(ascent.scaled)):
        return best, history
    small, misses, agreements = smallness(ascent.scaled, tuning), 0, 0
    while ascent.spent < search.budget and agreements < tuning.agreements * tuning.effort + misses // 4:
        draw = search.random.random() if best.value > 0 else -math.inf
        if restart := draw < small / 2:
            starts.random_schedule(search.random)
        elif draw < small:
            starts.redraw(best.point, search.random)
        else:
            ascent.point.restore(best.point)
            search.perturb()
        # Agreement is with the feasible value: the best of many merits is too high for any other start to reach.
        feasible = ascent.best.value
        found, margin = search.improve(search.settle()), tuning.least_gain * feasible / ascent.sizes["stream"]
        if ascent.best.value > feasible + margin:
            agreements, misses = 0, misses + restart
        elif found.value >= feasible - margin:
            agreements += restart
        else:
            misses += restart
        if found.value > best.value:
            best = found
            history.append(best.value)
    return best, history


def _plain(scaled: Scaled) -> bool:
    """With unlimited fronthaul, no combiners, and beams that can avoid all others, one local search is enough."""
    users, receive, antennas = scaled.channel.shape
    return receive == 1 and users <= antennas and bool(np.isinf(scaled.capacity).all()) and beams_can_avoid(scaled)


def _like_interference_channel(scaled: Scaled, tuning: Tuning) -> bool:
    """Barred serving links keep beams from avoiding other users, and each station has few users to choose from."""
    few = scaled.allowed.sum(axis=0).max() <= tuning.small_users
    return bool(few and not scaled.allowed.all() and not beams_can_avoid(scaled))
