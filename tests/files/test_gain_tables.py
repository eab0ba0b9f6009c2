"""A table of large-scale gains is never solved as amplitudes in silence, and its labels never become users."""

import numpy as np
import pytest

from beamhaul import BeamhaulWarning, InputError, inspect, read_channels

pytestmark = pytest.mark.filterwarnings("error::beamhaul.BeamhaulWarning")

DECIBELS = np.array([[-104.2, -117.5, -96.1, -121.8], [-111.3, -92.6, -108.4, -99.9], [-125.7, -101.2, -113.6, -94.5]])
TABLES = {"db": DECIBELS, "linear": 10 ** (DECIBELS / 10), "loss-db": -DECIBELS}


@pytest.fixture
def table(tmp_path):
    def write(values, *, header=None, before=("",) * 3, after=("",) * 3):
        rows = [f"{a}{','.join(map(repr, row))}{b}" for a, row, b in zip(before, values.tolist(), after, strict=True)]
        (tmp_path / "table.csv").write_text("\n".join([header] * bool(header) + rows))
        return tmp_path / "table.csv"

    return write


def gains_of(file, kind="db"):
    return read_channels(file, gains=kind, axes="station,user").gain


@pytest.mark.parametrize("kind", TABLES)
def test_each_kind_gives_the_same_fading(table, kind):
    options = {"axes": "station,user", "antennas": 2, "seed": 3}
    twin = read_channels(DECIBELS, gains="db", **options)
    channels = read_channels(table(TABLES[kind]), gains=kind, **options)
    assert np.allclose(channels.gain, TABLES["linear"], rtol=1e-12, atol=0)
    assert np.allclose(channels.block(0, 3), twin.block(0, 3), rtol=1e-12, atol=0)


@pytest.mark.parametrize(
    ("kind", "flag"), [("db", "--gains db"), ("linear", "--gains linear"), ("loss-db", "--gains loss-db")]
)
def test_reading_one_as_amplitudes_warns_with_the_right_flag(table, kind, flag):
    with pytest.warns(BeamhaulWarning, match=f"read as amplitudes.*give {flag}"):
        read_channels(table(TABLES[kind]), axes="antenna,user")


@pytest.mark.parametrize(("true", "said"), [(true, said) for true in TABLES for said in TABLES if true != said])
def test_the_wrong_kind_does_not_pass_in_silence(table, true, said):
    with pytest.raises((BeamhaulWarning, InputError), match=f"--gains {true}"):
        gains_of(table(TABLES[true]), said)


def test_a_linear_gain_of_zero_is_no_signal_and_zero_decibels_are_questioned(table):
    heard = DECIBELS > -120
    assert np.array_equal(gains_of(table(TABLES["linear"] * heard), "linear") > 0, heard)
    with pytest.warns(BeamhaulWarning, match="has cells of 0"):
        gains_of(table(DECIBELS * heard))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gains": "lineer"}, "linear"),
        ({"gains": "db", "layout": "sionna"}, "has no layout"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        read_channels(DECIBELS, axes="station,user", **options)


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("title", ["cell id", "PCI", "gNB", "sector", "eNodeB_ID", "CellID", "NCI", "#", "bs\\ue", ""])
def test_a_column_of_ids_is_no_user(table, kind, title):
    file = table(TABLES[kind], header=f"{title},ue1,ue2,ue3,ue4", before=("104,", "117,", "96,"))
    assert np.allclose(gains_of(file, kind), TABLES["linear"], rtol=1e-12, atol=0)


@pytest.mark.parametrize(
    "labels",
    [
        {"header": "gNB,sector,a,b,c,d", "before": ("501,1,", "501,2,", "502,1,")},
        {"header": "a,b,c,d,PCI", "after": (",7", ",301", ",44")},
        {"header": "cell,9001,9002,9003,9004", "before": ("Mill,", "Quay,", "Hill,")},
        {"header": ",0,1,2,3", "before": ("0,", "1,", "2,")},
    ],
)
def test_labels_may_stand_anywhere_around_the_values(table, labels):
    assert np.allclose(gains_of(table(DECIBELS, **labels)), TABLES["linear"], rtol=1e-12, atol=0)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({"before": ("1,", "2,", "3,")}, "only counts up, so it was taken for labels"),
        ({"header": "azimuth,a,b,c,d", "before": ("0,", "120,", "240,")}, "the column 'azimuth' is left out"),
    ],
)
def test_a_column_that_is_left_out_on_a_guess_is_named(table, labels, message):
    with pytest.warns(BeamhaulWarning, match=message):
        assert np.allclose(gains_of(table(DECIBELS, **labels)), TABLES["linear"], rtol=1e-12, atol=0)


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("header", [None, "Zelle,ue1,ue2,ue3,ue4"])
def test_numbers_that_may_be_ids_are_asked_about(table, kind, header):
    with pytest.raises(InputError, match=r"whole numbers such as 11, which may be labels"):
        gains_of(table(TABLES[kind], header=header, before=("11,", "12,", "13,")), kind)


