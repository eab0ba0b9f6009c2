"""Points of the search on random problems, and the formulas of docs/search.md in plain NumPy."""

import numpy as np
from paper_helpers import rayleigh

from beamhaul import Problem
from beamhaul.model.strategies import strategy_named
from beamhaul.solvers.scaled import scale
from beamhaul.solvers.search.ascent import Ascent
from beamhaul.solvers.search.tuning import tuned

USERS, SERVED = 7, 4
# With arrays, matrices are factorised over the streams.
ANTENNAS, ARRAYS = (3, 1, 2, 1), (13, 1, 12, 2)
RULES = ("data-sharing", "compression", "compression-fixed", "hybrid", "full-cooperation")
FEEDBACK = ("compression-multivariate", "hybrid-multivariate")


def random_point(seed, strategy, *, receive=1, awkward=False, antennas=ANTENNAS, **tuning):
    """An ascent that has aimed its beams at a point where nothing is optimal. `awkward` bars and hides some links."""
    random, stations = np.random.default_rng(seed), len(antennas)
    allowed = random.random((stations, USERS)) > 0.25 * awkward
    allowed[0] = True
    problem = Problem(
        channel=rayleigh(seed, USERS, receive, sum(antennas)),
        antennas=antennas,
        power_w=30.0,
        power_limit=random.choice(["antenna", "station"]),
        noise_w=1.0,
        fronthaul_bps=np.multiply(antennas, random.uniform(5, 8, stations)),
        weights=random.uniform(0.5, 1, USERS),
        snr_gap_db=3.0,
        quantizer_gap_db=2.0,
        allowed=allowed,
        unknown_gain=awkward * random.uniform(0, 0.02, allowed.shape) * ~allowed,
    )
    scaled = scale(problem, strategy_named(strategy))
    ascent = Ascent(scaled, tuned(**{"faint": 0.0} | tuning), SERVED + 1, USERS)
    point = ascent.point
    point.uplink_power[:SERVED], point.delivered[:] = random.uniform(0.1, 0.5, SERVED), np.inf
    point.power_price[:] = 0.2
    combiner = random.normal(size=(USERS, receive, 2)) @ [1, 1j]
    point.combiner[:] = combiner / np.linalg.norm(combiner, axis=1, keepdims=True)
    if scaled.shares:
        point.shared[:SERVED] = scaled.allowed[:SERVED] & (random.random((SERVED, stations)) < 0.4)
        point.shared[:SERVED, 0] |= ~point.shared[:SERVED].any(axis=1)
        point.fronthaul_price[:] = random.uniform(0, 0.2, stations)
    if scaled.compresses:
        point.bits[:] = np.where(
            np.isinf(scaled.capacity[scaled.station_of]), np.inf, random.uniform(2, 3, len(point.bits))
        )
        point.bits[1] *= np.isinf(point.bits[1]) or 0
    point.order[:] = random.permutation(len(point.order))
    ascent.aim(scans=True)
    return ascent


def filters_of(ascent):
    """[stream, antenna]"""
    return ascent.uplink.filters[:, : ascent.uplink.streams].T


def noise_ratio(ascent):
    bits = ascent.point.bits
    return np.where(bits > 0, ascent.scaled.quantizer_gap / np.expm1(bits.clip(1e-9, 700)), 0) * (bits < np.inf)


def pivots_and_feedback(covariance, ratio, order):
    """(35), by one linear solve for each antenna of the order. Any other has its diagonal entry, and feeds nothing."""
    pivots, feedback = covariance.diagonal().real.copy(), np.eye(len(ratio), dtype=complex)
    for place, antenna in enumerate(order):
        before = order[:place]
        loaded = (covariance + np.diag(ratio * pivots))[np.ix_(before, before)]
        feedback[before, antenna] = -np.linalg.solve(loaded, covariance[before, antenna])
        pivots[antenna] += (covariance[antenna, before] @ feedback[before, antenna]).real
    return pivots, feedback


def uplink(ascent):
    """Each served user's filter (9) and unit cost (5), and its floor c, by a full solve for each."""
    scaled, point, ratio = ascent.scaled, ascent.point, noise_ratio(ascent)
    rows = np.einsum("ka,kai->ki", point.combiner, scaled.channel)
    prices = point.power_price[scaled.limit_of] + point.uplink_power @ scaled.unknown_gain
    covariance = rows.conj().T * point.uplink_power @ rows + np.diag(prices)
    loading = ratio * pivots_and_feedback(covariance, ratio, point.order[point.bits[point.order] > 0])[0]
    loading *= not scaled.fixed_codebook
    floors = 1 + (np.abs(rows) ** 2 + scaled.unknown_gain) @ ratio * scaled.fixed_codebook
    filters, costs = np.zeros_like(rows), np.full(len(rows), np.inf)
    for user in np.flatnonzero(point.uplink_power):
        shared = point.shared[user, scaled.station_of]
        used = shared | (scaled.allowed[user, scaled.station_of] & (point.bits > 0))
        matrix = (covariance + np.diag(loading * ~shared))[np.ix_(used, used)]
        filters[user, used] = rows[user, used] @ np.linalg.inv(matrix)
        gain = (rows[user] @ filters[user].conj()).real
        filters[user], costs[user] = filters[user] / gain, 1 / gain - point.uplink_power[user]
    return filters, costs, floors


def dual_value(ascent):
    """The Lagrangian of (3) at the point's uplink powers and prices of power, where links cost nothing."""
    _, costs, floors = uplink(ascent)
    scaled, point = ascent.scaled, ascent.point
    value = scaled.weights @ np.log1p(point.uplink_power / (scaled.snr_gap * costs)) - point.uplink_power @ floors
    return value - scaled.fixed_codebook * point.power_price[scaled.limit_of] @ noise_ratio(ascent)
