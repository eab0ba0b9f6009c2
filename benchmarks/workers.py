"""How studies scale: two workers against one, memory against slots, and the command without arguments.

Run it on an idle machine with at least two cores: python benchmarks/workers.py
Every figure is of the whole `beamhaul compare` command, from its start to its report, unless its line says otherwise.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import psutil
import xarray as xr

import beamhaul
from beamhaul.solvers.solve import warm_up
from beamhaul.studies.running.runner import Runner

SAMPLE_SECONDS = 0.2


@dataclass(frozen=True)
class Run:
    seconds: float
    solving_bytes: int
    """The peak resident memory of the command and its workers together, while the workers ran."""


def command(folder: Path, *flags: str, **environment: str) -> Run:
    began, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as errors:
        process = psutil.Popen(
            [sys.executable, "-m", "beamhaul", "compare", "--out", folder, *flags],
            stdout=subprocess.DEVNULL,
            stderr=errors,
            env=os.environ | environment,
        )
        while process.poll() is None:
            peak = max(peak, resident_bytes(process)) if not (folder / "results.nc").exists() else peak
            time.sleep(SAMPLE_SECONDS)
        errors.seek(0)
        if process.returncode:
            sys.exit(errors.read())
    return Run(time.perf_counter() - began, peak)


def resident_bytes(process: psutil.Process) -> int:
    try:
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    except psutil.NoSuchProcess:
        return 0


def without_arguments(scratch: Path) -> None:
    first = command(scratch / "first", NUMBA_CACHE_DIR=str(scratch / "empty-cache")).seconds
    later = command(scratch / "later").seconds
    print(f"No arguments: {later:.1f} s; {first:.1f} s with the first compile.")


def speed_up(seconds: float) -> None:
    """The study is sized to keep one worker busy for about `seconds`, and is run in this process."""

    def timed(slots: int, workers: int) -> tuple[float, xr.Dataset]:
        with tempfile.TemporaryDirectory() as store, Runner(store, workers) as runner:
            began = time.perf_counter()
            results = runner.run(beamhaul.Study(drops=1, slots=slots))
        return time.perf_counter() - began, results

    slots = max(round(seconds / (timed(3, 1)[0] / 3)), 1)
    one, alone = timed(slots, 1)
    before = workers_seconds()
    two, shared = timed(slots, 2)
    ratio, worked = one / two, workers_seconds() - before
    print(
        f"The paper's network, {slots} slots, with checkpoints and the workers' start but no report: one worker "
        f"{one:.1f} s, two {two:.1f} s, {ratio:.2f} times as fast. Identical results: {alone.equals(shared)}."
    )
    print(f"The two workers used {worked:.1f} s of processor time, and were busy {worked / two / 2:.0%} of the run.")


def workers_seconds() -> float:
    times = psutil.Process().cpu_times()
    return float(times.children_user + times.children_system)


def memory(scratch: Path) -> None:
    flags = ("--strategies", "compression,no-cooperation", "--fronthaul", "160/80", "--drops", "1", "--workers", "2")
    for slots in (60, 600):
        peak = command(scratch / f"memory-{slots}", *flags, "--slots", str(slots)).solving_bytes
        print(f"Memory of the command and two workers while solving {slots} slots: {peak / 1e6:.0f} MB.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="how long one worker is kept busy (default: 60)")
    seconds = parser.parse_args().seconds
    warnings.simplefilter("ignore", beamhaul.BeamhaulWarning)
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        without_arguments(Path(scratch))
        speed_up(seconds)
        memory(Path(scratch))


if __name__ == "__main__":
    main()
