"""Whether a transmission can be sent, link by link from docs/model.md. It imports nothing from the product."""

import numpy as np

TOLERANCE = 1e-6


def broken_limits(problem, solution, strategy):
    """`problem` and `solution` map the keys of their files to arrays."""
    channels = np.reshape(problem["channel"], (-1, *np.shape(problem["channel"])[-3:]))
    (subbands, users, _, antennas), streams = channels.shape, int(problem.get("streams", 1))
    ends, bandwidth = np.cumsum(problem["antennas"]), float(problem["bandwidth_hz"])
    beams = np.reshape(solution["beamformers"], (subbands, antennas, -1))
    noise = np.reshape(solution["quantization_noise_w"], (subbands, antennas))
    sharing = np.reshape(solution["shared"], (subbands, len(ends), -1))
    rates = np.reshape(solution.get("stream_rate_bps", solution["rate_bps"]), (subbands, -1))
    snr_gap, quantizer_gap = (10 ** (float(problem[name]) / 10) for name in ("snr_gap_db", "quantizer_gap_db"))
    if not (np.isfinite(beams).all() and (noise >= 0).all() and (rates >= 0).all()):
        return ["a number is negative or not finite"]

    if not np.allclose(rates.reshape(subbands, users, -1).sum(axis=(0, 2)), solution["rate_bps"], TOLERANCE, 0):
        return ["a user's rate is not the sum of its streams'"]

    def exceeds(amount, limit, zero=0.0):
        return not amount <= limit * (1 + TOLERANCE) + zero

    feedback = solution.get("error_feedback")
    feedback = np.resize(np.eye(antennas) if feedback is None else feedback, (subbands, antennas, antennas))
    passed_on = feedback - np.eye(antennas)
    fed = np.einsum("fij,fj->fi", np.abs(passed_on) ** 2, noise)
    # Without a loop, no error is passed on more often than there are antennas.
    if np.linalg.matrix_power(passed_on != 0, antennas if strategy.endswith("multivariate") else 1).any():
        return ["the error feedback"]

    has_ports = solution.get("port_beams") is not None
    ports = np.resize(solution["port_beams"] if has_ports else np.eye(antennas), feedback.shape)
    spread = ports @ feedback * np.sqrt(noise)[:, None]
    beam_bps = problem.get("beam_weight_bits", 0) * bandwidth / subbands

    broken, station_power, links = [], [], problem.get("allowed", np.ones((len(ends), users), bool))
    sampled = np.zeros(len(ends))
    for station, own in enumerate(np.split(np.arange(antennas), ends[:-1])):
        energy, budget, shared = np.abs(beams[:, own]) ** 2, problem["power_w"][station], sharing[:, station]
        power = energy.sum(axis=2) + (np.abs(spread[:, own]) ** 2).sum(axis=2)
        station_power.append(power.sum(axis=1))
        if exceeds(power.sum() if str(problem["power_limit"]) == "station" else power.sum(axis=0).max(), budget):
            broken.append(f"the power of station {station}")
        if energy[..., ~links[station].repeat(streams)].any():
            broken.append(f"a barred link of station {station}")
        compressed, own_ports = beams[:, own] * ~shared[:, None], ports[:, own][..., own]
        inputs = np.linalg.pinv(own_ports) @ compressed
        if np.abs(own_ports @ inputs - compressed).max() > TOLERANCE * np.abs(beams).max():
            broken.append(f"the span of the ports of station {station}")
        signals = ((np.abs(inputs) ** 2).sum(axis=2) + fed[:, own]) * own_ports.any(axis=1)
        sampled[station] = beam_bps * len(own) * (shared.sum() + has_ports * np.count_nonzero(signals))
        for signal, distortion in zip(signals.ravel(), noise[:, own].ravel(), strict=True):
            if signal > 0:
                codebook = budget / subbands if strategy == "compression-fixed" else signal
                bits = np.log2(1 + quantizer_gap * codebook / distortion) if distortion else np.inf
                sampled[station] += bandwidth / subbands * bits
        load = rates[shared].sum() + sampled[station]
        if not strategy.endswith("cooperation") and exceeds(load, problem["fronthaul_bps"][station], 1e-9 * bandwidth):
            broken.append(f"the fronthaul of station {station}")

    for trunk, behind in enumerate(np.array(problem.get("trunk_stations", []), bool)):
        copies = sharing[:, behind].any(axis=1) if problem["multicast"][trunk] else sharing[:, behind].sum(axis=1)
        load = (copies * rates).sum() + sampled[behind].sum()
        if not strategy.endswith("cooperation") and exceeds(load, problem["trunk_bps"][trunk], 1e-9 * bandwidth):
            broken.append(f"trunk {trunk}")

    unknown = np.transpose(station_power) @ problem.get("unknown_gain", np.zeros(links.shape))
    floors, cap = problem["noise_w"] / subbands + unknown, problem.get("max_spectral_efficiency", np.inf)
    for subband, stream in zip(*rates.nonzero(), strict=True):
        user = stream // streams
        channel, floor = channels[subband, user], floors[subband, user]
        heard = channel @ beams[subband]
        unwanted = np.hstack([np.delete(heard, stream, axis=1), channel @ spread[subband]])
        # The SINR of the best receiver, by singular values, which stay accurate where beams cancel deeply.
        directions, sizes, _ = np.linalg.svd(np.hstack([unwanted, np.sqrt(floor) * np.eye(len(heard))]))
        sinr = np.sum(np.abs(directions.conj().T @ heard[:, stream] / sizes) ** 2)
        carried = bandwidth / subbands * min(np.log2(1 + sinr / snr_gap), cap)
        if exceeds(rates[subband, stream], carried, 1e-9 * bandwidth):
            broken.append(f"the rate of user {user}")
    return broken
