"""Channels slot by slot, from a stored array with named axes that is read a window at a time."""

import hashlib
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.arrays import WINDOW_ENTRIES, Array, Index, StoredArray, complex_from
from beamhaul.files.axes import AXES, Names
from beamhaul.files.limits import check_bytes
from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray, frozen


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
        """[station], the length of the antenna axis. It may differ between the parts of a stack."""
        stations, leaves = self.length("station"), self.stored.cell_axes
        uneven = [axis for axis in sorted(self.stored.uneven) if self.names[axis] != "path" or axis < leaves]
        if not uneven:
            return np.full(stations, self.length("antenna"))
        if uneven == [axis for axis, name in enumerate(self.names) if name == "antenna"] and "station" in self.names:
            by_station = np.moveaxis(self.stored.lengths(uneven[0]), self.names.index("station"), 0)
            by_station = by_station.reshape(len(by_station), -1)
            if len(by_station) == stations and not np.ptp(by_station, axis=1).any():
                return by_station[:, 0].astype(np.int64)
        raise InputError(
            f"{self.what} is made of arrays that differ in their {self.names[uneven[0]]} axis. Only paths, and the "
            "antennas of different stations, may differ. Check --axes, or pick one array, such as 'H{1}'."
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
        order = sorted(range(len(self.names)), key=lambda axis: list(AXES).index(self.names[axis] or "slot"))
        values = values.transpose(order).reshape(-1, *map(self.length, list(AXES)[1:]))
        if self.subbands:
            values = values[:, (2 * np.arange(self.subbands) + 1) * self.length("subband") // (2 * self.subbands)]
        values = values if self.band else values[:, 0]
        values = complex_from(values[..., 0], values[..., 1]) if "complex" in self.names else values[..., 0]
        values = values.sum(axis=-1) if "path" in self.names else values[..., 0]
        return values[..., np.arange(self.length("antenna")) < self.station_antennas[:, None]]

    def refusal(self, what: str) -> InputError:
        """The error for values that are "NaN" or "infinite", with their count and the place of the first."""
        count, place = 0, ""
        for index, values in self.windows():
            bad = np.isnan(values) if what == "NaN" else np.isinf(values)
            if not count and bad.any():
                first = np.unravel_index(bad.argmax(), bad.shape)
                along = zip(self.names, index, first, strict=True)
                place = ", ".join(f"{name} {(cut.start or 0) + at}" for name, cut, at in along if name)
            count += int(bad.sum())
        remedy = (
            "If they are channels with no signal, add --missing-links."
            if what == "NaN"
            else "Set a channel with no signal to 0."
        )
        values_are = "1 value that is" if count == 1 else f"{count:,} values that are"
        return InputError(f"{self.what} has {values_are} {what}, first at {place} (counting from 0). {remedy}")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Channels(ABC):
    """What `read_channels` gives: the H of y = H x in each slot. It can be pickled; a file then travels as its path.

    Attributes:
        name: What messages call it.
        n_slots: None for a table of gains, whose fading is drawn without end.
        shape: Any subbands, the users, the antennas of each, and the transmit antennas.
        antennas: [station], the antennas of each station.
        gain: [station, user], the large-scale power gain, for a table of gains.
        noise_w: The noise by which a named layout has divided its channels.
    """

    name: str
    n_slots: int | None
    shape: tuple[int, ...]
    antennas: IntArray
    gain: FloatArray | None = None
    noise_w: float | None = None

    def at(self, slot: int) -> ComplexArray:
        """[user, user_antenna, antenna], after any subbands; slots count from 0."""
        slot = operator.index(slot)
        if slot < 0 or (self.n_slots is not None and slot >= self.n_slots):
            last = "" if self.n_slots is None else f" to {self.n_slots - 1}"
            raise InputError(f"{self.name} has no slot {slot}. Give a slot from 0{last}.")
        return self._at(slot)

    def block(self, start: int, stop: int) -> ComplexArray:
        """The channels of the slots from `start` up to `stop`, along a first axis."""
        size = (stop - start) * np.prod(self.shape, dtype=float) * np.dtype(complex).itemsize
        check_bytes(f"A block of {stop - start:,} slots", size, remedy="Read fewer slots at a time.")
        return np.array([self.at(slot) for slot in range(start, stop)], dtype=complex).reshape(-1, *self.shape)

    def piece(self, start: int, stop: int) -> "Channels":
        """What another machine needs to give these slots, under the same numbers."""
        return self

    def fingerprint(self) -> str:
        """A hash of the content, whatever its format. It reads, and so checks, every slot."""
        digest = hashlib.sha256(repr((self.n_slots, self.shape, self.antennas.tolist())).encode())
        for values in self._content():
            digest.update(np.ascontiguousarray(values + 0.0).tobytes())  # Adding zero turns −0 into 0.
        return digest.hexdigest()

    def __repr__(self) -> str:
        *band, users, user_antennas, antennas = self.shape
        subbands = "".join(f", {count} subbands" for count in band)
        return (
            f"Channels({self.name}: {self.n_slots or 'endless'} slots, {len(self.antennas)} stations with "
            f"{antennas} antennas, {users} users with {user_antennas} each{subbands})"
        )

    @abstractmethod
    def _at(self, slot: int) -> ComplexArray: ...

    @abstractmethod
    def _content(self) -> Iterator[Array]: ...


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HeldChannels(Channels):
    """The slots from `first` on, in memory."""

    values: ComplexArray
    first: int = 0

    def _at(self, slot: int) -> ComplexArray:
        if not 0 <= slot - self.first < len(self.values):
            raise IndexError(f"This piece of {self.name} does not hold slot {slot}.")
        channel: ComplexArray = self.values[slot - self.first]
        return channel

    def _content(self) -> Iterator[Array]:
        yield self.values


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StoredChannels(Channels):
    """A stored array, of which the window that was last read is kept."""

    array: SlotArray
    conjugate: bool = False
    scale: float = 1.0
    missing_links: bool = False
    _window: dict[int, ComplexArray] = field(default_factory=dict, init=False)

    def piece(self, start: int, stop: int) -> Channels:
        slots = self.array.length("slot")
        first = 0 if slots == 1 else start
        values = frozen(self.block(first, min(stop, slots)))
        common = {name: getattr(self, name) for name in ("name", "n_slots", "shape", "antennas", "noise_w")}
        return HeldChannels(**common, values=values, first=first)

    def __getstate__(self) -> dict[str, Any]:
        return vars(replace(self))

    def _at(self, slot: int) -> ComplexArray:
        first, index = self.array.window_at(slot)
        if (window := self._window.get(first)) is None:
            self._window.clear()
            window = self._window[first] = self._converted(self.array.stored.read(index))
        channel: ComplexArray = window[slot - first]
        return channel

    def _content(self) -> Iterator[Array]:
        return (self._converted(values) for _, values in self.array.windows())

    def _converted(self, values: Array) -> ComplexArray:
        if self.missing_links and "path" in self.array.names:  # A channel is still there when one of its paths is not.
            values = np.where(np.isnan(values), 0, values)
        channels = self.array.arranged(values).astype(complex, copy=False)
        if not np.isfinite(channels).all():
            if not self.missing_links or np.isinf(channels).any():
                raise self.array.refusal("infinite" if np.isinf(channels).any() else "NaN")
            channels[np.isnan(channels)] = 0
        return frozen(self.scale * (channels.conj() if self.conjugate else channels))
