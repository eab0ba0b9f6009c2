"""A study's results by fronthaul link: each station's own, and after them the trunks."""

import numpy as np
import xarray as xr

from beamhaul.model.arrays import BoolArray, FloatArray

_OF_TRUNKS = {"fronthaul_bps": "trunk_bps", "fronthaul_price": "trunk_price"}


def trunks_of(results: xr.Dataset) -> BoolArray:
    """[trunk, station]"""
    if "trunk_stations" not in results:
        return np.zeros((0, results.sizes["station"]), bool)
    return np.asarray(results["trunk_stations"].transpose("trunk", "station").values, bool)


def by_link(results: xr.Dataset, name: str) -> FloatArray:
    """A variable of the stations' links with that of the trunks, as [(strategy), capacity, (drop), link]."""

    def values(variable: str) -> FloatArray:
        order = results[variable].transpose("strategy", "capacity", "drop", ..., missing_dims="ignore")
        return np.asarray(order.values, float)

    if not len(trunks := trunks_of(results)):
        return values(name)
    if name in _OF_TRUNKS:
        return np.concatenate([values(name), values(_OF_TRUNKS[name])], axis=-1)
    bits = np.where(trunks, values("fronthaul_compressed_bps")[..., None, :], 0.0).sum(axis=-1)
    data = values("trunk_used_bps") - np.where(np.isinf(bits), np.nan, bits)
    return np.concatenate([values(name), bits if name == "fronthaul_compressed_bps" else data.clip(0)], axis=-1)


def loads_bps(results: xr.Dataset) -> FloatArray:
    """[strategy, capacity, drop, link]"""
    return by_link(results, "fronthaul_shared_bps") + by_link(results, "fronthaul_compressed_bps")
