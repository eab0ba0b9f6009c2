"""The time and memory that a whole study will take, roughly."""

from beamhaul.files.wording import counted
from beamhaul.model.strategies import USUAL_STRATEGIES
from beamhaul.solvers.cost import Cost, slot_cost, sweep_cost, warn_of_cost
from beamhaul.studies.description.study import Study
from beamhaul.studies.running.pools import local_cores

# Under a channel error a slot is searched up to three times, and about twice in the mean.
_SEARCHES_ON_AN_ESTIMATE = 2


def warn_of_study_cost(
    kind: str, study: Study, workers: int | None, scheduler: str | None, *, runs: int | None = None
) -> None:
    """The workers of a cluster are not known yet, so its cost is given for one."""
    workers = 1 if scheduler else workers or local_cores()
    where = "For one worker" if scheduler else f"With {counted(workers, 'worker')}"
    cost = study_cost(study, workers, runs=runs)
    usual = f"Fewer {cost.due_to} save the most; fewer slots, drops or capacities help too."
    special = study.network.how_to_shrink if cost.due_to == "antennas" else ""
    warn_of_cost(f"{where}, this {kind}", cost, special or usual, processes=workers)


def study_cost(study: Study, workers: int, *, runs: int | None = None) -> Cost:
    """On so many workers. `runs` stands for the number of capacities, as in a plan.

    A user's own function counts as much as the first of the usual strategies.
    """
    shape, capacities = study.network.shape, runs or len(study.capacities_bps)
    by_method: dict[str, list[str]] = {}
    for curve in study.curves:
        name = curve.strategy if isinstance(curve.strategy, str) else USUAL_STRATEGIES[0]
        by_method.setdefault(str(curve.method), []).append(name)
    costs = [
        sweep_cost(shape, group, capacities, method, study.aim)
        for method, names in by_method.items()
        for group in ([[name] for name in names] if study.fair else [names])
    ]
    searches = _SEARCHES_ON_AN_ESTIMATE if any(recipe.approach.error for recipe in study.recipes) else 1
    seconds = searches * study.n_drops * study.n_slots * sum(cost.seconds for cost in costs) / workers
    # Fair weights chain the slots, so more workers cannot shorten the slowest chain.
    slowest = max(
        slot_cost(shape, name, method, study.aim).seconds for method, names in by_method.items() for name in names
    )
    processes = workers + (workers > 1)
    seconds = max(seconds, slowest * (study.n_slots if study.fair else 1))
    return Cost(seconds, processes * max(cost.bytes for cost in costs), costs[0].due_to)
