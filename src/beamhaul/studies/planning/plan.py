"""A plan: the fronthaul that each strategy needs, and how certain that is."""

from dataclasses import asdict, dataclass, field
from typing import Any

from beamhaul import units
from beamhaul.model.arrays import FloatArray, IntArray

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Fronthaul:
    """The capacities of all fronthaul links. Those that the study leaves unlimited stay so, and are in no total.

    Attributes:
        total_fronthaul_bps: Their sum.
        total_interval_bps: The 95 % confidence interval of the total; NaN where there is none.
        tier_fronthaul_bps: For each tier, the mean capacity of its fronthaul links.
        fronthaul_bps: [station].
    """

    total_fronthaul_bps: float
    total_interval_bps: tuple[float, float]
    tier_fronthaul_bps: dict[str, float]
    fronthaul_bps: FloatArray


@dataclass(frozen=True, eq=False)
class StrategyPlan(Fronthaul):
    """The least `Fronthaul` at which a run of one strategy reached the target. If none did, its capacities are NaN.

    Attributes:
        strategy: Its name in the study.
        base_strategy: The built-in strategy behind that name.
        reachable: Whether any fronthaul reached the target.
        reached_bps: The metric with that fronthaul, or the best found where the target is not reachable.
        used_fronthaul_bps: The mean load of the limited fronthaul links together.
        saving_of_best: The fraction of this total that the best strategy saves.
        saving_interval: Its 95 % confidence interval.
        mantissa_bits: [antenna], with block floating point, the widest mantissa that each antenna uses.
        tried_total_bps: [run], the total fronthaul of each run of the search.
        tried_bps: [run, drop], the metric that it gave.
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


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `plan` finds. `plan["hybrid"]` is one strategy's. Rates are in bit/s, and means over drops.

    Attributes:
        plans: One for each strategy that obeys the fronthaul, in the study's order.
        best: The strategies that need least; several if they cannot be told apart, and none if none reaches the target.
        crossing: Where compression overtakes data-sharing on the plan's metric; None if that was not found.
        metric: What the target is for.
        target_bps: The target as a rate.
        full_cooperation_bps: The metric with unlimited fronthaul.
        tolerance: A total that is this fraction lower was not enough.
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

    def __getitem__(self, strategy: str) -> StrategyPlan:
        return {plan.strategy: plan for plan in self.plans}[strategy]

    def to_dict(self) -> dict[str, Any]:
        """What `beamhaul plan --json` prints."""
        plans, real = [asdict(plan) for plan in self.plans], self.with_real_quantizer
        own = asdict(self) | {"plans": plans, "with_real_quantizer": real and real.to_dict()}
        return {"format_version": FORMAT_VERSION, **own}

    def __repr__(self) -> str:
        needs = ", ".join(
            f"{plan.strategy} "
            + (units.format_rate(plan.total_fronthaul_bps, self.bandwidth_hz) if plan.reachable else "unreachable")
            for plan in self.plans
        )
        return f"Plan({self.metric} of {units.format_rate(self.target_bps, self.bandwidth_hz)}; in all: {needs})"
