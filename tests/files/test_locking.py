"""A file system without locks, as on many clusters."""

import errno
from os import PathLike

import h5py
import numpy as np
import pytest
from file_helpers import gaussian

from beamhaul import BeamhaulWarning, Problem, compare, read_channels
from beamhaul.studies.results.file import open_results

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], autouse=True)
def without_locks(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, "no locks")

    def open_hdf5(self, name, *arguments, locking=None, **options):
        if locking is not False and isinstance(name, str | PathLike):
            flock()
        usual(self, name, *arguments, locking=locking, **options)

    usual = h5py.File.__init__
    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(h5py.File, "__init__", open_hdf5)


def test_a_study_runs_with_a_word_of_caution(tmp_path, no_report):
    with pytest.warns(BeamhaulWarning, match="has no locks. Make sure that only one run"):
        compare(Problem(channel=[[1.0]], power_w=255, noise_w=1), fronthaul=[2], out=tmp_path)
    assert open_results(tmp_path / "results.nc")["rate_bps"].max() == pytest.approx(8, rel=1e-5)


def test_hdf5_is_read(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w", locking=False) as root:
        root["h"] = gaussian(2, 1, 3)
    assert np.array_equal(read_channels(tmp_path / "h.h5", axes="user,user_antenna,antenna").at(0), gaussian(2, 1, 3))
