"""Local search: weigh many moves at once, try the best together, and keep what the ascent confirms."""

import math
from collections.abc import Hashable

import numpy as np

from beamhaul.solvers.scaled import Scaled
from beamhaul.solvers.search.ascent import Ascent, Candidate, Workspace
from beamhaul.solvers.search.moves import Move, Survey
from beamhaul.solvers.search.state import NOBODY
from beamhaul.solvers.search.tuning import Tuning


class Climber:
    """Climbs on one problem, with up to `streams` served users, until the effort of its ascent reaches `budget`."""

    def __init__(
        self,
        scaled: Scaled,
        tuning: Tuning,
        streams: int,
        random: np.random.Generator,
        budget: float,
        room: Workspace | None = None,
    ) -> None:
        idle = min(len(scaled.weights), math.ceil(tuning.pool * (streams + 1)))
        self.ascent = Ascent(scaled, tuning, streams, idle, room)
        self.random, self.budget, self._survey = random, budget, Survey(self.ascent, random)

    def settle(self) -> Candidate:
        tuning = self.ascent.tuning
        return Candidate(self.ascent.settle(tuning.iterations, tuning.tolerance), self.ascent.point.snapshot())

    def climb(self, start: Candidate, rounds: float = math.inf) -> Candidate:
        """Until no move gains, or for so many surveys."""
        ascent, tuning, point, survey = self.ascent, self.ascent.tuning, self.ascent.point, self._survey
        failed: set[Hashable] = set()
        value, size = start.value, ascent.sizes["stream"]
        point.restore(start.point)
        while ascent.spent < self.budget and value > 0 and (rounds := rounds - 1) >= 0:
            (order, gains), saved = survey.weigh(), point.snapshot()
            least = tuning.least_gain * value / max(ascent.uplink.streams, 1)
            moves = [move for move in map(survey.move, order[gains > least].tolist()) if move.key not in failed]
            failures, before = 0, value
            while (batch := self._batch(moves, size)) and failures < tuning.failures and ascent.spent < self.budget:
                for move in batch:
                    move.apply(point)
                if (found := ascent.settle(tuning.iterations, tuning.tolerance, value + least)) > value + least:
                    value, saved, size = found, point.snapshot(), max(size, 2 * len(batch))
                    touched = set[Hashable]().union(*(move.touches for move in batch))
                    moves = [move for move in moves if touched.isdisjoint(move.touches)]
                    continue
                point.restore(saved)
                failures, size = failures + 1, max(len(batch) // 2, 1)
                if len(batch) == 1:
                    failed.add(batch[0].key)
                    moves = [move for move in moves if move is not batch[0]]
            if not batch and value == before:
                break
        return Candidate(value, point.snapshot())

    def kick(self) -> None:
        """Make one round of the moves that would pay if the weights were somewhat other."""
        ascent = self.ascent
        with ascent.reweighted(self.random.lognormal(0, ascent.tuning.kick, ascent.sizes["user"])):
            self.climb(self.settle(), rounds=1)

    def _batch(self, moves: list[Move], size: int) -> list[Move]:
        """The first moves that touch nothing in common, since each was weighed as if the others were not made."""
        batch: list[Move] = []
        busy: set[Hashable] = set()
        powers = self.ascent.point.uplink_power
        room = self.ascent.sizes["stream"] - np.count_nonzero(powers)
        for move in moves:
            # The leaver may have died since the survey, and then frees no place.
            adds = move.comer != NOBODY and (move.leaver == NOBODY or not powers[move.leaver])
            if len(batch) < size and busy.isdisjoint(move.touches) and room >= adds:
                batch.append(move)
                busy, room = busy | move.touches, room - adds
        return batch
