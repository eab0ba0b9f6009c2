"""NumPy's .npy and .npz. Only headers are parsed up front, and nothing is ever unpickled.

`numpy.load` would read a member of an archive whole, however large, to tell its shape, and it maps none.
"""

import math
import struct
import zipfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.arrays import Array, Arrays, Index, LoadedOnce, StoredArray, as_numbers, number_type, reading
from beamhaul.files.limits import check_array_count, check_bytes, warn_of_memory

# A member of an archive up to this size is read whole, which also checks its checksum. Larger ones are mapped.
_READ_WHOLE_BYTES = 64 * 2**20
# A zip member's own header: 26 bytes, then the lengths of the name and the extra field that precede the data.
_MEMBER_HEADER = struct.Struct("<26xHH")


def npy_arrays(file: Path) -> Arrays:
    with file.open("rb") as stream:
        return {file.stem: _mapped(file, str(file), stream, 0, file.stat().st_size)}


def npz_arrays(file: Path) -> Arrays:
    arrays = {}
    with file.open("rb") as raw, zipfile.ZipFile(file) as archive:
        check_array_count(file, len(archive.infolist()))
        for member in (member for member in archive.infolist() if member.filename.endswith(".npy")):
            name = member.filename.removesuffix(".npy")
            raw.seek(member.header_offset)
            start = sum(_MEMBER_HEADER.unpack(raw.read(_MEMBER_HEADER.size))) + raw.tell()
            with archive.open(member) as stream:
                arrays[name] = _mapped(file, f"{file}: {name}", stream, start, member.file_size)
            if member.compress_type != zipfile.ZIP_STORED or member.file_size <= _READ_WHOLE_BYTES:
                check_bytes(f"{file}: {name}", member.file_size)
                content = LoadedOnce(partial(_load_member, file.absolute(), member.filename))
                arrays[name] = replace(arrays[name], read=partial(_read_loaded, content))
    return arrays


def _mapped(file: Path, what: str, stream: IO[bytes], start: int, size: int) -> StoredArray:
    """The array whose header `stream` begins with, and which takes `size` bytes from `start` in the file."""
    major, _ = np.lib.format.read_magic(stream)
    parse = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    shape, fortran, dtype = parse(stream)
    if dtype.hasobject:
        raise InputError(
            f"{what} holds pickled Python objects, which can run code when loaded, so beamhaul never opens them. "
            "Save plain numeric arrays, and leave out keys that are None."
        )
    if (needed := stream.tell() + math.prod(shape) * dtype.itemsize) > size or min(shape, default=0) < 0:
        raise EOFError(f"an array has {size:,} of {needed:,} bytes")
    place = {"dtype": dtype, "offset": start + stream.tell(), "shape": shape, "order": "F" if fortran else "C"}
    return StoredArray(shape, number_type(dtype), partial(_read_mapped, file.absolute(), place))


def _read_mapped(file: Path, place: dict[str, Any], index: Index) -> Array:
    with reading(file):
        return as_numbers(np.array(np.memmap(file, mode="r", **place)[index]))


def _load_member(file: Path, member: str) -> Array:
    with reading(file), zipfile.ZipFile(file) as archive, archive.open(member) as stream:
        warn_of_memory(f"{file.name}: {member}", archive.getinfo(member).file_size)
        return as_numbers(np.lib.format.read_array(stream, allow_pickle=False))


def _read_loaded(content: LoadedOnce, index: Index) -> Array:
    return np.asarray(content()[index])
