"""Each move's gain in closed form against a full solve. Numbers are those of docs/search.md."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as draw
from pytest import approx  # noqa: PT013
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from search_helpers import ANTENNAS, ARRAYS, SERVED, USERS, dual_value, random_point, uplink
from solver_helpers import seeds

from beamhaul.solvers import algebra
from beamhaul.solvers.compiled import uncached_kernel
from beamhaul.solvers.search import admission, beams, congestion, gains, growth, links
from beamhaul.solvers.search.moves import Neighbourhood
from beamhaul.solvers.search.state import NOBODY

idle_users = draw.integers(SERVED, USERS - 1)
sizes = draw.sampled_from([ANTENNAS, ARRAYS])


class Move(NamedTuple):
    """A row of the table of moves. `bits` are pairs of an antenna and its new bits."""

    gain: float = 0.0
    candidate: int = NOBODY
    leaving: int = NOBODY
    uplink_power: float = 0.0
    cluster: np.ndarray | bool = False
    bits: tuple = ()

    @classmethod
    def of(cls, table, row):
        pairs = (table.giver[row], table.giver_bits[row]), (table.taker[row], table.taker_bits[row])
        users = table.candidate[row], table.leaving[row], table.uplink_power[row], table.cluster[row].copy()
        return cls(table.gain[row], *users, tuple(pair for pair in pairs if pair[0] != NOBODY))

    def apply(self, point):
        if self.leaving != NOBODY:
            point.uplink_power[self.leaving] = 0
        if self.candidate != NOBODY:
            point.uplink_power[self.candidate], point.shared[self.candidate] = self.uplink_power, self.cluster
        for antenna, bits in self.bits:
            point.bits[antenna] = bits


def scanned(ascent):
    scan = Neighbourhood(ascent, np.random.default_rng(0))
    scan.scan(-np.inf)
    return scan, [Move.of(scan.moves, row) for row in scan.batches.ranked[: scan.batches.size]]


def interpreted(step, *arguments):
    """Python cannot call a compiled step, nor those that it calls."""
    with pytest.MonkeyPatch.context() as patch:
        for module in admission, algebra, beams, congestion, gains, growth, links:
            for name, value in vars(module).items():
                if hasattr(value, "py_func"):
                    patch.setattr(module, name, value.py_func)
        return step.py_func(*arguments)


def weigh(scan, listener):
    """Weigh one listener's moves again, so that the records hold the terms of its last. An idle one's is to come."""
    ascent, scan.moves.size = scan.ascent, 0
    terms = (ascent.clusters, ascent.freedom, scan.spills, scan.congestion, scan.disturbance, scan.admission)
    gains.weigh_users(*ascent.state, *terms, scan.moves, ascent.tuning, listener, listener + 1)
    return [Move.of(scan.moves, row) for row in range(scan.moves.size)]


@uncached_kernel
def weigh_replacement(network, point, uplink, downlink, clusters, freedom, spills, terms, out, entry, candidate):
    """Leave the terms of a candidate in place of its partner in the records, for the cluster of `entry`."""
    gains._vacate(network, point, uplink, downlink, terms, entry, freedom.partner[candidate])
    gains.disturb(uplink, downlink, freedom, spills, out, candidate, freedom.partner[candidate])
    admission.cost_cluster(network, uplink, clusters, freedom, entry)


def admit(scan, candidate, replaces):
    move, ascent = weigh(scan, candidate)[0 if replaces else 1], scan.ascent
    assume(move.gain > -np.inf and move.uplink_power > 0)
    if replaces:
        scan.admission.cluster[:] = move.cluster
        terms = ascent.clusters, ascent.freedom, scan.spills, scan.congestion, scan.disturbance, scan.admission
        weigh_replacement(*ascent.state, *terms, candidate)
    move.apply(ascent.point)
    return move


def predicted_costs(scan, move):
    """(23) for the users that stay, and (28) for the candidate."""
    terms, power, stay = scan.disturbance, move.uplink_power, np.flatnonzero(np.arange(SERVED) != move.leaving)
    added = terms.leak / (1 + power * terms.freedom) + terms.spill / (1 + power * terms.spill_freedom)
    return [*stay, move.candidate], [
        *(terms.cost + power * added)[stay],
        scan.admission.cost + scan.admission.self_noise * power,
    ]


@given(
    seeds,
    draw.sampled_from(["data-sharing", "compression-fixed", "full-cooperation"]),
    idle_users,
    draw.booleans(),
    sizes,
)
def test_unit_costs_after_a_move_are_exact_where_no_noise_follows_the_signal(
    seed, strategy, candidate, replaces, antennas
):
    scan, _ = scanned(random_point(seed, strategy, receive=2, antennas=antennas))
    users, costs = predicted_costs(scan, admit(scan, candidate, replaces))
    assert costs == approx(uplink(scan.ascent)[1][users], rel=1e-6)


@given(seeds, draw.sampled_from(["compression", "hybrid"]), idle_users, draw.booleans(), sizes)
def test_unit_costs_after_a_candidate_are_exact_to_first_order(seed, strategy, candidate, awkward, antennas):
    scan, _ = scanned(random_point(seed, strategy, awkward=awkward, antennas=antennas))
    move, costs = admit(scan, candidate, False), []
    for power in (1e-7, 2e-7):
        scan.ascent.point.uplink_power[candidate] = power
        users, predicted = predicted_costs(scan, move._replace(uplink_power=power))
        costs.append(np.array([predicted, uplink(scan.ascent)[1][users]]))
    assert costs[0][0] == approx(costs[0][1], rel=1e-6)
    assert np.subtract(*costs)[0] == approx(np.subtract(*costs)[1], rel=1e-2, abs=1e-13)


@given(seeds, draw.sampled_from(["compression", "hybrid"]), draw.booleans())
def test_unit_costs_after_a_user_leaves_are_exact_to_first_order(seed, strategy, awkward):
    ascent = random_point(seed, strategy, awkward=awkward)
    ascent.point.uplink_power[0] = 1e-7
    scan, before = scanned(ascent)[0], uplink(ascent)[1][1:SERVED]
    weigh(scan, 0)[0].apply(ascent.point)
    change = uplink(ascent)[1][1:SERVED] - before
    assert scan.disturbance.cost[1:SERVED] - ascent.downlink.unit_cost[1:SERVED] == approx(change, rel=1e-2, abs=1e-14)


def lagrangian_gain(ascent, change):
    """By full solves, but with Simpson's rule for the logarithm in the loss (26) of each user that stays."""
    point, scaled, saved = ascent.point, ascent.scaled, ascent.point.snapshot()
    before, powers, costs = dual_value(ascent), point.uplink_power.copy(), uplink(ascent)[1]
    change(point)
    strength = powers * (point.uplink_power > 0) / scaled.snr_gap
    kept, gain = (1 + strength / uplink(ascent)[1]) / (1 + strength / costs), dual_value(ascent) - before
    point.restore(saved)
    return gain - scaled.weights @ (np.log(kept) + 6 * (1 - kept) / (1 + kept + 4 * np.sqrt(kept)))


