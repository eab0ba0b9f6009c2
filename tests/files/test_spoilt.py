"""Files are written, spoilt and read. Each gives its twin or one message, and never another number in silence."""

import io
import json
import warnings
from zipfile import ZipFile

import numpy as np
import pytest
from file_helpers import gaussian
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from place_helpers import WRITERS, read_sites, zipped

from beamhaul import BeamhaulWarning, InputError, inspect, read_channels

TEXT_KINDS = ["csv", "wkt.csv", "geojson", "kml"]

names = st.text(st.characters(categories=["L", "P", "S", "Nd"], max_codepoint=0x24F), min_size=1, max_size=6)
sites = st.lists(
    st.fixed_dictionaries(
        {
            "name": names.map("S{}".format),
            "latitude": st.floats(-70, 70).map(lambda value: round(value, 6)),
            "longitude": st.floats(-179, 179).map(lambda value: round(value, 6)),
            "antennas": st.integers(1, 64),
        }
    ),
    min_size=2,
    max_size=5,
    unique_by=lambda site: site["name"],
)
shares = st.floats(0, 1, exclude_max=True)


def outcome(read, file):
    """What is read, and whether a warning came with it; None for a refusal, which must be one line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", BeamhaulWarning)
        try:
            return read(file), bool(caught)
        except InputError as error:
            message = str(error)
    assert "\n" not in message
    assert file.name in message
    return None, True


def places_in(file):
    places = read_sites(file)
    columns = zip(places["name"], places.coordinates.tolist(), places["antennas"].tolist(), strict=True)
    return [{"name": name, "latitude": y, "longitude": x, "antennas": count} for name, (x, y), count in columns]


@st.composite
def saved_elsewhere(draw, text):
    """The bytes of a text after another system's editor has saved it."""
    text = text.replace("\r\n", "\n").rstrip("\n") + draw(st.sampled_from(["", "\n", "\n\n\n"]))
    text = text.replace("\n", draw(st.sampled_from(["\n", "\r\n", "\r"])))
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))


@pytest.mark.parametrize("kind", WRITERS)
@given(rows=sites, data=st.data())
def test_any_list_reads_back_whatever_its_names_encoding_and_line_ends(tmp_path, kind, rows, data):
    content = WRITERS[kind](rows)
    if kind in TEXT_KINDS:
        content = data.draw(saved_elsewhere(content.decode()))
    (file := tmp_path / f"sites.{kind}").write_bytes(content)
    assert outcome(places_in, file)[0] == rows


@pytest.mark.parametrize("kind", ["geojson", "kml", "kmz", "xlsx"])
@given(rows=sites, share=shares)
def test_a_list_that_is_cut_short_is_refused(tmp_path, kind, rows, share):
    """CSV has no end mark, so a cut at the end of a line or within its last number cannot be seen."""
    content = WRITERS[kind](rows)
    (file := tmp_path / f"sites.{kind}").write_bytes(content[: int(share * len(content))])
    assert outcome(places_in, file)[0] is None


@pytest.mark.parametrize("kind", ["kmz", "xlsx"])
@settings(max_examples=60)
@given(rows=sites, share=shares, bit=st.integers(0, 7))
def test_a_flipped_bit_in_an_archive_changes_no_site(tmp_path, kind, rows, share, bit):
    content = bytearray(WRITERS[kind](rows))
    content[int(share * len(content))] ^= 1 << bit
    (file := tmp_path / f"sites.{kind}").write_bytes(content)
    assert outcome(places_in, file)[0] in (rows, None)


@pytest.mark.parametrize("kind", WRITERS)
@given(
    rows=sites,
    title=st.sampled_from(["latitude", "longitude", "antennas"]),
    slip=st.sampled_from(["{}x", "{} {}", "~{}", "{}.1.2", "{}-", "#REF!", "inf", "1e999", "{}_0", "{}e"]),
)
def test_a_spoilt_number_in_a_list_is_never_another_number(tmp_path, kind, rows, title, slip):
    assume((kind, slip) != ("wkt.csv", "{} {}"))  # That is a sound point with a height.
    assume(slip != "{} {}" or title == "antennas" or rows[-1][title] % 1)  # Those are sound degrees and minutes.
    spoilt = [*rows[:-1], rows[-1] | {title: slip.format(*[rows[-1][title]] * 2)}]
    (file := tmp_path / f"sites.{kind}").write_bytes(WRITERS[kind](spoilt))
    found, warned = outcome(places_in, file)
    assert found == rows or warned


