"""The rates that a proportional-fair scheduler really delivers once it has settled: the truth for fairness.py.

It shares no code with the studies' scheduler. It is the textbook one, whose weight is the inverse of an exponentially
weighted mean rate, and its answer is the plain mean of the slots that follow a long run-in. It sees other fading
than any study.
"""

import numpy as np

import beamhaul
from beamhaul.model.knowledge import clustered, on_true_channel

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
            planned = beamhaul.solve(clustered(problem, known_stations, channels.gain), strategy)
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