@given(seeds, draw.sampled_from(["compression-fixed", "full-cooperation"]))
def test_the_gain_of_each_move_of_users_is_the_change_of_the_lagrangian(seed, strategy):
    ascent = random_point(seed, strategy)
    moves = [move for move in scanned(ascent)[1] if not move.bits]
    assert len(moves) >= SERVED
    assert [move.gain for move in moves] == approx([lagrangian_gain(ascent, move.apply) for move in moves], abs=1e-5)


@given(seeds, draw.sampled_from(["compression", "compression-fixed"]), sizes)
def test_the_gain_of_other_bits_is_the_change_of_the_lagrangian(seed, strategy, antennas):
    ascent = random_point(seed, strategy, antennas=antennas)
    table = scanned(ascent)[0].bits
    for option, antenna in np.argwhere(table.options != ascent.point.bits):
        move = Move(bits=((antenna, table.options[option, antenna]),))
        assert table.air_gain[option, antenna] == approx(lagrangian_gain(ascent, move.apply), abs=1e-5)


@given(seeds, draw.floats(1.01, 3))
def test_a_stream_loses_its_weight_for_each_nat_and_the_slope_is_a_finite_difference(seed, factor):
    terms = scanned(random_point(seed, "data-sharing"))[0].congestion
    for k, cost in enumerate(factor * terms.unit_cost[:SERVED]):
        drop = np.log1p(terms.strength[k] / terms.unit_cost[k]) - np.log1p(terms.strength[k] / cost)
        lost, slope = congestion.loss.py_func(terms, k, cost)
        more, less = (congestion.loss.py_func(terms, k, cost * (1 + step))[0] for step in (1e-6, -1e-6))
        assert lost == approx(terms.worth[k] * drop + terms.paid[k] * drop**2 / (1 + drop), rel=2e-3)
        assert slope == approx((more - less) / (2e-6 * cost), rel=5e-3)


