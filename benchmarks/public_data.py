"""Both methods on other people's channels, beside the sum rates that those people published.

    python benchmarks/public_data.py [--ray-traced DATA_H_mu_test.mat] [--rayleigh channels.npy]

--ray-traced: the file of that name in github.com/LINZHU-PolyU/Scalable-Precoding-MU-MIMO.
--rayleigh: the 120 test channels of 4 users and 4 antennas in github.com/Open-Finance-Lab/RLSolver. They come as a
    pickle, so save them with numpy.save as [slot, user, antenna].
The last row needs no file. Its value is from github.com/jschenxiaoyu/fronthaul-constrained-problem.
"""

import argparse
import time
import warnings
from collections.abc import Iterable, Iterator

import numpy as np
from speed_common import duration, print_table

from beamhaul import BeamhaulWarning, Problem, read_problems, solve
from beamhaul.solvers.solve import warm_up

METHODS = ("paper", "fast")


def one_station(file: str, antennas: int, power: float, noise: float) -> Iterable[Problem]:
    fields = {"antennas": antennas, "power": power, "noise": noise, "power_limit": "station"}
    return read_problems(file, axes="slot,user,antenna", **fields)


def cases(ray_traced: str | None, rayleigh: str | None) -> Iterator[tuple[str, Iterable[Problem], str, str]]:
    """A name, the problems, the strategy and the published value."""
    if ray_traced:
        yield "5,000 ray-traced channels", one_station(ray_traced, 16, 1, 0.1), "full-cooperation", "11.889"
    for power, theirs in ((10, "9.8"), (100, "19.42")) if rayleigh else ():
        yield f"120 Rayleigh channels, power {power}", one_station(rayleigh, 4, power, 1), "full-cooperation", theirs
    three = Problem(channel=(1 + np.eye(3)) / 2, power_w=100, noise_w=1, fronthaul_bps=2)
    yield "three stations at 2 bit/s/Hz", [three], "compression", "3.121"


def row(name: str, problems: Iterable[Problem], strategy: str, theirs: str) -> list[str]:
    cells = [name, theirs]
    for method in METHODS:
        began = time.perf_counter()
        rates = [solve(problem, strategy, method).sum_rate_bps for problem in problems]
        cells.append(f"{np.mean(rates):.3f} in {duration((time.perf_counter() - began) / len(rates))}")
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--ray-traced")
    parser.add_argument("--rayleigh")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", BeamhaulWarning)
    for method in METHODS:
        warm_up(method)
    header = ["problems", "published", *(f"`{method}`" for method in METHODS)]
    rows = (row(*case) for case in cases(arguments.ray_traced, arguments.rayleigh))
    print_table("Mean sum rate in bit/s/Hz, and the time of one problem", header, rows)


if __name__ == "__main__":
    main()
