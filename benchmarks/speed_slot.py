"""The time of one slot, and of many small problems."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from statistics import median

import numpy as np
import scipy.io
from scipy.linalg import lapack
from speed_common import (
    MAIN_STRATEGIES,
    SHARED,
    duration,
    need_shared,
    print_table,
    reference_slots,
    seconds_of,
)

import beamhaul

# Each network's cases, and its number of antennas.
NETWORKS = {"28 antennas, 210 users": ("siso", 28), "70 antennas, 210 two-antenna users": ("mimo", 70)}


def inverse_seconds(order: int) -> float:
    """One complex Cholesky inverse, zpotrf and zpotri."""
    root = np.random.default_rng(0).normal(size=(order, 2 * order)).view(complex)
    matrix, count = np.asfortranarray(root @ root.conj().T + np.eye(order)), 200

    def invert() -> None:
        for _ in range(count):
            lapack.zpotri(lapack.zpotrf(matrix, clean=False)[0], overwrite_c=True)

    return seconds_of(invert, repeats=5) / count


def lapack_shares() -> dict[tuple[str, str], float]:
    """The part of `fast` that is spent inside BLAS and LAPACK. It needs a process in which no solver is loaded yet."""
    from speed_lapack import seconds_in_lapack

    shares = {}
    for prefix, _ in NETWORKS.values():
        problems = reference_slots(prefix)
        beamhaul.solve(problems[0], "hybrid")
        for strategy in MAIN_STRATEGIES:
            before = seconds_in_lapack()
            total = sum(seconds_of(partial(beamhaul.solve, problem, strategy)) for problem in problems)
            shares[prefix, strategy] = (seconds_in_lapack() - before) / total
    return shares


def slot_rows(shares: dict[tuple[str, str], float]) -> Iterator[list[str]]:
    for network, (prefix, order) in NETWORKS.items():
        problems, unit = reference_slots(prefix), inverse_seconds(order)
        for strategy in MAIN_STRATEGIES:
            fast = [seconds_of(partial(beamhaul.solve, problem, strategy), repeats=2) for problem in problems]
            paper = [seconds_of(partial(beamhaul.solve, problem, strategy, "paper")) for problem in problems]
            typical = median(fast)
            yield [
                network,
                strategy,
                f"{duration(typical)} ({duration(max(fast))})",
                f"{typical / unit:,.0f} × {duration(unit)}",
                f"{100 * shares[prefix, strategy]:.0f} %",
                f"{duration(median(paper))} ({duration(max(paper))})",
            ]


def small_rows() -> Iterator[list[str]]:
    channels = scipy.io.loadmat(SHARED / "real" / "polyu-raytracing" / "DATA_H_mu_test.mat")["H_mu_test"]
    setting = {"antennas": [16], "power_w": 1.0, "power_limit": "station", "noise_w": 0.1}
    for method in ("fast", "paper"):
        rates: list[float] = []
        each = (beamhaul.solve(beamhaul.Problem(channel=h, **setting), "full-cooperation", method) for h in channels)
        seconds = seconds_of(partial(rates.extend, (solution.sum_rate_bps for solution in each)))
        yield [f"`{method}`", f"{len(rates):,}", duration(seconds), f"{np.mean(rates):.3f}"]


def main() -> None:
    from beamhaul.solvers.solve import warm_up

    need_shared("slot")
    warm_up("fast")
    warm_up("paper")
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        shares = pool.submit(lapack_shares).result()
    header = ["network", "strategy", "`fast`, median (slowest)", "in Cholesky inverses", "in BLAS and LAPACK"]
    print_table("One slot", [*header, "`paper`, median (slowest)"], slot_rows(shares))
    print_table("Small problems", ["method", "problems", "time", "mean sum rate, bit/s/Hz"], small_rows())


if __name__ == "__main__":
    main()
