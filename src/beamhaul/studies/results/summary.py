"""The few numbers by which strategies are compared, from results alone."""

import math
from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from beamhaul.model.arrays import BoolArray, FloatArray
from beamhaul.model.goals import Goal, goal_named
from beamhaul.model.signals.validity import is_ideal
from beamhaul.studies.results.intervals import estimate, lead, mean_and_interval

# Local optima make strategies differ by this much where they are really equal, so a smaller lead is a tie.
TIE = 0.005
# A median that moves more than this between half the slots and all of them has not settled.
MOST_DRIFT = 0.1

_ROW = ("strategy", "capacity", "drop")

METRICS = {
    "sum_rate_bps": "mean sum rate",
    "weighted_sum_rate_bps": "mean weighted sum rate",
    "p5_rate_bps": "5th-percentile user rate",
    "median_rate_bps": "median user rate",
    "fairness": "Jain's fairness index",
    "guaranteed_rate_bps": "mean guaranteed rate",
    "total_power_w": "mean total power",
    "outage": "outage",
}


def relative_lead(one: ArrayLike, other: ArrayLike) -> FloatArray:
    """How far one value is above another, as a share of the larger. Within `TIE` either way, they tie."""
    larger = np.maximum(np.abs(one), np.abs(other))
    return np.asarray(np.subtract(one, other) / np.where(larger > 0, larger, 1.0))


def has_ideal_quantizer(results: xr.Dataset) -> bool:
    return is_ideal(float(results.attrs["quantizer_gap_db"]))


def counted_users(results: xr.Dataset) -> BoolArray:
    """[drop, user], all but those who belong to an outside site."""
    if "belongs" in results:
        return np.asarray(results["belongs"].transpose("drop", "user").values, bool)
    return np.ones((results.sizes["drop"], results.sizes["user"]), bool)


def outside_shares(results: xr.Dataset) -> tuple[float, float]:
    """The outside sites' shares: of a counted user's interference, in the mean; and of the users."""
    if "belongs" not in results:
        return 0.0, 0.0
    counted = counted_users(results)
    return float(results["outside_share"].transpose("drop", "user").values[counted].mean()), float(1 - counted.mean())


def goal_of(results: xr.Dataset) -> Goal:
    return goal_named(results.attrs["goal"])


def goal_variable(goal: Goal, part: str = "") -> str:
    """Such as total_power_w, or total_power_bound_w."""
    return "_".join([*goal.quantity.split(), *part.split(), "w" if goal.saves_power else "bps"])


def lead_metric(results: xr.Dataset) -> str:
    """The metric that names winners: the goal's value. A sum rate is weighted where the users' weights differ."""
    if (goal := goal_of(results)).serves_all:
        return goal_variable(goal)
    weights = results["weight"].values
    return "sum_rate_bps" if weights.min() == weights.max() else "weighted_sum_rate_bps"


def metric_versions(results: xr.Dataset, *, on_signals: bool = False) -> dict[str, FloatArray]:
    """Those of `METRICS` that the results have, over [version, strategy, capacity, drop]; NaN if every slot failed.

    Version 0 is the metric itself, and the others give its error, as `intervals` describes.
    on_signals: with what real quantizers cost, and not by the model alone.
    """
    axes = (*_ROW, "user")
    rates = results["rate_bps"].transpose(*axes).values[None]
    if "rate_error_bps" in results and "replicate" in results.dims:
        errors = results["rate_error_bps"].transpose("replicate", *axes).values
        rates = np.concatenate([rates, np.maximum(rates + errors, 0)])
    weights = results["weight"].values
    by_drop = [_over_users(rates[..., drop, own], weights[own]) for drop, own in enumerate(counted_users(results))]
    metrics = {name: np.stack([each[name] for each in by_drop], axis=-1) for name in by_drop[0]}
    metrics |= _goal_versions(results)
    if not (on_signals and results.attrs["tried_on_signals"]):
        return metrics
    return {name: values * _kept(results, name, len(values)) for name, values in metrics.items()}


