"""The search over subbands: round by round, each climbs in turn, on the terms that the others offer."""

from collections.abc import Sequence

import numpy as np

from beamhaul.solvers.scaled import Design, Outcome, Scaled, silent_outcome
from beamhaul.solvers.search.ascent import Candidate, outcome_of
from beamhaul.solvers.search.band import Band, Closing, Subband
from beamhaul.solvers.search.restarts import blends, by_value, smallness
from beamhaul.solvers.search.tuning import Tuning

# The firmness of the terms in the last rounds, and in the closings after them. Each leaves less excess than the last.
_FIRMNESS = (1.0, 2.0, 4.0)
# The iterations of a subband in each of those.
_SHORT = 3
# Longer closings follow while the value rises by more than this part, or fitting the power costs more.
_CLOSE = 2e-3


def search_band(scaled: Scaled, designs: Sequence[Design], tuning: Tuning, seed: int) -> Outcome:
    """Optimise from the best of some designs, or from scratch if none of them serves anybody."""
    tuning = tuning.but(least_gain=tuning.least_pooled_gain)
    band = Band(scaled, [design for design in designs if design.beams.any()], tuning, np.random.default_rng(seed))
    if not band.subbands:
        return silent_outcome(scaled)
    given = range(len(band.subbands[0].designs))
    start = max(map(band.start_from, given), key=lambda each: each.unscaled_value) if given else band.start_anew()
    fewness = min(tuning.few_subbands / len(band.subbands), 1)
    small = smallness(band.subbands[0].climber.ascent.scaled, tuning) * fewness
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
                _kick(band, subband)
        best = max(best, _rounds(band, rounds, small), key=by_value)
        history.append(best.value)
    converged = best.unscaled_value <= best.value * (1 + tuning.trust)
    return outcome_of(band.design(best), best.pool.links.mean_price, history, converged)


def _try_designs(band: Band, subband: Subband) -> None:
    """Each subband takes the design that suits it best."""
    with band.visit(subband) as found:
        for design in subband.designs:
            if subband.starts.adopt(design, blend=blends(band.scaled, design)):
                found.append(subband.climber.settle())


def _kick(band: Band, subband: Subband) -> None:
    with band.visit(subband) as found:
        subband.climber.kick()
        found[:] = [subband.climber.settle()]


def _rounds(band: Band, count: int, small: float) -> Closing:
    for _ in range(count):
        for subband in band.in_turn():
            _climb(band, subband, small)
    return _finish(band)


def _climb(band: Band, subband: Subband, small: float) -> None:
    """For a while; then once more with an antenna woken. A silent or small subband first tries a random start."""
    climber, starts, ascent = subband.climber, subband.starts, subband.climber.ascent
    with band.visit(subband) as found:
        if not ascent.point.uplink_power.any() or band.random.random() < small / 2:
            starts.random_crowd(band.random)
            found.append(climber.settle())
        found.append(climbed := climber.climb(max(found, key=by_value)))
        if starts.wake(band.random):
            climber.budget = ascent.spent + band.tuning.iterations
            found.append(climber.climb(Candidate(climbed.value, ascent.point.snapshot()), rounds=1))


def _finish(band: Band) -> Closing:
    """Let the prices agree without further moves, and take the best of a few closings."""
    for firmness in _FIRMNESS:
        for subband in band.in_turn():
            band.pool.offer(subband.place, subband.climber.ascent, firmness)
            subband.climber.ascent.settle(_SHORT, 0.0)
            band.pool.book(subband.place, subband.climber.ascent)
    if band.scaled.whole_widths:
        band.hold_widths(True)
        band.round_widths()
    closings = [band.close(_SHORT, firmness) for firmness in _FIRMNESS]
    while len(closings) < band.tuning.rounds:
        before, last = closings[-2:]
        if last.unscaled_value <= min(before.value, last.value) * (1 + _CLOSE):
            break
        closings.append(band.close(band.tuning.iterations, _FIRMNESS[-1]))
    band.hold_widths(False)
    return max(closings, key=by_value)
