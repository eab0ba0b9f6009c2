"""`beamhaul.inspect`: what a file holds, and the commands that would read it."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from beamhaul.api.advice.channels import as_read, possible_readings
from beamhaul.api.command_lines import Advice, command
from beamhaul.api.inspect_sites import advice_on_places
from beamhaul.api.settings import InspectSettings
from beamhaul.errors import InputError
from beamhaul.files.arrays import Arrays
from beamhaul.files.export import SUFFIXES
from beamhaul.files.formats import arrays_in, format_of
from beamhaul.files.kinds import kind_of
from beamhaul.files.problems import load_problem
from beamhaul.files.solutions import read_solution_file
from beamhaul.files.survey import ArraySurvey, survey
from beamhaul.files.variables import numeric_arrays
from beamhaul.model.strategies import ANY_MIX
from beamhaul.settings.declaring import takes
from beamhaul.wording import flag_of, network_size

_MOST_ARRAYS = 100
_ONLY_FOR_PLACES = ("near", "radius", "merge_sites")


@dataclass(frozen=True)
class Inspection:
    """What `inspect` finds.

    Attributes:
        file: The path, as given.
        format: The container, as told by the content.
        kind: "channels", "problem", "solution", "results", "places" or "study".
        arrays: The first hundred, by name.
        notes: What was understood, and what is left for the user to say.
        commands: Command lines that would read the file, the likeliest first.
    """

    file: str
    format: str
    kind: str
    arrays: tuple[ArraySurvey, ...] = ()
    notes: tuple[str, ...] = ()
    commands: tuple[str, ...] = ()


@takes(InspectSettings)
def inspect(settings: InspectSettings) -> Inspection:
    """What a file holds, and the commands that would read it.

    With settings of `read_channels`, the answer tells what they make of the file, and every slot is checked.
    """
    file = os.fspath(settings.path)
    reading = {key: value for key, value in settings.given.items() if key != "path" and value is not False}
    found = Inspection(file, format_of(file), kind_of(file, reading))
    if found.kind == "places":
        advice = advice_on_places(file, reading)
    elif misplaced := [key for key in _ONLY_FOR_PLACES if key in reading]:
        raise InputError(f"{flag_of(misplaced[0])} is for a list of places, and {file} is none. Leave it out.")
    elif found.kind == "study":
        advice = _on_study(file)
    else:
        found, advice = _with_arrays(found, arrays_in(file, reading.get("encoding")), reading)
    return replace(found, notes=(*found.notes, *advice.notes), commands=tuple(advice.commands))


def _with_arrays(found: Inspection, arrays: Arrays, reading: dict[str, Any]) -> tuple[Inspection, Advice]:
    listed = {name: array for name, array in arrays.items() if array.offered and not array.is_numeric}
    listed |= numeric_arrays(arrays)
    found = replace(found, arrays=tuple(survey(name, listed[name]) for name in sorted(listed)[:_MOST_ARRAYS]))
    if len(listed) > _MOST_ARRAYS:
        found = replace(found, notes=(f"These are the first {_MOST_ARRAYS} of {len(listed):,} arrays.",))
    if reading.keys() & {"axes", "layout"}:
        return found, as_read(found.file, reading)
    if found.kind == "channels":
        return found, possible_readings(found.file, arrays, reading)
    if found.kind == "results":
        return found, Advice([], [command("report", found.file)])
    return found, (_on_problem if found.kind == "problem" else _on_solution)(found.file)


def _on_study(file: str) -> Advice:
    from beamhaul.studies.description.study_file import read_study

    network = read_study(file).network
    return Advice([f"{network_size(len(network.stations), network.shape)}."], [command("compare", file)])


def _on_problem(file: str) -> Advice:
    try:
        problem = load_problem(file)
    except InputError as error:
        return Advice([f"It cannot be solved as it stands. {error}"], [])
    commands = [command("solve", file, options={"strategy": ANY_MIX.name}), command("compare", file)]
    return Advice([f"{network_size(problem.n_stations, problem.channel.shape)}."], commands)


def _on_solution(file: str) -> Advice:
    """A problem beside it, of the same name but for that word, is taken to be the one that it solves."""
    stem = Path(file).stem.replace("solution", "problem")
    for suffix in dict.fromkeys([Path(file).suffix, *SUFFIXES]):
        with suppress(InputError):
            read_solution_file(file, load_problem(problem := Path(file).with_name(stem + suffix)))
            return Advice([], [command("verify", str(problem), file)])
    return Advice(
        ["Put the file of the problem that it solves in place of PROBLEM."], [command("verify", "PROBLEM", file)]
    )
