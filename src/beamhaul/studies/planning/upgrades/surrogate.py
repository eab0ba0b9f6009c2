"""A guess at the metric for any capacities, from the values, loads and prices of a few runs.

Each station is worth a concave, piecewise linear function of the capacity that it gets, and the links go to those who
make most of them. Capacities are in bit/s, and the metric is in parts of full cooperation's.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import nnls

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.studies.planning.upgrades.options import Choice, Options
from beamhaul.studies.planning.upgrades.runs import Run

# The corners of the functions are this factor apart, or further if there would be more than the second number.
_CORNER_STEP, _MOST_CORNERS = 1.5, 14
# A run counts for half in the fit if its metric is this far from the aim.
_NEAR = 0.08
# The weight of a run's value against that of one station's price. Prices are slopes, and say little of a whole step.
_VALUE_WEIGHT = 3.0
# The weight of the prior. By it, a price falls as 1 / capacity between the capacities at which it is known.
_PRIOR_WEIGHT = 0.4
# Where a station has not been tried, it is taken to be this much like the mean of all.
_LIKENESS = 0.9
# A station whose price is below this part of the highest has all that it can use.
_SATED = 1e-3


@dataclass(frozen=True, eq=False)
class Surrogate:
    """The *pieces* of all functions, steepest first, each with its station, its width and its slope.

    usage: [link, station], the load for each unit that the station gets. Below 1, that is due to multicast.
    """

    station: IntArray
    width: FloatArray
    slope: FloatArray
    usage: FloatArray
    offset: float = 0.0

    @classmethod
    def fitted(cls, options: Options, runs: Mapping[Choice, Run], unit: float, per_price: float, aim: float) -> Self:
        """Closest near the value `aim`. unit: full cooperation's metric. per_price: a weighted bit/s, in that unit."""
        values = np.array([run.value for run in runs.values()]) / unit
        weights = 1 / np.hypot(1, (values - aim) / _NEAR * np.sqrt(3))
        got, prices = np.array([_demand(options, *each) for each in runs.items()]).swapaxes(0, 1)
        station, width, slope = _pieces(got, prices * per_price, values, weights)
        nearest, topology = list(runs.values())[weights.argmax()], options.links.topology
        loads = np.nan_to_num(nearest.loads, posinf=0.0)
        copies = topology.totals(loads[: topology.stations])
        saving = np.divide(loads, copies, out=np.ones(len(loads)), where=(copies > 0) & (loads > 0))
        raw = cls(station, width, slope, topology.behind * saving[:, None])
        errors = values - raw.values(options.capacities(np.array(list(runs))))
        return replace(raw, offset=float(np.average(errors, weights=weights**8)))

    def values(self, capacities: FloatArray) -> FloatArray:
        return self.shared_out(capacities)[0]

    def shared_out(self, capacities: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The values [choice] and the loads [choice, link], from [choice, link].

        On a tree without multicast, the steepest pieces first is the best sharing.
        """
        loads, total = np.zeros(capacities.T.shape), np.full(len(capacities), self.offset)
        ways = [np.flatnonzero(column) for column in self.usage.T]
        limits = [capacities.T[way] for way in ways]
        for station, width, slope in zip(self.station, self.width, self.slope, strict=True):
            way, usage = ways[station], self.usage[ways[station], station, None]
            taken = np.minimum(np.maximum(((limits[station] - loads[way]) / usage).min(axis=0), 0), width)
            loads[way] += usage * taken
            total += slope * taken
        return total, loads.T


def _demand(options: Options, choice: Choice, run: Run) -> tuple[FloatArray, FloatArray]:
    """[station], its share of its fullest link, and the price that it sees; that is NaN if it gets nothing."""
    topology, loads = options.topology(choice), np.nan_to_num(run.loads, posinf=0.0)
    spare = topology.least(np.divide(topology.capacity, loads, out=np.full(len(loads), np.inf), where=loads > 0))
    own = loads[: topology.stations]
    got = np.multiply(own, spare, out=np.zeros(len(own)), where=own > 0)
    got[topology.bottleneck == np.inf] = 0  # What no choice limits is part of the offset.
    return got, np.where(got > 0, topology.sums(np.nan_to_num(run.prices).clip(0)), np.nan)


def _pieces(
    got: FloatArray, prices: FloatArray, values: FloatArray, weights: FloatArray
) -> tuple[IntArray, FloatArray, FloatArray]:
    """By non-negative least squares, from [run, station] and [run]. The unknowns are the falls of the slopes."""
    if not (known := got > 0).any():
        return np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
    hungry = known & (prices > _SATED * np.nanmax(prices))
    high = _CORNER_STEP**2 * (got[hungry] if hungry.any() else got[known]).max()
    low = min(np.quantile(got[known], 0.05), high / _CORNER_STEP**4)
    corners = np.geomspace(low, high, min(int(np.log(high / low) / np.log(_CORNER_STEP)) + 1, _MOST_CORNERS))
    stations, got = got.shape[1], np.minimum(got, high)
    # In units of the corners, so that each unknown is the worth of a station's capacity up to its corner.
    reached = np.minimum(got[..., None] / corners, 1)
    of_values = reached.reshape(len(got), -1)
    of_values, values = (each - np.average(each, axis=0, weights=weights**2) for each in (of_values, values))
    run, station = np.nonzero(known)
    ratio = np.log(corners / got[run, station, None]) / np.log(corners[1] / corners[0])
    of_prices = np.zeros((len(run), stations, len(corners)))
    of_prices[np.arange(len(run)), station] = (ratio + 0.5).clip(0, 1) * got[run, station, None] / corners
    rows = [
        _VALUE_WEIGHT * weights[:, None] * of_values,
        weights[run, None] * of_prices.reshape(len(run), -1),
        _PRIOR_WEIGHT * np.kron(np.eye(stations) - _LIKENESS / stations, np.eye(len(corners))),
    ]
    sides = [_VALUE_WEIGHT * weights * values, weights[run] * (prices * got)[run, station], np.zeros(len(rows[2]))]
    worth = nnls(np.vstack(rows), np.concatenate(sides), maxiter=30 * len(rows[2]))[0].reshape(stations, -1)
    slope = (worth / corners)[:, ::-1].cumsum(axis=1)[:, ::-1].ravel()
    order = np.argsort(-slope, kind="stable")[: np.count_nonzero(slope)]
    return order // len(corners), np.diff(corners, prepend=0.0)[order % len(corners)], slope[order]
