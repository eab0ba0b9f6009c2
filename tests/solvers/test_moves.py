"""Each move's gain in closed form against a full solve. Numbers are those of docs/search.md."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as draw
from pytest import approx  # noqa: PT013
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from search_helpers import SERVED, USERS, dual_value, random_point, uplink
from solver_helpers import seeds

from beamhaul.solvers.search import bids, gains, market
from beamhaul.solvers.search.climb import Climber
from beamhaul.solvers.search.moves import Move, Survey
from beamhaul.solvers.search.state import NOBODY

idle_users = draw.integers(SERVED, USERS - 1)


def surveyed(ascent):
    survey = Survey(ascent, np.random.default_rng(0))
    return survey, [survey.move(index) for index in survey.weigh()[0]]


def interpreted(step, *arguments):
    """Python cannot call a compiled step of the bids, nor those that it calls."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("rent", "squared"):
            patch.setattr(bids, name, getattr(bids, name).py_func)
        return step.py_func(*arguments)


def weigh_first(survey, comer, leaver):
    """Weigh one move again by itself, so that the records hold its terms."""
    ascent, table = survey.ascent, survey.users
    table.count, table.barred[0], table.comer[0], table.leaver[0] = 1, NOBODY, comer, leaver
    terms = ascent.clusters, ascent.freedom, survey.spills, survey.market, survey.disturbance, survey.bid
    gains.weigh_users(*ascent.state, *terms, table, ascent.tuning)
    return survey.move(0)


def admit(survey, comer, replaces):
    move = weigh_first(survey, comer, survey.ascent.freedom.partner[comer] if replaces else NOBODY)
    assume(move.uplink_power > 0)
    move.apply(survey.ascent.point)
    return move


def predicted_costs(survey, move):
    """(23) for the users that stay, and (28) for the comer."""
    terms, power, stay = survey.disturbance, move.uplink_power, np.flatnonzero(np.arange(SERVED) != move.leaver)
    added = terms.leak / (1 + power * terms.freedom) + terms.spill / (1 + power * terms.spill_freedom)
    return [*stay, move.comer], [*(terms.cost + power * added)[stay], survey.bid.cost + survey.bid.echo * power]


@given(seeds, draw.sampled_from(["data-sharing", "compression-fixed", "full-cooperation"]), idle_users, draw.booleans())
def test_unit_costs_after_a_move_are_exact_where_no_noise_follows_the_signal(seed, strategy, comer, replaces):
    survey, _ = surveyed(random_point(seed, strategy, receive=2))
    users, costs = predicted_costs(survey, admit(survey, comer, replaces))
    assert costs == approx(uplink(survey.ascent)[1][users], rel=1e-6)


@given(seeds, draw.sampled_from(["compression", "hybrid"]), idle_users, draw.booleans())
def test_unit_costs_after_a_comer_are_exact_to_first_order(seed, strategy, comer, awkward):
    survey, _ = surveyed(random_point(seed, strategy, awkward=awkward))
    move, costs = admit(survey, comer, False), []
    for power in (1e-7, 2e-7):
        survey.ascent.point.uplink_power[comer] = power
        users, predicted = predicted_costs(survey, move._replace(uplink_power=power))
        costs.append(np.array([predicted, uplink(survey.ascent)[1][users]]))
    assert costs[0][0] == approx(costs[0][1], rel=1e-6)
    assert np.subtract(*costs)[0] == approx(np.subtract(*costs)[1], rel=1e-2, abs=1e-13)


@given(seeds, draw.sampled_from(["compression", "hybrid"]), draw.booleans())
def test_unit_costs_after_a_leaver_are_exact_to_first_order(seed, strategy, awkward):
    ascent = random_point(seed, strategy, awkward=awkward)
    ascent.point.uplink_power[0] = 1e-7
    survey, before = surveyed(ascent)[0], uplink(ascent)[1][1:SERVED]
    weigh_first(survey, NOBODY, 0).apply(ascent.point)
    change = uplink(ascent)[1][1:SERVED] - before
    assert survey.disturbance.cost[1:SERVED] - ascent.downlink.unit_cost[1:SERVED] == approx(
        change, rel=1e-2, abs=1e-14
    )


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
    moves = [move for move in surveyed(ascent)[1] if not move.bits]
    assert len(moves) >= SERVED
    assert [move.gain for move in moves] == approx([lagrangian_gain(ascent, move.apply) for move in moves], abs=1e-5)


@given(seeds, draw.sampled_from(["compression", "compression-fixed"]), draw.booleans())
def test_the_gain_of_other_bits_is_the_change_of_the_lagrangian(seed, strategy, awkward):
    ascent = random_point(seed, strategy, awkward=awkward)
    table = surveyed(ascent)[0].bits
    for option, antenna in np.argwhere(table.options != ascent.point.bits):
        move = Move(0.0, (), set(), bits=((antenna, table.options[option, antenna]),))
        assert table.air_gain[option, antenna] == approx(lagrangian_gain(ascent, move.apply), abs=1e-5)


