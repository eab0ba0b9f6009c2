"""Channels as text."""

import numpy as np
import pandas as pd
import pytest
from file_helpers import gaussian
from hypothesis import example, given
from hypothesis import strategies as st

from beamhaul import BeamhaulWarning, InputError, read_channels
from beamhaul.files.cells import parse_complex, plain_reals

H = np.array([[0.5 + 1.25j, -0.75 - 0.125j, 2j], [1.5e-3 - 0.25j, 0.25 + 0.5j, -1.125]])
SPELLINGS = {
    "MATLAB": "0.5+1.25i,-0.75-0.125i,0+2i\n0.0015-0.25i,0.25+0.5i,-1.125+0i\n",
    "NumPy": " (5e-01+1.25e+00j)  (-0.75-0.125j) 2j\n (1.5e-03+-0.25j)  (0.25+0.5j) (-1.125+0j)\n",
    "MATLAB's display": "   0.5 + 1.25i  -0.75 - 0.125i   0 + 2i\n   0.0015 - 0.25i   0.25 + 0.5i  -1.125 + 0i\n",
    "Julia": "0.5 + 1.25im\t-0.75 - 0.125im\t0.0 + 2.0im\n0.0015 - 0.25im\t0.25 + 0.5im\t-1.125 + 0.0im\n",
    "decimal commas": "0,5+1,25i;-0,75-0,125i;2i\r\n1,5E-03-0,25i;0,25+0,5i;-1,125\r\n",
    "title and labels": "Run A,,,\n\nUE,a,b,c\nann,0.5+1.25i,-0.75-0.125i,2i\n,,,\nbo,0.0015-0.25i,0.25+0.5i,-1.125\n",
    "remarks": "# site A\n0.5+1.25i,−0.75−0.125i,2i,ok,\n0.0015-0.25i,0.25+0.5i,-1.125,checked,\n",
    "titled parts": "a_re,a_im,b_re,b_im,c_re,c_im\n0.5,1.25,-0.75,-0.125,0,2\n0.0015,-0.25,0.25,0.5,-1.125,0\n",
}


def read(tmp_path, text, **options):
    (tmp_path / "h.csv").write_bytes(text.encode())
    return read_channels(tmp_path / "h.csv", **options).at(0)[:, 0]


@pytest.mark.parametrize("writer", SPELLINGS)
def test_a_matrix_in_any_spelling(tmp_path, writer):
    assert np.array_equal(read(tmp_path, SPELLINGS[writer], axes="user,antenna"), H)


def test_parts_in_alternating_columns_or_in_halves(tmp_path):
    for axes, parts in (("user,antenna,complex", H.view(float)), ("user,complex,antenna", np.hstack([H.real, H.imag]))):
        np.savetxt(tmp_path / "h.txt", parts)
        assert np.array_equal(read_channels(tmp_path / "h.txt", axes=axes).at(0)[:, 0], H)


def test_the_labels_that_pandas_adds_are_no_channels(tmp_path):
    assert np.array_equal(read(tmp_path, pd.DataFrame(H).to_csv(), axes="user,antenna"), H)
    with pytest.warns(BeamhaulWarning, match="line 1 only counts up"):
        assert np.array_equal(read(tmp_path, pd.DataFrame(H).to_csv(index=False), axes="user,antenna"), H)


def test_a_list_of_entries_names_its_axes_in_any_order_of_rows(tmp_path):
    h = gaussian(2, 11, 3)
    rows = [f"{a + 1},{k + 1},{t},{h[t, k, a].imag},{h[t, k, a].real}" for t, k, a in np.ndindex(h.shape)]
    (tmp_path / "h.csv").write_text("\n".join(["Antenna,user_id,slot,Imag,Real", *reversed(rows)]))
    assert np.array_equal(read_channels(tmp_path / "h.csv").block(0, 2)[:, :, 0], h)


def test_entries_that_a_list_leaves_out_are_missing_links(tmp_path):
    (tmp_path / "g.csv").write_text("site,user,gain_dB\nnorth,1,-100\nsouth,2,-110\nnorth,2,-120\n")
    with pytest.raises(InputError, match="--missing-links"):
        read_channels(tmp_path / "g.csv", gains="db")
    gain = read_channels(tmp_path / "g.csv", gains="db", missing_links=True).gain
    assert np.allclose(gain, [[1e-10, 1e-12], [0, 1e-11]], atol=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5,1.5\n2.5,oops\n", "line 2: 'oops' is not a number"),
        ("#DIV/0!,1.5\n2.5,3.5\n", "line 1: '#DIV/0!' is not a number"),
        ("(0.5),(1.5)\n2.5,3.5\n", r"line 1: '\(0.5\)' is not a number"),
        ("0.5,1.5,2\n2.5,3.5,4\n4.5,5", "line 3: it has 2 cells"),
        ("0.5,\n2.5,3.5\n", "NaN, first at user 0, antenna 1"),
        ("user,antenna,h\n1,1,0.5\n1,1,0.7\n", "line 3: an earlier row gives the same entry"),
        ("user,antenna,magnitude,phase\n1,1,0.5,30\n", "holds phases"),
        ("just,words\n", "no rows of numbers"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, axes="user,antenna")


@pytest.mark.parametrize(
    "titles", ["re1,im1,re2,im2", "real,img,real,img", "h1_re,h1_im,h2_re,h2_im", "I1,Q1,I2,Q2", "im1,re1,im2,re2"]
)
def test_titles_say_which_columns_are_real_and_imaginary_parts(tmp_path, titles):
    h = gaussian(3, 2)
    parts = (1j * h.conj() if titles.startswith("im") else h).view(float)
    text = "\n".join([titles, *(",".join(map(repr, row)) for row in parts.tolist())])
    assert np.array_equal(read(tmp_path, text, axes="user,antenna"), h)


def test_a_list_of_entries_may_shorten_its_titles(tmp_path):
    rows = [f"{k},{a},{H[k, a].real},{H[k, a].imag}" for k, a in np.ndindex(H.shape)]
    assert np.array_equal(read(tmp_path, "\n".join(["ue,ant,real,img", *rows])), H)


def test_numbered_columns_in_a_list_of_entries_are_the_antennas(tmp_path):
    h = gaussian(2, 3, 2)
    rows = [f"{t},{k},{','.join(map(repr, h[t, k].view(float).tolist()))}" for t, k in np.ndindex(2, 3)]
    (tmp_path / "h.csv").write_text("\n".join(["slot,user,re1,im1,re2,im2", *rows]))
    assert np.array_equal(read_channels(tmp_path / "h.csv").block(0, 2)[:, :, 0], h)


@given(st.lists(st.text("-+.019eE_, ", max_size=4) | st.floats(allow_nan=False).map(repr), min_size=1, max_size=3))
@example(["1_000"])
@example([".5", "+1.", "1E3"])
def test_a_row_read_at_once_has_the_numbers_of_its_cells(cells):
    assert plain_reals(cells) in (None, list(map(parse_complex, cells)))
