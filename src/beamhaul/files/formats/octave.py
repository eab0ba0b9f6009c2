"""Octave's `save -hdf5`: each variable is a group that holds its `type` and its `value`, with reversed axes."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from beamhaul.files.arrays import Arrays, StoredArray, from_cell, in_memory, number_type, under
from beamhaul.files.formats.hdf5_checks import check_dataset
from beamhaul.files.formats.mat73 import MOST_LETTERS, read_reversed
from beamhaul.files.limits import check_array_count


def is_octave(root: h5py.File) -> bool:
    return any("OCTAVE_NEW_FORMAT" in item.attrs for item in _members(root).values())


def octave_arrays(file: Path, root: h5py.File) -> Arrays:
    return {name.removeprefix("."): array for name, array in _Walk(file).fields(root).items()}


def _members(group: Any) -> dict[str, Any]:
    return {name: group[name] for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)}


class _Walk:
    def __init__(self, file: Path) -> None:
        self._file, self._visited = file, 0

    def fields(self, group: h5py.Group) -> Arrays:
        found: Arrays = {}
        for name, variable in _members(group).items():
            found |= under(f".{name}", self._arrays(variable))
        return found

    def _arrays(self, variable: Any) -> Arrays:
        """The arrays in or under a variable, by what follows its name in Octave."""
        self._visited += 1
        check_array_count(self._file, self._visited)
        members = _members(variable) if isinstance(variable, h5py.Group) else {}
        if not members.keys() >= {"type", "value"} or "OCTAVE_EMPTY_MATRIX" in variable.attrs:
            return {}
        kind, value = self._whole(members["type"]).item().decode(), members["value"]
        if kind in ("struct", "scalar struct"):  # Each field of a struct array is a cell.
            return self.fields(value)
        if kind == "cell":
            return self._elements(_members(value))
        if not isinstance(value, h5py.Dataset):  # Sparse matrices, functions and objects.
            return {}
        check_dataset(self._file, value.name, value)
        if kind.endswith("string"):
            letters = value[()].T.tobytes() if value.size <= MOST_LETTERS else b""
            return {"": in_memory(np.array(letters.decode(errors="replace")))}
        if kind.endswith("range"):
            base, _, step = value[()].item()
            check_array_count(self._file, count := int(value.attrs["OCTAVE_RANGE_NELEM"]))
            return {"": in_memory(base + step * np.arange(count)[None])}
        dtype = np.dtype(bool) if kind.startswith("bool") else number_type(value.dtype)
        read = partial(read_reversed, self._file.absolute(), (value.name,))
        return {"": StoredArray(value.shape[::-1], dtype, read, matlab=True)}

    def _elements(self, members: dict[str, Any]) -> Arrays:
        """They are named _0, _1 and so on, column by column."""
        grid = tuple(self._whole(members.pop("dims")).tolist()[::-1])
        by_number = {int(name.lstrip("_")): element for name, element in members.items()}
        check_array_count(self._file, math.prod(grid))
        order = np.arange(math.prod(grid)).reshape(grid, order="F").ravel()
        return from_cell([self._arrays(by_number[number]) for number in order.tolist()], grid)

    def _whole(self, dataset: h5py.Dataset) -> np.ndarray:
        check_dataset(self._file, dataset.name, dataset)
        return np.asarray(dataset[()])
