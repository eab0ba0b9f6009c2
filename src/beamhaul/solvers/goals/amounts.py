"""A Newton step in the *amounts* of a scheme: each stream's part of its owner's rate, and each quantizer's bits."""

import math
from dataclasses import replace

import numpy as np

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.model.goals import ROUNDING
from beamhaul.solvers.goals.balance import MOST_BITS
from beamhaul.solvers.goals.quadratic import best_step
from beamhaul.solvers.goals.scheme import TRACE, Scheme, Setting
from beamhaul.solvers.goals.trials import Trial
from beamhaul.solvers.search.bits import bit_range, least_bits

# A step aims this part below a fronthaul link's capacity and the cap, since it meets its limits only nearly.
_UNDERSHOOT = 1e-6
# Where noise hardly counts, I − W is singular but for so much.
_LEAK = 1e-9
# With more curvature, rounding would swallow the identity that is added to it.
_STIFFEST = 1e9
# Relative to the mean, the least slope of a group. One that costs next to nothing now must still take short steps.
_LEAST_SLOPE = 0.3
# Relative to its group's, a slope that is lower than this pushes no harder.
_SOFTNESS = 0.1
# An amount below one nat moves in proportion to itself, and one of 0 like one of this size.
_SEED = 1e-3
# A quantizer keeps this part of its bits in a step, since the streams that pass it may have no other way.
_LEAST_KEPT = 0.3
# Where all subbands are heeded, each counts for at least this part of the mean.
_LEAST_SAY = 0.1


