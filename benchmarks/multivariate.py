"""Multivariate compression. Run `python benchmarks/multivariate.py [PART ...]`.

The parts are search, speed, signals, csi, three and sdp.
"""

from collections.abc import Iterator
from functools import cache, partial
from itertools import count, product
from unittest.mock import patch

import numpy as np
from multivariate_sdp import semidefinite_sum_rate
from problems import fair_slot
from scipy.stats import gmean
from speed_common import duration, print_table, run_parts, seconds_of

from beamhaul import Problem, Solution, solve, verify
from beamhaul.model.csi import on_true_channel, with_partial_csi
from beamhaul.model.rates import carried_bps
from beamhaul.model.signals.validity import TELLING_LOSS, may_lose_on_signals, rate_at_risk

COMPRESSION, HYBRID = "compression-multivariate", "hybrid-multivariate"
TWINS = {COMPRESSION: "compression", HYBRID: "hybrid"}
MACRO_MBPS = (40, 80, 120, 240)
CAPACITY_LABELS = [f"{mbps}/{mbps // 2}" for mbps in MACRO_MBPS]
SYMBOLS = 24_000


@cache
def _fair_slots(preset: str, number: int) -> list[Problem]:
    return [fair_slot(100 + seed, 2, 1, spread=0.5, preset=preset) for seed in range(number)]


def slots(macro_mbps: float, preset: str = "single-antenna", number: int = 8) -> list[Problem]:
    """Of the paper's network, with half as much on a pico."""
    return [each.replace(fronthaul_bps=each.fronthaul_bps * macro_mbps / 2) for each in _fair_slots(preset, number)]


def value(solution: Solution) -> float:
    return solution.weighted_sum_rate_bps


def _search_rows() -> Iterator[list[str]]:
    def values(strategy: str, method: str = "fast") -> np.ndarray:
        return np.array(
            [gmean([value(solve(p, strategy, method)) for p in slots(mbps, number=4)]) for mbps in MACRO_MBPS]
        )

    for strategy in TWINS:
        usual, thorough = values(strategy), values(strategy, "thorough")
        with patch("beamhaul.solvers.search.feedback.reorder", lambda *_: None):
            unordered = values(strategy)
        for name, found in (("the first order is kept", unordered), ("thorough", thorough)):
            yield [strategy, name, *(f"{100 * (each - 1):+.1f} %" for each in found / usual)]


def search() -> None:
    print_table("Against fast", ["strategy", "change", *CAPACITY_LABELS], _search_rows())


def _speed_rows() -> Iterator[list[str]]:
    for preset, number, capacities in (("single-antenna", 8, MACRO_MBPS), ("multi-antenna", 3, (160, 320))):
        for strategy, twin in TWINS.items():
            problems = [problem for mbps in capacities for problem in slots(mbps, preset, number)]
            solve(problems[0], strategy)
            times = [[seconds_of(partial(solve, each, name), 2) for name in (twin, strategy)] for each in problems]
            without, with_feedback = np.mean(times, axis=0)
            yield [preset, twin, f"{with_feedback / without:.1f}"]


def speed() -> None:
    print_table("One slot", ["network", "strategy", "time with feedback, over that without"], _speed_rows())


def _on_signals(problem: Problem, strategy: str, ofdm: bool) -> tuple[float, float, float, float, bool, bool]:
    """The model's value and the real one, the worst SINR's change, the largest load; is it at risk, and warned of?"""
    solution = solve(problem, strategy)
    signals = verify(problem, solution, symbols=SYMBOLS, ofdm=ofdm).signals
    real = problem.weights @ carried_bps(problem, np.nan_to_num(10 ** (signals.sinr_db / 10)))
    load, at_risk = (signals.fronthaul_bps / problem.fronthaul_bps).max(), rate_at_risk(solution) > TELLING_LOSS
    return (
        value(solution),
        real,
        np.nanmin(signals.difference_db),
        load,
        at_risk,
        at_risk and may_lose_on_signals(solution),
    )


def _signal_cells(problems: list[Problem], strategy: str, ofdm: bool = True) -> list[str]:
    plain, fed = (np.transpose([_on_signals(p, name, ofdm) for p in problems]) for name in (TWINS[strategy], strategy))
    gains, warned = (f"{gmean(each):.2f}" for each in fed[:2] / plain[:2]), f"{fed[5].sum():g} of {fed[4].sum():g}"
    return [*gains, f"{fed[2].min():+.1f} dB", f"{fed[3].max():.2f}", warned]


