"""Generated problems for the benchmarks of quality and speed."""

import warnings
from collections.abc import Iterator
from functools import cache

import numpy as np

import beamhaul  # Its solver must not load yet: see speed_lapack.py.
from beamhaul import BeamhaulWarning, HexagonalNetwork, Problem

_EARLIER_SLOTS = 40
# For each of the paper's networks: a name, the drops to take, and capacities from scarce to ample in Mbit/s.
PAPER_NETWORKS = {
    "single-antenna": ("28 antennas", 4, ("40/20", "80/40", "120/60", "160/80", "240/120")),
    "multi-antenna": ("70 antennas", 2, ("160/40", "320/80", "480/120", "640/160", "1280/320")),
}
# The search was developed on other seeds.
PAPER_SEED = 3000


def small_problem(seed: int) -> Problem:
    """Up to 4 stations of up to 4 antennas, and 2 to 6 users of 1 or 2 antennas, at an SNR of 0 to 60 dB.

    In a third of them, two users have nearly the same channel.
    """
    random = np.random.default_rng([12, seed])
    antennas = random.integers(1, 5, random.integers(1, 5))
    stations, users = len(antennas), random.integers(2, 7)
    shape = (users, random.integers(1, 3), antennas.sum())
    fading = (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)
    channel = fading * (10 ** random.uniform(-1, 0.25, (users, 1, stations))).repeat(antennas, axis=2)
    if random.random() < 1 / 3:
        channel[1] = channel[0] + 10 ** random.uniform(-2.5, -1) * channel[1]
    return Problem(
        channel=channel,
        antennas=antennas,
        power_w=1.0,
        noise_w=10 ** random.uniform(-6, 0),
        fronthaul_bps=antennas * np.exp(random.uniform(np.log(1), np.log(20), stations)),
        weights=random.lognormal(0, random.choice([0, 0.5, 0.5]), users),
        snr_gap_db=random.choice([0.0, 9.0]),
        quantizer_gap_db=random.choice([0.0, 4.3]),
    )


def fair_slot(seed: int, macro_mbps: float, pico_mbps: float, *, spread: float = 1.0, **network) -> Problem:
    """A slot of a hexagonal network, by default the paper's, with the weights that proportional fairness gives by then.

    The published full cooperation serves the slots before it, so the problem does not depend on the search. The weights
    are raised to the power `spread`.
    """
    hexagons, totals = HexagonalNetwork(**network), 0.0
    for slot in range(_EARLIER_SLOTS + 1):
        problem = hexagons.problem(seed=seed, slot=slot, fronthaul=f"{macro_mbps}/{pico_mbps} Mbps")
        problem = problem.replace(weights=np.ones(problem.n_users) / (totals + problem.bandwidth_hz))
        totals += beamhaul.solve(problem, "full-cooperation", "paper").rate_bps
    return problem.replace(weights=problem.weights**spread)


def _settled_weights(**study) -> np.ndarray:
    """[drop, user], 1 over the long-run rates of one published algorithm at one capacity."""
    with warnings.catch_warnings(action="ignore", category=BeamhaulWarning):  # A few weights need not have settled.
        rates = beamhaul.compare(method="paper", **study)["rate_bps"].values[0, 0]
    return 1e6 / np.maximum(rates, np.percentile(rates, 1))


def settled_slots(fronthaul: str, drops: int = 3, slots: int = 4) -> list[Problem]:
    """Slots of the paper's network, with the weights that the published hybrid has in the long run."""
    weights = _settled_weights(strategies="hybrid", fronthaul=fronthaul, drops=drops, slots=60)
    return [
        HexagonalNetwork().problem(seed=0, drop=drop, slot=1000 + slot, fronthaul=fronthaul).replace(weights=each)
        for drop, each in enumerate(weights)
        for slot in range(slots)
    ]


@cache
def _long_run_weights(preset: str) -> np.ndarray:
    """[drop, user]. They are those of the published full cooperation, so they do not depend on the search."""
    study = {"preset": preset, "seed": PAPER_SEED, "drops": PAPER_NETWORKS[preset][1], "slots": 64}
    return _settled_weights(strategies="full-cooperation", fronthaul="inf", workers=1, **study)


