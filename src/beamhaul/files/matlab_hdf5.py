"""Workspaces that are saved as HDF5, with reversed axes: MATLAB's -v7.3 and Octave's -hdf5."""

from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from beamhaul.files import arrays
from beamhaul.files.arrays import Array, Arrays, Index, Route, StoredArray, from_cell, in_memory
from beamhaul.files.hdf5 import checked, opened
from beamhaul.files.limits import check_array_count

# Longer text is no field of a problem, and is left unread.
_MOST_LETTERS = 10_000


def is_octave(root: h5py.File) -> bool:
    return any("OCTAVE_NEW_FORMAT" in item.attrs for item in _members(root).values())


class Workspace:
    """Each method gives the arrays in or under an item, by what follows its name in MATLAB."""

    def __init__(self, file: Path, root: h5py.File) -> None:
        self._file, self._root, self._visited = file, root, 0
        self._is_octave = is_octave(root)

    def fields(self, group: h5py.Group, route: Route = ()) -> Arrays:
        members = {name: item for name, item in _members(group).items() if not name.startswith("#")}
        found = {name: self._visit(item, (*route, name)) for name, item in members.items()}
        return arrays.from_struct(found, dot="." if route else "")

    def _visit(self, item: Any, route: Route) -> Arrays:
        self._visited += 1
        depth = len(route) // 2 if self._is_octave else len(route) - 1
        check_array_count(self._file, self._visited, depth)
        return self._of_octave(item, route) if self._is_octave else self._of_matlab(item, route)

    def _of_matlab(self, item: Any, route: Route) -> Arrays:
        """A struct is a group, and a cell an array of references. An empty array holds its shape."""
        if "MATLAB_sparse" in item.attrs or "MATLAB_object_decode" in item.attrs:
            return {}
        if isinstance(item, h5py.Group):
            return self.fields(item, route)
        checked(self._file, route[0], item)
        if "MATLAB_empty" in item.attrs:
            return arrays.from_empty(tuple(item[()].ravel().tolist())) if item.size == 3 else {}
        if h5py.check_ref_dtype(item.dtype):
            check_array_count(self._file, self._visited + item.size)
            links = item[()].T
            elements = [self._visit(self._root[link], (*route, at[::-1])) for at, link in np.ndenumerate(links)]
            return from_cell(elements, links.shape)
        return self._values(item, route, np.bytes_(item.attrs.get("MATLAB_class", "")).decode())

    def _of_octave(self, item: Any, route: Route) -> Arrays:
        """A variable is a group that holds its `type` and its `value`."""
        members = _members(item) if isinstance(item, h5py.Group) else {}
        if not members.keys() >= {"type", "value"} or "OCTAVE_EMPTY_MATRIX" in item.attrs:
            return {}
        kind, value = checked(self._file, route[0], members["type"])[()].decode(), members["value"]
        if kind in ("struct", "scalar struct"):  # Each field of a struct array is a cell.
            return self.fields(value, (*route, "value"))
        if kind == "cell":  # Its elements are named _0, _1 and so on, column by column.
            elements = _members(value)
            grid = tuple(checked(self._file, route[0], elements.pop("dims"))[()].tolist()[::-1])
            names = np.reshape(sorted(elements, key=lambda name: int(name[1:])), grid, order="F").ravel().tolist()
            return from_cell([self._visit(elements[name], (*route, "value", name)) for name in names], grid)
        if not isinstance(value, h5py.Dataset):  # Sparse matrices, functions and objects.
            return {}
        checked(self._file, route[0], value)
        if kind.endswith("range"):
            base, _, step = value[()].item()
            check_array_count(self._file, count := int(value.attrs["OCTAVE_RANGE_NELEM"]))
            return {"": in_memory(base + step * np.arange(count)[None])}
        return self._values(value, (*route, "value"), kind)

    def _values(self, dataset: h5py.Dataset, route: Route, kind: str) -> Arrays:
        if kind.endswith(("char", "string")):  # MATLAB's is UTF-16, and Octave's UTF-8.
            unit, encoding = ("<u2", "utf-16le") if kind == "char" else ("u1", "utf-8")
            letters = dataset[()].T.astype(unit).tobytes() if dataset.size <= _MOST_LETTERS else b""
            return {"": in_memory(np.array(letters.decode(encoding, "replace")))}
        dtype = np.dtype(bool) if kind.startswith(("logical", "bool")) else arrays.number_type(dataset.dtype)
        return {"": StoredArray(dataset.shape[::-1], dtype, partial(_read, self._file.absolute(), route), matlab=True)}


def _members(group: h5py.Group) -> dict[str, Any]:
    return {name: group[name] for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)}


def _read(file: Path, route: Route, index: Index) -> Array:
    with arrays.reading(file), opened(file) as root:
        item = root
        for step in route:
            item = item[step] if isinstance(step, str) else root[item[step]]
        return arrays.as_numbers(np.asarray(item[index[::-1]])).T
