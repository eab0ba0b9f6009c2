"""One row of a comparison: a strategy, how it is optimised, and what it knows of the channel."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, PlainSerializer

from beamhaul.errors import InputError, unknown_name
from beamhaul.model.csi import ChannelError
from beamhaul.model.problem import Problem
from beamhaul.model.solution import Solution
from beamhaul.model.strategies import strategy_named
from beamhaul.network.quantities import as_written
from beamhaul.network.spec import Spec, one_of
from beamhaul.solvers.settings import METHODS, STARTS, PaperSettings

OwnStrategy = Callable[[Problem], Solution]


def _checked_strategy(value: Any) -> object:
    return value if callable(value) else strategy_named(value).name


def _strategy_text(strategy: object) -> str:
    if isinstance(strategy, str):
        return strategy
    name = getattr(getattr(strategy, "func", strategy), "__name__", type(strategy).__name__)
    return "custom" if name == "<lambda>" else name


def _checked_knowledge(value: object) -> object:
    if isinstance(value, str) and value == "all":
        return value
    if isinstance(value, bool) or not isinstance(value, str | int | np.integer) or not str(value).isdecimal():
        raise InputError(f'{value!r:.60} is not valid. Give a number of stations, or "all".')
    if int(value) == 0:
        raise InputError('No user can be served if no station is known. Give 1 or more, or "all".')
    return int(value)


def _checked_settings(value: object) -> object:
    if not isinstance(value, Mapping):
        return value
    known = [field.name for field in dataclasses.fields(PaperSettings)]
    for key in value:
        if key not in known:
            raise unknown_name("key", key, known)
    return PaperSettings(**value)


def error_words(channel_error: str) -> str:
    error = ChannelError.parse(channel_error)
    return f"{'error' if error.pilot_w is None else 'pilots'} {error}" if error else "no error"


Method = Annotated[str, one_of("method", METHODS)]
Start = Annotated[str, one_of("start", STARTS)]
Knowledge = Annotated[int | Literal["all"], BeforeValidator(_checked_knowledge)]
Estimation = Annotated[str, BeforeValidator(lambda value: str(ChannelError.parse(as_written(value))))]
Settings = Annotated[PaperSettings, BeforeValidator(_checked_settings)]


class Curve(Spec):
    """A strategy with settings of its own, for the `strategies` of a study. What is left out comes from the study.

    Keyword Args:
        strategy: A name, or a function from `Problem` to `Solution`.
        name: In tables and figures; by default the strategy's, and the settings given here.
        method: As for `Study`.
        start: As for `Study`.
        paper: As for `Study`.
        known_stations: As for `Study`.
        channel_error: As for `Study`, or "none".
    """

    strategy: Annotated[
        str | OwnStrategy, BeforeValidator(_checked_strategy), PlainSerializer(_strategy_text, when_used="json")
    ]
    name: str | None = None
    method: Method | None = None
    start: Start | None = None
    paper: Settings | None = None
    known_stations: Knowledge | None = None
    channel_error: Estimation | None = None

    @property
    def label(self) -> str:
        knowledge = f"{self.known_stations} known" if self.known_stations else None
        error = self.channel_error and error_words(self.channel_error)
        settings = [_strategy_text(self.strategy), self.method, self.start, knowledge, error]
        return self.name or ", ".join(filter(None, settings))

    @property
    def limited(self) -> bool:
        """Whether the fronthaul binds it, as it does every function of the user's."""
        return not isinstance(self.strategy, str) or strategy_named(self.strategy).limited
