"""Optimise one time slot: choose the method, and keep the guarantees that hold for all of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from beamhaul.errors import InputError, unknown_name, warn
from beamhaul.model.axes import by_subband
from beamhaul.model.csi import ChannelError, estimated, on_true_channel
from beamhaul.model.goals import MAX_MIN, WEIGHTED_SUM_RATE, Goal, checked_goal
from beamhaul.model.problem import Problem
from beamhaul.model.quantizers import noise_ratio
from beamhaul.model.randomness import estimation_rng
from beamhaul.model.rates import linear
from beamhaul.model.signals.validity import warn_of_risk
from beamhaul.model.solution import Solution, Status, prices_of, same_transmission
from beamhaul.model.strategies import ANY_MIX, Strategy, strategy_named
from beamhaul.model.topology import Topology
from beamhaul.model.wire import Wire
from beamhaul.solvers.answers import answer_of, passes_bound, warn_of_narrow_fronthaul
from beamhaul.solvers.cost import slot_cost, warn_of_cost
from beamhaul.solvers.features import check_features, check_goal
from beamhaul.solvers.imperfect_csi import Sampler
from beamhaul.solvers.methods import Method, brief_search, method_named
from beamhaul.solvers.orders import in_whole_orders
from beamhaul.solvers.scaled import ProvenStatus, design_of, scale, solution_of, transmission_for
from beamhaul.solvers.settings import METHODS, STARTS, PaperSettings
from beamhaul.solvers.threads import one_thread


def solve(
    problem: Problem,
    strategy: str,
    method: str = "fast",
    *,
    goal: str = "weighted-sum-rate",
    required_bps: ArrayLike | None = None,
    start: str | Solution | None = "zero-forcing",
    seed: int = 0,
    settings: PaperSettings | None = None,
    channel_error: str | float | None = None,
) -> Solution:
    """Optimise one time slot under a strategy.

    It warns where the work would take very long, and where real quantizers would not deliver the answer's rate.

    Args:
        problem: The slot.
        strategy: One of `STRATEGIES`, or with a carrier a functional split, such as "split-7-2x-b". A hybrid is never
            below its parts, and a multivariate strategy is never below its twin without error feedback. Nor is a
            spatial one below its plain twin, but for "compression-spatial" where beam weights cost.
        method: "fast", "thorough" (never below "fast"), or "paper" for the published algorithms.
        goal: "weighted-sum-rate"; "max-min", the most of the least rate over its weight; or "min-power", the least
            total power that gives each user `required_bps`. The answer's `bound` is proven on that value.
        required_bps: For "min-power", one rate or one for each user.
        start: An earlier solution, also of another strategy or capacity, to try beside the usual start. The answer is
            below neither the usual one nor, if it is feasible here, that solution. For "paper" also "matched-filter".
        seed: Of the random steps of the search. The same input and seed give the same answer.
        settings: τ, the tolerances, the iteration limits and the polish of "paper".
        channel_error: Such as "-10 dB", or a pilot's power such as "23 dBm". The beams are then found for an estimate
            of the channel, which `seed` draws, and the answer has the rates that they give on the true one. "Never
            below" is then said of the mean over the channels that the estimate leaves possible.

    Raises:
        InfeasibleError: The required rates were not met.
    """
    strategy_named(strategy)
    solver = Solver.checked(problem, method, start, seed, settings, goal, required_bps)
    error = ChannelError.parse(channel_error)
    check_goal(solver.goal, method, knows_channel=not error)
    check_features(method, problem, [strategy], solver.goal)
    warn_of_cost("This slot", slot_cost(problem.channel.shape, strategy, method, solver.goal))
    with one_thread():
        seen = estimated(problem, error, estimation_rng(seed, 0, 0)) if error else problem
        solution = answer_of(solver.solve(seen, strategy), solver.goal)
        if error:
            solution = on_true_channel(solution, problem)
        warn_of_risk([solution])
    return solution


def warm_up(method: str = "fast", goal: Goal = WEIGHTED_SUM_RATE) -> None:
    """Compile a method's kernels, or load them from the cache, so that worker processes need not each do so."""
    channel = [[[1.0, 0.5], [0.2, 0.1]], [[0.5, 1.0], [0.3, -0.4]], [[0.3, 0.2], [-0.1, 0.2]]]
    problem = Problem(channel=channel, power_w=100.0, noise_w=1.0, fronthaul_bps=4.0)
    if goal.serves_all:  # These goals have the same kernels, and can call those of the weighted sum rate.
        warm_up()
        problem = Problem(channel=problem.channel[:2, :1], power_w=100.0, noise_w=1.0, fronthaul_bps=1.0)
        solver = Solver.checked(problem, METHODS[1], None, 0, None, MAX_MIN.name)
    else:
        solver = Solver.checked(problem, method, None, 0, None) if method == "paper" else Solver(brief_search())
    with one_thread():
        solver.solve(problem, ANY_MIX.name)


