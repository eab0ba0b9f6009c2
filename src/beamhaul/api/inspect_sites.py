"""What `inspect` says of a list of places, and the commands that run a study on it, or on one neighbourhood of it."""

import math
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from beamhaul import units
from beamhaul.api.command_lines import Advice, command
from beamhaul.errors import InputError
from beamhaul.files.positions import Neighbourhood, east_and_north
from beamhaul.files.sectors import first_rows, sharing_a_place, site_of_row
from beamhaul.files.settings import ListSettings
from beamhaul.files.sites import MOST_SITES, PlaceList, Places, middle_of
from beamhaul.files.writing import atomic, check_writable
from beamhaul.model.arrays import IntArray
from beamhaul.network.base import Network
from beamhaul.network.hexagonal import HexagonalNetwork
from beamhaul.wording import counted, flag_of

_PLACE_KEYS = {*ListSettings.declared, "antennas", "user_antennas"}
# Of a list with more than `MOST_SITES`, the commands take a site and its first ring.
_SITES_NEARBY = 7
# That site is denser than all but this share. The very densest is often inside one building.
_DENSER_SHARE = 0.1
# Sites further off than the first hardly hear the same users. A list wider than the second is no one network.
_MOST_RADIUS_M, _MOST_WIDTH_M = 50e3, 500e3
_MOST_TIERS = 12
_PICTURES = (".png", ".pdf", ".svg")


def advice_on_places(file: str, reading: dict[str, Any], picture: Path | None) -> Advice:
    if unused := sorted(reading.keys() - _PLACE_KEYS):
        raise InputError(f"{file} is a list of places, and {flag_of(unused[0])} is for channels. Leave it out.")
    within = Neighbourhood.of(reading.get("near"), reading.get("radius"))
    listing = PlaceList(file, "sites", reading.get("columns"), reading.get("encoding"), within)
    places = listing.inside(HexagonalNetwork().bandwidth_hz)
    notes, options, site = [*_facts(places), str(listing.header)], dict(reading), site_of_row(places)
    if "parent" in listing.header.columns:
        hubs = counted(int(listing.is_hub.sum()), "hub")
        notes.append(f"The parents make it a tree, with {hubs} besides. plan --catalogue says which links to buy.")
    if isinstance(columns := options.get("columns"), dict):
        options["columns"] = ",".join(f"{field}={column}" for field, column in columns.items())
    if (sharing := sharing_a_place(places, site)) and options.get("merge_sites", True):
        notes.append(
            f"{sharing}, as sectors do. Each is a station, and those of a place share one fronthaul link: "
            f"{counted(int(site.max()) + 1, 'site')} in all. --no-merge-sites gives each a link of its own."
        )
    if within is None and (site.max() >= MOST_SITES or np.linalg.norm(np.ptp(places.points, axis=0)) > _MOST_WIDTH_M):
        options["near"], options["radius"], count = _neighbourhood(places, site)
        notes.append(
            f"A study of all of it would take long, or reach too far. The commands take the {counted(count, 'site')} "
            "of one dense neighbourhood, and the others interfere: set --near and --radius to yours."
        )
    notes.append(
        "Channels follow 3GPP TR 38.901 at 3.5 GHz, with UMa for macros, unless --channel-model and --frequency say "
        "otherwise. --coverage FILE.png draws them, and tells what is assumed. If these are users, give the file to "
        "--users, beside a list of sites; a column of weights is then used."
    )
    if picture:
        from beamhaul.studies.description.sites import SiteNetwork

        network = SiteNetwork(sites=file, **options)
        notes += [*network.assumptions, *draw_coverage(network, picture, file)]
    return Advice(notes, [command(verb, file, options=options) for verb in ("compare", "plan")])


def draw_coverage(network: Network, picture: Path | None, source: str) -> list[str]:
    """Write the picture, if one is asked for, and say so."""
    if picture is None:
        return []
    if picture.suffix.lower() not in _PICTURES:
        raise InputError(f"{picture} is no picture. End its name in one of {', '.join(_PICTURES)}.")
    check_writable(picture, inputs=[source])
    if network.coverage is None:
        raise InputError(
            f"{source} has neither a site list nor a model of TR 38.901, so no coverage. Leave out --coverage."
        )
    from beamhaul.reporting.coverage_figure import coverage_map  # Matplotlib is slow to load.
    from beamhaul.reporting.style import house_style

    with house_style(), atomic(picture) as draft:
        coverage_map(network.coverage).savefig(draft)
    return [f"Its coverage is drawn in {picture}."]


def _facts(places: Places) -> list[str]:
    points = places.points
    if places.in_degrees:
        points = east_and_north(points, *places.coordinates[middle_of(points)])
    width, height = map(units.format_distance, np.ptp(points, axis=0))
    notes = [
        f"{counted(len(places), 'place')} in {'degrees' if places.in_degrees else 'metres'}, over {width} from west to "
        f"east and {height} from south to north. The first is {places['name'][0]!r:.80}, at "
        f"{'latitude,longitude' if places.in_degrees else 'x,y'} {_written(places, 0)}."
    ]
    if tiers := [f"{count:,} {tier:.40}" for tier, count in Counter(places["tier"]).items() if tier]:
        notes.append(f"Tiers: {', '.join(tiers[:_MOST_TIERS])}{' and more' * (len(tiers) > _MOST_TIERS)}.")
    writers: dict[str, Callable[[float], str]] = {
        "antennas": "{:g}".format,
        "power": units.format_power,
        "fronthaul": units.format_rate,
    }
    writers |= {"azimuth": "{:g}°".format, "height": units.format_distance, "tilt": "{:g}°".format}
    for field, write in writers.items():
        is_given = np.isfinite(places[field]) if field == "azimuth" else ~np.isnan(places[field])
        if (values := places[field][is_given]).size:
            span = " to ".join(dict.fromkeys([write(values.min()), write(values.max())]))
            notes.append(f"{field.capitalize()}: {span}, given for {values.size:,}.")
    return notes


def _written(places: Places, row: int) -> str:
    """As --near takes it, to about a tenth of a metre."""
    pair = places.coordinates[row][:: -1 if places.in_degrees else 1]
    return ",".join(np.format_float_positional(value, 6 if places.in_degrees else 1, trim="-") for value in pair)


def _neighbourhood(places: Places, site: IntArray) -> tuple[str, str, int]:
    """Its --near and --radius, and the number of its sites."""
    from scipy.spatial import KDTree  # Slow to import.

    firsts, points = first_rows(site), places.points
    reach_m = KDTree(points[firsts]).query(points[firsts], [min(_SITES_NEARBY, len(firsts))])[0][:, 0]
    centre = np.argsort(reach_m, kind="stable")[int(_DENSER_SHARE * len(firsts))]
    distance_m = np.linalg.norm(points - points[firsts[centre]], axis=1)
    nearby = distance_m[firsts] <= min(reach_m[centre] + 1e-6, _MOST_RADIUS_M)
    least_m = distance_m[nearby[site]].max() + 1
    step = 10 ** max(math.floor(math.log10(least_m)) - 1, 0)
    radius_m = math.ceil(least_m / step) * step
    return _written(places, firsts[centre]), f"{radius_m}m", len(set(site[distance_m <= radius_m]))
