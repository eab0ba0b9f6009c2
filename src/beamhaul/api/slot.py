"""From whatever `solve` and `verify` are given to the problem of one slot."""

import re
from typing import Any

from beamhaul.errors import InputError
from beamhaul.files.kinds import kind_of_source
from beamhaul.files.problems import ProblemSource, read_problems
from beamhaul.files.wording import flag_of
from beamhaul.model.problem import Problem

_DRAWN_ONLY = {"preset", "users", "near", "radius", "outside_load", "merge_sites", "frequency"}
# As in "80/40Mbps", but not "4bit/s/Hz".
_BY_TIER = re.compile(r"/\s*(\d|inf)")


def problem_of(
    source: ProblemSource | None, *, slot: int = 0, seed: int | None = None, fronthaul: Any = None, **settings: Any
) -> Problem:
    """One slot of a problem file, a channel file, a study or a site list; of the paper's network for None."""
    if slot < 0:
        raise InputError(f"slot is {slot}. Slots count from 0.")
    if source is None or kind_of_source(source, settings) in ("study", "places"):
        from beamhaul.api.studies import as_study  # Slow to import, and most files need none of it.

        study = as_study(source, seed=seed, **settings)
        return study.network.problem(seed=study.seed, slot=slot, fronthaul=fronthaul)
    for name in sorted(settings.keys() & _DRAWN_ONLY):
        flag = flag_of(name)
        raise InputError(f"{flag} goes with a network whose channels are drawn, and these are given. Leave it out.")
    if isinstance(fronthaul, str) and _BY_TIER.search(fronthaul):
        from beamhaul.studies.description.channels import ChannelNetwork

        problem = read_problems(source, seed=seed or 0, **settings)[slot]
        return problem.replace(fronthaul_bps=ChannelNetwork(channels=problem).capacity_bps(fronthaul))
    return read_problems(source, fronthaul=fronthaul, seed=seed or 0, **settings)[slot]
