"""The settings that choose and steer an optimiser."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from beamhaul.model.arrays import FloatArray, real_field
from beamhaul.model.csi import NO_ERROR, ChannelError
from beamhaul.model.goals import GOALS, WEIGHTED_SUM_RATE, goal_named
from beamhaul.settings.declaring import Kind, Settings, setting
from beamhaul.settings.kinds import COUNT, POSITIVE, SWITCH, Quantities, one_of, several, whole
from beamhaul.settings.signatures import Accepts
from beamhaul.units import parse_rate

METHODS = ("paper", "fast", "thorough")
STARTS = ("zero-forcing", "matched-filter")


def _required(value: Any, name: str) -> float | str:
    """The name says what a bare number is. Text with a unit stays text, since bit/s/Hz need the bandwidth."""
    with suppress(ValueError):
        return float(str(value))
    parse_rate(value, name=name)
    return str(value)


class PaperSettings(Settings):
    """What the paper leaves open in Algorithms 1 to 3."""

    tau: float = setting(
        POSITIVE,
        "The τ of the weights β = 1 / (|w|² + τ), as a fraction of the station's power. Serving links that end below "
        "it are cut, so a τ at which they still cancel interference costs rate.",
        1e-10,
    )
    tolerance: float = setting(
        POSITIVE, "Stop when the objective moves less than this per iteration, relatively, across 32 iterations.", 1e-4
    )
    max_iterations: int = setting(COUNT, "The most iterations; for Algorithm 3, of its outer loop.", 1000)
    inner_tolerance: float = setting(POSITIVE, "That of Algorithm 3's inner loop, which looks one step back.", 1e-3)
    max_inner_iterations: int = setting(COUNT, "The most iterations of that loop.", 5)
    polish: bool = setting(
        SWITCH,
        "End the repair of Algorithms 1 and 3 with the ascent of method fast, on the serving links that they chose. "
        "Algorithm 2 needs no repair and gets no polish, so without it all three are treated alike.",
        True,
    )


class SeedSettings(Settings):
    """Random numbers."""

    seed: int = setting(whole(0, 2**63 - 1), "Of positions, shadowing, fading, and the search's random steps.", 0)


class MethodSettings(Settings):
    """The optimiser."""

    method: str = setting(
        one_of(METHODS), "Method thorough searches longer than fast, and paper runs the published algorithms.", "fast"
    )
    start: str = setting(one_of(STARTS), "The first beams of method paper.", STARTS[0])
    channel_error: Accepts[str | float | None, str | None] = setting(
        Kind("DB|POWER", lambda value, name: str(ChannelError.parse(value)), unit="dB"),
        "Imperfect CSI: optimise on an estimate with this error, such as -10dB, or from pilots of this power, 23dBm.",
        otherwise=NO_ERROR,
    )


class GoalSettings(Settings):
    """The goal."""

    goal: str = setting(
        one_of(GOALS),
        "What each slot is optimised for. In a study, the last two have fixed weights, and count unmet demands as "
        "outage.",
        WEIGHTED_SUM_RATE.name,
    )
    required_bps: Quantities = setting(
        several(Kind("RATE", _required, unit="bit/s")),
        "For the goal min-power, the rate of all users or of each, such as 2Mbps or 0.5bit/s/Hz.",
    )

    def required_rates(self, bandwidth_hz: float, users: int) -> FloatArray | None:
        """[user], in bit/s."""
        if self.required_bps is None:
            return None
        rates = [parse_rate(rate, bandwidth_hz) if isinstance(rate, str) else rate for rate in self.required_bps]
        return real_field("required_bps", rates, {"user": users}, hint=" in bit/s")

    def _displaced(self, changes: Mapping[str, Any]) -> set[str]:
        needs_none = changes.get("goal") is not None and not goal_named(changes["goal"]).saves_power
        return super()._displaced(changes) | ({"required_bps"} if needs_none else set())
