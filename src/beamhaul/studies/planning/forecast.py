"""The progress of a whole search, from that of its rounds."""

import time
from collections.abc import Callable

from beamhaul.studies.description.study import Study
from beamhaul.studies.running.runner import Progress

# The runs that the search usually takes for each strategy, its part in finding the crossing included.
USUAL_RUNS = 7


class Forecast:
    """A progress callback for the runner that counts on over rounds. Its total is a guess until the last of them."""

    def __init__(self, study: Study, progress: Callable[[Progress], None], usual_runs: int) -> None:
        runs = 1 + usual_runs * sum(curve.limited for curve in study.curves)
        self._guess, self._progress = runs * study.n_drops * study.n_slots, progress
        self._finished = self._resumed = 0
        self._round: Progress | None = None
        self._began = time.monotonic()

    def end_round(self) -> None:
        if self._round is not None:
            self._finished += self._round.total
            self._resumed += self._round.resumed
        self._round = None

    def __call__(self, state: Progress) -> None:
        self._round = state
        done, resumed = self._finished + state.done, self._resumed + state.resumed
        total = max(self._guess, self._finished + state.total)
        # The first round is full cooperation alone, whose speed says little about the others.
        timed = self._finished > 0 and done > resumed
        seconds_left = (time.monotonic() - self._began) * (total - done) / (done - resumed) if timed else None
        self._progress(Progress(done=done, total=total, resumed=resumed, seconds_left=seconds_left))
