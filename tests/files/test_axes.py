"""Axes, layouts and conventions. The expected values are written out index by index."""

import pickle

import numpy as np
import pytest
import xarray as xr
from file_helpers import all_slots, as_matlab_keeps, cell, gaussian, save_mat73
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


def test_unnamed_axes_are_asked_for():
    with pytest.raises(InputError, match=r"shape 16 × 3 × 500, and its axes are not named.*--axes antenna,user,slot"):
        read_channels(gaussian(16, 3, 500))


def test_equal_axes_are_never_guessed():
    with pytest.raises(InputError, match=r"cannot be told apart.*slot,user,antenna or --axes slot,antenna,user"):
        read_channels(gaussian(9, 4, 4))


def test_axes_of_length_one_need_no_name_unless_that_leaves_a_doubt():
    assert read_channels(gaussian(1, 3, 1, 4), axes="user,antenna").shape == (3, 1, 4)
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


def test_an_xarray_names_its_own_axes():
    h = gaussian(4, 3)
    assert np.array_equal(read_channels(xr.DataArray(h, dims=("antennas", "UE"))).at(0)[:, 0], h.T)


def test_sionna():
    h = gaussian(2, 3, 2, 2, 4, 3, 5)
    batch, user, receive, station, antenna, time, subcarrier = 1, 2, 1, 1, 2, 1, 3
    expected = h[batch, user, receive, station, antenna, time, subcarrier]
    place = (user, receive, station * 4 + antenna)
    assert read_channels(h, layout="sionna").at((batch * 3 + time) * 5 + subcarrier)[place] == expected
    assert read_channels(h[batch], layout="sionna-rt").at(time * 5 + subcarrier)[place] == expected
    assert read_channels(np.stack([h.real, h.imag], -1), layout="sionna").at(23)[place] == expected


def test_sionnas_normalisation_is_noticed():
    h = gaussian(2, 3, 2, 2, 4, 3, 5)
    with pytest.warns(BeamhaulWarning, match="erased the path loss"):
        read_channels(h / np.sqrt((abs(h) ** 2).mean(axis=(2, 4, 5, 6), keepdims=True)), layout="sionna")


@pytest.mark.parametrize("save", [savemat, save_mat73])
def test_deepmimo_as_matlab_saves_it(tmp_path, save):
    stations = [gaussian(3, 2, antennas, 5, seed=antennas) for antennas in (4, 2)]
    dataset = cell([[{"user": cell([[{"channel": h, "loc": np.ones(3)} for h in users]])} for users in stations]])
    save(tmp_path / "d.mat", {"DeepMIMO_dataset": dataset})
    expected = np.concatenate(stations, axis=2).transpose(3, 0, 1, 2) * np.sqrt(512)
    for source in (tmp_path / "d.mat", stations):
        channels = read_channels(source, layout="deepmimo", subcarriers=512)
        assert channels.antennas.tolist() == [4, 2]
        assert np.allclose(all_slots(channels), expected, rtol=1e-15)


def test_deepmimos_scale_is_not_guessed():
    with pytest.raises(InputError, match="--subcarriers 512"):
        read_channels(gaussian(3, 1, 4, 16), layout="deepmimo")


@pytest.mark.parametrize("snapshots", [1, 2])
@pytest.mark.parametrize("save", [savemat, save_mat73])
def test_quadriga_with_one_array_a_link(tmp_path, save, snapshots):
    h = gaussian(3, 2, 2, 4, 5, snapshots)
    links = [[as_matlab_keeps(link) for link in user] for user in h]
    save(tmp_path / "q.mat", {"H": cell(links)})
    for source in (tmp_path / "q.mat", [list(user) for user in h]):
        channels = read_channels(source, layout="quadriga")
        assert (channels.n_slots, channels.shape) == (5 * snapshots, (3, 2, 8))
        assert channels.at(3 * snapshots)[2, 1, 4 + 2] == h[2, 1, 1, 2, 3, 0]


def test_a_row_of_quadriga_links_is_asked_about(tmp_path):
    savemat(tmp_path / "q.mat", {"H": cell([list(gaussian(3, 2, 4, 5))])})
    with pytest.raises(InputError, match="may be users or stations"):
        read_channels(tmp_path / "q.mat", layout="quadriga")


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


def test_the_cell_free_book_is_conjugate_and_over_the_noise_in_milliwatts():
    h = gaussian(4, 5, 3)
    problem = read_problems(h, layout="cell-free-book", antennas=2, power="200mW")[1]
    assert np.allclose(
        problem.channel[:, 0] * np.sqrt(problem.power_w[0] / problem.noise_w[0]), h[:, 1].conj().T * 200**0.5
    )
    with pytest.warns(BeamhaulWarning, match="divided by the noise"):
        read_problems(h, layout="cell-free-book", power="200mW", noise="-94dBm")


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
        channels = read_channels(self.DECIBELS.T, axes="user,station", gains_db=True, antennas="2,1", user_antennas=2)
        power = (abs(channels.block(0, 1000)) ** 2).mean(axis=(0, 2))
        assert channels.n_slots is None
        assert np.allclose(power, 10 ** (self.DECIBELS[[0, 0, 1]].T / 10), rtol=0.1, atol=0)

    def test_the_seed_decides_the_fading(self):
        one, same, other = (read_channels(self.DECIBELS, axes="station,user", gains_db=True, seed=s) for s in (1, 1, 2))
        assert np.array_equal(one.at(3), same.at(3))
        assert not np.array_equal(one.at(3), other.at(3))

    @pytest.mark.parametrize(
        ("table", "gains_db", "message"),
        [([[100, 110]], True, "path losses"), ([[1e-10, 1e-9]], True, "linear"), ([[-100, -90]], False, "--gains-db")],
    )
    def test_a_table_of_the_wrong_kind_is_questioned(self, table, gains_db, message):
        with pytest.warns(BeamhaulWarning, match=message):
            read_channels(table, axes="station,user", gains_db=gains_db)

    def test_nan_needs_the_option(self):
        with pytest.raises(InputError, match="NaN, first at station 0, user 1"):
            read_channels([[-90, np.nan]], axes="station,user", gains_db=True)
        assert read_channels([[-90, np.nan]], axes="station,user", gains_db=True, missing_links=True).gain[0, 1] == 0
