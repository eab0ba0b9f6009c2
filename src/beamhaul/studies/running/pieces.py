"""What a worker does: a few slots of one drop. It reads and writes no file, so it can run on any machine."""

import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

from beamhaul.errors import BeamhaulWarning, InfeasibleError, InputError
from beamhaul.model.arrays import FloatArray
from beamhaul.model.problem import Problem, capacity_fields
from beamhaul.model.solution import Solution, link_prices
from beamhaul.network.drop import Drop
from beamhaul.solvers.threads import one_thread
from beamhaul.source_code import package_digest
from beamhaul.studies.description.curve import OwnStrategy
from beamhaul.studies.description.recipe import Approach, priced_by_steps
from beamhaul.studies.fairness.batches import Measures
from beamhaul.studies.fairness.rules import FixedWeights, Rule
from beamhaul.studies.fairness.tally import FAILURES_KEPT, Tally, band_picture, measure, snapshot_counts
from beamhaul.studies.running.checks import Sampling, Trial, on_signals, step_prices
from beamhaul.studies.running.outage import goal_measures, outage_measures

# Taken as the code is loaded, since its files may be edited while a notebook runs.
_CODE = package_digest()
_REASON_LENGTH = 300

# The warning filters belong to the whole process, and a Dask worker may have threads.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Lane:
    """One strategy at one of the task's capacities; at None if it ignores the fronthaul."""

    strategy: str | OwnStrategy
    capacity: int | None


@dataclass(frozen=True, eq=False)
class Task:
    """What to do in each slot. With fair weights there is one lane, since the weights follow from its own rates."""

    approach: Approach
    lanes: tuple[Lane, ...]
    capacities: tuple[FloatArray, ...]
    rule: Rule
    sampling: Sampling
    seed: int
    drop: int

    @property
    def fair(self) -> bool:
        return not isinstance(self.rule, FixedWeights)


@dataclass(frozen=True, eq=False)
class Piece:
    """The slots from `start` to before `stop`, and the tally of each lane before them, if the weights need it."""

    task: Task
    drop: Drop
    start: int
    stop: int
    tallies: list[Tally]
    code: str = _CODE


@dataclass(frozen=True, eq=False)
class Outcome:
    """tallies: [run][lane]. With fair weights one run goes on from the piece's tallies; else each slot is a run.

    failed: by lane and slot, the problems of the failures that the tallies describe.
    """

    tallies: list[list[Tally]]
    failed: dict[tuple[int, int], Problem]
    seconds: float


def work(piece: Piece) -> Outcome:
    if piece.code != _CODE:
        raise InputError(
            "A worker has another version of beamhaul than the study runs on. Install the same version on every "
            "machine, and start Python again after an upgrade or an edit."
        )
    runs = [[tally.copy() for tally in piece.tallies]]
    failed: dict[tuple[int, int], Problem] = {}
    snapshots = set(snapshot_counts(piece.stop))
    with _ONE_AT_A_TIME, one_thread(), _noting_warnings(runs):
        piece.task.approach.prepare()
        began = time.perf_counter()
        for slot in range(piece.start, piece.stop):
            if slot > piece.start and not piece.task.fair:
                runs.append([Tally() for _ in piece.tallies])
            for lane, problem in _run_slot(piece, slot, runs[-1]):
                if sum(earlier == lane for earlier, _ in failed) < FAILURES_KEPT:
                    failed[lane, slot] = problem
            if slot + 1 in snapshots:
                for tally in runs[-1]:
                    tally.snapshots[slot + 1] = piece.task.rule.long_run(tally).rate_bps
        return Outcome(runs, failed, time.perf_counter() - began)


def _run_slot(piece: Piece, slot: int, tallies: list[Tally]) -> Iterator[tuple[int, Problem]]:
    """Add one slot to the tallies, and give the lanes that failed in it, with their problems."""
    task, approach = piece.task, piece.task.approach.among(piece.drop.belongs)
    goal, key = approach.goal, (task.seed, task.drop, slot)
    task = replace(task, approach=approach)
    capacity_bps = task.capacities[0] if task.capacities else None
    truth = piece.drop.problem(slot, weights=task.rule.weights(tallies[0], piece.drop, capacity_bps))
    seen = approach.seen(truth, piece.drop, key)
    for index, (lane, swept, tally) in enumerate(zip(task.lanes, _swept(task, seen), tallies, strict=True)):
        try:
            solution = approach.scored(swept or approach.solve(_at(seen, task, lane), lane.strategy, task.seed), truth)
            measures = _measures(Trial(solution, lane.strategy, approach, piece.drop, key, task.sampling), task)
            again = None if isinstance(lane.strategy, str) else partial(_rates_with, seen, task, lane)
            task.rule.record(tally, measures, again)
            tally.add(band_picture(solution) if slot == task.drop == 0 else {})
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            if goal.serves_all:
                tally.add(outage_measures(truth, goal, error))
                if isinstance(error, InfeasibleError):
                    continue
            tally.fail(slot, f"{type(error).__name__}: {error}"[:_REASON_LENGTH])
            if slot in tally.failures:
                yield index, _at(seen, task, lane)


def _measures(trial: Trial, task: Task) -> Measures:
    solution, scale = trial.solution, task.rule.price_scale(trial.solution)
    by_steps = priced_by_steps(solution.problem, trial.strategy, task.approach)
    prices = step_prices(trial) if by_steps else link_prices(solution)
    measures = measure(solution, prices * scale, link_by_link=task.drop == 0)
    if task.sampling.sends_signals(trial.key[2]):
        measures |= {name: value * scale for name, value in on_signals(trial).items()}
    return measures | goal_measures(solution, task.approach.goal)


def _rates_with(seen: Problem, task: Task, lane: Lane, weights: FloatArray) -> FloatArray:
    """What a lane would deliver with other weights; nothing if it fails with them."""
    try:
        return task.approach.solve(_at(seen, task, lane).replace(weights=weights), lane.strategy, task.seed).rate_bps
    except MemoryError:
        raise
    except (Exception, SystemExit):
        return 0 * weights


def _at(problem: Problem, task: Task, lane: Lane) -> Problem:
    return (
        problem
        if lane.capacity is None
        else problem.replace(**capacity_fields(problem, task.capacities[lane.capacity]))
    )


def _swept(task: Task, problem: Problem) -> list[Solution | None]:
    """The solution of each lane from one sweep, or None for the lanes that are to be solved alone."""
    alone: list[Solution | None] = [None] * len(task.lanes)
    names = list(dict.fromkeys(lane.strategy for lane in task.lanes if isinstance(lane.strategy, str)))
    if len(task.lanes) == 1 or not names or not task.capacities:
        return alone
    try:
        found = task.approach.sweep(problem, names, task.capacities, task.seed)
    except MemoryError:
        raise
    except Exception:  # One at a time, the lanes show which of them is at fault, and the others still count.
        return alone
    return [found[str(lane.strategy)][lane.capacity or 0] for lane in task.lanes]


@contextmanager
def _noting_warnings(runs: list[list[Tally]]) -> Iterator[None]:
    """Keep beamhaul's warnings with the results: a worker has no terminal, and a resumed run must repeat them."""
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def note(message: Warning | str, category: type[Warning], *where: object) -> None:
            if issubclass(category, BeamhaulWarning):
                runs[-1][0].warn([str(message)])
            else:
                show_other(message, category, *where)  # type: ignore[arg-type]

        warnings.simplefilter("always", BeamhaulWarning)
        warnings.showwarning = note  # type: ignore[assignment]
        yield
