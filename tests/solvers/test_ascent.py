"""Each formula of the ascent against a full solve or a finite difference. Numbers are those of docs/search.md."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as draw
from pytest import approx  # noqa: PT013
from search_helpers import ANTENNAS, ARRAYS, FEEDBACK, RULES, SERVED, filters_of, noise_ratio, random_point, uplink
from solver_helpers import seeds

from beamhaul.solvers.search import newton, powers
from beamhaul.solvers.search.freedom import measure_freedom

sizes = draw.sampled_from([ANTENNAS, ARRAYS])
points = given(seeds, draw.sampled_from(RULES + FEEDBACK), draw.booleans(), sizes)


def downlink(ascent, beams):
    """What each antenna sends (1), and each user's interference (2)."""
    scaled, point, energy = ascent.scaled, ascent.point, np.abs(beams) ** 2
    rows = np.einsum("ka,kai->ki", point.combiner, scaled.channel)[:SERVED]
    compressed = (energy * ~point.shared[:SERVED, scaled.station_of]).sum(axis=0)
    ratio, identity = noise_ratio(ascent), np.eye(len(compressed))
    feedback, ports = identity.astype(complex), ascent.uplink.antenna_of[: ascent.uplink.ports * scaled.feeds_back]
    feedback[np.ix_(ports, ports)] = ascent.uplink.feedback[: len(ports), : len(ports)]
    passed_on = ratio[:, None] * np.abs(feedback - identity) ** 2
    noise = np.linalg.solve(identity - passed_on, ratio * (1 if scaled.fixed_codebook else compressed))
    sent, heard = energy.sum(axis=0) + np.abs(feedback) ** 2 @ noise, np.abs(rows @ beams.T) ** 2
    unknown = scaled.unknown_gain[:SERVED] @ sent
    return sent, 1 + heard.sum(axis=1) - heard.diagonal() + np.abs(rows @ feedback) ** 2 @ noise + unknown


def displaced(ascent, step):
    """The power sent, the interference, the rates and the bits, after a step in log p and log κ."""
    model, point, gap = ascent.model, ascent.point, ascent.scaled.quantizer_gap
    variables, bits = model.variable_of[: ascent.uplink.quantizers], point.bits.copy()
    antennas, variables = ascent.uplink.antenna_of[: len(variables)][variables >= 0], variables[variables >= 0]
    point.bits[antennas] = np.log1p(gap / (noise_ratio(ascent)[antennas] * np.exp(step[variables])))
    signal = ascent.downlink.signal[:SERVED] * np.exp(step[:SERVED])
    sent, interference = downlink(ascent, filters_of(ascent).conj() * np.sqrt(signal)[:, None])
    bits, point.bits[:] = point.bits.copy(), bits
    return sent, interference, np.log1p(signal / (ascent.scaled.snr_gap * interference)), np.nan_to_num(bits, posinf=0)


@points
def test_filters_and_unit_costs_are_those_of_a_full_solve_for_each_user(seed, strategy, awkward, antennas):
    ascent = random_point(seed, strategy, receive=2, awkward=awkward, antennas=antennas)
    filters, costs, floors = uplink(ascent)
    assert filters_of(ascent) == approx(filters[:SERVED], abs=1e-8)
    assert ascent.downlink.unit_cost[:SERVED] == approx(costs[:SERVED], rel=1e-7)
    assert ascent.downlink.floor[:SERVED] == approx(floors[:SERVED])


@points
def test_the_downlink_has_the_sinrs_of_the_uplink_and_the_way_back_restores_it(seed, strategy, awkward, antennas):
    ascent = random_point(seed, strategy, receive=2, awkward=awkward, antennas=antennas)
    signal, before = ascent.downlink.signal[:SERVED], ascent.point.uplink_power.copy()
    sent, interference = downlink(ascent, uplink(ascent)[0][:SERVED].conj() * np.sqrt(signal)[:, None])
    assert signal / interference == approx((before / uplink(ascent)[1])[:SERVED], rel=1e-7)
    assert ascent.downlink.sent == approx(np.bincount(ascent.scaled.limit_of, sent), rel=1e-7)
    ascent.point.uplink_power[:SERVED] = ascent.downlink.uplink_power[:SERVED] = 1.0
    powers.match_sinrs(ascent.point, ascent.uplink, ascent.downlink, True)
    assert ascent.point.uplink_power == approx(before, rel=1e-9)


@points
def test_the_slopes_of_all_limits_are_finite_differences(seed, strategy, awkward, antennas):
    ascent = random_point(seed, strategy, awkward=awkward, antennas=antennas)
    ascent.point.power_price[0] *= 2
    ascent.aim()
    ascent.build_model()
    scaled, rows, size = ascent.scaled, ascent.rows, ascent.model.variables

    def limits(step):
        sent, _, rates, bits = displaced(ascent, step)
        used = np.bincount(scaled.limit_of, sent)
        return np.concatenate([used, [rows.above_floor @ used], -rates, np.bincount(scaled.station_of, bits)])

    slopes = [(limits(step) - limits(-step)) / 2e-5 for step in 1e-5 * np.eye(size)]
    assert ascent.model.slopes[: rows.first_bound, :size] == approx(np.transpose(slopes), abs=1e-6)


