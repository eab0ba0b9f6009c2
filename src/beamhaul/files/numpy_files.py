"""NumPy's .npy and .npz. Only headers are parsed up front, and nothing is ever unpickled."""

import math
import struct
import zipfile
from functools import partial
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.arrays import (
    Array,
    Arrays,
    Index,
    LoadedOnce,
    Shape,
    StoredArray,
    as_numbers,
    damaged,
    number_type,
    reading,
)
from beamhaul.files.limits import check_array_count, check_bytes, warn_of_memory

# A member of an archive up to this size is read whole, which also checks its checksum. Larger ones are mapped.
_READ_WHOLE_BYTES = 64 * 2**20
# A zip member's own header: 26 bytes, then the lengths of the name and the extra field that precede the data.
_MEMBER_HEADER = struct.Struct("<26xHH")


class _Header(NamedTuple):
    shape: Shape
    order: Literal["C", "F"]
    dtype: np.dtype[Any]
    length: int


def npy_arrays(file: Path) -> Arrays:
    with file.open("rb") as stream:
        header = _header(stream, file.stat().st_size, str(file))
    read = partial(_read_mapped, file.absolute(), header, header.length)
    return {file.stem: StoredArray(header.shape, number_type(header.dtype), read)}


def npz_arrays(file: Path) -> Arrays:
    arrays = {}
    with zipfile.ZipFile(file) as archive:
        check_array_count(file, len(archive.infolist()))
        for member in archive.infolist():
            if (name := member.filename.removesuffix(".npy")) == member.filename:
                continue
            with archive.open(member) as stream:
                header = _header(stream, member.file_size, f"{file}: {name}")
            if member.compress_type == zipfile.ZIP_STORED and member.file_size > _READ_WHOLE_BYTES:
                read = partial(_read_mapped, file.absolute(), header, _data_offset(file, member) + header.length)
            else:
                check_bytes(f"{file}: {name}", member.file_size)
                read = partial(_read_loaded, LoadedOnce(partial(_load_member, file.absolute(), member.filename)))
            arrays[name] = StoredArray(header.shape, number_type(header.dtype), read)
    return arrays


def _header(stream: IO[bytes], stored_bytes: int, name: str) -> _Header:
    major, _ = np.lib.format.read_magic(stream)
    parse = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    shape, fortran, dtype = parse(stream)
    if dtype.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which can run code when loaded, so beamhaul never opens them. "
            "Save plain numeric arrays, and leave out keys that are None."
        )
    needed = stream.tell() + math.prod(shape) * dtype.itemsize
    if needed > stored_bytes or min(shape, default=0) < 0:
        raise damaged(name, f"it has {stored_bytes:,} of {needed:,} bytes")
    return _Header(shape, "F" if fortran else "C", dtype, stream.tell())


def _data_offset(file: Path, member: zipfile.ZipInfo) -> int:
    with file.open("rb") as stream:
        stream.seek(member.header_offset)
        lengths: tuple[int, int] = _MEMBER_HEADER.unpack(stream.read(_MEMBER_HEADER.size))
    return member.header_offset + _MEMBER_HEADER.size + sum(lengths)


def _read_mapped(file: Path, header: _Header, offset: int, index: Index) -> Array:
    with reading(file):
        return as_numbers(np.array(np.memmap(file, header.dtype, "r", offset, header.shape, header.order)[index]))


def _load_member(file: Path, member: str) -> Array:
    with reading(file), zipfile.ZipFile(file) as archive, archive.open(member) as stream:
        warn_of_memory(f"{file.name}: {member}", archive.getinfo(member).file_size)
        return as_numbers(np.lib.format.read_array(stream, allow_pickle=False))


def _read_loaded(array: LoadedOnce[Array], index: Index) -> Array:
    return array()[index]
