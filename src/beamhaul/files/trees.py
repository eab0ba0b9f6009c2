"""The tree of a site list: each row names its parent, and its fronthaul is the link from there."""

import math
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from beamhaul import units
from beamhaul.errors import warn
from beamhaul.files.cells import is_missing, narrow
from beamhaul.files.sites import HUB, PlaceList, Places, in_metres
from beamhaul.model.arrays import IntArray
from beamhaul.network.drop import Sites
from beamhaul.network.links import NOWHERE, TRUNK, Link, point
from beamhaul.wording import counted

_PROCESSOR = -1
_YES, _NO = ("yes", "y", "true", "1", "1.0", "x"), ("no", "n", "false", "0", "0.0")
# Suggestions take time in proportion to the list.
_MOST_COMPARED, _MOST_IN_A_CYCLE = 5000, 6


class Tree(NamedTuple):
    """links: the sites' own, and then the trunks. processor: the name of the row at which that stands, if any."""

    links: list[Link]
    processor: str

    @property
    def summary(self) -> str:
        trunks = counted(sum(link.tier == TRUNK for link in self.links), "trunk")
        return f"The parents give {trunks}." + f" The processor stands at {self.processor!r:.60}." * bool(
            self.processor
        )


def read_tree(listing: PlaceList, sites: Sites, places: Places, site_of: IntArray, bandwidth_hz: float) -> Tree:
    """places: one for each site. site_of: for each row of `listing.inside`. The links count in sites, not in stations.

    A *node* is a row, and for a site of several rows the first of them. The processor stands at a node that feeds all
    others, and has neither a parent nor a fronthaul.
    """
    firsts, node_of = _nodes(listing, site_of)
    names = _Names(listing, node_of)
    parents, behind = _parents(listing, names, node_of), defaultdict[int, list[int]](list)
    for index, node in enumerate(firsts):
        while node != _PROCESSOR:
            behind[node].append(index)
            node = parents[node]

    rows, site_at = np.array(sorted(behind)), {node: index for index, node in enumerate(firsts)}
    nodes, placed = listing.nodes(rows, bandwidth_hz)
    points = map(point, np.where(placed[:, None], in_metres(places, nodes), math.nan))
    positions = dict(zip(rows.tolist(), points, strict=True))
    lengths, multicast = listing.numbers("length", rows, units.parse_distance), listing.texts("multicast")
    own, trunks, processor = dict[int, Link](), dict[int, Link](), ""
    for place, node in enumerate(rows.tolist()):
        ends = positions.get(parents[node], NOWHERE), positions[node]
        flag, capacity = _flag(listing, node, multicast[node]), float(nodes["fronthaul"][place])
        link = Link(nodes["name"][place], TRUNK, tuple(behind[node]), capacity, flag, ends, float(lengths[place]))
        if (site := site_at.get(node)) is not None:
            link = replace(link, name=sites.names[site], capacity_bps=float(sites.fronthaul_bps[site]))
            leaf = behind[node] == [site]
            own[site] = replace(link, tier=sites.tiers[site], stations=(site,), exists=leaf)
            if leaf:
                continue
        if parents[node] == _PROCESSOR and len(behind[node]) == len(firsts) and math.isnan(link.capacity_bps):
            processor = link.name
        else:
            trunks[node] = link
    _question_others(listing, names, trunks.keys())
    return Tree([*(own[index] for index in range(len(firsts))), *trunks.values()], processor)


def _nodes(listing: PlaceList, site_of: IntArray) -> tuple[list[int], IntArray]:
    """The node of each site, and of each row. Where sectors are merged, those outside go by their site's name."""
    radios = np.flatnonzero(listing.is_inside & ~listing.is_hub)
    firsts, node_of = radios[np.unique(site_of, return_index=True)[1]], np.arange(len(listing.is_hub))
    node_of[radios] = firsts[site_of]
    sites, first_of = listing.texts("site" if "site" in listing.header.columns else "name"), dict[str, int]()
    for row in np.flatnonzero(~listing.is_inside).tolist() if len(firsts) < len(radios) else ():
        node_of[row] = first_of.setdefault(sites[row], row) if sites[row] else row
    return firsts.tolist(), node_of


