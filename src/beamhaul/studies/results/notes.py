"""What a reader of the results must be told: rates that are not the long run's, or a model out of range."""

import json
from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr

from beamhaul.errors import warn
from beamhaul.model.arrays import BoolArray
from beamhaul.model.signals.validity import ADVICE, TELLING_LOSS
from beamhaul.model.strategies import ALL_STRATEGIES, strategy_named
from beamhaul.studies.fairness import SETTLED
from beamhaul.studies.fairness.long_run import Basis, Runs
from beamhaul.studies.results.intervals import mean_and_interval
from beamhaul.studies.results.summary import counted_users, has_ideal_quantizer, winners
from beamhaul.wording import counted, listed

_WARNINGS_SHOWN = 5


def run_notes(results: xr.Dataset, runs: Runs) -> list[str]:
    raised = dict.fromkeys(message for run in runs.values() for message in run.tally.warnings)
    return [*list(raised)[:_WARNINGS_SHOWN], *_not_long_run(results, runs), *_at_risk(results)]


def with_notes(results: xr.Dataset, notes: Iterable[str]) -> xr.Dataset:
    """The results with these notes added to their own."""
    return results.assign_attrs(notes=json.dumps([*notes_of(results), *notes]))


def notes_of(results: xr.Dataset) -> list[str]:
    return list(json.loads(results.attrs.get("notes", "[]")))


def warn_of(notes: Iterable[str]) -> None:
    for note in notes:
        warn(note)


def one_drop(has_intervals: bool) -> str:
    opening = "With one drop, the confidence intervals cover the error from the slots and leave out the drop"
    opening = opening if has_intervals else "One drop gives no confidence intervals"
    return f"{opening}: other positions and shadowing may reverse a small lead. Use --drops 3 or more."


def _not_long_run(results: xr.Dataset, runs: Runs) -> Iterator[str]:
    """Who gets what was delivered, in place of a rate that is read from a settled weight."""
    if results.attrs["fairness"] != SETTLED:
        return
    basis = np.empty(results["failed_slots"].shape, object)
    in_reach = np.zeros(results["settled"].shape, bool)
    for place, run in runs.items():
        basis[place], in_reach[place] = run.basis, run.within_reach
    slots, wanted = counted(results.attrs["slots"], "slot"), (results["weight"].values > 0) & counted_users(results)
    if (ignored := basis == Basis.IGNORED).any():
        yield (
            f"The answers of {_where(results, ignored)} do not follow the weights, so proportional fairness has no "
            "hold on them. Their rates are the plain means of what was delivered."
        )
    if (unsettled := basis == Basis.UNSETTLED).any():
        yield (
            f"The weights of {_where(results, unsettled)} have not settled in {slots}. Their rates are the plain "
            "means of what was delivered: the long run may differ much, and have another winner. Raise --slots."
        )
    unserved = (results["delivered_rate_bps"].values == 0) & wanted & ~in_reach & ~(ignored | unsettled)[..., None]
    if most := unserved.sum(axis=-1).max():
        yield (
            f"With {_where(results, unserved.any(axis=-1))}, {_up_to(most)} could not be served in any of "
            f"{counted(int(results['slots_run'].values[unserved.any(axis=-1)].min()), 'slot')}, "
            "so the rate is 0. Check for users who hear no station that has power and fronthaul."
        )
    lagging = ~results["settled"].values & wanted & ~unserved & (basis == Basis.WEIGHTS)[..., None]
    if most := lagging.sum(axis=-1).max():
        yield (
            f"With {_where(results, lagging.any(axis=-1))}, the weight of {_up_to(most)} has not settled in {slots}, "
            "so the rate is the plain mean of what was delivered. More --slots would settle it."
        )


def _up_to(users: int) -> str:
    return "a user" if users == 1 else f"up to {users} users"


def _winning(results: xr.Dataset, *, on_signals: bool) -> BoolArray:
    """[strategy, capacity]"""
    return np.array([np.isin(results["strategy"].values, best) for best in winners(results, on_signals=on_signals)]).T


def _at_risk(results: xr.Dataset) -> Iterator[str]:
    """Where the model's winner, or a strategy with error feedback, would lose much to real quantizers."""
    lost, winning = mean_and_interval(results["rate_at_risk"].values)[0], _winning(results, on_signals=False)
    if has_ideal_quantizer(results):
        real = _winning(results, on_signals=True)
        if (beaten := winning & ~(winning & real).any(axis=0)).any():
            yield (
                f"The quantizer is ideal, as no radio's is. With a real one, {_where(results, beaten[..., None])} "
                "would not win. Name the quantizer of your radios with --quantizer."
            )
        return
    feeding = [name in ALL_STRATEGIES and strategy_named(name).feeds_back for name in results["base_strategy"].values]
    if (telling := (winning | np.array(feeding)[:, None]) & (lost > TELLING_LOSS)).any():
        yield (
            f"On signals, real quantizers cost {_where(results, telling[..., None])} "
            f"{'up to ' * int(telling.sum() > 1)}{100 * lost[telling].max():.0f} % of the rate. The verdict and plans "
            f"count that, and rate_bps does not. {ADVICE}"
        )


def _where(results: xr.Dataset, affected: np.ndarray) -> str:
    """The strategies of a mask [strategy, capacity, drop], with the capacities unless it holds at all of them."""
    labels = results["capacity"].values
    return listed(
        [
            f"{name}" if row.all() else f"{name} (at {', '.join(labels[row])})"
            for name, row in zip(results["strategy"].values, np.atleast_2d(affected.any(axis=-1)), strict=True)
            if row.any()
        ]
    )
