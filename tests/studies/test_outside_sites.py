"""The sites outside a neighbourhood's radius, against the same stations and users cut out of the whole list."""

import numpy as np
import pytest
from file_helpers import run
from place_helpers import write_places
from study_helpers import best_link

import beamhaul
from beamhaul import InputError, SiteNetwork
from beamhaul.reporting.cautions import cautions
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.map_figure import network_map
from beamhaul.reporting.plan_words import plan_cautions
from beamhaul.studies.results.summary import summarize

pytestmark = pytest.mark.filterwarnings("ignore:The weights of")

NO_SHADOWING = {tier: {"channel_model": "paper", "shadowing": 0} for tier in ("macro", "pico")}
# The first two are within the radius.
SITES = [
    {"x": x, "y": y, "tier": tier, "antennas": antennas, "power (W)": power}
    for x, y, tier, antennas, power in [
        (-100, 0, "macro", 1, 20),
        (100, 0, "pico", 2, 1),
        (0, 320, "macro", 2, 10),
        (-500, -200, "macro", 4, 20),
        (400, 0, "pico", 1, 2),
    ]
]
# The last stands at the foot of an outside site.
USERS = [{"x": x, "y": y} for x, y in [(-150, -40), (-40, 30), (110, -10), (0, 290)]]


@pytest.fixture
def lists(tmp_path):
    return {"sites": write_places(tmp_path, SITES), "users": write_places(tmp_path, USERS, name="users")}


def part(lists, **settings):
    return SiteNetwork(**lists | {"near": "0,0", "radius": "300 m"} | settings)


def heard_w(network, drop=0):
    """[station, user], at full load."""
    stations = network.stations
    antennas = stations.antennas if network.power_limit == "antenna" else 1
    return (stations.power_w * antennas)[:, None] * network.drop(0, drop).gain


@pytest.mark.parametrize(
    ("load", "share", "settings"), [(1, 1, {}), ("25%", 0.25, {"frequency": "3.5 GHz", "power_limit": "station"})]
)
def test_outside_sites_send_what_they_would_in_the_whole_list(lists, load, share, settings):
    whole = SiteNetwork(**lists, tiers=NO_SHADOWING, **settings)
    problem = part(lists, tiers=NO_SHADOWING, outside_load=load, **settings).problem()
    assert problem.noise_w == pytest.approx(whole.noise_w + share * heard_w(whole)[2:].sum(axis=0), rel=1e-9, abs=0)
    assert problem.weights.tolist() == [1, 1, 1, 0]


@pytest.mark.parametrize("model", ["paper", None])
def test_they_follow_the_same_model_as_in_the_whole_list(lists, model):
    whole, network = SiteNetwork(**lists, channel_model=model), part(lists, channel_model=model)
    heard = np.array([heard_w(whole, drop) for drop in range(400)])
    drops = [network.drop(0, drop) for drop in range(400)]
    cut_db, own_db = 10 * np.log10([heard[:, 2:].sum(axis=1), [drop.outside_w for drop in drops]])
    assert own_db.mean(axis=0) == pytest.approx(cut_db.mean(axis=0), abs=1.5)
    assert own_db.std(axis=0) == pytest.approx(cut_db.std(axis=0), rel=0.15)
    belonging = np.mean([drop.belongs for drop in drops], axis=0)
    assert belonging == pytest.approx((heard.argmax(axis=1) < 2).mean(axis=0), abs=0.08)


def test_without_load_the_neighbourhood_is_alone_and_the_other_rows_are_not_read(lists, tmp_path):
    alone = SiteNetwork(sites=write_places(tmp_path, SITES[:2], name="few"), users=lists["users"]).problem()
    write_places(tmp_path, [*SITES, SITES[-1] | {"power (W)": "high"}])
    silent = part(lists, outside_load=0).problem()
    assert np.array_equal(silent.channel, alone.channel)
    assert (silent.noise_w.tolist(), silent.weights.tolist()) == (alone.noise_w.tolist(), [1] * 4)
    with pytest.raises(InputError, match=r"line 7: under 'power \(W\)'"):
        part(lists)


