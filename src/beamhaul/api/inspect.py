"""`beamhaul.inspect`: what a file holds, and the commands that would read it."""

import math
import os
import re
import shlex
import subprocess
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from beamhaul import units
from beamhaul.errors import InputError
from beamhaul.files.axes import example_axes, layout_axes, own_axes
from beamhaul.files.channels import read_channels
from beamhaul.files.choosing import best_fitting, named, numeric_arrays
from beamhaul.files.formats import arrays_in, format_of
from beamhaul.files.kinds import kind_of
from beamhaul.files.places import in_metres, read_sites
from beamhaul.files.problems import load_problem
from beamhaul.files.stored import Arrays, StoredArray
from beamhaul.files.survey import ArraySurvey, survey
from beamhaul.files.wording import counted, network_size
from beamhaul.files.writing import StrPath
from beamhaul.model.strategies import ANY_MIX

_MOST_ARRAYS, _MOST_SUGGESTED = 100, 3
# The mean SNR of a link under the power and noise of an example command.
_EXAMPLE_SNR_DB = 10
_EXAMPLE_POWER_DBM = 30


@dataclass(frozen=True)
class Inspection:
    """kind: "channels", "problem", "solution", "results", "places" or "study".

    notes: what was understood, and what is left for the user to say.
    commands: command lines that would read the file.
    """

    file: str
    format: str
    kind: str
    arrays: tuple[ArraySurvey, ...] = ()
    notes: tuple[str, ...] = ()
    commands: tuple[str, ...] = ()


def inspect(path: StrPath, **reading: Any) -> Inspection:
    """What a file holds. With keywords of `read_channels`, also what they make of it, and every slot is checked."""
    file = os.fspath(path)
    found = Inspection(file, format_of(file), kind_of(file))
    if found.kind == "study":
        return replace(found, notes=(_study_note(file),), commands=(_command("compare", file),))
    if found.kind == "places":
        notes = _places_notes(file, reading.get("encoding"))
        return replace(found, notes=notes, commands=(_command("compare", file, *_flags(reading)),))
    arrays = arrays_in(file, reading.get("encoding"))
    listed = list(({name: a for name, a in arrays.items() if not a.is_numeric} | numeric_arrays(arrays)).items())
    found = replace(
        found,
        arrays=tuple(survey(name, array) for name, array in sorted(listed, key=lambda item: item[0])[:_MOST_ARRAYS]),
    )
    if len(listed) > _MOST_ARRAYS:
        found = replace(found, notes=(f"These are the first {_MOST_ARRAYS} of {len(listed):,} arrays.",))
    if reading.keys() & {"axes", "layout"}:
        return _as_read(found, reading)
    if found.kind == "problem":
        return _as_problem(found)
    if found.kind == "channels":
        return _with_examples(found, arrays, reading)
    words = ("report", file) if found.kind == "results" else ("verify", "PROBLEM", file)
    return replace(found, commands=(_command(*words),))


def _command(*words: str) -> str:
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["beamhaul", *words])


def _flags(options: dict[str, Any]) -> list[str]:
    words = []
    for name, value in options.items():
        text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        if value is not None and value is not False:
            words += [f"--{name.replace('_', '-')}", *([] if value is True else [text])]
    return words


def _study_note(file: str) -> str:
    from beamhaul.studies.study_file import read_study

    network = read_study(file).network
    return f"{network_size(len(network.stations), network.shape)}."


def _places_notes(file: str, encoding: str | None) -> tuple[str, ...]:
    places = read_sites(file, encoding=encoding)
    width, height = map(units.format_distance, np.ptp(in_metres(places)[0], axis=0))
    notes = [
        f"{counted(len(places), 'place')} in {'degrees' if places.in_degrees else 'metres'}, over {width} from west to "
        f"east and {height} from south to north. The first is {places.names[0]!r}."
    ]
    if tiers := [f"{places.tiers.count(tier)} {tier}" for tier in dict.fromkeys(places.tiers) if tier]:
        notes.append(f"Tiers: {', '.join(tiers)}.")
    for title, values, write in (
        ("Antennas", places.antennas[places.antennas > 0], str),
        ("Power", places.power_w[~np.isnan(places.power_w)], units.format_power),
        ("Fronthaul", places.fronthaul_bps[~np.isnan(places.fronthaul_bps)], units.format_rate),
    ):
        if values.size:
            span = " to ".join(dict.fromkeys([write(values.min()), write(values.max())]))
            notes.append(f"{title}: {span}, given for {values.size}.")
    return (*notes, "If these are users, give the file to --users, beside a list of sites.")


