"""The users that can send at the same time where beams cannot avoid each other, as in an interference channel.

The best few are then those that happen not to hear each other. No slope leads to them, and no exchange of one user.
"""

import numpy as np

from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray
from beamhaul.solvers.scaled import Scaled
from beamhaul.solvers.search.state import TINY


def beams_can_avoid(scaled: Scaled) -> bool:
    """Whether each user's beam may use an antenna for every user that hears it."""
    usable = scaled.allowed[:, scaled.station_of]
    hearers = (usable @ scaled.channel.any(axis=1).T).sum(axis=1)
    return bool((hearers <= usable.sum(axis=1)).all())


def matched_beams(scaled: Scaled, combiners: ComplexArray) -> tuple[FloatArray, FloatArray]:
    """Each user's matched filter, as strong as its limits allow: [beam, user] what is heard, [beam, limit] its load."""
    channel = np.einsum("ka,kai->ki", combiners, scaled.channel)
    beams = channel.conj() * scaled.allowed[:, scaled.station_of]
    loads = np.abs(beams) ** 2 @ (scaled.limit_of[:, None] == np.arange(scaled.limit_of[-1] + 1))
    fullest = loads.max(axis=1, keepdims=True) + TINY
    return np.abs(beams @ channel.T) ** 2 / fullest, loads / fullest


def best_set(scaled: Scaled, gains: FloatArray, most_users: int, kept: int) -> IntArray:
    """The users whose fixed beams give the most together.

    Sets grow by one user at a time, and the `kept` best of each size grow on, until a size gains nothing.
    """
    signal, cross = gains.diagonal() / scaled.snr_gap, gains - np.diag(gains.diagonal())

    def worth(users: IntArray, interference: FloatArray) -> FloatArray:
        return np.asarray(scaled.weights[users] * np.log1p(signal[users] / interference).clip(max=scaled.most_rate))

    sets, everybody, value = np.zeros((1, 0), np.int64), np.arange(len(gains)), 0.0
    for size in range(1, most_users + 1):
        heard = 1 + cross[sets].sum(axis=1)
        disturbed = np.take_along_axis(heard, sets, axis=1)[..., None] + cross.T[sets]
        values = worth(everybody, heard) + worth(sets[..., None], disturbed).sum(axis=1)  # [set, the user that joins]
        np.put_along_axis(values, sets, -np.inf, axis=1)
        if not values.max() > value:
            break
        # A set can be reached from as many smaller ones as it has users.
        best = np.argsort(-values, axis=None, kind="stable")[: min(kept * size, len(sets) * (len(gains) - size + 1))]
        grown = np.sort(np.column_stack([sets[best // len(gains)], best % len(gains)]), axis=1)
        sets, value = grown[np.sort(np.unique(grown, axis=0, return_index=True)[1])[:kept]], values.max()
    return np.asarray(sets[0])


def multipliers(
    weights: FloatArray, gains: FloatArray, loads: FloatArray, snr_gap: float
) -> tuple[FloatArray, FloatArray]:
    """The uplink powers ν and the prices λ at which these beams are worth just their power (5).

    From even prices, the ascent would begin with other powers, and could silence one of the users.
    """
    signal, cross = gains.diagonal(), gains - np.diag(gains.diagonal())
    interference = 1 + cross.sum(axis=0)
    worth = weights * signal / (signal + snr_gap * interference)
    uplink_power = worth / interference
    return uplink_power, (worth - cross @ uplink_power) / (loads.sum(axis=1) + TINY) @ loads
