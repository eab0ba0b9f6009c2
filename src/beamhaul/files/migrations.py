"""All that beamhaul knows of its older files. The rest of the code sees a stored file as if it were written today."""

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.arrays import Arrays
from beamhaul.files.containers import arrays_in
from beamhaul.files.writing import StrPath
from beamhaul.model.carrier_fields import WEIGHT_FORMAT, with_version_2
from beamhaul.model.csi import NO_ERROR
from beamhaul.model.goals import WEIGHTED_SUM_RATE
from beamhaul.model.problem import FIELDS, FORMAT_VERSIONS, Problem
from beamhaul.model.quantizers import TRUNCATED_FLOATING_POINT
from beamhaul.model.signals.validity import is_ideal
from beamhaul.model.solution import Solution
from beamhaul.model.strategies import strategy_named
from beamhaul.model.trunks import TRUNK_FIELDS
from beamhaul.model.wire import wire_words
from beamhaul.network.links import TRUNK
from beamhaul.wording import listed

if TYPE_CHECKING:
    import xarray as xr

STUDY_VERSION, RESULTS_VERSIONS = 1, (1, 2)

# The fields of a problem that came with version 2, and the values that they have in earlier files.
_SINCE_VERSION_2 = {
    "streams": 1,
    "max_spectral_efficiency": np.inf,
    "carrier": None,
    "link": None,
    "mantissa_widths": None,
}
# Those that came with version 3, trunks aside. A carrier of version 2 implies some.
_SINCE_VERSION_3 = ("beam_weight_bits", *WEIGHT_FORMAT, "tdd", "air_overhead", "mtu", "wire_factors")
# Later names that a problem or a solution of an earlier version may use for something else, which was ignored.
_COMMON_IN_VERSION_1 = ("streams", "carrier", "link")
COMMON_WORDS = (*_COMMON_IN_VERSION_1, "multicast")
GOAL_KEYS = ("goal", "required_bps", "bound", "problem_digest")


def check_version(file: object, version: object, known: Sequence[int]) -> None:
    """Refuse a file of a later release."""
    if str(version).removesuffix(".0") not in map(str, known):
        versions = listed([str(each) for each in known])
        raise InputError(f"{file} has format_version {version!s:.20}, and this beamhaul knows {versions}. Upgrade it.")


def _version(path: StrPath, arrays: Arrays) -> int:
    version = arrays["format_version"].whole(f"{path}: format_version").squeeze() if "format_version" in arrays else 1
    check_version(path, version, FORMAT_VERSIONS)
    return int(float(version))


def problem_fields(path: StrPath, arrays: Arrays) -> list[str]:
    """The fields of `Problem` that are meant as such if this file has them."""
    version = _version(path, arrays)
    is_meant = dict.fromkeys(TRUNK_FIELDS, version > 2 or "trunk_stations" in arrays or "trunk_bps" in arrays)
    for name in _COMMON_IN_VERSION_1 if version == 1 else ():
        is_meant[name] = name in arrays and arrays[name].is_numeric == (name == "streams")
    is_meant |= dict.fromkeys(("tdd", "mtu"), version > 2 or (is_meant.get("carrier", True) and "carrier" in arrays))
    return [name for name in FIELDS if is_meant.get(name, True)]


def current_problem(path: StrPath, arrays: Arrays, fields: dict[str, Any]) -> dict[str, Any]:
    """The fields that a file has, with those that its version implies."""
    return with_version_2(fields) if _version(path, arrays) == 2 else fields


def _needs_version_3(problem: Problem) -> bool:
    """Whether its wire is another than a file of version 2 would give it."""
    implied = {"beam_weight_bits": 0.0} | with_version_2({"carrier": problem.carrier, "link": problem.link})
    return any(getattr(problem, name) != implied.get(name) for name in _SINCE_VERSION_3)


def stored_problem(problem: Problem) -> tuple[dict[str, Any], int]:
    """The fields that it uses, and the first version whose readers take them rightly."""
    unused = {"quantizer": problem.quantizer is None, "unknown_gain": not problem.unknown_gain.any()}
    unused |= {name: getattr(problem, name) == value for name, value in _SINCE_VERSION_2.items()}
    unused |= {name: getattr(problem, name) is None for name in _SINCE_VERSION_3}
    fields = {name: getattr(problem, name) for name in identifying_fields(problem) if not unused.get(name)}
    has_new_values = problem.channel.ndim == 4 or problem.quantizer == TRUNCATED_FLOATING_POINT
    is_new = problem.n_trunks or _needs_version_3(problem)
    return fields, 3 if is_new else 2 if has_new_values or fields.keys() & _SINCE_VERSION_2 else 1