def _as_problem(found: Inspection) -> Inspection:
    try:
        problem = load_problem(found.file)
        note = f"{network_size(problem.n_stations, problem.channel.shape)}."
    except InputError as error:
        note = f"It cannot be solved as it stands. {error}"
    commands = (_command("solve", found.file, "--strategy", ANY_MIX.name), _command("compare", found.file))
    return replace(found, notes=(*found.notes, note), commands=commands)


def _as_read(found: Inspection, reading: dict[str, Any]) -> Inspection:
    channels = read_channels(found.file, **reading)
    channels.fingerprint()
    first = channels.at(0) if channels.gain is None else np.sqrt(channels.gain)
    gain = np.mean(np.abs(first) ** 2)
    gain_db = 10 * math.log10(gain) if 0 < gain < math.inf else math.nan
    slots = "fading drawn for each slot" if channels.n_slots is None else counted(channels.n_slots, "slot")
    note = f"Read as {network_size(len(channels.antennas), channels.shape)}, {slots}."
    if not math.isnan(gain_db):
        note += f" The mean gain{' in slot 0' * (channels.gain is None)} is {gain_db:.2f} dB."
    command = _solve_command(found.file, reading, gain_db, has_noise=channels.noise_w is not None)
    return replace(
        found, notes=(*found.notes, note, "The power and noise are examples: give yours."), commands=(command,)
    )


def _with_examples(found: Inspection, arrays: Arrays, reading: dict[str, Any]) -> Inspection:
    variable = reading.get("variable")
    candidates = {variable: named(arrays, found.file, variable)} if variable else best_fitting(arrays, found.file)
    notes: list[str] = []
    commands = []
    for name, array in list(candidates.items())[:_MOST_SUGGESTED]:
        facts = survey(name, array)
        choices, note = _reading_choices(name, array, facts)
        notes.append(note)
        for choice in choices:
            options = {"variable": name if len(numeric_arrays(arrays)) > 1 else None} | choice | reading
            gain_db = facts.high if choice.get("gains_db") else facts.mean_gain_db
            commands.append(_solve_command(found.file, options, gain_db))
        if facts.not_finite:
            notes.append(f"{name} has values that are not finite. --missing-links takes NaN as a link with no signal.")
    notes.append(
        "The power and noise are examples: give yours. Without a station axis each antenna is a station, unless "
        "--antennas groups them. If the model is y = h^H x, add --conjugate. compare and verify take the same flags."
    )
    return replace(found, notes=(*found.notes, *dict.fromkeys(notes)), commands=tuple(commands))


def _reading_choices(name: str, array: StoredArray, facts: ArraySurvey) -> tuple[list[dict[str, Any]], str]:
    """The options that may read an array, and a sentence on how sure that is."""
    gains = {"gains_db": True} if facts.kind == "real" and facts.high < -1 and len(array.shape) == 2 else {}
    if own_axes(array):
        return [gains], f"The file names the axes of {name}."
    if gains:
        orders = [gains | {"axes": order} for order in ("station,user", "user,station")]
        return orders, f"{name} looks like gains in dB. Pick the order of its axes."
    layouts = {
        "sionna": len(array.shape) >= 7,
        "sionna-rt": len(array.shape) == 6,
        "deepmimo": re.search("deepmimo|user.channel", name, re.IGNORECASE),
        "quadriga": array.cell_axes == len(array.grid) == 2,
    }
    for layout, likely in layouts.items():
        if likely and layout_axes(layout, array):
            needed = {"subcarriers": 512} if layout == "deepmimo" else {}
            return [{"layout": layout} | needed], f"{name} has the shape of the {layout} layout. Check that it is one."
    choices = [{"axes": example} for example in example_axes(array)]
    if len(choices) > 1:
        return choices, f"{name} has axes of equal length, which cannot be told apart. Pick their order."
    return choices, f"The axes of {name} are not named. Those below only fit its lengths: check them."


def _solve_command(file: str, options: dict[str, Any], gain_db: float, *, has_noise: bool = False) -> str:
    noise_dbm = _EXAMPLE_POWER_DBM - _EXAMPLE_SNR_DB + (round(gain_db) if math.isfinite(gain_db) else 0)
    radio = {"power": f"{_EXAMPLE_POWER_DBM}dBm", "noise": None if has_noise else f"{noise_dbm}dBm"}
    safe_name = os.path.join(os.curdir, file) if file.startswith("-") else file
    return _command(
        "solve", safe_name, *_flags(options | radio), "--fronthaul", "4bit/s/Hz", "--strategy", ANY_MIX.name
    )
