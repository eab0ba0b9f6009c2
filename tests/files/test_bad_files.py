"""Limits, damaged files and pickles: one message, before the memory is taken."""

import functools
import io
import pickle
import struct
import tracemalloc
import zipfile
import zlib
from contextlib import contextmanager
from unittest.mock import patch

import h5py
import numpy as np
import pytest
import xarray as xr
from file_helpers import FIXTURES, cell, gaussian, save_mat73
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat
from scipy.sparse import csc_array

from beamhaul import InputError, inspect, load_problem, read_channels
from beamhaul.files import limits
from beamhaul.files.hdf5 import check_hdf5

AXES = "slot,user,antenna"


@contextmanager
def little_memory(most=20e6):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < most
    finally:
        tracemalloc.stop()


def npy_header(shape):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"descr": "<c16", "fortran_order": False, "shape": shape})
    return stream.getvalue()


def mat5(variables, **options):
    stream = io.BytesIO()
    savemat(stream, variables, **options)
    return stream.getvalue()


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder, h = tmp_path_factory.mktemp("samples"), gaussian(4, 3, 2)
    np.save(folder / "h.npy", h)
    np.savez_compressed(folder / "h.npz", h=h)
    savemat(folder / "plain.mat", {"h": h})
    savemat(folder / "packed.mat", {"h": h}, do_compression=True)
    save_mat73(folder / "v73.mat", {"h": h})
    xr.Dataset({"h": (AXES.split(","), h.real)}).to_netcdf(folder / "classic.nc", engine="scipy")
    return [*sorted(folder.iterdir()), FIXTURES / "channels-netcdf4.nc"]


@pytest.mark.parametrize("kept", [0.0, 0.01, 0.5, 0.99])
def test_a_truncated_file_of_any_format(tmp_path, samples, kept):
    for sample in samples:
        data = sample.read_bytes()
        (tmp_path / sample.name).write_bytes(data[: int(kept * len(data))])
        with pytest.raises(InputError, match=rf"{sample.name}.* (truncated|empty)"):
            read_channels(tmp_path / sample.name, axes=AXES)


def test_a_netcdf_header_that_asks_for_all_memory_is_damaged(samples):
    """Whether a damaged length raises MemoryError depends on the machine's memory."""
    (file,) = (sample for sample in samples if sample.name == "classic.nc")
    with patch("xarray.open_dataset", side_effect=MemoryError), pytest.raises(InputError, match="its header gives"):
        inspect(file)


MAT = mat5({"h": gaussian(2, 2), "c": cell([[np.ones(2), "text"]]), "s": {"x": 1.0}, "sparse": csc_array(np.eye(3))})


@given(st.integers(128, len(MAT) - 1), st.sampled_from([0, 1, 14, 15, 127, 255]))
def test_a_damaged_mat_file_is_read_or_refused_and_never_crashes(tmp_path_factory, place, value):
    file = tmp_path_factory.getbasetemp() / "damaged.mat"
    file.write_bytes(MAT[:place] + bytes([value]) + MAT[place + 1 :])
    try:
        outcome = inspect(file).file
    except InputError as error:
        outcome = str(error)
    assert "damaged.mat" in outcome


class Trap:
    """Unpickling it makes a file."""

    def __init__(self, mark):
        self.mark = mark

    def __reduce__(self):
        return self.mark.touch, ()


