"""How figures look: each strategy's line, the type, and the grid of panels.

Colour never carries a meaning alone. Each strategy also has its own dashes and marker, so that a figure reads in
greyscale and to the colour-blind.
"""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from beamhaul.model.arrays import FloatArray
from beamhaul.reporting.words import number, shortened
from beamhaul.studies.results.intervals import estimate

# The text width of a two-column journal page, in inches.
WIDTH = 7.0
BLUE, RED, GREEN, GREY = "#0b4a9e", "#e0402f", "#0f8a6b", "#8c8c8c"
ORANGE, DARK_GREEN, PLUM, TEAL, BROWN, SKY = "#f08c00", "#08402f", "#a8327f", "#3fb5a3", "#8a5a2b", "#2f9fe0"
# With this many drops, Student's interval is so wide that bands would cover the whole figure.
_DROPS_WITHOUT_BANDS = 2
ERROR_BARS: dict[str, Any] = {"ecolor": "#444444", "elinewidth": 0.8, "capsize": 2, "capthick": 0.8}

_PANELS_ABREAST = 3
_LEGEND_LETTERS = 95  # What one row of a legend holds at this width and type size.
_LEGEND_KEY_LETTERS = 8

_SETTINGS = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "figure.labelsize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 3.0,
    "legend.columnspacing": 1.4,
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    "hatch.linewidth": 0.6,
    "text.parse_math": False,  # A $ in a user's name is a dollar sign.
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "savefig.dpi": 300,
}


@dataclass(frozen=True)
class Look:
    color: str
    dashes: tuple[float, ...]
    marker: str
    hollow: bool = False

    def line(self, **changes: Any) -> dict[str, Any]:
        """The keywords of `Axes.plot`."""
        return {
            "color": self.color,
            "linestyle": (0, self.dashes) if self.dashes else "-",
            "marker": self.marker,
            "markerfacecolor": "white" if self.hollow else self.color,
            **changes,
        }


LOOKS = {
    "data-sharing": Look(BLUE, (), "o"),
    "compression": Look(RED, (4, 1.5), "s"),
    "compression-fixed": Look(RED, (2.6, 1.2), "D", hollow=True),
    "hybrid": Look(GREEN, (5, 1.2, 1, 1.2), "^", hollow=True),
    "full-cooperation": Look("black", (1, 1.4), ""),
    "no-cooperation": Look(GREY, (7, 2), ""),
    "compression-multivariate": Look(ORANGE, (8, 1.5), "d"),
    "hybrid-multivariate": Look(DARK_GREEN, (3, 1, 1, 1), "h"),
    "compression-spatial": Look(PLUM, (2, 1), "p"),
    "hybrid-spatial": Look(TEAL, (7, 1, 1, 1, 1, 1), "8", hollow=True),
    # A split has the colour of its strategy, or a neighbour of that.
    "split-8": Look(BROWN, (1.5, 1), "D"),
    "split-7-2x-a": Look(RED, (4, 1, 1, 1), "s", hollow=True),
    "split-7-2x-b": Look(PLUM, (5, 2), "p", hollow=True),
    "split-7-2x-b-modulation": Look(SKY, (3, 1.5), "v"),
    "split-6": Look(BLUE, (12, 1), "o", hollow=True),
}
# A strategy's second curve, such as one with partial CSI, keeps its colour.
_SECOND_LOOKS = {
    "data-sharing": Look(BLUE, (1, 1), "v", hollow=True),
    "compression": Look(RED, (6, 1, 1, 1), "x"),
    "compression-fixed": Look(RED, (6, 1, 1, 1), "P"),
    "hybrid": Look(GREEN, (2, 2), "*"),
    "full-cooperation": Look("black", (5, 1.5, 1, 1.5), ""),
}
_SPARE_LOOKS = (
    Look("#882e92", (3, 1, 1, 1, 1, 1), "v"),
    Look("#c99700", (), "P"),
    Look("#4aa8d8", (6, 1), "X"),
    Look("#6b4423", (2, 2), "*"),
    Look("#ee77aa", (5, 1, 2, 1), "<", hollow=True),
    Look("#557700", (1, 1), ">", hollow=True),
)


