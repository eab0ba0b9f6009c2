"""From whatever `compare` and `plan` are given to a study."""

from pathlib import Path
from typing import Any

from beamhaul.api.settings import CompareSettings
from beamhaul.errors import InputError
from beamhaul.files.kinds import kind_of_source
from beamhaul.network.base import Network
from beamhaul.network.hexagonal import HexagonalNetwork
from beamhaul.studies.description.settings import StudyAndNetworkSettings
from beamhaul.studies.description.study import Study
from beamhaul.studies.description.study_file import read_study

_WRONG_FILES = {
    "results": "holds results. Draw them with `beamhaul report`, or give a study.",
    "solution": "holds a solution. Check it with `beamhaul verify`, or give its problem.",
}


def study_of(settings: CompareSettings) -> Study:
    given = settings.given_for(StudyAndNetworkSettings)
    if "catalogue" in settings.given and "encoding" in given and _reads_no_file(settings.source, given):
        del given["encoding"]  # It is the catalogue's alone.
    return as_study(settings.source, **given)


def _reads_no_file(source: Any, settings: dict[str, Any]) -> bool:
    if source is None:
        return settings.keys().isdisjoint({"sites", "channels"})
    network = as_study(source).network if kind_of_source(source, settings) == "study" else source
    return isinstance(getattr(network, "network", network), HexagonalNetwork)


def as_study(source: Any = None, **settings: Any) -> Study:
    """The study of a source as `compare` takes it, with settings of a study or of its network laid over its own."""
    settings = {key: value for key, value in settings.items() if value is not None}
    kind = kind_of_source(source, settings)
    if kind in _WRONG_FILES:
        raise InputError(f"{source} {_WRONG_FILES[kind]}")
    if kind == "study":
        source = read_study(Path(source))
    if isinstance(source, Study):
        return source.replace(**settings) if settings else source
    key = "network" if isinstance(source, Network | None) else "sites" if kind == "places" else "channels"
    return Study(**{key: source} | settings)
