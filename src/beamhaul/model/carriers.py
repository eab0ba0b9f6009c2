"""Carriers of NR and LTE, and the share of their resource elements that carries users' data."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from beamhaul.errors import InputError
from beamhaul.units import parse_percentage

SUBCARRIERS_PER_BLOCK, SYMBOLS_PER_SLOT = 12, 14
# The upper frequency range, FR2, begins here.
FR2_HZ = 24.25e9
NO_TDD, USUAL_TDD = "none", "DDDSU 10:2:2"

# With the normal cyclic prefix, 14 symbols take as long as 15 would without one.
_SYMBOLS_PER_PERIOD = 14 / 15
# A carrier's transform is the least of these that spans this many times its width. That gives the sizes with which
# 3GPP measures the error vector: TS 36.101 and TS 38.101, annex F.5.
_FFT_SIZES, _LEAST_SPAN = (128, 256, 384, 512, 768, 1024, 1536, 2048, 3072, 4096), 1.2
# Wider spacings are for the bands above 52.6 GHz. A name must give one, if its width has any other.
_WIDEST_COMMON_KHZ = 120
# Of pilots and control in the downlink, in each range: TS 38.306, section 4.1.2. LTE with one symbol of control and
# the reference signals of two ports has the first too.
_OVERHEADS = {1: 0.14, 2: 0.18}
# The symbols of the special slot that go with the two common patterns: downlink, guard and uplink.
_SPECIAL_SLOTS = {"DDDSU": "10:2:2", "DDDSUUDDDD": "6:4:4"}

# For a standard, a frequency range and a subcarrier spacing in kHz, the resource blocks of each width in MHz:
# 3GPP TS 36.104, table 5.6-1, and TS 38.104, tables 5.3.2-1 to 5.3.2-3.
_WIDTHS = (5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100)
_BLOCKS: dict[tuple[str, int, float], dict[float, int]] = {
    ("LTE", 1, 15): {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100},
    ("NR", 1, 15): dict(zip(_WIDTHS, (25, 52, 79, 106, 133, 160, 188, 216, 242, 270), strict=False)),
    ("NR", 1, 30): dict(
        zip(_WIDTHS, (11, 24, 38, 51, 65, 78, 92, 106, 119, 133, 162, 189, 217, 245, 273), strict=True)
    ),
    ("NR", 1, 60): dict(zip(_WIDTHS[1:], (11, 18, 24, 31, 38, 44, 51, 58, 65, 79, 93, 107, 121, 135), strict=True)),
    ("NR", 2, 60): {50: 66, 100: 132, 200: 264},
    ("NR", 2, 120): {50: 32, 100: 66, 200: 132, 400: 264},
    ("NR", 2, 480): {400: 66, 800: 124, 1600: 248},
    ("NR", 2, 960): {400: 33, 800: 62, 1600: 124, 2000: 148},
}
_RANGE = re.compile(r"[\s,(]*\bFR([12])\b\)?", re.IGNORECASE | re.ASCII)
_NAME = re.compile(
    r"(?:[45]G[\s-]*)?(NR|LTE)[\s,]*(\d{1,4}(?:\.\d+)?)\s*MHz(?:[\s,/@]*(\d{1,4})\s*kHz)?", re.IGNORECASE | re.ASCII
)
_PATTERN = re.compile(r"([DSU]{1,160})(?:[\s,(]*(\d\d?)\s*:\s*(\d\d?)\s*:\s*(\d\d?)\)?)?", re.ASCII)


@dataclass(frozen=True)
class Carrier:
    standard: str
    frequency_range: int
    width_mhz: float
    spacing_khz: float

    def __str__(self) -> str:
        """The range is named only where the lower one has such a carrier too."""
        name = f"{self.standard} {self.width_mhz:g}MHz" + f" {self.spacing_khz:g}kHz" * (self.standard == "NR")
        return name + " FR2" * (self.in_range(1) != self)

    def in_range(self, frequency_range: int) -> "Carrier":
        """Its twin in that range, if it has one."""
        has_twin = self.width_mhz in _BLOCKS.get((self.standard, frequency_range, self.spacing_khz), ())
        return Carrier(self.standard, frequency_range, self.width_mhz, self.spacing_khz) if has_twin else self

    @property
    def resource_blocks(self) -> int:
        return _BLOCKS[self.standard, self.frequency_range, self.spacing_khz][self.width_mhz]

    @property
    def occupied_hz(self) -> float:
        """The width of all its subcarriers, over which noise is received."""
        return self.resource_blocks * SUBCARRIERS_PER_BLOCK * self.spacing_khz * 1e3

    @property
    def symbols_per_second(self) -> float:
        return float(round(self.spacing_khz * 1e3 * _SYMBOLS_PER_PERIOD))

    @property
    def elements_per_second(self) -> float:
        """Its resource elements, which are the model's samples."""
        return self.resource_blocks * SUBCARRIERS_PER_BLOCK * self.symbols_per_second

    @property
    def time_samples_per_second(self) -> float:
        least = _LEAST_SPAN * self.width_mhz * 1e3 / self.spacing_khz
        return next(size for size in _FFT_SIZES if size >= least) * self.spacing_khz * 1e3

    @property
    def usual_tdd(self) -> str:
        """The bands that use 15 kHz are mostly paired, and the others not."""
        return NO_TDD if self.spacing_khz == 15 else USUAL_TDD

    def air_share(self, tdd: str | float | None, overhead: float | None) -> float:
        """The share of its resource elements that carries users' data. None stands for what is usual."""
        overhead = _OVERHEADS[self.frequency_range] if overhead is None else overhead
        return downlink_share(self.usual_tdd if tdd is None else tdd) * (1 - overhead)


