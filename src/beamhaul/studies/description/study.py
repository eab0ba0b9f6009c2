"""A study: which strategies are compared at which capacities, on what network, and for how long."""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from functools import cached_property
from typing import Any

from beamhaul.errors import InputError, unknown_name
from beamhaul.files.limits import check_bytes, check_network, check_work
from beamhaul.model.arrays import FloatArray
from beamhaul.model.goals import Goal, check_requirement, checked_goal, goal_named
from beamhaul.network.base import Network
from beamhaul.network.hexagonal import HexagonalNetwork
from beamhaul.settings.declaring import SettingError, under
from beamhaul.settings.signatures import keywords_of
from beamhaul.solvers.features import check_features, check_goal
from beamhaul.source_code import package_digest
from beamhaul.studies.description import length
from beamhaul.studies.description.channels import ChannelNetwork
from beamhaul.studies.description.curve import Curve, CurveSettings
from beamhaul.studies.description.fingerprints import digest
from beamhaul.studies.description.recipe import Recipe
from beamhaul.studies.description.settings import (
    AnyNetworkSettings,
    StudyAndNetworkSettings,
    StudySettings,
    check_applicable,
)
from beamhaul.studies.description.sites import SiteNetwork
from beamhaul.studies.fairness import FAIR, FIXED, FROM_COLD, SETTLED
from beamhaul.studies.fairness.batches import REPLICATES
from beamhaul.studies.fairness.tally import snapshot_counts


def _network(given: object, changes: dict[str, Any]) -> Network:
    """A network, or the one that a table describes, with these changes."""
    if isinstance(given, Network):
        check_applicable(type(given), changes)
        return given.replace(**changes) if changes else given
    if not isinstance(given, Mapping):
        raise InputError("network should be a table of settings, or a HexagonalNetwork, SiteNetwork or ChannelNetwork.")
    table = {**given, **changes}
    kind = ChannelNetwork if "channels" in table else SiteNetwork if "sites" in table else HexagonalNetwork
    with under("network") if given else nullcontext():
        check_applicable(kind, table)
        return kind(**table)


def _is_the_networks(name: str, value: object) -> bool:
    """`weights` is the study's where it names a rule, and the network's where it gives the users' own."""
    if name == "weights":
        return isinstance(StudySettings(weights=value).weights, tuple)  # type: ignore[arg-type]
    return name in AnyNetworkSettings.declared


