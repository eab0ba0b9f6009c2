"""What a file is for, from what it holds."""

import os
import warnings
from collections.abc import Collection, Mapping
from typing import Any, Literal

from beamhaul.errors import InputError
from beamhaul.files.cells import Table
from beamhaul.files.columns import ask_for_columns, find_header
from beamhaul.files.containers import MAPS, arrays_in, format_of, is_tabular
from beamhaul.files.gain_tables import is_plain_matrix, says_channels
from beamhaul.files.migrations import COMMON_WORDS
from beamhaul.files.tables import tables_in
from beamhaul.files.text import existing_file
from beamhaul.files.writing import StrPath
from beamhaul.model.problem import FIELDS

Kind = Literal["study", "problem", "solution", "results", "places", "channels"]

# A MATLAB workspace may well hold `channel` beside `antennas` or `weights`, but hardly beside one of these.
_ONLY_IN_PROBLEMS = frozenset(FIELDS) - {"channel", "antennas", "weights", "allowed", "quantizer", *COMMON_WORDS}
# With one of these, a table holds gains or channels, even if it gives positions beside them.
_ONLY_FOR_CHANNELS = ("axes", "gains", "layout", "variable")


class UnsaidError(InputError):
    """A table that does not say whether it lists places or holds gains or channels."""

    def __init__(self, table: Table) -> None:
        self.may_be_matrix = is_plain_matrix(table)
        other = " If it holds gains, give --gains KIND and --axes AXES; if channels, --axes AXES." * self.may_be_matrix
        super().__init__(f"{table.name} does not say what it holds. {ask_for_columns(table)}{other}")


def kind_of(path: StrPath, options: Mapping[str, Any] | None = None) -> Kind:
    """options: the keywords with which it is to be read."""
    file, options = existing_file(path), options or {}
    if file.suffix.lower() == ".toml":
        return "study"
    if format_of(file) in MAPS:
        return "places"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The reader that follows gives them.
        if not is_tabular(file):
            return kind_of_arrays(arrays_in(file))
        if any(options.get(key) is not None for key in _ONLY_FOR_CHANNELS):
            return "channels"
        if options.get("columns"):
            return "places"
        tables = tables_in(file, format_of(file), options.get("encoding"))
        if any(map(find_header, tables)):
            return "places"
        if any(map(says_channels, tables)):
            return "channels"
    raise UnsaidError(max(tables, key=lambda table: len(table.head)))


def kind_of_source(source: object, options: Mapping[str, Any] | None = None) -> Kind | None:
    """None for what is not a path."""
    return kind_of(source, options) if isinstance(source, str | os.PathLike) else None


def kind_of_arrays(names: Collection[str]) -> Kind:
    if "channel" in names and not _ONLY_IN_PROBLEMS.isdisjoint(names):
        return "problem"
    if "beamformers" in names:
        return "solution"
    return "results" if "rate_bps" in names else "channels"
