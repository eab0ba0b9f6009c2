"""Local search: weigh many moves at once, try the best together, and keep what the ascent confirms."""

import math
from collections.abc import Hashable

import numpy as np

from beamhaul.solvers.scaled import Scaled
from beamhaul.solvers.search.ascent import Ascent, ScoredPoint, Workspace
from beamhaul.solvers.search.moves import Move, Neighbourhood
from beamhaul.solvers.search.state import NOBODY
from beamhaul.solvers.search.tuning import Tuning


class LocalSearch:
    """Improves points of one problem, with up to `streams` served users, until its ascent's effort reaches `budget`."""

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
        self.random, self.budget, self._neighbourhood = random, budget, Neighbourhood(self.ascent, random)

    def settle(self) -> ScoredPoint:
        tuning = self.ascent.tuning
        return ScoredPoint(self.ascent.settle(tuning.iterations, tuning.tolerance), self.ascent.point.snapshot())

    def improve(self, start: ScoredPoint, rounds: float = math.inf) -> ScoredPoint:
        """Until no move gains, or for so many scans of the neighbourhood."""
        ascent, tuning, point, neighbourhood = self.ascent, self.ascent.tuning, self.ascent.point, self._neighbourhood
        failed: set[Hashable] = set()
        value, size = start.value, ascent.sizes["stream"]
        point.restore(start.point)
        while ascent.spent < self.budget and value > 0 and (rounds := rounds - 1) >= 0:
            (order, gains), saved = neighbourhood.weigh(), point.snapshot()
            least = tuning.least_gain * value / max(ascent.uplink.streams, 1)
            moves = [move for move in map(neighbourhood.move, order[gains > least].tolist()) if move.key not in failed]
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
        return ScoredPoint(value, point.snapshot())

    def perturb(self) -> None:
        """Make one round of the moves that would pay if the weights were somewhat other."""
        ascent = self.ascent
        with ascent.reweighted(self.random.lognormal(0, ascent.tuning.perturbation, ascent.sizes["user"])):
            self.improve(self.settle(), rounds=1)

    def _batch(self, moves: list[Move], size: int) -> list[Move]:
        """The first moves that touch nothing in common, since each was weighed as if the others were not made."""
        batch: list[Move] = []
        busy: set[Hashable] = set()
        powers = self.ascent.point.uplink_power
        room = self.ascent.sizes["stream"] - np.count_nonzero(powers)
        for move in moves:
            # The leaving user may have vanished since the scan, and then frees no place.
            adds = move.candidate != NOBODY and (move.leaving == NOBODY or not powers[move.leaving])
            if len(batch) < size and busy.isdisjoint(move.touches) and room >= adds:
                batch.append(move)
                busy, room = busy | move.touches, room - adds
        return batch