def _over_users(rates: FloatArray, weights: FloatArray) -> dict[str, FloatArray]:
    rates = rates if len(weights) else np.full((*rates.shape[:-1], 1), np.nan)  # A selection may leave a drop no user.
    total, squares = rates.sum(axis=-1), (rates**2).sum(axis=-1)
    p5, median = np.percentile(rates, [5, 50], axis=-1)
    return {
        "sum_rate_bps": total,
        "weighted_sum_rate_bps": rates @ weights if len(weights) else total,
        "p5_rate_bps": p5,
        "median_rate_bps": median,
        "fairness": total**2 / (rates.shape[-1] * np.where(squares > 0, squares, np.nan)),
    }


def _kept(results: xr.Dataset, metric: str, versions: int) -> FloatArray | float:
    """The factor by which real quantizers change a metric. Under least power it is the power that makes up for them."""

    def share(name: str) -> FloatArray | float:
        return np.nan_to_num(results[name].transpose(..., *_ROW).values) if name in results else 0.0

    if goal_of(results).saves_power:
        return 1 + share("extra_power") * metric.endswith("_w")
    if not metric.endswith("_bps"):
        return 1.0
    kept = np.broadcast_to(1 - share("rate_at_risk"), (versions, *(results.sizes[axis] for axis in _ROW))).copy()
    if versions > 1:
        kept[1:] -= share("rate_at_risk_error")
    return kept


def _goal_versions(results: xr.Dataset) -> dict[str, FloatArray]:
    def versions(name: str, error: str) -> FloatArray:
        values = results[name].transpose(*_ROW).values[None]
        if error not in results or "replicate" not in results.dims:
            return values
        return np.concatenate([values, values + results[error].transpose("replicate", *_ROW).values])

    if not (goal := goal_of(results)).serves_all:
        return {}
    name = goal_variable(goal)
    return {name: versions(name, goal_variable(goal, "error")), "outage": versions("outage", "outage_error")}


def mean_bound(results: xr.Dataset) -> FloatArray:
    """[strategy, capacity], on the mean value of a goal that serves all; NaN where a slot has none."""
    return np.asarray(results[goal_variable(goal_of(results), "bound")].transpose(*_ROW).values.mean(axis=-1))


def summarize(results: xr.Dataset) -> xr.Dataset:
    """The mean over drops of each metric, over [strategy, capacity].

    The metrics are `sum_rate_bps`, `weighted_sum_rate_bps`, `p5_rate_bps`, `median_rate_bps` and `fairness`.
    The goal "max-min" adds `guaranteed_rate_bps` and `guaranteed_rate_bound_bps`, "min-power" adds `total_power_w` and
    `total_power_bound_w`, and both add `outage`.
    Each rate and the power stand again with what real quantizers cost, such as `sum_rate_on_signals_bps`.
    `NAME_ci` is the half-width of the 95 % confidence interval, and NaN where there is none.
    """
    axes = ("strategy", "capacity")
    summary = xr.Dataset(coords=results["failed_slots"].isel({"drop": 0}, drop=True).coords)

    def add(name: str, versions: FloatArray, labels: dict[str, str]) -> None:
        mean, half_width = estimate(versions)
        summary[name] = (axes, mean, labels)
        summary[f"{name}_ci"] = (axes, half_width, labels | {"long_name": "half-width of the 95 % confidence interval"})

    for name, versions in metric_versions(results).items():
        add(name, versions, _labels(name))
    if (goal := goal_of(results)).serves_all:
        labels = _labels(goal_variable(goal)) | {"long_name": "proven bound"}
        summary[goal_variable(goal, "bound")] = (axes, mean_bound(results), labels)
    for name, versions in metric_versions(results, on_signals=True).items():
        quantity, _, unit = name.rpartition("_")
        if unit in ("bps", "w"):
            add(f"{quantity}_on_signals_{unit}", versions, _labels(name) | {"long_name": f"{METRICS[name]} on signals"})
    return summary


def winners(results: xr.Dataset, metric: str | None = None, *, on_signals: bool = True) -> list[list[str]]:
    """For each capacity, the best of the strategies that obey the fronthaul.

    There are several if they tie or cannot be told apart, and none if all are 0. Power decides only among those
    with the least outage.
    """
    rivals = np.flatnonzero(results["fronthaul_limited"].values).tolist()
    found = best_of(metric_versions(results, on_signals=on_signals), metric or lead_metric(results), rivals)
    return [[str(name) for name in results["strategy"].values[best]] for best in found]


