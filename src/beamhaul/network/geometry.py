"""Hexagonal cells on a torus. Positions are [point, 2], in metres east and north."""

import math

import numpy as np

from beamhaul.model.arrays import FloatArray

RINGS_OF_CELLS = {1: 0, 7: 1, 19: 2, 37: 3, 61: 4}

# The steps from a cell to two of its neighbours, in cell distances.
_LATTICE = np.array([[1.0, 0.0], [0.5, math.sqrt(3) / 2]])


def on_circle(radius: float, count: int, first_angle: float = 0.0) -> FloatArray:
    """Evenly spaced points around the origin; the angle is in radians from east."""
    angles = first_angle + np.linspace(0, 2 * math.pi, count, endpoint=False)
    points: FloatArray = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return points


def cell_centres(cells: int, cell_distance: float) -> FloatArray:
    """The centres of the cells, from the middle ring outwards."""
    rings = RINGS_OF_CELLS[cells]
    span = range(-rings, rings + 1)
    by_ring = sorted((max(abs(a), abs(b), abs(a + b)), a, b) for a in span for b in span)
    centres: FloatArray = np.array([steps for ring, *steps in by_ring if ring <= rings]) @ _LATTICE * cell_distance
    return centres


def wrap_shifts(cells: int, cell_distance: float) -> FloatArray:
    """No shift, and the six that lay copies of the whole network around it without a gap."""
    rings = RINGS_OF_CELLS[cells]
    east, north = np.array([rings + 1, rings]) @ _LATTICE * cell_distance
    return np.vstack([np.zeros(2), on_circle(math.hypot(east, north), 6, math.atan2(north, east))])


def distances(stations: FloatArray, users: FloatArray, shifts: FloatArray | None = None) -> FloatArray:
    """[station, user], the distance to the nearest copy of each station."""
    copies = stations[None] if shifts is None else stations + shifts[:, None]
    nearest = np.full((len(stations), len(users)), np.inf)
    for east, north in copies.transpose(0, 2, 1):
        nearest = np.minimum(nearest, np.hypot(east[:, None] - users[:, 0], north[:, None] - users[:, 1]))
    return nearest


def offsets(stations: FloatArray, users: FloatArray, shifts: FloatArray | None = None) -> FloatArray:
    """[user, station, 2], from the nearest copy of each station."""
    nearest = users[:, None] - stations
    for shift in () if shifts is None else shifts:
        other = users[:, None] - (stations + shift)
        nearest = np.where(((other**2).sum(axis=-1) < (nearest**2).sum(axis=-1))[..., None], other, nearest)
    return np.asarray(nearest)


def uniform_in_cell(rng: np.random.Generator, count: int, cell_distance: float) -> FloatArray:
    """Points in the hexagon around the origin, which is three equal rhombi."""
    corners = on_circle(cell_distance / math.sqrt(3), 3, math.pi / 6)
    rhombus = rng.integers(3, size=count)
    along, across = rng.random((2, count, 1))
    points: FloatArray = along * corners[rhombus] + across * corners[(rhombus + 1) % 3]
    return points


def uniform_around(rng: np.random.Generator, count: int, centres: FloatArray, radius: float) -> FloatArray:
    """Points spread evenly over the union of equal discs. Where n discs overlap, one draw in n is kept."""
    points = np.zeros((0, 2))
    while len(points) < count:
        reach, angle = radius * np.sqrt(rng.random(count)), 2 * math.pi * rng.random(count)
        offsets = reach[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        drawn = centres[rng.integers(len(centres), size=count)] + offsets
        discs = (distances(centres, drawn) <= radius).sum(axis=0)
        points = np.vstack([points, drawn[rng.random(count) * discs < 1]])
    return points[:count]
