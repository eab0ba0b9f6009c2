"""What the parts of the speed benchmark share: the reference cases, a stopwatch and tables."""

import argparse
import csv
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from beamhaul import BeamhaulWarning, Problem

SHARED = Path(__file__).resolve().parents[2] / "shared"
MAIN_STRATEGIES = ("compression", "data-sharing", "hybrid")


def run_parts(description: str, *parts: Callable[[], None]) -> None:
    """Run those that the command line names, or all."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(named))
    warnings.simplefilter("ignore", BeamhaulWarning)
    for name in parser.parse_args().parts or named:
        named[name]()


def need_shared(part: str) -> None:
    if not (SHARED / "cases").is_dir():
        print(f"\nThe part {part} is skipped: the reference cases in ../shared are absent.")
        sys.exit()


def reference_case(name: str, macro_mbps: float, pico_mbps: float) -> Problem:
    """A slot of the paper's network with proportionally fair weights. Every fourth station is a macro."""
    fields = dict(np.load(SHARED / "cases" / f"{name}.npz"))
    is_macro = np.arange(len(fields["antennas"])) % 4 == 0
    return Problem(**fields | {"fronthaul_bps": np.where(is_macro, macro_mbps, pico_mbps) * 1e6})


def reference_rows() -> dict[tuple[str, float, float], dict[str, float]]:
    """For each case and pair of capacities, each strategy's record in Mbit/s."""
    records: dict[tuple[str, float, float], dict[str, float]] = {}
    with (SHARED / "cases" / "reference.csv").open() as file:
        for row in csv.DictReader(file):
            case = row["case"], float(row["macro_mbps"]), float(row["pico_mbps"])
            records.setdefault(case, {})[row["strategy"]] = float(row["record_mbps"])
    return records


def reference_slots(prefix: str) -> list[Problem]:
    """The reference cases whose names begin so, at each of their capacities."""
    return [reference_case(*case) for case in reference_rows() if case[0].startswith(prefix)]


def seconds_of(work: Callable[[], object], repeats: int = 1) -> float:
    """The least wall-clock time of some calls."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def peak_bytes() -> int:
    """The largest resident size that this process has had."""
    import resource  # Windows lacks it, and most benchmarks do not need it.

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def duration(seconds: float) -> str:
    value, unit = (seconds * 1e6, "µs") if seconds < 1e-3 else (seconds * 1e3, "ms") if seconds < 1 else (seconds, "s")
    return f"{value:,.{0 if value >= 9.95 else 1}f} {unit}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, row by row as they come."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
