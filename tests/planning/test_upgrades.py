"""Plans of the links to buy."""

import csv
import itertools
import json
import math
from unittest.mock import patch

import numpy as np
import pytest
from click.testing import CliRunner
from study_helpers import SMALL

import beamhaul
from beamhaul import InputError, Problem
from beamhaul.cli.app import app
from beamhaul.reporting.bill_words import decision
from beamhaul.studies.results.summary import metric_versions

pytestmark = [
    pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"),
    pytest.mark.usefixtures("short_search", "rough_figures"),
]

SIZES = [{"capacity": 3, "cost": 10}, {"capacity": 7, "cost": 27}, {"capacity": 12, "cost": 41}]
OF_SMALL = [{"capacity": 1e6 * mbps, "cost": cost} for mbps, cost in ((60, 100), (200, 250))]
SHORT = {"weights": "fixed", "drops": 2, "slots": 2, "workers": 1, "strategies": "compression", "fronthaul": "20 Mbps"}


def apart(bits, **fields):
    """Each user hears one station, and can get so many bits."""
    return Problem(channel=np.diag(np.sqrt(2.0 ** np.array(bits) - 1)), power_w=1, noise_w=1, **fields)


def planned(problem, **settings):
    return beamhaul.plan(problem, **{"catalogue": SIZES, "strategies": "data-sharing", "workers": 1} | settings)


def every_choice(installed):
    """Its cost and its capacities."""
    options = [[(0, now), *((size["cost"], size["capacity"]) for size in SIZES)] for now in installed]
    return [
        (sum(cost for cost, _ in each), np.array([size for _, size in each])) for each in itertools.product(*options)
    ]


@pytest.mark.parametrize("seed", range(3))
def test_the_plan_is_the_cheapest_of_every_choice_where_the_rate_has_a_closed_form(seed):
    random = np.random.default_rng(seed)
    bits, target = random.uniform(4, 9, 3), random.uniform(7, 12)
    problem = apart(bits, fronthaul_bps=1, trunk_stations=[[1, 1, 0]], trunk_bps=2)

    def rate(sizes):
        own = np.minimum(bits, sizes[:3])
        return min(own[:2].sum(), sizes[3]) + own[2]

    choices = [(cost, rate(sizes)) for cost, sizes in every_choice([1, 1, 1, 2])]
    (plan,) = planned(problem, target=f"{target} bit/s/Hz").plans
    assert (plan.cost, plan.proven) == (min(cost for cost, value in choices if value >= target), True)
    assert plan.reached_bps == pytest.approx(rate([*plan.fronthaul_bps, *plan.trunk_bps]), rel=1e-3)
    assert plan.today_bps + sum(link.gain_bps for link in plan.upgrades) == pytest.approx(plan.reached_bps)
    assert sum(link.cost for link in plan.upgrades) == plan.cost
    (plan,) = planned(problem, budget=60).plans
    assert plan.cost <= 60
    assert plan.reached_bps == pytest.approx(max(value for cost, value in choices if cost <= 60), rel=5e-3)


def test_the_plan_is_the_cheapest_of_every_choice_where_users_interfere():
    channel = np.random.default_rng(1).normal(size=(8, 2, 2)) @ [1, 1j]
    links = {"fronthaul_bps": 1.5, "trunk_stations": [[1, 1]], "trunk_bps": 2.5, "multicast": True}
    problem = Problem(channel=channel, power_w=100, noise_w=1, **links)
    found = planned(problem, target="60%")
    for cost, sizes in every_choice([1.5, 1.5, 2.5]):
        if cost < found.plans[0].cost:
            cheaper = problem.replace(fronthaul_bps=sizes[:2], trunk_bps=sizes[2:])
            assert beamhaul.solve(cheaper, "data-sharing").sum_rate_bps < 1.005 * found.target_bps
    assert found.plans[0].reached_bps >= found.target_bps


def test_a_tree_of_too_many_choices_to_list_gets_the_few_links_that_pay():
    """Of eight stations only two can use more. They are behind the same trunk, which is bought before the second."""
    bits, cells = [1, 1, 7, 7, 1, 1, 1, 1], np.eye(2).repeat(4, axis=1)
    (plan,) = planned(apart(bits, fronthaul_bps=1, trunk_stations=cells, trunk_bps=4), target="15.5 bit/s/Hz").plans
    assert (plan.cost, plan.proven) == (41 + 27 + 10, False)
    assert plan.upgrades[0].tier == "trunk"
    assert {link.stations for link in plan.upgrades[1:]} == {(2,), (3,)}


def test_the_bill_begins_with_what_brings_most_for_its_cost():
    (plan,) = planned(apart([2.5, 6.5, 2], fronthaul_bps=1), target="99%").plans
    assert [(link.stations, link.capacity_bps) for link in plan.upgrades] == [((1,), 7), ((0,), 3), ((2,), 3)]
    assert [link.gain_bps for link in plan.upgrades] == pytest.approx([5.5, 1.5, 1], rel=1e-3)
    assert [link.load_bps for link in plan.upgrades] == pytest.approx([6.5, 2.5, 2], rel=1e-3)


def test_what_is_installed_is_free():
    found = planned(apart([6, 6], fronthaul_bps=5), target="80%")
    assert (found.plans[0].cost, found.plans[0].upgrades) == (0, ())
    assert "buy nothing" in decision(found)[0]


