"""The whole public surface."""

from .api.compare import compare as compare
from .api.init import init as init
from .api.inspect import Inspection as Inspection
from .api.inspect import inspect as inspect
from .api.plan import plan as plan
from .api.report import report as report
from .api.reproduce import reproduce as reproduce
from .api.verify import Verdict as Verdict
from .api.verify import verify as verify
from .errors import BeamhaulWarning as BeamhaulWarning
from .errors import InfeasibleError as InfeasibleError
from .errors import InputError as InputError
from .files.channels import read_channels as read_channels
from .files.problems import Problems as Problems
from .files.problems import load_problem as load_problem
from .files.problems import read_problems as read_problems
from .files.problems import save_problem as save_problem
from .files.slots import Channels as Channels
from .files.solutions import load_solution as load_solution
from .files.solutions import save_solution as save_solution
from .files.survey import ArraySurvey as ArraySurvey
from .model.problem import Problem as Problem
from .model.signals.chain import Measurement as Measurement
from .model.solution import Solution as Solution
from .model.solution import Status as Status
from .model.strategies import STRATEGIES as STRATEGIES
from .network.hexagonal import HexagonalNetwork as HexagonalNetwork
from .solvers.settings import PaperSettings as PaperSettings
from .solvers.solve import solve as solve
from .solvers.sweep import sweep as sweep
from .studies.description.channels import ChannelNetwork as ChannelNetwork
from .studies.description.curve import Curve as Curve
from .studies.description.sites import SiteNetwork as SiteNetwork
from .studies.description.study import Study as Study
from .studies.planning.plan import Confirmation as Confirmation
from .studies.planning.plan import Fronthaul as Fronthaul
from .studies.planning.plan import Plan as Plan
from .studies.planning.plan import PlannedLink as PlannedLink
from .studies.planning.plan import StrategyPlan as StrategyPlan
from .studies.reproduction.figures import Reproduction as Reproduction
from .studies.reproduction.verdicts import Claim as Claim
from .studies.running.dispatch import Progress as Progress

__version__: str
