"""Studies on the user's own sites, channels, gains and problems."""

import math

import numpy as np
import pytest
from study_helpers import SMALL, best_link, squeezed

from beamhaul import BeamhaulWarning, ChannelNetwork, InputError, Problem, SiteNetwork, compare
from beamhaul.api.studies import as_study
from beamhaul.files.problems import save_problem
from beamhaul.network.geometry import distances

SITES = "name,x,y,tier,antennas,power,fronthaul\nHill,0,0,macro,4,40 dBm,200 Mbps\nMall,300,0,pico,,,50 Mbps\n"
READING = {"axes": "slot,user,antenna", "power": "1 W", "noise": "0.1 W"}


@pytest.fixture
def sites(tmp_path):
    (tmp_path / "sites.csv").write_text(SITES)
    return tmp_path / "sites.csv"


@pytest.fixture
def one_user(tmp_path):
    """Six slots of one user and two antennas."""
    channels = np.random.default_rng(0).standard_normal((6, 1, 2, 2)).view(complex)[..., 0]
    np.save(tmp_path / "h.npy", channels)
    return tmp_path / "h.npy", channels


def test_a_site_takes_from_its_tier_what_its_row_leaves_out(sites, tmp_path):
    (tmp_path / "users.csv").write_text("name,x,y,weight\nAnn,0,1000,2\nBo,300,0,\n")
    tiers = {"macro": {"shadowing": "0 dB"}, "pico": {"shadowing": "0 dB", "antennas": 2}}
    network = SiteNetwork(sites=sites, users=tmp_path / "users.csv", tiers=tiers, channel_model="paper")
    problem, gain_db = network.problem(), 10 * np.log10(network.drop().gain)
    assert (problem.antennas.tolist(), problem.weights.tolist()) == ([4, 2], [2, 1])
    assert problem.power_w == pytest.approx([10, 1])
    assert gain_db[0, 0] == pytest.approx(15 - 128.1)
    assert gain_db[1, 1] == pytest.approx(15 - 140.7 + 2 * 36.7)  # A user on the mast counts as 10 m away.
    results = compare(network, strategies=best_link, fronthaul=["50%", "10/5 Mbps"], slots=2)
    assert (results["station"].values.tolist(), results["user"].values.tolist()) == (["Hill", "Mall"], ["Ann", "Bo"])
    assert results["fronthaul_bps"].values.tolist() == [[100e6, 25e6], [10e6, 5e6]]


def test_users_are_placed_anew_in_each_drop_near_the_sites(sites):
    results = compare(sites, users=40, user_radius="100 m", strategies=best_link, drops=2, slots=1)
    first, second = results["user_position_m"].values
    assert (first != second).all()
    assert distances(results["station_position_m"].values, first).min(axis=0).max() <= 100
    assert [200e6, 50e6] in results["fronthaul_bps"].values.tolist()


def test_a_power_that_the_site_list_overrides_is_pointed_out(sites):
    with pytest.warns(BeamhaulWarning, match="Sites keep the power"):
        assert as_study(sites, power="5 W").network.problem().power_w == pytest.approx([10, 5])


def test_a_tier_without_settings_is_pointed_out(sites):
    sites.write_text(SITES.replace("pico", "Micro"))
    with pytest.warns(BeamhaulWarning, match=r"\(micro\), so they get a pico's settings"):
        assert SiteNetwork(sites=sites).problem().power_w[1] == 1
    assert SiteNetwork(sites=sites, tiers={"micro": {"power": "5 W"}}).problem().power_w[1] == 5
    with pytest.raises(InputError, match=r"'mikro'\. Its tiers: macro, micro"):
        SiteNetwork(sites=sites, tiers={"mikro": {"power": "5 W"}})


def test_a_study_is_known_by_the_contents_of_its_files(sites, one_user, tmp_path):
    path, channels = one_user
    before = as_study(sites).fingerprint, as_study(path, **READING).fingerprint
    moved = sites.rename(tmp_path / "moved.csv")
    assert (as_study(moved).fingerprint, as_study(channels, **READING).fingerprint) == before
    moved.write_text(SITES.replace("300", "301"))
    channels[-1] *= 2
    np.save(path, channels)
    assert not {as_study(moved).fingerprint, as_study(path, **READING).fingerprint} & set(before)


