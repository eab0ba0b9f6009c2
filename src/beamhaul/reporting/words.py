"""Numbers and names as people read them."""

import math
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from beamhaul.model.arrays import FloatArray
from beamhaul.model.solution import rate_unit
from beamhaul.model.strategies import ALL_STRATEGIES

MISSING = "–"


def number(value: float, digits: int = 3, *, trim: bool = False) -> str:
    """1,235 or 12.3 or 0.0120: `digits` significant digits, but every digit before the point."""
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "unlimited"
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"
    return text.rstrip("0").rstrip(".") if trim and "." in text else text


def readable_unit(bandwidth_hz: float, rates_bps: ArrayLike) -> tuple[float, str]:
    """The size and name of the unit for these rates: Gbit/s if all reach one, or some ten and none under a tenth."""
    rates, usual = np.asarray(rates_bps, np.float64), rate_unit(bandwidth_hz)
    rates = rates[np.isfinite(rates) & (rates > 0)]
    large = len(rates) and (rates.min() >= 1e9 or (rates.max() >= 1e10 and rates.min() >= 1e8))
    return (1e9, "Gbit/s") if large and usual[0] > 1 else usual


def capacity_label(label: str, factor: float) -> str:
    """A label of the results as a report shows it, with its figures times `factor`."""
    figures, space, remark = label.partition(" ")
    with suppress(ValueError):  # Whoever labels the capacities anew may write anything.
        values = (float(figure) * factor for figure in figures.split("/"))
        figures = "/".join(np.format_float_positional(each, 4, fractional=False, trim="-") for each in values)
    return without_repeats(figures.replace("inf", "∞") + space + ("+ ∞" if remark == "+ inf" else remark))


def percent(fraction: float) -> str:
    if not math.isfinite(fraction):
        return MISSING
    return f"{100 * fraction:.{1 if 0 < abs(fraction) < 0.0995 else 0}f} %"


def plus_minus(value: float, half_width: float, digits: int = 3) -> str:
    """12.3 ± 0.4, both to the same decimal place; the value alone where there is no interval."""
    text = number(value, digits)
    if not math.isfinite(half_width) or not math.isfinite(value):
        return text
    decimals = len(text.partition(".")[2])
    return f"{text} ± {number(half_width, 2) if 'e' in text else f'{half_width:,.{decimals}f}'}"


def margin(fraction: float, half_width: float, other: str) -> str:
    """Such as "12 % (± 2 %) more than compression", or "3.1 times as much as compression"."""
    if math.isinf(fraction):
        return f"where {other} gives nothing"
    if fraction >= 1:
        spread = f" (± {number(half_width, 1)})" if math.isfinite(half_width) else ""
        return f"{number(1 + fraction, 2)}{spread} times as much as {other}"
    spread = f" (± {percent(half_width)})" if math.isfinite(half_width) else ""
    return f"{percent(fraction)}{spread} more than {other}"


def capacity_text(
    capacity_bps: FloatArray,
    tier_of_station: Sequence[str],
    tiers: Sequence[str],
    scale: float,
    unit: str,
    digits: int = 3,
) -> str:
    """Such as "105/53 Mbit/s", one figure a tier; the total of the limited capacities where those of a tier differ."""
    by_tier = [np.unique(capacity_bps[np.array(tier_of_station) == tier]) for tier in tiers]
    if any(len(values) > 1 for values in by_tier):
        return f"{number(capacity_bps[np.isfinite(capacity_bps)].sum() / scale, digits)} {unit} in all"
    return without_repeats(f"{'/'.join(number(values[0] / scale, digits) for values in by_tier)} {unit}")


def without_repeats(capacity: str) -> str:
    """Three or more tiers in a row with one capacity are counted: "80/3×40 Mbit/s" for "80/40/40/40 Mbit/s".

    If that is all of them, the figure stands alone.
    """
    figures, space, rest = capacity.partition(" ")
    runs = [list(run) for _, run in groupby(figures.split("/"))]
    parts = ((f"{len(run)}×" * (len(runs) > 1) + run[0] if len(run) > 2 else "/".join(run)) for run in runs)
    return "/".join(parts) + space + rest


def shortened(name: str, letters: int) -> str:
    """A user's name as one printable line that a figure has room for."""
    line = "".join(letter if letter.isprintable() else " " for letter in name)
    return line if len(line) <= letters else line[: letters - 1].rstrip() + "…"


def wrapped(name: str, letters: int) -> str:
    """The same in up to two lines."""
    return textwrap.fill(shortened(name, 2 * letters), letters, max_lines=2, placeholder="…")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_prose(strategy: str) -> str:
    """A strategy as it stands in a sentence: a name that the user chose is quoted."""
    return strategy if strategy in ALL_STRATEGIES else f"“{shortened(strategy, 60)}”"
