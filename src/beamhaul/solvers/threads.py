"""The threads of a solver: one for BLAS, since its matrices are small and studies already use every core."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import cache
from threading import Lock, Thread
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (SciPy's BLAS must be loaded before the libraries are listed.)
from threadpoolctl import ThreadpoolController

_Result = TypeVar("_Result")

_lock = Lock()
# One entry for each running solver: the thread counts that it found. Solvers in several threads end in any order,
# so the last to end restores what the first found.
_found: list[list[int]] = []


@cache
def _libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def one_thread() -> Iterator[None]:
    with _lock:
        _found.append([library.get_num_threads() for library in _libraries()])
        for library, count in zip(_libraries(), _found[-1], strict=True):
            if count != 1:
                library.set_num_threads(1)
    try:
        yield
    finally:
        with _lock:
            for library, count in zip(_libraries(), _found.pop(), strict=True):
                if count != 1:
                    library.set_num_threads(count)


def interruptibly(long_kernel: Callable[[], _Result]) -> _Result:
    """Wait for a kernel in another thread, so that Ctrl-C is heard. The kernel then runs out on arrays of its own."""
    outcome: Future[_Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(long_kernel())
        except BaseException as error:
            outcome.set_exception(error)

    Thread(target=run, daemon=True).start()
    return outcome.result()
