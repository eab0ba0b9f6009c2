"""Optimise and compare fronthaul strategies in the downlink of a cloud radio access network.

The names in `__all__` are the whole public surface. They load on first use, so that `beamhaul --help` need not
wait for NumPy, Numba or Matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from beamhaul.api.compare import compare as compare
    from beamhaul.api.init import init as init
    from beamhaul.api.inspect import inspect as inspect
    from beamhaul.api.plan import plan as plan
    from beamhaul.api.report import report as report
    from beamhaul.api.reproduce import reproduce as reproduce
    from beamhaul.api.verify import verify as verify
    from beamhaul.errors import BeamhaulWarning as BeamhaulWarning
    from beamhaul.errors import InfeasibleError as InfeasibleError
    from beamhaul.errors import InputError as InputError
    from beamhaul.files.channels import read_channels as read_channels
    from beamhaul.files.problems import load_problem as load_problem
    from beamhaul.files.problems import read_problems as read_problems
    from beamhaul.files.problems import save_problem as save_problem
    from beamhaul.files.solutions import load_solution as load_solution
    from beamhaul.files.solutions import save_solution as save_solution
    from beamhaul.model.problem import Problem as Problem
    from beamhaul.model.solution import Solution as Solution
    from beamhaul.model.strategies import STRATEGIES as STRATEGIES
    from beamhaul.network.hexagonal import HexagonalNetwork as HexagonalNetwork
    from beamhaul.solvers.settings import PaperSettings as PaperSettings
    from beamhaul.solvers.solve import solve as solve
    from beamhaul.solvers.sweep import sweep as sweep
    from beamhaul.studies.description.channels import ChannelNetwork as ChannelNetwork
    from beamhaul.studies.description.curve import Curve as Curve
    from beamhaul.studies.description.sites import SiteNetwork as SiteNetwork
    from beamhaul.studies.description.study import Study as Study

__version__ = "0.2.0"

_HOMES = {
    "BeamhaulWarning": "errors",
    "ChannelNetwork": "studies.description.channels",
    "Curve": "studies.description.curve",
    "HexagonalNetwork": "network.hexagonal",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "PaperSettings": "solvers.settings",
    "Problem": "model.problem",
    "STRATEGIES": "model.strategies",
    "SiteNetwork": "studies.description.sites",
    "Solution": "model.solution",
    "Study": "studies.description.study",
    "compare": "api.compare",
    "init": "api.init",
    "plan": "api.plan",
    "report": "api.report",
    "reproduce": "api.reproduce",
    "inspect": "api.inspect",
    "load_problem": "files.problems",
    "load_solution": "files.solutions",
    "read_channels": "files.channels",
    "read_problems": "files.problems",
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
