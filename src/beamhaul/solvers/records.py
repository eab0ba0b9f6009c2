"""Named arrays that travel together, from Python to kernels and between them, as a single pointer.

Numba passes a named tuple field by field. With dozens of arrays, that takes longer to compile, and to call from
Python, than the loops themselves.
"""

import struct
from dataclasses import dataclass
from typing import Any, ClassVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.datamodel import default_manager
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

# An array's two owners, of which a record needs none, and then what NumPy knows of it.
_ARRAY_MEMBERS = ("meminfo", "parent", "nitems", "itemsize", "data", "shape", "strides")


@dataclass(frozen=True)
class _Field:
    dtype: type
    axes: tuple[str, ...]
    default: float = 0


def array(dtype: type, *axes: str) -> Any:
    """Declare a C-ordered array. The record's constructor takes the array itself, or the sizes of its axes."""
    return _Field(dtype, axes)


def number(dtype: type, default: float = 0) -> Any:
    """Declare an int or a float, which Python and kernels may both change."""
    return _Field(dtype, (), default)


def part(kind: type["Record"]) -> Any:
    """Declare another record within this one. It is made with the same sizes."""
    return _Field(kind, ())


class _RecordType(numba.types.Type):  # type: ignore[misc]
    def __init__(self, name: str, members: dict[str, tuple[int, Any]]) -> None:
        """`members` holds each field's place, in words of 8 bytes, and its type."""
        self.members = members
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, *self.members.items()


class Record(bytearray):
    """Fields are declared with `array`, `number` and `part`. An array may be changed in place, but never replaced.

    Its bytes are what kernels see: each number, and for each array the description that Numba has of one.
    """

    fields: ClassVar[dict[str, _Field]]
    _numba_type_: ClassVar[_RecordType]

    def __init_subclass__(cls) -> None:
        cls.fields = {name: field for name, field in vars(cls).items() if isinstance(field, _Field)}
        members, place = {}, 0
        for name, field in cls.fields.items():
            if issubclass(field.dtype, Record):
                members[name] = place, field.dtype._numba_type_
            elif field.axes:
                members[name] = place, _array_type(field)
            else:
                members[name] = place, numba.from_dtype(np.dtype(field.dtype))
                setattr(cls, name, _number_property(place, field.dtype))
            place += 5 + 2 * len(field.axes) if field.axes else 1
        cls._numba_type_ = _RecordType(cls.__name__, members)

    def __init__(self, sizes: dict[str, int], **given: Any) -> None:
        """Arrays that are given are copied, and the others start at 0."""
        words: list[int] = []
        for name, field in self.fields.items():
            if issubclass(field.dtype, Record):
                self.__dict__[name] = field.dtype(sizes)
                words.append(np.frombuffer(self.__dict__[name], np.int64).ctypes.data)
                continue
            if not field.axes:
                words.append(0)
                given.setdefault(name, field.default)
                continue
            values: np.ndarray
            if name in given:
                values = np.array(given.pop(name), field.dtype, order="C")
            else:
                values = np.zeros([sizes[axis] for axis in field.axes], field.dtype)
            self.__dict__[name] = values
            words += 0, 0, values.size, values.itemsize, values.ctypes.data, *values.shape, *values.strides
        super().__init__(np.array(words, np.int64).data)
        for name, value in given.items():
            setattr(self, name, value)


def _array_type(field: _Field) -> Any:
    """Kernels would read garbage if Numba described an array in any other way than a record writes it."""
    kind = numba.types.Array(numba.from_dtype(np.dtype(field.dtype)), len(field.axes), "C")
    model = default_manager[kind]
    places = [model.get_field_position(name) for name in _ARRAY_MEMBERS]
    if places != list(range(model.field_count)) or numba.types.intp.bitwidth != 64:
        raise ImportError(f"beamhaul cannot use Numba {numba.__version__} here. Install it anew, on a 64-bit Python.")
    return kind


def _number_property(place: int, dtype: type) -> property:
    word = struct.Struct("q" if dtype is int else "d")
    read, offset = word.unpack_from, 8 * place

    def write(record: Record, value: Any) -> None:
        word.pack_into(record, offset, dtype(value))

    return property(lambda record: read(record, offset)[0], write)


register_model(_RecordType)(models.OpaqueModel)


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = _RecordType

    def generic_resolve(self, record: _RecordType, name: str) -> Any:
        return record.members[name][1] if name in record.members else None


def _pointer(context: Any, builder: Any, record: _RecordType, address: Any, name: str) -> Any:
    place, kind = record.members[name]
    start = builder.gep(address, [ir.Constant(ir.IntType(64), 8 * place)], inbounds=True)
    return builder.bitcast(start, context.get_value_type(kind).as_pointer())


@lower_getattr_generic(_RecordType)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, record: _RecordType, address: Any, name: str) -> Any:
    value = builder.load(_pointer(context, builder, record, address, name))
    if isinstance(record.members[name][1], numba.types.Array):
        # An array stays where it is, so a loop need look it up only once.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_setattr_generic(_RecordType)  # type: ignore[untyped-decorator]
def _write(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    record, given = signature.args
    value = context.cast(builder, values[1], given, record.members[name][1])
    builder.store(value, _pointer(context, builder, record, values[0], name))


@unbox(_RecordType)  # type: ignore[untyped-decorator]
def _unbox(record: _RecordType, instance: Any, context: Any) -> Any:
    prototype = ir.FunctionType(cgutils.voidptr_t, [context.pyapi.pyobj])
    start = cgutils.get_or_insert_function(context.builder.module, prototype, "PyByteArray_AsString")
    return NativeValue(context.builder.call(start, [instance]))


@typeof_impl.register(Record)  # type: ignore[untyped-decorator]
def _type_of(record: Record, _: Any) -> _RecordType:
    return record._numba_type_
