"""A stored array with named axes, seen as a row of slots and read a window at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.arrays import Array, Index, StoredArray, complex_from
from beamhaul.files.axes import AXES, Names
from beamhaul.model.arrays import IntArray

# The entries that are read at once, 32 MB as complex numbers: enough that the cost of a read is that of its bytes.
WINDOW_ENTRIES = 2**21


@dataclass(frozen=True, eq=False)
class SlotArray:
    """Slots count through all slot axes, the last fastest. A window is a run of slots that one read gives.

    rows_per_user: so many neighbours along the user axis are the antennas of one user.
    subbands: so many are taken, each from the middle of an equal part of the subband axis; by default all of it.
    """

    what: str
    stored: StoredArray
    names: Names
    rows_per_user: int = 1
    subbands: int | None = None

    @property
    def band(self) -> tuple[int, ...]:
        """The length of a slot's subband axis, if it has one."""
        return (self.subbands or self.length("subband"),) * ("subband" in self.names)

    def length(self, axis: str) -> int:
        stored = math.prod(length for length, name in zip(self.stored.shape, self.names, strict=True) if name == axis)
        return {"user": stored // self.rows_per_user, "user_antenna": stored * self.rows_per_user}.get(axis, stored)

    @cached_property
    def station_antennas(self) -> IntArray:
        """[station], the length of the antenna axis. Only that may differ between the parts of a stack."""
        stations = self.length("station")
        if self.stored.ragged is None:
            return np.full(stations, self.length("antenna"))
        axis, lengths = self.stored.ragged
        if self.names[axis] == "antenna" and self.names.count("antenna") == 1 and "station" in self.names:
            by_station = np.moveaxis(lengths, self.names.index("station"), 0)
            by_station = by_station.reshape(len(by_station), -1)
            if len(by_station) == stations and not np.ptp(by_station, axis=1).any():
                return by_station[:, 0].astype(np.int64)
        raise InputError(
            f"{self.what} is made of arrays that differ in their {self.names[axis]} axis. "
            "Only the antennas of different stations may differ. Check --axes, or pick one array, such as 'H{1}'."
        )

    def window_at(self, slot: int) -> tuple[int, Index]:
        """The first slot of the window that holds `slot`, and the window's place in the stored array."""
        index = [slice(None)] * len(self.names)
        room = max(WINDOW_ENTRIES * self.length("slot") // self.stored.size, 1)
        first, stride = 0, self.length("slot")
        for axis, length in enumerate(self.stored.shape):
            if self.names[axis] == "slot":
                stride //= length
                step = max(room // stride, 1)
                start = slot // stride % length // step * step
                index[axis], first = slice(start, start + step), first + start * stride
                if room >= stride:
                    break
        return first, tuple(index)

    def windows(self) -> Iterator[tuple[Index, Array]]:
        """Every window in turn, as it is stored."""
        slot, slot_size = 0, self.stored.size // self.length("slot")
        while slot < self.length("slot"):
            _, index = self.window_at(slot)
            yield index, (values := self.stored.read(index))
            slot += values.size // slot_size

    def arranged(self, values: Array) -> Array:
        """A window as a channel for each slot, with the antennas in station order and paths added up."""
        order = sorted(range(len(self.names)), key=lambda axis: AXES.index(self.names[axis] or "slot"))
        values = values.transpose(order).reshape(-1, *map(self.length, AXES[1:]))
        if self.subbands:
            values = values[:, (2 * np.arange(self.subbands) + 1) * self.length("subband") // (2 * self.subbands)]
        values = values if self.band else values[:, 0]
        values = complex_from(values[..., 0], values[..., 1]) if "complex" in self.names else values[..., 0]
        values = values.sum(axis=-1) if "path" in self.names else values[..., 0]
        return values[..., np.arange(self.length("antenna")) < self.station_antennas[:, None]]
