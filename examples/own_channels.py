"""Compare the strategies on channels from your own simulator, handed over as a MATLAB file."""

from pathlib import Path

import numpy as np
from scipy.io import savemat

import beamhaul

STATIONS_M = np.array([0, 300, 150 + 260j])  # x + jy
ANTENNAS, USERS, RICE_FACTOR = 4, 8, 5.0
CAPACITIES = ["50 Mbps", "100 Mbps", "200 Mbps", "400 Mbps", "800 Mbps"]


def simulated(slots):
    """[slot, user, station, antenna]: a line of sight to each line array, and scattering around it."""
    random = np.random.default_rng(0)
    users_m = random.dirichlet(np.ones(len(STATIONS_M)), (slots, USERS)) @ STATIONS_M
    way_m = (users_m[..., None] - STATIONS_M)[..., None]
    direct = np.exp(1j * np.pi * np.arange(ANTENNAS) * np.sin(np.angle(way_m)))
    scattered = random.normal(size=(*direct.shape, 2)) @ [1, 1j] / np.sqrt(2)
    gain = 1e-4 * (10 + np.abs(way_m)) ** -3.0
    return np.sqrt(gain / (1 + RICE_FACTOR)) * (np.sqrt(RICE_FACTOR) * direct + scattered)


def main(out="beamhaul-own-channels", slots=30, fronthaul=CAPACITIES, workers=None):
    Path(out).mkdir(exist_ok=True)
    savemat(Path(out, "h.mat"), {"H": simulated(slots)})
    return beamhaul.compare(
        Path(out, "h.mat"),
        axes="slot,user,station,antenna",
        power="30 dBm",
        noise="-95 dBm",
        bandwidth="10 MHz",
        fronthaul=fronthaul,
        out=Path(out, "study"),
        workers=workers,
    )


if __name__ == "__main__":
    print(main()["rate_bps"].sum("user").mean("drop").to_pandas().div(1e6).round())
