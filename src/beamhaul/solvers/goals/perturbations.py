"""A scheme with some of its choices drawn anew, from which a local search may reach another local optimum."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beamhaul.model.arrays import BoolArray
from beamhaul.solvers.goals.quantizers import with_whole_widths
from beamhaul.solvers.goals.scheme import Scheme, Setting
from beamhaul.solvers.goals.serving_links import Neighbourhood
from beamhaul.solvers.goals.trials import Evaluator, Trial

# The spread of the logarithm of a random factor: enough to reverse most preferences.
_SPREAD = 1.5
# A quantizer with less than this part of the finest one's bits counts as off.
_COARSE = 0.1


class Choices(NamedTuple):
    """Which kinds of choice a problem leaves. Without any, it is convex."""

    serving_links: bool
    parts: bool
    bits: bool
    codebooks: bool
    combiners: bool
    order: bool

    @classmethod
    def of(cls, setting: Setting) -> "Choices":
        scaled, limited = setting.scaled, bool(setting.limited.any())
        quantizers = scaled.links.totals(setting.by_station(setting.quantizing)) * scaled.subbands
        return cls(
            serving_links=scaled.shares and limited,
            parts=scaled.subbands > 1 or bool(scaled.layer.any()),
            bits=bool((quantizers[scaled.links.limited] > 1).any()),
            codebooks=scaled.fixed_codebook and limited,
            combiners=setting.channel.shape[2] > 1,
            order=scaled.feeds_back and bool(setting.quantizing.sum() > 1),
        )


def perturbed(evaluator: Evaluator, trial: Trial, level: float, random: np.random.Generator) -> Scheme:
    """Its serving links are chosen for `level`. Perturbations come in all sizes, from one choice to half of them."""
    setting, scheme, size = evaluator.setting, trial.scheme, 1 - random.random()
    choices = np.array(Choices.of(setting))
    draws = np.where(choices, random.random(len(choices)), math.inf)
    taken = Choices(*(draws <= max(draws.min(), 1 / 2)))

    def some(*shape: int) -> BoolArray:
        draws = random.random(shape)
        return np.asarray(draws <= max(draws.min(), size**2 / 2))

    if taken.serving_links:
        links = random.permutation(setting.choosers)
        neighbourhood = Neighbourhood(evaluator, trial, level, random, random.lognormal(0, _SPREAD, trial.rates.shape))
        scheme = neighbourhood.revised(links[: math.ceil(size * len(links))]) or scheme
    if taken.parts:
        split = random.lognormal(0, _SPREAD, trial.rates.shape)
        scheme = replace(scheme, split=np.where(some(setting.owner[-1] + 1)[setting.owner], split, scheme.split))
    if taken.bits or taken.codebooks:
        finest = trial.bits.max(initial=1.0)
        flipped = np.where(trial.bits > _COARSE * finest, setting.trace, finest)
        bits = np.where(some(*flipped.shape) & setting.quantizing, flipped, trial.bits.clip(0))
        scheme = with_whole_widths(setting, scheme, bits) if scheme.whole else replace(scheme, bits=bits)
    if taken.combiners:
        drawn = random.normal(size=(*scheme.combiners.shape, 2)) @ [1, 1j]
        drawn /= np.linalg.norm(drawn, axis=-1, keepdims=True)
        scheme = replace(scheme, combiners=np.where(some(*drawn.shape[:2], 1), drawn, scheme.combiners))
    if taken.order:
        jumps = random.normal(0, scheme.order.shape[1] / 2, scheme.order.shape)
        scheme = replace(scheme, order=np.argsort(np.argsort(scheme.order) + some(*jumps.shape) * jumps))
    return scheme
