"""Problems with ports, beam weights and carriers, and O-RAN's packets built byte by byte."""

import numpy as np
from file_helpers import gaussian

from beamhaul import Problem
from beamhaul.model.carriers import carrier_named

NR = "NR 100MHz 30kHz"


def arrays(seed=0, users=3, antennas=(4,), receive=1, subbands=None, **fields):
    channel = gaussian(*([subbands] if subbands else []), users, receive, sum(antennas), seed=seed)
    usual = {"antennas": list(antennas), "power_w": 100.0, "noise_w": 1.0, "power_limit": "station"}
    return Problem(channel=channel, **usual | fields)


def awkward_radios(seed, *, carrier=False):
    """Every field at random, with zeros in the channel and in the limits, and users that have the same channel."""
    random = np.random.default_rng(seed)
    antennas = random.choice([1, 2, 3, 4, 14], stations := random.integers(1, 4))
    subbands, users, receive = random.choice([1, 1, 2]), random.integers(1, 6), random.choice([1, 1, 2])
    channel = gaussian(subbands, users, receive, antennas.sum(), seed=seed)
    channel *= (10 ** random.normal(0, 0.6, (users, 1, stations))).repeat(antennas, axis=2)
    channel *= random.random(channel.shape) > random.choice([0, 0, 0.4])
    channel[:, -1] = channel[:, 0] if random.random() < 0.2 else channel[:, -1]
    widths = {"quantizer": "block-floating-point", "mantissa_widths": random.integers(1, 10, 2)}
    if carrier:
        fields = {"carrier": str(random.choice(["NR 20MHz 30kHz", "LTE 5MHz", NR])), "mtu": random.choice([1500, 9000])}
        fields |= {"beam_weight_bundle": random.choice([1, 4])} | (widths if random.random() < 0.5 else {})
    else:
        fields = {"beam_weight_bits": random.choice([0, 0, 0.05, 0.5])}
        fields |= widths if random.random() < 0.3 else {"quantizer_gap_db": random.choice([0, 4.3])}
    unit = carrier_named(fields["carrier"]).elements_per_second if carrier else 1
    if stations > 1 and random.random() < 0.3:
        fields |= {"trunk_stations": [random.random(stations) < 0.8], "multicast": random.random() < 0.5}
        fields["trunk_bps"] = random.choice([3, 10, 40]) * unit
    return Problem(
        channel=channel,
        antennas=antennas,
        power_w=10 ** random.uniform(0, 5),
        power_limit=random.choice(["antenna", "station"]),
        noise_w=1.0,
        fronthaul_bps=unit * random.choice([0, 1, 4, 4, 15, 15, 40, 100, np.inf], stations),
        weights=random.lognormal(0, 1, users),
        allowed=random.random((stations, users)) > random.choice([0, 0, 0.3]),
        unknown_gain=random.choice([0, 0, 1e-3]),
        streams=int(random.integers(1, 3)),
        max_spectral_efficiency=random.choice([np.inf, np.inf, 2, 7.4]),
        **fields,
    )


def packed_bytes(items, mtu):
    """What these items of bytes put on an Ethernet wire, each packet with the headers of eCPRI and O-RAN."""
    inside, packets = 8 + 4 + 4 + 2, []
    for item in items:
        if not packets or packets[-1] + item > mtu:
            packets.append(inside)
        packets[-1] += item
    return sum(8 + 14 + 4 + max(packet, 42) + 4 + 12 for packet in packets)


def packed_bps(solution):
    """[station], for an answer of a split 7-2x on the real resource blocks of its subbands."""
    problem = solution.problem
    carrier, mtu, subbands = carrier_named(problem.carrier), problem.mtu or 1500, problem.n_subbands
    symbols_per_s, loads = 14_000 * carrier.spacing_khz / 15, np.zeros(problem.n_stations)
    shared = solution.shared.reshape(subbands, problem.n_stations, -1)
    efficiency = solution.stream_rate_bps.reshape(subbands, -1) * subbands / (problem.bandwidth_hz * problem.air_share)
    widths = np.split(solution.mantissa_bits.reshape(subbands, -1), problem.antennas.cumsum()[:-1], axis=1)
    for subband, blocks in enumerate(map(len, np.array_split(range(carrier.resource_blocks), subbands))):
        for station, antennas in enumerate(problem.antennas):
            used = [width for width in widths[station][subband] if width]
            rates = efficiency[subband, shared[subband, station]]
            orders = [
                min(bits for bits in (2, 4, 6, 8, 10) if bits * 948 / 1024 >= rate * (1 - 1e-6))
                for rate in rates
                if rate
            ]
            sizes = [1 + 24 * width // 8 for width in used] + [12 * order // 8 for order in orders]
            symbol = sum(packed_bytes([size] * blocks, mtu) for size in sizes)
            vectors = [3 + -(-2 * problem.beam_weight_width * antennas // 8)] * -(-blocks // problem.beam_weight_bundle)
            beams = len(rates) + len(used) * (solution.port_beams is not None)
            loads[station] += 8 * symbols_per_s * (symbol + beams * packed_bytes(vectors, mtu) / 14)
    return loads