@pytest.mark.parametrize("slots", [None, 4])
def test_a_channel_file_gives_the_mean_over_its_slots(one_user, slots):
    path, channels = one_user
    results = compare(path, **READING, strategies="full-cooperation", slots=slots)
    equal_gain_rates = np.log2(1 + np.abs(channels[:slots]).sum(axis=(1, 2)) ** 2 / 0.1)
    assert results["rate_bps"].values == pytest.approx(equal_gain_rates.mean(), rel=1e-4)
    assert (results.attrs["weights"], results.attrs["slots"]) == ("fixed", slots or 6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"slots": 7}, "only 6 slots"), ({"drops": 2}, "every drop"), ({"fronthaul": "80Mbps"}, "needs a bandwidth")],
)
def test_what_given_channels_cannot_do_is_refused(one_user, settings, message):
    with pytest.raises(InputError, match=message):
        compare(one_user[0], **READING, **settings)


def test_a_table_of_gains_gives_the_ergodic_rate_of_rayleigh_fading():
    from scipy.special import exp1

    network = ChannelNetwork(channels=np.array([[-90.0]]), gains="db", axes="station,user", power=1, noise=1e-10)
    rates = compare(network, strategies=best_link, fronthaul="inf", slots=500, drops=2, workers=1)["rate_bps"].values
    assert rates.mean() == pytest.approx(math.exp(0.1) * exp1(0.1) / math.log(2), rel=0.05)
    assert rates[0, 0, 0] != rates[0, 0, 1]


def test_a_problem_file_is_swept_around_its_own_capacities_by_tier(tmp_path):
    save_problem(SMALL.problem(fronthaul="80/40"), tmp_path / "problem.npz")
    results = compare(tmp_path / "problem.npz")
    assert results["capacity"].values.tolist() == ["20/10", "40/20", "80/40", "160/80", "320/160"]
    sums = results["rate_bps"].sum("user").pipe(squeezed)
    assert (sums.diff("capacity") >= -1e-3).all()
    assert (sums.sel(strategy="full-cooperation") >= sums - 1e-3).all()


def test_block_floating_point_gives_whole_widths():
    problem = Problem(channel=[[1.0]], power_w=1e4, noise_w=1)
    results = compare(problem, fronthaul=[13, 19], strategies="compression", quantizer="block-floating-point")
    assert results["mantissa_bits"].values.ravel().tolist() == [6, 9]
    assert results.attrs["notes"] == "[]"


def test_a_warning_tells_how_much_of_a_winners_rate_real_quantizers_take():
    """At 16 bits a uniform quantizer has 3.35 dB more noise than the model, and at 2 bits it has less."""
    problem = Problem(channel=[[1.0]], power_w=1e9, noise_w=1, quantizer="uniform")
    with pytest.warns(BeamhaulWarning, match=r"real quantizers cost compression \(at 16\) [5-9] % of the rate"):
        results = compare(problem, fronthaul=[2, 16], strategies="compression")
    assert results["rate_at_risk"].values.ravel() == pytest.approx([0, 3.35 / 3.01 / 14.56], abs=0.02)
    assert compare(problem, fronthaul=[2, 16]).attrs["notes"] == "[]"  # Data-sharing wins.


@pytest.mark.long
def test_full_cooperation_on_ray_traced_channels_beats_its_authors_wmmse(shared):
    results = compare(
        shared / "real/polyu-raytracing/DATA_H_mu_test.mat",
        **READING,
        antennas=16,
        power_limit="station",
        strategies="full-cooperation",
        workers=1,
    )
    assert results["rate_bps"].sum("user").values.min() >= 11.94  # They report 11.889.


def test_the_melbourne_sites_make_a_network(shared):
    folder = shared / "real/eua"
    study = as_study(folder / "site-optus-melbCBD.csv", users=folder / "users-melbcbd-generated.csv")
    assert study.network.shape == (816, 1, 125)
    assert distances(study.network.stations.positions_m, study.network.drop().user_positions_m).min(axis=0).max() < 500
