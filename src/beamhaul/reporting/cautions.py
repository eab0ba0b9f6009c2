"""What a reader must know before trusting the answer."""

import numpy as np

from beamhaul.model.csi import NO_ERROR
from beamhaul.model.strategies import ALL_STRATEGIES, strategy_named
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.propagation import outside_words
from beamhaul.reporting.words import percent
from beamhaul.studies.fairness import FROM_COLD
from beamhaul.studies.results.notes import notes_of, one_drop
from beamhaul.studies.results.summary import METRICS, MOST_DRIFT, TIE, median_drift, outside_shares, relative_lead
from beamhaul.wording import counted, listed

# A few slots that stop at the iteration limit are usual, and cost little.
_UNCONVERGED = 0.25


def cautions(findings: Findings) -> list[str]:
    found = [_short(findings), *notes_of(findings.results), _failures(findings), _outside(findings)]
    found += [_one_drop(findings), _unsettled(findings), _unconverged(findings), _behind_parents(findings)]
    return [caution for caution in found if caution]


def _short(findings: Findings) -> str:
    if not findings.results.attrs["short"]:
        return ""
    return "This is a short study, so its figures are rough. For figures to quote, raise --slots and --drops."


def _failures(findings: Findings) -> str:
    failed = findings.values("failed_slots").sum(axis=(1, 2))
    if not failed.any() or findings.goal.serves_all:
        return ""
    names = listed([findings.name(int(strategy)) for strategy in np.flatnonzero(failed)])
    return f"The means of {names} leave out the slots that failed, so they do not cover the same channels as the rest."


def _outside(findings: Findings) -> str:
    return outside_words(*outside_shares(findings.results)) if "belongs" in findings.results else ""


def _one_drop(findings: Findings) -> str:
    if findings.drops > 1 or not findings.results.attrs["draws_drops"]:
        return ""
    return one_drop(has_intervals=bool(findings.interval_source))


def _unsettled(findings: Findings) -> str:
    if findings.results.attrs["fairness"] != FROM_COLD or findings.results.attrs["short"]:
        return ""
    slots = counted(int(findings.results.attrs["slots"]), "slot")
    if ((findings.means("median_rate_bps") == 0) & (findings.means() > 0)).any():
        return f"With some strategy, over half the users got nothing in {slots}. More --slots may give them a turn."
    drift = np.fmax.reduce(np.abs(median_drift(findings.results)), axis=None, initial=0.0)
    if drift <= MOST_DRIFT:
        return ""
    return (
        f"User rates have not settled in {slots}: a median still "
        f"moved by {percent(drift)} in the second half. Raise --slots before you quote a median or a percentile."
    )


def _unconverged(findings: Findings) -> str:
    share = (findings.values("unconverged_slots") / findings.values("slots_run")).mean(axis=(1, 2))
    if (share <= _UNCONVERGED).all():
        return ""
    names = listed([findings.name(int(strategy)) for strategy in np.flatnonzero(share > _UNCONVERGED)])
    return (
        f"The optimiser of {names} stopped at its iteration limit in up to {percent(share.max())} of the slots. "
        "Those answers are feasible, but better ones may exist."
    )


def _behind_parents(findings: Findings) -> str:
    """Why a strategy is behind one that it contains."""
    if findings.goal.saves_power:  # It has neither cause.
        return ""
    means, bases = findings.means(), findings.bases
    pays_weights = findings.results.attrs["beam_weight_bits"] > 0
    pairs = [
        (bases.index(name), bases.index(parent))
        for name in ALL_STRATEGIES
        for parent in strategy_named(name).lineage[:-1]
        if name in bases and parent in bases and not (pays_weights and strategy_named(name).always_has_ports)
    ]
    behind = next((pair for pair in pairs if (relative_lead(means[pair[1]], means[pair[0]]) > TIE).any()), None)
    if behind is None:
        return ""
    results = findings.results.isel(strategy=list(behind))
    imperfect = np.any(results.get("known_stations", 0)) or np.any(results["channel_error"] != NO_ERROR)
    causes = ["fairness gives each strategy weights of its own"] * (results.attrs["weights"] != "fixed")
    causes += ["real quantizers cost each its own share"] * (findings.on_signals and findings.signals_matter)
    causes += ["the processor's CSI is imperfect"] * bool(imperfect)
    child, parent = map(findings.name, behind)
    return (
        f"In the model, for the same weights and perfect CSI, {child} is never below {parent}. "
        f"Here {listed(causes)}, so its {METRICS[findings.metric]} can be."
    ) * bool(causes)
