"""In words, what a network under TR 38.901 is made of, and what was assumed or clamped."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from beamhaul import units
from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.network.propagation import Propagation
from beamhaul.network.radios import Radios
from beamhaul.network.tiers import PAPER, Tier
from beamhaul.network.tr38901.large_scale import FLOORS
from beamhaul.network.tr38901.scenarios import SCENARIOS
from beamhaul.wording import counted, listed

# No radio sends this much, so a power that adds up to it is most likely that of a whole station.
_IMPLAUSIBLE_W = 500.0


def assumptions(propagation: Propagation, noise_figure_db: float | None, *, from_list: bool) -> list[str]:
    """Nothing if all stations follow the paper's model."""
    radios, surroundings = propagation.radios, propagation.surroundings
    if surroundings is None or not radios.standard.any():
        return []
    notes = [_tier(radios, tier, stations, from_list) for tier, stations in radios.by_tier]
    height = "on any floor" if surroundings.user_height == FLOORS else f"{surroundings.user_height:g} m high"
    users = f"The carrier is at {units.format_frequency(propagation.frequency_hz)}. Users are {height}, and "
    users += f"{100 * surroundings.indoors:.3g} % of them are indoors."
    users += (
        "" if noise_figure_db is None else f" Their noise is thermal, with a noise figure of {noise_figure_db:g} dB."
    )
    for model in (model for model in _standard_models(radios) if surroundings.ghz < SCENARIOS[model].table_ghz[0]):
        users += f" {model} takes its spreads at {SCENARIOS[model].table_ghz[0]:g} GHz, as the standard says."
    return [*notes, users + " The model is statistical, and knows no real buildings or terrain." * from_list]


def out_of_range(radios: Radios, farthest_m: float) -> list[str]:
    """What lies outside the ranges of TR 38.901, or of real radios. `farthest_m`: of a user from its nearest site."""
    if not (models := _standard_models(radios)):
        return []
    found, names = [], radios.stations.names
    if clamped := np.flatnonzero(np.abs(radios.given["height"] - radios.mounts.height_m) > 0).tolist():
        first, model = clamped[0], radios.tiers[clamped[0]].channel_model
        least, most = SCENARIOS[model].heights_m
        others = f" So are the heights of {counted(len(clamped) - 1, 'other station')}." * (len(clamped) > 1)
        found.append(
            f"{model} holds for heights of {least:g} to {most:g} m above the ground, so that of {names[first]!r:.60} "
            f"is clamped from {radios.given['height'][first]:g} to {radios.mounts.height_m[first]:g} m.{others}"
        )
    added_w = radios.full_power_w * (radios.full_power_w > radios.stations.power_w) * radios.standard
    if added_w.max() > _IMPLAUSIBLE_W:
        found.append(
            f"{names[added_w.argmax()]!r:.60} sends {added_w.max():,.0f} W, since a power is that of each antenna. If "
            "it is the whole station's, give --power-limit station."
        )
    model = max(models, key=lambda name: SCENARIOS[name].distances_m[1])
    if farthest_m > (most_m := SCENARIOS[model].distances_m[1]):
        found.append(
            f"Users are up to {units.format_distance(farthest_m)} from the nearest site, and {model} holds up to "
            f"{units.format_distance(most_m)}, so its path loss is extrapolated. Check channel_model and the users."
        )
    return found


def _standard_models(radios: Radios) -> list[str]:
    return list(dict.fromkeys(tier.channel_model for tier, _ in radios.by_tier if tier.channel_model != PAPER))


def _tier(radios: Radios, tier: Tier, stations: IntArray, from_list: bool) -> str:
    name = f"The tier {radios.stations.tiers[stations[0]]:.40}"
    if tier.channel_model == PAPER:
        return f"{name} follows the paper's model, which knows no heights, directions or walls."
    mounts, given = radios.mounts.take(stations), {field: each[stations] for field, each in radios.given.items()}
    is_sector, arrays = ~np.isnan(mounts.azimuth), _commonest(str(radios.arrays[station]) for station in stations)
    counts = radios.stations.antennas[stations]
    antennas = (
        "1 antenna" if counts.max() == 1 else f"{_span(counts)} antennas ({arrays} as rows x columns x polarisations)"
    )
    kinds = [counted(int(is_sector.sum()), "sector"), counted(int((~is_sector).sum()), "all-round station")]
    peak_db = mounts.gain_db + 10 * np.log10(mounts.elements)
    words = (
        f"{name} follows {tier.channel_model} of 3GPP TR 38.901: {listed([each for each in kinds if each[0] != '0'])}, "
        f"each with {antennas} of {_span(peak_db)} dBi, and "
        f"{_span(radios.full_power_w[stations])} W in all."
    )
    if not from_list:
        tilts = _span(mounts.tilt + mounts.electrical_tilt)
        return f"{words} They are {_span(mounts.height_m)} m high, and tilted by {tilts}°."
    untilted = np.isnan(given["tilt"]) & np.isnan(given["electrical_tilt"])
    unaimed, unpowered = np.isnan(given["azimuth"]), np.isnan(given["power"])
    assumed = {
        f"a height of {_span(mounts.height_m[np.isnan(given['height'])])} m": np.isnan(given["height"]),
        f"a tilt of {_span((mounts.tilt + mounts.electrical_tilt)[untilted])}°": untilted,
        f"azimuths of {_commonest(f'{each:.0f}°' for each in mounts.azimuth[unaimed & is_sector])}": unaimed
        & is_sector,
        "no azimuth": unaimed & ~is_sector,
        "the antennas": np.isnan(given["antennas"]),
        "the power": unpowered,
    }
    parts = [what + ("" if who.all() else f" (for {who.sum():,})") for what, who in assumed.items() if who.any()]
    words += f" Assumed, since the list does not say: {'; '.join(parts)}." * bool(parts)
    return f"{words} Nearer users count as {units.format_distance(tier.min_distance)} away."


def _span(values: FloatArray | IntArray) -> str:
    return " to ".join(dict.fromkeys(f"{each:.4g}" for each in np.sort(values).round(1)[[0, -1][: len(values)]]))


def _commonest(texts: Iterable[str], most: int = 4) -> str:
    counts = Counter(texts)
    return listed([text for text, _ in counts.most_common(most)] + ["others"] * (len(counts) > most))
