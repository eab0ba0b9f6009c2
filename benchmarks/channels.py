"""The channels of TR 38.901, against Sionna and against 3GPP's calibration, and what they do to the verdict.

python benchmarks/channels.py statistics rates speed    against Sionna, which they need; a quarter of an hour
python benchmarks/channels.py formulas                  writes Sionna's values for the tests anew
python benchmarks/channels.py calibration estimate      a few minutes
python benchmarks/channels.py verdict                   half an hour on two cores
"""

import json
import tempfile
import time
import tracemalloc
from pathlib import Path
from unittest import mock

import numpy as np
from speed_common import MAIN_STRATEGIES, duration, print_table, run_parts, seconds_of
from threadpoolctl import threadpool_limits

import beamhaul
from beamhaul.network import propagation

PERCENTILES = (5, 50, 95)
PRESETS = {"UMa": "uma", "UMi": "umi"}
DROPS, RATE_DROPS = 40, 20
CAPACITIES = ("10 Gbps", "100 Gbps")
OFFSETS_HZ = (np.arange(20) - 9.5) * 5e6
# R1-165974 at 6 GHz, as QuaDRiGa stores it: the percentiles of the gain, and of the geometry.
CALIBRATION = {
    "UMa": (-150.4, -120.3, -86.0, -1.0, 8.6, 25.6),
    "UMi": (-142.3, -112.2, -74.8, -1.7, 7.3, 24.9),
    "InH": (-71.1, -59.3, -45.0, -4.4, 3.0, 17.9),
}
FIXTURE = Path(__file__).parents[1] / "tests" / "fixtures" / "sionna-2.2.json"


def percentiles(gain):
    """Of the gain to the best station and of the geometry, in dB, from [user, station]."""
    best = gain.max(axis=1)
    return np.percentile(10 * np.log10([best, best / (gain.sum(axis=1) - best)]), PERCENTILES, axis=1).T.ravel()


def cells(values):
    return [", ".join(f"{each:.1f}" for each in part).replace("-", "−") for part in np.split(np.array(values), 2)]


