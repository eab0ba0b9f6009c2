"""Results on disk: NetCDF, and MATLAB's format."""

import io
from pathlib import Path

import xarray as xr

from beamhaul.errors import InputError
from beamhaul.files.export import write_mat
from beamhaul.files.hdf5 import check_hdf5
from beamhaul.files.migrations import RESULTS_VERSIONS, check_version, current_results
from beamhaul.files.text import existing_file
from beamhaul.files.writing import StrPath, atomic

_REQUIRED = (
    *("rate_bps", "running_rate_bps", "fronthaul_bps", "fronthaul_shared_bps", "fronthaul_compressed_bps"),
    *("fronthaul_limited", "total_fronthaul_bps", "failed_slots", "weight", "tier"),
)
_REQUIRED_ATTRIBUTES = (
    "format_version",
    "study",
    "slots",
    "weights",
    "bandwidth_hz",
    "notes",
    "network",
    "quantizer_gap_db",
)


def save_results(results: xr.Dataset, path: StrPath) -> None:
    """Write .mat, or else NetCDF, atomically."""
    if Path(path).suffix.lower() == ".mat":
        write_mat(path, results)
        return
    packed = {name: {"zlib": True} for name, values in results.data_vars.items() if values.ndim > 3}
    image = io.BytesIO()  # HDF5 does not survive a full disk, so it writes to memory.
    results.drop_encoding().to_netcdf(image, engine="h5netcdf", encoding=packed)
    with atomic(path) as draft:
        draft.write_bytes(image.getbuffer())


def open_results(path: StrPath) -> xr.Dataset:
    """The whole of a results.nc, in memory."""
    file = existing_file(path)
    refusal = InputError(f"{file} does not hold a study's results. Give the results.nc that `beamhaul compare` wrote.")
    with file.open("rb") as stream:
        if stream.read(4) != b"\x89HDF":
            raise refusal
    check_hdf5(file)
    try:
        with file.open("rb") as stream:  # Given a stream, HDF5 asks for no lock.
            results = xr.load_dataset(stream, engine="h5netcdf", phony_dims="sort")
    except (OSError, ValueError, KeyError, TypeError):
        raise refusal from None
    if "study" in results.attrs:
        check_version(file, results.attrs.get("format_version"), RESULTS_VERSIONS)
    if not (set(_REQUIRED) <= set(results.variables) and set(_REQUIRED_ATTRIBUTES) <= set(results.attrs)):
        raise refusal
    return current_results(results)
