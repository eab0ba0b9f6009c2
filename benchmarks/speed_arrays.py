"""Time and memory of one slot on large arrays. Each solve has a fresh process, whose peak memory is then its own."""

import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from problems import massive
from speed_common import duration, peak_bytes, print_table, seconds_of

import beamhaul

# On 10 MHz, these are as 10 and 2.5 Gbit/s are on 100 MHz.
MBPS = {"full-cooperation": np.inf, "compression": 1000, "data-sharing": 250, "hybrid": 250}
LARGEST = {"antennas": 64, "cells": 19, "users_per_cell": 30}
ANTENNAS = (16, 32, 64, 128, 256)


def measure(strategy: str, mbps: float, **network: int) -> tuple[float, float, float]:
    """The seconds, their part in BLAS and LAPACK, and the peak MiB."""
    from speed_lapack import seconds_in_lapack

    warnings.simplefilter("ignore", beamhaul.BeamhaulWarning)
    beamhaul.solve(massive(mbps / 8, 4, cells=1), strategy)
    problem, before = massive(mbps, **network), seconds_in_lapack()
    seconds = seconds_of(partial(beamhaul.solve, problem, strategy))
    return seconds, (seconds_in_lapack() - before) / seconds, peak_bytes() / 2**20


def inverse_seconds(order: int) -> float:
    return seconds_of(partial(np.linalg.inv, np.random.default_rng(0).normal(size=(order, 2 * order)).view(complex)))


def main() -> None:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn"), max_tasks_per_child=1) as pool:

        def fresh(work: Callable, *arguments: object, **network: int) -> object:
            return pool.submit(work, *arguments, **network).result()

        def growth(strategy: str) -> list[str]:
            found = (fresh(measure, strategy, MBPS[strategy], antennas=each) for each in ANTENNAS)
            return [strategy, *(f"{duration(seconds)}, {mib:.0f} MiB" for seconds, _, mib in found)]

        def largest(strategy: str, mbps: float) -> list[str]:
            seconds, part, mib = fresh(measure, strategy, mbps, **LARGEST)
            cells = duration(seconds), f"{seconds / unit:.1f} × {duration(unit)}", f"{100 * part:.0f} %"
            return [strategy, f"{mbps:,}", *cells, f"{mib:,.0f} MiB"]

        print_table("21 stations and 105 users", ["antennas of a station", *map(str, ANTENNAS)], map(growth, MBPS))
        unit = fresh(inverse_seconds, 3 * LARGEST["cells"] * LARGEST["antennas"])
        chosen = [*MBPS.items(), ("compression-multivariate", 1000), ("data-sharing", 1000)]
        header = ["strategy", "Mbit/s", "time", "in inverses of order 3,648", "in BLAS and LAPACK", "peak memory"]
        print_table("57 stations of 64 antennas, and 570 users", header, (largest(*each) for each in chosen))


if __name__ == "__main__":
    main()
