"""Rows of a site list that stand at one place, as the sectors and carriers of a site do."""

import itertools
import os
import re
from typing import Any

import numpy as np

from beamhaul.errors import warn
from beamhaul.files.sites import Places, distinct
from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.network.drop import Stations
from beamhaul.wording import counted

# Rounded coordinates of one mast differ by up to the first. Sectors that name one site may stand around a roof.
_SAME_PLACE_M, _SAME_SITE_M = 1.5, 100.0
# Links to this many nearest neighbours hold a group together, and keep the time in proportion to the list.
_NEIGHBOURS = 6


def site_of_row(places: Places) -> IntArray:
    """[row], the number of its site, counted in order of appearance."""
    from scipy.sparse import coo_array  # Slow to import.
    from scipy.sparse.csgraph import connected_components

    points = places.points
    named = np.array([bool(site) for site in places["site"]])
    number = {site: place for place, site in enumerate(dict.fromkeys(places["site"]))}
    apart_by_name = np.column_stack([points, [2 * _SAME_SITE_M * number[site] for site in places["site"]]])
    by_name = np.flatnonzero(named)[_close_pairs(apart_by_name[named], _SAME_SITE_M)]
    pairs = np.hstack([_close_pairs(points, _SAME_PLACE_M), by_name])
    graph = coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), shape=(len(places), len(places)))
    _, firsts, group = np.unique(connected_components(graph, directed=False)[1], return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(firsts))[group])


def first_rows(site: IntArray) -> IntArray:
    return np.unique(site, return_index=True)[1]


def sharing_a_place(places: Places, site: IntArray) -> str:
    """In words, which rows share a place; empty if none do."""
    if not (crowded := np.bincount(site) > 1).any():
        return ""
    first = places["name"][int(np.argmax(crowded[site]))]
    return (
        f"{crowded[site].sum():,} rows stand at {counted(int(crowded.sum()), 'place')}, the first being {first!r:.60}"
    )


def merged(rows: Stations, places: Places, site: IntArray, power_limit: str) -> Stations:
    """One station for each site, with the antennas of all its rows and one fronthaul link."""
    members = np.split(np.argsort(site, kind="stable"), np.cumsum(np.bincount(site))[:-1])
    names = distinct([_common_name(places, own.tolist()) for own in members])
    tiers = [min((rows.tiers[row] for row in own), key=rows.tier_names.index) for own in members]
    adds_power = power_limit == "station"
    cautions: dict[str, list[Any]] = {
        "are in different tiers, so each station is in the strongest": [
            len({rows.tiers[row] for row in own}) > 1 for own in members
        ],
        "differ in power, so each antenna gets the least": [
            not adds_power and np.ptp(rows.power_w[own]) > 0 for own in members
        ],
        "each give a fronthaul, so each station gets the largest, not the sum": [
            (~np.isnan(rows.fronthaul_bps[own])).sum() > 1 for own in members
        ],
    }
    for caution, holds in cautions.items():
        if affected := list(itertools.compress(names, holds)):
            others = f" and of {counted(len(affected) - 1, 'other site')}" * (len(affected) > 1)
            warn(f"{places.file}: the rows of {affected[0]!r:.60}{others} {caution}. If that is wrong, edit them.")
    return Stations(
        names=names,
        tiers=tuple(tiers),
        antennas=np.array([rows.antennas[own].sum() for own in members]),
        power_w=np.array([rows.power_w[own].sum() if adds_power else rows.power_w[own].min() for own in members]),
        fronthaul_bps=np.array([np.fmax.reduce(rows.fronthaul_bps[own]) for own in members]),
    )


def _close_pairs(points: FloatArray, within_m: float) -> IntArray:
    """[2, pair], enough of the pairs that are this close to connect them all."""
    from scipy.spatial import KDTree

    spots, firsts, spot = np.unique(points, axis=0, return_index=True, return_inverse=True)
    if not len(spots):
        return np.zeros((2, 0), np.int64)
    neighbours = KDTree(spots).query(spots, _NEIGHBOURS, distance_upper_bound=within_m)[1]
    one, nth = np.nonzero(neighbours < len(spots))
    return np.hstack([[np.arange(len(points)), firsts[spot.ravel()]], [firsts[one], firsts[neighbours[one, nth]]]])


def _common_name(places: Places, rows: list[int]) -> str:
    """The site's own name, or what those of its rows begin with: Mill for Mill-1 and Mill-2."""
    sites: list[str] = places["site"][rows].tolist()
    first: str = places["name"][rows[0]]
    if len(rows) == 1 or not all(sites):
        return first
    if len(set(sites)) == 1:
        return sites[0]
    stem = os.path.commonprefix(sites)  # noqa: RUF071
    only_endings_differ = all(re.fullmatch(r"\W*\w{0,2}\W*", site[len(stem) :]) for site in sites)
    return (stem.rstrip(" -_/.:#(") if only_endings_differ else "") or first
