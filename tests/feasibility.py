"""Whether a transmission can be sent, link by link from docs/model.md. It imports nothing from the product."""

import numpy as np

TOLERANCE = 1e-6


def broken_limits(problem, solution, strategy):
    """`problem` and `solution` map the keys of their files to arrays."""
    channel, beams, noise = problem["channel"], solution["beamformers"], solution["quantization_noise_w"]
    ends, bandwidth, rates = np.cumsum(problem["antennas"]), float(problem["bandwidth_hz"]), solution["rate_bps"]
    snr_gap, quantizer_gap = (10 ** (float(problem[name]) / 10) for name in ("snr_gap_db", "quantizer_gap_db"))
    if not (np.isfinite(beams).all() and (noise >= 0).all() and (rates >= 0).all()):
        return ["a number is negative or not finite"]

    def exceeds(amount, limit, zero=0.0):
        return not amount <= limit * (1 + TOLERANCE) + zero

    broken, station_power, links = [], [], problem.get("allowed", np.ones_like(solution["shared"]))
    for station, own in enumerate(np.split(np.arange(ends[-1]), ends[:-1])):
        energy, budget, shared = np.abs(beams[own]) ** 2, problem["power_w"][station], solution["shared"][station]
        power = energy.sum(axis=1) + noise[own]
        station_power.append(power.sum())
        if exceeds(power.sum() if str(problem["power_limit"]) == "station" else power.max(), budget):
            broken.append(f"the power of station {station}")
        if energy[:, ~links[station]].any():
            broken.append(f"a barred link of station {station}")
        load = rates[shared].sum()
        for signal, distortion in zip(energy[:, ~shared].sum(axis=1), noise[own], strict=True):
            if signal > 0:
                codebook = budget if strategy == "compression-fixed" else signal
                load += bandwidth * np.log2(1 + quantizer_gap * codebook / distortion) if distortion else np.inf
        if not strategy.endswith("cooperation") and exceeds(load, problem["fronthaul_bps"][station], 1e-9 * bandwidth):
            broken.append(f"the fronthaul of station {station}")

    floors = problem["noise_w"] + station_power @ problem.get("unknown_gain", np.zeros(links.shape))
    for user, floor in enumerate(floors):
        heard = channel[user] @ beams
        unwanted = np.hstack([np.delete(heard, user, axis=1), channel[user] * np.sqrt(noise)])
        # The SINR of the best receiver, by singular values, which stay accurate where beams cancel deeply.
        directions, sizes, _ = np.linalg.svd(np.hstack([unwanted, np.sqrt(floor) * np.eye(len(heard))]))
        sinr = np.sum(np.abs(directions.conj().T @ heard[:, user] / sizes) ** 2)
        if exceeds(rates[user], bandwidth * np.log2(1 + sinr / snr_gap), 1e-9 * bandwidth):
            broken.append(f"the rate of user {user}")
    return broken
