"""Networks whose channels are drawn from positions."""

import warnings
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beamhaul.errors import BeamhaulWarning, InputError
from beamhaul.model.arrays import BoolArray, FloatArray, first_antennas, frozen
from beamhaul.model.carriers import span_hz
from beamhaul.model.problem import FIELDS, Problem
from beamhaul.model.wire import Wire
from beamhaul.network.assumptions import assumptions
from beamhaul.network.base import Network
from beamhaul.network.drop import Drop, Stations
from beamhaul.network.fading import RayleighFading, Selectivity
from beamhaul.network.presets import USUAL_FREQUENCY, USUAL_NOISE_FIGURE
from beamhaul.network.propagation import PATH_LOSS_FREQUENCY_HZ, Heard, Propagation
from beamhaul.network.radios import Radios
from beamhaul.network.settings import ALL_SUBBANDS, OF_SURROUNDINGS, RadioSettings
from beamhaul.network.tiers import (
    MACRO,
    PAPER,
    PAPER_TIERS,
    PICO,
    TIERS,
    Tables,
    Tier,
    check_range,
    for_model,
    models_of,
    no_part_of,
    tiers_over,
)
from beamhaul.network.tr38901.fading import RayFading
from beamhaul.network.tr38901.large_scale import FLOORS, Surroundings
from beamhaul.network.tr38901.scenarios import SCENARIOS
from beamhaul.settings.declaring import under

# The paper's noise, which stands for the interference from outside its network too.
_PAPER_NOISE = "-150 dBm/Hz"
# From scarce to ample, for each antenna and sample. On the paper's network that is 40/20 to 240/120 Mbit/s.
_USUAL_BITS = (4, 8, 12, 24)
_HIGHEST_FLOOR_M = 22.5
# The most drops that are kept, and their most memory; and that of one link's rays.
_KEPT_DROPS, _KEPT_BYTES, _RAY_BYTES = 32, 2**28, 1000
# The settings of a tier that a network takes for all its tiers at once.
_BY_TIER = ("antennas", "power")


