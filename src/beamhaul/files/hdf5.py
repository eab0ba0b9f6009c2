"""HDF5, and NetCDF 4, which is HDF5 with named axes. Links to other files are never followed."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.arrays import Array, Arrays, Index, StoredArray, as_numbers, in_memory, number_type, reading
from beamhaul.files.limits import MAX_BYTES_IN_MEMORY, MAX_EXPANSION, check_array_count, check_bytes
from beamhaul.files.locking import NO_LOCKS
from beamhaul.files.netcdf import decoded


def hdf5_arrays(file: Path, root: h5py.File) -> Arrays:
    """Every dataset by its path, and the file's own attributes, but for the axes of NetCDF."""
    arrays = {}
    for name, value in root.attrs.items():
        if not name.startswith("_") and (isinstance(value, str | bytes | np.number) or np.shape(value) == (1,)):
            arrays[name] = in_memory(np.array(value.decode() if isinstance(value, bytes) else value).reshape(()))
    for name, dataset in _datasets(file, root):
        if not dataset.is_scale:
            dtype = np.dtype(str) if h5py.check_string_dtype(dataset.dtype) else number_type(dataset.dtype)
            axes = tuple(axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "") for axis in dataset.dims)
            arrays[name] = StoredArray(dataset.shape, dtype, partial(_read, file.absolute(), name), axes * all(axes))
    return arrays


def check_hdf5(file: Path) -> None:
    """Refuse a file that is damaged, or too large to load whole."""
    with reading(file), opened(file) as root:
        total = sum(_bytes(dataset.shape, dataset) for _, dataset in _datasets(file, root))
    check_bytes(str(file), total, remedy="Check that it is the right file.")


def opened(file: Path) -> h5py.File:
    """For reading. HDF5's lock shows a file that is still being written, but not every file system has locks."""
    try:
        return h5py.File(file, "r")
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
        return h5py.File(file, "r", locking=False)


def checked(file: Path, name: object, dataset: h5py.Dataset) -> h5py.Dataset:
    """Refuse a dataset that lies in other files, or that would be read for hours although its file is small."""
    what, most = f"{file}: {name}", max(MAX_BYTES_IN_MEMORY, MAX_EXPANSION * file.stat().st_size)
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{what} keeps its values in other files, which beamhaul does not open. Copy them into it.")
    remedy = "Check that it was written in full, or save it without compression."
    check_bytes(what, _bytes(dataset.shape, dataset), most, remedy)
    check_bytes(f"{what}: each chunk", _bytes(dataset.chunks, dataset), remedy="Save it in smaller chunks.")
    return dataset


def _bytes(shape: tuple[int, ...] | None, dataset: h5py.Dataset) -> int:
    return int(math.prod(shape or ()) * dataset.dtype.itemsize)


def _datasets(file: Path, root: h5py.File) -> Iterator[tuple[str, h5py.Dataset]]:
    names: list[str] = []
    root.visit(names.append)
    check_array_count(file, len(names))
    for name in names:
        if isinstance(item := root[name], h5py.Dataset) and item.shape is not None:
            yield name, checked(file, name, item)


def _read(file: Path, name: str, index: Index) -> Array:
    with reading(file), opened(file) as root:
        dataset = root[name]
        if h5py.check_string_dtype(dataset.dtype):
            return np.array(dataset.asstr()[index], dtype=str)
        is_netcdf = any("_Netcdf4Dimid" in axis[0].attrs for axis in dataset.dims if len(axis))
        is_netcdf |= "_NCProperties" in root.attrs or "_nc3_strict" in root.attrs
        return as_numbers(decoded(np.asarray(dataset[index]), dataset.attrs, netcdf=is_netcdf))
