"""Plain text for the terminal: messages on standard error, tables and JSON on standard output."""

import json
import math
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any


def printable(text: str) -> str:
    """The text without control characters, with which a name in a file could drive the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def tell(message: str) -> None:
    with suppress(BrokenPipeError):  # Nobody listens, which is no reason to give up a study.
        print(printable(message), file=sys.stderr)


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], *, left: int = 0) -> None:
    """Aligned columns that are never cut or wrapped; the first `left` of them are set flush left."""
    lines = [[printable(cell) for cell in line] for line in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(line))
        print("  ".join(cells).rstrip())


def print_json(document: object) -> None:
    """Strict JSON: arrays become lists, and NaN and infinity become null."""
    print(json.dumps(_plain(document), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
