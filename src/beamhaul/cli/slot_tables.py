"""What the commands on one slot all say of its problem and its rates."""

import math
from typing import TYPE_CHECKING

from beamhaul.units import format_frequency
from beamhaul.wording import counted, network_size

if TYPE_CHECKING:
    from beamhaul.model.arrays import FloatArray
    from beamhaul.model.problem import Problem


def problem_line(problem: "Problem") -> str:
    """How the input was understood, so that a wrong axis shows."""
    size = network_size(problem.n_stations, problem.channel.shape)
    band = f", {format_frequency(problem.bandwidth_hz)}" * (problem.bandwidth_hz != 1)
    if problem.carrier is not None:
        band = f", {problem.carrier} with fronthaul as on {problem.link}"
        band += f" and {100 * problem.air_share:.0f} % of its time for data" * (problem.air_share < 1)
    band += f", {counted(problem.n_trunks, 'trunk')}" * (problem.n_trunks > 0)
    band += f", up to {problem.streams} streams a user" * (problem.streams > 1)
    band += f", at most {problem.max_spectral_efficiency:g} bit/s/Hz" * (problem.max_spectral_efficiency < math.inf)
    return f"{size}{band}, power limited by {problem.power_limit}."


def rate_line(problem: "Problem", rate_bps: "FloatArray") -> str:
    from beamhaul.model.solution import rate_unit

    scale, unit = rate_unit(problem.bandwidth_hz)
    return (
        f"Weighted sum rate {problem.weights @ rate_bps / scale:.6g} {unit}, sum rate {rate_bps.sum() / scale:.6g} "
        f"{unit}, {(rate_bps > 0).sum()} of {problem.n_users} users served."
    )


def problem_sizes(problem: "Problem") -> dict[str, object]:
    return {
        "stations": problem.n_stations,
        "antennas": problem.antennas,
        "users": problem.n_users,
        "user_antennas": problem.channel.shape[-2],
        "subbands": problem.n_subbands,
        "streams": problem.streams,
        "bandwidth_hz": problem.bandwidth_hz,
        "fronthaul_bps": problem.fronthaul_bps,
        "trunk_bps": problem.trunk_bps,
    }
