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
    """The sets of links that hold `shared`, and perhaps some `open_links`."""

    minus_ceiling: float
    """Of their ranks. So a heap gives the most promising branch first."""
    number: int
    shared: BoolArray
    open_links: BoolArray
    link: tuple[int, ...] | None
    """The open one to decide next; None if only one set is worth a trial."""
    dual: DualPoint


class Tree:
    """It offers the search each set that is worth a trial, and lowers the search's ceiling."""

    def __init__(self, search: Search, relaxation: Relaxation) -> None:
        self.search, self.relaxation, self._numbers = search, relaxation, itertools.count()

    def explore(self, budget: float) -> None:
        """Bound all sets, and then so many more branches."""
        search, setting = self.search, self.relaxation.setting
        links = setting.links[0] & setting.scaled.shares
        near = search.best.dual if search.best and self.relaxation.is_like(search.bench) else None
        branches = [self._branch(links & ~setting.limited, links & setting.limited, near, search.ceiling)]
        closed = -math.inf
        while budget > 0 and branches and not search.is_close(-branches[0].minus_ceiling):
            branch = heapq.heappop(branches)
            if branch.link is None:
                search.offer(replace(setting.plain_scheme(), shared=(branch.shared | branch.open_links)[None]))
                closed, budget = max(closed, -branch.minus_ceiling), budget - 1
                continue
            shared, still_open = branch.shared.copy(), branch.open_links.copy()
            shared[branch.link], still_open[branch.link], budget = True, False, budget - 2
            for each in (shared, branch.shared):
                heapq.heappush(branches, self._branch(each, still_open, branch.dual, -branch.minus_ceiling))
        search.ceiling = max([closed, *(-branch.minus_ceiling for branch in branches[:1])])

    def _branch(self, shared: BoolArray, open_links: BoolArray, near: DualPoint | None, most: float) -> Branch:
        """A set can be better than the best only if its links carry that one's level, so other links are closed."""
        search, scaled = self.search, self.relaxation.scaled
        best = search.rank(search.best)
        load = scaled.demand * search.level_of(best)
        fitting = open_links & (load[:, None] <= scaled.capacity * (1 + 10 * ROUNDING) - load @ shared)
        ceiling = search.relaxed_rank(self.relaxation, shared, fitting, near)
        ceiling = min(max(ceiling, best) if (fitting != open_links).any() else ceiling, most)
        # Where nothing is compressed, a link that has room can only help.
        overloaded = search.level_of(ceiling) * scaled.demand @ (shared | fitting) > scaled.capacity
        link, contested = None, fitting & (overloaded | scaled.compresses)
        if contested.any():
            strengths = np.where(contested, self.relaxation.link_strengths(), -1.0)
            link = tuple(map(int, np.unravel_index(strengths.argmax(), strengths.shape)))
        return Branch(-ceiling, next(self._numbers), shared, fitting, link, DualPoint.of(self.relaxation.system))
