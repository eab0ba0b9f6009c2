"""A scheme on trial: its convex problem is posed and solved, and the answer kept."""

import math
from dataclasses import dataclass

import numpy as np

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray
from beamhaul.model.goals import ROUNDING
from beamhaul.solvers.clusters import cluster_sizes
from beamhaul.solvers.goals.balance import LAST_BITS, MOST_BITS, balance
from beamhaul.solvers.goals.prices import DualPoint, dual_power, feasible_level, settle
from beamhaul.solvers.goals.scheme import Scheme, Setting
from beamhaul.solvers.goals.system import DIRECT, OFF, QUANTIZED, System
from beamhaul.solvers.scaled import Design

# Both gaps are taken larger by this part, so that rounding leaves every rate carried and every capacity kept.
_MARGIN = 1e-9
# The curvature whitens many vectors with each factor, which takes longer over the streams than over as many antennas.
_SIDE_FACTOR = 2
# A trial that gains need be known only to this part of its gain, since later ones go on from its dual point.
_GAP_PART = 0.5


@dataclass(frozen=True, eq=False)
class Trial:
    scheme: Scheme
    dual: DualPoint
    air: float
    """The level that its beams carry."""
    fronthaul: float
    """The most that the cap allows, and the fronthaul links whose bits do not give way to data."""
    power: float
    """In watts; infinite unless power was to be saved and the level reached."""
    beams: ComplexArray
    """[subband, sender, antenna], of gain 1. Streams without a rate have one too."""
    powers: FloatArray
    """[subband, sender], p"""
    fixed_noise: FloatArray
    """[subband, antenna], that of fixed codebooks."""
    rates: FloatArray
    """[subband, stream], at the level 1."""
    slopes: FloatArray
    """[subband, stream], of the dual value in a stream's rate; infinite where it has no beam."""
    bits: FloatArray
    """[subband, antenna], at the level of the air."""
    worth: FloatArray
    """[subband, sender], ω; for the errors too where they are no senders."""
    coupling: FloatArray
    """[subband, sender, sender], X"""
    unit_cost: FloatArray
    """[subband, sender], J"""

    @property
    def level(self) -> float:
        return min(self.air, self.fronthaul)

    @property
    def sent(self) -> ComplexArray:
        """[subband, sender, antenna], each beam times its amplitude."""
        return np.asarray(self.beams * np.sqrt(self.powers)[..., None])


