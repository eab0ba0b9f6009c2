"""A neighbourhood of a site list against the same stations and users cut out of the whole list's channel.

    python benchmarks/neighbourhood.py agreement SITES USERS    a few minutes
    python benchmarks/neighbourhood.py cost                     on an invented list of 100,000 sites

SITES and USERS: site-optus-melbCBD.csv and users-melbcbd-generated.csv of github.com/swinedge/eua-dataset.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from speed_common import duration, print_table

import beamhaul
from beamhaul.reporting.words import plus_minus
from beamhaul.studies.results.intervals import mean_and_interval
from beamhaul.studies.results.summary import metric_versions

DROPS = 12
NEIGHBOURHOOD = {"near": "-37.818071,144.957211", "radius": "120 m"}  # Seven sites that stand close together.
STUDY = {"strategies": ["data-sharing", "compression", "full-cooperation"], "fronthaul": "120 Mbps", "slots": 100}
METRICS = {"sum_rate_bps": "sum", "median_rate_bps": "median", "p5_rate_bps": "5th percentile"}


def cut_out(whole, part, drop):
    """One drop of the whole list, as a table of gains in which all other sites are noise."""
    stations = np.isin(whole.stations.names, part.stations.names)
    users = np.isin(whole.user_names, part.user_names)
    assert stations.sum() == len(part.stations)
    drawn = whole.drop(1, drop)
    problem, heard_w = drawn.first_slot, whole.stations.power_w[:, None] * drawn.gain
    users &= stations[heard_w.argmax(axis=0)]
    return beamhaul.ChannelNetwork(
        channels=drawn.gain[np.ix_(stations, users)],
        gains="linear",
        axes="station,user",
        power=problem.power_w[stations],
        noise=(problem.noise_w + heard_w[~stations].sum(axis=0))[users],
        bandwidth=problem.bandwidth_hz,
        snr_gap=problem.snr_gap_db,
        quantizer_gap=problem.quantizer_gap_db,
    )


def by_drop(results):
    """[metric, strategy, drop]"""
    metrics = metric_versions(results)
    return np.array([metrics[name][0, :, 0] for name in METRICS])


def agreement(sites, users):
    whole = beamhaul.SiteNetwork(sites=sites, users=users, fading="independent")  # As on a table of gains.
    part = whole.replace(**NEIGHBOURHOOD)
    cut = (
        beamhaul.compare(cut_out(whole, part, drop), fairness="settled", seed=drop, **STUDY) for drop in range(DROPS)
    )
    cases = {
        "the neighbourhood": by_drop(beamhaul.compare(part, drops=DROPS, **STUDY)),
        "cut out of the whole list": np.concatenate(list(map(by_drop, cut)), axis=-1),
        "`outside_load=0`": by_drop(beamhaul.compare(part.replace(outside_load=0), **STUDY)),
    }
    rows = [
        [strategy, name, *map(plus_minus, *mean_and_interval(values[:, row] / 1e6))]
        for row, strategy in enumerate(STUDY["strategies"])
        for name, values in cases.items()
    ]
    print_table("Rates in Mbit/s", ["strategy", "network", *METRICS.values()], rows)


def cost():
    places = np.random.default_rng(0).uniform(-50e3, 50e3, (100_000, 2))
    lines = [f"{x:.1f},{y:.1f},{40 + row % 5}" for row, (x, y) in enumerate(places)]
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "sites.csv")).write_text("\n".join(["x (m),y (m),power (dBm)", *lines]))
        rows = []
        for load in (0, 1):
            began = time.process_time()
            network = beamhaul.SiteNetwork(sites=file, near="0,0", radius="500 m", outside_load=load)
            network.drop(), network.identity()
            ready = time.process_time()
            network.drop(0, 1)
            rows.append([str(load), duration(ready - began), duration(time.process_time() - ready)])
    print_table("100,000 sites", ["`outside_load`", "reading the list", "a drop"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("agreement", "cost"))
    parser.add_argument("files", nargs="*")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", beamhaul.BeamhaulWarning)
    {"agreement": agreement, "cost": cost}[arguments.what](*arguments.files)
