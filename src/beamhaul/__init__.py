"""Optimise and compare fronthaul strategies in the downlink of a cloud radio access network.

The names in `__all__` are the whole public surface. They load on first use, so that `beamhaul --help` need not
wait for NumPy, Numba or Matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from beamhaul.api.compare import compare as compare
    from beamhaul.api.init import init as init
    from beamhaul.api.inspect import Inspection as Inspection
    from beamhaul.api.inspect import inspect as inspect
    from beamhaul.api.plan import plan as plan
    from beamhaul.api.report import report as report
    from beamhaul.api.reproduce import reproduce as reproduce
    from beamhaul.api.verify import Verdict as Verdict
    from beamhaul.api.verify import verify as verify
    from beamhaul.errors import BeamhaulWarning as BeamhaulWarning
    from beamhaul.errors import InfeasibleError as InfeasibleError
    from beamhaul.errors import InputError as InputError
    from beamhaul.files.channels import read_channels as read_channels
    from beamhaul.files.problems import Problems as Problems
    from beamhaul.files.problems import load_problem as load_problem
    from beamhaul.files.problems import read_problems as read_problems
    from beamhaul.files.problems import save_problem as save_problem
    from beamhaul.files.slots import Channels as Channels
    from beamhaul.files.solutions import load_solution as load_solution
    from beamhaul.files.solutions import save_solution as save_solution
    from beamhaul.files.survey import ArraySurvey as ArraySurvey
    from beamhaul.model.problem import Problem as Problem
    from beamhaul.model.signals.chain import Measurement as Measurement
    from beamhaul.model.solution import Solution as Solution
    from beamhaul.model.solution import Status as Status
    from beamhaul.model.strategies import STRATEGIES as STRATEGIES
    from beamhaul.network.hexagonal import HexagonalNetwork as HexagonalNetwork
    from beamhaul.solvers.settings import PaperSettings as PaperSettings
    from beamhaul.solvers.solve import solve as solve
    from beamhaul.solvers.sweep import sweep as sweep
    from beamhaul.studies.description.channels import ChannelNetwork as ChannelNetwork
    from beamhaul.studies.description.curve import Curve as Curve
    from beamhaul.studies.description.sites import SiteNetwork as SiteNetwork
    from beamhaul.studies.description.study import Study as Study
    from beamhaul.studies.planning.plan import Fronthaul as Fronthaul
    from beamhaul.studies.planning.plan import Plan as Plan
    from beamhaul.studies.planning.plan import StrategyPlan as StrategyPlan
    from beamhaul.studies.reproduction.figures import Reproduction as Reproduction
    from beamhaul.studies.reproduction.verdicts import Claim as Claim
    from beamhaul.studies.running.dispatch import Progress as Progress

__version__ = "0.2.0"

_HOMES = {
    "ArraySurvey": "files.survey",
    "BeamhaulWarning": "errors",
    "ChannelNetwork": "studies.description.channels",
    "Channels": "files.slots",
    "Claim": "studies.reproduction.verdicts",
    "Curve": "studies.description.curve",
    "Fronthaul": "studies.planning.plan",
    "HexagonalNetwork": "network.hexagonal",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "Inspection": "api.inspect",
    "Measurement": "model.signals.chain",
    "PaperSettings": "solvers.settings",
    "Plan": "studies.planning.plan",
    "Problem": "model.problem",
    "Problems": "files.problems",
    "Progress": "studies.running.dispatch",
    "Reproduction": "studies.reproduction.figures",
    "STRATEGIES": "model.strategies",
    "SiteNetwork": "studies.description.sites",
    "Solution": "model.solution",
    "Status": "model.solution",
    "StrategyPlan": "studies.planning.plan",
    "Study": "studies.description.study",
    "Verdict": "api.verify",
    "compare": "api.compare",
    "init": "api.init",
    "inspect": "api.inspect",
    "load_problem": "files.problems",
    "load_solution": "files.solutions",
    "plan": "api.plan",
    "read_channels": "files.channels",
    "read_problems": "files.problems",
    "report": "api.report",
    "reproduce": "api.reproduce",
    "save_problem": "files.problems",
    "save_solution": "files.solutions",
    "solve": "solvers.solve",
    "sweep": "solvers.sweep",
    "verify": "api.verify",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'beamhaul' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"beamhaul.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
