"""Other programs' arrays, with the axes and scaling that their documentation gives, read as the clean twin."""

import re

import numpy as np
import pytest
from file_helpers import all_slots, as_matlab_keeps, cell, gaussian, save_mat73
from scipy.io import savemat

from beamhaul import BeamhaulWarning, InputError, read_channels, read_problems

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


def offered(source, **options):
    """The values of --axes between which the user is asked to choose."""
    with pytest.raises(InputError, match="Say which") as caught:
        read_channels(source, **options)
    return re.findall(r"--axes (\S+)", str(caught.value))


def test_sionna():
    h = gaussian(2, 3, 2, 2, 4, 3, 5)
    batch, user, receive, station, antenna, time, subcarrier = 1, 2, 1, 1, 2, 1, 3
    expected = h[batch, user, receive, station, antenna, time, subcarrier]
    place = (user, receive, station * 4 + antenna)
    assert read_channels(h, layout="sionna").at((batch * 3 + time) * 5 + subcarrier)[place] == expected
    assert read_channels(h[batch], layout="sionna-rt").at(time * 5 + subcarrier)[place] == expected
    assert read_channels(np.stack([h.real, h.imag], -1)[1:], layout="sionna").at(8)[place] == expected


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


@pytest.mark.parametrize("kept", [1, 16])
def test_deepmimos_scale_is_not_taken_from_the_subcarriers_that_were_kept(kept):
    with pytest.raises(InputError, match="Give --subcarriers with the number in its settings"):
        read_channels(gaussian(3, 1, 4, kept), layout="deepmimo")


@pytest.mark.parametrize("snapshots", [1, 2])
@pytest.mark.parametrize("save", [savemat, save_mat73])
def test_quadriga_with_one_array_a_channel(tmp_path, save, snapshots):
    h = gaussian(3, 2, 2, 4, 5, snapshots)
    links = [[as_matlab_keeps(link) for link in user] for user in h]
    save(tmp_path / "q.mat", {"H": cell(links)})
    for source in (tmp_path / "q.mat", [list(user) for user in h]):
        channels = read_channels(source, layout="quadriga")
        assert (channels.n_slots, channels.shape) == (5 * snapshots, (3, 2, 8))
        assert channels.at(3 * snapshots)[2, 1, 4 + 2] == h[2, 1, 1, 2, 3, 0]


def test_the_cell_free_book_is_conjugate_and_over_the_noise_in_milliwatts():
    h = gaussian(4, 5, 3)
    problem = read_problems(h, layout="cell-free-book", antennas=2, power="200mW")[1]
    assert np.allclose(
        problem.channel[:, 0] * np.sqrt(problem.power_w[0] / problem.noise_w[0]), h[:, 1].conj().T * 200**0.5
    )
    with pytest.warns(BeamhaulWarning, match="divided by the noise"):
        read_problems(h, layout="cell-free-book", power="200mW", noise="-94dBm")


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


def test_a_real_array_whose_parts_may_lie_along_either_end_is_asked_about():
    pair = np.random.default_rng(0).standard_normal((2, 3, 2, 2, 2, 1, 2))
    assert {f"{SIONNA_AXES},complex", f"complex,{SIONNA_AXES}"} <= set(offered(pair, layout="sionna-rt"))
    assert f"complex,{SIONNA_AXES}" in offered(pair, layout="sionna")


def test_half_of_a_pair_is_questioned():
    with pytest.warns(BeamhaulWarning, match="save both parts"):
        read_channels(SIONNA_RT.real, layout="sionna-rt")


@pytest.mark.parametrize(("axes", "turn"), [("user,antenna", np.asarray), ("antenna,user", np.transpose)])
def test_users_with_several_rows_in_turn(tmp_path, axes, turn):
    savemat(tmp_path / "h.mat", {"H": turn(TWIN.reshape(6, 4))})
    assert np.array_equal(all_slots(read_channels(tmp_path / "h.mat", axes=axes, user_antennas=2)), [TWIN])
    with pytest.raises(InputError, match="6 rows of users, which --user-antennas 4 does not divide"):
        read_channels(tmp_path / "h.mat", axes=axes, user_antennas=4)


