"""Steps in what a scheme can change by degrees: the streams' parts of a rate, the quantizers' bits, the combiners."""

import math
from dataclasses import replace

import numpy as np

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.solvers.goals.balance import MOST_BITS
from beamhaul.solvers.goals.scheme import TRACE, Scheme, Setting
from beamhaul.solvers.goals.trials import Trial
from beamhaul.solvers.search.bits import bit_range, least_bits

_BISECTIONS = 40
# Of scaling rates down on the links that they overload, and up again to each user's sum.
_SCALINGS = 30
# Scaling nears a limit from above, so it aims this part below.
_UNDERSHOOT = 1e-3


def poured(
    amounts: FloatArray, group: IntArray, totals: FloatArray, least: FloatArray | float, most: float
) -> FloatArray:
    """The amounts [subband, item], each group raised or lowered alike and then clipped, with these sums by group."""
    highest = np.zeros(len(totals))
    np.maximum.at(highest, group, np.where(np.isfinite(amounts), np.abs(amounts), 0.0).max(axis=0))
    shift, span = np.zeros(len(totals)), highest + totals
    for _ in range(_BISECTIONS):
        sums = np.bincount(group, np.minimum(np.maximum(amounts + shift[group], least), most).sum(axis=0), len(totals))
        span /= 2
        shift += np.where(sums < totals, span, -span)
    return np.minimum(np.maximum(amounts + (shift + span)[group], least), most)


def _slopes(worth: FloatArray, nats: FloatArray) -> FloatArray:
    """Of the dual value in a rate, or against bits: ω / (1 − exp(−x)), and 0 where there are none."""
    return np.asarray(worth / -np.expm1(-np.where(nats > 0, nats, math.inf)) * (nats > 0))


def with_rates_moved(setting: Setting, trial: Trial, level: float, stride: float) -> Scheme:
    """Water-filling (11), within the cap and the links that have no bits to give."""
    scaled, scheme, streams = setting.scaled, trial.scheme, trial.rates.shape[1]
    bits = trial.bits.clip(0) * (not scheme.whole)
    held = setting.by_station(bits.sum(axis=0))
    price = setting.by_station((_slopes(trial.worth[:, streams:], bits) * bits).sum(axis=0)) / np.where(held, held, 1)
    slopes = trial.slopes + scheme.shared @ price / scaled.sample_cost
    live, totals = np.isfinite(slopes), scaled.demand * (level * scaled.subbands)
    logs = np.log(np.where(live, slopes, 1.0))
    logs -= setting.owners_total(logs * trial.rates) / setting.owners_total(trial.rates)
    pushed = np.where(live, trial.rates * level - stride * logs, -math.inf)
    rates = poured(pushed, setting.owner, totals[scaled.layer == 0], 0.0, scaled.most_rate)
    room = scaled.capacity - setting.by_station(scheme.bits.mean(axis=0)) * scaled.sample_cost * scheme.whole
    rigid = setting.limited & (held == 0)
    for _ in range(_SCALINGS):
        rates = setting.rates(rates) * level
        over = np.where(rigid, setting.loads(rates, scheme.shared) / np.where(room > 0, room, math.inf), 0.0)
        if over.max() <= 1:
            break
        rates /= np.where(scheme.shared, over * (1 + _UNDERSHOOT), 1.0).max(axis=2).clip(1) ** 2
    return replace(scheme, split=rates)


def with_bits_moved(setting: Setting, trial: Trial, stride: float) -> Scheme:
    """Reverse water-filling (12) within each station."""
    scaled, bits = setting.scaled, trial.bits.clip(0, MOST_BITS)
    station, slopes = scaled.station_of, _slopes(trial.worth[:, -bits.shape[1] :], bits)
    totals, on = setting.by_station(bits.sum(axis=0)), trial.scheme.bits > 0
    logs = np.log(slopes.clip(TRACE * slopes.max() + 1e-300))
    logs -= (setting.by_station((logs * bits).sum(axis=0)) / np.where(totals > 0, totals, 1))[station]
    least = np.maximum(TRACE * totals[station], least_bits(scaled)) * on
    moved = poured(np.where(on, bits + stride * logs, -math.inf), station, totals, least, bit_range(scaled)[1])
    return replace(trial.scheme, bits=np.where(totals[station] > 0, moved * on, trial.scheme.bits))


def with_combiners_turned(setting: Setting, trial: Trial, stride: float, *, beams_follow: bool) -> Scheme:
    """Along (13). Where the beams do not follow, a stride of 1 gives the MMSE combiners."""
    scaled, old, streams = setting.scaled, trial.scheme.combiners, trial.rates.shape[1]
    beams, sent = trial.beams[:, :streams], trial.sent
    if scaled.fixed_codebook:
        sent = np.hstack([sent, np.sqrt(trial.fixed_noise)[..., None] * np.eye(beams.shape[2])])
    covariance = setting.hearing(sent, 1 + (np.abs(sent) ** 2).sum(axis=1) @ scaled.unknown_gain.T)
    turn = mmse = _along(setting.mmse_combiners(beams, covariance), old) - old
    if beams_follow:
        own = (setting.channel @ beams[..., None])[..., 0].conj()
        turn = _along(own, old) - _along((old[:, :, None] @ covariance)[:, :, 0], old)
    # A stream without a rate takes the combiner that it would do best with.
    turned = old + np.where((trial.rates > 0)[..., None], stride * turn, mmse) * np.isfinite(trial.slopes)[..., None]
    return replace(trial.scheme, combiners=turned / np.linalg.norm(turned, axis=-1, keepdims=True))


def _along(vectors: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Scaled to have the component 1 along the units."""
    component = (vectors * units.conj()).sum(axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(component != 0, component, 1.0))
