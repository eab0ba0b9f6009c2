"""A stopwatch around every BLAS and LAPACK routine that the kernels call. Import it before any solver.

The kernels find those routines as named symbols, so a timed wrapper can be registered in place of each.
"""

import ctypes
import sys
import time

import numba
import numpy as np
from llvmlite import binding
from numba.extending import intrinsic

# The nanoseconds spent so far, then two `timespec`s.
_CLOCK = np.zeros(5, np.int64)
_ADDRESS, _MONOTONIC = _CLOCK.ctypes.data, time.CLOCK_MONOTONIC
_clock_gettime = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.c_size_t)(("clock_gettime", ctypes.CDLL(None)))
# No routine in use takes more pointers than this, and C lets a caller pass spare ones.
_POINTERS = 14
_ROUTINE = ctypes.CFUNCTYPE(None, *[ctypes.c_size_t] * _POINTERS)
_wrappers = []
_add_symbol = binding.add_symbol


@intrinsic
def _pointer(_, address):
    kind = numba.types.CPointer(numba.int64)
    return kind(address), lambda context, builder, _, values: builder.inttoptr(values[0], context.get_value_type(kind))


def _add_timed_symbol(name: str, address: int) -> None:
    if not name.startswith("beamhaul_"):
        return _add_symbol(name, address)
    routine = _ROUTINE(address)

    @numba.cfunc(numba.void(*[numba.uintp] * _POINTERS))
    def timed(a, b, c, d, e, f, g, h, i, j, k, m, n, o):
        clock = _pointer(_ADDRESS)
        _clock_gettime(_MONOTONIC, _ADDRESS + 8)
        routine(a, b, c, d, e, f, g, h, i, j, k, m, n, o)
        _clock_gettime(_MONOTONIC, _ADDRESS + 24)
        clock[0] += (clock[3] - clock[1]) * 10**9 + clock[4] - clock[2]

    _wrappers.append(timed)
    return _add_symbol(name, timed.address)


if "beamhaul.solvers.fortran" in sys.modules:
    raise ImportError("A solver is loaded already, so its calls cannot be timed.")
binding.add_symbol = _add_timed_symbol


def seconds_in_lapack() -> float:
    return _CLOCK[0] / 1e9
