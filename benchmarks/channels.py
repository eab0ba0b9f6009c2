"""The channels of TR 38.901, against Sionna and against 3GPP's calibration, and what they do to the verdict.

python benchmarks/channels.py statistics rates speed    against Sionna, which they need; 40 minutes on one core
python benchmarks/channels.py formulas                  writes Sionna's values for the tests anew
python benchmarks/channels.py calibration estimate      a few minutes
python benchmarks/channels.py verdict                   ten minutes on one core
"""

import functools
import json
import tempfile
import time
import tracemalloc
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import stats
from speed_common import MAIN_STRATEGIES, duration, print_table, run_parts, seconds_of
from threadpoolctl import threadpool_limits

import beamhaul
from beamhaul.model.csi import ChannelError, estimated, on_true_channel
from beamhaul.model.goals import WEIGHTED_SUM_RATE
from beamhaul.model.posterior import Sample
from beamhaul.network import propagation
from beamhaul.studies.results.summary import metric_versions

PERCENTILES = (5, 50, 95)
PRESETS = {"UMa": "uma", "UMi": "umi"}
DROPS, RATE_DROPS, FEW_DROPS = 24, 16, 2
CAPACITIES = ("15 Gbps", "100 Gbps")
STUDENT = stats.t.ppf(0.975, RATE_DROPS - 1)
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


@functools.cache
def sionnas_slot(name, drop, user_antennas=1):
    """[subband, user, user_antenna, antenna]. Sionna has a user's vertical antennas first."""
    import channels_sionna as sionna

    channel = sionna.channel(sionna.dropped(name, drop, user_antennas=user_antennas), OFFSETS_HZ)
    return channel[:, :, np.arange(user_antennas).reshape(min(user_antennas, 2), -1).T.ravel()].astype(np.complex64)


@functools.cache
def our_slot(name, drop, user_antennas=1):
    network = beamhaul.HexagonalNetwork(preset=PRESETS[name], user_antennas=user_antennas, subbands=len(OFFSETS_HZ))
    return network.problem(drop=drop).channel.astype(np.complex64)


def gains(channel):
    """[user, station]"""
    return (np.abs(channel[:, :, 0]) ** 2).reshape(len(channel), -1, 21, 32).mean(axis=(0, -1))


def directions(channel):
    """The best sector of each user, and [user, subband, user_antenna, antenna], the channels to it at unit length."""
    best = gains(channel).argmax(axis=1)
    own = channel.reshape(*channel.shape[:3], -1, 32)[:, np.arange(len(best)), :, best]
    return best, own / np.linalg.norm(own, axis=-1, keepdims=True)


def correlations(slot):
    """Mean squared correlations on the best sector: of its users, of subbands, and of antennas half a wave apart."""

    def between(one, other):
        return f"{np.mean(np.abs((one * other.conj()).sum(axis=-1)) ** 2):.3f}"

    drops = [directions(slot(drop)) for drop in range(DROPS)]
    users = np.hstack(
        [(np.abs(h[:, 0, 0] @ h[:, 0, 0].conj().T) ** 2)[np.triu(best[:, None] == best, 1)] for best, h in drops]
    )
    band = np.vstack([h[:, :, 0] for _, h in drops])
    four = np.vstack([directions(slot(drop, 4))[1] for drop in range(FEW_DROPS)])
    of_users = f"{users.mean():.3f} ({np.percentile(users, 99):.2f})"
    return (
        of_users,
        between(band[:, 1:], band[:, :-1]),
        between(band[:, 10:], band[:, :10]),
        between(four[:, :, 0], four[:, :, 2]),
    )


