"""Command lines that a shell takes as they are printed."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from beamhaul.wording import flag_of


class Advice(NamedTuple):
    notes: list[str]
    commands: list[str]


def command(verb: str, *files: str, options: Mapping[str, Any] | None = None) -> str:
    """options: by their Python names. Those that are None are left out."""
    words = ["beamhaul", verb, *(os.path.join(os.curdir, file) if file.startswith("-") else file for file in files)]
    for name, value in (options or {}).items():
        if value is not None:
            words.append(flag_of(f"no_{name}" if value is False else name))
            words += [] if isinstance(value, bool) else [",".join(map(str, np.ravel(value)))]
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(words)
