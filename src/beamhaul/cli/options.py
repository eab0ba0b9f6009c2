"""The flags that turn a file into problems, which several commands share.

A command takes them all by declaring one parameter, `options: ProblemOptions`.
"""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from beamhaul.files.problems import Problems, ProblemSource


def flag(metavar: str, help_text: str) -> Any:
    return typer.Option(metavar=metavar, help=help_text, show_default=False)


def count(metavar: str, help_text: str) -> Any:
    """A flag for a whole number, which may be written as 1e4."""
    return typer.Option(metavar=metavar, help=help_text, show_default=False, parser=_whole_number)


def _whole_number(text: str) -> int:
    digits = text.strip().replace("_", "")
    is_number = re.fullmatch(r"[-+]?\d{1,40}((\.\d{1,20})?[eE]\+?\d\d?)?", digits)
    if is_number and (number := Fraction(digits)).denominator == 1:
        return int(number)
    raise typer.BadParameter(f"{text!r:.40} is not a whole number. Write it in digits, such as 1000.")


Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]
Estimation = Annotated[
    str | None, flag("DB|POWER", "Optimise on an estimate with this error, -10dB, or from pilots of this power, 23dBm.")
]
Goal = Annotated[str | None, flag("NAME", "weighted-sum-rate (default), max-min, or min-power with --required-bps.")]
Required = Annotated[
    str | None, flag("RATES", "With --goal min-power, the rate of all or each user: 2Mbps, 2Mbps,1Mbps or 0.5bit/s/Hz.")
]
Fronthaul = Annotated[
    str | None, flag("RATE", "For all or each station, or by tier: 80Mbps, 80/40Mbps, 4bit/s/Hz, inf.")
]


@dataclass(frozen=True)
class PlaceOptions:
    """Which sites of a list are taken, and how. The names are those of `SiteNetwork`."""

    near: Annotated[str | None, flag("LAT,LON", "With a site list: take the places around this point.")] = None
    radius: Annotated[str | None, flag("DISTANCE", "How far around --near, such as 500m.")] = None
    merge_sites: Annotated[
        bool, typer.Option("--merge-sites", help="Make one station of rows at one place, such as sectors.")
    ] = False


@dataclass(frozen=True)
class DrawnOptions(PlaceOptions):
    """Those, and what else applies only where channels are drawn from positions."""

    users: Annotated[str | None, flag("FILE|N", "With a site list: the users' positions, or how many.")] = None
    outside_load: Annotated[
        str | None, flag("SHARE", "Of their power, that the sites outside --radius send: 0 to 1. Default: 1.")
    ] = None
    frequency: Annotated[str | None, flag("HZ", "Of the carrier, to shift the path loss from 2GHz.")] = None
    preset: Annotated[str | None, flag("NAME", "The paper's network: single-antenna or multi-antenna.")] = None


@dataclass(frozen=True)
class ReadingOptions:
    """How a file is read. The names are those of `read_channels`."""

    axes: Annotated[
        str | None,
        flag("NAMES", "Its axes, in order, from: slot, subband, user, user_antenna, station, antenna, path, complex."),
    ] = None
    layout: Annotated[
        str | None, flag("NAME", "Another program's axes: sionna, sionna-rt, deepmimo, quadriga or cell-free-book.")
    ] = None
    variable: Annotated[str | None, flag("NAME", "The array to read; REAL,IMAG for a pair of arrays.")] = None
    conjugate: Annotated[
        bool, typer.Option("--conjugate", "--hermitian", help="The file holds h of y = h^H x, not H of y = H x.")
    ] = False
    missing_links: Annotated[
        bool, typer.Option("--missing-links", help="Take NaN and empty cells as links with no signal.")
    ] = False
    gains: Annotated[
        str | None, flag("KIND", "The file holds large-scale gains, to draw fading on: db, linear or loss-db.")
    ] = None
    gains_db: Annotated[bool, typer.Option("--gains-db", help="The same as --gains db.")] = False
    antennas: Annotated[str | None, flag("COUNTS", "Antennas, for all or each station: 4 or 4,2,2. Default: 1.")] = None
    user_antennas: Annotated[int | None, count("COUNT", "The antennas of a user; in a channel array, its rows.")] = None
    subcarriers: Annotated[int | None, count("COUNT", "With --layout deepmimo, its number of OFDM subcarriers.")] = None
    subbands: Annotated[str | None, flag("N|all", "Split the band; of a file, keep subcarriers as subbands.")] = None
    encoding: Annotated[str | None, flag("NAME", "The encoding of a text file, such as cp1251.")] = None

    def given(self) -> dict[str, Any]:
        """The flags that were typed, by their Python names."""
        return {name: value for name, value in vars(self).items() if value is not None and value is not False}


