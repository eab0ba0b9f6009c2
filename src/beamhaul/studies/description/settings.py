"""The settings of a study, and of the networks that come from a user's files."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING
from pathlib import Path
from typing import Any

from beamhaul.errors import InputError, unknown_name
from beamhaul.files.problems import ProblemSource
from beamhaul.files.settings import WEIGHTS, Capacity, Columns, GivenChannelSettings, ListSettings
from beamhaul.files.writing import StrPath
from beamhaul.model.goals import goal_named
from beamhaul.model.strategies import ALL_STRATEGIES, USUAL_STRATEGIES
from beamhaul.network.base import Network
from beamhaul.network.settings import HexagonalSettings, RadioSettings, TrunkSettings
from beamhaul.settings import kinds
from beamhaul.settings.declaring import Kind, Settings, borrowed, setting
from beamhaul.settings.kinds import COUNT, OneOrSeveral, OptionalQuantity, one_of
from beamhaul.settings.signatures import Accepts
from beamhaul.solvers.settings import GoalSettings, SeedSettings
from beamhaul.studies.description.curve import Curve, CurveSettings, OwnStrategy
from beamhaul.studies.fairness import FAIR, FAIRNESS, FIXED, SETTLED
from beamhaul.units import question_commas

_Strategy = str | OwnStrategy | Curve | Mapping[str, Any]

_FILE = kinds.path("FILE")


def _file_or_count(value: object, name: str) -> object:
    is_path = isinstance(value, os.PathLike) or (isinstance(value, str) and not value.isdecimal())
    return (_FILE if is_path else COUNT).read(value, name)


def _listed(value: Any, name: str) -> list[Any]:
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    if not (items := list(value) if several else [value]):
        raise InputError("The list is empty. Give at least one, or leave the key out.")
    return items


def _curves(value: object, name: str) -> tuple[Curve, ...]:
    return tuple(
        item if isinstance(item, Curve) else Curve(**item) if isinstance(item, Mapping) else Curve(strategy=item)
        for item in _listed(value, name)
    )


def _written_curves(curves: Sequence[Curve]) -> list[object]:
    return [table["strategy"] if len(table) == 1 else table for table in map(Curve.written, curves)]


def _split(flags: Sequence[str]) -> list[str]:
    return [item.strip() for text in flags for item in text.split(",")]


def _capacities(flags: Sequence[str]) -> list[str]:
    """In "1,2,4Gbps" the unit serves all three."""
    for text in flags:
        question_commas(text)
    capacities = _split(flags)
    last = re.fullmatch(r"[\d./ ]*\d\s*([A-Za-z%][A-Za-z/]*)", capacities[-1])
    return [item + last[1] if last and re.fullmatch(r"[\d./ ]*\d", item) else item for item in capacities]


class SiteSettings(ListSettings, RadioSettings):
    """A list of sites."""

    sites: Accepts[StrPath, Path] = setting(
        _FILE,
        "A file of positions, and optionally each site's name, tier, antennas, power, azimuth, height, tilt, fronthaul "
        "and parent. A site "
        "without a tier is a macro; what else it lacks comes from its tier.",
        MISSING,
        flag=False,
    )
    users: Accepts[StrPath | int | None, Path | int | None] = setting(
        Kind("FILE|N", _file_or_count, lambda users: users if isinstance(users, int) else os.fspath(users)),
        "A file of the users' positions, or how many to place anew in each drop.",
        otherwise="7.5 for each site, or under TR 38.901 5 for each sector if that is more",
    )
    user_columns: Columns = setting(Kind("FIELD=COLUMN,..."), "As columns, for that file.", otherwise="by their titles")
    user_radius: OptionalQuantity = setting(
        kinds.DISTANCE,
        "Placed users lie evenly within this distance of a site.",
        otherwise="the median distance to the nearest site",
    )
    outside_load: Accepts[str | float, float] = setting(
        kinds.SHARE, "The share of their power that the sites outside the radius send.", 1
    )


class ChannelSettings(GivenChannelSettings, TrunkSettings):
    """Channels that are given."""

    channels: ProblemSource = setting(
        Kind(
            "FILE",
            write=lambda source: os.fspath(source) if isinstance(source, str | os.PathLike) else "(given in Python)",
        ),
        "A channel file or a problem file; in Python also an array or a Problem.",
        MISSING,
        flag=False,
    )


class AnyNetworkSettings(HexagonalSettings, SiteSettings, ChannelSettings):
    """Those of every kind of network. A study passes them on to its own."""

    sites: StrPath | None = borrowed(SiteSettings, "sites", default=None)  # type: ignore[assignment]
    channels: ProblemSource | None = borrowed(ChannelSettings, "channels", default=None)  # type: ignore[assignment]


_NETWORKS: dict[type[Settings], str] = {
    HexagonalSettings: "a hexagonal network",
    SiteSettings: "a site list",
    ChannelSettings: "given channels",
}


def check_applicable(kind: type[Settings], names: Iterable[str]) -> None:
    """Refuse a setting that this kind of network does not have, and say which has it."""
    own = next(words for group, words in _NETWORKS.items() if issubclass(kind, group))
    for name in (name for name in names if name not in kind.declared):
        if takers := [words for group, words in _NETWORKS.items() if name in group.declared]:
            raise InputError(f"{name} is a setting of {' or '.join(takers)}, not of {own}. Leave it out.")
        raise unknown_name("setting", name, AnyNetworkSettings.declared)


class FairnessSettings(SeedSettings):
    """A study."""

    fairness: str = setting(
        one_of(FAIRNESS),
        "Proportional fairness is settled, which gives the long run, or from-cold, the mean from a cold start. Naming "
        "either makes the weights fair, unless they are fixed.",
        SETTLED,
    )
    drops: int | None = setting(
        COUNT, "How often users and shadowing are drawn.", otherwise="3, and 1 where neither is drawn"
    )
    slots: int | None = setting(
        COUNT, "Of each drop, with fresh fading.", otherwise="until the weights have settled, or all of a channel file"
    )


class StudySettings(FairnessSettings, CurveSettings, GoalSettings):
    """A study."""

    strategies: Accepts[_Strategy | Iterable[_Strategy], tuple[Curve, ...]] = setting(
        Kind("NAMES", _curves, _written_curves, choices=tuple(ALL_STRATEGIES), from_flags=_split),
        "By name. A study file and Python also take curves, and Python takes functions from a Problem to a Solution.",
        USUAL_STRATEGIES,
        otherwise=", ".join(USUAL_STRATEGIES),
    )
    fronthaul: Accepts[Capacity | Iterable[Capacity] | None, list[Any] | None] = setting(
        Kind("RATES", _listed, unit="bit/s", from_flags=_capacities),
        "The capacities to compare, such as 40Mbps,80Mbps. Each is for all stations, by tier or station as in "
        "80/40Mbps, or a percentage of the network's own. Trunks are a last tier. In a plan, the middle one gives the "
        "proportions, and with a catalogue the only one is what is installed.",
        otherwise="a sweep from scarce to ample",
    )
    weights: Accepts[OneOrSeveral | None, str | tuple[float, ...] | None] = setting(
        one_of((FAIR, FIXED), besides=WEIGHTS),
        f"The rule, {FAIR} or {FIXED}; or on given channels the users' own, such as 1,2,1.",
        otherwise=f"{FAIR}, but {FIXED} on given channels",
    )
    precision: OptionalQuantity = setting(
        kinds.PERCENTAGE,
        "Add slots, and drops if there are several, until the confidence intervals are this narrow, such as 2%.",
    )
    title: str = setting(kinds.text("TEXT"), "Of the report.", "")
    short: bool = setting(kinds.SWITCH, "The report says that its figures are rough.", False)
    network: Accepts[Network | Mapping[str, Any] | None, Network] = setting(
        Kind("TABLE"),
        "A HexagonalNetwork, SiteNetwork or ChannelNetwork, or its settings.",
        otherwise="the paper's",
        flag=False,
    )

    def _displaced(self, changes: Mapping[str, Any]) -> set[str]:
        serves_all = changes.get("goal") is not None and goal_named(changes["goal"]).serves_all
        return super()._displaced(changes) | ({"weights", "fairness"} if serves_all else set())


class StudyAndNetworkSettings(StudySettings, AnyNetworkSettings):  # type: ignore[misc]
    """All that a study can be given. Its `weights` are the study's, which take the network's too."""
