"""Optimise one time slot: choose the method, and keep the guarantees that hold for all of them."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral

import numpy as np

from beamhaul.errors import BeamhaulWarning, InputError, unknown_name
from beamhaul.model.axes import by_subband
from beamhaul.model.carriers import wire_of
from beamhaul.model.knowledge import ChannelError, estimated, on_true_channel
from beamhaul.model.problem import Problem
from beamhaul.model.quantizers import noise_ratio
from beamhaul.model.randomness import estimation_rng
from beamhaul.model.rates import linear
from beamhaul.model.signals.validity import warn_of_risk
from beamhaul.model.solution import Solution, Status
from beamhaul.model.strategies import ANY_MIX, Strategy, strategy_named
from beamhaul.solvers.cost import slot_cost, warn_of_cost
from beamhaul.solvers.features import check_features
from beamhaul.solvers.methods import Method, brief_search, method_named
from beamhaul.solvers.presolve import on_live_part
from beamhaul.solvers.scaled import Design, Outcome, Scaled, design_of, scale, solution_of, transmission_for
from beamhaul.solvers.settings import METHODS, STARTS, PaperSettings
from beamhaul.solvers.threads import one_thread


def solve(
    problem: Problem,
    strategy: str,
    method: str = "fast",
    *,
    start: str | Solution | None = "zero-forcing",
    seed: int = 0,
    settings: PaperSettings | None = None,
    channel_error: str | float | None = None,
) -> Solution:
    """Maximise the weighted sum rate of one time slot under a strategy.

    strategy: one of `beamhaul.STRATEGIES`. A hybrid is never below its parts, and a multivariate strategy is never
        below its twin without error feedback.
    method: "fast", "thorough" (never below "fast"), or "paper" for the published algorithms.
    start: an earlier solution, also of another strategy or capacity, to try beside the usual start. The answer is
        below neither the usual one nor, if it is feasible here, that solution. For "paper" also "matched-filter".
    seed: of the random steps of the search. The same input and seed give the same answer.
    settings: τ, the tolerances, the iteration limits and the polish of "paper".
    channel_error: such as "-10 dB", or a pilot's power such as "23 dBm". The beams are then found for an estimate of
        the channel, which `seed` draws, and the answer has the rates that they give on the true one.

    It warns where the work would take very long, and where real quantizers would not deliver the answer's rate.
    """
    strategy_named(strategy)
    solver = Solver.checked(problem, method, start, seed, settings)
    check_features(method, problem, [strategy])
    warn_of_cost("This slot", slot_cost(problem.channel.shape, strategy, method))
    error = ChannelError.parse(channel_error)
    with one_thread():
        if error:
            seen = estimated(problem, error, estimation_rng(seed, 0, 0))
            solution = on_true_channel(solver.solve(seen, strategy), problem)
        else:
            solution = solver.solve(problem, strategy)
        warn_of_risk([solution])
    return solution


def warm_up(method: str = "fast") -> None:
    """Compile a method's kernels, or load them from the cache, so that worker processes need not each do so."""
    channel = [[[1.0, 0.5], [0.2, 0.1]], [[0.5, 1.0], [0.3, -0.4]], [[0.3, 0.2], [-0.1, 0.2]]]
    problem = Problem(channel=channel, power_w=100.0, noise_w=1.0, fronthaul_bps=4.0)
    solver = Solver.checked(problem, method, None, 0, None) if method == "paper" else Solver(brief_search())
    with one_thread():
        solver.solve(problem, ANY_MIX.name)


