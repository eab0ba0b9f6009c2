"""`beamhaul inspect`."""

import math
import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING

from beamhaul.cli.terminal import print_json, print_table, printable

if TYPE_CHECKING:
    from beamhaul.api.settings import InspectSettings
    from beamhaul.files.survey import ArraySurvey

_TEXT_WIDTH = 100
_HOLDS = {
    "channels": "arrays",
    "problem": "a problem",
    "solution": "a solution",
    "results": "the results of a study",
    "places": "a list of sites or users",
    "study": "a study",
    "table": "a table",
}


def inspect(settings: "InspectSettings", json: bool) -> None:
    """Show what a file holds, and the command that would read it.

    With --axes or --layout, it also shows what they make of the file.
    """
    from beamhaul.api.inspect import inspect as look_into

    found = look_into(**settings.given)
    if json:
        print_json({"format_version": 1, **asdict(found)})
        return
    print(printable(f"{found.file}: {_HOLDS[found.kind]}, as {found.format}"), end="\n\n")
    if found.arrays:
        rows = [(array.name, _shape(array), array.kind, _content(array)) for array in found.arrays]
        print_table(["array", "shape", "type", "values"], rows, left=4)
        print()
    for note in found.notes:
        print(printable(textwrap.fill(note, _TEXT_WIDTH, break_on_hyphens=False, break_long_words=False)))
    print(*[""] * bool(found.notes), *map(printable, found.commands), sep="\n")


def _shape(array: "ArraySurvey") -> str:
    names = f" ({', '.join(array.axes)})" if array.axes else ""
    return "up to " * array.uneven + (" × ".join(map(str, array.shape)) or "1") + names


def _content(array: "ArraySurvey") -> str:
    if array.value is not None:
        return array.value
    facts = []
    if not math.isnan(array.low):
        gains = f"gain {array.low:.1f} to {array.high:.1f} dB, mean {array.mean_gain_db:.1f} dB"
        facts.append(gains if array.kind == "complex" else f"{array.low:.4g} to {array.high:.4g}")
    if array.zeros and array.kind == "complex":
        facts.append(f"{array.zeros:,} zero")
    if array.not_finite:
        facts.append(f"{array.not_finite:,} NaN or infinite")
    return ", ".join(facts) + " (in its first part)" * array.partial
