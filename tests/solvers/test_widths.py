"""Lists of mantissa widths: the best choice among them, and what is said where none fits."""

import json
from itertools import product

import numpy as np
import pytest
from paper_helpers import rayleigh

from beamhaul import BeamhaulWarning, InfeasibleError, Problem, compare, solve, sweep
from beamhaul.model.strategies import strategy_named
from beamhaul.solvers.scaled import scale
from beamhaul.solvers.search.local_search import LocalSearch
from beamhaul.solvers.search.starts import Starts
from beamhaul.solvers.search.tuning import tuned

pytestmark = [pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"), pytest.mark.usefixtures("short_search")]

BLOCKS = {"quantizer": "block-floating-point", "power_w": 1.0, "noise_w": 1.0}
NARROW = Problem(
    channel=[[9, 1], [2, 9]], bandwidth_hz=3e6, fronthaul_bps=[49e6, 20e6], mantissa_widths=[8, 12], **BLOCKS
)
NEED = "stations 0 and 1: the narrowest mantissa width, 8, needs 50 Mbit/s for one antenna"


def best_of_all_widths(gains, widths, room):
    """The sum rate of links that do not hear each other, and whose quantizers have `room` bits in all."""
    choices = np.array(list(product([0, *widths], repeat=gains.size)))
    bits = (2 * choices + 2 / 3) * (choices > 0)
    ratio = 10**0.78 / np.expm1((2 * choices + 2 / 3) * np.log(2))
    rates = np.log2(1 + gains.ravel() / (1 + ratio + gains.ravel() * ratio)) * (choices > 0)
    return rates.sum(axis=1)[bits.sum(axis=1) <= room].max()


@pytest.mark.parametrize(("widths", "room"), [([1, 9, 14], 20), ([1, 9, 14], 34), ([6, 9, 12], 36), ([3, 8, 12], 42)])
@pytest.mark.whole_search
def test_the_best_of_all_choices_of_widths_is_found(widths, room):
    gains = np.array([1e6, 3e4, 1e3, 30])
    problem = Problem(channel=np.diag(gains**0.5), antennas=[4], fronthaul_bps=room, mantissa_widths=widths, **BLOCKS)
    best = best_of_all_widths(gains, widths, room)
    assert solve(problem, "compression").sum_rate_bps == pytest.approx(best, rel=1e-3)


@pytest.mark.whole_search
def test_a_wider_width_that_just_fits_does_not_silence_the_narrow_ones():
    """At a low SNR, four coarse antennas in phase give more than one fine one."""
    problem = Problem(channel=np.full((1, 4), 0.3), antennas=[4], fronthaul_bps=11, mantissa_widths=[1], **BLOCKS)
    usual = solve(problem, "compression").sum_rate_bps
    assert solve(problem.replace(mantissa_widths=[1, 5]), "compression").sum_rate_bps > 0.99 * usual


@pytest.mark.parametrize(("antennas", "gain", "widths", "room"), [(1, 1e3, [4, 10], 20.6), (2, 1e6, [2, 9], 42.1)])
@pytest.mark.whole_search
def test_subbands_get_a_few_wide_quantizers_or_many_narrow_ones_as_is_best(antennas, gain, widths, room):
    channel = np.tile(gain**0.5 * np.eye(antennas)[:, None], (2, 1, 1, 1))
    problem = Problem(channel=channel, antennas=[antennas], fronthaul_bps=room / 2, mantissa_widths=widths, **BLOCKS)
    best = best_of_all_widths(np.full(2 * antennas, gain / 2), widths, room) / 2
    assert solve(problem, "compression").sum_rate_bps > 0.99 * best


def test_the_moves_of_a_batch_do_not_take_the_same_room():
    """Twelve antennas have three lanes, and the link has room for one more quantizer."""
    problem = Problem(channel=3 * rayleigh(0, 4, 12), antennas=[12], fronthaul_bps=40, mantissa_widths=[4], **BLOCKS)
    scaled = scale(problem, strategy_named("compression"))
    search = LocalSearch(scaled, tuned(), 4, np.random.default_rng(0), 100)
    Starts(search.ascent).initial_schedule()
    bits = search.ascent.point.bits
    bits[bits.argmax()] = 0
    search.improve(search.settle(), rounds=1)
    assert bits.sum() <= scaled.capacity[0]


@pytest.mark.parametrize(
    ("strategy", "options"),
    [
        ("compression", {}),
        ("compression", {"method": "paper"}),
        ("compression", {"goal": "max-min"}),
        ("compression-fixed", {}),
    ],
)
def test_where_no_width_fits_the_only_warning_says_what_the_narrowest_needs(strategy, options):
    with pytest.warns(BeamhaulWarning) as caught:
        answer = solve(NARROW, strategy, **options)
    assert all(NEED in str(each.message) for each in caught)
    assert answer.value == answer.bound == 0


def test_what_the_narrowest_width_needs_is_enough():
    assert solve(NARROW.replace(fronthaul_bps=50e6), "compression").mantissa_bits.tolist() == [8, 8]


def test_required_rates_are_then_proven_impossible():
    with pytest.raises(InfeasibleError, match=f"this is proven.*{NEED}"):
        solve(NARROW, "compression", goal="min-power", required_bps=1e3)


def test_a_sweep_and_a_study_say_it_too():
    with pytest.warns(BeamhaulWarning, match=NEED):
        sweep(NARROW, "compression", [40e6, 60e6])
    results = compare(NARROW, strategies="compression", fronthaul=["40 Mbps", "60 Mbps"], workers=1)
    assert any(NEED in note for note in json.loads(results.attrs["notes"]))
