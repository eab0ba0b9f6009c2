"""The map of the first drop: stations, users, and the serving links over which users' data is shared."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path

from beamhaul.model.arrays import FloatArray
from beamhaul.network.geometry import offsets
from beamhaul.reporting import style
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.labels import place_labels
from beamhaul.reporting.words import shortened
from beamhaul.studies.results.summary import counted_users

# More serving links than this for each user are a blot; those shared in the most slots are drawn.
_LINKS_PER_USER, _LINKS_IN_ANY_CASE = 2, 100
_MOST_NAMED = 40
# A sector's wedge: its radius where there are up to so many, and half its angle, which is that of the element's beam.
_WEDGE_POINTS, _MOST_WEDGES, _HALF_WEDGE = 10.0, 30, 32.5
# In multiples of the network's own reach: how far the map goes for outside sites, and for the nearest of them.
_SURROUNDINGS, _FARTHEST_SHOWN = 2.2, 5.0
# Shapes with their relative sizes, and faces. The counts share no factor, so 56 tiers in turn all look different.
_TIER_SHAPES = (("^", 1.0), ("s", 0.6), ("D", 0.6), ("v", 0.8), ("P", 0.9), ("*", 1.2), ("X", 0.9), ("p", 0.85))
_TIER_FACES = ("black", "white", style.GREY, "#f0e442", "#009e73", "#cc79a7", "#56b4e9")
_MOST_TIERS = len(_TIER_SHAPES) * len(_TIER_FACES)


def mapped_strategies(findings: Findings) -> list[int]:
    """Up to two strategies that share users' data at the capacity in focus."""
    sharing = findings.values("link_sharing")[:, findings.focus]
    return [rival for rival in findings.rivals if (sharing[rival] > 0).any()][:2]


def network_map(findings: Findings) -> Figure:
    stations, users = findings.values("station_position_m"), findings.values("user_position_m")[0]
    points = np.vstack([stations, users])
    if "outside_position_m" in findings.results:
        points = np.vstack([points, _surrounding(findings.values("outside_position_m"), points)])
    size = max(np.ptp(points, axis=0).max(), 1.0)
    scale, unit = map_unit(size)
    low, high = points.min(axis=0) - 0.05 * size, points.max(axis=0) + 0.05 * size
    strategies = mapped_strategies(findings)
    figure, panels = map_panels(max(len(strategies), 1), float((high - low)[1] / (high - low)[0]))
    for axes, strategy in zip(panels, strategies, strict=False):
        axes.add_collection(_shared_links(findings, strategy, stations, users, scale))
        capacity = shortened(findings.capacity(findings.focus), 24)
        axes.set_title(f"{shortened(findings.strategies[strategy], 28)} at {capacity}")
    for axes in panels:
        keys = _draw_places(axes, findings, stations / scale, users / scale)
        keys += _draw_outside(axes, findings, points, scale)
        axes.set(xlim=(low[0] / scale, high[0] / scale), ylim=(low[1] / scale, high[1] / scale), aspect="equal")
        axes.grid(visible=False)
    figure.supxlabel(f"East ({unit})")
    figure.supylabel(f"North ({unit})")
    link_key = [("shared serving link", Line2D([], [], color=style.BLUE, linewidth=1))] if strategies else []
    style.legend(figure, [*keys, *link_key])
    style.lay_out(figure)
    for axes in panels:
        name_sites(axes, findings.texts("site"), stations / scale)
    return figure


def _surrounding(outside: FloatArray, points: FloatArray) -> FloatArray:
    """The outside sites that widen the map: the nearest, and others as far as the network stays easy to see."""
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    reach, away = np.abs(points - middle).max(), np.abs(outside - middle).max(axis=1)
    return np.asarray(outside[away <= max(_SURROUNDINGS * reach, min(away.min(), _FARTHEST_SHOWN * reach))])


def _draw_outside(axes: Axes, findings: Findings, framed: FloatArray, scale: float) -> list[tuple[str, Artist]]:
    if "outside_position_m" not in findings.results:
        return []
    sites = findings.values("outside_position_m")
    sites = sites[((sites >= framed.min(axis=0)) & (sites <= framed.max(axis=0))).all(axis=1)] / scale
    theirs = findings.values("user_position_m")[0][~counted_users(findings.results)[0]] / scale
    (site_key,) = axes.plot(*sites.T, "^", color="#b4b4b4", markersize=6, markeredgewidth=0)
    (user_key,) = axes.plot(*theirs.T, "o", color=style.GREY, markersize=2.8, markerfacecolor="white", mew=0.6)
    return [("outside site", site_key), *[("outside user", user_key)] * bool(len(theirs))]


