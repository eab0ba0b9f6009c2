"""No edit is missed by the kernels' cache, or by the checkpoints of a user's own strategy."""

import importlib
import shutil
import subprocess
import sys
from importlib.metadata import requires
from pathlib import Path

import pytest

import beamhaul
from beamhaul.solvers.compiled import _sources_digest
from beamhaul.studies.description.fingerprints import function_digest

# Each gives a module in the package `own.top` a way to call `helper` of `own.parts.deep`.
IMPORTS = {
    "from own.parts.deep import helper": "helper",
    "from own.parts.deep import (\n    helper as other,\n)": "other",
    "from own.parts.deep import *": "helper",
    "from own.parts import deep": "deep.helper",
    "import os, own.parts.deep": "own.parts.deep.helper",
    "import own.parts.deep as other": "other.helper",
    "from ..parts.deep import helper": "helper",
    "from . import between": "between.helper",
    "try:\n    from own.parts.deep import helper\nexcept ImportError:\n    pass": "helper",
    "def late():\n    from own.parts.deep import helper\n    return helper()": "late",
}


@pytest.fixture
def digest_with(tmp_path, monkeypatch):
    """Writes the package, imports it anew, and returns a digest of its main module."""

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] == "own"]:
            del sys.modules[name]
        importlib.invalidate_caches()
        _sources_digest.cache_clear()

    def digest_with(digest, form, answer=1, unused=1):
        sources = dict.fromkeys(["__init__", "top/__init__", "parts/__init__"], "") | {
            "top/main": f"{form}\ndef strategy(problem): return {IMPORTS[form]}()",
            "top/between": "from own.parts.deep import helper",
            "parts/deep": "from .constants import ANSWER\ndef helper(): return ANSWER",
            "parts/constants": f"ANSWER = {answer}",
            "parts/unused": f"ANSWER = {unused}",
        }
        for name, source in sources.items():
            (file := tmp_path / "own" / f"{name}.py").parent.mkdir(parents=True, exist_ok=True)
            file.write_text(source)
        forget()
        return digest(importlib.import_module("own.top.main"))

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield digest_with
    forget()


@pytest.mark.parametrize("form", IMPORTS)
@pytest.mark.parametrize(
    "digest",
    [lambda module: _sources_digest(module.__name__), lambda module: function_digest(module.strategy)],
    ids=["kernel", "strategy"],
)
def test_an_edit_counts_in_any_form_of_import_and_only_where_it_is_imported(digest_with, digest, form):
    assert digest_with(digest, form) == digest_with(digest, form, unused=2) != digest_with(digest, form, answer=2)


def test_an_edit_of_the_solver_changes_the_digest_of_the_package_and_one_of_the_report_does_not(tmp_path):
    package = Path(beamhaul.__file__).parent
    shutil.copytree(package, tmp_path / "beamhaul", ignore=shutil.ignore_patterns("__pycache__"))

    def digest_after_editing(name):
        with (tmp_path / "beamhaul" / name).open("a") as file:
            file.write("EDITED = True\n")
        script = "from beamhaul.source_code import package_digest; print(package_digest())"
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)

    digests = list(map(digest_after_editing, ["cli/app.py", "reporting/page.py", "solvers/search/merit.py"]))
    assert digests[0] == digests[1] != digests[2]


def test_numba_whose_private_names_are_used_has_an_upper_bound():
    (requirement,) = (line for line in requires("beamhaul") if line.startswith("numba"))
    assert "<" in requirement
