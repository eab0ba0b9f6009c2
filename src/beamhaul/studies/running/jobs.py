"""A study cut into jobs that depend on nothing but their own key, and the progress of each.

With proportional fairness a slot's weights follow from the slots before it, so each strategy, capacity and drop is a
chain, worked by one worker at a time. With fixed weights a job sweeps all strategies and capacities of a drop, and
its slots are worked side by side, in blocks. Either way the sums are formed slot by slot, whoever does the work.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from beamhaul.network.base import Network
from beamhaul.source_code import package_digest
from beamhaul.studies.description.fingerprints import digest
from beamhaul.studies.description.length import GROWTH
from beamhaul.studies.description.recipe import Approach, priced_by_steps
from beamhaul.studies.description.study import Study
from beamhaul.studies.fairness.long_run import Runs
from beamhaul.studies.fairness.rules import rule_for
from beamhaul.studies.fairness.tally import Tally
from beamhaul.studies.running.checks import Sampling
from beamhaul.studies.running.pieces import Lane, Outcome, Piece, Task

_BLOCK_SECONDS = 0.5
# A job has at least this many blocks if it has the slots, so that a short one still spreads over the cores.
_LEAST_BLOCKS = 16
# The channel entries of a piece, 64 MB, bound the memory that a long file takes.
_MOST_ENTRIES = 4 * 10**6


@dataclass(eq=False)
class Job:
    """key: a digest of all that determines the tallies. It leaves out `slots`: a longer job continues it.

    family: the same digest without the drop; jobs of a family take about the same time.
    most_slots: as far as `slots` may grow while the weights have not settled.
    done: the slots in `tallies`. handed: the slots that are done or with a worker.
    """

    key: str
    family: str
    name: str
    task: Task
    network: Network
    drop: int
    slots: int
    most_slots: int
    tallies: list[Tally]
    done: int = 0
    handed: int = 0
    early: dict[int, tuple[int, list[list[Tally]]]] = field(default_factory=dict)

    @cached_property
    def guessed_seconds(self) -> float:
        """For one slot, before any has been timed."""
        strategies = [lane.strategy for lane in self.task.lanes]
        return self.task.approach.cost(self.network.shape, strategies, len(self.task.capacities)).seconds

    @property
    def block(self) -> int:
        return max(min(int(_BLOCK_SECONDS / self.guessed_seconds), self.slots // _LEAST_BLOCKS), 1)

    @property
    def width(self) -> int:
        """How many workers it can still keep busy."""
        left = self.slots - self.done
        return min(left, 1) if self.task.fair else math.ceil(left / self.block)

    def ready(self, workers: int) -> bool:
        """Whether it has a piece to give. Blocks that wait for a slow earlier one take memory, so they are few."""
        lead = 1 if self.task.fair else 4 * workers * self.block
        return self.handed < min(self.slots, self.done + lead)

    def lengthen(self) -> bool:
        """Add slots to a finished job, if its weights need them and may have them."""
        if self.slots >= self.most_slots or not self.task.rule.long_run(self.tallies[0]).is_settling:
            return False
        self.slots = min(math.ceil(GROWTH * self.slots), self.most_slots)
        return True

    def next_piece(self, wanted_slots: int) -> Piece:
        """The next block, or about `wanted_slots` more of a chain."""
        most = max(_MOST_ENTRIES // math.prod(self.network.shape), 1)
        start, count = self.handed, min(wanted_slots if self.task.fair else self.block, most)
        self.handed = stop = min(start + count, self.slots)
        tallies = self.tallies if self.task.fair else [Tally() for _ in self.tallies]
        return Piece(self.task, self.network.drop(self.task.seed, self.drop).piece(start, stop), start, stop, tallies)

    def accept(self, piece: Piece, outcome: Outcome) -> None:
        if self.task.fair:
            self.tallies, self.done = outcome.tallies[0], piece.stop
            return
        self.early[piece.start] = (piece.stop, outcome.tallies)
        while self.done in self.early:
            self.done, block = self.early.pop(self.done)
            for slot in block:
                for tally, following in zip(self.tallies, slot, strict=True):
                    tally.extend(following)


# For a curve, a capacity and a drop, by their indices: the job and its lane.
Places = dict[tuple[int, int, int], tuple[Job, int]]


def plan_jobs(study: Study, known: dict[tuple[str, int, int], Job], real_steps: bool = True) -> Places:
    """The job behind each entry of the results. Jobs in `known` are used again, and new ones are added to it."""
    places: Places = {}
    slots = study.n_slots, study.most_slots
    common = (package_digest(), study.network.identity(), study.seed, study.scheduling)
    first, held = study.network.drop(study.seed, 0).first_slot, study.network.given_slots
    held = None if held == 1 and study.fair else held
    identities = [recipe.identity() for recipe in study.recipes]
    for approach, curves, columns in _groups(study):
        cells = {
            (curve, column): Lane(study.recipes[curve].strategy, index if study.recipes[curve].limited else None)
            for curve in curves
            for index, column in enumerate(columns)
        }
        lanes: list[Lane] = []
        lanes += (lane for lane in cells.values() if lane not in lanes)
        limited = any(lane.capacity is not None for lane in lanes)
        capacities = tuple(study.capacities_bps[column] for column in columns if limited)
        sampling = Sampling(held, real_steps and any(priced_by_steps(first, lane.strategy, approach) for lane in lanes))
        family = digest(common, [identities[curve] for curve in curves], capacities, sampling.real_steps)
        name = ", ".join(study.curves[curve].label for curve in curves)
        rule = rule_for(study.scheduling, study.network, study.recipes[curves[0]].cooperates_fully)
        for drop in range(study.n_drops):
            task = Task(approach, tuple(lanes), capacities, rule, sampling, study.seed, drop)
            tallies = [Tally() for _ in lanes]
            job = Job(digest(family, drop), family, name, task, study.network, drop, *slots, tallies)
            job = known.setdefault((job.key, *slots), job)
            places |= {(*cell, drop): (job, lanes.index(lane)) for cell, lane in cells.items()}
    return places


def runs_of(places: Places) -> Runs:
    runs = {(job, lane): job.task.rule.long_run(job.tallies[lane]) for job, lane in places.values()}
    return {place: runs[lane] for place, lane in places.items()}


def _groups(study: Study) -> Iterator[tuple[Approach, list[int], list[int]]]:
    """The curves and the capacities that are solved together."""
    columns = list(range(len(study.capacities_bps)))
    sweeps: dict[Approach, list[int]] = {}
    for curve, recipe in enumerate(study.recipes):
        if study.fair or not isinstance(recipe.strategy, str):
            yield from ((recipe.approach, [curve], [column]) for column in columns)
        else:
            sweeps.setdefault(recipe.approach, []).append(curve)
    yield from ((approach, curves, columns) for approach, curves in sweeps.items())
