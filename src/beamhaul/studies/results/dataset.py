"""The tallies of a study as one labelled dataset, which is what results.nc holds."""

import json
import platform
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from beamhaul import __version__
from beamhaul.files.migrations import results_version
from beamhaul.model.arrays import FloatArray
from beamhaul.model.goals import Goal
from beamhaul.model.problem import Problem, offered_widths, station_limit_w
from beamhaul.model.strategies import SPLITS, strategy_named
from beamhaul.model.wire import wire_words
from beamhaul.network.capacity import capacity_labels, total_bps
from beamhaul.studies.description.recipe import priced_by_steps
from beamhaul.studies.description.study import Study
from beamhaul.studies.description.study_file import study_text
from beamhaul.studies.fairness import FAIR, FIXED
from beamhaul.studies.fairness.batches import REPLICATES
from beamhaul.studies.fairness.long_run import LongRun, Runs
from beamhaul.studies.fairness.tally import snapshot_counts
from beamhaul.studies.results.labels import labelled
from beamhaul.studies.results.places import with_places
from beamhaul.studies.results.summary import goal_variable

Reading = Callable[[LongRun], Any]

_ROW = ("strategy", "capacity", "drop")
_LIBRARIES = ("numpy", "scipy", "numba", "xarray")


def _ratio(name: str, count: str = "slots") -> Reading:
    return lambda run: run.mean(name, count)


def _peak(name: str) -> Reading:
    return lambda run: run.tally.sums.get(name, np.nan)


def _on_signals(name: str) -> Reading:
    """As a share of the value on trial. Chance in a second search makes no gain of it."""
    return lambda run: np.fmax(run.mean(name, "on_trial"), 0.0)


def _mean(name: str, axis: str, units: str, long_name: str) -> dict[str, tuple[tuple[str, ...], str, str, Reading]]:
    return {name: ((axis,), units, long_name, _ratio(name))}


# For each variable: its axes after strategy, capacity and drop, its units, its long name, and how a tally gives it.
_VARIABLES = {
    "rate_bps": (("user",), "bit/s", "long-run user rate", lambda run: run.rate_bps),
    "delivered_rate_bps": (("user",), "bit/s", "plain mean of the slots' rates", lambda run: run.tally.delivered_bps),
    "rate_error_bps": (("replicate", "user"), "bit/s", "possible error of rate_bps", lambda run: run.error_bps),
    "rate_at_risk": ((), "1", "share of the weighted rate that real quantizers lose", _on_signals("at_risk")),
    "rate_at_risk_error": (
        ("replicate",),
        "1",
        "possible error of rate_at_risk",
        lambda run: run.error_of_ratio("at_risk", "on_trial"),
    ),
    **_mean("fronthaul_shared_bps", "station", "bit/s", "mean fronthaul spent on users' data"),
    **_mean("fronthaul_compressed_bps", "station", "bit/s", "mean fronthaul spent on compressed signals"),
    **_mean("power_w", "station", "W", "mean transmit power"),
    **_mean("bits_per_sample", "antenna", "bit", "mean bits of a compressed complex sample"),
    "cluster_size": ((), "1", "stations that transmit to a served stream", _ratio("links", "served_streams")),
    "shared_fraction": ((), "1", "share of the serving links in use that are shared", _ratio("shared_links", "links")),
    "served_users": ((), "1", "users served in a slot", _ratio("served_users")),
    "overload": ((), "1", "mean of the top load over capacity before repair", _ratio("overload", "overload_slots")),
    "max_overload": ((), "1", "largest load over capacity before repair", _peak("max_overload")),
}
_TRUNKS = _mean("trunk_used_bps", "trunk", "bit/s", "mean load of a trunk")
_WIDTHS = {
    **_mean("mantissa_bits", "antenna", "bit", "mean mantissa width"),
    "max_mantissa_bits": (("antenna",), "bit", "largest mantissa width", _peak("max_mantissa_bits")),
}
_EXTRA_POWER: dict[str, tuple[tuple[str, ...], str, str, Reading]] = {
    "extra_power": ((), "1", "power that real quantizers add, as a share", _on_signals("extra_power_w")),
}
# Of the first slot of the first drop: the axis after that of subbands, and the long name.
_OVER_THE_BAND = {
    "subband_bits_per_sample": ("antenna", "bits of a compressed complex sample in the first slot"),
    "subband_shared_streams": ("station", "streams whose data a station gets in the first slot"),
}
_COUNTS = {"failed_slots": "slots that failed", "unconverged_slots": "slots that hit a step limit"}


