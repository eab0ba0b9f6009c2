"""How soon the command answers, from a read-only copy of the package and an empty cache."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from speed_common import duration, print_table

import beamhaul


def read_only_copy(folder: Path) -> None:
    """A file named __pycache__ in each folder stops even the superuser from caching there."""
    package = folder / "beamhaul"
    shutil.copytree(Path(beamhaul.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for each in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (each / "__pycache__").touch()
        each.chmod(0o555)


def command(environment: dict[str, str], *words: str) -> tuple[float, bool]:
    """The time of a command, and whether it said that it compiles."""
    began = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", "beamhaul", *words], env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"beamhaul {' '.join(words)} failed:\n{done.stderr}")
    return time.perf_counter() - began, "compiling" in done.stderr.lower()


def rows(folder: Path) -> Iterator[list[str]]:
    seconds, said = min(command(dict(os.environ), "--help") for _ in range(5))
    yield ["`beamhaul --help`", duration(seconds), "yes" if said else "no"]

    read_only_copy(folder)
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": str(folder), "HOME": str(folder)}
    for words in (["solve"], ["solve", "--method", "paper"]):
        environment["XDG_CACHE_HOME"] = str(folder / f"cache-{words[-1]}")
        name = f"`beamhaul {' '.join(words)}`"
        for run in ("first run", "again"):
            seconds, said = command(environment, *words)
            yield [f"{name}, {run}", duration(seconds), "yes" if said else "no"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_table("Starting", ["command", "time", "says that it compiles"], rows(Path(folder)))


if __name__ == "__main__":
    main()