@st.composite
def edited(draw, content):
    """With a stretch dropped, doubled, or replaced by marks that mean something to a parser."""
    start = int(draw(shares) * len(content))
    end = start + draw(st.integers(0, 12))
    marks = st.sampled_from([b"", content[start:end] * 2, *(bytes([mark]) for mark in b'\0\xff\n",;:<>&[]{}()-e')])
    return content[:start] + draw(marks) + content[end:]


@pytest.mark.parametrize("kind", TEXT_KINDS)
@settings(max_examples=60)
@given(rows=sites, data=st.data())
def test_any_edit_of_a_list_gives_advice_or_one_message(tmp_path, kind, rows, data):
    (file := tmp_path / f"sites.{kind}").write_bytes(data.draw(edited(WRITERS[kind](rows))))
    found, _ = outcome(inspect, file)
    assert found is None or found.notes


@settings(max_examples=60)
@given(rows=sites, data=st.data())
def test_any_edit_within_a_workbook_gives_advice_or_one_message(tmp_path, rows, data):
    with ZipFile(io.BytesIO(WRITERS["xlsx"](rows))) as archive:
        members = {name: archive.read(name) for name in archive.namelist() if "docProps" not in name}
    name = data.draw(st.sampled_from(sorted(name for name in members if "theme" not in name)))
    (file := tmp_path / "sites.xlsx").write_bytes(zipped(members | {name: data.draw(edited(members[name]))}))
    found, _ = outcome(inspect, file)
    assert found is None or found.notes


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "Point", "Feature"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["type", "name"]), inner),
    max_leaves=4,
)


@settings(max_examples=100)
@given(rows=sites, value=json_values, data=st.data())
def test_any_value_anywhere_in_geojson_gives_advice_or_one_message(tmp_path, rows, value, data):
    parent = document = json.loads(WRITERS["geojson"](rows)) | {"crs": None}
    while True:
        key = data.draw(st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent))))
        if not isinstance(parent[key], dict | list) or data.draw(st.integers(0, 4)) == 4:
            break
        parent = parent[key]
    parent[key] = value
    (file := tmp_path / "sites.geojson").write_text(json.dumps(document))
    found, _ = outcome(inspect, file)
    assert found is None or found.notes


@st.composite
def tables(draw):
    """Gains in dB, and the cells of their table, with or without titles and ids."""
    stations, users = draw(st.integers(2, 5)), draw(st.integers(2, 5))
    values = (-100 + 9 * gaussian(stations, users, seed=draw(st.integers(0, 99))).real).round(2)
    cells = [list(map(repr, row)) for row in values.tolist()]
    if title := draw(st.sampled_from([None, "", "cell id", "PCI", "gNB"])):
        cells = [[str(7 * n * n + 11), *row] for n, row in enumerate(cells)]
    if title is not None:
        cells.insert(0, [title] * bool(title) + [f"ue{n}" for n in range(users)])
    return values, cells


def decibels_in(file):
    return (10 * np.log10(read_channels(file, gains="db", axes="station,user").gain)).round(6).tolist()


def as_text(cells, separator, mark):
    return "\n".join(separator.join(cell.replace(".", mark) for cell in row) for row in cells)


dialects = st.sampled_from([(",", "."), (", ", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ",")])


@settings(max_examples=60)
@given(table=tables(), dialect=dialects, data=st.data())
def test_a_table_of_gains_reads_back_in_any_dialect(tmp_path, table, dialect, data):
    values, cells = table
    (file := tmp_path / "gains.csv").write_bytes(data.draw(saved_elsewhere(as_text(cells, *dialect))))
    assert outcome(decibels_in, file)[0] == values.tolist()


@settings(max_examples=120)
@given(
    table=tables(),
    dialect=dialects,
    slip=st.sampled_from([[], [""], ["{}", "{}"], ["{}x"], ["{}.5"], ["{} {}"], ["#N/A"], ["-"], ["{}_0"], ['"{}']]),
    data=st.data(),
)
def test_a_spoilt_cell_among_gains_is_never_another_number(tmp_path, table, dialect, slip, data):
    values, cells = table
    row, column = (data.draw(st.integers(1, size)) for size in values.shape)
    column = len(cells[-row]) - column
    cells[-row][column : column + 1] = [each.format(*[cells[-row][column]] * 2) for each in slip]
    (file := tmp_path / "gains.csv").write_text(as_text(cells, *dialect))
    found, warned = outcome(decibels_in, file)
    assert found == values.tolist() or warned