def looks_of(bases: Iterable[str]) -> list[Look]:
    """A look for each curve, by its built-in strategy. Users' own strategies take the spare ones in turn."""
    first, second, spare = dict(LOOKS), dict(_SECOND_LOOKS), cycle(_SPARE_LOOKS)
    return [first.pop(base) if base in first else second.pop(base) if base in second else next(spare) for base in bases]


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save inside this. The caller's Matplotlib settings neither leak in nor change."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes in a figure; the page's tables still spell it.
        warnings.filterwarnings("ignore", message="Glyph .* missing from font|Matplotlib currently does not support")
        yield


def blank_figure(height: float) -> Figure:
    """A figure as wide as a page. It is made without pyplot, so it needs no backend and leaves no window open."""
    return Figure(figsize=(WIDTH, height), layout="constrained")


def lay_out(figure: Figure) -> None:
    """Place the panels once and for all. Otherwise each saving does so again, and draws the figure twice."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)


def panels(count: int, height: float = 2.1, *, abreast: int = 0, shared: bool = True) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, each row `height` inches high."""
    columns = min(count, abreast or (2 if count == 4 else _PANELS_ABREAST))
    rows = math.ceil(count / columns)
    figure = blank_figure(rows * height + 0.7)
    axes: list[Axes] = []
    for index in range(count):
        first = axes[0] if axes and shared else None
        axes.append(figure.add_subplot(rows, columns, index + 1, sharex=first, sharey=first))
        axes[-1].tick_params(labelleft=not shared or index % columns == 0)
    return figure, axes


def legend(figure: Figure, entries: Sequence[tuple[str, Artist]]) -> None:
    """One legend above the panels, where it cannot cover a curve."""
    # Matplotlib hides a label that begins with an underscore.
    labels = [" " * label.startswith("_") + shortened(label, 44) for label, _ in entries]
    lengths = [len(label) + _LEGEND_KEY_LETTERS for label in labels]
    abreast = len(labels) if sum(lengths) <= _LEGEND_LETTERS else max(1, _LEGEND_LETTERS // max(lengths))
    rows = math.ceil(len(labels) / abreast)
    figure.set_figheight(figure.get_figheight() + 0.18 * (rows - 1))
    figure.legend([key for _, key in entries], labels, loc="outside upper center", ncols=math.ceil(len(labels) / rows))


def curve_with_band(axes: Axes, x: FloatArray, versions: FloatArray, look: Look) -> Artist:
    """The mean of `versions` [version, point, drop], and its confidence interval."""
    y, half_width = estimate(versions)
    if versions.shape[-1] != _DROPS_WITHOUT_BANDS:
        axes.fill_between(x, y - half_width, y + half_width, color=look.color, alpha=0.12, linewidth=0)
    return axes.plot(x, y, **look.line())[0]


def band_caption(drops: int, source: str) -> str:
    """source: what the intervals cover; empty if there are none."""
    return f" Bands are 95 % confidence intervals {source}." if source and drops != _DROPS_WITHOUT_BANDS else ""


def whisker_caption(source: str) -> str:
    return f" Whiskers are 95 % confidence intervals {source}." if source else ""


def logarithmic_x(axes: Axes, *, narrow: bool = False) -> None:
    """A logarithmic x axis whose ticks read 200, 500, 1,000. Call it once the curves are drawn."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    density = math.log10(high / low) * (1.6 if narrow else 1)
    steps = (1.0,) if density > 2.5 else (1.0, 2.0, 5.0) if density > 1.2 else (1.0, 1.5, 2.0, 3.0, 5.0, 7.0)
    axes.xaxis.set_major_locator(LogLocator(subs=steps) if density > 0.6 else MaxNLocator(6))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value, trim=True)))
    axes.xaxis.set_minor_locator(NullLocator())