class Amounts:
    """A trial's rates and then its bits, [subband, item] in nats, with the slopes and the curvature of its cost (11).

    An item's *group* is its stream's owner, or the link that holds its antenna's bits. Each keeps its sum.
    heed_all: where interference limits, the prices see only the subband that binds, though others are near their
        limits too. This gives those a say.
    """

    def __init__(self, setting: Setting, trial: Trial, *, heed_all: bool = False) -> None:
        self.setting, self.trial, self.streams = setting, trial, trial.rates.shape[1]
        scaled, scheme, bits = setting.scaled, trial.scheme, trial.bits.clip(0, MOST_BITS)
        self.now = np.hstack([trial.rates * trial.air, bits])
        self.copies = scaled.links.copies(scheme.shared) * scaled.links.limited
        self.held, self.room = setting.bit_loads(bits), setting.capacity - setting.overheads_of(scheme, trial.rates)
        self.slack = self.room - self.held - setting.loads(trial.rates * trial.air, scheme.shared)
        self.holders, first, place = np.unique(self._holders(), return_index=True, return_inverse=True)
        self.group = np.concatenate([setting.owner, setting.owner[-1] + 1 + place])
        self.is_rate = np.arange(len(self.group)) < self.streams
        self.movable = np.hstack([np.isfinite(trial.slopes), bits > 0])
        per_bit = 1 / -np.expm1(-np.where(bits > 0, bits, 1.0))
        slopes = np.where(self.movable, np.hstack([trial.slopes, trial.worth[:, self.streams :] * per_bit]), 0.0)
        say = (slopes * self.now) @ self.is_rate
        slopes *= np.maximum(heed_all * _LEAST_SAY * say.mean() / np.where(say > 0, say, math.inf), 1.0)[:, None]
        slopes /= np.average(slopes, weights=self.now)
        # Data on a link takes from the bits that it holds.
        price = self._mean(slopes)[self.streams + first] * (not scheme.whole) / scaled.sample_cost
        priced = slopes + np.pad(self.copies[..., self.holders] @ price, ((0, 0), (0, bits.shape[1])))
        mean, ease = self._mean(priced), _SEED - np.expm1(-self.now)
        typical = mean + _LEAST_SLOPE
        pressure = np.log((priced + _SOFTNESS * typical) / (mean + _SOFTNESS * typical)) * (1 + _SOFTNESS)
        self.unit = np.sqrt(ease / typical)
        self.slope = np.where(self.is_rate, pressure, -pressure) * typical * self.unit
        self.coupling = self._coupling(slopes, np.maximum(priced, typical) / ease, per_bit)

    def moved(self, level: float, stride: float, *, rates: bool = True, bits: bool = True) -> Scheme:
        """After the step (12), within the cap and the fronthaul links that hold no bits, both at `level`."""
        setting, scaled, scheme, streams = self.setting, self.setting.scaled, self.trial.scheme, self.streams
        scale, least = self.trial.air / level * (1 - _UNDERSHOOT), TRACE * self._total(self.now)
        least = np.maximum(np.maximum(least, least_bits(scaled)), _LEAST_KEPT * self.now) * ~self.is_rate
        most = np.where(self.is_rate, scaled.most_rate * scale, bit_range(scaled)[1])
        movable = self.movable & np.where(self.is_rate, rates, bits)
        low, high = (np.where(movable, end - self.now, 0.0) / self.unit for end in (least, most))
        members = np.broadcast_to(self.group[:, None] == np.unique(self.group), (*self.now.shape, self.group.max() + 1))
        fronthaul, room = self._other_links(scale)
        step = best_step(
            stride * self.slope,
            np.eye(len(self.group)) + min(stride, 1.0) * self.coupling,
            (low, high),
            np.concatenate([members, fronthaul], axis=2) * self.unit[..., None],
            np.concatenate([np.zeros(members.shape[2]), room]),
            equal=np.arange(members.shape[2] + len(room)) < members.shape[2],
        )
        split, finer = np.split(self.now + step * self.unit, [streams], axis=1)
        split = np.where(split > ROUNDING * setting.owners_total(self.now[:, :streams]), split, 0.0)
        return replace(scheme, split=split, bits=finer if bits and finer.any() else scheme.bits)

    def _holders(self) -> IntArray:
        """[antenna], the widest of its links that is full, or else its fullest."""
        setting, hops = self.setting, self.setting.hops
        free = (self.slack / np.where(setting.capacity > 0, setting.capacity, 1.0)).clip(_UNDERSHOOT)
        width = setting.scaled.links.totals(np.ones(len(setting.limited)))
        return np.asarray(hops[np.arange(len(hops)), np.lexsort((-width[hops], free[hops]))[:, 0]])

    def _other_links(self, scale: float) -> tuple[FloatArray, FloatArray]:
        """[subband, item, link], the load of each amount on those that no group keeps full; and their room."""
        scaled, links = self.setting.scaled, self.setting.scaled.links
        rigid = (self.held == 0) | self.trial.scheme.whole
        others = links.limited & np.where(rigid, scaled.shares, ~np.isin(np.arange(len(rigid)), self.holders))
        of_bits = (links.behind.T[scaled.station_of] & ~rigid) * scaled.sample_cost
        loads = np.concatenate([self.copies, np.tile(of_bits, (len(self.now), 1, 1))], axis=1) / scaled.subbands
        room = np.where(rigid, self.slack + (self.room - self.held) * (scale - 1), self.slack.clip(0))
        return loads[..., others], room[others]

    def _coupling(self, slopes: FloatArray, sizes: FloatArray, per_bit: FloatArray) -> FloatArray:
        """The convex part of what the senders add to the curvature by disturbing each other, relative to `sizes`."""
        trial, senders = self.trial, self.trial.coupling.shape[1]
        cost, uplink = np.where(self.movable[:, :senders], trial.unit_cost, math.inf), trial.dual.uplink_power
        of_rates = np.exp(self.now[:, : self.streams]) * self.setting.scaled.snr_gap * cost[:, : self.streams]
        growth = np.hstack([of_rates, -per_bit[:, : senders - self.streams] * uplink[:, self.streams :]])
        growth, felt = np.where(cost < math.inf, growth, 0.0), trial.coupling / cost[..., None]
        spread = np.linalg.solve((1 + _LEAK) * np.eye(senders) - felt * uplink[:, None], felt * growth[:, None])
        root = np.sqrt(sizes[:, :senders])
        spread *= (slopes[:, :senders] / root * np.sign(growth))[..., None] / root[:, None]
        bends, directions = np.linalg.eigh(spread + spread.swapaxes(1, 2))
        coupling = np.zeros((*self.now.shape, self.now.shape[1]))
        coupling[:, :senders, :senders] = (directions * bends.clip(0, _STIFFEST)[:, None]) @ directions.swapaxes(1, 2)
        return coupling

    def _total(self, by_item: FloatArray) -> FloatArray:
        """[item], over its group."""
        return np.asarray(np.bincount(self.group, by_item.sum(axis=0))[self.group], float)

    def _mean(self, by_item: FloatArray) -> FloatArray:
        """[item], over its group, by the amounts."""
        return self._total(by_item * self.now) / np.maximum(self._total(self.now), 1e-300)
