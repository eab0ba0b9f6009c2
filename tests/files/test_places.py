"""A list of sites gives the same result however it was saved, or a message that names the cause."""

import warnings

import numpy as np
import pytest
from place_helpers import read_sites, read_users

from beamhaul import BeamhaulWarning, InputError
from beamhaul.files.sites import in_metres

CLEAN = (
    "name,x,y,tier,antennas,power (dBm),fronthaul (Mbps)\n"
    "Zürich,0,0,macro,4,40,1200\n"
    "Café,1250.5,-300.25,pico,2,30,80.5\n"
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old Mac line ends": CLEAN.replace("\n", "\r").encode(),
    "decomposed accents": CLEAN.replace("é", "e\u0301").encode(),
    "decimal commas": GERMAN.encode(),
    "grouped thousands": GERMAN.replace("1250", "1.250").replace("1200", "1.200").encode(),
    "quoted numbers": CLEAN.replace("1250.5", '"1,250.5"').replace("1200", '"1,200"').encode(),
    "declared separator": ("sep=|\n" + CLEAN.replace(",", "|")).encode(),
    "title and empty rows": ("Sites, 2024 plan\n,,,,,,\n\n" + CLEAN.replace("\n", "\n,,,,,,\n")).encode(),
    "capitals and blanks": (CLEAN[:52].upper() + CLEAN[52:].replace("pico", "PICO")).replace(",", " , ").encode(),
    "other titles and units": (
        "Notes,Tier,Site Name,Northing [km],x_m,TxPower,Fronthaul_Gbps,Antennas\n"
        "a,macro,Zürich,0,0,10 W,1.2,4.0\nb,pico,Café,−0.30025,1250.5,1000mW,80.5 Mbit/s,2\n"
    ).encode(),
    "a stray control character": CLEAN.replace("macro", "macro\x07").replace("Café", "Café\x00").encode(),
    "a row of units": CLEAN.replace(" (dBm)", "").replace(" (Mbps)", "\n,m,m,-,-,dBm,Mbit/s").encode(),
}