def statistics():
    models = {"Sionna": sionnas_slot, "beamhaul": our_slot}
    slots = {(name, model): functools.partial(slot, name) for name in PRESETS for model, slot in models.items()}
    rows = (
        [*key, *cells(percentiles(np.vstack([gains(slot(d)) for d in range(DROPS)])))] for key, slot in slots.items()
    )
    print_table("Percentiles in dB", ["scenario", "model", "gain to the best sector", "geometry"], rows)
    header = ["scenario", "model", "two users (99th percentile)", "5 MHz apart", "50 MHz apart", "a user's antennas"]
    print_table("Squared correlations", header, ([*key, *correlations(slot)] for key, slot in slots.items()))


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
    """Without the cap, at which many users would get the same on any channel."""

    def mean_rates(problems):
        """For each capacity and strategy, [drop], in Gbit/s."""
        cases = [(each, strategy) for each in CAPACITIES for strategy in MAIN_STRATEGIES] + [
            ("inf", "full-cooperation")
        ]
        return {case: [beamhaul.solve(at(case[0]), case[1]).rate_bps.sum() / 1e9 for at in problems] for case in cases}

    def rows():
        for name, preset in PRESETS.items():
            network, drops = beamhaul.HexagonalNetwork(preset=preset, max_spectral_efficiency="inf"), range(RATE_DROPS)
            channels = [sionnas_slot(name, drop)[10] for drop in drops]
            ours = mean_rates([lambda size, d=drop, n=network: n.problem(drop=d, fronthaul=size) for drop in drops])
            theirs = mean_rates(
                [lambda size, h=h, n=network: n.problem(fronthaul=size).replace(channel=h) for h in channels]
            )
            for case in ours:
                spans = [
                    f"{np.mean(each):.1f} ± {STUDENT * np.std(each, ddof=1) / len(each) ** 0.5:.1f}"
                    for each in (theirs[case], ours[case])
                ]
                yield [name, *case, *spans, f"{np.mean(ours[case]) / np.mean(theirs[case]):.3f}"]

    print_table(
        "Mean sum rate in Gbit/s", ["scenario", "a site's link", "strategy", "Sionna", "beamhaul", "ratio"], rows()
    )


def speed():
    """Sionna draws the 570 users in ten parts, since for all at once each of its arrays of rays has 6.6 GB."""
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
            first_s, drop = min(seconds_of(functools.partial(network.drop, seed)) for seed in (1, 2, 3)), network.drop()
            next_s = seconds_of(lambda drop=drop: drop.channels.at(1), 3)
        tracemalloc.start()
        size = network.drop(4).first_slot.channel.nbytes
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


def estimate():
    """One site of the preset uma with 30 users, over ten drops."""
    network = beamhaul.HexagonalNetwork(preset="uma", cells=1, users_per_cell=30)

    def row(strategy, capacity):
        values = []
        for index in range(10):
            drop, truth = network.drop(0, index), network.problem(drop=index, fronthaul=capacity)
            pilots = truth, ChannelError.parse("23 dBm"), np.random.default_rng(index), drop.gain
            alone, jointly = (beamhaul.solve(estimated(*pilots, each), strategy) for each in (None, drop.correlated))
            scored = [on_true_channel(each, truth).value for each in (alone, jointly)]
            expected = Sample(jointly, WEIGHTED_SUM_RATE, 0).values.mean()
            values.append([*scored, expected, beamhaul.solve(truth, strategy).value])
        return [strategy, capacity, *(f"{each / 1e9:.2f}" for each in np.mean(values, axis=0))]

    header = ["strategy", "link", "each antenna alone", "jointly", "expected of that", "perfect CSI"]
    cases = ("data-sharing", "8 Gbps"), ("hybrid", "20 Gbps"), ("compression", "100 Gbps")
    print_table("Sum rate in Gbit/s with pilots of 23 dBm", header, (row(*case) for case in cases))


def verdict():
    """The sites of the preset uma under three models, with equal weights, in one slot of each of six drops."""
    uma = beamhaul.HexagonalNetwork(preset="uma")
    networks = {
        "the paper's": uma.replace(channel_model="paper"),
        "UMa's gains, independent fading": uma.replace(fading="independent"),
        "UMa": uma,
    }
    sizes = [f"{gbps} Gbps" for gbps in (3, 10, 25, 100, 200)]
    study = {
        "strategies": ["data-sharing", "compression", "full-cooperation"],
        "weights": "fixed",
        "drops": 6,
        "slots": 1,
    }

    def row(name):
        results = beamhaul.compare(networks[name], fronthaul=sizes, **study)
        gbps = metric_versions(results)["sum_rate_bps"][0].mean(axis=-1) / 1e9
        return [name, *(f"{shared:.1f} / {compressed:.1f}" for shared, compressed in gbps[:2].T), f"{gbps[2, 0]:.1f}"]

    print_table("Data-sharing / compression, in Gbit/s", ["channel", *sizes, "full cooperation"], map(row, networks))


if __name__ == "__main__":
    run_parts(__doc__, statistics, calibration, rates, speed, formulas, estimate, verdict)
