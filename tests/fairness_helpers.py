"""Networks whose long run is known, and a scheduler's quickest partner."""

import math

import numpy as np
from scipy.optimize import fsolve
from scipy.special import exp1

from beamhaul import ChannelNetwork, Solution, Study


def one_antenna(snr_db, **settings):
    """A station with one antenna, and users with these mean SNRs and Rayleigh fading."""
    gains = np.array([snr_db], float)
    return ChannelNetwork(channels=gains, gains="db", axes="station,user", power=1, noise=1, **settings)


def best_user(problem):
    """The optimum for one antenna: all power to the user with the greatest weighted rate."""
    rates = np.log1p(np.abs(problem.channel[:, 0, 0]) ** 2 * problem.power_w[0] / problem.noise_w)
    beams = np.zeros((1, problem.n_users))
    beams[0, np.argmax(problem.weights * rates)] = np.sqrt(problem.power_w[0])
    return Solution(problem, beams)


def fair_study(snr_db, **settings):
    usual = {"network": one_antenna(snr_db), "strategies": best_user, "fronthaul": "inf", "fairness": "settled"}
    usual["slots"] = 100
    return Study(**usual | settings)


def rate_of_the_best(users, snr_db):
    """E log2(1 + SNR) for the best of so many alike users, which is their sum rate under proportional fairness."""
    inverse = np.arange(1, users + 1) / 10 ** (snr_db / 10)
    signs = [(-1) ** (count + 1) * math.comb(users, count) for count in range(1, users + 1)]
    return signs @ (np.exp(inverse) * exp1(inverse)) / math.log(2)


def fair_rates_of_one_antenna(snr, priority):
    """Under Rayleigh fading, by a fixed point: user k is served when w_k r_k is the greatest, with w = priority / R."""
    levels = np.log2(1 - snr[:, None] * np.log1p(-(np.arange(4000) + 0.5) / 4000))  # Equally likely rates.

    def excess(log_rates):
        weights = priority / np.exp(log_rates)
        matching = np.minimum(np.multiply.outer(1 / weights, weights[:, None] * levels), 60)
        others_below = 1 - np.exp((1 - 2**matching) / snr[:, None, None])
        others_below[np.diag_indices(len(snr))] = 1
        return np.log((levels * others_below.prod(axis=0)).mean(axis=1)) - log_rates

    return np.exp(fsolve(excess, np.log(priority / priority.sum() * np.log2(1 + 3 * snr))))
