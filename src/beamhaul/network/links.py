"""A network's fronthaul links by name: each station's own, and after them the trunks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from beamhaul import units
from beamhaul.errors import InputError, unknown_name
from beamhaul.model.arrays import BoolArray, FloatArray, IntArray, members_of
from beamhaul.model.topology import Topology
from beamhaul.model.trunks import MAX_TRUNKS
from beamhaul.network.drop import Sites, Stations
from beamhaul.network.settings import Trunk
from beamhaul.settings.declaring import under

TRUNK = "trunk"
"""The tier of all trunks."""

NOWHERE = (math.nan, math.nan)

Point = tuple[float, float]


@dataclass(frozen=True)
class Link:
    """What is not known is NaN.

    stations: those behind it. multicast: None leaves that to the network.
    ends_m: east and north, of the end towards the processor and of the other.
    route_m: its length, where that is not the straight line between its ends.
    exists: false for the own link of a station that passes others on, since it has their trunk at hand; and for
        that of a sector, which has its site's. A site's link is a trunk in the model, and has its stations' tier.
    """

    name: str
    tier: str
    stations: tuple[int, ...]
    capacity_bps: float = math.nan
    multicast: bool | None = None
    ends_m: tuple[Point, Point] = (NOWHERE, NOWHERE)
    route_m: float = math.nan
    exists: bool = True

    @property
    def length_m(self) -> float:
        return math.dist(*self.ends_m) if math.isnan(self.route_m) else self.route_m


@dataclass(frozen=True, eq=False)
class Links:
    each: Sequence[Link]
    stations: Stations

    def __post_init__(self) -> None:
        if len(self.trunks) > MAX_TRUNKS:
            raise InputError(f"There are {len(self.trunks):,} trunks, over the limit of {MAX_TRUNKS:,}. Give fewer.")

    def __len__(self) -> int:
        return len(self.each)

    @property
    def trunks(self) -> Sequence[Link]:
        return self.each[len(self.stations) :]

    @cached_property
    def exists(self) -> BoolArray:
        return np.array([link.exists for link in self.each])

    @cached_property
    def tier_names(self) -> tuple[str, ...]:
        present = {link.tier for link in self.each if link.exists}
        return tuple(tier for tier in dict.fromkeys((*self.stations.tier_names, TRUNK)) if tier in present)

    @cached_property
    def topology(self) -> Topology:
        """Its capacities are the network's own, and NaN where that gives none."""
        behind = np.zeros((len(self.trunks), len(self.stations)), bool)
        for row, trunk in zip(behind, self.trunks, strict=True):
            row[list(trunk.stations)] = True
        capacity = np.array([link.capacity_bps if link.exists else math.inf for link in self.each])
        return Topology(capacity, behind, np.array([bool(link.multicast) for link in self.each]))

    @cached_property
    def own_bps(self) -> FloatArray:
        """The same, but a site behind a trunk has no limit of its own unless it is given one."""
        behind = {station for trunk in self.trunks if trunk.tier == TRUNK for station in trunk.stations}
        is_behind = [link.tier != TRUNK and behind.issuperset(link.stations) for link in self.each]
        return np.where(np.isnan(self.topology.capacity) & is_behind, math.inf, self.topology.capacity)

    @cached_property
    def of_sites(self) -> list[int]:
        """The link of each site, or of each station where sectors share none."""
        last = {
            station: index for index, link in enumerate(self.each) if link.tier != TRUNK for station in link.stations
        }
        return list(dict.fromkeys(last.values()))

    def identity(self) -> dict[str, Any]:
        return {"trunks": [(each.stations, bool(each.multicast), repr(each.capacity_bps)) for each in self.trunks]}

    def fields(self, capacity_bps: FloatArray | None = None) -> dict[str, Any]:
        """Those of a `Problem` with these capacities, or else with the network's own and no limit where it has none."""
        capacity_bps = (
            np.where(np.isnan(self.own_bps), math.inf, self.own_bps) if capacity_bps is None else capacity_bps
        )
        own, shared = np.split(capacity_bps, [len(self.stations)])
        multicast = self.topology.multicast[len(own) :]
        return {
            "fronthaul_bps": own,
            "trunk_stations": self.topology.trunks,
            "trunk_bps": shared,
            "multicast": multicast,
        }


def telling(capacities_bps: FloatArray, trunks: BoolArray) -> BoolArray:
    """[link], from [capacity, link] and [trunk, station]: all but the own links that never limit behind a trunk."""
    return np.asarray(np.isfinite(capacities_bps).any(axis=0) | ~np.pad(trunks.any(axis=0), (0, len(trunks))))


def own_links(stations: Stations | Sites, origins_m: FloatArray | None = None) -> list[Link]:
    """origins_m: [station, 2], where each begins."""
    unknown = np.full((len(stations.names), 2), math.nan)
    starts, ends = (unknown if each is None else each for each in (origins_m, stations.positions_m))
    return [
        Link(
            name,
            tier,
            (index,),
            float(stations.fronthaul_bps[index]),
            ends_m=(point(starts[index]), point(ends[index])),
        )
        for index, (name, tier) in enumerate(zip(stations.names, stations.tiers, strict=True))
    ]


def with_sectors(links: Sequence[Link], stations: Stations, site: IntArray) -> list[Link]:
    """From the links of sites and their trunks to those of stations, whose sites are `site` [station]."""
    members = members_of(site)
    links = [
        replace(link, stations=tuple(sorted(int(s) for each in link.stations for s in members[each]))) for link in links
    ]
    own = [
        replace(
            links[index], name=name, stations=(station,), multicast=None, exists=links[index].exists and bool(alone)
        )
        for station, (name, index, alone) in enumerate(
            zip(stations.names, site, np.bincount(site)[site] == 1, strict=True)
        )
    ]
    return own + [link for link in links if link.tier == TRUNK or (link.exists and len(link.stations) > 1)]


def point(position_m: FloatArray) -> Point:
    return float(position_m[0]), float(position_m[1])


def with_named_trunks(links: list[Link], trunks: Mapping[str, Trunk], bandwidth_hz: float) -> list[Link]:
    """A trunk lists stations, tiers, and the trunks before it, such as those of hubs."""
    links, behind = list(links), dict[str, tuple[int, ...]]()
    for link in links:
        behind[link.tier] = behind.get(link.tier, ()) + link.stations
    behind |= {link.name: link.stations for link in links}
    taken = {link.name for link in links}
    for name, trunk in trunks.items():
        with under("trunks"), under(name):
            if name in taken or name in behind:
                raise InputError("A station, a tier or another trunk has that name. Give the trunk one of its own.")
            for member in (member for member in trunk.stations if member not in behind):
                near = str(unknown_name("station", member, behind)).partition(" Choose from")[0]
                raise InputError(f"{near} List names of stations, tiers or hubs.")
            behind[name] = tuple(sorted({station for member in trunk.stations for station in behind[member]}))
            capacity = (
                math.nan if trunk.capacity is None else units.parse_rate(trunk.capacity, bandwidth_hz, "capacity")
            )
        links.append(Link(name, TRUNK, behind[name], capacity, trunk.multicast, route_m=trunk.length or math.nan))
    return links


def with_multicast(links: list[Link], stations: int, multicast: bool | None) -> list[Link]:
    """On the trunks that do not say."""
    if multicast and len(links) == stations:
        raise InputError(
            "multicast is for trunks, and the network has none. Add a parent column to a site list, name trunks in a "
            "study file, or on a hexagonal network give --trunks cell."
        )
    return links[:stations] + [
        replace(link, multicast=multicast) if link.multicast is None else link for link in links[stations:]
    ]
