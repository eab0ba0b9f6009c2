"""Labels on a map that cover neither each other nor, where there is room, its lines."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from beamhaul.model.arrays import FloatArray

_SIZE = 6.5
# In parts of that size: the mean width of a letter, with some to spare, and the height of a line.
_LETTER, _LINE = 0.62, 1.25
# The places that are tried: so many directions, at these distances in points.
_DIRECTIONS, _GAPS = 16, (5.0, 14.0, 26.0, 42.0)
_SAMPLES = 12


def place_labels(
    axes: Axes,
    anchors: FloatArray,
    texts: Sequence[str],
    bold: Sequence[bool],
    lines: Sequence[FloatArray],
    clear: FloatArray | float = 0.0,
) -> None:
    """Each near its anchor [label, xy], the first ones first. One that finds no room is left out.

    The figure must be laid out. lines: each [point, xy]. clear: [label], how many points further its marker goes.
    """
    axes.apply_aspect()
    per_pixel = 72 / axes.figure.dpi
    spots, frame = axes.transData.transform(anchors) * per_pixel, axes.bbox.get_points() * per_pixel
    along = np.concatenate([np.linspace(line[:-1], line[1:], _SAMPLES).reshape(-1, 2) for line in lines] + [anchors])
    ink = axes.transData.transform(along) * per_pixel
    angles = 2 * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    directions, gaps = (
        np.tile(np.column_stack([np.sin(angles), np.cos(angles)]), (len(_GAPS), 1)),
        np.repeat(_GAPS, _DIRECTIONS),
    )
    reaches = np.broadcast_to(clear, len(spots))
    centres, halves = spots, np.full(spots.shape, 3.0) + reaches[:, None]
    for anchor, spot, text, strong, reach in zip(anchors, spots, texts, bold, reaches, strict=True):
        rows = text.split("\n")
        half = _SIZE * np.array([max(map(len, rows)) * _LETTER * (1 + strong / 8), len(rows) * _LINE]) / 2
        tried = spot + directions * (gaps[:, None] + reach) + half * (directions * 1.5).clip(-1, 1)
        free = ((tried - half >= frame[0]) & (tried + half <= frame[1])).all(axis=1)
        free &= (np.abs(tried[:, None] - centres) >= half + halves).any(axis=2).all(axis=1)
        if free.any():
            covered = (np.abs(tried[:, None] - ink) < half).all(axis=2).sum(axis=1)
            # The nearest places have no leader, so there a label must not seem to belong to another anchor.
            near = np.linalg.norm((np.abs(tried[:, None] - spots) - half).clip(0), axis=2) < _GAPS[1] + reaches
            doubtful = (near.sum(axis=1) > 1) & (gaps == _GAPS[0])
            best = np.where(free, gaps + 6 * covered + _GAPS[-1] * doubtful, np.inf).argmin()
            centres, halves = np.vstack([centres, tried[best]]), np.vstack([halves, half])
            axes.annotate(
                text,
                tuple(anchor),
                tuple(tried[best] - spot),
                textcoords="offset points",
                ha="center",
                va="center",
                size=_SIZE,
                weight="bold" if strong else "normal",
                bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.4},
                arrowprops={"arrowstyle": "-", "linewidth": 0.4, "shrinkA": 0, "shrinkB": 3}
                if gaps[best] > _GAPS[0]
                else None,
            ).set_in_layout(False)
