"""A file's format, which is known by its first bytes and not by its name, and the arrays that it holds."""

import re
import zipfile
from pathlib import Path

from beamhaul.errors import InputError
from beamhaul.files.arrays import Arrays, are_parts, paired, reading
from beamhaul.files.gain_tables import table_arrays
from beamhaul.files.layouts import with_stated_layouts
from beamhaul.files.limits import check_array_count
from beamhaul.files.netcdf import netcdf3_arrays
from beamhaul.files.numpy_files import npy_arrays, npz_arrays
from beamhaul.files.text import existing_file, start_of
from beamhaul.files.writing import StrPath

TEXT = "text"
# These hold places and nothing else.
MAPS = ("GeoJSON", "KML", "KMZ")

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
# HDF5 may follow a block of the writer's own, as in MAT v7.3.
_HDF5_OFFSETS = (0, 512, 1024, 2048)
_BINARY_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".nc")
_PICKLE_MARKS = tuple(bytes([0x80, protocol]) for protocol in range(2, 6))
_TEXT_STARTS = {"GeoJSON": r"(\[\s*)?\{\s*[\"'}]", "KML": r"<(\?xml|!DOCTYPE|!--|html|(\w+:)?kml|Document)"}
_TO_GEOJSON = "Export its points as GeoJSON, for example with: ogr2ogr -t_srs EPSG:4326 sites.geojson FILE"
# The first bytes of formats that are not read, and what to do.
_UNREAD = {
    (b"# Created by Octave", b"Octave-1-"): "is in one of Octave's own formats. Save it again with: save -v7 FILE",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf"): "is a compressed archive. Unpack it first.",
    (b"version https://git-lfs",): "is a Git LFS pointer, not the data. Fetch the data with: git lfs pull",
    (b"\xd0\xcf\x11\xe0",): "is an .xls workbook, or has a password. Save it as .xlsx without one, or as CSV.",
    (b"\x00\x00\x27\x0a", b"SQLite format 3"): f"is a shapefile or a GeoPackage. {_TO_GEOJSON}",
    (b"CDF\x05",): "is NetCDF in the CDF-5 format. Convert it with: nccopy -k nc4 FILE new.nc",
}
_TABULAR = (TEXT, "Excel workbook", "OpenDocument spreadsheet", *MAPS)


def format_of(path: StrPath) -> str:
    """The name of a file's format; "HDF5" covers NetCDF 4. What beamhaul does not read is refused."""
    file = existing_file(path)
    with reading(file), file.open("rb") as stream:
        head = stream.read(_HDF5_OFFSETS[-1] + len(_HDF5_MARK))
    if any(head.startswith(_HDF5_MARK, offset) for offset in _HDF5_OFFSETS):
        return "MAT v7.3" if head.startswith(b"MATLAB") else "HDF5"
    if head.startswith(b"\x93NUMPY"):
        return "NumPy .npy"
    if head.startswith(b"PK\x03\x04"):
        return _format_of_archive(file)
    if head.startswith((b"CDF\x01", b"CDF\x02")):
        return "NetCDF 3"
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return "MAT v5"
    _refuse_other_formats(file, head)
    return next((name for name, start in _TEXT_STARTS.items() if re.match(start, start_of(head), re.IGNORECASE)), TEXT)


def is_tabular(path: StrPath) -> bool:
    return format_of(path) in _TABULAR


def arrays_in(path: StrPath, encoding: str | None = None) -> Arrays:
    """The arrays of a file by name. Their values are read later, and piece by piece where the format allows."""
    name, file = format_of(path), Path(path)
    if name in MAPS:
        raise InputError(f"{file} is a list of sites or users, and holds no arrays. Run beamhaul compare on it.")
    if name in _TABULAR:
        return table_arrays(file, name, encoding)
    with reading(file):
        arrays = _read_headers(file, name)
    check_array_count(file, len(arrays))
    for name in ("channel", "beamformers", "error_feedback", "port_beams"):  # As beamhaul writes them in NetCDF.
        real, imaginary = arrays.get(f"{name}_real"), arrays.get(f"{name}_imag")
        if name not in arrays and real and imaginary and are_parts(real, imaginary):
            arrays[name] = paired(arrays.pop(f"{name}_real"), arrays.pop(f"{name}_imag"))
    return with_stated_layouts(arrays)


def _read_headers(file: Path, container: str) -> Arrays:
    """SciPy and h5py take a while to load, and a file needs only one of them."""
    if container.startswith("NumPy"):
        return npy_arrays(file) if container == "NumPy .npy" else npz_arrays(file)
    if container == "NetCDF 3":
        return netcdf3_arrays(file)
    if container == "MAT v5":
        from beamhaul.files.matlab import mat5_arrays

        return mat5_arrays(file)
    from beamhaul.files.hdf5 import hdf5_arrays, opened
    from beamhaul.files.matlab_hdf5 import Workspace, is_octave

    with opened(file) as root:
        is_workspace = container == "MAT v7.3" or is_octave(root)
        return Workspace(file, root).fields(root) if is_workspace else hdf5_arrays(file, root)


def _refuse_pickle(file: Path) -> InputError:
    return InputError(
        f"{file} is a pickle, which can run code when loaded, so beamhaul never opens one. "
        "If you trust it, load it in Python and save the array with numpy.save."
    )


def _format_of_archive(file: Path) -> str:
    with reading(file), zipfile.ZipFile(file) as archive:
        names = archive.namelist()
    suffixes = {Path(name).suffix.lower() for name in names}
    if ".pkl" in suffixes:
        raise _refuse_pickle(file)
    for name, found in (
        ("NumPy .npz", ".npy" in suffixes),
        ("Excel workbook", "xl/workbook.xml" in names),
        ("OpenDocument spreadsheet", "content.xml" in names),
        ("KMZ", ".kml" in suffixes),
    ):
        if found:
            return name
    if shapefile := next((Path(name).name for name in names if name.lower().endswith(".shp")), None):
        raise InputError(f"{file} is an archive of a shapefile. Unpack it. {_TO_GEOJSON.replace('FILE', shapefile)}")
    raise InputError(
        f"{file} is an archive that is not .npz, KMZ, .xlsx or .ods. Unpack it, or save it as one of those."
    )


def _refuse_other_formats(file: Path, head: bytes) -> None:
    if head.startswith(_PICKLE_MARKS) or file.suffix.lower() in (".pkl", ".pickle"):
        raise _refuse_pickle(file)
    for marks, cause_and_remedy in _UNREAD.items():
        if head.startswith(marks):
            raise InputError(f"{file} {cause_and_remedy.replace('FILE', file.name)}")
    if file.suffix.lower() in _BINARY_SUFFIXES:
        raise InputError(
            f"{file} is not a {file.suffix} file that beamhaul reads: it is truncated or of another format. "
            "Save it again as .npy, .npz, MAT (-v7 or -v7.3), HDF5, NetCDF or CSV."
        )
