import gc
import importlib.util
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

import pytest
from feasibility import broken_limits
from hypothesis import HealthCheck, settings
from solver_helpers import shortened_search

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """A long test that started last would leave the other processes idle."""
    items.sort(key=lambda item: not item.get_closest_marker("long"))


def pytest_collection_finish():
    """All that is imported by now stays to the end, so the garbage collector need not walk it again and again."""
    gc.freeze()


@pytest.fixture(scope="module")
def rough_figures():
    """Figures are drawn and saved as ever, but without the resolution and the embedded fonts that take most time."""
    with patch.dict("beamhaul.reporting.style._SETTINGS", {"savefig.dpi": 40, "pdf.fonttype": 3}):
        yield


@pytest.fixture
def no_report(monkeypatch):
    """The report, which is slow to draw, is left out."""
    monkeypatch.setattr("beamhaul.reporting.study_report.write_report", lambda results, folder: None)


@pytest.fixture
def short_search(request):
    with nullcontext() if request.node.get_closest_marker("whole_search") else shortened_search():
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and other people's files, which is no part of the project."""
    if not (SHARED / "judge.py").exists():
        pytest.skip("the reference material in ../shared is absent")
    return SHARED


@pytest.fixture(scope="session")
def faults():
    """The limits that an answer breaks, by our own independent check, and by that of ../shared where it is present."""
    judge = None
    if (SHARED / "judge.py").exists():
        spec = importlib.util.spec_from_file_location("judge", SHARED / "judge.py")
        judge = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(judge)

    def check(problem, solution, strategy):
        flags = {"fixed": strategy == "compression-fixed", "unlimited": strategy.endswith("cooperation")}
        return broken_limits(problem, solution, strategy) + (judge.faults(problem, solution, **flags) if judge else [])

    return check
