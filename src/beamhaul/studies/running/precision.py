"""Lengthen a study until its intervals are as narrow as its `precision` asks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import xarray as xr

from beamhaul.studies.description.study import Study
from beamhaul.studies.results.intervals import estimate, slot_interval, student_factor
from beamhaul.studies.results.summary import goal_of, has_ideal_quantizer, lead_metric, metric_versions
from beamhaul.wording import counted

Found = TypeVar("Found")

# A precision that would take more than this is given up, with a note.
MOST_SLOTS, MOST_DROPS = 20_000, 200
# Where so many slots give no interval at all, more are unlikely to.
_MOST_SLOTS_TO_SETTLE = 2_000
# A step aims this far past the need, which is itself uncertain, and grows the study by a factor within this range.
_MARGIN, _GROWTH = 1.2, (1.25, 4.0)


@dataclass(frozen=True)
class Widths:
    """The widest half-widths, as fractions: from the slots alone, and in all. Infinite where there is none yet."""

    from_slots: float
    in_all: float


def refined(study: Study, run: Callable[[Study], Found], widths: Callable[[Found], Widths]) -> tuple[Found, list[str]]:
    """What `run` finds for the first size of the study that is precise enough; or for the last, with a note.

    Each size follows from the results before it, so a second call retraces the first from its checkpoints.
    """
    while True:
        found = run(study)
        exact = study.network.given_slots is not None and not study.fair
        if study.precision is None or exact or (reached := widths(found)).in_all <= study.precision:
            return found, []
        key, size, most, needed = _need(study, reached, study.precision)
        if size >= most or needed > most:
            return found, [_given_up(study, reached, f"more than {most:,} {key}")]
        growth = min(max(_MARGIN * needed / size, _GROWTH[0]), _GROWTH[1])
        size = min(math.ceil(growth * size), most)
        study = study.replace(slots=size) if key == "slots" else study.replace(drops=size)


def rate_widths(results: xr.Dataset) -> Widths:
    """Of the sum rates, medians and 5th percentiles, or of another goal's value. Only positive ones count."""
    metrics = metric_versions(results, on_signals=not has_ideal_quantizer(results))
    names = [lead_metric(results)] if goal_of(results).serves_all else [n for n in metrics if n.endswith("_bps")]
    versions = np.stack([metrics[name] for name in names], axis=1)
    mean, half_width = estimate(versions)
    counts = mean > 0
    from_slots, in_all = (
        float(np.nan_to_num(width[counts] / mean[counts], nan=np.inf, posinf=np.inf).max(initial=0.0))
        for width in (slot_interval(versions), half_width)
    )
    return Widths(from_slots, max(from_slots, in_all))


def _need(study: Study, reached: Widths, precision: float) -> tuple[str, int, int, float]:
    """The setting to raise, its value, its limit, and the value that is likely to do."""
    if reached.from_slots > precision or study.n_drops == 1:
        held, known = study.network.given_slots, math.isfinite(reached.from_slots)
        most = held if held and held > 1 else MOST_SLOTS if known else _MOST_SLOTS_TO_SETTLE
        return "slots", study.n_slots, most, study.n_slots * ((reached.from_slots / precision) ** 2 if known else 2.0)
    # Student's factor falls as drops are added.
    spread = reached.in_all * student_factor(MOST_DROPS) / student_factor(study.n_drops)
    factor = (spread / precision) ** 2 if math.isfinite(spread) else 2.0
    return "drops", study.n_drops, MOST_DROPS, factor * study.n_drops


def _given_up(study: Study, reached: Widths, need: str) -> str:
    assert study.precision is not None
    state = f"the widest is ± {100 * reached.in_all:.2g} %" if math.isfinite(reached.in_all) else "some are unknown"
    return (
        f"The intervals are not within {100 * study.precision:g} %, which would take {need}. After "
        f"{counted(study.n_drops, 'drop')} of {counted(study.n_slots, 'slot')}, {state}. Ask for less precision."
    )
