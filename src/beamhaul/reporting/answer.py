"""The answer in words: which strategy wins where, by how much, and where data-sharing and compression cross."""

from collections.abc import Sequence
from itertools import groupby
from typing import TypeVar

import numpy as np

from beamhaul.model.signals.validity import BEST_REAL
from beamhaul.model.strategies import SPLITS, first_that
from beamhaul.network.standard_links import standard_link
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.words import capacity_text, margin, percent
from beamhaul.studies.results.summary import METRICS, TIE, between, crossings, relative_lead
from beamhaul.wording import counted, listed

# With more changes of winner than this, a sentence that lists them all cannot be read.
_MOST_STRETCHES = 5
# A split has enough fronthaul once it gives this part of the study's best result.
_ENOUGH = 0.9

Key = TypeVar("Key")


def answer(findings: Findings) -> list[str]:
    """A headline, then a short paragraph for each finding."""
    several = len(findings.rivals) > 1
    paragraphs = [_headline(findings) if several else _without_rivals(findings)]
    if (real := findings.real) is not None:
        paragraphs[0] += f" {_with_real_quantizer(findings, real)}"
    if findings.goal.saves_power:
        paragraphs += [_savings(findings)] * several + [_outage(findings), _least_power(findings)]
    else:
        paragraphs += [_margins(findings), _crossing(findings), _other_metrics(findings)] if several else []
        paragraphs += [_outage(findings), _references(findings), _links_of_splits(findings)]
    return [paragraph for paragraph in (*paragraphs, _cost_of_signals(findings)) if paragraph]


def _with_real_quantizer(ideal: Findings, real: Findings) -> str:
    opening = f"That is with an ideal quantizer, which no radio has. With the best real one ({BEST_REAL})"
    if len(real.rivals) < 2:
        return f"{opening}, {_rates_alone(real)}."
    if _outcomes(real) == _outcomes(ideal):
        return f"{opening}, the outcome is the same."
    return f"{opening}, {_outcomes(real)}."


def _cost_of_signals(findings: Findings) -> str:
    if not (findings.on_signals and findings.signals_matter):
        return ""
    name = "extra_power" if findings.goal.saves_power and "extra_power" in findings.results else "rate_at_risk"
    cost = np.nan_to_num(findings.over_drops(name))
    strategy, capacity = np.unravel_index(cost.argmax(), cost.shape)
    return (
        f"These figures count what real quantizers cost on signals: at most {percent(cost.max())}, with "
        f"{findings.name(int(strategy))} at {findings.capacity(int(capacity))}."
    ) * bool(cost.max() > TIE and (name == "extra_power" or not findings.goal.saves_power))


def _stretches(keys: Sequence[Key]) -> list[tuple[Key, list[int]]]:
    """Each run of neighbouring capacities with the same key."""
    return [(key, list(run)) for key, run in groupby(range(len(keys)), key=keys.__getitem__)]


def _where(findings: Findings, run: Sequence[int]) -> str:
    if len(run) == 1:
        return f"at {findings.capacity(run[0])}"
    if not findings.rising:
        return f"at {listed([findings.capacity(index) for index in run])}"
    first, last = findings.capacity(run[0]), findings.capacity(run[-1])
    first = first.removesuffix(f" {findings.unit}") if last.endswith(findings.unit) else first
    return f"at {first} and {last}" if len(run) == 2 else f"from {first} to {last}"


def _names(findings: Findings, strategies: Sequence[int]) -> str:
    return listed([findings.name(strategy) for strategy in strategies])


def _headline(findings: Findings) -> str:
    return f"By {'outage and then ' * findings.goal.saves_power}{METRICS[findings.metric]}, {_outcomes(findings)}."


def _outcomes(findings: Findings) -> str:
    outcomes = [_outcome(findings, best, capacity) for capacity, best in enumerate(findings.winners())]
    stretches = _stretches(outcomes)
    if len(stretches) > _MOST_STRETCHES:
        return f"the outcome changes {len(stretches) - 1} times along the capacities; see the table"
    if len(stretches) == 1 and len(outcomes) > 2:
        return f"{outcomes[0]} at every capacity" + f", {_where(findings, stretches[0][1])}" * findings.rising
    return "; ".join(f"{outcome} {_where(findings, run)}" for outcome, run in stretches)


def _outcome(findings: Findings, best: Sequence[int], capacity: int) -> str:
    if findings.undecided(capacity):
        return f"{_names(findings, best)} cannot be told apart"
    if not best:
        return "every slot is in outage" if findings.goal.serves_all else "no strategy delivers anything"
    if len(best) > 1:
        return f"{_names(findings, best)} tie"
    if len(findings.ranking(capacity)) == 1:
        return f"only {findings.name(best[0])} has a result"
    return f"{findings.name(best[0])} is best"