def test_an_unreachable_target_names_the_trunk_or_the_air(tmp_path):
    problem = apart([8, 8], fronthaul_bps=1, trunk_stations=[[1, 1]], trunk_bps=2)
    found = planned(problem, target="90%", out=tmp_path)
    assert (found.best, found.plans[0].held_back_by) == ((), found.trunks)
    assert math.isnan(found.plans[0].cost)
    assert f"held back by the trunk “{found.trunks[0]}”" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The air holds it back" in decision(planned(problem, target="17 bit/s/Hz"))[-1]


def test_the_hybrid_costs_no_more_than_its_parents():
    found = planned(apart([7, 5], fronthaul_bps=1), target="70%", strategies=["data-sharing", "compression", "hybrid"])
    assert found["hybrid"].cost <= min(found["data-sharing"].cost, found["compression"].cost)
    assert "hybrid" in found.best
    assert "use data-sharing" in decision(found)[0]  # It is simpler, and here as good.


def test_beyond_its_plan_the_curve_of_the_hybrid_keeps_up_with_its_parents():
    problem = apart([1, 1, 5, 5, 4, 1, 1, 1], fronthaul_bps=1)
    found = planned(problem, target="55%", strategies=["data-sharing", "hybrid"])
    parent, hybrid = found.plans
    curve = np.interp(parent.tried_cost, hybrid.tried_cost, np.maximum.accumulate(hybrid.tried_bps[:, 0]))
    leads = (parent.tried_bps[:, 0] - curve)[parent.tried_cost > hybrid.cost]
    assert leads.max() < 0.03 * found.full_cooperation_bps


def test_a_plan_is_confirmed_on_other_drops_and_resumes(tmp_path):
    def interrupt(progress):
        if progress.done > 16:
            raise KeyboardInterrupt

    settings, seen = SHORT | {"catalogue": OF_SMALL, "target": "60%", "out": tmp_path}, []
    with pytest.raises(KeyboardInterrupt):
        beamhaul.plan(SMALL, progress=interrupt, **settings)
    (plan,) = beamhaul.plan(SMALL, progress=seen.append, **settings).plans
    (whole,) = beamhaul.plan(SMALL, **settings | {"out": None}).plans
    assert seen[-1].resumed > 16
    assert (plan.cost, plan.reached_bps, plan.confirmation.seed) == (
        whole.cost,
        whole.reached_bps,
        whole.confirmation.seed,
    )
    assert plan.confirmation.seed != 0
    again = beamhaul.compare(SMALL, **SHORT | {"fronthaul": [plan.fronthaul_bps], "seed": plan.confirmation.seed})
    on_signals = metric_versions(again, on_signals=True)["sum_rate_bps"][0].mean()
    assert plan.confirmation.reached_bps == pytest.approx(on_signals)
    assert plan.confirmation.passed == (on_signals >= plan.confirmation.target_bps)


def test_one_command_leads_from_a_tree_and_prices_to_a_bill_in_which_names_stay_text(tmp_path):
    sites, prices, out = tmp_path / "sites.csv", tmp_path / "links.csv", tmp_path / "out"
    sites.write_text("name,tier,x,y,parent,fronthaul\nCO,hub,0,0,,\n=1+1,macro,300,400,CO,5 Mbps\n")
    prices.write_text("Product;Size;Price (€);Price per km (€)\n@<b>;1 Gbps;1.000,50;200\n", encoding="utf-8")
    flags = f"--users 3 --weights fixed --slots 1 --strategies data-sharing --workers 1 --json --out {out}".split()
    result = CliRunner().invoke(app, ["plan", str(sites), "--catalogue", str(prices), *flags], catch_exceptions=False)
    assert json.loads(result.stdout)["plans"][0]["cost"] == pytest.approx(1000.5 + 200 * 0.5)
    (row,) = csv.DictReader((out / "bill.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (row["link"], row["size"], row["order"], row["currency"]) == ("'=1+1", "'@<b>", "1", "EUR")
    assert (float(row["installed_bps"]), float(row["capacity_bps"])) == (5e6, 1e9)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "@&lt;b&gt;" in page
    assert "<b>" not in page
    assert (out / "plan-map.png").exists()


def test_a_bill_of_ones_own_is_kept_and_a_stale_one_is_not(tmp_path):
    problem = apart([6], fronthaul_bps=1)
    (tmp_path / "bill.csv").write_text("mine")
    with pytest.raises(InputError, match=r"bill\.csv of unknown origin"):
        planned(problem, out=tmp_path)
    with patch("beamhaul.reporting.plan_report.write_page"):
        planned(problem, catalogue=None, out=tmp_path)
        assert (tmp_path / "bill.csv").read_text() == "mine"
        planned(problem, out=tmp_path, overwrite=True)
        assert "strategy" in (tmp_path / "bill.csv").read_text(encoding="utf-8")
        planned(problem, catalogue=None, out=tmp_path)
    assert not (tmp_path / "bill.csv").exists()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"budget": 5, "catalogue": None}, "A budget needs prices"),
        ({"budget": 5, "target": "80%"}, "for a target or for a budget"),
        ({"budget": "50,000"}, "without a thousands separator"),
        ({"fronthaul": [1, 2]}, "what is installed today"),
        ({"catalogue": [{"capacity": 9, "cost_per_km": 1}]}, "length of the link"),
    ],
)
def test_settings_that_do_not_go_together_get_a_message(settings, message):
    with pytest.raises(InputError, match=message):
        planned(apart([6], fronthaul_bps=1), **settings)
