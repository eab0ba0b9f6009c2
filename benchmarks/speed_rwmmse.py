"""Full cooperation on one array against R-WMMSE, by Zhao, Lu, Shi and Luo (arXiv 2205.06225).

That is WMMSE in the span of the users' channels, with the power limit folded into the noise. This is its form for users
of one antenna, in which each iteration solves one system over the users.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.linalg import blas, lapack
from speed_common import duration, print_table, seconds_of

from beamhaul import HexagonalNetwork, Problem, solve

TOLERANCE = 1e-4
# Of the median user, on one antenna at full power. WMMSE takes ever shorter steps as it rises.
SNRS_DB = (0, 20)


def rwmmse(problem: Problem) -> tuple[np.ndarray, float]:
    """The beams and their weighted sum rate, from regularised zero-forcing until a step gains less than `TOLERANCE`."""
    channel = problem.channel[:, 0] * np.sqrt(problem.power_w[0] / problem.noise_w)[:, None]
    upper, weights, identity = blas.zherk(1.0, channel.T, trans=2).conj(), problem.weights, np.eye(len(channel))
    gram = upper + np.triu(upper, 1).conj().T
    mix, before = lapack.zposv(gram + len(gram) * identity, identity)[1], 0.0
    while True:
        heard = gram @ mix
        power, own = np.vdot(mix, heard).real, heard.diagonal()
        total = (heard.real**2 + heard.imag**2).sum(axis=1) + power
        receiver, mse_weight = own / total, total / (total - np.abs(own) ** 2)
        value = weights @ np.log2(mse_weight)
        if value - before <= TOLERANCE * value:
            return channel.conj().T @ mix * np.sqrt(problem.power_w[0] / power), value * problem.bandwidth_hz
        worth = np.maximum(weights * mse_weight * np.abs(receiver) ** 2, 1e-100)
        mix = lapack.zposv(gram + np.diag(worth.sum() / worth), np.diag(weights * mse_weight * receiver / worth))[1]
        before = value


def one_array(antennas: int, users: int, snr_db: float) -> Problem:
    """One of the paper's cells without picos. R-WMMSE has no SNR gap."""
    network = HexagonalNetwork(
        cells=1,
        picos_per_cell=0,
        users_per_cell=users,
        tiers={"macro": {"antennas": antennas}},
        power_limit="station",
        snr_gap=0,
    )
    problem = network.problem(fronthaul="inf")
    noise_w = np.median((np.abs(problem.channel) ** 2).mean(axis=2)) * problem.power_w[0] / 10 ** (snr_db / 10)
    return problem.replace(noise_w=noise_w, weights=np.random.default_rng(0).lognormal(0, 0.3, users))


def rows() -> Iterator[list[str]]:
    for antennas, users in (64, 16), (64, 48), (256, 16), (256, 64), (1024, 16), (1024, 64), (1024, 256):
        cells = [f"{antennas:,}, {users}"]
        for snr_db in SNRS_DB:
            problem = one_array(antennas, users, snr_db)
            ours, peer = partial(solve, problem, "full-cooperation"), partial(rwmmse, problem)
            ratio = ours().value / peer()[1]
            cells += [*(duration(seconds_of(each, repeats=5)) for each in (peer, ours)), f"{ratio:.3f}"]
        yield cells


def main() -> None:
    header = [cell for each in SNRS_DB for cell in (f"{each} dB: R-WMMSE", "`fast`", "ratio of values")]
    print_table("One array, against R-WMMSE", ["antennas, users", *header], rows())


if __name__ == "__main__":
    main()
