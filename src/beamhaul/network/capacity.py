"""The fronthaul capacities of all links, from the ways in which people give them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from beamhaul import units
from beamhaul.errors import InputError, unknown_name
from beamhaul.model.arrays import FloatArray, real_field
from beamhaul.model.solution import rate_unit
from beamhaul.model.topology import Topology
from beamhaul.network.links import TRUNK, Links, telling
from beamhaul.settings.kinds import is_number

_MOST_NAMED = 2
_BARE_NUMBER = re.compile(r"\d{1,5}(\.\d*)?|\.\d+")


def capacity_bps(capacity: Any, links: Links, bandwidth_hz: float) -> FloatArray:
    """[link], from any of:

    - one rate for all sites, and for the trunks that have no capacity of their own: "80 Mbps", or 80e6;
    - one rate for each tier, strongest first and the trunks last: "40/20 Mbps". Without a unit, it is that of tables;
    - a list with one rate for each site, or for each station and then for each trunk;
    - a mapping from tiers and the names of links to rates, where a link's entry overrides its tier's;
    - a percentage of the capacities that the network's own file gives: "50%".
    """
    if isinstance(capacity, str):
        values = _from_text(capacity, links, bandwidth_hz)
    elif isinstance(capacity, Mapping):
        values = _by_name({str(name): _rate(rate, bandwidth_hz) for name, rate in capacity.items()}, links)
    else:
        rates = capacity if isinstance(capacity, Sequence) or np.ndim(capacity) > 0 else [capacity]
        values = _in_order([_rate(rate, bandwidth_hz) for rate in rates], links)
    for link in np.flatnonzero(np.isnan(values) & np.isnan(links.own_bps)).tolist():
        kind, name, tier = (
            "Trunk" if links.each[link].tier == TRUNK else "Station" if link < len(links.stations) else "Site",
            links.each[link].name,
            links.each[link].tier,
        )
        raise InputError(f"{kind} {name!r} has no capacity. Give one for it or for its tier, {tier!r}.")
    return real_field("fronthaul", np.where(links.exists, values, np.inf), {"link": len(links)}, infinite=True)


def total_bps(capacity: FloatArray, topology: Topology) -> float:
    """Of the limited links; infinite if some station has none."""
    return float(capacity[np.isfinite(capacity)].sum() if topology.least(capacity).max() < np.inf else np.inf)


def capacity_labels(capacities: Sequence[FloatArray], links: Links, bandwidth_hz: float) -> list[str]:
    """Distinct short names, whose figures come first and are in the unit of `rate_unit`.

    They are "40/20" by tier, "25000 on North" where one or two links differ from the usual, or "1200 in all".
    """
    scale, _ = rate_unit(bandwidth_hz)
    shown = telling(np.array(capacities), links.topology.trunks)
    names, tiers = np.array([(link.name, link.tier) for link in links.each], object)[shown].T

    def figures(values: Iterable[float]) -> str:
        return "/".join(np.format_float_positional(each / scale, 4, fractional=False, trim="-") for each in values)

    # For each link, the capacity that it has most often, and of those the first.
    usual = np.array([Counter(column).most_common(1)[0][0] for column in np.transpose(capacities)[shown]])
    labels: list[str] = []
    for capacity in (each[shown] for each in capacities):
        of_tiers = [np.unique(capacity[tiers == tier]) for tier in links.tier_names if tier in tiers]
        by_tier = [float(each[0]) for each in of_tiers] * all(len(each) == 1 for each in of_tiers)
        limited = np.isfinite(capacity)
        label = figures(by_tier or [capacity[limited].sum()])
        label += "" if by_tier else " in all" if limited.all() else " + inf"
        other = np.flatnonzero(capacity != usual)
        few = 0 < len(other) <= _MOST_NAMED and len(other) < np.count_nonzero(limited & (capacity > 0))
        if not by_tier and len(other) and (few or label in labels):
            named, more = other[:_MOST_NAMED], len(other) - _MOST_NAMED
            label = f"{figures(capacity[named])} on {'/'.join(names[named])}" + f" and {more} more" * (more > 0)
        labels.append(f"{label} (#{len(labels) + 1})" if label in labels else label)
    return labels


def _rate(value: Any, bandwidth_hz: float) -> float:
    if is_number(value):
        return float(value)
    rate = units.parse_rate(value, bandwidth_hz, "A capacity")
    if bandwidth_hz == 1 and 0 < rate < np.inf and units.parse_rate(value, bandwidth_hz=2.0) == rate:
        raise InputError(f"{value!r} needs a bandwidth. Give one, such as 10MHz, or give capacities such as 4bit/s/Hz.")
    return rate


def _from_text(text: str, links: Links, bandwidth_hz: float) -> FloatArray:
    own, sites, tiers = links.own_bps, links.of_sites, links.tier_names
    if (factor := units.parse_percentage(text)) is not None:
        if np.isnan(own).any():
            lacking = "station" if np.isnan(own[sites]).any() else "trunk"
            raise InputError(f"{text!r} scales the network's own capacities, and a {lacking} has none. Give rates.")
        return own * factor if factor else np.zeros(len(links))
    if "," in text:
        raise InputError(f"{text!r:.60} has a comma. Separate tiers with a slash, and write decimals with a point.")
    unit = rate_unit(bandwidth_hz)[1]
    items = [f"{item} {unit}" if _BARE_NUMBER.fullmatch(item) else item for item in units.split_values(text)]
    rates = [_rate(item, bandwidth_hz) for item in items]
    if len(rates) > 1 and len(rates) in (len(tiers), len(tiers) - (TRUNK in tiers)):
        by_tier = dict(zip(tiers, rates, strict=False))
        return np.array([by_tier.get(link.tier, usual) for link, usual in zip(links.each, own, strict=True)])
    if len(rates) not in (1, len(sites), len(links)):
        raise InputError(
            f"{text!r:.60} has {len(rates)} values. Give one, or one for each tier ({'/'.join(tiers)}), "
            f"or one for each of the {len(sites)} {_site_word(links)}s."
        )
    return _in_order(rates, links)


def _site_word(links: Links) -> str:
    return "station" if len(links.of_sites) == len(links.stations) else "site"


def _in_order(rates: list[float], links: Links) -> FloatArray:
    if len(rates) == len(links):
        return real_field("fronthaul", rates, {"link": len(links)}, infinite=True)
    values = np.where(np.isnan(links.own_bps) & (len(rates) == 1), rates[:1] or np.nan, links.own_bps)
    values[links.of_sites] = real_field("fronthaul", rates, {_site_word(links): len(links.of_sites)}, infinite=True)
    return values


def _by_name(rates: Mapping[str, float], links: Links) -> FloatArray:
    known = [*links.tier_names, *(link.name for link in links.each)]
    for name in rates:
        if name not in known:
            near = str(unknown_name("tier or station", name, known)).partition(" Choose from")[0]
            raise InputError(f"{near} Give a station's name, or a tier: {', '.join(links.tier_names)}.")
    sectors = {link.name for link in links.each if not link.exists} - {link.name for link in links.each if link.exists}
    for name in sorted(sectors & rates.keys()):
        raise InputError(f"The sector {name!r:.60} has no link of its own. Name its site, or give --no-merge-sites.")
    own = zip(links.each, links.own_bps, strict=True)
    return np.array([rates.get(link.name, rates.get(link.tier, usual)) for link, usual in own])