def test_merged_sectors_outside_are_one_site(lists, tmp_path):
    sectors = [row | {"antennas": 1} for row in SITES for _ in range(row["antennas"])]
    merged = part(lists | {"sites": write_places(tmp_path, sectors, name="sectors")}, channel_model="paper")
    assert merged.drop().outside_w == pytest.approx(
        part(lists, channel_model="paper").drop().outside_w, rel=1e-9, abs=0
    )


def test_distant_sites_are_stood_for_by_some_of_them(tmp_path, monkeypatch):
    spiral = [{"x": (3000 + 9 * n) * np.cos(n), "y": (3000 + 9 * n) * np.sin(n)} for n in range(500)]
    lists = {"sites": write_places(tmp_path, [{"x": 0.0, "y": 0.0}, *spiral]), "users": 20, "tiers": NO_SHADOWING}
    each_drawn = part(lists, user_radius="50 m").drop().outside_w
    monkeypatch.setattr("beamhaul.network.outside.MOST_NEARBY", 30)
    assert part(lists, user_radius="50 m").drop().outside_w == pytest.approx(each_drawn, rel=0.02, abs=0)


def test_a_user_that_is_placed_again_takes_its_rays_along(lists):
    drop = part(lists, users=60, user_radius="400 m").drop()
    assert pytest.approx(drop.gain, rel=1e-6, abs=0) == drop.channels.rays.gain(np.array([1, 2]), 1).T


def test_placed_users_are_all_the_networks_own(lists, tmp_path):
    drop = part(lists, users=200, user_radius="400 m", tiers=NO_SHADOWING).drop()
    placed = write_places(tmp_path, [{"x": x, "y": y} for x, y in drop.user_positions_m], name="placed")
    assert (heard_w(SiteNetwork(sites=lists["sites"], users=placed, tiers=NO_SHADOWING)).argmax(axis=0) < 2).all()


def test_a_user_of_an_outside_site_is_in_no_figure(lists):
    settings = {"strategies": best_link, "fronthaul": "inf", "slots": 24, "workers": 1}
    results = beamhaul.compare(network := part(lists, tiers=NO_SHADOWING), **settings)
    rates = results["rate_bps"].values.ravel()
    assert np.isnan(rates).tolist() == [False, False, False, True]
    assert summarize(results)["p5_rate_bps"].item() == pytest.approx(np.percentile(rates[:3], 5))

    heard = heard_w(SiteNetwork(**lists, tiers=NO_SHADOWING))[:, :3]
    share = np.mean(heard[2:].sum(axis=0) / (heard.sum(axis=0) - heard.max(axis=0)))
    findings = Findings(results)
    (said,) = [each for each in cautions(findings) if "outside the radius" in each]
    assert f"send {100 * share:.0f} % of a user's interference" in said
    assert "25 % of the listed users" in said
    assert plan_cautions(beamhaul.plan(network, target="1 bit/s", tolerance=1, **settings | {"slots": 1})) == [said]
    drawn = [line.get_xydata().tolist() for line in network_map(findings).axes[0].lines]
    assert any([0, 320] in places for places in drawn)


def test_no_rate_is_required_for_a_user_of_an_outside_site(lists):
    goal = {"goal": "min-power", "required_bps": "1 kbps", "strategies": "full-cooperation", "slots": 1, "workers": 1}
    rates = beamhaul.compare(part(lists, tiers=NO_SHADOWING), **goal)["rate_bps"].values[0, 0, 0]
    assert rates == pytest.approx([1e3, 1e3, 1e3, np.nan], nan_ok=True)


def test_a_neighbourhood_without_a_user_of_its_own_is_refused(lists, tmp_path):
    with pytest.raises(InputError, match=r"belongs to that\. Raise --radius"):
        part(lists, users=write_places(tmp_path, USERS[-1:], name="one"), tiers=NO_SHADOWING).drop()


@pytest.mark.parametrize("load", ["1.5", "-1", "half", "nan"])
def test_a_load_is_a_share(lists, load):
    refused = run("solve", lists["sites"], "--near", "0,0", "--radius", "300m", "--outside-load", load)
    assert (refused.exit_code, "Give a share from 0 to 1" in refused.stderr) == (2, True)
