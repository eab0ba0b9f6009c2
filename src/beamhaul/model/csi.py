"""What the central processor knows of the channel: only each user's strongest stations, or only an estimate."""

import math
import re
from dataclasses import dataclass
from numbers import Real
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from beamhaul import units
from beamhaul.errors import InputError
from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray, first_antennas, frozen
from beamhaul.model.goals import goal_named
from beamhaul.model.problem import Problem, link_fields, station_limit_w
from beamhaul.model.randomness import gaussian
from beamhaul.model.rates import achievable_bps, linear
from beamhaul.model.solution import Solution, prices_of, same_transmission, sent_by, traffic_of
from beamhaul.model.strategies import strategy_named

NO_ERROR = "none"


@dataclass(frozen=True)
class ChannelError:
    """The error of an MMSE estimate: a fixed `share` of each channel's gain, or what a pilot of `pilot_w` leaves."""

    share: float = 0.0
    pilot_w: float | None = None

    def __bool__(self) -> bool:
        return self.share > 0 or self.pilot_w is not None

    def __str__(self) -> str:
        if self.pilot_w is not None:
            return f"{10 * math.log10(self.pilot_w) + 30:.10g} dBm"
        return f"{10 * math.log10(self.share):.10g} dB" if self else NO_ERROR

    @classmethod
    def parse(cls, value: object) -> "ChannelError":
        """From "-10 dB", a pilot's power such as "23 dBm", or "none". A number is in dB, but 0 is none."""
        advice = "Give the error below the channel's gain, such as -10dB, or the power of a pilot, such as 23dBm."
        if isinstance(value, Real) and not isinstance(value, bool):
            value = f"{float(value)} dB" if value else None
        if value is None or re.fullmatch(r"\s*(none|0|[-−]inf(\s*db)?)\s*", str(value), re.IGNORECASE):
            return cls()
        is_pilot = re.search(r"(dbm|w|watts?)\s*$", str(value), re.IGNORECASE)
        try:
            number = units.parse_power(value) if is_pilot else units.parse_decibels(value)
        except InputError:
            number = 0.0
        if not (number > 0 if is_pilot else number < 0):
            raise InputError(f"channel_error is {value!r:.60}. {advice}")
        return cls(pilot_w=number) if is_pilot else cls(share=linear(number))

    def shares(self, gain: FloatArray, noise_w: FloatArray) -> FloatArray:
        """[station, user]. Pilots are orthogonal, spread over the band, and received with the user's own noise."""
        return np.full(gain.shape, self.share) if self.pilot_w is None else 1 / (1 + self.pilot_w * gain / noise_w)


class Correlated(Protocol):
    """Fading whose correlation over antennas and subbands the processor knows."""

    def draw(self, rng: np.random.Generator) -> ComplexArray:
        """Another channel of the same distribution."""
        ...

    def estimate(self, observed: ComplexArray, noise: FloatArray) -> tuple[IntArray, ComplexArray, FloatArray]:
        """From the channel plus white noise of variance `noise` [user]: the stations that it covers, a channel that
        holds their MMSE estimates, and the error's gain [those stations, user]."""
        ...


class Estimate(Problem):
    """A problem as the processor knows it, under a channel error or partial CSI.

    Attributes:
        error_gain: [station, user], the mean power gain of the true channel less `channel`. It is the part of
            `unknown_gain` that will turn out to be a channel, which receivers know. The rest stays noise.
    """

    error_gain: FloatArray

    def __init__(self, problem: Problem, error_gain: FloatArray) -> None:
        self.__dict__.update(vars(problem), error_gain=frozen(error_gain))

    def replace(self, **changes: Any) -> Problem:  # type: ignore[override]
        """A new `unknown_gain` is all noise, so it gives a plain problem."""
        changed = super().replace(**changes)
        return changed if "unknown_gain" in changes else Estimate(changed, self.error_gain)

    def discounted(self, factor: FloatArray | float) -> Problem:
        """The plain problem in which only this part of the error counts as noise; one number, or [user]."""
        return self.replace(unknown_gain=np.maximum(self.unknown_gain - (1 - factor) * self.error_gain, 0))

    def __reduce__(self) -> tuple[Any, ...]:
        return Estimate, (super().replace(), self.error_gain)


def _with_error(problem: Problem, error_gain: FloatArray, **changes: Any) -> Estimate:
    changes["unknown_gain"] = problem.unknown_gain + error_gain
    earlier_gain = problem.error_gain if isinstance(problem, Estimate) else 0.0
    return Estimate(problem.replace(**changes), earlier_gain + error_gain)


