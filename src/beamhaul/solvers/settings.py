"""The methods by name, and what a user can set in the published algorithms."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from beamhaul.errors import InputError

METHODS = ("paper", "fast", "thorough")
STARTS = ("zero-forcing", "matched-filter")


@dataclass(frozen=True, kw_only=True)
class PaperSettings:
    """What the paper leaves open in Algorithms 1 to 3.

    Attributes:
        tau: The τ of the weights β = 1 / (|w|² + τ), as a fraction of the station's `power_w`. Links that end below it
            are cut, so a τ at which they still cancel interference costs rate.
        tolerance: Stop when the objective moves less than this per iteration, relatively, across 32 iterations.
        max_iterations: The most iterations; for Algorithm 3, of its outer loop.
        inner_tolerance: The tolerance of Algorithm 3's inner loop, which looks one iteration back.
        max_inner_iterations: The most iterations of that loop.
        polish: Whether the repair of Algorithms 1 and 3 ends with the ascent of "fast", on the links that they chose.
            Algorithm 2 needs no repair and gets no polish, so False treats all three alike.
    """

    tau: float = 1e-10
    tolerance: float = 1e-4
    max_iterations: int = 1000
    inner_tolerance: float = 1e-3
    max_inner_iterations: int = 5
    polish: bool = True

    def __post_init__(self) -> None:
        for name in ("tau", "tolerance", "inner_tolerance"):
            value = getattr(self, name)
            if not isinstance(value, Real) or not 0 < float(value) < math.inf:
                raise InputError(f"{name} is {value!r}. Give a small positive number, such as 1e-6.")
        for name in ("max_iterations", "max_inner_iterations"):
            value = getattr(self, name)
            if not isinstance(value, Integral) or int(value) < 1:
                raise InputError(f"{name} is {value!r}. Give a whole number of 1 or more.")
        if not isinstance(self.polish, bool):
            raise InputError(f"polish is {self.polish!r}. Give True or False.")
