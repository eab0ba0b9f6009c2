"""What an iteration of the ascent sends."""

import math
from typing import NamedTuple

import numpy as np

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.solvers.scaled import Design, Scaled, silent_outcome

# Rounding must not carry a sum past its limit.
_INSIDE = 1 - 1e-12
# The model finds the ports' inputs from the beams, to this part of the amplitude of all of a station's. A port whose
# input is not well above that has none.
_INPUT_ERROR, _LEAST_INPUT = 1e-9, 1e-8


def sure_inputs(signal: FloatArray, station: IntArray) -> FloatArray:
    """[port], the most power that the model may find in each input; 0 for a port that is to be left out."""
    whole = np.sqrt(np.bincount(station, signal))[station]
    return np.asarray((np.sqrt(signal) > _LEAST_INPUT * whole) * (np.sqrt(signal) + _INPUT_ERROR * whole) ** 2)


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
    inputs: ComplexArray | None = None
    """[port, stream], the filters on the ports, if those have beams of their own."""
    port_beams: ComplexArray | None = None

    def design(self, scaled: Scaled) -> Design:
        users, ports, design = self.users, self.ports, silent_outcome(scaled).design
        design.beams[users] = beams = self.filters.T.conj() * np.sqrt(self.signal * _INSIDE)[:, None]
        if scaled.shares:
            serves = np.logical_or.reduceat(beams != 0, scaled.first_antenna[:-1], axis=1)
            design.shared[users] = serves & (self.shared | (scaled.capacity == math.inf))
        station = scaled.station_of[ports]
        inputs = beams[:, ports] if self.inputs is None else self.inputs.T * np.sqrt(self.signal * _INSIDE)[:, None]
        compressed = (np.abs(inputs) ** 2 * ~design.shared[users][:, station]).sum(axis=0)
        if design.ports is not None and self.port_beams is not None:
            compressed = sure_inputs(compressed, station)
            design.ports[ports] = self.port_beams * (compressed > 0)[:, None]
        noise = self.noise_ratio * (compressed > 0 if scaled.fixed_codebook else compressed)
        if design.feedback is not None:
            noise += self.noise_ratio * (self.carry @ noise)
            design.feedback[np.ix_(ports, ports[noise > 0])] = self.feedback[:, noise > 0]
        design.noise[ports] = noise
        return design
