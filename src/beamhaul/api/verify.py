"""`beamhaul.verify`: check any solution against any problem, by the model and on signals."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from beamhaul.api.settings import SlotSettings, VerifySettings
from beamhaul.api.slot import problem_of
from beamhaul.errors import InputError
from beamhaul.files.solutions import BASIC_KEYS, TRANSMISSION_KEYS, check_spelling, read_solution_file
from beamhaul.files.writing import StrPath
from beamhaul.model.arrays import FloatArray
from beamhaul.model.feasibility import audit, unmet
from beamhaul.model.goals import MIN_POWER, checked_goal
from beamhaul.model.problem import Problem
from beamhaul.model.solution import Solution
from beamhaul.model.strategies import ALL_STRATEGIES, ANY_MIX, strategy_named, widest_rules
from beamhaul.settings.declaring import takes

if TYPE_CHECKING:
    from beamhaul.model.signals.chain import Measurement


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """The outcome of `verify`; true if the solution is feasible.

    Attributes:
        problem: As it was read.
        strategy: Whose rules were applied.
        rules: What they are, and why these.
        faults: Each limit that is broken.
        unchecked_faults: The fronthaul limits that are broken but that the rules ignore.
        rate_bps: [user], as the solution claims.
        achievable_bps: [user], what its SINR carries.
        station_power_w: [station].
        fronthaul_used_bps: [station].
        trunk_used_bps: [trunk].
        signals: The measurement, if symbols were asked for and the solution is feasible.
        derived: Those of `shared`, `quantization_noise_w` and `rate_bps` that the solution left out.
    """

    problem: Problem
    strategy: str
    rules: str
    faults: tuple[str, ...]
    unchecked_faults: tuple[str, ...]
    rate_bps: FloatArray
    achievable_bps: FloatArray
    station_power_w: FloatArray
    fronthaul_used_bps: FloatArray
    trunk_used_bps: FloatArray
    signals: "Measurement | None"
    derived: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        """Whether no limit is broken."""
        return not self.faults

    @property
    def weighted_sum_rate_bps(self) -> float:
        """Of the claimed rates."""
        return float(self.problem.weights @ self.rate_bps)

    def __bool__(self) -> bool:
        return self.feasible

    def __repr__(self) -> str:
        outcome = "feasible" if self.feasible else f"not feasible: {self.faults[0]}" + ", ..." * (len(self.faults) > 1)
        return f"Verdict({self.strategy}, {outcome})"


@takes(VerifySettings)
def verify(settings: VerifySettings) -> Verdict:
    """Check a solution against every limit of a problem. A broken limit is reported, and bad input raises."""
    problem, solution, strategy, symbols = settings.problem, settings.solution, settings.strategy, settings.symbols
    if not isinstance(problem, Problem) or settings.given_for(SlotSettings).keys() - {"seed"}:
        problem = problem_of(problem, settings)
    arrays, claimed, required_bps = _transmission(solution, problem)
    name, reason = _chosen_rules(
        strategy, claimed, widest_rules(arrays.get("error_feedback"), arrays.get("port_beams")).name
    )
    problem = strategy_named(name).posed(problem)
    found = audit(problem, strategy_named(name), **arrays)
    faults = found.faults
    if required_bps is not None:
        faults += tuple(unmet(found.rate_bps, checked_goal(problem, MIN_POWER.name, required_bps).required_bps))
    rates = {"stream_rate_bps": found.stream_rate_bps}
    ignored = () if strategy_named(name).limited else audit(problem, ANY_MIX, **arrays | rates).faults
    given = {"rate_bps" if key == "stream_rate_bps" else key for key in arrays}
    signals = None
    if symbols is not None:
        from beamhaul.model.signals.chain import check_run, measure

        check_run(symbols, settings.seed)
        if not faults:
            checked = Solution(problem, **arrays, strategy=name)
            signals = measure(checked, symbols, seed=settings.seed, ofdm=settings.ofdm)
    return Verdict(
        problem=problem,
        strategy=name,
        rules=f"{name}, {reason}: {strategy_named(name).rule}",
        faults=faults,
        unchecked_faults=tuple(fault for fault in ignored if fault not in found.faults),
        rate_bps=found.rate_bps,
        achievable_bps=found.achievable_bps,
        station_power_w=found.station_power_w,
        fronthaul_used_bps=found.fronthaul_shared_bps + found.fronthaul_compressed_bps,
        trunk_used_bps=found.trunk_used_bps,
        signals=signals,
        derived=tuple(key for key in BASIC_KEYS if key not in given),
    )


def _transmission(
    solution: Solution | Mapping[str, Any] | StrPath, problem: Problem
) -> tuple[dict[str, Any], str | None, Any]:
    """The arrays that are given, the strategy that the solution names, and the rates that it says are required."""
    if isinstance(solution, Solution):
        return {name: getattr(solution, name) for name in TRANSMISSION_KEYS}, solution.strategy, solution.required_bps
    if not isinstance(solution, Mapping):
        file = read_solution_file(solution, problem)
        return file.transmission, file.strategy, file.notes.get("required_bps")
    if "beamformers" not in solution:
        raise InputError("The solution lacks beamformers. Give the beams under that name, as [antenna, user].")
    check_spelling("The solution", [str(key) for key in solution])
    claimed = str(solution["strategy"]) if "strategy" in solution else None
    arrays = {name: np.asarray(solution[name]) for name in TRANSMISSION_KEYS if solution.get(name) is not None}
    return arrays, claimed, solution.get("required_bps")


def _chosen_rules(asked: str | None, claimed: str | None, usual: str) -> tuple[str, str]:
    if asked is not None:
        return strategy_named(asked).name, "as asked" + f" (the solution names {claimed!r:.40})" * (
            claimed not in (None, asked)
        )
    if claimed in ALL_STRATEGIES:
        return str(claimed), "which the solution names"
    return usual, "as the solution names no strategy" if claimed is None else f"as {claimed!r:.40} is unknown"
