"""The fronthaul capacities of all stations, from the ways in which people give them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from beamhaul import units
from beamhaul.errors import InputError, unknown_name
from beamhaul.model.arrays import FloatArray, real_field
from beamhaul.model.solution import rate_unit
from beamhaul.network.drop import Stations
from beamhaul.settings.kinds import is_number

_MOST_NAMED = 2
_BARE_NUMBER = re.compile(r"\d{1,5}(\.\d*)?|\.\d+")


def capacity_bps(capacity: Any, stations: Stations, bandwidth_hz: float) -> FloatArray:
    """[station], from any of:

    - one rate for all stations: "80 Mbps", or 80e6;
    - one rate for each tier, strongest first: "40/20 Mbps". Without a unit, it is the unit that tables show;
    - a list with one rate for each station;
    - a mapping from tiers and station names to rates, where a station's entry overrides its tier's;
    - a percentage of the capacities that the network's own file gives: "50%".
    """
    if isinstance(capacity, str):
        values = _from_text(capacity, stations, bandwidth_hz)
    elif isinstance(capacity, Mapping):
        values = _by_name({str(name): _rate(rate, bandwidth_hz) for name, rate in capacity.items()}, stations)
    elif isinstance(capacity, Sequence) or np.ndim(capacity) > 0:
        values = np.array([_rate(rate, bandwidth_hz) for rate in capacity])
    else:
        values = np.array(_rate(capacity, bandwidth_hz))
    return real_field("fronthaul", values, {"station": len(stations)}, infinite=True)


def tier_capacities(capacity: FloatArray, stations: Stations) -> list[float] | None:
    """One value for each tier, or None where the stations of a tier differ."""
    tiers = np.array(stations.tiers)
    values = [np.unique(capacity[tiers == tier]) for tier in stations.tier_names]
    return [float(value[0]) for value in values] if all(len(value) == 1 for value in values) else None


def capacity_labels(capacities: Sequence[FloatArray], stations: Stations, bandwidth_hz: float) -> list[str]:
    """Distinct short names, whose figures come first and are in the unit of `rate_unit`.

    They are "40/20" by tier, "25000 on North" where one or two stations differ from the usual, or "1200 in all".
    """
    scale, _ = rate_unit(bandwidth_hz)

    def figures(values: Iterable[float]) -> str:
        return "/".join(np.format_float_positional(each / scale, 4, fractional=False, trim="-") for each in values)

    # For each station, the capacity that it has most often, and of those the first.
    usual = np.array([Counter(column).most_common(1)[0][0] for column in np.transpose(capacities)])
    labels: list[str] = []
    for capacity in capacities:
        by_tier, limited = tier_capacities(capacity, stations), np.isfinite(capacity)
        label = figures(by_tier or [capacity[limited].sum()])
        label += "" if by_tier else " in all" if limited.all() else " + inf"
        other = np.flatnonzero(capacity != usual)
        few = 0 < len(other) <= _MOST_NAMED and len(other) < np.count_nonzero(limited & (capacity > 0))
        if not by_tier and len(other) and (few or label in labels):
            named, more = other[:_MOST_NAMED], len(other) - _MOST_NAMED
            label = f"{figures(capacity[named])} on {'/'.join(stations.names[station] for station in named)}"
            label += f" and {more} more" * (more > 0)
        labels.append(f"{label} (#{len(labels) + 1})" if label in labels else label)
    return labels


def _rate(value: Any, bandwidth_hz: float) -> float:
    if is_number(value):
        return float(value)
    rate = units.parse_rate(value, bandwidth_hz, "A capacity")
    if bandwidth_hz == 1 and 0 < rate < np.inf and units.parse_rate(value, bandwidth_hz=2.0) == rate:
        raise InputError(f"{value!r} needs a bandwidth. Give one, such as 10MHz, or give capacities such as 4bit/s/Hz.")
    return rate


def _from_text(text: str, stations: Stations, bandwidth_hz: float) -> FloatArray:
    if (factor := units.parse_percentage(text)) is not None:
        if np.isnan(stations.fronthaul_bps).any():
            raise InputError(f"{text!r} scales the network's own capacities, and a station has none. Give rates.")
        return stations.fronthaul_bps * factor if factor else np.zeros(len(stations))
    if "," in text:
        raise InputError(f"{text!r:.60} has a comma. Separate tiers with a slash, and write decimals with a point.")
    unit = rate_unit(bandwidth_hz)[1]
    items = [f"{item} {unit}" if _BARE_NUMBER.fullmatch(item) else item for item in units.split_values(text)]
    rates, tiers = [_rate(item, bandwidth_hz) for item in items], stations.tier_names
    if len(rates) == len(tiers):
        return _by_name(dict(zip(tiers, rates, strict=True)), stations, tiers_only=True)
    if len(rates) not in (1, len(stations)):
        raise InputError(
            f"{text!r:.60} has {len(rates)} values. Give one, or one for each tier ({'/'.join(tiers)}), "
            f"or one for each of the {len(stations)} stations."
        )
    return np.array(rates)


def _by_name(rates: Mapping[str, float], stations: Stations, *, tiers_only: bool = False) -> FloatArray:
    known = [*stations.tier_names, *stations.names]
    for name in rates:
        if name not in known:
            near = str(unknown_name("tier or station", name, known)).partition(" Choose from")[0]
            raise InputError(f"{near} Give a station's name, or a tier: {', '.join(stations.tier_names)}.")
    values = stations.fronthaul_bps.copy()
    for index, (name, tier) in enumerate(zip(stations.names, stations.tiers, strict=True)):
        values[index] = rates[tier] if tiers_only else rates.get(name, rates.get(tier, values[index]))
        if np.isnan(values[index]):
            raise InputError(f"Station {name!r} has no capacity. Give one for it or for its tier, {tier!r}.")
    return values
