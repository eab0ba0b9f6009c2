"""Branch and bound over the shared links. It finds the best set on a small network, and proves that it is."""

import heapq
import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beamhaul.model.arrays import BoolArray
from beamhaul.model.goals import ROUNDING
from beamhaul.solvers.goals.prices import DualPoint
from beamhaul.solvers.goals.proof import Relaxation
from beamhaul.solvers.goals.search import Search


class Branch(NamedTuple):
    """The sets of serving links that hold `shared`, and perhaps some `undecided` ones."""

    minus_bound: float
    """Of their ranks. So a heap gives the most promising branch first."""
    number: int
    shared: BoolArray
    undecided: BoolArray
    pair: tuple[int, ...] | None
    """The stream and the station whose group is to be decided next; None if only one set is worth a trial."""
    dual: DualPoint


class Tree:
    """It offers the search each set that is worth a trial, and lowers the search's upper bound."""

    def __init__(self, search: Search, relaxation: Relaxation) -> None:
        self.search, self.relaxation, self._numbers = search, relaxation, itertools.count()

    def explore(self, budget: float) -> None:
        """Bound all sets, and then so many more branches."""
        search, setting = self.search, self.relaxation.setting
        usable = setting.usable[0] & setting.scaled.shares
        near = search.best.dual if search.best and self.relaxation.is_like(search.evaluator) else None
        branches = [self._branch(usable & ~setting.limited, usable & setting.limited, near, search.upper_bound)]
        closed = -math.inf
        while budget > 0 and branches and not search.is_close(-branches[0].minus_bound):
            branch = heapq.heappop(branches)
            if branch.pair is None:
                search.offer(replace(setting.plain_scheme(), shared=(branch.shared | branch.undecided)[None]))
                closed, budget = max(closed, -branch.minus_bound), budget - 1
                continue
            stream, station = branch.pair
            decided, budget = np.zeros_like(branch.shared), budget - 2
            decided[stream] = setting.groups[setting.groups[:, station].argmax()] & branch.undecided[stream]
            for shared in branch.shared | decided, branch.shared:
                still_open = branch.undecided & ~decided
                heapq.heappush(branches, self._branch(shared, still_open, branch.dual, -branch.minus_bound))
        search.upper_bound = max([closed, *(-branch.minus_bound for branch in branches[:1])])

    def _branch(self, shared: BoolArray, undecided: BoolArray, near: DualPoint | None, most: float) -> Branch:
        """A set can beat the best only if the fronthaul carries that one's level, so what does not fit is closed."""
        search, scaled = self.search, self.relaxation.scaled
        best = search.rank(search.best)
        load, links = scaled.demand * search.level_of(best), scaled.links
        copies, overhead = links.copies(shared), scaled.overheads.stream
        room = links.capacity * (1 + 10 * ROUNDING) - load @ copies - links.totals(shared.sum(axis=0) * overhead)
        left = links.least(np.where(links.multicast & (copies > 0), math.inf, room))
        fitting = undecided & (load[:, None] + overhead <= left)
        upper_bound = search.relaxed_rank(self.relaxation, shared, fitting, near)
        upper_bound = min(max(upper_bound, best) if (fitting != undecided).any() else upper_bound, most)
        # Where nothing is compressed, a fronthaul link that has room can only help.
        most_data = search.level_of(upper_bound) * scaled.demand @ links.copies(shared | fitting)
        overloaded = (
            most_data + links.totals((shared | fitting).sum(axis=0) * search.setting.scaled.overheads.stream)
            > links.capacity
        )
        pair, contested = None, fitting & ((links.sums(overloaded) > 0) | scaled.compresses)
        if contested.any():
            strengths = np.where(contested, self.relaxation.serving_strengths(), -1.0)
            pair = tuple(map(int, np.unravel_index(strengths.argmax(), strengths.shape)))
        return Branch(-upper_bound, next(self._numbers), shared, fitting, pair, DualPoint.of(self.relaxation.system))
