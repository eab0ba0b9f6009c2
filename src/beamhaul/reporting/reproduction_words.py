"""The verdicts on the paper's claims, in words and as a table."""

import math
from collections import Counter

from beamhaul.reporting.page import Table
from beamhaul.reporting.words import MISSING, percent
from beamhaul.studies.reproduction.figures import Reproduction
from beamhaul.studies.reproduction.verdicts import FAILS, HOLDS, IN_DIRECTION, UNDECIDED, Claim
from beamhaul.studies.results.summary import MOST_DRIFT
from beamhaul.wording import counted, listed

KEY = "DS is data-sharing, C is compression, and capacities are those of a macro/pico fronthaul link in Mbit/s."
ROUGH = "This run is rough: it has fewer drops or slots than the full one, and its verdicts may change."

# How each verdict reads after a count of one, and of several.
_TALLIES = {
    HOLDS: ("holds", "hold"),
    IN_DIRECTION: ("holds in direction only", "hold in direction only"),
    FAILS: ("does not hold", "do not hold"),
    UNDECIDED: ("is undecided", "are undecided"),
}


def outcome(reproduction: Reproduction) -> str:
    counts = Counter(claim.verdict for claim in reproduction.claims)
    parts = [f"{count} {words[count > 1]}" for verdict, words in _TALLIES.items() if (count := counts[verdict])]
    claims = counted(len(reproduction.claims), "claim")
    conditions = listed([f"method {reproduction.method}", *reproduction.conditions])
    return f"Of the paper's {claims}, with {conditions}, {listed(parts)}."


def size_of(reproduction: Reproduction, figure: str) -> str:
    results = reproduction.results[figure]
    return f"{counted(results.sizes['drop'], 'drop')} of {counted(int(results.attrs['slots']), 'slot')}"


def settling(reproduction: Reproduction, figure: str) -> str:
    drift = reproduction.largest_drift(figure)
    if math.isnan(drift) or reproduction.results[figure].attrs["slots"] < 2:
        return "There are too few slots to tell whether the medians have settled."
    state = "settled" if drift <= MOST_DRIFT else "not all settled"
    return f"The medians have {state}: the most that one moved in the second half of the slots is {percent(drift)}."


def claims_table(reproduction: Reproduction, figure: str) -> Table:
    rows = [
        [claim.capacity or MISSING, claim.quantity, claim.paper, _range(claim), *_ours(claim), _verdict(claim)]
        for claim in reproduction.claims
        if claim.figure == figure
    ]
    return Table(
        f"{figure}: {size_of(reproduction, figure)}{', rough' if reproduction.rough else ''}",
        ["Capacity", "Ratio", "Paper", "Holds if", "Ours", "Over drops", "Verdict"],
        rows,
        text_columns=(0, 1, 2, 6),
    )


def _ratio(value: float) -> str:
    return MISSING if math.isnan(value) else "∞" if math.isinf(value) else f"{value:.2f}"


def _range(claim: Claim) -> str:
    low, high = claim.holds_between
    return f"≥ {low:.2f}" if math.isinf(high) else f"≤ {high:.2f}" if low == 0 else f"{low:.2f}–{high:.2f}"


def _ours(claim: Claim) -> tuple[str, str]:
    known = [ratio for ratio in claim.by_drop if not math.isnan(ratio)]
    return _ratio(claim.ours), f"{_ratio(min(known))}–{_ratio(max(known))}" if len(known) > 1 else MISSING


def _verdict(claim: Claim) -> str:
    drops = len(claim.by_drop)
    return claim.verdict + (f" ({claim.drops_agreeing} of {drops} drops)" if claim.drops_agreeing < drops else "")
