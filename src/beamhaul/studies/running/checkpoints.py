"""Finished work on disk: one file for each job, replaced atomically as the job advances."""

import io
import json
import tempfile
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from beamhaul.checksums import intact_content, with_checksum
from beamhaul.errors import warn
from beamhaul.files.problems import save_problem
from beamhaul.files.writing import StrPath, atomic
from beamhaul.model.problem import Problem
from beamhaul.studies.fairness.settling import Settling
from beamhaul.studies.fairness.tally import Tally
from beamhaul.studies.running.jobs import Job

FORMAT_VERSION = 2
FAILED_FOLDER = "failed"


class Checkpoints:
    """The files KEY-SLOTS.npz in a folder. Without a folder nothing is kept, but for the problems of failed slots."""

    def __init__(self, folder: StrPath | None) -> None:
        self._folder = None if folder is None else Path(folder)
        self._failed = None if folder is None else Path(folder).parent / FAILED_FOLDER

    def restore(self, jobs: list[Job]) -> None:
        """Take each job as far as a checkpoint goes: its own, or that of the same job in a shorter study."""
        files = defaultdict(list)
        for file in self._folder.glob("*-*.npz") if self._folder else ():
            files[file.name.partition("-")[0]].append(file)
        for job in jobs:
            for file in files[job.key]:
                done, tallies = _load(file)
                if job.done < done <= job.slots and len(tallies) == len(job.tallies):
                    job.done, job.handed, job.tallies = done, done, tallies

    def save(self, job: Job) -> None:
        if self._folder is None:
            return
        arrays: list[Any] = []
        lanes = [_packed(tally, arrays) for tally in job.tallies]
        header = {"format_version": FORMAT_VERSION, "done": job.done, "lanes": lanes}
        values = np.concatenate([np.zeros(0), *map(np.ravel, arrays)])
        archive = io.BytesIO()
        np.savez(archive, header=np.frombuffer(json.dumps(header).encode(), np.uint8), values=values)
        with atomic(self._folder / f"{job.key}-{job.slots}.npz") as draft:
            draft.write_bytes(with_checksum(archive.getvalue()))

    def save_failure(self, job: Job, lane: int, slot: int, problem: Problem) -> None:
        if self._failed is None:
            self._failed = Path(tempfile.mkdtemp(prefix="beamhaul-failed-"))
        save_problem(problem, self.failure_path(job, lane, slot))

    def failure_path(self, job: Job, lane: int, slot: int) -> Path:
        assert self._failed is not None
        return self._failed / f"drop{job.drop}-slot{slot}-{job.key[:8]}-{lane}.npz"


def _packed(tally: Tally, arrays: list[Any]) -> dict[str, Any]:
    """A tally as plain data. Its arrays are appended to `arrays`, and only their shapes stay."""

    def shapes(values: Mapping[Any, Any]) -> list[tuple[Any, tuple[int, ...]]]:
        arrays.extend(values.values())
        return [(key, np.shape(value)) for key, value in values.items()]

    return {
        "sums": shapes(tally.sums),
        "batches": [shapes(batch) for batch in tally.batches],
        "settling": None if tally.settling is None else shapes(vars(tally.settling)),
        "snapshots": shapes(tally.snapshots),
        "failures": list(tally.failures.items()),
        "warnings": tally.warnings,
    }


def _load(file: Path) -> tuple[int, list[Tally]]:
    if not (content := intact_content(file)):
        warn(f"{file} is damaged, so its slots are solved again.")
        return 0, []
    with np.load(io.BytesIO(content)) as stored:
        header, values = json.loads(stored["header"].tobytes()), stored["values"]
    if header["format_version"] != FORMAT_VERSION:
        return 0, []
    return header["done"], _unpacked(header["lanes"], values)


def _unpacked(lanes: list[dict[str, Any]], values: np.ndarray) -> list[Tally]:
    def take(shape: list[int]) -> Any:
        nonlocal values
        taken, values = np.split(values, [int(np.prod(shape))])
        return taken.reshape(shape) if shape else float(taken.item())

    def table(shapes: list[tuple[Any, list[int]]]) -> dict[Any, Any]:
        return {key: take(shape) for key, shape in shapes}

    return [
        Tally(
            table(lane["sums"]),
            [table(batch) for batch in lane["batches"]],
            None if lane["settling"] is None else Settling(**table(lane["settling"])),
            table(lane["snapshots"]),
            dict(lane["failures"]),
            lane["warnings"],
        )
        for lane in lanes
    ]
