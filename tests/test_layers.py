"""Imports point one way, as docs/architecture.md draws them."""

import re
from importlib.util import find_spec
from pathlib import Path

import pytest

LAYERS = {
    "beamhaul": "errors checksums source_code units wording settings model solvers network files studies "
    "reporting api cli",
    "beamhaul.studies": "fairness description results running planning reproduction",
}


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_downward(package):
    folder, layers, upward = Path(find_spec(package).origin).parent, LAYERS[package].split(), []
    for path in folder.rglob("*.py"):
        if (layer := path.relative_to(folder).with_suffix("").parts[0]) not in ("__init__", "__main__"):
            imported = re.findall(rf"^\s*from {package}\.(\w+)", path.read_text(encoding="utf-8"), re.MULTILINE)
            upward += [(path.name, name) for name in imported if layers.index(name) > layers.index(layer)]
    assert upward == []
