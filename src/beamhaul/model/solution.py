"""A transmission that meets every limit of its problem, and how it was found."""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beamhaul.errors import InputError
from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray, frozen
from beamhaul.model.axes import by_stream
from beamhaul.model.bounds import UpperBounds
from beamhaul.model.feasibility import audit, serving_links_of, unmet
from beamhaul.model.fronthaul import Traffic, compressed_beams
from beamhaul.model.goals import WEIGHTED_SUM_RATE, checked_goal, goal_named
from beamhaul.model.ports import port_inputs
from beamhaul.model.problem import Problem, offered_widths
from beamhaul.model.quantizers import exponent_bits, least_mantissa_bits
from beamhaul.model.strategies import strategy_named, widest_rules

_FAULTS_SHOWN = 3
_STATIONS_SHOWN = 12


@dataclass(frozen=True, eq=False)
class Status:
    """What the optimiser has to say, kept apart from the answer.

    Attributes:
        method: "paper", "fast" or "thorough"; "external" for beams that came from elsewhere.
        converged: Whether it settled. The answer is feasible either way.
        message: How it ended, with a remedy if it did not converge.
        history_bps: The weighted sum rate as the optimiser saw it, step by step.
        overload: The largest fronthaul load over its capacity before the repair; at most 1 if none was needed.
            It is NaN for methods that have no repair.
    """

    method: str = "external"
    converged: bool = True
    message: str = "feasible"
    history_bps: FloatArray = field(default_factory=lambda: np.zeros(0))
    overload: float = float("nan")

    def __post_init__(self) -> None:
        object.__setattr__(self, "history_bps", frozen(np.array(self.history_bps, dtype=np.float64)))


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Solution:
    """An immutable, feasible transmission: building one that breaks a limit raises `InputError`.

    Where the problem has subbands, the first five arrays, `stream_rate_bps` and the bits have a first axis for them.
    Where it has several streams, an axis for those follows that of the users, except in `rate_bps`.

    Attributes:
        problem: The slot that it is for; under a functional split, with that split's link and quantizer.
        beamformers: Complex [antenna, user], in √W; the W of x = W s + F e.
        shared: Bool [station, user], where the user's data goes; every other non-zero serving link is compressed.
            By default, a station that adds no quantization noise shares all its serving links.
        quantization_noise_w: [antenna], the variance of e, each quantizer's own error.
        error_feedback: Complex [antenna, antenna], F; entry i, j of it times error j is added to the input of
            quantizer i. It has a diagonal of 1, and is triangular in some order. None, for strategies without it, is
            the identity.
        port_beams: Complex [antenna, port], the T of x = W s + T e under spatial compression: square, block-diagonal
            by station, and with a zero column for a port that is not used. The quantizers' noise and bits are then
            those of the ports. With None, each antenna is its own port.
        stream_rate_bps: What each stream delivers. By default, the best rates within the SINR and every fronthaul link.
        rate_bps: [user], their sum. With one subband and one stream, it may be given in their place.
        strategy: Whose rules apply. By default those of "hybrid", which admit any mix of shared and compressed links,
            with `error_feedback` those of "hybrid-multivariate", and with `port_beams` those of "hybrid-spatial".
        bits_per_sample: [antenna], the bits of each quantized complex sample.
        station_power_w: [station], what is sent, quantization noise included.
        fronthaul_shared_bps: [station], the users' data on its fronthaul link, with the weights of their beams.
        fronthaul_compressed_bps: [station], the quantizers' bits on its fronthaul link, with the weights of any ports.
        fronthaul_price: [station], the weighted bit/s that one more bit/s on its own link would bring; NaN if unknown.
        trunk_used_bps: [trunk], the data and the bits on it.
        trunk_price: [trunk], as `fronthaul_price`.
        status: How the optimiser ended.
        goal: What `value` measures.
        required_bps: [user], what every user gets under "min-power"; otherwise None.
    """

    problem: Problem
    strategy: str
    beamformers: ComplexArray
    shared: BoolArray
    quantization_noise_w: FloatArray
    error_feedback: ComplexArray | None
    port_beams: ComplexArray | None
    stream_rate_bps: FloatArray
    rate_bps: FloatArray
    bits_per_sample: FloatArray
    station_power_w: FloatArray
    fronthaul_shared_bps: FloatArray
    fronthaul_compressed_bps: FloatArray
    fronthaul_price: FloatArray
    trunk_used_bps: FloatArray
    trunk_price: FloatArray
    status: Status
    goal: str
    required_bps: FloatArray | None

    def __init__(
        self,
        problem: Problem,
        beamformers: ArrayLike,
        *,
        shared: ArrayLike | None = None,
        quantization_noise_w: ArrayLike = 0.0,
        error_feedback: ArrayLike | None = None,
        port_beams: ArrayLike | None = None,
        rate_bps: ArrayLike | None = None,
        stream_rate_bps: ArrayLike | None = None,
        strategy: str | None = None,
        fronthaul_price: ArrayLike = float("nan"),
        trunk_price: ArrayLike = float("nan"),
        status: Status | None = None,
        goal: str = WEIGHTED_SUM_RATE.name,
        required_bps: ArrayLike | None = None,
        bound: float | None = None,
    ) -> None:
        required = checked_goal(problem, goal, required_bps).required_bps
        rules = widest_rules(error_feedback, port_beams) if strategy is None else strategy_named(strategy)
        problem, sent = rules.posed(problem), (beamformers, shared, quantization_noise_w)
        found = audit(problem, rules, *sent, rate_bps, stream_rate_bps, error_feedback, port_beams)
        if faults := (*found.faults, *unmet(found.rate_bps, required)):
            more = len(faults) - _FAULTS_SHOWN
            listed = "; ".join(faults[:_FAULTS_SHOWN]) + (f"; and {more} more" if more > 0 else "")
            raise InputError(
                f"The solution is not feasible: {listed}. Check that it belongs to this problem and to {rules.name}."
            )
        self.__dict__.update(
            problem=problem,
            strategy=rules.name,
            beamformers=found.beamformers,
            shared=found.shared,
            quantization_noise_w=found.quantization_noise_w,
            error_feedback=found.error_feedback,
            port_beams=found.port_beams,
            stream_rate_bps=found.stream_rate_bps,
            rate_bps=found.rate_bps,
            bits_per_sample=found.bits_per_sample,
            station_power_w=found.station_power_w,
            fronthaul_shared_bps=found.fronthaul_shared_bps,
            fronthaul_compressed_bps=found.fronthaul_compressed_bps,
            fronthaul_price=frozen(np.full(problem.n_stations, fronthaul_price, dtype=np.float64)),
            trunk_used_bps=found.trunk_used_bps,
            trunk_price=frozen(np.full(problem.n_trunks, trunk_price, dtype=np.float64)),
            status=status or Status(),
            goal=goal,
            required_bps=required,
        )
        if bound is not None:
            self.__dict__["bound"] = float(bound)

    @property
    def value(self) -> float:
        """Of the goal: the weighted sum rate or the least rate over its weight, in bit/s, or the total power in W."""
        return goal_named(self.goal).value(self.problem, self.rate_bps, float(self.station_power_w.sum()))

    @cached_property
    def bound(self) -> float:
        """Proven on `value`, for every transmission of this problem and strategy; NaN where there is none.

        That of the weighted sum rate follows from the problem, and is found when it is first read.
        """
        if goal_named(self.goal).serves_all:
            return math.nan
        return UpperBounds(self.problem, strategy_named(self.strategy)).weighted_sum_rate_bps()

    @property
    def gap(self) -> float:
        """The distance of `value` from `bound`, as a part of the larger. No transmission is better by more."""
        return goal_named(self.goal).gap(self.value, self.bound)

    @property
    def weighted_sum_rate_bps(self) -> float:
        """Σ weight × rate."""
        return float(self.problem.weights @ self.rate_bps)

    @property
    def sum_rate_bps(self) -> float:
        """Σ rate."""
        return float(self.rate_bps.sum())

    @property
    def fronthaul_used_bps(self) -> FloatArray:
        """[station], shared and compressed parts together."""
        return self.fronthaul_shared_bps + self.fronthaul_compressed_bps

    @property
    def links(self) -> BoolArray:
        """In the shape of `shared`, where the station transmits to the user, shared or compressed."""
        return serving_links_of(self.problem, self.beamformers).reshape(self.shared.shape)

    @property
    def mantissa_bits(self) -> IntArray | None:
        """[antenna], the widths of I and Q, 0 where nothing is compressed; None where bits need not be whole."""
        widths = offered_widths(self.problem)
        return (
            least_mantissa_bits(self.bits_per_sample, widths, exponent_bits(self.problem.quantizer)) if widths else None
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy for another process is built, and so checked, anew."""
        given = (
            "shared",
            "quantization_noise_w",
            "error_feedback",
            "port_beams",
            "stream_rate_bps",
            "strategy",
            "fronthaul_price",
            "trunk_price",
            "status",
            "goal",
            "required_bps",
            "bound",
        )
        known = {name: vars(self)[name] for name in given if name in vars(self)}
        return partial(Solution, **known), (self.problem, self.beamformers)

    def __repr__(self) -> str:
        goal = goal_named(self.goal)
        unit = "W" if goal.saves_power else "bit/s"
        return f"Solution({self.strategy}, {self.status.method}, {goal.quantity} {self.value:.6g} {unit})"

    def __str__(self) -> str:
        problem = self.problem
        scale, unit = rate_unit(problem.bandwidth_hz)
        lines = [
            f"{self.strategy} ({self.status.method}): {self.status.message}",
            f"weighted sum rate {self.weighted_sum_rate_bps / scale:.6g} {unit}, "
            f"sum rate {self.sum_rate_bps / scale:.6g} {unit}, "
            f"{np.count_nonzero(self.rate_bps)} of {problem.n_users} users served",
            bound_line(self),
            f"{'station':>7} {'power, W':>10} {'shared':>10} {'compressed':>10} {'capacity':>10}  ({unit})",
        ]
        rates = np.array([self.fronthaul_shared_bps, self.fronthaul_compressed_bps, problem.fronthaul_bps]) / scale
        for station in range(min(problem.n_stations, _STATIONS_SHOWN)):
            cells = (self.station_power_w[station], *rates[:, station])
            lines.append(f"{station:>7} " + " ".join(f"{cell:>10.4g}" for cell in cells))
        if problem.n_stations > _STATIONS_SHOWN:
            lines.append(f"and {problem.n_stations - _STATIONS_SHOWN} more stations")
        if problem.n_trunks:
            lines.append(f"{'trunk':>7} {'stations':>10} {'load':>10} {'price':>10} {'capacity':>10}")
        loads, capacities = self.trunk_used_bps / scale, problem.trunk_bps / scale
        by_trunk = np.column_stack([problem.trunk_stations.sum(axis=1), loads, self.trunk_price, capacities])
        for trunk, row in enumerate(by_trunk[:_STATIONS_SHOWN]):
            lines.append(f"{trunk:>7} " + " ".join(f"{cell:>10.4g}" for cell in row))
        if problem.n_trunks > _STATIONS_SHOWN:
            lines.append(f"and {problem.n_trunks - _STATIONS_SHOWN} more trunks")
        return "\n".join(lines)


def bound_line(solution: Solution) -> str:
    """The goal's value beside its bound."""
    goal = goal_named(solution.goal)
    scale, unit = (1.0, "W") if goal.saves_power else rate_unit(solution.problem.bandwidth_hz)
    value = f"{goal.quantity} {solution.value / scale:.6g} {unit}"
    value += " for a weight of 1" * (not goal.saves_power and not np.isin(solution.problem.weights, (0, 1)).all())
    if math.isnan(solution.bound):
        return f"{value}, with no proven bound"
    gap = "under 0.001" if solution.gap < 1e-5 else f"{100 * solution.gap:.2g}" if solution.gap < 0.99 else "100"
    bound = f"proven {'lower' if goal.saves_power else 'upper'} bound {solution.bound / scale:.6g} {unit}, gap {gap} %"
    return f"{value}, {bound}" if goal.serves_all else bound


def rate_unit(bandwidth_hz: float) -> tuple[float, str]:
    """The unit in which people read rates at this bandwidth, and its size in bit/s."""
    if bandwidth_hz == 1:
        return 1.0, "bit/s/Hz"
    return (1e6, "Mbit/s") if bandwidth_hz >= 1e5 else (1.0, "bit/s")


def link_prices(solution: Solution) -> FloatArray:
    """[link], those of the stations' own links, and then of the trunks."""
    return np.concatenate([solution.fronthaul_price, solution.trunk_price])


def prices_of(solution: Solution) -> dict[str, Any]:
    """The keywords that give another solution on the same links these prices."""
    return {"fronthaul_price": solution.fronthaul_price, "trunk_price": solution.trunk_price}


def sent_by(solution: Solution) -> tuple[ComplexArray, FloatArray, ComplexArray | None]:
    """What goes on the air: its beams, its quantization noise, and the beams of that noise."""
    error_beams = solution.error_feedback if solution.port_beams is None else solution.port_beams
    return solution.beamformers, solution.quantization_noise_w, error_beams


def quantizer_inputs(solution: Solution) -> ComplexArray:
    """[subband, quantizer, stream], the compressed beams on the antennas, or the V of the ports."""
    problem, limited = solution.problem, strategy_named(solution.strategy).limited
    shared = by_stream(problem, solution.shared) | (not limited)
    compressed = compressed_beams(problem, by_stream(problem, solution.beamformers), shared)
    return compressed if solution.port_beams is None else port_inputs(problem, solution.port_beams, compressed)


def traffic_of(solution: Solution) -> Traffic:
    coded = strategy_named(solution.strategy).coded
    return Traffic(solution.problem, solution.shared, solution.bits_per_sample, solution.port_beams is not None, coded)


def same_transmission(solution: Solution, problem: Problem, **changes: Any) -> Solution:
    """What a solution sends, under its rules, checked on `problem`. `changes` are other keywords of `Solution`."""
    kept = ("beamformers", "shared", "quantization_noise_w", "error_feedback", "port_beams", "strategy")
    return Solution(problem, **{name: getattr(solution, name) for name in kept} | changes)