def _margins(findings: Findings) -> str:
    """For each stretch with the same outcome, the greatest lead over the next best."""
    sentences = []
    outcomes = [(best, findings.undecided(capacity)) for capacity, best in enumerate(findings.winners())]
    for (best, undecided), run in _stretches(outcomes)[:_MOST_STRETCHES]:
        leads, ahead = {}, 1 if undecided else len(best)
        for capacity in run:
            ranking = findings.ranking(capacity)
            if best and len(ranking) > ahead:
                leads[capacity, ranking[ahead]] = findings.lead(ranking[0], ranking[ahead], capacity)
        if leads := {key: lead for key, lead in leads.items() if lead.fraction > 0}:
            (capacity, runner_up), lead = max(leads.items(), key=lambda item: item[1].fraction)
            leaders = findings.ranking(capacity)[:1] if undecided else best
            rate = findings.amount(findings.means()[best, capacity].max())
            sentences.append(
                f"At {findings.capacity(capacity)}, {_names(findings, leaders)} {'give' if ahead > 1 else 'gives'} "
                f"{rate}, {margin(lead.fraction, lead.half_width, findings.name(runner_up))}"
                f"{', which is within the uncertainty' * lead.inconclusive}."
            )
    return " ".join(sentences)


def _savings(findings: Findings) -> str:
    """For each stretch with one winner, its greatest saving against the next best that has no more outage."""
    sentences, means, served = [], findings.means(), findings.winners("outage")
    for best, run in _stretches(findings.winners())[:_MOST_STRETCHES]:
        rivals = [(min(others, key=means[:, at].__getitem__), at) for at in run if (others := {*served[at]} - {*best})]
        if len(best) == 1 and rivals:
            rival, at = min(rivals, key=lambda place: means[best[0], place[1]] / means[place])
            sentences.append(
                f"At {findings.capacity(at)}, {findings.name(best[0])} needs {findings.amount(means[best[0], at])}, "
                f"{percent(1 - means[best[0], at] / means[rival, at])} less than {findings.name(rival)}."
            )
    return " ".join(sentences)


def _outage(findings: Findings) -> str:
    """From which capacity on each strategy serves all users in every slot, and how the other slots count."""
    if not findings.goal.serves_all or not (outage := findings.means("outage")).any():
        return ""
    firsts = [np.flatnonzero(row).max(initial=-1) + 1 for row in outage]
    clauses = []
    for first in sorted(set(firsts) - {0}):
        names = _names(findings, [strategy for strategy, own in enumerate(firsts) if own == first])
        ends = first < len(findings.labels)
        where = (
            f"below {findings.capacity(first)}"
            if ends
            else f"{'even ' * (len(findings.labels) > 1)}at {findings.capacity(-1)}"
        )
        clauses.append(f"with {names} {where}")
    charge = "as a guaranteed rate of 0"
    if findings.goal.saves_power:
        charge = f"with all the stations' power, {findings.amount(findings.values('power_limit_w').sum())}"
    return f"There is outage {'; '.join(clauses)}. A slot in outage counts in every mean, {charge}."


def _least_power(findings: Findings) -> str:
    full = first_that(lambda each: each.is_upper_bound, findings.bases)
    if full is None or not findings.rivals or findings.means("outage")[full, 0] == 1:
        return ""
    return f"With unlimited fronthaul, {findings.name(full)} needs {findings.amount(findings.means()[full, 0])}."


def _crossing(findings: Findings) -> str:
    if findings.parents is None or len(findings.labels) < 2 or not findings.rising:
        return ""
    sharing, compression = findings.means()[list(findings.parents)]
    ahead = {
        parent: np.flatnonzero(relative_lead(own, other) > TIE)
        for parent, own, other in zip(findings.parents, (sharing, compression), (compression, sharing), strict=True)
    }
    first, second = sorted(ahead, key=lambda parent: ahead[parent].min(initial=len(sharing)))
    pair, low, high = _names(findings, findings.parents), findings.name(first), findings.name(second)
    if len(findings.crossings) > 1:
        places = listed([_place(findings, position) for position in findings.crossings[:_MOST_STRETCHES]])
        return f"The curves of {pair} cross {len(findings.crossings)} times, {places}; {low} is ahead at first."
    if findings.crossings:
        return (
            f"The curves of {pair} cross {_place(findings, findings.crossings[0])}{_spread_of_crossing(findings)}: "
            f"{low} is ahead below that, and {high} above."
        )
    if len(ahead[first]):
        return f"The curves of {pair} do not cross at these capacities: {high} is never ahead of {low}."
    return ""


def _place(findings: Findings, position: float) -> str:
    low, high = int(np.floor(position)), int(np.ceil(position))
    if np.isinf(findings.capacities_bps[low]).sum() != np.isinf(findings.capacities_bps[high]).sum():
        return f"between {findings.capacity(low)} and {findings.capacity(high)}"
    return f"at about {_capacity_at(findings, position)}"


