"""Networks whose channels come from positions: path loss, log-normal shadowing and Rayleigh fading."""

import warnings
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beamhaul.errors import BeamhaulWarning, InputError
from beamhaul.model.arrays import BoolArray, FloatArray
from beamhaul.model.carriers import Wire, span_hz, wire_of
from beamhaul.model.problem import FIELDS, Problem
from beamhaul.network.base import Network
from beamhaul.network.drop import Drop
from beamhaul.network.fading import RayleighFading, Selectivity
from beamhaul.network.settings import ALL_SUBBANDS, TIERS, RadioSettings, Tier
from beamhaul.network.tiers import PAPER_TIERS, Propagation, Tables, tiers_over
from beamhaul.settings.declaring import under

# The settings of a tier that a network takes for all its tiers at once.
_BY_TIER = ("antennas", "power")


class RadioNetwork(Network, RadioSettings):
    """What hexagonal networks and site lists share."""

    def __init__(self, /, **given: Any) -> None:
        if by_tier := {key: values for key in _BY_TIER if (values := given.pop(key, None)) is not None}:
            given["tiers"] = tiers_over(_tables(given), self._spread(by_tier, given))
        super().__init__(**given)
        self._question_tiers(set(by_tier))
        _ = self.links

    def _spread(self, by_tier: dict[str, Any], others: dict[str, Any]) -> Tables:
        """Which tiers there are, and in what order, is told by the network without these values."""
        with warnings.catch_warnings(action="ignore", category=BeamhaulWarning):
            names = type(self)(**others).stations.tier_names
        tiers: dict[str, dict[str, object]] = {name: {} for name in names}
        for key in by_tier:
            if len(values := getattr(RadioSettings(**{key: by_tier[key]}), key)) not in (1, len(names)):
                raise InputError(
                    f"{key} has {len(values)} values. Give one, or one for each tier ({', '.join(names)})."
                )
            for name, value in zip(names, cycle(values)):
                tiers[name][key] = value
        return tiers

    def _question_tiers(self, keys: set[str]) -> None:
        """Warn where these settings of the tiers do not reach every station."""

    def _changed(self, changes: dict[str, Any]) -> dict[str, Any]:
        """A tier keeps those of its settings that are not named."""
        return super()._changed(changes) | {"tiers": tiers_over(_tables(self.given), _tables(changes))}

    def _completed(self, given: dict[str, Any]) -> dict[str, Any]:
        displaced = self._displaced(given) | ({"quantizer_gap"} if "carrier" in given else set())
        usual = {name: each.drawn for name, each in self.declared.items() if each.drawn and name not in displaced}
        return usual | given | {"tiers": given.get("tiers", {})}

    def _check(self) -> None:
        super()._check()
        if self.subbands == ALL_SUBBANDS:
            raise InputError("subbands is 'all', which goes with a channel file. Give their number.")
        usual, given = self._usual_tiers(), _tables(self.given)
        for name, table in tiers_over(dict.fromkeys(given, usual["pico"]) | dict(usual), given).items():
            with under("tiers"), under(name):
                self.tiers[name] = Tier(**table)  # type: ignore[arg-type]
        _ = self.selectivity

    def _usual_tiers(self) -> Tables:
        """Any other tier starts as a pico."""
        return PAPER_TIERS

    def written(self) -> dict[str, Any]:
        return super().written() | {"tiers": {name: tier.written() for name, tier in self.tiers.items()}}

    @cached_property
    def _air(self) -> Problem:
        """A problem of one antenna and one user, which has checked and completed the settings of the air interface."""
        channel = np.zeros((self.subbands or 1, 1, 1, 1))  # type: ignore[type-var]
        return Problem(channel=channel, power_w=0.0, **self.fields_over({}))

    @property
    def selectivity(self) -> Selectivity:
        width_hz = span_hz(self.carrier, self.bandwidth_hz)
        return Selectivity.of(self._air.n_subbands, self.fading, self.delay_spread, width_hz)

    @property
    def wire(self) -> Wire:
        return wire_of(self._air.carrier, self._air.link)

    @property
    def bandwidth_hz(self) -> float:
        return self._air.bandwidth_hz

    @property
    def noise_w(self) -> float:
        return float(self._air.noise_w[0])

    @property
    def draws_drops(self) -> bool:
        return True

    @property
    @abstractmethod
    def n_users(self) -> int: ...

    @property
    def shape(self) -> tuple[int, ...]:
        return self.selectivity.before((self.n_users, self.user_antennas or 1, int(self.stations.antennas.sum())))

    def identity(self) -> dict[str, Any]:
        settings = {name: value for name, value in self.written().items() if not self.declared[name].field}
        air = {name: getattr(self._air, name) for name in FIELDS if name not in ("channel", *self.links.fields())}
        return settings | air | self.links.identity()

    @cached_property
    def _propagation(self) -> Propagation:
        return Propagation.of([self.tiers[tier] for tier in self.stations.tiers], self.frequency)

    def _shadowed_gain(self, distance_m: FloatArray, rng: np.random.Generator) -> FloatArray:
        """[station, user], at these distances."""
        return self._propagation.gain(distance_m, rng.standard_normal(distance_m.shape))

    def _drop_at(
        self,
        users_m: FloatArray,
        gain: FloatArray,
        key: tuple[int, int],
        weights: ArrayLike = 1.0,
        outside_w: FloatArray | None = None,
        belongs: BoolArray | bool = True,
    ) -> Drop:
        """The drop, keyed by seed and index, of users at these positions. `Drop` says what the arguments mean."""
        stations = self.stations
        fading = RayleighFading.around(gain, stations.antennas, self.shape[-2], self.selectivity, *key)
        fields: dict[str, Any] = self.fields_over({}) | {
            "channel": fading.at(0),
            "antennas": stations.antennas,
            "power_w": stations.power_w,
            "noise_w": self.noise_w + (0.0 if outside_w is None else outside_w),
            **self.links.fields(),
            "weights": np.where(belongs, weights, 0.0),
        }
        return Drop(Problem(**fields), fading, gain, users_m, outside_w, belongs)

    def _usual_bits(self) -> Sequence[float]:
        """On the paper's network, 40/20 to 240/120 Mbit/s: the best range of each strategy."""
        return (4, 8, 12, 24)


def _tables(settings: dict[str, Any]) -> Tables:
    with under("tiers"):
        tables: Tables = {} if settings.get("tiers") is None else TIERS.read(settings["tiers"], "tiers")
    return tables
