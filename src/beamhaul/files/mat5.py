"""MAT v5, which MATLAB writes by default and with -v6 or -v7. SciPy loads it whole, once its sizes are checked."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatlabFunction, MatlabOpaque
from scipy.sparse import issparse

from beamhaul.files.arrays import Array, Arrays, Index, LoadedOnce, StoredArray, from_cell, in_memory, reading, under
from beamhaul.files.formats.mat5_sizes import checked_mat5

# The way from the file's variables to an array: names of fields, and places in cells and struct arrays.
_Route = tuple[str | tuple[int, ...], ...]
_Variables = LoadedOnce[dict[str, Any]]


def mat5_arrays(file: Path) -> Arrays:
    variables = LoadedOnce(partial(_load, file.absolute(), str(file)))
    found: Arrays = {}
    for name, value in variables().items():
        if not name.startswith("__"):
            found |= under(name, _arrays(variables, value, (name,)))
    return found


def _load(file: Path, name: str) -> dict[str, Any]:
    with reading(name), file.open("rb") as stream:
        checked = checked_mat5(stream, name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of variables that are no arrays, which are passed over anyway.
            return dict(loadmat(checked))


def _arrays(variables: _Variables, value: Any, route: _Route) -> Arrays:
    """The arrays in or under `value`, by what follows its name in MATLAB."""
    if issparse(value):
        value.tocsc().check_format()  # Indices out of range would crash the reading.
        return {"": StoredArray(value.shape, value.dtype, partial(_read, variables, route), matlab=True)}
    if not isinstance(value, np.ndarray) or isinstance(value, MatlabOpaque | MatlabFunction) or value.size == 0:
        return {}
    if value.dtype.names is not None:
        elements = [_fields(variables, value[at], (*route, at)) for at in np.ndindex(value.shape)]
        return elements[0] if value.size == 1 else from_cell(elements, value.shape)
    if value.dtype.hasobject:
        return from_cell([_arrays(variables, value[at], (*route, at)) for at in np.ndindex(value.shape)], value.shape)
    if value.dtype.kind == "U":
        return {"": in_memory(value.reshape(()) if value.size == 1 else value)}
    return {"": StoredArray(value.shape, value.dtype, partial(_read, variables, route), matlab=True)}


def _fields(variables: _Variables, record: Any, route: _Route) -> Arrays:
    found: Arrays = {}
    for name in record.dtype.names:
        found |= under(f".{name}", _arrays(variables, record[name], (*route, name)))
    return found


def _read(variables: _Variables, route: _Route, index: Index) -> Array:
    value: Any = variables()
    for step in route:
        value = value[step]
    return np.asarray(value.tocsr()[index].toarray() if issparse(value) else value[index])
