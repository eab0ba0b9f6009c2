"""What a list of places holds, and the commands that run a study on it, or on one neighbourhood of it."""

import math
import os
import re
from collections import Counter
from typing import Any

import numpy as np

from beamhaul import units
from beamhaul.api.command_lines import Advice, command
from beamhaul.errors import InputError
from beamhaul.files.geodesy import east_and_north
from beamhaul.files.places import MOST_SITES, Places, in_metres, middle_of, read_sites, read_users
from beamhaul.files.positions import Neighbourhood
from beamhaul.files.sectors import first_rows, sharing_a_place, site_of_row
from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.network.hexagonal import HexagonalNetwork
from beamhaul.wording import counted, flag_of

_PLACE_KEYS = ("near", "radius", "merge_sites", "encoding", "antennas", "user_antennas")
# With more than `MOST_SITES`, or more antennas than the paper's larger network, a list is not studied whole.
_MOST_ANTENNAS = 72
# A larger one gets a neighbourhood of this many sites, or with large arrays, of fewer.
_SITES_NEARBY, _FEWEST_SITES = 7, 3
# Its centre is denser than all but this share of the sites. The very densest is often inside one building.
_DENSER_SHARE = 0.1
# Sites further off than this hardly hear the same users.
_MOST_RADIUS_M = 50e3
_MOST_TIERS = 12


def advice_on_places(file: str, reading: dict[str, Any]) -> Advice:
    if unused := sorted(reading.keys() - set(_PLACE_KEYS)):
        raise InputError(f"{file} is a list of places, and {flag_of(unused[0])} is for channels. Leave it out.")
    within, encoding = Neighbourhood.of(reading.get("near"), reading.get("radius")), reading.get("encoding")
    if (
        re.search(r"(?<![a-z])(users?|ues?|subscribers?)(?![a-z])", stem := os.path.basename(file).lower())
        and "site" not in stem
    ):
        users = read_users(file, encoding=encoding, within=within)
        note = "By its name these are users. Give the file to --users, beside a list of sites."
        return Advice([*_facts(users), note], [])
    places = read_sites(file, bandwidth_hz=HexagonalNetwork().bandwidth_hz, encoding=encoding, within=within)
    notes, options, site = _facts(places), dict(reading), site_of_row(places)
    if sharing := sharing_a_place(places, site):
        options["merge_sites"] = True
        notes.append(
            f"{sharing}, as sectors do. --merge-sites makes one station of each place, with one fronthaul link: "
            f"{counted(int(site.max()) + 1, 'station')} in all."
        )
    if within is None and _is_large(places, site):
        options |= (part := _neighbourhood(places, site))
        count = len(set(site[Neighbourhood.of(**part).rows(file, places.coordinates, places.in_degrees)]))  # type: ignore[union-attr]
        notes.append(
            f"A study of all of it would take long, or reach too far. The commands take the {counted(count, 'site')} "
            "of one dense neighbourhood, and the others interfere: set --near and --radius to yours."
        )
    notes.append(
        "The path loss is for 2 GHz, unless --frequency gives another. If these are users, give the file to --users, "
        "beside a list of sites."
    )
    return Advice(notes, [command(verb, file, options=options) for verb in ("compare", "plan")])


def _facts(places: Places) -> list[str]:
    points = places.points
    if places.in_degrees:
        points = points @ east_and_north(places.coordinates[middle_of(points)])
    width, height = map(units.format_distance, np.ptp(points, axis=0))
    notes = [
        f"{counted(len(places), 'place')} in {'degrees' if places.in_degrees else 'metres'}, over {width} from west to "
        f"east and {height} from south to north. The first is {places.names[0]!r:.80}, at "
        f"{'latitude,longitude' if places.in_degrees else 'x,y'} {_written(places, 0)}."
    ]
    if tiers := [f"{count:,} {tier:.40}" for tier, count in Counter(places.tiers).items() if tier]:
        notes.append(f"Tiers: {', '.join(tiers[:_MOST_TIERS])}{' and more' * (len(tiers) > _MOST_TIERS)}.")
    for title, values, write in (
        ("Antennas", places.antennas[places.antennas > 0], str),
        ("Power", places.power_w[~np.isnan(places.power_w)], units.format_power),
        ("Fronthaul", places.fronthaul_bps[~np.isnan(places.fronthaul_bps)], units.format_rate),
        ("Weights", places.weights[~np.isnan(places.weights)], "{:g}".format),
    ):
        if values.size:
            span = " to ".join(dict.fromkeys([write(values.min()), write(values.max())]))
            notes.append(f"{title}: {span}, given for {values.size:,}.")
    return notes


def _written(places: Places, row: int) -> str:
    """As --near takes it, to about a tenth of a metre."""
    pair = places.coordinates[row][:: -1 if places.in_degrees else 1]
    return ",".join(np.format_float_positional(value, 6 if places.in_degrees else 1, trim="-") for value in pair)


def _is_large(places: Places, site: IntArray) -> bool:
    try:
        in_metres(places)
    except InputError:
        return True
    sites = int(site.max()) + 1
    return sites > MOST_SITES or (sites > _SITES_NEARBY and places.antennas.clip(1).sum() > _MOST_ANTENNAS)


def _neighbourhood(places: Places, site: IntArray) -> dict[str, str]:
    from scipy.spatial import KDTree  # Slow to import.

    firsts, antennas = first_rows(site), np.median(np.bincount(site, places.antennas.clip(1)))
    count = min(int(np.clip(_MOST_ANTENNAS // antennas, _FEWEST_SITES, _SITES_NEARBY)), len(firsts))
    points = places.points[firsts]
    distance_m = KDTree(points).query(points, list(range(1, count + 1)))[0]
    centre = np.argsort(distance_m[:, -1], kind="stable")[int(_DENSER_SHARE * len(firsts))]
    nearby = np.linalg.norm(points - points[centre], axis=1) <= min(distance_m[centre, -1] + 1e-6, _MOST_RADIUS_M)
    reach_m: FloatArray = np.linalg.norm(places.points[nearby[site]] - points[centre], axis=1)
    step = 10 ** max(math.floor(math.log10(reach_m.max() + 1)) - 1, 0)
    return {"near": _written(places, firsts[centre]), "radius": f"{math.ceil((reach_m.max() + 1) / step) * step}m"}
