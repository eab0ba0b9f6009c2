"""How inner loops call BLAS and LAPACK.

Numba cannot cache a function that holds a ctypes pointer. So SciPy's routines are registered as named symbols, which
cached code finds again in each process.
"""

import ctypes
from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import Any, cast

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic


def fortran_routine(library: str, name: str) -> Callable[..., int]:
    """A routine of SciPy's "blas" or "lapack", to call from compiled code with one tuple of arguments.

    Arrays go by their data and numbers by reference, with integers and letters as C ints. The call returns the
    value that its last integer argument ends with, which is LAPACK's `info`.
    """
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    if numba.config.DISABLE_JIT:
        return partial(_call_from_python, ctypes.CFUNCTYPE(None)(address))
    symbol = f"beamhaul_{name}"
    binding.add_symbol(symbol, address)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers, last_integer = [], None
        for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True):
            if isinstance(kind, numba.types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, numba.types.Integer):
                narrow = context.cast(builder, value, kind, numba.types.int32)
                pointer = last_integer = cgutils.alloca_once_value(builder, narrow)
            else:
                pointer = cgutils.alloca_once_value(builder, value)
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), pointers)
        return builder.load(last_integer)

    def typed(typing_context: Any, arguments: Any) -> Any:
        return numba.types.int32(arguments), generate

    return cast(Callable[..., int], intrinsic(typed))


def _call_from_python(routine: Callable[..., None], arguments: tuple[Any, ...]) -> int:
    held = [np.asarray(value, np.intc if isinstance(value, Integral) else None) for value in arguments]
    routine(*(ctypes.c_void_p(array.ctypes.data) for array in held))
    return int([array for array in held if array.dtype == np.intc and not array.ndim][-1])
