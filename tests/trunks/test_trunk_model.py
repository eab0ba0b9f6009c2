"""What a trunk carries, and how a problem says so."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from pytest import approx  # noqa: PT013
from scipy.optimize import linprog
from solver_helpers import seeds
from trunk_helpers import awkward_trunks, two_cells

from beamhaul import BeamhaulWarning, InputError, Problem, Solution, solve, verify
from beamhaul.model.bounds import UpperBounds
from beamhaul.model.strategies import strategy_named
from beamhaul.model.topology import Topology

# Two stations send one user a beam each, which adds up to an SNR of 15, and so to 4 bit/s/Hz.
PAIR = {"channel": [[1.0, 1.0]], "power_w": 15 / 4, "noise_w": 1.0, "trunk_stations": [[True, True]]}
BEAMS = np.full((2, 1), np.sqrt(15 / 4))


@pytest.mark.parametrize(("multicast", "rate"), [(False, 1.5), (True, 3.0)])
def test_data_crosses_a_trunk_once_for_each_station_or_under_multicast_once(multicast, rate):
    solution = Solution(Problem(**PAIR, trunk_bps=3.0, multicast=multicast), BEAMS)
    assert solution.rate_bps == approx([rate])
    assert solution.trunk_used_bps == approx([3.0])
    assert solution.fronthaul_used_bps == approx([rate, rate])


@pytest.mark.parametrize("multicast", [False, True])
def test_the_bits_of_all_stations_add_up_on_a_trunk(multicast):
    problem = Problem(**PAIR, trunk_bps=4.0, multicast=multicast)
    sent = {"beamformers": BEAMS / 2, "quantization_noise_w": 15 / 16 / 3}
    assert Solution(problem, **sent).trunk_used_bps == approx([4.0])
    verdict = verify(problem.replace(trunk_bps=3.9), sent)
    assert verdict.faults == ("trunk 0 needs 4 bit/s of fronthaul, but has 3.9",)
    assert verdict.trunk_used_bps == approx([4.0])


def test_full_cooperation_ignores_a_trunk_and_verify_says_so():
    problem = Problem(**PAIR, trunk_bps=1.0)
    solution = solve(problem, "full-cooperation")
    assert solution.rate_bps == approx([4.0])
    assert "trunk 0" in verify(problem, solution).unchecked_faults[0]


def test_signals_count_the_bits_on_a_trunk():
    problem = two_cells(0, quantizer="entropy-coded")
    verdict = verify(problem, solve(problem, "compression"), symbols=2000)
    assert verdict.signals.trunk_bps == approx(problem.trunk_stations @ verdict.signals.fronthaul_bps)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"trunk_bps": None}, "trunk_bps is missing"),
        ({"trunk_stations": None}, "trunk_bps is given without trunk_stations"),
        ({"trunk_stations": None, "trunk_bps": None, "multicast": True}, "multicast is given without"),
        ({"trunk_stations": [[1], [1]]}, "shape 2 × 1.*each of the 2 stations"),
        ({"trunk_stations": [[0, 2]]}, "neither true nor false"),
        ({"trunk_stations": [[0, 1], [1]]}, "rows of equal length"),
        ({"trunk_stations": np.ones((5001, 2))}, "over the limit"),
        ({"trunk_bps": [1, 2]}, "one for each trunk"),
        ({"trunk_bps": -1}, "negative"),
        ({"multicast": "yes"}, "multicast must hold numbers"),
    ],
)
def test_bad_trunks_get_a_message(fields, message):
    with pytest.raises(InputError, match=message):
        Problem(**PAIR | {"trunk_bps": 3.0} | fields)


def test_a_trunk_in_the_wrong_unit_is_questioned():
    with pytest.warns(BeamhaulWarning, match="trunk_bps of 200 .* not Mbit/s"):
        Problem(**PAIR, trunk_bps=200, bandwidth_hz=1e7)


def test_trunks_are_kept_by_a_copy_and_dropped_together():
    problem = Problem(**PAIR | {"trunk_stations": [1, 1]}, trunk_bps=3.0, multicast=True)
    for copy in problem.replace(weights=2.0), pickle.loads(pickle.dumps(problem)):
        assert (copy.trunk_stations.tolist(), copy.trunk_bps.tolist(), copy.multicast.tolist()) == ([[1, 1]], [3], [1])
    assert problem.replace(trunk_stations=None).n_trunks == 0


def test_the_published_algorithms_name_the_methods_that_have_trunks():
    with pytest.raises(InputError, match=r"Method 'paper' has no trunks\. Choose method 'fast' or 'thorough'"):
        solve(two_cells(0), "hybrid", "paper")


@given(seeds)
def test_links_that_are_not_essential_never_overflow_while_the_others_hold(seed):
    links = Topology.of(awkward_trunks(seed))
    essential, subsets = links.essential(), np.array(list(itertools.product([False, True], repeat=links.stations)))
    loads, kept = links.copies(subsets).T, essential.limited  # A stream for each set of stations; one alone is bits.
    assert (essential.copies(subsets).T[kept] == loads[kept]).all()
    for link in np.flatnonzero(links.limited & ~kept):
        fullest = linprog(-loads[link], A_ub=loads[kept], b_ub=links.capacity[kept])
        assert -fullest.fun <= links.capacity[link] + 1e-9


def test_the_cut_set_bound_of_a_tree_is_its_least_cut():
    tree = {"trunk_stations": [[1, 1, 0, 0], [0, 0, 1, 1], [1, 1, 1, 1]], "fronthaul_bps": [1, 4, 1, 1]}
    for capacities, cut in ([3, 5, 9], 5), ([3, 5, 4], 4), ([9, 9, 9], 7):
        problem = two_cells(0, weights=1.0, power_w=1e6, **tree, trunk_bps=capacities)
        assert UpperBounds(problem, strategy_named("hybrid")).weighted_sum_rate_bps() == approx(cut)
