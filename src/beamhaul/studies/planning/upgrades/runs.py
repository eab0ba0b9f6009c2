"""Runs of single strategies on choices of sizes, and what they gave."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from beamhaul.model.arrays import FloatArray
from beamhaul.model.strategies import FULL_COOPERATION
from beamhaul.studies.description.study import Study
from beamhaul.studies.planning.trials import RunAll, limited_curves, mean
from beamhaul.studies.planning.upgrades.options import Choice, Options
from beamhaul.studies.results.intervals import mean_and_interval
from beamhaul.studies.results.links import by_link, loads_bps
from beamhaul.studies.results.summary import has_ideal_quantizer, metric_versions

_SEEDS = 2**63


class Request(NamedTuple):
    """sample: 0 for the drops of the search, and from 1 on for those of confirmations."""

    strategy: str
    choice: Choice
    sample: int = 0


@dataclass(frozen=True, eq=False)
class Run:
    """versions: [version, drop], the metric. value: its mean, or 0 if all failed. loads, prices: [link], means."""

    results: xr.Dataset
    versions: FloatArray
    value: float
    loads: FloatArray
    prices: FloatArray

    @classmethod
    def of(cls, results: xr.Dataset, variable: str, *, on_signals: bool) -> "Run":
        versions = metric_versions(results, on_signals=on_signals)[variable][:, 0, 0]
        loads, prices = (
            mean_and_interval(each[0, 0].T)[0] for each in (loads_bps(results), by_link(results, "fronthaul_price"))
        )
        return cls(results, versions, 0.0 if math.isnan(value := mean(versions)) else value, loads, prices)


class Runs:
    """The metric is that on signals, unless the quantizer is ideal and `with_real_quantizer` has not been called."""

    def __init__(self, study: Study, variable: str, options: Options, run_all: RunAll) -> None:
        self.study, self.options, self._variable, self._run_all = study, options, variable, run_all
        self.curves, self._runs = limited_curves(study), dict[Request, Run]()
        (results,) = run_all([self._study(self._reference(0))])
        self._on_signals = not has_ideal_quantizer(results)
        self._runs[self._reference(0)] = Run.of(results, variable, on_signals=self._on_signals)

    def __getitem__(self, request: Request) -> Run:
        return self._runs[request]

    def reference(self, sample: int = 0) -> Run:
        """Full cooperation, on a sample on which anything has been run."""
        return self._runs[self._reference(sample)]

    def searched(self, strategy: str) -> dict[Choice, Run]:
        return {each.choice: run for each, run in self._runs.items() if each.strategy == strategy and not each.sample}

    def seed(self, sample: int) -> int:
        return (self.study.seed + sample) % _SEEDS

    def run(self, requests: Iterable[Request]) -> None:
        """Side by side."""
        wanted = (each for request in requests for each in (request, self._reference(request.sample)))
        new = [request for request in dict.fromkeys(wanted) if request not in self._runs]
        for request, results in zip(
            new, self._run_all([self._study(each) for each in new]) if new else (), strict=True
        ):
            self._runs[request] = Run.of(results, self._variable, on_signals=self._on_signals)

    def with_real_quantizer(self) -> bool:
        """Go on with the metric on signals. False if it is that already, or if that would change no run."""
        if self._on_signals or not any(np.any(run.results["rate_at_risk"] > 0) for run in self._runs.values()):
            return False
        self._on_signals = True
        self._runs = {key: Run.of(run.results, self._variable, on_signals=True) for key, run in self._runs.items()}
        return True

    def _reference(self, sample: int) -> Request:
        return Request("", self.options.today, sample)

    def _study(self, request: Request) -> Study:
        strategy, capacities = self.curves.get(request.strategy), self.options.capacities(request.choice)
        seed = self.seed(request.sample)
        return self.study.replace(strategies=[strategy or FULL_COOPERATION.name], fronthaul=[capacities], seed=seed)
