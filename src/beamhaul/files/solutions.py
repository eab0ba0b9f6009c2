"""Solution files: beamhaul's own, and any other program's that has at least the beams."""

import hashlib
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.arrays import Array, StoredArray
from beamhaul.files.containers import arrays_in
from beamhaul.files.export import read_fields, write_arrays
from beamhaul.files.migrations import GOAL_KEYS, identifying_fields, solution_goal_keys, solution_version
from beamhaul.files.writing import StrPath
from beamhaul.model.arrays import describe_shape
from beamhaul.model.axes import FULL_AXES, axes_of
from beamhaul.model.feasibility import audit
from beamhaul.model.goals import WEIGHTED_SUM_RATE
from beamhaul.model.problem import NO_LIMITS, Problem
from beamhaul.model.solution import Solution, Status
from beamhaul.model.strategies import ALL_STRATEGIES, strategy_named, widest_rules

BASIC_KEYS = ("beamformers", "shared", "quantization_noise_w", "rate_bps")
TRANSMISSION_KEYS = (*BASIC_KEYS, "stream_rate_bps", "error_feedback", "port_beams")

_AXES = {
    "station_power_w": ("station",),
    "fronthaul_shared_bps": ("station",),
    "fronthaul_compressed_bps": ("station",),
    "fronthaul_price": ("station",),
    "trunk_used_bps": ("trunk",),
    "trunk_price": ("trunk",),
    "history_bps": ("step",),
    "required_bps": ("user",),
}
_STATUS_KEYS: dict[str, Callable[[Any], Any]] = {
    "method": str,
    "converged": bool,
    "message": str,
    "history_bps": np.ravel,
    "overload": float,
}


@dataclass(frozen=True)
class SolutionFile:
    """What a file claims, unchecked: those of the keys of a transmission that it has, and beamhaul's `notes`."""

    transmission: dict[str, Array]
    strategy: str | None
    notes: dict[str, Array]


def save_solution(solution: Solution, path: StrPath) -> None:
    """Write a solution as .npz, .mat or .nc.

    It is of version 1 unless an older release would misread it.
    """
    axes = _axes_for(solution.problem)
    arrays = {name: getattr(solution, name, None) for name in (*axes, "strategy", "weighted_sum_rate_bps")}
    arrays |= {name: getattr(solution.status, name) for name in _STATUS_KEYS}
    if solution.stream_rate_bps.ndim == 1:
        del arrays["stream_rate_bps"]
    if not solution.problem.n_trunks:
        del arrays["trunk_used_bps"], arrays["trunk_price"]
    if (version := solution_version(solution)) > 1:
        arrays |= {"goal": solution.goal, "bound": solution.bound, "problem_digest": _digest(solution.problem)}
    write_arrays(path, {name: value for name, value in arrays.items() if value is not None}, axes, version)


def _digest(problem: Problem) -> str:
    """By which a bound is known to belong to a problem."""
    digest = hashlib.sha256()
    for value in (getattr(problem, name) for name in identifying_fields(problem)):
        plain = (np.shape(value), (value + 0).tobytes()) if isinstance(value, np.ndarray) else value
        digest.update(repr(plain).encode())
    return digest.hexdigest()


def _axes_for(problem: Problem) -> dict[str, tuple[str, ...]]:
    return {name: tuple(axes_of(problem, name)) for name in FULL_AXES} | _AXES


def read_solution_file(path: StrPath, problem: Problem) -> SolutionFile:
    arrays = arrays_in(path)
    if len(arrays) == 1 and "channel" not in arrays:  # As a .npy file has no other name than its own.
        arrays = {"beamformers": next(iter(arrays.values()))}
    if "beamformers" not in arrays:
        swapped = " It looks like a problem: give the problem first." if "channel" in arrays else ""
        raise InputError(f"{path} lacks beamformers. Save the beams under that name, as [antenna, user].{swapped}")
    check_spelling(str(path), arrays)
    given = [name for name in TRANSMISSION_KEYS if name in arrays]
    shapes = {name: _fitting_shape(path, name, arrays[name], axes_of(problem, name)) for name in given}
    notes = ("strategy", "fronthaul_price", "trunk_price", *_STATUS_KEYS, *solution_goal_keys(path, arrays))
    fields = read_fields(path, arrays, _axes_for(problem), (*TRANSMISSION_KEYS, *notes))
    strategy = str(fields.pop("strategy")) if "strategy" in fields else None
    return SolutionFile({name: fields.pop(name).reshape(shapes[name]) for name in given}, strategy, fields)


