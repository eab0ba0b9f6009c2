"""Problem files, and the problems that a channel file and a few settings make."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from beamhaul import units
from beamhaul.errors import InputError, warn
from beamhaul.files.arrays import Arrays
from beamhaul.files.channels import Channels, ChannelSource, read_channels
from beamhaul.files.containers import arrays_in
from beamhaul.files.export import read_fields, write_arrays
from beamhaul.files.gains import DrawnChannels
from beamhaul.files.kinds import kind_of
from beamhaul.files.limits import check_network
from beamhaul.files.migrations import current_problem, problem_fields, stored_problem
from beamhaul.files.settings import CapacitySettings, GivenChannelSettings, NameSettings, ReadingSettings
from beamhaul.files.writing import StrPath
from beamhaul.model.arrays import describe_shape
from beamhaul.model.carriers import span_hz
from beamhaul.model.problem import FIELDS, Problem
from beamhaul.network.fading import Selectivity
from beamhaul.settings.declaring import Kind, argument, takes
from beamhaul.settings.kinds import is_number, several
from beamhaul.solvers.settings import SeedSettings

ProblemSource = Problem | Channels | ChannelSource

_AXES = {
    "channel": ("user", "user_antenna", "antenna"),
    "antennas": ("station",),
    "power_w": ("station",),
    "noise_w": ("user",),
    "fronthaul_bps": ("station",),
    "weights": ("user",),
    "allowed": ("station", "user"),
    "unknown_gain": ("station", "user"),
    "mantissa_widths": ("width",),
    "trunk_stations": ("trunk", "station"),
    "trunk_bps": ("trunk",),
    "multicast": ("trunk",),
    "wire_factors": ("load",),
}
_CHANNEL_AXES = {2: ("user", "antenna"), 3: _AXES["channel"], 4: ("subband", *_AXES["channel"])}
# More than hundreds of antennas can use.
_MOST_BITS_PER_HERTZ = 1e4
_NOT_A_PROBLEM = {
    "study": "is a study. Run it with beamhaul compare",
    "solution": "holds a solution. Give the problem or the channels that it solves",
    "results": "holds the results of a study. Draw them with beamhaul report",
    "places": "is a list of sites or users. Run beamhaul compare on it, or if it holds channels, name its --axes",
}


@dataclass(frozen=True, eq=False)
class Problems:
    """What `read_problems` gives, one problem for each slot: `problems[slot]`, or a loop.

    Attributes:
        first: That of slot 0. The others differ from it only in their channel.
        channels: Of all slots.
    """

    first: Problem
    channels: Channels

    @property
    def n_slots(self) -> int | None:
        """None for a table of gains, whose fading is drawn without end."""
        return self.channels.n_slots

    @property
    def has_fronthaul(self) -> bool:
        return bool(self.first.n_trunks or np.isfinite(self.first.fronthaul_bps).any())

    def __getitem__(self, slot: int) -> Problem:
        return self.first if slot == 0 else self.first.replace(channel=self.channels.at(slot))

    def __iter__(self) -> Iterator[Problem]:
        if self.n_slots is None:
            raise InputError(f"{self.channels.name} gives slots without end. Take them by number: problems[slot].")
        return map(self.__getitem__, range(self.n_slots))

    def fingerprint(self) -> str:
        """A hash of all that determines the problems, but for the seed of drawn fading."""
        settings = [np.asarray(getattr(self.first, name)).tolist() for name in FIELDS if name != "channel"]
        return hashlib.sha256(repr((self.channels.fingerprint(), settings)).encode()).hexdigest()


class _ProblemsSettings(GivenChannelSettings, CapacitySettings, NameSettings, SeedSettings):
    """What to read."""

    source: ProblemSource = argument(
        "FILE", "A Problem or its file, Channels, or what read_channels takes.", kw_only=False
    )


@takes(_ProblemsSettings)
def read_problems(settings: _ProblemsSettings) -> Problems:
    """The problems of a problem file, a channel file or an array, with the settings of the command line.

    A setting is text with units, such as "43dBm" or "20W,1W,1W", or numbers in SI units, and overrides a problem
    file's own.
    """
    reading = {name: value for name, value in settings.given.items() if name in (*ReadingSettings.declared, "name")}
    channels, fields = _channels_and_fields(settings.source, reading, settings.seed)
    fields = settings.fields_over(fields)
    hertz, carrier = fields["bandwidth_hz"], fields.get("carrier")
    channels = _with_fading(channels, settings.fading, settings.delay_spread, span_hz(carrier, hertz))
    if settings.fronthaul is not None:
        capacity = Kind("RATE", lambda value, name: _capacity(value, hertz), unit="bit/s")
        fields["fronthaul_bps"] = several(capacity).read(settings.fronthaul, "fronthaul")
    _complete(fields, channels, antennas_given=settings.antennas is not None)
    fields.update(channel=channels.at(0), antennas=channels.antennas)
    return Problems(Problem(**fields), channels)


def load_problem(path: StrPath) -> Problem:
    """The problem in a .npz, .mat or NetCDF file whose keys are the fields of `Problem`."""
    arrays = arrays_in(path)
    if "channel" not in arrays:
        raise InputError(f"{path} has no array named channel, so it is no problem file. Try: beamhaul inspect {path}")
    fields = _problem_fields(path, arrays)
    try:
        return Problem(**fields)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def save_problem(problem: Problem, path: StrPath) -> None:
    """Write a problem as .npz, .mat or .nc, without the optional fields that it does not use.

    The file is of version 1 unless an older release would misread it.
    """
    fields, version = stored_problem(problem)
    write_arrays(path, fields, _AXES | {"channel": _CHANNEL_AXES[problem.channel.ndim]}, version)


def _with_fading(channels: Channels, fading: str | None, delay_spread_s: float | None, width_hz: float) -> Channels:
    if isinstance(channels, DrawnChannels):
        subbands = channels.fading.selectivity.subbands
        return channels.fading_by(Selectivity.of(subbands, fading, delay_spread_s, width_hz))
    if fading is not None or delay_spread_s is not None:
        raise InputError("--fading and --delay-spread go with channels that are drawn, and these are given. Omit them.")
    return channels


def _capacity(value: Any, bandwidth_hz: float) -> float:
    if is_number(value):
        return float(value)
    rate = units.parse_rate(value, bandwidth_hz)
    if bandwidth_hz == 1 and _MOST_BITS_PER_HERTZ < rate < np.inf:
        warn(
            f"fronthaul is {value!r}, which is as good as unlimited at the default bandwidth of 1 Hz. "
            "Give the bandwidth, such as --bandwidth 10MHz, or a capacity for each hertz, such as 4bit/s/Hz."
        )
    return rate


def _channels_and_fields(source: ProblemSource, reading: dict[str, Any], seed: int) -> tuple[Channels, dict[str, Any]]:
    if isinstance(source, Channels):
        if reading:
            raise InputError(f"The channels are already read. Give {', '.join(sorted(reading))} to read_channels.")
        return source, {}
    reading = reading | {"seed": seed}
    if isinstance(source, Problem):
        return _of_fields({name: getattr(source, name) for name in FIELDS}, "The problem", reading)
    if isinstance(source, str | os.PathLike):
        if (kind := kind_of(source, reading)) in _NOT_A_PROBLEM:
            raise InputError(f"{os.fspath(source)} {_NOT_A_PROBLEM[kind]}.")
        if kind == "problem" and reading.get("variable") in (None, "channel"):
            named_axes = bool(reading.get("axes") or reading.get("layout"))
            fields = _problem_fields(source, arrays_in(source), with_channel=not named_axes)
            return _of_fields(fields, source, reading)
    return read_channels(source, **reading), {}


def _of_fields(fields: dict[str, Any], source: StrPath, reading: dict[str, Any]) -> tuple[Channels, dict[str, Any]]:
    """A problem's channel takes the same way as any other, so that every option of reading applies to it."""
    options = {key: value for key, value in reading.items() if key not in ("variable", "name")}
    options.setdefault("antennas", fields.get("antennas"))
    if "channel" not in fields:
        return read_channels(source, **options, variable="channel"), fields
    if "layout" not in options:
        options.setdefault("axes", _CHANNEL_AXES[fields["channel"].ndim])
    channel = fields["channel"]  # It holds amplitudes by definition, so real ones need no warning.
    channel = channel + 0j if channel.dtype.kind in "iuf" else channel
    return read_channels(channel, **options, name=f"{os.fspath(source)}: channel"), fields