def _parted(settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The study's own, and its network's."""
    own = {name: value for name, value in settings.items() if not _is_the_networks(name, value)}
    return own, {name: value for name, value in settings.items() if name not in own}


class Study(StudySettings):
    """What `compare` runs. The keywords are the keys of a study file, and every one has a default.

    It also takes any setting of its network, and so does `replace`, which reads the network's files again only then.
    """

    @keywords_of(StudyAndNetworkSettings)
    def __init__(self, /, **given: Any) -> None:
        own, of_network = _parted({name: value for name, value in given.items() if value is not None})
        own["network"] = _network(own.get("network", {}), of_network)
        super().__init__(**own)

    def _unknown(self, name: str) -> InputError:
        return unknown_name("setting", name, StudyAndNetworkSettings.declared)

    def _changed(self, changes: dict[str, Any]) -> dict[str, Any]:
        own, of_network = _parted(changes)
        return super()._changed(own) | {"network": _network(own.get("network") or self.network, of_network)}

    @cached_property
    def aim(self) -> Goal:
        """The goal, with its required rates in bit/s."""
        goal, network = goal_named(self.goal), self.network
        check_requirement(goal, self.required_bps is not None, "required_bps")
        return type(goal)(self.required_rates(network.bandwidth_hz, network.shape[-3]))

    @property
    def fair(self) -> bool:
        drawn = not isinstance(self.network, ChannelNetwork)
        usual = "fairness" in self.given or (drawn and not self.aim.serves_all)
        return self.weights == FAIR or (self.weights is None and usual)

    @property
    def scheduling(self) -> str:
        """How the weights of a slot come about: "settled", "from-cold" or "fixed"."""
        return self.fairness if self.fair else FIXED

    @property
    def n_slots(self) -> int:
        """Of each drop. Weights that have not settled by then may get more, up to `most_slots`."""
        return self.slots or length.usual_slots(self.network, self.scheduling, self.n_drops)

    @property
    def most_slots(self) -> int:
        runs_on = self.slots is None and self.scheduling == SETTLED
        return length.most_slots(self.network, self.n_slots) if runs_on else self.n_slots

    @property
    def n_drops(self) -> int:
        return self.drops or length.usual_drops(self.network)

    @cached_property
    def curves(self) -> tuple[Curve, ...]:
        """The strategies, each with its name and all its settings filled in."""
        inherited = self.given_for(CurveSettings)
        return tuple(Curve(**inherited | curve.given).replace(name=curve.label) for curve in self.strategies)

    @cached_property
    def recipes(self) -> tuple[Recipe, ...]:
        return tuple(Recipe.of(curve, len(self.network.stations), self.aim) for curve in self.curves)

    @cached_property
    def capacities_bps(self) -> list[FloatArray]:
        """[link], for each capacity."""
        if self.fronthaul is None:
            return self.network.usual_capacities()
        with under("fronthaul"):
            return [self.network.capacity_bps(capacity) for capacity in self.fronthaul]

    @property
    def fingerprint(self) -> str:
        """A digest of all that determines the results, which `title` and `short` do not."""
        return digest(self.lineage, self.n_slots, self.most_slots, self.precision)

    @property
    def lineage(self) -> str:
        """The same without the length of the run. A study continues a shorter one of its lineage."""
        curves = [(curve.name, recipe.identity()) for curve, recipe in zip(self.curves, self.recipes, strict=True)]
        time = (self.scheduling, self.n_drops, self.seed)
        return digest(package_digest(), self.network.identity(), curves, self.capacities_bps, time)

    def _check(self) -> None:
        check_network(self.network.shape)
        self._check_goal()
        self._check_names()
        self._check_paper_settings()
        self._check_time()
        self._check_size()
        self._check_features()

    def _check_goal(self) -> None:
        if not self.aim.serves_all:
            return
        if self.fair:
            reason = f"The goal {self.goal!r} serves every user in every slot, so it needs no fair weights."
            raise SettingError(("weights",), f"{reason} Use weights 'fixed'.")
        checked_goal(self.network.drop(self.seed, 0).first_slot, self.goal, self.aim.required_bps)
        for approach in (recipe.approach for recipe in self.recipes):
            check_goal(self.aim, approach.method, knows_channel=not (approach.known_stations or approach.error))

    def _check_names(self) -> None:
        names = [curve.label for curve in self.curves]
        for name in names:
            if names.count(name) > 1:
                raise SettingError(("strategies",), f"Two are called {name!r}. Remove one, or give it another name.")

    def _check_paper_settings(self) -> None:
        for key in ("start", "paper"):
            default = getattr(CurveSettings(), key)
            takers = [getattr(curve, key) for curve in self.curves if curve.method == "paper"]
            if any(getattr(curve, key) not in (default, *takers) for curve in self.curves):
                reason = "It belongs to the published algorithms. Choose method 'paper', or leave it out."
                raise SettingError((key,), reason)

    def _check_features(self) -> None:
        for recipe in (recipe for recipe in self.recipes if isinstance(recipe.strategy, str)):
            # A drop takes time, and the network's settings alone tell all but what the published algorithms lack.
            is_paper = recipe.approach.method == "paper"
            problem = self.network.drop(self.seed, 0).first_slot if is_paper else self.network.wire.problem
            check_features(recipe.approach.method, problem, [str(recipe.strategy)], self.aim)

    def _check_time(self) -> None:
        held = self.network.given_slots
        if held is not None and self.n_drops > 1:
            raise SettingError(("drops",), "The channels are given, so every drop would be the same. Use 1.")
        if held is not None and 1 < held < self.n_slots:
            raise SettingError(("slots",), f"The channels hold only {held} slots. Use at most that many.")
        if self.precision is not None and self.scheduling == FROM_COLD:
            reason = "Rates from a cold start have no interval that more slots would narrow. Use fairness 'settled'."
            raise SettingError(("precision",), reason)

    def _check_size(self) -> None:
        rows = len(self.curves) * len(self.capacities_bps)
        check_work(rows * self.n_drops * self.n_slots, math.prod(self.network.shape))
        users, _, antennas = self.network.shape[-3:]
        each_drop = users * (len(snapshot_counts(self.n_slots)) + REPLICATES + 4) + 8 * antennas
        size = 8 * rows * (self.n_drops * each_drop + users * len(self.network.stations))
        check_bytes("The table of results", size, remedy="Use fewer drops, users or capacities.")


Study.__signature__ = StudyAndNetworkSettings.__signature__
