"""One time slot of a network: channels, limits and weights."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beamhaul.errors import InputError, unknown_name, warn
from beamhaul.model.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    checked_count,
    complex_field,
    describe_shape,
    flag_field,
    frozen,
    real_field,
)
from beamhaul.model.carrier_fields import LINKS, NEED_CARRIER, WEIGHT_FORMAT, checked_carrier_fields, with_version_2
from beamhaul.model.carriers import carrier_named
from beamhaul.model.quantizers import ALL_WIDTHS, BLOCK_QUANTIZERS, MAX_MANTISSA_BITS, QUANTIZER_GAPS_DB, UNIFORM
from beamhaul.model.trunks import TRUNK_FIELDS, checked_trunks
from beamhaul.settings.signatures import like_constructor

POWER_LIMITS = ("antenna", "station")
FORMAT_VERSIONS = (1, 2, 3)

# NR has up to 275 resource blocks, and sends a user up to 8 layers.
MAX_SUBBANDS, MAX_STREAMS = 1024, 8

# No radio channel is outside this range, so a best one outside it points to wrong units.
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

    Attributes:
        channel: Complex [user, user_antenna, antenna] or [user, antenna]; y = H x + z, antennas in station order.
            Or [subband, user, user_antenna, antenna], for subbands of equal width. Power, noise, bandwidth and
            fronthaul are then totals over the band.
        antennas: [station], the antennas of each station, or one count for all; one each by default.
        power_w: [station], the limit of each of the station's antennas.
        power_limit: "antenna", or "station" if `power_w` limits the sum over its antennas.
        noise_w: [user], per receive antenna.
        bandwidth_hz: With the default of 1, every rate is in bit/s/Hz.
        fronthaul_bps: [station], the capacity of its own fronthaul link; 0 and inf are valid.
        weights: [user], non-negative.
        snr_gap_db: The gap Γm of real codes to capacity.
        quantizer_gap_db: The gap Γq to the rate-distortion limit; 0 by default.
        quantizer: "ideal", "entropy-coded", "uniform", "block-floating-point" or "block-floating-point-truncated"; it
            sets `quantizer_gap_db`.
        mantissa_widths: The bits that I and Q may have, such as [9, 14]. By default block floating point has all from 1
            to 16, and a uniform quantizer any number.
        allowed: Bool [station, user], which stations may transmit to which user.
        unknown_gain: [station, user], the mean power gain, per pair of antennas, of what `channel` leaves out.
            What the station sends reaches that user as noise.
        streams: The most streams of a user on a subband. Each has its own MMSE receiver.
        max_spectral_efficiency: The most bit/s/Hz of one stream; NR with 256-QAM has 7.4.
        carrier: Such as "NR 100MHz 30kHz" or "LTE 20MHz". `bandwidth_hz` is then its resource elements a second.
        link: "7-2x" on Ethernet, which is the default with a carrier, or "cpri". All fronthaul is then counted as on
            the wire, and the quantizer is by default the one that this link has.
        trunk_stations: Bool [trunk, station], who is behind each trunk, which is a fronthaul link that stations share.
            Any sets are allowed, so trees and rings fit. By default it has no rows.
        trunk_bps: [trunk], its capacity.
        multicast: Bool [trunk]. With it, a stream's data crosses the trunk once, however many stations behind it get
            it. Without, which is the default, it crosses once for each.
        beam_weight_bits: What one antenna's coefficient costs, in bits for each sample of its subband. A station pays
            it for all its antennas, for each stream that it shares and each port. It is 0 without a carrier, and with
            one follows from the next two unless it is given.
        beam_weight_width: The bits of I and of Q in a coefficient; 9 by default.
        beam_weight_bundle: The resource blocks that have one beam in a slot; 4 by default.
        tdd: A carrier's slots, such as "DDDSU 10:2:2"; the downlink's share of the time; or "none". The default is
            that pattern, but "none" at a subcarrier spacing of 15 kHz.
        air_overhead: The share of the downlink that pilots and control take; by default 0.14, and 0.18 in FR2.
        mtu: The most bytes inside a packet of 7-2x; 1,500 by default.
        wire_factors: In place of a link's packets or line code, the bits on the wire for one of data and for one of a
            quantized resource element.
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
    streams: int
    max_spectral_efficiency: float
    carrier: str | None
    link: str | None
    mantissa_widths: tuple[int, ...] | None
    trunk_stations: BoolArray
    trunk_bps: FloatArray
    multicast: BoolArray
    beam_weight_bits: float
    beam_weight_width: int | None
    beam_weight_bundle: int | None
    tdd: str | float | None
    air_overhead: float | None
    mtu: int | None
    wire_factors: tuple[float, float] | None

    def __init__(
        self,
        *,
        channel: ArrayLike | None = None,
        antennas: ArrayLike | None = None,
        power_w: ArrayLike | None = None,
        power_limit: str = "antenna",
        noise_w: ArrayLike | None = None,
        bandwidth_hz: float | None = None,
        fronthaul_bps: ArrayLike = math.inf,
        weights: ArrayLike = 1.0,
        snr_gap_db: float = 0.0,
        quantizer_gap_db: float | None = None,
        quantizer: str | None = None,
        allowed: ArrayLike = True,
        unknown_gain: ArrayLike = 0.0,
        streams: int = 1,
        max_spectral_efficiency: float = math.inf,
        carrier: str | None = None,
        link: str | None = None,
        mantissa_widths: ArrayLike | None = None,
        trunk_stations: ArrayLike | None = None,
        trunk_bps: ArrayLike | None = None,
        multicast: ArrayLike | None = None,
        beam_weight_bits: float | None = None,
        beam_weight_width: int | None = None,
        beam_weight_bundle: int | None = None,
        tdd: str | float | None = None,
        air_overhead: float | None = None,
        mtu: int | None = None,
        wire_factors: ArrayLike | None = None,
        **others: object,
    ) -> None:
        # The keys of a problem file can be passed as they are.
        if (version := others.pop("format_version", 1)) not in FORMAT_VERSIONS:
            raise InputError(f"format_version is {version}, and this beamhaul knows 1, 2 and 3. Upgrade beamhaul.")
        if others:
            raise unknown_name("problem field", next(iter(others)), FIELDS)
        for name, value in (("channel", channel), ("power_w", power_w), ("noise_w", noise_w)):
            if value is None:
                raise InputError(f"{name} is missing. A problem needs channel, power_w and noise_w.")
        gains = _checked_channel(channel)
        counts = _checked_antennas(antennas, gains.shape[-1])
        station, user = {"station": len(counts)}, {"user": gains.shape[-3]}
        of_carrier = (link, tdd, air_overhead, mtu, wire_factors, beam_weight_width, beam_weight_bundle)
        given: dict[str, Any] = dict(
            zip(NEED_CARRIER, of_carrier, strict=True), carrier=carrier, beam_weight_bits=beam_weight_bits
        )
        if version == 2:
            given |= {"quantizer": quantizer, "quantizer_gap_db": quantizer_gap_db}
            given = with_version_2(given)
            quantizer = given.get("quantizer")
        carried = checked_carrier_fields(given, math.prod(gains.shape[:-3]))
        if carrier is not None and quantizer is None and quantizer_gap_db is None:
            quantizer = LINKS[carried["link"]].quantizer
        quantizer = None if quantizer is None else _checked_name("quantizer", quantizer, tuple(QUANTIZER_GAPS_DB))
        self.__dict__.update(
            channel=gains,
            antennas=counts,
            power_w=real_field("power_w", power_w, station, hint=" in watts, not dBm"),
            power_limit=_checked_name("power_limit", power_limit, POWER_LIMITS),
            noise_w=real_field("noise_w", noise_w, user, zero=False, hint=" in watts, not dBm"),
            bandwidth_hz=checked_bandwidth(bandwidth_hz, carried["carrier"]),
            fronthaul_bps=real_field("fronthaul_bps", fronthaul_bps, station, infinite=True, hint=" in bit/s, or inf"),
            weights=real_field("weights", weights, user),
            snr_gap_db=_checked_gap("snr_gap_db", snr_gap_db),
            quantizer_gap_db=_checked_quantizer_gap(quantizer_gap_db, quantizer),
            quantizer=quantizer,
            allowed=flag_field("allowed", allowed, station | user),
            unknown_gain=real_field("unknown_gain", unknown_gain, station | user, hint=", linear and not in dB"),
            streams=checked_count("streams", streams, MAX_STREAMS),
            max_spectral_efficiency=checked_cap(max_spectral_efficiency),
            **carried,
            mantissa_widths=checked_widths(mantissa_widths, quantizer),
            **checked_trunks(trunk_stations, trunk_bps, multicast, len(counts)),
        )
        self._question_units()

    @like_constructor
    def replace(self, **changes: Any) -> "Problem":
        """A copy with some fields changed.

        A new quantizer displaces the old gap, and a new gap the old quantizer; a carrier and a bandwidth do likewise.
        """
        return Problem(**changed_fields({name: getattr(self, name) for name in FIELDS}, changes))

    @property
    def n_subbands(self) -> int:
        """1 for a flat channel."""
        return len(self.channel) if self.channel.ndim == 4 else 1

    @property
    def n_users(self) -> int:
        """Served or not."""
        return int(self.channel.shape[-3])

    @property
    def n_stations(self) -> int:
        """Each has a fronthaul link of its own."""
        return len(self.antennas)

    @property
    def n_trunks(self) -> int:
        """The fronthaul links that stations share."""
        return len(self.trunk_bps)

    @property
    def n_antennas(self) -> int:
        """Of all stations together."""
        return int(self.channel.shape[-1])

    @cached_property
    def air_share(self) -> float:
        """The share of the samples that carries users' data, by `tdd` and `air_overhead`; 1 without a carrier."""
        return 1.0 if self.carrier is None else carrier_named(self.carrier).air_share(self.tdd, self.air_overhead)

    @cached_property
    def station_of_antenna(self) -> IntArray:
        """[antenna], the index of its station."""
        return frozen(np.arange(self.n_stations).repeat(self.antennas))

    def __repr__(self) -> str:
        subbands = f" in {self.n_subbands} subbands" * (self.n_subbands > 1)
        trunks = f" behind {self.n_trunks} trunk{'s' * (self.n_trunks > 1)}" * (self.n_trunks > 0)
        return (
            f"Problem({self.n_stations} stations with {self.n_antennas} antennas{trunks}, "
            f"{self.n_users} users with {self.channel.shape[-2]} each, {self.bandwidth_hz:g} Hz{subbands})"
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
                f"The best channel has an SNR of {snr_db:.0f} dB. Check that channel holds amplitude gains, "
                "and that power_w and noise_w are in watts."
            )
            if snr_db > MAX_SNR_DB:
                raise InputError(message)
            warn(message)
        least = LEAST_PLAUSIBLE_BITS * self.bandwidth_hz
        for name in "fronthaul_bps", "trunk_bps":
            if scant := [capacity for capacity in getattr(self, name).tolist() if 0 < capacity < least]:
                warn(
                    f"{name} of {scant[0]:g} is under a thousandth of a bit per sample at "
                    f"{self.bandwidth_hz:g} Hz. Check that it is in bit/s, not Mbit/s."
                )


