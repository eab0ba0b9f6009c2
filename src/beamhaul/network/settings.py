"""The settings of the air interface, and of networks whose channels are drawn from positions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, replace
from typing import Any, NamedTuple

from beamhaul import units
from beamhaul.errors import InputError
from beamhaul.model.carriers import SPLITS, USUAL_SPLIT, carrier_named, span_hz, split_name
from beamhaul.model.problem import (
    MAX_STREAMS,
    MAX_SUBBANDS,
    POWER_LIMITS,
    changed_fields,
    checked_bandwidth,
    displaced_fields,
    listed_widths,
)
from beamhaul.model.quantizers import QUANTIZER_GAPS_DB
from beamhaul.network.fading import INDEPENDENT, PROFILES, USUAL_DELAY_SPREAD_S, USUAL_PROFILE
from beamhaul.network.geometry import RINGS_OF_CELLS
from beamhaul.settings import kinds
from beamhaul.settings.declaring import Kind, Settings, setting, under
from beamhaul.settings.kinds import COUNT, DISTANCE, LOSS, OptionalQuantity, Quantities, Quantity, one_of, where, whole
from beamhaul.settings.signatures import Accepts

ALL_SUBBANDS, EACH_CELL = "all", "cell"


class _Antennas(NamedTuple):
    macro: int
    pico: int
    user: int


PRESETS = {"single-antenna": _Antennas(1, 1, 1), "multi-antenna": _Antennas(4, 2, 2)}


def _noise(value: Any, name: str) -> str:
    """Noise stays text, since a density becomes a power only with the bandwidth."""
    text = f"{float(value)!r} W" if kinds.is_number(value) else str(value)
    if units.parse_noise(text, 1.0, name) == 0:
        raise kinds.refusal(name, value, "Give a power or a density above zero, such as -150 dBm/Hz.")
    return text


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
        drawn="-150 dBm/Hz",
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
        Kind("NAME", lambda value, name: split_name(value), choices=tuple(SPLITS)),
        "With a carrier, the functional split. Fronthaul is then counted as on the wire, with that split's quantizer.",
        otherwise=USUAL_SPLIT,
        field="link",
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
        "Those that block floating point may use, such as 9,14.",
        otherwise="all from 1 to 16",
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
        one_of((*PROFILES, INDEPENDENT)), "The delay profile of subbands that are drawn.", otherwise=USUAL_PROFILE
    )
    delay_spread: OptionalQuantity = setting(
        kinds.DELAY, "Of that profile.", otherwise=f"{USUAL_DELAY_SPREAD_S * 1e9:g} ns"
    )

    def fields_over(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        """The fields of a `Problem`, with these settings laid over them."""
        values = {each.field: getattr(self, name) for name, each in self.declared.items() if each.field}
        fields = changed_fields(fields, {field: value for field, value in values.items() if value is not None})
        carrier = None if fields.get("carrier") is None else str(fields["carrier"])
        hertz = fields["bandwidth_hz"] = checked_bandwidth(fields.get("bandwidth_hz"), carrier)
        if self.noise is not None:
            width_hz = None if hertz == 1 else span_hz(carrier, hertz)
            fields["noise_w"] = [units.parse_noise(text, width_hz) for text in self.noise]
        return fields

    def _check(self) -> None:
        super()._check()
        if self.quantizer is not None and self.quantizer_gap is not None:
            raise InputError("A quantizer has its own gap. Give either quantizer or quantizer_gap.")

    def _displaced(self, changes: Mapping[str, Any]) -> set[str]:
        field_of = {name: each.field for name, each in self.declared.items() if each.field}
        fields = displaced_fields({field_of[name]: value for name, value in changes.items() if name in field_of})
        displaced = super()._displaced(changes) | {name for name, field in field_of.items() if field in fields}
        return displaced | ({"delay_spread"} if changes.get("fading") == INDEPENDENT else set())


class Tier(Settings):
    """A tier, which is a kind of station."""

    antennas: int = setting(COUNT, "Of each of its stations.", 1)
    power: Quantity = setting(kinds.POWER, "Of each antenna, or of each station, as power_limit says.", MISSING)
    antenna_gain: Quantity = setting(kinds.GAIN, "In every direction.", "15 dBi")
    path_loss: Quantity = setting(LOSS, "At 1 km and 2 GHz.", MISSING)
    path_loss_slope: Quantity = setting(LOSS, "For each tenfold distance.", MISSING)
    shadowing: Quantity = setting(LOSS, "Its standard deviation.", "8 dB")
    min_distance: Quantity = setting(
        DISTANCE, "Users of a hexagonal network keep it, and nearer users of a site list count as that far.", MISSING
    )


def _tiers(value: object, name: str) -> dict[str, Any]:
    """What each tier changes, by its name in lower case. The network completes them."""
    if not isinstance(value, Mapping):
        raise kinds.refusal(name, value, "Give a table for each tier, such as {'pico': {'power': '33 dBm'}}.")
    tiers = {str(tier).lower(): table.given if isinstance(table, Tier) else table for tier, table in value.items()}
    for tier, table in tiers.items():
        with under(tier):
            if not isinstance(table, Mapping):
                raise kinds.refusal(tier, table, f"Give a table of: {', '.join(Tier.declared)}.")
    return tiers


TIERS = Kind("TABLE", _tiers)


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


class RadioSettings(SizeSettings, AirSettings, TrunkSettings):
    """Channels that are drawn from positions."""

    frequency: OptionalQuantity = setting(
        where(
            kinds.FREQUENCY,
            lambda hertz: 100e6 <= hertz <= 100e9,
            "Give the carrier's frequency, from 100MHz to 100GHz, such as 3.5GHz; its width is the bandwidth.",
        ),
        "Of the carrier. It adds 20 log₁₀(f / 2 GHz) dB to every path loss.",
        otherwise="2 GHz",
    )
    tiers: Accepts[Mapping[str, Mapping[str, str | float]] | None, dict[str, Tier]] = setting(
        TIERS, "Changes to the tiers, such as {'pico': {'power': '33 dBm'}}.", flag=False
    )


class HexagonalSettings(RadioSettings):
    """A hexagonal network."""

    preset: str = setting(
        one_of(tuple(PRESETS)),
        "One of the paper's networks. The second has 4 antennas on a macro, 2 on a pico and 2 on a user.",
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
