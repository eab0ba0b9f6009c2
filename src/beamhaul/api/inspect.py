"""`beamhaul.inspect`: what a file holds, and the commands that would read it."""

import os
import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from beamhaul.api.command_lines import Advice, command
from beamhaul.api.inspect_sites import advice_on_places, draw_coverage
from beamhaul.api.settings import InspectSettings
from beamhaul.errors import InputError
from beamhaul.files.arrays import Arrays
from beamhaul.files.axes import AXES, own_axes
from beamhaul.files.catalogues import read_catalogue
from beamhaul.files.channels import read_channels
from beamhaul.files.containers import arrays_in, format_of
from beamhaul.files.gains import GAINS
from beamhaul.files.kinds import UnsaidError, kind_of
from beamhaul.files.layouts import LAYOUTS
from beamhaul.files.problems import load_problem
from beamhaul.files.settings import ListSettings, ReadingSettings
from beamhaul.files.survey import ArraySurvey, survey
from beamhaul.files.variables import best_fitting, choice_among, named, numeric_arrays
from beamhaul.model.strategies import ANY_MIX
from beamhaul.settings.declaring import takes
from beamhaul.wording import counted, flag_of, network_size

_MOST_ARRAYS = 100
_ONLY_FOR_PLACES = ListSettings.declared.keys() - ReadingSettings.declared.keys()
_HYBRID = {"strategy": ANY_MIX.name}
# What stands in a command for something that the file does not say. No flag takes these words, so it does not run.
_BLANKS = {
    "VARIABLE": "the name of the array to read.",
    "COLUMN": "the title or the number of a column.",
    "AXES": f"a name for each axis in turn, with commas, from: {', '.join(AXES)}. For another program's array, give "
    f"--layout in place of --axes: {', '.join(LAYOUTS)}.",
    "KIND": ", ".join(f"{kind} for {what}" for kind, what in GAINS.items()) + ". Their axes are station and user.",
    "SUBCARRIERS": "the number of OFDM subcarriers in DeepMIMO's settings, even if fewer were kept.",
    "POWER": "the transmit power, in dBm or W.",
    "NOISE": "each user's noise power, in dBm or W.",
    "CAPACITY": "that of each fronthaul link, in bit/s/Hz, or in Mbps with --bandwidth.",
    "PROBLEM": "the file of the problem that it solves.",
}
_OF_CHANNELS = (
    "Without a station axis each antenna is a station, unless --antennas groups them. Where each user has several "
    "rows, add --user-antennas. If the model is y = h^H x, add --conjugate."
)


