"""An array in a file, known by its shape before any of it is read, and the ways in which such arrays combine."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beamhaul.errors import InputError
from beamhaul.files.limits import check_bytes

Array = NDArray[Any]
Index = tuple[slice, ...]
Shape = tuple[int, ...]
# The way from a file's root to an array: names of fields, and places in cells.
Route = tuple[str | tuple[int, ...], ...]

# The entries that are read at once, 32 MB as complex numbers: enough that the cost of a read is that of its bytes.
WINDOW_ENTRIES = 2**21

_RECORD_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))


@dataclass(frozen=True, eq=False)
class StoredArray:
    """shape: in the order that the program which wrote the array shows. The axes of MATLAB cells come first.

    read: gives the part at one slice for each axis. It can be pickled, and keeps no file open.
    axis_names, layout: what the file itself says of the axes, and of the program whose conventions they follow.
    matlab: trailing axes of length one may have been dropped.
    parts, grid: the arrays that were stacked, row by row, and the shape of the cell that held them.
    uneven: the axes whose length differs between the parts. Reading pads them with zeros.
    likely_axes: what a table's titles suggest, which is not enough to read it by.
    offered: false for another view of what an offered array holds. It is read only if it is asked for by name.
    """

    shape: Shape
    dtype: np.dtype[Any]
    read: Callable[[Index], Array]
    axis_names: tuple[str, ...] = ()
    layout: str | None = None
    matlab: bool = False
    parts: tuple["StoredArray", ...] = ()
    grid: Shape = ()
    uneven: frozenset[int] = frozenset()
    likely_axes: tuple[str, ...] = ()
    offered: bool = True

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "iufc"

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c"

    @property
    def cell_axes(self) -> int:
        """How many of the leading axes come from stacking."""
        return len(_outer_shape(self.grid)) + self.parts[0].cell_axes if self.parts else 0

    def whole(self, name: str) -> Array:
        check_bytes(name, self.size * self.dtype.itemsize, remedy="Check that it is the right file.")
        return np.asarray(self.read((slice(None),) * len(self.shape)))

    def sample(self) -> Array:
        """The array with its longest axes cut short, to what is read in a fraction of a second."""
        lengths = list(self.shape)
        while math.prod(lengths) > 2 * WINDOW_ENTRIES:
            lengths[lengths.index(max(lengths))] //= 2
        return np.asarray(self.read(tuple(map(slice, lengths))))

    def with_rank(self, rank: int) -> "StoredArray":
        """With the trailing axes of length one that MATLAB has dropped."""
        ones = (1,) * (rank - len(self.shape))
        return replace(self, shape=self.shape + ones, read=partial(_read_with_ones, self, ones)) if ones else self

    def lengths(self, axis: int) -> Array:
        """Of this axis in each part before it is padded, shaped to broadcast against the array."""
        if axis not in self.uneven:
            return np.full((1,) * len(self.shape), self.shape[axis])
        outer = _outer_shape(self.grid)
        parts = (part.with_rank(len(self.shape) - len(outer)) for part in self.parts)
        lengths = np.broadcast_arrays(*(part.lengths(axis - len(outer)) for part in parts))
        return np.reshape(lengths, outer + lengths[0].shape)


Arrays = dict[str, StoredArray]


class LoadedOnce:
    """Content that can only be read whole. It is loaded at first use, and left behind when pickled."""

    def __init__(self, load: Callable[[], Any]) -> None:
        self._load, self._content = load, None

    def __call__(self) -> Any:
        if self._content is None:
            self._content = self._load()
        return self._content

    def __reduce__(self) -> tuple[Any, ...]:
        return LoadedOnce, (self._load,)


@contextmanager
def reading(path: object) -> Iterator[None]:
    """Turn whatever a format's library raises on a broken file into one message."""
    try:
        yield
    except (InputError, MemoryError, Warning):  # A warning is raised where the caller has asked for that.
        raise
    except (PermissionError, FileNotFoundError) as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from None
    except BlockingIOError:
        raise InputError(f"{path} is open for writing in another program. Close it there first.") from None
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(f"{path} is truncated or damaged ({cause}). Save or copy it again.") from None


