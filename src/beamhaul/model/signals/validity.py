"""How much of a solution's rate real quantizers would not deliver. docs/quantizers-method.md says where."""

from collections.abc import Iterable

import numpy as np

from beamhaul.errors import BeamhaulWarning, warn
from beamhaul.model.problem import NO_LIMITS
from beamhaul.model.quantizers import QUANTIZER_GAPS_DB
from beamhaul.model.signals.chain import through_quantizers
from beamhaul.model.signals.forecast import feared_loss, lost_share
from beamhaul.model.signals.scalar import real_quantizer
from beamhaul.model.solution import Solution, link_prices, same_transmission
from beamhaul.model.topology import Topology

# A loss of this share of the weighted sum rate is worth a warning.
TELLING_LOSS = 0.05
# The forecast leaves out chance, so signals are sent from somewhat less on.
_FEARED_LOSS = 0.035
# These measure the quantization noise at a user to 0.09 dB.
_SYMBOLS = 2400
# The real quantizer that is nearest to the ideal one, and how far below its gap a rounded figure for it may lie.
BEST_REAL, _ROUNDED_DB = "entropy-coded", 0.05

ADVICE = (
    "The model of quantization is rough for very few bits, for a uniform quantizer at many or with error feedback, "
    "and for one user alone on many antennas. Name the quantizer of your radios with --quantizer, and check a slot "
    "with beamhaul verify --symbols 20000."
)


class RiskWarning(BeamhaulWarning):
    """An answer lies outside the range in which the model of quantization holds."""


def is_ideal(quantizer_gap_db: float) -> bool:
    """Whether no scalar quantizer has so small a gap."""
    return quantizer_gap_db < QUANTIZER_GAPS_DB[BEST_REAL] - _ROUNDED_DB


def warn_of_risk(solutions: Iterable[Solution]) -> None:
    """Warn of the first that would lose much. Signals take half as long as a solve, so they need a cause."""
    for solution in solutions:
        if may_lose_on_signals(solution) and (lost := rate_at_risk(solution)) > TELLING_LOSS:
            message = f"On signals, real quantizers cost this answer of {solution.strategy} {100 * lost:.0f} %"
            warn(f"{message} of its rate. {ADVICE}", RiskWarning)
            return


def may_lose_on_signals(solution: Solution) -> bool:
    return bool(solution.quantization_noise_w.any()) and feared_loss(_with_real_gap(solution)) > _FEARED_LOSS


def rate_at_risk(solution: Solution, seed: int = 0, *, same_bits: bool = False, repeats: int = 1) -> float:
    """The share of the weighted sum rate that is lost when symbols pass through real quantizers.

    A user whose real SINR is better than the model's gains nothing, and so hides no other user's loss. Where an entropy
    coder needs more bits than the model says, those count at their fronthaul links' prices.

    same_bits: the real quantizer gets the solution's own bits, whatever the problem's gap.
    repeats: so many times the usual symbols are sent.
    """
    if not solution.quantization_noise_w.any() or solution.weighted_sum_rate_bps == 0:
        return 0.0
    real = solution if same_bits else _with_real_gap(solution)
    sinr, compressed_bps = through_quantizers(real, repeats * _SYMBOLS, seed)
    prices = Topology.of(solution.problem).sums(np.nan_to_num(link_prices(solution)))
    priced = (prices > 0) & np.isfinite(real.fronthaul_compressed_bps)
    owed_bps = prices[priced] @ (compressed_bps[priced] - real.fronthaul_compressed_bps[priced])
    lost = lost_share(solution, sinr)
    return min(lost + max(float(owed_bps), 0.0) / solution.weighted_sum_rate_bps, 1.0)


def _with_real_gap(solution: Solution) -> Solution:
    """The same noise with the bits that the nearest real quantizer takes for it.

    Whoever chooses a gap that no scalar quantizer has, such as the ideal one, needs no warning of that.
    """
    problem, name = solution.problem, real_quantizer(solution.problem)
    if problem.quantizer_gap_db == QUANTIZER_GAPS_DB[name]:
        return solution
    return same_transmission(solution, problem.replace(quantizer=name, **NO_LIMITS))
