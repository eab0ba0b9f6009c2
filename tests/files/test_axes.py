"""Axes and conventions. The expected values are written out index by index."""

import pickle

import numpy as np
import pytest
import xarray as xr
from file_helpers import all_slots, gaussian, save_mat73
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import beamhaul
from beamhaul import BeamhaulWarning, InputError, read_channels, read_problems
from beamhaul.files import slots

NAMES = ("time", "subcarrier", "user", "user_antenna", "station", "antenna")


@given(st.permutations(range(6)), st.tuples(*[st.integers(1, 3)] * 6), st.integers(1, 400))
def test_any_order_of_axes_in_windows_of_any_size(order, shape, window_entries):
    h = gaussian(*shape)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(slots, "WINDOW_ENTRIES", window_entries)
        channels = read_channels(h.transpose(order), axes=[NAMES[axis] for axis in order])
        read, fingerprint = all_slots(channels), channels.fingerprint()
    by_slot = h if order.index(0) < order.index(1) else h.swapaxes(0, 1)
    expected = by_slot.reshape(-1, *shape[2:4], shape[4] * shape[5])
    assert np.array_equal(read, expected)
    assert channels.antennas.tolist() == [shape[5]] * shape[4]
    assert (
        fingerprint == read_channels(expected, axes="slot,user,user_antenna,antenna", antennas=shape[5]).fingerprint()
    )


@pytest.mark.parametrize("shape", [(16, 3, 500), (9, 4, 4), (1, 16, 4)])
def test_unnamed_axes_are_asked_for_and_their_lengths_suggest_none(shape):
    with pytest.raises(
        InputError, match=r"and its axes are not named\. Give --axes with a name for each in turn, from"
    ):
        read_channels(gaussian(*shape))


def test_axes_of_length_one_need_no_name_unless_that_leaves_a_doubt():
    assert read_channels(gaussian(1, 3, 1, 4), axes="user,antenna").shape == (3, 1, 4)
    assert read_channels(gaussian(3, 1, 1, 4), axes="user,user_antenna,antenna").shape == (3, 1, 4)
    with pytest.raises(InputError, match="3 axes are named"):
        read_channels(gaussian(1, 3, 1, 4), axes="slot,user,antenna")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"axes": "slot,usr,antenna"}, "Did you mean 'user'"),
        ({"axes": "complex,complex,antenna"}, "complex twice"),
        ({"axes": "slot,user,antenna,station"}, "4 axes are named"),
        ({"axes": "complex,user,antenna"}, "only if it has length 2 and the array is real"),
        ({"layout": "siona"}, "Did you mean 'sionna'"),
        ({"layout": "sionna"}, "the sionna layout is batch,user"),
        ({"axes": "slot,user,antenna", "antennas": "3"}, "has 4 antennas"),
        ({"axes": "slot,user,antenna", "antennas": "2,1.5"}, "whole number"),
        ({"axes": "station,user,antenna", "antennas": 2}, "has a station axis"),
        ({"axes": "slot,user,antenna", "user_antennas": 2}, "3 rows of users, which --user-antennas 2 does not divide"),
        ({"axes": "slot,user,antenna", "subcarriers": 2}, "goes with --layout deepmimo"),
    ],
)
def test_options_that_do_not_fit(options, message):
    with pytest.raises(InputError, match=message):
        read_channels(gaussian(2, 3, 4), **options)


@pytest.mark.parametrize(("antennas", "counts"), [(None, [1] * 8), (4, [4, 4]), ("4,2x2", [4, 2, 2]), ([7, 1], [7, 1])])
def test_antennas_are_grouped_into_stations(antennas, counts):
    assert read_channels(gaussian(3, 8), axes="user,antenna", antennas=antennas).antennas.tolist() == counts


@pytest.mark.parametrize("save", [savemat, save_mat73])
def test_a_last_axis_that_matlab_dropped_is_read_as_if_it_were_there(tmp_path, save):
    h = gaussian(4, 3, 1)
    save(tmp_path / "h.mat", {"H": h[..., 0]})
    channels = read_channels(tmp_path / "h.mat", axes="antenna,user,station")
    assert channels.antennas.tolist() == [4]
    assert channels.fingerprint() == read_channels(h, axes="antenna,user,station").fingerprint()


def test_an_xarray_names_its_own_axes():
    h = gaussian(4, 3)
    assert np.array_equal(read_channels(xr.DataArray(h, dims=("antennas", "UE"))).at(0)[:, 0], h.T)


