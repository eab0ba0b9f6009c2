"""Users and stations that can take no part are left out before any optimiser runs, so they change nothing."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from beamhaul.solvers.scaled import Design, Optimiser, Outcome, Scaled, rounded_weights, silent_outcome


def on_live_part(optimise: Optimiser, scaled: Scaled, designs: Sequence[Design]) -> Outcome:
    """Optimise from `designs` on the users and stations that have an allowed serving link with a channel."""
    reaches = scaled.channel.any(axis=(0, 2) if scaled.channel.ndim == 4 else 1)
    usable = scaled.allowed & np.logical_or.reduceat(reaches, scaled.first_antenna[:-1], axis=1)
    users, stations = np.logical_or.reduce(usable, axis=1), np.logical_or.reduce(usable, axis=0)
    if users.all() and stations.all():
        return optimise(scaled._replace(weights=rounded_weights(scaled.weights)), designs)
    whole = silent_outcome(scaled)
    # The slope at a capacity of 0 is one-sided, and no multiplier tells it.
    whole.prices[scaled.links.capacity == 0] = math.nan
    if not users.any():
        return whole

    antennas = stations[scaled.station_of]
    by_antenna: Any = (..., *np.ix_(users, antennas))
    by_station: Any = (..., *np.ix_(users, stations))
    by_pair: Any = (..., *np.ix_(antennas, antennas))
    live = scaled.of_users(users).of_antennas(antennas)._replace(weights=rounded_weights(scaled.weights[users]))
    by_port: Any = (..., antennas, slice(live.width))

    def live_part(design: Design) -> Design:
        feedback = None if design.feedback is None else design.feedback[by_pair]
        ports = None if design.ports is None else design.ports[by_port]
        arrays = design.beams[by_antenna], design.shared[by_station], design.noise[..., antennas]
        return Design(*arrays, feedback, ports=ports)

    part = optimise(live, [live_part(design) for design in designs])
    design, top_weight = whole.design, scaled.weights[users].max()
    design.beams[by_antenna], design.shared[by_station] = part.design.beams, part.design.shared
    design.noise[..., antennas] = part.design.noise
    whole.prices[scaled.links.links_to(stations)] = part.prices * top_weight
    if design.feedback is not None:
        design.feedback[by_pair] = part.design.feedback
    if design.ports is not None:
        design.ports[by_port] = part.design.ports
    return replace(part, design=design, prices=whole.prices, history=[top_weight * value for value in part.history])
