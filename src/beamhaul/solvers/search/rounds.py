"""The search over subbands: round by round, each is improved in turn, on the terms that the others offer."""

from collections.abc import Sequence

import numpy as np

from beamhaul.solvers.scaled import Design, Outcome, Scaled, silent_outcome
from beamhaul.solvers.search.ascent import ScoredPoint, outcome_of
from beamhaul.solvers.search.band import Band, Recovery, Subband
from beamhaul.solvers.search.restarts import allowance, blends, by_value, needs_own_start, smallness
from beamhaul.solvers.search.tuning import Tuning, tuned

# The firmness of the terms in the last rounds, and in the recoveries after them. Each leaves less excess than the last.
_FIRMNESS = (1.0, 2.0, 4.0)
# The iterations of a subband in each of those.
_SHORT = 3
# Longer recoveries follow while the value rises by more than this part, or fitting the power costs more.
_CLOSE = 2e-3


def search_band(scaled: Scaled, designs: Sequence[Design], tuning: Tuning, seed: int) -> Outcome:
    """Optimise from the best of some designs, or from scratch if none of them serves anybody."""
    tuning = tuning.but(least_gain=tuning.least_pooled_gain)
    band = Band(scaled, [design for design in designs if design.beams.any()], tuning, np.random.default_rng(seed))
    if not band.subbands:
        return silent_outcome(scaled)
    given = range(len(band.subbands[0].designs))
    anew = [band.start_anew()] if needs_own_start(scaled, designs) or not given else []
    start = max([*anew, *map(band.start_from, given)], key=lambda each: each.unscaled_value)
    fewness = min(tuning.few_subbands / len(band.subbands), 1)
    first = band.subbands[0].search.ascent.scaled
    small, fewness = smallness(first, tuning) * fewness, fewness * allowance(first, tuning)
    band.restore(start)
    for subband in band.in_turn() if given else ():
        _try_designs(band, subband)
    passes = tuning.effort * (1 + tuning.more_passes * fewness) + tuning.small_passes * small
    rounds = round(tuning.rounds * passes / int(passes))
    best = max([_rounds(band, rounds, small), *[start] * (not scaled.whole_widths)], key=by_value)
    history = [best.value]
    for _ in range(int(passes) - 1):
        if band.random.random() < small / 2:
            band.start_at_random()
        else:
            band.restore(best)
            for subband in band.in_turn():
                _perturb(band, subband)
        best = max(best, _rounds(band, rounds, small), key=by_value)
        history.append(best.value)
    return _outcome(band, best, history)


def polish_band(scaled: Scaled, design: Design) -> Outcome:
    """Optimise beams, powers and bits on a design's own users and serving links."""
    band = Band(scaled, [design], tuned(), np.random.default_rng(0))
    if not band.subbands:
        return silent_outcome(scaled)
    band.start_from(0)
    return _outcome(band, best := _finish(band), [best.value])


def _outcome(band: Band, best: Recovery, history: list[float]) -> Outcome:
    converged = best.unscaled_value <= best.value * (1 + band.tuning.trust)
    return outcome_of(band.design(best), best.pool.fronthaul.mean_price, history, converged)


def _try_designs(band: Band, subband: Subband) -> None:
    """Each subband takes the design that suits it best."""
    with band.visit(subband) as found:
        for design in subband.designs:
            if subband.starts.adopt(design, blend=blends(band.scaled, design)):
                found.append(subband.search.settle())


def _perturb(band: Band, subband: Subband) -> None:
    with band.visit(subband) as found:
        subband.search.perturb()
        found[:] = [subband.search.settle()]


def _rounds(band: Band, count: int, small: float) -> Recovery:
    for _ in range(count):
        for subband in band.in_turn():
            _improve(band, subband, small)
    return _finish(band)


def _improve(band: Band, subband: Subband, small: float) -> None:
    """For a while; then again with one more antenna active. A silent or small subband first tries a random start."""
    search, starts, ascent = subband.search, subband.starts, subband.search.ascent
    with band.visit(subband) as found:
        if not ascent.point.uplink_power.any() or band.random.random() < small / 2:
            starts.random_schedule(band.random)
            found.append(search.settle())
        found.append(improved := search.improve(max(found, key=by_value)))
        if starts.activate_antenna(band.random):
            search.budget = ascent.spent + band.tuning.iterations
            found.append(search.improve(ScoredPoint(improved.value, ascent.point.snapshot()), rounds=1))


def _finish(band: Band) -> Recovery:
    """Let the prices agree without further moves, and take the best of a few recoveries."""
    for firmness in _FIRMNESS:
        for subband in band.in_turn():
            band.pool.offer(subband.place, subband.search.ascent, firmness)
            subband.search.ascent.settle(_SHORT, 0.0)
            band.pool.record_use(subband.place, subband.search.ascent)
    if band.scaled.whole_widths:
        band.hold_widths(True)
        band.round_widths()
    recoveries = [band.recover(_SHORT, firmness) for firmness in _FIRMNESS]
    while len(recoveries) < band.tuning.rounds:
        before, last = recoveries[-2:]
        if last.unscaled_value <= min(before.value, last.value) * (1 + _CLOSE):
            break
        recoveries.append(band.recover(band.tuning.iterations, _FIRMNESS[-1]))
    band.hold_widths(False)
    return max(recoveries, key=by_value)