@dataclass(frozen=True)
class Solver:
    """A method, and the solution that the user gave it to start from."""

    method: Method
    start: Solution | None = None

    @classmethod
    def checked(
        cls, problem: Problem, method: str, start: str | Solution | None, seed: int, settings: PaperSettings | None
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
        if isinstance(start, Solution):
            return cls(method_named(method, int(seed), STARTS[0], settings or _DEFAULTS), start)
        return cls(method_named(method, int(seed), start, settings or _DEFAULTS))

    def solve(self, problem: Problem, strategy: str, parents: Sequence[Solution] = ()) -> Solution:
        """The method's answer. `parents` spares solving the strategy's parents again."""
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
        rivals = list(parents)
        if self.method.builds_on:
            rivals.insert(0, Solver(self.method.builds_on).solve(problem, strategy))
        found = self.improve(problem, strategy, None, rivals)
        if problem.n_subbands > 1 and (problem.channel == problem.channel[0]).all():
            # Equal subbands can each do as the flat problem does.
            flat = problem.replace(channel=problem.channel[0])
            return self.not_below(found, [Solver(self.method).solve(flat, strategy)])
        return found

    def not_below(self, solution: Solution, rivals: Sequence[Solution]) -> Solution:
        """The solution, or what the best rival leads to if that is better."""
        best = max([solution, *rivals], key=lambda each: each.weighted_sum_rate_bps)
        return solution if best is solution else self.improve(solution.problem, solution.strategy, best)

    def _with_start(self, usual: Solution, parents: Sequence[Solution] = ()) -> Solution:
        """The better of the usual answer and the one that the user's start leads to."""
        problem, strategy, rivals = usual.problem, usual.strategy, list(parents)
        if self.method.builds_on:
            rivals.insert(0, replace(self, method=self.method.builds_on).solve(problem, strategy))
        return _better(self.improve(problem, strategy, self.start, rivals), usual, strategy_named(strategy))

    def improve(
        self, problem: Problem, strategy: str, start: Solution | None, rivals: Sequence[Solution] = ()
    ) -> Solution:
        """Optimise, and end below neither `start` nor a rival, as far as they are feasible here."""
        rules, given = strategy_named(strategy), [start, *rivals] if start else rivals

        def optimise(scaled: Scaled, designs: Sequence[Design]) -> Outcome:
            return self.method.optimise(scaled, designs[0] if start else None, designs[bool(start) :])

        outcome = on_live_part(optimise, scale(problem, rules), [design_of(each, problem) for each in given])
        best = solution_of(outcome, problem, rules, self.method.name)
        for each in given:
            best = _better(best, each, rules)
        if rules.fixed_codebook:
            _warn_of_silence(best)
        return best


_DEFAULTS = PaperSettings()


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
    samples_per_s = problem.bandwidth_hz * wire_of(problem.carrier, problem.link).sample / problem.n_subbands
    even_bits = (problem.fronthaul_bps / samples_per_s / problem.antennas)[problem.station_of_antenna]
    starved = (even_bits > 0) & (noise_ratio(even_bits, linear(problem.quantizer_gap_db)) >= 1)
    if (starved & ~by_subband(problem, solution.bits_per_sample).any(axis=0)).any():
        warnings.warn(
            "Some antennas stay silent: with their share of the fronthaul, a fixed codebook's noise alone would take "
            "all their power. Raise the capacity, or use the strategy 'compression'.",
            BeamhaulWarning,
            stacklevel=5,
        )


def _better(found: Solution, start: Solution, rules: Strategy) -> Solution:
    """`found`, unless the transmission of `start` is feasible for the same problem and strategy, and gives more."""
    problem = found.problem
    unchanged = start.problem is problem and start.strategy in (rules.name, *rules.parents)
    if unchanged and start.weighted_sum_rate_bps <= found.weighted_sum_rate_bps:
        return found
    beams, shared, noise_w = transmission_for(start, problem)
    kept = partial(
        Solution,
        problem,
        beams,
        shared=shared if rules.limited else None,
        quantization_noise_w=noise_w if rules.limited else 0.0,
        error_feedback=start.error_feedback if rules.limited else None,
        stream_rate_bps=start.stream_rate_bps if unchanged else None,
        strategy=rules.name,
        fronthaul_price=start.fronthaul_price if unchanged else found.fronthaul_price,
    )
    try:
        value = kept().weighted_sum_rate_bps
    except InputError:
        return found
    if value <= found.weighted_sum_rate_bps:
        return found
    status = start.status if unchanged else Status(history_bps=np.array([value]), converged=start.status.converged)
    if start.strategy != rules.name or not unchanged:
        origin = f"the answer of {start.strategy}" if unchanged else f"an earlier answer of {start.strategy}"
        status = replace(status, message=f"{status.message} ({origin}, which was not bettered)")
    return kept(status=replace(status, method=found.status.method))
