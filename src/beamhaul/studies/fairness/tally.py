"""Running sums over slots. Their size does not grow with the slots, but for a few snapshots of the rates."""

import operator
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.model.axes import by_stream, by_subband, on_any_stream
from beamhaul.model.solution import Solution
from beamhaul.studies.fairness.batches import Measures, with_slot
from beamhaul.studies.fairness.settling import Settling

# A strategy that fails does so in many slots alike. All are counted; this many are described and saved.
FAILURES_KEPT = 3

# Warnings that quote a slot's own figures would otherwise pile up without end.
_WARNINGS_KEPT = 3

# Measures with these prefixes keep their largest or their least value over the slots, not their sum.
_EXTREMES = {"max_": np.maximum, "min_": np.minimum}
# In measures with this prefix a slot counts in proportion to its number, so that unsettled weights hardly count.
LATE = "late:"
# What the users' rates, a goal's value, the outage and the loss on signals are estimated from.
_BATCHED = (
    *("value", "outage"),
    *(prefix + name for name in ("slots", "rate_bps", "at_risk", "on_trial") for prefix in ("", LATE)),
    *(LATE + name for name in ("log_rate", "service", "served_log_rate")),
)


def snapshot_counts(slots: int) -> list[int]:
    """The slot counts up to `slots` after which the rates are kept: 1, 2, 3, 4, 6, 8, 12, 16, 24 and so on."""

    def counts() -> Iterator[int]:
        yield 1
        power = 2
        while True:
            yield from (power, power * 3 // 2)
            power *= 2

    return list(takewhile(lambda count: count <= slots, counts()))


def measure(solution: Solution, prices: FloatArray, link_by_link: bool) -> Measures:
    """What one slot adds to a tally. Values that a solution may lack come with their own count."""
    problem, serves = solution.problem, solution.stream_rate_bps > 0
    active = by_stream(problem, solution.links) & by_subband(problem, serves)[:, None]
    shared = by_stream(problem, solution.shared) & active
    priced = np.isfinite(prices)
    measures: Measures = {
        "slots": 1.0,
        "rate_bps": solution.rate_bps,
        "power_w": solution.station_power_w,
        "fronthaul_shared_bps": solution.fronthaul_shared_bps,
        "fronthaul_compressed_bps": solution.fronthaul_compressed_bps,
        "trunk_used_bps": solution.trunk_used_bps,
        "link_price": np.where(priced, prices, 0.0),
        "priced_slots": priced.astype(np.float64),
        "bits_per_sample": by_subband(problem, solution.bits_per_sample).mean(axis=0),
        "served_users": float(np.count_nonzero(solution.rate_bps)),
        "served_streams": float(np.count_nonzero(serves)),
        "links": float(np.count_nonzero(active)),
        "shared_links": float(np.count_nonzero(shared)),
        "unconverged_slots": float(not solution.status.converged),
    }
    if np.isfinite(solution.status.overload):
        measures["overload"] = measures["max_overload"] = solution.status.overload
        measures["overload_slots"] = 1.0
    if (widths := solution.mantissa_bits) is not None:
        widths = by_subband(problem, widths).astype(np.float64)
        measures["mantissa_bits"], measures["max_mantissa_bits"] = widths.mean(axis=0), widths.max(axis=0)
    if link_by_link:
        measures["link_sharing"] = on_any_stream(problem, shared).astype(np.float64)
    return measures


def band_picture(solution: Solution) -> Measures:
    """How one slot spends the fronthaul over the band, if it has subbands. A mean over slots would be even."""
    if (problem := solution.problem).n_subbands == 1:
        return {}
    delivers = by_subband(problem, solution.stream_rate_bps > 0)[:, None]
    shared = (by_stream(problem, solution.shared) & delivers).sum(axis=2).astype(np.float64)
    return {"subband_bits_per_sample": solution.bits_per_sample, "subband_shared_streams": shared}


def late(measures: Measures, number: float) -> Measures:
    """The measures of the slot with this number, for the sums that favour late slots."""
    summed = (name for name in measures if number > 0 and not name.startswith(tuple(_EXTREMES)))
    return {LATE + name: number * measures[name] for name in summed}


@dataclass
class Tally:
    """One strategy at one capacity, over a run of slots.

    batches: some of the sums again, for each stretch of slots.
    settling: the memory of the scheduler "settled".
    snapshots: for a slot count, the users' rates as a run of that length gives them.
    failures: for the first slots that failed, why.
    warnings: the first distinct warnings.
    """

    sums: Measures = field(default_factory=dict)
    batches: list[Measures] = field(default_factory=list)
    settling: Settling | None = None
    snapshots: dict[int, FloatArray | float] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __getitem__(self, name: str) -> FloatArray | float:
        return self.sums.get(name, 0.0)

    @property
    def slots(self) -> float:
        """The slots that were solved. Failed ones are no part of any mean, unless they count as outage."""
        return float(self["slots"])

    @property
    def delivered_bps(self) -> FloatArray | float:
        """[user], the plain mean of the slots; NaN if none was solved."""
        return self["rate_bps"] / (self.slots or np.nan)

    def add(self, measures: Measures) -> None:
        for name, value in measures.items():
            combine = next((pick for prefix, pick in _EXTREMES.items() if name.startswith(prefix)), operator.add)
            self.sums[name] = combine(self.sums[name], value) if name in self.sums else value
        if "slots" in measures:
            self.batches = with_slot(self.batches, {name: measures[name] for name in _BATCHED if name in measures})

    def fail(self, slot: int, reason: str) -> None:
        self.add({"failed_slots": 1.0})
        self._describe({slot: reason})

    def would_describe(self, slot: int) -> bool:
        """Whether a failure in that slot would be among the first."""
        return len(self.failures) < FAILURES_KEPT or slot < max(self.failures)

    def warn(self, messages: Iterable[str]) -> None:
        self.warnings = list(dict.fromkeys([*self.warnings, *messages]))[:_WARNINGS_KEPT]

    def extend(self, following: "Tally") -> None:
        """Append the tally of the next slot alone."""
        self.add(following.sums)
        self.snapshots |= dict.fromkeys(following.snapshots, self.delivered_bps)
        self._describe(following.failures)
        self.warn(following.warnings)

    def copy(self) -> "Tally":
        """Arrays and lists are replaced and never changed in place, so the copy can share them."""
        return replace(self, sums=dict(self.sums), snapshots=dict(self.snapshots))

    def _describe(self, failures: dict[int, str]) -> None:
        self.failures = dict(sorted((self.failures | failures).items())[:FAILURES_KEPT])