def test_losses_in_whole_decibels_keep_every_column(table):
    losses = TABLES["loss-db"].round().astype(int)
    assert np.allclose(gains_of(table(losses), "loss-db"), 10 ** (-losses / 10), rtol=1e-12, atol=0)


@pytest.mark.parametrize("units", [",dB,dB,dB,dB", "-,[dB],[dB],[dB],[dB]"])
def test_a_row_of_units_does_not_hide_the_titles(table, units):
    file = table(-DECIBELS.round().astype(int), header=f"PCI,ue1,ue2,ue3,ue4\n{units}", before=("101,", "97,", "112,"))
    assert np.allclose(gains_of(file, "loss-db"), 10 ** (DECIBELS.round() / 10), rtol=1e-12, atol=0)


def test_a_count_beside_whole_decibels_is_left_out_with_a_warning(table):
    with pytest.warns(BeamhaulWarning, match="only counts up"):
        assert gains_of(table(DECIBELS.astype(int), before=("0,", "1,", "2,"))).shape == (3, 4)


def test_small_whole_amplitudes_are_no_ids(tmp_path):
    (tmp_path / "h.csv").write_text("6,-2\n5,-3\n")
    assert read_channels(tmp_path / "h.csv", axes="user,antenna").at(0).ravel().tolist() == [6, -2, 5, -3]


@pytest.mark.parametrize("names", ["North,South,East,West", "Tower,Market,Mill,Site", "Max Planck 1,AP,Quay,Station"])
def test_a_station_may_have_any_name(tmp_path, names):
    rows = [f"u{n},{','.join(map(repr, row))}" for n, row in enumerate(DECIBELS.tolist())]
    (file := tmp_path / "gains.csv").write_text("\n".join([f"user,{names}", *rows]))
    assert inspect(file).kind == "table"
    assert np.allclose(read_channels(file, gains="db", axes="user,station").gain.T, TABLES["linear"], atol=0)


def test_whole_losses_under_a_word_for_a_station_are_asked_about(tmp_path):
    (file := tmp_path / "loss.csv").write_text("user,Tower,Market,Mill\nu0,103,96,104\nu1,98,99,106\n")
    with pytest.raises(InputError, match="the column 'Tower' holds whole numbers such as 103"):
        read_channels(file, gains="loss-db", axes="user,station")


def test_the_sectors_of_a_site_are_stations_in_a_list_of_entries(tmp_path):
    keys = [("A,1", "A,2", "B,1")[station] + f",{user}" for station, user in np.ndindex(DECIBELS.shape)]
    rows = [f"{key},{gain}" for key, gain in zip(keys, DECIBELS.flat, strict=True)]
    (file := tmp_path / "gains.csv").write_text("\n".join(["site,sector,ue,gain (dB)", *rows]))
    assert np.allclose(read_channels(file, gains="db").gain, TABLES["linear"], atol=0)
