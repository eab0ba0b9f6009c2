"""Where the additive model of quantization holds: real quantizers against it, alone and in networks.

    python benchmarks/quantizers.py [--symbols N]

Prints the tables of docs/quantizers-method.md. They depend on no clock.
"""

import argparse
import warnings
from itertools import product

import numpy as np

import beamhaul
from beamhaul.model.quantizers import BLOCK_FLOATING_POINT, QUANTIZER_GAPS_DB, TRUNCATED_FLOATING_POINT, block_bits
from beamhaul.model.signals.block_floating_point import BlockFloatingPoint
from beamhaul.model.signals.chain import measure
from beamhaul.model.signals.scalar import EntropyCoded, FixedRate
from beamhaul.model.signals.validity import TELLING_LOSS, may_lose_on_signals, rate_at_risk

SCALAR_BITS = (1, 2, 4, 6, 8, 10, 12, 16, 24)
WIDTHS = (1, 2, 3, 4, 6, 9, 12, 14, 16)
LEVELS = 2 ** np.linspace(-0.5, 0.5, 8, endpoint=False)
GAUSSIAN_SAMPLES = 1_200_000


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()


def gap_db(quantizer, samples, level=1.0):
    """The Γq at which the model gives the measured noise for the measured bits."""
    arrived, bits = quantizer(level * samples)
    return 10 * np.log10(np.mean(np.abs(arrived / level - samples) ** 2) * (2 ** (bits / len(samples)) - 1))


def print_gaps():
    samples = np.random.default_rng(0).standard_normal(2 * GAUSSIAN_SAMPLES).view(complex) / np.sqrt(2)
    print("Measured gap in dB, on Gaussian samples\n")
    rows = [
        [f"{name} (model {QUANTIZER_GAPS_DB[name]:.2f})", *(f"{gap_db(kind(b), samples):.1f}" for b in SCALAR_BITS)]
        for name, kind in (("entropy-coded", EntropyCoded), ("uniform", FixedRate))
    ]
    print_table(["bits per complex sample", *SCALAR_BITS], rows)
    gaps = [[gap_db(BlockFloatingPoint(width), samples[::10].copy(), level) for level in LEVELS] for width in WIDTHS]
    model = QUANTIZER_GAPS_DB[BLOCK_FLOATING_POINT]
    rows = [
        [f"mean over an octave of levels (model {model:.2f})", *(f"{np.mean(own):.1f}" for own in gaps)],
        ["at the worst level", *(f"{max(own):.1f}" for own in gaps)],
    ]
    cut = [
        [gap_db(BlockFloatingPoint(width, True), samples[::10].copy(), level) for level in LEVELS] for width in WIDTHS
    ]
    model = QUANTIZER_GAPS_DB[TRUNCATED_FLOATING_POINT]
    rows.append([f"truncated, mean (model {model:.2f})", *(f"{np.mean(own):.1f}" for own in cut)])
    print_table(["mantissa bits", *WIDTHS], rows)


def agreement(solution, symbols, ofdm=True):
    """The range of measured less model SINR, and the change in the weighted sum rate that the SINRs carry."""
    signals, problem = measure(solution, symbols, ofdm=ofdm), solution.problem
    if np.isnan(signals.difference_db).all():
        return "nothing is sent"
    measured, model = (
        np.nansum(problem.weights * np.log1p(10 ** ((sinr_db - problem.snr_gap_db) / 10)))
        for sinr_db in (signals.sinr_db, signals.model_sinr_db)
    )
    low, high = np.nanmin(signals.difference_db), np.nanmax(signals.difference_db)
    span = " to ".join(dict.fromkeys(f"{round(value, 1) + 0:+.1f}" for value in (low, high)))
    return f"{span} dB, {round(100 * (measured / model - 1)):+} %"


def print_networks(symbols):
    paper = beamhaul.HexagonalNetwork().problem(seed=0)
    channel = np.random.default_rng(0).standard_normal((2, 32)).view(complex) / np.sqrt(2)
    two, one = (beamhaul.Problem(channel=channel[:users], power_w=100, noise_w=1) for users in (2, 1))
    cases = [("entropy-coded", f"b = {bits}", bits) for bits in (1, 2, 4, 8)]
    cases += [("uniform", f"b = {bits}", bits) for bits in (1, 2, 4, 6, 8, 12, 16)]
    cases += [(BLOCK_FLOATING_POINT, f"w = {w}", float(block_bits(np.array(w)))) for w in (1, 2, 3, 4, 6, 9)]
    rows = []
    for name, label, bits in cases:
        solutions = [
            beamhaul.solve(problem.replace(quantizer=name, fronthaul_bps=bits * problem.bandwidth_hz), "compression")
            for problem in (paper, two, one)
        ]
        cells = [agreement(solution, symbols) for solution in solutions]
        at_risk = " / ".join(f"{100 * rate_at_risk(solution):.0f}" for solution in solutions)
        rows.append([name, label, *cells, at_risk, agreement(solutions[0], symbols, ofdm=False)])
    print(f"Compression: measured less model SINR over the users, and weighted sum rate; {symbols:,} symbols\n")
    header = [
        "quantizer",
        "each station",
        "paper's network",
        "16 antennas, 2 users",
        "16 antennas, 1 user",
        "at risk, %",
        "paper's, `--no-ofdm`",
    ]
    print_table(header, rows)


def varied_answers():
    """Of every real quantizer, from few bits to many, on networks from one user on an array to the paper's."""
    networks = [beamhaul.HexagonalNetwork(**given).problem() for given in ({}, {"cells": 1, "users_per_cell": 6})]
    for seed, (users, antennas, power_w) in enumerate(product((1, 2, 8), (4, 16), (3, 1e4))):
        channel = np.random.default_rng(seed).standard_normal((users, 2 * antennas)).view(complex) / np.sqrt(2)
        networks.append(beamhaul.Problem(channel=channel, power_w=power_w, noise_w=1))
    quantizers = ("entropy-coded", "uniform", BLOCK_FLOATING_POINT)
    for problem, name, bits in product(networks, quantizers, (1, 3, 5, 9, 13, 19)):
        limited = problem.replace(quantizer=name, fronthaul_bps=bits * problem.bandwidth_hz)
        yield from (beamhaul.solve(limited, strategy) for strategy in ("compression", "hybrid"))


def print_forecast():
    answers = [answer for answer in varied_answers() if answer.quantization_noise_w.any()]
    checked, at_risk = np.transpose(
        [(may_lose_on_signals(each), rate_at_risk(each) > TELLING_LOSS) for each in answers]
    )
    print("The forecast by which `solve` decides to send signals\n")
    counts = [len(answers), checked.sum(), at_risk.sum(), (at_risk & ~checked).sum()]
    print_table(["answers that compress", "checked on signals", "at risk", "at risk, but not checked"], [counts])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--symbols", type=int, default=48_000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", beamhaul.BeamhaulWarning)
    print_gaps()
    print_networks(arguments.symbols)
    print_forecast()
