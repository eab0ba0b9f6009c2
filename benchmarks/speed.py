"""How fast beamhaul is, as Markdown tables. Run it on an idle machine: python benchmarks/speed.py [PART ...]

Each part runs in a process of its own, on one thread.
"""

import argparse
import os
import platform
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

PARTS = {
    "peer": "the published algorithms against a convex solver",
    "slot": "one slot with the default method and with the published ones",
    "scale": "time and memory against users and cells",
    "arrays": "time and memory against antennas, up to 57 stations of 64",
    "rwmmse": "full cooperation on one array against R-WMMSE",
    "start": "--help, the first run, and a read-only install",
}
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
QUIET = {"PYTHONWARNINGS": "ignore:On signals"}  # The warning of a rate at risk.


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    return f"One core of {names[0] if names else platform.machine()}; Python {platform.python_version()}, {libraries}."


def main() -> None:
    listing = "\n".join(f"  {name:6} {what}" for name, what in PARTS.items())
    parser = argparse.ArgumentParser(description=__doc__, epilog=listing, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument("--figure", type=Path, help="where `scale` saves its plot; default: docs/figures/scaling.png")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(PARTS)}")

    began, failed, here = time.perf_counter(), [], Path(__file__).resolve().parent
    print(machine(), flush=True)
    for part in arguments.parts or PARTS:
        command = [sys.executable, here / f"speed_{part}.py"]
        if part == "scale":
            command.append(arguments.figure or here.parent / "docs" / "figures" / "scaling.png")
        if subprocess.run(command, env=os.environ | ONE_THREAD | QUIET).returncode:
            failed.append(part)
    print(f"\nThe benchmark took {time.perf_counter() - began:.0f} s.", file=sys.stderr)
    if failed:
        sys.exit(f"These parts did not finish: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
