"""The ascent: beams, combiners, powers, bits and prices, for fixed users and serving links."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.solvers.clusters import Clusters
from beamhaul.solvers.records import Record
from beamhaul.solvers.scaled import Design, Outcome, Scaled, silent_outcome
from beamhaul.solvers.search import (
    beams,
    combiners,
    feedback,
    freedom,
    merit,
    newton,
    overload,
    port_beams,
    ports,
    powers,
    turning,
)
from beamhaul.solvers.search.state import Downlink, Network, Snapshot, Uplink, silent_point, sizes_of
from beamhaul.solvers.search.transmission import Transmission
from beamhaul.solvers.search.tuning import Tuning

AnyRecord = TypeVar("AnyRecord", bound=Record)

# The parts of a Newton step that are tried in turn.
_LENGTHS = (1.0, 1 / 2, 1 / 4, 1 / 16, 0.0)
_UNSETTLED = "feasible, but the powers had not settled; method 'thorough' goes on for longer"


def outcome_of(design: Design, prices: FloatArray, history: list[float], converged: bool) -> Outcome:
    return Outcome(design, prices, history, converged, "converged" if converged else _UNSETTLED)


class Progress(NamedTuple):
    """Where an iteration has ended."""

    merit: float
    """An estimate of the weighted sum rate that the point will have once it meets every limit."""
    feasible: float
    """What it has if it is made to meet them at once."""
    unrest: float
    """How much more the merit may yet move."""


class ScoredPoint(NamedTuple):
    value: float
    point: Snapshot


class Workspace:
    """The records that hold nothing from one trial to the next, so that the subbands of a problem can share them."""

    def __init__(self) -> None:
        self._records: dict[type, Record] = {}

    def get(self, kind: type[AnyRecord], sizes: dict[str, int], **given: Any) -> AnyRecord:
        """The record of that kind. The first call makes it, so its sizes must suffice for all."""
        if kind not in self._records:
            self._records[kind] = kind(sizes, **given)
        return cast(AnyRecord, self._records[kind])


class Ascent:
    """Ascents on one subband, with up to `streams` served users. They move `point` in place."""

    def __init__(
        self, scaled: Scaled, tuning: Tuning, streams: int, idle: int = 0, room: Workspace | None = None
    ) -> None:
        self.scaled, self.tuning, self.room = scaled, tuning, (room := room or Workspace())
        self.sizes = sizes = sizes_of(scaled, streams, idle)
        self.network, self.point = Network.of(scaled, sizes), silent_point(scaled, sizes)
        self.uplink, self.downlink, self.clusters = (
            room.get(Uplink, sizes, footprint=np.ones((sizes["antenna"], sizes["width"]))),
            room.get(Downlink, sizes),
            room.get(Clusters, sizes, faint=tuning.faint),
        )
        self.rows, self.model = room.get(merit.Constraints, sizes), room.get(newton.Model, sizes)
        self.freedom, self.reception = room.get(freedom.Freedom, sizes), room.get(combiners.Reception, sizes)
        self.factorisation = room.get(feedback.Factorisation, sizes)
        self.turning = room.get(port_beams.Turning, port_beams.turning_sizes(sizes))
        self.state = self.network, self.point, self.uplink, self.downlink
        self.spent = 0.0
        """The effort so far, in iterations of the usual size. Budgets count this and not time, so answers repeat."""
        self.reset_caution()
        self.best = ScoredPoint(0.0, self.point.snapshot())
        """The point with the best feasible transmission that any iteration has passed."""
        self._transmission: Transmission | None = None
        self._silence = 0.0

    @property
    def size(self) -> float:
        """That of the last iteration, over the usual one."""
        antennas = self.sizes["antenna"] if self.scaled.shares or self.scaled.spatial else self.uplink.ports
        return self.uplink.streams * antennas / self.tuning.usual_size

    @property
    def cost(self) -> float:
        """What it counts for. Only arrays take batches that make up for fewer iterations.

        The budgets of plain compression, and of a visit to a subband, are too short to be cut.
        """
        most = self.tuning.most_cost if self.scaled.shares or self.scaled.spatial else 1.0
        if self.scaled.spatial and not self.scaled.shares and self.sizes["limit"] > self.sizes["station"]:
            most = self.tuning.turning_cost
        most = min(most, self.sizes["antenna"] / self.sizes["station"])
        return min(max(self.size, 1.0), most) if self.scaled.subbands == 1 else 1.0

    def reset_caution(self) -> None:
        """Begin with the least caution. That of the combiners grows by 1 whenever an iteration loses."""
        self.caution = self.rows.caution = self.tuning.caution
        self.rows.price_change[:] = 0

    def renew(self, silence: float) -> None:
        """Begin on new terms from other subbands, on which serving nobody has the merit `silence`."""
        self._silence, self.best = silence, self.best._replace(value=0.0)

    @contextmanager
    def reweighted(self, factors: FloatArray) -> Iterator[None]:
        """Work with other weights for a while. Nothing that is found meanwhile counts as the best."""
        best, self.best = self.best, self.best._replace(value=math.inf)
        self.network.weights[:] *= factors
        self.point.uplink_power[:] *= factors
        yield
        self.best, self.network.weights[:] = best, self.scaled.weights
        self.point.uplink_power[:] /= factors

    def settle(self, iterations: int, tolerance: float, bar: float = math.nan) -> float:
        """Ascend until the merit moves less than `tolerance` of a stream's share, or is clear of `bar`, on either side.

        Returns the point's value: its merit, as far as the feasible value bears that out.
        """
        last, credible, value = Progress(0.0, 0.0, 0.0), 0.0, 0.0
        self.reset_caution()
        for done in range(iterations):
            now = self.iterate()
            credible = max(credible, now.feasible * (1 + self.tuning.trust))
            value = max(now.feasible, min(now.merit, credible))
            unrest = max(now.unrest, abs(now.merit - last.merit)) if done else now.unrest
            settled = max(unrest, now.merit - credible) * self.uplink.streams <= tolerance * now.merit
            if not now.merit > -math.inf or now.merit + unrest < bar or (done and (settled or value - unrest > bar)):
                break
            self.caution += now.feasible < last.feasible
            last = now
        return value

    def iterate(self) -> Progress:
        (network, point, uplink, downlink), rows, model = self.state, self.rows, self.model
        count = self.aim()
        self.spent += self.cost
        if not count:
            return Progress(self._silence, self._silence, 0.0)
        if self.sizes["user_antenna"] > 1:
            self._turn_combiners()
        if self.scaled.feeds_back:
            feedback.reorder(point, uplink, downlink, self.factorisation)
        before = self.build_model()
        if not newton.whiten(rows, model):
            return Progress(-math.inf, 0.0, 0.0)
        newton.find_step(network, uplink, downlink, rows, model, self.tuning)
        for length in _LENGTHS:
            value, charge, floor_charge = self.advance(length)
            if value - charge >= before:
                break
        newton.take_prices(point, uplink, downlink, rows)
        powers.couple(*self.state)
        feasible = self._keep_if_best()
        if self.scaled.spatial:
            turning.turn_ports(*self.state, self.turning)
        powers.match_sinrs(point, uplink, downlink, True)
        powers.drop_vanishing(*self.state, self.tuning.vanishing * value / uplink.streams)
        if network.pooled:
            return Progress(value - charge, feasible, max(value - charge - before, value - charge - feasible))
        # Power that is left over earns no credit, since its price may just have overshot.
        owed = charge - floor_charge
        return Progress(value - max(owed, 0.0), feasible, max(value - charge - before, -owed))

    def aim(self, scans: bool = False) -> int:
        """Find the point's beams, and the downlink that has its SINRs. Returns the number of streams."""
        network, point, uplink, downlink = self.state
        if (count := powers.list_streams(network, point, uplink)) == 0:
            return 0
        if network.has_overheads:
            overload.shed_overload(network, point, uplink)
        powers.fit_bits(network, point, uplink, self.tuning.vanishing)
        has_ports = powers.list_ports(network, point, uplink, scans)
        if self.scaled.spatial:
            port_beams.set_directions(network, point, uplink, self.turning)
            port_beams.turn_channels(network, uplink, self.turning, 0, count)
        beams.combine(network, point, uplink, 0, count)
        beams.set_sources(network, point, uplink, self.clusters)
        if has_ports:
            powers.set_noise_ratios(network, point, uplink)
            if self.scaled.feeds_back:
                feedback.factorise(uplink, self.factorisation)
                feedback.hear_errors(network, uplink, self.factorisation, count)
                self._carry_errors()
            if self.scaled.spatial:
                port_beams.decouple_ports(network, uplink, self.turning)
                port_beams.decouple_channels(network, uplink, self.turning, 0, count)
            if network.bars_links and not (scans or network.feeds_back or uplink.frame_of[:count].any()):
                uplink.common_ports = 0
            ports.invert_ports(network, uplink)
        if uplink.common_ports:
            ports.filter_ports(uplink, 0, count)
            if scans or self.scaled.shares:
                ports.eliminate_ports(uplink, 0, count)
        exact = self.sizes["limit"] == self.sizes["antenna"] or bool(scans and has_ports and network.bars_links)
        beams.aim_own(network, point, uplink, self.clusters, exact)
        beams.add_ports(network, uplink)
        if self.scaled.spatial:
            port_beams.return_to_antennas(network, point, uplink, downlink, self.turning, scans)
        powers.measure_gains(network, uplink, downlink)
        powers.couple(*self.state)
        if self.scaled.most_rate < math.inf:
            powers.shed_surplus(network, uplink, downlink)
        powers.match_sinrs(point, uplink, downlink, False)
        powers.measure_rates(network, uplink, downlink)
        return count

    def build_model(self) -> float:
        """Set up the quadratic program. Returns the merit where it begins."""
        (network, _, uplink, downlink), rows, model = self.state, self.rows, self.model
        merit.price_rates(*self.state, rows, self.tuning)
        merit.price_powers(*self.state, rows, self.tuning)
        newton.choose_variables(*self.state, rows, model)
        damping = self.tuning.damping * (rows.caution / self.tuning.caution) ** 2
        newton.set_curvature(network, uplink, downlink, rows, model, damping)
        newton.set_slopes(network, uplink, downlink, rows, model)
        if self.scaled.feeds_back:
            feedback.extend_model(network, uplink, downlink, rows, model, self.factorisation)
        value, charge, _ = merit.appraise(*self.state, rows, 0.0)
        return value - charge

    def advance(self, length: float) -> tuple[float, float, float]:
        """Go a part of the Newton step from where it began, and appraise the point."""
        network, point, uplink, downlink = self.state
        newton.take_step(network, point, uplink, downlink, self.model, length)
        if self.model.variables > uplink.streams:
            powers.fit_bits(network, point, uplink, 0.0)
            powers.set_noise_ratios(network, point, uplink)
            if self.scaled.feeds_back:
                self._carry_errors()
        powers.measure_rates(network, uplink, downlink)
        return merit.appraise(*self.state, self.rows, length)

    def _carry_errors(self) -> None:
        feedback.carry_errors(self.uplink)
        feedback.follow_errors(self.uplink, self.factorisation, self.uplink.streams)

    def _turn_combiners(self) -> None:
        freedom.measure_freedom(*self.state, self.clusters, self.freedom, self.uplink.streams)
        combiners.hear_by_antenna(self.network, self.uplink, self.reception)
        combiners.turn_combiners(*self.state, self.freedom, self.reception, self.caution)

    def _keep_if_best(self) -> float:
        network, point, uplink, downlink = self.state
        if network.pooled:
            feasible = merit.pooled_value(*self.state, self.rows)
            self.best = self.best._replace(value=max(self.best.value, feasible))
            return feasible
        feasible, scale = merit.feasible_value(network, uplink, downlink, self.rows)
        if feasible > self.best.value:
            self._transmission, self.best = self.transmission(scale), ScoredPoint(feasible, point.snapshot())
        return feasible

    def transmission(self, scale: float = 1.0) -> Transmission:
        """That of the last iteration, with all signal powers times `scale`."""
        _, point, uplink, downlink = self.state
        users, signal = uplink.user_of[: uplink.streams].copy(), downlink.signal[: uplink.streams] * scale
        filters, live = uplink.filters[:, : len(users)].copy(), slice(uplink.ports)
        ports, ratios = uplink.antenna_of[live].copy(), uplink.noise_ratio[live].copy()
        fed = uplink.feedback[live, live].copy(), uplink.carry[live, live].copy()
        if not self.scaled.spatial:
            return Transmission(users, signal, filters, point.shared[users], ports, ratios, *fed)
        beams, own = self.turning.filters[:, : len(users)].copy(), (filters[ports], self.turning.port_beam[live].copy())
        return Transmission(users, signal, beams, point.shared[users], ports, ratios, *fed, *own)

    def stream_table(self) -> FloatArray:
        """For each stream of the last iteration: α, p, c, I, and the most rate that the fronthaul and its cap allow."""
        (network, _, uplink, downlink), rows, count = self.state, self.rows, self.uplink.streams
        most = np.where(rows.member_count[rows.first_rate : rows.first_fronthaul], downlink.delivered[:count], math.inf)
        air = (values[:count] for values in (downlink.signal, downlink.floor, downlink.interference))
        return np.array([network.weights[uplink.user_of[:count]], *air, most])

    def best_design(self) -> Design:
        """The best transmission that any iteration has passed. It meets every limit exactly."""
        return (
            silent_outcome(self.scaled).design if self._transmission is None else self._transmission.design(self.scaled)
        )
