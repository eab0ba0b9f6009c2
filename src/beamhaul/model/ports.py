"""The ports of spatial compression: x = W s + T e, where the compressed beams are T V for the ports' inputs V."""

from collections.abc import Iterator

import numpy as np

from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray, first_antennas
from beamhaul.model.problem import Problem


def antennas_as_ports(problem: Problem, noise_w: FloatArray, compressed: ComplexArray) -> ComplexArray:
    """The T of plain compression, from [subband, antenna] and the compressed beams [subband, antenna, stream]."""
    used = (noise_w > 0) | compressed.any(axis=2)
    return np.asarray(used[:, None] * np.eye(problem.n_antennas, dtype=complex))


def port_rows(problem: Problem, ports: ComplexArray) -> ComplexArray:
    """T as [..., port, width]: each port's beam on its station's antennas, with zeros up to the largest station's."""
    antenna, port, place = _entries(problem)
    rows = np.zeros((*ports.shape[:-1], problem.antennas.max()), complex)
    rows[..., port, place] = ports[..., antenna, port]
    return rows


def port_matrix(problem: Problem, rows: ComplexArray) -> ComplexArray:
    """The reverse."""
    antenna, port, place = _entries(problem)
    ports = np.zeros((*rows.shape[:-1], problem.n_antennas), complex)
    ports[..., antenna, port] = rows[..., port, place]
    return ports


def _entries(problem: Problem) -> tuple[IntArray, IntArray, IntArray]:
    """For each entry of T's blocks: its antenna, its port, and the antenna's place in its station."""
    port, place = np.nonzero(np.arange(problem.antennas.max()) < problem.antennas[problem.station_of_antenna, None])
    return first_antennas(problem.antennas)[problem.station_of_antenna[port]] + place, port, place


def _blocks(problem: Problem, ports: ComplexArray) -> Iterator[tuple[int, slice, IntArray, ComplexArray]]:
    """For each subband and station: the subband, the station's antennas, its ports that are used, and their beams."""
    for subband, matrix in enumerate(ports.reshape(-1, *ports.shape[-2:])):
        for first, count in zip(first_antennas(problem.antennas).tolist(), problem.antennas.tolist(), strict=True):
            block = matrix[own := slice(first, first + count), own]
            yield subband, own, first + (used := np.flatnonzero(block.any(axis=0))), block[:, used]


def port_inputs(problem: Problem, ports: ComplexArray, compressed: ComplexArray) -> ComplexArray:
    """V as [subband, port, stream], the nearest to the compressed beams [subband, antenna, stream]."""
    inputs = np.zeros_like(compressed)
    for subband, own, used, beams in _blocks(problem, ports):
        if len(used):
            inputs[subband, used] = np.linalg.pinv(beams) @ compressed[subband, own]
    return inputs


def port_faults(
    problem: Problem, ports: ComplexArray, compressed: ComplexArray, inputs: ComplexArray, slack: float
) -> list[str]:
    """Why no station could send these beams through its ports."""
    faults, entries, allowance = [], 0, slack * np.linalg.norm(compressed)
    for subband, own, used, beams in _blocks(problem, ports):
        entries += int(np.count_nonzero(beams))
        if np.linalg.norm(beams @ inputs[subband, used] - compressed[subband, own]) > allowance:
            where = f"station {problem.station_of_antenna[own.start]}" + f" on subband {subband}" * (len(inputs) > 1)
            faults.append(f"a compressed beam of {where} lies outside the span of its ports")
    return ["a port uses the antennas of another station"] * bool(entries < np.count_nonzero(ports)) + faults
