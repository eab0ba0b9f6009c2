"""What an answer is to be best at. Other code asks a goal's properties, and compares no names."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from beamhaul.errors import InputError, unknown_name
from beamhaul.model.arrays import FloatArray, real_field
from beamhaul.model.problem import Problem

# Rates that add up to the required one, or that fill a fronthaul link with it, can miss it by so much in rounding.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Goal:
    """The weighted sum rate. The other goals change what differs.

    required_bps: [user], for a goal that takes them.
    """

    required_bps: FloatArray | None = None

    name: ClassVar[str] = "weighted-sum-rate"
    quantity: ClassVar[str] = "weighted sum rate"
    """Its value, in words."""
    serves_all: ClassVar[bool] = False
    """Every user with a demand gets a rate in proportion to it, in every slot."""
    saves_power: ClassVar[bool] = False
    """Its value is in watts, and less is better. It needs `required_bps`."""

    def demand_bps(self, problem: Problem) -> FloatArray | None:
        """[user], the rates at the level 1."""
        return None

    def value(self, problem: Problem, rate_bps: FloatArray, power_w: float) -> float:
        return float(problem.weights @ rate_bps)

    def merit(self, problem: Problem, rate_bps: FloatArray, power_w: float) -> tuple[float, ...]:
        """By which transmissions are ranked, also those that are no answer. More is better."""
        return (self.value(problem, rate_bps, power_w),)

    def gap(self, value: float, bound: float) -> float:
        """How far the best possible value can be from this one, as a part of the larger of value and bound."""
        high, low = (value, bound) if self.saves_power else (bound, value)
        return 1 - low / high if high else 0.0 * low


class _MaxMin(Goal):
    name, quantity, serves_all = "max-min", "guaranteed rate", True

    def demand_bps(self, problem: Problem) -> FloatArray:
        return problem.weights

    def value(self, problem: Problem, rate_bps: FloatArray, power_w: float) -> float:
        return level(rate_bps, problem.weights)

    def merit(self, problem: Problem, rate_bps: FloatArray, power_w: float) -> tuple[float, ...]:
        return _service(rate_bps, problem.weights)


class _MinPower(Goal):
    name, quantity, serves_all, saves_power = "min-power", "total power", True, True

    def demand_bps(self, problem: Problem) -> FloatArray | None:
        return self.required_bps

    def value(self, problem: Problem, rate_bps: FloatArray, power_w: float) -> float:
        return power_w

    def merit(self, problem: Problem, rate_bps: FloatArray, power_w: float) -> tuple[float, ...]:
        assert self.required_bps is not None
        served, share = _service(rate_bps, self.required_bps)
        return served, 1.0 if share >= 1 - ROUNDING else share, -power_w


WEIGHTED_SUM_RATE, MAX_MIN, MIN_POWER = Goal(), _MaxMin(), _MinPower()
_BY_NAME = {goal.name: goal for goal in (WEIGHTED_SUM_RATE, MAX_MIN, MIN_POWER)}
GOALS = tuple(_BY_NAME)


def level(rate_bps: FloatArray, demand_bps: FloatArray) -> float:
    """The least rate over its demand, among the users that have one; infinite if none has."""
    asks = demand_bps > 0
    return float((rate_bps[asks] / demand_bps[asks]).min(initial=math.inf))


def _service(rate_bps: FloatArray, demand_bps: FloatArray) -> tuple[float, float]:
    """How many get anything, and their level. So a user that nothing reaches does not make all transmissions equal."""
    served = demand_bps * (rate_bps > 0)
    return int(np.count_nonzero(served)), level(rate_bps, served)


def goal_named(name: object) -> Goal:
    if not isinstance(name, str) or name not in _BY_NAME:
        raise unknown_name("goal", name, GOALS)
    return _BY_NAME[name]


def checked_goal(problem: Problem, name: object, required_bps: ArrayLike | None) -> Goal:
    goal = goal_named(name)
    check_requirement(goal, required_bps is not None, "required_bps")
    if required_bps is not None:
        required = real_field("required_bps", required_bps, {"user": problem.n_users}, hint=" in bit/s")
        return replace(goal, required_bps=required)
    if goal.serves_all and not problem.weights.any():
        raise InputError(f"The goal {goal.name!r} is about the users of positive weight, and there is none. Give one.")
    return goal


def check_requirement(goal: Goal, given: bool, key: str) -> None:
    """`key` is the name by which the user knows the required rates."""
    if goal.saves_power and not given:
        raise InputError(f"The goal {goal.name!r} needs {key}. Give one rate for all users, or one for each.")
    if given and not goal.saves_power:
        raise InputError(f"{key} belongs to the goal {MIN_POWER.name!r}. Choose that goal, or leave it out.")
