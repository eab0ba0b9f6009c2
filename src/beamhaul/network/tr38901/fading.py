"""The channel of a slot from the rays of a drop (steps 10 and 11 of clause 7.5), and its estimate from pilots.

A scattered ray has a new Gaussian gain in each slot, since it stands for many; the direct ray has a new phase. Between
one polarisation of a user and one of a station, the channel over subbands and antennas is then B c. The basis B has a
column for each ray and holds for the drop, and the gains c are uncorrelated and of unit power.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray
from beamhaul.model.randomness import fading_rng
from beamhaul.network.fading import RayleighFading
from beamhaul.network.tr38901.antennas import Array, Reals
from beamhaul.network.tr38901.rays import RAYS, Rays

Complexes = NDArray[np.complexfloating[Any, Any]]

# The most entries of a working array. It keeps them in the processor's cache, whatever the size of the network.
_BLOCK_ENTRIES = 2**18
# From vertical and horizontal to +45° and −45°, and back.
_SLANT = np.array([[1, 1], [1, -1]]) / math.sqrt(2)


@dataclass(frozen=True, eq=False)
class RayFading:
    """A user's antennas are vertical and horizontal in turn, and each pair stands half a wave from the last.

    stations: those that `rays` are of. arrays, first_antennas: of these. offsets_hz: [subband].
    others: the fading of the stations that have no rays, with an amplitude of 0 for these; or None.
    """

    rays: Rays
    stations: IntArray
    arrays: tuple[Array, ...]
    first_antennas: IntArray
    offsets_hz: FloatArray
    shape: tuple[int, ...]
    others: RayleighFading | None
    seed: int
    drop: int

    def at(self, slot: int) -> ComplexArray:
        return self.draw(fading_rng(self.seed, self.drop, slot))

    def piece(self, start: int, stop: int) -> Self:
        return self

    def draw(self, rng: np.random.Generator) -> ComplexArray:
        channel = np.zeros(self.shape, complex) if self.others is None else self.others.draw(rng)
        user_antennas, sides = self.shape[-2], min(self.shape[-2], 2)
        for users, stations, array in self._blocks(len(self.offsets_hz) * 2 * user_antennas):
            rays = self.rays.take(users, stations)
            links, kinds = rays.leakage.shape, (sides, array.polarisations)
            gains = rng.standard_normal((*links, *kinds, RAYS, 2), np.float32).view(np.complex64)[..., 0] / math.sqrt(2)
            gains[..., 0] = _turned(2 * math.pi * rng.random((*links, 1, 1), np.float32))
            gains *= _amplitudes(rays, *kinds)
            received = self._at_user(rays)[:, :, :, :, None, None] * gains[:, :, None, None]
            block = received.reshape(*links, -1, RAYS) @ _at_station(rays, array).swapaxes(-2, -1)
            block = block.reshape(*links, len(self.offsets_hz), -1, array.polarisations, block.shape[-1])
            self._put(channel, users, stations, array, block[:, :, :, :user_antennas])
        return channel

    def estimate(self, observed: ComplexArray, noise: FloatArray) -> tuple[IntArray, ComplexArray, FloatArray]:
        """The linear MMSE estimate of each B c. `Correlated` says what it takes and gives."""
        estimate, (*_, user_antennas, _) = np.zeros_like(observed), self.shape
        error_gain, sides = np.zeros(self.rays.leakage.shape), min(user_antennas, 2)
        for users, stations, array in self._blocks(len(self.offsets_hz) * user_antennas, whole_basis=True):
            rays, block = self.rays.take(users, stations), self._get(observed, users, stations, array)
            links, deviation = rays.leakage.shape, np.sqrt(noise[users])[:, None, None]
            amplitudes = _amplitudes(rays, sides, array.polarisations) / deviation[..., None, None]
            at_user, at_station = self._at_user(rays), _at_station(rays, array)
            for side, polarisation in product(range(sides), range(array.polarisations)):
                part = block[:, :, :, side::2, polarisation]
                basis = at_user[:, :, :, : part.shape[3], None] * at_station[:, :, None, None]
                basis = basis.reshape(*links, -1, RAYS) * amplitudes[:, :, side, polarisation, None]
                smoothed, error = _smoothed(basis, part.reshape(*links, -1, 1))
                part[...] = smoothed.reshape(part.shape)
                error_gain[users, stations] += error * noise[users, None] / block[0, 0].size
            self._put(estimate, users, stations, array, block)
        return self.stations, estimate, error_gain.T

    def _blocks(self, width: int, *, whole_basis: bool = False) -> Iterator[tuple[slice, slice, Array]]:
        """Users, and neighbouring stations of one array. A link needs `width` rows for each ray, and its antennas."""
        ends = [
            end for end in range(1, len(self.arrays) + 1) if self.arrays[end - 1 : end] != self.arrays[end : end + 1]
        ]
        for start, end in zip([0, *ends], ends, strict=False):
            array, users = self.arrays[start], len(self.rays.leakage)
            places = array.rows * array.columns
            links = max(_BLOCK_ENTRIES // (RAYS * (width * places if whole_basis else width + places)), 1)
            step = min(links, end - start)
            for first, user in product(range(start, end, step), range(0, users, links // step)):
                yield slice(user, user + links // step), slice(first, min(first + step, end)), array

    def _at_user(self, rays: Rays) -> Complexes:
        """[user, station, subband, pair of the user's antennas, ray]"""
        over_band = rays.delay_s[:, :, None, None] * (-2 * math.pi * self.offsets_hz).astype(np.float32)[:, None, None]
        pairs = np.arange(math.ceil(self.shape[-2] / 2), dtype=np.float32)
        return _turned(over_band + rays.user_phase[:, :, None, None] * pairs[:, None])

    def _index(self, users: slice, stations: slice, array: Array) -> tuple[Any, ...]:
        return slice(None), users, slice(None), self.first_antennas[stations, None] + np.arange(array.antennas)

    def _get(self, channel: ComplexArray, users: slice, stations: slice, array: Array) -> Any:
        """[user, station, subband, user_antenna, vertical or horizontal, place in the array]"""
        block = channel.reshape(-1, *self.shape[-3:])[self._index(users, stations, array)].transpose(1, 3, 0, 2, 4)
        return _slanted(block.reshape(*block.shape[:4], array.polarisations, -1))

    def _put(self, channel: ComplexArray, users: slice, stations: slice, array: Array, block: Complexes) -> None:
        block = _slanted(block).reshape(*block.shape[:4], -1).transpose(2, 0, 3, 1, 4)
        channel.reshape(-1, *self.shape[-3:])[self._index(users, stations, array)] = block


def _turned(phase: Reals) -> Complexes:
    turned = np.empty(phase.shape, np.complex64)
    turned.real, turned.imag = np.cos(phase), np.sin(phase)
    return turned


def _slanted(block: Complexes) -> Any:
    return _SLANT.astype(block.dtype) @ block if block.shape[-2] == 2 else block


def _amplitudes(rays: Rays, sides: int, polarisations: int) -> Reals:
    """[user, station, the user's polarisation, the station's, ray]. The direct ray keeps its polarisation."""
    leaked = np.sqrt(rays.leakage)[..., None, None, None] * (np.arange(RAYS) > 0)
    return np.asarray(rays.amplitude[:, :, None, None] * np.where(np.eye(sides, polarisations)[..., None], 1, leaked))


def _at_station(rays: Rays, array: Array) -> Complexes:
    """[user, station, place in the array, ray]"""
    rows, columns = (np.arange(count, dtype=np.float32)[:, None] for count in (array.rows, array.columns))
    down, across = _turned(rays.row_phase[:, :, None] * rows), _turned(rays.column_phase[:, :, None] * columns)
    return (down[:, :, :, None] * across[:, :, None]).reshape(*rays.leakage.shape, -1, RAYS)


def _smoothed(basis: ComplexArray, observed: ComplexArray) -> tuple[ComplexArray, FloatArray]:
    """B (I + BᴴB)⁻¹ Bᴴ y, and the trace of that filter, which is the error's power over the noise of one entry.

    B is over the noise's deviation. It is inverted on its smaller side.
    """
    adjoint, by_ray = basis.conj().swapaxes(-2, -1), basis.shape[-2] > RAYS
    gram = adjoint @ basis if by_ray else basis @ adjoint
    inverse = np.linalg.inv(gram + np.eye(gram.shape[-1]))
    smoothed = basis @ (inverse @ (adjoint @ observed)) if by_ray else inverse @ (gram @ observed)
    return smoothed, np.einsum("...ij,...ji->...", inverse, gram).real
