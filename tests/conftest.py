import importlib.util
from functools import partial
from pathlib import Path

import pytest
from feasibility import broken_limits
from hypothesis import HealthCheck, settings

from beamhaul.solvers import methods

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def no_report(monkeypatch):
    """The report, which is slow to draw, is left out."""
    monkeypatch.setattr("beamhaul.reporting.study_report.write_report", lambda results, folder: None)


@pytest.fixture
def short_search(monkeypatch):
    """For what must hold of any answer, and not only of the optimum that the whole budget would mostly find."""
    monkeypatch.setattr(methods, "tuned", partial(methods.tuned, small_budget=600.0, small_passes=0.0, more_passes=0.0))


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