def best_of(metrics: dict[str, FloatArray], metric: str, rivals: list[int]) -> list[list[int]]:
    """The same by index, from the metrics' versions."""

    def best(capacity: int) -> list[int]:
        column = metrics[metric][:, :, capacity]
        if metric not in ("outage", "total_power_w"):
            return _highest(column, rivals)
        serving = _highest(1 - metrics["outage"][:, :, capacity], rivals)
        return serving if metric == "outage" else _highest(column, serving, sign=-1)

    return [best(capacity) for capacity in range(metrics[metric].shape[2])]


def _highest(column: FloatArray, rivals: list[int], sign: int = 1) -> list[int]:
    """column: [version, strategy, drop]. With a sign of −1, the lowest."""
    means = sign * mean_and_interval(column[0])[0]
    known = [rival for rival in rivals if means[rival] > 0 or sign < 0]
    top = max(known, key=means.__getitem__, default=0)
    return [
        rival
        for rival in known
        if relative_lead(means[top], means[rival]) <= TIE or lead(column[:, top], column[:, rival]).inconclusive
    ]


def crossings(first: FloatArray, second: FloatArray, tie: float = TIE) -> list[float]:
    """Where the straight lines between two curves' points meet, as fractional indices.

    Points at which the curves tie belong to neither side.
    """
    with np.errstate(invalid="ignore"):
        gap, lead = first - second, relative_lead(first, second)
    known = np.flatnonzero(np.isfinite(lead))
    found = []
    for left, right in pairwise(known[np.abs(lead[known]) > tie]):
        if gap[left] * gap[right] < 0:
            span = known[(known >= left) & (known <= right)]
            low, high = next(pair for pair in pairwise(span) if gap[left] * gap[pair[1]] <= 0)
            found.append(float(low + (high - low) * gap[low] / (gap[low] - gap[high])))
    return found


def between(values: FloatArray, position: float) -> FloatArray:
    """`values` at a fractional index of the first axis: geometric where both neighbours are positive, else linear."""
    low, high, part = values[math.floor(position)], values[math.ceil(position)], position % 1
    with np.errstate(invalid="ignore"):
        mixed = np.where((low > 0) & (high > 0), low ** (1 - part) * high**part, low + part * (high - low))
    exact: FloatArray = np.where(low == high, low, mixed)
    return exact


def running_medians(results: xr.Dataset) -> FloatArray:
    """[strategy, capacity, snapshot], the median user rate after each count of slots, as a mean over drops."""
    rates = results["running_rate_bps"].transpose("strategy", "capacity", "snapshot", "drop", "user").values
    medians = [
        np.median(rates[..., drop, own], axis=-1) for drop, own in enumerate(counted_users(results)) if own.any()
    ]
    return mean_and_interval(np.stack(medians, axis=-1))[0]


def median_drift(results: xr.Dataset) -> FloatArray:
    """[strategy, capacity], the median after about half the slots as a fraction of the final one, less 1."""
    counts, medians = results["snapshot"].values, running_medians(results)
    half = int(np.abs(np.log(2 * counts / counts[-1])).argmin())
    drift: FloatArray = medians[..., half] / np.where(medians[..., -1] > 0, medians[..., -1], np.nan) - 1
    return drift


def summary_rows(results: xr.Dataset) -> list[dict[str, str | float]]:
    """The summary as one row for each strategy and capacity."""
    summary = summarize(results)
    failed = results["failed_slots"].sum("drop").transpose("strategy", "capacity").values
    return [
        {
            "strategy": str(summary["strategy"].values[row]),
            "capacity": str(summary["capacity"].values[column]),
            "total_fronthaul_bps": float(results["total_fronthaul_bps"].values[column]),
            **{str(name): float(values.values[row, column]) for name, values in summary.items()},
            "failed_slots": int(failed[row, column]),
        }
        for row, column in np.ndindex(failed.shape)
    ]


def _labels(metric: str) -> dict[str, str]:
    return {"long_name": METRICS[metric], "units": {"bps": "bit/s", "w": "W"}.get(metric.split("_")[-1], "1")}
