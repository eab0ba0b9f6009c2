"""The check of a MAT v5 file's tags. SciPy trusts them: it takes the memory that they claim, and one wrong byte in a
type ends the process with a segmentation fault.

The file is a 128-byte header and a row of elements, each a tag (type, length) and its data. A matrix is an element
that holds elements: flags, dimensions, a name, and then its values or further matrices.

Octave makes two slips, which are mended here: it overstates the length of a short char matrix, and it gives a sparse
logical matrix the class of a full one.
"""

import io
import math
import struct
import zlib
from typing import BinaryIO

from beamhaul.files.limits import check_array_count, check_bytes, warn_of_memory

_HEADER_BYTES, _TAG_BYTES = 128, 8
_MATRIX, _COMPRESSED = 14, 15
_VALUE_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_LOGICAL_FLAG, _COMPLEX_FLAG, _COMPLEX_BYTES = 0x200, 0x800, 16
# The elements of a real matrix that is full, and of one that is sparse.
_FULL_ELEMENTS, _SPARSE_ELEMENTS = 4, 6
_PIECE_BYTES = 2**20
_MOST_HEADER_BYTES = 1024


def checked(stream: BinaryIO, name: str) -> BinaryIO:
    """The file, or a mended copy. One that is truncated, inconsistent or too large is refused, piece by piece."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(_HEADER_BYTES - 2)
    walk, mended = _Walk(name, "<" if stream.read(2) == b"IM" else ">"), []
    while (start := stream.tell()) < size:
        kind, length = struct.unpack(f"{walk.order}II", stream.read(_TAG_BYTES))
        compressed = kind == _COMPRESSED
        first, end = start + _TAG_BYTES * compressed, start + _TAG_BYTES + length
        stream.seek(first)
        walk.variable(source := _Source(stream, min(end, size), compressed=compressed))
        if (end := end if compressed else start + source.position) > size:
            raise EOFError(f"it has {size:,} of at least {end:,} bytes")
        if walk.mends:
            data = stream.read(end - stream.seek(first))
            variable = bytearray(zlib.decompressobj().decompress(data, source.position) if compressed else data)
            for place, right in walk.mends.items():
                variable[place : place + len(right)] = right
            mended.append((slice(start, end), variable))
        stream.seek(end)
    warn_of_memory(name, walk.claimed)
    stream.seek(0)
    if not mended:
        return stream
    content = bytearray(stream.read())
    for span, variable in reversed(mended):
        content[span] = variable
    return io.BytesIO(content)


class _Source:
    """The bytes of one variable, inflated as they are needed."""

    def __init__(self, stream: BinaryIO, end: int, *, compressed: bool) -> None:
        self._stream, self._end = stream, end
        self._inflater = zlib.decompressobj() if compressed else None
        self._buffer = io.BytesIO()
        self.position = 0

    def take(self, count: int, *, keep: bool = True) -> bytes:
        self.position += count
        kept = b""
        while count > 0:
            if not (piece := self._buffer.read(count)):
                self._refill()
            count -= len(piece)
            kept += piece if keep else b""
        return kept

    def _refill(self) -> None:
        pending = self._inflater.unconsumed_tail if self._inflater else b""
        pending = pending or self._stream.read(min(_PIECE_BYTES, self._end - self._stream.tell()))
        piece = self._inflater.decompress(pending, _PIECE_BYTES) if self._inflater else pending
        if not piece and (not pending or (self._inflater and self._inflater.eof)):
            raise EOFError("a variable ends early")
        self._buffer = io.BytesIO(piece)


class _Walk:
    """claimed: the bytes of all variables so far. mends: the bytes that belong at places of the last variable."""

    def __init__(self, name: str, order: str) -> None:
        self.name, self.order, self.claimed, self._arrays = name, order, 0, 0
        self.mends: dict[int, bytes] = {}

    def variable(self, source: _Source) -> None:
        kind, length = struct.unpack(f"{self.order}II", source.take(_TAG_BYTES))
        if kind != _MATRIX:
            raise ValueError("a variable is no array")
        self.claimed, self.mends = self.claimed + length, {}
        check_bytes(self.name, self.claimed)
        if excess := self._matrix(source, source.position + length, 0):  # SciPy heeds only a variable's own length.
            self.mends[0] = struct.pack(f"{self.order}II", _MATRIX, length - excess)

    def _matrix(self, source: _Source, stated_end: int, depth: int) -> int:
        """Returns by how much its length is overstated."""
        self._arrays += 1
        check_array_count(self.name, self._arrays, depth)
        heads: list[bytes] = []
        flags_at, end, values, flags = source.position + _TAG_BYTES, stated_end, 0, 0
        while source.position < end and not (flags & 0xFF == _CHAR and values == _FULL_ELEMENTS):
            tag = source.take(_TAG_BYTES)
            kind, length = struct.unpack(f"{self.order}II", tag)
            small = kind >> 16  # Up to four bytes of data sit in the tag itself.
            kind, length = kind & 0xFFFF, 0 if small else length
            if source.position + length > end or not (kind in _VALUE_TYPES or (kind == _MATRIX and not small)):
                raise ValueError("an element has a wrong type or length")
            if kind == _MATRIX:
                end -= self._matrix(source, source.position + length, depth + 1)
                continue
            wanted = len(heads) < 2 and length <= _MOST_HEADER_BYTES
            data = source.take(min(length + -length % 8, end - source.position), keep=wanted)
            heads += [tag[4 : 4 + small] if small else data[:length]] if len(heads) < 2 else []
            values, (flags,) = values + 1, struct.unpack_from(f"{self.order}I", heads[0])
        if flags & _LOGICAL_FLAG and flags & 0xFF != _SPARSE and values == _SPARSE_ELEMENTS:
            self.mends[flags_at] = struct.pack(f"{self.order}I", flags & ~0xFF | _SPARSE)
        if heads:
            self._check_claims(flags, heads[1], values)
        return stated_end - source.position

    def _check_claims(self, flags: int, dimensions: bytes, values: int) -> None:
        matlab_class, is_complex = flags & 0xFF, bool(flags & _COMPLEX_FLAG)
        if matlab_class in (_FUNCTION, _OPAQUE):
            return
        count = math.prod(struct.unpack(f"{self.order}{len(dimensions) // 4}I", dimensions))
        if matlab_class in (_CELL, _STRUCT, _OBJECT):
            check_array_count(self.name, count)
        elif values < (_SPARSE_ELEMENTS if matlab_class == _SPARSE else _FULL_ELEMENTS) + is_complex:
            raise ValueError("an array lacks its values")
        elif is_complex and matlab_class != _SPARSE:
            check_bytes(self.name, count * _COMPLEX_BYTES)  # Small whole numbers are stored in one byte each.