def test_axes_of_one_name_merge_with_the_last_fastest(tmp_path):
    h = gaussian(4, 3, 2, 5)  # [antenna, user in its cell, cell, station]
    savemat(tmp_path / "h.mat", {"H": h})
    channels = read_channels(tmp_path / "h.mat", axes="antenna,user,user,station")
    for antenna, user, own_cell, station in np.ndindex(h.shape):
        assert channels.at(0)[2 * user + own_cell, 0, 4 * station + antenna] == h[antenna, user, own_cell, station]
    assert channels.antennas.tolist() == [4] * 5


def test_five_axes_of_deepmimo_may_begin_with_stations_or_end_with_time(saved):
    options = {"layout": "deepmimo", "subcarriers": 64}
    by_station, in_time = (
        read_channels(saved(WIDEBAND), axes=axes, **options) for axes in offered(WIDEBAND, **options)
    )
    assert (by_station.antennas.tolist(), by_station.shape) == ([5] * 3, (2, 4, 15))
    assert np.allclose(all_slots(in_time), np.moveaxis(WIDEBAND.reshape(3, 2, 4, 30), 3, 0) * 8)
    assert in_time.antennas.tolist() == [4]


def test_six_axes_of_deepmimo_begin_with_the_stations(saved):
    channels = read_channels(saved([WIDEBAND[:, :, :2], WIDEBAND[:, :, 2:]]), layout="deepmimo", subcarriers=64)
    assert np.allclose(all_slots(channels), np.moveaxis(WIDEBAND.reshape(3, 2, 4, 30), 3, 0) * 8)
    assert channels.antennas.tolist() == [2, 2]


@pytest.mark.parametrize("paths_of_users", [(3, 3, 3), (3, 1, 2)])
def test_values_like_deepmimos_paths_are_asked_about_and_then_added_up_and_not_scaled(paths_of_users):
    strength = np.array([1, 0.4, 0.1]) * (np.arange(3) < np.array(paths_of_users)[:, None])
    paths = np.exp(1j * np.angle(gaussian(3, 2, 4, 3))) * strength[:, None, None]
    by_path, by_subcarrier = offered(paths, layout="deepmimo", subcarriers=512)
    assert np.allclose(all_slots(read_channels(paths, layout="deepmimo", axes=by_path)), [paths.sum(axis=3)])
    assert read_channels(paths, layout="deepmimo", axes=by_subcarrier, subcarriers=512).n_slots == 3
    with pytest.warns(BeamhaulWarning, match="--subcarriers is not used"):
        read_channels(paths, layout="deepmimo", axes=by_path, subcarriers=512)


def test_deepmimos_users_in_line_of_sight_or_without_signal_are_no_paths():
    h = np.exp(1j * np.angle(gaussian(3, 2, 4, 5))) * np.array([1, 0.1, 0])[:, None, None, None]
    assert read_channels(h, layout="deepmimo", subcarriers=64).n_slots == 5


@pytest.mark.parametrize("paths_of_users", [(3, 1, 2), (2, 0, 3), (1, 1, 1)])
@pytest.mark.parametrize("save", [savemat, save_mat73])
def test_deepmimos_time_domain_in_matlab_has_its_own_number_of_paths_for_each_user(tmp_path, save, paths_of_users):
    stations = [[gaussian(2, antennas, n, seed=antennas + n) for n in paths_of_users] for antennas in (4, 2)]
    users = [[{"channel": as_matlab_keeps(h), "ToA": np.ones((1, h.shape[2]))} for h in own] for own in stations]
    save(file := tmp_path / "d.mat", {"DeepMIMO_dataset": cell([[{"user": cell([own])} for own in users]])})
    expected = np.concatenate([[h.sum(axis=2) for h in own] for own in stations], axis=2)
    for options in ({}, {"layout": "deepmimo"}, {"axes": "station,user,user_antenna,antenna,path"}):
        channels = read_channels(file, **options)
        assert np.allclose(all_slots(channels), [expected])
        assert channels.antennas.tolist() == [4, 2]
    assert np.allclose(read_channels(file, variable="DeepMIMO_dataset{2}.user.channel").at(0), expected[..., 4:])


