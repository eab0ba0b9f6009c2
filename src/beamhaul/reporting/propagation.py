"""What a reader of a report must know of its channels and its carrier."""

import tomllib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from beamhaul import units
from beamhaul.errors import InputError
from beamhaul.model.csi import ChannelError
from beamhaul.network.coverage import Coverage
from beamhaul.network.fading import INDEPENDENT, USUAL_DELAY_SPREAD_S, USUAL_PROFILE
from beamhaul.network.propagation import frequency_shift_db
from beamhaul.network.tiers import PAPER, PAPER_TIERS
from beamhaul.reporting.coverage_figure import coverage_picture
from beamhaul.reporting.page import Section
from beamhaul.reporting.words import percent

# With more than this, even cancelling all other interference would gain a user under 6 dB.
_TELLING_SHARE = 0.25
_FLATTERS = "That flatters large arrays, whose users are less alike than with rays."
_STATISTICAL = "It knows no buildings, terrain or antenna patterns."


def model_notes(study: str, wire: str) -> list[str]:
    """From the study as TOML, and its wire in words. The paper's own network needs none."""
    with suppress(tomllib.TOMLDecodeError, InputError, LookupError):
        settings = tomllib.loads(study)
        network = settings["network"]
        return [*_path_loss(network), *_band(network), *[wire] * bool(wire), *_estimate(settings)]
    return []


def network_section(assumptions: Sequence[str], coverage: Coverage | None) -> list[Section]:
    """One section, or none if there is nothing to say or show."""
    pictures = [] if coverage is None else [coverage_picture(coverage)]
    return [Section("The network and its channels", assumptions, pictures)] * bool(assumptions or pictures)


def outside_words(of_interference: float, of_users: float) -> str:
    """From the shares that the sites outside the radius have."""
    words = f"Sites outside the radius send {percent(of_interference)} of a user's interference, in the mean."
    if of_interference > _TELLING_SHARE:
        words += " Cooperation cannot cancel that, so a larger --radius would show more of what it can gain."
    if of_users:
        words += f" In a drop, {percent(of_users)} of the listed users hear one of those sites best, and are left out."
    return words


def _models(network: dict[str, Any]) -> dict[str, str]:
    """By tier."""
    return {name: tier.get("channel_model", PAPER) for name, tier in network.get("tiers", {}).items()}


def _has_rays(network: dict[str, Any]) -> bool:
    return any(model != PAPER for model in _models(network).values())


def _band(network: dict[str, Any]) -> list[str]:
    notes = [f"Antennas fade independently, since the study names a fading. {_FLATTERS}"] * bool(
        _has_rays(network) and "fading" in network
    )
    if network.get("subbands", 1) == 1 or "channels" in network:
        return notes
    spread_s = units.parse_delay(network.get("delay_spread", f"{USUAL_DELAY_SPREAD_S} s"))
    profile = network.get("fading", USUAL_PROFILE)
    how = "independently" if profile == INDEPENDENT else f"by {profile} with a delay spread of {spread_s * 1e9:.4g} ns"
    how = "by the delays of their rays" if _has_rays(network) and not notes else how
    return [*notes, f"The {network['subbands']} subbands fade {how}. Each is taken to be flat, however wide it is."]


def _estimate(settings: dict[str, Any]) -> list[str]:
    if not (error := ChannelError.parse(settings.get("channel_error"))):
        return []
    how = f"with an error of {error}" if error.pilot_w is None else f"from pilots of {error}"
    return [f"The processor estimates the channel {how}. The rates are those on the true channel."]


def _path_loss(network: dict[str, Any]) -> list[str]:
    if _has_rays(network):
        return ["Channels are drawn from 3GPP TR 38.901. “The network and its channels” below says what was assumed."]
    if "frequency" in network:
        hertz = units.parse_frequency(network["frequency"])
        return [
            f"The path loss is shifted from 2 GHz to {units.format_frequency(hertz)}, by "
            f"{frequency_shift_db(hertz):+.1f} dB on every channel. {_STATISTICAL}"
        ]
    usual = {tier["path_loss"] for tier in PAPER_TIERS.values()}
    if "sites" in network and all(tier["path_loss"] in usual for tier in network["tiers"].values()):
        return [f"The path loss holds for a carrier at 2 GHz; for another, give --frequency. {_STATISTICAL}"]
    if "sites" in network:
        return ["Where the study sets no path loss of its own, that of the paper holds, which is for 2 GHz."]
    return []
