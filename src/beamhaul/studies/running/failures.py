"""The note on slots that failed, and where their problems are saved."""

from collections.abc import Iterator

import xarray as xr

from beamhaul.studies.results.summary import goal_of
from beamhaul.studies.running.checkpoints import Checkpoints
from beamhaul.studies.running.jobs import Places


def failure_notes(results: xr.Dataset, places: Places, checkpoints: Checkpoints) -> Iterator[str]:
    fate = "count as outage" if goal_of(results).serves_all else "are left out of its means"
    for row, name in enumerate(results["strategy"].values):
        lanes = list(dict.fromkeys(lane for place, lane in places.items() if place[0] == row))
        if failing := [(job, lane) for job, lane in lanes if job.tallies[lane].failures]:
            count = sum(int(job.tallies[lane]["failed_slots"]) for job, lane in failing)
            job, lane = failing[0]
            slot, reason = min(job.tallies[lane].failures.items())
            yield (
                f"{name} failed in {count} of {sum(job.slots for job, _ in lanes)} slots, which {fate}. "
                f"The first was slot {slot} of drop {job.drop} ({reason.rstrip('.')}), and its problem is "
                f"saved as {checkpoints.failure_path(job, lane, slot)}."
            )
