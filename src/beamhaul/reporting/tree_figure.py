"""The map of a fronthaul tree, with each link's load."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from beamhaul.model.arrays import BoolArray, FloatArray
from beamhaul.reporting import style
from beamhaul.reporting.labels import place_labels
from beamhaul.reporting.map_figure import map_unit
from beamhaul.reporting.words import number, shortened

CAPTION = (
    "The fronthaul links, each with its mean load and its capacity. A wider line carries more, and a darker one is "
    "fuller. Lines are straight, whatever way the cable takes."
)

_FULLNESS = ListedColormap(colormaps["inferno_r"](np.linspace(0.13, 0.85, 256)))
_MOST_LABELLED = 60


@dataclass(frozen=True)
class LoadedTree:
    """All but `stations_m` are by link. ends_m: [link, end, xy], NaN where unknown. behind: [link, station]."""

    title: str
    names: Sequence[str]
    ends_m: FloatArray
    behind: BoolArray
    load: FloatArray
    capacity: FloatArray
    unit: str
    stations_m: FloatArray
    marked: Collection[int] = ()
    """The links whose labels are bold."""


def tree_map(tree: LoadedTree) -> Figure:
    points = np.vstack([tree.stations_m, tree.ends_m.reshape(-1, 2)])
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    size = max(float((high - low).max()), 1.0)
    scale, unit = map_unit(size)
    low, high = (low - 0.12 * size) / scale, (high + 0.12 * size) / scale
    figure, (axes,) = style.panels(1, float(np.clip(5.6 * (high - low)[1] / (high - low)[0], 2.2, 6.0)))
    fullness = np.divide(tree.load, tree.capacity, out=np.zeros(len(tree.load)), where=tree.capacity > 0)
    loads = np.nan_to_num(tree.load, posinf=0.0)
    widths = 0.8 + 4.0 * np.sqrt(loads / (loads.max() or 1.0))
    paths = [_path(tree, link) / scale for link in range(len(loads))]
    has_route = np.isfinite(tree.ends_m[:, 1, 0])
    for path, width, share, solid in zip(paths, widths, np.nan_to_num(fullness), has_route, strict=True):
        looks = {"linewidth": width, "linestyle": "-" if solid else (0, (2, 1)), "solid_capstyle": "round"}
        axes.plot(*path.T, color=_FULLNESS(share), **looks)
        if len(path) == 1 or (path == path[0]).all():
            axes.plot(*path[0], "o", color=_FULLNESS(share), markersize=9 + width)
    keys = _draw_nodes(axes, tree, scale)
    keys += [("trunk without a route", Line2D([], [], color=style.GREY, linestyle=(0, (2, 1))))] * (not has_route.all())
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=f"East ({unit})", ylabel=f"North ({unit})")
    axes.set(aspect="equal", title=f"{tree.title}: load / capacity ({tree.unit})")
    axes.grid(visible=False)
    figure.colorbar(ScalarMappable(Normalize(0, 100), _FULLNESS), ax=axes, label="Load (% of capacity)", shrink=0.6)
    style.legend(figure, keys)
    style.lay_out(figure)
    fullest = np.lexsort((-fullness, ~np.isin(np.arange(len(loads)), list(tree.marked))))[:_MOST_LABELLED]
    texts = [
        f"{shortened(tree.names[link], 18)}\n{number(tree.load[link])} / {number(tree.capacity[link], trim=True)}"
        for link in fullest
    ]
    anchors = [paths[link][-1] if has_route[link] else paths[link][:2].mean(axis=0) for link in fullest]
    place_labels(axes, np.array(anchors), texts, [link in tree.marked for link in fullest], paths)
    return figure


def _path(tree: LoadedTree, link: int) -> FloatArray:
    """[point, xy]: its known ends, or without any a loop through its stations."""
    known = tree.ends_m[link][np.isfinite(tree.ends_m[link, :, 0])]
    if np.isfinite(tree.ends_m[link, 1, 0]) or not tree.behind[link].any():
        return np.asarray(known if len(known) else tree.stations_m[:1])
    stations = tree.stations_m[tree.behind[link]]
    east, north = (stations - stations.mean(axis=0)).T
    loop = stations[np.argsort(np.arctan2(north, east))]
    return np.vstack([loop, loop[:1]])


def _draw_nodes(axes: Axes, tree: LoadedTree, scale: float) -> list[tuple[str, Artist]]:
    """A link that begins where no other leads to begins at the processor."""
    stations = set(map(tuple, tree.stations_m.round(3)))
    placed = np.isfinite(tree.ends_m[..., 0])
    starts, ends = (set(map(tuple, tree.ends_m[placed[:, end], end].round(3))) for end in (0, 1))
    fed = {tuple(end.round(3)) for start, end in tree.ends_m if (start != end).any()}
    kinds = {
        "processor": (starts - fed, {"marker": "*", "markersize": 13, "markerfacecolor": "white"}),
        "hub": (ends - stations, {"marker": "D", "markersize": 5.5, "markerfacecolor": "white"}),
        "station": (stations, {"marker": "^", "markersize": 6 if len(stations) <= 60 else 4}),
    }
    return [
        (name, axes.plot(*np.array(sorted(places)).T / scale, color="black", linestyle="", mew=0.8, **looks)[0])  # type: ignore[arg-type]
        for name, (places, looks) in kinds.items()
        if places
    ]