def _compression_rows() -> Iterator[list[str]]:
    scalar = [(name, f"b = {b}", b, True) for name in ("entropy-coded", "uniform") for b in (2, 3, 4, 6, 8, 12)]
    blocks = [
        ("block-floating-point", f"w = {w}" + ", no OFDM" * (not ofdm), 2 * w + 0.667, ofdm)
        for ofdm in (True, False)
        for w in (2, 3, 4, 6)
    ]
    for quantizer, label, bits, ofdm in scalar + blocks:
        problems = [each.replace(quantizer=quantizer, fronthaul_bps=bits * each.bandwidth_hz) for each in slots(2)]
        yield [quantizer, label, *_signal_cells(problems, COMPRESSION, ofdm)]


def _hybrid_rows() -> Iterator[list[str]]:
    for quantizer, mbps in product(("entropy-coded", "uniform", "block-floating-point"), (80, 120, 200)):
        problems = [each.replace(quantizer=quantizer) for each in slots(mbps)]
        yield [quantizer, f"{mbps}/{mbps // 2}", *_signal_cells(problems, HYBRID)]


def signals() -> None:
    header = ["gain in the model", "on signals", "worst SINR", "largest load", "warned, of those at risk"]
    print_table("Over independent compression", ["quantizer", "each station", *header], _compression_rows())
    print_table("Over the hybrid", ["quantizer", "macro/pico", *header], _hybrid_rows())


def _with_csi(problem: Problem, strategy: str, known: str | int | None) -> float:
    if isinstance(known, int):
        return value(on_true_channel(solve(with_partial_csi(problem, known), strategy), problem))
    return value(solve(problem, strategy, channel_error=known))


def _csi_rows() -> Iterator[list[str]]:
    kinds = {"perfect": None, **{f"with an error of −{db} dB": f"-{db} dB" for db in (30, 20, 10)}}
    for name, known in (kinds | {f"of {n} stations in 28": n for n in (14, 7, 3)}).items():
        gains = [
            [
                gmean([_with_csi(p, strategy, known) / _with_csi(p, twin, known) for p in slots(mbps)])
                for strategy, twin in TWINS.items()
            ]
            for mbps in MACRO_MBPS
        ]
        yield [name, *(" / ".join(f"{gain:.2f}" for gain in pair) for pair in gains)]


def csi() -> None:
    header = ["CSI", *CAPACITY_LABELS]
    print_table("Over the independent twin: compression / hybrid", header, _csi_rows())


def three() -> None:
    channel, capacities = (0.5 + 0.5 * np.eye(3))[:, None], (2, 3, 4, 6)
    rows = []
    for name, each in (("one order", channel), ("three equal subbands", [channel] * 3)):
        problems = (Problem(channel=each, power_w=100, noise_w=1, fronthaul_bps=bits) for bits in capacities)
        rows.append([name, *(f"{value(solve(problem, COMPRESSION)):.5f}" for problem in problems)])
    print_table("Three stations", ["fronthaul", *map(str, capacities)], rows)


def _sdp_rows() -> Iterator[list[object]]:
    for stations in count(3):
        channel = np.random.default_rng(stations).normal(size=(stations, stations, 2)) @ [1, 1j] / np.sqrt(2)
        problem = Problem(channel=channel, power_w=100, noise_w=1, fronthaul_bps=4)
        ours, seconds = value(solve(problem, COMPRESSION)), seconds_of(partial(solve, problem, COMPRESSION))
        try:
            theirs, their_seconds = semidefinite_sum_rate(channel, 100, 4)
        except RuntimeError as error:
            print(f"\nWith {stations} stations, {error}.")
            return
        times = duration(their_seconds), duration(seconds), f"{their_seconds / seconds:.0f}"
        yield [stations, f"{theirs:.2f}", f"{ours:.2f}", *times]


def sdp() -> None:
    header = ["stations and users", "CVXPY's sum rate", "beamhaul's", "CVXPY's time", "beamhaul's", "ratio"]
    print_table("Against the semidefinite program", header, _sdp_rows())


if __name__ == "__main__":
    run_parts(__doc__, search, speed, signals, csi, three, sdp)
