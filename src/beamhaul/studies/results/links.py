"""A study's results by fronthaul link: each station's own, and after them the trunks."""

import numpy as np
import xarray as xr

from beamhaul.model.arrays import BoolArray, FloatArray

_OF_TRUNKS = {"fronthaul_bps": "trunk_bps", "fronthaul_price": "trunk_price"}
_PARTS = ("fronthaul_shared_bps", "fronthaul_compressed_bps")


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
    data, bits = (np.where(trunks, values(part)[..., None, :], 0.0).sum(axis=-1) for part in _PARTS)
    used, finite = values("trunk_used_bps"), np.where(np.isinf(bits), np.nan, bits)
    # Multicast spares copies of the data. Otherwise a trunk's load differs from its stations' only by CPRI's line code.
    recoded = finite * used / np.where(data + finite > 0, data + finite, 1.0)
    finite = np.where(results["multicast"].values.astype(bool) & (data > 0), np.minimum(finite, used), recoded)
    parts = dict(zip(_PARTS, [(used - finite).clip(0), np.where(np.isinf(bits), bits, finite)], strict=True))
    return np.concatenate([values(name), parts[name]], axis=-1)


def loads_bps(results: xr.Dataset) -> FloatArray:
    """[strategy, capacity, drop, link]"""
    return by_link(results, "fronthaul_shared_bps") + by_link(results, "fronthaul_compressed_bps")
