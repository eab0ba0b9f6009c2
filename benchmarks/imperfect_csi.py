"""The strategies under a channel error and partial CSI. Run `python benchmarks/imperfect_csi.py [PART ...]`.

The parts are paper, arrays, carrier and small. All rates are weighted sum rates on the true channel.
"""

import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from problems import small_problem
from speed_common import duration, print_table, run_parts

from beamhaul import HexagonalNetwork, Problem
from beamhaul.model.csi import ChannelError, estimated, on_true_channel, with_partial_csi
from beamhaul.model.randomness import estimation_rng
from beamhaul.model.strategies import ANY_FEEDBACK, strategy_named
from beamhaul.solvers.solve import Solver, warm_up
from beamhaul.solvers.threads import one_thread

# The method was developed on other seeds.
SEED = 7000
NAMES = ANY_FEEDBACK.lineage
CHILDREN = [name for name in NAMES if strategy_named(name).parents]

# The true problem, and its large-scale gain if the processor has one, as in a study.
Slot = tuple[Problem, np.ndarray | None]
# The channel error, and the stations known for each user, or 0 for all.
Csi = tuple[str, int]


def _slot(network: HexagonalNetwork, capacities: Sequence[str], index: int) -> Slot:
    """Each is of a drop of its own, with uneven weights. Every other one has no large-scale gain, as in `solve`."""
    drop, (turn, place) = network.drop(SEED, index), divmod(index, len(capacities))
    weights = np.random.default_rng([SEED, index]).lognormal(0, 0.5, drop.first_slot.n_users)
    problem = drop.problem(0, fronthaul_bps=network.capacity_bps(capacities[place]), weights=weights)
    return problem, None if turn % 2 else drop.gain


def _values(slot: Slot, csi: Csi, index: int) -> dict[str, float]:
    (truth, gain), (error, known), solved = slot, csi, {}
    seen = with_partial_csi(truth, known, gain) if known else truth
    if parsed := ChannelError.parse(error):
        seen = estimated(seen, parsed, estimation_rng(SEED, index, 0), gain)
    solver = Solver.checked(seen, "fast", None, index, None)
    for name in NAMES:
        solved[name] = solver.solve(seen, name, [solved[parent] for parent in strategy_named(name).parents])
    return {name: on_true_channel(solution, truth).value for name, solution in solved.items()}


def _rows(slot_of: Callable[[int], Slot], count: int, kinds: Sequence[Csi]) -> Iterator[list[str]]:
    for error, known in kinds:
        began = time.process_time()
        found = [_values(slot_of(index), (error, known), index) for index in range(count)]
        values, cells = {name: np.array([each[name] for each in found]) for name in NAMES}, []
        for name in CHILDREN:
            ratio = values[name] / np.max([values[parent] for parent in strategy_named(name).parents], axis=0)
            cells.append(f"{ratio.mean():.3f} ({ratio.min():.2f}; {np.count_nonzero(ratio < 0.93)})")
        means = " / ".join(f"{values[name].mean() / slot_of(0)[0].bandwidth_hz:.1f}" for name in NAMES)
        yield [error, str(known or "all"), *cells, means, duration((time.process_time() - began) / count)]


def _table(title: str, slot_of: Callable[[int], Slot], count: int, kinds: Sequence[Csi]) -> None:
    warm_up()
    header = ["error", "stations known", *CHILDREN, f"bit/s/Hz of {' / '.join(NAMES)}", "CPU time of a slot"]
    with one_thread():
        title = f"{title}, {count} slots: over the better parent, the mean (the least; the slots under 0.93)"
        print_table(title, header, _rows(slot_of, count, kinds))


def paper() -> None:
    networks = [HexagonalNetwork(users_per_cell=10, user_antennas=count) for count in (1, 2)]
    capacities = ("40/20", "80/40", "120/60", "240/120")
    kinds = [("-25 dB", 0), ("-15 dB", 0), ("-8 dB", 0), ("23 dBm", 0), ("none", 3), ("none", 7), ("-15 dB", 7)]
    _table("28 antennas", lambda index: _slot(networks[index // 8 % 2], capacities, index), 16, kinds)


def arrays() -> None:
    network, capacities = HexagonalNetwork(preset="multi-antenna", users_per_cell=10), ("160/40", "480/120", "1280/320")
    kinds = [("-15 dB", 0), ("none", 7), ("23 dBm", 7)]
    _table("70 antennas", lambda index: _slot(network, capacities, index), 6, kinds)


def carrier() -> None:
    """Seven sites of four antennas on an NR carrier with four subbands, under the paper's model."""
    network = HexagonalNetwork(
        cell_distance="500 m",
        users_per_cell=5,
        picos_per_cell=0,
        carrier="NR 100MHz 30kHz",
        frequency="3.5 GHz",
        noise="-165 dBm/Hz",
        subbands=4,
        user_antennas=2,
        streams=2,
        max_spectral_efficiency=7.4,
        snr_gap="3 dB",
        mantissa_widths=[8, 9, 12, 14, 16],
        tiers={"macro": {"antennas": 4, "power": "43 dBm"}},
    )
    kinds = [("-15 dB", 0), ("23 dBm", 0), ("23 dBm", 3)]
    _table("An NR carrier", lambda index: _slot(network, ("1 Gbps", "2.5 Gbps", "10 Gbps"), index), 6, kinds)


def small() -> None:
    kinds = [("-20 dB", 0), ("-10 dB", 0), ("none", 2), ("-15 dB", 2)]
    _table("Small problems", lambda index: (small_problem(SEED + index), None), 30, kinds)


if __name__ == "__main__":
    run_parts(__doc__, paper, arrays, carrier, small)
