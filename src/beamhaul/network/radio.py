"""Networks whose channels come from positions: path loss, log-normal shadowing and Rayleigh fading."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from beamhaul.errors import InputError
from beamhaul.model.arrays import BoolArray, FloatArray
from beamhaul.model.carriers import LINKS, Wire, carrier_named, span_hz, wire_of
from beamhaul.model.problem import Problem, checked_bandwidth, checked_carrier, checked_widths
from beamhaul.network.base import Network
from beamhaul.network.drop import Drop
from beamhaul.network.fading import RayleighFading, Selectivity
from beamhaul.network.quantities import (
    CarrierFrequency,
    Frequency,
    Loss,
    Noise,
    PowerLimit,
    Quantizer,
    Subbands,
)
from beamhaul.network.spec import Count
from beamhaul.network.tiers import Propagation, Tier, tiers_over
from beamhaul.units import parse_noise

PAPER_QUANTIZER_GAP_DB = 4.3
USUAL_BANDWIDTH_HZ = 10e6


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

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed. A tier keeps those of its settings that are not named."""
        if "tiers" in changes:
            changes["tiers"] = tiers_over(changes["tiers"], self.given.get("tiers", {}), {})
        return super().replace(**changes)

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
    def draws_drops(self) -> bool:
        return True

    @property
    @abstractmethod
    def n_users(self) -> int: ...

    @property
    def shape(self) -> tuple[int, ...]:
        return self.selectivity.before((self.n_users, self.user_antennas, int(self.stations.antennas.sum())))

    def identity(self) -> dict[str, Any]:
        settings = self.model_dump(mode="json", exclude={"quantizer", "quantizer_gap"})
        return settings | {"noise": self.noise_w} | self._quantizer_field()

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
        fading = RayleighFading.around(gain, stations.antennas, self.user_antennas, self.selectivity, *key)
        first_slot = Problem(
            channel=fading.at(0),
            antennas=stations.antennas,
            power_w=stations.power_w,
            power_limit=self.power_limit,
            noise_w=self.noise_w + (0.0 if outside_w is None else outside_w),
            bandwidth_hz=self.bandwidth,
            fronthaul_bps=np.where(np.isnan(stations.fronthaul_bps), np.inf, stations.fronthaul_bps),
            weights=np.where(belongs, weights, 0.0),
            snr_gap_db=self.snr_gap,
            streams=self.streams or 1,
            max_spectral_efficiency=self.max_spectral_efficiency or math.inf,
            carrier=self.carrier,
            link=self.link,
            mantissa_widths=self.mantissa_widths,
            **self._quantizer_field(),
        )
        return Drop(first_slot, fading, gain, users_m, outside_w, belongs)

    def _quantizer_field(self) -> dict[str, Any]:
        if self.quantizer is not None:
            return {"quantizer": self.quantizer}
        if self.quantizer_gap is None and (link := self._link):
            return {"quantizer": LINKS[link].quantizer}
        return {"quantizer_gap_db": PAPER_QUANTIZER_GAP_DB if self.quantizer_gap is None else self.quantizer_gap}

    def _usual_bits(self) -> Sequence[float]:
        """On the paper's network, 40/20 to 240/120 Mbit/s: the best range of each strategy."""
        return (4, 8, 12, 24)
