"""Carriers of NR and LTE, and what the fronthaul links that feed them put on the wire."""

import re
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from beamhaul.errors import InputError, unknown_name
from beamhaul.model.quantizers import BLOCK_FLOATING_POINT

_SUBCARRIERS_PER_BLOCK = 12
# With the normal cyclic prefix, 14 symbols take as long as 15 would without one.
_SYMBOLS_PER_PERIOD = 14 / 15
# Radios take the least transform whose points the subcarriers fill no further than this.
_MOST_FILL = 0.85

# For a standard and its subcarrier spacing in kHz, the resource blocks of each width in MHz: 3GPP TS 36.104,
# table 5.6-1, and TS 38.104, tables 5.3.2-1 and 5.3.2-2. A width that both of NR's ranges have is the lower range's.
_NR_WIDTHS = (5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100, 200)
_BLOCKS: dict[tuple[str, float], dict[float, int]] = {
    ("LTE", 15): {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100},
    ("NR", 15): dict(zip(_NR_WIDTHS, (25, 52, 79, 106, 133, 160, 188, 216, 242, 270), strict=False)),
    ("NR", 30): dict(
        zip(_NR_WIDTHS, (11, 24, 38, 51, 65, 78, 92, 106, 119, 133, 162, 189, 217, 245, 273), strict=False)
    ),
    ("NR", 60): dict(
        zip(_NR_WIDTHS[1:], (11, 18, 24, 31, 38, 44, 51, 58, 65, 79, 93, 107, 121, 135, 264), strict=True)
    ),
    ("NR", 120): {50: 32, 100: 66, 200: 132, 400: 264},
}
_NAME = re.compile(
    r"(?:[45]G[\s-]*)?(NR|LTE)[\s,]*(\d{1,4}(?:\.\d+)?)\s*MHz(?:[\s,/@]*(\d{1,4})\s*kHz)?", re.IGNORECASE | re.ASCII
)


@dataclass(frozen=True)
class Carrier:
    standard: str
    width_mhz: float
    spacing_khz: float

    def __str__(self) -> str:
        return f"{self.standard} {self.width_mhz:g}MHz" + f" {self.spacing_khz:g}kHz" * (self.standard == "NR")

    @property
    def resource_blocks(self) -> int:
        return _BLOCKS[self.standard, self.spacing_khz][self.width_mhz]

    @property
    def occupied_hz(self) -> float:
        """The width of all its subcarriers, over which noise is received."""
        return self.resource_blocks * _SUBCARRIERS_PER_BLOCK * self.spacing_khz * 1e3

    @property
    def elements_per_second(self) -> float:
        """Its resource elements, which are the model's samples."""
        return float(round(self.occupied_hz * _SYMBOLS_PER_PERIOD))

    @property
    def time_samples_per_second(self) -> float:
        points = 1 << int(self.resource_blocks * _SUBCARRIERS_PER_BLOCK / _MOST_FILL).bit_length()
        return (1536 if (self.standard, self.width_mhz) == ("LTE", 15) else points) * self.spacing_khz * 1e3


@dataclass(frozen=True)
class FunctionalSplit:
    """overhead: the bits on the wire for each that is carried. quantizer: its usual one."""

    overhead: float
    sends_time_samples: bool
    quantizer: str


SPLITS = {
    # About 60 bytes of Ethernet, eCPRI and O-RAN headers go with each packet of 1,500.
    "7-2x": FunctionalSplit(1.04, False, BLOCK_FLOATING_POINT),
    # One word in 16 is for control, and the line code makes 10 bits of 8.
    "cpri": FunctionalSplit(16 / 15 * 10 / 8, True, "uniform"),
}
USUAL_SPLIT = "7-2x"


class Wire(NamedTuple):
    """The bits on the wire for each bit of users' data, and for each bit of the model's quantized samples."""

    data: float = 1.0
    sample: float = 1.0


@cache
def carrier_named(name: str) -> Carrier:
    if (found := _NAME.fullmatch(" ".join(name.split()))) is None:
        raise InputError(
            f"carrier is {name!r:.60}. Give the standard, the width and for NR the subcarrier spacing, "
            "such as 'NR 100MHz 30kHz' or 'LTE 20MHz'."
        )
    standard, width = found[1].upper(), float(found[2])
    spacings = [spacing for (each, spacing), widths in _BLOCKS.items() if each == standard and width in widths]
    if not spacings:
        widths = sorted({width for (each, _), blocks in _BLOCKS.items() if each == standard for width in blocks})
        listed = ", ".join(f"{each:g}" for each in widths)
        raise InputError(f"carrier is {name!r:.60}, but {standard} has no such width. Choose from: {listed} MHz.")
    given = [float(found[3])] if found[3] else spacings
    if len(given) > 1 or given[0] not in spacings:
        choices = " or ".join(f"'{Carrier(standard, width, spacing)}'" for spacing in spacings)
        fault = "has no such subcarrier spacing" if found[3] else "needs its subcarrier spacing"
        raise InputError(f"carrier is {name!r:.60}, but that width {fault}. Write {choices}.")
    return Carrier(standard, width, given[0])


def split_name(link: object) -> str:
    """The name in `SPLITS`, from any usual spelling."""
    name = re.sub(r"^(o-?ran\s*)?(split\s*)?7[-._]2x?$", USUAL_SPLIT, str(link).strip().lower())
    if name not in SPLITS:
        raise unknown_name("link", link, SPLITS)
    return name


def wire_of(carrier: str | None, link: str | None) -> Wire:
    if carrier is None or link is None:
        return Wire()
    kind, named = SPLITS[link], carrier_named(carrier)
    oversampling = named.time_samples_per_second / named.elements_per_second if kind.sends_time_samples else 1.0
    return Wire(kind.overhead, kind.overhead * oversampling)


def span_hz(carrier: str | None, bandwidth_hz: float) -> float:
    """The width of the band, over which noise is received and the channel fades."""
    return bandwidth_hz if carrier is None else carrier_named(carrier).occupied_hz


def check_subbands(carrier: str, link: str, subbands: int) -> None:
    if subbands > 1 and SPLITS[link].sends_time_samples:
        raise InputError(
            f"The split {link} sends time samples, so it cannot give {subbands} subbands bits of their own. "
            f"Use one subband, or the split {USUAL_SPLIT!r}."
        )
    if subbands > (blocks := carrier_named(carrier).resource_blocks):
        raise InputError(f"{carrier} has {blocks} resource blocks, so it has no {subbands} subbands. Use fewer.")
