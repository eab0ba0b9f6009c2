"""Studies in TOML and in Python."""

import functools
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from study_helpers import best_link, small_study

import beamhaul
from beamhaul import Curve, HexagonalNetwork, InputError, Study
from beamhaul.api.studies import as_study
from beamhaul.studies.description.fingerprints import function_digest
from beamhaul.studies.description.study_file import read_study, study_text

FIXTURE = Path(__file__).parents[1] / "fixtures" / "study-v1.toml"


@pytest.fixture
def written(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return tmp_path / "study.toml"

    return write


def test_a_version_1_study_keeps_its_meaning():
    study = read_study(FIXTURE)
    problem = study.network.problem()
    assert [curve.name for curve in study.curves] == ["data-sharing", "hybrid", "clustered", "full-cooperation"]
    assert [curve.known_stations for curve in study.curves] == ["all", "all", 1, "all"]
    assert np.array(study.capacities_bps).tolist() == [[40e6, 20e6], [1e9, 60e6]]
    assert (study.title, study.n_drops, study.n_slots, study.seed, study.fair) == ("Zürich", 2, 3, 7, True)
    assert problem.power_w == pytest.approx([10**1.3, 2])
    assert (problem.channel.shape, problem.bandwidth_hz, problem.quantizer) == ((3, 1, 3), 20e6, "uniform")


@pytest.mark.parametrize("sample", ["gains-db", "gains-linear", "octave-value", "sectors", "sectors-merged"])
def test_a_study_of_release_0_2_keeps_its_channels(sample):
    """Each file is the `study` attribute of that release's results, beside the first slot that it read."""
    folder = FIXTURE.parent / "studies-0.2"
    assert read_study(folder / f"{sample}.toml").network.problem().channel == pytest.approx(
        np.load(folder / f"{sample}-slot.npy"), rel=1e-12, abs=0
    )


def test_a_merged_site_list_of_release_0_2_keeps_the_capacities_of_its_sites():
    study = read_study(FIXTURE.parent / "studies-0.2" / "sectors-merged.toml")
    problem = study.network.problem(fronthaul=study.capacities_bps[0])
    assert (problem.trunk_bps.tolist(), problem.fronthaul_bps.tolist()) == ([25e6, 12.5e6], [*[np.inf] * 4, 10e6])


def test_a_dataset_that_is_really_named_value_is_not_taken_for_octaves(written, tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["H/value"] = np.ones((3, 2), complex)
    keys = "channels = 'h.h5'\nvariable = 'H/value'\naxes = 'user,antenna'\npower = '1 W'\nnoise = '1 W'"
    assert read_study(written(f"[network]\n{keys}")).network.shape == (3, 1, 2)


def test_init_writes_the_papers_network_and_never_overwrites_silently(tmp_path):
    path = beamhaul.init(tmp_path / "mine.toml")
    assert read_study(path).network.identity() == HexagonalNetwork().identity()
    path.write_text("slots = 1")
    with pytest.raises(InputError, match="exists"):
        beamhaul.init(path)
    assert path.read_text() == "slots = 1"
    assert beamhaul.init(path, overwrite=True).read_bytes() == beamhaul.init(tmp_path / "new.toml").read_bytes()


@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-32", "\n"), ("cp1252", "\r\n")]
)
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_a_study_saved_on_windows_is_the_same_study(written, encoding, line_end):
    study = read_study(written(FIXTURE.read_text("utf-8").replace("\n", line_end), encoding))
    assert (study.fingerprint, study.title) == (read_study(FIXTURE).fingerprint, "Zürich")


def test_no_break_spaces_from_a_web_page_are_spaces(written):
    assert read_study(written("slots\u00a0=\u00a07")).n_slots == 7


def test_paths_start_from_the_study_and_may_have_backslashes(written, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "new.csv").write_text("x,y\n0,0\n100,0\n")
    assert len(read_study(written("[network]\nsites = 'data\\new.csv'")).network.stations) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("slot = 5", "Did you mean 'slots'"),
        ("[network]\nbandwith = '1 MHz'", "network: .*Did you mean 'bandwidth'"),
        ("[network]\nsite = 'a.csv'", "Did you mean 'sites'"),
        ("[network.tiers.pico]\npowr = '1 W'", "network.tiers.pico: .*Did you mean 'power'"),
        ("[network.tiers.pico]\npower = 30", "network.tiers.pico.power is .*no unit"),
        ("[network]\nchannels = 'h.npy'\npower = 30\nnoise = '1 W'\naxes = 'user,antenna'", "no unit"),
        ("[network]\nnoise = -150", "network.noise is .*no unit"),
        ("[network]\nquantizer = 'unifrom'", "Did you mean 'uniform'"),
        ("[network]\nusers_per_cell = 100000", "over the limit"),
        ("[network]\ncells = 1\nslots = 5", r"slots stands under \[network\]"),
        ("[paper]\ntau = 1e-5", "paper: .*Choose method 'paper'"),
        ("fronthaul = [80]", "fronthaul is 80.*no unit"),
        ("fronthaul = ['80 MB/s']", "bytes"),
        ("fronthaul = []", "fronthaul: The list is empty"),
        ("strategies = ['datasharing']", "Did you mean 'data-sharing'"),
        ("strategies = ['hybrid', 'hybrid']", "Two are called 'hybrid'"),
        ("strategies = [{ strategy = 'hybrid', known = 3 }]", "Unknown setting 'known'"),
        ("slots = 0", "slots is '0'. Give a whole number"),
        ("slots = 2.5", "slots is '2.5'. Give a whole number"),
        ("slots = 1_000_000_000", "over the limit"),
        ("drops = 1_000_000\nslots = 1", "over the limit"),
        ("known_stations = 0", "1 or more. Or give 'all'"),
        ("format_version = 2", "Upgrade"),
        ("[network]\nbandwidth = 10 MHz", "line 2.*in quotes"),
        ("title = “mine”", "straight quotes"),
        ('[network]\nsites = "C:\\data\\sites.csv"', "forward slashes"),
        ('[network]\nsites = "data\\new.csv"', "forward slashes"),
        ("[network]\nwrap_around = True", "lower case"),
        pytest.param("fronthaul = " + "[" * 5000 + "]" * 5000, "nested", id="deep lists"),
        pytest.param("network = " + "{a = " * 5000 + "1" + "}" * 5000, "nested", id="deep tables"),
        pytest.param("[network" + ".a" * 5000 + "]", "nested", id="deep title"),
    ],
)
def test_a_slip_is_named_with_its_remedy(written, tmp_path, text, message):
    np.save(tmp_path / "h.npy", np.ones((2, 3), complex))
    with pytest.raises(InputError, match=f"study.toml.*{message}"):
        read_study(written(text))


