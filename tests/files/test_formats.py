"""Every format and every form of complex numbers gives the same channels."""

import pickle
import zlib

import h5py
import numpy as np
import pytest
import xarray as xr
from file_helpers import FIXTURES, all_slots, cell, gaussian, save_mat73
from scipy.io import savemat

from beamhaul import BeamhaulWarning, InputError, inspect, read_channels
from beamhaul.files import numpy_files

H = gaussian(5, 3, 4)
AXES = "slot,user,antenna"
PARTS = np.stack([H.real, H.imag], axis=-1)


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as root:
        for name, array in arrays.items():
            root[name] = array


def save_netcdf(engine):
    def save(path, arrays):
        xr.Dataset({name: (("a", "b", "c", "d")[: a.ndim], a) for name, a in arrays.items()}).to_netcdf(
            path, engine=engine
        )

    return save


WRITERS = {
    "plain.npz": lambda path, arrays: np.savez(path, **arrays),
    "compressed.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "v6.mat": savemat,
    "v7.mat": lambda path, arrays: savemat(path, arrays, do_compression=True),
    "v73.mat": save_mat73,
    "file.h5": save_hdf5,
    "four.nc": save_netcdf("h5netcdf"),
    "three.nc": save_netcdf("scipy"),
}
FORMS = {
    "complex": ({"H": H}, {"axes": AXES}),
    "a last axis": ({"H": PARTS}, {"axes": f"{AXES},complex"}),
    "a first axis": ({"H": np.stack([H.real, H.imag])}, {"axes": f"complex,{AXES}"}),
    "a pair by its names": ({"H_re": H.real, "H_im": H.imag}, {"axes": AXES}),
    "a pair by its prefixes": ({"imagH": H.imag, "realH": H.real}, {"axes": AXES}),
    "a picked pair": ({"Q": H.imag, "I": H.real}, {"axes": AXES, "variable": "I,Q"}),
}


@pytest.mark.parametrize(
    ("file", "form"), [(file, form) for file in WRITERS for form in FORMS if form != "complex" or ".nc" not in file]
)
def test_every_format_in_every_complex_form(tmp_path, file, form):
    arrays, options = FORMS[form]
    WRITERS[file](tmp_path / file, arrays)
    channels = read_channels(tmp_path / file, **options)
    assert np.array_equal(all_slots(channels)[:, :, 0], H)
    assert channels.fingerprint() == read_channels(H, axes=AXES).fingerprint()
    assert np.array_equal(pickle.loads(pickle.dumps(channels)).at(4)[:, 0], H[4])


@pytest.mark.parametrize(
    "array",
    [H, np.asfortranarray(H), H.astype(">c16"), np.rec.fromarrays([H.real, H.imag], names="re,im")],
    ids=["plain", "Fortran order", "big-endian", "records"],
)
def test_npy(tmp_path, array):
    np.save(tmp_path / "h.npy", array)
    assert np.array_equal(all_slots(read_channels(tmp_path / "h.npy", axes=AXES))[:, :, 0], H)


def test_a_large_member_of_an_archive_is_mapped(tmp_path, monkeypatch):
    monkeypatch.setattr(numpy_files, "_READ_WHOLE_BYTES", 0)
    np.savez(tmp_path / "h.npz", before=np.ones(3), H=H)
    assert np.array_equal(all_slots(read_channels(tmp_path / "h.npz", axes=AXES))[:, :, 0], H)


def test_the_format_is_known_by_content_not_by_name(tmp_path):
    save_mat73(tmp_path / "channels.dat", {"H": H})
    assert np.array_equal(all_slots(read_channels(tmp_path / "channels.dat", axes=AXES))[:, :, 0], H)