class RadioNetwork(Network, RadioSettings):
    """What hexagonal networks and site lists share."""

    def __init__(self, /, **given: Any) -> None:
        if by_tier := {key: values for key in _BY_TIER if (values := given.pop(key, None)) is not None}:
            given["tiers"] = tiers_over(_tables(given), self._spread(by_tier, given))
        super().__init__(**given)
        self._question_tiers(set(by_tier))
        _ = self.links, self._surroundings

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
        """A tier keeps those of its settings that are not named, and that hold under a new model."""
        tiers = _tables(self.given)
        if model := changes.get("channel_model"):
            tiers = {name: for_model(table, model) for name, table in tiers.items()}
        return super()._changed(changes) | {"tiers": tiers_over(tiers, _tables(changes))}

    def _completed(self, given: dict[str, Any]) -> dict[str, Any]:
        models = self._models(given)
        usual = {name: each.drawn for name, each in self.declared.items() if each.drawn}
        usual |= {"noise": _PAPER_NOISE} if models[MACRO] == PAPER else {"noise_figure": USUAL_NOISE_FIGURE}
        usual |= {} if set(models.values()) == {PAPER} else {"frequency": USUAL_FREQUENCY}
        for layer in (self._preset(given), given):
            displaced = self._displaced(layer) | ({"quantizer_gap"} if "carrier" in layer else set())
            usual = {name: value for name, value in usual.items() if name not in displaced} | dict(layer)
        return usual | {"tiers": given.get("tiers", {})}

    def _check(self) -> None:
        super()._check()
        if self.subbands == ALL_SUBBANDS:
            raise InputError("subbands is 'all', which goes with a channel file. Give their number.")
        models = self._models(self.given)
        usual = {name: self._usual_tier(name, model) for name, model in models.items()}
        given = {name: {k: v for k, v in table.items() if v is not None} for name, table in _tables(self.given).items()}
        for name, table in tiers_over(usual, given).items():
            with under("tiers"), under(name):
                self.tiers[name] = Tier(**table)  # type: ignore[arg-type]
        _ = self.selectivity

    def _models(self, given: dict[str, Any]) -> dict[str, str]:
        return models_of(_tables(given), given.get("channel_model"), self._usual_model(given))

    @abstractmethod
    def _usual_model(self, given: dict[str, Any]) -> str:
        """Of the macros."""

    def _preset(self, given: dict[str, Any]) -> Mapping[str, Any]:
        """Defaults of its own."""
        return {}

    def _usual_tier(self, name: str, model: str) -> dict[str, object]:
        """Any other tier starts as a pico."""
        if model == PAPER:
            return {"channel_model": model} | PAPER_TIERS.get(name, PAPER_TIERS[PICO])
        return {"channel_model": model, "min_distance": SCENARIOS[model].distances_m[0]}

    def written(self) -> dict[str, Any]:
        return super().written() | {"tiers": {name: tier.written() for name, tier in self.tiers.items()}}

    @cached_property
    def _air(self) -> Problem:
        """A problem of one antenna and one user, which has checked and completed the settings of the air interface."""
        channel = np.zeros((self.subbands or 1, 1, 1, 1))  # type: ignore[type-var]
        return Problem(channel=channel, power_w=0.0, **self.fields_over({}))

    @property
    def selectivity(self) -> Selectivity:
        width_hz = span_hz(self._air.carrier, self.bandwidth_hz)
        return Selectivity.of(self._air.n_subbands, self.fading, self.delay_spread, width_hz)

    @property
    def wire(self) -> Wire:
        return Wire.of(self._air)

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

    def drop(self, seed: int = 0, index: int = 0) -> Drop:
        """The latest are kept, since a study asks for its drops again with every piece of work."""
        kept = self._kept_drops
        if (drop := kept.get((seed, index))) is None:
            drop = kept[seed, index] = self._new_drop(seed, index)
            size = drop.first_slot.channel.nbytes + _RAY_BYTES * drop.first_slot.allowed.size
            for key in list(kept)[: -int(np.clip(_KEPT_BYTES // size, 1, _KEPT_DROPS))]:
                del kept[key]
        return drop

    @cached_property
    def _kept_drops(self) -> dict[tuple[int, int], Drop]:
        return {}

    @abstractmethod
    def _new_drop(self, seed: int, index: int) -> Drop: ...

    @property
    def assumptions(self) -> tuple[str, ...]:
        return tuple(assumptions(self._propagation, self.noise_figure, from_list=False))

    @property
    def stations(self) -> Stations:
        return self._radios.stations

    @property
    @abstractmethod
    def _radios(self) -> Radios: ...

    @property
    def _heard_tiers(self) -> Sequence[str]:
        """Those that its users hear, the strongest first."""
        return self.stations.tier_names

    @cached_property
    def _surroundings(self) -> Surroundings | None:
        """None if no tier follows TR 38.901. Settings that a model does not hold for are refused."""
        models = [model for name in self._heard_tiers if (model := self.tiers[name].channel_model) != PAPER]
        if not models:
            for name in (name for name in OF_SURROUNDINGS if name in self.given):
                raise no_part_of(PAPER, name)
            return None
        ghz, height = self._frequency_hz / 1e9, self.user_height or 1.5
        for model in models:
            check_range("frequency", ghz, SCENARIOS[model].frequencies_ghz, model, "GHz")
            highest_m = _HIGHEST_FLOOR_M if height == FLOORS else float(height)
            check_range("user_height", highest_m, SCENARIOS[model].user_heights_m, model)
        usual = SCENARIOS["InH" if "InH" in models else models[0]].indoors
        return Surroundings(ghz, usual if self.indoors is None else self.indoors, self.high_loss or 0.0, height)

    @property
    def _frequency_hz(self) -> float:
        return self.frequency or PATH_LOSS_FREQUENCY_HZ

    @cached_property
    def _propagation(self) -> Propagation:
        air = self._frequency_hz, self._surroundings, self.shape[-2], self.delay_spread
        return Propagation(self._radios, *air, self.wrap_shifts_m)

    def _drop_at(
        self,
        users_m: FloatArray,
        heard: Heard,
        key: tuple[int, int],
        weights: ArrayLike = 1.0,
        outside_w: FloatArray | None = None,
        belongs: BoolArray | bool = True,
    ) -> Drop:
        """The drop, keyed by seed and index, of users at these positions. `Drop` says what the arguments mean."""
        stations, fading = self.stations, self._fading(heard, key)
        fields: dict[str, Any] = self.fields_over({}) | {
            "channel": fading.at(0),
            "antennas": stations.antennas,
            "power_w": stations.power_w,
            "noise_w": self.noise_w + (0.0 if outside_w is None else outside_w),
            **self.links.fields(),
            "weights": np.where(belongs, weights, 0.0),
        }
        correlated = fading if isinstance(fading, RayFading) else None
        return Drop(
            Problem(**fields), fading, frozen(heard.gain), frozen(users_m.copy()), outside_w, belongs, correlated
        )

    def _fading(self, heard: Heard, key: tuple[int, int]) -> RayleighFading | RayFading:
        """The setting `fading` puts Rayleigh fading in the place of the rays."""
        antennas, has_rays = self.stations.antennas, self._radios.standard & (self.fading is None)
        plain = RayleighFading.around(heard.gain * ~has_rays[:, None], antennas, self.shape[-2], self.selectivity, *key)
        if not len(stations := np.flatnonzero(has_rays)):
            return plain
        arrays, others = (
            tuple(self._radios.arrays[station] for station in stations.tolist()),
            None if has_rays.all() else plain,
        )
        offsets_hz = self.selectivity.centres_hz - self.selectivity.span_hz / 2
        return RayFading(
            heard.rays, stations, arrays, first_antennas(antennas)[stations], offsets_hz, self.shape, others, *key
        )

    def _usual_steps(self, one_bit: FloatArray) -> list[FloatArray]:
        """An array with more antennas than its users have needs fewer bits for each, where fronthaul is scarce."""
        *_, users, user_antennas, antennas = self.shape
        if self._surroundings is None or users * user_antennas >= antennas:
            return [bits * one_bit for bits in _USUAL_BITS]
        scarce = _USUAL_BITS[0] * users * user_antennas / antennas / 2
        steps = np.outer(np.geomspace(scarce, _USUAL_BITS[-2], len(_USUAL_BITS)), one_bit)
        return [np.array([float(f"{bps:.2g}") for bps in step]) for step in steps]


def _tables(settings: dict[str, Any]) -> Tables:
    with under("tiers"):
        tables: Tables = {} if settings.get("tiers") is None else TIERS.read(settings["tiers"], "tiers")
    return tables
