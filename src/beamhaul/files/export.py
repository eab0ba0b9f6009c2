"""Named arrays written as .npz, .mat or NetCDF, and read back from any of them."""

import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.arrays import Array, Arrays
from beamhaul.files.writing import StrPath, atomic, check_writable

SUFFIXES = (".npz", ".mat", ".nc")

# MATLAB's longest name.
_NAME_LETTERS = 63


def check_output(path: StrPath, *, inputs: Iterable[StrPath | None] = ()) -> None:
    """Refuse an output of unknown format, or one that cannot be written."""
    if Path(path).suffix.lower() not in SUFFIXES and not Path(path).is_dir():
        raise InputError(f"Cannot tell the format of {path}. End its name with one of: {', '.join(SUFFIXES)}.")
    check_writable(path, inputs=inputs)


def write_arrays(path: StrPath, arrays: Mapping[str, Any], axes: Mapping[str, tuple[str, ...]], version: int) -> None:
    """Write atomically, with a `format_version`, in the format of the suffix. NetCDF records `axes`."""
    check_output(path)
    arrays = {"format_version": version, **arrays}
    suffix = Path(path).suffix.lower()
    if suffix == ".mat":
        write_mat(path, arrays)
        return
    with atomic(path) as draft:
        if suffix == ".nc":
            _write_netcdf(draft, arrays, axes)
        else:
            with draft.open("wb") as stream:
                np.savez(stream, **arrays)


def write_mat(path: StrPath, data: Any) -> None:
    """A mapping of names to arrays and text, or an xarray Dataset, as MAT v5.

    A Dataset's coordinates and attributes become variables too, and the structs `axes` and `units` describe each array.
    """
    from scipy.io import savemat

    if hasattr(data, "data_vars"):
        variables = data.variables.items()
        data = {
            **data.attrs,
            **{name: variable.values for name, variable in variables},
            "axes": {name: np.array(variable.dims, dtype=object) for name, variable in variables if variable.dims},
            "units": {name: variable.attrs["units"] for name, variable in variables if "units" in variable.attrs},
        }
    with atomic(path) as draft, draft.open("wb") as stream:
        savemat(stream, _for_matlab(data), oned_as="column", long_field_names=True)


def read_fields(
    path: StrPath, arrays: Arrays, axes: Mapping[str, tuple[str, ...]], names: Collection[str]
) -> dict[str, Array]:
    """Those of `names` that the file has, without the axes that MATLAB adds to numbers and vectors."""
    fields = {}
    for name in {*names} & arrays.keys():
        values, rank = arrays[name].whole(f"{path}: {name}"), len(axes.get(name, ()))
        fields[name] = values.squeeze() if rank < 2 and values.ndim > rank else values
    return fields


def _for_matlab(value: Any) -> Any:
    """Text lists as cells, and whole numbers as doubles, on which MATLAB's arithmetic does not round."""
    if isinstance(value, Mapping):
        return {
            re.sub(r"\W", "_", str(key), flags=re.ASCII)[:_NAME_LETTERS]: _for_matlab(v) for key, v in value.items()
        }
    array = np.asarray(value)
    if array.dtype.kind in "UT":
        return array.astype(object) if array.ndim else str(array)
    return array.astype(float) if array.dtype.kind in "iu" and np.all(array < 2**53) else array


def _write_netcdf(path: Path, arrays: Mapping[str, Any], axes: Mapping[str, tuple[str, ...]]) -> None:
    """Complex arrays as NAME_real and NAME_imag, which every NetCDF reader opens. Single values are attributes."""
    import h5netcdf

    with h5netcdf.File(path, "w", locking=False) as root:  # Nobody else knows of a draft.
        for name, value in arrays.items():
            if name not in axes:
                root.attrs[name] = int(value) if isinstance(value, bool) else value
                continue
            array = np.asarray(value)
            for axis, length in zip(axes[name], array.shape, strict=True):
                if axis not in root.dimensions:
                    root.dimensions[axis] = length
            parts = {"_real": array.real, "_imag": array.imag} if array.dtype.kind == "c" else {"": array}
            for ending, part in parts.items():
                root.create_variable(
                    name + ending, axes[name], data=part.astype(np.int8) if part.dtype == bool else part
                )
