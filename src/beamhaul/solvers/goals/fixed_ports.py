"""Spatial compression under a goal that serves all: plain compression, on ports that the weighted sum rate leads to.

The ports are made orthonormal, so that a station's power is theirs. Designs here always have an axis of subbands.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from beamhaul.model.arrays import ComplexArray, FloatArray
from beamhaul.model.bounds import UpperBound
from beamhaul.model.problem import station_limit_w
from beamhaul.model.strategies import ANY_MIX, COMPRESSION
from beamhaul.solvers.goals.weighing import weighed_designs
from beamhaul.solvers.scaled import Design, Optimiser, Outcome, Proof, Scaled, air_rates, scale, silent_outcome
from beamhaul.solvers.search.first_ports import turning_antennas
from beamhaul.solvers.search.state import antennas_as_rows
from beamhaul.solvers.search.transmission import sure_inputs

# Where antennas have limits of their own, a station's is lowered so often by what its fullest antenna shows; each time
# by this part more, so that the next answer fits though it is a little different.
_ROUNDS, _MARGIN = 3, 0.01
_FULL = 1 + 1e-9


def on_fixed_ports(optimise: Optimiser, scaled: Scaled, designs: Sequence[Design], seed: int, effort: float) -> Outcome:
    """What `optimise` proves holds for these ports alone, so the bound is one that needs no optimiser."""
    if not scaled.spatial:
        return optimise(scaled, designs)
    bounds, goal, firsts = scaled.upper_bounds, scaled.upper_bounds.goal, scaled.first_antenna
    candidates = [*weighed_designs(scaled, seed, effort), *(each for each in designs if each.ports is not None)]
    guide = _banded(
        scaled, max(candidates, key=lambda each: _merit(scaled, each), default=silent_outcome(scaled).design)
    )
    basis = _Basis.of(scaled, guide)
    problem = bounds.problem.replace(channel=basis.heard(bounds.problem.channel), power_limit="station")
    found: list[Outcome] = []
    budget = np.ones(problem.n_stations)
    while len(found) < _ROUNDS:
        posed = problem.replace(power_w=station_limit_w(bounds.problem) * budget)
        plain = scale(posed, ANY_MIX if scaled.shares else COMPRESSION, goal)._replace(overheads=scaled.overheads)
        units = np.divide(plain.watts, scaled.watts, out=np.ones(len(plain.watts)), where=plain.watts > 0)
        outcome = optimise(plain, [basis.on_ports(guide, units)] * bool(candidates))
        design = basis.on_antennas(_banded(scaled, outcome.design), units)
        sent = _sent(scaled, design)
        peak = np.maximum.reduceat(np.bincount(scaled.limit_of, sent)[scaled.limit_of], firsts[:-1])
        found.append(replace(outcome, design=_scaled_down(scaled, design, peak.max())))
        if peak.max() <= _FULL:
            break
        mean = np.bincount(scaled.station_of, sent) / np.diff(firsts)
        budget = np.where(peak > 1, mean / np.maximum(peak, 1) * (1 - _MARGIN), budget)
    best = max(found, key=lambda outcome: _merit(scaled, outcome.design))
    if not goal.saves_power:
        return replace(best, proof=Proof(bounds.level.level))
    obstacle = (best.proof and best.proof.obstacle) or UpperBound(0.0, "the power of single antennas")
    obstacle = bounds.level if bounds.level.level < 1 else obstacle._replace(level=bounds.level.level)
    return replace(best, proof=Proof(bounds.power_w() if bounds.level.level > 0 else 0.0, obstacle))


def _banded(scaled: Scaled, design: Design) -> Design:
    def banded(array: NDArray[np.generic] | None, axes: int) -> NDArray[np.generic] | None:
        return None if array is None else array.reshape(scaled.subbands, *array.shape[-axes:])

    axes = {"beams": 2, "shared": 2, "noise": 1, "rates": 1, "ports": 2}
    return replace(design, **{name: banded(getattr(design, name), count) for name, count in axes.items()})  # type: ignore[arg-type]


def _merit(scaled: Scaled, design: Design) -> tuple[float, ...]:
    bounds, design = scaled.upper_bounds, _banded(scaled, design)
    assert design.rates is not None
    rate_bps = np.asarray(np.bincount(scaled.owner, design.rates.mean(axis=0)) * bounds.bps_per_nat)
    return bounds.goal.merit(bounds.problem, rate_bps, float(_sent(scaled, design) @ scaled.watts))


def _stations(scaled: Scaled) -> list[slice]:
    return [scaled.antennas_at(station) for station in range(len(scaled.capacity))]


def _sent(scaled: Scaled, design: Design) -> FloatArray:
    """[antenna], in the mean over the subbands."""
    assert design.ports is not None
    noise = (np.abs(design.ports) ** 2 * design.noise[..., None]).mean(axis=0)
    by_antenna = np.concatenate([noise[own, : own.stop - own.start].sum(axis=0) for own in _stations(scaled)])
    return np.asarray((np.abs(design.beams) ** 2).sum(axis=1).mean(axis=0) + by_antenna)


def _scaled_down(scaled: Scaled, design: Design, peak: float) -> Design:
    """Within the power limits, with the rates that are then left."""
    if peak <= _FULL or design.rates is None:
        return design
    lower = replace(design, beams=design.beams / np.sqrt(peak), noise=design.noise / peak)
    return replace(lower, rates=np.minimum(design.rates, air_rates(scaled, lower)))


@dataclass(frozen=True)
class _Basis:
    """rows: [subband, port, width]. A method's `units` are the ports' unit of power in that of the antennas."""

    scaled: Scaled
    rows: ComplexArray

    @classmethod
    def of(cls, scaled: Scaled, design: Design) -> "_Basis":
        """The span of the design's ports, the strongest first, and then what the users' channels add."""
        assert design.ports is not None
        rows = np.tile(antennas_as_rows(scaled), (scaled.subbands, 1, 1))
        channels = scaled.channel.reshape(len(rows), -1, rows.shape[1])
        for own in turning_antennas(scaled):
            for place, given in enumerate(design.ports[:, own, : own.stop - own.start]):
                ports = given[given.any(axis=1)]
                strength = np.linalg.norm(design.beams[place, :, own] @ ports.conj().T, axis=0)
                heard = np.linalg.svd(channels[place, :, own])[2].conj()
                spanning = np.vstack([ports[np.argsort(-strength, kind="stable")], heard])
                rows[place, own, : len(heard)] = np.linalg.qr(spanning.T)[0].T
        return cls(scaled, rows)

    def heard(self, channel: ComplexArray) -> ComplexArray:
        """H T, for any array of rows."""
        by_subband = channel.reshape(len(self.rows), -1, self.rows.shape[1])
        return np.asarray(self._times(by_subband, transposed=True).reshape(channel.shape))

    def on_ports(self, design: Design, units: FloatArray) -> Design:
        """Its beams, with its station's ratio of noise to signal on each port that they use."""
        station, beams = self.scaled.station_of, self.heard(design.beams.conj()).conj()
        signal = self._inputs(beams, design)
        noise, total = (
            np.add.reduceat(each, self.scaled.first_antenna[:-1], axis=1) for each in (design.noise, signal)
        )
        noise = signal * (noise / np.where(total > 0, total, 1.0))[:, station]
        beams = beams * ((signal > 0)[:, None] | design.shared[..., station])
        return Design(beams / np.sqrt(units), design.shared, noise / units, rates=design.rates)

    def on_antennas(self, design: Design, units: FloatArray) -> Design:
        signal = (np.abs(design.beams) ** 2 * ~design.shared[..., self.scaled.station_of]).sum(axis=1)
        sure = self._inputs(design.beams, design)
        noise = design.noise * units * sure / np.where(signal > 0, signal, 1.0)
        beams = self._times(design.beams * np.sqrt(units), transposed=False)
        return Design(beams, design.shared, noise, rates=design.rates, ports=self.rows * (sure > 0)[..., None])

    def _inputs(self, beams: ComplexArray, design: Design) -> FloatArray:
        station = self.scaled.station_of
        signals = (np.abs(beams) ** 2 * ~design.shared[..., station]).sum(axis=1)
        return np.array([sure_inputs(signal, station) for signal in signals])

    def _times(self, vectors: ComplexArray, *, transposed: bool) -> ComplexArray:
        blocks = ((own, self.rows[:, own, : own.stop - own.start]) for own in _stations(self.scaled))
        return np.concatenate(
            [vectors[..., own] @ (each.swapaxes(1, 2) if transposed else each) for own, each in blocks], -1
        )
