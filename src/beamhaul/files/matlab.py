"""MAT v5, which MATLAB writes by default and with -v6 or -v7. SciPy loads it whole, once its tags are checked."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatlabFunction, MatlabOpaque
from scipy.sparse import issparse

from beamhaul.files import arrays
from beamhaul.files.arrays import Array, Arrays, Index, LoadedOnce, Route, StoredArray
from beamhaul.files.matlab_guard import checked


def mat5_arrays(file: Path) -> Arrays:
    workspace = LoadedOnce(partial(_load, file.absolute(), str(file)))
    names = (name for name in workspace() if not name.startswith("__"))
    return arrays.from_struct({name: _arrays(workspace, workspace()[name], (name,)) for name in names}, dot="")


def _load(file: Path, name: str) -> Any:
    with arrays.reading(name), file.open("rb") as stream:
        sound = checked(stream, name)
        with warnings.catch_warnings(action="ignore"):  # Of variables that are no arrays, which are passed over anyway.
            return loadmat(sound)


def _arrays(workspace: LoadedOnce, value: Any, route: Route) -> Arrays:
    """The arrays in or under `value`, by what follows its name in MATLAB."""
    if issparse(value):
        value.tocsc().check_format()  # Indices out of range would crash the reading.
    elif not isinstance(value, np.ndarray | np.void) or isinstance(value, MatlabOpaque | MatlabFunction):
        return {}
    elif value.size == 0:
        return arrays.from_empty(value.shape)
    elif isinstance(value, np.void):
        fields = value.dtype.names or ()
        return arrays.from_struct({name: _arrays(workspace, value[name], (*route, name)) for name in fields})
    elif value.dtype.hasobject:
        elements = [_arrays(workspace, value[at], (*route, at)) for at in np.ndindex(value.shape)]
        return elements[0] if value.dtype.names and value.size == 1 else arrays.from_cell(elements, value.shape)
    elif value.dtype.kind == "U":
        return {"": arrays.in_memory(value.reshape(()) if value.size == 1 else value)}
    return {"": StoredArray(value.shape, value.dtype, partial(_read, workspace, route), matlab=True)}


def _read(workspace: LoadedOnce, route: Route, index: Index) -> Array:
    value = workspace()
    for step in route:
        value = value[step]
    return np.asarray(value.tocsc()[index].toarray() if issparse(value) else value[index])
