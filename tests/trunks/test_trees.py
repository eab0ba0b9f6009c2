"""From a site list's parents, a study's named trunks and a hexagonal network's cells to a problem and a study."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from study_helpers import SMALL

import beamhaul
from beamhaul import InputError, SiteNetwork
from beamhaul.api.studies import as_study
from beamhaul.reporting.plan_words import plan_answer, plan_table

pytestmark = pytest.mark.usefixtures("short_search", "rough_figures")

FIXTURES = Path(__file__).parents[1] / "fixtures"
TREE = """name,tier,x,y,parent,fronthaul (Mbps),multicast
Exchange,hub,0,0,,,
Switch,hub,300,0,Exchange,200,yes
A,pico,300,400,Switch,80,
B,pico,400,0,Switch,,
Mast,macro,-300,0,Exchange,300,
C,pico,-300,-100,Mast,50,
"""


def network_of(folder, text=TREE, **settings):
    (folder / "sites.csv").write_text(text, encoding="utf-8")
    return SiteNetwork(sites=folder / "sites.csv", users=6, **settings)


def test_each_row_that_feeds_others_is_a_trunk_and_hubs_have_no_radio(tmp_path):
    network = network_of(tmp_path)
    problem = network.problem()
    assert network.stations.names == ("A", "B", "Mast", "C")
    assert problem.trunk_stations.tolist() == [[1, 1, 0, 0], [0, 0, 1, 1]]
    assert problem.trunk_bps.tolist() == [200e6, 300e6]
    assert problem.fronthaul_bps.tolist() == [80e6, np.inf, np.inf, 50e6]
    assert problem.multicast.tolist() == [True, False]
    lengths = {link.name: link.length_m for link in network.links.each if link.exists}
    assert lengths == pytest.approx({"A": 400, "B": 100, "C": 100, "Switch": 300, "Mast": 300})


def test_the_order_of_the_rows_and_the_case_of_a_parent_change_nothing(tmp_path):
    def links(text):
        network = network_of(tmp_path, text)
        names = np.array(network.stations.names)
        return {(link.name, frozenset(names[list(link.stations)]), link.length_m) for link in network.links.trunks}

    header, *rows = TREE.replace(",Switch,", ",SWITCH,").splitlines()
    assert links("\n".join([header, *reversed(rows)])) == links(TREE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("300,0,Exchange,200", "300,0,A,200", r"line 3: the parents form a cycle, 'Switch' → 'A' → 'Switch'"),
        ("-100,Mast", "-100,C", r"line 7: the parents form a cycle"),
        ("-100,Mast", "-100,Mats", r"line 7: the parent 'Mats' is the name of no row. Did you mean 'Mast'\?"),
        ("B,pico", "A,pico", r"line 5: the name 'A' is also on line 4"),
        ("yes", "perhaps", r"line 3: multicast is 'perhaps'"),
    ],
)
def test_a_broken_tree_gets_a_message_with_its_row(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        network_of(tmp_path, TREE.replace(old, new))


def test_an_ignored_parent_column_gives_the_star(tmp_path):
    radios = "\n".join(line for line in TREE.splitlines() if ",hub," not in line)
    assert network_of(tmp_path, radios, columns="ignore=parent").problem(fronthaul="80 Mbps").n_trunks == 0


def test_a_study_file_names_trunks_that_may_overlap(tmp_path):
    (tmp_path / "study.toml").write_text(
        "[network]\ncells = 1\npicos_per_cell = 2\n"
        '[network.trunks.ring]\nstations = ["pico"]\ncapacity = "60 Mbps"\nmulticast = true\n'
        '[network.trunks.hop]\nstations = ["macro", "pico 0.1"]\ncapacity = "90 Mbps"\n'
    )
    problem = as_study(tmp_path / "study.toml").network.problem()
    assert problem.trunk_stations.sum(axis=1).tolist() == [2, 2]
    assert (problem.trunk_bps.tolist(), problem.multicast.tolist()) == ([60e6, 90e6], [True, False])
    with pytest.raises(InputError, match=r"Did you mean 'pico"):
        SMALL.replace(trunks={"ring": {"stations": ["pico 0.9"]}})


def test_a_study_sweeps_a_trunk_as_a_sweep_of_its_slot_does(tmp_path):
    network = SMALL.replace(trunks="cell", multicast=True)
    capacities = [{"trunk": rate} for rate in (60e6, 200e6)]
    study = {"strategies": "data-sharing", "weights": "fixed", "drops": 1, "slots": 1, "workers": 1}
    results = beamhaul.compare(network, fronthaul=capacities, out=tmp_path, **study)
    alone = beamhaul.solve(network.problem(fronthaul=capacities[0]), "data-sharing")
    assert results["trunk_bps"].values.tolist() == [[60e6], [200e6]]
    assert results["rate_bps"].values[0, 0, 0].sum() == pytest.approx(alone.sum_rate_bps, rel=0.01)
    assert results["trunk_used_bps"].values[0, :, 0, 0] == pytest.approx([60e6, 200e6], rel=1e-3)
    assert results["trunk_price"].values[0, 0, 0, 0] == pytest.approx(1, abs=0.01)  # All that crosses is delivered.
    assert results.attrs["format_version"] == 2
    assert (tmp_path / "figures" / "map.png").exists()


def test_results_of_version_2_open_and_are_drawn(tmp_path):
    results = xr.load_dataset(FIXTURES / "results-v2.nc")
    assert results["trunk"].values.tolist() == ["Switch", "Mast"]
    assert "Switch" in beamhaul.report(FIXTURES / "results-v2.nc", out=tmp_path).read_text(encoding="utf-8")


def test_a_plan_scales_trunks_with_the_other_links():
    """Two users that do not hear each other get 8 bit/s/Hz each, so that 75 % of that needs 12 on the trunk."""
    trunk = {"trunk_stations": [[1, 1]], "trunk_bps": 3}
    problem = beamhaul.Problem(channel=np.eye(2), power_w=255, noise_w=1, **trunk)
    found = beamhaul.plan(problem, target="75%", strategies="data-sharing")
    assert found.plans[0].trunk_bps == pytest.approx([12], rel=1e-3)
    assert plan_table(found).headings[:3] == ["Strategy", "Each trunk", "In all"]
    assert "12.0 bit/s/Hz for each trunk" in plan_answer(found)[0]