def _prices(first: Problem) -> dict[str, tuple[tuple[str, ...], str, str, Reading]]:
    def reading(links: slice) -> Reading:
        return lambda run: np.broadcast_to(run.mean("link_price", "priced_slots"), first.n_stations + first.n_trunks)[
            links
        ]

    meaning = "mean weighted rate from one more bit/s"
    own = {"fronthaul_price": (("station",), "1", f"{meaning} of fronthaul", reading(slice(first.n_stations)))}
    shared = {"trunk_price": (("trunk",), "1", f"{meaning} on a trunk", reading(slice(first.n_stations, None)))}
    return {**own, **(shared if first.n_trunks else {})}


def _of_goal(goal: Goal) -> dict[str, tuple[tuple[str, ...], str, str, Reading]]:
    units, mean = "W" if goal.saves_power else "bit/s", f"mean {goal.quantity}"
    name, bound, error = (goal_variable(goal, part) for part in ("", "bound", "error"))
    return {
        name: ((), units, f"{mean} of a slot, outage included", _ratio("value")),
        bound: ((), units, f"proven bound on the {mean}", _ratio("bound")),
        error: (("replicate",), units, f"possible error of {name}", lambda run: run.error_of_mean("value")),
        "outage": ((), "1", "share of the slots in outage", _ratio("outage")),
        "outage_error": (("replicate",), "1", "possible error of outage", lambda run: run.error_of_mean("outage")),
        "proven_outage": ((), "1", "share of the slots whose outage is proven", _ratio("proven_outage")),
    } | (_EXTRA_POWER if goal.saves_power else {})


def assemble(study: Study, fingerprint: str, runs: Runs, slots: dict[tuple[int, int, int], int]) -> xr.Dataset:
    """slots: for each place of `runs`, the slots that it ran."""
    first, longest = study.network.drop(study.seed, 0).first_slot, max(slots.values())
    results = xr.Dataset(coords=_coordinates(study, first, longest), attrs=_attributes(study, fingerprint, first))
    results.attrs["slots"] = longest

    def gathered(axes: tuple[str, ...], reading: Reading, drops: int = study.n_drops) -> FloatArray:
        values = np.empty([drops if axis == "drop" else results.sizes[axis] for axis in _ROW + axes])
        for place in np.ndindex(values.shape[:3]):
            values[place] = reading(runs[place[0], place[1], place[2]])
        return values

    variables: dict[str, xr.Variable] = {}  # A dataset would align all that it holds with each one that is added.
    posed = [
        strategy_named(each.strategy).posed(first) if isinstance(each.strategy, str) else first
        for each in study.recipes
    ]
    optional = (_WIDTHS if any(map(offered_widths, posed)) else {}) | (
        _of_goal(study.aim) if study.aim.serves_all else {}
    )
    optional |= _prices(first) | (_TRUNKS if first.n_trunks else {})
    for name, (axes, units, long_name, reading) in (_VARIABLES | optional).items():
        variables[name] = labelled(_ROW + axes, gathered(axes, reading), units, long_name)
    for name, long_name in _COUNTS.items():
        counts = gathered((), lambda run, name=name: run.tally[name])  # type: ignore[misc]
        variables[name] = labelled(_ROW, counts.astype(np.int64), "1", long_name)
    lengths = np.reshape([slots[place] for place in sorted(slots)], variables["failed_slots"].shape)
    variables["slots_run"] = labelled(_ROW, lengths, "1", "slots that ran")
    settled = gathered(("user",), lambda run: run.settled).astype(bool)
    variables["settled"] = labelled((*_ROW, "user"), settled, "1", "rate_bps is read from a settled weight")
    running = gathered(("snapshot", "user"), lambda run: _running_rates(run, results["snapshot"].values))
    variables["running_rate_bps"] = labelled(
        (*_ROW, "snapshot", "user"), running, "bit/s", "rate_bps after so many slots"
    )
    variables["link_sharing"] = labelled(
        ("strategy", "capacity", "station", "user"),
        gathered(("station", "user"), _ratio("link_sharing"), drops=1)[:, :, 0].astype(np.float32),
        "1",
        "share of the first drop's slots in which the serving link is shared",
    )
    for name, (axis, long_name) in _OVER_THE_BAND.items() if first.n_subbands > 1 else ():
        values = gathered(("subband", axis), _peak(name), drops=1)[:, :, 0].astype(np.float32)
        variables[name] = labelled(("strategy", "capacity", "subband", axis), values, "1", long_name)
    if study.aim.required_bps is not None:
        variables["required_bps"] = labelled("user", study.aim.required_bps, "bit/s", "required rate")
    return with_places(results.assign(variables | _links(study)), study)


