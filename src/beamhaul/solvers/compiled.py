"""How inner loops are compiled, and how they call BLAS and LAPACK.

Numba cannot cache a function that holds a ctypes pointer. So SciPy's routines are registered as named symbols, which
cached code finds again in each process.
"""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding, ir
from numba.core import cgutils, event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import get_cython_function_address, intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# These let sums vectorise. The flags that assume finite values stay off, because capacities may be infinite.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}
# No compiled function allocates, so none needs reference counting, which is slow to compile and to run.
_OPTIONS = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}

_IMPORT = re.compile(r"^from (beamhaul\.solvers\.[\w.]+) import", re.MULTILINE)


class _PrivateSteps(JITCodeLibrary):  # type: ignore[misc]
    """A kernel's machine code, which calls only its own copies of the steps.

    Each copy is optimised anew and rounds in its own way, and the linker would take whichever it met first. So the
    process that compiled a kernel would get other answers than one that loads it from the cache.
    """

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal


class _KernelCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _PrivateSteps(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk together with the steps that it calls.

    Its arguments must have the same types in every call. Finding them takes longer than most kernels run, so only the
    first call does that.
    """
    options = _OPTIONS | {"pipeline_class": _KernelCompiler}
    # Numba checks only the kernel's own file for changes. A name that follows all its sources keeps the cache true.
    function.__qualname__ += "_" + _sources_digest(function.__module__)
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        dispatcher = numba.njit(**options)(function)

    def first_call(*arguments: Any) -> Any:
        machine_code = dispatcher.compile(tuple(map(numba.typeof, arguments)))
        direct.__setstate__((machine_code, (), None, vars(direct)))  # type: ignore[attr-defined]
        return machine_code(*arguments)

    direct = update_wrapper(partial(first_call), function)
    return cast(Function, direct)


def _sources_digest(module: str) -> str:
    """A digest of a solver module and of all that it imports from this package, directly or not."""
    modules = [module]
    for name in modules:
        modules += [found for found in _IMPORT.findall(_source(name)) if found not in modules]
    return hashlib.sha256("".join(map(_source, modules)).encode()).hexdigest()[:8]


@cache
def _source(module: str) -> str:
    return Path(sys.modules[module].__file__ or "").read_text(encoding="utf-8")


@contextmanager
def on_compile(callback: Callable[[], None]) -> Iterator[None]:
    """Call back once, beforehand, if a kernel has to be compiled because the cache does not hold it."""
    pending = [callback]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if pending and started.data["dispatcher"].py_func.__module__.startswith("beamhaul."):
                pending.pop()()

        def on_end(self, _: Any) -> None:
            """Only the start matters."""

    with event.install_listener("numba:compile", Listener()):
        yield


def step(function: Function) -> Function:
    """Compile a function that only kernels call."""
    compiled: Any = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    compile_types = compiled.compile
    # Numba would compile it anew for each constant that it is called with.
    compiled.compile = lambda types: compile_types(
        types if isinstance(types, str) else tuple(map(numba.types.unliteral, types))
    )
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A short function that only calls steps. Numba would otherwise compile those steps once more for it."""
    return cast(Function, numba.njit(inline="always")(function))


def fortran_routine(library: str, name: str) -> Callable[..., int]:
    """A routine of SciPy's "blas" or "lapack", to call from compiled code with one tuple of arguments.

    Arrays go by their data and numbers by reference, with integers and letters as C ints. The call returns the
    value that its last integer argument ends with, which is LAPACK's `info`.
    """
    symbol = f"beamhaul_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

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
