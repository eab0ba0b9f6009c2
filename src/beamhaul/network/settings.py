"""The settings of the air interface, and of networks whose channels are drawn from positions."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, replace
from typing import Any

from beamhaul import units
from beamhaul.errors import InputError
from beamhaul.model.carrier_fields import (
    ETHERNET,
    LINKS,
    MAX_BUNDLE,
    MTU_RANGE,
    USUAL_MTU,
    USUAL_WEIGHT_BUNDLE,
    USUAL_WEIGHT_WIDTH,
    checked_wire_factors,
    link_name,
)
from beamhaul.model.carriers import FR2_HZ, NO_TDD, USUAL_TDD, carrier_named, checked_tdd, span_hz
from beamhaul.model.problem import (
    MAX_STREAMS,
    MAX_SUBBANDS,
    POWER_LIMITS,
    changed_fields,
    checked_bandwidth,
    displaced_fields,
    listed_widths,
)
from beamhaul.model.quantizers import MAX_MANTISSA_BITS, QUANTIZER_GAPS_DB
from beamhaul.network.fading import INDEPENDENT, PROFILES, USUAL_DELAY_SPREAD_S, USUAL_PROFILE
from beamhaul.network.geometry import RINGS_OF_CELLS
from beamhaul.network.presets import PRESETS, USUAL_FREQUENCY, USUAL_NOISE_FIGURE
from beamhaul.network.tiers import CHANNEL_MODEL, TIERS, Tier, is_paper
from beamhaul.network.tr38901.large_scale import FLOORS
from beamhaul.settings import kinds
from beamhaul.settings.declaring import Kind, Settings, setting, under
from beamhaul.settings.kinds import COUNT, DISTANCE, LOSS, OptionalQuantity, Quantities, Quantity, one_of, where, whole
from beamhaul.settings.signatures import Accepts

ALL_SUBBANDS, EACH_CELL = "all", "cell"
THERMAL_DBM_PER_HZ = -174.0


# The settings that only TR 38.901 has.
OF_SURROUNDINGS = ("indoors", "high_loss", "user_height")


def _noise(value: Any, name: str) -> str:
    """Noise stays text, since a density becomes a power only with the bandwidth."""
    text = f"{float(value)!r} W" if kinds.is_number(value) else str(value)
    if units.parse_noise(text, 1.0, name) == 0:
        raise kinds.refusal(name, value, "Give a power or a density above zero, such as -150 dBm/Hz.")
    return text


def _wire_factors(value: Any, name: str) -> tuple[float, float]:
    if re.fullmatch(r"\d+,\d+", str(value).strip()):
        raise kinds.refusal(name, value, "Is that one factor or two? Write decimal points, such as 1.04 or 1.0,4.0.")
    return checked_wire_factors(kinds.several(kinds.NUMBER).read(value, name))


class SizeSettings(Settings):
    """Antennas and subbands."""

    antennas: Quantities = setting(
        kinds.several(COUNT),
        "Of all stations or of each, such as 4 or 4,2,2; on a hexagonal network or a site list, of each tier.",
        otherwise="what the file or the tiers say, or 1",
    )
    user_antennas: int | None = setting(
        COUNT, "Of each user. In a channel array, each user then has so many rows in turn.", otherwise="1", drawn=1
    )
    subbands: int | str | None = setting(
        one_of([ALL_SUBBANDS], besides=whole(1, MAX_SUBBANDS)),
        "Split the band into so many, which pool each station's power and fronthaul. Of a channel file, keep so many "
        "of its subcarriers, evenly spaced, or all.",
    )


class AirSettings(Settings):
    """The air interface and the fronthaul."""

    power: Quantities = setting(
        kinds.several(kinds.POWER),
        "Of all stations or of each, such as 43dBm or 20W,3x1W; on a hexagonal network or a site list, of each tier. "
        "Channels need it.",
        field="power_w",
    )
    power_limit: str | None = setting(
        one_of(POWER_LIMITS), "What the power limits.", otherwise="antenna", drawn="antenna", field="power_limit"
    )
    noise: Quantities = setting(
        kinds.several(Kind("POWER", _noise, unit="W")),
        "A power or a density, such as -80dBm or -174dBm/Hz. Channels need it, for all users or for each.",
        otherwise="-150 dBm/Hz under the paper's model, and by the noise figure under TR 38.901",
        field="noise_w",
    )
    bandwidth: OptionalQuantity = setting(
        kinds.FREQUENCY, "Without it, rates are in bit/s/Hz.", drawn="10 MHz", field="bandwidth_hz"
    )
    carrier: str | None = setting(
        Kind("NAME", lambda value, name: str(carrier_named(str(value)))),
        "In place of the bandwidth, such as 'NR 100MHz 30kHz' or 'LTE 20MHz'.",
        field="carrier",
    )
    link: str | None = setting(
        Kind("NAME", lambda value, name: link_name(value), choices=tuple(LINKS)),
        "With a carrier, fronthaul is counted as on this wire, with its quantizer. A functional split has its own.",
        otherwise=ETHERNET,
        field="link",
    )
    tdd: Accepts[str | float | None, str | float | None] = setting(
        Kind("SLOTS|SHARE", lambda value, name: checked_tdd(value)),
        f"A carrier's slots with the symbols of a special one, the downlink's share of the time, or {NO_TDD}.",
        otherwise=f"{USUAL_TDD}, but {NO_TDD} at a subcarrier spacing of 15 kHz",
        field="tdd",
    )
    air_overhead: Accepts[str | float | None, float | None] = setting(
        kinds.SHARE,
        "The share of a carrier's downlink that pilots and control take.",
        otherwise="14 %, and 18 % in FR2",
        field="air_overhead",
    )
    mtu: int | None = setting(
        whole(*MTU_RANGE), "The most bytes inside a packet of 7-2x.", otherwise=str(USUAL_MTU), field="mtu"
    )
    wire_factors: Accepts[str | Sequence[float] | None, tuple[float, float] | None] = setting(
        Kind("DATA,SAMPLE", _wire_factors, list),
        "In place of packets or a line code, the bits on the wire for one of data and of a resource element.",
        field="wire_factors",
    )
    beam_weight_width: int | None = setting(
        whole(1, MAX_MANTISSA_BITS),
        "With a carrier, the bits of I and of Q in a beam's weights.",
        otherwise=str(USUAL_WEIGHT_WIDTH),
        field="beam_weight_width",
    )
    beam_weight_bundle: int | None = setting(
        whole(1, MAX_BUNDLE),
        "The resource blocks that have one beam in a slot.",
        otherwise=str(USUAL_WEIGHT_BUNDLE),
        field="beam_weight_bundle",
    )
    beam_weight_bits: float | None = setting(
        where(kinds.NUMBER, lambda bits: bits >= 0, "Give 0 or more."),
        "In place of those two, what one antenna's weight costs a shared stream or a port, in bits for each sample.",
        otherwise="0 without a carrier",
        field="beam_weight_bits",
    )
    snr_gap: OptionalQuantity = setting(
        LOSS, "The gap of modulation and coding to capacity.", otherwise="0 dB", drawn="9 dB", field="snr_gap_db"
    )
    quantizer: str | None = setting(one_of(tuple(QUANTIZER_GAPS_DB)), "Of compressed signals.", field="quantizer")
    quantizer_gap: OptionalQuantity = setting(
        LOSS,
        "In place of a quantizer's name, its gap to the rate-distortion limit.",
        otherwise="0 dB",
        drawn="4.3 dB",
        field="quantizer_gap_db",
    )
    mantissa_widths: Accepts[str | Sequence[int] | None, tuple[int, ...] | None] = setting(
        Kind("N,...", lambda value, name: listed_widths(value), list),
        "The bits that I and Q may have in block floating point or a uniform quantizer, such as 9,14.",
        otherwise="all from 1 to 16, and for a uniform one any number",
        field="mantissa_widths",
    )
    streams: int | None = setting(
        whole(1, MAX_STREAMS), "The most streams, or layers, of a user on a subband.", otherwise="1", field="streams"
    )
    max_spectral_efficiency: OptionalQuantity = setting(
        kinds.quantity("BITS", units.parse_efficiency, "bit/s/Hz"),
        "The most bit/s/Hz of one stream; NR with 256-QAM has 7.4.",
        field="max_spectral_efficiency",
    )
    fading: str | None = setting(
        one_of((*PROFILES, INDEPENDENT)),
        "The delay profile of subbands that are drawn, with Rayleigh fading that is independent between antennas.",
        otherwise=f"the rays of TR 38.901, or else {USUAL_PROFILE}",
    )
    delay_spread: OptionalQuantity = setting(
        kinds.DELAY,
        "Of that profile, or of the rays.",
        otherwise=f"drawn for each link of TR 38.901, or else {USUAL_DELAY_SPREAD_S * 1e9:g} ns",
    )

    def fields_over(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        """The fields of a `Problem`, with these settings laid over them."""
        values = {each.field: getattr(self, name) for name, each in self.declared.items() if each.field}
        fields = changed_fields(fields, {field: value for field, value in values.items() if value is not None})
        if (carrier := fields.get("carrier")) is not None:
            carrier = fields["carrier"] = self._meant_carrier(str(carrier))
        hertz = fields["bandwidth_hz"] = checked_bandwidth(fields.get("bandwidth_hz"), carrier)
        if self.noise is not None:
            width_hz = None if hertz == 1 else span_hz(carrier, hertz)
            fields["noise_w"] = [units.parse_noise(text, width_hz) for text in self.noise]
        return fields

    def _check(self) -> None:
        super()._check()
        if self.quantizer is not None and self.quantizer_gap is not None:
            raise InputError("A quantizer has its own gap. Give either quantizer or quantizer_gap.")

    def _meant_carrier(self, name: str) -> str:
        """Where a name fits both frequency ranges, other settings may tell which."""
        return name

    def _displaced(self, changes: Mapping[str, Any]) -> set[str]:
        field_of = {name: each.field for name, each in self.declared.items() if each.field}
        fields = displaced_fields({field_of[name]: value for name, value in changes.items() if name in field_of})
        displaced = super()._displaced(changes) | {name for name, field in field_of.items() if field in fields}
        return displaced | ({"delay_spread"} if changes.get("fading") == INDEPENDENT else set())


def _rate_text(value: Any, name: str) -> str:
    """A capacity stays text, since bit/s/Hz become a rate only with the bandwidth."""
    text = f"{float(value)!r} bit/s" if kinds.is_number(value) else str(value)
    units.parse_rate(text, name=name)
    return text


def _names(value: Any, name: str) -> tuple[str, ...]:
    names = tuple(map(str, value)) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else ()
    if not names:
        raise kinds.refusal(name, value, 'Give a list of names, such as ["North", "Market"].')
    return names


class Trunk(Settings):
    """A trunk, which is a fronthaul link that stations share."""

    stations: Accepts[Iterable[str | int], tuple[str, ...]] = setting(
        Kind("NAMES", _names, list), "Those behind it. A tier or a hub stands for all its stations.", MISSING
    )
    capacity: Accepts[str | float | None, str | None] = setting(
        Kind("RATE", _rate_text, unit="bit/s"), "Its own, which a study can change as it does a station's."
    )
    multicast: bool | None = setting(kinds.SWITCH, "As for the network.", otherwise="the network's")
    length: OptionalQuantity = setting(DISTANCE, "For a catalogue's prices per kilometre.")


def _trunks(value: object, name: str) -> str | dict[str, Trunk]:
    if isinstance(value, str) and value.lower() == EACH_CELL:
        return EACH_CELL
    if not isinstance(value, Mapping):
        example = "{'ring': {'stations': ['North', 'Market'], 'capacity': '1 Gbps'}}"
        raise kinds.refusal(name, value, f"Give {EACH_CELL!r}, or a table for each trunk, such as {example}.")
    trunks = {}
    for trunk, table in value.items():
        with under(str(trunk)):
            trunks[str(trunk)] = kinds.table_of(Trunk).read(table, str(trunk))
    return trunks


def _written_trunks(trunks: str | dict[str, Trunk]) -> object:
    return trunks if isinstance(trunks, str) else {name: trunk.written() for name, trunk in trunks.items()}


class TrunkSettings(Settings):
    """Fronthaul links that stations share."""

    trunks: Accepts[str | Mapping[str, Mapping[str, Any]] | None, str | dict[str, Trunk] | None] = setting(
        Kind(EACH_CELL, _trunks, _written_trunks),
        "On a hexagonal network, cell puts each cell behind a trunk. A study file and Python also take trunks by name, "
        "each with its stations and capacity.",
        otherwise="those of a site list's parent column, or of a problem",
    )
    multicast: bool | None = setting(
        kinds.SWITCH,
        "A user's data crosses a trunk once, however many stations behind it get it. A trunk may say otherwise.",
        otherwise="false",
    )


class SectorSettings(Settings):
    """Sectors."""

    merge_sites: bool = setting(
        kinds.SWITCH, "The sectors of a site, which are a list's rows at one place, share one fronthaul link.", True
    )


class RadioSettings(SectorSettings, SizeSettings, AirSettings, TrunkSettings):
    """Channels that are drawn from positions."""

    channel_model: str | None = setting(
        CHANNEL_MODEL,
        "The paper's, or a scenario of 3GPP TR 38.901. A tier may have its own.",
        otherwise="the preset's; on a site list UMa for macros and UMi for other tiers, but paper if a tier gives a "
        "path_loss",
    )
    frequency: OptionalQuantity = setting(
        where(
            kinds.FREQUENCY,
            lambda hertz: 100e6 <= hertz <= 100e9,
            "Give the carrier's frequency, from 100MHz to 100GHz, such as 3.5GHz; its width is the bandwidth.",
        ),
        "Of the carrier. To the paper's path losses it adds 20 log₁₀(f / 2 GHz) dB.",
        otherwise=f"{USUAL_FREQUENCY} under TR 38.901, and else 2 GHz",
    )
    noise_figure: OptionalQuantity = setting(
        LOSS, "Of the users, over thermal noise; in place of noise.", otherwise=f"{USUAL_NOISE_FIGURE} under TR 38.901"
    )
    indoors: Accepts[str | float | None, float | None] = setting(
        kinds.SHARE,
        "The share of the users that are, under TR 38.901.",
        otherwise="80 %; 50 % under RMa, and all beside InH",
    )
    high_loss: Accepts[str | float | None, float | None] = setting(
        kinds.SHARE, "The share of those whose building has coated windows and much concrete.", otherwise="0"
    )
    user_height: Accepts[str | float | None, str | float | None] = setting(
        one_of([FLOORS], besides=DISTANCE),
        f"Under TR 38.901. With {FLOORS}, users indoors are on any floor of houses of 4 to 8.",
        otherwise="1.5 m",
    )
    tiers: Accepts[Mapping[str, Mapping[str, str | float]] | None, dict[str, Tier]] = setting(
        TIERS, "Changes to the tiers, such as {'pico': {'power': '33 dBm'}}.", flag=False
    )

    def fields_over(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        fields = super().fields_over(fields)
        if self.noise_figure is not None:
            density = f"{THERMAL_DBM_PER_HZ + self.noise_figure!r} dBm/Hz"
            fields["noise_w"] = [units.parse_noise(density, span_hz(fields.get("carrier"), fields["bandwidth_hz"]))]
        return fields

    def _meant_carrier(self, name: str) -> str:
        return str(carrier_named(name).in_range(2)) if (self.frequency or 0) >= FR2_HZ else name

    def _check(self) -> None:
        super()._check()
        if self.noise is not None and self.noise_figure is not None:
            raise InputError("A noise figure sets the noise. Give either noise or noise_figure.")

    def _displaced(self, changes: Mapping[str, Any]) -> set[str]:
        rivals = {"noise": "noise_figure", "noise_figure": "noise"}
        displaced = {other for name, other in rivals.items() if changes.get(name) is not None}
        to_paper = is_paper(changes.get("channel_model"))
        return super()._displaced(changes) | displaced | set(OF_SURROUNDINGS * to_paper)


class HexagonalSettings(RadioSettings):
    """A hexagonal network."""

    preset: str = setting(
        one_of(tuple(PRESETS)),
        "The first two are the paper's; the second has 4 antennas on a macro, 2 on a pico and 2 on a user. The others "
        "follow TR 38.901, with three sectors of 32 antennas on a site, and have defaults of their own.",
        "single-antenna",
    )
    cells: int = setting(
        replace(
            where(COUNT, RINGS_OF_CELLS.__contains__, f"Choose from: {', '.join(map(str, RINGS_OF_CELLS))}."),
            choices=tuple(map(str, RINGS_OF_CELLS)),
        ),
        "Each has a macro at its centre.",
        7,
    )
    cell_distance: Quantity = setting(DISTANCE, "Between macros: the inter-site distance.", "800 m")
    wrap_around: bool = setting(kinds.SWITCH, "The cells at the edge have those opposite as neighbours.", True)
    users_per_cell: int = setting(whole(1, 100_000), "They are spread evenly over it.", 30)
    picos_per_cell: int = setting(whole(0, 4096), "They stand on a circle around the macro.", 3)
    pico_distance: OptionalQuantity = setting(DISTANCE, "That circle's radius.", otherwise="a third of cell_distance")
    pico_angle: float = setting(kinds.NUMBER, "Of the first pico, in degrees from east, where a cell adjoins.", 30)
