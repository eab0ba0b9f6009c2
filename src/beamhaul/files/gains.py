"""A table of large-scale gains, around which Rayleigh fading is drawn."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from beamhaul.errors import InputError, warn
from beamhaul.files.arrays import Array
from beamhaul.files.limits import check_network
from beamhaul.files.slots import Channels, SlotArray
from beamhaul.model.arrays import ComplexArray, FloatArray, frozen
from beamhaul.network.fading import RayleighFading, Selectivity

GAINS = {"db": "gains in dB", "linear": "linear power gains", "loss-db": "path losses in dB"}

# No gain comes near this, even over the noise, and linear values must not overflow.
_MOST_GAIN_DB = 300
# A table whose least value is above this holds losses. Gains over the noise reach lower.
_LEAST_LOSS_DB = 30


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


def likely_gains(values: FloatArray) -> list[str]:
    """The kinds of gains that these real values may be, the likeliest first."""
    low, high = _range(values)
    if high < -1:
        return ["db"]
    if low > _LEAST_LOSS_DB:
        return ["loss-db"] if high < 10 * _MOST_GAIN_DB else ["linear", "loss-db"]
    if low >= 0:
        return ["linear"] if high <= 1 or high > _MOST_GAIN_DB else ["linear", "db", "loss-db"]
    return []


def _range(values: FloatArray) -> tuple[float, float]:
    """Of those that are finite and not zero; NaN if none is."""
    present = values[np.isfinite(values) & (values != 0)]
    return (present.min(), present.max()) if present.size else (math.nan, math.nan)


def advice_on(kinds: list[str]) -> str:
    return "If it holds " + "; if ".join(f"{GAINS[kind]}, give --gains {kind}" for kind in kinds) + "."


def drawn_channels(
    what: str, gain: FloatArray, antennas: tuple[int, ...], user_antennas: int, seed: int
) -> DrawnChannels:
    stations, users = gain.shape
    if len(antennas) not in (1, stations):
        raise InputError(f"antennas has {len(antennas)} values. Give one, or one for each of the {stations} stations.")
    antennas *= stations // len(antennas)
    check_network(shape := (users, user_antennas, sum(antennas)), what)
    each = frozen(np.array(antennas))
    fading = RayleighFading.around(gain, each, user_antennas, Selectivity(), seed, 0)
    return DrawnChannels(name=what, n_slots=None, shape=shape, antennas=each, gain=gain, fading=fading)


def linear_gains(table: SlotArray, kind: str, missing_links: bool) -> FloatArray:
    """[station, user]; a gain of −inf dB is a channel with no signal."""
    users, stations = table.length("user"), table.length("station")
    if table.stored.is_complex:
        raise InputError(f"{table.what} is complex, so it holds no {GAINS[kind]}. Leave out --gains.")
    if users * stations != table.stored.size or table.stored.uneven or table.band:
        raise InputError(
            f"{table.what} must hold one gain for each station and user. "
            "Name its axes --axes station,user or --axes user,station, and give the antennas with --antennas."
        )
    check_network((users, 1, stations), table.what)
    values = table.arranged(table.stored.whole(table.what))[0, :, 0].T.astype(float)
    if (missing := np.isnan(values)).any() and not missing_links:
        raise table.refusal("NaN")
    likely = likely_gains(values)
    if kind == "linear" and (values < 0).any():
        raise InputError(f"{table.what} has negative values, which no linear gain is. {advice_on(['db'])}")
    with np.errstate(divide="ignore"):
        decibels = 10 * np.log10(values) if kind == "linear" else -values if kind == "loss-db" else values
    decibels = np.where(missing, -math.inf, decibels)
    if decibels.max() > _MOST_GAIN_DB:
        raise InputError(f"{table.what} has a gain of {decibels.max():g} dB, which none has. {advice_on([*GAINS])}")
    caution = None
    if likely and kind not in likely:
        low, high = _range(values)
        caution = f"lies between {low:.4g} and {high:.4g}, unlike {GAINS[kind]}. {advice_on(likely)}"
    elif kind != "linear" and (values == 0).any() and likely in (["db"], ["loss-db"]):
        caution = "has cells of 0, which are read as gains of 0 dB. For no signal, empty them and add --missing-links."
    elif re.search(r"rsrp|rssi|dbm", table.what.rpartition(": ")[2], re.IGNORECASE):
        caution = "is named like a received power, but is read as a gain. If it is one, subtract the transmit power."
    if caution:
        warn(f"{table.what} {caution}")
    return frozen(np.where(missing, 0, values) if kind == "linear" else 10 ** (decibels / 10))
