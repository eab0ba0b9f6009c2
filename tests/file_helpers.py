"""Writers of other programs' files, and a way to run the command."""

import itertools
from pathlib import Path

import h5py
import numpy as np
from click.testing import CliRunner

from beamhaul.cli.app import app

FIXTURES = Path(__file__).parent / "fixtures" / "files"


def run(*words):
    """The command's result. Any exception other than its own exit fails the test."""
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def gaussian(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, 2)).view(complex)[..., 0]


def all_slots(channels):
    return channels.block(0, channels.n_slots)


def cell(rows):
    """A MATLAB cell array from a list of rows."""
    grid = np.empty((len(rows), len(rows[0])), object)
    for row, column in np.ndindex(grid.shape):
        grid[row, column] = rows[row][column]
    return grid


def as_matlab_keeps(array):
    """Without trailing axes of length one, and with at least two axes."""
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return np.atleast_2d(array)


def save_mat73(path, variables):
    """As MATLAB's save -v7.3 does. Dictionaries are structs, and arrays of objects are cells."""
    numbers = itertools.count()

    def write(group, name, value):
        if isinstance(value, dict):
            struct = group.create_group(name)
            for field, item in value.items():
                write(struct, field, item)
            return struct
        value = as_matlab_keeps(np.asarray(value))
        if not value.size:
            empty = group.create_dataset(name, data=np.array(value.shape, np.uint64))
            empty.attrs["MATLAB_empty"] = np.uint8(1)
            return empty
        if value.dtype == object:
            store = root.require_group("#refs#")
            links = np.empty(value.shape, h5py.ref_dtype)
            for place, item in np.ndenumerate(value):
                links[place] = write(store, str(next(numbers)), item).ref
            return group.create_dataset(name, data=links.T, dtype=h5py.ref_dtype)
        if value.dtype.kind == "c":
            value = np.rec.fromarrays([value.real, value.imag], names="real,imag")
        return group.create_dataset(name, data=np.ascontiguousarray(value.T), compression="gzip")

    with h5py.File(path, "w", userblock_size=512) as root:
        for name, value in variables.items():
            write(root, name, value)
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
