"""The keywords of a study, with their types. `Study` says what they mean."""

from collections.abc import Iterable, Mapping
from typing import Any

from beamhaul.files.problems import ProblemSource
from beamhaul.files.writing import StrPath
from beamhaul.keywords import BandKeywords, NetworkKeywords, Quantities, Quantity
from beamhaul.network.base import Network
from beamhaul.solvers.settings import PaperSettings
from beamhaul.studies.description.curve import Curve, OwnStrategy

_Strategy = str | OwnStrategy | Curve | Mapping[str, Any]
_Capacity = Quantities | Mapping[str, Quantity]


class StudyKeywords(BandKeywords, total=False):
    network: Network | Mapping[str, Any] | None
    strategies: _Strategy | Iterable[_Strategy] | None
    fronthaul: _Capacity | Iterable[_Capacity] | None
    method: str | None
    start: str | None
    paper: PaperSettings | Mapping[str, Any] | None
    goal: str | None
    required_bps: Quantities | None
    known_stations: int | str | None
    channel_error: Quantity | None
    weights: Quantities | None
    fairness: str | None
    drops: int | None
    slots: int | None
    precision: Quantity | None
    seed: int | None
    title: str | None
    short: bool | None


class CompareKeywords(StudyKeywords, NetworkKeywords, total=False):
    """Those of a study, and those of its network."""

    sites: StrPath | None
    channels: ProblemSource | None
