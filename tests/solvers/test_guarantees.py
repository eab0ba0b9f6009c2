"""What holds between strategies, methods, starts and capacities on any problem."""

from itertools import pairwise

import numpy as np
import pytest
from feasibility import broken_limits
from hypothesis import given, settings
from hypothesis import strategies as draw
from solver_helpers import awkward_problem, seeds

from beamhaul import STRATEGIES, PaperSettings, Solution, solve, sweep
from beamhaul.solvers.solve import Solver

pytestmark = [
    pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning", "error::RuntimeWarning"),
    pytest.mark.usefixtures("short_search"),
]

any_strategy = draw.sampled_from(STRATEGIES)
quick_method = draw.sampled_from(["fast", "paper"])
ROUNDING = 1 - 1e-12


def value(solution):
    return solution.weighted_sum_rate_bps


@given(seeds, quick_method)
def test_the_hybrid_is_never_below_a_parent(seed, method):
    problem = awkward_problem(seed)
    parents = [value(solve(problem, parent, method)) for parent in ("data-sharing", "compression")]
    assert value(solve(problem, "hybrid", method)) >= max(parents)


@settings(max_examples=5)
@given(seeds)
def test_the_thorough_hybrid_is_never_below_a_thorough_parent(seed):
    problem = awkward_problem(seed)
    parents = [value(solve(problem, parent, "thorough")) for parent in ("data-sharing", "compression")]
    assert value(solve(problem, "hybrid", "thorough")) >= max(parents)


@settings(max_examples=12)
@given(seeds, any_strategy)
def test_thorough_is_never_below_fast(seed, strategy):
    problem = awkward_problem(seed)
    assert value(solve(problem, strategy, "thorough")) >= value(solve(problem, strategy))


@given(seeds, any_strategy, quick_method, quick_method)
def test_a_solve_never_ends_below_a_feasible_start(seed, strategy, first_method, method):
    problem = awkward_problem(seed)
    start = solve(problem.replace(fronthaul_bps=0.9 * problem.fronthaul_bps), strategy, first_method)
    assert value(solve(problem, strategy, method, start=start)) >= value(start) * ROUNDING


@given(seeds, any_strategy, any_strategy, quick_method)
def test_a_start_adds_to_the_usual_one(seed, first_strategy, strategy, method):
    problem = awkward_problem(seed)
    start = solve(problem.replace(weights=1 / problem.weights**3), first_strategy)
    assert value(solve(problem, strategy, method, start=start)) >= value(solve(problem, strategy, method))


def test_no_start_is_the_usual_start():
    unset, usual = (solve(awkward_problem(1), "hybrid", **start) for start in ({"start": None}, {}))
    assert np.array_equal(unset.beamformers, usual.beamformers)


def test_where_a_parent_wins_the_status_is_that_of_its_answer():
    problem, short = awkward_problem(4), PaperSettings(max_iterations=1, polish=False)
    parent, solver = solve(problem, "data-sharing"), Solver.checked(problem, "paper", None, 0, short)
    alone, hybrid = (solver.improve(problem, "hybrid", None, rivals) for rivals in ([], [parent]))
    assert 1.01 * value(alone) < value(hybrid) == value(parent)
    assert (alone.status.converged, hybrid.status.converged) == (False, True)
    assert np.array_equal(hybrid.status.history_bps, parent.status.history_bps)
    assert "the answer of data-sharing" in hybrid.status.message


@given(seeds, any_strategy, any_strategy)
def test_a_start_of_any_strategy_and_more_fronthaul_is_made_feasible(seed, first_strategy, strategy):
    problem = awkward_problem(seed)
    start = solve(problem.replace(fronthaul_bps=20.0, allowed=True), first_strategy)
    solution = solve(problem, strategy, start=start)
    assert (solution.strategy, solution.problem) == (strategy, problem)
    assert not solution.links[~problem.allowed].any()


@settings(max_examples=12)
@given(seeds, quick_method, draw.permutations([0.5, 1.0, 1.05, 3.0]))
def test_a_sweep_rises_with_capacity_and_stays_under_full_cooperation(seed, method, factors):
    problem = awkward_problem(seed)
    curves = sweep(problem, STRATEGIES, [factor * problem.fronthaul_bps for factor in factors], method)
    values = {name: np.array([value(each) for each in curve])[np.argsort(factors)] for name, curve in curves.items()}
    for curve in values.values():
        assert all(more >= less * ROUNDING for less, more in pairwise(curve))
        assert (values["full-cooperation"] >= curve * ROUNDING).all()
    assert (values["hybrid"] >= np.maximum(values["data-sharing"], values["compression"]) * ROUNDING).all()
    assert value(curves["hybrid"][factors.index(1.0)]) >= value(solve(problem, "data-sharing", method)) * ROUNDING


@given(seeds, any_strategy, quick_method)
def test_allowed_is_obeyed(seed, strategy, method):
    problem = awkward_problem(seed)
    problem = problem.replace(allowed=np.random.default_rng(seed).random(problem.allowed.shape) > 0.4)
    solution = solve(problem, strategy, method)
    assert not (solution.links | solution.shared)[~problem.allowed].any()


@pytest.mark.parametrize("method", ["fast", "paper"])
@settings(max_examples=60)
@given(seed=seeds, strategy=any_strategy)
def test_independent_code_finds_every_answer_feasible(faults, seed, strategy, method):
    problem = awkward_problem(seed)
    assert faults(vars(problem), vars(solve(problem, strategy, method)), strategy) == []


@pytest.mark.parametrize(
    ("field", "factor", "fault"),
    [
        ("beamformers", 1.01, "power"),
        ("quantization_noise_w", 0.99, "fronthaul"),
        ("rate_bps", 1.01, "sum"),
        ("channel", 0.99, "the rate"),
    ],
)
def test_the_independent_check_finds_each_kind_of_fault(field, factor, fault):
    problem = awkward_problem(1, allowed=True, fronthaul_bps=5.0, quantizer="ideal")
    both = vars(problem) | vars(solve(problem, "compression"))
    both[field] = both[field] * factor
    assert fault in " ".join(broken_limits(both, both, "compression"))


@given(seeds, any_strategy)
def test_the_same_input_and_seed_give_the_same_answer(seed, strategy):
    first, second = (solve(awkward_problem(seed), strategy, seed=7) for _ in range(2))
    assert np.array_equal(first.beamformers, second.beamformers)


@given(seeds, any_strategy)
def test_the_labels_of_the_users_change_nothing(seed, strategy):
    problem = awkward_problem(seed)
    order = np.random.default_rng(seed).permutation(problem.n_users)
    fields = {
        "channel": problem.channel[order],
        "weights": problem.weights[order],
        "allowed": problem.allowed[:, order],
    }
    assert value(solve(problem.replace(**fields), strategy)) == pytest.approx(value(solve(problem, strategy)), rel=1e-6)


def test_a_silent_start_is_left_behind():
    problem = awkward_problem(1, allowed=True, fronthaul_bps=5.0, quantizer="ideal")
    silent = Solution(problem, np.zeros((problem.n_antennas, problem.n_users)))
    assert value(solve(problem, "compression", start=silent)) == value(solve(problem, "compression")) > 0
