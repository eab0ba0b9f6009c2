"""What beamhaul raises and warns, and the wording that its messages share."""

import inspect
import math
import sys
import warnings
from collections.abc import Collection
from difflib import get_close_matches

_NOT_THE_USERS = {"beamhaul", *sys.stdlib_module_names}


class InputError(ValueError):
    """Bad input. The message gives the cause and the remedy; the command prints it and exits 2."""


class InfeasibleError(InputError):
    """The required rates were not met.

    Attributes:
        proven: No transmission can meet them. Otherwise none was found.
        share: The part of every required rate that can be met at once.
        share_bound: A proven upper bound on that part.
        users: The indices of the users that are in the way.
        stations: Those of the stations.
    """

    def __init__(
        self,
        message: str,
        share: float = 0.0,
        share_bound: float = math.inf,
        users: tuple[int, ...] = (),
        stations: tuple[int, ...] = (),
    ) -> None:
        super().__init__(message)
        self.share, self.share_bound, self.users, self.stations = share, share_bound, users, stations
        self.proven = share_bound < 1


class BeamhaulWarning(UserWarning):
    """The work goes on, but the input or the answer deserves a second look."""


def warn(message: str, category: type[BeamhaulWarning] = BeamhaulWarning) -> None:
    """Warn at the line of the user's program that led here, since Python filters and counts warnings by their line."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USERS:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def unknown_name(kind: str, name: object, known: Collection[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one as a suggestion."""
    near = get_close_matches(str(name).lower(), list(known), n=1)
    suggestion = f" Did you mean {near[0]!r}?" if near else ""
    return InputError(f"Unknown {kind} {name!r}.{suggestion} Choose from: {', '.join(known)}.")
