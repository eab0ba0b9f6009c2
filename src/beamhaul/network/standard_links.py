"""The sizes in which fronthaul links are sold."""

import math

from beamhaul.model.carrier_fields import CPRI, ETHERNET
from beamhaul.model.strategies import ALL_STRATEGIES, strategy_named

# The line rates of CPRI V7.0 are multiples of the first, or with 64b/66b of the second. Option 7A carries what 7 does.
_8B10B_BPS, _64B66B_BPS = 614.4e6, 506.88e6
_CPRI_RATES = [times * _8B10B_BPS for times in (1, 2, 4, 5, 8, 10, 16)] + [
    times * _64B66B_BPS for times in (20, 24, 48)
]
_SIZES = {
    ETHERNET: {f"{gbps}GbE": gbps * 1e9 for gbps in (1, 10, 25, 50, 100, 200, 400)},
    CPRI: {f"CPRI option {option}": rate for option, rate in enumerate(_CPRI_RATES, 1)},
}


def standard_link(strategy: str, link: str | None, capacity_bps: float) -> str:
    """The least that has this capacity, or several of the greatest; nothing without a `link` or a capacity."""
    link = (strategy in ALL_STRATEGIES and strategy_named(strategy).link) or link
    if not (link and 0 < capacity_bps < math.inf):
        return ""
    needed_bps = capacity_bps * (1 - 1e-9)
    name, rate_bps = next((size for size in _SIZES[link].items() if size[1] >= needed_bps), [*_SIZES[link].items()][-1])
    return name if rate_bps >= needed_bps else f"{math.ceil(needed_bps / rate_bps)} × {name}"
