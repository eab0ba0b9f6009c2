"""Solution files: beamhaul's own, and any other program's that has the four keys of a transmission."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.export import read_fields, write_arrays
from beamhaul.files.formats import arrays_in
from beamhaul.files.stored import Array
from beamhaul.files.writing import StrPath
from beamhaul.model.arrays import describe_shape
from beamhaul.model.feasibility import audit
from beamhaul.model.problem import Problem
from beamhaul.model.solution import Solution, Status
from beamhaul.model.strategies import ANY_MIX

TRANSMISSION_KEYS = ("beamformers", "shared", "quantization_noise_w", "rate_bps")

_AXES = {
    "beamformers": ("antenna", "user"),
    "shared": ("station", "user"),
    "quantization_noise_w": ("antenna",),
    "rate_bps": ("user",),
    "bits_per_sample": ("antenna",),
    "mantissa_bits": ("antenna",),
    "station_power_w": ("station",),
    "fronthaul_shared_bps": ("station",),
    "fronthaul_compressed_bps": ("station",),
    "fronthaul_price": ("station",),
    "history_bps": ("step",),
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
    """What a file claims, unchecked. `transmission` holds the four keys, and `notes` what else beamhaul wrote."""

    transmission: dict[str, Array]
    strategy: str | None
    notes: dict[str, Array]


def save_solution(solution: Solution, path: StrPath) -> None:
    """Write a solution as .npz, .mat or .nc."""
    arrays = {name: getattr(solution, name, None) for name in (*_AXES, "strategy", "weighted_sum_rate_bps")}
    arrays |= {name: getattr(solution.status, name) for name in _STATUS_KEYS}
    write_arrays(path, {name: value for name, value in arrays.items() if value is not None}, _AXES)


def read_solution_file(path: StrPath, problem: Problem) -> SolutionFile:
    arrays = arrays_in(path)
    if missing := [name for name in TRANSMISSION_KEYS if name not in arrays]:
        swapped = " It looks like a problem: give the problem first." if "channel" in arrays else ""
        raise InputError(f"{path} lacks {', '.join(missing)}. A solution has {', '.join(TRANSMISSION_KEYS)}.{swapped}")
    lengths = {"antenna": problem.n_antennas, "user": problem.n_users, "station": problem.n_stations}
    for name in TRANSMISSION_KEYS:
        shape, wanted = arrays[name].shape, tuple(lengths[axis] for axis in _AXES[name])
        fitting = [wanted, (*wanted, 1), (1, *wanted)] if len(wanted) == 1 else [wanted]
        if shape not in fitting and not (name != "beamformers" and arrays[name].size == 1):
            raise InputError(
                f"{path}: {name} has shape {describe_shape(shape)}, but this problem needs "
                f"[{', '.join(_AXES[name])}], which is {describe_shape(wanted)}. Check that the two belong together."
            )
    fields = read_fields(path, arrays, _AXES, (*TRANSMISSION_KEYS, "strategy", "fronthaul_price", *_STATUS_KEYS))
    strategy = str(fields.pop("strategy")) if "strategy" in fields else None
    return SolutionFile({name: fields.pop(name) for name in TRANSMISSION_KEYS}, strategy, fields)


def load_solution(path: StrPath, problem: Problem, *, strategy: str | None = None) -> Solution:
    """The solution in a file, checked against `problem` under the rules of `strategy`.

    That is by default the strategy that the file names, or else the hybrid, which admits any mix of links.
    """
    file = read_solution_file(path, problem)
    arrays: dict[str, Any] = file.transmission
    try:
        status: dict[str, Any] = {
            name: kind(file.notes[name]) for name, kind in _STATUS_KEYS.items() if name in file.notes
        }
        return Solution(
            problem,
            **arrays,
            strategy=strategy or file.strategy or ANY_MIX.name,
            fronthaul_price=file.notes.get("fronthaul_price", np.nan),
            status=Status(**status),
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
    arrays: dict[str, Any] = read_solution_file(path, problem).transmission | {"rate_bps": None}
    relaxed = problem.replace(fronthaul_bps=np.inf, allowed=True)
    used_w = audit(relaxed, ANY_MIX, **arrays).station_power_w
    return Solution(relaxed.replace(power_w=np.maximum(problem.power_w, used_w)), **arrays)
