"""Where stations and users are, and the coverage, in the results."""

import numpy as np
import xarray as xr

from beamhaul.model.arrays import FloatArray
from beamhaul.network.coverage import Coverage
from beamhaul.network.drop import Drop
from beamhaul.studies.description.study import Study
from beamhaul.studies.results.labels import labelled

# They are NaN for a user in a drop in which it belongs to an outside site.
_USERS_RATES = ("rate_bps", "delivered_rate_bps", "rate_error_bps", "running_rate_bps")
_GRID = ("north_m", "east_m")


def with_places(results: xr.Dataset, study: Study) -> xr.Dataset:
    network = study.network
    if (stations_m := network.stations.positions_m) is None:
        return results
    drops = [network.drop(study.seed, drop) for drop in range(study.n_drops)]
    if (outside_m := network.outside_positions_m) is not None:
        results = _with_outside(results, outside_m, drops)
    if (shifts := network.wrap_shifts_m) is not None:
        results["wrap_shift_m"] = labelled(("copy", "xy"), shifts, "m", "offset of each wrapped copy of the network")
    if network.coverage is not None:
        results = _with_coverage(results, network.coverage)
    return results.assign_coords(xy=labelled("xy", ["east", "north"], None, "direction")).assign(
        station_position_m=labelled(("station", "xy"), stations_m, "m", "station position"),
        user_position_m=labelled(
            ("drop", "user", "xy"), [drop.user_positions_m for drop in drops], "m", "user position"
        ),
    )


def coverage_of(results: xr.Dataset) -> Coverage | None:
    """None too for a selection of stations, to which the map's indices do not point."""
    if (
        "coverage_station" not in results
        or results["coverage_station"].attrs.get("stations") != results.sizes["station"]
    ):
        return None
    best, level_dbm = (results[name].transpose(*_GRID).values for name in ("coverage_station", "coverage_dbm"))
    outside_m = results["outside_position_m"].values if "outside_position_m" in results else np.zeros((0, 2))
    stations = tuple(map(str, results["site"].values)), results["station_position_m"].values, results["azimuth"].values
    return Coverage(results["east_m"].values, results["north_m"].values, best, level_dbm, *stations, outside_m)


def _with_coverage(results: xr.Dataset, coverage: Coverage) -> xr.Dataset:
    best = labelled(_GRID, coverage.best.astype(np.int16), None, "index of the strongest station, -1 for one outside")
    best.attrs["stations"] = len(coverage.sites)
    return results.assign_coords(
        east_m=labelled("east_m", coverage.east_m, "m", "east, on the map of coverage"),
        north_m=labelled("north_m", coverage.north_m, "m", "north, on the map of coverage"),
    ).assign(
        azimuth=labelled("station", coverage.azimuths, "degree", "clockwise from north, NaN for all round"),
        coverage_station=best,
        coverage_dbm=labelled(_GRID, coverage.level_dbm.astype(np.float32), "dBm", "its mean power outdoors"),
    )


def _with_outside(results: xr.Dataset, outside_m: FloatArray, drops: list[Drop]) -> xr.Dataset:
    each_user = ("drop", "user")
    belongs = labelled(each_user, [drop.belongs for drop in drops], "1", "the user's strongest site is the network's")
    shares = [drop.outside_share for drop in drops]
    return results.assign({name: results[name].where(belongs) for name in _USERS_RATES}).assign(
        belongs=belongs,
        outside_share=labelled(each_user, shares, "1", "share of the interference that outside sites send"),
        outside_position_m=labelled(("outside_site", "xy"), outside_m, "m", "position of a nearby outside site"),
    )
