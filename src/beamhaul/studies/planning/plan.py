"""A plan: the fronthaul that each strategy needs, and how certain that is."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from beamhaul import units
from beamhaul.model.arrays import FloatArray, IntArray

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Fronthaul:
    """The capacities of all fronthaul links. Those that the study leaves unlimited stay so, and are in no total.

    Attributes:
        total_fronthaul_bps: Their sum.
        total_interval_bps: The 95 % confidence interval of the total; NaN where there is none.
        tier_fronthaul_bps: For each tier, the mean capacity of its fronthaul links. Trunks are the tier "trunk".
        fronthaul_bps: [station], of their own links.
        trunk_bps: [trunk].
    """

    total_fronthaul_bps: float
    total_interval_bps: tuple[float, float]
    tier_fronthaul_bps: dict[str, float]
    fronthaul_bps: FloatArray
    trunk_bps: FloatArray


@dataclass(frozen=True)
class PlannedLink:
    """A line of a bill.

    Attributes:
        link: The name of its station, hub or trunk.
        tier: That of its station, or "trunk".
        installed_bps: Its capacity today.
        capacity_bps: That in the plan.
        size: The catalogue's name for that, if it has one.
        cost: 0 for a link that stays as it is.
        load_bps: Its mean load once all is bought.
        gain_bps: What it adds to the metric after the lines before it.
        reached_bps: The metric by then; NaN for a link that stays as it is.
        measured: Whether a run gave `reached_bps`. Otherwise it is interpolated between runs.
        length_m: NaN where it is unknown.
        ends_m: East and north of its two ends, the one towards the processor first; NaN where unknown.
        stations: The indices of those behind it.
    """

    link: str
    tier: str
    installed_bps: float
    capacity_bps: float
    size: str
    cost: float
    load_bps: float
    gain_bps: float
    reached_bps: float
    measured: bool
    length_m: float
    ends_m: tuple[tuple[float, float], tuple[float, float]] = field(repr=False)
    stations: tuple[int, ...] = field(repr=False)


@dataclass(frozen=True)
class Confirmation:
    """A run of a plan on drops that its search did not use.

    Attributes:
        seed: That of those drops.
        reached_bps: The metric on them.
        target_bps: The target on them; NaN under a budget.
        interval_bps: The 95 % confidence interval of the metric, with a target that is taken drop by drop as exact.
        passed: Whether the mean reached the target.
    """

    seed: int
    reached_bps: float
    target_bps: float
    interval_bps: tuple[float, float]
    passed: bool


@dataclass(frozen=True, eq=False)
class StrategyPlan(Fronthaul):
    """The least `Fronthaul` at which a run of one strategy reached the target. If none did, its capacities are NaN.

    With a catalogue it is the cheapest, or under a budget the best.

    Attributes:
        strategy: Its name in the study.
        base_strategy: The built-in strategy behind that name.
        reachable: Whether any fronthaul reached the target.
        reached_bps: The metric with that fronthaul, or the best found where the target is not reachable.
        used_fronthaul_bps: The mean load of the limited fronthaul links together.
        saving_of_best: The fraction of this total, or with a catalogue of this cost, that the best strategy saves.
        saving_interval: Its 95 % confidence interval.
        mantissa_bits: [antenna], with whole widths, the widest mantissa that each antenna or port uses.
        tried_total_bps: [run], the total fronthaul of each run of the search.
        tried_bps: [run, drop], the metric that it gave.
        standard_links: With a carrier and no catalogue, for each tier the least standard size that its largest link
            fits in, such as "25GbE" or "CPRI option 8".
        cost: Of all upgrades. This and the following are for a catalogue; NaN or empty without one.
        upgrades: The links to buy, in the order in which to buy them.
        unchanged: The other links.
        today_bps: The metric with the installed links.
        tried_cost: [run], the cost of each run of the search.
        proven: Whether the runs rule out every better choice, given that more capacity never gives less.
        confirmation: None where the channels are given, and so there are no other drops.
        held_back_by: Where the target is unreachable, the links that limit most even at the largest size.
    """

    strategy: str
    base_strategy: str
    reachable: bool
    reached_bps: float
    used_fronthaul_bps: float
    saving_of_best: float
    saving_interval: tuple[float, float]
    mantissa_bits: IntArray | None
    tried_total_bps: FloatArray = field(repr=False)
    tried_bps: FloatArray = field(repr=False)
    cost: float = math.nan
    upgrades: tuple[PlannedLink, ...] = ()
    unchanged: tuple[PlannedLink, ...] = field(default=(), repr=False)
    today_bps: float = math.nan
    tried_cost: FloatArray = field(default_factory=lambda: np.zeros(0), repr=False)
    proven: bool = False
    confirmation: Confirmation | None = None
    held_back_by: tuple[str, ...] = ()
    standard_links: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `plan` finds. `plan["hybrid"]` is one strategy's. Rates are in bit/s, and means over drops.

    Attributes:
        plans: One for each strategy that obeys the fronthaul, in the study's order.
        best: The strategies that need least, or under a budget give most; several if they cannot be told apart, and
            none if none reaches the target.
        crossing: Where compression overtakes data-sharing on the plan's metric; None if that was not found.
        metric: What the target is for.
        target_bps: The target as a rate; NaN under a budget.
        full_cooperation_bps: The metric with unlimited fronthaul.
        tolerance: A total that is this fraction lower was not enough; NaN with a catalogue.
        drops: Of each run.
        slots: Of each drop; more where weights took longer to settle.
        bandwidth_hz: With 1, rates are in bit/s/Hz.
        stations: [station], their names.
        tiers: [station], the tier of each.
        antennas: [station], the antennas of each.
        notes: What to know before trusting the plan.
        study: Its settings, as a study file.
        outside_shares: Those of the sites outside a `radius`: of a user's interference, and of the listed users.
        with_real_quantizer: The plan for the best real quantizer, where this one is for an ideal one.
        columns: For each list of sites or users, which of its columns were used.
        assumptions: What its channels rest on under TR 38.901, in words.
        wire: How a carrier's fronthaul and rates are counted, in words.
        trunks: [trunk], their names. The link of a site with several sectors is one.
        trunk_tiers: [trunk], "trunk", or for the link of a site its tier.
        budget: The most that may be spent, or None.
        currency: The catalogue's sign or code, which may be empty; None without a catalogue.
        positions_m: [station, 2], east and north; None where they are not known.
    """

    plans: tuple[StrategyPlan, ...]
    best: tuple[str, ...]
    crossing: Fronthaul | None
    metric: str
    target_bps: float
    full_cooperation_bps: float
    tolerance: float
    drops: int
    slots: int
    bandwidth_hz: float
    stations: tuple[str, ...]
    tiers: tuple[str, ...]
    antennas: IntArray
    notes: tuple[str, ...]
    study: str
    outside_shares: tuple[float, float] = (0.0, 0.0)
    with_real_quantizer: "Plan | None" = None
    columns: tuple[str, ...] = ()
    trunks: tuple[str, ...] = ()
    budget: float | None = None
    currency: str | None = None
    positions_m: FloatArray | None = None
    trunk_tiers: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    wire: str = ""

    def __getitem__(self, strategy: str) -> StrategyPlan:
        return {plan.strategy: plan for plan in self.plans}[strategy]

    def to_dict(self) -> dict[str, Any]:
        """What `beamhaul plan --json` prints."""
        plans, real = [asdict(plan) for plan in self.plans], self.with_real_quantizer
        own = asdict(self) | {"plans": plans, "with_real_quantizer": real and real.to_dict()}
        return {"format_version": FORMAT_VERSION, **own}

    def __repr__(self) -> str:
        if self.currency is not None:
            bills = (
                f"{each.strategy} " + (f"{each.cost:,.6g}" if each.reachable else "unreachable") for each in self.plans
            )
            return f"Plan({self.metric}; cost: {', '.join(bills)})"
        needs = ", ".join(
            f"{plan.strategy} "
            + (units.format_rate(plan.total_fronthaul_bps, self.bandwidth_hz) if plan.reachable else "unreachable")
            for plan in self.plans
        )
        return f"Plan({self.metric} of {units.format_rate(self.target_bps, self.bandwidth_hz)}; in all: {needs})"
