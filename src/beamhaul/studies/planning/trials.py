"""Runs of single strategies with all of a study's capacities scaled together, and what they gave."""

import copy
import math
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import pairwise
from typing import Self

import numpy as np
import xarray as xr

from beamhaul.errors import InputError
from beamhaul.model.arrays import FloatArray
from beamhaul.model.strategies import FULL_COOPERATION, opposites_in
from beamhaul.studies.description.curve import Curve
from beamhaul.studies.description.study import Study
from beamhaul.studies.results.intervals import mean_and_interval
from beamhaul.studies.results.summary import has_ideal_quantizer, metric_versions

RunAll = Callable[[Sequence[Study]], Sequence[xr.Dataset]]

# Bits per sample on the smallest fronthaul link at the least scale: far less than any use of it.
_FEWEST_BITS = 0.01
# Bits per sample for each stream at the greatest scale. An SNR of 120 dB needs no more.
_MOST_BITS = 40.0
# A rate that equals the target but for rounding reaches it.
ROUNDING = 1e-9


class Trials:
    """`results[name][scale]` is the run of that strategy with `base_bps` times the scale.

    `values[name][scale]` is its metric, and `reference_bps` that of full cooperation, both as [version, drop].
    The metric is that on signals, unless the quantizer is ideal.
    """

    def __init__(self, study: Study, variable: str, run_all: RunAll) -> None:
        self.study, self._variable, self._run_all = study, variable, run_all
        self.curves = limited_curves(study)
        self.base_bps = _base_capacities(study)
        self.limited = np.isfinite(self.base_bps)
        self.results: dict[str, dict[float, xr.Dataset]] = {name: {} for name in self.curves}
        self.values: dict[str, dict[float, FloatArray]] = {name: {} for name in self.curves}
        (self.reference,) = run_all([study.replace(strategies=[FULL_COOPERATION.name], fronthaul=[self.base_bps])])
        self._on_signals = not has_ideal_quantizer(self.reference)
        self.reference_bps = self._metric(self.reference)

    def with_real_quantizer(self) -> Self | None:
        """The same runs with their metric on signals, if it is not yet, and that would change any."""
        runs = [run for by_scale in self.results.values() for run in by_scale.values()]
        if self._on_signals or not any((run["rate_at_risk"] > 0).any() for run in runs):
            return None
        real = copy.copy(self)
        real._on_signals, real.results = True, {name: dict(by_scale) for name, by_scale in self.results.items()}
        real.values = {
            name: {scale: real._metric(run) for scale, run in by_scale.items()}
            for name, by_scale in self.results.items()
        }
        return real

    @property
    def scale_range(self) -> tuple[float, float]:
        """From a scale at which the fronthaul carries next to nothing, to one at which it limits nothing."""
        network = self.study.network
        bits = self.base_bps[_scalable(self.base_bps)].min() / (network.bandwidth_hz * network.wire.sample)
        return min(_FEWEST_BITS / bits, 1.0), max(_MOST_BITS * network.shape[-1] / bits, 1.0)

    @property
    def parents(self) -> tuple[str, str] | None:
        """The names of data-sharing and compression, if the study has both."""
        names, places = list(self.curves), opposites_in([curve.strategy for curve in self.curves.values()])
        return (names[places[0]], names[places[1]]) if places else None

    def run(self, wanted: Iterable[tuple[str, float]]) -> None:
        """Run these strategies at these scales, side by side."""
        new = sorted({(name, scale) for name, scale in wanted if scale not in self.results[name]})
        studies = [
            self.study.replace(strategies=[self.curves[name]], fronthaul=[self.base_bps * scale]) for name, scale in new
        ]
        for (name, scale), results in zip(new, self._run_all(studies), strict=True):
            self.results[name][scale] = results
            self.values[name][scale] = self._metric(results)

    def surplus(self, name: str, target_bps: FloatArray) -> dict[float, float]:
        """For each scale run, how far the mean is above the target, as a fraction; −1 where every slot failed."""
        return {
            scale: float(np.nan_to_num(mean(values - target_bps) / mean(target_bps) + ROUNDING, nan=-1.0))
            for scale, values in self.values[name].items()
        }

    def leads(self, *, filled: bool = False) -> dict[float, FloatArray]:
        """For each scale that both ran, compression's lead over data-sharing [version, drop], as `relative_lead`.

        filled: also for the scales in between that only one ran, with the other's curve interpolated.
        """
        if self.parents is None:
            return {}
        sharing, compression = (self.values[name] for name in self.parents)
        if filled:
            sharing, compression = _filled(sharing, compression), _filled(compression, sharing)
        return {
            scale: (compression[scale] - sharing[scale]) / (max(mean(compression[scale]), mean(sharing[scale])) or 1.0)
            for scale in sharing.keys() & compression.keys()
        }

    def _metric(self, results: xr.Dataset) -> FloatArray:
        return metric_versions(results, on_signals=self._on_signals)[self._variable][:, 0, 0]


def limited_curves(study: Study) -> dict[str, Curve]:
    if curves := {curve.label: curve for curve in study.curves if curve.limited}:
        return curves
    raise InputError(
        "None of these strategies depends on the fronthaul, so there is nothing to plan. "
        "Add data-sharing, compression or hybrid."
    )


def mean(versions: FloatArray) -> float:
    """Over the drops that have a result."""
    return float(mean_and_interval(versions[0])[0])


def _filled(curve: dict[float, FloatArray], scales: Collection[float]) -> dict[float, FloatArray]:
    """The curve with points added at those of `scales` that lie within it, on a logarithmic axis."""
    return {
        scale: curve[low] + (curve[high] - curve[low]) * math.log(scale / low, high / low)
        for low, high in pairwise(sorted(curve))
        for scale in scales
        if low < scale < high
    } | curve


def _scalable(capacities: FloatArray) -> np.ndarray:
    scalable: np.ndarray = np.isfinite(capacities) & (capacities > 0)
    return scalable


def _base_capacities(study: Study) -> FloatArray:
    """The capacities whose proportions a plan keeps: of the study's own, those of middling total."""
    for candidates in (study.capacities_bps, study.network.usual_capacities()):
        usable = [capacities for capacities in candidates if _scalable(capacities).any()]
        if usable:
            return sorted(usable, key=lambda capacities: capacities[_scalable(capacities)].sum())[len(usable) // 2]
    raise InputError(
        "Every fronthaul link is unlimited or zero, so there is nothing to scale. "
        "Give the proportions of the capacities with --fronthaul, such as 80Mbps or 80/40Mbps."
    )
