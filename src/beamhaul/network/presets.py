"""The hexagonal networks that have a name."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from beamhaul.network.tiers import PAPER

USUAL_FREQUENCY, USUAL_NOISE_FIGURE = "3.5 GHz", "9 dB"


class Preset(NamedTuple):
    """What it changes: the macros' model, the network's settings, and those of its tiers."""

    model: str
    network: Mapping[str, Any]
    tiers: Mapping[str, Mapping[str, Any]]


_SECTORS = {"macro": {"antennas": 32, "sectors": 3, "power": None}}
_MASSIVE = {
    **{"users_per_cell": 15, "picos_per_cell": 0, "frequency": USUAL_FREQUENCY, "bandwidth": "100 MHz"},
    **{"power_limit": "station", "noise_figure": USUAL_NOISE_FIGURE, "snr_gap": "3 dB", "quantizer_gap": "7.8 dB"},
    "max_spectral_efficiency": 7.4,
}
PRESETS = {
    "single-antenna": Preset(PAPER, {}, {}),
    "multi-antenna": Preset(PAPER, {"user_antennas": 2}, {"macro": {"antennas": 4}, "pico": {"antennas": 2}}),
    "uma": Preset("UMa", _MASSIVE | {"cell_distance": "500 m"}, _SECTORS),
    "umi": Preset("UMi", _MASSIVE | {"cell_distance": "200 m"}, _SECTORS),
}