def _problem_fields(path: StrPath, arrays: Arrays, *, with_channel: bool = True) -> dict[str, Any]:
    known = problem_fields(path, arrays)
    for name in arrays.keys() - {*FIELDS, "format_version"}:
        meant = [field for field in known if field.startswith(f"{name}_")] or get_close_matches(name, known, 1, 0.75)
        if meant and meant[0] not in arrays:
            raise InputError(f"{path} has the key {name!r}, which is no field of a problem. Did you mean {meant[0]!r}?")
    channel = arrays["channel"]
    if with_channel:
        if len(channel.shape) not in _CHANNEL_AXES:
            raise InputError(
                f"{path}: channel has shape {describe_shape(channel.shape)}. Give [user, antenna], "
                "[user, user_antenna, antenna] or [subband, user, user_antenna, antenna], or name its axes with --axes."
            )
        users, antennas = channel.shape[0], channel.shape[-1]
        check_network(channel.shape if len(channel.shape) > 2 else (users, 1, antennas), f"{path}: channel")
    fields = read_fields(path, arrays, _AXES, known if with_channel else set(known) - {"channel"})
    is_cut = len(channel.shape) == 2 or (len(channel.shape) == 3 and channel.shape[-1] > 1)
    if with_channel and channel.matlab and is_cut and np.array_equal(fields.get("antennas", 0), 1):
        fields["channel"] = fields["channel"][..., None]  # MATLAB has dropped the axis of the only antenna.
    return current_problem(path, arrays, fields)


def _complete(fields: dict[str, Any], channels: Channels, *, antennas_given: bool) -> None:
    """Ask for what channels alone do not tell, and question what is likely a slip."""
    cautions = []
    if channels.noise_w is not None and np.any(
        np.ravel(fields.setdefault("noise_w", channels.noise_w)) != channels.noise_w
    ):
        cautions.append(
            f"is divided by the noise, which leaves {units.format_power(channels.noise_w)}. Leave out --noise."
        )
    examples = {"power": "--power 43dBm", "noise": "--noise -80dBm"}
    if missing := [name for name in examples if f"{name}_w" not in fields]:
        flags = " ".join(examples[name] for name in missing)
        raise InputError(f"{channels.name} does not tell the {' and '.join(missing)}. Give yours, such as: {flags}")
    stations = len(channels.antennas)
    by_default = not antennas_given and "antennas" not in fields and stations == channels.shape[-1] > 1
    if by_default and str(fields.get("power_limit")) == "station":
        cautions.append(
            f"was read as {stations} stations of one antenna, each with the whole power. "
            f"For one station, add --antennas {stations}."
        )
    for caution in cautions:
        warn(f"{channels.name} {caution}")
