"""Every claim that the paper makes about its five figures, each as a ratio that results can be held against."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import xarray as xr

from beamhaul.model.arrays import FloatArray
from beamhaul.studies.reproduction import verdicts as rule
from beamhaul.studies.reproduction.verdicts import Claim, judged
from beamhaul.studies.results.intervals import mean_and_interval
from beamhaul.studies.results.summary import between, crossings

SHARING, ADAPTIVE, FIXED, FULL = "data-sharing", "compression", "compression-fixed", "full-cooperation"
CLUSTERED = ", clustered"


class _Curves:
    """Statistics of one figure's curves. Each is an array: the mean over drops first, then each drop's value."""

    def __init__(self, results: xr.Dataset) -> None:
        self._results = results
        self.capacities = [str(label) for label in results["capacity"].values]
        self.totals_bps: FloatArray = results["total_fronthaul_bps"].values

    def _statistic(self, curve: str, capacity: str, over_users: Callable[..., FloatArray]) -> FloatArray:
        rates = self._results["rate_bps"].sel(strategy=curve, capacity=capacity).transpose("drop", "user").values
        by_drop = over_users(rates, axis=1)
        return np.append(mean_and_interval(by_drop)[0], by_drop)

    def sum_rate(self, curve: str, capacity: str) -> FloatArray:
        return self._statistic(curve, capacity, np.sum)

    def percentile(self, curve: str, capacity: str, percent: int = 50) -> FloatArray:
        return self._statistic(curve, capacity, partial(np.percentile, q=percent))

    def ratio(self, curve: str, other: str, capacity: str, percent: int = 50) -> FloatArray:
        return self.percentile(curve, capacity, percent) / self.percentile(other, capacity, percent)

    def fronthaul_per_rate(self, compression: str, capacity: str) -> FloatArray:
        """The paper does not say whose sum rate it means, so this takes the mean of both strategies'."""
        sum_rate = (self.sum_rate(SHARING, capacity) + self.sum_rate(compression, capacity)) / 2
        ratio: FloatArray = self.totals_bps[self.capacities.index(capacity)] / sum_rate
        return ratio

    def meeting_bps(self, curve: str, other: str, percent: int) -> FloatArray:
        """The total fronthaul at which a percentile of two curves first changes order; NaN if it never does."""
        first, second = (
            np.array([self.percentile(name, capacity, percent) for capacity in self.capacities]).T
            for name in (curve, other)
        )
        found = [crossings(*pair) for pair in zip(first, second, strict=True)]
        return np.array([between(self.totals_bps, places[0]) if places else np.nan for places in found])


_Measured = Iterator[tuple[str, str, rule.Expected, FloatArray]]


def _single_antenna(curves: _Curves) -> _Measured:
    ratio = curves.ratio
    yield "40/20", "median, DS ÷ C", rule.about_times(3), ratio(SHARING, ADAPTIVE, "40/20")
    yield "80/40", "median, DS ÷ C", rule.ABOUT_EQUAL, ratio(SHARING, ADAPTIVE, "80/40")
    yield "80/40", "fronthaul ÷ sum rate", rule.about(6), curves.fronthaul_per_rate(ADAPTIVE, "80/40")
    yield "80/40", "slow users (10th percentile), C ÷ DS", rule.AHEAD, ratio(ADAPTIVE, SHARING, "80/40", 10)
    yield "80/40", "fast users (90th percentile), DS ÷ C", rule.AHEAD, ratio(SHARING, ADAPTIVE, "80/40", 90)
    yield "160/80", "median, C ÷ DS", rule.over_times(2.5), ratio(ADAPTIVE, SHARING, "160/80")
    yield "240/120", "median, C ÷ full cooperation", rule.CLOSE, ratio(ADAPTIVE, FULL, "240/120")
    yield "240/120", "median, DS ÷ full cooperation", rule.NOT_CLOSE, ratio(SHARING, FULL, "240/120")
    as_close = curves.percentile(SHARING, "1200/600") / curves.percentile(ADAPTIVE, "240/120")
    yield "1200/600", "median, DS ÷ C at 240/120", rule.ABOUT_EQUAL, as_close


