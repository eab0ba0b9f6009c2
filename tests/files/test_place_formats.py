"""A list of sites is the same in GeoJSON, KML, KMZ, a spreadsheet and a column of WKT as in plain CSV."""

import io
import json
import math
import re
import tracemalloc
import zipfile

import numpy as np
import pytest
from file_helpers import FIXTURES
from place_helpers import (
    SITES,
    WRITERS,
    as_csv,
    as_kml,
    as_wkt,
    as_xlsx,
    book_bytes,
    features,
    in_sectors,
    read_sites,
    read_users,
    workbook,
    write_places,
    zipped,
)

from beamhaul import BeamhaulWarning, InputError
from beamhaul.files.limits import MAX_TEXT_BYTES

pytestmark = pytest.mark.filterwarnings("error::beamhaul.BeamhaulWarning")

LINE = {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": [[13, 52], [13, 53]]}}
ENTITIES = '<!DOCTYPE kml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">]>'


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, reader=read_sites):
        (tmp_path / "list").write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(tmp_path / "list")

    return write_and_read


def assert_is_the_twin(sites):
    assert sites.in_degrees
    assert np.allclose(sites.coordinates, [[site["longitude"], site["latitude"]] for site in SITES], rtol=0, atol=1e-8)
    for field in ("name", "tier", "antennas"):
        assert list(sites[field]) == [site[field] for site in SITES]


def collection(items, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": items})


def edited(archive, member, old, new):
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        members = {name: opened.read(name) for name in opened.namelist()}
    assert old in members[member]
    return zipped(members | {member: members[member].replace(old, new, 1)})


@pytest.mark.parametrize("kind", WRITERS)
def test_properties_are_columns_with_their_units(tmp_path, kind):
    rows = [site | {"Power (dBm)": 30, "fronthaul": "1.5 Gbps", "owner": "none"} for site in SITES]
    assert_is_the_twin(sites := read_sites(write_places(tmp_path, rows, kind)))
    assert np.allclose([sites["power"], sites["fronthaul"]], [[1] * 3, [1.5e9] * 3], rtol=1e-12)


@pytest.mark.parametrize("file", sorted((FIXTURES / "places").glob("*.*")), ids=lambda file: file.name)
def test_files_that_gdal_and_libreoffice_wrote(file):
    assert_is_the_twin(read_sites(file))


@pytest.mark.parametrize(
    "titles",
    [
        "Sitename,Sitelat,Sitelng",
        "SITE_NAME,LAT_WGS84,LON_WGS84",
        "cellid,gpsLatitude,gpsLongitude",
        "Name,Breite,Länge",
    ],
)
@pytest.mark.parametrize("antennas", ["n_ant", "NumAntennas", "nTx"])
def test_titles_may_be_joined_or_shortened(read, titles, antennas):
    assert_is_the_twin(read(f"{titles},tier,{antennas}\n".encode() + as_csv(SITES).partition(b"\n")[2]))


def test_a_list_without_a_header_is_told_how_to_name_its_columns(read):
    with pytest.raises(InputError, match=r"1 'Mühle', 2 '52.514321'.*--columns lat=COLUMN"):
        read(as_csv(SITES).partition(b"\n")[2])


def test_a_country_s_degrees_under_x_and_y_are_not_taken_for_metres(read):
    degrees = np.random.default_rng(0).uniform([6, 47], [15, 55], (50, 2)).round(5)
    rows = "\n".join(f"{x},{y}" for x, y in degrees)
    with pytest.raises(InputError, match=r"look like degrees.*--columns lon=1,lat=2"):
        read(f"X,Y\n{rows}")
    assert np.array_equal(read(f"X (m),Y (m)\n{rows}").coordinates, degrees)


@pytest.mark.parametrize(
    "content",
    [
        "\n".join(map(json.dumps, features(SITES))),
        "".join(f"\x1e{json.dumps(feature)}\n" for feature in features(SITES)),
        json.dumps(features(SITES)),
        collection(features(SITES)).encode("utf-16"),
        collection(features(SITES), crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}),
        as_kml(SITES).decode().replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        as_kml(SITES).replace(b"<Point>", b"<MultiGeometry><Point>").replace(b"</Point>", b"</Point></MultiGeometry>"),
        as_wkt(SITES).replace(b"POINT (", b"SRID=4326;PointZ(").replace(b")", b" 31.5)"),
    ],
    ids=["lines", "RFC 8142", "bare list", "UTF-16", "old crs", "Latin-1", "MultiGeometry", "EWKT with heights"],
)
def test_other_spellings_of_the_formats(read, content):
    assert_is_the_twin(read(content))


def test_shapes_beside_the_points_are_left_out_with_a_warning(read):
    with pytest.warns(BeamhaulWarning, match="with no point"):
        assert_is_the_twin(read(collection([LINE, *features(SITES)])))


