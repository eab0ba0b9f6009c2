"""Classic NetCDF, and NetCDF's conventions for gaps and for numbers that are packed into integers, through xarray."""

import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from beamhaul.files.arrays import Array, Arrays, Index, StoredArray, reading

_CONVENTIONS = ("_FillValue", "missing_value", "_Unsigned", "scale_factor", "add_offset")
# What the NetCDF library leaves where a value was never written. xarray takes these for numbers.
_NEVER_WRITTEN = {
    **dict.fromkeys(("f4", "f8"), 9.969209968386869e36),
    **{"i2": 1 - 2**15, "i4": 1 - 2**31, "i8": 2 - 2**63, "u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2},
}


def netcdf3_arrays(file: Path) -> Arrays:
    with _opened(file) as dataset:
        return {
            name: StoredArray(array.shape, array.dtype, partial(_read, file.absolute(), name), array.dims)
            for name, array in dataset.data_vars.items()
        }


def decoded(values: Array, attributes: Mapping[str, Any], *, netcdf: bool) -> Array:
    """The true values, with NaN for the missing ones. In plain HDF5, NetCDF's default fill value is a number."""
    given = {name: attributes[name] for name in _CONVENTIONS if name in attributes}
    if values.dtype.kind == "f" and np.isnan(given.get("_FillValue", 0)).all():
        del given["_FillValue"]  # Most files have no other, and they need not wait for xarray to load.
    if netcdf and (fill := _NEVER_WRITTEN.get(values.dtype.str[1:])) and (values == fill).any():
        given.setdefault("_FillValue", values.dtype.type(fill))
    if not given or values.dtype.kind not in "iufc":
        return values
    import xarray as xr

    packed = xr.Dataset({"values": ("entry", values.ravel(), given)})
    with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):  # Such as of two marks for a gap.
        return xr.decode_cf(packed)["values"].to_numpy().reshape(values.shape)


def _opened(file: Path) -> Any:
    import xarray as xr

    try:
        return xr.open_dataset(file, engine="scipy", decode_cf=False, create_default_indexes=False)
    except MemoryError:  # SciPy maps the values, and reads the header at whatever lengths that gives.
        raise ValueError("its header gives a length that no memory holds") from None


def _read(file: Path, name: str, index: Index) -> Array:
    with reading(file), _opened(file) as dataset:
        return decoded(dataset[name][index].to_numpy(), dataset[name].attrs, netcdf=True)