@given(
    power_w=st.floats(0.1, 100),
    distance_m=st.floats(300, 5000),
    rates=st.lists(st.floats(1e5, 1e10) | st.just(np.inf), min_size=3, max_size=3),
    title=st.text(st.characters(categories=["L", "P", "Zs"], max_codepoint=0x17F), max_size=8),
)
def test_a_study_built_in_python_reads_back_from_its_toml(written, power_w, distance_m, rates, title):
    study = Study(
        title=title,
        network=HexagonalNetwork(
            cells=1, picos_per_cell=2, cell_distance=distance_m, tiers={"pico": {"power": power_w}}
        ),
        strategies=["hybrid", Curve(strategy="hybrid", method="paper", paper={"tau": 1e-6}, known_stations=2)],
        fronthaul=[rates, rates[0], "80/40"],
    )
    again = read_study(written(study_text(study)))
    assert (again.fingerprint, again.title) == (study.fingerprint, title)


def test_settings_override_those_of_a_study():
    study = as_study(FIXTURE, slots=9, quantizer_gap="3 dB", power="40dBm,20dBm", antennas="4", weights="fixed")
    problem = study.network.problem()
    assert (study.n_slots, study.seed, study.fair) == (9, 7, False)
    assert (problem.quantizer, problem.quantizer_gap_db, problem.antennas.tolist()) == (None, 3, [4, 4])
    assert problem.power_w == pytest.approx([10, 0.1])


def test_the_usual_sweep_is_that_of_the_paper():
    assert {"40/20", "120/60", "240/120"} <= {f"{c[0] / 1e6:g}/{c[1] / 1e6:g}" for c in as_study().capacities_bps}


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ({"tiers": {"macro": {"power": "200 mW"}}}, {"tiers": {"MACRO": {"antennas": 2}}}),
        ({"quantizer": "block-floating-point", "mantissa_widths": [9]}, {"quantizer_gap": "3 dB"}),
        ({"carrier": "LTE 20MHz", "link": "cpri"}, {"bandwidth": "5 MHz"}),
    ],
)
def test_replace_changes_a_network_as_the_keywords_of_compare_do(first, then):
    network = HexagonalNetwork(**first)
    assert (changed := network.replace(**then)).identity() == as_study(network, **then).network.identity()
    assert changed.tiers["macro"].power == network.tiers["macro"].power


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"axes": "user,antenna"}, "axes is a setting of given channels"), ({"slts": 3}, "Did you mean 'slots'")],
)
def test_a_setting_that_does_not_apply_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        as_study(**settings)


def defined(source):
    exec(source, namespace := {"__name__": "notebook"})
    return namespace["strategy"]


@pytest.mark.parametrize(
    "source",
    [
        "def strategy(p): return p * {}",
        "factor = {}\ndef strategy(p): return [p * factor for _ in p]",
        "def helper(p): return p * {}\ndef strategy(p): return helper(p)",
        "strategy = (lambda factor: lambda p: p * factor)({})",
        "def strategy(p, factor={}): return strategy(p)",
        "import numpy\ntable = numpy.full(3, {})\ndef strategy(p): return table",
        "class Mine:\n  def __call__(self, p): return {}\nstrategy = Mine()",
    ],
)
def test_an_edited_function_is_other_work_and_a_moved_one_is_not(source):
    digest = function_digest(defined(source.format(1)))
    assert function_digest(defined("\n\n" + source.format(1))) == digest
    assert function_digest(defined(source.format(2))) != digest


def test_a_functions_digest_is_the_same_in_every_process():
    source = (
        "import math\nnames = {'a', 'b', 'c', 'd'}\ndef strategy(p): return p in {'x', 'y', 'z'} or names or math.pi"
    )
    script = (
        "from beamhaul.studies.description.fingerprints import function_digest\n"
        f"exec({source!r}, space := {{'__name__': 'notebook'}})\nprint(function_digest(space['strategy']))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == function_digest(
        defined(source)
    )


def test_functions_are_named_after_themselves():
    study = small_study(strategies=[functools.partial(best_link), lambda problem: best_link(problem)])
    assert [curve.name for curve in study.curves] == ["best_link", "custom"]
