"""A site list's sectors: their links, their directions, what is assumed of them, and their pictures."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from file_helpers import run
from matplotlib.text import Annotation, Text
from place_helpers import SITES, in_sectors, write_places
from study_helpers import best_link

import beamhaul
from beamhaul import BeamhaulWarning, InputError, SiteNetwork
from beamhaul.reporting.coverage_figure import coverage_map
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.map_figure import network_map
from beamhaul.reporting.study_report import study_page
from beamhaul.reporting.style import house_style
from beamhaul.studies.description.study_file import read_study
from beamhaul.studies.results.file import open_results
from beamhaul.studies.results.places import coverage_of

pytestmark = pytest.mark.filterwarnings("error::beamhaul.BeamhaulWarning")


def network(folder, rows, **settings):
    return SiteNetwork(sites=write_places(folder, rows), **settings)


def mast(**columns):
    return {"name": "Mast", "x (m)": 0, "y (m)": 0} | columns


def mounts(folder, rows, **settings):
    return network(folder, rows, **settings)._radios.mounts


@pytest.mark.parametrize("order", [range(9), [0, 3, 6, 1, 4, 7, 8, 5, 2]])
def test_a_sector_is_a_station_and_a_site_has_one_link(tmp_path, order):
    rows = [in_sectors(SITES)[row] for row in order]
    sectors = network(tmp_path, rows)
    assert sectors.stations.names == tuple(row["name"] for row in rows)
    for capacity in ("80/40 Mbps", [80e6, 40e6, 40e6], {"pico": "40 Mbps", "Mühle": "80 Mbps"}):
        problem = sectors.problem(fronthaul=capacity)
        assert (problem.trunk_bps.tolist(), set(problem.fronthaul_bps)) == ([80e6, 40e6, 40e6], {np.inf})
        assert np.array_equal(problem.trunk_stations, np.eye(3).repeat(3, axis=1)[:, order])
    with pytest.raises(InputError, match=r"'Hill-2' has no link of its own\. Name its site, or give --no-merge-sites"):
        sectors.problem(fronthaul={"macro": 1e8, "pico": 1e8, "Hill-2": 1e9})
    apart = sectors.replace(merge_sites=False).problem(fronthaul="80/40 Mbps")
    assert (apart.n_trunks, np.array_equal(apart.channel, problem.channel)) == (0, True)


def test_sites_of_one_row_and_of_several_take_capacities_in_the_lists_order(tmp_path):
    problem = network(tmp_path, [*in_sectors(SITES[:1]), SITES[1], *in_sectors(SITES[2:])]).problem(
        fronthaul="1/2/3 Gbps"
    )
    assert (problem.trunk_bps.tolist(), problem.fronthaul_bps[3]) == ([1e9, 3e9], 2e9)


def test_under_the_papers_model_a_site_with_multicast_is_one_station_with_all_its_antennas(tmp_path):
    sectors = network(tmp_path, in_sectors(SITES), channel_model="paper", multicast=True).problem(fronthaul="50 Mbps")
    summed = [site | {"antennas": 3 * site["antennas"]} for site in SITES]
    assert np.array_equal(sectors.channel, network(tmp_path, summed, channel_model="paper").problem().channel)
    assert sectors.multicast.all()


@pytest.mark.parametrize(
    ("metres", "site", "sites"), [(1, "other", 1), (30, "other", 2), (30, "roof", 1), (300, "roof", 2)]
)
def test_one_place_is_one_spot_or_one_named_site_s_roof(tmp_path, metres, site, sites):
    rows = [mast(site="roof"), mast(name="second", site=site, **{"y (m)": metres})]
    assert len(set(network(tmp_path, rows).site_names)) == sites


def test_sectors_keep_their_own_tier_and_power_and_their_link_gets_the_largest_capacity(tmp_path):
    rows = [mast(tier="pico", power="1W", fronthaul="3Gbps"), mast(tier="macro", power="4W", fronthaul="2Gbps")]
    with pytest.warns(BeamhaulWarning, match="the largest, not the sum"):
        site = network(tmp_path, rows)
    assert (site.stations.names, site.stations.power_w.tolist()) == (("Mast/1", "Mast/2"), [1, 4])
    assert [(link.name, link.tier, link.capacity_bps) for link in site.links.trunks] == [("Mast", "macro", 3e9)]


def test_a_sector_is_heard_best_where_its_azimuth_points(tmp_path):
    compass = [{"x (m)": x, "y (m)": y} for x, y in [(0, 200), (200, 0), (0, -200), (-200, 0)]]
    rows = [mast(azimuth=azimuth) for azimuth in (270, 0, 180, 90)]
    site = network(tmp_path, rows, users=write_places(tmp_path, compass, name="users"))
    gain_db = np.mean([10 * np.log10(site.drop(0, drop).gain) for drop in range(10)], axis=0)
    assert gain_db.argmax(axis=0).tolist() == [1, 3, 2, 0]
    best = site.coverage.best
    middle = len(best) // 2
    assert [best[-1, middle], best[middle, -1], best[0, middle], best[middle, 0]] == [1, 3, 2, 0]


def test_the_beam_meets_the_ground_where_height_and_tilt_say(tmp_path):
    def level_db(tilt):
        coverage = network(tmp_path, [mast(azimuth=0, height=61.5, tilt=tilt)]).coverage
        return coverage.north_m, coverage.level_dbm[:, len(coverage.east_m) // 2]

    north_m, steep = level_db(16)
    at = np.searchsorted(north_m, 60 / np.tan(np.radians(16)))
    assert steep[at] > max(level_db(6)[1][at], level_db(26)[1][at]) + 2


@pytest.mark.parametrize(
    "columns",
    [
        {"azimuth": 240, "height": 30, "tilt": 4, "electrical_tilt": 2},
        {"Azimuth (°)": "-120", "Antenna height (m)": "30,0", "Mechanical Tilt": "4°", "Electrical Tilt": "2 deg"},
        {"AZ": 240, "tower_height": 80, "ANT_HEIGHT_FT": 98.4252, "M_TILT": 4, "E_TILT": 2},
        {"bearing_deg": 240, "height_agl": "30 m", "downtilt": 4, "EDT": 2},
    ],
)
def test_a_mount_is_read_as_people_title_and_type_it(tmp_path, columns):
    found = mounts(tmp_path, [mast(**columns)])
    assert np.ravel(found[:4]) == pytest.approx([30, 240, 4, 2])


def test_what_a_list_leaves_out_is_assumed_and_said(tmp_path):
    far = {"name": "Far", "x (m)": 300}
    rows = [mast(height=40), mast(height=""), mast(height=""), mast(height="", **far)]
    site = network(tmp_path, [row | {"antennas": 32} for row in rows])
    found = site._radios.mounts
    assert found.azimuth == pytest.approx([0, 120, 240, np.nan], nan_ok=True)
    assert (found.height_m.tolist(), (32 * site.stations.power_w).tolist()) == ([40, 25, 25, 25], [200] * 4)
    said = (
        "a height of 25 m (for 3); a tilt of 10°; azimuths of 0°, 120° and 240° (for 3); no azimuth (for 1); the power."
    )
    assert said in site.assumptions[0]
    assert site.noise_w == pytest.approx(10 ** (-165 / 10 - 3) * 10e6, rel=1e-9, abs=0)
    assert mounts(tmp_path, [mast(electrical_tilt=3)]).tilt == 0


def test_a_tier_gives_sectors_to_the_rows_that_stand_alone_without_an_azimuth(tmp_path):
    rows = [
        mast(azimuth=each, name=name, **{"x (m)": 300 * n})
        for n, (name, each) in enumerate(zip("ABC", ["", 45, "omni"], strict=True))
    ]
    site = network(tmp_path, rows, tiers={"macro": {"sectors": 2, "azimuth": 10}})
    assert site.stations.names == ("A/1", "A/2", "B", "C")
    assert site._radios.mounts.azimuth == pytest.approx([10, 190, 45, np.nan], nan_ok=True)
    assert [(link.name, link.stations) for link in site.links.trunks] == [("A", (0, 1))]


def test_a_path_loss_of_ones_own_means_the_papers_model_which_reads_no_mount(tmp_path):
    rows = [mast(height="tall", tier="pico")]
    own = network(tmp_path, rows, tiers={"macro": {"path_loss": "128.1 dB"}})
    assert np.array_equal(own.problem().channel, network(tmp_path, rows, channel_model="paper").problem().channel)
    assert (own.noise, own.assumptions) == (("-150 dBm/Hz",), ("The paper's model has no use for the list's height.",))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"height": "tall"}, "line 2: under 'height'"),
        ({"height": -3}, "negative"),
        ({"azimuth": 3600}, "clockwise from north"),
        ({"tilt": 102}, "below the horizon"),
        ({"tilt": -6}, "Write downward tilts as positive"),
    ],
)
def test_a_mount_that_cannot_be_meant_is_refused(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        network(tmp_path, [mast(**columns)])


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        ([mast(height=540)], {}, "is clamped from 540 to 150 m"),
        ([mast(antennas=32, power="53 dBm")], {}, "sends 6,385 W.*--power-limit station"),
        ([mast()], {"channel_model": "InH"}, "400 m from the nearest site, and InH holds up to 150 m"),
        ([mast(azimuth=0), mast(azimuth=360)], {}, "keep the rows of one band"),
    ],
)
def test_what_is_doubtful_is_warned_of(tmp_path, rows, settings, message):
    with pytest.warns(BeamhaulWarning, match=message):
        network(tmp_path, rows, **settings)


def covered_labels(figure):
    figure.draw_without_rendering()
    labels = [each for each in figure.axes[0].texts if isinstance(each, Annotation)]
    boxes = [Text.get_window_extent(each) for each in labels]
    return sorted(each.get_text() for each in labels), sum(a.overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
def test_the_report_names_sites_draws_sectors_and_says_what_was_assumed(tmp_path):
    names = ["Far away", *(f"Crowded roof {letter}" for letter in "ABCD")]
    sites = [mast(name=name, antennas=1, **{"x (m)": 20 * n or 900}) for n, name in enumerate(names)]
    study = {"strategies": best_link, "fronthaul": "50 Mbps", "drops": 1, "slots": 1, "weights": "fixed", "workers": 1}
    results = beamhaul.compare(network(tmp_path, in_sectors(sites), users=6), **study)
    findings = Findings(results)
    assert (findings.links, findings.labels, findings.link_tiers) == (names, ["50"], ["macro"])
    with house_style():
        for figure in (network_map(findings), coverage_map(coverage_of(results))):
            assert covered_labels(figure) == (sorted(names), 0)
            assert [len(each.get_paths()) for each in figure.axes[0].collections if each.get_zorder() > 3] == [15]
    (section,) = [each for each in study_page(findings).sections if "channels" in each.heading]
    assert ("a height of 25 m" in section.paragraphs[0], section.pictures[0].name) == (True, "coverage")
    assert coverage_of(results.isel(station=[0, 1])) is None


def test_inspect_draws_the_coverage_before_any_study(tmp_path):
    file = write_places(tmp_path, in_sectors(SITES), "geojson")
    found = json.loads(run("inspect", file, "--coverage", tmp_path / "map.svg", "--no-merge-sites", "--json").stdout)
    assert ("<svg" in (tmp_path / "map.svg").read_text(), found["commands"][0].split()[-1]) == (
        True,
        "--no-merge-sites",
    )
    assert any("follows UMi" in note for note in found["notes"])
    assert "is no picture" in run("inspect", file, "--coverage", file).stderr


def test_a_table_that_does_not_say_what_it_holds_is_asked_about_before_its_coverage(tmp_path):
    (file := tmp_path / "unnamed.csv").write_text("a,b\n1,2\n3,4\n")
    with pytest.raises(InputError, match="does not say what it holds"):
        beamhaul.inspect(file, coverage=tmp_path / "map.png")


def test_stored_results_of_sectors_open_whole_and_their_study_draws_the_same_drop(tmp_path):
    results = open_results(file := Path(__file__).parents[1] / "fixtures" / "results-v2-sectors.nc")
    assert all(results.variables[name].identical(values) for name, values in xr.load_dataset(file).variables.items())
    (section,) = [each for each in study_page(Findings(results)).sections if "channels" in each.heading]
    assert ("follows UMa" in section.paragraphs[0], section.pictures[0].name) == (True, "coverage")
    (study := tmp_path / "study.toml").write_text(results.attrs["study"], encoding="utf-8")
    again = read_study(study).network
    assert again.drop().user_positions_m == pytest.approx(results["user_position_m"].values[0])
    assert again.coverage.level_dbm == pytest.approx(coverage_of(results).level_dbm, abs=1e-3)
