"""The truth for fairness.py: an integral for one antenna, and else what a settled scheduler really delivers.

That scheduler shares no code with the studies'. It is the textbook one, whose weight is the inverse of an exponentially
weighted mean rate, and its answer is the plain mean of the slots that follow a long run-in. It sees other fading
than any study.
"""

import numpy as np
from scipy.optimize import root

import beamhaul
from beamhaul.model.csi import on_true_channel, with_partial_csi

RUN_IN, MEASURED = 250, 1000
FIRST_SLOT = 10**6
# The step of the mean for a user with an average share of turns. So small a step leaves little jitter.
LAST_STEP = 0.002


def delivered(network, strategy, fronthaul, drop=0, measured=MEASURED, known_stations="all"):
    """[slot, user], the rates of the measured slots."""
    channels = network.drop(0, drop)
    priority, capacity = channels.first_slot.weights, network.capacity_bps(fronthaul)
    mean, turns, level = priority.copy(), np.zeros(len(priority)), 0.0
    rates = []
    for slot in range(RUN_IN + measured):
        problem = channels.problem(FIRST_SLOT + slot, weights=priority / mean, fronthaul_bps=capacity)
        if known_stations == "all":
            rate = beamhaul.solve(problem, strategy).rate_bps
        else:
            planned = beamhaul.solve(with_partial_csi(problem, known_stations, channels.gain), strategy)
            rate = on_true_channel(planned, problem).rate_bps
        if slot < RUN_IN:
            # A user who is served often has a steady rate, so its mean may move faster. And only the ratios of the
            # weights matter to the optimiser, so their common level is tracked apart.
            turns += ((rate > 0) - turns) / min(slot + 1, 40)
            step = max(0.05 / (1 + slot / 12), LAST_STEP) * np.maximum(turns / turns.mean(), 1)
            level += (priority @ (rate / mean) / priority.sum() - level) / min(slot + 1, 10 + slot / 4)
        else:
            rates.append(rate)
        mean = mean + np.minimum(step, 0.2) * (rate / level - mean)
    return np.array(rates)


def one_antenna(snr, priority):
    """[user], the exact proportional-fair rates in bit/s/Hz of one antenna under Rayleigh fading with these mean SNRs.

    A slot goes to the greatest weighted rate, so user k gets ∫ r f_k(r) Π_j F_j(w_k r / w_j) dr, with w = priority / R.
    """
    rate = np.linspace(0, 1, 1501)[1:] * np.log2(1 + 25 * snr)[:, None]
    density = np.log(2) * 2**rate / snr[:, None] * np.exp(-(2**rate - 1) / snr[:, None]) * rate[:, :1]

    def excess(log_rates):
        weights = priority / np.exp(log_rates)
        rival = np.minimum(rate[:, None] * (weights[:, None] / weights)[..., None], 60)
        beaten = -np.expm1(-(2**rival - 1) / snr[:, None])
        beaten[np.diag_indices(len(snr))] = 1
        return np.log((rate * density * beaten.prod(axis=1)).sum(axis=1)) - log_rates

    share = priority / priority.sum()
    found = root(excess, np.log(share * np.log2(1 + snr * (0.56 - np.log(share)))))
    assert found.success
    return np.exp(found.x)