def _capacity_at(findings: Findings, position: float) -> str:
    capacity = between(findings.capacities_bps, position)
    return capacity_text(capacity, findings.tier_of_link, findings.link_tiers, findings.scale, findings.unit, digits=2)


def _spread_of_crossing(findings: Findings) -> str:
    assert findings.parents is not None
    if findings.drops < 2 or not _place(findings, findings.crossings[0]).startswith("at"):
        return ""
    sharing, compression = findings.by_drop[findings.metric][list(findings.parents)].transpose(0, 2, 1)
    found = [crossings(*curves) for curves in zip(sharing, compression, strict=True)]
    if missing := sum(not positions for positions in found):
        return f" (but not at all in {missing} of {counted(findings.drops, 'drop')})"
    low, high = _capacity_at(findings, min(map(min, found))), _capacity_at(findings, max(map(max, found)))
    return " (in every drop)" if low == high else f" (in single drops, from {low} to {high})"


def _other_metrics(findings: Findings) -> str:
    """Where the median or the slowest users would be better off with another strategy."""
    sentences = []
    for metric in () if findings.goal.serves_all else ("median_rate_bps", "p5_rate_bps"):
        others = [
            theirs if not set(theirs) & set(best) else []
            for best, theirs in zip(findings.winners(), findings.winners(metric), strict=True)
        ]
        changes = [f"{_names(findings, best)} {_where(findings, run)}" for best, run in _stretches(others) if best]
        if changes:
            more = "; and more in the table" if len(changes) > _MOST_STRETCHES else ""
            sentences.append(
                f"The {METRICS[metric]} favours another strategy: {'; '.join(changes[:_MOST_STRETCHES])}{more}."
            )
    return " ".join(sentences)


def _without_rivals(findings: Findings) -> str:
    means, metric = findings.means(), METRICS[findings.metric]
    shown = findings.rivals or range(len(findings.strategies))
    if not np.isfinite(means[list(shown)]).any():
        return f"There is no result: every slot of {_names(findings, shown)} failed."
    if not findings.rivals:
        rates = listed([f"{findings.amount(means[strategy, 0])} with {findings.name(strategy)}" for strategy in shown])
        return f"The {metric} is {rates}, whatever the fronthaul."
    return f"With {findings.name(findings.rivals[0])}, {_rates_alone(findings)}."


def _rates_alone(findings: Findings) -> str:
    (only,), means, metric = findings.rivals, findings.means(), METRICS[findings.metric]
    known = np.flatnonzero(np.isfinite(means[only]))
    ends = [f"{findings.amount(means[only, end])} at {findings.capacity(end)}" for end in sorted({known[0], known[-1]})]
    return f"the {metric} {'goes from' if len(ends) > 1 else 'is'} {' to '.join(ends)}"


def _references(findings: Findings) -> str:
    """How near the best comes to full cooperation, at the most fronthaul that still limits."""
    full = first_that(lambda each: each.is_upper_bound, findings.bases)
    limited = findings.limiting
    if full is None or len(limited) == 0 or not (ranking := findings.ranking(limited[-1])):
        return ""
    means = findings.means()[:, limited[-1]]
    if not means[full] > 0:
        return ""
    return (
        f"With unlimited fronthaul, {findings.name(full)} gives {findings.amount(means[full])}; at "
        f"{findings.capacity(limited[-1])}, {findings.name(ranking[0])} reaches "
        f"{percent(means[ranking[0]] / means[full])} of that."
    )


def _links_of_splits(findings: Findings) -> str:
    """The least of the study's capacities that is enough for each, and the standard link that has it."""
    splits = [each for each in findings.rivals if findings.bases[each] in SPLITS]
    means = np.nan_to_num(findings.means())
    if not (splits and means.any()):
        return ""
    best, enough = int(means.max(axis=1).argmax()), means[:, findings.limiting] >= _ENOUGH * means.max()
    firsts = {each: int(findings.limiting[enough[each].argmax()]) for each in splits if enough[each].any()}
    needs = []
    for each, first in sorted(firsts.items(), key=lambda item: item[1]):
        capacity_bps = findings.capacities_bps[first]
        size = standard_link(findings.bases[each], None, capacity_bps[np.isfinite(capacity_bps)].max())
        needs.append(f"{findings.name(each)} needs {findings.capacity(first)}, on {size}")
    short = [each for each in splits if each not in firsts]
    aim = f"{percent(_ENOUGH)} of the {findings.amount(means.max())} of {findings.name(best)}"
    if not needs:
        return f"At these capacities, no split gives {aim}."
    rest = f" More is needed for {_names(findings, short)}." * bool(short)
    return f"Of these capacities, to give {aim}: {'; '.join(needs)}.{rest}"