def formulas():
    import channels_sionna

    parts = channels_sionna.sample_values()
    parts["tables"] = [[name, state, row] for name, rows in parts["tables"].items() for state, row in enumerate(rows)]
    lists = (f'"{name}": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]" for name, rows in parts.items())
    FIXTURE.write_text("{\n" + ",\n".join(lists) + "\n}\n", encoding="utf-8")


def small_scale(channels):
    """The mean squared correlations on each user's best sector, from slots of all subbands."""
    found = {"users": [], "near": [], "far": [], "own": []}
    for channel in channels:
        by_station = channel.reshape(*channel.shape[:3], -1, 32)
        best = (np.abs(by_station[:, :, 0]) ** 2).mean(axis=(0, -1)).argmax(axis=1)
        own = by_station[:, np.arange(len(best)), :, best]
        own /= np.linalg.norm(own, axis=-1, keepdims=True)
        same = np.triu(best[:, None] == best, 1)
        found["users"] += list((np.abs(own[:, 0, 0] @ own[:, 0, 0].conj().T) ** 2)[same])
        for name, other in {"near": own[:, 1, 0], "far": own[:, 10, 0], "own": own[:, 0, 2]}.items():
            found[name] += list(np.abs((own[:, 0, 0] * other.conj()).sum(axis=-1)) ** 2)
    means = [f"{np.mean(found[name]):.3f}" for name in found]
    return [f"{means[0]} ({np.percentile(found['users'], 99):.2f})", *means[1:]]


def statistics():
    import channels_sionna as sionna

    large, small = [], []
    for name, preset in PRESETS.items():
        network = beamhaul.HexagonalNetwork(preset=preset, user_antennas=4, subbands=len(OFFSETS_HZ))
        sources = {
            "Sionna": lambda drop, name=name: sionna.channel(sionna.dropped(name, drop, user_antennas=4), OFFSETS_HZ)[
                :, :, [0, 2, 1, 3]
            ],
            "beamhaul": lambda drop, network=network: network.drop(0, drop).first_slot.channel,
        }
        for source, draw in sources.items():
            channels = [draw(drop) for drop in range(DROPS)]
            gains = [
                (np.abs(each[:, :, 0]) ** 2).reshape(len(each), -1, 21, 32).mean(axis=(0, -1)) for each in channels
            ]
            large.append([name, source, *cells(percentiles(np.vstack(gains)))])
            small.append([name, source, *small_scale(channels)])
    print_table("Percentiles in dB", ["scenario", "model", "gain to the best sector", "geometry"], large)
    between = ["two users (99th percentile)", "5 MHz apart", "50 MHz apart", "a user's antennas"]
    print_table("Squared correlations", ["scenario", "model", *between], small)


def calibration_network(name, folder):
    """Clause 7.8.1."""
    tier = {"antennas": 1, "sectors": 3, "elements": 10, "electrical_tilt": 20 if name == "InH" else 12}
    if name != "InH":
        users = {"users_per_cell": 30, "user_height": "floors", "high_loss": 0.5}
        return beamhaul.HexagonalNetwork(preset=PRESETS[name], cells=19, frequency=6e9, tiers={"macro": tier}, **users)
    places = {
        "sites": np.dstack(np.meshgrid(np.arange(10, 120, 20), [15, 35])).reshape(-1, 2),
        "users": np.random.default_rng(0).random((570, 2)) * (120, 50),
    }
    for role, points in places.items():
        np.savetxt(folder / f"{role}.csv", points, delimiter=",", header="x (m),y (m)", comments="")
    lists = {role: folder / f"{role}.csv" for role in places}
    return beamhaul.SiteNetwork(
        **lists, channel_model=name, frequency=6e9, user_height=1, tiers={"macro": tier | {"azimuth": 60}}
    )


def calibration():
    """3GPP's has no rays: its pattern is that towards the user. A huge Rice factor gives that."""
    rays_of, rows = propagation.rays_of, []

    def direct(scenario, links, *others):
        return rays_of(scenario, links._replace(state=0 * links.state, rice_factor_db=0 * links.gain + 60), *others)

    with tempfile.TemporaryDirectory() as folder:
        for name, published in CALIBRATION.items():
            network = calibration_network(name, Path(folder))
            rows.append([name, "3GPP", *cells(published)])
            for source, rays in {"beamhaul, towards the user": direct, "beamhaul, with its rays": rays_of}.items():
                with mock.patch.object(propagation, "rays_of", rays):
                    gain = np.hstack([network.drop(0, drop).gain for drop in range(20)]).T
                rows.append([name, source, *cells(percentiles(gain))])
    print_table("Percentiles in dB", ["scenario", "model", "gain to the best sector", "geometry"], rows)


def rates():
    import channels_sionna as sionna

    def mean_rates(problems):
        """[capacity and strategy, drop], in Gbit/s. Full cooperation is last."""
        cases = [(each, strategy) for each in CAPACITIES for strategy in MAIN_STRATEGIES] + [
            ("inf", "full-cooperation")
        ]
        return {case: [beamhaul.solve(at(case[0]), case[1]).rate_bps.sum() / 1e9 for at in problems] for case in cases}

    def rows():
        for name, preset in PRESETS.items():
            network, drops = beamhaul.HexagonalNetwork(preset=preset), range(RATE_DROPS)
            channels = [sionna.channel(sionna.dropped(name, drop))[0] for drop in drops]
            ours = mean_rates([lambda size, d=drop, n=network: n.problem(drop=d, fronthaul=size) for drop in drops])
            theirs = mean_rates(
                [lambda size, h=h, n=network: n.problem(fronthaul=size).replace(channel=h) for h in channels]
            )
            for case in ours:
                spans = [
                    f"{np.mean(each):.1f} ± {2.09 * np.std(each, ddof=1) / len(each) ** 0.5:.1f}"
                    for each in (theirs[case], ours[case])
                ]
                yield [name, *case, *spans, f"{np.mean(ours[case]) / np.mean(theirs[case]):.3f}"]

    print_table(
        "Mean sum rate in Gbit/s", ["scenario", "a site's link", "strategy", "Sionna", "beamhaul", "ratio"], rows()
    )


def speed():
    """Sionna draws the 570 users in ten parts, since all at once would take over 20 GB."""
    import channels_sionna as sionna
    import torch

    torch.set_num_threads(1)
    slot_s = drop_s = 0.0
    for part in range(10):
        began = time.perf_counter()
        model = sionna.dropped("UMa", part, rings=2, users_per_sector=1, rows=4)
        drop_s, slot_s = drop_s + time.perf_counter() - began, slot_s + seconds_of(lambda model=model: model(1, 1.0))
    rows = [["Sionna", "57 × 64 × 570", duration(drop_s + slot_s), duration(slot_s), "", ""]]
    for cells_, users in ((7, 30), (19, 30), (19, 120)):
        network = beamhaul.HexagonalNetwork(preset="uma", cells=cells_, users_per_cell=users, antennas=64)
        with threadpool_limits(1):
            first_s, drop = seconds_of(network.drop, 3), network.drop()
            next_s = seconds_of(lambda drop=drop: drop.channels.at(1), 3)
        tracemalloc.start()
        size = network.drop().first_slot.channel.nbytes
        memory = [f"{each / 2**20:.0f} MiB" for each in (size, tracemalloc.get_traced_memory()[1])]
        tracemalloc.stop()
        rows.append(
            ["beamhaul", f"{3 * cells_} × 64 × {network.n_users:,}", duration(first_s), duration(next_s), *memory]
        )
    header = [
        "model",
        "sectors × antennas × users",
        "a drop with its first slot",
        "a further slot",
        "the channel",
        "peak",
    ]
    print_table("On one core", header, rows)


if __name__ == "__main__":
    run_parts(__doc__, statistics, calibration, rates, speed, formulas)
