"""A station's beams in a basis of its own, where it has more antennas than its users have.

Under one power limit for the station, and without quantizers, a beam gains nothing outside the span of the users'
channels to it. An orthonormal basis of that span changes neither a rate nor a power, so no optimum is lost.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamhaul.model.arrays import ComplexArray
from beamhaul.solvers.scaled import Design, Optimiser, Outcome, Scaled


def in_station_bases(optimise: Optimiser, scaled: Scaled, designs: Sequence[Design]) -> Outcome:
    """Optimise from `designs`, with the directions of each station's basis in the place of its antennas."""
    rows = scaled.channel[..., scaled.layer == 0, :, :]
    rows, antennas = rows.reshape(*rows.shape[:-3], -1, rows.shape[-1]), np.diff(scaled.first_antenna)
    quantizes = scaled.compresses and (np.isfinite(scaled.capacity).any() or scaled.feeds_back)
    # A basis costs as much as a few iterations, so it must halve their work.
    counts = np.minimum(antennas, rows.shape[-2])
    if quantizes or scaled.spatial or scaled.limit_of[-1] >= len(antennas) or 2 * counts.sum() > antennas.sum():
        return optimise(scaled, designs)
    blocks = np.split(rows, scaled.first_antenna[1:-1], axis=-1)
    bases = [np.linalg.qr(block.conj().swapaxes(-1, -2))[0] for block in blocks]
    firsts, station_of = np.append(0, counts.cumsum()), np.arange(len(counts)).repeat(counts)

    def in_bases(by_antenna: ComplexArray) -> ComplexArray:
        """For rows that are channels, or the conjugates of beams."""
        parts = np.split(by_antenna, scaled.first_antenna[1:-1], axis=-1)
        return np.concatenate([part @ basis for part, basis in zip(parts, bases, strict=True)], axis=-1)

    channel = in_bases(scaled.channel.reshape(*rows.shape[:-2], -1, rows.shape[-1]))
    reduced = scaled._replace(
        channel=channel.reshape(*scaled.channel.shape[:-1], -1),
        unknown_gain=scaled.unknown_gain[:, scaled.first_antenna[station_of]],
        station_of=station_of,
        first_antenna=firsts,
        limit_of=station_of,
        in_bases=True,
    )
    silence = np.zeros((*rows.shape[:-2], firsts[-1]))
    found = optimise(reduced, [Design(in_bases(each.beams.conj()).conj(), each.shared, silence) for each in designs])
    parts = np.split(found.design.beams, firsts[1:-1], axis=-1)
    beams = np.concatenate([part @ basis.swapaxes(-1, -2) for part, basis in zip(parts, bases, strict=True)], axis=-1)
    return replace(found, design=Design(beams, found.design.shared, np.zeros((*rows.shape[:-2], rows.shape[-1]))))