def _links(study: Study) -> dict[str, xr.Variable]:
    links, count = study.network.links, len(study.network.stations)
    own, shared = np.split(np.array(study.capacities_bps), [count], axis=1)
    variables = {"fronthaul_bps": labelled(("capacity", "station"), own, "bit/s", "fronthaul capacity")}
    if links.trunks:
        variables["trunk_bps"] = labelled(("capacity", "trunk"), shared, "bit/s", "capacity of a trunk")
        variables["trunk_stations"] = labelled(("trunk", "station"), links.topology.trunks, "1", "behind the trunk")
    if study.network.has_tree and study.network.stations.positions_m is not None:
        ends = np.array([link.ends_m for link in links.each], float)
        variables["link_start_m"] = labelled(("station", "xy"), ends[:count, 0], "m", "start of its own link")
        if links.trunks:
            variables["trunk_ends_m"] = labelled(("trunk", "end", "xy"), ends[count:], "m", "start and end of a trunk")
    return variables


def _running_rates(run: LongRun, counts: np.ndarray) -> FloatArray:
    rates = (np.atleast_1d(run.tally.snapshots.get(int(count), run.rate_bps)) for count in counts)
    return np.array(np.broadcast_arrays(*rates))


def _coordinates(study: Study, first: Problem, slots: int) -> dict[str, xr.Variable]:
    network, stations, recipes = study.network, study.network.stations, study.recipes
    bases = [recipe.strategy if isinstance(recipe.strategy, str) else "custom" for recipe in recipes]
    known = [recipe.approach.known_stations for recipe in recipes]
    labels = capacity_labels(study.capacities_bps, network.links, network.bandwidth_hz)
    snapshots = sorted({*snapshot_counts(slots), slots})
    errors = [str(recipe.approach.error) for recipe in recipes]
    by_steps = [priced_by_steps(first, recipe.strategy, recipe.approach) for recipe in recipes]
    band = (
        {"subband": labelled("subband", np.arange(first.n_subbands), None, "subband")} if first.n_subbands > 1 else {}
    )
    links, trunks = network.links, {}
    if links.trunks:
        trunks["trunk"] = labelled("trunk", [trunk.name for trunk in links.trunks], None, "trunk")
        trunks["trunk_tier"] = labelled(
            "trunk", [trunk.tier for trunk in links.trunks], None, "trunk, or a site's tier"
        )
        trunks["multicast"] = labelled("trunk", first.multicast, None, "a stream's data crosses the trunk once")
    totals = [total_bps(capacity, links.topology) for capacity in study.capacities_bps]
    return (
        band
        | trunks
        | {
            "strategy": labelled("strategy", [curve.label for curve in study.curves], None, "strategy"),
            "base_strategy": labelled("strategy", bases, None, "strategy without its settings"),
            "method": labelled("strategy", [recipe.approach.method for recipe in recipes], None, "optimiser"),
            "known_stations": labelled("strategy", known, "1", "stations known for each user, 0 for all"),
            "channel_error": labelled(
                "strategy", errors, None, "error of the channel's estimate, or power of its pilots"
            ),
            "fronthaul_limited": labelled("strategy", [r.limited for r in recipes], None, "obeys the fronthaul"),
            "priced_by_steps": labelled(
                "strategy", by_steps, None, "fronthaul_price is over a doubling of the capacity"
            ),
            "capacity": labelled("capacity", labels, None, "fronthaul capacity by tier"),
            "total_fronthaul_bps": labelled("capacity", totals, "bit/s", "total capacity"),
            "drop": labelled("drop", np.arange(study.n_drops), None, "drop"),
            "replicate": labelled("replicate", np.arange(REPLICATES), None, "replicate"),
            "snapshot": labelled("snapshot", snapshots, "1", "slots so far"),
            "user": labelled("user", network.user_names, None, "user"),
            "weight": labelled(
                "user", network.user_weights, "1", "fixed weight, or priority under proportional fairness"
            ),
            "station": labelled("station", stations.names, None, "station"),
            "site": labelled("station", network.site_names, None, "site"),
            "tier": labelled("station", stations.tiers, None, "tier"),
            "antennas": labelled("station", stations.antennas, "1", "antennas"),
            "power_limit_w": labelled("station", station_limit_w(first), "W", "power limit of all antennas together"),
            "antenna": labelled("antenna", np.arange(first.n_antennas), None, "transmit antenna"),
            "antenna_station": labelled("antenna", first.station_of_antenna, None, "index of the antenna's station"),
        }
    )