def written(tmp_path, content, name="sites.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


def assert_is_the_clean_list(sites):
    assert [list(sites[each]) for each in ("name", "tier", "antennas")] == [
        ["Zürich", "Café"],
        ["macro", "pico"],
        [4, 2],
    ]
    assert np.allclose(sites.coordinates, [[0, 0], [1250.5, -300.25]], rtol=1e-12)
    assert np.allclose([sites["power"], sites["fronthaul"]], [[10, 1], [1.2e9, 80.5e6]], rtol=1e-12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("way", SAVED)
def test_any_usual_way_of_saving(tmp_path, way):
    assert_is_the_clean_list(read_sites(written(tmp_path, SAVED[way])))


@pytest.mark.parametrize(
    ("content", "message"),
    [(GERMAN.encode("cp1252"), "read as Windows-1252"), (CLEAN + "Total,1250.5,-300.25,,6,70,1280.5\n", "left out")],
)
def test_what_is_assumed_is_said(tmp_path, content, message):
    with pytest.warns(BeamhaulWarning, match=message):
        assert_is_the_clean_list(read_sites(written(tmp_path, content)))


def test_utf_16_without_its_mark_is_asked_for_and_then_read(tmp_path):
    file = written(tmp_path, CLEAN.encode("utf-16-le"))
    with pytest.raises(InputError, match="give its --encoding"):
        read_sites(file)
    assert_is_the_clean_list(read_sites(file, encoding="utf-16-le"))


def test_another_code_page_by_name(tmp_path):
    file = written(tmp_path, "name;x;y\nМосква;1;2\n".encode("cp1251"))
    assert read_sites(file, encoding="cp1251")["name"].tolist() == ["Москва"]


@pytest.mark.filterwarnings("error")
def test_valid_utf_8_is_utf_8_however_odd_its_names(tmp_path):
    assert read_sites(written(tmp_path, "name,x,y\nSàA¬,1,2\n"))["name"].tolist() == ["SàA¬"]


def test_a_misspelt_column_is_not_ignored_in_silence(tmp_path):
    with pytest.warns(BeamhaulWarning, match="name it 'fronthaul'"):
        read_sites(written(tmp_path, CLEAN.replace("fronthaul", "fronthual")))
    with warnings.catch_warnings(action="error"):
        read_sites(written(tmp_path, "x,y,height (m),antenna height,azimuth\n0,0,25,30,120\n"))


def test_optional_cells_may_be_empty_and_names_are_made_distinct(tmp_path):
    sites = read_sites(written(tmp_path, "name,x,y,power,fronthaul\nA,0,0,,inf\nA,5,5,1W,0\n,9,9,n/a,\n"))
    assert sites["name"].tolist() == ["A", "A (2)", "3"]
    assert np.array_equal(
        [sites["power"], sites["fronthaul"]], [[np.nan, 1, np.nan], [np.inf, 0, np.nan]], equal_nan=True
    )


def test_users_have_weights(tmp_path):
    assert read_users(written(tmp_path, "x;y;Weight\n0;0;0,5\n10;10;2\n"))["weight"].tolist() == [0.5, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y,power\n0,0,43\n", r"line 2: under 'power'.*no unit.*power \(dBm\)"),
        ("x;y\n1.200;800\n", "'1.200' can be 1200 or 1 and 200 thousandths"),
        ('x,y\n"1,200",800\n', "'1,200' can be 1200"),
        ("x,y\n10,5,20,5\n", "line 2: it has 4 cells, and the header has 2"),
        ("x,y\n1,2\n3,\n", "line 3: under 'y', the value is missing"),
        ("x,y\n1.2.3,4\n", "not a number"),
        ("x,y,antennas\n1,2,2.5\n", "whole number"),
        ("x,y,X\n1,2,3\n", "mean the same"),
        ("site_latitude,site_longitude,ue_lat,ue_lon\n48.1,11.5,48.2,11.6\n", "mean the same"),
        ("lat (rad),lon (rad)\n0.84,0.2\n", "radians"),
        ("x,y\n144.97,-37.81\n144.95,-37.82\n", "If they are degrees"),
        ("lat,lon\n144.97,-37.81\n", "swapped"),
        ("10,20\n30,40\n", "no columns of positions"),
        ("x,y\n", "no places"),
        ('name,x,y\n"a,1,2\nb,3,4\nc,5,6\nd,7,8\n', "quotation"),
        (b"PK\x03\x04 a workbook", "truncated or damaged"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x00\x10\x00\x00\x00\x10", "not a text file"),
    ],
)
def test_a_fault_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_sites(written(tmp_path, content))


@pytest.mark.parametrize(
    "row", ["-37.815;144.975", "-37,815;144,975", "37.815 S;144.975°E", "S 37°48.9';144 58 30", "37°48′54″S;144:58:30"]
)
def test_degrees_in_any_spelling(tmp_path, row):
    assert np.allclose(
        read_sites(written(tmp_path, f"LAT;Long\n{row}\n")).coordinates, [[144.975, -37.815]], rtol=1e-12
    )


@pytest.mark.parametrize(("latitude", "east_m", "north_m"), [(0, 1113.19, 1105.74), (60, 558.00, 1114.12)])
@pytest.mark.parametrize(("west", "east"), [(10, 10.01), (179.995, -179.995)])
def test_a_hundredth_of_a_degree_has_its_length_on_the_ellipsoid(tmp_path, latitude, east_m, north_m, west, east):
    sites = read_sites(written(tmp_path, f"lat,lon\n{latitude},{west}\n"))
    users = read_users(written(tmp_path, f"lat,lon\n{latitude},{east}\n{latitude + 0.01},{west}\n", "users.csv"))
    assert np.allclose(in_metres(sites, users) - in_metres(sites), [[east_m, 0], [0, north_m]], atol=0.1)


def test_places_that_do_not_belong_together_are_refused(tmp_path):
    sites = read_sites(written(tmp_path, "lat,lon\n48.1,11.5\n48.2,11.6\n"))
    with pytest.raises(InputError, match=r"'lost' lies [\d,]+ km"):
        in_metres(sites, read_users(written(tmp_path, "name,lat,lon\nnear,48.1,11.6\nlost,0,0\n")))
    with pytest.raises(InputError, match="is in degrees, but"):
        in_metres(sites, read_users(written(tmp_path, "x,y\n0,0\n")))