def measured_gain(problem: Problem) -> FloatArray:
    """[station, user], the mean of |h|² over each channel's subbands and pairs of antennas."""
    per_antenna = (np.abs(problem.channel) ** 2).mean(axis=(0, 2) if problem.channel.ndim == 4 else 1).T
    gain: FloatArray = (
        np.add.reduceat(per_antenna, first_antennas(problem.antennas), axis=0) / problem.antennas[:, None]
    )
    return gain


def estimated(
    problem: Problem,
    error: ChannelError,
    rng: np.random.Generator,
    gain: FloatArray | None = None,
    correlated: Correlated | None = None,
) -> Estimate:
    """The problem as the processor estimates it, given the large-scale `gain` [station, user] or else this slot's.

    With the share ε of a channel's gain g in error, the estimate is (1 − ε) h + √(ε (1 − ε)) z, for another draw z of
    the channel. It is uncorrelated with its error, which therefore counts as an unknown channel of gain ε g. From
    pilots, `correlated` fading is estimated over all of a station's antennas and subbands at once.
    """

    def by_antenna(values: NDArray[Any]) -> NDArray[Any]:
        return values[problem.station_of_antenna].T[:, None, :]

    measured = measured_gain(problem)
    known, gain = measured > 0, measured if gain is None else gain * (measured > 0)
    share, white = error.shares(gain, problem.noise_w), gaussian(rng, problem.channel.shape)
    if correlated and error.pilot_w is None:
        other = by_antenna(np.sqrt(share * (1 - share)) * known) * correlated.draw(rng)
    else:
        other = by_antenna(np.sqrt(share * (1 - share) * gain)) * white
    estimate, error_gain = by_antenna(1 - share) * problem.channel + other, share * gain
    if correlated and error.pilot_w is not None:
        noise, covered = problem.noise_w / error.pilot_w, np.zeros_like(known)
        stations, joint, joint_error = correlated.estimate(
            problem.channel + np.sqrt(noise)[:, None, None] * white, noise
        )
        covered[stations], error_gain[stations] = known[stations], joint_error * known[stations]
        estimate = np.where(by_antenna(covered), joint, estimate)
    return _with_error(problem, error_gain, channel=estimate)


def with_partial_csi(problem: Problem, known_stations: int, gain: FloatArray | None = None) -> Estimate:
    """The problem as the processor sees it.

    A station's strength is its mean received power at full load, from the large-scale `gain` [station, user], or from
    this slot's channel where there is none. An unknown channel may carry no beam, and counts as average interference.
    """
    gain = measured_gain(problem) if gain is None else gain
    rank = np.argsort(np.argsort(-gain * station_limit_w(problem)[:, None], axis=0, kind="stable"), axis=0)
    known = rank < known_stations
    channel = problem.channel * known[problem.station_of_antenna].T[:, None, :]
    return _with_error(problem, gain * ~known, channel=channel, allowed=problem.allowed & known)


def planned_limits_bps(solution: Solution) -> FloatArray:
    """The planned rates, times the factor that fills the fullest fronthaul link; infinite if none holds them."""
    if (traffic := traffic_of(solution)).coded:
        return traffic.within_orders_bps(solution.stream_rate_bps)
    room_bps, data_bps = traffic.room_for_data_bps, traffic.copies @ solution.stream_rate_bps.ravel()
    loaded = (data_bps > 0) & np.isfinite(room_bps)
    if not (loaded.any() and strategy_named(solution.strategy).limited):
        return np.full(solution.stream_rate_bps.shape, np.inf)
    return np.asarray(solution.stream_rate_bps * (room_bps[loaded] / data_bps[loaded]).min())


def on_true_channel(solution: Solution, truth: Problem) -> Solution:
    """The same transmission over the true channel, with the best rates that its SINR and the fronthaul carry.

    Under a goal that serves all, no rate takes more than its planned part of a fronthaul link.
    """
    truth, rates = truth.replace(**link_fields(solution.problem)), None
    if goal_named(solution.goal).serves_all:
        rates = achievable_bps(truth, *sent_by(solution))
        rates = np.minimum(rates, planned_limits_bps(solution))
    kept = prices_of(solution) | {"status": solution.status, "goal": solution.goal}
    return same_transmission(solution, truth, stream_rate_bps=rates, **kept)