def _multi_antenna(curves: _Curves) -> _Measured:
    ratio = curves.ratio
    yield "160/40", "median, DS ÷ C", rule.about_times(2.5), ratio(SHARING, FIXED, "160/40")
    yield "320/80", "40th percentile, DS ÷ C", rule.ABOUT_EQUAL, ratio(SHARING, FIXED, "320/80", 40)
    yield "320/80", "fronthaul ÷ sum rate", rule.about(5), curves.fronthaul_per_rate(FIXED, "320/80")
    yield "640/160", "median, C ÷ DS", rule.about_times(1.8), ratio(FIXED, SHARING, "640/160")
    yield "1280/320", "median, C ÷ full cooperation", rule.REACHES, ratio(FIXED, FULL, "1280/320")
    yield "1280/320", "median, DS ÷ full cooperation", rule.FAR_BEHIND, ratio(SHARING, FULL, "1280/320")


def _clustered_csi(curves: _Curves) -> _Measured:
    ratio, sharing, fixed, full = curves.ratio, SHARING + CLUSTERED, FIXED + CLUSTERED, FULL + CLUSTERED
    yield "160/40", "median, DS ÷ C", rule.AHEAD, ratio(sharing, fixed, "160/40")
    yield "640/160", "median, C ÷ DS", rule.about_times(1.2), ratio(fixed, sharing, "640/160")
    yield "1280/320", "median, C ÷ clustered full cooperation", rule.REACHES, ratio(fixed, full, "1280/320")
    yield "1280/320", "median, DS ÷ clustered full cooperation", rule.REACHES, ratio(sharing, full, "1280/320")


def _csi_loss(curves: _Curves) -> _Measured:
    sharing, fixed = SHARING + CLUSTERED, FIXED + CLUSTERED
    kept = curves.ratio(sharing, SHARING, "320/80") / curves.ratio(fixed, FIXED, "320/80")
    yield "320/80", "share of the median kept when clustered, DS ÷ C", rule.AHEAD, kept
    yield "400/100", "clustered 40th percentile, DS ÷ C", rule.ABOUT_EQUAL, curves.ratio(sharing, fixed, "400/100", 40)
    later = curves.meeting_bps(sharing, fixed, 40) / curves.meeting_bps(SHARING, FIXED, 40)
    yield "", "fronthaul where the 40th percentiles meet, clustered ÷ full", rule.about_times(400 / 320), later


def _hybrid(curves: _Curves) -> _Measured:
    hybrid, sharing, compression = (
        {capacity: curves.sum_rate(curve, capacity) for capacity in curves.capacities}
        for curve in ("hybrid", SHARING, ADAPTIVE)
    )
    yield "40/20", "sum rate, hybrid ÷ DS", rule.MATCHES, hybrid["40/20"] / sharing["40/20"]
    # Chosen by the parents alone: the capacity of the hybrid's best gain would flatter it.
    even = min(curves.capacities, key=lambda capacity: abs(np.log(sharing[capacity][0] / compression[capacity][0])))
    gain = hybrid[even] / np.maximum(sharing[even], compression[even])
    yield even, "sum rate where DS and C are nearest, hybrid ÷ the better", rule.AHEAD, gain
    yield "240/120", "sum rate, hybrid ÷ C", rule.MATCHES, hybrid["240/120"] / compression["240/120"]


_MEASURES = {
    "single-antenna": _single_antenna,
    "multi-antenna": _multi_antenna,
    "clustered-csi": _clustered_csi,
    "csi-loss": _csi_loss,
    "hybrid": _hybrid,
}


def claims_of(figure: str, results: xr.Dataset) -> list[Claim]:
    """The paper's claims about one figure, measured on that figure's results and judged."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return [judged(figure, *measured) for measured in _MEASURES[figure](_Curves(results))]