def _fitting_shape(path: StrPath, name: str, array: StoredArray, axes: dict[str, int]) -> tuple[int, ...]:
    """The shape that the array stands for. A vector may be a row or a column, and MATLAB drops last axes of one."""
    shape, wanted = array.shape, tuple(axes.values())
    fitting = [wanted, (*wanted, 1), (1, *wanted)] if len(wanted) == 1 else [wanted]
    if shape + (1,) * (len(wanted) - len(shape)) * array.matlab in fitting:
        return wanted
    if name != "beamformers" and array.size == 1:
        return ()
    raise InputError(
        f"{path}: {name} has shape {describe_shape(shape)}, but this problem needs "
        f"[{', '.join(axes)}], which is {describe_shape(wanted)}. Check that the two belong together."
    )


def check_spelling(what: str, keys: Collection[str]) -> None:
    """A key that is left out is derived, so a misspelt one would go unchecked."""
    absent = [name for name in (*BASIC_KEYS, "error_feedback", "port_beams") if name not in keys]
    known = (*FULL_AXES, *_AXES, *_STATUS_KEYS, *GOAL_KEYS, "sum_rate_bps", "weighted_sum_rate_bps")
    for key in (key for key in keys if key not in known):
        begun = [name for name in absent if len(key) > 3 and name.startswith(key.lower().removesuffix("s"))]
        if meant := begun or get_close_matches(key.lower(), absent, 1, 0.75):
            raise InputError(f"{what} has the key {key!r}, which is no part of a solution. Did you mean {meant[0]!r}?")


def load_solution(path: StrPath, problem: Problem, *, strategy: str | None = None) -> Solution:
    """The solution in a file, checked against `problem` under the rules of `strategy`.

    That is by default the strategy that the file names, or else the hybrid, with any error feedback or ports.
    The file's bound is kept only for the very problem and strategy for which it was proven.
    """
    file = read_solution_file(path, problem)
    arrays: dict[str, Any] = file.transmission
    try:
        status: dict[str, Any] = {
            name: kind(file.notes[name]) for name, kind in _STATUS_KEYS.items() if name in file.notes
        }
        posed = (
            strategy_named(file.strategy).posed(problem)
            if file.strategy in ALL_STRATEGIES and not strategy
            else problem
        )
        same = str(file.notes.get("problem_digest")) == _digest(posed) and strategy in (None, file.strategy)
        return Solution(
            problem,
            **arrays,
            strategy=strategy or file.strategy or None,
            fronthaul_price=file.notes.get("fronthaul_price", np.nan),
            trunk_price=prices if np.size(prices := file.notes.get("trunk_price", ())) == problem.n_trunks else np.nan,
            status=Status(**status),
            goal=str(file.notes.get("goal", WEIGHTED_SUM_RATE.name)),
            required_bps=file.notes.get("required_bps"),
            bound=float(file.notes["bound"]) if same and "bound" in file.notes else None,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, TypeError):
        keys = ", ".join(file.notes)
        raise InputError(f"{path}: one of {keys} is not as beamhaul writes it. Leave these keys out.") from None


def load_start(path: StrPath, problem: Problem) -> Solution:
    """A solution to start from. One that was made for other limits or channels is kept under limits that it meets."""
    with suppress(InputError):
        return load_solution(path, problem)
    arrays: dict[str, Any] = read_solution_file(path, problem).transmission | {
        "rate_bps": None,
        "stream_rate_bps": None,
    }
    relaxed = problem.replace(allowed=True, **NO_LIMITS)
    used_w = audit(
        relaxed, widest_rules(arrays.get("error_feedback"), arrays.get("port_beams")), **arrays
    ).station_power_w
    return Solution(relaxed.replace(power_w=np.maximum(problem.power_w, used_w)), **arrays)
