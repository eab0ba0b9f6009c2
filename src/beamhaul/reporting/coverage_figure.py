"""The picture of coverage: which station is heard best where, and how strongly."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from beamhaul.model.arrays import FloatArray
from beamhaul.network.coverage import OUTSIDE, Coverage
from beamhaul.reporting import style
from beamhaul.reporting.map_figure import draw_sectors, map_panels, map_unit, name_sites
from beamhaul.reporting.page import Picture

NAME = "coverage"

_CAPTION = (
    "Where each station is the strongest, and its mean power there with no beam formed. It holds outdoors, and "
    "without shadowing or walls. A site has one hue, and its sectors have shades of that. Rings are side lobes."
)
_HUES = np.array(colormaps["tab10"](np.delete(np.arange(10), 7)))[:, :3]
_SHADES, _OUTSIDE_GREY = (0.75, 0.5, 0.28), 0.92
# The scale of power leaves out so many percent at either end, which are the feet of masts and the far corners.
_CLIPPED = 0.5


def coverage_picture(coverage: Coverage) -> Picture:
    return Picture(NAME, _CAPTION, partial(coverage_map, coverage))


def coverage_map(coverage: Coverage) -> Figure:
    low, high = np.transpose([coverage.east_m[[0, -1]], coverage.north_m[[0, -1]]])
    scale, unit = map_unit((high - low).max())
    figure, (served, level) = map_panels(2, float((high - low)[1] / (high - low)[0]))
    frame: dict[str, Any] = {"extent": np.ravel([low, high], "F") / scale, "origin": "lower"}
    served.imshow(_colours(coverage)[coverage.best], interpolation="nearest", **frame)
    heard = coverage.level_dbm[np.isfinite(coverage.level_dbm)]
    limits = np.percentile(heard, [_CLIPPED, 100 - _CLIPPED]) if heard.size else (None, None)
    image = level.imshow(coverage.level_dbm, "viridis", vmin=limits[0], vmax=limits[1], **frame)
    figure.colorbar(image, cax=level.inset_axes((1.03, 0.0, 0.035, 1.0)))
    positions, around = coverage.positions_m / scale, np.isnan(coverage.azimuths)
    outside = coverage.outside_m[((coverage.outside_m >= low) & (coverage.outside_m <= high)).all(axis=1)] / scale
    for axes, title in ((served, "Strongest station"), (level, "Its received power (dBm)")):
        keys: list[tuple[str, Artist]] = draw_sectors(axes, positions, coverage.azimuths)
        (dot,) = axes.plot(*positions[around].T, "o", color="black", markerfacecolor="white", markersize=4.5, zorder=4)
        (other,) = axes.plot(*outside.T, "^", color=style.GREY, markersize=4, markeredgewidth=0)
        axes.set(title=title, xlim=frame["extent"][:2], ylim=frame["extent"][2:])
        axes.grid(visible=False)
    keys += [("all-round station", dot)] * bool(around.any()) + [("outside site", other)] * bool(len(outside))
    keys += [("area of outside sites", Patch(color=str(_OUTSIDE_GREY)))] * bool((coverage.best == OUTSIDE).any())
    figure.supxlabel(f"East ({unit})")
    figure.supylabel(f"North ({unit})")
    style.legend(figure, keys)
    style.lay_out(figure)
    name_sites(served, coverage.sites, positions)
    return figure


def _colours(coverage: Coverage) -> FloatArray:
    """[station, rgb], and last that of the sites outside."""
    colours, sectors = [], dict[str, int]()
    for site in coverage.sites:
        sectors[site] = sectors.get(site, -1) + 1
        shade = _SHADES[sectors[site] % len(_SHADES)]
        colours.append(1 - shade * (1 - _HUES[list(sectors).index(site) % len(_HUES)]))
    return np.array([*colours, [_OUTSIDE_GREY] * 3])
