"""The flags that may read a file of channels or gains. Each choice is tried before it is offered."""

import math
import os
import re
import warnings
from typing import Any

import numpy as np

from beamhaul.api.command_lines import Advice, command
from beamhaul.errors import BeamhaulWarning, InputError
from beamhaul.files.arrays import Arrays, StoredArray, are_parts, paired
from beamhaul.files.axes import example_axes, own_axes, parse_axes
from beamhaul.files.channels import Channels, read_channels
from beamhaul.files.formats import is_tabular
from beamhaul.files.gain_tables import with_complex_axis
from beamhaul.files.gains import GAINS, likely_gains
from beamhaul.files.layouts import readings, time_domain_reading
from beamhaul.files.survey import ArraySurvey, first_part, survey
from beamhaul.files.variables import best_fitting, named, numeric_arrays
from beamhaul.model.strategies import ANY_MIX
from beamhaul.wording import counted, network_size

Options = dict[str, Any]

_MOST_SUGGESTED = 3
# The mean SNR of a link under the power and noise of an example command.
_EXAMPLE_SNR_DB = 10
_EXAMPLE_POWER_DBM = 30
# DeepMIMO's default, of which it keeps one unless it is told otherwise.
_DEEPMIMO_SUBCARRIERS = 512
# Real values of either sign that reach this far are more likely decibels than amplitudes.
_LIKE_DECIBELS = 20
_EXAMPLES = "The power and noise are examples: give yours."
_OF_CHANNELS = (
    "Without a station axis each antenna is a station, unless --antennas groups them. Where each user has several "
    "rows, add --user-antennas. If the model is y = h^H x, add --conjugate."
)


def as_read(file: str, reading: Options) -> Advice:
    """What the user's own flags make of the file. Every slot is checked."""
    channels = read_channels(file, **reading)
    channels.fingerprint()
    slots = "fading drawn for each slot" if channels.n_slots is None else counted(channels.n_slots, "slot")
    note = f"Read as {network_size(len(channels.antennas), channels.shape)}, {slots}."
    if not math.isnan(gain_db := _mean_gain_db(channels)):
        note += f" The mean gain{' in slot 0' * (channels.gain is None)} is {gain_db:.2f} dB."
    return Advice([note, _EXAMPLES], [_solve_command(file, reading, channels)])


def possible_readings(file: str, arrays: Arrays, reading: Options) -> Advice:
    """The commands that fit, the likeliest first, with the flags that the user gave already."""
    notes, commands, only_gains = list[str](), list[str](), True
    for name, array in list(_candidates(file, arrays, reading.get("variable")).items())[:_MOST_SUGGESTED]:
        facts = survey(name, array)
        choices, note = _choices(file, name, array, facts, reading)
        common = {"missing_links": True} if facts.not_finite and np.isnan(first_part(array)).any() else {}
        tried = [(choice | common | reading, _tried(file, array, choice | common | reading)) for choice in choices]
        for options, channels in tried:
            if isinstance(channels, Channels):
                variable = name if len(numeric_arrays(arrays)) > 1 else None
                commands.append(_solve_command(file, {"variable": variable} | options, channels))
                only_gains &= channels.gain is not None
        if not any(isinstance(channels, Channels) for _, channels in tried):
            note = f"{name} cannot be read as it stands. {tried[0][1]}"
        notes += [note, *[f"{name} has NaN, which --missing-links takes as a link with no signal."] * bool(common)]
    notes.append(f"{_EXAMPLES} {_OF_CHANNELS + ' ' if not only_gains else ''}compare and verify take the same flags.")
    return Advice(list(dict.fromkeys(notes)), commands)


def _candidates(file: str, arrays: Arrays, variable: str | None) -> Arrays:
    """Two real arrays of one shape, and of either sign, may be the parts of one."""
    if variable:
        return {variable: named(arrays, file, variable)}
    found = best_fitting(arrays, file)
    if len(found) == 2 and are_parts(*found.values()):
        ranges = [survey(name, array) for name, array in found.items()]
        if all(facts.low < 0 < facts.high for facts in ranges):
            return {",".join(found): paired(*found.values())} | found
    return found