@given(draw.floats(0, 1), draw.floats(0, 2), draw.floats(0.1, 5), draw.floats(-4, 4))
def test_congestion_cost_is_the_integral_of_a_price_that_rises_with_the_load(price, slack, elasticity, load):
    area = quad(
        lambda extra: max(price + (extra - slack) / elasticity, 0), 0, load, points=[slack - price * elasticity]
    )[0]
    assert congestion.congestion_cost.py_func(price, slack, elasticity, load) == approx(area, abs=1e-5)


@given(seeds, idle_users, draw.floats(0.3, 3))
def test_a_candidate_takes_the_rate_that_a_scalar_optimiser_finds(seed, candidate, slope):
    scan, _ = scanned(random_point(seed, "hybrid"))
    admit(scan, candidate, False)
    network, point, entry = scan.ascent.network, scan.ascent.point, scan.admission
    stations = entry.links[: entry.link_count]
    assume((entry.elasticity[stations] > congestion.RIGID).all())

    def gain(rate):
        sinr = network.snr_gap * np.expm1(rate)
        congestion_costs = (
            congestion.congestion_cost.py_func(
                point.fronthaul_price[each], entry.slack[each], entry.elasticity[each], rate
            )
            for each in stations
        )
        return (
            entry.weight * rate
            - sum(congestion_costs)
            - slope * sinr * entry.cost / max(1 - sinr * entry.self_noise, 1e-12)
        )

    interpreted(admission.choose_rate, network, point, entry, slope)
    most = min(
        [entry.rate_bound, np.log1p(1 / (network.snr_gap * entry.self_noise + 1e-12)), *network.capacity[stations]]
    )
    best = minimize_scalar(lambda rate: -gain(rate), bounds=(0, most), method="bounded")
    assert entry.value - slope * entry.power == approx(max(-best.fun, 0), abs=2e-3)


@given(seeds, idle_users)
def test_the_next_station_is_the_offered_one_that_gains_most(seed, candidate):
    scan, _ = scanned(random_point(seed, "data-sharing", gain_factor=1.0, tolerance=0.0))
    assume(weigh(scan, candidate)[1].gain > -np.inf)
    (network, point, uplink_, _), clusters, entry = (scan.ascent.state, scan.ascent.clusters, scan.admission)
    rows, own = point.combiner * scan.ascent.scaled.channel[:, 0], network.station_of == 0
    covariance = rows.conj().T * point.uplink_power @ rows + np.diag(point.power_price[network.limit_of])
    filter_ = rows[candidate, own] @ np.linalg.inv(covariance[np.ix_(own, own)])
    clusters.order, clusters.antennas[:3], clusters.solution[:3] = 3, np.flatnonzero(own), filter_
    entry.offered[:], entry.cost = (
        [0, 1, 1, 1],
        1 / (rows[candidate, own] @ filter_.conj()).real,
    )
    entry.rate, entry.power = 0.1, entry.weight * -np.expm1(-0.1)

    residual = rows[candidate] - filter_ @ covariance[own]
    added = np.bincount(network.station_of, np.abs(residual) ** 2 / covariance.diagonal().real)
    congestion_costs = [
        congestion.congestion_cost.py_func(*terms, entry.rate)
        for terms in zip(point.fronthaul_price, entry.slack, entry.elasticity, strict=True)
    ]
    expected = (entry.weight * np.log1p(added * entry.cost) - congestion_costs)[1:]
    entry.joined, entry.counts[:] = 0, 0
    interpreted(growth._measure_promise, network, uplink_, clusters, entry, scan.ascent.tuning)
    chosen = interpreted(growth.best_offer, network, point, entry, 1.0, scan.ascent.tuning)
    assert chosen == (1 + expected.argmax() if expected.max() > 0 else NOBODY)


