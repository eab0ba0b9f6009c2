"""The kinds of value that settings hold: read from text with a unit, kept in SI units, written back without loss."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from numbers import Real
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer

from beamhaul import units
from beamhaul.errors import InputError
from beamhaul.model.carriers import carrier_named, link_name
from beamhaul.model.problem import MAX_STREAMS, MAX_SUBBANDS, POWER_LIMITS, checked_cap, checked_count, listed_widths
from beamhaul.model.quantizers import QUANTIZER_GAPS_DB
from beamhaul.network.fading import fading_name
from beamhaul.network.spec import one_of

_UNITS_REQUIRED = ContextVar("units_required", default=False)


@contextmanager
def units_required() -> Iterator[None]:
    """Refuse bare numbers. In Python they are in SI units, but in a file 43 could be watts or dBm."""
    token = _UNITS_REQUIRED.set(True)
    try:
        yield
    finally:
        _UNITS_REQUIRED.reset(token)


def in_si_units(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not _UNITS_REQUIRED.get()


def as_written(value: object) -> object:
    """Where units are required, numbers become text, which every parser then refuses for its lack of a unit."""
    if not _UNITS_REQUIRED.get():
        return value
    return [str(item) for item in value] if isinstance(value, list) else str(value)


def _reader(parse: Callable[[object, str], float]) -> BeforeValidator:
    return BeforeValidator(lambda value: float(value) if in_si_units(value) else parse(value, "The value"))


def _writer(unit: str) -> PlainSerializer:
    return PlainSerializer(lambda value: f"{value!r}".removesuffix(".0") + f" {unit}", when_used="json")


def _power_text(watts: float) -> str:
    short = units.format_power(watts)
    return short if units.parse_power(short) == watts else f"{watts!r} W"


def _noise_text(value: Any) -> str:
    """Noise stays text, since a density becomes a power only with the bandwidth."""
    text = f"{float(value)!r} W" if in_si_units(value) else value
    if units.parse_noise(text, 1.0, "The value") == 0:
        raise InputError("The value is zero. Give a power or a density, such as -150 dBm/Hz.")
    return str(text)


def _fraction(value: object) -> float:
    """From "2%", or in Python from 0.02."""
    fraction = float(value) if in_si_units(value) else units.parse_percentage(value)  # type: ignore[arg-type]
    if fraction is None or not 0 < fraction < 1:
        raise InputError(f'{value!r:.60} is not valid. Give a percentage between 0 and 100, such as "2%".')
    return float(f"{fraction:.12g}")  # It is then the same after it has been written as a percentage.


def _share(value: object) -> float:
    """From 0.5 or "50%". It has no unit, so a bare number is clear in a file too."""
    share = units.parse_percentage(value)
    with suppress(TypeError, ValueError):
        share = float(value) if share is None and not isinstance(value, bool) else share  # type: ignore[arg-type]
    if share is None or not 0 <= share <= 1:
        raise InputError(f'{value!r:.60} is not valid. Give a share from 0 to 1, such as 0.5 or "50%".')
    return share


def _carrier(frequency_hz: float) -> float:
    if not 100e6 <= frequency_hz <= 100e9:
        raise InputError(
            f"{units.format_frequency(frequency_hz)} is outside the range of the path loss. Give the carrier's "
            "frequency, from 100MHz to 100GHz, such as 3.5GHz; its width is the bandwidth."
        )
    return frequency_hz


_Finite = Annotated[float, Field(allow_inf_nan=False)]
_NonNegative = Annotated[_Finite, Field(ge=0)]
_Positive = Annotated[_Finite, Field(gt=0)]

# No gain or loss of a radio link comes near this; past it, linear values overflow.
_MOST_DECIBELS = 300

Power = Annotated[_NonNegative, _reader(units.parse_power), PlainSerializer(_power_text, when_used="json")]
Noise = Annotated[str, BeforeValidator(_noise_text)]
Frequency = Annotated[_Positive, _reader(units.parse_frequency), _writer("Hz")]
CarrierFrequency = Annotated[Frequency, AfterValidator(_carrier)]
Distance = Annotated[_Positive, _reader(units.parse_distance), _writer("m")]
Gain = Annotated[_Finite, Field(ge=-_MOST_DECIBELS, le=_MOST_DECIBELS), _reader(units.parse_decibels), _writer("dB")]
Loss = Annotated[_NonNegative, Field(le=_MOST_DECIBELS), _reader(units.parse_decibels), _writer("dB")]
Percentage = Annotated[
    float, BeforeValidator(_fraction), PlainSerializer(lambda value: f"{100 * value:.12g}%", when_used="json")
]
Share = Annotated[float, BeforeValidator(_share)]
Degrees = Annotated[_Finite, Field(strict=True)]
PowerLimit = Annotated[str, one_of("power limit", POWER_LIMITS)]
Quantizer = Annotated[str, one_of("quantizer", tuple(QUANTIZER_GAPS_DB))]
Subbands = Annotated[int, BeforeValidator(lambda value: checked_count("subbands", value, MAX_SUBBANDS))]
Streams = Annotated[int, BeforeValidator(lambda value: checked_count("streams", value, MAX_STREAMS))]
Efficiency = Annotated[
    float,
    BeforeValidator(lambda value: checked_cap(units.parse_efficiency(value))),
    PlainSerializer(lambda value: f"{value!r} bit/s/Hz", when_used="json"),
]
Fading = Annotated[str, BeforeValidator(fading_name)]
Delay = Annotated[_NonNegative, _reader(units.parse_delay), _writer("s")]
CarrierName = Annotated[str, BeforeValidator(lambda value: str(carrier_named(str(value))))]
LinkName = Annotated[str, BeforeValidator(link_name)]
Widths = Annotated[tuple[int, ...], BeforeValidator(listed_widths)]
