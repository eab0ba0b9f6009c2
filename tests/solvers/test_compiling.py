"""The kernels' cache."""

import gc
import importlib
import inspect
import os
import re
import subprocess
import sys

import numba
import pytest
from numba.core import event

from beamhaul.solvers import compiled
from beamhaul.solvers.compiled import kernel, step

SCRIPT = """
import beamhaul

network = beamhaul.HexagonalNetwork(cells=1, users_per_cell=10)
settings = beamhaul.PaperSettings(polish=False)  # The polish would compile the search's kernels too.
for slot in range(12):
    problem = network.problem(slot=slot, fronthaul="240/120")
    print(beamhaul.solve(problem, "data-sharing", "paper", settings=settings).rate_bps.tobytes().hex())
"""


@pytest.mark.long
def test_the_process_that_compiles_gets_the_same_bits_as_one_that_loads_the_cache(tmp_path):
    def answers():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True).split()

    first = answers()
    assert len(set(first)) == 12
    assert any(tmp_path.rglob("*.nbc"))
    assert answers() == first


@step
def _factorial(number):
    return number * _factorial(number - 1) if number else 1


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_a_kernel_calls_only_its_own_copy_of_a_step(tmp_path, monkeypatch):
    """Two copies round differently on some processors only. A recursive step is not inlined, so its copy shows."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    with event.install_recorder("numba:compile") as recorder:
        assert kernel(lambda number: _factorial(number))(5) == 120
    (code,) = recorder.buffer[0][1].data["dispatcher"].inspect_llvm().values()
    assert set(re.findall(r"^define (\w+) .*_factorial", code, re.MULTILINE)) == {"internal"}


@pytest.mark.parametrize(
    "own",
    [
        compiled._KernelCode,
        compiled._StepCode,
        compiled._CheckedFiles,
        compiled._CheckedCache,
        compiled._compiler_into(object),
    ],
)
def test_numba_still_has_each_method_that_is_overridden_with_the_same_number_of_arguments(own):
    methods = {name: method for name, method in vars(own).items() if inspect.isfunction(method)}
    assert methods
    for name, method in methods.items():
        assert len(inspect.signature(getattr(own.__base__, name)).parameters) == len(
            inspect.signature(method).parameters
        )


@step
def _doubled(number):
    return 2 * number


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_a_step_is_compiled_once_for_all_constants_and_gets_no_machine_code_of_its_own():
    assert compiled.uncached_kernel(lambda: _doubled(1) + _doubled(2))() == 6
    (code,) = _doubled.inspect_llvm().values()
    assert set(re.findall(r"^define (\w+)", code, re.MULTILINE)) == {"available_externally"}


@pytest.mark.parametrize("collects", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was(tmp_path, monkeypatch, collects):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (gc.enable if collects else gc.disable)()
    try:
        assert (kernel(lambda number: number + 1)(1), gc.isenabled()) == (2, collects)
    finally:
        gc.enable()


DAMAGES = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "one bit": lambda content: content[:100] + bytes([content[100] ^ 1]) + content[101:],
}


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_of_the_cache_is_compiled_again_and_replaced(tmp_path, monkeypatch, suffix):
    source = "from beamhaul.solvers.compiled import kernel\n@kernel\ndef twice(x): return 2 * x\n"
    (tmp_path / "tiny_kernel.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def compiles():
        with event.install_recorder("numba:compile") as recorder:
            assert importlib.import_module("tiny_kernel").twice(21) == 42
        del sys.modules["tiny_kernel"]
        return bool(recorder.buffer)

    assert [compiles(), compiles()] == [True, False]
    for name, damaged in DAMAGES.items():
        (file,) = tmp_path.rglob(f"*.{suffix}")
        file.write_bytes(damaged(file.read_bytes()))
        assert [compiles(), compiles()] == [True, False], name