class Evaluator:
    """Where schemes are tried, one at a time. It counts the trials."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.scaled, self.trials = setting, setting.scaled, 0
        scaled, (subbands, streams, user_antennas, antennas) = setting.scaled, setting.channel.shape
        errors = antennas * (setting.quantizing.any() and not scaled.fixed_codebook)
        sizes = {"subband": subbands, "stream": streams, "antenna": antennas, "sender": streams + errors, "two": 2}
        # The model counts the rounding in a receiver's covariance as noise.
        rounding = 16 * np.finfo(float).eps * antennas * (np.abs(setting.channel) ** 2).sum(axis=2).max(axis=0)
        self.system = System(
            sizes
            | cluster_sizes(antennas, streams, _SIDE_FACTOR)
            | {"limit": scaled.limit_of[-1] + 1, "hop": setting.hops.shape[1], "antenna + stream": antennas + streams}
            | {"2 × antenna": 2 * antennas, "2 × (antenna + stream)": 2 * (antennas + streams)},
            partial_csi=user_antennas > 1 or scaled.unknown_gain.any(),
            unknown_gain=scaled.unknown_gain + rounding * (user_antennas > 1),
            limit_of=scaled.limit_of,
        )
        self.system.clusters.side_factor = _SIDE_FACTOR
        self._allowed = scaled.allowed[:, scaled.station_of]
        self._fixed_noise, self._fronthaul = np.zeros((subbands, antennas)), math.inf

    def fairest(
        self, scheme: Scheme, near: Trial | None, tolerance: float, beat: float = 0.0, fronthaul: float = 0.0
    ) -> Trial | None:
        """The highest level that the air carries; None unless that is above `beat` and the `fronthaul` level fits."""
        system = self.system
        if not self._pose(scheme) or self._fronthaul < fronthaul * (1 - ROUNDING):
            return None

        def is_done() -> bool:
            if system.level <= beat:
                return True
            sure = self._sure()
            return system.level - sure <= max(tolerance * system.level, _GAP_PART * (sure - beat) * (beat > 0))

        self.begin(near.dual if near else None)
        settle(system, tolerance, is_done)
        air = self._sure()
        return self._trial(scheme, air, math.inf, self._scale()) if air > beat else None

    def cheapest(
        self, scheme: Scheme, near: Trial | None, tolerance: float, beat: float = math.inf, level: float = 1.0
    ) -> Trial | None:
        """The least power at a level; None if the level is out of reach, or the power is not below `beat`."""
        system = self.system
        if not self._pose(scheme) or min(self._fronthaul, system.top_level) < level * (1 - ROUNDING):
            return None
        fixed, room = float(self._fixed_noise.sum(axis=0) @ self.scaled.watts), system.room.copy()
        system.room[:] *= 1 - tolerance / 10  # Newton's iterates come from outside the limits.
        self.begin(near.dual if near else None, level, saves_power=True)

        def is_done() -> bool:
            lowest = dual_power(system)
            if system.level < level or fixed + lowest >= beat:
                return True
            return bool((system.used <= room).all() and self._watts() - lowest <= tolerance * lowest)

        settle(system, tolerance / 100, is_done)
        power = fixed + self._watts()
        reached = system.level == level and (system.used <= room).all()
        return self._trial(scheme, level, power, 1.0) if reached and power < beat else None

    def focus(self, trial: Trial) -> System:
        """The system as it stood at the end of a trial."""
        self._pose(trial.scheme)
        saves_power = trial.power < math.inf
        self.begin(trial.dual, trial.air if saves_power else math.inf, saves_power=saves_power)
        balance(self.system, 1.0)
        return self.system

    def design(self, trial: Trial) -> Design:
        scaled, streams = self.scaled, len(self.scaled.demand)
        beams, errors = np.split(trial.sent, [streams], axis=1)
        noise, feedback = trial.fixed_noise * beams.any(axis=1), np.eye(len(scaled.watts), dtype=complex)
        if errors.size:
            amplitude = errors.diagonal(axis1=1, axis2=2)
            noise = np.abs(amplitude) ** 2
            feedback = np.where(feedback, 1, errors / np.where(noise > 0, amplitude, 1)[..., None]).swapaxes(1, 2)
        shared = trial.scheme.shared & (self.setting.by_station(beams != 0) > 0)
        feedback = np.resize(feedback, (*noise.shape, len(scaled.watts)))
        return Design(beams, shared, noise, feedback if scaled.feeds_back else None, trial.rates * trial.level)

    def begin(self, dual: DualPoint | None, top: float = math.inf, *, saves_power: bool = False) -> None:
        """Set the objective of the posed system, and its first point."""
        system, streams = self.system, len(self.scaled.demand)
        system.top_level = min(system.top_level, top) if top == math.inf else top
        watts = self.scaled.watts  # An antenna without power sends nothing, but its price must not be 0.
        system.cost[:] = np.where(watts > 0, watts, watts[watts > 0].min()) * saves_power
        if dual is not None and (saves_power or dual.power_price.all()):
            dual.restore(system)
            return
        system.level = min(1 / system.rate.max(), system.top_level / (1 if saves_power else 2))
        system.power_price[:] = (not saves_power) / system.room.sum()
        system.uplink_power[:] = 0.0
        system.uplink_power[:, :streams] = (not saves_power) / system.noise.sum()

    def wire(self, direct: BoolArray, bits: FloatArray, feeds: BoolArray | None) -> BoolArray:
        """Set the routes. Returns [subband, stream], which streams they let reach their listeners.

        direct: [subband, stream, station], the serving links that bypass the quantizers.
        feeds: [subband, source antenna, antenna], where an error may be fed to.
        """
        system, setting, streams = self.system, self.setting, len(self.scaled.demand)
        has_senders = system.live.shape[1] > streams
        through = np.where(setting.noiseless, DIRECT, (bits > 0) * (QUANTIZED if has_senders else DIRECT))[:, None]
        routes = np.where(direct[..., self.scaled.station_of], DIRECT, through * self._allowed)
        live = np.asarray((routes * system.channel).any(axis=2))
        system.route[:, :streams], system.live[:, :streams] = routes * live[..., None], live
        if has_senders:
            fed = OFF if feeds is None else through * feeds
            system.route[:, streams:] = np.where(np.eye(bits.shape[1]), DIRECT, fed) * (bits > 0)[..., None]
            system.live[:, streams:] = bits > 0
        return live

    def _pose(self, scheme: Scheme) -> bool:
        """False if the scheme leaves a user out of reach, or overheads or fixed codebooks leave no room."""
        system, setting, scaled = self.system, self.setting, self.scaled
        self.trials += 1
        system.channel[:] = (scheme.combiners[:, :, None] @ setting.channel)[:, :, 0]
        place = np.argsort(scheme.order) if scaled.feeds_back else None
        live = self.wire(scheme.shared, scheme.bits, None if place is None else place[:, None] < place[..., None])
        split = np.where(setting.owners_total(scheme.split * live) > 0, scheme.split, 1.0) * live
        if not setting.owners_total(split).all():
            return False
        rates = setting.rates(split)
        system.live[:, : len(scaled.demand)], system.rate[:] = rates > 0, np.where(rates > 0, rates, rates.max())
        loads, held = setting.loads(rates, scheme.shared), setting.bit_loads(scheme.bits)
        room = setting.capacity - setting.overheads_of(scheme, rates)
        if ((room < setting.capacity) & (room - held * scheme.whole <= -ROUNDING * (loads == 0))).any():
            return False
        elastic = held * (not scheme.whole) > 0
        if scheme.whole:
            system.bits[:], system.bits_lost[:], room = scheme.bits[..., None], 0.0, np.maximum(room - held, 0.0)
        else:
            parts = setting.bits_per_capacity(scheme.bits)
            system.bits[:], system.bits_lost[:] = parts * room[setting.hops], parts * loads[setting.hops]
        full_at = np.divide(room, loads, out=np.full(len(room), math.inf), where=loads > 0)
        self._fronthaul = min(full_at[~elastic].min(initial=math.inf), scaled.most_rate / rates.max())
        system.top_level = min(full_at[elastic].min(initial=math.inf) * (1 - LAST_BITS), MOST_BITS / rates.max())
        system.snr_gap, system.quantizer_gap = scaled.snr_gap * (1 + _MARGIN), scaled.quantizer_gap * (1 + _MARGIN)
        system.noise[:], system.room[:] = 1.0, scaled.subbands
        if scaled.fixed_codebook:
            bits = system.bits.min(axis=2)
            noise = system.quantizer_gap / np.expm1(np.where(bits > 0, bits, 1.0).clip(max=MOST_BITS))
            self._fixed_noise = noise = noise * (bits > 0)
            system.noise[:] += ((np.abs(system.channel) ** 2 + system.unknown_gain) @ noise[..., None])[..., 0]
            system.room[:] -= np.bincount(scaled.limit_of, noise.sum(axis=0))
        return bool(system.room.min() > 0)

    def _scale(self) -> float:
        """The factor on all powers that brings them within the limits."""
        return 1 / max(float((self.system.used / self.system.room).max()), 1.0)

    def _sure(self) -> float:
        return feasible_level(self.system, self._scale())

    def _watts(self) -> float:
        system = self.system
        return float(np.vdot(system.worth / system.unit_cost, np.abs(system.beams) ** 2 @ self.scaled.watts))

    def _trial(self, scheme: Scheme, air: float, power: float, scale: float) -> Trial:
        system, streams = self.system, len(self.scaled.demand)
        worth, powers = system.worth.copy(), system.worth / system.unit_cost
        if worth.shape[1] == streams:
            worth = np.hstack([worth, self._fixed_noise * system.diagonal])
        rates = system.rate * system.live[:, :streams]
        interference = system.noise + (powers[:, None] @ system.coupling[..., :streams])[:, 0]
        return Trial(
            scheme,
            DualPoint.of(system),
            air,
            self._fronthaul,
            power,
            beams=system.beams.copy(),
            powers=scale * powers,
            fixed_noise=self._fixed_noise,
            rates=rates,
            slopes=system.snr_gap * np.exp(rates * air) * interference * system.unit_cost[:, :streams],
            bits=(system.bits - air * system.bits_lost).min(axis=2),
            worth=worth,
            coupling=system.coupling.copy(),
            unit_cost=system.unit_cost.copy(),
        )