def paper_slot(preset: str, capacity: str, drop: int) -> Problem:
    """A slot of one of the paper's networks, with the weights that proportional fairness has in the long run."""
    problem = HexagonalNetwork(preset=preset).problem(seed=PAPER_SEED, drop=drop, slot=1000, fronthaul=capacity)
    return problem.replace(weights=_long_run_weights(preset)[drop])


def paper_slots(preset: str) -> list[Problem]:
    """One slot of each drop, at each capacity."""
    _, drops, capacities = PAPER_NETWORKS[preset]
    return [paper_slot(preset, capacity, drop) for capacity in capacities for drop in range(drops)]


def large_arrays(seed: int, mbps: float) -> Problem:
    """7 stations of 32 antennas, and 210 users."""
    network = HexagonalNetwork(picos_per_cell=0, tiers={"macro": {"antennas": 32}})
    problem = network.problem(seed=seed, fronthaul=f"{mbps} Mbps")
    return problem.replace(weights=np.random.default_rng(seed).lognormal(0, 0.3, problem.n_users))


def massive(mbps: float, antennas: int = 32, cells: int = 7, seed: int = 0, **network: object) -> Problem:
    """Three stations and 15 users in each cell, with one power limit for each station, and a cap as in 5G."""
    tiers = {"macro": {"antennas": antennas}, "pico": {"antennas": antennas}}
    usual = {"picos_per_cell": 2, "users_per_cell": 15, "power_limit": "station", "max_spectral_efficiency": 7.4}
    problem = HexagonalNetwork(cells=cells, tiers=tiers, **usual | network).problem(seed=seed, fronthaul=f"{mbps} Mbps")
    return problem.replace(weights=np.random.default_rng(seed).lognormal(0, 0.3, problem.n_users))


def massive_variants() -> Iterator[tuple[str, str, Problem]]:
    """A name, a strategy and a problem for each feature of the model."""
    from beamhaul.model.csi import with_partial_csi  # against_commit.py imports this file with older commits too.

    for strategy, mbps in ("compression", 1000), ("data-sharing", 250):
        yield "a limit on each station", strategy, massive(mbps)
        problem = massive(mbps)
        yield "a limit on each antenna", strategy, problem.replace(power_limit="antenna", power_w=problem.power_w / 32)
        yield "users with two antennas", strategy, massive(mbps, user_antennas=2)
        yield "four subbands", strategy, massive(mbps, subbands=4)
        yield "channels known from 7 stations", strategy, with_partial_csi(problem, 7)
    yield "error feedback", "compression-multivariate", massive(1000)


def problem_with_widths(seed: int, subbands: int = 1) -> tuple[Problem, int]:
    """A small problem whose radios offer one to four mantissa widths, and one more width that they might offer.

    The users' levels spread over a further 30 dB, a station has 4 to 25 bits a sample per antenna, and two problems
    in three have a cap on the rate. Subbands fade once more, each by itself.
    """
    problem, random = small_problem(seed), np.random.default_rng([13, seed])
    extra, *widths = (random.permutation(14)[: random.integers(2, 6)] + 1).tolist()
    fields = {
        "channel": problem.channel * 10 ** random.uniform(-0.75, 0.75, (problem.n_users, 1, 1)),
        "quantizer": "block-floating-point",
        "quantizer_gap_db": None,
        "mantissa_widths": widths,
        "fronthaul_bps": problem.antennas * np.exp(random.uniform(np.log(4), np.log(25), problem.n_stations)),
        "max_spectral_efficiency": random.choice([5.55, 7.4, np.inf]),
        "power_limit": random.choice(["antenna", "station"]),
    }
    if subbands > 1:
        fields["channel"] = fields["channel"] * (random.normal(size=(subbands, *problem.channel.shape, 2)) @ [1, 1j])
    return problem.replace(**fields), extra


def interference_channel(pairs: int, seed: int) -> Problem:
    """Each user has a station of its own, and hears all others as well: Rayleigh gains, at a mean SNR of 20 dB."""
    random = np.random.default_rng([14, pairs, seed])
    channel = (random.normal(size=(pairs, pairs)) + 1j * random.normal(size=(pairs, pairs))) / np.sqrt(2)
    return Problem(channel=channel, power_w=1.0, noise_w=0.01, fronthaul_bps=np.inf, allowed=np.eye(pairs, dtype=bool))
