"""Subbands, streams, caps, channel error and functional splits. Run `python benchmarks/wideband.py [PART ...]`.

The parts are pooling, scale, cap and winners.
"""

import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from problems import PAPER_SEED, paper_slot, settled_slots
from scipy.stats import gmean
from speed_common import duration, peak_bytes, print_table, run_parts

from beamhaul import BeamhaulWarning, HexagonalNetwork, Problem, compare, solve
from beamhaul.solvers.solve import warm_up

STRATEGIES = ("data-sharing", "compression", "hybrid")
SUBBANDS = (1, 2, 4, 8, 16, 32, 64, 273)
CAPACITIES = ("40/20 Mbps", "120/60 Mbps", "240/120 Mbps")

_FEATURES = {
    "4 subbands": {"subbands": 4},
    "2 streams": {"streams": 2},
    "a cap of 7.4 bit/s/Hz": {"max_spectral_efficiency": 7.4},
    "a channel error of −15 dB": {"channel_error": "-15 dB"},
    "LTE 10MHz with split 7-2x": {"carrier": "LTE 10MHz"},
}
SWITCHED_ON = {
    "none": {},
    **_FEATURES,
    "LTE 10MHz with CPRI": {"carrier": "LTE 10MHz", "link": "cpri"},
    "the first five together": {key: value for each in _FEATURES.values() for key, value in each.items()},
}


def _apart(problem: Problem, strategy: str) -> float:
    """The weighted sum rate if each subband is solved alone, on an even part of the power and the fronthaul."""
    parts = ("power_w", "noise_w", "bandwidth_hz", "fronthaul_bps")
    even = {name: getattr(problem, name) / problem.n_subbands for name in parts}
    return sum(solve(problem.replace(channel=channel, **even), strategy).value for channel in problem.channel)


def pooling() -> None:
    network, problems, rows = HexagonalNetwork(subbands=4, fading="independent"), [], []
    for drop in range(2):
        channel = network.problem(seed=PAPER_SEED, drop=drop).channel
        problems += [paper_slot("single-antenna", capacity, drop).replace(channel=channel) for capacity in CAPACITIES]
    for strategy in STRATEGIES:
        fast, thorough = (np.array([solve(p, strategy, name).value for p in problems]) for name in ("fast", "thorough"))
        apart = [_apart(problem, strategy) for problem in problems]
        rows.append([strategy, *(f"{gmean(each):.3f} ({each.min():.3f})" for each in (fast / apart, fast / thorough))])
    print_table("`fast` on four subbands (least)", ["strategy", "over each subband alone", "over `thorough`"], rows)


def _cost(subbands: int) -> list[object]:
    """In a process of its own, so that its peak memory is this slot's."""
    warnings.simplefilter("ignore", BeamhaulWarning)
    network = HexagonalNetwork(subbands=subbands, fading="independent")
    warm_up()
    solve(HexagonalNetwork(cells=1, subbands=2).problem(fronthaul="80 Mbps"), "hybrid")
    problem = network.problem(fronthaul="120/60 Mbps")
    problem, seconds = problem.replace(weights=np.random.default_rng(0).lognormal(0, 0.3, problem.n_users)), []
    for strategy in STRATEGIES:
        began = time.perf_counter()
        solve(problem, strategy)
        seconds.append(time.perf_counter() - began)
    return [subbands, *map(duration, seconds), duration(seconds[-1] / subbands), f"{peak_bytes() / 2**20:.0f} MiB"]


def scale() -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        header = ["subbands", *STRATEGIES, "hybrid, for each subband", "peak memory"]
        print_table("One slot of the paper's network", header, pool.map(_cost, SUBBANDS))


def cap() -> None:
    problems, rows = settled_slots("240/120 Mbps"), []
    for strategy in STRATEGIES:
        gains = []
        for problem in problems:
            clipped = problem.weights @ np.minimum(solve(problem, strategy).rate_bps, 4 * problem.bandwidth_hz)
            gains.append(solve(problem.replace(max_spectral_efficiency=4), strategy).weighted_sum_rate_bps / clipped)
        rows.append([strategy, f"{gmean(gains):.3f}", f"{min(gains):.3f}"])
    print_table("A cap of 4 bit/s/Hz, over clipping", ["strategy", "geometric mean", "least"], rows)


def _winner_rows() -> Iterator[list[str]]:
    usual = {"users_per_cell": 10, "user_antennas": 2, "slots": 48, "strategies": STRATEGIES, "fronthaul": CAPACITIES}
    for name, settings in SWITCHED_ON.items():
        rates = compare(drops=1, **usual, **settings)["rate_bps"].sum("user").values[:, :, 0].T / 1e6
        cells = [
            [f"**{x:.0f}**" if x == each[:2].max() else f"{x:.0f}" for x in each[:2]] + [f"{each[2]:.0f}"]
            for each in rates
        ]
        yield [name, *(" / ".join(cell) for cell in cells)]


def winners() -> None:
    print_table(f"Sum rates in Mbit/s: {' / '.join(STRATEGIES)}", ["switched on", *CAPACITIES], _winner_rows())


if __name__ == "__main__":
    run_parts(__doc__, pooling, scale, cap, winners)
