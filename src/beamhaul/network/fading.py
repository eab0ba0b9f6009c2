"""Rayleigh fading over slots and subbands."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from beamhaul.errors import InputError
from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray
from beamhaul.model.randomness import fading_rng, gaussian

INDEPENDENT = "independent"
# 3GPP's usual choice for urban macro cells.
USUAL_PROFILE, USUAL_DELAY_SPREAD_S = "TDL-C", 300e-9

# Each tap's delay over the delay spread, and its power in dB: 3GPP TR 38.901, tables 7.7.2-1 to 7.7.2-3.
# fmt: off
PROFILES = {
    "TDL-A": (
        (0, -13.4), (0.3819, 0), (0.4025, -2.2), (0.5868, -4), (0.461, -6), (0.5375, -8.2), (0.6708, -9.9),
        (0.575, -10.5), (0.7618, -7.5), (1.5375, -15.9), (1.8978, -6.6), (2.2242, -16.7), (2.1718, -12.4),
        (2.4942, -15.2), (2.5119, -10.8), (3.0582, -11.3), (4.081, -12.7), (4.4579, -16.2), (4.5695, -18.3),
        (4.7966, -18.9), (5.0066, -16.6), (5.3043, -19.9), (9.6586, -29.7),
    ),
    "TDL-B": (
        (0, 0), (0.1072, -2.2), (0.2155, -4), (0.2095, -3.2), (0.287, -9.8), (0.2986, -1.2), (0.3752, -3.4),
        (0.5055, -5.2), (0.3681, -7.6), (0.3697, -3), (0.57, -8.9), (0.5283, -9), (1.1021, -4.8), (1.2756, -5.7),
        (1.5474, -7.5), (1.7842, -1.9), (2.0169, -7.6), (2.8294, -12.2), (3.0219, -9.8), (3.6187, -11.4),
        (4.1067, -14.9), (4.279, -9.2), (4.7834, -11.3),
    ),
    "TDL-C": (
        (0, -4.4), (0.2099, -1.2), (0.2219, -3.5), (0.2329, -5.2), (0.2176, -2.5), (0.6366, 0), (0.6448, -2.2),
        (0.656, -3.9), (0.6584, -7.4), (0.7935, -7.1), (0.8213, -10.7), (0.9336, -11.1), (1.2285, -5.1),
        (1.3083, -6.8), (2.1704, -8.7), (2.7105, -13.2), (4.2589, -13.9), (4.6003, -13.9), (5.4902, -15.8),
        (5.6077, -17.1), (6.3065, -16), (6.6374, -15.7), (7.0427, -21.6), (8.6523, -22.8),
    ),
}
# fmt: on


@dataclass(frozen=True)
class Selectivity:
    """How the subbands of a band that is `span_hz` wide fade: each as its centre does, or independently."""

    subbands: int = 1
    profile: str = INDEPENDENT
    delay_spread_s: float = 0.0
    span_hz: float = 1.0

    @classmethod
    def of(cls, subbands: int, fading: str | None, delay_spread_s: float | None, span_hz: float) -> Self:
        """With the defaults filled in. A band of 1 Hz stands for one whose width is not known."""
        if delay_spread_s is not None and fading == INDEPENDENT:
            raise InputError("Independent subbands have no delay_spread. Leave it out, or choose the fading 'TDL-C'.")
        if subbands == 1 or fading == INDEPENDENT or (span_hz == 1 and fading is None and delay_spread_s is None):
            return cls(subbands)
        if span_hz == 1:
            raise InputError("A delay profile needs the width of the band. Give a bandwidth or a carrier.")
        spread_s = USUAL_DELAY_SPREAD_S if delay_spread_s is None else delay_spread_s
        return cls(subbands, fading or USUAL_PROFILE, spread_s, span_hz)

    def before(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """That shape, after an axis of subbands if there are several."""
        return (self.subbands,) * (self.subbands > 1) + shape

    @property
    def centres_hz(self) -> FloatArray:
        """[subband], from the band's lower edge."""
        return (np.arange(self.subbands) + 0.5) / self.subbands * self.span_hz

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> ComplexArray:
        """Gains of unit mean power, in that shape for each subband."""
        if self.profile == INDEPENDENT:
            return gaussian(rng, self.before(shape))
        delays, decibels = np.transpose(PROFILES[self.profile])
        powers = 10 ** (decibels / 10)
        response = np.sqrt(powers / powers.sum()) * np.exp(
            -2j * np.pi * self.delay_spread_s * np.outer(self.centres_hz, delays)
        )
        gains: ComplexArray = np.einsum("ft,t...->f...", response, gaussian(rng, (len(delays), *shape)))
        return gains


@dataclass(frozen=True, eq=False)
class RayleighFading:
    """Independent fading in each slot, around an amplitude [user, user_antenna, antenna]."""

    amplitude: FloatArray
    selectivity: Selectivity
    seed: int
    drop: int

    @classmethod
    def around(
        cls, gain: FloatArray, antennas: IntArray, user_antennas: int, selectivity: Selectivity, seed: int, drop: int
    ) -> Self:
        """Fading whose mean power gain is `gain` [station, user]."""
        amplitude = np.sqrt(np.repeat(gain, antennas, axis=0).T)
        return cls(np.repeat(amplitude[:, None, :], user_antennas, axis=1), selectivity, seed, drop)

    def at(self, slot: int) -> ComplexArray:
        return self.draw(fading_rng(self.seed, self.drop, slot))

    def draw(self, rng: np.random.Generator) -> ComplexArray:
        return self.amplitude * self.selectivity.draw(rng, self.amplitude.shape)

    def piece(self, start: int, stop: int) -> Self:
        return self
