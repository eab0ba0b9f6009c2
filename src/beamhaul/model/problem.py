"""One time slot of a network: channels, limits and weights."""

import math
import warnings
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beamhaul.errors import BeamhaulWarning, InputError, unknown_name
from beamhaul.model.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    complex_field,
    describe_shape,
    flag_field,
    frozen,
    real_field,
)
from beamhaul.model.quantizers import QUANTIZER_GAPS_DB

POWER_LIMITS = ("antenna", "station")

# No radio link is outside this range, so a best link outside it points to wrong units.
PLAUSIBLE_SNR_DB = (-40.0, 130.0)
# Past this SNR, double precision cannot tell the noise from rounding in the interference.
MAX_SNR_DB = 300.0
# Real gaps are under 20 dB; one past this is a linear ratio or a slip.
MAX_GAP_DB = 100.0
# A capacity below this many bits per sample was most likely given in Mbit/s.
LEAST_PLAUSIBLE_BITS = 1e-3


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """One time slot, immutable and checked when built. Values are in SI units.

    A per-station or per-user field also takes one number.

    channel: complex [user, user_antenna, antenna] or [user, antenna]; y = H x + z, antennas in station order.
    antennas: [station], the antennas of each station, or one count for all; one each by default.
    power_w: [station], the limit of each of the station's antennas, or of their sum if `power_limit="station"`.
    noise_w: [user], per receive antenna.
    bandwidth_hz: with the default of 1, every rate is in bit/s/Hz.
    fronthaul_bps: [station]; 0 and inf are valid.
    weights: [user], non-negative.
    snr_gap_db, quantizer_gap_db: the gaps Γm to capacity and Γq to the rate-distortion limit.
    quantizer: "ideal", "entropy-coded", "uniform" or "block-floating-point"; it sets `quantizer_gap_db`.
    allowed: bool [station, user], which stations may transmit to which user.
    unknown_gain: [station, user], the mean power gain, per pair of antennas, of a link that `channel` leaves out.
        What the station sends reaches that user as noise.
    """

    channel: ComplexArray
    antennas: IntArray
    power_w: FloatArray
    power_limit: str
    noise_w: FloatArray
    bandwidth_hz: float
    fronthaul_bps: FloatArray
    weights: FloatArray
    snr_gap_db: float
    quantizer_gap_db: float
    quantizer: str | None
    allowed: BoolArray
    unknown_gain: FloatArray

    def __init__(
        self,
        *,
        channel: ArrayLike | None = None,
        antennas: ArrayLike | None = None,
        power_w: ArrayLike | None = None,
        power_limit: str = "antenna",
        noise_w: ArrayLike | None = None,
        bandwidth_hz: float = 1.0,
        fronthaul_bps: ArrayLike = math.inf,
        weights: ArrayLike = 1.0,
        snr_gap_db: float = 0.0,
        quantizer_gap_db: float | None = None,
        quantizer: str | None = None,
        allowed: ArrayLike = True,
        unknown_gain: ArrayLike = 0.0,
        **others: object,
    ) -> None:
        # The keys of a problem file can be passed as they are.
        if (version := others.pop("format_version", 1)) != 1:
            raise InputError(f"format_version is {version}, and this beamhaul knows version 1. Upgrade beamhaul.")
        if others:
            raise unknown_name("problem field", next(iter(others)), FIELDS)
        for name, value in (("channel", channel), ("power_w", power_w), ("noise_w", noise_w)):
            if value is None:
                raise InputError(f"{name} is missing. A problem needs channel, power_w and noise_w.")
        gains = _checked_channel(channel)
        counts = _checked_antennas(antennas, gains.shape[2])
        station, user = {"station": len(counts)}, {"user": len(gains)}
        quantizer = None if quantizer is None else _checked_name("quantizer", quantizer, tuple(QUANTIZER_GAPS_DB))
        self.__dict__.update(
            channel=gains,
            antennas=counts,
            power_w=real_field("power_w", power_w, station, hint=" in watts, not dBm"),
            power_limit=_checked_name("power_limit", power_limit, POWER_LIMITS),
            noise_w=real_field("noise_w", noise_w, user, zero=False, hint=" in watts, not dBm"),
            bandwidth_hz=float(real_field("bandwidth_hz", bandwidth_hz, {}, zero=False, hint=" in Hz")),
            fronthaul_bps=real_field("fronthaul_bps", fronthaul_bps, station, infinite=True, hint=" in bit/s, or inf"),
            weights=real_field("weights", weights, user),
            snr_gap_db=_checked_gap("snr_gap_db", snr_gap_db),
            quantizer_gap_db=_checked_quantizer_gap(quantizer_gap_db, quantizer),
            quantizer=quantizer,
            allowed=flag_field("allowed", allowed, station | user),
            unknown_gain=real_field("unknown_gain", unknown_gain, station | user, hint=", linear and not in dB"),
        )
        self._question_units()

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some fields changed. A new quantizer displaces the old gap, and a new gap the old quantizer."""
        kept = {name: getattr(self, name) for name in FIELDS}
        if changes.get("quantizer") is not None:
            del kept["quantizer_gap_db"]
        elif "quantizer_gap_db" in changes:
            del kept["quantizer"]
        return Problem(**kept | changes)

    @property
    def n_users(self) -> int:
        return len(self.channel)

    @property
    def n_stations(self) -> int:
        return len(self.antennas)

    @property
    def n_antennas(self) -> int:
        return int(self.channel.shape[2])

    @cached_property
    def station_of_antenna(self) -> IntArray:
        return frozen(np.arange(self.n_stations).repeat(self.antennas))

    def __repr__(self) -> str:
        return (
            f"Problem({self.n_stations} stations with {self.n_antennas} antennas, "
            f"{self.n_users} users with {self.channel.shape[1]} each, {self.bandwidth_hz:g} Hz)"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy for another process is built anew, so that its arrays are read-only too."""
        return partial(Problem, **{name: getattr(self, name) for name in FIELDS}), ()

    def _question_units(self) -> None:
        with np.errstate(over="ignore"):
            amplitude = np.abs(self.channel) * np.sqrt(self.power_w[self.station_of_antenna])
            best = float((amplitude / np.sqrt(self.noise_w)[:, None, None]).max())
        if best > 0 and not PLAUSIBLE_SNR_DB[0] <= (snr_db := 20 * math.log10(best)) <= PLAUSIBLE_SNR_DB[1]:
            message = (
                f"The best link has an SNR of {snr_db:.0f} dB. Check that channel holds amplitude gains, "
                "and that power_w and noise_w are in watts."
            )
            if snr_db > MAX_SNR_DB:
                raise InputError(message)
            warnings.warn(message, BeamhaulWarning, stacklevel=3)
        least = LEAST_PLAUSIBLE_BITS * self.bandwidth_hz
        if scant := [capacity for capacity in self.fronthaul_bps.tolist() if 0 < capacity < least]:
            warnings.warn(
                f"fronthaul_bps of {scant[0]:g} is under a thousandth of a bit per sample at "
                f"{self.bandwidth_hz:g} Hz. Check that it is in bit/s, not Mbit/s.",
                BeamhaulWarning,
                stacklevel=3,
            )


