"""The published algorithms on the reference cases, under an independent scorer."""

import numpy as np
import pytest

from beamhaul import STRATEGIES, Problem, solve

MACRO = np.arange(28) % 4 == 0


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    ("case", "macro_mbps", "pico_mbps"),
    [("siso-a", 40, 20), ("siso-b", 120, 60), ("siso-c", 240, 120), ("mimo-a", 320, 80)],
)
def test_every_strategy_is_feasible(shared, faults, case, macro_mbps, pico_mbps, strategy):
    fields = dict(np.load(shared / "cases" / f"{case}.npz"), fronthaul_bps=np.where(MACRO, macro_mbps, pico_mbps) * 1e6)
    solution = solve(Problem(**fields), strategy, "paper")
    assert faults(vars(solution.problem), vars(solution), strategy) == []
    assert fields["weights"] @ solution.rate_bps > 50e6