@given(seeds, draw.sampled_from(["compression", "hybrid"]))
def test_a_pair_of_antennas_gains_what_each_does_less_the_congestion_cost_of_their_bits(seed, strategy):
    ascent = random_point(seed, strategy)
    scan, moves = scanned(ascent)
    table, terms, moves = scan.bits, scan.congestion, [move for move in moves if move.bits]
    assert {len(move.bits) for move in moves} == {1, 2}
    for move in moves:
        antennas, bits = map(list, zip(*move.bits, strict=True))
        station, load = ascent.scaled.station_of[antennas[0]], sum(bits - ascent.point.bits[antennas])
        elasticity = max(terms.elasticity[station] - terms.bit_elasticity[antennas].sum(), 0)
        congestion_cost = congestion.congestion_cost.py_func(
            ascent.point.fronthaul_price[station], terms.slack[station] + congestion.RIGID, elasticity, load
        )
        air = sum(table.air_gain[int(new > 0), antenna] for antenna, new in move.bits)
        assert move.gain == approx(air - congestion_cost, rel=1e-6, abs=1e-9)


def offered(moves, **tuning):
    """A neighbourhood whose scan has found just these moves, best first."""
    scan, _ = scanned(random_point(0, "data-sharing", antennas=ARRAYS, **tuning))
    table, scan.batches.size, scan.batches.ranked[: len(moves)] = scan.moves, len(moves), range(len(moves))
    table.partner[:], table.freed_rate[:], table.rate[:], table.uplink_power[:] = NOBODY, 0, 1, 1
    for row, move in enumerate(moves):
        table.gain[row], table.candidate[row], table.leaving[row] = move[:3]
        table.cluster[row] = move.cluster
    return scan


def served(scan):
    return np.flatnonzero(scan.ascent.point.uplink_power).tolist()


def test_a_move_whose_leaving_user_has_vanished_adds_no_stream_beyond_the_room_for_them():
    scan = offered([Move(1.0, SERVED, SERVED + 1), Move(1.0, SERVED, 0)])
    scan.ascent.network.most_streams = SERVED
    assert (scan.make_batch(2), served(scan)) == (1, [1, 2, 3, SERVED])


@pytest.mark.parametrize(("station", "gain", "made"), [(0, 1.1, 2), (0, 0.9, 1), (1, 1.1, 1)])
def test_a_second_move_on_a_station_needs_antennas_and_twice_the_congestion_that_it_adds(station, gain, made):
    """Each loads the link with one nat, so at an elasticity of 2 they cost 1 / 2 more together than apart."""
    cluster = np.arange(len(ARRAYS)) == station
    scan = offered([Move(2.0, SERVED, cluster=cluster), Move(gain, SERVED + 1, cluster=cluster)])
    scan.congestion.elasticity[:], scan.congestion.slack[:], scan.ascent.network.most_streams = 2, 0, USERS
    assert scan.make_batch(2) == made


def test_a_move_that_has_failed_alone_is_not_made_again():
    scan = offered([Move(2.0, SERVED), Move(1.0, SERVED + 1)])
    before = scan.ascent.point.snapshot()
    scan.make_batch(1)
    scan.ascent.point.restore(before)
    scan.bar_last_move()
    assert (scan.make_batch(2), served(scan)[SERVED:]) == (1, [SERVED + 1])
