"""What a reader of a site list's report must know of its channels."""

import tomllib
from contextlib import suppress

from beamhaul import units
from beamhaul.errors import InputError
from beamhaul.network.radio import PAPER_TIERS, frequency_shift_db

_STATISTICAL = "It knows no buildings, terrain or antenna patterns."


def path_loss_note(study: str) -> list[str]:
    """From the study as TOML, which results of every release hold. The paper's own network needs none."""
    with suppress(tomllib.TOMLDecodeError, InputError, LookupError):
        network = tomllib.loads(study)["network"]
        if "frequency" in network:
            hertz = units.parse_frequency(network["frequency"])
            return [
                f"The path loss is shifted from 2 GHz to {units.format_frequency(hertz)}, by "
                f"{frequency_shift_db(hertz):+.1f} dB on every link. {_STATISTICAL}"
            ]
        usual = {tier["path_loss"] for tier in PAPER_TIERS.values()}
        if "sites" in network and all(tier["path_loss"] in usual for tier in network["tiers"].values()):
            return [f"The path loss holds for a carrier at 2 GHz; for another, give --frequency. {_STATISTICAL}"]
        if "sites" in network:
            return ["Where the study sets no path loss of its own, that of the paper holds, which is for 2 GHz."]
    return []
