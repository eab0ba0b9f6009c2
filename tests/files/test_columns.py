"""Titles or `columns` say what a column holds. A part of a position is never dropped, and nothing is guessed."""

import numpy as np
import pytest
from place_helpers import SITES, as_geojson, read_sites, read_users

from beamhaul import InputError

pytestmark = pytest.mark.filterwarnings("error::beamhaul.BeamhaulWarning")

# Longitude and latitude, on both sides of Greenwich.
TWIN = [[-0.0075, 50.995], [0.0125, 51.0025]]
SPLIT = "A,50,59,42,N,0,0,27,W\nB,51,0,9,N,0,0,45,E\n"
SIDES = "A,50.995,N,0.0075,W\nB,51.0025,N,0.0125,E\n"
DECIMAL = "A,50.995,-0.0075\nB,51.0025,0.0125\n"
BOTH = "A;50.995, -0.0075\nB;51.0025, 0.0125\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, columns=None, reader=read_sites):
        (tmp_path / "list").write_text(text, encoding="utf-8")
        return reader(tmp_path / "list", columns)

    return write_and_read


def assert_is_the_twin(places):
    assert (places.in_degrees, places["name"].tolist()) == (True, ["A", "B"])
    assert np.allclose(places.coordinates, TWIN, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "name,LatDeg,LatMin,LatSec,LatDir,LonDeg,LonMin,LonSec,LonDir\n" + SPLIT,
        "name,lat_d,lat_m,lat_s,lat_ns,lon_d,lon_m,lon_s,lon_ew\n" + SPLIT,
        "name,Lat (deg),Lat (min),Lon (deg),Lon (min)\nA,50,59.7,-0,0.45\nB,51,0.15,0,0.75\n",
        "name,lat,lat_dir,lon,lon_dir\n" + SIDES,
        "name,GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef\n" + SIDES.replace("W", "West"),
        "name,lat,lat_dir,lon,lon_dir\n" + SIDES.replace("0.0075", "-0.0075"),
        "RRH_id,RRH_Latitude,RRH_Longitude\n" + DECIMAL,
        "RRH_id,RRH_Latitude,RRH_Longitude,BBU_Latitude,BBU_Longitude\n" + DECIMAL.replace("\n", ",51.1,0.1\n"),
        "name;Lat/Lon\n" + BOTH,
        """name,geo\nA,"{'lon': -0.0075, 'lat': 50.995}"\nB,"{'lat': 51.0025, 'lon': 0.0125}"\n""",
        "name,lat,lon,shared\n" + DECIMAL.replace("\n", ",N\n"),
    ],
)
def test_what_a_list_says_of_itself_is_read(read, text):
    assert_is_the_twin(read(text))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Code_S,RRH_B,RRH_L\n" + DECIMAL, "lat=RRH_B, lon=rrh_l, name=Code_S"),
        ("Code_S,RRH_B,RRH_L\n" + DECIMAL, {"latitude": "RRH_B", "longitude": 3, "name": 1}),
        ("Plan of 2024\nname,a,b\n" + DECIMAL, "lat=2,lon=3"),
        (DECIMAL, "name=1,lat=2,lon=3"),
        ("Plan of 2024\n" + DECIMAL, "name=1,lat=2,lon=3"),
        ("name,X,Y\n" + DECIMAL, "lat=X,lon=Y"),
        ("name,DG,MN,SC,NS,DG2,MN2,SC2,EW\n" + SPLIT, "lat=DG+MN+SC+NS,lon=6+7+8+9"),
        (SPLIT, "name=1,lat=2+3+4+5,lon=6+7+8+9"),
        ("name;geo, WGS 84\n" + BOTH, "lat_lon=geo, WGS 84"),
        ("A;[-0.0075, 50.995]\nB;[0.0125, 51.0025]\n", "name=1,lon_lat=2"),
        ("name,lat,lon,faces\nA,50.995,-0.0075,S\nB,51.0025,0.0125,N\n", "ignore=faces"),
    ],
)
def test_what_it_does_not_say_is_asked_and_columns_answers(read, text, columns):
    with pytest.raises(InputError, match="--columns"):
        read(text)
    assert_is_the_twin(read(text, columns))


@pytest.mark.parametrize(
    ("text", "columns", "part"),
    [
        ("name,Breite,Min,Sek,NS,Länge,Min,Sek,OW\n" + SPLIT, None, "'Min' may hold the minutes"),
        ("name,lat,a,lon,b\n" + SIDES, None, "'b' may hold the hemisphere"),
        ("name,lat,a,lon,b\n" + "B,51.0025,N,0.0125,E\n" * 1200 + SIDES, None, "'b' may hold the hemisphere"),
        ("name,lat,lat_dir,lon,lon_dir\n" + SIDES, "lat=lat,lon=lon", "'lon_dir' may hold the hemisphere"),
        (SPLIT, "lat=2+3+5,lon=6+7+9", "column 4 may hold the minutes or seconds"),
        (SPLIT.replace(",59,", ",,"), "lat=2+3+4+5,lon=6+7+8+9", "line 1.*is not an angle"),
        ("lat,lon,lat_min\n50.995,0.1,50.9\n", None, "not in degrees, minutes and seconds"),
        ("lat,lat_dir,lon\n-50.995,N,0.1\n", None, "is not an angle"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_part_of_a_position_is_never_dropped(read, text, columns, part):
    with pytest.raises(InputError, match=part):
        read(text, columns)


def test_columns_give_settings_with_their_units_and_can_leave_one_out(read):
    sites = read("X_ITM,Y_ITM,EIRP,capacity\n156411,630234,30,12 users\n", "x=X_ITM,y=Y_ITM,power=3 (dBm),ignore=4")
    assert (sites.coordinates.tolist(), sites["power"].tolist()) == ([[156411, 630234]], [1])
    assert np.isnan(sites["fronthaul"]).all()


def test_the_properties_of_a_map_and_the_columns_of_users_can_be_named(read):
    assert read(as_geojson([SITES[0] | {"ports": 8}]).decode(), "antennas=ports")["antennas"].tolist() == [8]
    assert read("5,7,0.5\n", "x=1,y=2,weight=3", read_users)["weight"].tolist() == [0.5]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("lat=COLUMN,lon=COLUMN", "gives no column for 'lat'"),
        ("a,b", "gives no column for 'a,b'"),
        ("lat=a,lon=c", "not every column.*1 'name', 2 'a' and 3 'b'"),
        ("lat=2,lon=9", "not every column"),
        ("lat=a", "no position"),
        ("lat=a,lon=a", "one column for both"),
        ("lat=a,lon=b,antenas=1", "Did you mean 'antennas'"),
        ("lat=a,lon=b,weight=1", "Unknown column of sites 'weight'"),
        ("x=2+3,y=1", "Only lat and lon may have several"),
        (7, "Give text such as"),
    ],
)
def test_a_slip_in_columns_is_named(read, columns, message):
    with pytest.raises(InputError, match=message):
        read("name,a,b\n" + DECIMAL, columns)