def test_pickles_are_never_opened(tmp_path):
    trap = Trap(tmp_path / "opened")
    (tmp_path / "h.pkl").write_bytes(pickle.dumps(trap, protocol=0))
    (tmp_path / "disguised.npy").write_bytes(pickle.dumps(trap))
    np.save(tmp_path / "objects.npy", np.array([trap]))
    np.savez(tmp_path / "objects.npz", channel=np.array([trap]), power_w=1, noise_w=1)
    with zipfile.ZipFile(tmp_path / "torch.pt", "w") as archive:
        archive.writestr("archive/data.pkl", pickle.dumps(trap))
    for file in list(tmp_path.iterdir()):
        for read in (read_channels, load_problem, inspect):
            with pytest.raises(InputError, match="pickle"):
                read(file)
    assert not trap.mark.exists()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("h.mat", b"# Created by Octave 8\n# name: H\n", "save -v7"),
        ("h.mat", b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        ("h.npy", b"<html>Not found</html>", "another format"),
        ("h.csv.gz", b"\x1f\x8b\x08\x00", "Unpack"),
        ("h.bin", bytes(range(256)), "not a text file"),
        ("h.mat", mat5({"note": "no numbers"}), "no array of numbers"),
        ("h.npy", npy_header((10**6, 1000, 1000)), "truncated"),
    ],
)
def test_a_wrong_format_is_named(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_channels(tmp_path / name, axes=AXES)


def test_a_folder_and_a_missing_file(tmp_path):
    for path, message in ((tmp_path, "is a folder"), (tmp_path / "h.npy", "does not exist")):
        with pytest.raises(InputError, match=message):
            read_channels(path)


def test_an_archive_that_unpacks_past_the_limit(tmp_path):
    with zipfile.ZipFile(tmp_path / "h.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("h.npy", npy_header((10**6, 100, 100)) + bytes(10**5))
        archive.infolist()[0].file_size = 16 * 10**10 + 128
    with little_memory(), pytest.raises(InputError, match="160 GB, over the limit"):
        read_channels(tmp_path / "h.npz", axes=AXES)


def test_a_mat_variable_that_unpacks_past_the_limit(tmp_path):
    packed = zlib.compress(struct.pack("<II", 14, 4 * 10**9) + bytes(10**5))
    (tmp_path / "h.mat").write_bytes(MAT[:128] + struct.pack("<II", 15, len(packed)) + packed)
    with little_memory(), pytest.raises(InputError, match="4 GB, over the limit"):
        read_channels(tmp_path / "h.mat", axes=AXES)


def test_a_nested_cell_that_claims_billions_of_elements(tmp_path):
    data = mat5({"s": {"c": cell([[1.0] * 7])}})
    (tmp_path / "h.mat").write_bytes(data.replace(struct.pack("<ii", 1, 7), struct.pack("<ii", 50_000, 50_000)))
    with little_memory(), pytest.raises(InputError, match="over 500,000 arrays"):
        read_channels(tmp_path / "h.mat", axes=AXES)


@pytest.mark.parametrize("save", [savemat, save_mat73])
def test_cells_within_cells_are_read_up_to_the_limit(tmp_path, save):
    def nested(depth):
        save(
            tmp_path / "h.mat", {"H": functools.reduce(lambda inner, _: cell([[inner]]), range(depth), np.eye(2) * 1j)}
        )
        return tmp_path / "h.mat"

    assert read_channels(nested(limits.MAX_DEPTH), axes="user,antenna").shape == (2, 1, 2)
    for depth in (limits.MAX_DEPTH + 1, 70):
        with pytest.raises(InputError, match="nests cells or structs over 24 deep"):
            inspect(nested(depth))


def test_a_sparse_matrix_that_claims_billions_of_rows(tmp_path):
    savemat(tmp_path / "h.mat", {"h": csc_array((2 * 10**9, 3))})
    with little_memory(200e6):
        assert inspect(tmp_path / "h.mat").arrays[0].partial


def test_a_cell_that_holds_itself(tmp_path):
    save_mat73(tmp_path / "h.mat", {"H": cell([[1.0]])})
    with h5py.File(tmp_path / "h.mat", "r+") as root:
        root["H"][0, 0] = root["H"].ref
    with pytest.raises(InputError, match="nests cells"):
        inspect(tmp_path / "h.mat")


def test_a_small_hdf5_file_that_claims_terabytes(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as root:
        root.create_dataset("h", (10**8, 100, 100), complex, chunks=(1, 100, 100), compression="gzip")
    for read in (inspect, check_hdf5):
        with little_memory(), pytest.raises(InputError, match="16 TB, over the limit"):
            read(tmp_path / "h.h5")


def test_hdf5_is_not_followed_into_other_files(tmp_path):
    (tmp_path / "other").write_bytes(bytes(96))
    with h5py.File(tmp_path / "h.h5", "w") as root:
        root.create_dataset("h", (2, 2, 3), float, external=[(str(tmp_path / "other"), 0, 96)])
    with pytest.raises(InputError, match="in other files"):
        read_channels(tmp_path / "h.h5", axes=AXES)


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ((1, 1, 5000), "5,000 transmit antennas"),
        ((200_000, 1, 1), "200,000 users"),
        ((2, 300, 2), "300 antennas for each user"),
        ((20_000, 1, 4000), "80,000,000 channel entries"),
    ],
)
def test_a_network_past_a_limit(tmp_path, shape, message):
    with h5py.File(tmp_path / "p.h5", "w") as root:
        root.create_dataset("channel", shape, complex)
    for read in (load_problem, lambda file: read_channels(file, axes="user,user_antenna,antenna")):
        with little_memory(), pytest.raises(InputError, match=message):
            read(tmp_path / "p.h5")


def test_one_channel_with_so_many_paths_that_padding_the_others_is_past_the_limit():
    users = [np.ones((1, 4, paths), complex) for paths in (100_000, *[1] * 999)]
    with little_memory(), pytest.raises(InputError, match=r"One slot of The array takes 6\.4 GB"):
        read_channels(users, axes="user,user_antenna,antenna,path")


def test_too_much_text_or_work(tmp_path):
    with (tmp_path / "h.csv").open("wb") as stream:
        stream.truncate(limits.MAX_TEXT_BYTES + 1)
    with little_memory(), pytest.raises(InputError, match="over the limit of 100 MB"):
        read_channels(tmp_path / "h.csv", axes="user,antenna")
    with pytest.raises(InputError, match="fewer drops"):
        limits.check_work(10**9, 10**7)


def test_many_slots_are_read_piece_by_piece(tmp_path):
    shape = (100_000, 20, 50)
    np.lib.format.open_memmap(tmp_path / "h.npy", "w+", complex, shape)[-1] = 1j
    with h5py.File(tmp_path / "h.h5", "w") as root:
        root.create_dataset("h", shape, complex, chunks=(100, 20, 50))[-1] = 1j
    for name in ("h.npy", "h.h5"):
        with little_memory(160e6):  # A tenth of the array.
            assert (read_channels(tmp_path / name, axes=AXES).at(99_999) == 1j).all()
        (tmp_path / name).unlink()


@pytest.mark.parametrize("row", ["0.123456,-0.654321," * 50, "0.12-0.65j," * 100], ids=["parts", "complex"])
def test_the_memory_for_a_csv_file_is_under_ten_times_its_size(tmp_path, row):
    size = (tmp_path / "h.csv").write_text(f"{row[:-1]}\n" * 2000)
    with little_memory(10 * size):
        channels = read_channels(tmp_path / "h.csv", axes="user,antenna" + ",complex" * ("j" not in row))
    assert channels.shape[0] == 2000