def test_beams_follow_the_conjugate_convention():
    """Rates cannot show a wrong convention: only the beams, applied as hᴴ w, do."""
    h = gaussian(6, 3)
    problem = read_problems(h, axes="antenna,user", conjugate=True, power="1W", noise="0.01W")[0]
    solution = beamhaul.solve(problem, "full-cooperation")

    def rates(beams):
        power = np.abs(h.conj().T @ beams) ** 2
        return np.log2(1 + power.diagonal() / (power.sum(axis=1) - power.diagonal() + 0.01))

    assert np.allclose(rates(solution.beamformers), solution.rate_bps)
    assert rates(solution.beamformers.conj()).sum() < 0.5 * solution.sum_rate_bps


def test_nan_is_refused_with_count_and_place_or_taken_as_missing(monkeypatch):
    monkeypatch.setattr(slots, "WINDOW_ENTRIES", 24)
    h = gaussian(4, 3, 6)
    h[1, 2, 3] = h[0, 0, 5] = np.nan
    with pytest.raises(InputError, match=r"2 values that are NaN, first at antenna 1, user 2, slot 3.*--missing-links"):
        read_channels(h, axes="antenna,user,slot").fingerprint()
    assert np.array_equal(
        all_slots(read_channels(h, axes="antenna,user,slot", missing_links=True))[:, :, 0], np.nan_to_num(h).T
    )
    h[0, 0, 0] = np.inf
    with pytest.raises(InputError, match="1 value that is infinite"):
        read_channels(h, axes="antenna,user,slot", missing_links=True)


def test_reading_leaves_the_callers_array_alone():
    h = np.array([[1j, np.nan]])
    read_channels(h, axes="user,antenna", missing_links=True, conjugate=True)
    assert h.flags.writeable
    assert np.array_equal(h, [[1j, np.nan]], equal_nan=True)


def test_a_piece_carries_only_its_slots_and_a_file_travels_as_its_path(tmp_path):
    h = gaussian(2000, 3, 4)
    np.save(tmp_path / "h.npy", h)
    channels = read_channels(tmp_path / "h.npy", axes="slot,user,antenna")
    piece = pickle.dumps(channels.piece(10, 12))
    assert max(len(piece), len(pickle.dumps(channels))) < h.nbytes / 100
    (tmp_path / "h.npy").unlink()
    assert np.array_equal(pickle.loads(piece).at(11)[:, 0], h[11])
    with pytest.raises(InputError, match=r"no slot 2000\. Give a slot from 0 to 1999"):
        channels.at(2000)


class TestGains:
    DECIBELS = np.array([[-100.0, -110, -np.inf], [-120, -90, -105]])

    def test_the_mean_power_of_the_fading_is_the_gain(self):
        channels = read_channels(self.DECIBELS.T, axes="user,station", gains="db", antennas="2,1", user_antennas=2)
        power = (abs(channels.block(0, 1000)) ** 2).mean(axis=(0, 2))
        assert channels.n_slots is None
        assert np.allclose(power, 10 ** (self.DECIBELS[[0, 0, 1]].T / 10), rtol=0.1, atol=0)

    def test_the_seed_decides_the_fading(self):
        one, same, other = (read_channels(self.DECIBELS, axes="station,user", gains="db", seed=s) for s in (1, 1, 2))
        assert np.array_equal(one.at(3), same.at(3))
        assert not np.array_equal(one.at(3), other.at(3))

    def test_a_map_of_gains_has_two_axes_of_users(self):
        decibels = -100 + gaussian(3, 4, 5).real
        gain = read_channels(decibels, axes="station,user,user", gains="db").gain
        assert np.allclose(gain, 10 ** (decibels.reshape(3, 20) / 10), rtol=1e-12, atol=0)

    def test_the_table_is_found_beside_complex_channels(self, tmp_path):
        np.savez(tmp_path / "all.npz", H=gaussian(2, 3), beta=self.DECIBELS)
        assert read_channels(tmp_path / "all.npz", axes="station,user", gains="db").name.endswith("beta")

    @pytest.mark.parametrize(
        ("table", "gains", "message"),
        [([[100, 110]], "db", "path losses"), ([[1e-10, 1e-9]], "db", "linear"), ([[-100, -90]], None, "--gains db")],
    )
    def test_a_table_of_the_wrong_kind_is_questioned(self, table, gains, message):
        with pytest.warns(BeamhaulWarning, match=message):
            read_channels(table, axes="station,user", gains=gains)

    def test_nan_needs_the_option(self):
        with pytest.raises(InputError, match="NaN, first at station 0, user 1"):
            read_channels([[-90, np.nan]], axes="station,user", gains="db")
        assert read_channels([[-90, np.nan]], axes="station,user", gains="db", missing_links=True).gain[0, 1] == 0
