"""A study: which strategies are compared at which capacities, on what network, and for how long."""

import math
import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Annotated, Any, Self, Unpack

import numpy as np
from pydantic import BeforeValidator, Field, InstanceOf, StrictBool, model_validator

from beamhaul.errors import InputError, unknown_name
from beamhaul.files.limits import check_bytes, check_network, check_work
from beamhaul.files.values import required_rates
from beamhaul.model.arrays import FloatArray
from beamhaul.model.goals import GOALS, WEIGHTED_SUM_RATE, Goal, check_requirement, checked_goal, goal_named
from beamhaul.model.strategies import USUAL_STRATEGIES
from beamhaul.network.base import BAND_KEYS, Network
from beamhaul.network.hexagonal import HexagonalNetwork
from beamhaul.network.quantities import Percentage
from beamhaul.network.spec import Count, SettingError, Spec, Whole, one_of
from beamhaul.solvers.features import check_features, check_goal
from beamhaul.solvers.settings import PaperSettings
from beamhaul.source_code import package_digest
from beamhaul.studies.description import length
from beamhaul.studies.description.channels import ChannelNetwork
from beamhaul.studies.description.curve import Curve, Estimation, Knowledge, Method, Settings, Start
from beamhaul.studies.description.fingerprints import digest
from beamhaul.studies.description.keywords import StudyKeywords
from beamhaul.studies.description.recipe import Recipe
from beamhaul.studies.description.sites import SiteNetwork
from beamhaul.studies.fairness import FAIR, FAIRNESS, FIXED, FROM_COLD, SETTLED
from beamhaul.studies.fairness.batches import REPLICATES
from beamhaul.studies.fairness.tally import snapshot_counts


def network_from(settings: object) -> Network:
    """The network that a table of settings describes: its `channels` or `sites` key tells the kind."""
    if isinstance(settings, Network):
        return settings
    if not isinstance(settings, Mapping):
        raise InputError("It should be a table of settings, or a HexagonalNetwork, SiteNetwork or ChannelNetwork.")
    if "channels" in settings or "sites" in settings:
        return (ChannelNetwork if "channels" in settings else SiteNetwork)(**settings)
    for key in settings:
        if key not in HexagonalNetwork.model_fields:
            raise unknown_name("key", key, [*HexagonalNetwork.model_fields, "sites", "channels"])
    return HexagonalNetwork(**settings)


def _listed(value: object) -> list[Any]:
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping | Curve | os.PathLike)
    items = list(value) if several else [value]  # type: ignore[call-overload]
    if not items:
        raise InputError("The list is empty. Give at least one, or leave the key out.")
    return items


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _curves(value: object) -> tuple[Curve, ...]:
    return tuple(
        item if isinstance(item, Curve) else Curve(**item) if isinstance(item, Mapping) else Curve(strategy=item)
        for item in _listed(value)
    )


