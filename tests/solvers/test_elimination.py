"""The elimination that both searches use, against exact rational arithmetic."""

from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as draw
from pytest import approx  # noqa: PT013
from solver_helpers import seeds

from beamhaul.solvers.compiled import uncached_kernel
from beamhaul.solvers.elimination import eliminate, substitute, substitute_transposed


@uncached_kernel
def _solve(flows, leak, sides, side):
    eliminate(flows, leak)
    substitute(flows, sides)
    substitute_transposed(flows, side)


def exact_inverse(flows, leak):
    flows, leak = (np.vectorize(Fraction)(each) for each in (flows, leak))
    table = np.hstack([np.diag(leak + flows.sum(axis=1)) - flows, np.eye(len(leak), dtype=int)])
    for row, unit in enumerate(np.eye(len(leak), dtype=int)):
        table -= np.outer(table[:, row] - unit, table[row] / table[row, row])
    return table[:, len(leak) :].astype(float)


@given(seeds, draw.integers(1, 6), draw.sampled_from([1.0, 1e-30]))
def test_every_entry_is_exact_to_rounding_however_near_to_singular(seed, order, scale):
    random = np.random.default_rng(seed)
    flows = random.lognormal(0, 3, (order, order)) * (random.random((order, order)) < 0.6) * (1 - np.eye(order))
    leak, sides, side = scale * random.random(order), random.random((order, 2)), random.random(order)
    inverse = exact_inverse(flows, leak)
    expected = inverse @ sides, inverse.T @ side
    _solve(flows, leak, sides, side)
    assert sides == approx(expected[0], rel=1e-12)
    assert side == approx(expected[1], rel=1e-12)
