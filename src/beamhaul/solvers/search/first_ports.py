"""The ports' beams at a start: facing its users, or those of a given transmission."""

from collections.abc import Iterator

import numpy as np

from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray
from beamhaul.solvers.scaled import Scaled
from beamhaul.solvers.search.state import TINY, Point, antennas_as_rows, turning_stations


def turning_antennas(scaled: Scaled) -> Iterator[slice]:
    """Those of each station that turns."""
    return map(scaled.antennas_at, np.flatnonzero(turning_stations(scaled)).tolist())


def face_users(scaled: Scaled, point: Point, users: IntArray, gains: FloatArray, bits: FloatArray | None) -> FloatArray:
    """Turn each station's directions to the eigenvectors of these users' channels, the strongest to the most bits.

    A user counts at a station by its weight times that station's part of its `gains`. Returns those for the directions.
    """
    channel, gains = np.einsum("ka,kai->ki", point.combiner[users], scaled.channel[users]), gains.copy()
    say = scaled.weights[users] / (gains.sum(axis=1) + TINY)
    for own in turning_antennas(scaled):
        rows = (
            channel[:, own]
            * np.sqrt(gains[:, own].sum(axis=1) / ((np.abs(channel[:, own]) ** 2).sum(axis=1) + TINY))[:, None]
        )
        vectors = np.linalg.eigh(rows.conj().T * say @ rows)[1][:, ::-1]
        if bits is not None:
            vectors = vectors[:, np.argsort(np.argsort(-bits[own], kind="stable"))]
        limits = scaled.limit_of[own.stop - 1] - scaled.limit_of[own.start] + 1  # A port can have the power of all.
        point.port_beam[own, : len(vectors)], gains[:, own] = vectors.T, limits * np.abs(rows @ vectors) ** 2
    return gains


def on_ports(scaled: Scaled, beams: ComplexArray, ports: ComplexArray | None) -> tuple[ComplexArray, ComplexArray]:
    """A design's ports, with a basis of all else in the place of those that it does not use; and its beams on them."""
    directions, beams = antennas_as_rows(scaled), beams.copy()
    for own in turning_antennas(scaled) if ports is not None else ():
        assert ports is not None
        basis = ports[own, : own.stop - own.start].T.copy()
        used = basis.any(axis=0)
        basis[:, ~used] = np.linalg.qr(basis[:, used], mode="complete")[0][:, used.sum() :]
        directions[own, : len(basis)], beams[:, own] = basis.T, np.linalg.lstsq(basis, beams[:, own].T, None)[0].T
    return directions, beams
