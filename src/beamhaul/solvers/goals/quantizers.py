"""The choices about quantizers that cannot be made by degrees: which are on, their widths, and their order."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.solvers.goals.balance import MOST_BITS
from beamhaul.solvers.goals.beams import inverse_costs
from beamhaul.solvers.goals.scheme import TRACE, Scheme, Setting
from beamhaul.solvers.goals.trials import Evaluator, Trial
from beamhaul.solvers.scaled import Scaled
from beamhaul.solvers.search.bits import bit_range, least_bits, whole_bits_of_band, widest_bits

# The nats that a start gives each quantizer beyond log(1 + Γq), from coarse to fine: its noise is then exp(−x).
_FINENESS = (0.3, 1.5, 3.0, 5.0)


def usable_stations(scaled: Scaled) -> BoolArray:
    """[station], those whose fronthaul can share, or else has the bits for a quantizer."""
    bits = (scaled.capacity * scaled.subbands - scaled.overheads.port) / scaled.sample_cost
    if scaled.whole_widths:
        bits = widest_bits(scaled, bits)
    return np.asarray((bits > least_bits(scaled)) | scaled.shares)


def concentrated(setting: Setting, plain: Scheme) -> Iterator[Scheme]:
    """The scheme, and then the same with each station's bits on fewer and fewer of its antennas and subbands."""
    scaled, gains = setting.scaled, (np.abs(setting.channel) ** 2).sum(axis=2)
    gains = gains * scaled.allowed[:, scaled.station_of]
    heard = (gains / gains.sum(axis=(0, 2))[:, None]).sum(axis=1)
    slots = np.diff(scaled.first_antenna) * scaled.subbands
    by_station = np.lexsort((-heard.ravel(), np.tile(scaled.station_of, scaled.subbands)))
    rank = np.argsort(by_station).reshape(heard.shape) - (scaled.first_antenna * scaled.subbands)[scaled.station_of]
    even = np.where(setting.limited, scaled.capacity, 0.0)
    total = (
        even * np.minimum(scaled.links.shares(scaled.links.capacity, even), 1) * scaled.subbands / scaled.sample_cost
    )
    needs = [max(math.log1p(scaled.quantizer_gap) + each, bit_range(scaled)[0]) for each in _FINENESS]
    overhead = scaled.overheads.port / scaled.sample_cost
    counts = [np.clip(total // (need + overhead), total > least_bits(scaled), slots) for need in needs]
    seen: list[FloatArray] = []
    for count in counts if scaled.fixed_codebook else [slots, *counts]:
        bits = np.where(rank < count[scaled.station_of], 1.0, setting.trace) * plain.bits
        if not any((bits == each).all() for each in seen):
            seen.append(bits)
            yield replace(plain, bits=bits)


def with_whole_widths(setting: Setting, scheme: Scheme, bits: FloatArray) -> Scheme:
    """The widths nearest these bits. A quantizer that has only a trace of them is off."""
    total = setting.by_station(bits.sum(axis=0))[setting.scaled.station_of]
    wanted = np.where(bits > math.sqrt(TRACE) * total, bits, 0.0)
    return replace(scheme, bits=whole_bits_of_band(setting.scaled, wanted) * setting.quantizing, whole=True)


def with_codebooks_switched(evaluator: Evaluator, trial: Trial, stations: IntArray) -> Scheme:
    """A fixed codebook is as noisy with a weak signal as with a strong one, so it pays to switch some off (14)."""
    scaled, system, streams = evaluator.scaled, evaluator.focus(trial), trial.rates.shape[1]
    bits, worth, diagonal = trial.bits.copy(), trial.worth[:, :streams], system.diagonal
    links, (first, now, other) = scaled.links, np.zeros((3, *worth.shape))
    inverse_costs(system, first)
    for station in stations:
        own = scaled.antennas_at(station)
        for antenna in range(own.start, own.stop):
            on, loading = bits[:, antenna] > 0, system.loading[..., antenna]
            live = links.totals(evaluator.setting.by_station(bits > 0).sum(axis=0))
            share = links.least(links.capacity * scaled.subbands / (live + 1))[station]
            tried = np.where(on, bits[:, antenna], share).clip(max=MOST_BITS)
            kept = loading.copy()
            inverse_costs(system, now)
            loading[:] = np.where(~on[:, None] & scaled.allowed[:, station], 0.0, math.inf)
            inverse_costs(system, other)
            with np.errstate(divide="ignore", invalid="ignore"):
                loss = np.where(worth > 0, worth * (first / other - first / now), 0.0).sum(axis=1)
            noise = scaled.quantizer_gap / np.expm1(tried) * diagonal[:, antenna]
            switch = (loss < np.where(on, noise, -noise)) & (on | (share > least_bits(scaled)))
            loading[~switch] = kept[~switch]
            bits[:, antenna] = np.where(switch, tried * ~on, bits[:, antenna])
    return replace(trial.scheme, bits=bits)


def with_greedy_order(evaluator: Evaluator, trial: Trial) -> Scheme:
    """Each place of the factorisation goes to the antenna whose error would cost least there."""
    system, streams = evaluator.focus(trial), trial.rates.shape[1]
    noise = np.abs(trial.sent[:, streams:].diagonal(axis1=1, axis2=2)) ** 2
    ratio, rest = system.target[:, streams:], system.sources.conj() @ system.sources.swapaxes(1, 2)
    np.einsum("fii->fi", rest)[...] = system.diagonal
    waiting, order, band = np.ones(noise.shape, bool), np.zeros_like(trial.scheme.order), np.arange(len(noise))
    for place in range(noise.shape[1]):
        pivots = rest.diagonal(axis1=1, axis2=2).real.clip(1e-300) * (1 + ratio)
        order[:, place] = chosen = np.where(waiting, noise * pivots, math.inf).argmin(axis=1)
        waiting[band, chosen] = False
        column = rest[band, :, chosen] * ((ratio[band, chosen] > 0) / np.sqrt(pivots[band, chosen]))[:, None]
        rest -= column[:, :, None] * column[:, None].conj()
    return replace(trial.scheme, order=order)