def identifying_fields(problem: Problem) -> list[str]:
    """Those that a solution's `problem_digest` covers: of those that came with version 3, only what it uses."""
    unused = TRUNK_FIELDS * (not problem.n_trunks) + _SINCE_VERSION_3 * (not _needs_version_3(problem))
    return [name for name in FIELDS if name not in unused]


def solution_goal_keys(path: StrPath, arrays: Arrays) -> tuple[str, ...]:
    """Those of `GOAL_KEYS` that are meant as such if this file has them."""
    return GOAL_KEYS if _version(path, arrays) > 1 else ()


def solution_version(solution: Solution) -> int:
    """The first whose readers take it rightly."""
    rules = strategy_named(solution.strategy)
    if solution.problem.n_trunks or _needs_version_3(solution.problem) or rules.spatial or rules.link:
        return 3
    is_flat = solution.stream_rate_bps.ndim == 1
    return 1 if is_flat and solution.error_feedback is None and solution.goal == WEIGHTED_SUM_RATE.name else 2


def results_version(first_slot: Problem) -> int:
    """The first whose readers take them rightly."""
    return 2 if first_slot.n_trunks or _needs_version_3(first_slot) else 1


def current_study(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings of a study file, without its version."""
    settings = dict(settings)
    check_version("The study", settings.pop("format_version", STUDY_VERSION), (STUDY_VERSION,))
    if isinstance(network := settings.get("network"), dict) and "channels" in network:
        network = _without_octave_value(dict(network))
        # Up to 0.2 this was a second way to say gains = "db", and the study in every results.nc of channels has it.
        if isinstance(network.get("gains_db"), bool) and network.pop("gains_db"):
            network.setdefault("gains", "db")
        settings["network"] = network
    return settings


def _without_octave_value(network: dict[str, Any]) -> dict[str, Any]:
    """Up to 0.2, Octave's variable H could be read as the dataset H/value, whose axes are reversed."""
    name, _, part = str(network.get("variable")).rpartition("/")
    if part != "value" or not isinstance(network["channels"], str | os.PathLike) or "axes" not in network:
        return network
    with suppress(InputError):  # The reader says what is wrong with the file.
        arrays, axes = arrays_in(network["channels"]), network["axes"]
        if name in arrays and network["variable"] not in arrays:
            names = axes.replace(",", " ").split() if isinstance(axes, str) else axes
            return network | {"variable": name, "axes": names[::-1]}
    return network


def current_results(results: "xr.Dataset") -> "xr.Dataset":
    """Results with what earlier releases did not write."""
    import xarray as xr

    attrs = results.attrs
    if "fairness" not in attrs:  # The rates of 0.1 are plain means, and its fair weights began cold.
        delivered = results["rate_bps"].assign_attrs(long_name="plain mean of the slots' rates")
        results = results.assign(delivered_rate_bps=delivered)
    if "slots_run" not in results:  # Up to 0.2, all ran alike.
        lengths = xr.full_like(results["failed_slots"], attrs["slots"])
        results = results.assign(slots_run=lengths.assign_attrs(long_name="slots that ran"))
    for name, value in (("channel_error", NO_ERROR), ("priced_by_steps", False)):
        if name not in results.coords:
            results = results.assign_coords(
                {name: (results["strategy"].dims, np.full(results["strategy"].shape, value))}
            )
    if "site" not in results.coords:
        results = results.assign_coords(site=results["station"].variable.to_base_variable())
    if "trunk" in results.dims and "trunk_tier" not in results.coords:
        results = results.assign_coords(trunk_tier=("trunk", [TRUNK] * results.sizes["trunk"]))
    # 0.1 tried nothing on signals. In 0.2, an ideal quantizer's rate at risk was that of a real one with more bits.
    has_risk = "rate_at_risk" in results and not is_ideal(float(attrs["quantizer_gap_db"]))
    carried = {name: attrs.get(name) or None for name in ("carrier", "link")}
    earlier = {
        "tried_on_signals": int(has_risk or "rate_at_risk_error" in results),
        "fairness": "" if attrs["weights"] == "fixed" else "from-cold",
        "columns": "[]",
        "assumptions": "[]",
        "goal": WEIGHTED_SUM_RATE.name,
        "air_share": 1.0,
        "beam_weight_bits": 0.0,
        "wire": wire_words(Problem(channel=[[0]], power_w=0, noise_w=1, **with_version_2(carried))),
        "draws_drops": int(attrs["network"] != "channels"),
        **{name: _SINCE_VERSION_2[name] or "" for name in ("streams", "max_spectral_efficiency", "carrier", "link")},
    }
    return results.assign_attrs(earlier | attrs)