def test_web_mercator_is_converted_since_its_metres_are_stretched(read):
    radius_m = 6378137
    rows = [
        site
        | {
            "longitude": radius_m * math.radians(site["longitude"]),
            "latitude": radius_m * math.asinh(math.tan(math.radians(site["latitude"]))),
        }
        for site in SITES
    ]
    assert_is_the_twin(read(collection(features(rows), crs={"type": "name", "properties": {"name": "EPSG:3857"}})))


@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:32633",
        {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG:6.6:32633"}},
        {"type": "link", "properties": {"href": "http://spatialreference.org/ref/epsg/32633/proj4/", "type": "proj4"}},
        {"type": "EPSG", "properties": {"code": 32633}},
    ],
)
def test_a_crs_in_any_form_gives_its_code(read, crs):
    with pytest.warns(BeamhaulWarning, match="are in EPSG:32633"):
        assert not read(collection(features([{"longitude": 390800, "latitude": 5819400}]), crs=crs)).in_degrees


def test_kml_data_may_stand_in_a_namespace_of_its_own(read):
    own = re.sub(rb'<Data name="(\w+)"><value>(\w+)</value></Data>', rb'<n:\1 xmlns:n="net">\2</n:\1>', as_kml(SITES))
    assert b"<Data" not in own
    assert_is_the_twin(read(own))


def test_strict_ooxml(read):
    with zipfile.ZipFile(io.BytesIO(as_xlsx(SITES))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    usual = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    strict = {name: re.sub(usual, rb"purl.oclc.org/ooxml/\1/", content) for name, content in members.items()}
    assert strict != members
    assert_is_the_twin(read(zipped(strict)))


@pytest.mark.parametrize("error", ["#DIV/0!", "#SPILL!", "#BEZUG!"])
def test_an_error_in_a_sheet_is_no_empty_cell(read, error):
    book = workbook(Sheet1=[SITES[0] | {"antennas": error}, *SITES[1:]])
    next(cell for cell in book.active[2] if cell.value == error).data_type = "e"
    with pytest.raises(InputError, match=f"row 2: under 'antennas', the value is '{error}'"):
        read(book_bytes(book))


def test_a_formula_without_a_value_does_no_harm_in_a_column_that_is_not_used(read):
    assert_is_the_twin(read(as_xlsx([site | {"cost": "=3*4"} for site in SITES])))


def ods(*rows, repeats=1):
    """Each row is a list of a cell's attributes and text."""
    cells = ("".join(f"<table-cell {said}><p>{text}</p></table-cell>" for said, text in row) for row in rows)
    body = "".join(f'<table-row number-rows-repeated="{repeats}">{row}</table-row>' for row in cells)
    return zipped({"content.xml": f'<document><table name="S">{body}</table></document>'})


def test_an_ods_sheet_repeats_and_merges_cells(read):
    first = [('number-rows-spanned="2"', "Mill"), ('number-columns-repeated="2"', 700)]
    sites = read(ods([("", "name"), ("", "x"), ("", "y")], first, [("", ""), ("", 800), ("", 900)]))
    assert (sites["site"].tolist(), sites.coordinates.tolist()) == (["Mill"] * 2, [[700, 700], [800, 900]])


def with_a_far_cell():
    book = workbook(Sheet1=SITES)
    book.active["CA1000000"] = 1
    return book_bytes(book)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ods([("", 1), ("", 2)], repeats=3_000_000), "over 2,000,000 rows"),
        (ods([('number-columns-repeated="90"', 1)], repeats=1_000_000), "over 20,000,000 cells"),
        (with_a_far_cell(), "over 20,000,000 cells"),
    ],
    ids=["repeated rows", "repeated cells", "a far cell"],
)
def test_a_tiny_workbook_that_claims_too_much_is_refused_before_the_memory_is_taken(read, content, message):
    tracemalloc.start()
    with pytest.raises(InputError, match=message):
        read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7


def test_other_projections_are_metres_and_that_is_said(read):
    with pytest.warns(BeamhaulWarning, match="EPSG:32633, and are read as true metres"):
        sites = read("geom\nSRID=32633;POINT(390800 5819400)\nSRID=32633;POINT(391100 5819100)")
    assert (sites.in_degrees, sites.coordinates.tolist()) == (False, [[390800, 5819400], [391100, 5819100]])


def test_a_link_in_kml_is_not_followed(tmp_path, read):
    other = write_places(tmp_path, in_sectors(SITES), "kml")
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink></Folder>"
    with pytest.warns(BeamhaulWarning, match="which is not opened"):
        assert_is_the_twin(read(as_kml(SITES).replace(b"</Folder>", link.encode())))


