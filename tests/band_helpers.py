"""Problems with subbands, streams and caps."""

import numpy as np
from file_helpers import gaussian
from scipy.optimize import brentq

from beamhaul import Problem


def wide(seed=0, subbands=3, users=3, receive=1, antennas=(2, 1), **fields):
    channel = gaussian(subbands, users, receive, sum(antennas), seed=seed)
    usual = {"antennas": list(antennas), "power_w": 30.0, "noise_w": 1.0, "fronthaul_bps": 2.0 * np.array(antennas)}
    return Problem(channel=channel, **usual | fields)


def awkward_band(seed):
    """Every field at random, with zeros in the channel and in the limits."""
    random = np.random.default_rng(seed)
    antennas, (subbands, users, receive) = random.integers(1, 3, 3), random.integers(1, [4, 6, 3])
    channel = gaussian(subbands, users, receive, antennas.sum(), seed=seed)
    channel *= random.random(channel.shape) > random.choice([0, 0.5])
    channel[0] *= random.random() > 0.2
    widths = {"quantizer": "block-floating-point", "mantissa_widths": random.integers(1, 10, 2)}
    return Problem(
        channel=channel,
        antennas=antennas,
        power_w=10 ** random.uniform(0, 6),
        power_limit=random.choice(["antenna", "station"]),
        noise_w=1.0,
        fronthaul_bps=random.choice([0, 1, 4, 4, 15, 15, np.inf], 3),
        weights=random.lognormal(0, 2, users) * (random.random(users) > 0.1),
        allowed=random.random((3, users)) > random.choice([0, 0.3]),
        unknown_gain=random.choice([0, 1e-3]),
        streams=int(random.integers(1, 4)),
        max_spectral_efficiency=random.choice([np.inf, 0.5, 4]),
        **(widths if random.random() < 0.3 else {"quantizer_gap_db": 4.3}),
    )


def water_filling(gains, power, cap=np.inf):
    """The sum of log2(1 + p g), each at most `cap`, over powers that add up to at most `power`."""

    def powers(level):
        return np.clip(level - 1 / gains, 0, (2**cap - 1) / gains)

    top = power + (1 / gains).max()
    level = brentq(lambda level: powers(level).sum() - power, 0, top) if powers(top).sum() > power else top
    return np.log2(1 + powers(level) * gains).sum()
