"""The power and fronthaul that subbands hold in common, and the terms on which each gets them from the others."""

import math

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.solvers.scaled import Scaled
from beamhaul.solvers.search.ascent import Ascent
from beamhaul.solvers.search.bits import port_loads
from beamhaul.solvers.search.congestion import RIGID
from beamhaul.solvers.search.state import TINY
from beamhaul.solvers.search.tuning import Tuning


class Usage:
    """For one kind of limit, as [subband, limit]: what each subband last used, at what price, and its elasticity."""

    def __init__(self, totals: FloatArray, subbands: int, least_elasticity: FloatArray | float) -> None:
        self.totals, self._least_elasticity = totals, least_elasticity + TINY
        self.use, self.price, self.elasticity = np.zeros((3, subbands, len(totals)))

    def terms(self, subband: int, own_part: float, firmness: float) -> tuple[FloatArray, FloatArray]:
        """The supply at a price of 0, and its rise with the price (32)."""
        parts = np.ones(len(self.use))
        parts[subband] = own_part
        elasticity, left = parts @ self.elasticity, self.totals - self.use.sum(axis=0) + self.use[subband]
        price = parts @ (self.elasticity * self.price) / (elasticity + TINY)
        elasticity = (elasticity + self._least_elasticity) / firmness
        return left - elasticity * price, elasticity

    @property
    def mean_price(self) -> FloatArray:
        price: FloatArray = (self.elasticity * self.price).sum(axis=0) / (self.elasticity.sum(axis=0) + TINY)
        return price


class Pool:
    """Totals are sums over the subbands. An unlimited fronthaul link has a total of 0, and no elasticity."""

    def __init__(self, scaled: Scaled, tuning: Tuning) -> None:
        self._limited, subbands = scaled.links.limited, scaled.subbands
        capacity = np.where(self._limited, scaled.links.capacity, 0)
        self.power = Usage(np.full(scaled.limit_of[-1] + 1, float(subbands)), subbands, 0.0)
        self.fronthaul = Usage(capacity * subbands, subbands, tuning.compliance * capacity)
        self._worth = np.zeros(subbands)

    def guess(self, subband: int, ascent: Ascent) -> None:
        """Enter a start: an even share of the power, at the start's prices."""
        prices, serves = ascent.point.power_price, ascent.point.uplink_power.any()
        self.power.use[subband], self.power.price[subband] = serves, prices
        self.power.elasticity[subband], self._worth[subband] = serves / (prices + TINY), serves * prices.sum()

    def offer(self, subband: int, ascent: Ascent, firmness: float = 1.0, shares: FloatArray | None = None) -> None:
        """Set a subband's terms. With `shares`, its fronthaul links have just those capacities, and no elasticity."""
        network, tuning, power, fronthaul = ascent.network, ascent.tuning, self.power, self.fronthaul
        # At a low SNR, prices that are too high leave nothing sent, and so no worth to tell their size.
        network.pooled, network.worth = True, max(self._worth.mean(), power.mean_price.sum(), TINY)
        network.power_supply[:], network.power_elasticity[:] = power.terms(subband, tuning.own_elasticity, firmness)
        network.fronthaul_supply[:], network.fronthaul_elasticity[:] = fronthaul.terms(
            subband, tuning.own_elasticity, firmness
        )
        network.fronthaul_elasticity[:] *= self._limited & (shares is None)
        network.capacity[:] = np.where(self._limited, fronthaul.totals if shares is None else shares, math.inf)
        network.credit = _cost(ascent, power.use[subband], fronthaul.use[subband])
        ascent.renew(silence=network.credit - _cost(ascent, 0.0, 0.0))

    def record_use(self, subband: int, ascent: Ascent) -> None:
        """Enter what the last iteration used."""
        (network, point, uplink, downlink), power, fronthaul = ascent.state, self.power, self.fronthaul
        if (count := uplink.streams) == 0:
            power.use[subband] = power.elasticity[subband] = fronthaul.use[subband] = fronthaul.elasticity[subband] = 0
            self._worth[subband] = 0
            return
        users, tuning, links = uplink.user_of[:count], ascent.tuning, ascent.scaled.links
        weights, copies = network.weights[users], links.copies(point.shared[users])
        rates = np.minimum(downlink.delivered[:count], downlink.rate[:count])
        self._worth[subband] = weights @ np.minimum(downlink.rate_slope[:count], rates)
        power.use[subband], power.price[subband] = downlink.sent, point.power_price
        power.elasticity[subband] = ascent.rows.own_compliance
        fronthaul.use[subband], fronthaul.price[subband] = held_loads(ascent) + rates @ copies, point.fronthaul_price
        stream_elasticity = 1 / (np.maximum(weights - copies @ point.fronthaul_price, 0) + tuning.stiffness * weights)
        bit_elasticity = np.bincount(network.station_of, np.tanh(point.bits / 2)) * network.sample_cost
        bit_elasticity = links.totals(bit_elasticity / (links.sums(point.fronthaul_price) + RIGID))
        fronthaul.elasticity[subband] = tuning.elasticity_factor * (stream_elasticity @ copies**2 + bit_elasticity)

    def shares(self, fixed: FloatArray | float = 0.0) -> FloatArray:
        """[subband, link]: the `fixed` loads, and the rest of each fronthaul link in proportion to the others."""
        fixed, totals = np.broadcast_to(fixed, self.fronthaul.use.shape), self.fronthaul.totals
        # Overheads can have grown past the capacity. The subbands then shed some.
        fixed = fixed * np.minimum(totals * (1 + RIGID) / (fixed.sum(axis=0) + TINY), 1)
        free = np.maximum(self.fronthaul.use - fixed, 0) + RIGID * self.fronthaul.totals + TINY
        shares: FloatArray = fixed + free / free.sum(axis=0) * np.maximum(
            self.fronthaul.totals - fixed.sum(axis=0), TINY
        )
        return shares


def held_loads(ascent: Ascent) -> FloatArray:
    """[link], the capacity that the point's quantizers take, and the overheads of its streams."""
    scaled, point = ascent.scaled, ascent.point
    streams = point.shared[point.uplink_power > 0].sum(axis=0) * scaled.overheads.stream
    return scaled.links.totals(np.bincount(scaled.station_of, port_loads(scaled, point.bits)) + streams)


def _cost(ascent: Ascent, power: FloatArray | float, loads: FloatArray | float) -> float:
    """What the other subbands lose by that use (33)."""
    network = ascent.network
    bought = power - network.power_supply
    price = np.maximum(bought / network.power_elasticity, ascent.tuning.least_price * network.worth / len(bought))
    fronthaul_cost = np.maximum(loads - network.fronthaul_supply, 0) ** 2 / (2 * network.fronthaul_elasticity + TINY)
    return float(
        price @ (bought - network.power_elasticity * price / 2) + fronthaul_cost @ (network.fronthaul_elasticity > 0)
    )
