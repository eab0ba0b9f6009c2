"""How inner loops are compiled and cached.

This file, `records.py` and `fortran.py` use names that Numba does not promise to keep, so pyproject.toml bounds its
version from above. tests/solvers/test_compiling.py and test_records.py check each assumption: run them with a new
release before raising that bound. docs/architecture.md says what Numba's public means would cost.
"""

import gc
import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from beamhaul.checksums import intact_content, with_checksum
from beamhaul.source_code import imported_files, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# These let sums vectorise. The flags that assume finite values stay off, because capacities may be infinite.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}
# No compiled function allocates, so none needs reference counting, which is slow to compile and to run.
_OPTIONS = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


class _KernelCode(JITCodeLibrary):  # type: ignore[misc]
    """A kernel's machine code, which calls only its own copies of the steps.

    Each copy is optimised anew and rounds in its own way, and the linker would take whichever it met first. So the
    process that compiled a kernel would get other answers than one that loads it from the cache.
    """

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal
        super()._optimize_final_module()


class _StepCode(JITCodeLibrary):  # type: ignore[misc]
    """A step only ever runs as such a copy, so it needs no optimisation and no machine code of its own."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = binding.Linkage.linkonce_odr
        self._shared_module = self._final_module.clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = binding.Linkage.available_externally


def _compiler_into(code: type) -> type:
    class Into(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Callable[..., Any]) -> Any:
            self.state.library = code(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return Into


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A kernel's index and machine code. A damaged file counts as missing, so the kernel is compiled and saved again.

    Numba would unpickle it and hand it to LLVM, which may abort the process or run wrong code.
    """

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
        yield (content := io.BytesIO())
        with super()._open_for_write(path) as file:
            file.write(with_checksum(content.getvalue()))

    def _load_index(self) -> Any:
        return super()._load_index() if intact_content(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if intact_content(self._data_path(name)) else None


class _CheckedCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)


def uncached_kernel(function: Callable[..., Any]) -> Any:
    """Numba's dispatcher for a function that may call steps. One that Numba compiles in its usual way may not."""
    # Without the interpreter's lock, another thread can end the command on Ctrl-C.
    return numba.njit(pipeline_class=_compiler_into(_KernelCode), nogil=True, **_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk together with the steps that it calls.

    Its arguments must have the same types in every call. Finding them takes longer than most kernels run, so only the
    first call does that.
    """
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)
    # Numba checks only the kernel's own file for changes. A name that follows all its sources keeps the cache true.
    function.__qualname__ += "_" + _sources_digest(function.__module__)
    dispatcher = uncached_kernel(function)
    with suppress(RuntimeError):  # Neither the install nor the user's cache folder can be written.
        dispatcher._cache = _CheckedCache(function)

    def first_call(*arguments: Any) -> Any:
        with _without_collections():
            machine_code = dispatcher.compile(tuple(map(numba.typeof, arguments)))
        direct.__setstate__((machine_code, (), None, vars(direct)))  # type: ignore[attr-defined]
        return machine_code(*arguments)

    direct = update_wrapper(partial(first_call), function)
    return cast(Function, direct)


@contextmanager
def _without_collections() -> Iterator[None]:
    """The compiler makes millions of objects that live on, and the garbage collector would walk them over and over."""
    collects = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collects:
            gc.enable()


@cache
def _sources_digest(module: str) -> str:
    """A digest of a module and of all that it imports from its package, directly or not."""
    package = Path(sys.modules[module.partition(".")[0]].__file__ or "").parent

    def bears_on_kernels(file: Path) -> bool:
        """The package's own __init__ only lists the public names, which would bring in everything."""
        return file.is_relative_to(package) and file != package / "__init__.py"

    return source_digest(filter(bears_on_kernels, imported_files(module, bears_on_kernels)))[:8]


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
    if numba.config.DISABLE_JIT:
        return function
    compiled: Any = numba.njit(no_cpython_wrapper=True, pipeline_class=_compiler_into(_StepCode), **_OPTIONS)(function)
    compile_types = compiled.compile
    # Numba would compile it anew for each constant that it is called with.
    compiled.compile = lambda types: compile_types(
        types if isinstance(types, str) else tuple(map(numba.types.unliteral, types))
    )
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A short function that only calls steps. Numba would otherwise compile those steps once more for it."""
    return cast(Function, numba.njit(inline="always")(function))
