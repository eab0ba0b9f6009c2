"""One row of a comparison: a strategy, how it is optimised, and its CSI."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING
from typing import Any

from beamhaul.model.csi import ChannelError
from beamhaul.model.problem import Problem
from beamhaul.model.solution import Solution
from beamhaul.model.strategies import strategy_named
from beamhaul.settings.declaring import Kind, setting
from beamhaul.settings.kinds import COUNT, one_of, table_of, text
from beamhaul.settings.signatures import Accepts
from beamhaul.solvers.settings import MethodSettings, PaperSettings

OwnStrategy = Callable[[Problem], Solution]


def _strategy_text(strategy: object) -> str:
    if isinstance(strategy, str):
        return strategy
    name = getattr(getattr(strategy, "func", strategy), "__name__", type(strategy).__name__)
    return "custom" if name == "<lambda>" else name


def error_words(channel_error: str) -> str:
    error = ChannelError.parse(channel_error)
    return f"{'error' if error.pilot_w is None else 'pilots'} {error}" if error else "no error"


class CurveSettings(MethodSettings):
    """The optimiser."""

    known_stations: int | str = setting(
        one_of(["all"], besides=COUNT),
        "Partial CSI: the processor knows only the channels from each user's N strongest stations.",
        "all",
    )
    paper: Accepts[PaperSettings | Mapping[str, Any], PaperSettings] = setting(
        table_of(PaperSettings), "The PaperSettings of method paper.", {}, otherwise="their own", flag=False
    )


class Curve(CurveSettings):
    """A strategy with settings of its own, for the `strategies` of a study. What is left out comes from the study."""

    strategy: str | OwnStrategy = setting(
        Kind("NAME", lambda value, name: value if callable(value) else strategy_named(value).name, _strategy_text),
        "A name, or in Python a function from a Problem to a Solution.",
        MISSING,
    )
    name: str | None = setting(
        text("TEXT"), "In tables and figures.", otherwise="the strategy's, and the settings that are given here"
    )

    @property
    def label(self) -> str:
        own = self.written()
        known = f"{own['known_stations']} known" if "known_stations" in own else None
        error = self.channel_error and error_words(self.channel_error)
        return self.name or ", ".join(
            filter(None, [own["strategy"], own.get("method"), own.get("start"), known, error])
        )

    @property
    def limited(self) -> bool:
        """Whether the fronthaul binds it, as it does every function of the user's."""
        return not isinstance(self.strategy, str) or strategy_named(self.strategy).limited

    def written(self) -> dict[str, Any]:
        """Without the defaults, which are the study's to give."""
        return {name: value for name, value in super().written().items() if name in self.given}