@given(seeds, draw.floats(1.01, 3))
def test_a_stream_loses_its_weight_for_each_nat_and_the_slope_is_a_finite_difference(seed, factor):
    terms = surveyed(random_point(seed, "data-sharing"))[0].market
    for k, cost in enumerate(factor * terms.unit_cost[:SERVED]):
        drop = np.log1p(terms.strength[k] / terms.unit_cost[k]) - np.log1p(terms.strength[k] / cost)
        lost, slope = market.loss.py_func(terms, k, cost)
        more, less = (market.loss.py_func(terms, k, cost * (1 + step))[0] for step in (1e-6, -1e-6))
        assert lost == approx(terms.worth[k] * drop + terms.paid[k] * drop**2 / (1 + drop), rel=2e-3)
        assert slope == approx((more - less) / (2e-6 * cost), rel=5e-3)


@given(draw.floats(0, 1), draw.floats(0, 2), draw.floats(0.1, 5), draw.floats(-4, 4))
def test_rent_is_the_integral_of_a_price_that_rises_with_the_load(price, slack, flex, load):
    area = quad(lambda extra: max(price + (extra - slack) / flex, 0), 0, load, points=[slack - price * flex])[0]
    assert market.rent.py_func(price, slack, flex, load) == approx(area, abs=1e-5)


@given(seeds, idle_users, draw.floats(0.3, 3))
def test_a_comer_takes_the_rate_that_a_scalar_optimiser_finds(seed, comer, slope):
    survey, _ = surveyed(random_point(seed, "hybrid"))
    admit(survey, comer, False)
    network, point, bid = survey.ascent.network, survey.ascent.point, survey.bid
    links = bid.links[: bid.link_count]
    assume((bid.flex[links] > market.RIGID).all())

    def gain(rate):
        sinr = network.snr_gap * np.expm1(rate)
        rents = (market.rent.py_func(point.link_price[each], bid.slack[each], bid.flex[each], rate) for each in links)
        return bid.weight * rate - sum(rents) - slope * sinr * bid.cost / max(1 - sinr * bid.echo, 1e-12)

    interpreted(bids.choose_rate, network, point, bid, slope)
    most = min([bid.ceiling, np.log1p(1 / (network.snr_gap * bid.echo + 1e-12)), *network.capacity[links]])
    best = minimize_scalar(lambda rate: -gain(rate), bounds=(0, most), method="bounded")
    assert bid.earned - slope * bid.power == approx(max(-best.fun, 0), abs=2e-3)


@given(seeds, idle_users)
def test_the_next_link_is_the_offered_one_that_gains_most(seed, comer):
    survey, _ = surveyed(random_point(seed, "data-sharing", hope=1.0, tolerance=0.0))
    weigh_first(survey, comer, NOBODY)
    (network, point, uplink_, _), clusters, bid = survey.ascent.state, survey.ascent.clusters, survey.bid
    rows, own = network.channel[:, 0], network.station_of == 0
    covariance = rows.conj().T * point.uplink_power @ rows + np.diag(point.power_price[network.limit_of])
    filter_ = rows[comer, own] @ np.linalg.inv(covariance[np.ix_(own, own)])
    clusters.order, clusters.antennas[:3], clusters.solution[:3] = 3, np.flatnonzero(own), filter_
    bid.row[:], bid.offered[:], bid.cost = rows[comer], [0, 1, 1, 1], 1 / (rows[comer, own] @ filter_.conj()).real
    bid.rate, bid.power = 0.1, bid.weight * -np.expm1(-0.1)

    residual = rows[comer] - filter_ @ covariance[own]
    added = np.bincount(network.station_of, np.abs(residual) ** 2 / covariance.diagonal().real)
    rents = [market.rent.py_func(*terms, bid.rate) for terms in zip(point.link_price, bid.slack, bid.flex, strict=True)]
    expected = (bid.weight * np.log1p(added * bid.cost) - rents)[1:]
    chosen = interpreted(bids.next_link, network, point, uplink_, clusters, bid, 1.0, survey.ascent.tuning)
    assert chosen == (1 + expected.argmax() if expected.max() > 0 else NOBODY)


@given(seeds, draw.sampled_from(["compression", "hybrid"]))
def test_a_pair_of_antennas_gains_what_each_does_less_the_rent_of_the_bits_that_they_add(seed, strategy):
    ascent = random_point(seed, strategy)
    survey, moves = surveyed(ascent)
    table, terms, moves = survey.bits, survey.market, [move for move in moves if move.bits]
    assert {len(move.bits) for move in moves} == {1, 2}
    for move in moves:
        antennas, bits = map(list, zip(*move.bits, strict=True))
        station, load = ascent.scaled.station_of[antennas[0]], sum(bits - ascent.point.bits[antennas])
        flex = max(terms.flex[station] - terms.bit_flex[antennas].sum(), 0)
        rent = market.rent.py_func(ascent.point.link_price[station], terms.slack[station] + market.RIGID, flex, load)
        air = sum(table.air_gain[int(new > 0), antenna] for antenna, new in move.bits)
        assert move.gain == approx(air - rent, rel=1e-6, abs=1e-9)


def test_a_move_whose_leaver_has_died_adds_no_stream_beyond_the_room_for_them():
    ascent = random_point(0, "compression")
    climber = Climber(ascent.scaled, ascent.tuning, SERVED, np.random.default_rng(0), 0.0)
    climber.ascent.point.uplink_power[:SERVED] = 1.0
    alive, dead = (Move(1.0, (), set(), comer=SERVED, leaver=leaver) for leaver in (0, SERVED + 1))
    assert climber._batch([dead, alive], 2) == [alive]