FIELDS = tuple(field.name for field in fields(Problem))
NO_LIMITS: Mapping[str, Any] = {"fronthaul_bps": math.inf, "trunk_stations": None}
"""The changes that leave a problem without any limit on its fronthaul."""


def data_hz(problem: Problem) -> float:
    """The samples a second that carry users' data: the bit/s for one bit/s/Hz on all subbands."""
    return problem.bandwidth_hz * problem.air_share


def station_limit_w(problem: Problem) -> FloatArray:
    """[station], the most power of all its antennas together."""
    return np.asarray(problem.power_w * (problem.antennas if problem.power_limit == "antenna" else 1))


def link_fields(problem: Problem) -> dict[str, Any]:
    """The fields that give another problem the same fronthaul links."""
    return {name: getattr(problem, name) for name in ("fronthaul_bps", *TRUNK_FIELDS)}


def capacity_fields(problem: Problem, capacity_bps: FloatArray) -> dict[str, Any]:
    """The changes that give it these capacities [link]: those of the stations' own links, and then of the trunks."""
    return dict(zip(("fronthaul_bps", "trunk_bps"), np.split(capacity_bps, [problem.n_stations]), strict=True))


def changed_fields(kept: Mapping[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """The fields with the changes, less those that a change displaces."""
    displaced = displaced_fields(changes)
    is_default = kept.get("carrier") is None and not np.any(kept.get("beam_weight_bits"))
    if is_default or kept.get("beam_weight_bundle") is not None:  # Then they follow from the others anew.
        displaced |= {"beam_weight_bits"}
    return {name: value for name, value in kept.items() if name not in displaced} | changes


def displaced_fields(changes: Mapping[str, Any]) -> set[str]:
    """Those that would contradict the changes. Networks and studies follow this rule too."""
    displaced = set()
    if changes.get("quantizer") is not None:
        displaced |= {"quantizer_gap_db"}
        if changes["quantizer"] not in BLOCK_QUANTIZERS:
            displaced |= {"mantissa_widths"}
    elif "quantizer_gap_db" in changes or "quantizer" in changes:
        displaced |= {"quantizer", "mantissa_widths"}
    if changes.get("carrier") is not None:
        displaced |= {"bandwidth_hz"}
    elif "bandwidth_hz" in changes or "carrier" in changes:
        displaced |= {"carrier", *NEED_CARRIER}
    if changes.keys() & {"carrier", "link", "mtu"}:
        displaced |= {"wire_factors"}
    if changes.get("beam_weight_bits") is not None:
        displaced |= {*WEIGHT_FORMAT}
    elif any(changes.get(name) is not None for name in WEIGHT_FORMAT):
        displaced |= {"beam_weight_bits"}
    if changes.get("trunk_stations", ...) is None:
        displaced |= {"trunk_bps", "multicast"}
    return displaced


def offered_widths(problem: Problem) -> tuple[int, ...]:
    """The mantissa widths that its quantizer can take; none where its bits need not be whole."""
    return problem.mantissa_widths or ALL_WIDTHS * (problem.quantizer in BLOCK_QUANTIZERS)


def checked_cap(value: object) -> float:
    hint = " in bit/s/Hz, such as 7.4, or inf"
    return float(real_field("max_spectral_efficiency", value, {}, zero=False, infinite=True, hint=hint))


def checked_bandwidth(value: object, carrier: str | None) -> float:
    named = 1.0 if carrier is None else carrier_named(carrier).elements_per_second
    hertz = named if value is None else float(real_field("bandwidth_hz", value, {}, zero=False, hint=" in Hz"))
    if carrier is not None and hertz != named:
        raise InputError(f"The carrier {carrier} sets the bandwidth, which is given as {hertz:g} Hz. Give only one.")
    return hertz


def checked_widths(value: ArrayLike | None, quantizer: str | None) -> tuple[int, ...] | None:
    if value is None:
        return None
    if quantizer not in (*BLOCK_QUANTIZERS, UNIFORM):
        raise InputError(
            f"mantissa_widths is for the quantizer {BLOCK_QUANTIZERS[0]!r} or {UNIFORM!r}. Name one, or omit it."
        )
    return listed_widths(value)


def listed_widths(value: object) -> tuple[int, ...]:
    """In rising order, from numbers or from text such as "9,14"."""
    widths = np.array(value.split(",") if isinstance(value, str) else value, dtype=object).ravel()
    if not len(widths):
        raise InputError("mantissa_widths is empty. Give at least one, such as [9], or leave it out.")
    return tuple(sorted({checked_count("One of mantissa_widths", width, MAX_MANTISSA_BITS) for width in widths}))


def _checked_channel(value: object) -> ComplexArray:
    channel = complex_field("channel", value)
    if channel.ndim not in (2, 3, 4) or channel.size == 0:
        raise InputError(
            f"channel has shape {describe_shape(channel.shape)}. Give [user, antenna], [user, user_antenna, antenna] "
            "or [subband, user, user_antenna, antenna], with at least one of each."
        )
    if channel.ndim == 4 and len(channel) > MAX_SUBBANDS:
        raise InputError(
            f"channel has {len(channel):,} subbands, over the limit of {MAX_SUBBANDS:,}. "
            "Take one subcarrier of each resource block, or fewer."
        )
    return channel[:, None, :] if channel.ndim == 2 else channel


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