def test_files_written_by_other_libraries():
    """By hdf5storage and by the NetCDF C library."""
    h = (np.arange(24).reshape(2, 3, 4) * (1 + 0.5j) + 1j)[:, :, None]
    mat = FIXTURES / "channels-v73.mat"
    for variable, factor in (("H", 1), ("run.H", 2), ("slots.H", 1)):
        assert np.array_equal(all_slots(read_channels(mat, variable=variable, axes=AXES)), factor * h)
    stations = read_channels(mat, variable="stations", axes=f"station,{AXES}")
    assert stations.antennas.tolist() == [3, 1]
    assert np.array_equal(all_slots(stations), h)
    assert np.array_equal(all_slots(read_channels(FIXTURES / "channels-netcdf4.nc")), h)


@pytest.mark.parametrize("save", [savemat, save_mat73])
class TestMatlab:
    def test_inside_structs_and_beside_settings(self, tmp_path, save):
        save(tmp_path / "w.mat", {"sim": {"out": {"H": H}, "snr": 10.0}, "positions": np.ones((3, 2)), "K": 3.0})
        for variable in (None, "H", "out.H", "sim.out.H"):
            assert np.array_equal(
                all_slots(read_channels(tmp_path / "w.mat", axes=AXES, variable=variable))[:, :, 0], H
            )

    def test_a_cell_is_an_axis(self, tmp_path, save):
        save(tmp_path / "c.mat", {"row": cell([list(H)]), "grid": cell([[h[None] for h in slot] for slot in H])})
        for variable in ("row", "grid"):
            assert np.array_equal(
                all_slots(read_channels(tmp_path / "c.mat", variable=variable, axes=AXES))[:, :, 0], H
            )

    def test_one_element_of_a_cell_by_matlabs_index(self, tmp_path, save):
        save(tmp_path / "c.mat", {"C": cell([[H[0], H[1]], [H[2], H[3]]])})
        assert np.array_equal(read_channels(tmp_path / "c.mat", variable="C{2}", axes="user,antenna").at(0)[:, 0], H[2])
        with pytest.raises(InputError, match="element 5 of 4"):
            read_channels(tmp_path / "c.mat", variable="C{5}", axes="user,antenna")

    def test_stations_with_4_2_and_1_antennas(self, tmp_path, save):
        h = gaussian(3, 2, 7)
        save(tmp_path / "c.mat", {"H": cell([[h[..., :4], h[..., 4:6], h[..., 6]]])})
        channels = read_channels(tmp_path / "c.mat", axes="station,user,user_antenna,antenna")
        assert channels.antennas.tolist() == [4, 2, 1]
        assert np.array_equal(channels.at(0), h)
        with pytest.raises(InputError, match="differ in their user axis"):
            read_channels(tmp_path / "c.mat", axes="station,antenna,user_antenna,user")

    def test_dropped_trailing_axes_may_be_named(self, tmp_path, save):
        save(tmp_path / "h.mat", {"H": H[0]})
        assert read_channels(tmp_path / "h.mat", axes="user,antenna,station,slot").shape == (3, 1, 4)
        with pytest.warns(BeamhaulWarning, match="antenna axis was taken to have length 1"):
            assert read_channels(tmp_path / "h.mat", axes=AXES).shape == (4, 1, 1)


def test_several_arrays_that_fit_are_listed_not_guessed(tmp_path):
    np.savez(tmp_path / "h.npz", train=H, test=2 * H[:2], noise=0.1)
    with pytest.raises(InputError, match=r"train \(5 × 3 × 4\), test \(2 × 3 × 4\).*--variable"):
        read_channels(tmp_path / "h.npz", axes=AXES)
    with pytest.raises(InputError, match="Did you mean 'test'"):
        read_channels(tmp_path / "h.npz", axes=AXES, variable="tset")


def test_arrays_that_match_a_pattern_are_stacked_in_natural_order(tmp_path):
    h = gaussian(3, 11)
    np.savez(tmp_path / "h.npz", **{f"bs{i + 1}": h[:, [i]] for i in reversed(range(11))})
    assert np.array_equal(read_channels(tmp_path / "h.npz", variable="bs*", axes="station,user,antenna").at(0)[:, 0], h)


