"""Networks whose channels come from positions: path loss, log-normal shadowing and Rayleigh fading."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from beamhaul.errors import InputError
from beamhaul.model.arrays import FloatArray
from beamhaul.model.carriers import LINKS, Wire, carrier_named, span_hz, wire_of
from beamhaul.model.problem import Problem, checked_bandwidth, checked_carrier, checked_widths
from beamhaul.network.base import Network
from beamhaul.network.drop import Drop
from beamhaul.network.fading import RayleighFading, Selectivity
from beamhaul.network.quantities import (
    CarrierFrequency,
    Distance,
    Frequency,
    Gain,
    Loss,
    Noise,
    Power,
    PowerLimit,
    Quantizer,
    Subbands,
)
from beamhaul.network.spec import Count, Spec
from beamhaul.units import parse_noise

PAPER_QUANTIZER_GAP_DB = 4.3
USUAL_BANDWIDTH_HZ = 10e6
# The paper's path losses are 3GPP's for this carrier frequency.
PATH_LOSS_FREQUENCY_HZ = 2e9

PAPER_TIERS: dict[str, dict[str, object]] = {
    "macro": {"power": "43 dBm", "path_loss": "128.1 dB", "path_loss_slope": "37.6 dB", "min_distance": "35 m"},
    "pico": {"power": "30 dBm", "path_loss": "140.7 dB", "path_loss_slope": "36.7 dB", "min_distance": "10 m"},
}


class Tier(Spec):
    """A kind of station. The loss at d km is `path_loss` + `path_loss_slope` · log₁₀ d; `power` is per antenna."""

    antennas: Count = 1
    power: Power
    antenna_gain: Gain = 15.0
    path_loss: Loss
    path_loss_slope: Loss
    shadowing: Loss = 8.0
    min_distance: Distance


def frequency_shift_db(frequency_hz: float) -> float:
    """The loss beyond that at 2 GHz: 20 dB for each tenfold frequency, as in free space."""
    return 20 * math.log10(frequency_hz / PATH_LOSS_FREQUENCY_HZ)


def completed_tiers(given: object, defaults: Mapping[str, Mapping[str, object]]) -> object:
    """The tiers of `defaults`, with what is given laid over them. A tier that is not among them starts as a pico."""
    if not isinstance(given, Mapping):
        return given
    tiers: dict[str, object] = dict(defaults)
    for name, tier in given.items():
        tier = tier.model_dump() if isinstance(tier, Tier) else tier
        name = str(name).lower()
        tiers[name] = {**defaults.get(name, defaults["pico"]), **tier} if isinstance(tier, Mapping) else tier
    return tiers


class RadioNetwork(Network):
    """The settings that hexagonal networks and site lists share. `HexagonalNetwork` says what they mean."""

    tiers: dict[str, Tier] = Field(default_factory=dict)
    user_antennas: Count = 1
    subbands: Subbands | None = None
    bandwidth: Frequency = USUAL_BANDWIDTH_HZ
    frequency: CarrierFrequency | None = None
    noise: Noise = "-150 dBm/Hz"
    power_limit: PowerLimit = "antenna"
    snr_gap: Loss = 9.0
    quantizer: Quantizer | None = None
    quantizer_gap: Loss | None = None

    @model_validator(mode="before")
    @classmethod
    def _take_the_carriers_bandwidth(cls, given: dict[str, Any]) -> dict[str, Any]:
        if given.get("carrier") is None:
            return given
        return {"bandwidth": f"{carrier_named(str(given['carrier'])).elements_per_second} Hz"} | given

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.quantizer is not None and self.quantizer_gap is not None:
            raise InputError("A quantizer has its own gap. Give either quantizer or quantizer_gap.")
        checked_carrier(self.carrier, self.link, self.subbands or 1)
        checked_bandwidth(self.bandwidth, self.carrier)
        checked_widths(self.mantissa_widths, self._quantizer_field().get("quantizer"))
        _ = self.selectivity
        return self

    @property
    def selectivity(self) -> Selectivity:
        return Selectivity.of(self.subbands or 1, self.fading, self.delay_spread, span_hz(self.carrier, self.bandwidth))

    @property
    def wire(self) -> Wire:
        return wire_of(self.carrier, self._link)

    @property
    def _link(self) -> str | None:
        return checked_carrier(self.carrier, self.link, self.subbands or 1)[1]

    @property
    def bandwidth_hz(self) -> float:
        return self.bandwidth

    @property
    def noise_w(self) -> float:
        return parse_noise(self.noise, span_hz(self.carrier, self.bandwidth))

    @property
    @abstractmethod
    def n_users(self) -> int: ...

    @property
    def shape(self) -> tuple[int, ...]:
        return self.selectivity.before((self.n_users, self.user_antennas, int(self.stations.antennas.sum())))

    def identity(self) -> dict[str, Any]:
        settings = self.model_dump(mode="json", exclude={"quantizer", "quantizer_gap"})
        return settings | {"noise": self.noise_w} | self._quantizer_field()

    def _by_station(self, setting: str) -> FloatArray:
        """[station, 1], a setting of each station's tier."""
        return np.array([[getattr(self.tiers[tier], setting)] for tier in self.stations.tiers])

    def _drop_at(
        self,
        users_m: FloatArray,
        distance_m: FloatArray,
        rng: np.random.Generator,
        key: tuple[int, int],
        weights: ArrayLike = 1.0,
    ) -> Drop:
        """The drop, keyed by seed and index, of users at these positions and distances [station, user]."""
        stations, each = self.stations, self._by_station
        kilometres = np.maximum(distance_m, each("min_distance")) / 1e3
        loss_db = each("path_loss") + each("path_loss_slope") * np.log10(kilometres) - each("antenna_gain")
        loss_db += 0.0 if self.frequency is None else frequency_shift_db(self.frequency)
        gain = 10 ** (-(loss_db + each("shadowing") * rng.standard_normal(distance_m.shape)) / 10)
        fading = RayleighFading.around(gain, stations.antennas, self.user_antennas, self.selectivity, *key)
        first_slot = Problem(
            channel=fading.at(0),
            antennas=stations.antennas,
            power_w=stations.power_w,
            power_limit=self.power_limit,
            noise_w=self.noise_w,
            bandwidth_hz=self.bandwidth,
            fronthaul_bps=np.where(np.isnan(stations.fronthaul_bps), np.inf, stations.fronthaul_bps),
            weights=weights,
            snr_gap_db=self.snr_gap,
            streams=self.streams or 1,
            max_spectral_efficiency=self.max_spectral_efficiency or math.inf,
            carrier=self.carrier,
            link=self.link,
            mantissa_widths=self.mantissa_widths,
            **self._quantizer_field(),
        )
        return Drop(first_slot, fading, gain, users_m)

    def _quantizer_field(self) -> dict[str, Any]:
        if self.quantizer is not None:
            return {"quantizer": self.quantizer}
        if self.quantizer_gap is None and (link := self._link):
            return {"quantizer": LINKS[link].quantizer}
        return {"quantizer_gap_db": PAPER_QUANTIZER_GAP_DB if self.quantizer_gap is None else self.quantizer_gap}

    def _usual_bits(self) -> Sequence[float]:
        """On the paper's network, 40/20 to 240/120 Mbit/s: the best range of each strategy."""
        return (4, 8, 12, 24)
