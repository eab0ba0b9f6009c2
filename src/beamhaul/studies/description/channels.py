"""A network that is known by its channels: a channel file, a table of gains, a problem file, or arrays."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, Unpack

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, StrictBool, model_validator

from beamhaul.files.channels import ALL_SUBBANDS
from beamhaul.files.gains import DrawnChannels
from beamhaul.files.problems import Problems, ProblemSource, read_problems
from beamhaul.keywords import ChannelKeywords
from beamhaul.model.carriers import Wire, wire_of
from beamhaul.model.problem import MAX_SUBBANDS, Problem, checked_count
from beamhaul.network.base import Network
from beamhaul.network.drop import Drop, FixedChannel, Stations
from beamhaul.network.quantities import PowerLimit, Quantizer, as_written
from beamhaul.network.spec import Count


def _source_text(source: object) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "(given in Python)"


def _subbands(value: object) -> object:
    return value if value == ALL_SUBBANDS else checked_count("subbands", value, MAX_SUBBANDS)


_Numbers = Annotated[Any, PlainSerializer(lambda value: np.asarray(value).tolist(), when_used="json-unless-none")]


def _with_unit(unit: str) -> tuple[BeforeValidator, PlainSerializer]:
    """One value or a list, left for `read_problems` to read, and written back with its unit."""

    def write(value: Any) -> object:
        if isinstance(value, str):
            return value
        return [write(item) for item in value] if np.ndim(value) else f"{float(value)!r} {unit}"

    return BeforeValidator(as_written), PlainSerializer(write, when_used="json-unless-none")


_WATTS, _HERTZ, _DECIBELS = _with_unit("W"), _with_unit("Hz"), _with_unit("dB")


class ChannelNetwork(Network):
    """The user's own channels, one array for each slot.

    It takes the keywords of `read_problems`, but for `fronthaul`, `seed` and `name`. Stations are numbered from 0.
    Where several are alike in power and antennas, each kind is a tier: "macro" and "pico" if there are two kinds, or
    else "tier 1", "tier 2" and so on, the strongest first.

    Keyword Args:
        channels: A channel file or a problem file, an array, or a `Problem`. With `gains` it holds large-scale gains,
            and Rayleigh fading is drawn on them for any number of slots and drops.
    """

    kind: ClassVar[str] = "channels"

    channels: Annotated[Any, PlainSerializer(_source_text, when_used="json")]
    axes: str | Sequence[str] | None = None
    layout: str | None = None
    variable: str | None = None
    conjugate: StrictBool = False
    missing_links: StrictBool = False
    gains: str | None = None
    gains_db: StrictBool = False
    encoding: str | None = None
    antennas: _Numbers = None
    user_antennas: Count | None = None
    subcarriers: Count | None = None
    subbands: Annotated[int | str, BeforeValidator(_subbands)] | None = None
    power: Annotated[Any, *_WATTS] = None
    power_limit: PowerLimit | None = None
    noise: Annotated[Any, *_WATTS] = None
    bandwidth: Annotated[Any, *_HERTZ] = None
    weights: _Numbers = None
    snr_gap: Annotated[Any, *_DECIBELS] = None
    quantizer: Quantizer | None = None
    quantizer_gap: Annotated[Any, *_DECIBELS] = None

    if TYPE_CHECKING:  # What may be given is wider than what the fields keep.

        def __init__(self, /, *, channels: ProblemSource, **given: Unpack[ChannelKeywords]) -> None: ...

        def replace(self, **changes: Unpack[ChannelKeywords]) -> Self: ...  # type: ignore[override]

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        _ = self._problems
        return self

    @cached_property
    def stations(self) -> Stations:
        first = self._problems.first
        own = first.fronthaul_bps if self._problems.has_fronthaul else np.full(first.n_stations, np.nan)
        return Stations(tuple(map(str, range(first.n_stations))), _tiers(first), first.antennas, first.power_w, own)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._problems.first.channel.shape

    @property
    def wire(self) -> Wire:
        return wire_of(self._problems.first.carrier, self._problems.first.link)

    @property
    def bandwidth_hz(self) -> float:
        return self._problems.first.bandwidth_hz

    @property
    def given_slots(self) -> int | None:
        return self._problems.n_slots

    def drop(self, seed: int = 0, index: int = 0) -> Drop:
        first, channels = self._problems.first, self._problems.channels
        if channels.n_slots == 1:
            return Drop(first, FixedChannel(first.channel))
        if not isinstance(channels, DrawnChannels):
            return Drop(first, channels)
        fading = replace(channels.fading, seed=seed, drop=index)
        return Drop(first.replace(channel=fading.at(0)), fading, channels.gain)

    def identity(self) -> dict[str, Any]:
        return {"problems": self._fingerprint}

    def _usual_bits(self) -> Sequence[float]:
        return (1, 2, 4, 8)

    @cached_property
    def _problems(self) -> Problems:
        options = {name: getattr(self, name) for name in self.model_fields_set - {"channels"}}
        return read_problems(self.channels, **options)

    @cached_property
    def _fingerprint(self) -> str:
        return self._problems.fingerprint()


def _tiers(problem: Problem) -> tuple[str, ...]:
    stations = list(zip(problem.power_w * problem.antennas, problem.antennas, strict=True))
    kinds = sorted(set(stations), reverse=True)
    if len(kinds) in (1, len(stations)):
        return ("station",) * len(stations)
    names = ["macro", "pico"] if len(kinds) == 2 else [f"tier {rank + 1}" for rank in range(len(kinds))]
    return tuple(names[kinds.index(station)] for station in stations)
