"""The time of one slot."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from statistics import median

import numpy as np
from problems import PAPER_NETWORKS, paper_slots
from scipy.linalg import lapack
from speed_common import MAIN_STRATEGIES, duration, print_table, seconds_of

import beamhaul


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
    for preset in PAPER_NETWORKS:
        problems = paper_slots(preset)
        beamhaul.solve(problems[0], "hybrid")
        for strategy in MAIN_STRATEGIES:
            before = seconds_in_lapack()
            total = sum(seconds_of(partial(beamhaul.solve, problem, strategy)) for problem in problems)
            shares[preset, strategy] = (seconds_in_lapack() - before) / total
    return shares


def slot_rows(shares: dict[tuple[str, str], float]) -> Iterator[list[str]]:
    for preset, (network, *_) in PAPER_NETWORKS.items():
        problems = paper_slots(preset)
        unit = inverse_seconds(problems[0].n_antennas)
        for strategy in MAIN_STRATEGIES:
            fast = [seconds_of(partial(beamhaul.solve, problem, strategy), repeats=2) for problem in problems]
            paper = [seconds_of(partial(beamhaul.solve, problem, strategy, "paper")) for problem in problems]
            typical = median(fast)
            yield [
                network,
                strategy,
                f"{duration(typical)} ({duration(max(fast))})",
                f"{typical / unit:,.0f} × {duration(unit)}",
                f"{100 * shares[preset, strategy]:.0f} %",
                f"{duration(median(paper))} ({duration(max(paper))})",
            ]


def main() -> None:
    from beamhaul.solvers.solve import warm_up

    warm_up("fast")
    warm_up("paper")
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        shares = pool.submit(lapack_shares).result()
    header = ["network", "strategy", "`fast`, median (slowest)", "in Cholesky inverses", "in BLAS and LAPACK"]
    print_table("One slot", [*header, "`paper`, median (slowest)"], slot_rows(shares))


if __name__ == "__main__":
    main()
