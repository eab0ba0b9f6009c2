"""From whatever `solve` and `verify` are given to the problem of one slot."""

import re

from beamhaul.api.settings import SlotSettings
from beamhaul.files.kinds import kind_of_source
from beamhaul.files.problems import ProblemSource, read_problems
from beamhaul.model.problem import Problem
from beamhaul.network.settings import TrunkSettings
from beamhaul.studies.description.settings import AnyNetworkSettings, ChannelSettings, check_applicable

# As in "80/40Mbps", but not "4bit/s/Hz".
_BY_TIER = re.compile(r"/\s*(\d|inf)")


def problem_of(source: ProblemSource | None, settings: SlotSettings) -> Problem:
    """One slot of a problem file, a channel file, a study or a site list; of the paper's network for None."""
    given, fronthaul = settings.given_for(AnyNetworkSettings), settings.fronthaul
    if source is None or kind_of_source(source, settings.given) in ("study", "places"):
        from beamhaul.api.studies import as_study  # Slow to import, and most files need none of it.

        study = as_study(source, seed=settings.given.get("seed"), **given)
        return study.network.problem(seed=study.seed, slot=settings.slot, fronthaul=fronthaul)
    check_applicable(ChannelSettings, given)
    of_trunks = settings.given_for(TrunkSettings)
    given = {name: value for name, value in given.items() if name not in of_trunks}
    if of_trunks or (isinstance(fronthaul, str) and _BY_TIER.search(fronthaul)):
        from beamhaul.studies.description.channels import ChannelNetwork

        problem = read_problems(source, seed=settings.seed, **given)[settings.slot]
        return ChannelNetwork(channels=problem, **of_trunks).problem(fronthaul=fronthaul)
    return read_problems(source, fronthaul=fronthaul, seed=settings.seed, **given)[settings.slot]