@dataclass(frozen=True)
class Solver:
    """A method, the solution that the user gave it to start from, and the goal that it is for.

    Under a goal that demands rates, its solutions may fall short of them. `answer_of` makes an answer of one. On an
    `Estimate`, "better" and "below" are said of the mean over the channels that `sampler` draws.
    """

    method: Method
    start: Solution | None = None
    goal: Goal = WEIGHTED_SUM_RATE
    sampler: Sampler = field(default_factory=Sampler)

    @classmethod
    def checked(
        cls,
        problem: Problem,
        method: str,
        start: str | Solution | None,
        seed: int,
        settings: PaperSettings | None,
        goal: str = WEIGHTED_SUM_RATE.name,
        required_bps: ArrayLike | None = None,
    ) -> "Solver":
        if not isinstance(problem, Problem):
            raise InputError(f"problem is a {type(problem).__name__}. Give a beamhaul.Problem.")
        if method not in METHODS:
            raise unknown_name("method", method, METHODS)
        if not isinstance(seed, Integral) or int(seed) < 0:
            raise InputError(f"seed is {seed!r}. Give a whole number of 0 or more.")
        if not isinstance(settings, PaperSettings | None):
            raise InputError(f"settings is a {type(settings).__name__}. Give a beamhaul.PaperSettings.")
        _check_start(problem, start := STARTS[0] if start is None else start)
        if method != "paper" and (start == "matched-filter" or settings not in (None, _DEFAULTS)):
            raise InputError(
                f"The matched-filter start, tau, the tolerances, the iteration limits and the polish belong to the "
                f"published algorithms, not to method {method!r}. Choose method 'paper', or leave them out."
            )
        check_goal(aim := checked_goal(problem, goal, required_bps), method)
        given, first_beams = (start, STARTS[0]) if isinstance(start, Solution) else (None, start)
        optimiser = method_named(method, aim, int(seed), first_beams, settings or _DEFAULTS)
        # The published algorithms keep their published model. Max-min gains nothing from a fit to mean rates.
        return cls(optimiser, given, aim, Sampler(aim, int(seed), refits=method != "paper" and not aim.serves_all))

    def solve(self, problem: Problem, strategy: str, parents: Sequence[Solution] = ()) -> Solution:
        """The method's answer. `parents` spares solving the strategy's parents again."""
        problem = strategy_named(strategy).posed(problem)
        if parents and self.start is None:
            return self._from_scratch(problem, strategy, parents)
        usual, found = dict[str, Solution](), dict[str, Solution]()
        for name in strategy_named(strategy).lineage:
            own = strategy_named(name).parents
            found[name] = usual[name] = self._from_scratch(problem, name, [usual[parent] for parent in own])
            if self.start and (name == strategy or not parents):
                found[name] = self._with_start(usual[name], parents or [found[parent] for parent in own])
        return found[strategy]

    def _from_scratch(self, problem: Problem, strategy: str, parents: Sequence[Solution]) -> Solution:
        rules, rivals = strategy_named(strategy), list(parents)
        if rules.spatial and parents and problem.n_antennas == problem.n_stations and _is_free(parents[0], rules):
            # A single antenna is its own port, so this is the first parent's problem.
            twin = parents[0]
            kept = prices_of(twin) | {"stream_rate_bps": twin.stream_rate_bps, "status": twin.status}
            return self.not_below(same_transmission(twin, problem, strategy=strategy, **kept), parents[1:])
        if self.method.builds_on:
            rivals.insert(0, replace(self, method=self.method.builds_on, start=None).solve(problem, strategy))
        found = self.improve(problem, strategy, None, rivals)
        if problem.n_subbands > 1 and (problem.channel == problem.channel[0]).all():
            # Equal subbands can each do as the flat problem does.
            flat = problem.replace(channel=problem.channel[0])
            return self.not_below(found, [replace(self, start=None).solve(flat, strategy)])
        return found

    def not_below(self, solution: Solution, rivals: Sequence[Solution]) -> Solution:
        """The solution, or what the best rival leads to if that is better."""
        best = max([solution, *rivals], key=self._merit)
        return solution if best is solution else self.improve(solution.problem, solution.strategy, best)

    def _with_start(self, usual: Solution, parents: Sequence[Solution] = ()) -> Solution:
        """The better of the usual answer and the one that the user's start leads to."""
        problem, strategy, rivals = usual.problem, usual.strategy, list(parents)
        if self.method.builds_on:
            rivals.insert(0, replace(self, method=self.method.builds_on).solve(problem, strategy))
        return self._best([self.improve(problem, strategy, self.start, rivals)], [usual])

    def improve(
        self, problem: Problem, strategy: str, start: Solution | None, rivals: Sequence[Solution] = ()
    ) -> Solution:
        """Optimise, and end below neither `start` nor a rival, as far as they are feasible here."""
        rules, given = strategy_named(strategy), [start, *rivals] if start else rivals

        def optimise(model: Problem, earlier: Solution | None) -> Solution:
            designs = [design_of(each, model, self.goal) for each in ([earlier] if earlier else given)]
            first = designs.pop(0) if start or earlier else None
            outcome = self.method.optimise(scaled := scale(model, rules, self.goal), first, designs)
            if rules.coded and not self.goal.serves_all:
                outcome = in_whole_orders(scaled, outcome)
            return solution_of(outcome, model, rules, self.method.name)

        best = self._best(self.sampler.plans(problem, optimise, given), given)
        if not warn_of_narrow_fronthaul(best) and rules.fixed_codebook:
            _warn_of_silence(best)
        return best

    def _merit(self, solution: Solution) -> tuple[float, ...]:
        if self.sampler.judges(solution.problem):
            return self.sampler.merit(solution)
        return self.goal.merit(solution.problem, solution.rate_bps, float(solution.station_power_w.sum()))

    def _best(self, plans: Sequence[Solution], given: Sequence[Solution]) -> Solution:
        """The best of the method's own answers, and of the given transmissions that are feasible in their place."""
        found = plans[0]
        if not self.sampler.judges(found.problem):
            return reduce(self._better, given, found)
        starts = {each if _stands(each, found) else self._adopted(each, found): each for each in given}
        best = self.sampler.choice(plans, [rival for rival in starts if rival])
        return self._credited(starts[best], best, found) if best in starts else best

    def _better(self, found: Solution, start: Solution) -> Solution:
        """`found`, unless the transmission of `start` is feasible for the same problem and strategy, and is better."""
        if _stands(start, found) and self._merit(start) <= self._merit(found):
            return found
        rival = self._adopted(start, found)
        return self._credited(start, rival, found) if rival and self._merit(rival) > self._merit(found) else found

    def _adopted(self, start: Solution, found: Solution) -> Solution | None:
        """The transmission of `start` for the problem and strategy of `found`; None if it is no answer there."""
        try:
            rival = self._in_place_of(found, start)
        except InputError:
            return None
        return None if passes_bound(rival, found, self.goal) else rival

    def _credited(self, start: Solution, rival: Solution, found: Solution) -> Solution:
        """The answer, with a status that names its origin, when `start` has won in the form of `rival`."""
        status, stands = start.status, _stands(start, found)
        if isinstance(found.status, ProvenStatus):
            status = found.status
        elif not stands:
            status = Status(history_bps=np.array([rival.weighted_sum_rate_bps]), converged=start.status.converged)
        if start.strategy != found.strategy or not stands:
            origin = f"the answer of {start.strategy}" if stands else f"an earlier answer of {start.strategy}"
            status = replace(status, message=f"{status.message} ({origin}, which was not bettered)")
        return self._in_place_of(found, start, replace(status, method=found.status.method))

    def _in_place_of(self, found: Solution, start: Solution, status: Status | None = None) -> Solution:
        problem, rules, stands = found.problem, strategy_named(found.strategy), _stands(start, found)
        beams, shared, noise_w, rate_bps = transmission_for(start, problem)
        return Solution(
            problem,
            beams,
            shared=shared if rules.limited else None,
            quantization_noise_w=noise_w if rules.limited else 0.0,
            error_feedback=start.error_feedback if rules.limited else None,
            port_beams=start.port_beams if rules.limited else None,
            stream_rate_bps=rate_bps if stands or self.goal.serves_all else None,
            strategy=rules.name,
            status=status,
            **prices_of(start if stands and not self.goal.serves_all else found),
        )