@dataclass(frozen=True)
class ProblemOptions(ReadingOptions):
    """Those, and the fields of a problem, which override a problem file's. The names are those of `read_problems`."""

    power: Annotated[str | None, flag("POWER", "Transmit power, for all or each station: 43dBm or 20W,1W,1W.")] = None
    power_limit: Annotated[str | None, flag("KIND", "What --power limits: each antenna (default) or station.")] = None
    noise: Annotated[str | None, flag("POWER", "Noise, for all or each user: 0.1W, -80dBm or -150dBm/Hz.")] = None
    bandwidth: Annotated[str | None, flag("HZ", "Such as 10MHz. Without it, rates are in bit/s/Hz.")] = None
    weights: Annotated[str | None, flag("NUMBERS", "The weight of each user: 1,2,0.5. Default: 1.")] = None
    snr_gap: Annotated[str | None, flag("DB", "The gap of modulation and coding to capacity, such as 9dB.")] = None
    quantizer: Annotated[
        str | None,
        flag("NAME", "ideal, entropy-coded, uniform, block-floating-point or block-floating-point-truncated."),
    ] = None
    quantizer_gap: Annotated[str | None, flag("DB", "In place of --quantizer, its gap, such as 4.3dB.")] = None
    mantissa_widths: Annotated[str | None, flag("BITS", "Those that block floating point may use: 9,14.")] = None
    carrier: Annotated[str | None, flag("NAME", "In place of --bandwidth: 'NR 100MHz 30kHz' or 'LTE 20MHz'.")] = None
    link: Annotated[str | None, flag("KIND", "With --carrier, what the fronthaul is: 7-2x (default) or cpri.")] = None
    streams: Annotated[int | None, count("N", "The most streams of a user. Default: 1.")] = None
    max_spectral_efficiency: Annotated[str | None, flag("BITS", "The most bit/s/Hz of a stream, such as 7.4.")] = None
    fading: Annotated[str | None, flag("NAME", "Of drawn subbands: TDL-A, TDL-B, TDL-C (default), independent.")] = None
    delay_spread: Annotated[str | None, flag("TIME", "Of that fading. Default: 300ns.")] = None

    def open(self, source: "ProblemSource", *, fronthaul: str | None = None, seed: int = 0) -> "Problems":
        """The problems in a problem file, a channel file or a `Problem`, with these flags applied."""
        from beamhaul.files.problems import read_problems

        return read_problems(source, fronthaul=fronthaul, seed=seed, **self.given())


@dataclass(frozen=True)
class SlotOptions(DrawnOptions, ProblemOptions):
    """Those, and what picks one slot. The names are those of `problem_of`."""

    fronthaul: Fronthaul = None
    slot: Annotated[int | None, count("N", "The slot to take, counting from 0. Default: 0.")] = None
    seed: Annotated[int | None, count("N", "Of everything that is drawn at random. Default: 0.")] = None


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: each parameter that is a dataclass gives way to that class's fields."""
    own = inspect.signature(command, eval_str=True).parameters
    groups = {name: item.annotation for name, item in own.items() if dataclasses.is_dataclass(item.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}  # type: ignore[arg-type]
    flat = [member for name, item in own.items() for member in (members[name].values() if name in groups else [item])]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        built = {
            name: group(**{member: arguments.pop(member) for member in members[name]})  # type: ignore[operator]
            for name, group in groups.items()
        }
        command(**arguments, **built)

    keywords = [item.replace(kind=inspect.Parameter.KEYWORD_ONLY) for item in flat]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {item.name: item.annotation for item in flat}
    return run