class Study(Spec):
    """What `compare` runs. The keywords are the keys of a study file, and every one has a default.

    The network's `subbands`, `fading`, `delay_spread`, `streams`, `max_spectral_efficiency`, `carrier`, `link` and
    `mantissa_widths` may stand here too.

    Keyword Args:
        network: A `HexagonalNetwork`, `SiteNetwork` or `ChannelNetwork`, or its settings; the paper's by default.
        strategies: Names, functions from `Problem` to `Solution`, or `Curve`s, which have settings of their own.
        fronthaul: The capacities to compare. Each is one rate for all stations ("80 Mbps"), one for each tier
            ("80/40 Mbps"), a list with one for each station, a mapping from tiers and stations to rates, or a
            percentage of the network's own capacities. By default, a sweep from scarce to ample.
        method: As for `solve`.
        start: Of method "paper": "zero-forcing" or "matched-filter".
        paper: The `PaperSettings` of that method.
        goal: As for `solve`, in every slot. For another than the weighted sum rate, weights are fixed, and a slot in
            which its demands are not met counts as outage.
        required_bps: As for `solve`; the rates may have units.
        known_stations: How many of each user's strongest stations the processor knows the channel of, or "all".
        channel_error: Of the processor's estimate, such as "-10 dB"; or the users' pilot power, such as "23 dBm".
        weights: "proportional-fair", or "fixed", which is the default on a `ChannelNetwork`.
        fairness: "settled" finds the weights of the long run and reads the rates from them; "from-cold" weighs by the
            rates so far, and gives their plain mean. Giving either makes the weights fair, unless they are "fixed".
        drops: How often positions and shadowing are drawn; by default 3, where they are.
        slots: Of each drop, with fresh fading; by default all that the network holds, or else as many
            as the weights take to settle.
        precision: Such as "2%". Slots and, if there are several, drops are added until the intervals are that narrow.
        seed: Of positions, shadowing and fading.
        title: Of the report.
        short: The report then says that its figures are rough.
    """

    title: str = ""
    short: StrictBool = False
    strategies: Annotated[tuple[Curve, ...], BeforeValidator(_curves)] = _curves(USUAL_STRATEGIES)
    fronthaul: Annotated[list[Any], BeforeValidator(_listed)] | None = None
    method: Method = "fast"
    goal: Annotated[str, one_of("goal", GOALS)] = WEIGHTED_SUM_RATE.name
    required_bps: Annotated[Any, BeforeValidator(_plain)] = None
    start: Start = "zero-forcing"
    known_stations: Knowledge = "all"
    channel_error: Estimation | None = None
    weights: Annotated[str, one_of("weights", (FAIR, FIXED))] | None = None
    fairness: Annotated[str, one_of("fairness", FAIRNESS)] = SETTLED
    drops: Count | None = None
    slots: Count | None = None
    precision: Percentage | None = None
    seed: Annotated[Whole, Field(lt=2**63)] = 0
    paper: Settings = PaperSettings()
    network: Annotated[InstanceOf[Network], BeforeValidator(network_from)] = Field(default_factory=HexagonalNetwork)

    def __init__(self, /, **settings: Unpack[StudyKeywords]) -> None:
        given: dict[str, Any] = dict(settings)
        if band := {key: given.pop(key) for key in BAND_KEYS if key in given}:
            network = given.get("network", {})
            if isinstance(network, Network | Mapping):
                given["network"] = network.replace(**band) if isinstance(network, Network) else {**network, **band}
        super().__init__(**given)

    def replace(self, **changes: Unpack[StudyKeywords]) -> Self:  # type: ignore[override]
        """A copy with some settings changed. The network's files are not read again."""
        return super().replace(**{"network": self.network, **changes})

    @cached_property
    def aim(self) -> Goal:
        """The goal, with its required rates in bit/s."""
        goal, network = goal_named(self.goal), self.network
        check_requirement(goal, self.required_bps is not None, "required_bps")
        if self.required_bps is None:
            return goal
        return type(goal)(required_rates(self.required_bps, network.bandwidth_hz, network.shape[-3]))

    @property
    def fair(self) -> bool:
        drawn = not isinstance(self.network, ChannelNetwork)
        usual = "fairness" in self.model_fields_set or (drawn and not self.aim.serves_all)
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
        inherited = {key: getattr(self, key) for key in ("method", "start", "paper", "known_stations", "channel_error")}
        return tuple(
            curve.replace(name=curve.label, **{key: getattr(curve, key) or value for key, value in inherited.items()})
            for curve in self.strategies
        )

    @cached_property
    def recipes(self) -> tuple[Recipe, ...]:
        return tuple(Recipe.of(curve, len(self.network.stations), self.aim) for curve in self.curves)

    @cached_property
    def capacities_bps(self) -> list[FloatArray]:
        """[station], for each capacity."""
        if self.fronthaul is None:
            return self.network.usual_capacities()
        try:
            return [self.network.capacity_bps(capacity) for capacity in self.fronthaul]
        except InputError as error:
            raise SettingError(("fronthaul",), str(error)) from None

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

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_network(self.network.shape)
        self._check_goal()
        self._check_names()
        self._check_paper_settings()
        self._check_time()
        self._check_size()
        self._check_features()
        return self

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
            default = Study.model_fields[key].default
            takers = [getattr(curve, key) for curve in self.curves if curve.method == "paper"]
            if any(getattr(curve, key) not in (default, *takers) for curve in self.curves):
                reason = "It belongs to the published algorithms. Choose method 'paper', or leave it out."
                raise SettingError((key,), reason)

    def _check_features(self) -> None:
        if names := [str(recipe.strategy) for recipe in self.recipes if recipe.approach.method == "paper"]:
            check_features("paper", self.network.drop(self.seed, 0).first_slot, names)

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
