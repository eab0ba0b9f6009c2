"""Other programs' arrays, with the axes and scaling that their documentation gives, read as the clean twin."""

import numpy as np
import pytest
import scipy.io
from file_helpers import all_slots, cell, gaussian

from beamhaul import BeamhaulWarning, InputError, read_channels

pytestmark = pytest.mark.filterwarnings("error::beamhaul.BeamhaulWarning")

TWIN = gaussian(3, 2, 4)  # [user, user antenna, antenna], of two stations
SIONNA_RT = TWIN.reshape(3, 2, 2, 2, 1, 1)
SIONNA_AXES = "user,user_antenna,station,antenna,time,subcarrier"
WIDEBAND = gaussian(3, 2, 4, 5, 6)  # [..., subcarrier, time]


@pytest.fixture
def saved(tmp_path):
    def save(array):
        np.save(tmp_path / "h.npy", array)
        return tmp_path / "h.npy"

    return save


@pytest.mark.parametrize("naming", [{"layout": "sionna-rt"}, {"axes": SIONNA_AXES}])
@pytest.mark.parametrize("pair", [tuple, list])
def test_a_pair_of_real_and_imaginary_parts_is_one_slot(naming, pair):
    channels = read_channels(pair([SIONNA_RT.real, SIONNA_RT.imag]), **naming)
    assert np.array_equal(all_slots(channels), [TWIN])
    assert channels.antennas.tolist() == [2, 2]


def test_a_saved_pair_is_one_slot(saved):
    channels = read_channels(saved((SIONNA_RT.real, SIONNA_RT.imag)), layout="sionna-rt")
    assert np.array_equal(all_slots(channels), [TWIN])


def test_two_real_arrays_are_slots_where_the_axes_say_so_and_a_warning_names_the_other_reading():
    with pytest.warns(BeamhaulWarning, match="read as slots.*name it complex"):
        assert read_channels((TWIN.real, TWIN.imag), axes="slot,user,user_antenna,antenna").n_slots == 2


def test_half_of_a_pair_is_questioned():
    with pytest.warns(BeamhaulWarning, match="save both parts"):
        read_channels(SIONNA_RT.real, layout="sionna-rt")


@pytest.mark.parametrize(("axes", "turn"), [("user,antenna", np.asarray), ("antenna,user", np.transpose)])
def test_users_with_several_rows_in_turn(tmp_path, axes, turn):
    scipy.io.savemat(tmp_path / "h.mat", {"H": turn(TWIN.reshape(6, 4))})
    assert np.array_equal(all_slots(read_channels(tmp_path / "h.mat", axes=axes, user_antennas=2)), [TWIN])
    with pytest.raises(InputError, match="6 rows of users, which --user-antennas 4 does not divide"):
        read_channels(tmp_path / "h.mat", axes=axes, user_antennas=4)


def test_axes_of_one_name_merge_with_the_last_fastest(tmp_path):
    h = gaussian(4, 3, 2, 5)  # [antenna, user in its cell, cell, station]
    scipy.io.savemat(tmp_path / "h.mat", {"H": h})
    channels = read_channels(tmp_path / "h.mat", axes="antenna,user,user,station")
    for antenna, user, own_cell, station in np.ndindex(h.shape):
        assert channels.at(0)[2 * user + own_cell, 0, 4 * station + antenna] == h[antenna, user, own_cell, station]
    assert channels.antennas.tolist() == [4] * 5


def test_five_axes_of_deepmimo_are_read_as_the_warning_says_and_it_gives_the_other_reading(saved):
    with pytest.warns(BeamhaulWarning, match="It was read as --axes station,user,") as caught:
        channels = read_channels(saved(WIDEBAND), layout="deepmimo", subcarriers=5)
    assert (channels.antennas.tolist(), channels.shape) == ([5] * 3, (2, 4, 15))
    other = str(caught[0].message).rpartition("add --axes ")[2]
    channels = read_channels(saved(WIDEBAND), layout="deepmimo", subcarriers=5, axes=other)
    assert np.allclose(all_slots(channels), np.moveaxis(WIDEBAND.reshape(3, 2, 4, 30), 3, 0) * np.sqrt(5))
    assert channels.antennas.tolist() == [4]


def test_six_axes_of_deepmimo_begin_with_the_stations(saved):
    channels = read_channels(saved([WIDEBAND[:, :, :2], WIDEBAND[:, :, 2:]]), layout="deepmimo", subcarriers=64)
    assert np.allclose(all_slots(channels), np.moveaxis(WIDEBAND.reshape(3, 2, 4, 30), 3, 0) * 8)
    assert channels.antennas.tolist() == [2, 2]


@pytest.mark.parametrize("paths_of_users", [(3, 3, 3), (3, 1, 2)])
def test_the_paths_of_deepmimo_s_time_domain_are_added_up_and_not_scaled(saved, paths_of_users):
    strength = np.array([1, 0.4, 0.1]) * (np.arange(3) < np.array(paths_of_users)[:, None])
    paths = np.exp(1j * np.angle(gaussian(3, 2, 4, 3))) * strength[:, None, None]
    with pytest.warns(BeamhaulWarning) as caught:
        channels = read_channels(saved(paths), layout="deepmimo", subcarriers=512)
    assert np.allclose(all_slots(channels), [paths.sum(axis=3)])
    assert "looks like DeepMIMO's time domain" in str(caught[0].message)
    assert "--subcarriers is not used" in str(caught[1].message)
    named = read_channels(saved(paths), layout="deepmimo", axes="user,user_antenna,antenna,path")
    assert np.array_equal(named.at(0), channels.at(0))


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (TWIN[..., None], {"layout": "deepmimo", "subcarriers": 1}),
        (cell([[link] for link in TWIN]), {"layout": "quadriga"}),
    ],
)
def test_the_antennas_of_one_station_stay_together_unless_antennas_parts_them(tmp_path, source, options):
    scipy.io.savemat(tmp_path / "h.mat", {"H": source})
    channels = read_channels(tmp_path / "h.mat", **options)
    assert np.array_equal(all_slots(channels), [TWIN])
    assert channels.antennas.tolist() == [4]
    assert read_channels(tmp_path / "h.mat", **options, antennas=2).antennas.tolist() == [2, 2]


def test_one_row_of_quadriga_s_links_may_be_users_or_stations(tmp_path):
    scipy.io.savemat(tmp_path / "h.mat", {"H": cell([list(TWIN)])})
    with pytest.raises(InputError, match="Say which: --axes user,"):
        read_channels(tmp_path / "h.mat", layout="quadriga")