@settings(max_examples=10)
@points
def test_the_curvature_is_a_finite_difference_of_the_convex_part(seed, strategy, awkward, antennas):
    ascent = random_point(seed, strategy, awkward=awkward, antennas=antennas, damping=0)
    ascent.build_model()
    model, size = ascent.model, ascent.model.variables
    prices = ascent.point.power_price[ascent.scaled.limit_of]
    ports, bit_prices = slice(ascent.uplink.quantizers), np.zeros(len(prices))
    bit_prices[ascent.uplink.antenna_of[ports]] = (model.noise_cost * ascent.downlink.quantization_noise)[ports]
    bit_prices /= -np.expm1(-ascent.point.bits.clip(1e-9))

    def convex_part(step):
        sent, interference, _, bits = displaced(ascent, step)
        return model.worth[:SERVED] @ np.log(interference) + prices @ sent + bit_prices @ bits

    def second(a, b):
        return (convex_part(a + b) - convex_part(a - b) - convex_part(b - a) + convex_part(-a - b)) / 4e-6

    steps = 1e-3 * np.eye(size)
    assert np.tril(model.curvature[:size, :size]) == approx(
        np.tril([[second(a, b) for b in steps] for a in steps]), abs=1e-5
    )


@points
def test_the_step_meets_the_optimality_conditions_of_its_quadratic_program(seed, strategy, awkward, antennas):
    ascent = random_point(seed, strategy, awkward=awkward, antennas=antennas, sweeps=30000)
    ascent.build_model()
    rows, model, size = ascent.rows, ascent.model, ascent.model.variables
    lower, count = np.tril(model.curvature[:size, :size]), rows.first_bound + size
    slopes = model.slopes[:count, :size].copy()
    assert newton.whiten(rows, model)
    newton.find_step(ascent.network, ascent.uplink, ascent.downlink, rows, model, ascent.tuning)

    step, prices = model.step[:size], rows.new_price[:count]
    members = np.array([np.isin(range(SERVED), rows.members[row, : rows.member_count[row]]) for row in range(count)])
    assert (lower + np.tril(lower, -1).T) @ step == approx(-prices @ slopes, abs=1e-7)
    gain = ascent.scaled.weights[:SERVED] - prices @ members
    assert rows.wanted[:SERVED] == approx(rows.first_delivered[:SERVED] + rows.stride[:SERVED] * gain, abs=1e-7)
    excess = rows.excess[:count] + slopes @ step + members @ rows.wanted[:SERVED].clip(0)
    excess -= rows.compliance[:count] * (prices - rows.price[:count])
    free = model.response[:count] > 0
    assert np.minimum(-excess, prices - rows.least_price[:count])[free] == approx(0, abs=1e-5)


@given(seeds, draw.sampled_from(["data-sharing", "full-cooperation"]), sizes)
def test_freedom_is_the_slope_with_which_a_beam_turns_away_from_a_louder_listener(seed, strategy, antennas):
    ascent = random_point(seed, strategy, antennas=antennas)
    measure_freedom(*ascent.state, ascent.clusters, ascent.freedom, SERVED)
    leak, freedom = ascent.uplink.leak[0, 1:SERVED].copy(), ascent.freedom.own[0, 1:SERVED]
    ascent.point.uplink_power[0] += 1e-7
    ascent.aim()
    assert (ascent.uplink.leak[0, 1:SERVED] - leak) / 1e-7 == approx(-leak * freedom, rel=1e-3, abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_the_compliance_of_a_power_limit_covers_the_retreat_of_the_beams_of_arrays(seed):
    ascent = random_point(seed, "data-sharing", antennas=(12, 13, 14), compliance=0, caution=1)
    ascent.build_model()
    limit_of, signal, used = ascent.scaled.limit_of, ascent.downlink.signal[:SERVED], ascent.downlink.sent
    for limit in np.flatnonzero(used):
        ascent.point.power_price[limit] += 1e-7
        after = np.bincount(limit_of, signal @ np.abs(uplink(ascent)[0][:SERVED]) ** 2)[limit]
        ascent.point.power_price[limit] -= 1e-7
        bound = ascent.rows.compliance[limit] * 2 * used[limit] / (1 + np.sqrt(used[limit]))
        assert -1e-6 <= (used[limit] - after) / 1e-7 <= bound * (1 + 1e-4)


@points
def test_the_feasible_value_is_that_of_a_transmission_within_every_limit(seed, strategy, awkward, antennas):
    ascent = random_point(seed, strategy, awkward=awkward, antennas=antennas)
    ascent.settle(3, 0.0)
    scaled, design = ascent.scaled, ascent.best_design()
    ascent.point.restore(ascent.best.point)
    sent, interference = downlink(ascent, design.beams[:SERVED])
    signal = np.abs(np.sum(scaled.channel[:SERVED, 0] * design.beams[:SERVED], axis=1)) ** 2
    rates = np.log1p(signal / (scaled.snr_gap * interference))
    rates = np.where(design.shared[:SERVED].any(axis=1), np.minimum(rates, ascent.point.delivered[:SERVED]), rates)
    load = rates @ design.shared[:SERVED] + np.bincount(scaled.station_of, np.nan_to_num(ascent.point.bits, posinf=0))
    assert np.bincount(scaled.limit_of, sent).max() == approx(1, abs=1e-9)
    assert (load <= scaled.capacity * (1 + 1e-9)).all()
    assert scaled.weights[:SERVED] @ rates == approx(ascent.best.value, rel=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_combiners_come_to_rest_at_the_mmse_receivers(seed):
    ascent = random_point(seed, "full-cooperation", receive=2)
    ascent.settle(400, 1e-13)
    users = ascent.uplink.user_of[: ascent.aim()]
    beams = filters_of(ascent).conj().T * np.sqrt(ascent.downlink.signal[: len(users)])
    for stream, user in enumerate(users):
        heard = ascent.scaled.channel[user] @ beams
        receiver = np.linalg.solve(heard @ heard.conj().T + np.eye(2), heard[:, stream])
        assert abs(ascent.point.combiner[user] @ receiver) == approx(np.linalg.norm(receiver), rel=1e-6)
