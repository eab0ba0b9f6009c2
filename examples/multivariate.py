"""Draw where a line array sends its quantization noise, without and with error feedback."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import beamhaul

ANTENNAS, USER_DEGREES = 8, [-40, -5, 25]
LINES = {"compression": "--", "compression-multivariate": "-"}


def line_of_sight(degrees):
    """[direction, antenna], at half a wavelength between the antennas."""
    return np.exp(1j * np.pi * np.outer(np.sin(np.radians(degrees)), np.arange(ANTENNAS)))


def quantization_noise_w(solution, degrees):
    """What a receiver in each direction hears of the errors e in x = W s + F e."""
    feedback = np.eye(ANTENNAS) if solution.error_feedback is None else solution.error_feedback
    return np.abs(line_of_sight(degrees) @ feedback) ** 2 @ solution.quantization_noise_w


def main(out="beamhaul-multivariate"):
    problem = beamhaul.Problem(
        channel=line_of_sight(USER_DEGREES),
        power_w=1,
        noise_w=1e-2,
        fronthaul_bps=3,  # Each antenna is a station. With no bandwidth, this is in bits a sample.
        quantizer="entropy-coded",
    )
    solutions = {strategy: beamhaul.solve(problem, strategy) for strategy in LINES}

    figure = Figure(figsize=(7, 3), layout="constrained")
    axes = figure.subplots()
    degrees = np.linspace(-90, 90, 721)
    for strategy, solution in solutions.items():
        level_db = 10 * np.log10(quantization_noise_w(solution, degrees) / problem.noise_w[0])
        axes.plot(degrees, level_db, LINES[strategy], label=f"{strategy}: {solution.sum_rate_bps:.1f} bit/s/Hz")
    axes.vlines(USER_DEGREES, 0, 1, "grey", "dotted", label="users", transform=axes.get_xaxis_transform())
    axes.set(xlabel="Direction (degrees)", ylabel="Quantization noise over\nthermal noise (dB)", xlim=(-90, 90))
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    Path(out).mkdir(exist_ok=True)
    figure.savefig(Path(out, "noise.png"), dpi=200)
    return solutions


if __name__ == "__main__":
    print(*main().values(), sep="\n\n")
