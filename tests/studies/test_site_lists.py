"""Neighbourhoods and the carrier frequency of a network on the user's own sites."""

import json
import warnings

import numpy as np
import pytest
from file_helpers import run
from place_helpers import SITES, in_sectors, write_places

from beamhaul import BeamhaulWarning, InputError, SiteNetwork, load_problem
from beamhaul.api.studies import as_study
from beamhaul.studies.description.study_file import study_text

pytestmark = pytest.mark.filterwarnings("error::beamhaul.BeamhaulWarning")

DEGREE_M = 111_280  # Of latitude, at these sites.
NEAR = f"{SITES[0]['latitude']},{SITES[0]['longitude']}"

AROUND = ["--near", NEAR, "--radius", "460m"]


def north_of(place, metres, **changes):
    return place | {"latitude": place["latitude"] + metres / DEGREE_M} | changes


@pytest.mark.parametrize(("near", "radius"), [(NEAR, "0.5km"), (tuple(map(float, NEAR.split(","))), 500)])
def test_a_neighbourhood_is_the_list_of_the_sites_and_users_within_its_radius(tmp_path, near, radius):
    places = [SITES[0]]
    places += [north_of(places[0], metres, name=f"at {metres}") for metres in (498, -502, -200, 502, 900_000)]
    users = [north_of(place, 1) for place in places]
    part = SiteNetwork(
        sites=write_places(tmp_path, places),
        users=write_places(tmp_path, users, name="users"),
        near=near,
        radius=radius,
        outside_load=0,
    )
    twin = SiteNetwork(
        sites=write_places(tmp_path, [places[row] for row in (0, 1, 3)], name="few sites"),
        users=write_places(tmp_path, [users[row] for row in (0, 1, 3)], name="few users"),
    )
    assert part.stations.names == ("Mühle", "at 498", "at -200")
    assert np.array_equal(part.drop().channels.at(0), twin.drop().channels.at(0))


def test_near_is_x_and_y_for_a_list_in_metres(tmp_path):
    file = write_places(tmp_path, [{"name": name, "x": x, "y": 50} for name, x in (("a", -900), ("b", -700), ("c", 0))])
    assert SiteNetwork(sites=file, near="-800,50", radius="150m").stations.names == ("a", "b")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"near": NEAR}, "--near and --radius go together"),
        ({"near": "13.39,52.51", "radius": "500m"}, "the nearest is .* km away. Check that --near is latitude,long"),
        ({"near": "52,51,13,39", "radius": "500m"}, "with decimal points"),
        ({"near": NEAR, "radius": "500"}, "unit"),
        ({"frequency": "3.5"}, "unit"),
        ({"frequency": "3.5MHz"}, "from 100MHz to 100GHz"),
    ],
)
def test_a_fault_is_named(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        SiteNetwork(sites=write_places(tmp_path, SITES), **options)


def test_the_refusal_of_thousands_of_sites_says_how_to_take_a_part(tmp_path):
    file = write_places(tmp_path, [{"x": 100 * (n % 70), "y": 100 * (n // 70)} for n in range(5000)])
    with pytest.raises(InputError, match=r"--near .* --radius"):
        SiteNetwork(sites=file)


def test_twice_the_frequency_quarters_every_gain_as_in_free_space(tmp_path):
    file = write_places(tmp_path, SITES)
    usual, stated, doubled = (
        SiteNetwork(sites=file, users=3, channel_model="paper", **options).drop().channels.at(0)
        for options in ({}, {"frequency": "2GHz"}, {"frequency": 4e9})
    )
    assert np.array_equal(stated, usual)
    assert np.allclose(doubled, usual / 2, rtol=1e-12, atol=0)


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({"merge_sites": False}, ["--no-merge-sites"]),
        ({"channel_model": "paper"}, ["--channel-model", "paper"]),
        ({"near": NEAR, "radius": "460m"}, AROUND),
        ({"near": NEAR, "radius": "460m", "outside_load": 0.5}, [*AROUND, "--outside-load", "50%"]),
        ({"frequency": "2.6GHz"}, ["--frequency", "2.6GHz"]),
        ({"gains": "loss-db"}, ["--gains", "loss-db"]),
    ],
)
def test_keyword_flag_and_study_key_are_one_setting(tmp_path, keywords, flags):
    warnings.simplefilter("ignore", BeamhaulWarning)
    if "gains" in keywords:
        (file := tmp_path / "loss.csv").write_text("100,110,95\n120,90,105\n")
        network = {"channels": file.name, "axes": "station,user", "power": "1W", "noise": "-90dBm"}
    else:
        file = write_places(tmp_path, in_sectors(SITES))
        network = {"sites": file.name, "users": 4}
    _, *usual = network.items()
    lines = [f"{key} = {json.dumps(value)}" for key, value in (network | keywords).items()]
    (tmp_path / "mine.toml").write_text("\n".join(["[network]", *lines]))
    study = as_study(file, **dict(usual), **keywords)
    (tmp_path / "again.toml").write_text(study_text(study))
    assert study.network.identity() != as_study(file, **dict(usual)).network.identity()
    usual_flags = [word for key, value in usual for word in (f"--{key}", value)]
    for source in ([file, *usual_flags, *flags], [tmp_path / "mine.toml"], [tmp_path / "again.toml"]):
        run("solve", *source, "--strategy", "no-cooperation", "--save-problem", tmp_path / "problem.npz")
        saved, expected = load_problem(tmp_path / "problem.npz"), study.network.problem()
        assert np.array_equal(saved.channel, expected.channel)
        assert np.array_equal(saved.noise_w, expected.noise_w)
        (tmp_path / "problem.npz").unlink()
