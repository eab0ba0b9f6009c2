"""The time and memory that a whole study will take, roughly."""

from beamhaul.solvers.cost import Cost, warn_of_cost
from beamhaul.studies.description.curve import OwnStrategy
from beamhaul.studies.description.recipe import Approach
from beamhaul.studies.description.study import Study
from beamhaul.studies.running.pools import local_cores
from beamhaul.wording import counted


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
    """On so many workers. `runs` stands for the number of capacities, as in a plan."""
    shape, capacities = study.network.shape, runs or len(study.capacities_bps)
    sweeps: dict[tuple[Approach, int], list[str | OwnStrategy]] = {}
    for index, recipe in enumerate(study.recipes):  # Under fair weights, each strategy has its own.
        sweeps.setdefault((recipe.approach, index * study.fair), []).append(recipe.strategy)
    costs = [approach.cost(shape, strategies, capacities) for (approach, _), strategies in sweeps.items()]
    seconds = study.n_drops * study.n_slots * sum(cost.seconds for cost in costs) / workers
    # Fair weights chain the slots, so more workers cannot shorten the slowest chain.
    slowest = max(recipe.approach.cost(shape, [recipe.strategy], 1).seconds for recipe in study.recipes)
    processes = workers + (workers > 1)
    seconds = max(seconds, slowest * (study.n_slots if study.fair else 1))
    return Cost(seconds, processes * max(cost.bytes for cost in costs), costs[0].due_to)