def _attributes(study: Study, fingerprint: str, first: Problem) -> dict[str, object]:
    versions = {"beamhaul": __version__, "python": platform.python_version()} | {n: version(n) for n in _LIBRARIES}
    # Splits have quantizers of their own, which are real whatever the network's is.
    only_splits = all(recipe.strategy in SPLITS for recipe in study.recipes if recipe.limited)
    quantized = strategy_named(SPLITS[1]).posed(first) if only_splits and first.carrier else first
    return {
        "format_version": results_version(first),
        "title": study.title,
        "short": int(study.short),
        "study": study_text(study),
        "fingerprint": fingerprint,
        "seed": study.seed,
        "goal": study.goal,
        "weights": FAIR if study.fair else FIXED,
        "fairness": study.fairness if study.fair else "",
        "bandwidth_hz": first.bandwidth_hz,
        "quantizer": quantized.quantizer or "",
        "quantizer_gap_db": quantized.quantizer_gap_db,
        "carrier": first.carrier or "",
        "link": first.link or "",
        "air_share": first.air_share,
        "beam_weight_bits": first.beam_weight_bits,
        "wire": wire_words(first),
        "streams": first.streams,
        "max_spectral_efficiency": first.max_spectral_efficiency,
        "snr_gap_db": first.snr_gap_db,
        "network": study.network.kind,
        "columns": json.dumps(study.network.columns_read),
        "assumptions": json.dumps(study.network.assumptions),
        "draws_drops": int(study.network.draws_drops),
        "tried_on_signals": 1,
        "wrap_around": int(study.network.wrap_shifts_m is not None),
        "tiers": json.dumps(study.network.stations.tier_names),
        "beamhaul_version": __version__,
        "versions": json.dumps(versions),
    }