FIELDS = tuple(field.name for field in fields(Problem))


def _checked_channel(value: object) -> ComplexArray:
    channel = complex_field("channel", value)
    if channel.ndim not in (2, 3) or channel.size == 0:
        raise InputError(
            f"channel has shape {describe_shape(channel.shape)}. "
            "Give [user, antenna] or [user, user_antenna, antenna], with at least one of each."
        )
    return channel if channel.ndim == 3 else channel[:, None, :]


def _checked_antennas(value: ArrayLike | None, total: int) -> IntArray:
    if value is None:
        return frozen(np.ones(total, np.int64))
    if isinstance(value, list) and all(type(count) is int and count > 0 for count in value) and sum(value) == total:
        return frozen(np.array(value, np.int64))
    try:
        stations, for_all = max(np.size(value), 1), np.ndim(value) == 0
    except ValueError:
        stations, for_all = 1, False
    counts = real_field("antennas", value, {"station": stations}, zero=False)
    if (counts % 1).any():
        raise InputError("antennas holds a fraction. Give a whole number for each station.")
    if for_all and total % counts[0] == 0:
        counts = counts.repeat(int(total // counts[0]))
    if counts.sum() != total:
        raise InputError(
            f"antennas adds up to {counts.sum():.0f}, but the last axis of channel has {total} antennas. "
            "List each station's count, such as [4, 2, 2] for 8, or check the order of the channel's axes."
        )
    return frozen(counts.astype(np.int64))


def _checked_name(field: str, value: object, known: tuple[str, ...]) -> str:
    if (name := str(value)) not in known:
        raise unknown_name(field, name, known)
    return name


def _checked_gap(field: str, value: object) -> float:
    gap_db = float(real_field(field, value, {}, hint=" in dB; 0 is the ideal"))
    if gap_db > MAX_GAP_DB:
        raise InputError(f"{field} is {gap_db:g}. Give the gap in dB, at most {MAX_GAP_DB:g}.")
    return gap_db


def _checked_quantizer_gap(value: float | None, quantizer: str | None) -> float:
    named = 0.0 if quantizer is None else QUANTIZER_GAPS_DB[quantizer]
    if value is None:
        return named
    gap_db = _checked_gap("quantizer_gap_db", value)
    if quantizer is not None and abs(gap_db - named) > 1e-9:
        raise InputError(
            f"quantizer_gap_db is {gap_db:g}, but the {quantizer} quantizer has {named:.2f} dB. Give only one of them."
        )
    return gap_db
