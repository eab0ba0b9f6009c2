"""Classic NetCDF, mapped into memory by SciPy."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from beamhaul.files.arrays import Array, Arrays, Index, StoredArray, reading
from beamhaul.files.formats.packing import Packing


def netcdf3_arrays(file: Path) -> Arrays:
    with file.open("rb") as stream, netcdf_file(stream, mmap=True) as root:
        return {name: _stored(file, name, root.variables[name]) for name in root.variables.keys() - root.dimensions}


def _stored(file: Path, name: str, variable: Any) -> StoredArray:
    return StoredArray(variable.shape, variable.data.dtype, partial(_read, file.absolute(), name), variable.dimensions)


def _read(file: Path, name: str, index: Index) -> Array:
    with reading(file), file.open("rb") as stream, netcdf_file(stream, mmap=True) as root:
        return _copied(root.variables[name], index)


def _copied(variable: Any, index: Index) -> Array:
    """A function of its own, so that no reference to the mapping is left when the file closes."""
    packing = Packing.of(lambda key: getattr(variable, key, None), variable.data.dtype, netcdf=True)
    return packing.undone(np.array(variable.data[index]))
