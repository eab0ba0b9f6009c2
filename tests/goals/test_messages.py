"""What a user reads: the gap beside an answer, the reason for none, and refusals."""

import pickle

import numpy as np
import pytest
from goal_helpers import single_antennas

from beamhaul import InfeasibleError, InputError, Problem, solve

APART = Problem(channel=np.eye(2), power_w=[255, 15], noise_w=1, fronthaul_bps=[2, 8])
CLOSE = Problem(channel=[[1, 0.9], [0.9, 1]], power_w=10, noise_w=1)


def refusal(problem, strategy, required_bps):
    with pytest.raises(InfeasibleError) as caught:
        solve(problem, strategy, goal="min-power", required_bps=required_bps)
    return caught.value


def test_printing_shows_the_gap():
    assert "guaranteed rate 2 bit/s/Hz, proven upper bound 2 bit/s/Hz, gap under 0.001 %" in str(
        solve(APART, "data-sharing", goal="max-min")
    )
    assert "total power 4 W, proven lower bound 4 W" in str(
        solve(APART, "data-sharing", goal="min-power", required_bps=[1, 2])
    )
    heaviest = solve(APART, "data-sharing")
    assert heaviest.gap == pytest.approx(1 - 6 / heaviest.bound, rel=1e-3)
    assert f"gap {100 * heaviest.gap:.2g} %" in str(heaviest)


def test_an_estimated_channel_leaves_no_bound_on_the_guaranteed_rate():
    answer = solve(CLOSE, "full-cooperation", goal="max-min", channel_error="-10 dB")
    assert np.isnan(answer.bound)
    assert "no proven bound" in str(answer)
    assert 0 < answer.value < solve(CLOSE, "full-cooperation", goal="max-min").bound


def test_the_error_names_the_link_that_is_full():
    error = refusal(APART, "data-sharing", [4, 1])
    assert (error.proven, error.users, error.stations) == (True, (0,), (0,))
    assert [error.share, error.share_bound] == pytest.approx([0.5, 0.5])
    assert "the fronthaul of station 0 cannot carry the rates of user 0" in str(error)
    assert vars(pickle.loads(pickle.dumps(error))) == vars(error)


def test_the_error_blames_the_air_only_where_more_fronthaul_would_not_help():
    assert "the air limits user 1" in str(refusal(APART, "hybrid", [1, 5]))
    assert "In the way: the air, " in str(refusal(CLOSE.replace(fronthaul_bps=50), "data-sharing", 2))
    assert "quantization noise" in str(refusal(CLOSE.replace(fronthaul_bps=1.1), "compression", 0.8))


def test_rates_between_an_answer_and_its_bound_are_only_not_found():
    problem = single_antennas(3).replace(weights=1)
    fairest = solve(problem, "compression-fixed", goal="max-min")
    error = refusal(problem, "compression-fixed", (fairest.value + fairest.bound) / 2)
    assert not error.proven
    assert error.share < 1 <= error.share_bound
    assert "none is ruled out" in str(error)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"goal": "maxmin"}, "Did you mean 'max-min'"),
        ({"goal": "min-power"}, "needs required_bps"),
        ({"goal": "max-min", "required_bps": 1}, "belongs to the goal 'min-power'"),
        ({"goal": "min-power", "required_bps": [1, 2, 3]}, r"one for each user \(2\)"),
        ({"goal": "min-power", "required_bps": -1}, "required_bps"),
        ({"goal": "min-power", "required_bps": np.nan}, "required_bps"),
        ({"goal": "max-min", "method": "paper"}, "Choose method 'fast'"),
        ({"goal": "min-power", "required_bps": 1, "channel_error": "-10dB"}, "no power to spare"),
    ],
)
def test_bad_goals_are_refused_with_a_remedy(settings, words):
    with pytest.raises(InputError, match=words):
        solve(APART, "hybrid", **settings)