@cache
def carrier_named(name: str) -> Carrier:
    """A width and a spacing that both ranges have are the lower range's, unless the name has FR2."""
    text = " ".join(name.split())
    if (found := _NAME.fullmatch(_RANGE.sub("", text, 1).strip())) is None:
        raise InputError(
            f"carrier is {name!r:.60}. Give the standard, the width and for NR the subcarrier spacing, "
            "such as 'NR 100MHz 30kHz' or 'LTE 20MHz'."
        )
    standard, width, ranges = found[1].upper(), float(found[2]), list(map(int, _RANGE.findall(text))) or [1, 2]
    known = [
        Carrier(standard, frequency_range, each, spacing)
        for (kind, frequency_range, spacing), widths in _BLOCKS.items()
        for each in widths
        if kind == standard and frequency_range in ranges
    ]
    if not known:
        raise InputError(f"carrier is {name!r:.60}, but only NR has the range FR2. Leave that out.")
    if not (alike := [each for each in known if each.width_mhz == width]):
        listed = ", ".join(f"{each:g}" for each in sorted({each.width_mhz for each in known}))
        kind = standard + f" in FR{ranges[0]}" * (len(ranges) == 1)
        raise InputError(f"carrier is {name!r:.60}, but {kind} has no such width. Choose from: {listed} MHz.")
    common = [each for each in alike if each.spacing_khz <= _WIDEST_COMMON_KHZ] or alike
    meant = [each for each in alike if each.spacing_khz == float(found[3])] if found[3] else common
    if len({each.spacing_khz for each in meant}) != 1:
        fault = "has no such subcarrier spacing" if found[3] else "needs its subcarrier spacing"
        choices = " or ".join(f"'{each}'" for each in alike)
        raise InputError(f"carrier is {name!r:.60}, but that width {fault}. Write {choices}.")
    return meant[0]


def span_hz(carrier: str | None, bandwidth_hz: float) -> float:
    """The width of the band, over which noise is received and the channel fades."""
    return bandwidth_hz if carrier is None else carrier_named(carrier).occupied_hz


def checked_tdd(value: object) -> str | float:
    """As it is stored: "none", a pattern with the symbols of any special slot, or the downlink's share of the time."""
    text = " ".join(str(value).upper().split())
    if text in ("NONE", "FDD", "FALSE", "TRUE"):
        return USUAL_TDD if text == "TRUE" else NO_TDD
    if (found := _PATTERN.fullmatch(text)) is None:
        with suppress(ValueError):
            if 0 < (share := parse_percentage(text) or float(text)) <= 1:
                return share
        raise InputError(
            f"tdd is {value!s:.40}. Give the slots and the symbols of a special one, such as '{USUAL_TDD}'; the "
            f"downlink's share of the time, such as 75%; or '{NO_TDD}' for a paired band."
        )
    slots, symbols = found[1], [int(each) for each in found.groups()[1:] if each]
    if "S" in slots and not symbols and slots in _SPECIAL_SLOTS:
        return f"{slots} {_SPECIAL_SLOTS[slots]}"
    if sum(symbols) != SYMBOLS_PER_SLOT * ("S" in slots):
        raise InputError(
            f"tdd is {value!s:.40}. A slot S needs its {SYMBOLS_PER_SLOT} symbols as downlink:guard:uplink, such as "
            f"'{USUAL_TDD}', and a pattern without one takes none."
        )
    if not downlink_share(pattern := f"{slots} {':'.join(map(str, symbols))}".strip()):
        raise InputError(f"tdd is {value!s:.40}, which leaves the downlink no time. Give a pattern with a slot D.")
    return pattern


def downlink_share(tdd: str | float) -> float:
    """Of the time, for a value of `checked_tdd`."""
    if not isinstance(tdd, str) or tdd == NO_TDD:
        return 1.0 if tdd == NO_TDD else float(tdd)
    slots, _, special = tdd.partition(" ")
    return (slots.count("D") + slots.count("S") * int(special.partition(":")[0] or 0) / SYMBOLS_PER_SLOT) / len(slots)
