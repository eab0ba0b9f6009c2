"""A cluster's filters against a dense inverse, whichever side is factorised."""

import numpy as np
import pytest
from paper_helpers import rayleigh
from pytest import approx  # noqa: PT013

from beamhaul.solvers.clusters import (
    Clusters,
    cluster_sizes,
    factorise,
    forget,
    hashed,
    inverse_diagonal,
    solve,
    whiten,
)
from beamhaul.solvers.compiled import uncached_kernel


@uncached_kernel
def _use(clusters, sources, fingerprint, channels, diagonal, whitened, forgets):
    if forgets:
        forget(clusters)
    factorise(clusters, sources, sources.shape[1], fingerprint)
    solve(clusters)
    inverse_diagonal(clusters, diagonal, True)
    return whiten(clusters, channels, channels.shape[1], whitened)


def empty(antennas, streams, faint=0.0, parts=0):
    return Clusters({"antenna": antennas} | cluster_sizes(antennas, streams, parts=parts), faint=faint)


def used(clusters, sources, prices, channels, fingerprint=0, *, forgets=False):
    """B⁻¹ times the first channel, the diagonal of B⁻¹, and its form on the channels, without the first antenna."""
    order = clusters.order = len(sources) - 1
    clusters.antennas[:order], clusters.spread[:order] = range(1, order + 1), prices[1:] ** -0.5
    clusters.solution[:order] = channels[1:, 0]
    diagonal, whitened = np.zeros(order), np.zeros((sum(sources.shape), channels.shape[1]), complex)
    rows = whitened[: _use(clusters, sources, fingerprint, channels, diagonal, whitened, forgets)]
    return (
        clusters.solution[:order].copy(),
        diagonal,
        rows.conj().T * np.where(np.arange(len(rows)) < order, 1, -1) @ rows,
    )


def inverse(sources, prices):
    return np.linalg.inv((np.diag(prices) + sources @ sources.conj().T)[1:, 1:])


@pytest.mark.parametrize(("antennas", "streams"), [(2, 1), (6, 3), (10, 20), (20, 30), (20, 19), (40, 5), (40, 20)])
def test_filters_diagonals_and_forms_are_those_of_the_inverse(antennas, streams):
    sources, channels = rayleigh(0, antennas, streams), rayleigh(1, antennas, 3)
    prices = np.random.default_rng(2).lognormal(size=antennas)
    filter_, diagonal, form = used(empty(antennas, streams), sources, prices, channels)
    truth = inverse(sources, prices)
    assert filter_ == approx(truth @ channels[1:, 0])
    assert diagonal == approx(truth.diagonal().real)
    assert form == approx(channels[1:].conj().T @ truth @ channels[1:])


def test_a_large_cluster_leaves_out_just_the_streams_that_it_hears_faintly():
    sources, prices = rayleigh(0, 20, 6) * [1, 1e-2, 1, 1, 1e-2, 1], np.ones(20)
    filter_ = used(empty(20, 6, faint=0.1), sources, prices, sources)[0]
    assert filter_ == approx(inverse(sources[:, [0, 2, 3, 5]], prices) @ sources[1:, 0])


@pytest.mark.parametrize("faint", [[], [1, 4]])
def test_clusters_that_have_parts_in_common_have_the_filters_of_their_own_antennas(faint):
    clusters, prices = empty(40, 6, faint=0.1, parts=3), np.random.default_rng(2).lognormal(size=40)
    antennas, heard = np.split(np.arange(1, 40), [12, 26]), np.setdiff1d(range(6), faint)
    for seed in range(2):
        sources = rayleigh(seed, 40, 6)
        sources[:, faint] *= 1e-2
        for fingerprint, parts in enumerate(([0, 1], [1, 2], [2], [0, 1, 2], [0, 2])):
            rows = np.concatenate([[0], *(antennas[part] for part in parts)])
            clusters.parts, clusters.part[: len(parts)] = len(parts), parts
            clusters.part_end[: len(parts)] = np.cumsum([len(antennas[part]) for part in parts])
            own = sources[rows]
            filter_ = used(clusters, own, prices[rows], own, fingerprint, forgets=fingerprint == 0)[0]
            assert filter_ == approx(inverse(own[:, heard], prices[rows]) @ own[1:, 0])
        assert clusters.has_term.all()


def test_nulls_stay_deep_at_an_snr_of_120_db():
    sources = rayleigh(0, 33, 8) * 1e6
    heard = np.abs(used(empty(33, 8), sources, np.ones(33), sources)[0].conj() @ sources[1:])
    assert heard[1:].max() < 1e-10 * heard[0]


def test_a_factor_is_kept_for_its_fingerprint_until_it_is_forgotten_or_its_room_is_needed():
    clusters, prices, (old, new) = empty(20, 6), np.ones(20), rayleigh(0, 2, 20, 6)
    kept, fresh = used(clusters, old, prices, old)[0], inverse(new, prices) @ old[1:, 0]
    assert used(clusters, new, prices, old)[0] == approx(kept)
    assert used(clusters, new, prices, old, forgets=True)[0] == approx(fresh)
    for fingerprint in [*range(1, 60), *range(1, 60)]:
        sources = rayleigh(fingerprint, 20, 6)
        assert used(clusters, sources, prices, old, fingerprint)[0] == approx(inverse(sources, prices) @ old[1:, 0])


def test_all_clusters_of_16_stations_have_fingerprints_of_their_own_which_spread_over_the_table():
    python = getattr(hashed, "py_func", hashed)
    fingerprints = [python(0, frame) for frame in range(2)]
    for station in range(16):
        fingerprints += [python(each, station) for each in fingerprints]
    assert len(set(fingerprints)) == 2**17
    assert np.bincount(np.array(fingerprints) % 1024) == approx(128, abs=60)
