"""What the benchmarks share: their command line, a stopwatch and tables."""

import argparse
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence

from beamhaul import BeamhaulWarning

MAIN_STRATEGIES = ("compression", "data-sharing", "hybrid")


def run_parts(description: str, *parts: Callable[[], None]) -> None:
    """Run those that the command line names, or all."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(named))
    warnings.simplefilter("ignore", BeamhaulWarning)
    chosen = parser.parse_args().parts or named
    if unknown := set(chosen) - set(named):
        parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(named)}")
    for name in chosen:
        named[name]()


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
