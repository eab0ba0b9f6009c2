"""The settings with which a file is read."""

from collections.abc import Mapping, Sequence
from typing import Any

from beamhaul.files.gains import GAINS
from beamhaul.files.layouts import LAYOUTS
from beamhaul.files.positions import parse_near
from beamhaul.network.settings import AirSettings, SectorSettings, SizeSettings
from beamhaul.settings import kinds
from beamhaul.settings.declaring import Kind, Settings, setting
from beamhaul.settings.kinds import COUNT, SWITCH, OneOrSeveral, OptionalQuantity, Quantities, one_of, text
from beamhaul.settings.signatures import Accepts

Capacity = OneOrSeveral | Mapping[str, str | float]
Columns = str | Mapping[str, str | int] | None

WEIGHTS = kinds.several(kinds.NUMBER)


class TextSettings(Settings):
    """Text files."""

    encoding: str | None = setting(text("NAME"), "Of a text file that is not Unicode, such as cp1251.")


class ReadingSettings(TextSettings, SizeSettings):
    """A file of channels or gains."""

    axes: str | Sequence[str] | None = setting(
        Kind("NAMES"),
        "A name for each axis, from slot, subband, user, user_antenna, station, antenna, path (added up) and complex "
        "(real, imaginary). Axes of one name are merged, the last fastest. Sample, time and subcarrier are slots too.",
    )
    layout: str | None = setting(one_of(tuple(LAYOUTS)), "Another program's axes and conventions.")
    variable: str | None = setting(
        text("NAME"),
        "The array to read; re,im for a pair of real arrays; bs* stacks all that match.",
    )
    conjugate: bool = setting(SWITCH, "The values are h of y = hᴴx, not H of y = Hx.", False)
    missing_links: bool = setting(SWITCH, "Take NaN and empty cells as channels with no signal.", False)
    gains: str | None = setting(
        one_of(tuple(GAINS)),
        "The values are large-scale power gains or path losses by station and user, to draw Rayleigh fading on.",
    )
    subcarriers: int | None = setting(
        COUNT, "With the layout deepmimo, its number N of OFDM subcarriers, whose factor 1/√N is undone."
    )

    def _displaced(self, changes: Mapping[str, Any]) -> set[str]:
        displaced = super()._displaced(changes)
        if changes.get("layout") is not None:
            displaced.add("axes")
        if changes.get("axes") is not None and self.subcarriers is None:  # Else they pick one of DeepMIMO's readings.
            displaced.add("layout")
        return displaced


class NameSettings(Settings):
    """An array in memory."""

    name: str = setting(text("TEXT"), "What messages call an array in memory.", "The array")


class GivenChannelSettings(ReadingSettings, AirSettings):
    """Channels that are given."""

    weights: Quantities = setting(WEIGHTS, "Of the users, such as 1,2,0.5.", otherwise="1", field="weights")


class CapacitySettings(Settings):
    """The slot."""

    fronthaul: Capacity | None = setting(
        Kind("RATE", unit="bit/s"),
        "Of all stations or of each, such as 80Mbps, 4bit/s/Hz or inf; a command also takes it by tier, 80/40Mbps.",
        otherwise="the file's own, or unlimited",
    )


class ListSettings(TextSettings, SectorSettings):
    """A list of sites."""

    columns: Columns = setting(
        Kind("FIELD=COLUMN,..."), "Which columns hold what, such as lat=RRH_Y,lon=RRH_X.", otherwise="by their titles"
    )
    near: Accepts[str | Sequence[float] | None, tuple[float, float] | None] = setting(
        Kind("LAT,LON", lambda value, name: parse_near(value), lambda pair: "{!r},{!r}".format(*pair)),
        "The middle of the neighbourhood to take: latitude,longitude, or x,y for a list in metres.",
    )
    radius: OptionalQuantity = setting(
        kinds.DISTANCE,
        "Take only the sites and listed users within this distance of near. The other sites interfere, and a user who "
        "hears one of them best in a drop is theirs in that drop.",
    )
