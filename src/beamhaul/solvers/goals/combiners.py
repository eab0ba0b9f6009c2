"""A step in the combiners of users with several antennas."""

from dataclasses import replace

import numpy as np

from beamhaul.solvers.goals.scheme import Scheme, Setting
from beamhaul.solvers.goals.trials import Trial


def with_combiners_turned(setting: Setting, trial: Trial, stride: float, *, beams_follow: bool) -> Scheme:
    """Along (13). Where the beams do not follow, a stride of 1 gives the MMSE combiners."""
    scaled, old, streams = setting.scaled, trial.scheme.combiners, trial.rates.shape[1]
    beams, sent = trial.beams[:, :streams], trial.sent
    if scaled.fixed_codebook:
        sent = np.hstack([sent, np.sqrt(trial.fixed_noise)[..., None] * np.eye(beams.shape[2])])
    covariance = setting.hearing(sent, 1 + (np.abs(sent) ** 2).sum(axis=1) @ scaled.unknown_gain.T)
    turn = mmse = _along(setting.mmse_combiners(beams, covariance), old) - old
    if beams_follow:
        own = (setting.channel @ beams[..., None])[..., 0].conj()
        turn = _along(own, old) - _along((old[:, :, None] @ covariance)[:, :, 0], old)
    # A stream without a rate takes the combiner that it would do best with.
    turned = old + np.where((trial.rates > 0)[..., None], stride * turn, mmse) * np.isfinite(trial.slopes)[..., None]
    return replace(trial.scheme, combiners=turned / np.linalg.norm(turned, axis=-1, keepdims=True))


def _along(vectors: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Scaled to have the component 1 along the units."""
    component = (vectors * units.conj()).sum(axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(component != 0, component, 1.0))