def map_unit(size_m: float) -> tuple[float, str]:
    return (1e3, "km") if size_m >= 2e3 else (1.0, "m")


def draw_sectors(axes: Axes, positions: FloatArray, azimuths: FloatArray) -> list[tuple[str, Artist]]:
    """A wedge for each station that has an azimuth. Returns the legend's entry, if there is any."""
    if not len(sectors := np.flatnonzero(~np.isnan(azimuths))):
        return []
    size = _WEDGE_POINTS * min((_MOST_WEDGES / len(sectors)) ** 0.25, 1)
    east, north = positions[sectors].T
    wedges = axes.scatter(east, north, size**2, facecolor="white", edgecolor="black", linewidth=0.6, zorder=3.5)
    wedges.set_paths(
        [Path.wedge(90 - azimuth - _HALF_WEDGE, 90 - azimuth + _HALF_WEDGE) for azimuth in azimuths[sectors]]
    )
    key = Path.wedge(-_HALF_WEDGE, _HALF_WEDGE)
    return [("sector", Line2D([], [], marker=key, markersize=16, color="black", mfc="white", mew=0.6, linestyle=""))]


def name_sites(axes: Axes, sites: Sequence[str], positions: FloatArray) -> None:
    """sites, positions: of each station. The figure must be laid out."""
    firsts = sorted(np.unique(sites, return_index=True)[1])
    if len(firsts) <= _MOST_NAMED:
        names = [shortened(sites[first], 18) for first in firsts]
        clear = np.array([0.7 * _WEDGE_POINTS * (sites.count(sites[first]) > 1) for first in firsts])
        place_labels(axes, positions[firsts], names, [False] * len(firsts), [], clear)


def map_panels(count: int, height_to_width: float) -> tuple[Figure, list[Axes]]:
    """Maps side by side, or one above the other where the area is wide."""
    abreast = count if height_to_width > 0.7 else 1
    height = min(max((style.WIDTH - 0.8) / abreast * height_to_width, 1.2), 4.6)
    return style.panels(count, height + 0.25, abreast=abreast)


def _shared_links(
    findings: Findings, strategy: int, stations: FloatArray, users: FloatArray, scale: float
) -> LineCollection:
    sharing = np.nan_to_num(findings.values("link_sharing")[strategy, findings.focus])
    shifts = findings.values("wrap_shift_m") if "wrap_shift_m" in findings.results else np.zeros((1, 2))
    away = offsets(stations, users, shifts)
    # For each user the most often shared come first, and among equals the nearest.
    rank = np.argsort(np.lexsort((np.hypot(*away.T), -sharing), axis=0), axis=0)
    station, user = np.nonzero((sharing > 0) & (rank < max(_LINKS_PER_USER, _LINKS_IN_ANY_CASE // len(users))))
    nearest = users[user] - away[user, station]
    # A few serving links are shared in nearly every slot; on their scale the others would vanish.
    strength = np.minimum(sharing[station, user] / np.quantile(sharing[station, user], 0.9), 1)
    segments = np.stack([nearest, users[user]], axis=1) / scale
    return LineCollection(
        list(segments), color=style.BLUE, linewidths=0.15 + 0.65 * strength, alpha=0.1 + 0.6 * strength
    )


def _draw_places(axes: Axes, findings: Findings, stations: FloatArray, users: FloatArray) -> list[tuple[str, Artist]]:
    """Users, then stations by tier. Returns the legend's entries."""
    size, tier_of_station = 7.0 if len(stations) <= 60 else 4.5, np.array(findings.texts("tier"))
    azimuths = findings.values("azimuth") if "azimuth" in findings.results else np.full(len(stations), np.nan)
    keys: list[tuple[str, Artist]] = []
    sector_key, size = draw_sectors(axes, stations, azimuths), size if np.isnan(azimuths).all() else 4.5
    for tier, (marker, ratio), face in zip(findings.tiers, cycle(_TIER_SHAPES), cycle(_TIER_FACES)):
        looks = {"markersize": size * ratio, "color": "black", "markerfacecolor": face, "markeredgewidth": 0.7}
        (key,) = axes.plot(*stations[tier_of_station == tier].T, marker, zorder=4, **looks)  # type: ignore[arg-type]
        keys.append((tier if len(findings.tiers) > 1 else "site" if sector_key else "station", key))
    users = users[counted_users(findings.results)[0]]
    (key,) = axes.plot(*users.T, "o", color="#c25a00", markersize=2.4 if len(users) < 400 else 1.6, markeredgewidth=0)
    return [*keys[:_MOST_TIERS], *sector_key, ("user", key)]
