"""Interference channels: each user has a station of its own, and hears all others."""

from itertools import product

import numpy as np
import pytest
from paper_helpers import rayleigh

from beamhaul import Problem, solve
from beamhaul.model.strategies import strategy_named
from beamhaul.solvers.scaled import scale
from beamhaul.solvers.search.coexistence import beams_can_avoid


def interference_channel(channel):
    return Problem(channel=channel, power_w=1.0, noise_w=0.01, allowed=np.eye(len(channel), dtype=bool))


@pytest.mark.parametrize("links", [4, 12])
def test_no_set_of_links_at_full_power_gives_more(links):
    sets = np.array(list(product([0.0, 1.0], repeat=links)))
    for seed in range(12):
        gains = 100 * np.abs(channel := rayleigh(seed, links, links)) ** 2
        signal = sets * gains.diagonal()
        best = np.log2(1 + signal / (1 + sets @ gains.T - signal)).sum(axis=1).max()
        assert solve(interference_channel(channel), "full-cooperation").sum_rate_bps > 0.99 * best


def test_two_weak_links_that_do_not_hear_each_other_are_found_among_strong_ones():
    channel = np.full((20, 20), 2.0)
    channel[np.ix_([7, 13], [7, 13])] = np.eye(2)
    answer = solve(interference_channel(channel), "data-sharing")
    assert answer.sum_rate_bps == pytest.approx(2 * np.log2(101), rel=1e-3)


def test_beams_avoid_others_only_with_an_antenna_for_each_user_that_hears_them():
    def can_avoid(problem):
        return beams_can_avoid(scale(problem, strategy_named("full-cooperation")))

    crossed = interference_channel(rayleigh(0, 3, 3))
    assert not can_avoid(crossed)
    assert can_avoid(crossed.replace(allowed=True))
    assert can_avoid(interference_channel(np.eye(3)))
