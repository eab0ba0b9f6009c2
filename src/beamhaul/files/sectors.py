"""Rows of a site list that stand at one place, as the sectors and carriers of a site do."""

import os
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from beamhaul.errors import InputError, warn
from beamhaul.files.sites import Places, distinct
from beamhaul.model.arrays import FloatArray, IntArray, members_of
from beamhaul.network.drop import Sites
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


def merged(
    places: Places, site: IntArray, tiers: Sequence[str], positions_m: FloatArray
) -> tuple[Sites, tuple[str, ...]]:
    """The sites, each with one fronthaul link; and the rows' names, of which none is that of a site with several.

    tiers: all, the strongest first. A site is in the strongest of its rows'. positions_m: [site, 2].
    """
    members = members_of(site)
    names, capacities = distinct([_common_name(places, own.tolist()) for own in members]), places["fronthaul"]
    largest_bps = np.array([np.fmax.reduce(capacities[own]) for own in members])
    if differing := [
        name for name, own, most in zip(names, members, largest_bps, strict=True) if (capacities[own] < most).any()
    ]:
        others = f" and of {counted(len(differing) - 1, 'other site')}" * (len(differing) > 1)
        warn(
            f"{places.file}: the rows of {differing[0]!r:.60}{others} differ in their fronthaul, so the site's "
            "link gets the largest, not the sum. If each has a link of its own, give --no-merge-sites."
        )
    rows = places["name"].tolist()
    for name, own in zip(names, members, strict=True):
        for nth, row in enumerate(own if len(own) > 1 else ()):
            rows[row] = f"{name}/{nth + 1}" if re.fullmatch(rf"{re.escape(name)}( \(\d+\))?", rows[row]) else rows[row]
    strongest = tuple(min(places["tier"][own], key=tiers.index) for own in members)
    return Sites(names, strongest, largest_bps, positions_m), distinct(rows)


def question_mounts(places: Places, site: IntArray) -> None:
    """Refuse tilts of the other sign, and warn of rows that cannot be different sectors."""
    for field in ("tilt", "electrical_tilt"):
        if (places[field] < 0).any() and not ((places["tilt"] > 0) | (places["electrical_tilt"] > 0)).any():
            raise InputError(
                f"{places.file}: every {field} is negative or 0, which points up. Write downward tilts as positive. If "
                "the antennas do point up, give that as their tier's tilt in a study file."
            )
    aimed = np.flatnonzero(np.isfinite(places["azimuth"]))
    beams = Counter(
        zip(site[aimed].tolist(), places["tier"][aimed], (places["azimuth"][aimed] % 360).tolist(), strict=True)
    )
    if repeated := [own for (own, _, _), count in beams.items() if count > 1]:
        warn(
            f"{places.file}: rows at the place of {places['name'][np.argmax(site == repeated[0])]!r:.60} have the same "
            "azimuth, and each is a station on the one carrier. If they are other bands, keep the rows of one band."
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
