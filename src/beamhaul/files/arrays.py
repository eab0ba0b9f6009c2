"""An array in a file, known by its shape before any of it is read, and the ways in which such arrays combine."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from beamhaul.errors import InputError
from beamhaul.files.limits import check_bytes

Array = NDArray[Any]
Index = tuple[slice, ...]
Shape = tuple[int, ...]

_Content = TypeVar("_Content")
_RECORD_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))


@dataclass(frozen=True, eq=False)
class StoredArray:
    """shape: in the order that the program which wrote the array shows. The axes of MATLAB cells come first.

    read: gives the part at one slice for each axis. It can be pickled, and keeps no file open.
    axis_names: what the file itself calls the axes, if anything.
    matlab: trailing axes of length one may have been dropped.
    parts, grid: the arrays that were stacked, row by row, and the shape of the cell that held them.
    ragged: an axis whose length differs between the parts, and those lengths. Reading pads it with zeros.
    likely_axes: what a table's titles suggest, which is not enough to read it by.
    offered: false for another view of what an offered array holds. It is read only if it is asked for by name.
    """

    shape: Shape
    dtype: np.dtype[Any]
    read: Callable[[Index], Array]
    axis_names: tuple[str, ...] = ()
    matlab: bool = False
    parts: tuple["StoredArray", ...] = ()
    grid: Shape = ()
    ragged: tuple[int, Array] | None = None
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


Arrays = dict[str, StoredArray]


class LoadedOnce(Generic[_Content]):
    """Content that can only be read whole. It is loaded at first use, and left behind when pickled."""

    def __init__(self, load: Callable[[], _Content]) -> None:
        self._load = load
        self._content: _Content | None = None

    def __call__(self) -> _Content:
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
        raise damaged(path, " ".join(str(error).split())[:120] or type(error).__name__) from None


def damaged(path: object, cause: str) -> InputError:
    return InputError(f"{path} is truncated or damaged ({cause}). Save or copy it again.")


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


def _read_pair(real: StoredArray, imaginary: StoredArray, index: Index) -> Array:
    return complex_from(real.read(index), imaginary.read(index))


def stacked(parts: Sequence[StoredArray], grid: Shape) -> StoredArray | None:
    """The parts as one array behind the axes of `grid`, or None if they differ in more than the length of one axis."""
    matlab, rank = parts[0].matlab, max(len(part.shape) for part in parts)
    if not all(part.is_numeric and part.size and (matlab or len(part.shape) == rank) for part in parts):
        return None
    shapes = np.array([part.shape + (1,) * (rank - len(part.shape)) for part in parts], dtype=np.int64)
    uneven = {*np.flatnonzero(np.ptp(shapes, axis=0)).tolist(), *(part.ragged[0] for part in parts if part.ragged)}
    if len(uneven) > 1:
        return None
    outer, ragged = _outer_shape(grid), None
    for axis in uneven:
        own = (part.ragged[1] if part.ragged else shape[axis] for part, shape in zip(parts, shapes, strict=True))
        lengths = np.broadcast_arrays(*(_with_rank(np.asarray(length), rank) for length in own))
        ragged = len(outer) + axis, np.reshape(lengths, outer + lengths[0].shape)
    shape = outer + tuple(shapes.max(axis=0).tolist())
    dtype = np.result_type(*{part.dtype for part in parts})
    read = partial(_read_stack, tuple(parts), len(outer), shape, dtype)
    return StoredArray(shape, dtype, read, matlab=matlab, parts=tuple(parts), grid=grid, ragged=ragged)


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


def under(prefix: str, arrays: Mapping[str, StoredArray]) -> Arrays:
    return {prefix + name: array for name, array in arrays.items()}


def _outer_shape(grid: Shape) -> Shape:
    """A row or a column of cells counts as one axis."""
    return (math.prod(grid),) if len(grid) == 2 and 1 in grid else grid


def _with_rank(array: Array, rank: int) -> Array:
    return array.reshape(array.shape + (1,) * (rank - array.ndim))


def _read_stack(
    parts: Sequence[StoredArray], outer_rank: int, shape: Shape, dtype: np.dtype[Any], index: Index
) -> Array:
    chosen = np.arange(len(parts)).reshape(shape[:outer_rank])[index[:outer_rank]]
    stack = np.zeros([len(range(length)[cut]) for length, cut in zip(shape, index, strict=True)], dtype)
    for place, number in np.ndenumerate(chosen):
        part = parts[int(number)]
        values = _with_rank(part.read(index[outer_rank:][: len(part.shape)]), len(shape) - outer_rank)
        stack[(*place, *map(slice, values.shape))] = values
    return stack