class _Names:
    """Which node a parent's name means."""

    def __init__(self, listing: PlaceList, node_of: IntArray) -> None:
        self._listing, self.names = listing, listing.texts("name")
        # For names and sites, as they are spelt and loosely: each text's nodes, with a row of each.
        self._indexes = [defaultdict[str, dict[int, int]](dict) for _ in range(4)]
        for row, (name, site) in enumerate(zip(self.names, listing.texts("site"), strict=True)):
            for index, text in zip(self._indexes, (name, _loosely(name), site, _loosely(site)), strict=True):
                index[text].setdefault(int(node_of[row]), row)

    def check_unique(self, row: int) -> None:
        if self.names[row]:
            self._only(self.names[row], self._indexes[0][self.names[row]])

    def node(self, row: int, parent: str) -> int:
        for index, text in zip(self._indexes, (parent, _loosely(parent)) * 2, strict=True):
            if text in index:
                return self._only(parent, index[text])
        near = get_close_matches(parent[:200], self.names[:_MOST_COMPARED], 1)
        hint = f" Did you mean {near[0]!r:.60}?" if near else ""
        raise self._listing.fault(
            row,
            f"the parent {parent!r:.60} is the name of no row.{hint} Add a row for it with the tier {HUB}, or leave "
            "the cell empty for the processor. If the column means something else, give "
            f"--columns ignore={self._listing.header.columns['parent'].places[0] + 1}.",
        )

    def _only(self, name: str, rows: dict[int, int]) -> int:
        if len(rows) > 1:
            first, again = list(rows.values())[:2]
            raise self._listing.fault(
                again,
                f"the name {name!r:.60} is also on {self._listing.place_of(first)}, and a tree needs each name once. "
                "Rename one, or if they are the sectors of a site, leave out --no-merge-sites.",
            )
        return next(iter(rows))


def _loosely(name: str) -> str:
    """Letter case does not count, nor the ".0" that a number gets in a column with empty cells."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", narrow(name)).casefold()


def _parents(listing: PlaceList, names: _Names, node_of: IntArray) -> dict[int, int]:
    """Of the nodes inside the radius, and of all between them and the processor."""
    cells, named = listing.texts("parent"), dict[int, int]()

    def read(row: int) -> None:
        names.check_unique(row)
        node = int(node_of[row])
        parent = _PROCESSOR if is_missing(cells[row]) else names.node(row, cells[row])
        if parent != _PROCESSOR and (parent != node or row == node) and named.setdefault(node, parent) != parent:
            raise listing.fault(row, "the rows of this site name different parents. Give them all the same.")

    inside = np.flatnonzero(listing.is_inside).tolist()
    for row in inside:
        read(row)
    parents: dict[int, int] = {}
    for node in node_of[inside].tolist():
        path: dict[int, int] = {}
        while node != _PROCESSOR and node not in parents:
            if node in path:
                cycle = [repr(names.names[each][:40]) for each in [*list(path)[list(path).index(node) :], node]]
                shown = " → ".join(cycle[:_MOST_IN_A_CYCLE]) + " → …" * (len(cycle) > _MOST_IN_A_CYCLE)
                remedy = "Leave one parent empty, for the processor. Give a ring as a trunk in a study file."
                raise listing.fault(node, f"the parents form a cycle, {shown}. {remedy}")
            read(node)
            path[node] = named.get(node, _PROCESSOR)
            node = path[node]
        parents |= path
    return parents


def _flag(listing: PlaceList, row: int, cell: str) -> bool | None:
    if not is_missing(cell) and cell.lower() not in _YES + _NO:
        raise listing.fault(row, f"multicast is {cell!r:.40}. Give yes or no, or leave it empty.")
    return None if is_missing(cell) else cell.lower() in _YES


def _question_others(listing: PlaceList, names: _Names, nodes: Collection[int]) -> None:
    """Warn of places outside the radius that are on the trunks to these nodes."""
    used = {_loosely(texts[node]) for texts in (names.names, listing.texts("site")) for node in nodes} - {""}
    parents = listing.texts("parent")
    others = [
        row
        for row in np.flatnonzero(~listing.is_inside).tolist()
        if (not listing.is_hub[row] if row in nodes else _loosely(parents[row]) in used)
    ]
    if others:
        warn(
            f"The neighbourhood's trunks also feed {counted(len(others), 'place')} outside the radius, such as "
            f"{names.names[others[0]]!r:.60}. That load is not counted. Lower their capacities, or raise --radius."
        )