def test_sheets_are_found_by_name_and_hidden_ones_are_passed_over(read):
    book = workbook(Old=in_sectors(SITES), Notes=[{"By": "planning"}], Users=SITES[:1], Sites=SITES)
    book["Old"].sheet_state = "hidden"
    book.active = 1
    assert_is_the_twin(read(book_bytes(book)))
    assert len(read(book_bytes(book), read_users)) == 1


def test_a_cell_that_is_merged_down_a_site_s_sectors_holds_for_each(read):
    book = workbook(Sheet1=in_sectors(SITES[:1]))
    for column in "BCD":
        book.active.merge_cells(f"{column}2:{column}4")
    sites = read(book_bytes(book))
    assert (sites.coordinates[:, 1].tolist(), tuple(sites["tier"])) == ([SITES[0]["latitude"]] * 3, ("macro",) * 3)


def test_a_formula_gives_its_stored_value_and_is_never_run(read):
    book = as_xlsx([SITES[0] | {"antennas": "=3+4"}, *SITES[1:]])
    with pytest.raises(InputError, match="is a formula with no stored value"):
        read(book)
    assert_is_the_twin(read(edited(book, "xl/worksheets/sheet1.xml", b"</f><v />", b"</f><v>2</v>")))


WITH_ENTITIES = as_kml([SITES[0] | {"name": "NAME"}]).decode().replace("<kml", f"{ENTITIES}<kml").replace("NAME", "&b;")


@pytest.mark.parametrize(
    "content",
    [
        WITH_ENTITIES,
        WITH_ENTITIES.replace("UTF-8", "UTF-16").encode("utf-16"),
        zipped({"doc.kml": WITH_ENTITIES}),
        edited(as_xlsx(SITES), "xl/worksheets/sheet1.xml", b"<worksheet", f"{ENTITIES}<worksheet".encode()),
        zipped({"content.xml": f"{ENTITIES}<document>&b;</document>"}),
    ],
    ids=["KML", "KML in UTF-16", "KMZ", "xlsx", "ods"],
)
def test_xml_entities_are_never_expanded(read, content):
    with pytest.raises(InputError, match="declares XML entities"):
        read(content)


@pytest.mark.parametrize("member", ["doc.kml", "xl/workbook.xml", "content.xml"])
def test_an_archive_is_refused_by_the_size_that_it_states_before_it_is_unpacked(read, member):
    archive = bytearray(zipped({member: "<kml/>"}))
    size_field = archive.index(b"PK\x01\x02") + 24
    archive[size_field : size_field + 4] = int(MAX_TEXT_BYTES + 1).to_bytes(4, "little")
    with pytest.raises(InputError, match=r"Unpacked, .* over the limit"):
        read(bytes(archive))


def test_an_archive_that_understates_its_size_is_not_unpacked_past_it(read):
    archive = bytearray(zipped({"doc.kml": as_kml(SITES) + b" " * 10**6}))
    size_field = archive.index(b"PK\x01\x02") + 24
    archive[size_field : size_field + 4] = len(as_kml(SITES)).to_bytes(4, "little")
    with pytest.raises(InputError, match="damaged"):
        read(bytes(archive))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (collection([LINE]), "holds no points"),
        (collection(features(SITES))[:-20], "not valid JSON"),
        ('{"sites": [[13.4, 52.5]]}', "is JSON, but not GeoJSON"),
        ('{"a":' * 100_000, "nested too deeply"),
        (collection(features([SITES[0] | {"latitude": 139.7, "longitude": 35.6}])), "not swapped"),
        (as_kml(SITES)[:-20], "not valid XML"),
        ("<html><body>Please sign in</body></html>", "not KML"),
        ('WKT\n"POINT (13 52)"\n"LINESTRING (13 52, 13 53)"', "line 3.*is not one point"),
        ('WKT\n"POINT (13 52)"\nPOINT EMPTY', "line 3.*has no position"),
        (collection(features(SITES), crs={"type": "link", "properties": {"href": "a.crs"}}), "names no EPSG code"),
        ('WKT\n"LINESTRING (13 52, 13 53)"\n"POINT (13 52)"', "line 2.*is not one point"),
        ("name,WKT\nMill,\nQuay,POINT (13 52)", "line 2.*the value is missing"),
        (collection([LINE | {"properties": {"name": "duct"}}]), "holds no points"),
        ("WKT\nSRID=4326;POINT(13 52)\nSRID=3857;POINT(1490000 6890000)", "mixes coordinate systems"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"Save it as \.xlsx"),
        (b"SQLite format 3\x00", "ogr2ogr .* list$"),
        (zipped({"masts.shp": "", "masts.dbf": ""}), r"ogr2ogr .* masts\.shp$"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "file",
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
