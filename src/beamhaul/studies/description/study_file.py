"""A study as a TOML file."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from beamhaul.errors import InputError
from beamhaul.files.migrations import STUDY_VERSION, current_study
from beamhaul.files.text import read_text
from beamhaul.files.writing import StrPath
from beamhaul.network.base import Network
from beamhaul.settings.kinds import is_number
from beamhaul.studies.description.study import Study
from beamhaul.studies.fairness import FAIR, FIXED
from beamhaul.units import parse_rate

_FILE_KEYS = ("sites", "users", "channels")
# A study is five deep. The parser takes a key such as a.b.c in time and memory that grow with its length squared.
_MOST_DEPTH = 32
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\."""
_LONG_DOTTED_KEY = re.compile(rf"(?:^\[*|[{{,])(?:{_KEY_PART}){{{_MOST_DEPTH}}}", re.MULTILINE)
# What a line that is not TOML may look like, and the remedy.
_SLIPS = (
    (r"[“”‘’„]", 'Use straight quotes, ".'),
    (r'"[^"]*\\', "Write a path with forward slashes, or in single quotes."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point, and no separator of thousands."),
    (r"^[^#=]*=[\s\[]*[^\s\"'\[{#][^\"'#]*[A-Za-z/][^\"']*$", 'Put text and values with units in quotes: "43 dBm".'),
)


def read_study(path: StrPath) -> Study:
    """The study in a TOML file. The files that it names are found from its own folder."""
    file = Path(path)
    settings = _parsed(file, read_text(file))
    try:
        for table in (settings, settings.get("network")):
            if isinstance(table, dict):
                table |= {key: _beside(file, key, table[key]) for key in _FILE_KEYS if key in table}
        _check_placement(settings := current_study(settings))
        return Study(**_as_typed(settings))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def study_text(study: Study) -> str:
    """The study as TOML, with every default spelt out. It reads back the same, but for what exists only in Python."""
    given = study.capacities_bps if study.fronthaul is None else study.fronthaul
    settings = study.written() | {
        "fronthaul": [_capacity_text(capacity, study.network) for capacity in given],
        "weights": FAIR if study.fair else FIXED,
        "drops": study.n_drops,
        **({"slots": study.n_slots} if study.most_slots == study.n_slots else {}),  # A number would end its running on.
        "network": study.network.written(),
    }
    return tomli_w.dumps({"format_version": STUDY_VERSION} | settings)


def _as_typed(settings: dict[str, Any]) -> dict[str, Any]:
    """Numbers as text, so that they need their units as a flag's do: in a file, 43 could be watts or dBm."""

    def typed(value: object) -> Any:
        if isinstance(value, dict):
            return {key: typed(item) for key, item in value.items()}
        return list(map(typed, value)) if isinstance(value, list) else str(value) if is_number(value) else value

    # As text, "80" is a capacity in the unit of the tables. The number 80 might as well be in bit/s, as in Python.
    for capacity in capacities if isinstance(capacities := settings.get("fronthaul"), list) else [capacities]:
        if is_number(capacity):
            parse_rate(capacity)
    return {key: typed(value) for key, value in settings.items()}


def _capacity_text(given: object, network: Network) -> str:
    if isinstance(given, str):
        return given
    rates = network.capacity_bps(given)
    written = rates if len(set(rates)) > 1 or network.links.trunks else rates[:1]
    figures = "/".join(np.format_float_positional(rate, trim="-") for rate in written)
    return f"{figures} {'bit/s/Hz' if network.bandwidth_hz == 1 else 'bit/s'}"


def _parsed(file: Path, text: str) -> dict[str, Any]:
    too_deep = InputError(f"{file} is nested too deeply to be a study. `beamhaul init` writes an example.")
    if _LONG_DOTTED_KEY.search(text):
        raise too_deep
    try:
        depth = _depth(settings := tomllib.loads(text))
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError as error:
        if "\u00a0" in text:  # Text that is pasted from a web page has no-break spaces, which TOML does not allow.
            return _parsed(file, text.replace("\u00a0", " "))
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        remedies = (remedy for pattern, remedy in _SLIPS if re.search(pattern, line[:500]))
        remedy = next(remedies, "`beamhaul init` writes an example.")
        raise InputError(f"{file} is not valid TOML: {error}, near `{line.strip():.80}`. {remedy}") from None
    except ValueError:
        raise InputError(f"{file} holds a number of thousands of digits. Check that it is a study.") from None
    if depth > _MOST_DEPTH:
        raise too_deep
    return settings


def _depth(value: object) -> int:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return 1 + max(map(_depth, inner), default=0)


def _check_placement(settings: Mapping[str, Any]) -> None:
    """A key that is typed at the end of a file lands in its last table."""

    def check(table: Mapping[str, Any], name: str) -> None:
        for key, value in table.items():
            is_network_key = key == "weights" and value not in (FAIR, FIXED)
            if isinstance(value, Mapping):
                check(value, f"{name}.{key}")
            elif key in Study.declared and not is_network_key:
                raise InputError(f"{key} stands under [{name}]. Move it above the first line in square brackets.")

    for name in ("network", "paper"):
        if isinstance(settings.get(name), Mapping):
            check(settings[name], name)


def _beside(study_file: Path, key: str, value: object) -> object:
    if not isinstance(value, str) or (key == "users" and value.isdecimal()):
        return value
    if not value.isprintable():
        raise InputError(f"network.{key} has a backslash in double quotes. Write the path with forward slashes.")
    return study_file.parent / os.path.expanduser(value.replace("\\", "/"))