def test_deepmimos_users_of_one_station_are_known_by_their_nesting_and_else_asked_about(tmp_path):
    savemat(tmp_path / "nested.mat", {"bs": {"user": cell([[{"channel": h} for h in TWIN]])}})
    assert np.allclose(all_slots(read_channels(tmp_path / "nested.mat", subcarriers=64)), [8 * TWIN])
    savemat(tmp_path / "cell.mat", {"H": cell([list(TWIN)])})
    of_stations, of_users = offered(tmp_path / "cell.mat", layout="deepmimo", subcarriers=64)
    assert (of_stations.split(",")[0], of_users.split(",")[0]) == ("station", "user")


IMPULSE_RESPONSE = gaussian(3, 2, 2, 2, 5, 4) * 0.3 ** np.arange(5)[:, None]  # [..., path, time]
SUMMED = np.moveaxis(IMPULSE_RESPONSE.sum(axis=4).reshape(3, 2, 4, 4), 3, 0)


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(
    ("layout", "a", "delays"),
    [
        ("sionna-rt", IMPULSE_RESPONSE, (3, 2, 5)),
        ("sionna-rt", IMPULSE_RESPONSE, (3, 2, 2, 2, 5)),
        ("sionna-rt", (IMPULSE_RESPONSE.real, IMPULSE_RESPONSE.imag), (3, 2, 5)),
        ("sionna", IMPULSE_RESPONSE[None], (1, 3, 2, 5)),
    ],
)
def test_sionnas_a_beside_tau_is_an_impulse_response(tmp_path, layout, a, delays, named):
    np.savez(tmp_path / "cir.npz", a=a, tau=np.ones(delays))
    channels = read_channels(tmp_path / "cir.npz", layout=layout if named else None)
    assert np.allclose(all_slots(channels), SUMMED)
    assert channels.antennas.tolist() == [2, 2]


def test_a_tau_that_holds_no_delays_says_nothing(tmp_path):
    savemat(tmp_path / "w.mat", {"a": gaussian(3, 2, 2, 2), "tau": 10.0})
    with pytest.raises(InputError, match="axes are not named"):
        read_channels(tmp_path / "w.mat")


@pytest.mark.parametrize(("layout", "a"), [("sionna-rt", IMPULSE_RESPONSE), ("sionna", IMPULSE_RESPONSE[None])])
def test_sionnas_impulse_response_alone_is_asked_about_or_over_time_questioned(layout, a):
    in_time, by_path = offered(a[..., :1], layout=layout)
    assert read_channels(a[..., :1], layout=layout, axes=in_time).n_slots == 5
    assert np.allclose(all_slots(read_channels(a[..., :1], layout=layout, axes=by_path)), SUMMED[:1])
    with pytest.warns(BeamhaulWarning, match=f"If it is an impulse response, add --axes {by_path}"):
        read_channels(a, layout=layout)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (TWIN[..., None], {"layout": "deepmimo", "subcarriers": 1}),
        (cell([[link] for link in TWIN]), {"layout": "quadriga"}),
    ],
)
def test_the_antennas_of_one_station_stay_together_unless_antennas_parts_them(tmp_path, source, options):
    savemat(tmp_path / "h.mat", {"H": source})
    channels = read_channels(tmp_path / "h.mat", **options)
    assert np.array_equal(all_slots(channels), [TWIN])
    assert channels.antennas.tolist() == [4]
    assert read_channels(tmp_path / "h.mat", **options, antennas=2).antennas.tolist() == [2, 2]


def test_one_row_of_quadrigas_cells_may_be_users_or_stations(tmp_path):
    savemat(tmp_path / "h.mat", {"H": cell([list(TWIN)])})
    of_users, of_stations = offered(tmp_path / "h.mat", layout="quadriga")
    assert np.array_equal(read_channels(tmp_path / "h.mat", layout="quadriga", axes=of_users).at(0), TWIN)
    assert read_channels(tmp_path / "h.mat", layout="quadriga", axes=of_stations).antennas.tolist() == [4] * 3
