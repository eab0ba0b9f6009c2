"""What an iteration of the ascent sends."""

import math
from typing import NamedTuple

import numpy as np

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.solvers.scaled import Design, Scaled, silent_outcome

# Rounding must not carry a sum past its limit.
_INSIDE = 1 - 1e-12


class Transmission(NamedTuple):
    """A downlink, by stream. It becomes a `Design` only once, at the end."""

    users: IntArray
    signal: FloatArray
    filters: ComplexArray
    """[antenna, stream]"""
    shared: BoolArray
    ports: IntArray
    """Their antennas."""
    noise_ratio: FloatArray
    feedback: ComplexArray
    carry: FloatArray

    def design(self, scaled: Scaled) -> Design:
        users, ports, design = self.users, self.ports, silent_outcome(scaled).design
        design.beams[users] = beams = self.filters.T.conj() * np.sqrt(self.signal * _INSIDE)[:, None]
        if scaled.shares:
            serves = np.logical_or.reduceat(beams != 0, scaled.first_antenna[:-1], axis=1)
            design.shared[users] = serves & (self.shared | (scaled.capacity == math.inf))
        compressed = (np.abs(beams[:, ports]) ** 2 * ~design.shared[users][:, scaled.station_of[ports]]).sum(axis=0)
        noise = self.noise_ratio * (compressed > 0 if scaled.fixed_codebook else compressed)
        if design.feedback is not None:
            noise += self.noise_ratio * (self.carry @ noise)
            design.feedback[np.ix_(ports, ports[noise > 0])] = self.feedback[:, noise > 0]
        design.noise[ports] = noise
        return design