def test_half_of_a_pair_is_questioned(tmp_path):
    np.savez(tmp_path / "h.npz", H_re=H.real, H_im=H.imag)
    with pytest.warns(BeamhaulWarning, match="half of a complex array"):
        read_channels(tmp_path / "h.npz", variable="H_re", axes=AXES)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf_names_its_axes_packs_its_numbers_and_marks_gaps(tmp_path, engine):
    parts = PARTS.round(2)
    parts[1, 2, 3] = np.nan
    packing = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 1.0, "_FillValue": -9999}
    data = xr.Dataset({"h": (("time", "rx", "tx_ant", "complex"), parts)}, {"time": np.arange(5.0)})
    data.to_netcdf(tmp_path / "h.nc", engine=engine, encoding={"h": packing})
    with pytest.raises(InputError, match="2 values that are NaN, first at slot 1, user 2, antenna 3"):
        read_channels(tmp_path / "h.nc")
    read = all_slots(read_channels(tmp_path / "h.nc", missing_links=True))[:, :, 0]
    assert np.allclose(read, np.nan_to_num(parts) @ [1, 1j], atol=1e-9)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_an_unnamed_data_array_needs_no_flags(tmp_path, engine):
    xr.DataArray(PARTS, dims=[*AXES.split(","), "complex"]).to_netcdf(tmp_path / "h.nc", engine=engine)
    assert np.array_equal(all_slots(read_channels(tmp_path / "h.nc"))[:, :, 0], H)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf_s_unsigned_bytes_and_integers_that_were_never_written(tmp_path, engine):
    losses, axes = np.array([[90, 130, 255], [127, 128, 101]]), ("station", "user")
    unwritten = np.where(losses == 255, -32767, losses).astype(np.int16)
    data = xr.Dataset({"bytes": (axes, losses.astype(np.int8), {"_Unsigned": "true"}), "shorts": (axes, unwritten)})
    data.to_netcdf(file := tmp_path / "loss.nc", engine=engine)
    gain = 10 ** (-losses / 10)
    assert np.allclose(read_channels(file, variable="bytes", gains="loss-db").gain, gain, atol=0)
    with pytest.raises(InputError, match="NaN"):
        read_channels(file, variable="shorts", gains="loss-db")
    read = read_channels(file, variable="shorts", gains="loss-db", missing_links=True)
    assert np.allclose(read.gain, gain * (losses < 255), atol=0)


@pytest.mark.parametrize("file", ["octave-hdf5.mat", "octave-v7.mat"])
def test_octave_s_axes_are_as_size_shows_them(file):
    """Octave 7.3 wrote H = reshape(1:24, 3, 2, 4) * (1 + 2i) beside a char matrix, a sparse logical and a range.

    `links` is a cell of its pages, [1 2; 3 4], and `sim.G` is its first page.
    """
    h = np.arange(1, 25).reshape((3, 2, 4), order="F") * (1 + 2j)
    for options, expected in (
        ({"variable": "H", "axes": "user,user_antenna,antenna"}, h),
        ({"variable": "links", "axes": "station,station,user,user_antenna"}, h),
        ({"variable": "sim.G", "axes": "user,antenna"}, h[:, None, :, 0]),
    ):
        assert np.array_equal(read_channels(FIXTURES / file, **options).at(0), expected)
    with pytest.raises(InputError, match="Unknown variable 'H/value'"):
        read_channels(FIXTURES / file, variable="H/value", axes="user,user_antenna,antenna")


@pytest.mark.parametrize("compressed", [True, False])
def test_octave_s_slips_in_mat_v5_spoil_no_variable(tmp_path, compressed):
    """Its -v6 is its -v7 with each variable inflated."""
    data = (FIXTURES / "octave-v7.mat").read_bytes()
    inflated, rest = data[:128], data[128:]
    while rest:
        inflater = zlib.decompressobj()
        inflated, rest = inflated + inflater.decompress(rest[8:]), inflater.unused_data
    (tmp_path / "o.mat").write_bytes(data if compressed else inflated)
    names = {array.name for array in inspect(tmp_path / "o.mat").arrays}
    assert names == {"H", "links", "sim.G", "sim.note", "names", "served", "range"}
