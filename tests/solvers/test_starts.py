"""Which points the local search starts from."""

import pytest
from scipy.stats import gmean
from solver_helpers import weighted_slot

from beamhaul import solve
from beamhaul.model.strategies import strategy_named
from beamhaul.solvers.scaled import design_of, scale
from beamhaul.solvers.search import restarts, run
from beamhaul.solvers.search.tuning import tuned

pytestmark = pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")


@pytest.fixture
def schedules(monkeypatch):
    """For each initial schedule that is tried, whether it is the hybrid's."""
    tried, usual = [], restarts._from_initial_schedule

    def from_initial_schedule(search, starts):
        tried.append(search.ascent.scaled.shares and search.ascent.scaled.compresses)
        return usual(search, starts)

    monkeypatch.setattr(restarts, "_from_initial_schedule", from_initial_schedule)
    return tried


def test_the_hybrid_tries_one_initial_schedule_however_many_designs_it_blends(schedules):
    problem = weighted_slot("80/40 Mbps")
    designs = [design_of(solve(problem, "data-sharing", method), problem) for method in ("fast", "paper")]
    run.search(scale(problem, strategy_named("hybrid")), designs, tuned(), 0)
    assert sum(schedules) == 1


@pytest.mark.parametrize(("fronthaul", "tried"), [("80/40 Mbps", 1), ("1200/600 Mbps", 0)])
def test_data_sharing_tries_an_initial_schedule_only_on_scarce_fronthaul(schedules, fronthaul, tried):
    solve(weighted_slot(fronthaul), "data-sharing")
    assert len(schedules) == tried


def test_data_sharing_comes_near_full_cooperation_on_ample_fronthaul():
    problems = [weighted_slot("20/10 Gbps", seed) for seed in range(6)]
    sharing, cooperation = (
        gmean([solve(problem, strategy).weighted_sum_rate_bps for problem in problems])
        for strategy in ("data-sharing", "full-cooperation")
    )
    assert sharing > 0.99 * cooperation
