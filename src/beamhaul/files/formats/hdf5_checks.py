"""What all readers of HDF5 share: opening a file, and the checks on a dataset before any of it is read."""

import math
from pathlib import Path

import h5py

from beamhaul.errors import InputError
from beamhaul.files.limits import check_bytes, check_expansion
from beamhaul.files.locking import NO_LOCKS


def opened(file: Path) -> h5py.File:
    """For reading. HDF5's lock shows a file that is still being written, but not every file system has locks."""
    try:
        return h5py.File(file, "r")
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
        return h5py.File(file, "r", locking=False)


def check_dataset(file: Path, name: str, dataset: h5py.Dataset) -> None:
    what = f"{file}: {name}"
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{what} keeps its values in other files, which beamhaul does not open. Copy them into it.")
    check_expansion(what, bytes_of(dataset), file.stat().st_size)
    chunk_bytes = math.prod(dataset.chunks or ()) * dataset.dtype.itemsize
    check_bytes(f"{what}: each chunk", chunk_bytes, remedy="Save it in smaller chunks.")


def bytes_of(dataset: h5py.Dataset) -> int:
    return int(math.prod(dataset.shape or ()) * dataset.dtype.itemsize)
