"""What ports gain and cost, and what heeding beam weights is worth. Run `python benchmarks/spatial.py [PART ...]`.

The parts are gain, error, signals, weights and orders. All use slots of the preset uma with lognormal weights.
"""

from functools import partial

import numpy as np
from scipy.stats import gmean
from speed_common import duration, print_table, run_parts, seconds_of

from beamhaul import HexagonalNetwork, Problem, Solution, solve, verify

SEEDS = range(3)
GBPS = (7.5, 15, 30)
PAIR = ("compression-spatial", "compression")


def slot(seed: int, gbps: float, **network: object) -> Problem:
    problem = HexagonalNetwork(preset="uma", **network).problem(seed=seed, fronthaul=f"{gbps} Gbps")
    return problem.replace(weights=np.random.default_rng(seed).lognormal(0, 0.5, problem.n_users))


def ratio(problems: list[Problem], pair: tuple[str, str] = PAIR, **options: object) -> str:
    values = np.array([[solve(problem, name, **options).value for name in pair] for problem in problems])
    return f"{gmean(values[:, 0] / values[:, 1]):.2f}"


def gain() -> None:
    def row(name: str, **network: object) -> list[str]:
        by_capacity = [[slot(seed, gbps, **network) for seed in SEEDS] for gbps in GBPS]
        firsts = [problems[0] for problems in by_capacity]
        ported, plain = ([seconds_of(partial(solve, each, strategy), 3) for each in firsts] for strategy in PAIR)
        times = np.divide(ported, plain)
        return [name, *map(ratio, by_capacity), duration(gmean(ported)), f"{times.min():.1f} to {times.max():.1f}"]

    rows = [row(f"{antennas} antennas", antennas=antennas) for antennas in (4, 32, 64)]
    rows.append(row("32, with a limit on each", power_limit="antenna"))
    rows.append(row("32, with 3 subbands", subbands=3))
    header = ["radio", *(f"{gbps:g} Gbit/s" for gbps in GBPS), "time", "over plain compression's"]
    print_table("compression-spatial over compression", header, rows)
    hybrids = [ratio([slot(seed, gbps) for seed in SEEDS], ("hybrid-spatial", "hybrid")) for gbps in GBPS]
    print_table("hybrid-spatial over hybrid, on 32 antennas", header[1:4], [hybrids])


def error() -> None:
    rows = (
        [each, *(ratio([slot(seed, gbps) for seed in SEEDS], channel_error=each) for gbps in GBPS)]
        for each in ("none", "-20 dB", "-10 dB", "-5 dB")
    )
    print_table("The same under a channel error", ["error", *(f"{gbps:g} Gbit/s" for gbps in GBPS)], rows)


def signals() -> None:
    def cell(quantizer: str, width: int) -> str:
        problem = slot(0, 1.2 * (2 * width + 1), cells=1, quantizer=quantizer, mantissa_widths=[width])
        solution = solve(problem.replace(max_spectral_efficiency=np.inf), PAIR[0])
        difference = verify(solution.problem, solution, symbols=240_000).signals.difference_db
        return f"{np.nanmean(difference):+.2f} ({np.nanmax(np.abs(difference)):.2f})"

    widths, quantizers = (3, 4, 5, 6, 9), ("block-floating-point", "block-floating-point-truncated")
    rows = ([quantizer, *(cell(quantizer, width) for width in widths)] for quantizer in quantizers)
    print_table("SINR on signals less the model's in dB: mean (largest)", ["quantizer", *map(str, widths)], rows)


def weights() -> None:
    """A search that ignores the weights gets smaller and smaller links, until its answer leaves room for them."""

    def heedless(problem: Problem) -> Solution:
        free, scale = problem.replace(beam_weight_bits=0), 1.0
        while True:
            found = solve(free.replace(trunk_bps=free.trunk_bps * scale), "data-sharing")
            if verify(problem, {"beamformers": found.beamformers}, strategy="data-sharing"):
                return Solution(problem, found.beamformers, strategy="data-sharing")
            scale *= 0.8

    def cells(bundle: int, gbps: float) -> str:
        problems = [slot(seed, gbps, carrier="NR 100MHz 30kHz", beam_weight_bundle=bundle) for seed in SEEDS]
        values = [(solve(p.replace(beam_weight_bits=0), "split-6"), solve(p, "split-6"), heedless(p)) for p in problems]
        free, heeded, blind = gmean([[each.value for each in row] for row in values])
        return f"{heeded / free:.2f} ({blind / free:.2f})"

    rows = ([str(bundle), *(cells(bundle, gbps) for gbps in (2.5, 5, 10))] for bundle in (12, 4, 2))
    print_table("Split 6 over that with free weights (if the search ignores them)", ["bundle", "2.5", "5", "10"], rows)


def orders() -> None:
    def cell(gbps: float) -> str:
        values = []
        for problem in (slot(seed, gbps, carrier="NR 100MHz 30kHz") for seed in SEEDS):
            data, coded = (solve(problem, name) for name in ("split-6", "split-7-2x-b-modulation"))
            rounded = Solution(problem, data.beamformers, strategy=coded.strategy)
            values.append([coded.value / data.value, rounded.value / data.value])
        return "{:.2f} ({:.2f})".format(*gmean(values))

    print_table("Modulation compression over split 6 (on its beams)", ["2.5", "5", "10"], [map(cell, (2.5, 5, 10))])


if __name__ == "__main__":
    run_parts(__doc__, gain, error, signals, weights, orders)
