"""From whatever `compare` and `plan` are given to a study."""

from pathlib import Path
from typing import Any

from beamhaul.api.settings import CompareSettings
from beamhaul.errors import InputError
from beamhaul.files.kinds import kind_of_source
from beamhaul.network.base import Network
from beamhaul.studies.description.settings import StudyAndNetworkSettings
from beamhaul.studies.description.study import Study
from beamhaul.studies.description.study_file import read_study

_WRONG_FILES = {
    "results": "holds results. Draw them with `beamhaul report`, or give a study.",
    "solution": "holds a solution. Check it with `beamhaul verify`, or give its problem.",
}


def study_of(settings: CompareSettings) -> Study:
    return as_study(settings.source, **settings.given_for(StudyAndNetworkSettings))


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
