"""Channels slot by slot, whether they lie in a file or in memory, or are drawn around large-scale gains."""

import hashlib
import operator
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.arrays import Array
from beamhaul.files.limits import check_bytes, check_network
from beamhaul.files.slots import SlotArray
from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray, frozen
from beamhaul.network.fading import RayleighFading, Selectivity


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
class DrawnChannels(Channels):
    fading: RayleighFading

    def fading_by(self, selectivity: Selectivity) -> "DrawnChannels":
        shape = selectivity.before(self.shape[-3:])
        check_network(shape, self.name)
        return replace(self, shape=shape, fading=replace(self.fading, selectivity=selectivity))

    def _at(self, slot: int) -> ComplexArray:
        return self.fading.at(slot)

    def _content(self) -> Iterator[Array]:
        yield np.asarray(self.gain)
        if self.fading.selectivity.subbands > 1:
            yield np.frombuffer(repr(self.fading.selectivity).encode(), np.uint8)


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
        if self.missing_links and "path" in self.array.names:  # A link is still there when one of its paths is not.
            values = np.where(np.isnan(values), 0, values)
        channels = self.array.arranged(values).astype(complex, copy=False)
        if not np.isfinite(channels).all():
            if not self.missing_links or np.isinf(channels).any():
                raise refuse_values(self.array, "infinite" if np.isinf(channels).any() else "NaN")
            channels[np.isnan(channels)] = 0
        return frozen(self.scale * (channels.conj() if self.conjugate else channels))


def refuse_values(array: SlotArray, what: str) -> InputError:
    """The error for values that are "NaN" or "infinite", with their count and the place of the first."""
    count, place = 0, ""
    for index, values in array.windows():
        bad = np.isnan(values) if what == "NaN" else np.isinf(values)
        if not count and bad.any():
            first = np.unravel_index(bad.argmax(), bad.shape)
            along = zip(array.names, index, first, strict=True)
            place = ", ".join(f"{name} {(cut.start or 0) + at}" for name, cut, at in along if name)
        count += int(bad.sum())
    remedy = "If they are links with no signal, add --missing-links." if what == "NaN" else "Set missing links to 0."
    values_are = "1 value that is" if count == 1 else f"{count:,} values that are"
    return InputError(f"{array.what} has {values_are} {what}, first at {place} (counting from 0). {remedy}")
