"""Files that end in their checksum, so that one check finds any damage: for the kernels' cache and for checkpoints."""

import os
import zlib
from pathlib import Path

_DIGITS = 8


def with_checksum(content: bytes) -> bytes:
    """The CRC-32 follows as text. Readers of pickles and of ZIP archives pass over it."""
    return content + f"{zlib.crc32(content):0{_DIGITS}x}".encode()


def intact_content(path: str | os.PathLike[str]) -> bytes | None:
    """What was given to `with_checksum`; None if the file is missing, unreadable or changed in any way."""
    try:
        stored = Path(path).read_bytes()
    except OSError:
        return None
    content = stored[:-_DIGITS]
    return content if with_checksum(content) == stored else None
