"""HDF5, and NetCDF 4, which is HDF5 with named axes. Links to other files are never followed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from beamhaul.files.arrays import Array, Arrays, Index, StoredArray, as_numbers, in_memory, number_type, reading
from beamhaul.files.formats.hdf5_checks import bytes_of, check_dataset, opened
from beamhaul.files.formats.octave import is_octave, octave_arrays
from beamhaul.files.formats.packing import Packing
from beamhaul.files.limits import check_array_count, check_bytes
from beamhaul.files.text import existing_file
from beamhaul.files.writing import StrPath

# The library's marks. Files from before its version 4.4.1 have only those on their axes.
_NETCDF_MARKS = ("_NCProperties", "_nc3_strict")
_NETCDF_AXIS_MARK = "_Netcdf4Dimid"


def hdf5_arrays(file: Path) -> Arrays:
    """Every dataset by its path, and the file's own attributes, but for the axes of NetCDF."""
    arrays = {}
    with opened(file) as root:
        for name, value in root.attrs.items():
            if not name.startswith("_") and (isinstance(value, str | bytes | np.number) or np.shape(value) == (1,)):
                arrays[name] = in_memory(np.array(value.decode() if isinstance(value, bytes) else value).reshape(()))
        for name, dataset in _datasets(file, root):
            if not dataset.is_scale:
                dtype = np.dtype(str) if h5py.check_string_dtype(dataset.dtype) else number_type(dataset.dtype)
                read = partial(_read, file.absolute(), name, _is_netcdf(root, dataset))
                arrays[name] = StoredArray(dataset.shape, dtype, read, _axis_names(dataset))
        if is_octave(root):  # A path such as H/value still gives the dataset as HDF5 shows it.
            return {name: replace(array, offered=False) for name, array in arrays.items()} | octave_arrays(file, root)
    return arrays


def check_hdf5(path: StrPath) -> None:
    """Refuse a file that is damaged, or too large to load whole."""
    file = existing_file(path)
    with reading(file), opened(file) as root:
        total = sum(bytes_of(dataset) for _, dataset in _datasets(file, root))
    check_bytes(str(file), total, remedy="Check that it is the right file.")


def _datasets(file: Path, root: h5py.File) -> Iterator[tuple[str, h5py.Dataset]]:
    names: list[str] = []
    root.visit(names.append)
    check_array_count(file, len(names))
    for name in names:
        if isinstance(item := root[name], h5py.Dataset) and item.shape is not None:
            check_dataset(file, name, item)
            yield name, item


def _axis_names(dataset: h5py.Dataset) -> tuple[str, ...]:
    names = tuple(axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "") for axis in dataset.dims)
    return names if all(names) else ()


def _is_netcdf(root: h5py.File, dataset: h5py.Dataset) -> bool:
    on_axes = (_NETCDF_AXIS_MARK in axis[0].attrs for axis in dataset.dims if len(axis))
    return any(mark in root.attrs for mark in _NETCDF_MARKS) or any(on_axes)


def _read(file: Path, name: str, netcdf: bool, index: Index) -> Array:
    with reading(file), opened(file) as root:
        dataset = root[name]
        if h5py.check_string_dtype(dataset.dtype):
            return np.array(dataset.asstr()[index], dtype=str)
        packing = Packing.of(dataset.attrs.get, dataset.dtype, netcdf=netcdf)
        return as_numbers(packing.undone(np.asarray(dataset[index])))