def _choices(
    file: str, name: str, array: StoredArray, facts: ArraySurvey, reading: Options
) -> tuple[list[Options], str]:
    """The options that may read an array, and a sentence on how sure that is."""
    own, is_told = own_axes(array), bool(reading.get("gains") or reading.get("gains_db"))
    if facts.kind == "real" and len(array.shape) == 2 and set(own or ()) <= {"station", "user"}:
        kinds = likely_gains(first_part(array)) or ["db"] * (max(-facts.low, facts.high) > _LIKE_DECIBELS)
        if kinds or is_told:
            return _as_gains(file, name, array, [] if is_told else kinds)
    if own:
        return [{}], f"The file names the axes of {name}."
    for layout, likely in {
        "deepmimo": re.search("deepmimo|user.channel", f"{os.path.basename(file)} {name}", re.IGNORECASE),
        "sionna-rt": len(array.shape) == 6 + (not array.is_complex),
        "sionna": len(array.shape) >= 7,
        "quadriga": array.cell_axes == len(array.grid) == 2 or "quadriga" in os.path.basename(file).lower(),
    }.items():
        if likely and (forms := readings(layout, array)):
            return _as_layout(name, array, layout, forms)
    examples = example_axes(array)
    if facts.kind == "real" and is_tabular(file) and len(array.shape) == 2 and array.shape[1] % 2 == 0:
        note = f"{name} is real. Its columns may be real and imaginary parts, in turn or in halves: pick the reading."
        return [{"axes": axes} for axes in ("user,antenna,complex", "user,complex,antenna", examples[0])], note
    if len(examples) > 1 and len(set(array.shape)) < len(array.shape):
        note = f"{name} has axes of equal length, which cannot be told apart. Pick their order."
    else:
        note = f"The axes of {name} are not named. Those below only fit its lengths: check them."
    return [{"axes": axes} for axes in examples], note


def _as_gains(file: str, name: str, array: StoredArray, kinds: list[str]) -> tuple[list[Options], str]:
    flags = [{"gains": kind} for kind in kinds] or [{}]
    note = f"{name} looks like {' or '.join(GAINS[kind] for kind in kinds) or 'a table of gains'}."
    orders: list[str | None] = ["station,user", "user,station"]
    if own_axes(array) or array.likely_axes:
        orders = [None if own_axes(array) else ",".join(array.likely_axes)]
    else:
        orders, note = orders[:: 1 if array.shape[0] <= array.shape[1] else -1], f"{note} Pick the order of its axes."
    if "linear" in kinds:
        note += " If it holds real amplitudes, give --axes user,antenna and no --gains."
    if is_tabular(file) and array.shape[1] <= 3 and not array.likely_axes and not own_axes(array):
        note += " If it lists sites or users, give it a header such as name,x,y or name,latitude,longitude."
    return [each | {"axes": order} for each in flags for order in orders], note


def _as_layout(name: str, array: StoredArray, layout: str, forms: list[str]) -> tuple[list[Options], str]:
    note = f"{name} has the shape of the {layout} layout. Check that it is one."
    if by_path := time_domain_reading(layout, array, forms):
        options = {"layout": layout, "axes": by_path}
        return [options], f"{name} looks like DeepMIMO's time domain, whose paths are added up."
    if len(forms) > 1:  # The forms that a program itself gives come last, so that older commands keep their meaning.
        forms, note = forms[::-1], f"{note} It can be read in several ways: pick one."
    choices: list[Options] = [{"layout": layout, "axes": form if len(forms) > 1 else None} for form in forms]
    if layout == "deepmimo":
        note += " --subcarriers is the number in its OFDM settings, which may be more than were kept."
        for choice, form in zip(choices, forms, strict=True):
            kept = dict(zip(form.split(","), array.shape, strict=False)).get("subcarrier", 1)
            choice["subcarriers"] = kept if kept > 1 else _DEEPMIMO_SUBCARRIERS
    return choices, note


def _tried(file: str, array: StoredArray, options: Options) -> Channels | InputError:
    """The channels that these options make of the array, without reading the file again."""
    options = {key: value for key, value in options.items() if key not in ("variable", "encoding")}
    if options.get("axes") and is_tabular(file):
        array, options["axes"] = with_complex_axis(array, parse_axes(options["axes"]), file)
    try:
        with warnings.catch_warnings(action="ignore", category=BeamhaulWarning):
            return read_channels(array, **options, name="It")
    except InputError as error:
        return error


def _mean_gain_db(channels: Channels) -> float:
    with np.errstate(over="ignore"):
        gain = np.mean(np.abs(channels.at(0)) ** 2 if channels.gain is None else channels.gain)
    return 10 * math.log10(gain) if 0 < gain < math.inf else math.nan


def _solve_command(file: str, options: Options, channels: Channels) -> str:
    gain_db = _mean_gain_db(channels)
    noise_dbm = _EXAMPLE_POWER_DBM - _EXAMPLE_SNR_DB + (round(gain_db) if math.isfinite(gain_db) else 0)
    radio = {"power": f"{_EXAMPLE_POWER_DBM}dBm", "noise": f"{noise_dbm}dBm" if channels.noise_w is None else None}
    return command("solve", file, options=options | radio | {"fronthaul": "4bit/s/Hz", "strategy": ANY_MIX.name})
