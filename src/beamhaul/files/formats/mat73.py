"""MAT v7.3: HDF5 with reversed axes, complex numbers as records, and cells as arrays of references."""

from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from beamhaul.files.arrays import (
    Array,
    Arrays,
    Index,
    StoredArray,
    as_numbers,
    from_cell,
    in_memory,
    number_type,
    reading,
    under,
)
from beamhaul.files.formats.hdf5_checks import check_dataset, opened
from beamhaul.files.limits import check_array_count

# The way from the root to an array: names in groups, and places in arrays of references.
_Route = tuple[str | tuple[int, ...], ...]
# Longer text is no field of a problem, and is left unread.
MOST_LETTERS = 10_000


def mat73_arrays(file: Path) -> Arrays:
    with opened(file) as root:
        return {name.removeprefix("."): array for name, array in _Walk(file, root).arrays(root, ()).items()}


class _Walk:
    def __init__(self, file: Path, root: h5py.File) -> None:
        self._file, self._root, self._visited = file, root, 0

    def arrays(self, item: Any, route: _Route) -> Arrays:
        """The arrays in or under `item`, by what follows its name in MATLAB."""
        self._visited += 1
        check_array_count(self._file, self._visited)
        if "MATLAB_empty" in item.attrs or "MATLAB_sparse" in item.attrs or "MATLAB_object_decode" in item.attrs:
            return {}
        if isinstance(item, h5py.Group):
            return self._fields(item, route)
        check_dataset(self._file, str(route[0]), item)
        if h5py.check_ref_dtype(item.dtype):
            return self._elements(item, route)
        matlab_class = item.attrs.get("MATLAB_class")
        if matlab_class in (b"char", "char"):
            letters = item[()].T.ravel() if item.size <= MOST_LETTERS else ()
            return {"": in_memory(np.array("".join(map(chr, letters))))}
        dtype = np.dtype(bool) if matlab_class in (b"logical", "logical") else number_type(item.dtype)
        read = partial(read_reversed, self._file.absolute(), route)
        return {"": StoredArray(item.shape[::-1], dtype, read, matlab=True)}

    def _fields(self, group: h5py.Group, route: _Route) -> Arrays:
        found: Arrays = {}
        for name in group:
            if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink):
                found |= under(f".{name}", self.arrays(group[name], (*route, name)))
        return found

    def _elements(self, cell: h5py.Dataset, route: _Route) -> Arrays:
        check_array_count(self._file, self._visited + cell.size)
        references = cell[()].T
        elements = [self.arrays(self._root[link], (*route, at[::-1])) for at, link in np.ndenumerate(references)]
        return from_cell(elements, references.shape)


def read_reversed(file: Path, route: _Route, index: Index) -> Array:
    with reading(file), opened(file) as root:
        item = root
        for step in route:
            item = item[step] if isinstance(step, str) else root[item[step]]
        return as_numbers(np.asarray(item[index[::-1]])).T
