"""The figure of what each fronthaul link carries on each subband."""

from itertools import product

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from beamhaul.model.arrays import FloatArray, first_antennas
from beamhaul.reporting import style
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.fronthaul_figures import MOST_CAPACITIES, MOST_STRATEGIES, by_tier, name_ticks
from beamhaul.reporting.words import capitalised, shortened, wrapped

# For each: its word beside a row, the label of its scale, and its colour.
VARIABLES = {
    "subband_shared_streams": ("shared", "Streams whose data a station gets", style.BLUE),
    "subband_bits_per_sample": ("compressed", "Bits of a sample, over a station's antennas", style.RED),
}


def over_the_band(findings: Findings) -> Figure:
    """For each capacity, and each kind of serving link that a strategy uses, a map of subbands and stations."""
    rivals, capacities = findings.rivals[:MOST_STRATEGIES], findings.spread_capacities(MOST_CAPACITIES)
    order = by_tier(findings.texts("tier"), findings.tiers)
    maps = {name: _by_station(findings, name)[:, capacities][..., order] for name in VARIABLES}
    rows = [(rival, name) for rival, name in product(rivals, VARIABLES) if maps[name][rival].any()]
    rows = rows or [(rivals[0], next(iter(VARIABLES)))]
    figure = style.blank_figure(1.25 * len(rows) + 1.3)
    panels = figure.subplots(len(rows), len(capacities), sharex=True, sharey=True, squeeze=False)
    images = {}
    for (row, (rival, name)), (column, capacity) in product(enumerate(rows), enumerate(capacities)):
        word, _, colour = VARIABLES[name]
        shades = LinearSegmentedColormap.from_list(name, ["white", colour])
        scale, axes = Normalize(0, max(maps[name][rivals].max(), 1)), panels[row, column]
        images[name] = axes.imshow(maps[name][rival, column].T, shades, scale, aspect="auto", interpolation="nearest")
        axes.grid(visible=False)
        axes.spines[:].set_visible(True)
        panels[row, 0].set_ylabel(f"{wrapped(findings.strategies[rival], 18)},\n{word}")
        panels[0, column].set_title(capitalised(shortened(findings.capacity(capacity), 80 // len(capacities))))
    name_ticks(panels[0, 0].yaxis, findings.texts("station"), findings.texts("tier"), order, letters=16)
    panels[0, 0].xaxis.set_major_locator(MaxNLocator(4, integer=True))
    for axes in panels[-1]:
        axes.set_xlabel("Subband")
    figure.supylabel("Each station")
    for name, image in images.items():
        figure.colorbar(
            image, ax=panels, label=VARIABLES[name][1], ticks=MaxNLocator(5, integer=True), aspect=40, pad=0.02
        )
    return figure


def _by_station(findings: Findings, name: str) -> FloatArray:
    """[strategy, capacity, subband, station]; 0 where a slot failed, or a station's signal needs no quantizing."""
    variable = findings.results[name].transpose("strategy", "capacity", "subband", ...)
    values: FloatArray = np.nan_to_num(variable.values.astype(float), posinf=0.0)
    if "antenna" not in variable.dims:
        return values
    return np.add.reduceat(values, first_antennas(findings.results["antennas"].values), axis=-1)