_DEFAULTS = PaperSettings()


def _stands(start: Solution, found: Solution) -> bool:
    """Whether it solves the very same problem, under the same strategy or as a parent whose answer holds here."""
    rules = strategy_named(found.strategy)
    return start.problem is found.problem and start.strategy in (rules.name, *rules.parents) and _is_free(start, rules)


def _is_free(start: Solution, rules: Strategy) -> bool:
    """Whether these rules charge it no further beam weights, as they do where its antennas must count as ports."""
    return not (rules.always_has_ports and start.port_beams is None and start.problem.beam_weight_bits)


def _check_start(problem: Problem, start: object) -> None:
    if not isinstance(start, Solution):
        if not isinstance(start, str) or start not in STARTS:
            raise unknown_name("start", start, STARTS)
    elif start.problem.n_users != problem.n_users or list(start.problem.antennas) != list(problem.antennas):
        raise InputError(
            f"start solves {start.problem!r}, but this is {problem!r}. "
            "Give a solution for the same users, stations and antennas."
        )
    elif start.problem.n_subbands not in (1, problem.n_subbands) or start.problem.streams > problem.streams:
        raise InputError(
            "start has other subbands or more streams than this problem. "
            "Give a solution with the same subbands or with one, and with no more streams."
        )


def _warn_of_silence(solution: Solution) -> None:
    problem = solution.problem
    samples_per_s = Wire.of(problem).per_bit_bps
    links = Topology.of(problem)
    even_bits = links.shares(links.capacity / samples_per_s, problem.antennas)[problem.station_of_antenna]
    starved = (even_bits > 0) & (noise_ratio(even_bits, linear(problem.quantizer_gap_db)) >= 1)
    if (starved & ~by_subband(problem, solution.bits_per_sample).any(axis=0)).any():
        warn(
            "Some antennas stay silent: with their share of the fronthaul, a fixed codebook's noise alone would take "
            "all their power. Raise the capacity, or use the strategy 'compression'."
        )