def number_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type that `as_numbers` gives."""
    names = tuple(name.lower() for name in dtype.names or ())
    return np.dtype(complex) if names in _RECORD_FIELDS and all(dtype[i].kind in "iuf" for i in (0, 1)) else dtype


def as_numbers(array: Array) -> Array:
    """The array, with (real, imag) records as complex numbers."""
    if array.dtype.names is None or number_type(array.dtype) == array.dtype:
        return array
    return complex_from(*(array[name] for name in array.dtype.names))


def complex_from(real: Array, imaginary: Array) -> Array:
    """real + j imaginary, without the NaN that arithmetic would make of an infinity."""
    array = real.astype(complex)
    array.imag = imaginary
    return array


def in_memory(array: Array, axis_names: tuple[str, ...] = ()) -> StoredArray:
    array = as_numbers(array)
    return StoredArray(array.shape, array.dtype, array.__getitem__, axis_names)


def are_parts(real: StoredArray, imaginary: StoredArray) -> bool:
    return real.shape == imaginary.shape and real.dtype.kind in "iuf" and imaginary.dtype.kind in "iuf"


def paired(real: StoredArray, imaginary: StoredArray) -> StoredArray:
    """One complex array from two real ones of the same shape."""
    return replace(real, dtype=np.dtype(complex), read=partial(_read_pair, real, imaginary))


def stacked(parts: Sequence[StoredArray], grid: Shape) -> StoredArray | None:
    """The parts as one array behind the axes of `grid`, or None if they are not alike.

    They may differ in the length of one axis, as stations do in their antennas, and past two axes also in that of the
    last, as users do in their paths.
    """
    matlab, rank = parts[0].matlab, max(len(part.shape) for part in parts)
    if not all(part.is_numeric and (matlab or len(part.shape) == rank) for part in parts):
        return None
    shapes = np.array([part.with_rank(rank).shape for part in parts], dtype=np.int64)
    uneven = set(np.flatnonzero(np.ptp(shapes, axis=0)).tolist()).union(*(part.uneven for part in parts))
    if len(uneven - {rank - 1} if rank > 2 else uneven) > 1:
        return None
    outer, dtype = _outer_shape(grid), np.result_type(*{part.dtype for part in parts})
    shape, axes = outer + tuple(shapes.max(axis=0).tolist()), frozenset(len(outer) + axis for axis in uneven)
    read = partial(_read_stack, tuple(parts), len(outer), shape, dtype)
    return StoredArray(shape, dtype, read, matlab=matlab, parts=tuple(parts), grid=grid, uneven=axes)


def from_cell(elements: Sequence[Mapping[str, StoredArray]], grid: Shape) -> Arrays:
    """The arrays in a MATLAB cell or struct array, from those in each element, row by row.

    What all elements have alike becomes one array. The rest is listed one by one, under MATLAB's linear index.
    """
    found: Arrays = {}
    linear = np.arange(1, len(elements) + 1).reshape(grid, order="F").ravel()
    for name in dict.fromkeys(name for element in elements for name in element):
        parts = [element[name] for element in elements if name in element]
        if len(parts) == len(elements) and (whole := stacked(parts, grid)):
            found[name] = whole
        else:
            found |= {f"{{{at}}}{name}": own[name] for at, own in zip(linear, elements, strict=True) if name in own}
    return found


def from_struct(fields: Mapping[str, Arrays], dot: str = ".") -> Arrays:
    """The arrays in a MATLAB struct, or without the dot in a workspace, from those in each field."""
    return {f"{dot}{field}{name}": array for field, arrays in fields.items() for name, array in arrays.items()}


def from_empty(shape: Shape) -> Arrays:
    """An empty MATLAB array counts as absent, unless it lacks only pages, as a channel without paths does."""
    return {"": replace(in_memory(np.zeros(shape)), matlab=True)} if shape[2:] == (0,) and all(shape[:2]) else {}


def under(prefix: str, arrays: Mapping[str, StoredArray]) -> Arrays:
    return {prefix + name: array for name, array in arrays.items()}


def _outer_shape(grid: Shape) -> Shape:
    """A row or a column of cells counts as one axis."""
    return (math.prod(grid),) if len(grid) == 2 and 1 in grid else grid


def _read_with_ones(array: StoredArray, ones: Shape, index: Index) -> Array:
    values = array.read(index[: len(array.shape)])
    return values.reshape(values.shape + ones)[(slice(None),) * values.ndim + index[values.ndim :]]


def _read_pair(real: StoredArray, imaginary: StoredArray, index: Index) -> Array:
    return complex_from(real.read(index), imaginary.read(index))


def _read_stack(parts: Sequence[StoredArray], outer: int, shape: Shape, dtype: np.dtype[Any], index: Index) -> Array:
    stack = np.zeros([len(range(length)[cut]) for length, cut in zip(shape, index, strict=True)], dtype)
    for place, number in np.ndenumerate(np.arange(len(parts)).reshape(shape[:outer])[index[:outer]]):
        values = parts[int(number)].with_rank(len(shape) - outer).read(index[outer:])
        stack[(*place, *map(slice, values.shape))] = values
    return stack
