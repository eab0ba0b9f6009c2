"""The published algorithm of each strategy."""

from collections.abc import Callable

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.solvers.paper.compression import compress
from beamhaul.solvers.paper.data_sharing import share_data
from beamhaul.solvers.paper.fixed_codebooks import compress_with_fixed_codebooks
from beamhaul.solvers.paper.hybrid import mix
from beamhaul.solvers.paper.wmmse import NobodyToServeError
from beamhaul.solvers.scaled import Design, Outcome, Scaled, silent_outcome
from beamhaul.solvers.settings import PaperSettings

Algorithm = Callable[[Scaled, str | Design, PaperSettings], Outcome]


def algorithm_for(scaled: Scaled) -> Algorithm:
    if scaled.shares:
        return mix if scaled.compresses else share_data
    return compress_with_fixed_codebooks if scaled.fixed_codebook else compress


def run(scaled: Scaled, start: str | Design, settings: PaperSettings) -> Outcome:
    """A feasible design, from "zero-forcing", "matched-filter" or an earlier design, which need not be feasible.

    WMMSE hardly moves power at a high SNR, so it can end below the best user served alone. The zero-forcing start
    therefore also tries that user, where it could be better.
    """
    algorithm = algorithm_for(scaled)
    outcome = _attempt(algorithm, scaled, start, settings)
    if start == "zero-forcing" and np.count_nonzero(scaled.allowed.any(axis=1)) > 1:
        bounds = _bounds_alone(scaled)
        if bounds.max() > outcome.history[-1]:
            only_best = scaled.allowed & (np.arange(len(bounds)) == bounds.argmax())[:, None]
            alone = _attempt(algorithm, scaled._replace(allowed=only_best), start, settings)
            if alone.history[-1] > outcome.history[-1]:
                return alone
    return outcome


def _attempt(algorithm: Algorithm, scaled: Scaled, start: str | Design, settings: PaperSettings) -> Outcome:
    try:
        return algorithm(scaled, start, settings)
    except NobodyToServeError:
        return silent_outcome(scaled)


def _bounds_alone(scaled: Scaled) -> FloatArray:
    """[user], a bound on its weighted rate: each power limit's signal arrives in phase, and fits the fronthaul."""
    gain = (np.abs(scaled.channel) ** 2).sum(axis=1) * scaled.allowed[:, scaled.station_of]
    first_of_limit = np.flatnonzero(np.diff(scaled.limit_of, prepend=-1))
    amplitude = np.sqrt(np.add.reduceat(gain, first_of_limit, axis=1)).sum(axis=1)
    fronthaul = np.where(scaled.allowed, scaled.capacity, 0.0).sum(axis=1)
    bounds: FloatArray = scaled.weights * np.minimum(np.log1p(amplitude**2 / scaled.snr_gap), fronthaul)
    return bounds
