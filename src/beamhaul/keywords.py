"""The keywords of networks and of reading, with their types, so that an editor can complete and check them.

The classes and functions that take them say what they mean. A test holds the two together.
"""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypedDict, TypeVar, get_args

from numpy.typing import ArrayLike

Quantity = str | float
"""Text with a unit, such as "43 dBm", or a number in SI units."""
Quantities = ArrayLike | Sequence[Quantity]
"""One quantity for all, or one for each."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def spelt_out(function: _Function) -> _Function:
    """List the keys of `**settings: Unpack[...]` in the signature, where `help` and a notebook look for them."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    keys = {
        name: inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=..., annotation=kind)
        for name, kind in get_args(rest.annotation)[0].__annotations__.items()
    }
    function.__signature__ = signature.replace(parameters=[*named, *keys.values()])  # type: ignore[attr-defined]
    return function


class _Shape(TypedDict, total=False):
    user_antennas: int | None
    subbands: int | str | None


class _Text(TypedDict, total=False):
    encoding: str | None


class ReadingKeywords(_Shape, _Text, total=False):
    axes: str | Sequence[str] | None
    layout: str | None
    variable: str | None
    conjugate: bool
    missing_links: bool
    gains: str | None
    gains_db: bool
    antennas: ArrayLike | None
    subcarriers: int | None


class SeededReadingKeywords(ReadingKeywords, total=False):
    seed: int
    name: str


class BandKeywords(TypedDict, total=False):
    subbands: int | str | None
    fading: str | None
    delay_spread: Quantity | None
    streams: int | None
    max_spectral_efficiency: Quantity | None
    carrier: str | None
    link: str | None
    mantissa_widths: str | Sequence[int] | None


class _Air(BandKeywords, total=False):
    bandwidth: Quantity | None
    noise: Quantities | None
    power_limit: str | None
    snr_gap: Quantity | None
    quantizer: str | None
    quantizer_gap: Quantity | None


class _Radio(_Shape, _Air, total=False):
    tiers: Mapping[str, Mapping[str, Quantity]] | None
    frequency: Quantity | None


class HexagonalKeywords(_Radio, total=False):
    preset: str | None
    cells: int | None
    cell_distance: Quantity | None
    wrap_around: bool | None
    users_per_cell: int | None
    picos_per_cell: int | None
    pico_distance: Quantity | None
    pico_angle: float | None


class _Neighbourhood(TypedDict, total=False):
    near: str | Sequence[float] | None
    radius: Quantity | None
    merge_sites: bool | None


class SiteKeywords(_Radio, _Neighbourhood, _Text, total=False):
    users: str | os.PathLike[str] | int | None
    user_radius: Quantity | None
    outside_load: float | str | None


class ChannelKeywords(ReadingKeywords, _Air, total=False):
    power: Quantities | None
    weights: Quantities | None


class NetworkKeywords(HexagonalKeywords, SiteKeywords, ChannelKeywords, total=False):
    """Those of every kind of network."""


class InspectKeywords(SeededReadingKeywords, _Neighbourhood, total=False):
    """Those of channels, and those of a list of places."""


class SlotKeywords(NetworkKeywords, total=False):
    slot: int
    fronthaul: Quantities | Mapping[str, Quantity] | None


class ProblemKeywords(TypedDict, total=False):
    channel: ArrayLike
    antennas: ArrayLike | None
    power_w: ArrayLike
    power_limit: str
    noise_w: ArrayLike
    bandwidth_hz: float | None
    fronthaul_bps: ArrayLike
    weights: ArrayLike
    snr_gap_db: float
    quantizer_gap_db: float | None
    quantizer: str | None
    mantissa_widths: ArrayLike | None
    allowed: ArrayLike | None
    unknown_gain: ArrayLike | None
    streams: int
    max_spectral_efficiency: float
    carrier: str | None
    link: str | None