@dataclass(frozen=True)
class Inspection:
    """What `inspect` finds.

    Attributes:
        file: The path, as given.
        format: The container, as told by the content.
        kind: "channels", "problem", "solution", "results", "places" or "study"; or "table" for a catalogue, and
            for one that does not say what it holds.
        arrays: The first hundred, by name.
        notes: What was understood, and what is left for the user to say.
        commands: Command lines that read the file. A word in capitals, such as POWER, is a blank for what the file does
            not say, and the command does not run until it is filled.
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
    reading = {
        key: value
        for key, value in settings.given.items()
        if key not in ("path", "coverage") and (value is not False or settings.declared[key].default)
    }
    try:
        found = Inspection(file, format_of(file), kind_of(file, reading))
    except UnsaidError as question:
        if settings.coverage:
            raise
        return _on_table(file, question, reading)
    if settings.coverage and found.kind not in ("places", "study"):
        raise InputError(f"--coverage is for a site list or a study, and {file} is neither. Leave it out.")
    if found.kind == "places":
        advice = advice_on_places(file, reading, settings.coverage)
    elif misplaced := sorted(reading.keys() & _ONLY_FOR_PLACES):
        raise InputError(f"{flag_of(misplaced[0])} is for a list of places, and {file} is none. Leave it out.")
    elif found.kind == "study":
        advice = _on_study(file, settings.coverage)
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
        return found, _as_read(found.file, reading)
    if found.kind == "channels":
        return found, _on_channels(found.file, arrays, reading)
    if found.kind == "problem":
        return found, _on_problem(found.file, arrays)
    if found.kind == "solution":
        return found, _with_blanks([], [command("verify", "PROBLEM", found.file)], ["PROBLEM"])
    return found, Advice([], [command("report", found.file)])


def _on_table(file: str, question: UnsaidError, reading: dict[str, Any]) -> Inspection:
    """A catalogue; or else places or channels, and both where its cells allow both."""
    with suppress(InputError):
        sizes = counted(len(read_catalogue(file, 1.0, reading.get("encoding")).sizes), "size")
        plan = command("plan", options=reading | {"catalogue": file})
        return Inspection(file, format_of(file), "table", notes=(f"It is a catalogue of {sizes}.",), commands=(plan,))
    columns = command("inspect", file, options=reading | {"columns": "lat=COLUMN,lon=COLUMN"})
    places, channels, arrays = _with_blanks([str(question)], [columns], ["COLUMN"]), Advice([], []), Arrays()
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        if question.may_be_matrix:
            arrays = arrays_in(file, reading.get("encoding"))
            channels = _on_channels(file, arrays, {key: reading[key] for key in reading.keys() - _ONLY_FOR_PLACES})
    surveys = tuple(survey(name, array) for name, array in numeric_arrays(arrays).items())
    notes, commands = (*places.notes, *channels.notes), (*places.commands, *channels.commands)
    return Inspection(file, format_of(file), "table", surveys, notes, commands)


def _on_study(file: str, picture: Path | None) -> Advice:
    from beamhaul.studies.description.study_file import read_study

    network = read_study(file).network
    notes = [f"{network_size(len(network.stations), network.shape)}.", *network.assumptions]
    return Advice(notes + draw_coverage(network, picture, file), [command("compare", file)])


def _on_problem(file: str, arrays: Arrays) -> Advice:
    if blanks := {name: name.upper() for name in ("power", "noise") if f"{name}_w" not in arrays}:
        notes = []
    else:
        try:
            problem = load_problem(file)
        except InputError as error:
            return Advice([f"It cannot be solved as it stands. {error}"], [])
        notes = [f"{network_size(problem.n_stations, problem.channel.shape)}."]
    commands = [command("solve", file, options=blanks | _HYBRID), command("compare", file, options=blanks)]
    return _with_blanks(notes, commands, blanks.values())


def _as_read(file: str, reading: dict[str, Any]) -> Advice:
    """What the user's own flags make of the file. Every slot is checked."""
    channels = read_channels(file, **reading)
    channels.fingerprint()
    slots = "fading drawn for each slot" if channels.n_slots is None else counted(channels.n_slots, "slot")
    note = f"Read as {network_size(len(channels.antennas), channels.shape)}, {slots}."
    with np.errstate(over="ignore"):
        gain = np.mean(np.abs(channels.at(0)) ** 2 if channels.gain is None else channels.gain)
    if 0 < gain < np.inf:
        note += f" The mean gain{' in slot 0' * (channels.gain is None)} is {10 * np.log10(gain):.2f} dB."
    return _solving(file, [note], [reading], has_noise=channels.noise_w is not None)


def _on_channels(file: str, arrays: Arrays, reading: dict[str, Any]) -> Advice:
    """What the file says of its channels. All else is left blank."""
    if variable := reading.get("variable"):
        found = {variable: named(arrays, file, variable)}
    else:
        found = best_fitting(arrays, file, lambda array: bool(own_axes(array)))
    name, array = next(iter(found.items()))
    notes, options, axes = [], dict[str, str | None](), own_axes(array)
    if len(found) > 1:
        notes.append(f"It holds {choice_among(found)}")
        options["variable"] = "VARIABLE"
    elif len(numeric_arrays(arrays)) > 1:
        options["variable"] = name
    if axes is None:
        titles = f" For gains, its titles suggest {','.join(array.likely_axes)}." * bool(array.likely_axes)
        notes.append(f"The file does not name its axes.{titles}")
        options["axes"] = "AXES"
    elif array.layout:
        notes.append(f"Its arrays are named as those of the {array.layout} layout are, which tells their axes.")
        is_scaled = array.layout == "deepmimo" and "path" not in axes
        options |= {"layout": array.layout, "subcarriers": "SUBCARRIERS" if is_scaled else None}
    # A real array may hold amplitudes or gains, and only its axes can rule out one of them.
    may_be_gains = not array.is_complex and set(axes or ()) <= {"station", "user"}
    choices = [options | {"gains": "KIND"}] * may_be_gains
    if not (may_be_gains and (axes or "gains" in reading)):
        choices.insert(0, options)
        notes += [] if array.layout else [_OF_CHANNELS]
    return _solving(file, notes, [choice | reading for choice in choices])


def _solving(file: str, notes: list[str], choices: list[dict[str, Any]], *, has_noise: bool = False) -> Advice:
    radio = {"power": "POWER", "noise": None if has_noise else "NOISE", "fronthaul": "CAPACITY"}
    commands = [command("solve", file, options=choice | radio | _HYBRID) for choice in choices]
    values = [str(value) for choice in choices for value in (choice | radio).values()]
    return _with_blanks(notes, commands, values)


def _with_blanks(notes: list[str], commands: list[str], words: Collection[str]) -> Advice:
    """With a note on each blank among the words of the commands."""
    return Advice(notes + [f"For {blank}, put {what}" for blank, what in _BLANKS.items() if blank in words], commands)
