"""The power and fronthaul that subbands hold in common, and the terms on which each gets them from the others."""

import math

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.solvers.scaled import Scaled
from beamhaul.solvers.search.ascent import Ascent
from beamhaul.solvers.search.market import RIGID
from beamhaul.solvers.search.state import TINY
from beamhaul.solvers.search.tuning import Tuning


class Ledger:
    """For one kind of limit, as [subband, limit]: what each subband last used, at what price, and its give."""

    def __init__(self, totals: FloatArray, subbands: int, least_give: FloatArray | float) -> None:
        self.totals, self._least_give = totals, least_give + TINY
        self.use, self.price, self.give = np.zeros((3, subbands, len(totals)))

    def terms(self, subband: int, own_part: float, firmness: float) -> tuple[FloatArray, FloatArray]:
        """The supply at a price of 0, and its rise with the price (32)."""
        parts = np.ones(len(self.use))
        parts[subband] = own_part
        give, left = parts @ self.give, self.totals - self.use.sum(axis=0) + self.use[subband]
        price, give = parts @ (self.give * self.price) / (give + TINY), (give + self._least_give) / firmness
        return left - give * price, give

    @property
    def mean_price(self) -> FloatArray:
        price: FloatArray = (self.give * self.price).sum(axis=0) / (self.give.sum(axis=0) + TINY)
        return price


class Pool:
    """Totals are sums over the subbands. An unlimited link has a total of 0, and no give."""

    def __init__(self, scaled: Scaled, tuning: Tuning) -> None:
        self._limited, subbands = scaled.capacity < math.inf, scaled.subbands
        capacity = np.where(self._limited, scaled.capacity, 0)
        self.power = Ledger(np.full(scaled.limit_of[-1] + 1, float(subbands)), subbands, 0.0)
        self.links = Ledger(capacity * subbands, subbands, tuning.compliance * capacity)
        self._worth = np.zeros(subbands)

    def guess(self, subband: int, ascent: Ascent) -> None:
        """Enter a start: an even share of the power, at the start's prices."""
        prices, serves = ascent.point.power_price, ascent.point.uplink_power.any()
        self.power.use[subband], self.power.price[subband] = serves, prices
        self.power.give[subband], self._worth[subband] = serves / (prices + TINY), serves * prices.sum()

    def offer(self, subband: int, ascent: Ascent, firmness: float = 1.0, shares: FloatArray | None = None) -> None:
        """Set a subband's terms. With `shares`, its links have just those capacities, and no give."""
        network, tuning, power, links = ascent.network, ascent.tuning, self.power, self.links
        # At a low SNR, prices that are too high leave nothing sent, and so no worth to tell their size.
        network.pooled, network.worth = True, max(self._worth.mean(), power.mean_price.sum(), TINY)
        network.power_supply[:], network.power_give[:] = power.terms(subband, tuning.own_give, firmness)
        network.link_supply[:], network.link_give[:] = links.terms(subband, tuning.own_give, firmness)
        network.link_give[:] *= self._limited & (shares is None)
        network.capacity[:] = np.where(self._limited, links.totals if shares is None else shares, math.inf)
        network.credit = _cost(ascent, power.use[subband], links.use[subband])
        ascent.renew(silence=network.credit - _cost(ascent, 0.0, 0.0))

    def book(self, subband: int, ascent: Ascent) -> None:
        """Enter what the last iteration used."""
        (network, point, uplink, downlink), power, links = ascent.state, self.power, self.links
        if (count := uplink.streams) == 0:
            power.use[subband] = power.give[subband] = links.use[subband] = links.give[subband] = 0
            self._worth[subband] = 0
            return
        users, tuning = uplink.user_of[:count], ascent.tuning
        weights, shared = network.weights[users], point.shared[users]
        rates = np.minimum(downlink.delivered[:count], downlink.rate[:count])
        self._worth[subband] = weights @ np.minimum(downlink.rate_slope[:count], rates)
        power.use[subband], power.price[subband] = np.bincount(network.limit_of, downlink.sent), point.power_price
        power.give[subband] = ascent.rows.own_compliance
        links.use[subband], links.price[subband] = bit_loads(ascent) + rates @ shared, point.link_price
        stream_flex = 1 / (np.maximum(weights - shared @ point.link_price, 0) + tuning.stiffness * weights)
        bit_flex = np.bincount(network.station_of, np.tanh(point.bits / 2)) * network.sample_cost
        links.give[subband] = tuning.link_give * (stream_flex @ shared + bit_flex / (point.link_price + RIGID))

    def shares(self, fixed: FloatArray | float = 0.0) -> FloatArray:
        """[subband, station]: the `fixed` loads, and the rest of each link in proportion to the others."""
        fixed = np.broadcast_to(fixed, self.links.use.shape)
        free = np.maximum(self.links.use - fixed, 0) + RIGID * self.links.totals + TINY
        shares: FloatArray = fixed + free / free.sum(axis=0) * np.maximum(self.links.totals - fixed.sum(axis=0), TINY)
        return shares


def bit_loads(ascent: Ascent) -> FloatArray:
    """[station], the capacity that the point's quantizers take."""
    bits, network = ascent.point.bits, ascent.network
    return np.asarray(np.bincount(network.station_of, np.where(bits < math.inf, bits, 0)) * network.sample_cost)


def _cost(ascent: Ascent, power: FloatArray | float, loads: FloatArray | float) -> float:
    """What the other subbands lose by that use (33)."""
    network = ascent.network
    bought = power - network.power_supply
    price = np.maximum(bought / network.power_give, ascent.tuning.least_price * network.worth / len(bought))
    rent = np.maximum(loads - network.link_supply, 0) ** 2 / (2 * network.link_give + TINY)
    return float(price @ (bought - network.power_give * price / 2) + rent @ (network.link_give > 0))
